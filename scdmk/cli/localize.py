"""`scdmk localize`: from a DFT run to Wannier90's files."""

import json
import shlex
import sys
from functools import partial
from pathlib import Path

import numpy as np

from scdmk.cli.progress import showing_progress
from scdmk.cli.report import summary, table
from scdmk.core.arrays import Array
from scdmk.core.labelled import Record, stacked
from scdmk.core.progress import begin
from scdmk.core.units import EV_PER_HARTREE, LABORATORY
from scdmk.datasets import records
from scdmk.errors import collected_notes
from scdmk.io.files import FileError, blaming
from scdmk.io.netcdf import write_record
from scdmk.io.sources import read_band_run, read_source
from scdmk.io.wannier90.mmn import read_mmn, read_overlaps
from scdmk.io.wannier90.seed import Seed
from scdmk.localization.pipeline import localize_states, settled
from scdmk.localization.recipe import Recipe
from scdmk.localization.result import Localization
from scdmk.states.bands import choose_bands

_PATH_POINTS = 300
_USUAL_SPREAD = 9.0  # bohr², for the size of pictures when the spreads are unknown


def localize_files(
    source: Path,
    out: str,
    recipe: Recipe,
    bands: str | None,
    spin: str | None,
    overlaps: Path | None,
    minimize: bool,
    plot: bool,
    as_json: bool,
    check: Path | None,
) -> None:
    seed = Seed(out, source, overlaps)
    with collected_notes() as notes:
        states = read_source(source, spin)
    with blaming(source):
        states = choose_bands(
            states, bands, entangled=recipe.num_wann is not None or recipe.refines
        )
        in_use = settled(states, recipe)[0]
    band_run = None if check is None else read_band_run(check, states)
    if overlaps and seed.keeps_mmn and read_mmn(overlaps)[1].shape[1] != in_use.n_bands:
        raise FileError(overlaps, "it has other bands than are in use; choose another --out")
    given = None if overlaps is None else partial(read_overlaps, overlaps)
    with showing_progress(plain_too=not as_json):
        result = localize_states(states, recipe, given, minimize)
        begin("writing files")
        notes += [*result.warnings, *seed.write(result), *_what_is_missing(result, seed)]
        record = records.localization_record(result, LABORATORY)
        record |= records.overlaps_record(result, LABORATORY)
        if check is not None and band_run is not None:
            record |= _checked(result, check, *band_run)
        settings = {"source": str(source), "spin": spin, "minimize": minimize}
        record.attrs["parameters"] = json.dumps(settings | {"recipe_in_hartree": vars(recipe)})
        write_record(seed.new(".nc"), record)
        if plot:
            _plot(result, record, seed, band_run)
    if as_json:
        print(json.dumps(summary(record) | {"files": list(map(str, seed.written)), "notes": notes}))
        return
    print(table(result, record))
    print("Wrote", *(shlex.quote(str(path)) for path in seed.written), flush=True)
    for note in notes:
        print(f"note: {note}", file=sys.stderr)


def _checked(result: Localization, path: Path, kpoints: Array, spectrum: Array) -> Record:
    enough = result.tight_binding is not None and spectrum.shape[1] > result.states.bands[0]
    distance = result.distance_from(kpoints, spectrum) if enough else None
    if distance is None:
        raise FileError(
            path, "it has none of the states that the orbitals are for; compute more bands"
        )
    mean, largest = 1e3 * EV_PER_HARTREE * np.array([distance.mean, distance.largest])
    record = Record().add("eta_mev", "", mean, "meV", "band distance from the band run")
    return record.add("eta_max_mev", "", largest, "meV", "its largest term")


def _what_is_missing(result: Localization, seed: Seed) -> list[str]:
    notes = []
    if result.overlaps is None:
        name, mmn = shlex.quote(Path(seed.name).name), shlex.quote(str(seed.path(".mmn")))
        origin, how = result.states.origin, "have the DFT program write its .mmn file, and"
        again = "repeat this command with --overlaps FILE.mmn"
        if origin.unfolded:
            how, again = "unfold the run with open_grid.x, and", "localize its folder"
        elif seed.source.is_dir():
            how = (
                f"in the folder of the output, run\n  wannier90.x -pp {name} && pw2wannier90.x "
                f"-in {name}.pw2wan\nand"
            )
            again = f"repeat this command with --overlaps {mmn}"
        effect = "there are no overlaps, centres or spreads, and auto means gamma. To get them"
        if result.approximate is not None:
            effect = "the centres and spreads are approximate. To get exact ones"
        notes.append(f"{origin.lacks}. So {effect}, {how} {again}")
    if result.tight_binding is None:
        notes.append(
            "there are no energies, so there is no H(R), and no check that the bands are "
            f"isolated; put them in {seed.source.with_suffix('.eig')}"
        )
    return notes


def _plot(
    result: Localization, record: Record, seed: Seed, band_run: tuple[Array, Array] | None
) -> None:
    from scdmk.analysis.band_path import band_path, listed_path
    from scdmk.datasets.pictures import material_picture, material_windows
    from scdmk.io.cube import write_cube
    from scdmk.plots.bands import plot_bands
    from scdmk.plots.orbitals import plot_orbitals
    from scdmk.plots.output import save_figure

    begin("drawing")
    known = result.spread or result.approximate
    widest = _USUAL_SPREAD if known is None else known.spreads.max()
    windows = material_windows(result.states, result.unitary, result.centres, widest)
    for orbital in range(len(result.centres)):
        write_cube(seed.new(f"_{orbital + 1:05d}.cube"), windows, orbital)
    save_figure(plot_orbitals(material_picture(windows, record)), [seed.new("_orbitals.png")])
    periodic = result.states.kmesh.periodic
    if result.tight_binding is not None and periodic.any():
        if band_run is None:
            path = band_path(result.states.lattice, _PATH_POINTS, periodic)
        else:
            path = listed_path(result.states.lattice, band_run[0], periodic)
            path.add("exact", "path band_computed", band_run[1] * EV_PER_HARTREE, "eV", "energy")
        energies = result.tight_binding.bands(path["path_kpoint"]) * EV_PER_HARTREE
        path.add("interpolated", "path band", energies, "eV", "interpolated energy")
        figure = plot_bands(
            stacked({Path(seed.name).name: path | record.only("fermi_energy", "window")})
        )
        save_figure(figure, [seed.new("_bands.png")])

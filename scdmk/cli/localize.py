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
from scdmk.core.labelled import Record
from scdmk.core.units import EV_PER_HARTREE
from scdmk.datasets.export import Export
from scdmk.errors import collected_notes
from scdmk.io.files import FileError, blaming
from scdmk.io.sources import read_band_run, read_source
from scdmk.io.wannier90.mmn import read_mmn, read_overlaps
from scdmk.io.wannier90.seed import Seed, chosen_files
from scdmk.localization.pipeline import localize_settled
from scdmk.localization.recipe import Recipe
from scdmk.localization.result import Localization
from scdmk.localization.settling import settled
from scdmk.states.bands import choose_bands


def localize_files(
    source: Path,
    out: str,
    recipe: Recipe,
    *,
    bands: str | None,
    spin: str | None,
    overlaps: Path | None,
    minimize: bool,
    check: Path | None,
    files: str | None,
    folded: bool,
    plot: bool,
    as_json: bool,
) -> None:
    seed, chosen = Seed(out, source, overlaps), chosen_files(files, with_volumes=plot)
    with showing_progress(plain_too=not as_json):
        with collected_notes() as notes:
            states = read_source(source, spin)
        band_run = None if check is None else read_band_run(check, states)
        with blaming(source):
            entangled = recipe.num_wann is not None or recipe.refines or recipe.orbitals is not None
            states, in_full, scope = settled(choose_bands(states, bands, entangled), recipe)
        if overlaps and seed.keeps_mmn and read_mmn(overlaps)[1].shape[1] != states.n_bands:
            raise FileError(overlaps, "it has other bands than are in use; choose another --out")
        given = None if overlaps is None else partial(read_overlaps, overlaps)
        result = localize_settled(states, in_full, scope, given, minimize)

        export = Export(result, seed)
        if check is not None and band_run is not None:
            export.record |= _checked(result, check, *band_run)
        record, settings = (
            export.record,
            {"source": str(source), "spin": spin, "minimize": minimize},
        )
        record.attrs["parameters"] = json.dumps(settings | {"recipe_in_hartree": vars(recipe)})
        notes += [
            *result.warnings,
            *export.write(chosen, folded),
            *_what_is_missing(result, source, seed),
        ]
        if plot:
            from scdmk.cli.drawing import draw

            draw(export, band_run)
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


def _what_is_missing(result: Localization, source: Path, seed: Seed) -> list[str]:
    notes = []
    if result.overlaps is None:
        name, mmn = shlex.quote(Path(seed.name).name), shlex.quote(str(seed.path(".mmn")))
        origin, how = result.states.origin, "have the DFT program write its .mmn file, and"
        again = "repeat this command with --overlaps FILE.mmn"
        if origin.unfolded and not origin.stands_in:
            how, again = "unfold the run with open_grid.x, and", "localize its folder"
        elif seed.is_of_espresso(result.states):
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
            f"isolated; put them in {source.with_suffix('.eig')}"
        )
    return notes

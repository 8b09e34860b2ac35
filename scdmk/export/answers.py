"""The files of `scdmk bands`, `dos`, `fermi-surface` and `hoppings`.

They replace only files that one of these commands wrote, and that nobody has changed since.
"""

import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.labelled import Record
from scdmk.export.manifest import Manifest
from scdmk.io.bxsf import write_bxsf
from scdmk.io.files import (
    FileError,
    file_checksum,
    free_name,
    has_checksum,
    require_writable_name,
    same_file,
)
from scdmk.io.tables import write_csv
from scdmk.io.transaction import locked, recover, transaction
from scdmk.io.wannier90.hr import write_hoppings
from scdmk.states.padded import padded

Writers = dict[str, Callable[[Path], None]]
"""By the ending of each file."""
_ENDINGS = ".csv", ".png", ".pdf", ".bxsf"


def checked_name(given: str) -> Path:
    """Without the ending of one of our files."""
    require_writable_name(given, "a name, as in results/si_dos")
    name = Path(given)
    return name.with_suffix("") if name.suffix.lower() in _ENDINGS else name


def store_answer(
    name: Path, writers: Writers, inputs: Sequence[Path]
) -> tuple[list[Path], list[str]]:
    """The paths written, and notes. The files change all together."""
    paths = {ending: Path(f"{name}{ending}") for ending in writers}
    of_seeds = [Path(f"{path.with_suffix('')}_hr.dat") for path in inputs]
    for path in paths.values():
        if path.is_dir() or any(same_file(path, other) for other in (*inputs, *of_seeds)):
            raise FileError(
                path, "this is a folder, or a file of the result itself; choose another --out"
            )
    owner = f"{name.name}.answer"
    manifest_path = name.with_name(f".{owner}.scdmk.json")
    with transaction(name.parent, owner) as change:
        for ending, write in writers.items():
            write(change.draft(paths[ending].name))
        with locked(name.parent):
            notes = recover(name.parent, owner, change)
            checksums = Manifest.read(manifest_path).checksums
            moves = []
            for ending, path in paths.items():
                if has_checksum(path, checksums.get(ending)):
                    moves.append((path, change.discarded(path.name)))
                elif os.path.lexists(path):
                    kept = free_name(path)
                    moves.append((path, kept))
                    notes.append(f"{path} was not ours, or had been changed, and is kept as {kept}")
                checksums[ending] = file_checksum(change.draft(path.name))
            Manifest(checksums=checksums).write(change.draft(manifest_path.name))
            if os.path.lexists(manifest_path):
                moves.append((manifest_path, change.discarded(manifest_path.name)))
            change.commit(
                moves
                + [(change.draft(path.name), path) for path in (manifest_path, *paths.values())]
            )
    return list(paths.values()), notes


def _pictures(plot: Callable[[Record], Any], record: Record, *endings: str) -> Writers:
    from scdmk.plots.output import save_figure

    figure = plot(record)
    return dict.fromkeys(endings, lambda path: save_figure(figure, [path]))


def _table(columns: dict[str, Array]) -> Writers:
    lines = zip(*(np.ravel(column).tolist() for column in columns.values()), strict=True)
    return {".csv": lambda path: write_csv(path, list(columns), lines)}


def bands_files(record: Record) -> Writers:
    """One line for each band at each k-point."""
    from scdmk.plots.band_structure import plot_band_structure

    channel, point, band = np.nonzero(np.isfinite(record["energy"]))
    labels = np.full(len(record["distance"]), "", object)
    for place, label in zip(record["corner_distance"], record["corner_label"], strict=True):
        labels[abs(record["distance"] - place) < 1e-7] = str(label)
    columns = {"distance": record["distance"][point]}
    columns |= {f"k{axis}": one[point] for axis, one in enumerate(record["path_kpoint"].T, 1)}
    columns |= {"label": labels[point], "spin": record["channel"][channel], "band": band + 1}
    columns["energy"] = record["energy"][channel, point, band]
    if "character" in record:
        columns |= dict(
            zip(
                record["group"].tolist(),
                record["character"][channel, point, band].T.round(6),
                strict=True,
            )
        )
    if "spin" in record:
        columns[record.fields["spin"].long_name] = record["spin"][channel, point, band].round(6)
    return _table(columns) | _pictures(plot_band_structure, record, ".png", ".pdf")


def dos_files(record: Record) -> Writers:
    from scdmk.plots.dos import plot_dos

    columns = {"energy": record["energy"], "total": record["dos"]}
    both = len(record["channel"]) == 2
    for spin, by_orbital in zip(record["channel"], record["orbital_dos"], strict=True):
        if both:
            columns[f"total {spin}"] = np.nansum(by_orbital, 1)
        names = [f"{label} {spin}" if both else str(label) for label in record["labels"]]
        columns |= dict(zip(names, by_orbital.T, strict=True))
    return _table(columns) | _pictures(plot_dos, record, ".png", ".pdf")


def fermi_surface_files(record: Record) -> Writers:
    from scdmk.plots.fermi_surface import plot_fermi_surface

    grid = record["energy"], record["reciprocal_cell"], float(record["fermi_energy"])
    return {".bxsf": lambda path: write_bxsf(path, *grid)} | _pictures(
        plot_fermi_surface, record, ".png"
    )


def hoppings_files(record: Record) -> Writers:
    from scdmk.plots.hoppings import plot_hoppings

    columns = {name: record[name] for name in ("spin", "first_label", "second_label", "distance")}
    columns |= {
        "real": record["value"].real.round(8),
        "imaginary": record["value"].imag.round(8) + 0,
    }
    columns |= {name: record[name] for name in ("multiplicity", "first", "second")}
    columns |= {f"R{axis}": one for axis, one in enumerate(record["translation"].T, 1)}
    writers = _table(columns) | _pictures(plot_hoppings, record, ".png")
    if "cutoff" in record:
        cells = padded(record["cut_translation"])
        for spin, size, matrices in zip(
            record["channel"], record["cut_orbitals"], record["cut_hamiltonian"], strict=True
        ):
            ending = f"_{spin}_hr.dat" if len(record["channel"]) == 2 else "_hr.dat"
            writers[ending] = partial(
                write_hoppings,
                cells=cells,
                degeneracies=np.ones(len(cells), int),
                hoppings=matrices[:, :size, :size],
            )
    return writers

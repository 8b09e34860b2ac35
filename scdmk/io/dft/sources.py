"""Bloch states from whatever a DFT program left. `READERS` lists the formats."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.options import Kind, Option
from scdmk.errors import SpinNeededError, collected_notes, warn
from scdmk.io.dft.abinit import read_wfk
from scdmk.io.dft.espresso import description
from scdmk.io.dft.espresso.save import read_save
from scdmk.io.dft.overlap_set import read_overlap_set
from scdmk.io.dft.paw_files import with_abinits_data, with_vasps_data
from scdmk.io.dft.unk_set import read_unk_set, unk_suffixes
from scdmk.io.dft.vasp.wavecar import is_wavecar, read_wavecar
from scdmk.io.files import FileError, blaming
from scdmk.io.wannier90.names import beside, ending_of
from scdmk.states.bloch import BlochStates
from scdmk.states.channel import Channel, channel_index, with_found_symmetry, without_extra_points
from scdmk.states.runs import unfolded_states

_BandRun = tuple[description.Run | Channel, Array]
"""A run, and the energies of one of its spins."""


@dataclass(frozen=True)
class Reader:
    kind: str
    """For messages."""
    find: Callable[[Path], Path | None]
    """The file to read, if the path that the user gave is of this kind."""
    states: Callable[[Path, str | None, Path | None], BlochStates]
    """From that file, the spin channel, and the place of any PAW data."""
    energies: Callable[[Path, str | None], _BandRun] | None = None
    """If its k-points need not form a mesh."""


def _find_espresso(path: Path) -> Path | None:
    xml = path if path.name == description.NAME else path / description.NAME
    return xml if xml.exists() else None


def _find_win(path: Path) -> Path | None:
    return path if ending_of(path) == ".win" else None


def _find_wfk(path: Path) -> Path | None:
    return path if path.suffix == ".nc" and path.is_file() else None


def _find_wavecar(path: Path) -> Path | None:
    wavecar = path / "WAVECAR" if path.is_dir() else path
    return wavecar if is_wavecar(wavecar) else None


def _espresso_states(xml: Path, spin: str | None, _: Path | None) -> BlochStates:
    return read_save(xml.parent, spin)


def _wannier90_states(path: Path, spin: str | None, _: Path | None) -> BlochStates:
    if not unk_suffixes(path) and (mmn := beside(path, ".mmn")):
        return read_overlap_set(path, mmn, spin)
    return read_unk_set(path, spin)


def _abinit_states(path: Path, spin: str | None, paw: Path | None) -> BlochStates:
    with blaming(
        path, "give a converged run on one uniform mesh; with `kptopt 3` it needs no symmetry"
    ):
        return unfolded_states(with_abinits_data(read_wfk(path, spin), paw))


def _vasp_states(path: Path, spin: str | None, paw: Path | None) -> BlochStates:
    run = without_extra_points(with_vasps_data(read_wavecar(path, spin), paw))
    cure = "give a run on one uniform mesh, with ISYM = -1 if it lacks the symmetry of its atoms"
    if run.atoms is None:
        cure = (
            f"their symmetry needs the atoms, and {run.why_no_atoms}; put the run's vasprun.xml or "
            "POSCAR beside it, or use ISYM = -1"
        )
    with blaming(path, cure):
        return unfolded_states(with_found_symmetry(run))


def _espresso_energies(xml: Path, spin: str | None) -> _BandRun:
    run = description.read_run(xml)
    with blaming(xml):
        return run, run.energies[channel_index(spin, len(run.energies))]


def _channel_energies(
    read: Callable[[Path, str | None], Channel], path: Path, spin: str | None
) -> _BandRun:
    with collected_notes():  # they concern its states
        run = read(path, spin)
    return run, run.energies


READERS = (
    Reader("the .save folder of pw.x", _find_espresso, _espresso_states, _espresso_energies),
    Reader("a .win file", _find_win, _wannier90_states),
    Reader("ABINIT's *_WFK.nc", _find_wfk, _abinit_states, partial(_channel_energies, read_wfk)),
    Reader("VASP's WAVECAR", _find_wavecar, _vasp_states, partial(_channel_energies, read_wavecar)),
)


def read_source(path: Path, spin: str | None = None, paw: Path | None = None) -> BlochStates:
    """All the bands of one spin channel of a DFT run."""
    if spin is not None:
        spin = Option(Kind.CHOICE, choices=("up", "down")).checked("spin", spin)
    reader, file = _reader_of(path, READERS)
    try:
        states = reader.states(file, spin, paw)
    except SpinNeededError as error:
        raise SpinNeededError(f"{path}: {error}; choose the spin, up or down") from None
    if paw is not None and states.origin.paw is None:
        warn(f"{paw} has no effect: only PAW runs of ABINIT and VASP need their data named")
    return states


def read_channels(path: Path, spin: str | None, paw: Path | None = None) -> list[BlochStates]:
    """As `read_source`; but both channels of a collinear run, if none is named."""
    try:
        return [read_source(path, spin, paw)]
    except SpinNeededError:
        return [read_source(path, "up", paw), read_source(path, "down", paw)]


def _reader_of(path: Path, readers: Sequence[Reader]) -> tuple[Reader, Path]:
    for reader in readers:
        if file := reader.find(path):
            return reader, file
    if path.name.endswith("_WFK") and path.is_file():
        raise FileError(
            path,
            "this is ABINIT's binary file; add the line `iomode 3` to its input, and give the "
            "*_WFK.nc file",
        )
    if not path.exists():
        cause = "there is no such file or folder"
    elif path.is_dir():
        cause = f"it holds no {description.NAME} or WAVECAR"
    else:
        cause = "it is of no known kind"
    *kinds, last = (reader.kind for reader in readers)
    patterns = "*.save", "*_WFK.nc", "*_WFK", "*.win"
    inside = [found for pattern in patterns for found in sorted(path.glob(pattern))]
    example = f", such as {inside[0]}" if inside else ""
    raise FileError(path, f"{cause}; give {', '.join(kinds)} or {last}{example}")


def read_band_run(path: Path, states: BlochStates) -> tuple[Array, Array]:
    """The k-points (K, 3) and energies (K, band) of another run of the crystal of these states."""
    reader, file = _reader_of(path, [reader for reader in READERS if reader.energies])
    assert reader.energies is not None
    try:
        run, energies = reader.energies(file, states.origin.spin)
    except SpinNeededError as error:
        raise FileError(path, f"{error}, and the states have one; give their band run") from None
    if difference := _difference(run, states):
        raise FileError(
            path, f"its {difference} is not that of the states; give a band run of the same crystal"
        )
    absent = [band for band in states.origin.left_out if band < energies.shape[1]]
    return run.kpoints, np.delete(energies, absent, 1)


def _difference(run: description.Run | Channel, states: BlochStates) -> str | None:
    if not np.allclose(run.lattice.vectors, states.lattice.vectors, atol=1e-3):
        return "cell"
    if run.components != states.components:
        return "spin"
    if run.electrons and states.electrons and abs(run.electrons - states.electrons) > 1e-3:
        return "number of electrons"
    if run.atoms and states.atoms and not run.atoms.same_as(states.atoms):
        return "structure"
    return None

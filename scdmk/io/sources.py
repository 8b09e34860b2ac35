"""Bloch states from whatever a DFT program left."""

from pathlib import Path

import numpy as np

from scdmk.core.arrays import Array
from scdmk.errors import InputError, collected_notes
from scdmk.io.abinit import read_wfk
from scdmk.io.espresso import description
from scdmk.io.espresso.save import read_save
from scdmk.io.files import FileError, blaming
from scdmk.io.vasp.wavecar import is_wavecar, read_wavecar
from scdmk.io.wannier90.unk_set import read_unk_set
from scdmk.states.bloch import BlochStates
from scdmk.states.found_symmetry import with_found_symmetry
from scdmk.states.runs import Channel, channel_index, unfolded_states

_WHOLE_MESH = (
    "give a run on one uniform mesh; for VASP, put its vasprun.xml beside it, or use ISYM = -1 if "
    "its states lack the symmetry of its atoms"
)
_KINDS = "the .save folder of pw.x, ABINIT's *_WFK.nc, VASP's WAVECAR, or a .win file"


def read_source(path: Path, spin: str | None = None) -> BlochStates:
    """All the bands of one spin channel of a DFT run."""
    if spin not in (None, "up", "down"):
        raise InputError(f"spin is {spin!r}; use up or down")
    if xml := _espresso_description(path):
        return read_save(xml.parent, spin)
    if path.suffix.lower() == ".win":
        return read_unk_set(path, spin)
    run = _read_channel(path, spin)
    with blaming(path, _WHOLE_MESH):
        return unfolded_states(run if path.suffix == ".nc" else with_found_symmetry(run))


def _espresso_description(path: Path) -> Path | None:
    xml = path if path.name == description.NAME else path / description.NAME
    return xml if xml.exists() else None


def _read_channel(path: Path, spin: str | None) -> Channel:
    """Of ABINIT or VASP."""
    wavecar = path / "WAVECAR" if path.is_dir() else path
    if path.suffix == ".nc" and path.is_file():
        return read_wfk(path, spin)
    if is_wavecar(wavecar):
        return read_wavecar(wavecar, spin)
    if path.name.endswith("_WFK") and path.is_file():
        raise FileError(
            path,
            "this is ABINIT's binary file; add the line `iomode 3` to its input, and give the "
            "*_WFK.nc file",
        )
    patterns = "*.save", "*_WFK.nc", "*_WFK", "*.win"
    inside = [found for pattern in patterns for found in sorted(path.glob(pattern))]
    cause = (
        f"it holds no {description.NAME} or WAVECAR" if path.is_dir() else "it is of no known kind"
    )
    raise FileError(
        path,
        f"{cause if path.exists() else 'there is no such file or folder'}; give {_KINDS}"
        f"{f', such as {inside[0]}' if inside else ''}",
    )


def read_band_run(path: Path, states: BlochStates) -> tuple[Array, Array]:
    """The k-points (K, 3) and energies (K, band) of another run of the crystal of these states."""
    run: description.Run | Channel
    spin = states.origin.spin
    if xml := _espresso_description(path):
        run = description.read_run(xml)
        with blaming(xml):
            energies = run.energies[channel_index(spin, len(run.energies))]
    else:
        with collected_notes():
            run = _read_channel(path, spin)
        energies = run.energies
    atoms, electrons = (run.atoms, states.atoms), (run.electrons, states.electrons)
    differing = {
        "cell": not np.allclose(run.lattice.vectors, states.lattice.vectors, atol=1e-3),
        "spin": run.components != states.components,
        "number of electrons": electrons[0]
        and electrons[1]
        and abs(electrons[0] - electrons[1]) > 1e-3,
        "structure": atoms[0] and atoms[1] and not atoms[0].same_as(atoms[1]),
    }
    for name, differs in differing.items():
        if differs:
            raise FileError(
                path, f"its {name} is not that of the states; give a band run of the same crystal"
            )
    absent = [band for band in states.origin.left_out if band < energies.shape[1]]
    return run.kpoints, np.delete(energies, absent, 1)

"""Bloch states from whatever a DFT program left."""

from pathlib import Path

import numpy as np

from scdmk.core.arrays import Array
from scdmk.errors import InputError
from scdmk.io.espresso import description
from scdmk.io.espresso.save import read_save
from scdmk.io.files import FileError
from scdmk.io.wannier90.unk_set import read_unk_set
from scdmk.states.bloch import BlochStates


def read_source(path: Path, spin: str | None = None) -> BlochStates:
    """All the bands of a .save folder, or of a .win file with its UNK files."""
    if spin not in (None, "up", "down"):
        raise InputError(f"spin is {spin!r}; use up or down")
    if path.name == description.NAME:
        path = path.parent
    if (path / description.NAME).exists():
        return read_save(path, spin)
    if path.suffix.lower() == ".win":
        return read_unk_set(path, spin)
    inside = sorted([*path.glob("*.save"), *path.glob("*.win")]) if path.is_dir() else []
    cause = f"it holds no {description.NAME}" if path.is_dir() else "it is of no known kind"
    raise FileError(
        path,
        f"{cause if path.exists() else 'there is no such file or folder'}; give the .save folder "
        f"of pw.x, or a .win file{f', such as {inside[0]}' if inside else ''}",
    )


def read_band_run(path: Path, states: BlochStates) -> tuple[Array, Array]:
    """The k-points (K, 3) and energies (K, band) of another run of the crystal of these states."""
    xml = path / description.NAME if path.is_dir() else path
    run = description.read_run(xml)
    differing = {
        "cell": not np.allclose(run.lattice.vectors, states.lattice.vectors, atol=1e-3),
        "spin": run.components != states.components
        or (len(run.energies) == 2) != bool(states.origin.spin),
        "number of electrons": abs(run.electrons - (states.electrons or run.electrons)) > 1e-3,
        "structure": states.atoms is not None and not run.atoms.same_as(states.atoms),
    }
    for name, differs in differing.items():
        if differs:
            raise FileError(
                xml, f"its {name} is not that of the states; give a band run of the same crystal"
            )
    energies = run.energies[int(states.origin.spin == "down")]
    absent = [band for band in states.origin.left_out if band < energies.shape[1]]
    return run.kpoints, np.delete(energies, absent, 1)

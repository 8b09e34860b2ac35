"""What a WAVECAR lacks: the atoms and the Fermi level, from the files beside it."""

import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.lattice import Atoms, Lattice
from scdmk.core.units import ANGSTROM_PER_BOHR, EV_PER_HARTREE
from scdmk.errors import InputError, Note, collected_notes
from scdmk.io.files import FileError, read_text
from scdmk.io.numbers import parse_floats
from scdmk.io.structure import read_structure


@dataclass(frozen=True)
class Companions:
    atoms: Atoms | None = None
    fermi_energy: float | None = None
    electrons: float | None = None
    moments: tuple[float, ...] = ()


def read_companions(folder: Path, lattice: Lattice) -> Companions:
    """From vasprun.xml; failing that, from CONTCAR or POSCAR. An unreadable one is noted."""
    for name, read in ("vasprun.xml", _vasprun), ("CONTCAR", _poscar), ("POSCAR", _poscar):
        if not (path := folder / name).is_file() or not path.stat().st_size:
            continue
        try:
            cell, found = read(path)
        except (ValueError, IndexError):
            warnings.warn(
                f"{path} is incomplete or damaged, and was passed over", Note, stacklevel=2
            )
            continue
        if not np.allclose(cell / ANGSTROM_PER_BOHR, lattice.vectors, atol=1e-3):
            raise FileError(
                path,
                "its cell is not that of the WAVECAR, so files of different runs are "
                "mixed; put the "
                "run's own beside it",
            )
        return found
    return Companions()


def _vasprun(path: Path) -> tuple[Array, Companions]:
    with collected_notes():  # it is Latin-1
        text = read_text(path, 2**33)

    def last(pattern: str) -> str:
        return re.findall(pattern, text, re.DOTALL)[-1]

    def vectors(name: str) -> Array:
        block = last(rf'<varray name="{name}" *>(.*?)</varray>')
        return parse_floats(re.sub("</?v>", " ", block)).reshape(-1, 3)

    symbols = re.findall(r"<rc><c>\s*(\w+)", last(r'<array name="atoms" *>(.*?)</array>'))
    if len(symbols) != len(positions := vectors("positions")):
        raise InputError("the atoms do not fit their positions")
    fermi, electrons = (
        parse_floats(last(rf'name="{key}" *>([^<]*)'))[0] for key in ("efermi", "NELECT")
    )
    moments = tuple(parse_floats("".join(re.findall(r'name="MAGMOM" *>([^<]*)', text)[-1:])))
    found = Companions(Atoms(tuple(symbols), positions), fermi / EV_PER_HARTREE, electrons, moments)
    return vectors("basis").reshape(3, 3), found


def _poscar(path: Path) -> tuple[Array, Companions]:
    cell, atoms = read_structure(path, "vasp")
    return cell, Companions(atoms)

"""Crystal structures, in any format that ASE reads."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.lattice import Atoms
from scdmk.io.dft.vasp.poscar import read_poscar
from scdmk.io.files import FileError


def read_structure(path: Path) -> tuple[Array, Atoms]:
    """The cell in Å, and the atoms."""
    import ase.io

    if not path.is_file():
        raise FileError(path, "there is no such file; check the path")
    if re.search(r"POSCAR|CONTCAR|\.vasp$|\.poscar$", path.name):
        return read_poscar(path)
    try:
        with warnings.catch_warnings(action="ignore"):
            found: Any = ase.io.read(path, do_not_split_by_at_sign=True)
    except Exception as error:  # its readers raise whatever they meet
        cause = str(error)[:80] or type(error).__name__
        raise FileError(path, f"ASE cannot read it ({cause}); give a CIF or POSCAR file") from None
    if found.cell.rank < 3 or not len(found):
        raise FileError(
            path, "it has no cell of three vectors, or no atoms; give a CIF or POSCAR file"
        )
    shares = [share for site in found.info.get("occupancy", {}).values() for share in site.values()]
    if not np.allclose(shares, 1):
        raise FileError(path, "some of its sites are partly occupied; give an ordered structure")
    return np.array(found.cell), Atoms(
        tuple(found.get_chemical_symbols()), found.get_scaled_positions(wrap=False)
    )

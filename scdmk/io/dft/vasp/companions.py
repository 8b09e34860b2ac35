"""What a WAVECAR lacks, from the files beside it: atoms, electrons, weights and the spin axis."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.lattice import Atoms, Lattice
from scdmk.core.units import ANGSTROM_PER_BOHR, EV_PER_HARTREE
from scdmk.errors import InputError, warn
from scdmk.io.dft.vasp.poscar import read_poscar
from scdmk.io.dft.vasp.vasprun import read_vasprun
from scdmk.io.files import FileError, blaming, read_text
from scdmk.io.numbers import parse_fraction


@dataclass(frozen=True, eq=False)
class Companions:
    atoms: Atoms | None = None
    why_no_atoms: str = ""
    fermi_energy: float | None = None
    """hartree"""
    electrons: float | None = None
    valences: Array | None = None
    magnetization: float | None = None
    """Up less down electrons, if that was fixed."""
    moments: Array | None = None
    """MAGMOM, as it stands."""
    spin_axis: Array | None = None
    weights: Array | None = None


def read_companions(folder: Path, lattice: Lattice) -> Companions:
    """From vasprun.xml; or else from CONTCAR or POSCAR, INCAR and KPOINTS. A bad file is noted."""
    faults = []
    for name in ("vasprun.xml", "CONTCAR", "POSCAR"):
        if not _has_content(path := folder / name):
            continue
        try:
            with blaming(path):
                cell, found = _from_vasprun(path) if name == "vasprun.xml" else _from_poscar(path)
        except FileError as error:
            faults.append(str(error).partition(";")[0])
            warn(f"{faults[-1]}; so this file was passed over")
            continue
        if not np.allclose(cell / ANGSTROM_PER_BOHR, lattice.vectors, atol=1e-3):
            raise FileError(
                path,
                "its cell is not that of the WAVECAR, so files of different runs are mixed; put "
                "the run's own beside it",
            )
        return found
    why = "; ".join(faults) or f"there is no vasprun.xml, CONTCAR or POSCAR in {folder}"
    return replace(_from_input_files(folder), why_no_atoms=why)


def _has_content(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


def _from_vasprun(path: Path) -> tuple[Array, Companions]:
    run = read_vasprun(path)
    cell, positions = (run.geometry.get(name, np.zeros(0)) for name in ("basis", "positions"))
    if cell.shape != (3, 3) or not run.symbols or len(run.symbols) != len(positions):
        raise InputError("it is incomplete or damaged")
    found = _from_values(run.values)
    atoms = Atoms(run.symbols, positions)
    return cell, replace(found, atoms=atoms, valences=run.valences, weights=run.weights)


def _from_poscar(path: Path) -> tuple[Array, Companions]:
    cell, atoms = read_poscar(path)
    return cell, replace(_from_input_files(path.parent), atoms=atoms)


def _from_values(values: Mapping[str, Array]) -> Companions:
    single = {name: float(value[0]) for name, value in values.items() if len(value) == 1}
    axis = values.get("SAXIS")
    return Companions(
        fermi_energy=single["efermi"] / EV_PER_HARTREE if "efermi" in single else None,
        electrons=single.get("NELECT"),
        magnetization=single["NUPDOWN"] if single.get("NUPDOWN", -1) >= 0 else None,
        moments=values.get("MAGMOM"),
        spin_axis=axis if axis is not None and len(axis) == 3 and axis.any() else None,
    )


def _from_input_files(folder: Path) -> Companions:
    return replace(_from_values(_incar(folder / "INCAR")), weights=_weights(folder / "KPOINTS"))


def _lines(path: Path) -> list[str]:
    """Without their comments."""
    if not _has_content(path):
        return []
    text = read_text(path, quiet=True).replace("\\\n", " ")
    return [re.split("[!#]", line)[0] for line in text.split("\n")]


def _incar(path: Path) -> dict[str, Array]:
    """Its numerical tags. 3*0.5 stands for three numbers, and any text may follow them."""
    values = {}
    for statement in ";".join(_lines(path)).split(";"):
        tag, _, words = statement.partition("=")
        numbers: list[float] = []
        with suppress(ValueError):
            for word in words.replace(",", " ").split():
                repeats, _, number = word.rpartition("*")
                numbers += [parse_fraction(number)] * min(int(repeats or 1), 10**5)
        values[tag.strip().upper()] = np.array(numbers)
    return values


def _weights(path: Path) -> Array | None:
    """Of an explicit list of k-points."""
    rows = [line.split() for line in _lines(path)]
    with suppress(ValueError, IndexError):
        return np.array([parse_fraction(row[3]) for row in rows[3 : 3 + int(rows[1][0])]])
    return None

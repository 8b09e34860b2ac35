"""The fields that most datasets share: the cell, the mesh, the bands and the atoms."""

import math
from collections import Counter

import numpy as np

from scdmk.core.elements import element
from scdmk.core.kmesh import KMesh
from scdmk.core.labelled import Record
from scdmk.core.lattice import Atoms, Lattice
from scdmk.core.units import Units, units_with_length
from scdmk.states.bloch import BlochStates

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def units_of(record: Record) -> Units:
    return units_with_length(record.fields["cell"].units)


def crystal_record(states: BlochStates, units: Units) -> Record:
    mesh = states.kmesh
    record = (
        Record()
        .add("cell", "axis xyz", states.lattice.vectors * units.per_bohr, units.length, "cell")
        .add("grid", "axis", states.grid, "1", "grid points in one cell")
        .add("kmesh", "axis", mesh.shape, "1", "k-points, and cells of the supercell")
        .add("shift", "axis", mesh.shift, "1", "shift of the mesh, in its steps")
        .add("kpoint", "k axis", mesh.points, "1", "fractional k")
        .add("band", "band", states.bands + 1, "1", "band of the source, counted from 1")
    )
    if states.energies is not None:
        record.add("energy", "k band", states.energies * units.per_hartree, units.energy, "energy")
    if states.fermi_energy is not None:
        fermi = states.fermi_energy * units.per_hartree
        record.add("fermi_energy", "", fermi, units.energy, "Fermi level")
    if states.atoms is not None:
        record.add("atom_symbol", "atom", states.atoms.symbols, "", "atom")
        record.add("atom_position", "atom axis", states.atoms.positions, "1", "fractional position")
    return record


def read_crystal(record: Record) -> tuple[Lattice, KMesh]:
    shape, shift = tuple(int(size) for size in record["kmesh"]), record["shift"]
    steps = np.rint(record["kpoint"] * shape - shift).astype(int)
    return Lattice(record["cell"] / units_of(record).per_bohr), KMesh(shape, shift, steps)


def read_atoms(record: Record) -> Atoms | None:
    if "atom_symbol" not in record:
        return None
    return Atoms(tuple(record["atom_symbol"].tolist()), record["atom_position"])


def formula_of(record: Record) -> str:
    """As in SrVO₃; empty if there are no atoms."""
    atoms = read_atoms(record)
    counts = Counter(map(element, atoms.symbols if atoms else ()))
    common = math.gcd(*counts.values())
    formula = "".join(f"{name}{n // common if n > common else ''}" for name, n in counts.items())
    return formula.translate(_SUBSCRIPTS)

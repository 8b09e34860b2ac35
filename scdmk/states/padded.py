"""States of a line or a plane in a 3D cell, which is all that other programs' files can hold."""

from dataclasses import dataclass, replace

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.kmesh import KMesh
from scdmk.core.labelled import Record
from scdmk.core.lattice import Lattice
from scdmk.states.bloch import BlochStates

_VACUUM = 20.0  # bohr
_SPATIAL = {"axis", "xyz"}
_COUNTS = "grid", "kmesh", "advised_mesh"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Padded(BlochStates):
    original: BlochStates

    def on_cell(self, ks: Array) -> Array:
        return self.original.on_cell(ks)


def padded(points: Array) -> Array:
    """From (..., d) to (..., 3), with zeros."""
    return np.concatenate(
        [points, np.zeros((*points.shape[:-1], 3 - points.shape[-1]), points.dtype)], -1
    )


def padded_cell(vectors: Array, length: float = _VACUUM) -> Array:
    cell = length * np.eye(3)
    cell[: len(vectors), : len(vectors)] = vectors
    return cell


def padded_record(record: Record) -> Record:
    """Of a model, in atomic units."""
    if len(record["cell"]) == 3:
        return record
    result = record.without("axis", "xyz")
    for name, entry in result.fields.items():
        widths = [(0, 3 - len(record["cell"]) if dim in _SPATIAL else 0) for dim in entry.dims]
        if _SPATIAL & set(entry.dims):
            values = np.pad(entry.values, widths, constant_values=int(name in _COUNTS))
            result.fields[name] = replace(entry, values=values)
    return result.add("cell", "axis xyz", padded_cell(record["cell"]), "bohr", "cell")


def in_three_dimensions(states: BlochStates) -> BlochStates:
    """Each new axis has one grid point and one k-point."""
    dim, mesh, atoms = states.lattice.dim, states.kmesh, states.atoms
    if dim == 3:
        return states
    ones = (1,) * (3 - dim)
    return _Padded(
        original=states,
        lattice=Lattice(padded_cell(states.lattice.vectors)),
        kmesh=KMesh(mesh.shape + ones, padded(mesh.shift), padded(mesh.steps)),
        grid=states.grid + ones,
        bands=states.bands,
        spectrum=states.spectrum,
        components=states.components,
        orthonormal=states.orthonormal,
        atoms=atoms and replace(atoms, positions=padded(atoms.positions)),
        fermi_energy=states.fermi_energy,
        sites=None if states.sites is None else padded(states.sites),
    )

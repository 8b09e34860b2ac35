"""States of a line or a plane in a 3D cell, which is all that other programs' files can hold."""

from dataclasses import dataclass, replace

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.kmesh import KMesh
from scdmk.core.lattice import Lattice
from scdmk.states.bloch import BlochStates

_VACUUM = 20.0  # bohr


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


def in_three_dimensions(states: BlochStates) -> BlochStates:
    """Each new axis has one grid point and one k-point."""
    dim, mesh, atoms = states.lattice.dim, states.kmesh, states.atoms
    if dim == 3:
        return states
    ones, vectors = (1,) * (3 - dim), _VACUUM * np.eye(3)
    vectors[:dim, :dim] = states.lattice.vectors
    return _Padded(
        original=states,
        lattice=Lattice(vectors),
        kmesh=KMesh(mesh.shape + ones, padded(mesh.shift), padded(mesh.steps)),
        grid=states.grid + ones,
        bands=states.bands,
        spectrum=states.spectrum,
        components=states.components,
        orthonormal=states.orthonormal,
        atoms=atoms and replace(atoms, positions=padded(atoms.positions)),
        fermi_energy=states.fermi_energy,
    )

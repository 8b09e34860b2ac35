"""Symmetry operations, and their action on k-points, atoms and spins."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scdmk.core.arrays import Array, adjoint
from scdmk.core.harmonics import PAULI
from scdmk.core.lattice import Atoms, Lattice
from scdmk.errors import InputError

_SAME_PLACE = 1e-3  # bohr
_STEPS_IN_A_CELL = 720  # a multiple of every denominator of space groups and small supercells


@dataclass(frozen=True, eq=False)
class Operations:
    """Maps x → R x + t of fractional points. The identity is first.

    Each takes a state ψ to ψ(R x + t), conjugated if it is reversed. So k becomes ±Rᵀ k.
    """

    rotations: Array
    """(S, d, d) integers."""
    translations: Array
    """(S, d)"""
    reversed: Array
    """(S,) whether with time reversal."""

    @classmethod
    def identity(cls, dim: int) -> "Operations":
        return cls(np.eye(dim, dtype=int)[None], np.zeros((1, dim)), np.zeros(1, bool))

    def __len__(self) -> int:
        return len(self.rotations)

    def __getitem__(self, chosen: Array) -> "Operations":
        return Operations(self.rotations[chosen], self.translations[chosen], self.reversed[chosen])

    def with_time_reversal(self) -> "Operations":
        """These, and then each of them reversed."""
        both = self[np.tile(np.arange(len(self)), 2)]
        flags = np.concatenate([self.reversed, ~self.reversed])
        return Operations(both.rotations, both.translations, flags)

    @cached_property
    def signs(self) -> Array:
        return np.where(self.reversed, -1, 1)

    @cached_property
    def twins(self) -> Array:
        """(S,) the operation that differs from each by time reversal alone, or -1."""
        maps = np.hstack([self.rotations.reshape(len(self), -1), self.translations])
        pairs = (maps[:, None] == maps).all(2) & (self.reversed[:, None] != self.reversed)
        return np.where(pairs.any(1), pairs.argmax(1), -1)

    def images(self, kpoints: Array) -> Array:
        """(S, K, d), of fractional k-points (K, d)."""
        return self.signs[:, None, None] * (kpoints @ self.rotations)

    def cartesian(self, lattice: Lattice) -> Array:
        """(S, d, d), orthogonal."""
        return lattice.vectors.T @ self.rotations @ np.linalg.inv(lattice.vectors.T)

    def spin_matrices(self, lattice: Lattice) -> Array:
        """(S, 2, 2): a spinor's image is this times its components, once those are conjugated."""
        from scipy.spatial.transform import Rotation

        turns = self.cartesian(lattice)
        proper = turns * np.sign(np.linalg.det(turns))[:, None, None]
        quaternions = np.roll(Rotation.from_matrix(proper).as_quat(), 1, axis=1)  # (w, x, y, z)
        rotations = np.tensordot(quaternions, [np.eye(2), *(-1j * PAULI)], 1)

        # A rotation has two such matrices. Stored gauges rely on this choice: the largest
        # component of the quaternion is positive.
        largest = abs(quaternions).round(6).argmax(1)
        signs = np.sign(quaternions[np.arange(len(self)), largest])
        inverse = adjoint(rotations * signs[:, None, None])
        return np.where(self.reversed[:, None, None], 1j * PAULI[1] @ inverse.conj(), inverse)

    def atom_images(self, lattice: Lattice, atoms: Atoms) -> Array:
        """(S, atom) the atom on which each one lands, or -1 if there is none of its kind."""
        alike = np.equal.outer(atoms.symbols, atoms.symbols)
        found = np.empty((len(self), len(alike)), int)
        for row, rotation, shift in zip(found, self.rotations, self.translations, strict=True):
            offsets = (atoms.positions @ rotation.T + shift)[:, None] - atoms.positions
            distances = np.linalg.norm((offsets - np.rint(offsets)) @ lattice.vectors, axis=2)
            hits = alike & (distances < _SAME_PLACE)
            row[:] = np.where(hits.any(1), hits.argmax(1), -1)
        return found

    def require_symmetry_of(self, lattice: Lattice, atoms: Atoms) -> None:
        turns = self.cartesian(lattice)
        rigid = abs(turns @ turns.swapaxes(1, 2) - np.eye(lattice.dim)).max((1, 2)) < 1e-3
        sound = rigid & (self.atom_images(lattice, atoms) >= 0).all(1)
        if not sound.all():
            raise InputError(f"its operation {sound.argmin() + 1} is no symmetry of its atoms")


def translation_steps(translations: Array) -> Array:
    """Fractional translations as whole numbers, which are equal if they differ by a cell."""
    return np.rint(translations * _STEPS_IN_A_CELL) % _STEPS_IN_A_CELL

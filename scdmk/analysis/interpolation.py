"""The Hamiltonian between orbitals, H(R), and the bands that it gives off the mesh."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scdmk.core.arrays import Array, box_indices, chunks, flat_index, phase
from scdmk.core.kmesh import KMesh
from scdmk.core.lattice import Lattice
from scdmk.core.units import ANGSTROM_PER_BOHR

_SAME_DISTANCE = 1e-5 / ANGSTROM_PER_BOHR  # Wannier90's ws_distance_tol


@dataclass(frozen=True, eq=False)
class TightBinding:
    lattice: Lattice
    kmesh: KMesh
    hamiltonian: Array
    """U_k* ε U_k, (N, n, n), in any unit of energy."""
    centres: Array
    """(n, d), Cartesian; bohr."""

    @cached_property
    def _transformed(self) -> Array:
        mesh = self.kmesh
        box = np.empty_like(self.hamiltonian)
        box[mesh.slots] = self.hamiltonian
        axes = range(self.lattice.dim)
        sums = np.fft.fftn(box.reshape(*mesh.shape, *box.shape[1:]), axes=axes, norm="forward")
        return sums.reshape(box.shape)

    def hoppings(self, cells: Array) -> Array:
        """H(R) = (1/N) Σ_k exp(−ik·R) H_k, (len(cells), n, n).

        On a shifted mesh H(R) is not periodic over the supercell: each image takes a phase.
        """
        twist = phase(-cells @ (self.kmesh.shift / self.kmesh.shape))
        return self._transformed[flat_index(cells, self.kmesh.shape)] * twist[:, None, None]

    def _shortest(self, fractional: Array, slack: Callable[[Array], Array]) -> tuple[Array, Array]:
        """For vectors (P, d), every supercell translation that makes one shortest.

        `slack` gives the squared length that still counts as equal to the least one.
        Returns the vector's index, in rising order, and the translation in cells.
        """
        shape, supercell = self.kmesh.shape, self.lattice.scaled(self.kmesh.shape)
        owners, moves = [], []
        for part in chunks(len(fractional), 2**12):
            base, offsets, lengths2 = supercell.images(fractional[part] / shape)
            limit = slack(abs(lengths2.min(1, keepdims=True)))
            owner, image = np.nonzero(lengths2 < limit)
            owners.append(owner + part.start)
            moves.append((base[owner] + offsets[image]) * shape)
        return np.concatenate(owners), np.concatenate(moves)

    @cached_property
    def wigner_seitz(self) -> tuple[Array, Array]:
        """The cells R of the supercell's Wigner-Seitz cell, in C order, and their degeneracies."""
        classes = box_indices(self.kmesh.shape)
        owners, moves = self._shortest(
            classes, lambda least: least * (1 + 4e-16) + _SAME_DISTANCE**2
        )
        cells = classes[owners] + moves
        order = np.lexsort(cells.T[::-1])
        return cells[order], np.bincount(owners)[owners][order]

    def replicas(self, cells: Array) -> tuple[Array, Array]:
        """The translations T that minimise |r_n + R + T − r_m|, each with its flat (R, m, n)."""
        centres = self.lattice.fractional(self.centres)
        separations = cells[:, None, None] + centres[None, :] - centres[:, None]
        return self._shortest(
            separations.reshape(-1, self.lattice.dim),
            lambda least: (least**0.5 + _SAME_DISTANCE) ** 2,
        )

    @cached_property
    def _nearest_hoppings(self) -> tuple[Array, Array]:
        """Cells (R, d) and matrices (R, n, n), each element shared among its shortest replicas."""
        classes, pairs = box_indices(self.kmesh.shape), len(self.centres) ** 2
        owners, moves = self.replicas(classes)
        cells, row = np.unique(classes[owners // pairs] + moves, axis=0, return_inverse=True)
        shares = np.zeros((len(cells), pairs))
        shares[row.ravel(), owners % pairs] = 1 / np.bincount(owners)[owners]
        hoppings = self.hoppings(cells)
        return cells, hoppings * shares.reshape(hoppings.shape)

    def bands(self, kpoints: Array) -> Array:
        """Energies (K, n) at fractional k-points (K, d)."""
        cells, hoppings = self._nearest_hoppings
        energies = np.empty((len(kpoints), len(self.centres)))
        for part in chunks(len(kpoints), 256):
            matrices = np.tensordot(phase(kpoints[part] @ cells.T), hoppings, 1)
            energies[part] = np.linalg.eigvalsh(matrices)
        return energies

"""The Hamiltonian between orbitals, H(R), and the bands that it gives off the mesh."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from scdmk.core.arrays import (
    Array,
    Shape,
    adjoint,
    box_indices,
    chunks,
    flat_index,
    integer_ball,
    phase,
)
from scdmk.core.kmesh import KMesh
from scdmk.core.lattice import Lattice
from scdmk.core.linalg import eigvalsh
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
        sums = self.kmesh.to_cells(self.hamiltonian.astype(complex))
        return sums.reshape(self.hamiltonian.shape) / self.kmesh.size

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

    def shortest_images(self, cells: Array) -> tuple[Array, Array]:
        """The translations T that minimise |r_n + R + T − r_m|, each with its flat (R, m, n)."""
        centres = self.lattice.fractional(self.centres)
        separations = cells[:, None, None] + centres[None, :] - centres[:, None]
        return self._shortest(
            separations.reshape(-1, self.lattice.dim),
            lambda least: (least**0.5 + _SAME_DISTANCE) ** 2,
        )

    @cached_property
    def hopping_lengths(self) -> Array:
        """(*mesh, n, n) the length of each hopping to its nearest periodic image.

        The unit is the longest hopping that the mesh resolves in every direction: half the
        shortest periodic vector of the supercell.
        """
        mesh = self.kmesh
        supercell = self.lattice.scaled(mesh.shape)
        centres = self.lattice.fractional(self.centres)
        moves = integer_ball(1, self.lattice.dim) * mesh.periodic
        if mesh.periodic.all():
            moves = moves @ supercell.reduction
        shortest = np.linalg.norm(moves[moves.any(1)] @ supercell.vectors, axis=1).min(
            initial=np.inf
        )
        hops = box_indices(mesh.shape)[:, None, None] + centres[None, :] - centres[:, None]
        hops = hops.reshape(-1, self.lattice.dim) / mesh.shape
        lengths2 = [supercell.images(hops[part])[2].min(1) for part in chunks(len(hops), 2**12)]
        lengths = np.sqrt(abs(np.concatenate(lengths2)))
        return (2 * lengths / shortest).reshape(*mesh.shape, len(centres), len(centres))

    @cached_property
    def nearest_cells(self) -> tuple[Array, Array]:
        """Cells (R, d), and shares (R, n, n), equal among an element's nearest images."""
        classes, pairs = box_indices(self.kmesh.shape), len(self.centres) ** 2
        owners, moves = self.shortest_images(classes)
        reached = classes[owners // pairs] + moves
        low, box = reached.min(0), tuple(np.ptp(reached, axis=0) + 1)
        slots, row = np.unique(flat_index(reached - low, box), return_inverse=True)
        cells = np.transpose(np.unravel_index(slots, box)) + low
        shares = np.zeros((len(cells), pairs))
        shares[row.ravel(), owners % pairs] = 1 / np.bincount(owners)[owners]
        return cells, shares.reshape(len(cells), len(self.centres), -1)

    @cached_property
    def terms(self) -> tuple[Array, Array]:
        """Cells R and matrices (R, n, n) whose plain Fourier sum is the interpolation."""
        cells, shares = self.nearest_cells
        return cells, self.hoppings(cells) * shares

    def with_operator(self, matrices: Array) -> "TightBinding":
        """For another operator between the same orbitals, (N, n, n) on the mesh."""
        other = replace(self, hamiltonian=matrices)
        vars(other)["nearest_cells"] = self.nearest_cells
        return other

    def _differentiated(self, directions: Sequence[Array]) -> tuple[Array, Array]:
        cells, hoppings = self.terms
        for direction in directions:
            hoppings = hoppings * (1j * cells @ self.lattice.vectors @ direction)[:, None, None]
        return cells, hoppings

    def matrices(self, kpoints: Array, *directions: Array) -> Array:
        """H (K, n, n) at fractional k-points (K, d); or its derivative along Cartesian
        directions."""
        cells, hoppings = self._differentiated(directions)
        parts = chunks(len(kpoints), 256)
        return np.concatenate([np.tensordot(_waves(kpoints[p], cells), hoppings, 1) for p in parts])

    def on_mesh(self, shape: Shape, points: Array, *directions: Array) -> Iterator[Array]:
        """As `matrices`, at rising flat indices of a mesh through Γ; one plane at a time, by
        FFT."""
        from scipy.fft import ifftn
        from scipy.sparse import csr_array

        cells, hoppings = self._differentiated(directions)
        across = shape[1:] or shape  # a line is one plane
        size = math.prod(across)
        slots = flat_index(cells[:, 1:], shape[1:]) if len(shape) > 1 else cells[:, 0] % size
        planes, within = np.divmod(points, size)
        for plane in np.unique(planes):
            phases = phase(cells[:, 0] * plane / shape[0])
            folding = csr_array((phases, (slots, np.arange(len(cells)))), (size, len(cells)))
            box = (folding @ hoppings.reshape(len(cells), -1)).reshape(*across, -1)
            box = ifftn(box, axes=range(len(across)), norm="forward", overwrite_x=True)
            yield box.reshape(size, *hoppings.shape[1:])[within[planes == plane]]

    def bands(self, kpoints: Array) -> Array:
        """Energies (K, n) at fractional k-points (K, d)."""
        parts = chunks(len(kpoints), 2**24 // len(self.centres) ** 2)
        energies = [eigvalsh(self.matrices(kpoints[part])) for part in parts]
        return np.concatenate([np.zeros((0, len(self.centres))), *energies])


def _waves(kpoints: Array, cells: Array) -> Array:
    """exp(2πi k·R), (K, R). Products along the axes are far cheaper than exponentials."""
    waves = np.ones((len(cells), len(kpoints)), complex)
    for ks, steps in zip(kpoints.T, cells.T, strict=True):
        low = steps.min()
        waves *= phase(np.outer(np.arange(low, steps.max() + 1), ks))[steps - low]
    return waves.T


def subspace_hamiltonian(energies: Array, unitary: Array) -> Array:
    """U_k* ε_k U_k, (N, n, n)."""
    return adjoint(unitary) @ (energies[:, :, None] * unitary)

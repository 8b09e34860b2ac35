"""H(k) = |k + G|²/2 + V on Fourier coefficients of the periodic part (the paper's Eq. 6)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.fft

from scdmk.core.arrays import Array, box_indices, flat_index
from scdmk.core.lattice import Lattice


@dataclass(frozen=True, eq=False)
class Hamiltonian:
    lattice: Lattice
    potential: Array
    """On the grid; hartree."""

    @cached_property
    def _modes(self) -> Array:
        return box_indices(self.potential.shape)

    @cached_property
    def _aliases(self) -> Lattice:
        return self.lattice.reciprocal.scaled(self.potential.shape)

    @cached_property
    def fourier_potential(self) -> Array:
        return scipy.fft.fftn(self.potential, norm="forward").ravel()

    def kinetic(self, k: Array) -> Array:
        """(M,) for fractional k. Each mode takes its shortest alias, which keeps H(k) periodic
        in k and gives it the symmetry of the lattice on even grids too."""
        grid = self.potential.shape
        metric = self._aliases.vectors @ self._aliases.vectors.T
        if np.count_nonzero(metric) > len(grid):
            return self._aliases.images((self._modes + k) / grid)[2].min(1) / 2
        total = np.zeros(1)  # orthogonal axes: each finds its alias alone
        for size, ki, length2 in zip(grid, k, np.diag(metric), strict=True):
            turns = (np.arange(size) + ki) / size
            total = np.add.outer(total, length2 / 2 * (turns - np.rint(turns)) ** 2).ravel()
        return total

    def to_grid(self, coefficients: Array) -> Array:
        """u on the grid from its coefficients; both (..., M), with the same norm."""
        grid = self.potential.shape
        boxes = coefficients.reshape(*coefficients.shape[:-1], *grid)
        values = scipy.fft.ifftn(boxes, axes=range(-len(grid), 0), norm="ortho")
        return values.reshape(coefficients.shape)

    def apply(self, kinetic: Array, coefficients: Array) -> Array:
        """H c for kinetic (K, M) and c (K, n, M), in their precision."""
        grid = self.potential.shape
        values = self.to_grid(coefficients).reshape(-1, *grid)
        values *= self.potential.astype(kinetic.dtype, copy=False)
        product = scipy.fft.fftn(values, axes=range(-len(grid), 0), norm="ortho", overwrite_x=True)
        product = product.reshape(coefficients.shape)
        product += kinetic[:, None, :] * coefficients
        return product

    def block(self, kinetic: Array, modes: Array) -> Array:
        """The dense matrices (K, n, n) of H between modes (K, n), for kinetic (K, M)."""
        indices = self._modes[modes]
        differences = flat_index(indices[:, :, None] - indices[:, None, :], self.potential.shape)
        matrices = self.fourier_potential[differences]
        diagonal = np.arange(modes.shape[1])
        matrices[:, diagonal, diagonal] += np.take_along_axis(kinetic, modes, 1)
        return matrices

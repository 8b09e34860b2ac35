"""Smaller relatives of H(k), which give the eigensolver a start and a preconditioner."""

import copy
import math
from dataclasses import dataclass

import numpy as np
import scipy.fft

from scdmk.core.arrays import Array, Shape, abs2, box_indices, flat_index
from scdmk.core.linalg import eigh
from scdmk.model.hamiltonian import Hamiltonian

_NEGLIGIBLE = 3e-4  # hartree, of the residual that the dropped waves of a state leave
_WORTHWHILE = 0.6  # of the grid's points, at most


class CoarseProblem:
    """H on the slowest plane waves, diagonalised: a first guess and a preconditioner."""

    def __init__(
        self, hamiltonian: Hamiltonian, kinetic: Array, width: int, modes: int = 0
    ) -> None:
        size = kinetic.shape[1]
        count = min(size, max(5 * width, int(1.2 * size**0.5), modes))
        self.kinetic, self.width = kinetic, width
        self.modes = np.argsort(kinetic, axis=1, kind="stable")[:, None, :count]
        self.energies, self.vectors = eigh(hamiltonian.block(kinetic, self.modes[:, 0]))
        self.mean_potential = hamiltonian.potential.mean()

    def on_grid(self, ks: slice, kinetic: Array, places: Array) -> "CoarseProblem":
        """At some of its k-points, for a grid on which its own modes are `places` (K, M)."""
        other = copy.copy(self)
        other.kinetic, other.energies, other.vectors = (
            kinetic[ks],
            self.energies[ks],
            self.vectors[ks],
        )
        other.modes = np.take_along_axis(places[ks, None], self.modes[ks], 2)
        return other

    def first_guess(self) -> Array:
        # The noise holds every symmetry, so that no band is out of the iteration's reach.
        noise = np.random.default_rng(0).standard_normal((self.width, self.kinetic.shape[1]))
        guess = (1e-4 * noise / (1 + self.kinetic[:, None, :]) ** 2).astype(complex)
        lowest = self.vectors.swapaxes(1, 2)[:, : self.width]
        lowest = lowest + np.take_along_axis(guess, self.modes, 2)
        np.put_along_axis(guess, self.modes, lowest, 2)
        return guess

    def precondition(self, residuals: Array, energies: Array) -> Array:
        """About (H − ε)⁻¹ r for each residual (K, n, M) and its energy (K, n)."""
        floor = (self.energies[:, self.width] - self.energies[:, 0])[:, None, None] / 8
        ceiling = self.energies[:, None, self.width, None]
        levels = np.maximum(self.energies[:, None, :], ceiling) - energies[:, :, None]
        slow = np.take_along_axis(residuals, self.modes, 2) @ self.vectors.conj()
        slow /= np.maximum(levels, floor)
        diagonal = self.kinetic[:, None, :] + (self.mean_potential - energies)[:, :, None]
        residuals *= 1 / np.maximum(diagonal, floor, dtype=residuals.real.dtype)
        np.put_along_axis(residuals, self.modes, slow @ self.vectors.swapaxes(1, 2), 2)
        return residuals


@dataclass(frozen=True, eq=False)
class Draft:
    """H on a smaller grid, which holds the states to a few digits."""

    hamiltonian: Hamiltonian
    whole: Shape
    """The grid that it stands for."""

    def places(self, ks: Array) -> Array:
        """(K, M) where its modes lie on that grid."""
        shape = self.hamiltonian.potential.shape
        if shape == self.whole:
            return np.tile(np.arange(math.prod(shape)), (len(ks), 1))
        return flat_index(_miller(box_indices(shape), ks[:, None], np.array(shape)), self.whole)


def _miller(indices: Array, k: Array, sizes: Array) -> Array:
    """The aliases G of grid indices for which each component of k + G is least."""
    return indices - sizes * np.rint((indices + k) / sizes).astype(int)


def draft_for(hamiltonian: Hamiltonian, k: Array, states: Array) -> Draft:
    """On the least grid that holds these states (n, M) at k; or the whole, if little is saved."""
    whole = hamiltonian.potential.shape
    losses = abs2(states * hamiltonian.kinetic(k)).max(0)
    reaches = abs(_miller(box_indices(whole), k, np.array(whole)) + k)
    sizes = []
    for size, reach in zip(whole, reaches.T, strict=True):
        fits = (n for n in range(4, size) if losses[2 * reach >= n].sum() < _NEGLIGIBLE**2)
        sizes.append(min(size, scipy.fft.next_fast_len(next(fits, size))))
    if math.prod(sizes) > _WORTHWHILE * math.prod(whole):
        return Draft(hamiltonian, whole)
    kept = flat_index(_miller(box_indices(sizes), 0 * k, np.array(sizes)), whole)
    smooth = scipy.fft.ifftn(hamiltonian.fourier_potential[kept].reshape(sizes), norm="forward")
    return Draft(Hamiltonian(hamiltonian.lattice, smooth.real), whole)

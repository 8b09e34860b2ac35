"""Centres and spreads of Marzari and Vanderbilt, Phys. Rev. B 56, 12847 (1997), Eqs. 31 to 34."""

from dataclasses import dataclass

import numpy as np

from scdmk.analysis.overlaps import Overlaps
from scdmk.core.arrays import Array, abs2, adjoint


@dataclass(frozen=True, eq=False)
class Spread:
    centres: Array
    """(n, d), Cartesian; bohr."""
    spreads: Array
    """(n,); bohr²."""
    invariant: float
    """Ω_I, the part that no rotation within the subspace changes; bohr²."""
    angles: Array
    """(N, B, n) Im log M_nn, on the branch nearest the guides."""

    @property
    def total(self) -> float:
        return float(self.spreads.sum())


def spread(overlaps: Overlaps, guides: Array) -> Spread:
    """From the overlaps of the orbitals themselves, which lie near `guides` (n, d); bohr.

    The guides only pick the branch of the logarithm. The principal one is wrong for an orbital
    far from the origin.
    """
    vectors, count = overlaps.neighbours.vectors, len(guides)
    weights = 2 * overlaps.neighbours.weights / overlaps.kmesh.size
    diagonal = np.einsum("kbnn->kbn", overlaps.matrices)
    expected = -vectors @ guides.T
    deviations = np.angle(diagonal * np.exp(-1j * expected))
    moves = -(weights[:, None] * deviations.sum(0)).T @ vectors
    squares = weights @ (1 - abs2(diagonal) + (deviations + vectors @ moves.T) ** 2).sum(0)
    invariant = weights @ (count - abs2(overlaps.matrices).sum((2, 3))).sum(0)
    return Spread(guides + moves, squares, float(invariant), deviations + expected)


def spread_gradient(overlaps: Overlaps, at: Spread) -> Array:
    """G (N, n, n), anti-Hermitian, with dΩ = Σ_k Re tr G_k* W_k under U_k → U_k exp(W_k)."""
    diagonal = np.einsum("kbnn->kbn", overlaps.matrices)
    offsets = at.angles + overlaps.neighbours.vectors @ at.centres.T
    return _gradient(
        overlaps, diagonal.conj() * (1 + 1j * offsets / np.maximum(abs2(diagonal), 1e-30))
    )


def zero_barrier(overlaps: Overlaps) -> tuple[float, Array]:
    """−(1/N) Σ w_b log |M_nn|², which keeps every M_nn from zero; and its gradient."""
    diagonal = np.einsum("kbnn->kbn", overlaps.matrices)
    squares, weights = np.maximum(abs2(diagonal), 1e-30), overlaps.neighbours.weights
    value = -2 * abs(weights) @ np.log(squares).mean(0).sum(1)
    return float(value), _gradient(overlaps, np.sign(weights)[:, None] * diagonal.conj() / squares)


def smooth_spread(overlaps: Overlaps) -> tuple[float, Array]:
    """Σ_b w_b Σ_n (1 − |mean over k of M_nn|²), and its gradient.

    It tends to the same limit on dense meshes (Stengel and Spaldin, Phys. Rev. B 73, 075121,
    2006), and has no logarithm to turn singular where some M_nn passes through zero.
    """
    means = np.einsum("kbnn->bn", overlaps.matrices) / overlaps.kmesh.size
    value = 2 * overlaps.neighbours.weights @ (1 - abs2(means)).sum(1)
    return float(value), _gradient(overlaps, means.conj()[None])


def _gradient(overlaps: Overlaps, pull: Array) -> Array:
    """Of a function that changes by −(4/N) Σ w_b Re(pull · dM_nn); pull is (N, B, n)."""
    matrices = overlaps.matrices
    pull = pull * (4 * overlaps.neighbours.weights[:, None] / len(matrices))
    total = (matrices * pull[:, :, None, :]).sum(1)
    for index, targets in enumerate(overlaps.targets.T):
        total[targets] -= pull[:, index, :, None] * matrices[:, index]
    return (adjoint(total) - total) / 2


def position_matrices(overlaps: Overlaps, at: Spread) -> Array:
    """(d, N, n, n), whose transform over k is ⟨m 0|r|n R⟩; bohr. From the orbitals' overlaps.

    As in Wannier90: i Σ w b M off the diagonal, and −Σ w b Im ln M on it.
    """
    terms, diagonal = 1j * overlaps.matrices, np.arange(len(at.centres))
    terms[:, :, diagonal, diagonal] = -at.angles
    for index, targets in enumerate(overlaps.targets.T):  # the term of −b at k + b
        terms[targets, index] += adjoint(terms[:, index])
    weighted = overlaps.neighbours.weights[:, None] * overlaps.neighbours.vectors
    return np.tensordot(weighted, terms, (0, 1))

"""The spread and its relatives as functions to lower, with their gradients."""

import numpy as np

from scdmk.core.arrays import Array, abs2, adjoint
from scdmk.overlaps.matrices import Overlaps
from scdmk.overlaps.neighbours import Neighbours
from scdmk.overlaps.spread import Spread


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


def smooth_spread_of(
    means: Array, neighbours: Neighbours, anchors: Array | None = None
) -> tuple[float, Array]:
    """Ω̃ = Σ_b w_b Σ_n (1 − |z_bn|²), where z (B, n) is the mean of M_nn(k, b) over k; bohr².

    It has the spread's limit on dense meshes (Stengel and Spaldin, Phys. Rev. B 73, 075121, 2006),
    and no logarithm to turn singular where some M_nn passes through zero. With `anchors` τ (n, d),
    each term is 2 − 2 Re exp(ib·τ_n) z_bn, which gives the second moment about those points.

    Also returns the factors p (B, n) with dΩ̃ = −4 Σ w_b Re(p dz), for one b of each pair ±b.
    """
    if anchors is None:
        factors = means.conj()
        terms = 1 - abs2(means)
    else:
        factors = np.exp(1j * neighbours.vectors @ anchors.T)
        terms = 2 * (1 - (factors * means).real)
    return float(2 * neighbours.weights @ terms.sum(1)), factors


def smooth_spread(overlaps: Overlaps) -> tuple[float, Array]:
    """Ω̃ from the orbitals' own overlaps, and its gradient as in `spread_gradient`."""
    means = np.einsum("kbnn->bn", overlaps.matrices) / overlaps.kmesh.size
    value, factors = smooth_spread_of(means, overlaps.neighbours)
    return value, _gradient(overlaps, factors[None])


def _gradient(overlaps: Overlaps, factors: Array) -> Array:
    """Of a function that changes by −(4/N) Σ w_b Re(factors · dM_nn), with factors (N, B, n)."""
    matrices = overlaps.matrices
    factors = factors * (4 * overlaps.neighbours.weights[:, None] / len(matrices))
    total = (matrices * factors[:, :, None, :]).sum(1)
    for index, targets in enumerate(overlaps.targets.T):
        total[targets] -= factors[:, index, :, None] * matrices[:, index]
    return (adjoint(total) - total) / 2

"""Block LOBPCG for several k-points at once. Vectors are rows: (k, vector, mode)."""

from typing import Any

import numpy as np

from scdmk.core.arrays import Array, adjoint
from scdmk.core.linalg import eigh
from scdmk.model.coarse import CoarseProblem
from scdmk.model.hamiltonian import Hamiltonian
from scdmk.states.bloch import normalized

DRIFT_FREE_STEPS = 10  # a longer sweep is confirmed by a fresh product
_CLEAR_GAP = 0.03  # of the block's range of energies


def iterate(
    hamiltonian: Hamiltonian,
    coarse: CoarseProblem,
    start: Array,
    limits: Array,
    wanted: int,
    most_steps: int,
) -> tuple[Array, Array, Array, int]:
    """One sweep, in the precision of `start`: energies, vectors, residual norms, steps taken."""
    count, width, size = start.shape
    real = start.real.dtype
    kinetic, dependent = coarse.kinetic.astype(real), float(np.finfo(real).eps) ** 0.62
    energies, norms = np.empty((2, count, width))
    vectors = np.empty_like(start)
    # Axis 1 holds the vectors and H times them; rows are Ritz vectors, last steps, corrections.
    basis, updated = np.empty((2, count, 2, 3 * width, size), start.dtype)
    basis[:, 0, :width], basis[:, 1, :width] = start, hamiltonian.apply(kinetic, start)
    # Inner products of the rows. Those of the first `known` follow from the step before.
    products = np.empty((count, 2, 3 * width, 3 * width), complex)
    known, used, active = 0, width, np.arange(0)
    for step in range(most_steps + 1):
        fresh = basis[:, :1, known:used].conj() @ basis[:, :, :used].swapaxes(2, 3)
        products[:, :, :used, known:used], products[:, :, known:used, :used] = adjoint(fresh), fresh
        small = products[:, :, :used, :used]
        energies[:, :width], ritz = rayleigh_ritz(small[:, 0], small[:, 1], width, dependent)
        directions = ritz[:, active]
        directions[:, :, :width] = 0
        mixing = np.concatenate([ritz, directions], axis=1)[:, None]
        kept = mixing.shape[2]
        np.matmul(mixing.astype(start.dtype), basis[:, :, :used], out=updated[:, :, :kept])
        basis, updated = updated, basis
        sizes = (abs(mixing[:, 0]) ** 2 @ abs(np.einsum("kii->ki", small[:, 0]))[:, :, None])[
            ..., 0
        ]
        products[:, :, :kept, :kept] = mixing.conj() @ small @ mixing.swapaxes(2, 3)
        cancelled = (np.einsum("kii->ki", products[:, 0, :kept, :kept]).real < sizes / 10).any()
        residuals = basis[:, 0, :width] * -energies[:, :width, None].astype(real)
        residuals += basis[:, 1, :width]
        norms[:, :width] = np.sqrt(np.vecdot(residuals.view(real), residuals.view(real)))
        unconverged: Any = (norms > limits * (0.9 if step else 1)).any(0)
        unconverged[width:] = False
        if not unconverged[:wanted].any() or step == most_steps:
            break
        unconverged[wanted:] |= unconverged[wanted - 1] and step > DRIFT_FREE_STEPS
        active = np.flatnonzero(unconverged[:width])
        corrections = coarse.precondition(residuals.take(active, 1), energies[:, active])
        top = active[-1] + 1
        gaps = np.diff(energies)[:, top - 1 : top] / (np.ptp(energies, 1, keepdims=True) + 1e-12)
        if step == 0 and top < wanted and gaps.min() > _CLEAR_GAP:
            # Finished bands above a clear gap do not help those below, and are set aside.
            vectors[:, top:] = basis[:, 0, top:width]
            width = kept = top
        known, used = 0 if cancelled or step >= DRIFT_FREE_STEPS else kept, kept + len(active)
        basis[:, 0, kept:used] = normalized(corrections)
        basis[:, 1, kept:used] = hamiltonian.apply(kinetic, corrections)
    vectors[:, :width] = basis[:, 0, :width]
    return energies, vectors, norms, step


def rayleigh_ritz(gram: Array, projected: Array, count: int, least: float) -> tuple[Array, Array]:
    """The lowest Ritz values (K, count) and their coefficients (K, count, n) in the basis."""
    scale = 1 / np.sqrt(np.maximum(np.einsum("kii->ki", gram).real, 1e-200))
    weights, axes = eigh(gram * scale[:, :, None] * scale[:, None, :])
    dependent = weights < least
    whitening = scale[:, :, None] * axes / np.sqrt(np.where(dependent, np.inf, weights))[:, None]
    small = adjoint(whitening) @ projected @ whitening
    # Dependent directions were zeroed; lift them above the spectrum so that none is taken.
    diagonal = np.arange(small.shape[1])
    small[:, diagonal, diagonal] += dependent * (1 + 2 * abs(small).sum(2).max())
    energies, vectors = eigh(small)
    return energies[:, :count], (whitening @ vectors[:, :, :count]).swapaxes(1, 2)

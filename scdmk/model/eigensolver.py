"""Block LOBPCG for several k-points at once. Vectors are rows: (k, vector, mode)."""

from typing import Any

import numpy as np

from scdmk.core.arrays import Array, adjoint
from scdmk.core.kmesh import describe_k
from scdmk.errors import ConvergenceError
from scdmk.model.hamiltonian import Hamiltonian
from scdmk.states.bloch import normalized

MAX_ITERATIONS = 600
_RESTART_EVERY = 40  # H times the basis is updated, not recomputed, and so drifts
_DRIFT_FREE_STEPS = 10  # a longer sweep is confirmed by a fresh product
_CLEAR_GAP = 0.03  # of the block's range of energies
_GUARD_BANDS = 2  # keep a degenerate group from being cut at the edge of the block
_GUARD_RESIDUAL = 1e-2
_SINGLE_RESIDUAL = 1.5e-5
_DENSE_UP_TO = 100
_MOST_COARSE_MODES = 1000


def lowest_states(hamiltonian: Hamiltonian, ks: Array, tolerances: Array) -> tuple[Array, Array]:
    """The lowest n = len(tolerances) eigenpairs at fractional ks (K, d).

    Returns energies (K, n) and coefficients (K, n, M) with ‖Hc − εc‖ ≤ tolerances.
    """
    kinetic = np.array([hamiltonian.kinetic(k) for k in ks])
    wanted, size = len(tolerances), kinetic.shape[1]
    width = wanted + _GUARD_BANDS
    if size <= max(_DENSE_UP_TO, 6 * width):
        modes = np.broadcast_to(np.arange(size), kinetic.shape)
        energies, vectors = np.linalg.eigh(hamiltonian.block(kinetic, modes))
        return energies[:, :wanted], vectors.swapaxes(1, 2)[:, :wanted]

    coarse = _CoarseProblem(hamiltonian, kinetic, width)
    limits = np.concatenate([tolerances, np.full(_GUARD_BANDS, _GUARD_RESIDUAL)])
    # The first five digits come at half the cost in single precision.
    rough_limits = np.maximum(limits, _SINGLE_RESIDUAL * max(1, abs(coarse.energies[:, 0]).max()))
    guess = coarse.first_guess().astype(np.complex64)
    rough = _iterate(hamiltonian, coarse, guess, rough_limits, wanted, _DRIFT_FREE_STEPS)
    vectors, iterations = rough[1].astype(complex), 0
    while iterations < MAX_ITERATIONS:
        energies, vectors, residuals, steps = _iterate(
            hamiltonian, coarse, vectors, limits, wanted, _RESTART_EVERY
        )
        if steps <= _DRIFT_FREE_STEPS and (residuals[:, :wanted] <= tolerances).all():
            return energies[:, :wanted], vectors[:, :wanted]
        iterations += steps
        if steps == _RESTART_EVERY:  # in a deep well the states reach far beyond the slow waves
            coarse = _CoarseProblem(hamiltonian, kinetic, width, 2 * coarse.modes.shape[2])
    worst, band = np.unravel_index((residuals[:, :wanted] / tolerances).argmax(), (len(ks), wanted))
    raise ConvergenceError(
        f"the eigensolver left band {band + 1} at k = {describe_k(ks[worst])} with a residual of "
        f"{residuals[worst, band]:.1e} after {iterations} iterations, not {tolerances[band]:.1e}; "
        "raise `residual`, or use shallower wells"
    )


class _CoarseProblem:
    """H on the slowest plane waves, diagonalised: a first guess and a preconditioner."""

    def __init__(
        self, hamiltonian: Hamiltonian, kinetic: Array, width: int, modes: int = 0
    ) -> None:
        size = kinetic.shape[1]
        count = min(size, max(5 * width, int(1.2 * size**0.5), min(modes, _MOST_COARSE_MODES)))
        self.kinetic, self.width = kinetic, width
        self.modes = np.argsort(kinetic, axis=1, kind="stable")[:, None, :count]
        self.energies, self.vectors = np.linalg.eigh(hamiltonian.block(kinetic, self.modes[:, 0]))
        self.mean_potential = hamiltonian.potential.mean()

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


def _iterate(
    hamiltonian: Hamiltonian,
    coarse: _CoarseProblem,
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
        energies[:, :width], ritz = _rayleigh_ritz(small[:, 0], small[:, 1], width, dependent)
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
        unconverged[wanted:] |= unconverged[wanted - 1] and step > _DRIFT_FREE_STEPS
        active = np.flatnonzero(unconverged[:width])
        corrections = coarse.precondition(residuals.take(active, 1), energies[:, active])
        top = active[-1] + 1
        gaps = np.diff(energies)[:, top - 1 : top] / (np.ptp(energies, 1, keepdims=True) + 1e-12)
        if step == 0 and top < wanted and gaps.min() > _CLEAR_GAP:
            # Finished bands above a clear gap do not help those below, and are set aside.
            vectors[:, top:] = basis[:, 0, top:width]
            width = kept = top
        known, used = 0 if cancelled or step >= _DRIFT_FREE_STEPS else kept, kept + len(active)
        basis[:, 0, kept:used] = normalized(corrections)
        basis[:, 1, kept:used] = hamiltonian.apply(kinetic, corrections)
    vectors[:, :width] = basis[:, 0, :width]
    return energies, vectors, norms, step


def _rayleigh_ritz(gram: Array, projected: Array, count: int, least: float) -> tuple[Array, Array]:
    """The lowest Ritz values (K, count) and their coefficients (K, count, n) in the basis."""
    scale = 1 / np.sqrt(np.maximum(np.einsum("kii->ki", gram).real, 1e-200))
    weights, axes = np.linalg.eigh(gram * scale[:, :, None] * scale[:, None, :])
    dependent = weights < least
    whitening = scale[:, :, None] * axes / np.sqrt(np.where(dependent, np.inf, weights))[:, None]
    small = adjoint(whitening) @ projected @ whitening
    # Dependent directions were zeroed; lift them above the spectrum so that none is taken.
    diagonal = np.arange(small.shape[1])
    small[:, diagonal, diagonal] += dependent * (1 + 2 * abs(small).sum(2).max())
    energies, vectors = np.linalg.eigh(small)
    return energies[:, :count], (whitening @ vectors[:, :, :count]).swapaxes(1, 2)

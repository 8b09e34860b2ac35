"""The lowest states at several k-points: roughly in single precision, and then to the end."""

import numpy as np

from scdmk.core.arrays import Array, chunks
from scdmk.core.kmesh import describe_k
from scdmk.core.linalg import eigh
from scdmk.errors import ConvergenceError
from scdmk.model.coarse import CoarseProblem, Draft
from scdmk.model.hamiltonian import Hamiltonian
from scdmk.model.lobpcg import DRIFT_FREE_STEPS, iterate
from scdmk.model.polish import polish

MAX_ITERATIONS = 600
BATCH_POINTS = 24_000
"""Small grids share a batch, to spread the cost of Python over more work."""
_RESTART_EVERY = 40  # H times the basis is updated, not recomputed, and so drifts
_GUARD_BANDS = 2  # keep a degenerate group from being cut at the edge of the block
_GUARD_RESIDUAL = 1e-2
_SINGLE_RESIDUAL = 1.5e-5
_NEAR = 1e-3  # a residual from which Newton's method is safe
_DENSE_UP_TO = 100
_MOST_COARSE_MODES = 1000


def lowest_states(
    hamiltonian: Hamiltonian, ks: Array, tolerances: Array, draft: Draft | None = None
) -> tuple[Array, Array]:
    """The lowest n = len(tolerances) eigenpairs at fractional ks (K, d).

    Returns energies (K, n) and coefficients (K, n, M) with ‖Hc − εc‖ ≤ tolerances.
    """
    kinetic = np.array([hamiltonian.kinetic(k) for k in ks])
    wanted, size = len(tolerances), kinetic.shape[1]
    width = wanted + _GUARD_BANDS
    if is_dense(size, wanted):
        return _dense(hamiltonian, kinetic, wanted)

    draft = draft or Draft(hamiltonian, hamiltonian.potential.shape)
    places = draft.places(ks)
    coarse = CoarseProblem(draft.hamiltonian, np.take_along_axis(kinetic, places, 1), width)
    limits = np.concatenate([tolerances, np.full(_GUARD_BANDS, _GUARD_RESIDUAL)])
    rough_limits = np.maximum(limits, _SINGLE_RESIDUAL * max(1, abs(coarse.energies[:, 0]).max()))
    guess = coarse.first_guess().astype(np.complex64)
    _, rough, residuals, _ = iterate(
        draft.hamiltonian, coarse, guess, rough_limits, wanted, DRIFT_FREE_STEPS
    )
    energies, vectors = np.empty((len(ks), wanted)), np.empty((len(ks), wanted, size), complex)
    for part in chunks(len(ks), BATCH_POINTS // size):
        start = np.zeros((part.stop - part.start, width, size), complex)
        for row, place, values in zip(start, places[part], rough[part], strict=True):
            row[:, place] = values
        fine, converged = coarse.on_grid(part, kinetic, places), False
        if residuals[part, :wanted].max() < _NEAR:
            found, start, converged = polish(hamiltonian, fine, start, tolerances)
        if not converged:
            found, start = _to_the_end(hamiltonian, fine, start, limits, ks[part])
        energies[part], vectors[part] = found[:, :wanted], start[:, :wanted]
    return energies, vectors


def is_dense(size: int, wanted: int) -> bool:
    """Whether a grid is so small that its whole matrix is diagonalised."""
    return size <= max(_DENSE_UP_TO, 6 * (wanted + _GUARD_BANDS))


def _dense(hamiltonian: Hamiltonian, kinetic: Array, count: int) -> tuple[Array, Array]:
    modes = np.broadcast_to(np.arange(kinetic.shape[1]), kinetic.shape)
    energies, vectors = eigh(hamiltonian.block(kinetic, modes))
    return energies[:, :count], vectors.swapaxes(1, 2)[:, :count]


def _to_the_end(
    hamiltonian: Hamiltonian, coarse: CoarseProblem, vectors: Array, limits: Array, ks: Array
) -> tuple[Array, Array]:
    """By LOBPCG in double precision, which is slower than Newton's method and surer."""
    tolerances, width, iterations = limits[:-_GUARD_BANDS], len(limits), 0
    wanted = len(tolerances)
    while iterations < MAX_ITERATIONS:
        energies, vectors, residuals, steps = iterate(
            hamiltonian, coarse, vectors, limits, wanted, _RESTART_EVERY
        )
        if steps <= DRIFT_FREE_STEPS and (residuals[:, :wanted] <= tolerances).all():
            return energies, vectors
        iterations += steps
        if steps < _RESTART_EVERY:
            continue
        # In a deep well the states reach far beyond the slow waves.
        modes = min(2 * coarse.modes.shape[2], _MOST_COARSE_MODES)
        if modes >= coarse.kinetic.shape[1]:
            _, vectors = _dense(hamiltonian, coarse.kinetic, width)
        elif modes > coarse.modes.shape[2]:
            coarse = CoarseProblem(hamiltonian, coarse.kinetic, width, modes)
    worst, band = np.unravel_index((residuals[:, :wanted] / tolerances).argmax(), (len(ks), wanted))
    raise ConvergenceError(
        f"the eigensolver left band {band + 1} at k = {describe_k(ks[worst])} with a residual of "
        f"{residuals[worst, band]:.1e} after {iterations} iterations, not {tolerances[band]:.1e}; "
        "raise `residual`, or use shallower wells"
    )

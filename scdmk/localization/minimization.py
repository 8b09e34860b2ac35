"""Maximal localization within a subspace, by L-BFGS on the unitary matrices.

A step is U_k → U_k exp(W_k) with W_k anti-Hermitian, so steps and gradients of all iterations
lie in one vector space and need no transport.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from scdmk.analysis.overlaps import Overlaps
from scdmk.analysis.spread import Spread, spread, spread_gradient
from scdmk.arrays import Array, adjoint, box_indices
from scdmk.errors import ConvergenceError
from scdmk.parallel import serial_blas

MAX_ITERATIONS = 20_000
_MEMORY = 12
_TOLERANCE = 1e-11  # on the fall that the next step promises, relative to the spread
_LONGEST_STEP = 0.5  # radians
_KICK = 0.05
_MOST_KICKS = 5


@dataclass(frozen=True, eq=False)
class Minimum:
    unitary: Array
    spread: Spread
    iterations: int


def exponential(generators: Array) -> Array:
    """exp(W) for anti-Hermitian W (..., n, n)."""
    angles, axes = np.linalg.eigh(1j * generators)
    return (axes * np.exp(-1j * angles)[..., None, :]) @ adjoint(axes)


def minimize_spread(overlaps: Overlaps, unitary: Array, guides: Array) -> Minimum:
    """Descend from a gauge (N, n_b, n) whose orbitals lie near `guides` (n, d); bohr.

    A symmetric start can end on a saddle, so each end point is turned a little and tried again.
    The turn is real and the same at every k, which keeps real orbitals real.
    """
    within, count = overlaps.rotated(unitary), unitary.shape[2]
    random = np.random.default_rng(0)
    with serial_blas():
        best = _descend(within, np.tile(np.eye(count, dtype=complex), (len(unitary), 1, 1)), guides)
        iterations = best.iterations
        for _ in range(_MOST_KICKS):
            kick = random.standard_normal((count, count)) * _KICK / count**0.5
            trial = _descend(within, best.unitary @ exponential(kick - kick.T), best.spread.centres)
            iterations += trial.iterations
            if trial.spread.total > best.spread.total * (1 - 1e-7):
                break
            best = trial
    return Minimum(unitary @ best.unitary, best.spread, iterations)


def _descend(overlaps: Overlaps, unitary: Array, guides: Array) -> Minimum:
    rotated = overlaps.rotated(unitary)
    current = spread(rotated, guides)
    gradient = spread_gradient(rotated, current)
    history: deque[tuple[Array, Array, float]] = deque(maxlen=_MEMORY)
    for iteration in range(MAX_ITERATIONS):
        if iteration % 20 == 0:
            stiffness = _stiffness(overlaps, current)
        direction = -_inverse_hessian_times(gradient, history, overlaps, stiffness)
        slope = _dot(gradient, direction)
        if abs(slope) <= _TOLERANCE * abs(current.total):
            return Minimum(unitary, current, iteration)
        length = min(1.0, _LONGEST_STEP / abs(direction).max())
        for _ in range(30):
            moved = unitary @ exponential(length * direction)
            rotated = overlaps.rotated(moved)
            trial = spread(rotated, current.centres)
            if trial.total < current.total + 1e-4 * length * slope:
                break
            length /= 3
        else:
            if not history:  # not even the gradient leads down: a minimum on a kink
                return Minimum(unitary, current, iteration)
            history.clear()
            continue
        new_gradient = spread_gradient(rotated, trial)
        step, change = length * direction, new_gradient - gradient
        if (curvature := _dot(step, change)) > 0:
            history.append((step, change, curvature))
        unitary, current, gradient = moved, trial, new_gradient
    raise ConvergenceError(
        f"the spread was still falling after {MAX_ITERATIONS} iterations; "
        "use a denser k-mesh or another selection, or do without minimizing"
    )


def _dot(first: Array, second: Array) -> float:
    return float(np.vdot(first, second).real)


def _stiffness(overlaps: Overlaps, current: Spread) -> Array:
    """The curvature for mixing orbital m with n in cell R: about their distance squared."""
    mesh, vectors = overlaps.kmesh, overlaps.neighbours.vectors
    turns = 2 * np.pi * box_indices(mesh.shape) @ (overlaps.neighbours.steps / mesh.shape).T
    along = current.centres @ vectors.T
    angles = turns[:, None, None] + along[None, :] - along[:, None]
    distances2 = 4 * (1 - np.cos(angles)) @ abs(overlaps.neighbours.weights)
    floor = 0.3 * abs(current.spreads).mean()
    return (2 * (distances2 + floor) / mesh.size).reshape(*mesh.shape, *angles.shape[1:3])


def _inverse_hessian_times(
    gradient: Array,
    history: deque[tuple[Array, Array, float]],
    overlaps: Overlaps,
    stiffness: Array,
) -> Array:
    """The two-loop recursion, around a first guess that is diagonal in real space."""
    slots, axes = overlaps.kmesh.slots, range(len(overlaps.kmesh.shape))

    def precondition(vector: Array) -> Array:
        box = np.empty_like(vector)
        box[slots] = vector
        scaled = np.fft.fftn(box.reshape(stiffness.shape), axes=axes) / stiffness
        return np.fft.ifftn(scaled, axes=axes).reshape(vector.shape)[slots]

    vector, factors = gradient.copy(), []
    for step, change, curvature in reversed(history):
        factors.append(_dot(step, vector) / curvature)
        vector -= factors[-1] * change
    vector = precondition(vector)
    if history:
        _, change, curvature = history[-1]
        vector *= curvature / _dot(change, precondition(change))
    for (step, change, curvature), factor in zip(history, reversed(factors), strict=True):
        vector += (factor - _dot(change, vector) / curvature) * step
    return vector

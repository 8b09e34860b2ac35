"""Maximal localization within a subspace, by L-BFGS on the unitary matrices.

A step is U_k → U_k cayley(W_k) with W_k anti-Hermitian, so steps and gradients of all iterations
lie in one vector space and need no transport.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from scdmk.analysis.neighbours import Neighbours
from scdmk.analysis.overlaps import Overlaps
from scdmk.analysis.spread import Spread, smooth_spread, spread, spread_gradient, zero_barrier
from scdmk.core.arrays import Array, adjoint, box_indices, polar
from scdmk.core.kmesh import KMesh
from scdmk.core.parallel import serial_blas
from scdmk.core.progress import begin
from scdmk.errors import ConvergenceError
from scdmk.localization.descent import Position, descend
from scdmk.localization.gauge import Gauge
from scdmk.states.bloch import BlochStates

MAX_ITERATIONS = 20_000
_BARRIER = 0.01
_ROUGH_PHASE = 0.5  # radians, between a phase of M_nn and what the centre implies
_VANISHED = 0.03  # an end point with so small an M_nn has many rivals, so more are tried
_RESOLVED = 1e-8  # the phase of a smaller M_nn would not survive the 12 decimals of our files
_FURTHER_RESTARTS = 18
_RUNNERS_UP = 2
_KICK = 0.05
_RESTARTS = 6
_JITTER = 0.55  # along each axis, in units of an orbital's radius
_Objective = Callable[[Overlaps, Spread], tuple[float, Array]]


@dataclass(frozen=True, eq=False)
class Minimum:
    unitary: Array
    spread: Spread
    iterations: int


def cayley(generators: Array) -> Array:
    """A unitary matrix that equals exp(W) to second order, for anti-Hermitian W (..., n, n)."""
    identity = np.eye(generators.shape[-1])
    return np.linalg.solve(identity - generators / 2, identity + generators / 2)


def minimize_spread(states: BlochStates, overlaps: Overlaps, scdm: Gauge, start: Spread) -> Minimum:
    """The least spread found within the subspace of the SCDM gauge, whose spread is `start`.

    Plain descent creeps, or stalls, where some M_nn is driven to zero. So a smooth relative of the
    spread leads the way, and then a barrier holds M_nn off zero until the last stretch. The first
    start is turned a little, since a symmetric gauge can lie on a saddle. If the phases stay rough,
    SCDM at jittered points gives more starts. All keep real orbitals real, and all are seeded.
    """
    within, count = overlaps.rotated(scdm.unitary), len(start.centres)
    identity = np.tile(np.eye(count, dtype=complex), (states.kmesh.size, 1, 1))
    random = np.random.default_rng(0)
    kick = random.standard_normal((count, count)) * _KICK / count**0.5

    def restart() -> Minimum:
        jitter = (
            random.standard_normal(start.centres.shape) * _JITTER * abs(start.spreads).mean() ** 0.5
        )
        points = states.snap(scdm.columns.points + states.lattice.fractional(jitter))
        amplitudes = (
            adjoint(scdm.unitary) @ replace(scdm.columns, points=points).values(states).conj()
        )
        return _descend(within, polar(amplitudes), points @ states.lattice.vectors, _smooth)

    def fence(leads: list[Minimum], count: int) -> list[Minimum]:
        chosen = sorted(leads, key=_total)[:count]
        return [_descend(within, lead.unitary, lead.spread.centres, _fenced) for lead in chosen]

    begin("minimising")
    with serial_blas():
        leads = [_descend(within, identity @ cayley(kick - kick.T), start.centres, _smooth)]
        offsets = leads[0].spread.angles + within.neighbours.vectors @ leads[0].spread.centres.T
        if rough := abs(offsets).max() > _ROUGH_PHASE:
            leads += [restart() for _ in range(_RESTARTS)]
        fenced = fence(leads, 1)
        if _least_diagonal(within.rotated(fenced[0].unitary)) < _VANISHED:
            leads += [restart() for _ in range(_FURTHER_RESTARTS)]
            fenced += fence(leads[-_FURTHER_RESTARTS:], _RUNNERS_UP)
        finalists = [min(fenced, key=_total)]
        if not rough or _total(finalists[0]) > start.total:
            finalists = fence([Minimum(identity, start, 0)], 1) + finalists
        ends = [_descend(within, one.unitary, one.spread.centres, _exact) for one in finalists]
    # Among equals take the first, which keeps the symmetry of the start.
    end = ends[0] if _total(ends[0]) < _total(ends[-1]) * (1 + 1e-8) else ends[-1]
    iterations = sum(run.iterations for run in (*leads, *fenced, *ends))
    return Minimum(scdm.unitary @ end.unitary, end.spread, iterations)


def _total(minimum: Minimum) -> float:
    return minimum.spread.total


def _least_diagonal(overlaps: Overlaps) -> float:
    return float(abs(np.einsum("kbnn->kbn", overlaps.matrices)).min())


def _smooth(overlaps: Overlaps, at: Spread) -> tuple[float, Array]:
    return smooth_spread(overlaps)


def _exact(overlaps: Overlaps, at: Spread) -> tuple[float, Array]:
    value = at.total if _least_diagonal(overlaps) > _RESOLVED else np.inf
    return value, spread_gradient(overlaps, at)


def _fenced(overlaps: Overlaps, at: Spread) -> tuple[float, Array]:
    value, gradient = zero_barrier(overlaps)
    return at.total + _BARRIER * value, spread_gradient(overlaps, at) + _BARRIER * gradient


_TOLERANCES: dict[object, float] = {_smooth: 2e-5, _fenced: 1e-6, _exact: 1e-11}
"""On the fall that the next step promises, relative to the value."""


class _Rotations:
    """The landscape of one objective. A position remembers its spread."""

    def __init__(self, overlaps: Overlaps, objective: _Objective) -> None:
        self.overlaps, self.objective = overlaps, objective

    def at(self, unitary: Array, guides: Array) -> Position:
        rotated = self.overlaps.rotated(unitary)
        measured = spread(rotated, guides)
        return Position(unitary, *self.objective(rotated, measured), measured)

    def moved(self, start: Position, step: Array) -> Position:
        return self.at(start.unitary @ cayley(step), start.about.centres)

    def preconditioner(self, at: Position, iteration: int) -> Callable[[Array], Array]:
        mesh, neighbours = self.overlaps.kmesh, self.overlaps.neighbours
        if iteration % 20 == 0:
            mean = abs(at.about.spreads).mean()
            self._softness = 1 / stiffness(mesh, neighbours, at.about.centres, mean)
        return lambda gradient: mesh.filtered(gradient, self._softness)


def _descend(overlaps: Overlaps, unitary: Array, guides: Array, objective: _Objective) -> Minimum:
    landscape, tolerance = _Rotations(overlaps, objective), _TOLERANCES[objective]
    start = landscape.at(unitary, guides)
    end, steps = descend(landscape, start, lambda value: tolerance * abs(value), MAX_ITERATIONS)
    if steps == MAX_ITERATIONS:
        raise ConvergenceError(
            f"the spread was still falling after {MAX_ITERATIONS} iterations; "
            "use a denser k-mesh or another selection, or do without minimizing"
        )
    return Minimum(end.unitary, end.about, steps)


def stiffness(mesh: KMesh, neighbours: Neighbours, centres: Array, mean_spread: float) -> Array:
    """The curvature for mixing orbital m with n in cell R: about their distance squared."""
    turns = 2 * np.pi * box_indices(mesh.shape) @ (neighbours.steps / mesh.shape).T
    along = centres @ neighbours.vectors.T
    angles = turns[:, None, None] + along[None, :] - along[:, None]
    distances2 = 4 * (1 - np.cos(angles)) @ abs(neighbours.weights)
    curvatures = 2 * (distances2 + 0.3 * mean_spread) / mesh.size
    return curvatures.reshape(*mesh.shape, *angles.shape[1:3])

"""Disentanglement and localization in one step, for bands that interpolate well.

It lowers log Ω̃ + λ log T, where Ω̃ is the smooth spread and T the penalty on long hoppings. The
frozen states stay in the subspace exactly. The first few steps lower the spread alone.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.lattice import Lattice
from scdmk.core.linalg import polar
from scdmk.core.parallel import in_blocks
from scdmk.core.progress import Progress, begin
from scdmk.core.tuning import CAREFUL, CENTRING_STEPS, PATIENCE, PENALTY_WEIGHT, SETTLED, Pace
from scdmk.core.window import Window
from scdmk.interpolation.images import Images
from scdmk.optimize.hoppings import HoppingPenalty
from scdmk.optimize.lbfgs import Position, descend
from scdmk.optimize.manifold import Roles, TangentSpace, rotation_stiffness, with_frozen_states
from scdmk.optimize.spreads import SymmetricSpread
from scdmk.overlaps.matrices import Overlaps
from scdmk.overlaps.spread import spread
from scdmk.symmetry.filters import Filters
from scdmk.symmetry.gauge import GaugeSymmetry

_TOLERANCE = 1e-6  # on the fall that the next step promises
MOST_STEPS = 1000  # then it gives up, with a note


@dataclass(frozen=True, eq=False)
class Problem:
    lattice: Lattice
    overlaps: Overlaps
    energies: Array
    """(N, n_b); hartree."""
    roles: Roles | None
    """None if the subspace is to stay as it is."""
    window: Window
    """Where the bands matter."""
    symmetry: GaugeSymmetry
    anchors: Array | None = None
    """(n, d) if the orbitals are to stay on these points; Ω̃ is then the moment about them."""
    pace: Pace = CAREFUL


@dataclass(frozen=True, eq=False)
class Refined:
    gauge: Array
    """(N, n_b, n)"""
    centres: Array
    iterations: int
    converged: bool


@dataclass(frozen=True, eq=False)
class _Terms:
    spread: float
    penalty: float
    tangents: TangentSpace


class RefinementLandscape:
    """The function to lower, for gauges (I, n_b, n) at the irreducible points."""

    def __init__(self, problem: Problem, centres: Array) -> None:
        self.problem = problem
        self.symmetry = problem.symmetry
        self.centres = centres
        self.energies = problem.energies[self.symmetry.points]
        self.roles = None if problem.roles is None else problem.roles[self.symmetry.points]
        self._spread = SymmetricSpread(
            problem.overlaps, self.symmetry, len(centres), problem.anchors
        )
        self._is_symmetric = problem.overlaps.neighbours.by_shells
        """Whether the spread itself has the crystal's symmetry."""
        self._filters = Filters(self.symmetry, problem.anchors)
        self._penalty: HoppingPenalty | None = None
        self._shares = self.symmetry.shares[:, None, None]

    def recentre(self, gauge: Array, with_penalty: bool) -> None:
        """Finds the centres of this gauge, and from them the lengths of the hoppings."""
        problem = self.problem
        if problem.anchors is None:
            rotated = problem.overlaps.rotated(self.symmetry.whole_gauge(gauge))
            self.centres = spread(rotated, self.centres).centres
        if with_penalty:
            geometry = Images(problem.lattice, self.symmetry.mesh, self.centres)
            self._penalty = HoppingPenalty(
                self.energies, problem.window, self._filters, geometry.hopping_lengths
            )

    def at(self, gauge: Array) -> Position:
        total_spread, spread_slope = self._spread(gauge)
        penalty, penalty_slope = self._penalty(gauge) if self._penalty else (1.0, None)

        def slope_at(ks: slice) -> Array:
            slope = spread_slope(ks, 1 / total_spread)
            if penalty_slope is None:
                return slope
            return slope + penalty_slope(ks, PENALTY_WEIGHT / penalty)

        slope = in_blocks(slope_at, gauge.shape)
        slope = (
            self.symmetry.allowed_part(slope)
            if self._is_symmetric
            else self.symmetry.symmetrized(slope)
        )
        tangents = TangentSpace(gauge, self.roles)

        def gradient_at(ks: slice) -> Array:
            rotation, tilt = tangents.split(ks, slope[ks])
            return (gauge[ks] @ rotation + tilt) * self._shares[ks]

        value = np.log(total_spread) + PENALTY_WEIGHT * np.log(penalty)
        gradient = in_blocks(gradient_at, gauge.shape)
        return Position(gauge, value, gradient, _Terms(total_spread, penalty, tangents))

    def moved(self, start: Position, step: Array) -> Position:
        return self.at(start.details.tangents.moved(step))

    def preconditioner(self, at: Position, iteration: int) -> Callable[[Array], Array]:
        """Rotations have a stiffness for each hopping; tilts, that of the mesh's shortest wave."""
        gauge = at.unitary
        terms: _Terms = at.details
        if iteration == 0:
            compliance = 1 / self._stiffness(gauge, terms)
            self._yielding = self._filters.scaling(compliance, -1, self._is_symmetric)
        tilt_compliance = terms.spread / (4 * abs(self.problem.overlaps.neighbours.weights).sum())
        if self._penalty is not None:
            tilt_compliance *= self.problem.pace.tilt_share

        def guess(gradient: Array) -> Array:
            tilts = np.empty_like(gradient)

            def split(ks: slice) -> Array:
                rotation, tilts[ks] = terms.tangents.split(
                    ks, gradient[ks] * (1 / self._shares[ks])
                )
                return rotation

            rotations = in_blocks(split, (len(gauge), len(self.centres), len(self.centres)))
            rotations = self._yielding(rotations)
            step = in_blocks(
                lambda ks: gauge[ks] @ rotations[ks] + tilt_compliance * tilts[ks], gauge.shape
            )
            return self.symmetry.symmetrized(step)  # or rounding would grow, and break the symmetry

        return guess

    def _stiffness(self, gauge: Array, terms: _Terms) -> Array:
        mesh = self.symmetry.mesh
        mean_spread = terms.spread / len(self.centres)
        total = rotation_stiffness(
            mesh, self.problem.overlaps.neighbours, self.centres, mean_spread
        )
        total *= mesh.size / terms.spread
        if self._penalty is not None:
            weight = self.problem.pace.penalty_share * PENALTY_WEIGHT
            total += weight / terms.penalty * self._penalty.stiffness(gauge)
        return total


class _Criterion:
    """Met once ten steps gain less than about 2 % of the error, or a negligible energy.

    The error is the root of T for each state of the window. It is a few times η.
    """

    def __init__(self, problem: Problem, report: Progress) -> None:
        self.states_in_window = max(problem.window.holds(problem.energies).sum(1).mean(), 1)
        self.negligible_gain = problem.pace.negligible_gain
        self.report = report
        self.values: list[float] = []

    def __call__(self, at: Position) -> bool:
        self.values.append(at.value)
        self.report(len(self.values), MOST_STEPS)
        if len(self.values) <= PATIENCE:
            return False
        fall = self.values[-PATIENCE - 1] - at.value
        error = np.sqrt(at.details.penalty / self.states_in_window)
        gain = error * fall / (2 * PENALTY_WEIGHT)
        return bool(fall < SETTLED or gain < self.negligible_gain)


def refine(problem: Problem, start: Array, centres: Array) -> Refined:
    """From a gauge (N, n_b, n) whose orbitals lie near `centres`."""
    symmetry = problem.symmetry
    landscape = RefinementLandscape(problem, centres)
    gauge = symmetry.symmetrized(start[symmetry.points])
    gauge = polar(gauge) if landscape.roles is None else with_frozen_states(gauge, landscape.roles)

    # Short hoppings gain nothing where the subspace is fixed, or there is no mesh.
    has_penalty = problem.roles is not None and bool(symmetry.mesh.periodic.any())
    stages = [(MOST_STEPS, has_penalty)]
    if has_penalty and problem.anchors is None:
        stages.insert(0, (CENTRING_STEPS, True))
    if has_penalty:
        stages.insert(0, (problem.pace.spread_steps, False))

    report = begin("refining", MOST_STEPS)
    taken = 0
    for most, with_penalty in stages:
        criterion = _Criterion(problem, report) if with_penalty else None
        landscape.recentre(gauge, with_penalty)
        end, steps = descend(landscape, landscape.at(gauge), lambda _: _TOLERANCE, most, criterion)
        gauge = end.unitary
        taken += steps
    whole = symmetry.whole_gauge(gauge)
    if problem.roles is not None and not symmetry.is_exact:
        whole = with_frozen_states(whole, problem.roles)
    return Refined(whole, landscape.centres, taken, converged=steps < most)

"""Subspace and gauge together, for bands that interpolate well.

The frozen states stay in the subspace exactly. A few steps lower the spread Ω. The rest lower

    log Ω + λ log T,    T = mean_k tr(D P D (a P + 1 − a))

where D is the long-range part of H, and P weighs the states of the window. So T is what the
longest hops do to those states: to first order by the term in a, and by mixing in others.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from scdmk.analysis.interpolation import TightBinding
from scdmk.analysis.overlaps import Overlaps
from scdmk.analysis.spread import spread
from scdmk.analysis.window import Window
from scdmk.core.arrays import Array, abs2, adjoint, polar
from scdmk.core.lattice import Lattice
from scdmk.core.parallel import in_blocks
from scdmk.core.progress import begin
from scdmk.core.units import EV_PER_HARTREE
from scdmk.localization.descent import Position, descend
from scdmk.localization.gauge import subspace_hamiltonian
from scdmk.localization.gauge_symmetry import GaugeSymmetry
from scdmk.localization.minimization import stiffness

_SPREAD_STEPS = 15
_HOP_STEPS = 50, 50
"""Between these, the lengths of the hops are found afresh."""
_HOP_WEIGHT = 0.8  # λ
_FIRST_ORDER = 0.8  # a
_HOP_POWER = 5  # of a hop's length, in D
_FLOOR = 0.002  # added to P, so that states outside the window count a little
_SOFTNESS = 2 / EV_PER_HARTREE  # of P's edge
_SETTLED = 1e-6


@dataclass(frozen=True, eq=False)
class Problem:
    lattice: Lattice
    overlaps: Overlaps
    energies: Array
    """(N, n_b)"""
    frozen: Window | None
    """None if the subspace is to stay as it is."""
    window: Window
    """Where the bands matter."""
    symmetry: GaugeSymmetry
    anchors: Array | None = None
    """(n, d) if the orbitals are to stay on these points; Ω is then the moment about them."""


class Landscape:
    """Gauges are (I, n_b, n), at the irreducible points."""

    def __init__(self, problem: Problem, centres: Array) -> None:
        self.problem, self.symmetry, self.centres = problem, problem.symmetry, centres
        overlaps, points = problem.overlaps, problem.symmetry.points
        forward = overlaps.neighbours.steps
        self.mesh, self.shares = overlaps.kmesh, problem.symmetry.shares[:, None, None]
        self.targets, _ = self.mesh.hop(points, np.vstack([forward, -forward]))
        self.matrices = overlaps.both_ways(points)
        self.energies = problem.energies[points, :, None]
        self.frozen = (problem.frozen or Window()).holds(self.energies)
        self.weights = problem.window.weights(self.energies, _SOFTNESS)
        self.hops: Array | None = None
        self._stiffness: Array | None = None

    def at(self, gauge: Array) -> Position:
        value, slope = self._spread(gauge)
        about, slope = (value, 0.0), slope / value
        if self.hops is not None:
            tail, tail_slope = self._tail(gauge, self.hops)
            slope += _HOP_WEIGHT / tail * tail_slope
            about, value = (value, tail), value * tail**_HOP_WEIGHT
        turn, tilt = self._parts(gauge, self.symmetry.symmetrized(slope))
        return Position(gauge, np.log(value), (gauge @ turn + tilt) * self.shares, about)

    def _spread(self, gauge: Array) -> tuple[float, Array]:
        """Σ w_b (1 − |mean M_nn|²), as `smooth_spread`; and N times its derivative."""
        whole, neighbours = self.symmetry.whole_gauge(gauge), self.problem.overlaps.neighbours
        moved = in_blocks(lambda part: self.matrices[part] @ whole[self.targets[part]], len(gauge))
        means = np.einsum("kan,kban->bn", gauge.conj() * self.shares, moved)
        forward, backward = np.split(means, 2)
        means = (forward + backward.conj()) / 2
        if self.problem.anchors is None:
            pull, losses = means.conj(), 1 - abs2(means)
        else:
            pull = np.exp(1j * neighbours.vectors @ self.problem.anchors.T)
            losses = 2 * (1 - (pull * means).real)
        pull = -4 * neighbours.weights[:, None] * pull
        slope = np.einsum("kban,bn->kan", moved, np.vstack([pull, pull.conj()]))
        return max(float(2 * neighbours.weights @ losses.sum(1)), 1e-12), slope

    def _tail(self, gauge: Array, hops: Array) -> tuple[float, Array]:
        """T, and N times its derivative."""
        bras, a = adjoint(gauge), _FIRST_ORDER
        raised, weighted = self.energies * gauge, self.weights * gauge
        window = bras @ weighted + _FLOOR * np.eye(gauge.shape[2])
        far = self._filtered(bras @ raised, hops)
        once = window @ far
        felt = (1 - a) / 2 * (once + adjoint(once)) + a * (once @ window)
        slope = weighted @ (far @ ((1 - a) / 2 * far + a * once)) + raised @ self._filtered(
            felt, hops
        )
        return float(np.vdot(far * self.shares, felt).real) + 1e-24, 4 * slope

    def _filtered(self, matrices: Array, factors: Array) -> Array:
        whole = self.symmetry.whole_operator(matrices)
        return self.mesh.filtered(whole, factors)[self.symmetry.points]

    def _parts(self, gauge: Array, change: Array) -> tuple[Array, Array]:
        """A turn within the subspace, and a tilt of it that moves no frozen state."""
        within = adjoint(gauge) @ change
        turn = (within - adjoint(within)) / 2
        if self.problem.frozen is None:
            return turn, 0 * change
        tilt, held = change - gauge @ within, gauge * self.frozen
        tilt -= tilt @ (adjoint(held) @ held)
        tilt *= ~self.frozen
        return turn, tilt

    def moved(self, start: Position, step: Array) -> Position:
        turn, tilt = self._parts(start.unitary, step)
        tilted = start.unitary + tilt
        return self.at(_orthonormalized(tilted + tilted @ turn))

    def preconditioner(self, at: Position, iteration: int) -> Callable[[Array], Array]:
        """Turns have a stiffness for each hop; tilts, that of the shortest wave on the mesh."""
        (spread_now, tail), gauge = at.about, at.unitary
        neighbours = self.problem.overlaps.neighbours
        if iteration == 0 or self._stiffness is None:
            self._stiffness = stiffness(
                self.mesh, neighbours, self.centres, spread_now / len(self.centres)
            )
            self._stiffness *= self.mesh.size / spread_now
            if self.hops is not None:
                self._stiffness += 2 * _HOP_WEIGHT / tail * self._gaps_squared(gauge) * self.hops**2
        softness, tilting = 1 / self._stiffness, spread_now / (4 * abs(neighbours.weights).sum())

        def guess(gradient: Array) -> Array:
            turn, tilt = self._parts(gauge, gradient / self.shares)
            return self.symmetry.symmetrized(
                gauge @ self._filtered(turn, softness) + tilting * tilt
            )

        return guess

    def _gaps_squared(self, gauge: Array) -> float:
        """A turn changes H by its commutator, so the differences of energies set its stiffness."""
        levels = np.linalg.eigvalsh(subspace_hamiltonian(self.energies[..., 0], gauge))[:, :, None]
        weights = self.problem.window.weights(levels, _SOFTNESS) + _FLOOR
        return float(((levels - levels.swapaxes(1, 2)) ** 2 * weights * self.shares).sum(0).mean())

    def recentre(self, gauge: Array, with_hops: bool) -> None:
        problem, whole = self.problem, self.symmetry.whole_gauge(gauge)
        if problem.anchors is None:
            self.centres = spread(problem.overlaps.rotated(whole), self.centres).centres
        if with_hops:
            model = TightBinding(problem.lattice, self.mesh, np.zeros(0), self.centres)
            self.hops = np.minimum(model.reach, 1) ** _HOP_POWER


def _orthonormalized(gauge: Array) -> Array:
    """The polar factor. Near it, Newton and Schulz's products are quicker than the SVD."""
    identity = np.eye(gauge.shape[2])
    while True:
        excess = adjoint(gauge) @ gauge - identity
        error = np.sqrt(abs2(excess).sum((1, 2)).max())
        if error > 0.9:
            return polar(gauge)
        gauge = gauge - gauge @ (excess / 2)
        if error < 1e-6:
            return gauge


def with_frozen_states(gauge: Array, frozen: Array) -> Array:
    """The gauge nearest this one, (K, n_b, n), whose subspace holds the states `frozen` (K, n_b).

    The orbitals first serve those states; what is left of them gives the others.
    """
    held = gauge * frozen[:, :, None]
    _, _, right = np.linalg.svd(held, full_matrices=False)
    taken = np.arange(gauge.shape[2]) < frozen.sum(1, keepdims=True)
    turned = gauge @ adjoint(right)
    return polar(turned * (frozen[:, :, None] == taken[:, None, :])) @ right


def refine(problem: Problem, start: Array, centres: Array) -> tuple[Array, Array, int]:
    """From a gauge (N, n_b, n) whose orbitals lie near `centres`: the gauge, centres and steps."""
    landscape, symmetry = Landscape(problem, centres), problem.symmetry
    gauge = symmetry.symmetrized(start[symmetry.points])
    gauge = (
        polar(gauge)
        if problem.frozen is None
        else with_frozen_states(gauge, landscape.frozen[..., 0])
    )
    stages = [(_SPREAD_STEPS, False)]
    if (
        problem.frozen is None
        or gauge.shape[1] == gauge.shape[2]
        or not landscape.mesh.periodic.any()
    ):
        stages = [(sum(_HOP_STEPS), False)] * 3  # short hops would gain nothing
    else:
        stages += [(steps, True) for steps in _HOP_STEPS]
    total = sum(steps for steps, _ in stages)
    report, taken = begin("refining", total), 0

    def on_step() -> None:
        nonlocal taken
        taken += 1
        report(taken, total)

    for steps, with_hops in stages:
        landscape.recentre(gauge, with_hops)
        gauge = descend(landscape, landscape.at(gauge), lambda _: _SETTLED, steps, on_step)[
            0
        ].unitary
    whole = symmetry.whole_gauge(gauge)
    if problem.frozen is not None:  # the symmetry of the states is only as exact as they are
        whole = with_frozen_states(whole, problem.frozen.holds(problem.energies))
    return whole, landscape.centres, taken

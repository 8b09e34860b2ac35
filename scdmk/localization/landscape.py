"""What a refinement lowers, as a function of subspace and gauge.

The frozen states stay in the subspace exactly. The function is log Ω, and with the hops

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
from scdmk.core.parallel import in_blocks, map_blocks
from scdmk.core.units import EV_PER_HARTREE
from scdmk.localization.descent import Position
from scdmk.localization.gauge import subspace_hamiltonian
from scdmk.localization.gauge_symmetry import GaugeSymmetry
from scdmk.localization.minimization import stiffness

_HOP_WEIGHT = 0.8  # λ
_FIRST_ORDER = 0.8  # a
_HOP_POWER = 5  # of a hop's length, in D
_FLOOR = 0.002  # added to P, so that states outside the window count a little
_SOFTNESS = 2 / EV_PER_HARTREE  # of P's edge
_Slope = Callable[[slice, float], Array]
"""N times a derivative, at a block of k-points and times a factor."""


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


@dataclass(frozen=True, eq=False)
class _About:
    spread: float
    tail: float
    free: Array
    """(I, n, n) projects on the combinations of orbitals that hold no frozen state."""


class Landscape:
    """Gauges are (I, n_b, n), at the irreducible points."""

    def __init__(self, problem: Problem, centres: Array) -> None:
        self.problem, self.symmetry, self.centres = problem, problem.symmetry, centres
        overlaps, points = problem.overlaps, problem.symmetry.points
        forward, (_, bands) = overlaps.neighbours.steps, problem.energies.shape
        self.mesh, self.shares = overlaps.kmesh, problem.symmetry.shares[:, None, None]
        self.targets, _ = self.mesh.hop(points, np.vstack([forward, -forward]))
        self.matrices = in_blocks(
            lambda ks: self.symmetry.on_images(overlaps.both_ways(points[ks]), self.targets[ks]),
            (*self.targets.shape, bands, bands),
        )
        self.energies = problem.energies[points, :, None]
        self.frozen = (problem.frozen or Window()).holds(self.energies)
        self.weights = problem.window.weights(self.energies, _SOFTNESS)
        self.hops: Array | None = None
        self._softness: Array | None = None
        self._moved = np.empty((2 * len(forward), len(points), bands, len(centres)), complex)
        self._square = len(points), len(centres), len(centres)

    def at(self, gauge: Array) -> Position:
        spread_now, spread_slope = self._spread(gauge)
        tail, tail_slope = (1.0, None) if self.hops is None else self._tail(gauge, self.hops)

        def slope_at(ks: slice) -> Array:
            slope = spread_slope(ks, 1 / spread_now)
            return slope if tail_slope is None else slope + tail_slope(ks, _HOP_WEIGHT / tail)

        slope = self.symmetry.symmetrized(in_blocks(slope_at, gauge.shape))
        free = np.empty(self._square, complex)

        def gradient_at(ks: slice) -> Array:
            free[ks] = np.eye(gauge.shape[2]) - adjoint(gauge[ks]) @ (gauge[ks] * self.frozen[ks])
            turn, tilt = self._parts(gauge, free, ks, slope[ks])
            return (gauge[ks] @ turn + tilt) * self.shares[ks]

        value = np.log(spread_now) + _HOP_WEIGHT * np.log(tail)
        gradient = in_blocks(gradient_at, gauge.shape)
        return Position(gauge, value, gradient, _About(spread_now, tail, free))

    def _spread(self, gauge: Array) -> tuple[float, _Slope]:
        """Σ w_b (1 − |mean M_nn|²), as `smooth_spread`."""
        images, neighbours = self.symmetry.images(gauge), self.problem.overlaps.neighbours

        def diagonals(ks: slice) -> Array:
            kets = images.take(self.targets[ks], 0)
            moved = self._moved[:, ks]
            np.matmul(self.matrices[ks], kets, out=moved.swapaxes(0, 1))
            bras = gauge[ks].conj() * self.shares[ks]
            return np.stack([(bras * one).sum(0).sum(0) for one in moved])

        forward, backward = np.split(np.sum(map_blocks(diagonals, gauge.shape), 0), 2)
        means = (forward + backward.conj()) / 2
        if self.problem.anchors is None:
            pull, losses = means.conj(), 1 - abs2(means)
        else:
            pull = np.exp(1j * neighbours.vectors @ self.problem.anchors.T)
            losses = 2 * (1 - (pull * means).real)
        pull = -4 * neighbours.weights[:, None] * pull
        pulls = np.tile(np.vstack([pull, pull.conj()])[:, None], (1, gauge.shape[1], 1))

        def slope(ks: slice, factor: float) -> Array:
            total = self._moved[0, ks] * (factor * pulls[0])
            for index in range(1, len(pulls)):
                total += self._moved[index, ks] * (factor * pulls[index])
            return total

        return max(float(2 * neighbours.weights @ losses.sum(1)), 1e-12), slope

    def _tail(self, gauge: Array, hops: Array) -> tuple[float, _Slope]:
        """T."""
        a, floor = _FIRST_ORDER, _FLOOR * np.eye(gauge.shape[2])
        hamiltonian = in_blocks(
            lambda ks: subspace_hamiltonian(self.energies[ks, :, 0], gauge[ks]), self._square
        )
        far, once = self._filtered(hamiltonian, hops), np.empty(self._square, complex)

        def felt_at(ks: slice) -> Array:
            window = adjoint(gauge[ks]) @ (self.weights[ks] * gauge[ks]) + floor
            once[ks] = window @ far[ks]
            return (1 - a) / 2 * (once[ks] + adjoint(once[ks])) + a * (once[ks] @ window)

        felt = in_blocks(felt_at, self._square)
        felt_far = self._filtered(felt, hops)

        def slope(ks: slice, factor: float) -> Array:
            of_window = gauge[ks] @ (far[ks] @ ((1 - a) / 2 * far[ks] + a * once[ks]))
            of_window *= 4 * factor * self.weights[ks]
            return of_window + 4 * factor * self.energies[ks] * (gauge[ks] @ felt_far[ks])

        return float(np.vdot(far * self.shares, felt).real) + 1e-24, slope

    def _filtered(self, matrices: Array, factors: Array, sign: int = 1) -> Array:
        """Matrices (I, n, n) with A* = sign × A, with each hop times its factor (*mesh, n, n)."""
        whole = self.symmetry.whole_operator(matrices)
        rows, columns = np.triu_indices(matrices.shape[1])

        def transform(part: slice) -> Array:
            m, n = rows[part], columns[part]
            return self.mesh.filtered(whole[:, m, n], factors[..., m, n])[self.symmetry.points].T

        upper = in_blocks(transform, (len(rows), len(matrices))).T
        result = np.empty_like(matrices)
        result[:, columns, rows], result[:, rows, columns] = sign * upper.conj(), upper
        return result

    def _parts(self, gauge: Array, free: Array, ks: slice, change: Array) -> tuple[Array, Array]:
        """A turn within the subspace, and a tilt of it that moves no frozen state."""
        within = adjoint(gauge[ks]) @ change
        turn = (within - adjoint(within)) / 2
        if self.problem.frozen is None:
            return turn, 0 * change
        tilt = (change - gauge[ks] @ within) @ free[ks]
        tilt *= ~self.frozen[ks]
        return turn, tilt

    def moved(self, start: Position, step: Array) -> Position:
        def stepped(ks: slice) -> Array:
            turn, tilt = self._parts(start.unitary, start.about.free, ks, step[ks])
            tilted = start.unitary[ks] + tilt
            return _orthonormalized(tilted + tilted @ turn)

        return self.at(in_blocks(stepped, step.shape))

    def preconditioner(self, at: Position, iteration: int) -> Callable[[Array], Array]:
        """Turns have a stiffness for each hop; tilts, that of the shortest wave on the mesh."""
        about, gauge = at.about, at.unitary
        if iteration == 0 or self._softness is None:
            self._softness = 1 / self._stiffness(at)
        softness = self._softness
        tilting = about.spread / (4 * abs(self.problem.overlaps.neighbours.weights).sum())

        def guess(gradient: Array) -> Array:
            tilts = np.empty_like(gradient)

            def split(ks: slice) -> Array:
                turn, tilts[ks] = self._parts(
                    gauge, about.free, ks, gradient[ks] * (1 / self.shares[ks])
                )
                return turn

            turns = self._filtered(in_blocks(split, self._square), softness, sign=-1)
            return self.symmetry.symmetrized(
                in_blocks(lambda ks: gauge[ks] @ turns[ks] + tilting * tilts[ks], gauge.shape)
            )

        return guess

    def _stiffness(self, at: Position) -> Array:
        about, neighbours = at.about, self.problem.overlaps.neighbours
        total = stiffness(self.mesh, neighbours, self.centres, about.spread / len(self.centres))
        total *= self.mesh.size / about.spread
        if self.hops is not None:
            total += 2 * _HOP_WEIGHT / about.tail * self._gaps_squared(at.unitary) * self.hops**2
        return total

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

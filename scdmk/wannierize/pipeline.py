"""Takes the steps of a plan."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.linalg import polar
from scdmk.core.parallel import serial_blas
from scdmk.core.window import Window
from scdmk.optimize.manifold import Roles
from scdmk.optimize.minimization import minimize_spread
from scdmk.optimize.refinement import Problem, refine
from scdmk.overlaps.matrices import Overlaps, best_overlaps
from scdmk.overlaps.spread import Spread, spread
from scdmk.scdm.atomic.projections import basis_of
from scdmk.scdm.auto import Chooser
from scdmk.scdm.gauge import Gauge
from scdmk.scdm.method import find_gauge
from scdmk.scdm.selection import Selector
from scdmk.scdm.weight_search import WeightSearch
from scdmk.symmetry.gauge import GaugeSymmetry, atomic_symmetry, real_orbitals
from scdmk.symmetry.stand_ins import with_stand_ins
from scdmk.wannierize.plan import OverlapKind, Plan, Route, Step
from scdmk.wannierize.result import Localization
from scdmk.wannierize.start import perturbed, starting_gauge


def run_plan(
    plan: Plan, overlaps: Overlaps | None = None, scdm: Gauge | None = None
) -> Localization:
    """`overlaps` are those of the file that the request names, if it does.

    `scdm` is the result of `first_gauge`, if the caller has it already.
    """
    if overlaps is None and plan.overlaps is not OverlapKind.NONE:
        overlaps = best_overlaps(plan.states)
    scdm = scdm or first_gauge(plan, overlaps)
    work = _Work(plan, overlaps, scdm)
    actions = {
        Step.SYMMETRIZE: work.symmetrize,
        Step.REFINE: work.refine,
        Step.MINIMIZE: work.minimize,
        Step.MINIMIZE_ON_ATOMS: work.minimize_on_atoms,
    }
    for step in plan.steps[1:]:
        with serial_blas():
            actions[step]()
    return work.result()


def first_gauge(plan: Plan, overlaps: Overlaps | None = None) -> Gauge:
    """The step SELECT: the columns, and their gauge. Overlaps are computed if it needs them."""
    states, request = plan.states, plan.request
    selector = Selector(states, plan.num_wann, request.supercell, plan.shells, plan.projections)
    match plan.route:
        case Route.ISOLATED:
            return find_gauge(selector, plan.rule, None, overlaps)
        case Route.GIVEN_WEIGHTS:
            return find_gauge(selector, plan.rule, plan.weights[0], overlaps)
        case Route.SEARCHED_WEIGHTS:
            assert plan.keep_below is not None
            chooser = Chooser(selector, overlaps)
            search = WeightSearch(chooser, request.weights, plan.keep_below, request.band_tolerance)
            with serial_blas():
                return search.best(plan.rule)
        case Route.REFINEMENT:
            with serial_blas():
                return starting_gauge(plan, selector, overlaps or best_overlaps(states))


class _Work:
    """A gauge on its way through the later steps."""

    def __init__(self, plan: Plan, overlaps: Overlaps | None, scdm: Gauge) -> None:
        self.plan = plan
        self.states = plan.states
        self.overlaps = overlaps
        self.scdm = scdm
        self.points = scdm.columns.points @ plan.states.lattice.vectors
        self.iterations: int | None = None
        self.converged: bool | None = None
        self.stand_ins = 0
        self._start_from(scdm.unitary)

    def _start_from(self, unitary: Array) -> None:
        self.unitary = unitary
        self.first_spread = self.spread = self._spread_near(self.points)

    def _spread_near(self, guides: Array) -> Spread | None:
        if self.overlaps is None:
            return None
        return spread(self.overlaps.rotated(self.unitary), guides)

    @cached_property
    def symmetry(self) -> GaugeSymmetry:
        """Atomic orbitals keep all the symmetry that they have. Other orbitals stay real."""
        plan, states = self.plan, self.states
        frozen = np.zeros((states.kmesh.size, states.n_bands), bool)
        if plan.roles is not None:
            frozen = plan.roles.frozen
        if plan.shells:
            return atomic_symmetry(states, basis_of(plan.shells), frozen)
        return real_orbitals(states, frozen, plan.num_wann)

    def symmetrize(self) -> None:
        """The last bands may cut a degenerate level, and so break the symmetry a little."""
        averaged = self.symmetry.symmetrized(self.unitary[self.symmetry.points])
        if self.plan.route is Route.REFINEMENT:
            assert self.plan.roles is not None and self.states.energies is not None
            roles = self.plan.roles[self.symmetry.points]
            energies = self.states.energies[self.symmetry.points]
            averaged = averaged * ~roles.left_out[:, :, None]
            self.symmetry, averaged, self.stand_ins = with_stand_ins(
                self.symmetry, averaged, energies, ~(roles.frozen | roles.left_out)
            )
        self._start_from(self.symmetry.whole_gauge(polar(averaged)))

    def refine(self) -> None:
        assert self.plan.windows is not None
        start = self.unitary if self.plan.shells else perturbed(self.states, self.scdm)
        self._descend(start, self.plan.roles, self.plan.windows.target)

    def minimize_on_atoms(self) -> None:
        self._descend(self.unitary, None, Window())

    def _descend(self, start: Array, roles: Roles | None, target: Window) -> None:
        assert self.overlaps is not None and self.spread is not None
        states = self.states
        energies = np.zeros(start.shape[:2]) if states.energies is None else states.energies
        anchors = self.points if self.plan.shells else None
        problem = Problem(
            states.lattice, self.overlaps, energies, roles, target, self.symmetry, anchors
        )
        guides = self.spread.centres if anchors is None else anchors
        refined = refine(problem, start, guides)
        self.unitary = refined.gauge
        self.spread = self._spread_near(refined.centres)
        self.iterations = (self.iterations or 0) + refined.iterations
        self.converged = refined.converged and self.converged is not False

    def minimize(self) -> None:
        assert self.overlaps is not None and self.spread is not None
        least = minimize_spread(
            self.states, self.overlaps, self.scdm.columns, self.unitary, self.spread
        )
        self.unitary = least.unitary
        self.spread = least.spread
        self.iterations = (self.iterations or 0) + least.iterations
        self.converged = self.converged is not False  # the minimiser raises if it does not

    def result(self) -> Localization:
        plan = self.plan
        result = Localization(
            states=self.states,
            route=plan.route,
            selection=plan.selection,
            scdm=self.scdm,
            unitary=self.unitary,
            iterations=self.iterations,
            converged=self.converged,
            stand_ins=self.stand_ins,
            own=plan.own,
            window=plan.windows.exact if plan.windows else None,
            keep_below=plan.keep_below,
        )
        if plan.overlaps is not OverlapKind.EXACT:
            return replace(result, approximate=self.spread)
        return replace(
            result, overlaps=self.overlaps, scdm_spread=self.first_spread, spread=self.spread
        )

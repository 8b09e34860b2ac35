"""Takes the steps of a plan."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.linalg import polar
from scdmk.core.parallel import serial_blas
from scdmk.core.window import Window
from scdmk.optimize.manifold import Roles, with_frozen_states
from scdmk.optimize.minimization import minimize_spread
from scdmk.optimize.refinement import Problem, refine
from scdmk.overlaps.matrices import Overlaps, best_overlaps
from scdmk.overlaps.spread import spread
from scdmk.projections.projections import basis_of
from scdmk.scdm.gauge import Gauge
from scdmk.scdm.method import find_gauge
from scdmk.scdm.selection import PROJECTIONS, Selector
from scdmk.scdm.variants.auto import Chooser
from scdmk.scdm.variants.weight_search import WeightSearch
from scdmk.symmetry.gauge import GaugeSymmetry, atomic_symmetry, real_orbitals
from scdmk.symmetry.stand_ins import with_stand_ins
from scdmk.wannierize.mirror import mirrored_gauge
from scdmk.wannierize.plan import Mirror, OverlapKind, Plan, Route, Step, Work
from scdmk.wannierize.projected import projected_start
from scdmk.wannierize.start import perturbed, starting_gauge

_DONE: WeakKeyDictionary[Plan, Work] = WeakKeyDictionary()
"""The work of spin up, which spin down may ask for again."""


def take_steps(plan: Plan, scdm: Gauge | None = None) -> Work:
    """`scdm` is the result of `first_gauge`, if the caller has it already."""
    if plan.mirror is not None:
        return _mirrored(plan, plan.mirror)
    work = plan.trial or _selected(plan, scdm)
    for step in plan.steps[work.steps_taken :]:
        with serial_blas():
            work = replace(_ACTIONS[step](plan, work), steps_taken=work.steps_taken + 1)
    if plan.states.origin.spin == "up":
        _DONE[plan] = work
    return work


def _mirrored(plan: Plan, mirror: Mirror) -> Work:
    up, own = _DONE.get(mirror.plan) or take_steps(mirror.plan), _selected(plan, None)
    with serial_blas():
        unitary = mirrored_gauge(mirror, plan.states, up.unitary)
        if plan.route is Route.REFINEMENT:  # the run's two spins agree only as far as it converged
            unitary = with_frozen_states(unitary, plan.refinement.roles)
    ended = _started(plan, replace(up, scdm=own.scdm, overlaps=own.overlaps, unitary=unitary))
    return replace(ended, first_spread=up.first_spread)


def _selected(plan: Plan, scdm: Gauge | None) -> Work:
    overlaps = plan.given_overlaps
    if overlaps is None and plan.overlaps is not OverlapKind.NONE:
        overlaps = best_overlaps(plan.states)
    with serial_blas():
        symmetry = _symmetry(plan) if plan.shells and plan.mirror is None else None
    scdm = scdm or first_gauge(plan, overlaps, symmetry)
    work = Work(scdm=scdm, unitary=scdm.unitary, overlaps=overlaps, symmetry=symmetry)
    return work if plan.shells else _started(plan, work)  # else the next step measures it


def first_gauge(
    plan: Plan, overlaps: Overlaps | None = None, symmetry: GaugeSymmetry | None = None
) -> Gauge:
    """The step SELECT: the columns, and their gauge. Overlaps are computed if it needs them."""
    states, request = plan.states, plan.request
    if plan.rule == PROJECTIONS:
        return projected_start(plan, overlaps or best_overlaps(states))
    selector = Selector(states, plan.num_wann, request.supercell, plan.shells, plan.projections)
    match plan.route:
        case Route.ISOLATED | Route.GIVEN_WEIGHTS:
            return find_gauge(selector, plan.rule, request.given_weights, overlaps)
        case Route.SEARCHED_WEIGHTS:
            chooser = Chooser(selector, overlaps)
            search = WeightSearch(chooser, request.weights, plan.keep_below, request.band_tolerance)
            with serial_blas():
                return search.best(plan.rule)
        case Route.REFINEMENT:
            with serial_blas():
                return starting_gauge(plan, selector, overlaps or best_overlaps(states), symmetry)


def _points(plan: Plan, work: Work) -> Array:
    return work.scdm.columns.points @ plan.states.lattice.vectors


def _started(plan: Plan, work: Work) -> Work:
    """With the spread of its gauge as the first one."""
    if work.overlaps is None:
        return work
    rotated = work.overlaps.rotated(work.unitary)
    first = spread(rotated, _points(plan, work))
    return replace(work, first_spread=first, spread=first, rotated=rotated)


def _symmetry(plan: Plan) -> GaugeSymmetry:
    """Atomic orbitals keep all the symmetry that they have. Other orbitals stay real."""
    states = plan.states
    if plan.symmetry is not None:
        return plan.symmetry
    frozen = np.zeros((states.kmesh.size, states.n_bands), bool)
    if plan.windows is not None:
        frozen = plan.windows.roles.frozen
    if plan.shells:
        return atomic_symmetry(states, basis_of(plan.shells), frozen)
    return real_orbitals(states, frozen, plan.num_wann)


def _symmetrize(plan: Plan, work: Work) -> Work:
    """The last bands may cut a degenerate level, and so break the symmetry a little."""
    symmetry, stand_ins = work.symmetry or _symmetry(plan), 0
    averaged = symmetry.symmetrized(work.unitary[symmetry.points])
    if plan.route is Route.REFINEMENT:
        roles = plan.refinement.roles[symmetry.points]
        averaged = averaged * ~roles.left_out[:, :, None]
        energies, free = plan.states.energies[symmetry.points], ~(roles.frozen | roles.left_out)
        symmetry, averaged, stand_ins = with_stand_ins(symmetry, averaged, energies, free)
    unitary = symmetry.whole_gauge(polar(averaged))
    return _started(plan, replace(work, unitary=unitary, symmetry=symmetry, stand_ins=stand_ins))


def _refine(plan: Plan, work: Work) -> Work:
    if not plan.shells:
        work = replace(work, unitary=perturbed(plan.states, work.scdm))
    return _descend(plan, work, plan.refinement.roles, plan.refinement.target)


def _minimize_on_atoms(plan: Plan, work: Work) -> Work:
    return _descend(plan, work, None, Window())


def _descend(plan: Plan, work: Work, roles: Roles | None, target: Window) -> Work:
    assert work.overlaps is not None and work.spread is not None
    states, symmetry = plan.states, work.symmetry or _symmetry(plan)
    energies = states.energies if states.has_energies else np.zeros(work.unitary.shape[:2])
    anchors = _points(plan, work) if plan.shells else None
    problem = Problem(
        states.lattice, work.overlaps, energies, roles, target, symmetry, anchors, plan.pace
    )
    refined = refine(problem, work.unitary, work.spread.centres if anchors is None else anchors)
    return _after(work, refined.gauge, refined.centres, refined.iterations, refined.converged)


def _minimize(plan: Plan, work: Work) -> Work:
    assert work.overlaps is not None and work.spread is not None
    least = minimize_spread(
        plan.states, work.overlaps, work.scdm.columns, work.unitary, work.spread
    )
    if work.symmetry is not None and not work.symmetry.is_kept_by(least.unitary):
        unlabelled = replace(work.scdm.columns, shells=())
        work = replace(work, scdm=replace(work.scdm, columns=unlabelled), symmetry=None)
    return _after(work, least.unitary, least.spread.centres, least.iterations, converged=True)


def _after(work: Work, unitary: Array, centres: Array, iterations: int, converged: bool) -> Work:
    assert work.overlaps is not None
    rotated = work.overlaps.rotated(unitary)
    iterations += work.iterations or 0
    converged = converged and work.converged is not False
    return replace(
        work,
        unitary=unitary,
        rotated=rotated,
        spread=spread(rotated, centres),
        iterations=iterations,
        converged=converged,
    )


_ACTIONS = {
    Step.SYMMETRIZE: _symmetrize,
    Step.REFINE: _refine,
    Step.MINIMIZE: _minimize,
    Step.MINIMIZE_ON_ATOMS: _minimize_on_atoms,
}

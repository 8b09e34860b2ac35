"""The whole method: columns, their gauge, and what is asked beyond it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from scdmk.analysis.overlaps import Overlaps, compute_overlaps, orthonormalized_overlaps
from scdmk.analysis.spread import Spread, spread
from scdmk.analysis.window import Window
from scdmk.core.arrays import Array, polar
from scdmk.core.parallel import serial_blas
from scdmk.localization.gauge import Gauge
from scdmk.localization.gauge_symmetry import GaugeSymmetry, atomic_symmetry, real_orbitals
from scdmk.localization.landscape import Problem
from scdmk.localization.minimization import minimize_spread
from scdmk.localization.recipe import Recipe, find_gauge
from scdmk.localization.refinement import refine
from scdmk.localization.result import Localization
from scdmk.localization.scope import Scope
from scdmk.localization.settling import settled
from scdmk.localization.start import nudged, starting_gauge
from scdmk.states.bloch import BlochStates

OverlapSource = Callable[[BlochStates], Overlaps]
"""Gives another program's overlaps, once the bands are known."""


def first_gauge(
    states: BlochStates, recipe: Recipe, scope: Scope | None, overlaps: Overlaps | None = None
) -> Gauge:
    """That of the selected columns, for the results of `settled`."""
    if scope is None or scope.count == states.n_bands:
        return find_gauge(states, recipe, overlaps)
    with serial_blas():
        return starting_gauge(scope, recipe, overlaps or _own_overlaps(states))


def _own_overlaps(states: BlochStates) -> Overlaps:
    return (compute_overlaps if states.orthonormal else orthonormalized_overlaps)(states)


def _symmetry(states: BlochStates, scdm: Gauge, scope: Scope | None) -> GaugeSymmetry:
    """The gauge keeps all that atomic orbitals have; or else in a refinement, reality."""
    count, needed = scdm.unitary.shape[2], np.zeros(scdm.unitary.shape[:2], bool)
    if scope is not None and states.energies is not None:
        needed = scope.frozen.holds(states.energies)
    if scdm.columns.shells:
        return atomic_symmetry(states, scdm.columns.shells, needed, count)
    if scope is not None and count < states.n_bands:
        return real_orbitals(states, needed, count)
    return GaugeSymmetry(states.kmesh)


def localize_states(
    states: BlochStates,
    recipe: Recipe,
    given: OverlapSource | None = None,
    minimize: bool = False,
    scdm: Gauge | None = None,
) -> Localization:
    """`scdm` is the first gauge of this recipe, if the caller has it already."""
    return localize_settled(*settled(states, recipe), given, minimize, scdm)


def localize_settled(
    states: BlochStates,
    recipe: Recipe,
    scope: Scope | None,
    given: OverlapSource | None,
    minimize: bool,
    scdm: Gauge | None = None,
) -> Localization:
    exact = given is not None or states.orthonormal
    wanted = exact or scope or minimize or states.origin.stands_in
    overlaps = given(states) if given else _own_overlaps(states) if wanted else None
    scdm = scdm or first_gauge(states, recipe, scope, overlaps)
    with serial_blas():
        symmetry = _symmetry(states, scdm, scope)
    unitary, guides = scdm.unitary, scdm.columns.points @ states.lattice.vectors
    steps: list[int] = []
    if recipe.shells:  # the last bands may cut a level, and break the symmetry a little
        unitary = symmetry.whole_gauge(polar(symmetry.symmetrized(unitary[symmetry.points])))
    if overlaps is None:
        return Localization(states, recipe, scdm, unitary)

    def refined(start: Array, frozen: Window | None) -> tuple[Array, Spread]:
        anchors = guides if recipe.shells else None
        energies = np.zeros(start.shape[:2]) if states.energies is None else states.energies
        window = scope.window if scope else Window()
        problem = Problem(states.lattice, overlaps, energies, frozen, window, symmetry, anchors)
        with serial_blas():
            gauge, centres, taken = refine(problem, start, guides if recipe.shells else end.centres)
        steps.append(taken)
        return gauge, spread(overlaps.rotated(gauge), centres)

    start = end = spread(overlaps.rotated(unitary), guides)
    if scope is not None and scope.count < states.n_bands:
        unitary, end = refined(unitary if recipe.shells else nudged(states, scdm), scope.frozen)
    if minimize or (scope is not None and not steps):  # all that refines an isolated group
        if recipe.shells:
            unitary, end = refined(unitary, None)
        else:
            least = minimize_spread(states, overlaps, replace(scdm, unitary=unitary), end)
            unitary, end = least.unitary, least.spread
            steps.append(least.iterations)
    iterations = sum(steps) if steps else None
    result = Localization(states, recipe, scdm, unitary, iterations=iterations)
    if scope is not None:
        result = replace(result, window=scope.window, scope_notes=scope.notes)
    if not exact:
        return replace(result, approximate=end)
    return replace(result, overlaps=overlaps, scdm_spread=start, spread=end)

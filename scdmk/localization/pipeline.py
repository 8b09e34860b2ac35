"""The whole method: columns, their gauge, and what is asked beyond it."""

from collections.abc import Callable
from dataclasses import replace

from scdmk.analysis.overlaps import Overlaps, compute_overlaps, orthonormalized_overlaps
from scdmk.analysis.spread import spread
from scdmk.core.parallel import serial_blas
from scdmk.localization.gauge import Gauge
from scdmk.localization.gauge_symmetry import real_orbitals
from scdmk.localization.minimization import minimize_spread
from scdmk.localization.recipe import Recipe, find_gauge
from scdmk.localization.refinement import Problem, refine
from scdmk.localization.result import Localization
from scdmk.localization.scope import Scope, is_metal, scope_of
from scdmk.localization.start import nudged, starting_gauge
from scdmk.states.bloch import BlochStates

OverlapSource = Callable[[BlochStates], Overlaps]
"""Gives another program's overlaps, once the bands are known."""


def settled(states: BlochStates, recipe: Recipe) -> tuple[BlochStates, Recipe, Scope | None]:
    """The bands and the recipe with nothing left open. A metal with no options is refined."""
    if not (recipe.refines or (recipe.num_wann is None and is_metal(states))):
        recipe.check(states)
        return states, recipe, None
    scope = scope_of(states, replace(recipe, refine=True))
    return scope.states, replace(recipe, refine=True, num_wann=scope.count), scope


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


def localize_states(
    states: BlochStates,
    recipe: Recipe,
    given: OverlapSource | None = None,
    minimize: bool = False,
    scdm: Gauge | None = None,
) -> Localization:
    """`scdm` is the first gauge of this recipe, if the caller has it already."""
    states, recipe, scope = settled(states, recipe)
    exact = given is not None or states.orthonormal
    if not (exact or scope or minimize):
        scdm = scdm or first_gauge(states, recipe, scope)
        return Localization(states, recipe, scdm, scdm.unitary)
    overlaps = given(states) if given else _own_overlaps(states)
    scdm = scdm or first_gauge(states, recipe, scope, overlaps)
    unitary, guides, steps = scdm.unitary, scdm.columns.points @ states.lattice.vectors, []
    start = end = spread(overlaps.rotated(unitary), guides)
    if scope is not None and scope.count < states.n_bands:
        assert states.energies is not None
        with serial_blas():
            symmetry = real_orbitals(states, scope.frozen.holds(states.energies), scope.count)
            problem = Problem(
                states.lattice, overlaps, states.energies, scope.frozen, scope.window, symmetry
            )
            unitary, guides, taken = refine(problem, nudged(states, scdm), start.centres)
        end, steps = spread(overlaps.rotated(unitary), guides), [taken]
    if minimize or (scope is not None and not steps):  # all that refines an isolated group
        least = minimize_spread(states, overlaps, replace(scdm, unitary=unitary), end)
        unitary, end, steps = least.unitary, least.spread, [*steps, least.iterations]
    result = Localization(states, recipe, scdm, unitary, iterations=sum(steps) if steps else None)
    if scope is not None:
        result = replace(result, window=scope.window, scope_notes=scope.notes)
    if not exact:
        return replace(result, approximate=end)
    return replace(result, overlaps=overlaps, scdm_spread=start, spread=end)

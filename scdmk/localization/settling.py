"""From what a user asked to bands and a recipe with nothing left open."""

from dataclasses import replace

import numpy as np

from scdmk.analysis.window import REACH, Window, reference_energy
from scdmk.core.units import EV_PER_HARTREE
from scdmk.errors import InputError, LocalizationError
from scdmk.localization.atomic_orbitals import count_of, named_shells
from scdmk.localization.recipe import Recipe
from scdmk.localization.scope import MARGIN, Scope, default_top, is_metal, scope_of
from scdmk.localization.shell_choice import bands_of_shells, fitting_shells, window_of_shells
from scdmk.states.bloch import BlochStates

Settled = tuple[BlochStates, Recipe, Scope | None]
_BROAD = 8 / EV_PER_HARTREE


def settled(states: BlochStates, recipe: Recipe) -> Settled:
    """A metal with no options is refined."""
    if recipe.orbitals is not None:
        return _for_named_orbitals(states, recipe)
    refines = recipe.refines or (recipe.num_wann is None and is_metal(states))
    result = _refining(states, recipe) if refines else _direct(states, recipe)
    return _with_shells(result, recipe.num_wann is None) if recipe.selection == "atomic" else result


def _direct(states: BlochStates, recipe: Recipe) -> Settled:
    recipe.check(states)
    return states, recipe, None


def _refining(states: BlochStates, recipe: Recipe) -> Settled:
    scope = scope_of(states, replace(recipe, refine=True))
    return scope.states, replace(recipe, refine=True, num_wann=scope.count), scope


def _with_shells(result: Settled, count_is_ours: bool) -> Settled:
    """A number of orbitals that we chose may fall to that of whole shells, if the window fits."""
    states, recipe, scope = result
    count = least = recipe.num_wann or states.n_bands
    window = Window(high=reference_energy(states) or np.inf) if count < states.n_bands else Window()
    if scope is not None and states.energies is not None:
        window = scope.window
        least = int(window.holds(states.energies).sum(1).max()) if count_is_ours else count
    for size in range(count, least - 1, -1):
        if shells := fitting_shells(states, size, window):
            recipe = replace(recipe, shells=shells)
            if scope is None or size == count:
                return states, recipe, scope
            states, recipe, smaller = _refining(_as_named(states), replace(recipe, num_wann=size))
            return states, recipe, smaller and replace(smaller, notes=scope.notes)
    raise LocalizationError(
        f"no set of whole shells gives {count} orbitals for these bands, as when the orbitals are "
        "bonds; use the selection auto, or refine to take in more bands"
    )


def _as_named(states: BlochStates) -> BlochStates:
    return replace(states, origin=replace(states.origin, named_bands=True, default_bands=False))


def _for_named_orbitals(states: BlochStates, recipe: Recipe) -> Settled:
    """The bands follow from the orbitals. Unless they are as many, or weights are asked for,
    the orbitals are refined, as far as the states of the default window are theirs."""
    assert recipe.orbitals is not None
    shells = named_shells(states, recipe.orbitals)
    count = count_of(states, shells)
    if recipe.num_wann not in (None, count):
        raise InputError(
            f"the orbitals named are {count}, and num_wann is {recipe.num_wann}; leave it out"
        )
    if states.origin.default_bands and states.spectrum is not None:
        states = states.with_bands(np.arange(states.spectrum.shape[1]))
    if not states.origin.named_bands:
        states = bands_of_shells(states, shells)
    states, weighted = _as_named(states), recipe.mu is not None or recipe.keep_below is not None
    recipe = replace(recipe, selection="atomic", shells=shells, num_wann=count)
    if not recipe.refines and (weighted or count >= states.n_bands):
        return _direct(states, recipe)
    if recipe.window is not None or count >= states.n_bands or states.energies is None:
        return _refining(states, recipe)
    whole = Window(high=default_top(states, count, -np.inf))
    own = window_of_shells(states, shells, whole.widened(MARGIN))
    if (
        own is None
        or Window(own.low, min(own.high, whole.high)).holds(states.energies).sum(1).max() > count
    ):
        return _direct(states, replace(recipe, refine=False, mu=whole.high - REACH, sigma=_BROAD))
    low = own.low if np.isfinite(own.low) else None
    scope = scope_of(states, replace(recipe, window=(low, None)), own.high)
    return states, replace(recipe, refine=True), scope

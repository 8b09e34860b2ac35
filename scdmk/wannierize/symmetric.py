"""Chooses labelled orbitals that keep the crystal's symmetry, where the user has named none."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from scdmk.core.window import Window
from scdmk.errors import LocalizationError
from scdmk.scdm.atomic.choice import ShellChoice, is_valence
from scdmk.scdm.atomic.completion import TOLERATED, Completion, OrbitalSet
from scdmk.scdm.atomic.shells import Shell
from scdmk.states.bands import reference_energy
from scdmk.states.bloch import BlochStates
from scdmk.wannierize.draft import Draft
from scdmk.wannierize.request import Request
from scdmk.wannierize.windows import valence_count

_MOST_STARTS = 5
_MOST_FOR_EACH_BAND = 0.9


def with_whole_shells(draft: Draft) -> Draft:
    """For bands that are not disentangled."""
    states = draft.states
    window = Window()
    if draft.windows is not None:
        window = draft.windows.target
    elif draft.num_wann < states.n_bands:
        window = Window(high=reference_energy(states) or np.inf)
    if shells := ShellChoice(states, window).fitting(draft.num_wann):
        return replace(draft, shells=shells)
    raise LocalizationError(
        f"no set of whole shells gives {draft.num_wann} orbitals for these bands, as when the "
        "orbitals are bonds; use the selection auto, or refine to take in more bands"
    )


def with_symmetric_orbitals(draft: Draft, request: Request) -> Draft:
    """For a refinement: whole shells, and sites between the atoms for the states that they miss.

    The selection `auto` falls back on the grid's columns, with a note.
    """
    states = draft.states
    has_atoms = states.atoms is not None and states.lattice.dim == 3
    if request.selection == "auto" and not has_atoms:
        cause = "the source has no atoms"
    elif found := _symmetric_orbitals(draft, is_counted=request.num_wann is not None):
        return _with_set(draft, found)
    else:
        cause = "no set of whole shells and symmetric sites spans the states of the window"
        cure = "compute more bands"
        if request.num_wann is not None:
            cause += f" with {request.num_wann} orbitals"
            cure = "name the orbitals, or leave out num_wann"
        if request.selection == "atomic":
            raise LocalizationError(f"{cause}; use the selection auto, or {cure}")
        cause += f" (for one, {cure})"
    note = (
        f"{cause}, so the orbitals come from the selection volume: they have no labels, and may "
        "break the symmetry"
    )
    return replace(draft, notes=(*draft.notes, note))


def with_orbitals_of(draft: Draft, other: Draft) -> Draft | None:
    """With the other spin's orbitals, and more if it needs them."""
    assert draft.windows is not None and draft.roles is not None
    window = draft.windows.target
    choice = ShellChoice(draft.states, window, by_element=True)
    completion = Completion(choice, draft.roles.frozen, window)
    most = _most_orbitals(draft.states, other.num_wann)
    if other.num_wann >= draft.states.n_bands:
        return None
    found = completion.completed(completion.starting_from(other.shells), 1, most)
    return None if found is None else _with_set(draft, found)


def _most_orbitals(states: BlochStates, planned: int) -> int:
    """Whole shells and orbits come in steps, so they may take more of the bands than points do."""
    return max(planned, int(_MOST_FOR_EACH_BAND * states.n_bands))


def _with_set(draft: Draft, orbitals: OrbitalSet) -> Draft:
    orbitals = orbitals.in_order()
    return replace(
        draft, num_wann=orbitals.count, shells=orbitals.shells, projections=orbitals.values
    )


def _symmetric_orbitals(draft: Draft, is_counted: bool) -> OrbitalSet | None:
    assert draft.windows is not None and draft.roles is not None
    states, window = draft.states, draft.windows.target
    choice = ShellChoice(states, window, by_element=True)
    completion = Completion(choice, draft.roles.frozen, window)
    if not is_counted:
        most = _most_orbitals(states, draft.num_wann)
        starts = _starts(choice, min(valence_count(states), draft.num_wann))
        sets = (completion.completed(completion.starting_from(one), 1, most) for one in starts)
        return next(filter(None, sets), None)

    count = draft.num_wann
    found = []
    for shells in _starts(choice, count):
        start = completion.starting_from(shells)
        orbitals = completion.completed(start, count, count)
        if orbitals is start and all(is_valence(states, shell) for shell in shells):
            return orbitals
        if orbitals is not None:
            found.append(orbitals)
    ks = choice.ks
    return max(found, key=lambda one: round(completion.merit(one.values[ks], ks), 6), default=None)


def _starts(choice: ShellChoice, most: int) -> Iterator[list[Shell]]:
    """The largest sets of whole shells with up to `most` orbitals; and then none."""
    fitting = (choice.fitting(count, TOLERATED) for count in range(most, 0, -1))
    yield from itertools.islice(filter(None, fitting), _MOST_STARTS - 1)
    yield []

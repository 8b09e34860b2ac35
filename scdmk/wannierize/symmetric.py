"""Chooses labelled orbitals that keep the crystal's symmetry, where the user has named none."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from scdmk.core.tuning import (
    CRAMPED,
    FROZEN_MARGIN,
    LARGE_CELL,
    MOST_GROWTH,
    MOST_IN_WHOLE_SHELLS,
    MOST_WITH_ROOM,
    REACH_OF_METALS,
    SPANNED,
    TOLERATED,
)
from scdmk.core.window import Window
from scdmk.errors import LocalizationError
from scdmk.optimize.manifold import Roles
from scdmk.projections.choice import ShellChoice, is_open, is_valence
from scdmk.projections.completion import Completion, OrbitalSet, least_weights
from scdmk.projections.shells import Shell
from scdmk.states.bloch import BlochStates
from scdmk.states.filling import is_metal, reference_energy
from scdmk.wannierize.plan import Plan
from scdmk.wannierize.windows import valence_count

_MOST_STARTS = 5  # sets of shells that are completed


def with_whole_shells(draft: Plan) -> Plan:
    """For bands that are not disentangled."""
    states = draft.states
    window = Window()
    if draft.windows is not None:
        window = draft.windows.target
    elif draft.num_wann < states.n_bands:
        level = reference_energy(states)
        window = Window() if level is None else Window(high=level)
    if shells := ShellChoice(states, window).fitting(draft.num_wann):
        return replace(draft, shells=shells)
    raise LocalizationError(
        f"no set of whole shells gives {draft.num_wann} orbitals for these bands, as when the "
        "orbitals are bonds; use the selection auto, or refine to take in more bands"
    )


def with_symmetric_orbitals(draft: Plan) -> Plan:
    """For a refinement: whole shells, and sites between the atoms for the states that they miss.

    The selection `auto` falls back on the grid's columns, with a note.
    """
    states, request = draft.states, draft.request
    has_atoms = states.atoms is not None and states.lattice.dim == 3
    if request.selection == "auto" and not has_atoms:
        cause = "the source has no atoms"
    elif request.selection == "auto" and _is_cramped(draft):
        cause = "the run has too few empty bands for atomic orbitals"
    elif found := _symmetric_orbitals(draft, is_counted=request.num_wann is not None):
        return _with_set(_with_whole_margin(draft, found), found)
    else:
        cause = "no set of whole shells and symmetric sites spans the states of the window"
        cure = "compute more bands"
        if request.num_wann is not None:
            cause += f" with {request.num_wann} orbitals"
            cure = "name the orbitals, or leave out num_wann"
        if request.selection == "atomic":
            raise LocalizationError(f"{cause}; use the selection auto, or {cure}")
        cause += f" (for one, {cure})"
    points = "sampled points" if draft.num_wann >= LARGE_CELL else "the selection volume"
    note = (
        f"{cause}, so the orbitals come from {points}: they have no labels, and may "
        "break the symmetry"
    )
    return replace(draft, notes=(*draft.notes, note))


def _is_cramped(draft: Plan) -> bool:
    """Whether a large cell has hardly more bands than frozen states. A search for sites would then
    take minutes, and find none."""
    states, frozen = draft.states, draft.refinement.roles.frozen.sum(1).max()
    is_short = draft.request.num_wann is None and valence_count(states) > states.n_bands
    return bool(is_short and states.n_bands > LARGE_CELL / 2 and frozen > CRAMPED * states.n_bands)


def with_orbitals_of(draft: Plan, other: Plan) -> Plan | None:
    """With the other spin's orbitals, and more if it needs them."""
    window = draft.refinement.target
    choice = ShellChoice(draft.states, window, by_element=True)
    completion = Completion(choice, draft.refinement.roles.frozen, window)
    most = _most_orbitals(draft.states, other.num_wann)
    if other.num_wann >= draft.states.n_bands:
        return None
    found = completion.completed(completion.starting_from(other.shells), 1, most)
    return None if found is None else _with_set(draft, found)


def _most_orbitals(states: BlochStates, planned: int) -> int:
    """Whole shells and orbits come in steps, so they may take more of the bands than points do."""
    return max(planned, int(MOST_IN_WHOLE_SHELLS * states.n_bands))


def _with_set(draft: Plan, orbitals: OrbitalSet) -> Plan:
    orbitals = orbitals.in_order()
    return replace(
        draft,
        num_wann=orbitals.count,
        shells=orbitals.shells,
        projections=orbitals.values,
        trial=None,
    )


def _with_whole_margin(draft: Plan, orbitals: OrbitalSet) -> Plan:
    """Orbitals that were added may hold more of it than the first count could."""
    windows = draft.refinement
    frozen = windows.target.widened(FROZEN_MARGIN)
    if np.isfinite(frozen.low) or frozen.high == windows.frozen.high:
        return draft
    held = frozen.holds(draft.states.energies)
    if least_weights(orbitals.values, held).min() < SPANNED:
        return draft
    return replace(draft, windows=replace(windows, frozen=frozen, roles=Roles.freezing(held)))


def _symmetric_orbitals(draft: Plan, is_counted: bool) -> OrbitalSet | None:
    states, window = draft.states, draft.refinement.target
    choice = ShellChoice(states, window, by_element=True)
    completion = Completion(choice, draft.refinement.roles.frozen, window)
    if not is_counted:
        most = _most_orbitals(states, draft.num_wann)
        starts = list(_starts(choice, min(valence_count(states), draft.num_wann)))
        if np.isinf(window.low):  # if bands are short, an empty shell must give way to an open one
            starts.sort(key=lambda shells: -sum(is_open(states, shell) for shell in shells))
        sets = (completion.completed(completion.starting_from(one), 1, most) for one in starts)
        found = next(filter(None, sets), None)
        return None if found is None else _with_room_above(draft, choice, found)

    count = draft.num_wann
    fitting = []
    for shells in _starts(choice, count):
        start = completion.starting_from(shells)
        orbitals = completion.completed(start, count, count)
        if orbitals is start and all(is_valence(states, shell) for shell in shells):
            return orbitals
        if orbitals is not None:
            fitting.append(orbitals)
    ks = choice.ks
    return max(
        fitting, key=lambda one: round(completion.merit(one.values[ks], ks), 6), default=None
    )


def _with_room_above(draft: Plan, choice: ShellChoice, orbitals: OrbitalSet) -> OrbitalSet:
    """With a few more, if those span the states just above the window too.

    A state there that the orbitals lack crosses their own bands. The subspace must then turn
    sharply, which makes the hoppings long.
    """
    states, windows = draft.states, draft.refinement
    if np.isfinite(windows.target.low):
        return orbitals
    reach = REACH_OF_METALS if is_metal(states) else FROZEN_MARGIN
    wanted = windows.target.widened(reach).holds(states.energies)
    most = min(int(MOST_GROWTH * orbitals.count), int(MOST_WITH_ROOM * states.n_bands))
    if wanted.sum(1).max() > max(most, orbitals.count):
        return orbitals
    return Completion(choice, wanted, windows.target).completed(orbitals, 1, most) or orbitals


def _starts(choice: ShellChoice, most: int) -> Iterator[list[Shell]]:
    """The largest sets of whole shells with up to `most` orbitals; and then none."""
    fitting = (choice.fitting(count, TOLERATED) for count in range(most, 0, -1))
    yield from itertools.islice(filter(None, fitting), _MOST_STARTS - 1)
    yield []

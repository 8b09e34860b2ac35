"""Chooses labelled orbitals that keep the crystal's symmetry, where the user has named none."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from scdmk.core.units import EV_PER_HARTREE
from scdmk.core.window import Window
from scdmk.errors import LocalizationError
from scdmk.optimize.manifold import Roles
from scdmk.scdm.atomic.choice import ShellChoice, is_valence
from scdmk.scdm.atomic.completion import SPANNED, TOLERATED, Completion, OrbitalSet, least_weights
from scdmk.scdm.atomic.shells import Shell
from scdmk.scdm.selection import LARGE_CELL
from scdmk.states.bands import is_metal, reference_energy
from scdmk.states.bloch import BlochStates
from scdmk.wannierize.draft import Draft
from scdmk.wannierize.request import Request
from scdmk.wannierize.windows import FROZEN_MARGIN, valence_count

_MOST_STARTS = 5
_MOST_FOR_EACH_BAND = 0.9
_REACH_OF_METALS = 4 / EV_PER_HARTREE  # above the window
_MOST_GROWTH = 1.5  # of the number of orbitals, for the states up to there
_MOST_WITH_ROOM = 0.6  # for each band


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
        return _with_whole_margin(_with_set(draft, found))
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


def _with_whole_margin(draft: Draft) -> Draft:
    """Orbitals that were added may hold more of it than the first count could."""
    windows, energies = draft.windows, draft.states.energies
    assert windows is not None and energies is not None and draft.projections is not None
    frozen = windows.target.widened(FROZEN_MARGIN)
    if np.isfinite(frozen.low) or frozen.high == windows.frozen.high:
        return draft
    if least_weights(draft.projections, frozen.holds(energies)).min() < SPANNED:
        return draft
    return replace(
        draft, windows=replace(windows, frozen=frozen), roles=Roles.freezing(frozen.holds(energies))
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


def _with_room_above(draft: Draft, choice: ShellChoice, orbitals: OrbitalSet) -> OrbitalSet:
    """With a few more, if those span the states just above the window too.

    A state there that the orbitals lack crosses their own bands. The subspace must then turn
    sharply, which makes the hoppings long.
    """
    states, windows = draft.states, draft.windows
    assert windows is not None and states.energies is not None
    if np.isfinite(windows.target.low):
        return orbitals
    reach = _REACH_OF_METALS if is_metal(states) else FROZEN_MARGIN
    wanted = windows.target.widened(reach).holds(states.energies)
    most = min(int(_MOST_GROWTH * orbitals.count), int(_MOST_WITH_ROOM * states.n_bands))
    if wanted.sum(1).max() > max(most, orbitals.count):
        return orbitals
    return Completion(choice, wanted, windows.target).completed(orbitals, 1, most) or orbitals


def _starts(choice: ShellChoice, most: int) -> Iterator[list[Shell]]:
    """The largest sets of whole shells with up to `most` orbitals; and then none."""
    fitting = (choice.fitting(count, TOLERATED) for count in range(most, 0, -1))
    yield from itertools.islice(filter(None, fitting), _MOST_STARTS - 1)
    yield []

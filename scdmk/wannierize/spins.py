"""Both channels of a collinear run: plans that agree."""

from collections.abc import Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace

import numpy as np

from scdmk.core.elements import element
from scdmk.core.window import ABOVE_REFERENCE, Window
from scdmk.errors import InputError, LocalizationError
from scdmk.projections.names import labels_of
from scdmk.states.bloch import BlochStates
from scdmk.wannierize.plan import Plan, Route
from scdmk.wannierize.planning import make_plan
from scdmk.wannierize.request import Request
from scdmk.wannierize.symmetric import with_orbitals_of
from scdmk.wannierize.windows import room_for_orbitals, without_deep_bands


def make_plans(channels: Sequence[BlochStates], request: Request) -> list[Plan]:
    """For one channel, or for up and down: with the same orbitals, and one window."""
    if len(channels) == 2 and request.overlaps is not None:
        raise InputError("the overlaps are those of one spin; name it with --spin")
    if len(channels) == 1 or request.empty_bands:
        return [make_plan(states, request) for states in channels]
    is_open = not request.chooses_bands
    if is_open and any(states.occupied for states in channels) and all(map(_has_room, channels)):
        refining = replace(request, refine=True)  # since the filled bands of the two spins differ
        with suppress(LocalizationError):
            drafts = _matched_drafts(channels, refining)
            if are_alike(*drafts):
                return drafts

    if is_open and 0 in (counts := [states.occupied for states in channels]) and any(counts):
        # A spin with no electrons gets the bands that the other fills.
        request = replace(request, bands=f"1-{max(filter(None, counts))}")
    drafts = _matched_drafts(channels, request)
    if not are_alike(*drafts):
        note = (
            "the two spins have different orbitals, or unlabelled ones; for the same ones in both, "
            "name the orbitals, or compute more bands and leave the selection at auto"
        )
        drafts[0] = replace(drafts[0], notes=(*drafts[0].notes, note))
    return drafts


def _matched_drafts(channels: Sequence[BlochStates], request: Request) -> list[Plan]:
    drafts = [make_plan(states, request) for states in channels]
    tops = [draft.windows.target.high for draft in drafts if draft.windows]
    if len(tops) == 2 and tops[0] != tops[1]:
        # The lower top serves both, unless a spin has a Fermi level of its own that needs more.
        levels = [one.fermi_energy for one in channels if one.spin_electrons]
        own = [level for level in levels if level is not None]
        top = min(max(min(tops), max(own, default=-np.inf) + ABOVE_REFERENCE), max(tops))
        low, _ = request.window or (None, None)
        for index in np.flatnonzero(np.array(tops) != top).tolist():
            with suppress(LocalizationError) if top > tops[index] else nullcontext():
                moved = make_plan(channels[index], replace(request, window=(low, top)))
                drafts[index] = replace(moved, request=request)
    return _with_one_window(_with_same_orbitals(drafts, request))


def _has_room(states: BlochStates) -> bool:
    """Whether the run has known atoms, and enough empty bands to refine with."""
    if not states.origin.whole_run or states.atoms is None or states.fermi_energy is None:
        return False
    if "X" in map(element, states.atoms.symbols):
        return False
    whole = without_deep_bands(states, None, None)
    return room_for_orbitals(whole) > (states.occupied or 0) - int(whole.bands[0])


def are_alike(up: Plan, down: Plan) -> bool:
    if not up.shells or labels_of(up.states, up.shells) != labels_of(down.states, down.shells):
        return False
    places = [[shell.site.position for shell in draft.shells] for draft in (up, down)]
    return bool(np.allclose(places[0], places[1]))


def _with_same_orbitals(drafts: list[Plan], request: Request) -> list[Plan]:
    """Where each spin chose its own, each in turn takes on the other's."""
    up, down = drafts
    if request.orbitals or not all(one.shells and one.route is Route.REFINEMENT for one in drafts):
        return drafts
    if not are_alike(up, down):
        down = with_orbitals_of(down, up) or down
    if not are_alike(up, down):
        up = with_orbitals_of(up, down) or up
    is_obeyed = request.num_wann in (None, up.num_wann)
    return [up, down] if are_alike(up, down) and is_obeyed else drafts


def _with_one_window(drafts: list[Plan]) -> list[Plan]:
    """From the lowest state of either spin, unless something bounds the window from below."""
    lows, bounds, highs = [], [], []
    for draft in drafts:
        if draft.windows is None or not draft.states.has_energies:
            return drafts
        exact = draft.windows.exact
        highs.append(exact.high)
        lows.append(exact.low if np.isfinite(exact.low) else float(draft.states.energies.min()))
        if np.isfinite(exact.low) and draft.windows.own is None:
            bounds.append(exact.low)
    common = Window(max(bounds, default=min(lows)), min(highs))
    return [
        replace(one, windows=replace(one.windows, exact=common)) for one in drafts if one.windows
    ]

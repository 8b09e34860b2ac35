"""Both channels of a collinear run: plans that agree, and the moments of the atoms."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from scdmk.core.arrays import Array, abs2
from scdmk.core.elements import element
from scdmk.core.window import Window
from scdmk.errors import InputError, LocalizationError
from scdmk.scdm.atomic.names import labels_of
from scdmk.states.bloch import BlochStates
from scdmk.wannierize.draft import Draft
from scdmk.wannierize.plan import Plan, Route
from scdmk.wannierize.planning import make_draft, make_plan, plan_of
from scdmk.wannierize.request import Request
from scdmk.wannierize.result import Localization
from scdmk.wannierize.symmetric import with_orbitals_of
from scdmk.wannierize.windows import room_for_orbitals, without_deep_bands


def make_plans(channels: Sequence[BlochStates], request: Request) -> list[Plan]:
    """For one channel, or for up and down: with the same orbitals, and one window."""
    if len(channels) == 1:
        return [make_plan(channels[0], request)]
    if request.overlaps is not None:
        raise InputError("the overlaps are those of one spin; name it with --spin")
    is_open = not request.refines and not request.given & {"bands", "num_wann", "orbitals"}
    if is_open and any(states.occupied for states in channels) and all(map(_has_room, channels)):
        refining = replace(request, refine=True)  # since the filled bands of the two spins differ
        with suppress(LocalizationError):
            drafts = _matched_drafts(channels, refining)
            if _are_alike(*drafts):
                return [plan_of(draft, refining) for draft in drafts]

    drafts = _matched_drafts(channels, request)
    if not _are_alike(*drafts):
        note = (
            "the two spins have different orbitals, or unlabelled ones; for the same ones in both, "
            "name the orbitals, or compute more bands and leave the selection at auto"
        )
        drafts[0] = replace(drafts[0], notes=(*drafts[0].notes, note))
    return [plan_of(draft, request) for draft in drafts]


def _matched_drafts(channels: Sequence[BlochStates], request: Request) -> list[Draft]:
    drafts = [make_draft(states, request) for states in channels]
    tops = [draft.windows.target.high for draft in drafts if draft.windows]
    if len(tops) == 2 and tops[0] != tops[1]:
        low, _ = request.window or (None, None)
        drafts = _up_to(min(tops), low, drafts, channels, request)
    return _with_one_window(_with_same_orbitals(drafts, request))


def _has_room(states: BlochStates) -> bool:
    """Whether the run has known atoms, and enough empty bands to refine with."""
    if not states.origin.whole_run or states.atoms is None or states.fermi_energy is None:
        return False
    if "X" in map(element, states.atoms.symbols):
        return False
    whole = without_deep_bands(states, None, None)
    return room_for_orbitals(whole) > (states.occupied or 0) - int(whole.bands[0])


def _up_to(
    top: float,
    low: float | None,
    drafts: list[Draft],
    channels: Sequence[BlochStates],
    request: Request,
) -> list[Draft]:
    lowered = replace(request, window=(low, top))
    return [
        draft if draft.windows and draft.windows.target.high == top else make_draft(states, lowered)
        for draft, states in zip(drafts, channels, strict=True)
    ]


def _are_alike(up: Draft, down: Draft) -> bool:
    if not up.shells or labels_of(up.states, up.shells) != labels_of(down.states, down.shells):
        return False
    places = [[shell.site.position for shell in draft.shells] for draft in (up, down)]
    return bool(np.allclose(places[0], places[1]))


def _with_same_orbitals(drafts: list[Draft], request: Request) -> list[Draft]:
    """Where each spin chose its own, each in turn takes on the other's."""
    up, down = drafts
    if request.orbitals or not all(one.shells and one.route is Route.REFINEMENT for one in drafts):
        return drafts
    if not _are_alike(up, down):
        down = with_orbitals_of(down, up) or down
    if not _are_alike(up, down):
        up = with_orbitals_of(up, down) or up
    is_obeyed = request.num_wann in (None, up.num_wann)
    return [up, down] if _are_alike(up, down) and is_obeyed else drafts


def _with_one_window(drafts: list[Draft]) -> list[Draft]:
    """From the lowest state of either spin, unless something bounds the window from below."""
    lows, bounds, highs = [], [], []
    for draft in drafts:
        if draft.windows is None or draft.states.energies is None:
            return drafts
        exact = draft.windows.exact
        highs.append(exact.high)
        lows.append(exact.low if np.isfinite(exact.low) else float(draft.states.energies.min()))
        if np.isfinite(exact.low) and draft.own is None:
            bounds.append(exact.low)
    common = Window(max(bounds, default=min(lows)), min(highs))
    return [
        replace(one, windows=replace(one.windows, exact=common)) for one in drafts if one.windows
    ]


def atomic_moments(up: Localization, down: Localization) -> Array | None:
    """(atom,) the electrons in each atom's orbitals, up less down; in Bohr magnetons."""
    charges = [_atomic_charges(result) for result in (up, down)]
    if charges[0] is None or charges[1] is None:
        return None
    return charges[0] - charges[1]


def _atomic_charges(result: Localization) -> Array | None:
    """An orbital between atoms is shared among the nearest ones."""
    states = result.states
    if states.atoms is None or states.energies is None:
        return None
    if states.occupied is not None:
        filled = np.broadcast_to(states.bands < states.occupied, states.energies.shape)
    elif states.occupations is not None:
        filled = states.occupations[:, states.bands]
    elif states.fermi_energy is not None:
        filled = states.energies <= states.fermi_energy
    else:
        return None
    electrons = (filled[:, :, None] * abs2(result.unitary)).sum(1).mean(0)

    charges = np.zeros(len(states.atoms.symbols))
    for site, count in zip(result.sites, electrons, strict=True):
        nearest = states.atoms.nearest(states.lattice, site)
        np.add.at(charges, nearest, count / max(len(nearest), 1))
    return charges

"""From a request to a plan: every decision about bands, orbitals, windows and steps."""

from dataclasses import replace

import numpy as np

from scdmk.core.units import EV_PER_HARTREE
from scdmk.core.window import ABOVE_REFERENCE
from scdmk.errors import InputError, LocalizationError
from scdmk.scdm.selection import LARGE_CELL, local_supercell
from scdmk.scdm.weights import Weights
from scdmk.states.bands import describe_bands, is_metal, with_default_bands, with_named_bands
from scdmk.states.bloch import BlochStates
from scdmk.wannierize.draft import Draft, kept_energy, refined_draft, unrefined_draft
from scdmk.wannierize.named import named_draft
from scdmk.wannierize.pipeline import run_plan
from scdmk.wannierize.plan import OverlapKind, Plan, Route, Step
from scdmk.wannierize.request import Request
from scdmk.wannierize.semimetal import (
    interpolated_overlap,
    may_be_semimetal,
    overlap_at_listed_points,
)
from scdmk.wannierize.symmetric import with_symmetric_orbitals, with_whole_shells
from scdmk.wannierize.windows import valence_count

_BROAD = 8 / EV_PER_HARTREE  # σ of weights that need no search
_BELL_WIDTHS = np.array([3, 6, 12]) / EV_PER_HARTREE  # σ of the Gaussians that a start tries


def make_plan(states: BlochStates, request: Request) -> Plan:
    """Raises for whatever is impossible. It reads wavefunctions only to choose atomic orbitals, and
    to find out whether a crystal that may be a semimetal is one."""
    return plan_of(make_draft(states, request), request)


def make_draft(states: BlochStates, request: Request) -> Draft:
    local_supercell(states.kmesh.shape, request.supercell)
    states = _bands_on_offer(states, request)
    if request.orbitals is not None:
        return named_draft(states, request, request.orbitals)
    if request.refines or (request.num_wann is None and is_metal(states)):
        return _with_orbitals(refined_draft(states, request, request.num_wann), request)
    if request.num_wann is None and (semimetal := semimetal_draft(states, request)):
        return semimetal
    return _with_orbitals(
        unrefined_draft(states, request.num_wann or states.n_bands, request), request
    )


def _with_orbitals(draft: Draft, request: Request) -> Draft:
    if draft.route is Route.REFINEMENT and request.selection in ("auto", "atomic"):
        return with_symmetric_orbitals(draft, request)
    return with_whole_shells(draft) if request.selection == "atomic" else draft


def semimetal_draft(states: BlochStates, request: Request) -> Draft | None:
    """With the conduction bands, if the gap above these filled bands closes between mesh points."""
    if not may_be_semimetal(states):
        return None
    whole = states.with_bands(states.available_bands)
    try:
        draft = _with_orbitals(refined_draft(whole, request, None), request)
        evidence = overlap_at_listed_points(states) or interpolated_overlap(
            run_plan(plan_of(draft, replace(request, minimize=False, overlaps=None)))
        )
    except (InputError, LocalizationError):  # the run lacks the bands
        return None
    if evidence is None:
        return None
    note = (
        f"the mesh shows a gap, but {evidence}; so the crystal is taken for a semimetal, with its "
        "conduction bands. For the filled bands alone, ask for the bands "
        f"{describe_bands(states.bands)}"
    )
    return replace(draft, notes=(note, *draft.notes))


def plan_of(draft: Draft, request: Request) -> Plan:
    route = draft.route
    has_weights = route in (Route.GIVEN_WEIGHTS, Route.SEARCHED_WEIGHTS)
    return Plan(
        request=request,
        states=draft.states,
        num_wann=draft.num_wann,
        route=route,
        steps=_steps(draft, route, request),
        rule=_rule(draft, route, request),
        shells=draft.shells,
        projections=draft.projections,
        weights=_weights(draft, route),
        keep_below=kept_energy(draft.states, draft.num_wann, request) if has_weights else None,
        windows=draft.windows,
        roles=draft.roles,
        own=draft.own,
        overlaps=_overlap_kind(draft, request),
        notes=draft.notes,
    )


def _bands_on_offer(states: BlochStates, request: Request) -> BlochStates:
    """The named ones; all, for a request that implies entangled bands; else the default."""
    if request.bands is not None:
        return with_named_bands(states, request.bands)
    states = states.with_bands(states.available_bands)
    if request.refines or request.num_wann is not None or request.orbitals is not None:
        return states
    return with_default_bands(states)


def _steps(draft: Draft, route: Route, request: Request) -> tuple[Step, ...]:
    steps = [Step.SELECT]
    if draft.shells:
        steps.append(Step.SYMMETRIZE)
    if route is Route.REFINEMENT:
        steps.append(Step.REFINE)
    # With no bands to spare, all that is left of a refinement is the minimisation.
    if request.minimize or (draft.windows is not None and route is not Route.REFINEMENT):
        steps.append(Step.MINIMIZE_ON_ATOMS if draft.shells else Step.MINIMIZE)
    return tuple(steps)


def _overlap_kind(draft: Draft, request: Request) -> OverlapKind:
    if request.overlaps is not None or draft.states.orthonormal:
        return OverlapKind.EXACT
    if draft.windows is not None or request.minimize or draft.states.origin.never_augmented:
        return OverlapKind.UNAUGMENTED
    return OverlapKind.NONE


def _rule(draft: Draft, route: Route, request: Request) -> str:
    if draft.shells:
        return "atomic"
    if request.selection == "auto" and route is Route.REFINEMENT:
        # The refinement soon forgets what a finer choice would gain.
        return "sampled" if draft.num_wann >= LARGE_CELL else "volume"
    return request.selection


def _weights(draft: Draft, route: Route) -> tuple[Weights, ...]:
    """A refinement starts from broad weights: a step, or bells if bands lie below its window."""
    energies = draft.states.energies
    if draft.weights is not None:
        return (draft.weights,)
    if route is not Route.REFINEMENT:
        return ()
    assert draft.windows is not None and draft.roles is not None and energies is not None
    target = draft.windows.target
    if np.isfinite(target.low):
        meant = draft.roles.frozen if draft.own is None else draft.own
        middle = float(energies[meant].mean())
        return tuple(Weights("gaussian", middle, float(width)) for width in _BELL_WIDTHS)
    return (Weights("erfc", min(target.high, energies.max()) - ABOVE_REFERENCE, _BROAD),)


def plan_for_empty_bands(states: BlochStates, minimize: bool) -> Plan:
    """Of an insulator: the orbitals that, with the filled ones, make up its valence shells."""
    empty = states.with_bands(states.available_bands[states.occupied :])
    request = Request(bands=describe_bands(empty.bands), refine=True, minimize=minimize)
    count = valence_count(empty)
    return make_plan(
        states, replace(request, num_wann=count) if 0 < count < empty.n_bands else request
    )

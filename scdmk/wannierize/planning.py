"""From a request to a plan: every decision about bands, orbitals, windows and steps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from scdmk.core.kmesh import describe_k
from scdmk.core.units import EV_PER_HARTREE
from scdmk.core.window import ABOVE_REFERENCE, Window
from scdmk.errors import InputError, LocalizationError
from scdmk.scdm.atomic.choice import bands_of_shells, fitting_shells, window_of_shells
from scdmk.scdm.atomic.names import named_shells
from scdmk.scdm.atomic.shells import Shell, count_of
from scdmk.scdm.selection import local_supercell
from scdmk.scdm.weights import Weights
from scdmk.states.bands import is_metal, reference_energy, with_default_bands, with_named_bands
from scdmk.states.bloch import BlochStates
from scdmk.states.isolation import require_isolated
from scdmk.wannierize.plan import OverlapKind, Plan, Route, Step, Windows
from scdmk.wannierize.request import Request
from scdmk.wannierize.windows import FROZEN_MARGIN, choose_windows, default_top, without_deep_bands

_BROAD = 8 / EV_PER_HARTREE  # σ of weights that need no search
_BELL_WIDTHS = np.array([3, 6, 12]) / EV_PER_HARTREE  # σ of the Gaussians that a start tries


@dataclass(frozen=True, eq=False)
class _Model:
    """What the orbitals are to be; the route and the steps follow from it."""

    states: BlochStates
    num_wann: int
    weights: Weights | None = None
    windows: Windows | None = None
    shells: Sequence[Shell] = ()
    notes: tuple[str, ...] = ()


def make_plan(states: BlochStates, request: Request) -> Plan:
    """Raises for whatever is impossible. Only atomic orbitals make it read any wavefunction."""
    local_supercell(states.kmesh.shape, request.supercell)
    states = _bands_on_offer(states, request)
    if request.orbitals is not None:
        model = _model_of_named_orbitals(states, request, request.orbitals)
    else:
        if request.refines or (request.num_wann is None and is_metal(states)):
            model = _refined_model(states, request, request.num_wann)
        else:
            model = _unrefined_model(states, request.num_wann or states.n_bands, request)
        if request.selection == "atomic":
            model = _with_whole_shells(model, request)

    route = _route(model)
    has_weights = route in (Route.GIVEN_WEIGHTS, Route.SEARCHED_WEIGHTS)
    return Plan(
        request=request,
        states=model.states,
        num_wann=model.num_wann,
        route=route,
        steps=_steps(model, route, request),
        rule=_rule(model, route, request),
        shells=model.shells,
        weights=_weights(model, route),
        keep_below=_kept_energy(model.states, model.num_wann, request) if has_weights else None,
        windows=model.windows,
        overlaps=_overlap_kind(model, request),
        notes=model.notes,
    )


def _bands_on_offer(states: BlochStates, request: Request) -> BlochStates:
    """The named ones; all, for a request that implies entangled bands; else the default."""
    if request.bands is not None:
        return with_named_bands(states, request.bands)
    states = states.with_bands(states.available_bands)
    if request.refines or request.num_wann is not None or request.orbitals is not None:
        return states
    return with_default_bands(states)


def _unrefined_model(states: BlochStates, num_wann: int, request: Request) -> _Model:
    model = _Model(states, num_wann, request.given_weights)
    _require_possible(model)
    if _route(model) is Route.SEARCHED_WEIGHTS:
        _require_room_below(states, num_wann, _kept_energy(states, num_wann, request))
    return model


def _refined_model(
    states: BlochStates, request: Request, num_wann: int | None, within: Window | None = None
) -> _Model:
    """`within` bounds the windows, in place of the request's own."""
    if states.spectrum is None:
        raise InputError("refining needs energies; supply them (for UNK, the .eig file)")
    ends = request.window or (None, None)
    ceiling = np.inf
    if within is not None:
        ends, ceiling = (within.low, None), within.high
    if not states.bands_named:
        states = without_deep_bands(states, num_wann, ends[0])
    num_wann, windows, notes = choose_windows(states, num_wann, ends, ceiling)
    model = _Model(states, num_wann, request.given_weights, windows, notes=tuple(notes))
    _require_possible(model)
    return model


def _with_whole_shells(model: _Model, request: Request) -> _Model:
    """A number of orbitals that we chose may fall to that of whole shells, if the window fits."""
    states = model.states
    fewest = model.num_wann
    window = Window()
    if model.windows is not None and states.energies is not None:
        window = model.windows.target
        if request.num_wann is None:
            fewest = int(window.holds(states.energies).sum(1).max())
    elif model.num_wann < states.n_bands:
        window = Window(high=reference_energy(states) or np.inf)

    for num_wann in range(model.num_wann, fewest - 1, -1):
        if shells := fitting_shells(states, num_wann, window):
            if num_wann < model.num_wann:
                smaller = _refined_model(replace(states, bands_named=True), request, num_wann)
                model = replace(smaller, notes=model.notes)
            return replace(model, shells=shells)
    raise LocalizationError(
        f"no set of whole shells gives {model.num_wann} orbitals for these bands, as when the "
        "orbitals are bonds; use the selection auto, or refine to take in more bands"
    )


def _model_of_named_orbitals(states: BlochStates, request: Request, names: str) -> _Model:
    """The bands follow from the orbitals. They are refined, unless they are as many as the bands,
    or weights are asked for."""
    shells = named_shells(states, names)
    num_wann = count_of(states, shells)
    if request.num_wann not in (None, num_wann):
        raise InputError(
            f"the orbitals named are {num_wann}, and num_wann is {request.num_wann}; leave it out"
        )
    if not states.bands_named:
        states = replace(bands_of_shells(states, shells), bands_named=True)

    asks_for_weights = request.mu is not None or request.keep_below is not None
    is_entangled = num_wann < states.n_bands
    if not request.refines and (asks_for_weights or not is_entangled):
        model = _unrefined_model(states, num_wann, request)
    elif request.window is not None or not is_entangled or states.energies is None:
        model = _refined_model(states, request, num_wann)
    else:
        model = _model_in_own_window(states, request, shells)
    return replace(model, shells=shells)


def _model_in_own_window(states: BlochStates, request: Request, shells: Sequence[Shell]) -> _Model:
    """Refined for the part of the default window whose states are the shells' own. If other states
    run all through it, the orbitals stay plain projections."""
    assert states.energies is not None
    num_wann = count_of(states, shells)
    default = Window(high=default_top(states, num_wann, -np.inf))
    own = window_of_shells(states, shells, default.widened(FROZEN_MARGIN))
    if own is not None:
        inside = Window(own.low, min(own.high, default.high)).holds(states.energies)
        if inside.sum(1).max() <= num_wann:
            return _refined_model(states, request, num_wann, within=own)
    return _Model(
        states, num_wann, Weights(request.weights, default.high - ABOVE_REFERENCE, _BROAD)
    )


def _route(model: _Model) -> Route:
    is_entangled = model.num_wann < model.states.n_bands
    if is_entangled and model.windows is not None:
        return Route.REFINEMENT
    if model.weights is not None:
        return Route.GIVEN_WEIGHTS
    return Route.SEARCHED_WEIGHTS if is_entangled else Route.ISOLATED


def _steps(model: _Model, route: Route, request: Request) -> tuple[Step, ...]:
    steps = [Step.SELECT]
    if model.shells:
        steps.append(Step.SYMMETRIZE)
    if route is Route.REFINEMENT:
        steps.append(Step.REFINE)
    # With no bands to spare, all that is left of a refinement is the minimisation.
    if request.minimize or (model.windows is not None and route is not Route.REFINEMENT):
        steps.append(Step.MINIMIZE_ON_ATOMS if model.shells else Step.MINIMIZE)
    return tuple(steps)


def _overlap_kind(model: _Model, request: Request) -> OverlapKind:
    if request.overlaps is not None or model.states.orthonormal:
        return OverlapKind.EXACT
    if model.windows is not None or request.minimize or model.states.origin.never_augmented:
        return OverlapKind.UNAUGMENTED
    return OverlapKind.NONE


def _rule(model: _Model, route: Route, request: Request) -> str:
    if model.shells:
        return "atomic"
    if request.selection == "auto" and route is Route.REFINEMENT:
        return "volume"  # the refinement soon forgets what a finer choice would gain
    return request.selection


def _weights(model: _Model, route: Route) -> tuple[Weights, ...]:
    """A refinement starts from broad weights: a step, or bells if bands lie below its window."""
    energies = model.states.energies
    if model.weights is not None:
        return (model.weights,)
    if route is not Route.REFINEMENT:
        return ()
    assert model.windows is not None and energies is not None
    target = model.windows.target
    if np.isfinite(target.low):
        middle = float(energies[model.windows.frozen.holds(energies)].mean())
        return tuple(Weights("gaussian", middle, float(width)) for width in _BELL_WIDTHS)
    return (Weights("erfc", min(target.high, energies.max()) - ABOVE_REFERENCE, _BROAD),)


def _kept_energy(states: BlochStates, num_wann: int, request: Request) -> float:
    """By default the Fermi level; without one, the bottom of band `num_wann`.

    If every band in use lies above the Fermi level, their lowest eV, or as much as fits.
    """
    if request.keep_below is not None:
        return request.keep_below
    energies = states.energies
    assert energies is not None
    if states.fermi_energy is None:
        return float(energies[:, num_wann - 1].min()) + 1e-8
    lowest = float(energies.min())
    if lowest > states.fermi_energy + 1e-8:
        ceiling = energies[:, num_wann:].min(initial=np.inf) - 1e-8
        return min(lowest + ABOVE_REFERENCE / 2, ceiling)
    return states.fermi_energy + 1e-8  # an insulator's is the energy of a state


def _require_possible(model: _Model) -> None:
    states = model.states
    if model.num_wann > states.n_bands:
        raise InputError(
            f"num_wann is {model.num_wann}, but only {states.n_bands} bands are in use; "
            "ask for fewer orbitals, or compute more bands"
        )
    if _route(model) is Route.ISOLATED:
        require_isolated(states)
    elif states.energies is None:
        raise InputError("entangled bands need energies; supply them (for UNK, the .eig file)")


def _require_room_below(states: BlochStates, num_wann: int, keep_below: float) -> None:
    assert states.energies is not None
    below = (states.energies <= keep_below).sum(1)
    if not below.any():
        raise LocalizationError(
            "no state in use lies below keep_below, so it would hold the weights to nothing; "
            "raise it, or leave it out"
        )
    if below.max() > num_wann:
        raise LocalizationError(
            f"no mu and sigma can keep the states below keep_below: at k = "
            f"{describe_k(states.kmesh.points[below.argmax()])} there are {below.max()}, and "
            f"num_wann is {num_wann}; raise num_wann, lower keep_below, or leave out deep bands"
        )

"""What the orbitals are to be. The route and the steps of a plan follow from it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.kmesh import describe_k
from scdmk.core.window import ABOVE_REFERENCE
from scdmk.errors import InputError, LocalizationError
from scdmk.optimize.manifold import Roles
from scdmk.scdm.atomic.shells import Shell
from scdmk.scdm.weights import Weights
from scdmk.states.bloch import BlochStates
from scdmk.states.isolation import require_isolated
from scdmk.wannierize.plan import Route, Windows
from scdmk.wannierize.request import Request
from scdmk.wannierize.windows import choose_windows, without_deep_bands


@dataclass(frozen=True, eq=False)
class Draft:
    """Its fields mean what those of `Plan` do."""

    states: BlochStates
    num_wann: int
    weights: Weights | None = None
    windows: Windows | None = None
    roles: Roles | None = None
    own: Array | None = None
    shells: Sequence[Shell] = ()
    projections: Array | None = None
    notes: tuple[str, ...] = ()

    @property
    def route(self) -> Route:
        is_entangled = self.num_wann < self.states.n_bands
        if is_entangled and self.windows is not None:
            return Route.REFINEMENT
        if self.weights is not None:
            return Route.GIVEN_WEIGHTS
        return Route.SEARCHED_WEIGHTS if is_entangled else Route.ISOLATED


def unrefined_draft(states: BlochStates, num_wann: int, request: Request) -> Draft:
    draft = Draft(states, num_wann, request.given_weights)
    _require_possible(draft)
    if draft.route is Route.SEARCHED_WEIGHTS:
        _require_room_below(states, num_wann, kept_energy(states, num_wann, request))
    return draft


def refined_draft(states: BlochStates, request: Request, num_wann: int | None) -> Draft:
    """Every state of the window is frozen."""
    if states.spectrum is None:
        raise InputError("refining needs energies; supply them (for UNK, the .eig file)")
    low, _ = request.window or (None, None)
    if not states.bands_named:
        states = without_deep_bands(states, num_wann, low)
    num_wann, windows, notes = choose_windows(states, num_wann, request)
    assert states.energies is not None
    roles = Roles.freezing(windows.frozen.holds(states.energies))
    draft = Draft(states, num_wann, request.given_weights, windows, roles, notes=tuple(notes))
    _require_possible(draft)
    return draft


def kept_energy(states: BlochStates, num_wann: int, request: Request) -> float:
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
    return states.fermi_energy + 1e-8


def _require_possible(draft: Draft) -> None:
    states = draft.states
    if draft.num_wann > states.n_bands:
        raise InputError(
            f"num_wann is {draft.num_wann}, but only {states.n_bands} bands are in use; "
            "ask for fewer orbitals, or compute more bands"
        )
    if draft.route is Route.ISOLATED:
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

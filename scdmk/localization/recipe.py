"""Everything that a user can ask of a localization, checked against the states."""

import math
from dataclasses import dataclass

from scdmk.analysis.overlaps import Overlaps
from scdmk.core.kmesh import describe_k
from scdmk.core.parallel import serial_blas
from scdmk.core.units import EV_PER_HARTREE
from scdmk.errors import InputError, LocalizationError
from scdmk.localization.chooser import Chooser
from scdmk.localization.gauge import Gauge, require_regular
from scdmk.localization.selection import SELECTIONS, Selector
from scdmk.localization.weights import WEIGHT_KINDS, Weights
from scdmk.states.bloch import BlochStates
from scdmk.states.isolation import require_isolated

BAND_TOLERANCE = 0.010 / EV_PER_HARTREE


@dataclass(frozen=True)
class Recipe:
    """Energies are in hartree."""

    selection: str = "auto"
    supercell: object = None
    num_wann: int | None = None
    weights: str = "erfc"
    mu: float | None = None
    sigma: float | None = None
    keep_below: float | None = None
    band_tolerance: float = BAND_TOLERANCE

    def __post_init__(self) -> None:
        for name, allowed in ("selection", SELECTIONS), ("weights", WEIGHT_KINDS):
            if getattr(self, name) not in allowed:
                raise InputError(f"{name} is {getattr(self, name)!r}; use {', '.join(allowed)}")
        for name in ("mu", "sigma", "keep_below", "band_tolerance", "num_wann"):
            value, positive = getattr(self, name), name not in ("mu", "keep_below")
            if value is not None and not (math.isfinite(value) and (value > 0 or not positive)):
                raise InputError(f"{name} must be a finite number{' above 0' * positive}")
        if (self.mu is None) != (self.sigma is None):
            raise InputError(
                "give both mu and sigma of the weights, or neither to have them chosen"
            )
        if self.num_wann is None and (self.mu is not None or self.keep_below is not None):
            raise InputError("mu, sigma and keep_below are for entangled bands; give num_wann too")

    def check(self, states: BlochStates) -> None:
        """Raise for what is plain without reading a state."""
        count = self.num_wann or states.n_bands
        if count > states.n_bands:
            raise InputError(
                f"num_wann is {count}, but only {states.n_bands} bands are in use; "
                "ask for fewer orbitals, or compute more bands"
            )
        if count == states.n_bands and self.mu is None:
            require_isolated(states)
            return
        if states.energies is None:
            raise InputError("entangled bands need energies; supply them (for UNK, the .eig file)")
        below = (states.energies <= self.kept_energy(states)).sum(1)
        if self.mu is None and below.max() > count:
            raise LocalizationError(
                f"no mu and sigma can keep the states below keep_below: at k = "
                f"{describe_k(states.kmesh.points[below.argmax()])} there are {below.max()}, and "
                f"num_wann is {count}; raise num_wann, lower keep_below, or leave out deep bands"
            )

    def kept_energy(self, states: BlochStates) -> float:
        """By default the Fermi level; without one, the bottom of the num_wann-th band."""
        if self.keep_below is not None:
            return self.keep_below
        if states.fermi_energy is not None:
            return states.fermi_energy + 1e-8  # an insulator's is the energy of a state
        assert states.energies is not None
        return float(states.energies[:, (self.num_wann or 0) - 1].min()) + 1e-8


def find_gauge(states: BlochStates, recipe: Recipe, overlaps: Overlaps | None = None) -> Gauge:
    """Select the columns, and orthogonalize. Overlaps are computed if needed and not given."""
    recipe.check(states)
    count = recipe.num_wann or states.n_bands
    chooser = Chooser(Selector(states, count, recipe.supercell), overlaps)
    with serial_blas():
        if recipe.mu is not None and recipe.sigma is not None:
            weights = Weights(recipe.weights, recipe.mu, recipe.sigma)
            gauge = chooser.gauge(recipe.selection, weights)
        elif count < states.n_bands:
            limits = recipe.kept_energy(states), recipe.band_tolerance
            gauge = chooser.tuned(recipe.selection, recipe.weights, *limits)
        else:
            gauge = chooser.gauge(recipe.selection, None)
    require_regular(states, gauge)
    return gauge


def recipe_in_ev(
    selection: str,
    num_wann: int | None = None,
    weights: str = "erfc",
    mu: float | None = None,
    sigma: float | None = None,
    keep_below: float | None = None,
    band_tolerance_mev: float = 1e3 * BAND_TOLERANCE * EV_PER_HARTREE,
) -> Recipe:
    """From the units that users of DFT programs expect."""
    mu, sigma, keep_below = (
        None if energy is None else energy / EV_PER_HARTREE for energy in (mu, sigma, keep_below)
    )
    tolerance = band_tolerance_mev / 1e3 / EV_PER_HARTREE
    return Recipe(selection, None, num_wann, weights, mu, sigma, keep_below, tolerance)

"""Everything that a user can ask of a localization, checked against the states."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from scdmk.analysis.overlaps import Overlaps
from scdmk.analysis.topology import chern_numbers, describe_chern
from scdmk.analysis.window import REACH
from scdmk.core.arrays import finite_array
from scdmk.core.kmesh import describe_k
from scdmk.core.parallel import serial_blas
from scdmk.core.progress import begin
from scdmk.core.units import EV_PER_HARTREE
from scdmk.errors import InputError, LocalizationError
from scdmk.localization.atomic_orbitals import Shell
from scdmk.localization.chooser import Chooser
from scdmk.localization.gauge import Gauge, is_regular, require_regular
from scdmk.localization.selection import SELECTIONS, Selector
from scdmk.localization.weight_search import WeightSearch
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
    refine: bool = False
    window: tuple[float | None, float | None] | None = None
    """It implies `refine`. An end that is None takes its default."""
    orbitals: str | None = None
    """Atomic orbitals by name. They imply the selection `atomic`."""
    shells: Sequence[Shell] = field(default=(), repr=False)
    """What `settled` makes of that selection."""

    @property
    def refines(self) -> bool:
        return self.refine or self.window is not None

    def __post_init__(self) -> None:
        for name, allowed in ("selection", (*SELECTIONS, "atomic")), ("weights", WEIGHT_KINDS):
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
        if self.window is not None:
            if not isinstance(self.window, tuple | list) or len(self.window) != 2:
                raise InputError(f"window is {self.window!r:.40}; give a pair (low, high)")
            ends = finite_array("window", [end for end in self.window if end is not None])
            if (np.diff(ends) <= 0).any():
                raise InputError("the window must run from one energy to a higher one")
        if self.orbitals is not None and self.selection not in ("auto", "atomic"):
            raise InputError("named orbitals are the selection atomic; leave out the other")
        if self.refines and self.keep_below is not None:
            raise InputError("refining keeps the states of the window; give that, not keep_below")
        if (
            self.num_wann is None
            and self.orbitals is None
            and (self.mu is not None or self.keep_below is not None)
        ):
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
        if self.refines:
            return
        below = (states.energies <= self.kept_energy(states)).sum(1)
        if self.mu is None and not below.any():
            raise LocalizationError(
                "no state in use lies below keep_below, so it would hold the weights to nothing; "
                "raise it, or leave it out"
            )
        if self.mu is None and below.max() > count:
            raise LocalizationError(
                f"no mu and sigma can keep the states below keep_below: at k = "
                f"{describe_k(states.kmesh.points[below.argmax()])} there are {below.max()}, and "
                f"num_wann is {count}; raise num_wann, lower keep_below, or leave out deep bands"
            )

    def kept_energy(self, states: BlochStates) -> float:
        """By default the Fermi level; without one, the bottom of the num_wann-th band.

        If every band in use lies above the Fermi level, their lowest eV, or as much as fits.
        """
        if self.keep_below is not None:
            return self.keep_below
        energies, count = states.energies, self.num_wann or 0
        assert energies is not None
        if states.fermi_energy is None:
            return float(energies[:, count - 1].min()) + 1e-8
        if (lowest := float(energies.min())) > states.fermi_energy + 1e-8:
            return min(lowest + REACH / 2, energies[:, count:].min(initial=np.inf) - 1e-8)
        return states.fermi_energy + 1e-8  # an insulator's is the energy of a state


def find_gauge(states: BlochStates, recipe: Recipe, overlaps: Overlaps | None = None) -> Gauge:
    """Select the columns, and orthogonalize. Overlaps are computed if needed and not given."""
    recipe.check(states)
    count = recipe.num_wann or states.n_bands
    chooser = Chooser(Selector(states, count, recipe.supercell, recipe.shells), overlaps)
    begin("selecting columns")
    with serial_blas():
        if recipe.mu is not None and recipe.sigma is not None:
            weights = Weights(recipe.weights, recipe.mu, recipe.sigma)
            gauge = chooser.gauge(recipe.selection, weights)
        elif count < states.n_bands:
            limits = recipe.kept_energy(states), recipe.band_tolerance
            gauge = WeightSearch(chooser, recipe.weights, *limits).best(recipe.selection)
        else:
            gauge = chooser.gauge(recipe.selection, None)
            if recipe.selection == "auto" and states.components == 2 and states.orthonormal:
                gauge = chooser.with_best_spin_axis(gauge)
            if _has_a_zero(gauge) and (numbers := chern_numbers(states)):
                raise LocalizationError(describe_chern(numbers))
    require_regular(states, gauge)
    return gauge


def _has_a_zero(gauge: Gauge) -> bool:
    """One column alone has the condition number 1, even where it vanishes."""
    sizes = np.linalg.norm(gauge.amplitudes, axis=(1, 2))
    return not is_regular(gauge) or sizes.min() < 1e-10 * sizes.max()


def recipe_in_ev(
    selection: str,
    num_wann: int | None = None,
    weights: str = "erfc",
    mu: float | None = None,
    sigma: float | None = None,
    keep_below: float | None = None,
    band_tolerance: float = 1e3 * BAND_TOLERANCE * EV_PER_HARTREE,
    refine: bool = False,
    window: str | None = None,
    orbitals: str | None = None,
) -> Recipe:
    """From the units that users of DFT programs expect: eV, and meV for the tolerance."""
    mu, sigma, keep_below = (
        None if energy is None else energy / EV_PER_HARTREE for energy in (mu, sigma, keep_below)
    )
    tolerance = band_tolerance / 1e3 / EV_PER_HARTREE
    return Recipe(
        selection,
        None,
        num_wann,
        weights,
        mu,
        sigma,
        keep_below,
        tolerance,
        refine,
        _window_in_ev(window),
        orbitals,
    )


def _window_in_ev(text: str | None) -> tuple[float | None, float | None] | None:
    if text is None:
        return None
    try:
        low, high = (
            float(end) / EV_PER_HARTREE if end.strip() else None for end in text.split(":")
        )
    except ValueError:
        raise InputError(
            f"the window is {text[:40]!r}; give LOW:HIGH in eV, with either end optional, as in :12"
        ) from None
    return low, high

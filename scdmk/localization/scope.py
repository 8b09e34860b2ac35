"""What a refinement covers, where the user has not said: the bands, the orbitals and the window."""

import math
from dataclasses import dataclass, replace

import numpy as np

from scdmk.analysis.window import REACH, Window, reference_energy
from scdmk.core.arrays import Array
from scdmk.core.elements import element, outer_shells
from scdmk.core.harmonics import SHELLS
from scdmk.core.kmesh import describe_k
from scdmk.core.units import EV_PER_HARTREE
from scdmk.errors import InputError, LocalizationError
from scdmk.localization.recipe import Recipe
from scdmk.states.bands import describe_bands
from scdmk.states.bloch import BlochStates
from scdmk.states.isolation import TOUCHING, separated

MARGIN = 0.8 / EV_PER_HARTREE  # frozen beyond the window, so that its edge is smooth
_SPARE = 0.2  # the share of the bands, at least, beyond the orbitals
_DEEP = 4 / EV_PER_HARTREE  # semicore bands lie further below the reference energy


@dataclass(frozen=True, eq=False)
class Scope:
    states: BlochStates
    count: int
    window: Window
    frozen: Window
    notes: tuple[str, ...] = ()


def is_metal(states: BlochStates) -> bool:
    """Whether these are the bands of a whole run that has no gap to go by."""
    return states.origin.default_bands and states.occupied is None


def semicore_bands(states: BlochStates) -> int:
    """How many of the run's lowest bands hold electrons from below the valence shells."""
    if states.atoms is None or states.spectrum is None or states.fermi_energy is None:
        return 0
    electrons = states.electrons
    if electrons is None:
        filled = (states.spectrum <= states.fermi_energy + 1e-8).sum(1).mean() + _missing_below(
            states
        )
        electrons = 2 * filled / states.components
    outer = sum(outer_shells(symbol)[1] for symbol in states.atoms.symbols)
    return max(0, round((electrons - outer) / 2) * states.components - _missing_below(states))


def _missing_below(states: BlochStates) -> int:
    return sum(place == band for place, band in enumerate(states.origin.left_out))


def isolated_semicore(states: BlochStates) -> int:
    """How many of the run's lowest bands are semicore, and apart from the rest."""
    count, reference = semicore_bands(states), reference_energy(states)
    if not count or states.spectrum is None or reference is None:
        return 0
    return _last_gap(states.spectrum[:, : count + 1], reference - _DEEP)


def _last_gap(spectrum: Array, below: float) -> int:
    """The number of bands under the highest gap that has them all below this energy.

    It must be a gap in energy: bands that only avoid each other on the mesh may cross between.
    """
    tops = spectrum.max(0)[:-1]
    gaps = (spectrum.min(0)[1:] - tops > TOUCHING) & (tops < below)
    return int(np.flatnonzero(gaps).max(initial=-1)) + 1


def valence_orbitals(states: BlochStates) -> int:
    """How many orbitals the atoms' valence shells and the run's semicore bands have."""
    if states.atoms is None or "X" in map(element, states.atoms.symbols):
        raise InputError("without known atoms the orbitals cannot be counted; give num_wann")
    letters = "".join(outer_shells(symbol)[0] for symbol in states.atoms.symbols)
    functions = sum(2 * SHELLS.index(letter) + 1 for letter in letters)
    return functions * states.components + semicore_bands(states)


def scope_of(states: BlochStates, recipe: Recipe, ceiling: float = np.inf) -> Scope:
    """Nothing above `ceiling` is frozen."""
    if states.spectrum is None:
        raise InputError("refining needs energies; supply them (for UNK, the .eig file)")
    low, high = recipe.window or (None, None)
    if states.origin.default_bands:
        states = states.with_bands(np.arange(states.spectrum.shape[1]))
    if not states.origin.named_bands:
        states = _without_deep_bands(states, recipe.num_wann, low)
    low = low if low is not None and low > _energies(states).min() else -np.inf
    top = default_top(states, recipe.num_wann, low) if high is None else high
    window = Window(low, min(top, ceiling))
    if not window.holds(_energies(states)).any():
        ends = _energies(states).min(), _energies(states).max()
        raise InputError(f"no state lies in the window {window}; the bands run {Window(*ends)}")
    count, notes = (recipe.num_wann, []) if recipe.num_wann else _counted(states, window)
    replace(recipe, num_wann=count).check(states)
    fitted = _fitted(_energies(states), window, count)
    if window.holds(_energies(states)).sum(1).max() <= count:
        fitted = window
    else:
        if high is not None or not fitted.holds(_energies(states)).any():
            raise LocalizationError(_overfull(states, window, count))
        if states.fermi_energy is not None:
            notes.append(
                f"{count} orbitals hold the states only {fitted}; more would reach further"
            )
    if count < states.n_bands and _energies(states)[:, -1].min() < fitted.high and _is_last(states):
        notes.append(
            "the window reaches the last band of the run, and may miss states; compute more bands"
        )
    frozen = _with_margin(_energies(states), fitted, count)
    return Scope(states, count, fitted, Window(frozen.low, min(frozen.high, ceiling)), tuple(notes))


def _energies(states: BlochStates) -> Array:
    assert states.energies is not None
    return states.energies


def _is_last(states: BlochStates) -> bool:
    return states.spectrum is not None and states.bands[-1] + 1 == states.spectrum.shape[1]


def _without_deep_bands(states: BlochStates, count: int | None, low: float | None) -> BlochStates:
    """Isolated groups below the window go; so does semicore, unless `count` has room for it."""
    assert states.spectrum is not None
    first = isolated_semicore(states)
    if first and count and count >= valence_orbitals(states):
        first = 0
    if low is not None:
        first = max(first, _last_gap(states.spectrum, low))
    kept = states.bands[states.bands >= first]
    return states.with_bands(kept) if len(kept) else states


def default_top(states: BlochStates, count: int | None, low: float) -> float:
    energies, reference = _energies(states), reference_energy(states)
    if reference is None and count is None:
        raise InputError(
            "the source has no Fermi level; give the top of the window, or num_wann (for UNK, or "
            "fermi_energy in the .win file)"
        )
    if reference is None:
        reference = energies[:, min(count or 1, states.n_bands) - 1].min()
    return max(reference, low, energies.min()) + REACH


def _counted(states: BlochStates, window: Window) -> tuple[int, list[str]]:
    """From the valence shells; more if the window needs them, fewer if bands are short."""
    assert states.spectrum is not None
    needed = int(window.holds(_energies(states)).sum(1).max())
    wanted = max(valence_orbitals(states) - int(states.bands[0]), needed)
    top = states.bands[-1] + 1
    closed = top == states.occupied or (
        not _is_last(states) and separated(states.spectrum)[top - 1]
    )
    if closed and wanted >= states.n_bands:
        return states.n_bands, []
    room = math.floor((1 - _SPARE) * states.n_bands / states.components) * states.components
    if wanted <= room:
        return wanted, []
    advised = int(states.bands[0]) + 2 * wanted
    note = (
        f"the valence shells have {wanted} orbitals, which need more than the bands "
        f"{describe_bands(states.bands)}; for better bands compute about {advised}"
    )
    return max(min(needed, states.n_bands - 1), room, 1), [note]


def _fitted(energies: Array, window: Window, count: int) -> Window:
    """With its top lowered until no k-point has more than `count` states in it."""
    inside = np.sort(np.where(energies >= window.low, energies, np.inf), 1)
    ceiling = inside[:, count:].min(initial=np.inf) - TOUCHING
    return Window(window.low, min(window.high, float(ceiling)))


def _with_margin(energies: Array, window: Window, count: int) -> Window:
    """As much of the margin as fits. None among other bands, which may be of another kind."""
    if np.isfinite(window.low):
        return window
    for margin in np.linspace(MARGIN, 0, 9)[:-1]:
        if (wide := window.widened(margin)).holds(energies).sum(1).max() <= count:
            return wide
    return window


def _overfull(states: BlochStates, window: Window, count: int) -> str:
    inside = window.holds(_energies(states)).sum(1)
    return (
        f"the window {window} holds {inside.max()} states at k = "
        f"{describe_k(states.kmesh.points[inside.argmax()])}, and there are {count} orbitals; ask "
        "for more orbitals, or narrow the window"
    )

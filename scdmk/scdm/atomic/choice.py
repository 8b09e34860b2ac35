"""Shells for the bands in use, and bands for the shells that were named."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from scdmk.core.arrays import Array, abs2
from scdmk.core.elements import outer_shells
from scdmk.core.harmonics import SHELLS
from scdmk.core.linalg import polar, singular_values
from scdmk.core.units import EV_PER_HARTREE
from scdmk.core.window import Window
from scdmk.scdm.atomic.projections import projections
from scdmk.scdm.atomic.shells import Shell, count_of, shells_of
from scdmk.states.bloch import BlochStates
from scdmk.states.isolation import TOUCHING

_SAMPLE = 40  # k-points
_FOREIGN = 0.25  # a state with less weight on the orbitals is not theirs
_POLARIZING = 0.2  # the worth of a shell that does not bond, beside one that does
_DEPENDENT = 1e-3  # the least singular value, over the largest
_SOFTNESS = 4 / EV_PER_HARTREE
_MOST_TRIALS = 20


def _sample(states: BlochStates) -> Array:
    """With the point nearest Γ, where symmetry most often makes columns dependent."""
    spread = np.random.default_rng(0).permutation(states.kmesh.size)[:_SAMPLE]
    return np.union1d(spread, [states.kmesh.nearest_gamma(states.lattice)])


def fitting_shells(states: BlochStates, count: int, window: Window) -> list[Shell] | None:
    """Whole shells with `count` orbitals, the same on all atoms of a species: those with most
    weight on the states of the window, among the ones that are independent within the bands."""
    offered, ks = shells_of(states), _sample(states)
    assert states.atoms is not None
    values = projections(states, offered, ks)
    weights = (
        1 if states.energies is None else window.weights(states.energies[ks], _SOFTNESS)[..., None]
    )
    on_bands = (abs2(values) * weights).sum(1).mean(0)
    owner = np.repeat(range(len(offered)), [count_of(states, [shell]) for shell in offered])
    kinds: dict[object, list[int]] = defaultdict(list)
    for index, shell in enumerate(offered):
        kinds[shell.radial].append(index)
    options = []
    for indices in kinds.values():
        shell, columns = offered[indices[0]], np.flatnonzero(np.isin(owner, indices))
        bonds = (
            shell.semicore
            or SHELLS[shell.degree] in outer_shells(states.atoms.symbols[shell.atom])[0]
        )
        options.append((on_bands[columns].sum() * (1 if bonds else _POLARIZING), columns))
    for columns in _best_sets(options, count):
        singular = singular_values(values[:, :, columns])
        if (singular[:, -1] > _DEPENDENT * singular[:, 0]).all():
            return [offered[index] for index in np.unique(owner[columns])]
    return None


def _best_sets(options: list[tuple[float, Array]], count: int) -> Iterator[Array]:
    """The unions of options (worth, columns) that have `count` columns, the best first."""
    best: dict[int, list[tuple[float, list[int]]]] = {0: [(0.0, [])]}
    for worth, columns in options:
        for size in sorted(best, reverse=True):
            if (total := size + len(columns)) <= count:
                more = [(value + worth, [*taken, *columns]) for value, taken in best[size]]
                ranked = sorted([*best.get(total, []), *more], key=lambda one: -round(one[0], 6))
                best[total] = ranked[:_MOST_TRIALS]
    return (np.array(taken) for _, taken in best.get(count, []))


def _shares(states: BlochStates, shells: Sequence[Shell], ks: Array) -> Array:
    """(len(ks), n_b) the weight of each state on the orthogonalized orbitals."""
    values = projections(states, shells, ks)
    return abs2(polar(values)).sum(2) if values.shape[1] > values.shape[2] else abs2(values).sum(2)


def bands_of_shells(states: BlochStates, shells: Sequence[Shell]) -> BlochStates:
    """Without the groups, parted by gaps, in which these shells have little share."""
    energies, count = states.energies, count_of(states, shells)
    if energies is None or states.n_bands <= count:
        return states
    shares = _shares(states, shells, _sample(states)).mean(0)
    edges = np.flatnonzero(energies.min(0)[1:] - energies.max(0)[:-1] > TOUCHING) + 1
    *closed, last = np.split(np.arange(states.n_bands), edges)
    kept = [band for group in closed if shares[group].mean() > _FOREIGN for band in group]
    if len(kept) != count:
        kept += list(last)
    return states.with_bands(states.bands[kept]) if len(kept) >= count else states


def window_of_shells(states: BlochStates, shells: Sequence[Shell], window: Window) -> Window | None:
    """The part of the window with most states, and none foreign to the shells. None if that
    is the lesser part of what they have there, as for d orbitals that an s band crosses."""
    assert states.energies is not None
    shares = _shares(states, shells, np.arange(states.kmesh.size))
    own = states.energies[shares >= _FOREIGN]
    part = window.fullest_part(own, states.energies[shares < _FOREIGN], TOUCHING)
    between_foreign = part.widened(TOUCHING).holds(own) & window.holds(own)
    return part if between_foreign.sum() > window.holds(own).sum() / 2 else None

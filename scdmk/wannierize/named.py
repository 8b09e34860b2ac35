"""The bands and the frozen states of orbitals that the user named.

A state's projectability is its weight on the orthogonalized orbitals. It decides whether the state
is one of the model's own, which are frozen in the window, or foreign to it, and left out.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.harmonics import SHELLS
from scdmk.core.units import EV_PER_HARTREE
from scdmk.core.window import Window
from scdmk.errors import WARNING, InputError, LocalizationError
from scdmk.optimize.manifold import Roles
from scdmk.scdm.atomic.choice import are_dependent, is_valence
from scdmk.scdm.atomic.completion import SPANNED, OrbitalSet, least_weights
from scdmk.scdm.atomic.names import named_shells
from scdmk.scdm.atomic.projections import DEPENDENT, level_means, projectabilities, projections
from scdmk.scdm.atomic.shells import Shell, count_of, shells_of
from scdmk.scdm.atomic.spelling import parse_orbitals
from scdmk.states.bloch import BlochStates
from scdmk.states.isolation import separated
from scdmk.wannierize.draft import Draft, refined_draft, unrefined_draft
from scdmk.wannierize.plan import Windows
from scdmk.wannierize.request import Request
from scdmk.wannierize.windows import FROZEN_MARGIN, default_top

_OWN = 0.5
_PARTNER = 0.7  # a bonding partner may have this much at some k, and still be foreign
_SAMPLE = 12  # k-points
_WORTH_ADDING = 0.02
_MIXED = 0.15, 0.85
_BELOW_LOWEST = 0.5 / EV_PER_HARTREE  # for own states between mesh points


def named_draft(states: BlochStates, request: Request, names: str) -> Draft:
    """The bands follow from the orbitals. They are refined, unless they are as many as the bands,
    or weights are asked for."""
    shells = named_shells(states, names)
    num_wann = count_of(states, shells)
    if request.num_wann not in (None, num_wann):
        raise InputError(
            f"the orbitals named are {num_wann}, and num_wann is {request.num_wann}; leave it out"
        )
    values = projections(states, shells)
    if not states.bands_named and states.energies is not None and num_wann < states.n_bands:
        kept = _bands_of_orbitals(states, values, request)
        states, values = states.with_bands(states.bands[kept]), values[:, kept]
    states = replace(states, bands_named=True)

    asks_for_weights = request.mu is not None or request.keep_below is not None
    is_entangled = num_wann < states.n_bands
    if not request.refines and (asks_for_weights or not is_entangled):
        draft = unrefined_draft(states, num_wann, request)
    elif not is_entangled or states.energies is None:
        draft = refined_draft(states, request, num_wann)
    else:
        draft = _refined_by_projectability(states, request, OrbitalSet(shells, values))
    notes = (*_unused_settings(names), *draft.notes)
    return replace(draft, shells=shells, projections=values, notes=notes)


def _unused_settings(names: str) -> Iterator[str]:
    if keys := sorted({key for entry in parse_orbitals(names) for key in entry.unused}):
        yield (
            f"{' and '.join(f'{key}=' for key in keys)} in the orbitals has no effect: the radial "
            "functions are those of the pseudopotentials, or else are fitted to the atoms' sizes"
        )


def _bands_of_orbitals(states: BlochStates, values: Array, request: Request) -> Array:
    """Indices among the bands in use: without the isolated groups that are wholly foreign and
    lie low. If the other groups are wholly the orbitals' own, just those."""
    energies, num_wann = states.energies, values.shape[2]
    assert energies is not None
    shares = projectabilities(values, energies)
    groups = np.split(np.arange(states.n_bands), np.flatnonzero(separated(energies)) + 1)
    highest = [shares[:, group].max(1) for group in groups]
    is_foreign = [share.mean() < _OWN and share.max() < _PARTNER for share in highest]
    own = [group for group, foreign in zip(groups, is_foreign, strict=True) if not foreign]
    if not own:
        return np.arange(states.n_bands)
    bands = np.concatenate(own)
    if len(bands) == num_wann and _stand_alone(bands, shares, energies):
        return bands

    # Higher groups stay, since the orbitals may need them where their own bands are mixed.
    low, high = request.window or (None, None)
    top = high
    if top is None:
        top = default_top(states, num_wann, max(energies[:, bands].min(), low or -np.inf))
    kept = [
        group
        for group, foreign in zip(groups, is_foreign, strict=True)
        if not foreign or energies[:, group].max() > top
    ]
    bands = np.concatenate(kept)
    if (
        len(bands) <= num_wann
        or are_dependent(values[:, bands]).sum() > are_dependent(values).sum()
    ):
        return np.arange(states.n_bands)
    return bands


def _stand_alone(bands: Array, shares: Array, energies: Array) -> bool:
    """Whether these bands are wholly the orbitals' own, and trade no states with the next ones.

    Bands that overlap in energy may cross between mesh points, unless they are of another kind.
    """
    above = bands[-1] + 1
    if above == energies.shape[1] or shares[:, bands].min() < _OWN / 2:
        return False
    has_gap = energies[:, above].min() > energies[:, bands].max()
    return bool(has_gap or shares[:, above:].max() < _MIXED[0])


def _refined_by_projectability(
    states: BlochStates, request: Request, orbitals: OrbitalSet
) -> Draft:
    energies, num_wann = states.energies, orbitals.count
    assert energies is not None
    shares = projectabilities(orbitals.values, energies)
    lowest_own = float(energies[shares >= min(_OWN, shares.max())].min())
    low, high = request.window or (None, None)
    low = -np.inf if low is None or low <= energies.min() else low
    target = Window(
        low, default_top(states, num_wann, max(low, lowest_own)) if high is None else high
    )

    # A window that the user gave is obeyed, unless symmetry keeps some state from the orbitals.
    least = least_weights(orbitals.values, target.holds(energies)).min()
    if least >= (SPANNED if request.window is None else DEPENDENT):
        draft = refined_draft(states, replace(request, window=(low, target.high)), num_wann)
        assert draft.roles is not None
        if least_weights(orbitals.values, draft.roles.frozen).min() < DEPENDENT:  # in the margin
            draft = replace(draft, roles=Roles.freezing(target.holds(energies)))
        return draft

    reach = target if np.isfinite(low) else target.widened(FROZEN_MARGIN)
    roles, own = _roles(orbitals.values, shares, energies, target, reach)
    if not own.any():
        raise LocalizationError(
            f"the orbitals have no state of their own in the window {target}; theirs begin at "
            f"{lowest_own * EV_PER_HARTREE:.3f} eV. Name other orbitals, or move the window"
        )
    notes = []
    if (unheld := own & ~roles.frozen).any():
        notes.append(_warning(states, orbitals, own, unheld))
    windows = Windows(
        target, reach, exact=Window(max(low, lowest_own - _BELOW_LOWEST), target.high)
    )
    return Draft(states, num_wann, request.given_weights, windows, roles, own, notes=tuple(notes))


def _roles(
    values: Array, shares: Array, energies: Array, target: Window, reach: Window
) -> tuple[Roles, Array]:
    """With the own states of the target. `reach` is as far as states are frozen.

    Where a band passes from own to foreign by degrees, a sharp division would tear the subspace
    from one k-point to the next. The mixed states of such a band are left free.
    """
    num_wann = values.shape[2]
    own = shares > _OWN
    mixed = (shares > _MIXED[0]) & (shares < _MIXED[1]) & (energies <= reach.high)
    is_contested = (mixed & own).any(0) & (mixed & ~own).any(0)
    free = level_means(mixed & is_contested, energies) > 0
    frozen = own & ~free & reach.holds(energies)
    overfull = frozen.sum(1) > num_wann
    frozen[overfull] &= shares[overfull] > num_wann / (num_wann + 1)  # which no more can have
    left_out = ~own & ~free & (energies <= target.high)
    left_out[are_dependent(values * ~left_out[:, :, None])] = False
    return Roles(frozen, left_out), own & target.holds(energies)


def _warning(states: BlochStates, orbitals: OrbitalSet, own: Array, unheld: Array) -> str:
    assert states.energies is not None
    mixed = Window(states.energies[unheld].min(), states.energies[unheld].max())
    share = f"{100 * unheld.sum() / own.sum():.2g} %"
    cure = "leave out the names, to have orbitals chosen"
    if added := _shells_to_add(states, orbitals.values, unheld):
        cure = f"add {' '.join(added)} to the orbitals"
    return (
        f"{WARNING}the orbitals cannot hold all their states. {share} of them, {mixed}, are mixed "
        f"with other orbitals, and there the model's bands are not the run's; {cure}"
    )


def _shells_to_add(states: BlochStates, values: Array, unheld: Array) -> list[str]:
    """The valence shells that do most for these states (N, n_b), until they are mixed no more."""
    assert states.atoms is not None and states.energies is not None
    ks = np.random.default_rng(0).permutation(np.flatnonzero(unheld.any(1)))[:_SAMPLE]
    energies, values = states.energies[ks], values[ks]
    offered: dict[str, list[Shell]] = defaultdict(list)
    for shell in shells_of(states):
        if shell.site.atom is not None and is_valence(states, shell) and not shell.semicore:
            offered[f"{states.atoms.symbols[shell.site.atom]}:{SHELLS[shell.degree]}"].append(shell)
    others = {name: projections(states, shells, ks) for name, shells in offered.items()}

    def share_with(*names: str) -> float:
        joined = np.concatenate([values, *(others[name] for name in names)], 2)
        return round(float(projectabilities(joined, energies)[unheld[ks]].mean()), 6)

    added: list[str] = []
    while len(added) < len(others) and (not added or share_with(*added) < _MIXED[1]):
        unused = [name for name in others if name not in added]
        best = max(unused, key=lambda name: share_with(*added, name))
        if share_with(*added, best) < share_with(*added) + _WORTH_ADDING:
            break
        added.append(best)
    return added

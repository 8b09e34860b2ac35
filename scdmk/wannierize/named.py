"""The bands and the frozen states of orbitals that the user named.

A state's projectability is its weight on the orthogonalized orbitals. It decides whether the state
is one of the model's own, which are frozen in the window, or foreign to it, and left out.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from scdmk.core.arrays import Array, abs2
from scdmk.core.harmonics import SHELLS
from scdmk.core.tolerances import DEPENDENT
from scdmk.core.tuning import AT_THE_LEVEL, FROZEN_MARGIN, MIXED, OWN, PARTNER, SPANNED, TRACE
from scdmk.core.units import EV_PER_HARTREE
from scdmk.core.window import Window
from scdmk.errors import WARNING, InputError, LocalizationError
from scdmk.optimize.manifold import Roles
from scdmk.projections.character import Character, character_near, character_within
from scdmk.projections.choice import are_dependent, is_valence
from scdmk.projections.completion import OrbitalSet, least_weights
from scdmk.projections.names import named_shells
from scdmk.projections.projections import level_means, orthogonalized, projectabilities, projections
from scdmk.projections.shells import Shell, count_of, shells_of
from scdmk.projections.spelling import parse_orbitals
from scdmk.result.trust import UNHELD
from scdmk.states.bloch import BlochStates
from scdmk.states.filling import frontier, reference_energy
from scdmk.states.isolation import separated
from scdmk.wannierize.draft import refined_draft, unrefined_draft
from scdmk.wannierize.plan import Named, Plan, Windows
from scdmk.wannierize.request import Request
from scdmk.wannierize.windows import bands_for, default_top, without_misses

_SAMPLE = 12  # k-points
_WORTH_ADDING = 0.02  # the weight that a shell must add, to be advised
_BELOW_LOWEST = 0.5 / EV_PER_HARTREE  # for own states between mesh points


def named_draft(states: BlochStates, request: Request, names: str) -> Plan:
    """The bands follow from the orbitals. They are refined, unless they are as many as the bands,
    or weights are asked for."""
    shells = named_shells(states, names)
    num_wann = count_of(states, shells)
    if request.num_wann not in (None, num_wann):
        raise InputError(
            f"the orbitals named are {num_wann}, and num_wann is {request.num_wann}; leave it out"
        )
    if num_wann > states.n_bands and not states.bands_named:
        raise InputError(
            f"the orbitals named are {num_wann}, but only {states.n_bands} bands are in use; "
            f"name fewer, or compute about {bands_for(states, num_wann)} bands"
        )
    values = projections(states, shells)
    shares, found = abs2(orthogonalized(values)).sum(2), abs2(values).sum(1).mean(0)
    offered, on_offer = states, shares
    if not states.bands_named and states.has_energies and num_wann < states.n_bands:
        kept = _bands_of_orbitals(states, OrbitalSet(shells, values), request)
        states, values = states.with_bands(states.bands[kept]), values[:, kept]
        shares = shares[:, kept]
    states = replace(states, bands_named=True)

    asks_for_weights = request.mu is not None or request.keep_below is not None
    is_entangled = num_wann < states.n_bands
    if not request.refines and (asks_for_weights or not is_entangled):
        draft = unrefined_draft(states, num_wann, request)
    elif not is_entangled or not states.has_energies:
        draft = refined_draft(states, request, num_wann)
    else:
        draft = refined_by_projectability(states, request, OrbitalSet(shells, values))
    plan = replace(
        draft,
        request=request,
        shells=shells,
        projections=values if draft.projections is None else draft.projections,
        named=Named(values, shares, found),
        notes=(*_unused_settings(names), *draft.notes),
    )
    return replace(plan, notes=(*plan.notes, *_on_partners(plan, offered, on_offer)))


def _on_partners(plan: Plan, offered: BlochStates, shares: Array) -> Iterator[str]:
    """If the bands that were taken lie far from the Fermi level, and the orbitals matter there too.
    `shares` are of all the states on offer."""
    edges = frontier(offered)
    if edges is None or plan.taken is None or plan.request.window or offered.bands_named:
        return
    is_near = edges.widened(AT_THE_LEVEL).holds(offered.energies)
    is_taken = np.isin(offered.bands, plan.taken[0])
    if not is_near[:, is_taken].any() and (share := shares[is_near].max(initial=0)) > TRACE:
        yield (
            f"the orbitals also make up to {100 * share:.0f} % of the states at the Fermi level or "
            "the gap, which this model lacks; for those, give --window, or see the models that "
            "--dry-run suggests"
        )


def _unused_settings(names: str) -> Iterator[str]:
    if keys := sorted({key for entry in parse_orbitals(names) for key in entry.unused}):
        yield (
            f"{' and '.join(f'{key}=' for key in keys)} in the orbitals has no effect: the radial "
            "functions are those of the pseudopotentials, or else are fitted to the atoms' sizes"
        )


def _character(states: BlochStates, orbitals: OrbitalSet, request: Request) -> Character:
    """Near the Fermi level or the middle of the gap; or in a window that does not hold that."""
    low, high = request.window or (None, None)
    given = Window(-np.inf if low is None else low, np.inf if high is None else high)
    reference, level = reference_energy(states), states.fermi_energy
    centre = None if reference is None or level is None else (level + reference) / 2
    if request.window is None or (centre is not None and given.low <= centre <= given.high):
        top = default_top(states, orbitals.count, given.low) if high is None else high
        near = character_near(orbitals, states.energies, centre, top)
        if request.window is None or near.has_own_states(given.holds(states.energies)):
            return near
    return character_within(orbitals, states.energies, given)


def _bands_of_orbitals(states: BlochStates, orbitals: OrbitalSet, request: Request) -> Array:
    """Indices among the bands in use: without the isolated groups that are wholly foreign and
    lie low. If the other groups are wholly the orbitals' own, just those."""
    energies, values, num_wann = states.energies, orbitals.values, orbitals.count
    shares = _character(states, orbitals, request).shares
    groups = np.split(np.arange(states.n_bands), np.flatnonzero(separated(energies)) + 1)
    highest = [shares[:, group].max(1) for group in groups]
    is_foreign = [share.mean() < OWN and share.max() < PARTNER for share in highest]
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
        top = default_top(
            states, num_wann, max(energies[:, bands].min(), -np.inf if low is None else low)
        )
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
    if above == energies.shape[1] or shares[:, bands].min() < OWN / 2:
        return False
    has_gap = energies[:, above].min() > energies[:, bands].max()
    return bool(has_gap or shares[:, above:].max() < MIXED[0])


def refined_by_projectability(states: BlochStates, request: Request, orbitals: OrbitalSet) -> Plan:
    energies, num_wann = states.energies, orbitals.count
    character = _character(states, orbitals, request)
    shares = character.shares
    lowest_own = float(energies[shares >= min(OWN, shares.max())].min())
    low, high = request.window or (None, None)
    low = -np.inf if low is None or low <= energies.min() else low
    target = Window(
        low, default_top(states, num_wann, max(low, lowest_own)) if high is None else high
    )

    # A window that the user gave is obeyed, unless symmetry keeps some state from the orbitals.
    least = least_weights(orbitals.values, target.holds(energies)).min()
    if least >= (SPANNED if request.window is None else DEPENDENT):
        draft = refined_draft(states, replace(request, window=(low, target.high)), num_wann)
        windows = draft.refinement
        if least_weights(orbitals.values, windows.roles.frozen).min() < DEPENDENT:  # in the margin
            windows = replace(windows, roles=Roles.freezing(target.holds(energies)))
        return replace(draft, windows=windows)

    reach = target if np.isfinite(low) else target.widened(FROZEN_MARGIN)
    roles, own = _roles(orbitals.values, character, states, target, reach)
    if not own.any():
        raise LocalizationError(_no_own_states(energies[shares > OWN], target, states, num_wann))
    exact = Window(max(low, lowest_own - _BELOW_LOWEST), target.high)
    unheld, notes = own & ~roles.frozen, []
    if narrower := without_misses(exact, states, energies[own], energies[unheld]):
        exact, own = narrower, own & narrower.holds(energies)
    elif unheld.any():
        notes.append(_warning(states, orbitals, own, unheld))
    return Plan(
        request=request,
        states=states,
        num_wann=num_wann,
        windows=Windows(target, reach, exact, roles, own),
        projections=character.values,
        notes=(*notes,),
    )


def _no_own_states(own: Array, target: Window, states: BlochStates, num_wann: int) -> str:
    """`own` are the energies of all the orbitals' own states."""
    if not len(own):
        return (
            "no state of the run has half of its weight on the orbitals; name more or other "
            f"orbitals, or compute about {bands_for(states, num_wann)} bands"
        )
    nearest = own[np.argmin(np.maximum(target.low - own, own - target.high))]
    return (
        f"the orbitals have no state of their own in the window {target}; their nearest lies at "
        f"{nearest * EV_PER_HARTREE:.3f} eV. Name other orbitals, or move the window"
    )


def _roles(
    values: Array, character: Character, states: BlochStates, target: Window, reach: Window
) -> tuple[Roles, Array]:
    """With the own states of the target. `reach` is as far as states are frozen.

    Where a band passes from own to foreign by degrees, a sharp division would tear the subspace
    from one k-point to the next. The mixed states of such a band are left free; but not its own
    ones at the Fermi level, which are what the model is for.
    """
    num_wann, shares, energies = values.shape[2], character.shares, states.energies
    own = shares > OWN
    mixed = (shares > MIXED[0]) & (shares < MIXED[1]) & (energies <= reach.high)
    is_contested = (mixed & own).any(0) & (mixed & ~own).any(0)
    free = level_means(mixed & is_contested, energies) > 0
    if edges := frontier(states):
        free &= ~(own & edges.widened(AT_THE_LEVEL).holds(energies))
    frozen = own & ~free & reach.holds(energies)
    overfull = frozen.sum(1) > num_wann
    frozen[overfull] &= shares[overfull] > num_wann / (num_wann + 1)  # which no more can have
    left_out = ~own & ~free & (energies <= target.high)
    if character.is_picked:  # or the least spread would draw in the other partner
        left_out = shares < MIXED[0] / 3
    left_out[are_dependent(values * ~left_out[:, :, None])] = False
    return Roles(frozen, left_out), own & target.holds(energies)


def _warning(states: BlochStates, orbitals: OrbitalSet, own: Array, unheld: Array) -> str:
    mixed = Window(states.energies[unheld].min(), states.energies[unheld].max())
    share = f"{math.ceil(100 * unheld.sum() / own.sum())} %"
    cure = "leave out the names, to have orbitals chosen"
    if not states.origin.has_wavefunctions:
        cure = "project on more orbitals, or give a frozen window"
    elif added := _shells_to_add(states, orbitals.values, unheld):
        cure = f"add {' '.join(added)} to the orbitals"
    return (
        f"{WARNING}{UNHELD}. {share} of them, {mixed}, are mixed "
        f"with other orbitals, and there the model's bands are not the run's; {cure}"
    )


def _shells_to_add(states: BlochStates, values: Array, unheld: Array) -> list[str]:
    """The valence shells that do most for these states (N, n_b), until they are mixed no more."""
    assert states.atoms is not None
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
    while len(added) < len(others) and (not added or share_with(*added) < MIXED[1]):
        unused = [name for name in others if name not in added]
        best = max(unused, key=lambda name: share_with(*added, name))
        if share_with(*added, best) < share_with(*added) + _WORTH_ADDING:
            break
        added.append(best)
    return added

"""Orbitals of filled bands that symmetry takes into one another, and the classes of their pairs.

A site is a point with all the orbitals on it. An operation that takes one pair of sites to another
only mixes the orbitals of each site, which leaves the pair's exchange energy as it is.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from scdmk.applications.filled import note_if_gap_closes
from scdmk.core.arrays import Array, Shape, box_indices, flat_index
from scdmk.core.lattice import Lattice
from scdmk.core.window import Window
from scdmk.errors import LocalizationError
from scdmk.overlaps.matrices import best_overlaps
from scdmk.overlaps.spread import Spread
from scdmk.overlaps.topology import chern_numbers, describe_chern
from scdmk.projections.choice import ShellChoice
from scdmk.scdm.gauge import is_regular, require_regular, scdm_gauge
from scdmk.scdm.selection import Columns, Selector, atomic_columns
from scdmk.scdm.variants.auto import Chooser
from scdmk.states.bloch import BlochStates
from scdmk.symmetry.operations import Operations
from scdmk.symmetry.search import verified_operations
from scdmk.symmetry.unfolding import keeping_mesh

_NEARLY = 0.3  # bohr; centres that miss a symmetry by less are moved to have it
_EXACTLY = 1e-4  # bohr
_WIDER = 1.6  # the total spread may rise by this factor, for the sake of the symmetry
_SAME_SITE = 6  # decimals of fractional coordinates


@dataclass(frozen=True, eq=False)
class Sites:
    gauge: Array
    """(N, n_b, n)"""
    spread: Spread
    positions: Array
    """(site, d), fractional."""
    members: Sequence[Array]
    """The orbitals of each."""
    operations: Operations
    """Those that take the mesh and the sites onto themselves."""


def symmetric_sites(states: BlochStates) -> Sites:
    """SCDM at points that have the symmetry of the centres; or whole shells, if those have more."""
    overlaps = best_overlaps(states)
    note_if_gap_closes(overlaps)
    if numbers := chern_numbers(states):
        raise LocalizationError(describe_chern(numbers))
    chooser = Chooser(Selector(states, states.n_bands), overlaps)
    plain = chooser.least_spread(None)
    require_regular(states, plain)
    measured = chooser.spread(plain)
    centres = states.lattice.fractional(measured.centres)
    identity = Operations.identity(states.lattice.dim)
    best = Sites(plain.unitary, measured, centres, list(np.arange(len(centres))[:, None]), identity)

    operations = keeping_mesh(states.kmesh, verified_operations(states) or identity)
    if states.components == 1:  # time reversal alone relates no pairs
        operations = operations[np.flatnonzero(~operations.reversed)]
    for columns in _symmetric_columns(states, centres, operations):
        if len(best.operations) == len(operations):
            break
        gauge = scdm_gauge(states, columns)
        if (
            not is_regular(gauge)
            or (found := chooser.spread(gauge)).total > _WIDER * measured.total
        ):
            continue
        _, first, site = np.unique(
            columns.points.round(_SAME_SITE), axis=0, return_index=True, return_inverse=True
        )
        positions = columns.points[first]
        members = [np.flatnonzero(site.ravel() == index) for index in range(len(first))]
        kept = operations[_keeping(states.lattice, operations, positions, _EXACTLY)]
        if len(kept) > len(best.operations):
            best = Sites(gauge.unitary, found, positions, members, kept)
    return best


def _symmetric_columns(
    states: BlochStates, centres: Array, operations: Operations
) -> Iterator[Columns]:
    points = _kramers_pairs(states.lattice, centres) if states.components == 2 else centres
    if points is not None:
        points = states.snap(_symmetrized(states.lattice, operations, points))
        spins = np.tile(np.arange(states.components), len(points))
        yield Columns(points.repeat(states.components, 0), spins, "centres")
    has_atoms = states.atoms is not None and states.lattice.dim == 3
    if has_atoms and (shells := ShellChoice(states, Window()).fitting(states.n_bands)):
        yield atomic_columns(states, shells)


def _kramers_pairs(lattice: Lattice, centres: Array) -> Array | None:
    """One of each two centres, if they come in twos."""
    distances = lattice.misses(centres[:, None] - centres)
    np.fill_diagonal(distances, np.inf)
    partners, own = distances.argmin(1), np.arange(len(centres))
    if distances.min(1).max() > _NEARLY or (partners[partners] != own).any():
        return None
    return centres[own < partners]


def _landings(lattice: Lattice, operations: Operations, points: Array) -> tuple[Array, Array]:
    """(S, P) the point nearest each image, and (S, P, d) the image less that point."""
    images = points @ operations.rotations.swapaxes(1, 2) + operations.translations[:, None]
    nearest = np.array([lattice.misses(one[:, None] - points).argmin(1) for one in images])
    return nearest, images - points[nearest]


def _keeping(lattice: Lattice, operations: Operations, points: Array, tolerance: float) -> Array:
    """The indices of the operations that take the points onto one another."""
    nearest, offsets = _landings(lattice, operations, points)
    is_permutation = (np.sort(nearest) == np.arange(len(points))).all(1)
    return np.flatnonzero(is_permutation & (lattice.misses(offsets).max(1) < tolerance))


def _symmetrized(lattice: Lattice, operations: Operations, points: Array) -> Array:
    """Each point as the mean of the images that land near it."""
    kept = operations[_keeping(lattice, operations, points, _NEARLY)]
    nearest, offsets = _landings(lattice, kept, points)
    moves = np.zeros_like(points)
    np.add.at(moves, nearest, offsets - np.rint(offsets))
    return points + moves / len(kept)


@dataclass(frozen=True, eq=False)
class PairClasses:
    """One of each class: a site in the home cell, and a site in some cell."""

    first: Array
    second: Array
    cells: Array
    """(P, d) of the second; its nearest image in the supercell."""
    counts: Array
    """How many ordered pairs each stands for."""
    distances: Array
    """bohr"""


def pair_classes(sites: Sites, lattice: Lattice, mesh: Shape, reach: float) -> PairClasses:
    """Of the pairs that are at most `reach` apart; bohr."""
    count, positions = len(sites.positions), sites.positions
    half = np.ceil(reach / lattice.heights + np.ptp(positions, axis=0)).astype(int)
    box = np.minimum(2 * half + 1, mesh)
    table = box_indices((count, count, *box))
    first, second, cells = table[:, 0], table[:, 1], table[:, 2:] - box // 2

    between = positions[second] - positions[first]
    separations = lattice.scaled(mesh).nearest_image((between + cells) / mesh) * mesh
    distances = np.linalg.norm(separations @ lattice.vectors, axis=1)
    near = distances <= reach
    first, second, distances = first[near], second[near], distances[near]
    cells = np.rint(separations - between)[near].astype(int)

    def numbers(one: Array, other: Array, apart: Array) -> Array:
        return flat_index(np.column_stack([one, other, apart]), (count, count, *mesh))

    lowest = numbers(first, second, cells)
    landings, offsets = _landings(lattice, sites.operations, positions)
    for rotation, site, moves in zip(
        sites.operations.rotations, landings, np.rint(offsets).astype(int), strict=True
    ):
        apart = cells @ rotation.T + moves[second] - moves[first]
        lowest = np.minimum(lowest, numbers(site[first], site[second], apart))
        lowest = np.minimum(lowest, numbers(site[second], site[first], -apart))
    _, chosen, counts = np.unique(lowest, return_index=True, return_counts=True)
    return PairClasses(first[chosen], second[chosen], cells[chosen], counts, distances[chosen])

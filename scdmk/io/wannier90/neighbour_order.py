"""The order in which Wannier90 finds neighbours: by shell, by the zone of k + b, and then by k."""

import numpy as np

from scdmk.core.arrays import Array, flat_index, integer_ball
from scdmk.core.kmesh import KMesh
from scdmk.core.lattice import Lattice
from scdmk.core.units import ANGSTROM_PER_BOHR
from scdmk.errors import InputError
from scdmk.overlaps.neighbours import SEARCH_ZONES, Neighbours, shells_within


def _zone_ranks(lattice: Lattice, reached: Array) -> Array:
    """The place of zones (..., 3) in its list, which is by length."""
    zones = integer_ball(SEARCH_ZONES, 3)[::-1]
    lengths = np.linalg.norm(zones @ lattice.reciprocal.vectors, axis=1)
    order = np.argsort(lengths, kind="stable")
    ties = np.cumsum(np.diff(lengths[order], prepend=0) > 1e-8 * ANGSTROM_PER_BOHR)
    ranks = np.argsort(order[np.lexsort((order, ties))])
    return ranks[flat_index(SEARCH_ZONES - reached, (2 * SEARCH_ZONES + 1,) * 3)]


def neighbour_order(lattice: Lattice, mesh: KMesh, neighbours: Neighbours) -> Array:
    """(N, 2B) indices into each b and then each −b."""
    if not neighbours.by_shells:  # the order of SEED.kshell holds at every k-point: b, −b, ...
        pairs = np.arange(2 * len(neighbours.steps)).reshape(2, -1).T
        return np.tile(pairs.ravel(), (mesh.size, 1))
    targets, zones = mesh.hop(
        np.arange(mesh.size), np.vstack([neighbours.steps, -neighbours.steps])
    )
    lengths = np.linalg.norm(neighbours.vectors, axis=1)
    shells = np.cumsum(np.diff(lengths, prepend=0) > neighbours.tolerance * ANGSTROM_PER_BOHR)
    shells = np.tile(shells, (mesh.size, 2))
    return np.lexsort((targets, _zone_ranks(lattice, zones), shells))


def half_order(lattice: Lattice, mesh: KMesh, neighbours: Neighbours) -> Array:
    """(1, B) for `gamma_only`, where Wannier90 keeps the first of each pair ±b."""
    order = neighbour_order(lattice, mesh, neighbours)
    _, firsts = np.unique(order[0] % len(neighbours.steps), return_index=True)
    return order[:, np.sort(firsts)]


def listed_shells(lattice: Lattice, mesh: KMesh, neighbours: Neighbours) -> tuple[list[str], int]:
    """The lines of SEED.kshell, and how many shells Wannier90 must list for them."""
    radius = np.linalg.norm(neighbours.vectors, axis=1).max() * (1 + 1e-5)
    shells = shells_within(lattice, mesh, radius, neighbours.tolerance)
    listed: list[tuple[int, ...]] = []
    for shell in shells:
        (targets,), (reached,) = mesh.hop(np.arange(1), shell)
        listed += map(tuple, shell[np.lexsort((targets, _zone_ranks(lattice, reached)))])
    number = {step: place for place, step in enumerate(listed, 1)}
    pairs = [(tuple(step), tuple(-step)) for step in neighbours.steps]
    if not all(step in number for pair in pairs for step in pair):
        raise InputError(
            "Wannier90 cannot find neighbours for so oblique a cell; use a reduced cell, with "
            "k-points near the first zone"
        )
    return [f"{number[forward]} {number[backward]}\n" for forward, backward in pairs], len(shells)

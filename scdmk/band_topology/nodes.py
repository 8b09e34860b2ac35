"""The smallest direct gap beside a group of bands, and the places where it closes."""

from dataclasses import dataclass

import numpy as np

from scdmk.band_topology.group import BandGroup, berry_flux, links
from scdmk.core.arrays import Array, adjoint, box_indices
from scdmk.core.labelled import Record
from scdmk.core.linalg import eigh
from scdmk.core.units import EV_PER_HARTREE
from scdmk.errors import WARNING, warn

CLOSED = 1e-6 / EV_PER_HARTREE
_LEAST_MESH = 12  # has the halves and thirds
_PER_WAVE = {1: 12, 2: 6, 3: 3}  # points to the shortest wave of H(k), by dimension
_STARTS = 6, 100  # for the smallest gap; and for all nodes, once one is known
_ASIDE = np.array([0.11, 0.17, 0.23])  # of a step of the mesh
_STEPS = 50
_LENGTHS = np.array([1, 0.4, 0.1, 0.02])  # of a step, which are tried at once
_LONGEST_STEP = 0.1
_SAME_NODE = 1e-3  # fractional
_CUBE = 1e-2, 6  # the most half width of the cube about a node; its steps to an edge
_ROUNDS = 3


@dataclass(frozen=True, eq=False)
class Gaps:
    """Local minima of the direct gap, the least first."""

    kpoints: Array
    sizes: Array
    overlap: float
    """How far the bands on the two sides overlap in energy; negative for an insulator."""

    def and_from(self, group: BandGroup, starts: Array) -> "Gaps":
        """With the minima that these k-points lead to."""
        points, sizes = _descended(group, starts)
        points, sizes = np.vstack([self.kpoints, points]), np.append(self.sizes, sizes)
        order = np.argsort(sizes.round(12), kind="stable")
        return Gaps(_in_zone(points[order]), sizes[order], self.overlap)


def smallest_gaps(group: BandGroup, fineness: float = 1, more_starts: int = 0) -> Gaps:
    """From the minima on a mesh that resolves the model's hoppings, and so many lowest points."""
    reach = abs(group.model._hamiltonian.cells @ group.axes.T).max(0)
    least = np.maximum(_LEAST_MESH, _PER_WAVE[group.dim] * reach)
    shape = 6 * np.ceil(fineness * least / 6).astype(int)
    ks = box_indices(shape) / shape
    energies = group.energies(ks)
    gaps = np.diff(energies)[:, group.edges].min(1)
    starts = ks[np.union1d(_promising(gaps.reshape(shape)), gaps.argsort()[:more_starts])]
    # A start on a symmetric point may be the saddle between two nodes.
    starts = np.vstack([starts, starts + _ASIDE[: group.dim] / shape])
    overlap = (energies.max(0)[group.edges] - energies.min(0)[group.edges + 1]).max()
    return Gaps(starts[:0], np.empty(0), float(overlap)).and_from(group, starts)


def _promising(gaps: Array) -> Array:
    """Flat indices of the least minima, and of those steep enough to hide a node. Of minima with
    one value, as symmetry gives them, the first stands for all."""
    around = [np.roll(gaps, step, axis).ravel() for axis in range(gaps.ndim) for step in (1, -1)]
    sizes = gaps.ravel()
    minima = np.flatnonzero(sizes <= np.min(around, 0))
    minima = minima[np.unique(sizes[minima].round(10), return_index=True)[1]]
    is_steep = 2 * sizes[minima] < np.max(around, 0)[minima]
    return minima[is_steep | (np.arange(len(minima)) < _STARTS[0])][: _STARTS[1]]


def _descended(group: BandGroup, starts: Array) -> tuple[Array, Array]:
    """The nearest minimum of the gap from each start, and its size."""
    points, sizes = starts.copy(), group.gaps(starts)
    moving = np.flatnonzero(sizes > CLOSED / 1e3)
    for _ in range(_STEPS):
        if not len(moving):
            break
        steps = _steps(group, points[moving])
        steps /= np.maximum(1, abs(steps).max(1, keepdims=True) / _LONGEST_STEP)
        trials = points[moving, None] + _LENGTHS[:, None] * steps[:, None]
        gaps = group.gaps(np.vstack(trials)).reshape(trials.shape[:2])
        best, lowest = trials[np.arange(len(moving)), gaps.argmin(1)], gaps.min(1)
        gains = 1 - lowest / sizes[moving]
        better = moving[gains > 0]
        points[better], sizes[better] = best[gains > 0], lowest[gains > 0]
        moving = moving[(gains > 1e-3) & (lowest > CLOSED / 1e3)]
    return points, sizes


def _steps(group: BandGroup, ks: Array) -> Array:
    """Gauss and Newton's, with the curvature that the bands' repulsion gives the gap. On a cone one
    step reaches the tip."""
    energies, vectors = eigh(group.hamiltonian(ks))
    rows = np.arange(len(ks))
    lower = group.edges[np.diff(energies)[:, group.edges].argmin(1)]
    directions = group.axes @ group.model._run.lattice.reciprocal.vectors
    slopes = [adjoint(vectors) @ group.hamiltonian(ks, one) @ vectors for one in directions]
    velocities = np.stack(slopes, 1)
    gradients = (velocities[rows, :, lower + 1, lower + 1] - velocities[rows, :, lower, lower]).real
    distances = energies - energies[rows, lower, None]
    is_above = np.arange(energies.shape[1]) > lower[:, None]
    couplings = velocities[rows, :, lower] / np.sqrt(np.where(is_above, distances, np.inf))[:, None]
    curvatures = 4 * (couplings @ adjoint(couplings)).real
    curvatures += (
        gradients[:, :, None] * gradients[:, None] / distances[rows, lower + 1, None, None]
    )
    stiffness, axes = eigh(curvatures)
    stiffness[stiffness <= 1e-7 * stiffness[:, -1:]] = np.inf  # as along a line of nodes
    return -np.einsum("kab,kb,kcb,kc->ka", axes, 1 / stiffness, axes, gradients)


def find_nodes(group: BandGroup, known: Gaps) -> Record:
    """The search grows finer until the chiralities add up to zero."""
    points, random = known.kpoints[known.sizes < CLOSED], np.random.default_rng(0)
    turns = group.axes @ group.model._mending.turns @ group.axes.T
    for fineness in 1.5 ** np.arange(_ROUNDS):
        gaps = smallest_gaps(group, fineness, int(_STARTS[1] * fineness**2))
        points = _distinct(np.vstack([points, gaps.kpoints[gaps.sizes < CLOSED]]))
        # Nodes come as images of each other, and in close pairs.
        few = points[: _STARTS[1] // 8]
        beside = few[:, None] + 0.02 * random.standard_normal((8, group.dim))
        found, sizes = _descended(group, np.vstack([*(few @ turns), -few, *beside]))
        points = _distinct(np.vstack([points, found[sizes < CLOSED]]))
        nodes = _described(group, points, random)
        total = np.nansum(nodes["node_chirality"])
        if not total or nodes["node_on_line"].any():
            return nodes
    warn(f"{WARNING}the chiralities add up to {total:g}, so some nodes were not found")
    return nodes


def _distances(first: Array, second: Array) -> Array:
    offsets = first[:, None] - second
    return abs(offsets - np.rint(offsets)).max(2)


def _in_zone(points: Array) -> Array:
    """Above −½, and up to ½."""
    return (points - np.ceil(points - 0.5 - 1e-6)).round(10) + 0


def _distinct(points: Array) -> Array:
    points = points[~np.tril(_distances(points, points) < _SAME_NODE, -1).any(1)]
    points = _in_zone(points)
    return points[np.lexsort(points.round(4).T[::-1])]


def _described(group: BandGroup, points: Array, random: np.random.Generator) -> Record:
    energies = group.energies(points)
    lower = group.edges[np.diff(energies)[:, group.edges].argmin(1)]

    is_on_line = _are_on_lines(group, points, random)
    chiralities = np.full(len(points), np.nan)
    nearest = (_distances(points, points) + np.eye(len(points))).min(1)
    for index in np.flatnonzero(~is_on_line & (group.dim == 3)):
        chiralities[index] = _chirality(group, points[index], min(_CUBE[0], nearest[index] / 3))
    levels = energies[np.arange(len(points)), lower]
    return (
        Record()
        .add("node_kpoint", "node axis", points @ group.axes, "1", "fractional k")
        .add("node_energy", "node", levels, "hartree", "energy of the node")
        .add("node_chirality", "node", chiralities, "1", "Berry flux out of it, over 2 pi")
        .add("node_on_line", "node", is_on_line.astype("i1"), "1", "1 if it lies on a line")
    )


def _are_on_lines(group: BandGroup, points: Array, random: np.random.Generator) -> Array:
    """Starts beside a point node fall back to it, or to a close partner. Beside a line they fall
    onto as many places."""
    kicks = 3 * _SAME_NODE * np.linalg.qr(random.standard_normal((group.dim,) * 2))[0]
    kicks = np.vstack([kicks, -kicks])
    found, sizes = _descended(group, np.vstack(points[:, None] + kicks))
    landings = np.split(np.where(sizes[:, None] < CLOSED, found, np.nan), len(points))
    counts = []
    for point, ends in zip(points, landings, strict=True):
        ends = np.vstack([point, ends[np.isfinite(ends[:, 0])]])
        counts.append((~np.tril(_distances(ends, ends) < _SAME_NODE / 3, -1).any(1)).sum())
    return np.array(counts) > 2


def _chirality(group: BandGroup, point: Array, half: float) -> int:
    ticks = np.linspace(-1, 1, _CUBE[1] + 1)
    flux = 0.0
    for axis in range(3):
        for side in 1, -1:
            face = np.stack(np.broadcast_arrays(side, ticks[:, None], ticks), -1)
            states = group.states(point + half * np.roll(face, axis, -1))
            flux += side * berry_flux(links(states, 0), links(states, 1))
    return group.handedness * round(flux)

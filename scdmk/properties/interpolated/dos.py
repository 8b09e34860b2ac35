"""The Fermi level and the density of states, on a mesh that is refined until they converge."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from scdmk.core.arrays import Array, Shape
from scdmk.core.units import EV_PER_HARTREE
from scdmk.core.window import Window
from scdmk.properties.interpolated.edges import Gap
from scdmk.properties.interpolated.sampling import MeshBands, dense_mesh, sample_bands
from scdmk.properties.interpolated.simplices import Simplices, share_below
from scdmk.properties.interpolated.system import System

_REFINEMENT = 1.45  # of the mesh along each axis, from one trial to the next
_SAME_LEVEL = 3e-3 / EV_PER_HARTREE
_SAME_AT_LEVEL = 0.01
_SAME_CURVE = 0.02  # the area between two curves, over that under one
_MOST_PIECES = 3e6  # bands times distinct simplices, beyond which no finer mesh is tried
_MOST_POINTS = 1e6
_BINS = 1000  # at least


@dataclass(frozen=True, eq=False)
class Filling:
    """The Fermi level on one mesh."""

    simplices: Sequence[Simplices]
    level: float | None
    at_level: float | None
    """The density of states there, for all the channels."""

    @property
    def shape(self) -> Shape:
        return self.simplices[0].sample.shape


@dataclass(frozen=True, eq=False)
class Density:
    filling: Filling
    edges: Array
    by_orbital: Sequence[Array]
    """For each channel, (bin, orbital): the mean density in each bin."""
    converged: bool | None = None

    @property
    def total(self) -> Array:
        return np.sum([one.sum(1) for one in self.by_orbital], 0)


def level_in_gap(system: System, gap: Gap) -> float | None:
    """The valence top; but a level that was not counted stays where it is, inside the gap."""
    top = -np.inf if gap.valence is None else gap.valence.energy
    if system.level is not None and (system.electrons is None or gap.valence is None):
        return max(system.level, top)
    return None if gap.valence is None else top


def fill(system: System, gap: Gap | None, samples: Sequence[MeshBands]) -> Filling:
    simplices = [Simplices(sample, system.lattice) for sample in samples]
    if gap is not None:
        return Filling(simplices, level_in_gap(system, gap), 0.0)
    level = system.level if system.electrons is None else _counted_level(system, simplices)
    if level is None:
        return Filling(simplices, None, None)
    parts = (one.around(level, level) for one in simplices)
    density = sum(share_below(pieces, level)[1] @ shares for _, pieces, shares in parts)
    return Filling(simplices, level, system.filling * float(density))


def _counted_level(system: System, simplices: Sequence[Simplices]) -> float:
    assert system.electrons is not None
    wanted = system.electrons / system.filling
    # The level lies between the bottom and the top of the band that the count ends in.
    bottoms = np.sort(np.concatenate([one.sample.energies.min(0) for one in simplices]))
    tops = np.sort(np.concatenate([one.sample.energies.max(0) for one in simplices]))
    band = min(max(math.ceil(wanted - 1e-9) - 1, 0), len(tops) - 1)
    low, high = bottoms[band] - 1e-9, tops[band] + 1e-9
    parts = [one.around(low, high) for one in simplices]
    below = sum(part[0] for part in parts)
    pieces, shares = (np.concatenate([part[index] for part in parts], -1) for index in (1, 2))
    while high - low > 1e-10:
        middle = (low + high) / 2
        if below + share_below(pieces, middle, False)[0] @ shares < wanted - 1e-12:
            low = middle
        else:
            high = middle
        below += shares[pieces[-1] < low].sum()
        reaching = (pieces[-1] >= low) & (pieces[0] <= high)
        pieces, shares = pieces[:, reaching], shares[reaching]
    return float(high)


def _meshes(system: System) -> Iterator[Shape]:
    return (dense_mesh(system.kmesh, _REFINEMENT**step) for step in itertools.count())


def _is_too_large(filling: Filling) -> bool:
    """Whether the next mesh would take too long."""
    return (
        sum(map(len, filling.simplices)) > _MOST_PIECES or math.prod(filling.shape) > _MOST_POINTS
    )


def _same_level(first: Filling, second: Filling) -> bool:
    return (
        first.level is None or second.level is None or abs(first.level - second.level) < _SAME_LEVEL
    )


def fermi_level(system: System, gap: Gap | None) -> float | None:
    """From the count of electrons, if that is known."""
    if gap is not None:
        return level_in_gap(system, gap)
    if system.electrons is None:
        return system.level
    before = None
    for shape in _meshes(system):
        filling = fill(system, gap, [sample_bands(channel, shape) for channel in system.channels])
        if _is_too_large(filling) or (before and _same_level(before, filling)):
            break
        before = filling
    return filling.level


def density_of_states(system: System, gap: Gap | None, mesh: Shape | None) -> Density:
    """On this mesh; or else on ever finer ones, until two agree."""
    before = None
    for shape in [mesh] if mesh else _meshes(system):
        samples = [sample_bands(channel, shape, characters=True) for channel in system.channels]
        filling = fill(system, gap, samples)
        edges = _edges(samples, None if before is None else before.edges[1] - before.edges[0])
        scale = system.filling / (edges[1] - edges[0])
        found = Density(filling, edges, [scale * one.histogram(edges) for one in filling.simplices])
        if before and _agree(before, found, system.window):
            return replace(found, converged=True)
        if not mesh and _is_too_large(filling):
            return replace(found, converged=False)
        before = found
    return found


def _edges(samples: Sequence[MeshBands], step: float | None) -> Array:
    """Around all the bands. By default the step is a round number of eV."""
    low = min(sample.energies.min() for sample in samples)
    high = max(sample.energies.max() for sample in samples)
    if step is None:
        wanted = np.clip((high - low) * EV_PER_HARTREE / _BINS, 1e-4, 0.02)
        decade = 10 ** np.floor(np.log10(wanted))
        step = (
            max(one for one in decade * np.array([1, 2, 5]) if one <= wanted * 1.001)
            / EV_PER_HARTREE
        )
    return step * np.arange(np.floor(low / step) - 2, np.ceil(high / step) + 3)


def _agree(coarse: Density, fine: Density, window: Window) -> bool:
    inside = window.holds(fine.edges[:-1])
    theirs = np.interp(fine.edges[:-1], coarse.edges[:-1], coarse.total)[inside]
    ours = fine.total[inside]
    if abs(ours - theirs).sum() > _SAME_CURVE * ours.sum():
        return False
    at_level = [one.filling.at_level or 0 for one in (coarse, fine)]
    usual = ours.sum() / max(len(ours), 1)
    is_same = np.ptp(at_level) <= _SAME_AT_LEVEL * max(at_level[1], usual / 2)
    return bool(is_same and _same_level(coarse.filling, fine.filling))

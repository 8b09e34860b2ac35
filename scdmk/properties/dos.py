"""The density of states, on a mesh that is refined until it converges."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from scdmk.core.arrays import Array, Shape, times
from scdmk.core.labelled import Record
from scdmk.core.options import Kind, Option
from scdmk.core.units import EV_PER_HARTREE
from scdmk.core.window import Window
from scdmk.core.words import columns, printable
from scdmk.errors import warn
from scdmk.properties.doping import DOPING_KEYS, doping_lines, doping_record
from scdmk.properties.groups import GROUPINGS, group_orbitals
from scdmk.properties.question import (
    ENERGY_RANGE,
    FILLING,
    HEADING_KEYS,
    MESH,
    TEMPERATURE,
    Question,
    Writers,
    by_channel,
    checked_mesh,
    heading,
    heading_lines,
    range_record,
    table,
)
from scdmk.result.carriers import thermal_occupations
from scdmk.result.channels import Channels, are_same_levels, is_too_large
from scdmk.result.sampling import MeshBands
from scdmk.result.simplices import Simplices, filled_to, share_below

_SAME_AT_LEVEL = 0.01
_SAME_CURVE = 0.02  # the area between two curves, over that under one
_BINS = 1000  # at least


@dataclass(frozen=True, eq=False)
class _Density:
    """On one mesh."""

    simplices: Sequence[Simplices]
    levels: list[float] | None
    """The Fermi level of each channel."""
    at_level: float
    """The density of states at the Fermi level, for all the channels."""
    edges: Array
    by_orbital: Sequence[Array]
    """For each channel, (bin, orbital): the mean density in each bin."""

    @property
    def total(self) -> Array:
        return np.sum([one.sum(1) for one in self.by_orbital], 0)


def density_of_states(
    channels: Channels, mesh: Any, color: str | None, energy_range: Any
) -> Record:
    """`dos` and `orbital_dos` by tetrahedra; `fermi_energy`, `dos_at_fermi` and `occupations`.

    Without `mesh`, the mesh is refined until they converge.
    """
    names, shares = group_orbitals(channels.models, color or "shell")
    shape = (
        checked_mesh(channels, mesh) if channels.run.periodic.any() else channels.run.kmesh.shape
    )
    density, converged = (_on_mesh(channels, shape), None) if shape else _converged(channels)
    shape, levels = density.simplices[0].sample.shape, density.levels
    record = heading(channels, levels)
    if not channels.run.periodic.any() and channels.run.is_dense.any():
        warn(
            "the run has one k-point, and the cell has no vacuum, so these are the levels at that "
            "point; for the crystal's density of states, repeat the run on a mesh"
        )
    if converged is False:
        warn(
            f"the density of states still changes on {times(shape)} k-points, as it does at sharp "
            f"peaks; {channels.spell('mesh')} takes more"
        )

    energies = (density.edges[1:] + density.edges[:-1]) / 2
    by_orbital = by_channel(density.by_orbital, 1)
    by_group = list(map(np.matmul, density.by_orbital, shares))
    labels = max((model._names for model in channels.models), key=len)
    record |= (
        Record()
        .add("energy", "energy", energies, "hartree", "on the scale of the run")
        .add("dos", "energy", density.total, "1/hartree", "states in one cell")
        .add(
            "orbital_dos", "channel energy orbital", by_orbital, "1/hartree", "each orbital's part"
        )
        .add("labels", "orbital", labels, "", "orbital")
        .add("group", "group", names, "", "group of orbitals")
        .add("group_dos", "channel energy group", by_group, "1/hartree", "each group's part")
        .add("mesh", "axis", shape, "1", "k-points")
    )
    if converged is not None:
        record.add("converged", "", int(converged), "1", "1 if a coarser mesh agrees")
    if levels is not None:
        occupations = [
            channels.run.per_band * one for one in _occupations(channels, density.simplices, levels)
        ]
        record.add("dos_at_fermi", "", density.at_level, "1/hartree", "at the Fermi level")
        record.add("occupations", "channel orbital", by_channel(occupations, 0), "1", "electrons")
        record.add("electrons", "", sum(map(np.sum, occupations)), "1", "their sum")
        samples = [one.sample for one in density.simplices]
        record |= doping_record(channels, samples, levels[0], float(record["electrons"]))
    return record | range_record(channels, record, energy_range)


def _occupations(
    channels: Channels, simplices: Sequence[Simplices], levels: list[float]
) -> list[Array]:
    """For each channel, (orbital,) the filled states."""
    pairs = list(zip(simplices, levels, strict=True))
    if channels.width:
        return [thermal_occupations(one.sample, level, channels.width) for one, level in pairs]
    if channels.electrons is None or channels.gap is not None:
        return [one.occupations(level + 1e-12) for one, level in pairs]
    if channels.spin_counts is None:
        return filled_to(simplices, channels.electrons / channels.run.per_band)
    counts = zip(simplices, channels.spin_counts, strict=True)
    return [filled_to([one], count)[0] for one, count in counts]


def _on_mesh(channels: Channels, shape: Shape, step: float | None = None) -> _Density:
    simplices, per_band = channels.simplices(shape, characters=True), channels.run.per_band
    levels, at_level = channels.levels_on(simplices), 0.0
    if channels.pocket is not None:
        at_level = channels.pocket.density
    elif levels is not None and channels.gap is None:
        for one, level in zip(simplices, levels, strict=True):
            _, pieces, shares = one.around(level, level)
            at_level += float(share_below(pieces, level)[1] @ shares)
    edges = _edges([one.sample for one in simplices], step)
    by_orbital = [per_band / (edges[1] - edges[0]) * one.histogram(edges) for one in simplices]
    return _Density(simplices, levels, per_band * at_level, edges, by_orbital)


def _converged(channels: Channels) -> tuple[_Density, bool]:
    """On ever finer meshes, until two agree; and whether they did."""
    meshes = channels.finer_meshes()
    found = _on_mesh(channels, next(meshes))
    while not is_too_large(found.simplices):
        before, found = found, _on_mesh(channels, next(meshes), found.edges[1] - found.edges[0])
        if _agree(before, found, channels.window):
            return found, True
    return found, False


def _edges(samples: Sequence[MeshBands], step: float | None) -> Array:
    """Around all the bands. By default the step is a round number of eV."""
    low = min(sample.energies.min() for sample in samples)
    high = max(sample.energies.max() for sample in samples)
    if step is None:
        wanted = np.clip((high - low) * EV_PER_HARTREE / _BINS, 1e-4, 0.02)
        decade = 10 ** np.floor(np.log10(wanted))
        round_steps = decade * np.array([1, 2, 5])
        step = round_steps[round_steps <= wanted * 1.001].max() / EV_PER_HARTREE
    return step * np.arange(np.floor(low / step) - 2, np.ceil(high / step) + 3)


def _agree(coarse: _Density, fine: _Density, window: Window) -> bool:
    inside = window.holds(fine.edges[:-1])
    theirs = np.interp(fine.edges[:-1], coarse.edges[:-1], coarse.total)[inside]
    ours = fine.total[inside]
    if abs(ours - theirs).sum() > _SAME_CURVE * ours.sum():
        return False
    at_level = [coarse.at_level, fine.at_level]
    usual = ours.sum() / max(len(ours), 1)
    is_same = np.ptp(at_level) <= _SAME_AT_LEVEL * max(at_level[1], usual / 2)
    return bool(is_same and are_same_levels(coarse.levels, fine.levels))


def _lines(record: Record) -> Iterator[str]:
    ending = " (converged)" if record.get("converged") else ""
    yield f"Density of states on a {times(record['mesh'])} mesh{ending}"
    yield from heading_lines(record)
    if "dos_at_fermi" not in record:
        return
    first, *other = record["channel"]
    spins = f"spin {first}" if first and not other else "both spins"
    yield f"At the Fermi level {record['dos_at_fermi']:.4f} states per eV and cell, for {spins}"
    yield from doping_lines(record)
    yield "\n" + "".join(f"{spin or 'electrons':>10}" for spin in record["channel"]) + "  orbital"
    for label, occupations in zip(record["labels"], record["occupations"].T, strict=True):
        yield f"{columns(occupations)}  {printable(label)}"
    yield f"{columns(np.nansum(record['occupations'], 1))}  all"


def _numbers(record: Record) -> dict[str, Any]:
    numbers = record.plain(*HEADING_KEYS, *DOPING_KEYS, "dos_at_fermi", "electrons", "channel")
    numbers |= record.plain("labels", "occupations", "mesh", "converged")
    if "occupations" in record and len(record["channel"]) == 1:
        numbers["occupations"] = numbers["occupations"][0]
    return numbers | ({"converged": bool(record["converged"])} if "converged" in record else {})


def _files(record: Record) -> Writers:
    values = {"energy": record["energy"], "total": record["dos"]}
    both = len(record["channel"]) == 2
    labels = list(map(str, record["labels"]))
    if len({*labels, *values}) < len(labels) + len(values):  # or columns would be lost
        labels = [f"{label} ({number})" for number, label in enumerate(labels, 1)]
    for spin, by_orbital in zip(record["channel"], record["orbital_dos"], strict=True):
        if both:
            values[f"total {spin}"] = np.nansum(by_orbital, 1)
        names = [f"{label} {spin}" if both else label for label in labels]
        values |= zip(names, by_orbital.T, strict=True)
    return table(values)


_COLOUR = Option(Kind.CHOICE, "What the colours show.", "BY", GROUPINGS)
QUESTION = Question(
    function=density_of_states,
    command="dos",
    summary="Density of states, Fermi level and occupations.",
    options={
        "mesh": MESH,
        "color": _COLOUR,
        **FILLING,
        **TEMPERATURE,
        "energy_range": ENERGY_RANGE,
    },
    noun="density",
    mark="group_dos",
    lines=_lines,
    numbers=_numbers,
    files=_files,
)

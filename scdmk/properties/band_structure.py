"""Interpolated bands along a path, with the gap and the effective masses."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from scdmk.core.arrays import abs2
from scdmk.core.labelled import Record
from scdmk.core.linalg import eigh
from scdmk.core.options import Kind, Option
from scdmk.core.units import EV_PER_HARTREE
from scdmk.errors import InputError
from scdmk.interpolation.band_path import band_path, lattice_name, listed_path, named_path
from scdmk.interpolation.operator import expectations
from scdmk.projections.projections import level_means
from scdmk.properties.band_edges import GAP_KEYS, gap_lines, gap_record
from scdmk.properties.groups import GROUPINGS, group_orbitals
from scdmk.properties.question import (
    ENERGY_RANGE,
    FILLING,
    HEADING_KEYS,
    Question,
    Writers,
    by_channel,
    heading,
    heading_lines,
    range_record,
    table,
)
from scdmk.result.channels import Channels
from scdmk.result.parts import ModelParts

_PATH_POINTS = 300
_DEGENERATE = 2e-5 / EV_PER_HARTREE  # spin splittings of 0.1 meV are still of interest


def band_structure(channels: Channels, path: Any, color: str | None, energy_range: Any) -> Record:
    """`energy` (channel, path, band); for an insulator also the `gap`, its edges and their masses.

    `path` may also be an array of fractional k-points.
    """
    along = path_record(channels, path, color)
    record = heading(channels, channels.fermi_levels) | along | gap_record(channels)
    return record | range_record(channels, record, energy_range)


def path_record(channels: Channels, path: Any, color: str | None) -> Record:
    """The energies and their colours alone."""
    models = channels.models
    if not channels.run.periodic.any():
        raise InputError("one k-point gives no bands; localize a run on a mesh")
    colour = color or ("shell" if models[0]._labels else "none")
    record = _path(models[0], path)
    kpoints = record["path_kpoint"]
    solved = [eigh(model._hamiltonian.at(kpoints)) for model in models if colour != "none"]
    energies = by_channel([model._bands(kpoints) for model in models], 1)
    record.attrs["lattice"] = lattice_name(channels.run.lattice, channels.run.periodic)
    record.add("energy", "channel path band", energies, "hartree", "on the scale of the run")
    if colour in GROUPINGS:
        names, shares = group_orbitals(models, colour)
        of_orbitals = [abs2(vectors).swapaxes(1, 2) for _, vectors in solved]
        weights = by_channel(list(map(np.matmul, of_orbitals, shares)), 1)
        record.add("group", "group", names, "", "group of orbitals")
        record.add("character", "channel path band group", weights, "1", "its weight")
    elif colour != "none":
        if models[0]._run.origin.spin:
            raise InputError(
                "only spinors have a spin operator; the spins of a collinear magnet get a colour "
                f"each with {channels.spell('color')} none"
            )
        if models[0]._spin is None:
            raise InputError(
                "the result holds no spin operator, which only spinors have; if they are spinors, "
                "localize the run again, or else colour by orbital"
            )
        axis, (values, vectors) = colour[5:] or "z", solved[0]
        spins = expectations(models[0]._spin.at(kpoints)[:, "xyz".index(axis)], vectors)
        levels = models[0]._mending.paired(values)
        spins = level_means(spins, levels, _DEGENERATE)  # the states of a level are any mixtures
        record.add("spin", "channel path band", spins[None], "1", f"sigma_{axis}")
    return record


def _path(model: ModelParts, path: Any) -> Record:
    lattice, periodic = model._run.lattice, model._run.periodic
    if path is None:
        return band_path(lattice, _PATH_POINTS, periodic)
    if isinstance(path, list | tuple) and all(isinstance(word, str) for word in path):
        path = " ".join(path)
    if isinstance(path, str):
        return named_path(lattice, path, _PATH_POINTS, periodic)
    return listed_path(lattice, model._kpoints(path, "path"), periodic)


def _lines(record: Record) -> Iterator[str]:
    corners = " ".join(label or "·" for label in record["corner_label"])
    yield "Path " + "".join(filter(str.isprintable, corners))
    yield f"The special points are those of a {record.attrs['lattice']} lattice"
    yield from heading_lines(record)
    yield from gap_lines(record)


def _numbers(record: Record) -> dict[str, Any]:
    return record.plain(*HEADING_KEYS, *GAP_KEYS) | {"lattice": record.attrs["lattice"]}


def _files(record: Record) -> Writers:
    """One line for each band at each k-point."""
    channel, point, band = np.nonzero(np.isfinite(record["energy"]))
    labels = np.full(len(record["distance"]), "", object)
    for place, label in zip(record["corner_distance"], record["corner_label"], strict=True):
        labels[abs(record["distance"] - place) < 1e-7] = str(label)
    values = {"distance": record["distance"][point]}
    values |= {f"k{axis}": one[point] for axis, one in enumerate(record["path_kpoint"].T, 1)}
    values |= {"label": labels[point], "spin": record["channel"][channel], "band": band + 1}
    values["energy"] = record["energy"][channel, point, band]
    if "character" in record:
        weights = record["character"][channel, point, band].T.round(6)
        values |= zip(record["group"].tolist(), weights, strict=True)
    if "spin" in record:
        values[record.fields["spin"].long_name] = record["spin"][channel, point, band].round(6)
    return table(values)


_PATH = 'As in "G X W | K G P=0.1,0.2,0.3", where | is a break. By default the standard path.'
_COLOURS = *GROUPINGS, "spin", "spin-x", "spin-y", "spin-z", "none"
QUESTION = Question(
    function=band_structure,
    command="bands",
    summary="Bands along a path, the gap and the effective masses.",
    options={
        "path": Option(Kind.TEXT, _PATH, "POINTS"),
        "color": Option(Kind.CHOICE, "What the colours show.", "BY", _COLOURS),
        **FILLING,
        "energy_range": ENERGY_RANGE,
    },
    by_position=("path",),
    noun="bands",
    mark="corner_label",
    lines=_lines,
    numbers=_numbers,
    files=_files,
)

"""The topological invariants of a model's bands; or its nodes, where the gap closes."""

import shlex
from collections.abc import Iterator
from typing import Any

import numpy as np

from scdmk.band_topology.group import BandGroup
from scdmk.band_topology.invariants import Invariants, Plane, invariant_name, invariants_of
from scdmk.band_topology.nodes import CLOSED, Gaps, find_nodes, smallest_gaps
from scdmk.band_topology.parities import has_kramers_pairs, invariant_points
from scdmk.core.arrays import Array
from scdmk.core.kmesh import describe_k
from scdmk.core.labelled import Record
from scdmk.core.options import Kind, Option
from scdmk.core.progress import begin
from scdmk.core.tolerances import TOUCHING
from scdmk.core.units import MEV_PER_HARTREE
from scdmk.core.words import columns, in_mev
from scdmk.errors import WARNING, InputError, LocalizationError, warn
from scdmk.properties.question import (
    FILLING,
    Question,
    Writers,
    crystal_heading,
    one_model,
    table,
    warn_if_outside,
)
from scdmk.result.channels import Channels
from scdmk.states.bands import describe_bands, parse_bands

INVARIANTS = {"z2": "Z2 index", "chern": "Chern number", "zak_phase": "Zak phase"}
_SHOWN_NODES = 48


def topology(channels: Channels, bands: Any) -> Record:
    """`z2` for spinors with time reversal, else `chern`, and for a chain `zak_phase`; with the flow
    of the hybrid Wannier centres and the least `direct_gap`.

    If that gap closes there is no invariant, and `node_kpoint` lists the nodes.
    """
    group = _group(channels, bands)
    begin("topology")
    gaps = smallest_gaps(group)
    if gaps.sizes[0] >= CLOSED:
        found = invariants_of(group, gaps.kpoints[:1])
        if found.planes:
            gaps = gaps.and_from(group, np.array([one.flow.sharpest for one in found.planes]))
    record = crystal_heading(channels)
    record.attrs["invariant"] = invariant_name(group)
    record.add("band", "band", group.bands + 1, "1", "band of the model, counted from 1")
    record.add("direct_gap", "", gaps.sizes[0], "hartree", "smallest direct gap")
    record.add("gap_kpoint", "axis", gaps.kpoints[0] @ group.axes, "1", "its fractional k")
    if gaps.sizes[0] < CLOSED:
        record |= find_nodes(group, gaps)
    else:
        record |= _invariants_record(group, found)
    return record.add(
        "is_trusted",
        "",
        int(_is_trusted(group, gaps)),
        "1",
        "0 if the error of the bands may hide the gap",
    )


def _group(channels: Channels, bands: Any) -> BandGroup:
    model, option = one_model(channels), channels.spell("bands")
    if bands is not None:
        chosen = parse_bands(bands, model._size)
    elif channels.filled is not None:
        chosen = np.arange(channels.filled[0])
    else:
        if channels.electrons is None:
            cure = f"give {channels.spell('electrons')}, or name a group with {option}"
            raise InputError(f"it is not known which bands are filled; {cure}")
        count = channels.electrons / model._run.per_band
        if not abs(count - np.rint(count)) < 1e-6:
            raise InputError(f"no whole number of bands is filled; name a group with {option}")
        chosen = np.arange(round(count))
    if not len(chosen):
        raise InputError(f"none of the model's bands is filled; name a group with {option}")
    if len(chosen) == model._size:
        source = shlex.quote(model._source or "RUN")
        raise LocalizationError(
            "the model has only these bands, so it cannot tell their topology; for one "
            f"with the bands across the gap too, run: scdmk localize {source} --refine --out SEED"
        )
    return BandGroup(model, chosen)


def _is_trusted(group: BandGroup, gaps: Gaps) -> bool:
    """Warns, if not."""
    model, size = group.model, float(gaps.sizes[0])
    levels = group.energies(gaps.kpoints[:1])[0]
    lower = group.edges[np.diff(levels)[group.edges].argmin()]
    beside, window = levels[lower : lower + 2], model._trust.window
    for energy in beside[~window.widened(TOUCHING).holds(beside)][:1]:
        warn_if_outside(window, "the smallest gap", energy)
        return False
    if size < CLOSED:
        return True
    if gaps.overlap > 0:
        warn("the bands on the two sides of the gap overlap in energy, so the crystal is a metal")
    error = model._band_errors(gaps.kpoints[:1] @ group.axes)[0, lower : lower + 2].sum()
    error = max(error, (model._trust.error_mev or 0) / MEV_PER_HARTREE)
    if size < error:
        place = describe_k((gaps.kpoints[0] @ group.axes).round(4))
        warn(
            f"{WARNING}the gap of {in_mev(size * MEV_PER_HARTREE)} is smaller than the model's "
            f"error of {in_mev(error * MEV_PER_HARTREE)}, so the answer cannot be trusted; repeat "
            f"the run on a denser mesh, at best one through k = {place}"
        )
    return bool(size >= error)


def _invariants_record(group: BandGroup, found: Invariants) -> Record:
    values, dims = (found.values, "component") if group.dim == 3 else (found.values[0], "")
    record = Record().add(found.name, dims, values, "1", INVARIANTS[found.name])
    if found.centres is not None:
        return record.add("chain_centre", "band", found.centres, "1", "fractional Wannier centre")
    if found.name == "chern" and not found.values.any():
        _warn_of_unmarked_spinors(group)
    if (checked := found.by_parities) is not None:
        record.add("z2_by_parities", dims, checked.reshape(np.shape(values)), "1", "Z2 index")
        points = invariant_points(group.dim) @ group.axes
        record.add("parity_kpoint", "invariant axis", points, "1", "fractional k")
        record.add("parity", "invariant", found.parities, "1", "product over the Kramers pairs")
        if (checked != found.values).any():
            warn(f"{WARNING}the parities and the centres disagree; localize on a denser mesh")
    return record | _flows_record(group, found.planes)


def _warn_of_unmarked_spinors(group: BandGroup) -> None:
    is_from_arrays = "gauge" not in group.model._record
    if is_from_arrays and group.model._run.components == 1 and has_kramers_pairs(group):
        warn("the bands come in Kramers pairs; if the orbitals are spinors, say so, to get Z2")


def _flows_record(group: BandGroup, planes: list[Plane]) -> Record:
    numbers = group.axes.argmax(1) + 1
    names = ["" if p.normal is None else f"k{numbers[p.normal]} = {p.height:g}" for p in planes]
    flows = [plane.flow for plane in planes]
    owners = np.repeat(np.arange(len(flows)) + 1, [len(flow.ks) for flow in flows])
    return (
        Record()
        .add("plane_name", "plane", names, "", "plane of the zone")
        .add(
            "plane_axes",
            "plane role",
            [numbers[p.axes] for p in planes],
            "1",
            "axes along and across the loops",
        )
        .add("loop_plane", "loop", owners, "1", "its plane, counted from 1")
        .add("loop_k", "loop", np.concatenate([one.ks for one in flows]), "1", "fractional k")
        .add("centre", "loop band", np.vstack([one.centres for one in flows]), "1", "hybrid centre")
        .add(
            "largest_gap",
            "loop",
            np.concatenate([one.gaps[0] for one in flows]),
            "1",
            "middle of the widest interval between them",
        )
    )


def in_words(name: str, values: Array) -> str:
    """As in Z₂ = (1; 0 0 0)."""
    first, *rest = np.ravel(values).tolist()
    if name == "zak_phase":
        return f"Zak phase {first / np.pi:.4f} π"
    if name == "chern":
        return f"Chern number{'s' * bool(rest)} {', '.join(map(str, [first, *rest]))}"
    return f"Z₂ = ({first}; {' '.join(map(str, rest))})" if rest else f"Z₂ = {first}"


def _lines(record: Record) -> Iterator[str]:
    name, numbers = record.attrs["invariant"], describe_bands(record["band"] - 1)
    bands = f"Band{'s' * (len(record['band']) > 1)} {numbers}"
    if name not in record:
        yield f"{bands}: the gap closes, so there is no {INVARIANTS[name]}"
        yield from _node_lines(record)
        return
    doubt = "" if record["is_trusted"] else ", which cannot be trusted"
    yield f"{bands}: {in_words(name, record[name])}{doubt}"
    if "parity" in record:
        signs = " ".join("+" if one > 0 else "−" for one in record["parity"])
        yield f"By the parities: {in_words(name, record['z2_by_parities'])}, from {signs}"
    place = describe_k(record["gap_kpoint"].round(4))
    yield f"The smallest direct gap is {record['direct_gap']:.4g} eV, at k = {place}"


def _node_lines(record: Record) -> Iterator[str]:
    is_on_line, energies = record["node_on_line"] > 0, record["node_energy"].round(4) + 0
    if is_on_line.any():
        low, high = energies[is_on_line].min(), energies[is_on_line].max()
        place = describe_k(record["node_kpoint"][is_on_line][0].round(4))
        yield f"Nodes form a line or a surface, from {low:.4f} to {high:.4f} eV, as at k = {place}"
    if len(points := np.flatnonzero(~is_on_line)):
        yield f"{len(points)} point node(s): fractional k, energy (eV), chirality"
    for index in points[:_SHOWN_NODES]:
        chirality = record["node_chirality"][index]
        place = columns(record["node_kpoint"][index].round(5) + 0, 10, 5)
        yield f"{place}{energies[index]:11.4f}" + f"{chirality:+5.0f}" * int(np.isfinite(chirality))
    if len(points) and np.isfinite(record["node_chirality"]).all():
        yield f"The chiralities add up to {record['node_chirality'].sum():g}"


def _numbers(record: Record) -> dict[str, Any]:
    numbers = {"invariant": record.attrs["invariant"], "bands": record["band"].tolist()}
    numbers |= record.plain(*INVARIANTS, "z2_by_parities", "direct_gap", "gap_kpoint")
    listed = record.plain("node_kpoint", "node_energy", "node_chirality", "node_on_line")
    keys = "kpoint", "energy", "chirality", "on_line"
    rows = zip(*(one or [] for one in listed.values()), strict=True)
    nodes = [dict(zip(keys, row, strict=True)) for row in rows]
    return numbers | {"nodes": nodes, "trusted": bool(record["is_trusted"])}


def _files(record: Record) -> Writers:
    if "node_kpoint" in record:
        places = {f"k{axis}": one for axis, one in enumerate(record["node_kpoint"].T, 1)}
        return table(
            places | {key: record[f"node_{key}"] for key in ("energy", "chirality", "on_line")}
        )
    if "chain_centre" in record:
        return table({"centre": record["chain_centre"]})
    centres = {f"centre_{number}": one for number, one in enumerate(record["centre"].T, 1)}
    planes = record["plane_name"][record["loop_plane"] - 1]
    return table({"plane": planes, "k": record["loop_k"]} | centres)


QUESTION = Question(
    function=topology,
    command="topology",
    summary="Z2, Chern numbers or the Zak phase; or the nodes, if the gap closes.",
    options={
        "bands": Option(Kind.BANDS, "Of the model, as in 1-6. By default the filled ones.", "LIST"),
        "electrons": FILLING["electrons"],
    },
    mark="gap_kpoint",
    needs_all_bands=True,
    lines=_lines,
    numbers=_numbers,
    files=_files,
)

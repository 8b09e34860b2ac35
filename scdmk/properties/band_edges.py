"""The part of `scdmk bands` that concerns the gap: its edges, their masses, and their errors."""

import itertools
import shlex
from collections.abc import Iterator
from typing import Any

import numpy as np

from scdmk.core.arrays import Array, integer_ball, times
from scdmk.core.kmesh import describe_k
from scdmk.core.labelled import Record
from scdmk.core.tuning import UNSURE_SHARE
from scdmk.core.words import columns, printable
from scdmk.errors import WARNING, warn
from scdmk.interpolation.band_path import special_points
from scdmk.properties.question import warn_if_outside
from scdmk.result.channels import Channels
from scdmk.result.edges import Edge
from scdmk.result.parts import ModelParts
from scdmk.symmetry.grid_maps import point_group
from scdmk.symmetry.search import ideal_lattice

_ON_POINT = 4e-3  # of a reciprocal lattice vector
_SIDES = {"valence": "Valence top", "conduction": "Conduction bottom"}
_OF_AN_EDGE = "energy", "kpoint", "place", "directions", "masses", "energy_error", "mass_errors"
GAP_KEYS = (
    *("gap", "gap_error", "direct_gap", "spin_gaps"),
    *(f"{side}_{name}" for side in _SIDES for name in _OF_AN_EDGE),
)


def gap_record(channels: Channels) -> Record:
    record, gap = Record(), channels.gap
    if len(channels.models) == 2:
        sizes = np.array([one and one.size for one in channels.spin_gaps], float)
        record.add("spin_gaps", "channel", sizes, "hartree", "least gap of each spin alone")
    if gap is None:
        return record
    if gap.valence and gap.conduction:
        record.add("gap", "", gap.size, "hartree", "least gap")
        if gap.valence.model._trust.error_mev is not None:
            record.add(
                "gap_error", "", gap.valence.error + gap.conduction.error, "hartree", "its estimate"
            )
    if gap.direct is not None:
        record.add("direct_gap", "", gap.direct, "hartree", "least gap at one k and spin")
    if gap.conduction is not None:
        warn_if_outside(channels.window, "the conduction bottom", gap.conduction.energy)
    for side, edge in ("valence", gap.valence), ("conduction", gap.conduction):
        if edge is not None:
            record |= _edge_record(side, edge)
            _warn_if_unsure(side, edge, is_one_sided=gap.size is None)
    return record


def _edge_record(side: str, edge: Edge) -> Record:
    kpoint, place = _named_place(edge)
    directions, masses = edge.masses
    signs = np.sign(directions @ np.logspace(0, -2, directions.shape[1]))[:, None]
    dims = f"direction {side}_state"
    record = (
        Record()
        .add(f"{side}_energy", "", edge.energy, "hartree", f"edge of the {side} bands")
        .add(f"{side}_kpoint", "axis", kpoint, "1", "its fractional k")
        .add(f"{side}_place", "", place, "", "where that lies")
        .add(f"{side}_directions", "direction xyz", directions * signs, "1", "of the masses")
        .add(f"{side}_masses", dims, masses, "m_e", "effective mass")
    )
    if edge.model._trust.error_mev is not None:
        record.add(f"{side}_energy_error", "", edge.error, "hartree", "estimate for the edge")
    if edge.mass_errors is not None:
        record.add(f"{side}_mass_errors", dims, edge.mass_errors, "m_e", "estimate for each mass")
    return record


def _warn_if_unsure(side: str, edge: Edge, is_one_sided: bool) -> None:
    if edge.mass_errors is None:
        return
    shares = np.nan_to_num(edge.mass_errors / abs(edge.masses[1]))
    if shares.max() <= UNSURE_SHARE:
        return
    size = f"{100 * shares.max():.0f} %" if shares.max() < 1 else "more than their size"
    run = edge.model._run
    denser = np.where(run.periodic, np.ceil(1.5 * np.array(run.kmesh.shape)), 1).astype(int)
    cure = f"repeat the run on a denser mesh, such as {times(denser)}"
    if is_one_sided and edge.model._run.atoms is not None:
        cure = _how_to_refine(edge.model)
    warn(f"{WARNING}the masses at the {_SIDES[side].lower()} may be off by {size}; {cure}")


def _how_to_refine(model: ModelParts) -> str:
    run = model._run
    words = ["scdmk", "localize", model._source or "RUN", "--out", "refined", "--refine"]
    has_empty_bands = len(run.origin.left_out) >= run.n_bands / 8
    first = "" if has_empty_bands else f"repeat the run with {4 * run.n_bands} bands, and "
    return (
        "they depend on the bands across the gap, which this model lacks. To take those in, "
        f"{first}run\n  {printable(shlex.join(words))}"
    )


def _named_place(edge: Edge) -> tuple[Array, str]:
    """An equivalent k-point on a special point, or on a line between two; and that in words."""
    run = edge.model._run
    lattice = run.lattice
    special = special_points(lattice, run.periodic)
    model = edge.model
    own = model._symmetry.operations.images(edge.kpoint[None])[:, 0]
    ideal = ideal_lattice(lattice)
    turns = model._mending.turns if ideal is lattice else point_group(ideal)
    images = np.vstack([own, edge.kpoint @ turns])
    images = np.vstack([images, -images])
    images = (images - np.rint(images))[:, None] + integer_ball(1, lattice.dim)
    images = images.reshape(-1, lattice.dim)
    spin = f", spin {run.origin.spin}" if run.origin.spin else ""
    kpoint = lattice.reciprocal.nearest_image(edge.kpoint[None])[0]
    for name, point in special.items():
        if abs(images - point).max(1).min() < _ON_POINT:
            return kpoint, name.replace("G", "Γ") + spin
    for (first, start), (last, end) in itertools.combinations(special.items(), 2):
        shares = (images - start) @ (end - start) / ((end - start) @ (end - start))
        misses = abs(images - start - np.outer(shares.clip(0, 1), end - start)).max(1)
        if misses.min() < _ON_POINT:
            line = f"{shares[misses.argmin()]:.2f} of the way from {first} to {last}"
            return kpoint, line.replace("G", "Γ") + spin
    return kpoint, "off the special lines" + spin


def gap_lines(record: Record) -> Iterator[str]:
    gap, direct = record.number("gap"), record.number("direct_gap")
    if gap is not None:
        size = f"Gap {_with_error(gap, record.number('gap_error'))}"
        least = "" if direct is None else f"; the least direct gap is {direct:.4f} eV"
        yield f"{size}, direct" if direct and direct < gap + 1e-3 else f"{size}, indirect{least}"
    elif "valence_energy" in record:
        yield "The result has no empty bands, and so no gap; use --refine on a run that has them"
    elif "conduction_energy" not in record and "fermi_energy" in record:
        yield "There is no gap"
    if "spin_gaps" in record:
        for spin, size in zip(record["channel"], record["spin_gaps"], strict=True):
            if np.isfinite(size):
                yield f"Spin {spin} alone has a gap of {size:.4f} eV"
    for side, title in _SIDES.items():
        if f"{side}_energy" in record:
            yield from _edge_lines(title, *(record.get(f"{side}_{name}") for name in _OF_AN_EDGE))


def _with_error(energy: float, error: float | None) -> str:
    return f"{energy:.4f} eV" if (error or 0) < 5e-5 else f"{energy:.4f} ± {error:.4f} eV"


def _edge_lines(title: str, *values: Any) -> Iterator[str]:
    energy, k, place, directions, masses, error, mass_errors = values
    yield f"\n{title} {_with_error(energy, error)} at k = {describe_k(k.round(3))}: {place}"
    yield f"{'direction':^24}  effective mass of each band (m_e)"
    for row, direction in enumerate(directions):
        entries = [columns(np.array([mass]), 9, 3) for mass in masses[row]]
        if mass_errors is not None:
            entries = list(map("{} ± {:<7.3f}".format, entries, mass_errors[row]))
        yield f"{columns(direction, 8, 3):^24}{''.join(entries)}".rstrip()

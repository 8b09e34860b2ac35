"""Interpolated bands along a path, with the gap and the effective masses."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from scdmk.core.arrays import Array, abs2, finite_array, integer_ball
from scdmk.core.labelled import Record
from scdmk.core.linalg import eigh
from scdmk.core.units import EV_PER_HARTREE
from scdmk.datasets.interpolated.groups import (
    BAND_COLOURS,
    GROUPINGS,
    checked_colour,
    group_orbitals,
)
from scdmk.datasets.interpolated.stored import Stored
from scdmk.errors import InputError
from scdmk.properties.band_path import band_path, listed_path, named_path, special_points
from scdmk.properties.interpolated.dos import fermi_level
from scdmk.properties.interpolated.edges import Edge, Gap
from scdmk.properties.interpolated.sampling import expectations
from scdmk.properties.interpolated.system import System
from scdmk.scdm.atomic.projections import level_means

_PATH_POINTS = 300
_DEGENERATE = 2e-5 / EV_PER_HARTREE  # spin splittings of 0.1 meV are still of interest
_ON_POINT = 4e-3  # of a reciprocal lattice vector


def bands_record(stored: Stored, path: Any = None, color: Any = None) -> Record:
    """`path` is text, fractional k-points (K, d), or None for the standard path."""
    along = path_record(stored, path, color)
    record = stored.heading(fermi_level(stored.system, stored.gap)) | along
    return record if stored.gap is None else record | _gap_record(stored, stored.gap)


def path_record(stored: Stored, path: Any, color: Any) -> Record:
    """The energies and their colours alone."""
    stored.require_mesh()
    system, units = stored.system, stored.units
    colour = checked_colour(stored.spell("color"), color, BAND_COLOURS)
    colour = colour or ("shell" if system.channels[0].labels else "none")
    record = _path(system, path)
    kpoints = record["path_kpoint"]
    solved = [eigh(channel.model.matrices(kpoints)) for channel in system.channels]
    energies = by_channel([values * units.per_hartree for values, _ in solved], 1)
    record.add("energy", "channel path band", energies, units.energy, "on the scale of the run")
    if colour in GROUPINGS:
        names, shares = group_orbitals(system.channels, colour)
        weights = [
            abs2(vectors).swapaxes(1, 2) @ share
            for (_, vectors), share in zip(solved, shares, strict=True)
        ]
        record.add("group", "group", names, "", "group of orbitals")
        record.add(
            "character", "channel path band group", by_channel(weights, 1), "1", "its weight"
        )
    elif colour != "none":
        spins = _spins(stored, kpoints, *solved[0], axis="xyz".index(colour[5:] or "z"))
        record.add("spin", "channel path band", spins[None], "1", f"sigma_{colour[5:] or 'z'}")
    return record


def by_channel(arrays: Sequence[Array], axis: int) -> Array:
    """Stacked. A channel with fewer orbitals is filled up with NaN, along this axis."""
    most = max(array.shape[axis] for array in arrays)
    stack = np.full(
        (len(arrays), *arrays[0].shape[:axis], most, *arrays[0].shape[axis + 1 :]), np.nan
    )
    for layer, array in zip(stack, arrays, strict=True):
        layer[tuple(map(slice, array.shape))] = array
    return stack


def _path(system: System, path: Any) -> Record:
    lattice, periodic = system.lattice, system.kmesh.periodic
    if path is None:
        return band_path(lattice, _PATH_POINTS, periodic)
    if isinstance(path, list | tuple) and all(isinstance(word, str) for word in path):
        path = " ".join(path)
    if isinstance(path, str):
        return named_path(lattice, path, _PATH_POINTS, periodic)
    return listed_path(lattice, checked_kpoints("path", path, lattice.dim), periodic)


def checked_kpoints(name: str, given: Any, dim: int) -> Array:
    points = np.atleast_2d(finite_array(name, given))
    if points.shape[1:] != (dim,):
        raise InputError(f"{name} has the shape {points.shape}; give (K, {dim})")
    return points


def _spins(stored: Stored, kpoints: Array, energies: Array, vectors: Array, axis: int) -> Array:
    """(K, band). The states of a degenerate level get its mean, since they are any mixtures."""
    channel = stored.system.channels[0]
    if channel.spin_operator is None:
        raise InputError(
            "the result holds no spin operator, which only spinors have; if they are spinors, "
            "localize the run again, or else colour by orbital"
        )
    operator = channel.model.with_operator(channel.spin_operator[:, axis]).matrices(kpoints)
    return level_means(expectations(operator, vectors), energies, _DEGENERATE)


def _gap_record(stored: Stored, gap: Gap) -> Record:
    scale, unit = stored.units.per_hartree, stored.units.energy
    record = Record()
    if gap.size is not None:
        record.add("gap", "", gap.size * scale, unit, "least gap")
    if gap.direct is not None:
        record.add("direct_gap", "", gap.direct * scale, unit, "least gap at one k and spin")
    for side, edge in ("valence", gap.valence), ("conduction", gap.conduction):
        if edge is None:
            continue
        if side == "conduction":
            stored.warn_if_outside("the conduction bottom", edge.energy)
        kpoint, place = _named_place(stored.system, edge)
        directions, masses = edge.masses
        directions = (
            directions * np.sign(directions @ np.logspace(0, -2, directions.shape[1]))[:, None]
        )
        record.add(f"{side}_energy", "", edge.energy * scale, unit, f"edge of the {side} bands")
        record.add(f"{side}_kpoint", "axis", kpoint, "1", "its fractional k")
        record.add(f"{side}_place", "", place, "", "where that lies")
        record.add(f"{side}_directions", "direction xyz", directions, "1", "of the masses")
        record.add(f"{side}_masses", f"direction {side}_state", masses, "m_e", "effective mass")
    return record


def _named_place(system: System, edge: Edge) -> tuple[Array, str]:
    """An equivalent k-point on a special point, or on a line between two; and that in words."""
    lattice = system.lattice
    special = special_points(lattice, system.kmesh.periodic)
    images = edge.channel.symmetry.operations.images(edge.kpoint[None])[:, 0]
    images = np.vstack([images, -images])
    images = (images - np.rint(images))[:, None] + integer_ball(1, lattice.dim)
    images = images.reshape(-1, lattice.dim)
    spin = f", spin {edge.channel.spin}" if edge.channel.spin else ""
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

"""The spectrum at the surface of a half-infinite crystal, or at the edge of a sheet."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from scdmk.band_topology.half_crystal import HalfCrystal, SurfaceGreen
from scdmk.band_topology.rational import sampled
from scdmk.core.arrays import Array
from scdmk.core.labelled import Record
from scdmk.core.options import Kind, Option
from scdmk.core.parallel import map_threads
from scdmk.core.progress import begin
from scdmk.core.units import EV_PER_HARTREE
from scdmk.core.words import printable
from scdmk.errors import WARNING, InputError, warn
from scdmk.interpolation.band_path import band_path, named_path
from scdmk.properties.question import (
    ENERGY_RANGE,
    FILLING,
    HEADING_KEYS,
    Question,
    Writers,
    heading,
    heading_lines,
    one_model,
    table,
    warn_if_outside,
)
from scdmk.result.channels import Channels

_PATH_POINTS, _ENERGIES, _MAP_POINTS = 200, 400, 101
_BEYOND_GAP = 0.75 / EV_PER_HARTREE
_MAP_BROADENING = 0.01 / EV_PER_HARTREE


def surface_spectrum(
    channels: Channels,
    miller: Any,
    cut: float | None,
    path: str | None,
    energy: float | None,
    points: int | None,
    broadening: float | None,
    color: str | None,
    energy_range: Any,
) -> Record:
    """`spectrum` (path, level): −Im tr G / π of the outermost cell; with `energy`, over (k_x, k_y).

    Spinors also get `spin_spectrum`, with the Pauli matrices inside that trace.
    """
    model = one_model(channels)
    half = HalfCrystal(model, _miller(channels, miller), cut)
    if color and model._spin is None:
        raise InputError(
            f"only spinors from a DFT run have a spin texture; leave out {channels.spell('color')}"
        )
    if "gauge" in model._record and channels.filled == [model._size]:
        warn(
            f"{WARNING}the model lacks the bands across the gap, and so all states within it; "
            "use --refine on a run that has empty bands"
        )
    record = heading(channels, channels.fermi_levels) | _geometry(half)
    record.attrs["color"] = color or ""
    zero = record.number("fermi_energy") or 0
    if energy is None:
        record |= _path(half, path, points or _PATH_POINTS)
        kpoints, dims = record["path_kpoint"], "path level"
        low, high = _ends(channels, zero, energy_range)
        energies = np.linspace(low, high, _ENERGIES)
        record.add("energy", "level", energies, "hartree", "on the scale of the run")
        broadening = broadening or float(energies[1] - energies[0])
    else:
        if half.lattice.dim < 2 or path or energy_range:
            raise InputError(
                f"{channels.spell('energy')} maps a surface in 3D, with no path or range"
            )
        kpoints, grid = _map(half, points or _MAP_POINTS)
        record |= grid.add("energy", "", zero + energy, "hartree", "on the scale of the run")
        dims, broadening = "k_x k_y", broadening or _MAP_BROADENING
    for end in np.unique(np.quantile(record["energy"], [0, 1])):
        warn_if_outside(channels.window, "an energy of the picture", end)

    spectra = spectra_of(half, kpoints, np.ravel(record["energy"]) + 1j * broadening)
    spectra = spectra.reshape(len(spectra), -1, _ENERGIES if energy is None else len(record["k_y"]))
    record.add("broadening", "", broadening, "hartree", "imaginary part of the energy")
    record.add("spectrum", dims, spectra[0], "1/hartree", "spectral weight of the outermost cell")
    if len(spectra) > 1:
        record.add(
            "spin_spectrum",
            f"spin_xyz {dims}",
            spectra[1:],
            "1/hartree",
            "that with each Pauli matrix",
        )
    return record


def spectra_of(half: HalfCrystal, kpoints: Array, energies: Array) -> Array:
    """(1 or 4, K, E) at complex energies: the spectral weight, and that of each Pauli matrix."""
    hamiltonian, spin = half.in_layers(half.model._hamiltonian), half.model._spin
    spins = None if spin is None else half.in_layers(spin)

    def at(k: Array) -> Array:
        green = SurfaceGreen(hamiltonian.at(k[None])[0], energies[0].imag)
        operators = np.eye(half.model._size)[None]
        if spins is not None:
            operators = np.vstack([operators, spins.at(k[None])[0, 0]])

        def traces_at(some: Array) -> Array:
            return np.einsum("smn,enm->es", operators, green.at(some))

        return -sampled(traces_at, energies).imag.T / np.pi

    return np.stack(map_threads(at, list(kpoints), begin("surface spectrum")), 1)


def _miller(channels: Channels, given: Any) -> Array:
    periodic, name = channels.run.periodic, channels.spell("miller")
    if periodic.sum() < 2:
        raise InputError("a chain has ends, and no surface; use the method slab of its model")
    miller = np.zeros(len(periodic), int)
    if given is None:
        miller[np.flatnonzero(periodic)[-1]] = 1
        return miller
    text = given if isinstance(given, str) else " ".join(map(str, np.ravel(given)))
    words = re.split(r"[\s,]+", text.replace("−", "-").strip("()[] "))
    words = re.findall(r"-?.", words[0]) if len(words) == 1 else words  # as in 1-10
    is_whole = all(re.fullmatch(r"[-+]?\d{1,2}", word) for word in words)
    if is_whole and len(words) in (len(periodic), periodic.sum()):
        miller[slice(None) if len(words) == len(periodic) else periodic] = list(map(int, words))
    if not miller.any() or miller[~periodic].any():
        example = ",".join("110"[-periodic.sum() :])
        raise InputError(
            f"{name} is {text[:30]!r}; give a whole number for each periodic axis, as in {example}"
        )
    return miller // np.gcd.reduce(miller)


def _geometry(half: HalfCrystal) -> Record:
    model, atoms = half.model, half.model._run.atoms
    names, places = model._names, model._sites
    if atoms is not None:
        names = [atoms.name_of(atom) for atom in range(len(atoms.symbols))]
        places = atoms.positions @ model._run.lattice.vectors
    last = list(dict.fromkeys(names[index] for index in half.outermost(places)))
    return (
        Record()
        .add("miller", "miller_axis", half.miller, "1", "Miller indices in the model's cell")
        .add("normal", "xyz", half.normal / np.linalg.norm(half.normal), "1", "outward normal")
        .add("surface_cell", "within xyz", half.vectors, "bohr", "lattice vectors of the surface")
        .add("cut", "", half.cut, "1", "height at which the crystal ends")
        .add("cuts", "termination", half.cuts, "1", "heights between its layers")
        .add("last_layer", "last", last, "", "what ends the crystal")
    )


def _path(half: HalfCrystal, path: str | None, count: int) -> Record:
    periodic = np.ones(half.lattice.dim, bool)
    if path is None and half.lattice.dim == 2:
        return band_path(half.lattice, count, periodic)
    return named_path(half.lattice, path or "X=-1/2 G X=1/2", count, periodic)


def _map(half: HalfCrystal, count: int) -> tuple[Array, Record]:
    """A square that holds the surface's zone."""
    zone = half.lattice.reciprocal
    ticks = np.linspace(-0.6, 0.6, count) * np.linalg.norm(zone.vectors, axis=1).max()
    record = Record().add("k_x", "k_x", ticks, "1/bohr", "along the surface's first vector")
    record.add("k_y", "k_y", ticks, "1/bohr", "at right angles to it")
    points = np.stack(np.meshgrid(ticks, ticks, indexing="ij"), -1).reshape(-1, 2)
    return zone.fractional(points), record


def _ends(channels: Channels, zero: float, given: Any) -> list[float]:
    """About the gap or the Fermi level, within the window; without either, all the bands."""
    levels, window = channels.models[0]._levels, channels.window
    low, high = levels.min() - _BEYOND_GAP / 3, levels.max() + _BEYOND_GAP / 3
    if channels.fermi_levels is not None:
        gap = (channels.gap and channels.gap.size) or 0
        low, high = zero - _BEYOND_GAP, zero + gap + _BEYOND_GAP
    low, high = max(low, window.low), min(high, window.high)
    ends = [
        own if end is None else zero + end
        for own, end in zip((low, high), given or (None, None), strict=True)
    ]
    if ends[0] >= ends[1]:
        raise InputError(
            f"no energies are left to draw; give both ends of {channels.spell('energy_range')}"
        )
    return ends


def _lines(record: Record) -> Iterator[str]:
    def listed(values: Array, digits: int = 3) -> str:
        return ", ".join(f"{value:g}" for value in values.round(digits) + 0)

    kind = "Surface" if len(record["surface_cell"]) == 2 else "Edge"
    miller = " ".join(map(str, record["miller"]))
    yield f"{kind} ({miller}), whose outward normal is ({listed(record['normal'])})"
    vectors = " and ".join(f"({listed(one)})" for one in record["surface_cell"])
    yield f"Its lattice has {vectors} Å"
    yield f"The crystal ends with {printable(', '.join(record['last_layer']))}"
    if len(record["cuts"]) > 1:
        cuts = listed(record["cuts"])
        yield f"It is cut at {record['cut']:.3f}; the gaps between its layers lie at {cuts}"
    yield from heading_lines(record)


def _numbers(record: Record) -> dict[str, Any]:
    geometry = "miller", "normal", "surface_cell", "cut", "cuts", "last_layer"
    return record.plain(*HEADING_KEYS, *geometry, "broadening")


def _files(record: Record) -> Writers:
    rows, across = np.indices(record["spectrum"].shape)
    if "k_x" in record:
        values = {"k_x": record["k_x"][rows], "k_y": record["k_y"][across]}
    else:
        values = {f"k{axis}": one[rows] for axis, one in enumerate(record["path_kpoint"].T, 1)}
        values = {
            "distance": record["distance"][rows],
            **values,
            "energy": record["energy"][across],
        }
    values["spectrum"] = record["spectrum"]
    if "spin_spectrum" in record:
        values |= {f"sigma_{x}": one for x, one in zip("xyz", record["spin_spectrum"], strict=True)}
    return table({name: column.round(6) + 0 for name, column in values.items()})


_MILLER = (
    "Of the surface or the edge, in the model's own cell, as in 1,1,0. By default the last axis."
)
_CUT = "The height at which the crystal ends, from 0 to 1. By default in its widest gap."
_SPINS = "spin-x", "spin-y", "spin-z"
QUESTION = Question(
    function=surface_spectrum,
    command="surface",
    summary="The spectrum at a surface, or at the edge of a sheet.",
    options={
        "miller": Option(Kind.TEXT, _MILLER, "H,K,L"),
        "cut": Option(Kind.NUMBER, _CUT, "HEIGHT"),
        "path": Option(Kind.TEXT, "In the surface's zone, as for bands.", "POINTS"),
        "energy": Option(
            Kind.ENERGY, "Map the zone at this energy, from the picture's zero.", "EV"
        ),
        "points": Option(Kind.COUNT, "k-points along the path, or along a side of the map.", "N"),
        "broadening": Option(Kind.WIDTH, "The imaginary part of the energy.", "EV"),
        "color": Option(Kind.CHOICE, "Show the spin texture.", "BY", _SPINS),
        "energy_range": ENERGY_RANGE,
        "electrons": FILLING["electrons"],
        "fermi_energy": FILLING["fermi_energy"],
    },
    by_position=("miller",),
    noun="spectrum",
    mark="last_layer",
    needs_all_bands=True,
    lines=_lines,
    numbers=_numbers,
    files=_files,
)

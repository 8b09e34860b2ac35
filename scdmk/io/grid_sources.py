"""Bloch states that are given on a grid: UNK files beside a .win file, and plain arrays."""

import itertools
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from scdmk.arrays import Array, adjoint, times
from scdmk.errors import InputError
from scdmk.io import unk
from scdmk.io.eig import read_eig
from scdmk.io.files import FileError, blaming
from scdmk.io.numbers import parse_floats
from scdmk.io.win import read_win
from scdmk.kmesh import KMesh
from scdmk.lattice import Atoms, Lattice
from scdmk.states import GridStates, cached_reader, plane_wave
from scdmk.units import EV_PER_HARTREE

_ORTHONORMAL = 3e-3  # above the error of text with three decimals, below that of augmentation


def read_unk_set(path: Path, spin: str | None) -> GridStates:
    """From a .win file, the UNK files in its folder, and its .eig file if there is one."""
    win = read_win(path)
    with blaming(path, "list every point of the mesh once in the block kpoints"):
        kmesh = KMesh.from_points(win.kpoints)
    if win.settings.get("mp_grid", "").replace(",", " ").split() not in (
        [],
        [str(size) for size in kmesh.shape],
    ):
        raise FileError(path, f"mp_grid is not the {times(kmesh.shape)} of its k-points; mend it")
    suffix = _suffix(path, spin or win.settings.get("spin"))
    paths = [path.parent / f"UNK{k + 1:05d}.{suffix}" for k in range(kmesh.size)]
    first = _common_header(paths)
    eig = path.with_suffix(".eig")
    with blaming(path, "mend fermi_energy"):
        fermi = parse_floats(win.settings.get("fermi_energy", ""))
    per_band = 16 * first.components * math.prod(first.grid)
    states = GridStates(
        lattice=win.lattice,
        kmesh=kmesh,
        grid=first.grid,
        bands=np.arange(first.bands),
        spectrum=read_eig(eig, kmesh.size, first.bands) if eig.exists() else None,
        components=first.components,
        atoms=win.atoms,
        fermi_energy=fermi[0] / EV_PER_HARTREE if len(fermi) else None,
        periodic_parts=cached_reader(lambda k, bands: unk.read_unk(paths[k], bands), per_band),
    )
    error = _orthonormality_error(states)
    if error <= _ORTHONORMAL:
        return states
    if _fits_reduced_odd_grid(states, error):
        raise FileError(
            paths[0],
            f"the states miss orthonormality by {error:.1e}, as when reduce_unk has halved an odd "
            "grid and left it uneven; write them with reduce_unk=.false., or read the .save folder",
        )
    return replace(states, orthonormal=False)


def _common_header(paths: list[Path]) -> unk.UnkHeader:
    headers = []
    for k, file in enumerate(paths, 1):
        if not file.is_file():
            raise FileError(file, f"this file is missing; {unk.CURE}")
        headers.append(unk.read_header(file))
        first, this = headers[0], headers[-1]
        if this != replace(first, k=k):
            raise FileError(
                file,
                f"it holds k-point {this.k}, {this.bands} bands and a {times(this.grid)} grid, not "
                f"{k}, {first.bands} and {times(first.grid)}, so files of different runs are "
                f"mixed; {unk.CURE}",
            )
    return headers[0]


def _suffix(path: Path, spin: str | None) -> str:
    present = [end for end in ("1", "2", "NC") if (path.parent / f"UNK00001.{end}").exists()]
    if spin is not None and present != ["NC"]:
        return "2" if spin == "down" else "1"
    if len(present) == 1:
        return present[0]
    if present:
        raise FileError(path, "there are UNK files of several spins; add --spin up or --spin down")
    raise FileError(
        path,
        "there is no UNK00001.1, UNK00001.2 or UNK00001.NC beside it; have the DFT program write "
        "them (write_unk), and unpack them if they are compressed",
    )


def _orthonormality_error(states: GridStates, quadrature: Array | float = 1.0) -> float:
    """At a few k-points. One factor common to all states is allowed."""
    grams = []
    for k in np.unique(np.linspace(0, states.kmesh.size - 1, 3).astype(int)):
        values = states.periodic_parts(int(k), states.bands) * np.sqrt(quadrature)
        rows = values.reshape(states.n_bands, -1)
        grams.append(rows @ adjoint(rows))
    scale = np.einsum("kii->", np.array(grams)).real / (len(grams) * states.n_bands)
    return float(abs(np.array(grams) / scale - np.eye(states.n_bands)).max())


def _fits_reduced_odd_grid(states: GridStates, error: float) -> bool:
    """Every second point of an odd grid leaves a half step at the end. Do weights for it help?"""
    for odd in itertools.product((True, False), repeat=3):
        weights = np.ones(states.grid)
        for axis in np.flatnonzero(odd):
            np.moveaxis(weights, axis, 0)[[0, -1]] *= 0.75
        if _orthonormality_error(states, weights) < error / 3:
            return True
    return False


def grid_states(
    cell: Any, kpoints: Any, psi: Any, energies: Any, atoms: Any, fermi_energy: float | None
) -> GridStates:
    """See `scdmk.states_from_arrays`."""
    lattice = Lattice.from_cell(cell)
    dim, points = lattice.dim, finite_array("kpoints", kpoints)
    if points.shape[1:] != (dim,) or len(psi) != len(points):
        raise InputError(f"give kpoints the shape (N, {dim}), and psi one entry for each of them")
    kmesh, shape = KMesh.from_points(points), np.shape(psi[0])
    if len(shape) != dim + 1 and (len(shape) != dim + 2 or shape[1] != 2):
        raise InputError(
            f"psi[0] has the shape {shape}; give (band, *grid), or (band, 2, *grid) for spinors, "
            f"with {dim} grid axes"
        )
    grid, components = shape[-dim:], len(shape) - dim

    def periodic_parts(k: int, bands: Array) -> Array:
        values = np.asarray(psi[k])
        if values.shape != shape or not np.isfinite(values).all() or not values.any():
            raise InputError(f"psi[{k}] must hold finite numbers, in the shape {shape} of psi[0]")
        wave = plane_wave(-kmesh.points[k], grid).reshape(grid)
        return values[bands].reshape(len(bands), components, *grid) * wave

    spectrum = None if energies is None else finite_array("energies", energies)
    if spectrum is not None and (
        spectrum.ndim != 2
        or len(spectrum) != kmesh.size
        or spectrum.shape[1] < shape[0]
        or (np.diff(spectrum) < -1e-6).any()
    ):
        raise InputError(f"give energies in rising order, in the shape {kmesh.size, shape[0]}")
    sites = None
    if atoms:
        sites = Atoms(tuple(str(a[0]) for a in atoms), finite_array("atoms", [a[1] for a in atoms]))
        if sites.positions.shape[1:] != (dim,):
            raise InputError(f"give each atom as its symbol and {dim} fractional coordinates")
    states = GridStates(
        lattice=lattice,
        kmesh=kmesh,
        grid=grid,
        bands=np.arange(shape[0]),
        spectrum=spectrum,
        components=components,
        atoms=sites,
        fermi_energy=fermi_energy,
        periodic_parts=periodic_parts,
    )
    return replace(states, orthonormal=_orthonormality_error(states) <= _ORTHONORMAL)


def finite_array(name: str, values: Any) -> Array:
    try:
        array = np.array(values, float)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be an array of finite numbers")
    return array

"""The Python interface. Arguments and results are in bohr and hartree; results are datasets."""

import json
import os
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from scdmk.arguments import as_path, as_record, require_model, require_states
from scdmk.core.arrays import Array, finite_array
from scdmk.core.labelled import Record
from scdmk.core.units import ATOMIC
from scdmk.datasets import model_states, records
from scdmk.datasets.band_pictures import band_picture
from scdmk.datasets.crystal import read_crystal
from scdmk.datasets.export import Export
from scdmk.datasets.pictures import LEVEL, supercell_picture
from scdmk.datasets.real_space import locality_record, orbitals_record
from scdmk.errors import InputError, Note
from scdmk.io.abinit import is_wfk
from scdmk.io.netcdf import read_record, write_record
from scdmk.io.sources import read_source
from scdmk.io.wannier90.mmn import read_overlaps
from scdmk.io.wannier90.seed import Seed, chosen_files
from scdmk.localization.gauge import Gauge, require_regular, scdm_gauge
from scdmk.localization.pipeline import localize_states
from scdmk.localization.recipe import BAND_TOLERANCE, Recipe, find_gauge
from scdmk.localization.settling import settled
from scdmk.model.potential import Model as Model
from scdmk.model.potential import Well as Well
from scdmk.model.resolution import coarseness
from scdmk.model.solver import RESIDUAL, solve_model
from scdmk.model.symmetry import SymmetricStates
from scdmk.states.bands import choose_bands
from scdmk.states.bloch import BlochStates
from scdmk.states.grid import grid_states

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import Dataset

PerAxis = int | Sequence[int]


def solve(
    model: Model,
    grid: PerAxis,
    kmesh: PerAxis,
    bands: int | str,
    *,
    shift: float | Sequence[float] = 0.0,
    residual: float = RESIDUAL,
) -> BlochStates:
    """The lowest `bands` Bloch states of a model, each with ‖Hψ − εψ‖ ≤ `residual`.

    `bands` may also be a range, as in "2-3". `shift` moves the mesh, in its own steps.
    One number serves for all axes. A grid that is too coarse gets a warning.
    """
    require_model(model)
    states = solve_model(model, grid, kmesh, bands, shift, residual)
    if message := coarseness(model, states):
        warnings.warn(message, Note, stacklevel=2)
    return states


def read_states(
    path: str | os.PathLike[str],
    *,
    spin: str | None = None,
    bands: str | Sequence[int] | None = None,
) -> BlochStates:
    """From a run of pw.x, ABINIT or VASP, a .win file with UNK files, or a study's model file.

    `bands` counts from 1, as in "1-4,7". The default is the filled bands of an insulator's
    run, and otherwise all. `spin` is "up" or "down".
    """
    if as_path("path", path).suffix == ".nc" and not is_wfk(Path(path)):
        return choose_bands(model_states.read_states(Path(path)), bands, entangled=False)
    states = read_source(Path(path), spin)
    return choose_bands(states, bands, entangled=False)


def states_from_arrays(
    cell: Any,
    kpoints: Any,
    psi: Any,
    *,
    energies: Any = None,
    atoms: Sequence[tuple[str, Sequence[float]]] | None = None,
    fermi_energy: float | None = None,
) -> BlochStates:
    """Bloch states that another program computed.

    `cell` has one lattice vector per row. `kpoints` (N, d) are fractional and fill a mesh.
    `psi[k]` is (band, *grid), or (band, 2, *grid) for spinors: ψ with its phase exp(ik·r), at the
    fractional points j/M of one cell, in any common normalisation. It is read when needed, so it
    may be a memory map. `energies` is (N, band). `atoms` are symbols with fractional positions.
    """
    return grid_states(cell, kpoints, psi, energies, atoms, fermi_energy)


def select_columns(
    states: BlochStates, selection: str = "supercell", *, supercell: PerAxis | None = None
) -> "Dataset":
    """A `point` for each band of an isolated group: supercell, gamma, volume, auto or atomic."""
    require_states(states)
    recipe = Recipe(selection, supercell)
    if selection == "atomic":
        recipe = settled(states, replace(recipe, num_wann=states.n_bands))[1]
    columns = find_gauge(states, recipe).columns
    return records.columns_record(states, columns, ATOMIC).to_xarray()


def localize(
    states: BlochStates,
    selection: str = "auto",
    *,
    supercell: PerAxis | None = None,
    num_wann: int | None = None,
    weights: str = "erfc",
    mu: float | None = None,
    sigma: float | None = None,
    keep_below: float | None = None,
    band_tolerance: float = BAND_TOLERANCE,
    minimize: bool = False,
    overlaps: str | os.PathLike[str] | None = None,
    refine: bool = False,
    window: tuple[float | None, float | None] | None = None,
    orbitals: str | None = None,
) -> "Dataset":
    """The whole method: points, `gauge` (k, band, orbital), `centres`, `spreads` and H(R).

    The options are those of the command `scdmk localize`, with energies in hartree. `window`
    is (low, high), where None leaves an end at its default.
    """
    require_states(states)
    recipe = Recipe(
        selection,
        supercell,
        num_wann,
        weights,
        mu,
        sigma,
        keep_below,
        band_tolerance,
        refine,
        window,
        orbitals,
    )
    given = None if overlaps is None else partial(read_overlaps, Path(overlaps))
    result = localize_states(states, recipe, given, minimize)
    for message in result.warnings:
        warnings.warn(message, stacklevel=2)
    return records.localization_record(result, ATOMIC).to_xarray()


def orbitals(states: BlochStates, columns: "Dataset", *, orthogonal: bool = True) -> "Dataset":
    """`phi` (orbital, r_1, ...) on the supercell, from `select_columns` or from `localize`.

    Orthogonal orbitals have unit norm on the grid. The others are the columns P[:, C] themselves.
    """
    states, scdm, unitary = _gauges(states, columns)
    gauge = unitary if orthogonal else scdm.amplitudes
    record = orbitals_record(states, gauge, scdm.columns.points, ATOMIC)
    record |= Record.from_xarray(columns).only("labels")
    record.attrs["kind"] = "orthogonalized SCDM" if orthogonal else "SCDM"
    return record.to_xarray()


def locality(states: BlochStates, columns: "Dataset") -> "Dataset":
    """Non-zero fractions, centres, second moments and decay, holding one orbital at a time."""
    states, scdm, unitary = _gauges(states, columns)
    return locality_record(states, scdm.amplitudes, unitary, scdm.columns.points).to_xarray()


def write_files(
    states: BlochStates,
    localized: "Dataset",
    seed: str | os.PathLike[str],
    *,
    files: str | Sequence[str] | None = None,
    fold_replicas: bool = False,
    overlaps: str | os.PathLike[str] | None = None,
) -> list[Path]:
    """The files of `scdmk localize`, for the result of `localize` on these states; and their paths.

    A 1D or 2D crystal is put in a 3D cell. `overlaps` is the .mmn file, if `localize` had one.
    """
    states, scdm, unitary = _gauges(states, localized)
    mmn, record = (
        None if overlaps is None else Path(overlaps),
        as_record("localized", localized, "localize"),
    )
    target, chosen = Seed(str(as_path("seed", seed)), None, mmn), chosen_files(files)
    result = records.read_localization(record, states, scdm, unitary, mmn)
    export = Export(result, target)
    export.record.attrs["parameters"] = json.dumps({"selection": result.recipe.selection})
    for message in export.write(chosen, fold_replicas):
        warnings.warn(message, stacklevel=2)
    return target.written


def plot_orbitals(orbitals: "Dataset", *, level: float = LEVEL) -> "Figure":
    """Curves, maps, or isosurfaces at `level` times the peak, of the result of `orbitals`."""
    from scdmk.plots.orbitals import plot_orbitals as draw

    record = as_record("orbitals", orbitals, "orbitals")
    if "phi" not in record or not 0 < level < 1:
        raise InputError("give the result of scdmk.orbitals, and a level between 0 and 1")
    axes = [record[f"r_{axis + 1}"] for axis in range(len(record["cell"]))]
    return draw(
        supercell_picture({orbitals.attrs.get("kind", ""): record["phi"]}, axes, record, level)
    )


def interpolate_bands(localized: "Dataset", kpoints: Any) -> "Dataset":
    """`energy` (k, band) at fractional k-points (K, d), in the unit of energy of `localized`.

    That is the result of `localize`, or an opened SEED.nc or gauge.nc.
    """
    record, points = (
        as_record("localized", localized, "localize"),
        np.atleast_2d(finite_array("kpoints", kpoints)),
    )
    model = records.read_tight_binding(record)
    if points.shape[1:] != (model.lattice.dim,):
        raise InputError(f"kpoints has the shape {points.shape}; give (K, {model.lattice.dim})")
    units = record.fields["energy"].units
    result = Record().add("kpoint", "k axis", points, "1", "fractional k")
    return result.add("energy", "k band", model.bands(points), units, "energy").to_xarray()


def plot_bands(localized: "Dataset", kpoints: Any = None) -> "Figure":
    """The interpolated bands on the standard path, or through fractional k-points (K, d)."""
    from scdmk.plots.bands import plot_bands as draw

    record = as_record("localized", localized, "localize")
    points = None if kpoints is None else interpolate_bands(localized, kpoints)["kpoint"].values
    return draw(band_picture(record, "", points))


def save(result: "Dataset | BlochStates", path: str | os.PathLike[str]) -> None:
    """Any result, or the states of a model, as a NetCDF file that `load` and xarray open."""
    target = as_path("path", path)
    if isinstance(result, SymmetricStates):
        record = model_states.states_record(result)
    elif isinstance(result, BlochStates):
        raise InputError(
            "these states stay in the files or arrays that they came from; pickle them"
        )
    else:
        record = as_record("result", result, "localize, or any other")
    record.attrs.setdefault("parameters", "{}")
    write_record(target, record)


def load(path: str | os.PathLike[str]) -> Any:
    """What `save`, a study or the command wrote: a dataset with complex values, or states."""
    if not (source := as_path("path", path)).is_file():
        raise InputError(f"{source}: there is no such file; check the path")
    record = read_record(source, without=("psi",))
    return model_states.read_states(source) if "unfolding_source" in record else record.to_xarray()


def _gauges(states: BlochStates, columns: "Dataset") -> tuple[BlochStates, Gauge, Array]:
    """The bands that were used, the gauge of the columns, and the final U(k)."""
    require_states(states)
    record = as_record("columns", columns, "select_columns or scdmk.localize")
    if "spin" not in record:
        raise InputError("columns must be the result of select_columns or of localize")
    _, mesh = read_crystal(record)
    used = record["band"] - 1
    offered = (
        states.spectrum is not None
        and states.origin.default_bands
        and used.max() < states.spectrum.shape[1]
    )
    if ("window" in record or "labels" in record) and (
        offered or np.isin(used, states.bands).all()
    ):
        states = states.with_bands(used)  # these choose their own
    if not (
        np.array_equal(record["band"], states.bands + 1)
        and np.array_equal(mesh.steps, states.kmesh.steps)
        and np.array_equal(record["grid"], states.grid)
    ):
        raise InputError("the columns are of other bands, k-points or grid; select them anew")
    gauge = scdm_gauge(states, records.read_columns(states, record))
    require_regular(states, gauge)
    if "gauge" not in record:
        return states, gauge, gauge.unitary
    if abs(record["amplitude"] - gauge.amplitudes).max() > 1e-6 * abs(gauge.amplitudes).max():
        raise InputError("the gauge belongs to other states than these; localize them anew")
    return states, gauge, record["gauge"]

"""From a stored record back to the columns, the gauge and the model that it holds."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.labelled import Record
from scdmk.core.window import Window
from scdmk.datasets.crystal import read_crystal, units_of
from scdmk.errors import InputError
from scdmk.io.files import FileError
from scdmk.io.netcdf import read_record
from scdmk.io.wannier90.mmn import read_overlaps
from scdmk.overlaps.matrices import Overlaps, assemble, best_overlaps, compute_overlaps
from scdmk.overlaps.neighbours import neighbours_from_steps
from scdmk.overlaps.spread import spread
from scdmk.properties.interpolation import TightBinding, subspace_hamiltonian
from scdmk.scdm.atomic.names import labelled_shells
from scdmk.scdm.gauge import Gauge, require_regular, scdm_gauge
from scdmk.scdm.selection import Columns, Mixture
from scdmk.scdm.weights import Weights
from scdmk.states.bloch import BlochStates
from scdmk.states.padded import in_three_dimensions, padded
from scdmk.wannierize.plan import Route
from scdmk.wannierize.result import Localization


def read_columns(states: BlochStates, record: Record) -> Columns:
    weights, scale = None, units_of(record).per_hartree
    if "mu" in record:
        mu, sigma = (float(record[name]) / scale for name in ("mu", "sigma"))
        weights = Weights(record.attrs["weights"], mu, sigma)
    home = int(record["home_pivots"]) if "home_pivots" in record else None
    shells = []
    if "labels" in record:
        shells = labelled_shells(
            states, record["labels"], record["point"], record.get("local_axes")
        )
    axis = record.get("spin_axis")
    mixture = None
    if "mixture" in record:
        mixture = Mixture(record["mixed_point"], record["mixed_spin"], record["mixture"])
    return Columns(
        record["point"], record["spin"], record.attrs["rule"], weights, home, axis, shells, mixture
    )


def read_result(path: Path, with_overlaps: bool = False) -> Record:
    """A stored localization. Its overlaps are large."""
    record = read_record(path, without=() if with_overlaps else ("overlap",))
    if "gauge" not in record or "cell" not in record:
        raise FileError(path, "it holds no localization; give the SEED.nc of scdmk localize")
    return record


def read_tight_binding(record: Record) -> TightBinding:
    """In the record's unit of energy."""
    if "gauge" not in record or "energy" not in record:
        raise InputError("interpolation needs the result of localize, for states with energies")
    lattice, kmesh = read_crystal(record)
    sites = stored_sites(record) / units_of(record).per_bohr
    hamiltonian = subspace_hamiltonian(record["energy"], record["gauge"])
    return TightBinding(lattice, kmesh, hamiltonian, sites)


def stored_sites(record: Record) -> Array:
    """(n, d) between which hoppings are measured, in the record's unit of length."""
    centres = stored_centres(record)
    return record["point"] @ record["cell"] if centres is None or "labels" in record else centres


def bands_used(states: BlochStates, record: Record) -> BlochStates:
    """A refinement may have left some out."""
    return states.with_bands(record["band"] - 1)


def read_gauges(states: BlochStates, record: Record) -> tuple[BlochStates, Gauge, Array]:
    """Of a selection or a localization of these states: the states with the bands that it used,
    the gauge of its columns, and its final U(k)."""
    _, mesh = read_crystal(record)
    if not (
        np.isin(record["band"] - 1, states.available_bands).all()
        and np.array_equal(mesh.steps, states.kmesh.steps)
        and np.array_equal(record["grid"], states.grid)
    ):
        raise InputError("the columns are of other bands, k-points or grid; select them anew")
    states = bands_used(states, record)
    scdm = scdm_gauge(states, read_columns(states, record))
    require_regular(states, scdm)
    if "gauge" not in record:
        return states, scdm, scdm.unitary

    # Unfolding leaves a spinor's phase open, and version 0.1.0 let rounding choose it.
    products = (record["amplitude"].conj() * scdm.amplitudes).sum((1, 2))
    phases = np.exp(1j * np.angle(products))[:, None, None] if states.components == 2 else 1
    mismatch = abs(phases * record["amplitude"] - scdm.amplitudes).max()
    if mismatch > 1e-6 * abs(scdm.amplitudes).max():
        raise InputError("the gauge belongs to other states than these; localize them anew")
    return states, scdm, phases * record["gauge"]


def read_localization(states: BlochStates, record: Record, mmn: Path | None) -> Localization:
    """Of these states, in three dimensions. The overlaps are found again."""
    states, scdm, unitary = read_gauges(states, record)
    states = in_three_dimensions(states)
    units = units_of(record)
    kept = record.get("keep_below")
    result = Localization(
        states=states,
        route=read_route(record),
        selection=record.attrs.get("selection", "auto"),
        scdm=replace(scdm, columns=replace(scdm.columns, points=padded(scdm.columns.points))),
        unitary=unitary,
        window=_read_window(record),
        own=record["own_state"] > 0 if "own_state" in record else None,
        keep_below=None if kept is None else float(kept) / units.per_hartree,
    )
    points = result.centres
    centres = stored_centres(record)
    guides = points if centres is None else padded(centres) / units.per_bohr
    if mmn is None and not states.orthonormal:
        if centres is None:
            return result
        rotated = best_overlaps(states).rotated(unitary)
        return replace(result, approximate=spread(rotated, guides))
    overlaps = compute_overlaps(states) if mmn is None else read_overlaps(mmn, states)
    return replace(
        result,
        overlaps=overlaps,
        scdm_spread=spread(overlaps.rotated(scdm.unitary), points),
        spread=spread(overlaps.rotated(unitary), guides),
    )


def stored_centres(record: Record) -> Array | None:
    return record["centres"] if "centres" in record else record.get("approximate_centres")


def stored_overlaps(record: Record) -> Overlaps | None:
    if "overlap" not in record:
        return None
    lattice, kmesh = read_crystal(record)
    steps = record["neighbour_step"]
    neighbours = neighbours_from_steps(lattice, kmesh, steps)
    order = [steps.tolist().index(step) for step in neighbours.steps.tolist()]
    return assemble(kmesh, neighbours, record["overlap"][:, order])


def read_route(record: Record) -> Route:
    """Version 0.1.0 stored none."""
    if "route" in record.attrs:
        return Route(record.attrs["route"])
    if "mu" not in record:
        return Route.ISOLATED
    return Route.REFINEMENT if "window" in record else Route.SEARCHED_WEIGHTS


def _read_window(record: Record, name: str = "window") -> Window | None:
    """An end at the lowest state stands for an open one."""
    if name not in record:
        return None
    per_hartree = units_of(record).per_hartree
    low, high = record[name] / per_hartree
    lowest = record["energy"].min() / per_hartree
    return Window(low if low > lowest + 1e-9 else -np.inf, high)


def valid_window(record: Record) -> Window:
    """Where the bands of a result are meant to be those of its run; hartree."""
    kept = (
        float(record["keep_below"]) / units_of(record).per_hartree
        if "keep_below" in record
        else np.inf
    )
    return _read_window(record) or _read_window(record, "error_window") or Window(high=kept)

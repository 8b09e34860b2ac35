"""The exchange energy of a run and the bare interactions of a result, as a labelled record."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from scdmk.applications.exchange import (
    Exchange,
    boxed_orbitals,
    require_whole_charge,
    sum_over_pairs,
)
from scdmk.applications.filled import filled_states, is_insulator
from scdmk.applications.interactions import bare_interactions
from scdmk.core.arrays import Array
from scdmk.core.labelled import Record
from scdmk.core.units import ATOMIC, Units
from scdmk.datasets.crystal import units_of
from scdmk.datasets.restoring import read_gauges, stored_sites
from scdmk.datasets.runs import NamedRun
from scdmk.errors import InputError, LocalizationError, Note
from scdmk.io.files import naming
from scdmk.overlaps.matrices import best_overlaps
from scdmk.overlaps.spread import spread
from scdmk.states.bands import describe_bands
from scdmk.states.bloch import BlochStates
from scdmk.wannierize.option_values import Kind, checked_value

_COARSE_MESH = 2  # the pairs at the supercell's edge may add this many times the tolerance


def exchange_record(run: NamedRun, result: Record | None, tolerance: Any, units: Units) -> Record:
    """With a `result`, a metal has no exchange energy and is no error. Notes come as warnings."""
    tolerance = checked_tolerance(tolerance)
    record = Record(attrs={"tolerance": tolerance})
    with naming(run.name):
        for states in run.channels:
            require_whole_charge(states)
        if result is not None:
            record |= _interactions_record(run, result, units)
        if result is None or all(map(is_insulator, run.channels)):
            parts = [
                sum_over_pairs(boxed_orbitals(states, tolerance), tolerance)
                for states in filled_channels(run)
            ]
            record |= energy_record(parts, units)
            _warn(run, parts, tolerance)
    return record


def checked_tolerance(tolerance: Any) -> float:
    value = checked_value("tolerance", Kind.WIDTH, tolerance, (), ATOMIC)
    if not 1e-5 <= value <= 0.1:
        raise InputError(f"tolerance is {value:g}; give a share of the energy, from 1e-5 to 0.1")
    return float(value)


def filled_channels(run: NamedRun) -> list[BlochStates]:
    quantity = "an exchange energy here, though --result gives the bare U and J of a metal"
    filled = [filled_states(states, quantity) for states in run.channels]
    return [states for states in filled if states.n_bands]


def energy_record(parts: Sequence[Exchange], units: Units) -> Record:
    """Of the spin channels together."""
    distances = np.concatenate([part.distances for part in parts]) * units.per_bohr
    ranges, shell = np.unique(distances.round(3), return_inverse=True)
    by_shell = np.bincount(shell, np.concatenate([part.energies for part in parts]))
    energy = sum(part.energy for part in parts) * units.per_hartree
    error = sum(part.error for part in parts) * units.per_hartree
    within = by_shell.cumsum() * units.per_hartree
    return (
        Record()
        .add("exchange_energy", "", energy, units.energy, "exact exchange energy of one cell")
        .add("error", "", error, units.energy, "estimate of its error on this mesh")
        .add("pairs", "", sum(part.pairs for part in parts), "1", "pairs of orbitals taken in")
        .add("integrals", "", sum(part.integrals for part in parts), "1", "integrals computed")
        .add("range", "range", ranges, units.length, "distance between two orbitals")
        .add("energy_within", "range", within, units.energy, "from the pairs up to this range")
    )


def _warn(run: NamedRun, parts: Sequence[Exchange], tolerance: float) -> None:
    notes = []
    share = sum(part.beyond_mesh for part in parts) / -sum(part.energy for part in parts)
    if share > _COARSE_MESH * tolerance:
        notes.append(
            f"pairs about half a supercell apart give {share:.1e} of the energy, so a denser "
            "k-mesh would change it by more than the error"
        )
    first = run.channels[0]
    if len(run.channels) == 1 and first.origin.spin is not None:
        notes.append(f"the energy is that of spin {first.origin.spin} alone")
    if first.bands_named:
        notes.append(f"the energy is that among the bands {describe_bands(first.bands)} alone")
    for note in notes:
        warnings.warn(note, Note, stacklevel=4)


def _interactions_record(run: NamedRun, result: Record, units: Units) -> Record:
    states, gauge = _channel_of(run, result)
    guides = stored_sites(result) / units_of(result).per_bohr
    measured = spread(best_overlaps(states).rotated(gauge), guides)
    found = bare_interactions(states, gauge, measured.centres, measured.spreads)
    record = result.only("labels")
    for name, matrix, meaning in (
        ("bare_u", found.direct, "bare Coulomb integral between two orbitals' densities"),
        ("bare_j", found.exchange, "bare exchange integral"),
    ):
        record.add(name, "orbital orbital_2", matrix * units.per_hartree, units.energy, meaning)
    centres = measured.centres * units.per_bohr
    return record.add("centres", "orbital xyz", centres, units.length, "of the orbitals")


def _channel_of(run: NamedRun, result: Record) -> tuple[BlochStates, Array]:
    """The spin that the result belongs to, and its gauge."""
    for states in run.channels[:-1]:
        with suppress(InputError, LocalizationError):
            states, _, gauge = read_gauges(states, result)
            return states, gauge
    states, _, gauge = read_gauges(run.channels[-1], result)
    return states, gauge

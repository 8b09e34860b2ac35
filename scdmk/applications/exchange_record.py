"""The exchange energy of a run and the bare interactions of a result, as a labelled record."""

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
from scdmk.core.options import Kind, Option
from scdmk.core.units import Units
from scdmk.errors import InputError, LocalizationError, warn
from scdmk.io.files import naming
from scdmk.io.runs import NamedRun
from scdmk.overlaps.matrices import best_overlaps
from scdmk.overlaps.spread import spread
from scdmk.result.columns import read_gauges
from scdmk.result.model import WannierModel
from scdmk.states.bands import describe_bands
from scdmk.states.bloch import BlochStates

_COARSE_MESH = 2  # the pairs at the supercell's edge may add this many times the tolerance


def exchange_record(run: NamedRun, result: Record | None, tolerance: Any, units: Units) -> Record:
    """With a `result`, a metal has no exchange energy and is no error."""
    tolerance = checked_tolerance(tolerance)
    record = Record(attrs={"tolerance": tolerance})
    with naming(run.name):
        for states in run.channels:
            require_whole_charge(states)
        if result is not None:
            record |= _interactions_record(run, result)
        if result is None or all(map(is_insulator, run.channels)):
            parts = [
                sum_over_pairs(boxed_orbitals(states, tolerance), tolerance)
                for states in filled_channels(run)
            ]
            record |= energy_record(parts, units)
            _warn(run, parts, tolerance)
    return record.in_units(units)


def checked_tolerance(tolerance: Any) -> float:
    value = Option(Kind.AMOUNT).checked("tolerance", tolerance)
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
    energy = sum(part.energy for part in parts)
    error = sum(part.error for part in parts)
    within = by_shell.cumsum()
    return (
        Record()
        .add("exchange_energy", "", energy, "hartree", "exact exchange energy of one cell")
        .add("error", "", error, "hartree", "estimate of its error on this mesh")
        .add("pairs", "", sum(part.pairs for part in parts), "1", "pairs of orbitals taken in")
        .add("integrals", "", sum(part.integrals for part in parts), "1", "integrals computed")
        .add("range", "range", ranges, units.length, "distance between two orbitals")
        .add("energy_within", "range", within, "hartree", "from the pairs up to this range")
        .in_units(units)
    )


def _warn(run: NamedRun, parts: Sequence[Exchange], tolerance: float) -> None:
    share = sum(part.beyond_mesh for part in parts) / -sum(part.energy for part in parts)
    if share > _COARSE_MESH * tolerance:
        warn(
            f"pairs about half a supercell apart give {share:.1e} of the energy, so a denser "
            "k-mesh would change it by more than the error"
        )
    first = run.channels[0]
    if len(run.channels) == 1 and first.origin.spin is not None:
        warn(f"the energy is that of spin {first.origin.spin} alone")
    if first.bands_named:
        warn(f"the energy is that among the bands {describe_bands(first.bands)} alone")


def _interactions_record(run: NamedRun, result: Record) -> Record:
    states, gauge = _channel_of(run, result)
    guides = WannierModel._of(result)._sites
    measured = spread(best_overlaps(states).rotated(gauge), guides)
    record = result.only("labels") | bare_interactions(
        states, gauge, measured.centres, measured.spreads
    )
    return record.add("centres", "orbital xyz", measured.centres, "bohr", "of the orbitals")


def _channel_of(run: NamedRun, result: Record) -> tuple[BlochStates, Array]:
    """The spin that the result belongs to, and its gauge."""
    for states in run.channels[:-1]:
        with suppress(InputError, LocalizationError):
            states, _, gauge = read_gauges(states, result)
            return states, gauge
    states, _, gauge = read_gauges(run.channels[-1], result)
    return states, gauge

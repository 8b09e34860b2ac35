"""What a stored result remembers of its states, for use when the run is gone."""

import json
from dataclasses import dataclass

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.labelled import Record
from scdmk.datasets.crystal import read_atoms, read_crystal, units_of
from scdmk.errors import InputError
from scdmk.states.bands import excluded_bands
from scdmk.states.bloch import BlochStates, Origin

_REMEMBERED = "gamma_only", "as_text", "unfolded", "augmented"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _AbsentStates(BlochStates):
    def on_cell(self, ks: Array) -> Array:
        raise InputError("a result does not hold the wavefunctions; give its run")


def is_absent(states: BlochStates) -> bool:
    return isinstance(states, _AbsentStates)


def origin_text(states: BlochStates) -> str:
    """JSON, for the attribute `origin`."""
    remembered = {name: bool(getattr(states.origin, name)) for name in _REMEMBERED}
    return json.dumps(remembered | {"excluded_bands": (excluded_bands(states) + 1).tolist()})


def absent_states(record: Record) -> BlochStates:
    """The crystal, the mesh and the energies of the bands in use."""
    lattice, kmesh = read_crystal(record)
    per_hartree = units_of(record).per_hartree
    stored = json.loads(record.attrs.get("origin", "{}"))
    skipped = np.setdiff1d(np.arange(1, record["band"].max()), record["band"])
    origin = Origin(
        spin=spin_of(record),
        left_out=tuple(int(band) - 1 for band in stored.get("excluded_bands", skipped)),
        **{name: stored[name] for name in _REMEMBERED if name in stored},
    )
    return _AbsentStates(
        lattice=lattice,
        kmesh=kmesh,
        grid=tuple(record["grid"].tolist()),
        bands=np.arange(len(record["band"])),
        spectrum=record["energy"] / per_hartree if "energy" in record else None,
        components=components_of(record),
        atoms=read_atoms(record),
        fermi_energy=float(record["fermi_energy"]) / per_hartree
        if "fermi_energy" in record
        else None,
        origin=origin,
    )


def spin_of(record: Record) -> str | None:
    """Version 0.1.0 stored it only among the command's parameters."""
    parameters = json.loads(record.attrs.get("parameters", "{}"))
    return record.attrs.get("spin_channel") or parameters.get("spin")


def components_of(record: Record) -> int:
    return int(record.attrs.get("components", 1 + record["spin"].max()))

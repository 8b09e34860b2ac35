"""The crystal that one stored result describes, or the two of a magnet."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from scdmk.core.arrays import Shape, counts_per_axis
from scdmk.core.labelled import Record
from scdmk.core.units import ATOMIC, EV_PER_HARTREE, Units
from scdmk.core.window import Window
from scdmk.datasets.absent_states import components_of, spin_of
from scdmk.datasets.crystal import formula_of, read_atoms, read_crystal, units_of
from scdmk.datasets.restoring import read_tight_binding, valid_window
from scdmk.errors import WARNING, InputError, Note
from scdmk.properties.interpolated.edges import Gap, find_gap
from scdmk.properties.interpolated.system import SpinModel, System
from scdmk.scdm.atomic.names import basis_of_labels
from scdmk.states.isolation import TOUCHING
from scdmk.wannierize.option_values import Kind, checked_value
from scdmk.wannierize.unused import Spelling


@dataclass(frozen=True, eq=False)
class Stored:
    system: System
    units: Units
    """Of the options, and of the answers."""
    formula: str
    spell: Spelling
    notes: tuple[str, ...]
    """On where the Fermi level comes from."""

    @cached_property
    def gap(self) -> Gap | None:
        return find_gap(self.system)

    def require_mesh(self) -> None:
        if not self.system.kmesh.periodic.any():
            raise InputError("one k-point gives no bands; localize a run on a mesh")

    def mesh(self, given: Any) -> Shape | None:
        """From one number, or one for each axis. An axis with one k-point keeps it."""
        if given is None:
            return None
        periodic = self.system.kmesh.periodic
        words = (
            re.split(r"[\s,x×]+", given.strip())
            if isinstance(given, str)
            else np.ravel(given).tolist()
        )
        sizes = np.ones(len(periodic), int)
        axes = np.ones_like(periodic) if len(words) == len(periodic) else periodic
        sizes[axes] = counts_per_axis(
            self.spell("mesh"), words[0] if len(words) == 1 else words, axes.sum()
        )
        sizes[~periodic] = 1
        if sizes[periodic].min(initial=2) < 2 or sizes.prod(dtype=float) > 2e7:
            raise InputError(
                f"{self.spell('mesh')} is {given!r:.40}; give from 2 points an axis to 2e7 in all"
            )
        return tuple(sizes.tolist())

    def heading(self, level: float | None) -> Record:
        """What every answer begins with. Warns of the Fermi level's origin, and of the window."""
        system, scale = self.system, self.units.per_hartree
        for note in self.notes:
            warnings.warn(note, Note, stacklevel=4)
        record = Record(attrs={"formula": self.formula})
        record.add("channel", "channel", [one.spin or "" for one in system.channels], "", "spin")
        if level is not None:
            is_top = (
                self.gap is not None
                and self.gap.valence is not None
                and self.gap.valence.energy == level
            )
            record.attrs["zero"] = "valence top" if is_top else "Fermi level"
            record.add("fermi_energy", "", level * scale, self.units.energy, record.attrs["zero"])
            self.warn_if_outside(f"the {record.attrs['zero']}", level)
        if np.isfinite(system.window.high):
            ends = np.array([system.window.low, system.window.high]) * scale
            record.add("window", "end", ends, self.units.energy, "where the bands are the run's")
        return record

    def warn_if_outside(self, what: str, energy: float) -> None:
        window = self.system.window
        if not window.widened(TOUCHING).holds(np.array(energy)):
            warnings.warn(
                f"{WARNING}{what}, at {energy * EV_PER_HARTREE:.3f} eV, lies outside the window "
                f"{window}, where alone the bands are those of the run; localize it again with a "
                "wider --window",
                Note,
                stacklevel=4,
            )


def open_results(
    records: Sequence[Record],
    units: Units | None = None,
    electrons: Any = None,
    fermi_energy: Any = None,
    spell: Spelling = str,
) -> Stored:
    """`electrons` or `fermi_energy` replace what the results say. By default in their own units."""
    if not 1 <= len(records) <= 2:
        raise InputError("give one result, or those of spin up and spin down")
    records = sorted(records, key=lambda record: spin_of(record) == "down")
    channels = [spin_model(record) for record in records]
    units = units or units_of(records[0])
    if len(records) == 2:
        _require_pair(*records)
    filling = 1 if channels[0].spin or components_of(records[0]) == 2 else 2
    capacity = filling * sum(channel.size for channel in channels)
    levels = [
        float(one["fermi_energy"]) / units_of(one).per_hartree
        for one in records
        if "fermi_energy" in one
    ]
    system = System(channels, filling, None, max(levels, default=None), _common_window(records))

    notes = []
    if electrons is not None and fermi_energy is not None:
        raise InputError(f"give {spell('electrons')} or {spell('fermi_energy')}, and not both")
    if fermi_energy is not None:
        system = replace(
            system, level=checked_value(spell("fermi_energy"), Kind.ENERGY, fermi_energy, (), units)
        )
    elif electrons is not None:
        count = checked_value(spell("electrons"), Kind.WIDTH, electrons, (), ATOMIC)
        if count > capacity:
            raise InputError(
                f"{spell('electrons')} is {count:g}, and the bands hold {capacity}; give fewer"
            )
        system = replace(system, electrons=count)
    elif len(records) == 1 and channels[0].spin:
        notes.append(
            f"this is spin {channels[0].spin} alone, so the Fermi level is the run's; give both "
            "spins to have it counted"
        )
    elif (counted := _electrons(records, filling)) is not None and 0 <= counted <= capacity:
        system = replace(system, electrons=counted)
        if len(levels) == 2 and np.ptp(levels) > TOUCHING and system.filled is None:
            notes.append(
                "the run gave each spin its own Fermi level, and here they share one; give each "
                "alone for its own"
            )
    elif system.level is None and not np.isfinite(system.window.high):
        system = replace(system, electrons=capacity)
        notes.append(
            f"there is no Fermi level, so all the bands count as filled; {spell('electrons')} "
            "fills fewer"
        )
    elif system.level is None:
        notes.append(
            f"there is no Fermi level; give {spell('electrons')}, the number in these bands"
        )
    elif system.filled is not None:
        system = replace(system, electrons=filling * sum(system.filled))
    else:
        notes.append(
            f"the result does not say how many electrons its bands hold, so the Fermi level is the "
            f"run's; give {spell('electrons')} to have it counted"
        )
    return Stored(system, units, formula_of(records[0]), spell, tuple(notes))


def spin_model(record: Record) -> SpinModel:
    model = read_tight_binding(record)
    model = replace(model, hamiltonian=model.hamiltonian / units_of(record).per_hartree)
    labels = tuple(record["labels"].tolist()) if "labels" in record else ()
    basis = basis_of_labels(labels, record["point"], record.get("local_axes")) if labels else None
    return SpinModel(
        model, read_atoms(record), basis, labels, spin_of(record), record.get("spin_operator")
    )


def _require_pair(first: Record, second: Record) -> None:
    if (spin_of(first), spin_of(second)) != ("up", "down"):
        raise InputError(
            "two results must be spin up and spin down of one run; give one, or that pair"
        )
    crystals = [read_crystal(record) for record in (first, second)]
    (cell, mesh), (other_cell, other_mesh) = crystals
    if (
        mesh.shape != other_mesh.shape
        or not np.allclose(cell.vectors, other_cell.vectors)
        or formula_of(first) != formula_of(second)
    ):
        raise InputError(
            "the two results are of different crystals or meshes; give both spins of one run"
        )


def _electrons(records: Sequence[Record], filling: int) -> float | None:
    if not all("run_electrons" in record for record in records):
        return None
    outside = sum(int(record["bands_outside"]) for record in records)
    return float(records[0]["run_electrons"]) - filling * outside


def _common_window(records: Sequence[Record]) -> Window:
    windows = [valid_window(record) for record in records]
    return Window(max(one.low for one in windows), min(one.high for one in windows))

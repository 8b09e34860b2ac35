"""The groups of orbitals by which a band or a sheet is coloured."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.units import ATOMIC
from scdmk.errors import InputError
from scdmk.properties.interpolated.system import SpinModel
from scdmk.scdm.atomic.names import split_label
from scdmk.wannierize.option_values import Kind, checked_value

GROUPINGS = "shell", "orbital", "atom"
SHEET_COLOURS = "velocity", *GROUPINGS
BAND_COLOURS = *GROUPINGS, "spin", "spin-x", "spin-y", "spin-z", "none"


def checked_colour(name: str, given: Any, choices: Sequence[str]) -> str | None:
    return None if given is None else str(checked_value(name, Kind.CHOICE, given, choices, ATOMIC))


def group_orbitals(channels: Sequence[SpinModel], by: str) -> tuple[list[str], list[Array]]:
    """The names of the groups; and for each channel, the share (orbital, group) of each orbital."""
    owners = [_groups_of(channel, by) for channel in channels]
    names = list(dict.fromkeys(name for channel in owners for some in channel for name in some))
    shares = [
        np.array([[some.count(name) / len(some) for name in names] for some in channel])
        for channel in owners
    ]
    return names, shares


def _groups_of(channel: SpinModel, by: str) -> list[list[str]]:
    if by == "atom":
        return _atoms_of(channel)
    if not channel.labels:
        return [[name] for name in channel.names]
    parts = [split_label(label) for label in channel.labels]
    orbitals = [f"{site.rpartition(' #')[0]} {name}" for site, name, _ in parts]
    shells = [re.sub(r"(?<=[\d ][pdf])[xyz]\S*$|(?<=\w)-\d$", "", name) for name in orbitals]
    # One shell alone would give one colour.
    return [[name] for name in (shells if by == "shell" and len(set(shells)) > 1 else orbitals)]


def _atoms_of(channel: SpinModel) -> list[list[str]]:
    """A bond is shared by its atoms."""
    if channel.labels:
        return [[split_label(label)[0]] for label in channel.labels]
    if channel.atoms is None:
        raise InputError("there are no atoms to colour by; colour by orbital")
    lattice = channel.model.lattice
    nearest = [channel.atoms.nearest(lattice, centre) for centre in channel.model.centres]
    return [[channel.atoms.name_of(atom) for atom in some] for some in nearest]

"""The density of states of a stored result."""

import warnings
from typing import Any

import numpy as np

from scdmk.core.arrays import times
from scdmk.core.labelled import Record
from scdmk.datasets.interpolated.bands import by_channel
from scdmk.datasets.interpolated.groups import GROUPINGS, checked_colour, group_orbitals
from scdmk.datasets.interpolated.stored import Stored
from scdmk.errors import Note
from scdmk.properties.interpolated.dos import density_of_states


def dos_record(stored: Stored, mesh: Any = None, color: Any = None) -> Record:
    system, units = stored.system, stored.units
    colour = checked_colour(stored.spell("color"), color, GROUPINGS) or "shell"
    names, shares = group_orbitals(system.channels, colour)
    shape = stored.mesh(mesh) if system.kmesh.periodic.any() else system.kmesh.shape
    density = density_of_states(system, stored.gap, shape)
    filling = density.filling
    if density.converged is False:
        warnings.warn(
            f"the density of states still changes on {times(filling.shape)} k-points, as it does "
            f"at sharp peaks; {stored.spell('mesh')} takes more",
            Note,
            stacklevel=3,
        )

    energies = (density.edges[1:] + density.edges[:-1]) / 2 * units.per_hartree
    by_orbital = [one / units.per_hartree for one in density.by_orbital]
    by_group = [one @ share for one, share in zip(by_orbital, shares, strict=True)]
    unit = f"1/{units.energy}"
    record = (
        stored.heading(filling.level)
        .add("energy", "energy", energies, units.energy, "on the scale of the run")
        .add("dos", "energy", density.total / units.per_hartree, unit, "states in one cell")
        .add(
            "orbital_dos",
            "channel energy orbital",
            by_channel(by_orbital, 1),
            unit,
            "each orbital's part",
        )
        .add(
            "labels", "orbital", max((one.names for one in system.channels), key=len), "", "orbital"
        )
        .add("group", "group", names, "", "group of orbitals")
        .add("group_dos", "channel energy group", by_group, unit, "each group's part")
        .add("mesh", "axis", filling.shape, "1", "k-points")
    )
    if density.converged is not None:
        record.add("converged", "", int(density.converged), "1", "1 if a coarser mesh agrees")
    if filling.level is not None and filling.at_level is not None:
        occupations = [
            system.filling * one.occupations(filling.level + 1e-12) for one in filling.simplices
        ]
        record.add(
            "dos_at_fermi", "", filling.at_level / units.per_hartree, unit, "at the Fermi level"
        )
        record.add("occupations", "channel orbital", by_channel(occupations, 0), "1", "electrons")
        record.add("electrons", "", sum(map(np.sum, occupations)), "1", "their sum")
    return record

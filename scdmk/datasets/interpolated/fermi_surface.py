"""The Fermi surface of a stored result."""

from typing import Any

import numpy as np

from scdmk.core.labelled import Record
from scdmk.core.units import EV_PER_HARTREE, LABORATORY, METRES_PER_SECOND
from scdmk.datasets.interpolated.groups import (
    SHEET_COLOURS,
    checked_colour,
    group_orbitals,
)
from scdmk.datasets.interpolated.stored import Stored
from scdmk.errors import InputError, LocalizationError
from scdmk.properties.interpolated.dos import fermi_level
from scdmk.properties.interpolated.fermi_surface import Zone, find_sheets
from scdmk.properties.interpolated.sampling import dense_mesh, sample_bands

_FINENESS = {2: 4.0, 3: 2.6}  # of the mesh, over the first one of a density of states


def fermi_surface_record(stored: Stored, mesh: Any = None, color: Any = None) -> Record:
    system, units = stored.system, stored.units
    colour = checked_colour(stored.spell("color"), color, SHEET_COLOURS) or "velocity"
    periodic = system.kmesh.periodic
    if periodic.sum() < 2:
        raise InputError(
            "a Fermi surface needs k-points along two or three axes; draw the bands instead"
        )
    shape = stored.mesh(mesh) or dense_mesh(system.kmesh, _FINENESS[periodic.sum()])
    level = fermi_level(system, stored.gap)
    _require_metal(stored, level)
    assert level is not None
    zone = Zone.of(system.lattice, periodic)
    by_orbital = colour != "velocity"
    samples = [
        sample_bands(channel, shape, characters=by_orbital, speeds=True, symmetric=not by_orbital)
        for channel in system.channels
    ]
    found = [
        (index, sheet)
        for index, sample in enumerate(samples)
        for sheet in find_sheets(sample, level, zone)
    ]
    if not found:
        raise LocalizationError(
            "no band crosses the Fermi level, so there is no Fermi surface, or only points; "
            f"{stored.spell('fermi_energy')} gives that of another energy"
        )

    channels, sheets = zip(*found, strict=True)
    per_length, wave_unit = 1 / units.per_bohr, f"1/{units.length}"
    speed_scale, speed_unit = (
        (METRES_PER_SECOND, "m/s") if units == LABORATORY else (1, "hartree bohr")
    )
    on_mesh = [samples[index].energies[samples[index].owners, sheet.band] for index, sheet in found]
    counts = [len(sheet.pieces) for sheet in sheets]
    areas = np.array([sheet.sizes.sum() for sheet in sheets])
    mean_speeds = np.array([sheet.sizes @ sheet.speeds for sheet in sheets]) / areas
    grid_dims = " ".join(f"mesh_{axis + 1}" for axis in range(len(shape)))
    power = zone.lattice.dim - 1
    record = (
        stored.heading(level)
        .add("sheet", "sheet", np.arange(len(sheets)) + 1, "1", "sheet, counted from 1")
        .add(
            "sheet_band",
            "sheet",
            [sheet.band + 1 for sheet in sheets],
            "1",
            "its band in the model",
        )
        .add(
            "sheet_spin",
            "sheet",
            [system.channels[one].spin or "" for one in channels],
            "",
            "its spin",
        )
        .add(
            "sheet_filling",
            "sheet",
            [(one < level).mean() for one in on_mesh],
            "1",
            "filled share of that band",
        )
        .add(
            "sheet_area",
            "sheet",
            areas * per_length**power,
            f"{wave_unit}^{power}",
            "area, or length in 2D",
        )
        .add(
            "sheet_velocity", "sheet", mean_speeds * speed_scale, speed_unit, "mean Fermi velocity"
        )
        .add(
            "energy",
            f"sheet {grid_dims}",
            np.multiply(on_mesh, units.per_hartree),
            units.energy,
            "its band on the mesh",
        )
        .add(
            "reciprocal_cell",
            "axis xyz",
            system.lattice.reciprocal.vectors * per_length,
            wave_unit,
            "with 2 pi",
        )
        .add(
            "piece_sheet",
            "piece",
            np.repeat(range(1, len(counts) + 1), counts),
            "1",
            "sheet of each triangle or segment",
        )
        .add(
            "corners",
            "piece corner zone_axis",
            np.concatenate([one.pieces for one in sheets]) * per_length,
            wave_unit,
            "Cartesian k",
        )
        .add(
            "velocity",
            "piece",
            np.concatenate([one.speeds for one in sheets]) * speed_scale,
            speed_unit,
            "its size",
        )
        .add(
            "zone_edges",
            "edge end zone_axis",
            zone.edges * per_length,
            wave_unit,
            "of the Brillouin zone",
        )
    )
    if by_orbital:
        names, shares = group_orbitals(system.channels, colour)
        weights = np.concatenate([sheet.characters @ shares[index] for index, sheet in found])
        record.add("group", "group", names, "", "group of orbitals")
        record.add("character", "piece group", weights, "1", "its weight")
    return record


def _require_metal(stored: Stored, level: float | None) -> None:
    if level is None:
        raise InputError(f"the result has no Fermi level; give {stored.spell('electrons')}")
    if (gap := stored.gap) is not None:
        size = "" if gap.size is None else f", with a gap of {gap.size * EV_PER_HARTREE:.3g} eV"
        raise LocalizationError(
            f"it is an insulator{size}, and has no Fermi surface; for that of a doped crystal, "
            "give "
            f"{stored.spell('electrons')} or {stored.spell('fermi_energy')}"
        )

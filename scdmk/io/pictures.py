"""The data behind pictures of orbitals, in the form that `plots.orbitals` takes."""

import numpy as np

from scdmk.arrays import Array
from scdmk.io.real_space import signed, windows_record
from scdmk.labelled import Record
from scdmk.states import BlochStates
from scdmk.units import LABORATORY

LEVEL, ZOOM = 0.1, 2.0
"""Defaults: the isovalue over the peak, and the width of a close-up in cells."""
_MARGIN = 3  # grid points kept around an isosurface


def supercell_picture(rows: dict[str, Record], level: float = LEVEL, zoom: float = ZOOM) -> Record:
    """From records of `orbitals_record`. In 3D it keeps only a box around the isosurfaces."""
    first = next(iter(rows.values()))
    cell, units = first["cell"], first.fields["cell"].units
    axes = [first[f"r_{axis + 1}"] for axis in range(len(cell))]
    shape = [len(axis) for axis in axes]
    values = np.array(
        [[_scaled(signed(phi.reshape(-1, *shape))) for phi in row["phi"]] for row in rows.values()]
    )
    spacing = np.array([axis[1] - axis[0] if len(axis) > 1 else 1 for axis in axes])
    corner = np.array([axis[0] for axis in axes])
    if len(cell) == 3:
        shown = np.argwhere((abs(values) >= level).any((0, 1)))
        low, high = np.maximum(shown.min(0) - _MARGIN, 0), shown.max(0) + _MARGIN + 1
        values, corner = values[:, :, *map(slice, low, high)], corner + low * spacing
    dims = " ".join(f"window_{axis + 1}" for axis in range(len(cell)))
    origins = np.tile(corner @ cell, (values.shape[1], 1))
    return (
        Record(attrs={"level": level, "zoom": zoom})
        .add("row", "row", list(rows), "", "kind of orbital")
        .add("window", f"row orbital {dims}", values, "1", "orbital over its peak")
        .add("window_origin", "orbital xyz", origins, units, "first point of the window")
        .add("window_step", "axis xyz", cell * spacing[:, None], units, "its steps")
        .add("point", "orbital xyz", first["point"] @ cell, units, "selected point")
    ) | first.only("cell")


def material_windows(states: BlochStates, gauge: Array, centres: Array, spread: float) -> Record:
    """Boxes that hold the bulk of orbitals of about this spread (bohr²), and the atoms around."""
    reach = float(np.clip(2.6 * abs(spread) ** 0.5, 5, 12))
    return windows_record(states, gauge, centres, reach, LABORATORY)


def material_picture(windows: Record, cell: Record, level: float = LEVEL) -> Record:
    values = [[_scaled(window) for window in windows["window"]]]
    dims = " ".join(["row", *windows.fields["window"].dims])
    picture = windows | cell.only("cell") | Record(attrs={"level": level})
    picture.add("window", dims, values, "1", "orbital over its peak")
    return picture.add("row", "row", ["orthogonal"], "", "kind of orbital")


def _scaled(values: Array) -> Array:
    """Over the peak, to four decimals: more than the eye sees, and it compresses well."""
    return (values / abs(values).max()).astype(np.float32).round(4) + 0

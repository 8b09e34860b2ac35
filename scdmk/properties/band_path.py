"""The standard path through the Brillouin zone."""

from typing import Any

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.labelled import Record
from scdmk.core.lattice import Lattice
from scdmk.core.units import ANGSTROM_PER_BOHR

_JUMP = 5  # times the usual step
_MOST_CORNERS = 30


def band_path(lattice: Lattice, count: int, periodic: Array | None = None) -> Record:
    """About `count` fractional k-points, the distance along them, and the labels of the corners.

    The path stays off the axes that are not `periodic`, as for a slab or a wire.
    """
    periodic = np.ones(lattice.dim, bool) if periodic is None else periodic
    path = _ase_path(lattice, count, periodic)
    distance, ticks, labels = path.get_linear_kpoint_axis()
    kpoints = np.zeros((len(distance), lattice.dim))
    kpoints[:, periodic] = path.kpts[:, : periodic.sum()]
    return _record(kpoints, distance, ticks, labels)


def listed_path(lattice: Lattice, kpoints: Array, periodic: Array) -> Record:
    """As `band_path`, through another run's points. Corners are where they turn or jump."""
    steps = np.diff(kpoints, axis=0) @ lattice.reciprocal.vectors
    lengths = np.linalg.norm(steps, axis=1)
    usual = np.median(lengths) if len(lengths) else 1.0
    distance = np.append(0, np.where(lengths > _JUMP * usual, 0, lengths).cumsum())
    distance /= distance[-1] or 1
    units = steps / np.maximum(lengths, 1e-12)[:, None]
    turning = np.flatnonzero(np.vecdot(units[1:], units[:-1]) < 0.999) + 1
    corners = [0, *(turning if len(turning) <= _MOST_CORNERS else []), len(kpoints) - 1]
    special = _ase_path(lattice, 0, periodic).special_points
    labels = []
    for point in kpoints[corners][:, periodic]:
        names = [
            name
            for name, place in special.items()
            if np.allclose(place[: len(point)], point, atol=1e-4)
        ]
        labels.append(names[0] if names else "")
    return _record(kpoints, distance, distance[corners], labels)


def _record(kpoints: Array, distance: Array, ticks: Array, labels: list[str]) -> Record:
    """Corners at one place share a label."""
    names: dict[float, list[str]] = {}
    for tick, label in zip(np.round(ticks, 9), labels, strict=True):
        names.setdefault(float(tick), []).append("Γ" if label == "G" else label)
    return (
        Record()
        .add("path_kpoint", "path axis", kpoints, "1", "fractional k on the path")
        .add("distance", "path", distance / (distance[-1] or 1), "1", "fraction of the path")
        .add(
            "corner_distance",
            "corner",
            np.array(list(names)) / (distance[-1] or 1),
            "1",
            "its place",
        )
        .add(
            "corner_label",
            "corner",
            ["|".join(dict.fromkeys(filter(None, both))) for both in names.values()],
            "",
            "its name",
        )
    )


def _ase_path(lattice: Lattice, count: int, periodic: Array) -> Any:
    from ase.cell import Cell

    # ASE knows the lower dimensions only with the periodic vectors first, in the xy plane.
    used = lattice.vectors[periodic]
    cell = np.zeros((3, 3))
    cell[: len(used), : len(used)] = np.linalg.cholesky(used @ used.T) * ANGSTROM_PER_BOHR
    return Cell(cell).bandpath(npoints=count, pbc=[axis < len(used) for axis in range(3)])

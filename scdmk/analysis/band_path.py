"""The standard path through the Brillouin zone."""

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.labelled import Record
from scdmk.core.lattice import Lattice
from scdmk.core.units import ANGSTROM_PER_BOHR


def band_path(lattice: Lattice, count: int, periodic: Array | None = None) -> Record:
    """About `count` fractional k-points, the distance along them, and the labels of the corners.

    The path stays off the axes that are not `periodic`, as for a slab or a wire.
    """
    from ase.cell import Cell

    periodic = np.ones(lattice.dim, bool) if periodic is None else periodic
    # ASE knows the lower dimensions only with the periodic vectors first, in the xy plane.
    used = lattice.vectors[periodic]
    cell = np.zeros((3, 3))
    cell[: len(used), : len(used)] = np.linalg.cholesky(used @ used.T) * ANGSTROM_PER_BOHR
    path = Cell(cell).bandpath(npoints=count, pbc=[axis < len(used) for axis in range(3)])
    distance, ticks, labels = path.get_linear_kpoint_axis()
    kpoints = np.zeros((len(distance), lattice.dim))
    kpoints[:, periodic] = path.kpts[:, : len(used)]
    names: dict[float, list[str]] = {}
    for tick, label in zip(np.round(ticks, 9), labels, strict=True):
        names.setdefault(float(tick), []).append("Γ" if label == "G" else label)
    return (
        Record()
        .add("path_kpoint", "path axis", kpoints, "1", "fractional k on the path")
        .add("distance", "path", distance / distance[-1], "1", "fraction of the path")
        .add("corner_distance", "corner", np.array(list(names)) / distance[-1], "1", "its place")
        .add("corner_label", "corner", ["|".join(both) for both in names.values()], "", "its name")
    )

"""The model crystal: Gaussian wells on a lattice."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from scdmk.core.arrays import Array, Shape, box_indices, per_axis
from scdmk.core.lattice import Lattice
from scdmk.errors import InputError

_REACH = 8.6  # in σ: the Gaussian is below 1e-16 from here on
_WIDEST = 2.0  # in shortest lattice vectors: V is flat to rounding along it from here on


@dataclass(frozen=True)
class Well:
    """V = -depth exp(-|r - position|² / 2σ²). Fractional position, hartree and bohr."""

    position: float | Sequence[float]
    depth: float
    sigma: float


class Model:
    """A cell (side lengths, or one row per lattice vector; bohr) and the wells in it."""

    def __init__(self, cell: Any, wells: Sequence[Well]) -> None:
        self.lattice = Lattice.from_cell(cell)
        self.wells = tuple(wells)
        shortest = np.linalg.norm(self.lattice.reduction @ self.lattice.vectors, axis=1).min()
        for well in self.wells:
            per_axis("position", well.position, self.lattice.dim)
            if not math.isfinite(well.depth):
                raise InputError(f"depth is {well.depth}; give a finite number")
            if not 0 < well.sigma <= _WIDEST * shortest:
                raise InputError(
                    f"sigma is {well.sigma}; give a width above 0 and at most "
                    f"{_WIDEST * shortest:g} bohr, where the wells have merged into a flat floor"
                )


def potential(model: Model, grid: Shape) -> Array:
    """V on the grid, summed over wells and their periodic images; hartree."""
    lattice = model.lattice
    short = Lattice(lattice.reduction @ lattice.vectors)
    plane_distances = 2 * np.pi / np.linalg.norm(short.reciprocal.vectors, axis=1)
    points = box_indices(grid) / grid
    values = np.zeros(len(points))
    for well in model.wells:
        centred = short.fractional((points - np.asarray(well.position)) @ lattice.vectors)
        offsets = (centred - np.rint(centred)) @ short.vectors
        offsets2 = (offsets**2).sum(1)
        reach = np.floor(_REACH * well.sigma / plane_distances + 0.5).astype(int)
        for image in (box_indices(2 * reach + 1) - reach) @ short.vectors:
            distances2 = offsets2 + offsets @ (2 * image) + image @ image
            values -= well.depth * np.exp(distances2 / (-2 * well.sigma**2))
    return values.reshape(grid)

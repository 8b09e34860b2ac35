"""The model crystal: Gaussian wells on a lattice, and any other periodic potential."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scdmk.core.arrays import Array, Shape, box_indices, finite_array, per_axis, times
from scdmk.core.formula import evaluate
from scdmk.core.lattice import Lattice
from scdmk.errors import InputError

_REACH = 8.6  # in σ: the Gaussian is below 1e-16 from here on
_PROBES = 200
_PERIODIC = 1e-6  # of the potential's range
_WIDEST = 2.0  # in shortest lattice vectors: V is flat to rounding along it from here on


@dataclass(frozen=True)
class Well:
    """V = -depth exp(-|r - position|² / 2σ²). Fractional position, hartree and bohr."""

    position: float | Sequence[float]
    depth: float
    sigma: float


class Model:
    """A cell (side lengths, or one row per lattice vector; bohr), and the wells in it.

    `potential` (hartree) adds to the wells. It is a formula or a function of the Cartesian x, y, z
    in bohr, or an array on the grid that `solve` will get. `parameters` name numbers of a formula.
    """

    def __init__(
        self,
        cell: Any,
        wells: Sequence[Well] = (),
        *,
        potential: str | Callable[..., Any] | ArrayLike | None = None,
        parameters: Mapping[str, float] | None = None,
    ) -> None:
        self.lattice = Lattice.from_cell(cell)
        self.wells, self.parameters = _checked_wells(wells), dict(parameters or {})
        self.potential: Any = potential
        if isinstance(potential, str) or callable(potential):
            _require_periodic(self)
        elif potential is not None:
            self.potential = finite_array("potential", potential)
        shortest = np.linalg.norm(self.lattice.reduction @ self.lattice.vectors, axis=1).min()
        for well in self.wells:
            per_axis("position", well.position, self.lattice.dim)
            if not isinstance(well.depth, Real) or not math.isfinite(well.depth):
                raise InputError(f"depth is {well.depth!r}; give a finite number")
            if not isinstance(well.sigma, Real) or not 0 < float(well.sigma) <= _WIDEST * shortest:
                raise InputError(
                    f"sigma is {well.sigma!r}; give a width above 0 and at most "
                    f"{_WIDEST * shortest:g} bohr, where the wells have merged into a flat floor"
                )

    def __repr__(self) -> str:
        lengths = "×".join(f"{length:g}" for length in np.linalg.norm(self.lattice.vectors, axis=1))
        more = "" if self.potential is None else ", and a potential"
        cell = f"a {self.lattice.dim}D cell of {lengths} bohr"
        return f"<Model: {cell}, {len(self.wells)} well(s){more}>"


def _checked_wells(wells: Any) -> tuple[Well, ...]:
    is_list = isinstance(wells, Iterable) and not isinstance(wells, Mapping)
    listed = tuple(wells) if is_list else ()
    if not is_list or not all(isinstance(well, Well) for well in listed):
        raise InputError(
            f"wells is {wells!r:.60}; give a list of scdmk.Well, as in [scdmk.Well(0, 4, 1)], and "
            "any other potential as potential="
        )
    return listed


def _formula_at(model: Model, points: Array) -> Array:
    """A formula or a function, at fractional points (P, d)."""
    axes = (points @ model.lattice.vectors).T
    if isinstance(model.potential, str):
        values = evaluate(model.potential, model.parameters | dict(zip("xyz", axes, strict=False)))
    else:
        try:
            values = model.potential(*axes)
        except TypeError as error:
            names = ", ".join("xyz"[: len(axes)])
            raise InputError(
                f"the potential fails ({error}); it must take arrays {names}"
            ) from error
    values = np.asarray(values)
    if values.shape not in ((), (len(points),)) or values.dtype.kind not in "fiub":
        raise InputError("the potential must give one real number for each point")
    if not (finite := np.broadcast_to(abs(values) < 1e12, len(points))).all():
        place = ", ".join(f"{x:.4g}" for x in axes[:, finite.argmin()])
        raise InputError(f"the potential is not finite at ({place}); soften it there")
    return values + np.zeros(len(points))


def _require_periodic(model: Model) -> None:
    points = np.random.default_rng(0).random((_PROBES, model.lattice.dim))
    here = _formula_at(model, points)
    for axis, step in enumerate(np.eye(model.lattice.dim), 1):
        change = max(abs(_formula_at(model, points + sign * step) - here).max() for sign in (1, -1))
        if change > _PERIODIC * np.ptp(here) + 1e-12 * abs(here).max():
            raise InputError(
                f"the potential is not periodic: it changes by up to {change:.2g} hartree along "
                f"lattice vector {axis}; use waves of the cell, as in cos(2*pi*x/L), and give the "
                "cell exactly, as in 2*pi"
            )


def potential(model: Model, grid: Shape) -> Array:
    """V on the grid, summed over wells and their periodic images; hartree."""
    lattice = model.lattice
    short = Lattice(lattice.reduction @ lattice.vectors)
    plane_distances = 2 * np.pi / np.linalg.norm(short.reciprocal.vectors, axis=1)
    points = box_indices(grid) / grid
    values = np.zeros(len(points))
    if isinstance(model.potential, np.ndarray):
        if model.potential.shape != tuple(grid):
            shape = times(model.potential.shape) or "no"
            raise InputError(
                f"the potential has {shape} points, and the grid {times(grid)}; make them equal"
            )
        values += model.potential.ravel()
    elif model.potential is not None:
        values += _formula_at(model, points)
    for well in model.wells:
        centred = short.fractional((points - np.asarray(well.position)) @ lattice.vectors)
        offsets = (centred - np.rint(centred)) @ short.vectors
        offsets2 = (offsets**2).sum(1)
        reach = np.floor(_REACH * well.sigma / plane_distances + 0.5).astype(int)
        for image in (box_indices(2 * reach + 1) - reach) @ short.vectors:
            distances2 = offsets2 + offsets @ (2 * image) + image @ image
            values -= well.depth * np.exp(distances2 / (-2 * well.sigma**2))
    return values.reshape(grid)

"""A model case. config/README.md is generated from these descriptions."""

import math
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from scdmk.core.tolerances import RESIDUAL
from scdmk.model import potential
from scdmk.scdm.selection import local_supercell
from scdmk.states.bands import band_range
from scdmk.study.spec import values
from scdmk.study.spec.options import CASE_OPTIONS
from scdmk.study.spec.parameters import Word
from scdmk.study.spec.validation import PlacedError
from scdmk.study.spec.values import BandGroup, Cell, Name, Number, Positive, Section, Text


class Well(Section):
    """V = −depth exp(−|r − position|² / 2σ²), summed over periodic images."""

    position: Any = Field(description="Fractional, per axis.")
    depth: Number = Field(description="Hartree. A negative depth makes a barrier.")
    sigma: Positive = Field(description="σ; bohr.")


class OwnQuantity(Section):
    """A function of yours, whose result becomes a column. FILE.py:NAME alone will do."""

    function: Text = Field(description="FILE.py:NAME, relative to the study file.")
    long_name: Text = Field(default="", description="By default the first line of its docstring.")
    units: Text = Field(default="1", description="Its unit.")


def _as_section(value: Any) -> Any:
    return {"function": value} if isinstance(value, str) else value


def _as_words(value: Any) -> Any:
    return value.replace(",", " ").split() if isinstance(value, str) else value


class _Crystal(Section):
    cell: Cell = Field(description="1 to 3 side lengths, or one row per lattice vector; bohr.")
    wells: list[Well] = Field(default=[], description="A list of wells.")
    parameters: dict[Word, Number] = Field(
        default={},
        description="Named numbers, which any other number may be a formula of. "
        "A formula may also use the cell's lengths `a`, `b` and `c`.",
    )
    potential: Text | None = Field(
        default=None,
        description="Added to the wells; hartree. A periodic formula in x, y, z (bohr), or a .npy "
        "or NetCDF file of its values on the grid, relative to the study file.",
    )
    grid: list[int] | None = Field(
        default=None, description="Grid points in one cell, per axis. Wells and potentials need it."
    )
    sites: dict[Name, Any] = Field(
        default={}, description="Makes a lattice model: the fractional position of each, by name."
    )
    hoppings: list[Any] = Field(
        default=[],
        description="Each is [from, to, cell of the second site, amplitude], and its conjugate is "
        "implied. An amplitude may be a formula with `i`.",
    )
    on_site: dict[Name, Any] = Field(default={}, description="Energies, by the names of sites.")
    spinors: bool = Field(
        default=False,
        description="Gives each site two spins. An amplitude or an energy may then be a list of "
        "four: the factors of 1, σx, σy and σz.",
    )
    model: Text | None = Field(
        default=None,
        description="A stored `WannierModel`, in place of `cell` and `sites`. The case is then in "
        "eV and Å, and its default `selection` is `auto`.",
    )
    repeat: list[int] | None = Field(
        default=None,
        description="Copies of the cell, per axis. `kmesh` is of the supercell that they make, "
        "while `grid`, `bands` and `num_wann` stay those of one copy.",
    )
    disorder: Number = Field(
        default=0,
        ge=0,
        description="W. Each site, or each copy of a cell with a grid, gets a random energy "
        "between −W/2 and W/2.",
    )
    seed: int = Field(default=0, ge=0, description="Of those energies. Sweep it for means.")
    kmesh: list[int] = Field(description="k-points, per axis.")
    shift: Any = Field(
        default=0,
        validate_default=True,
        description="Of the mesh in its own steps, per axis. 0.5 is the half shift.",
    )
    bands: BandGroup = Field(description="How many of the lowest bands to use, or a range: `2-3`.")
    residual: Positive = Field(default=RESIDUAL, lt=1, description="Bound on ‖Hψ − εψ‖; hartree.")


class Case(CASE_OPTIONS.added_to(_Crystal)):  # type: ignore[misc]
    """A model crystal, and how to localize its bands."""

    quantities: dict[Word, Annotated[OwnQuantity, BeforeValidator(_as_section)]] = Field(
        default={},
        description="Your own, by name. `selection` may name a function in the same way.",
    )
    topology: bool = Field(
        default=False,
        description="For a lattice model or a stored one: adds the columns `direct_gap`, and "
        "`chern`, `z2` or `zak_phase`. In 3D there are `chern_1` to `chern_3`, or `z2` and `z2_1` "
        "to `z2_3`.",
    )
    keep: Annotated[list[Literal["gauge", "orbitals"]], BeforeValidator(_as_words)] = Field(
        default=[], description="Stores these for each point. The summary names the files."
    )
    sweep: dict[str, Any] = Field(
        default={},
        description="A list or a range of values for any key above, for a parameter, or for a "
        "nested value such as `wells.2.depth`; every combination is run. `depth` and `sigma` apply "
        "to every well, and `position` to a case with one well. The keys under `together` advance "
        "together, and `points` lists single points.",
    )

    @field_validator("grid", "kmesh", "shift", "supercell", "repeat", mode="before")
    @classmethod
    def _per_axis(cls, value: Any, info: ValidationInfo) -> Any:
        if "cell" not in info.data or (value is None and info.field_name not in ("kmesh", "shift")):
            return value
        each = values.number if info.field_name == "shift" else values.count
        return values.along_axes(value, len(info.data["cell"]), each)

    @field_validator("wells")
    @classmethod
    def _fit_the_cell(cls, wells: list[Well], info: ValidationInfo) -> list[Well]:
        if "cell" not in info.data:
            return wells
        placed = []
        for index, well in enumerate(wells):
            key = "position"
            try:
                position = values.along_axes(well.position, len(info.data["cell"]), values.number)
                key = "sigma"
                potential.Model(info.data["cell"], [potential.Well(position, 0, well.sigma)])
            except ValueError as error:
                raise PlacedError((index, key), str(error)) from None
            placed.append(well.model_copy(update={"position": position}))
        return placed

    @field_validator("bands")
    @classmethod
    def _fit_the_grid(cls, group: int | str, info: ValidationInfo) -> int | str:
        bands = band_range(group)[1]
        if bands > (points := math.prod(info.data.get("grid") or [bands])):
            raise ValueError(
                f"{bands} bands are more than the {points} grid points; use fewer, or a finer grid"
            )
        return group

    @field_validator("supercell")
    @classmethod
    def _divide_the_mesh(cls, supercell: Any, info: ValidationInfo) -> Any:
        if "kmesh" in info.data:
            local_supercell(info.data["kmesh"], supercell)
        return supercell

    @field_validator("num_wann")
    @classmethod
    def _fit_the_bands(cls, count: int | None, info: ValidationInfo) -> int | None:
        first, last = band_range(info.data.get("bands", count or 1))
        if count and count > last - first + 1:
            raise ValueError("it is more than `bands`; lower it, or raise `bands`")
        return count

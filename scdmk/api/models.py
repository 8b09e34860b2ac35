"""A result as the model of another tight-binding package."""

import importlib
from typing import TYPE_CHECKING, Any

import numpy as np

from scdmk.api.arguments import as_record
from scdmk.core.arrays import Array
from scdmk.core.units import ANGSTROM_PER_BOHR, EV_PER_HARTREE
from scdmk.datasets.interpolated.stored import spin_model
from scdmk.errors import InputError
from scdmk.overlaps.neighbours import is_forward

if TYPE_CHECKING:
    from xarray import Dataset


def to_pythtb(result: "Dataset") -> Any:
    """A model of PythTB, in eV and Å, with the same bands as `interpolate_bands`."""
    pythtb = _package("pythtb")
    cell, sites, cells, hoppings = _terms(result)
    if np.linalg.det(cell) < 0:
        raise InputError("PythTB takes only right-handed cells; exchange two axes in the run")
    model = pythtb.tb_model(len(cell), len(cell), cell, sites)
    is_home = ~cells.any(1)
    (home,) = hoppings[is_home]
    model.set_onsite(home.diagonal().real.tolist())
    # It adds the reverse of each hopping itself.
    forward = np.where(is_forward(cells)[:, None, None], hoppings, 0)
    forward[is_home] = np.triu(home, 1)
    for index, m, n in np.argwhere(forward).tolist():
        _add_hopping(model, complex(forward[index, m, n]), m, n, cells[index])
    return model


def _add_hopping(model: Any, value: complex, m: int, n: int, cell: Array) -> None:
    """`set_hop` of version 1 searches all earlier hoppings, which takes hours for a real
    crystal."""
    if hasattr(model, "_hoppings") and isinstance(model._hoppings, list):
        model._hoppings.append([value, m, n, cell])
    else:
        model.set_hop(value, m, n, cell.tolist())


def to_tbmodels(result: "Dataset") -> Any:
    """A model of TBmodels, in eV and Å, with the same bands as `interpolate_bands`."""
    cell, sites, cells, hoppings = _terms(result)
    terms = dict(zip(map(tuple, cells.tolist()), hoppings, strict=True))
    return _package("tbmodels").Model(hop=terms, pos=sites, uc=cell, contains_cc=True)


def _terms(result: "Dataset") -> tuple[Array, Array, Array, Array]:
    """The cell, the fractional sites, and R with H(R), folded."""
    model = spin_model(as_record("result", result, "localize")).model
    cells, hoppings = model.terms
    sites = model.lattice.fractional(model.centres)
    return model.lattice.vectors * ANGSTROM_PER_BOHR, sites, cells, hoppings * EV_PER_HARTREE


def _package(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(f"{name} is not installed; run pip install {name}") from None

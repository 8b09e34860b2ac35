"""A model's bands and its report; and the same model in another tight-binding package."""

import importlib
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from scdmk.api.arguments import as_model, units_of
from scdmk.core.arrays import Array
from scdmk.core.labelled import Record
from scdmk.core.tolerances import TOUCHING
from scdmk.core.units import ANGSTROM_PER_BOHR
from scdmk.errors import InputError, warn
from scdmk.export.band_picture import band_picture
from scdmk.overlaps.neighbours import is_forward
from scdmk.result.channels import Channels
from scdmk.result.model import WannierModel
from scdmk.result.parts import warn_of_doubts
from scdmk.wannierize.report import description

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import Dataset

    Result = Dataset | WannierModel


def interpolate_bands(localized: "Result", kpoints: Any) -> "Dataset":
    """`energy` (k, band) at fractional k-points (K, d), in the unit of energy of `localized`.

    That is hartree for the result of `localize` or the gauge.nc of a case with a grid. It is eV for
    a model or a SEED.nc.
    """
    model = as_model(localized)
    points = model._kpoints(kpoints, "kpoints")
    result = Record().add("kpoint", "k axis", points, "1", "fractional k")
    energies = model._hamiltonian.bands(points)
    result.add("energy", "k band", energies, "hartree", "energy")
    is_inside = model._trust.window.widened(TOUCHING).holds(energies).astype("i1")
    result.add("in_window", "k band", is_inside, "1", "1 where the bands are meant to be the run's")
    result.attrs["warnings"] = " | ".join(model._trust.doubts)
    warn_of_doubts([model])
    return result.in_units(units_of(localized)).to_xarray()


def plot_bands(localized: "Result", kpoints: Any = None) -> "Figure":
    """As `plot_band_structure(band_structure(localized, kpoints))`."""
    from scdmk.plots.band_structure import plot_band_structure

    return plot_band_structure(
        band_picture(as_model(localized), kpoints).in_units(units_of(localized))
    )


def describe(localized: "Result") -> str:
    """The report that `scdmk localize` and `scdmk show` print, in eV and Å."""
    return description(as_model(localized))


def magnetic_moments(localized: "Sequence[Result]") -> Array:
    """(atom,) from spin up and spin down: the electrons in each atom's orbitals, up less down."""
    given = localized if isinstance(localized, list | tuple) else [localized]
    if (moments := Channels.of(list(map(as_model, given))).moments) is None:
        raise InputError("moments need atoms, and both spins as localize_run gives them")
    return moments


def to_pythtb(result: "Result") -> Any:
    """A model of PythTB, in eV and Å, with the same bands as `interpolate_bands`."""
    pythtb = _package("pythtb")
    cell, sites, cells, hoppings = _terms(result)
    if np.linalg.det(cell) < 0:
        raise InputError("PythTB takes only right-handed cells; exchange two axes in the run")
    if hasattr(pythtb, "TBModel"):  # from version 2 on
        model = pythtb.TBModel(pythtb.Lattice(cell, sites, list(range(len(cell)))))
    else:
        model = pythtb.tb_model(len(cell), len(cell), cell, sites)
    is_home = ~cells.any(1)
    (home,) = hoppings[is_home]
    model.set_onsite(home.diagonal().real.tolist())
    # It adds the reverse of each hopping itself.
    forward = np.where(is_forward(cells)[:, None, None], hoppings, 0)
    forward[is_home] = np.triu(home, 1)
    index, m, n = np.nonzero(forward)
    _add_hoppings(model, forward[index, m, n].tolist(), m.tolist(), n.tolist(), cells[index])
    return model


def _add_hoppings(model: Any, *columns: Any) -> None:
    """From their values, orbitals and cells. `set_hop` takes a time that grows with the square of
    their number, so it serves only if a later version has neither of these ways."""
    if hasattr(model, "_append_hops"):
        model._append_hops(*columns)
    elif isinstance(getattr(model, "_hoppings", None), list):
        model._hoppings += map(list, zip(*columns, strict=True))
    else:
        for value, m, n, cell in zip(*columns, strict=True):
            model.set_hop(value, m, n, cell.tolist())


def to_tbmodels(result: "Result") -> Any:
    """A model of TBmodels, in eV and Å, with the same bands as `interpolate_bands`."""
    cell, sites, cells, hoppings = _terms(result)
    terms = dict(zip(map(tuple, cells.tolist()), hoppings, strict=True))
    return _package("tbmodels").Model(hop=terms, pos=sites, uc=cell, contains_cc=True)


def _terms(result: "Result") -> tuple[Array, Array, Array, Array]:
    """The cell, the fractional sites, and R with H(R), folded."""
    model = as_model(result, "result")
    warn(*model._trust.cautions)
    lattice = model._run.lattice
    sites = lattice.fractional(model._sites)
    return (
        lattice.vectors * ANGSTROM_PER_BOHR,
        sites,
        model._hamiltonian.cells,
        model.hoppings.copy(),
    )


def _package(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(f"{name} is not installed; run pip install {name}") from None

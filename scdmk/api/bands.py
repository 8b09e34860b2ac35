"""Interpolated bands."""

from typing import TYPE_CHECKING, Any

import numpy as np

from scdmk.api.arguments import as_record
from scdmk.core.arrays import finite_array
from scdmk.core.labelled import Record
from scdmk.datasets.band_pictures import band_picture
from scdmk.datasets.restoring import read_tight_binding
from scdmk.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import Dataset


def interpolate_bands(localized: "Dataset", kpoints: Any) -> "Dataset":
    """`energy` (k, band) at fractional k-points (K, d), in the unit of energy of `localized`.

    That is hartree for the result of `localize` or a gauge.nc, and eV for an opened SEED.nc.
    """
    record = as_record("localized", localized, "localize")
    points = np.atleast_2d(finite_array("kpoints", kpoints))
    model = read_tight_binding(record)
    if points.shape[1:] != (model.lattice.dim,):
        raise InputError(f"kpoints has the shape {points.shape}; give (K, {model.lattice.dim})")
    units = record.fields["energy"].units
    result = Record().add("kpoint", "k axis", points, "1", "fractional k")
    return result.add("energy", "k band", model.bands(points), units, "energy").to_xarray()


def plot_bands(localized: "Dataset", kpoints: Any = None) -> "Figure":
    """The interpolated bands on the standard path, or through fractional k-points (K, d)."""
    from scdmk.plots.bands import plot_bands as draw

    record = as_record("localized", localized, "localize")
    points = None if kpoints is None else interpolate_bands(localized, kpoints)["kpoint"].values
    return draw(band_picture(record, "", points))

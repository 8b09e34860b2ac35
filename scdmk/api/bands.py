"""Interpolated bands."""

from typing import TYPE_CHECKING, Any

from scdmk.api.arguments import as_record
from scdmk.core.labelled import Record
from scdmk.datasets.band_pictures import band_picture
from scdmk.datasets.interpolated.bands import checked_kpoints
from scdmk.datasets.restoring import read_tight_binding

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import Dataset


def interpolate_bands(localized: "Dataset", kpoints: Any) -> "Dataset":
    """`energy` (k, band) at fractional k-points (K, d), in the unit of energy of `localized`.

    That is hartree for the result of `localize` or a gauge.nc, and eV for an opened SEED.nc.
    """
    record = as_record("localized", localized, "localize")
    model = read_tight_binding(record)
    points = checked_kpoints("kpoints", kpoints, model.lattice.dim)
    units = record.fields["energy"].units
    result = Record().add("kpoint", "k axis", points, "1", "fractional k")
    return result.add("energy", "k band", model.bands(points), units, "energy").to_xarray()


def plot_bands(localized: "Dataset", kpoints: Any = None) -> "Figure":
    """The interpolated bands on the standard path, or through fractional k-points (K, d)."""
    from scdmk.plots.band_structure import plot_band_structure

    record = as_record("localized", localized, "localize")
    points = None if kpoints is None else interpolate_bands(localized, kpoints)["kpoint"].values
    return plot_band_structure(band_picture(record, points))

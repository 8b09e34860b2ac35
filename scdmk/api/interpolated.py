"""The first questions to a result. Each answer is in the units of the result that is given."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from scdmk.api.arguments import PerAxis, as_localization, as_record
from scdmk.core.labelled import Record
from scdmk.datasets.interpolated.bands import bands_record
from scdmk.datasets.interpolated.dos import dos_record
from scdmk.datasets.interpolated.fermi_surface import fermi_surface_record
from scdmk.datasets.interpolated.hoppings import hoppings_record
from scdmk.datasets.interpolated.stored import Stored, open_results
from scdmk.datasets.report import description, in_laboratory_units
from scdmk.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import Dataset

    Results = Dataset | Sequence[Dataset]


def band_structure(
    localized: "Results",
    path: Any = None,
    *,
    color: str | None = None,
    electrons: float | None = None,
    fermi_energy: float | None = None,
) -> "Dataset":
    """`energy` (channel, path, band); for an insulator also the `gap`, its edges and their masses.

    `localized` is a result of `localize` or a loaded SEED.nc, or a pair for spin up and down.
    `path` is text such as "G X | L P=0.1,0.2,0.3", or fractional k-points; by default the standard
    path. `color` is shell, orbital, atom, none, spin-x, spin-y or spin-z. `electrons` in the
    result's bands, or `fermi_energy`, replace the filling of the run.
    """
    return bands_record(_opened(localized, electrons, fermi_energy), path, color).to_xarray()


def density_of_states(
    localized: "Results",
    *,
    mesh: PerAxis | None = None,
    color: str | None = None,
    electrons: float | None = None,
    fermi_energy: float | None = None,
) -> "Dataset":
    """`dos` and `orbital_dos` by tetrahedra; `fermi_energy`, `dos_at_fermi` and `occupations`.

    Without `mesh`, the mesh is refined until they converge. `color` groups the orbitals for the
    picture: by shell, orbital or atom. The other arguments are those of `band_structure`.
    """
    return dos_record(_opened(localized, electrons, fermi_energy), mesh, color).to_xarray()


def fermi_surface(
    localized: "Results",
    *,
    mesh: PerAxis | None = None,
    color: str | None = None,
    electrons: float | None = None,
    fermi_energy: float | None = None,
) -> "Dataset":
    """The `corners` of the triangles (segments, in 2D) of each sheet in the Brillouin zone, with
    their `velocity`.

    `color` is velocity, shell, orbital or atom. The other arguments are those of `band_structure`.
    """
    return fermi_surface_record(
        _opened(localized, electrons, fermi_energy), mesh, color
    ).to_xarray()


def hoppings(localized: "Results", *, cutoff: float | None = None) -> "Dataset":
    """The on-site energies and hoppings, one `value` for all those that symmetry relates.

    With `cutoff`, a distance, also `cut_hamiltonian` without the longer ones, and its error.
    """
    return hoppings_record(_opened(localized), cutoff).to_xarray()


def describe(localized: "Dataset") -> str:
    """The report that `scdmk localize` and `scdmk show` print, in eV and Å."""
    return description(in_laboratory_units(as_localization(localized)))


def _opened(localized: Any, electrons: Any = None, fermi_energy: Any = None) -> Stored:
    given = localized if isinstance(localized, list | tuple) else [localized]
    return open_results(list(map(as_localization, given)), None, electrons, fermi_energy)


def plot_band_structure(bands: "Dataset") -> "Figure":
    """The picture of `scdmk bands`, from the result of `band_structure`."""
    from scdmk.plots.band_structure import plot_band_structure as draw

    return draw(_answer("bands", bands, "band_structure", "corner_label"))


def plot_density_of_states(density: "Dataset") -> "Figure":
    """The picture of `scdmk dos`, from the result of `density_of_states`."""
    from scdmk.plots.dos import plot_dos as draw

    return draw(_answer("density", density, "density_of_states", "group_dos"))


def plot_fermi_surface(surface: "Dataset") -> "Figure":
    """The picture of `scdmk fermi-surface`, from the result of `fermi_surface`."""
    from scdmk.plots.fermi_surface import plot_fermi_surface as draw

    return draw(_answer("surface", surface, "fermi_surface", "zone_edges"))


def plot_hoppings(listed: "Dataset") -> "Figure":
    """The picture of `scdmk hoppings`, from the result of `hoppings`."""
    from scdmk.plots.hoppings import plot_hoppings as draw

    return draw(_answer("listed", listed, "hoppings", "multiplicity"))


def _answer(name: str, value: Any, maker: str, variable: str) -> Record:
    record = as_record(name, value, maker)
    if variable not in record:
        raise InputError(f"{name} must be the result of scdmk.{maker}")
    return record

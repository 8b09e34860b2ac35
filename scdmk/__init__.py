"""Localized orbitals of crystals by selected columns of the density matrix (SCDM-k).

The names in `__all__` are the public interface. Submodules are private, and may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from scdmk.errors import ScdmkError
from scdmk.moved_modules import find_moved_modules
from scdmk.version import __version__ as __version__

if TYPE_CHECKING:
    from scdmk.api.applications import exchange, polarization
    from scdmk.api.bands import interpolate_bands, plot_bands
    from scdmk.api.files import load, save, write_files
    from scdmk.api.interpolated import (
        band_structure,
        density_of_states,
        describe,
        fermi_surface,
        hoppings,
        plot_band_structure,
        plot_density_of_states,
        plot_fermi_surface,
        plot_hoppings,
    )
    from scdmk.api.localization import localize, select_columns
    from scdmk.api.models import to_pythtb, to_tbmodels
    from scdmk.api.real_space import locality, orbitals, plot_orbitals
    from scdmk.api.states import read_states, solve, states_from_arrays
    from scdmk.model.potential import Model, Well

__all__ = [
    "Model",
    "ScdmkError",
    "Well",
    "band_structure",
    "density_of_states",
    "describe",
    "exchange",
    "fermi_surface",
    "hoppings",
    "interpolate_bands",
    "load",
    "locality",
    "localize",
    "orbitals",
    "plot_band_structure",
    "plot_bands",
    "plot_density_of_states",
    "plot_fermi_surface",
    "plot_hoppings",
    "plot_orbitals",
    "polarization",
    "read_states",
    "save",
    "select_columns",
    "solve",
    "states_from_arrays",
    "to_pythtb",
    "to_tbmodels",
    "write_files",
]
_HOMES = {
    "api.applications": ("exchange", "polarization"),
    "api.bands": ("interpolate_bands", "plot_bands"),
    "api.files": ("load", "save", "write_files"),
    "api.interpolated": (
        "band_structure",
        "density_of_states",
        "describe",
        "fermi_surface",
        "hoppings",
        "plot_band_structure",
        "plot_density_of_states",
        "plot_fermi_surface",
        "plot_hoppings",
    ),
    "api.localization": ("localize", "select_columns"),
    "api.models": ("to_pythtb", "to_tbmodels"),
    "api.real_space": ("locality", "orbitals", "plot_orbitals"),
    "api.states": ("read_states", "solve", "states_from_arrays"),
    "model.potential": ("Model", "Well"),
}

find_moved_modules()


def __getattr__(name: str) -> Any:
    """Load the interface on first use, so that a job imports only what its stage needs."""
    if name not in __all__:
        raise AttributeError(f"module 'scdmk' has no attribute {name!r}")
    module = next(module for module, names in _HOMES.items() if name in names)
    return getattr(importlib.import_module(f"scdmk.{module}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

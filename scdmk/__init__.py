"""Localized orbitals of crystals by selected columns of the density matrix (SCDM-k).

The names in `__all__` are the public interface. Submodules are private, and may change.
"""

from typing import TYPE_CHECKING, Any

from scdmk.errors import ScdmkError
from scdmk.version import __version__ as __version__

if TYPE_CHECKING:
    from scdmk.api import (
        Model,
        Well,
        interpolate_bands,
        load,
        locality,
        localize,
        orbitals,
        plot_bands,
        plot_orbitals,
        read_states,
        save,
        select_columns,
        solve,
        states_from_arrays,
        write_files,
    )

__all__ = [
    "Model",
    "ScdmkError",
    "Well",
    "interpolate_bands",
    "load",
    "locality",
    "localize",
    "orbitals",
    "plot_bands",
    "plot_orbitals",
    "read_states",
    "save",
    "select_columns",
    "solve",
    "states_from_arrays",
    "write_files",
]


def __getattr__(name: str) -> Any:
    """Load the interface on first use, so that a job imports only what its stage needs."""
    if name not in __all__:
        raise AttributeError(f"module 'scdmk' has no attribute {name!r}")
    from scdmk import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

"""A potential on a grid, in a .npy or NetCDF file; hartree."""

from pathlib import Path
from tokenize import TokenError

import numpy as np

from scdmk.core.arrays import Array, finite_array
from scdmk.errors import InputError
from scdmk.io.files import FileError, blaming
from scdmk.io.netcdf import read_record

SUFFIXES = (".npy", ".nc", ".nc4", ".cdf")
_HARTREE = ("", "1", "hartree", "ha", "eh", "au", "a.u.")


def read_potential(path: Path) -> Array:
    if not path.is_file():
        raise FileError(path, "there is no such file; give its path from the study file's folder")
    with blaming(path):
        return finite_array("the potential", _npy(path) if path.suffix == ".npy" else _netcdf(path))


def _npy(path: Path) -> Array:
    try:  # as a map, so that a damaged header allocates nothing
        return np.array(np.lib.format.open_memmap(path, "r"))
    except (ValueError, EOFError, SyntaxError, TokenError):
        raise InputError(
            "it is truncated, or no array of numbers; write it with numpy.save"
        ) from None


def _netcdf(path: Path) -> Array:
    try:
        fields = read_record(path).fields
    except FileError:
        raise InputError("it is truncated, or no NetCDF file; write it again") from None
    names = [name for name, one in fields.items() if one.dims not in ((name,), ())]
    if "potential" not in fields and len(names) != 1:
        raise InputError(f"it has {len(names)} variables; call the one that is meant `potential`")
    found = fields.get("potential") or fields[names[0]]
    if str(found.units).lower() not in _HARTREE:
        raise InputError(f"the potential is in {found.units!r:.20}; convert it to hartree")
    in_order = sorted(found.dims) if set(found.dims) <= set("xyz") else found.dims
    return found.values.transpose([found.dims.index(dim) for dim in in_order])

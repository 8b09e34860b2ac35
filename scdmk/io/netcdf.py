"""Records as NetCDF files. A complex array gains a last dimension `complex`, of length 2."""

import os
import threading
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from scdmk.compat.results import was_saved_unmarked
from scdmk.core.arrays import Array
from scdmk.core.labelled import Field, Record, as_complex, describe
from scdmk.errors import InputError, warn
from scdmk.io.files import FileError, checksum_of, move_aside, replacing
from scdmk.version import __version__

FORMAT = 1
_SAVED = "scdmk_saved"
VERSION = "scdmk_version"
_STAMP = ("scdmk_format", VERSION, _SAVED)
_HDF5 = b"\x89HDF\r\n\x1a\n"
_CHUNK_BYTES = 2**20
LOCK = threading.Lock()  # the HDF5 library is not thread-safe


def write_record(path: Path, record: Record) -> None:
    with replacing(path) as draft:
        _write(draft, record)


def save_record(path: Path, record: Record) -> None:
    """For a user's own file names. It replaces only what it wrote itself, if that is unchanged."""
    if path.is_dir():
        raise FileError(path, "this is a folder; give the name of a file, such as result.nc")
    target = Path(os.path.realpath(path)) if path.is_symlink() else path
    with replacing(target) as draft:
        _write(draft, Record(attrs={"parameters": "{}"}) | record, with_checksum=True)
        if target.exists() and target.stat().st_size and not _may_replace(target, record):
            warn(move_aside(target, "was not written by scdmk.save for such a result"))


def _may_replace(path: Path, record: Record) -> bool:
    """A model's states are the input of the results that follow, so only states replace them."""
    try:
        with _opened(path) as file:
            if any(name in file.variables and name not in record for name in ("psi", "vector")):
                return False
            return was_saved_unmarked(file) or getattr(file, _SAVED, None) == _checksum(file)
    except FileError:
        return False


def _checksum(file: Any) -> str:
    """Of all its content. A file that stands alone has no manifest, and so holds this itself."""
    file.set_auto_mask(False)
    parts = []
    for name, holder in {"": file, **file.variables}.items():
        keys = sorted(set(holder.ncattrs()) - {_SAVED})
        parts.append([name, {key: np.ravel(holder.getncattr(key)).tolist() for key in keys}])
    parts.append([checksum_of(_values(one).tobytes()) for one in file.variables.values()])
    return checksum_of(ascii(parts).encode())


def _write(path: Path, record: Record, with_checksum: bool = False) -> None:
    import netCDF4

    try:
        with LOCK, netCDF4.Dataset(path, "w") as file:
            _fill(file, record)
            if with_checksum:
                file.setncattr(_SAVED, _checksum(file))
    except (RuntimeError, PermissionError):  # HDF5 does not pass on the cause
        raise InputError("it could not be written, as when the disk is full") from None


def _fill(file: Any, record: Record) -> None:
    attrs = {key: value for key, value in record.attrs.items() if key not in _STAMP}
    file.setncatts({key: value for key, value in attrs.items() if value is not None})
    file.setncatts({"scdmk_format": FORMAT, VERSION: __version__})
    for name, entry in record.with_coordinates().fields.items():
        dims, values = entry.dims, np.asarray(entry.values)
        if values.dtype.kind == "c":
            dims, values = (*dims, "complex"), values.astype(complex, order="C", copy=False)
            values = values[..., None].view(float)
        for dim, size in zip(dims, values.shape, strict=True):
            if dim not in file.dimensions:
                file.createDimension(dim, size)
        text = values.dtype.kind in "UO"
        kind = str if text else np.int8 if values.dtype == bool else values.dtype
        storage = {} if text or values.size < 2 or "complex" in dims else _storage(values)
        variable = file.createVariable(name, kind, dims, fill_value=False, **storage)
        variable.setncatts(describe(entry))
        if "complex" in dims:  # in chunks, it would crash netCDF4's auto_complex
            variable.crc32 = np.int64(zlib.crc32(values.data))
        if values.size:
            variable[...] = values.astype(object) if text else values


def _storage(values: Array) -> dict[str, Any]:
    """Whole rows to a chunk, each with its checksum."""
    rows = min(len(values), max(1, _CHUNK_BYTES // values[0].nbytes))
    return {"fletcher32": True, "chunksizes": (rows, *values.shape[1:]), "zlib": values.size > 1000}


def is_damaged(path: Path) -> bool:
    """Whether it was a file of ours, or its beginning, and cannot be read."""
    if not _begins_as_ours(path):
        return False
    try:
        read_record(path)
    except FileError:
        return True
    return False


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import netCDF4

    try:
        with LOCK, netCDF4.Dataset(path) as file:
            file.set_auto_mask(False)
            if getattr(file, "scdmk_format", FORMAT) > FORMAT:
                raise FileError(path, "a later scdmk wrote it; upgrade scdmk")
            yield file
    except (OSError, RuntimeError, AttributeError, UnicodeError):
        raise FileError(path, _why_unreadable(path)) from None


def _why_unreadable(path: Path) -> str:
    if not path.exists():
        of_seed = [Path(f"{path}{ending}") for ending in (".nc", "_up.nc", "_down.nc")]
        if meant := [str(file) for file in of_seed if file.exists()]:
            return f"it is missing; did you mean {' '.join(meant)}?"
        return "it is missing; check the path, or make it again"
    try:
        if not _begins_as_ours(path):
            return "it is no NetCDF file of scdmk; give the .nc file of a result, such as SEED.nc"
    except OSError as error:
        return f"{error.strerror}; check the path and its permissions"
    return "it is truncated or damaged; restore it from a copy, or make it again"


def _begins_as_ours(path: Path) -> bool:
    with path.open("rb") as stream:
        return _HDF5.startswith(stream.read(len(_HDF5)).rstrip(b"\0"))


def _values(variable: Any, index: Any = ...) -> Array:
    values = np.asarray(variable[index])
    if variable.dimensions[-1:] == ("complex",):
        # xarray adds a fill value when it saves a file, whose numbers may then be others.
        checked = index is ... and not hasattr(variable, "_FillValue")
        if checked and hasattr(variable, "crc32") and zlib.crc32(values.data) != variable.crc32:
            raise OSError("wrong checksum")
        return values.view(complex)[..., 0]
    return values.astype(str) if values.dtype == object else as_complex(values)


def read_record(path: Path, without: tuple[str, ...] = ()) -> Record:
    with _opened(path) as file:
        names = [key for key in file.ncattrs() if key == VERSION or key not in _STAMP]
        record = Record(attrs={key: file.getncattr(key) for key in names})
        for name, variable in file.variables.items():
            if name not in without:
                dims = tuple(dim for dim in variable.dimensions if dim != "complex")
                units, long_name = (getattr(variable, key, "") for key in ("units", "long_name"))
                record.fields[name] = Field(dims, _values(variable), units, long_name)
    return record


class Rows:
    """A variable too large to hold, read one row at a time."""

    def __init__(self, path: Path, name: str) -> None:
        self.path, self.name = path.absolute(), name

    def __getitem__(self, row: int) -> Array:
        with _opened(self.path) as file:
            return _values(file[self.name], row)

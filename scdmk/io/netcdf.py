"""Records as NetCDF files. A complex array gains a last dimension `complex`, of length 2."""

import struct
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.labelled import Field, Record, describe
from scdmk.io.files import FileError, replacing
from scdmk.version import __version__

FORMAT = 1
_STAMP = ("scdmk_format", "scdmk_version")
_HDF5 = b"\x89HDF\r\n\x1a\n"
_lock = threading.Lock()  # the HDF5 library is not thread-safe


def write_record(path: Path, record: Record, compress: bool = False) -> None:
    with replacing(path) as temporary, netCDF4.Dataset(temporary, "w") as file:
        file.setncatts({key: value for key, value in record.attrs.items() if value is not None})
        file.setncatts(dict(zip(_STAMP, (FORMAT, __version__), strict=True)))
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
            zlib = compress and not text and values.size > 1000
            variable = file.createVariable(name, kind, dims, zlib=zlib, fill_value=False)
            variable.setncatts(describe(entry))
            if values.size:
                variable[...] = values.astype(object) if text else values


def is_whole(path: Path) -> bool:
    """Whether the file is as long as its HDF5 superblock says."""
    try:
        with path.open("rb") as stream:
            head = stream.read(48)
        if len(head) < 48 or not head.startswith(_HDF5):
            return False
        (end,) = struct.unpack_from("<Q", head, 40 if head[8] == 0 else 28)
        return path.stat().st_size >= end
    except OSError:
        return False


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        with _lock, netCDF4.Dataset(path) as file:
            file.set_auto_mask(False)
            if getattr(file, "scdmk_format", FORMAT) > FORMAT:
                raise FileError(path, "a later scdmk wrote it; upgrade scdmk")
            yield file
    except (OSError, RuntimeError):
        cause = "it is truncated or damaged" if path.exists() else "it is missing"
        raise FileError(path, f"{cause}; delete it, and run the same command again") from None


def _values(variable: Any, index: Any = ...) -> Array:
    values = np.asarray(variable[index])
    if variable.dimensions[-1:] == ("complex",):
        return values.view(complex)[..., 0]
    return values.astype(str) if values.dtype == object else values


def read_record(path: Path, without: tuple[str, ...] = ()) -> Record:
    with _opened(path) as file:
        attrs = {key: file.getncattr(key) for key in file.ncattrs() if key not in _STAMP}
        record = Record(attrs=attrs)
        for name, variable in file.variables.items():
            if name not in without:
                dims = tuple(dim for dim in variable.dimensions if dim != "complex")
                units, long_name = (getattr(variable, key, "") for key in ("units", "long_name"))
                record.fields[name] = Field(dims, _values(variable), units, long_name)
    return record


class Rows:
    """A variable too large to hold, read one row at a time."""

    def __init__(self, path: Path, name: str) -> None:
        self.path, self.name = path, name

    def __getitem__(self, row: int) -> Array:
        with _opened(self.path) as file:
            return _values(file[self.name], row)

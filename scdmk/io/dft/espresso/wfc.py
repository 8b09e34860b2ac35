"""Quantum ESPRESSO's wavefunction files, wfcN.dat and wfcN.hdf5."""

import math
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from scdmk.core.arrays import Array
from scdmk.errors import InputError
from scdmk.io.files import blaming
from scdmk.io.fortran import RecordReader
from scdmk.states.channel import whole_sphere

CURE = "copy the whole .save folder again, or repeat the pw.x run with a clean outdir"


@dataclass(frozen=True, eq=False)
class WfcHeader:
    k: Array
    """Cartesian; 1/bohr."""
    spin: int
    gamma_only: bool
    waves: int
    components: int
    bands: int


def read_header(path: Path) -> WfcHeader:
    """The header, once it is plain that the file can hold what the header promises."""
    with blaming(path, CURE):
        if path.suffix == ".hdf5":
            with _open_hdf5(path) as file:
                return _hdf5_header(file)
        with path.open("rb") as stream:
            return _binary_header(RecordReader(stream))


def read_wfc(path: Path, bands: Array, header: WfcHeader | None = None) -> tuple[Array, Array]:
    """Miller indices (G, 3) and coefficients (bands, components, G), on the whole sphere.

    An HDF5 file's `header` is slow to read, so give it if it is known.
    """
    with blaming(path, CURE):
        is_hdf5 = path.suffix == ".hdf5"
        header, miller, values = _hdf5(path, bands, header) if is_hdf5 else _binary(path, bands)
    values = values.reshape(len(bands), header.components, -1)
    if header.gamma_only:
        miller, values = whole_sphere(miller, values, np.zeros(3, int))
    return miller.astype(np.intp), np.ascontiguousarray(values)


def _binary_header(records: RecordReader) -> WfcHeader:
    _, *k, spin, gamma_only, _ = struct.unpack("<i3diid", records.read(44))
    _, waves, components, bands = struct.unpack("<4i", records.read(16))
    if min(waves, bands) < 1 or components not in (1, 2):
        raise InputError(f"its header is damaged: {waves} plane waves, {bands} bands")
    records.skip(72)
    start = records.stream.tell()
    records.require(1, 12 * waves)
    records.skip(12 * waves)
    records.require(bands, 16 * waves * components)
    records.stream.seek(start)
    return WfcHeader(np.array(k), spin, bool(gamma_only), waves, components, bands)


def _binary(path: Path, bands: Array) -> tuple[WfcHeader, Array, Array]:
    with path.open("rb") as stream:
        records = RecordReader(stream)
        header = _binary_header(records)
        miller = np.empty((header.waves, 3), "<i4")
        records.read_into(miller)
        values = np.empty((len(bands), header.components * header.waves), "<c16")
        for row, skipped in zip(values, np.diff(bands, prepend=-1) - 1, strict=True):
            for _ in range(skipped):
                records.skip(row.nbytes)
            records.read_into(row)
    return header, miller, values


@contextmanager
def _open_hdf5(path: Path) -> Iterator[Any]:
    import h5py

    try:
        with h5py.File(path, "r") as file:
            yield file
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, IndexError):
        raise InputError("it is truncated, or no HDF5 wavefunction file of pw.x") from None


def _attribute(file: Any, name: str, kind: Any, count: int = 1) -> Array:
    """By h5py's low-level interface, which is several times quicker."""
    import h5py

    attribute = h5py.h5a.open(file.id, name.encode())
    if math.prod(attribute.shape) * math.prod(attribute.dtype.shape) != count:
        raise InputError(f"its attribute {name} is damaged")
    values = np.empty(attribute.shape, attribute.dtype)
    attribute.read(values, h5py.h5t.py_create(attribute.dtype))
    return values.astype(kind).ravel()


def _hdf5_header(file: Any) -> WfcHeader:
    names = "ispin", "igwx", "npol", "nbnd"
    spin, waves, components, bands = (int(_attribute(file, name, int)[0]) for name in names)
    shapes = _dataset(file, "MillerIndices").shape, _dataset(file, "evc").shape
    if shapes != ((waves, 3), (bands, 2 * components * waves)):
        raise InputError(f"its header does not fit its arrays: {waves} plane waves, {bands} bands")
    if math.prod(shapes[1]) > 1000 * file.id.get_filesize():
        raise InputError("its header asks for far more than the file holds")
    gamma_only = "TRUE" in str(file.attrs["gamma_only"]).upper()
    return WfcHeader(_attribute(file, "xk", float, 3), spin, gamma_only, waves, components, bands)


def _dataset(file: Any, name: str) -> Any:
    import h5py

    return h5py.h5d.open(file.id, name.encode())


def _hdf5(path: Path, bands: Array, header: WfcHeader | None) -> tuple[WfcHeader, Array, Array]:
    with _open_hdf5(path) as file:
        stored, miller = file["evc"], file["MillerIndices"][()]
        if header is None or stored.shape != (header.bands, 2 * header.components * len(miller)):
            header = _hdf5_header(file)
        low, high = int(bands.min()), int(bands.max()) + 1
        values = np.ascontiguousarray(stored[low:high], float).view(complex)
    return header, miller, values if len(values) == len(bands) else values[bands - low]

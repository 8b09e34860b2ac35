"""UNKnnnnn.s and UNKnnnnn.NC: the periodic parts at one k-point, binary or text, x fastest."""

import math
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from scdmk.core.arrays import Array, Shape
from scdmk.errors import InputError
from scdmk.io.files import FileError, blaming
from scdmk.io.fortran import RecordReader
from scdmk.io.numbers import parse_floats, parse_integers

CURE = "write all the UNK files again, in one run"
_BYTE_ORDERS = {struct.pack(order + "i", 20): order for order in "<>"}


@dataclass(frozen=True)
class UnkHeader:
    grid: Shape
    k: int
    bands: int
    components: int
    is_text: bool


def read_header(path: Path) -> UnkHeader:
    with blaming(path, CURE), path.open("rb") as stream:
        return _header(path, stream)[0]


def read_unk(path: Path, bands: Array) -> Array:
    """u, of shape (bands, components, nx, ny, nz)."""
    with blaming(path, CURE), path.open("rb") as stream:
        header, records = _header(path, stream)
        size = math.prod(header.grid)
        if records is None:
            numbers = parse_floats(stream.read().decode("latin-1"))
            if len(numbers) != (needed := 2 * size * header.components * header.bands):
                raise InputError(f"it is truncated or damaged: {len(numbers)} of {needed} numbers")
            values = numbers.view(complex).reshape(header.bands, header.components, size)[bands]
        else:
            values = np.empty((len(bands), header.components, size), records.order + "c16")
            for row, skipped in zip(values, np.diff(bands, prepend=-1) - 1, strict=True):
                for _ in range(skipped * header.components):
                    records.skip(16 * size)
                for component in row:
                    records.read_into(component)
        with np.errstate(all="ignore"):
            peaks = abs(values).max((1, 2))
        if not ((peaks > 1e-30) & (peaks < 1e30)).all():
            raise InputError("some of its bands are zero, huge or not numbers")
    boxes = values.reshape(len(bands), header.components, *header.grid[::-1])
    return np.ascontiguousarray(boxes.transpose(0, 1, 4, 3, 2), complex)


def _header(path: Path, stream: BinaryIO) -> tuple[UnkHeader, RecordReader | None]:
    order = _BYTE_ORDERS.get(stream.read(4))
    stream.seek(0)
    records = RecordReader(stream, order or "<")
    if order:
        *grid, k, bands = struct.unpack(order + "5i", records.read(20))
    elif stream.read(2) == b"\x1f\x8b":
        raise FileError(path, "it is compressed; unpack it with gunzip")
    else:
        stream.seek(0)
        *grid, k, bands = parse_integers(stream.readline(200).decode("latin-1"), 5)
    if min(*grid, bands) < 1:
        raise InputError(f"its header is damaged: grid {grid}, {bands} bands")
    header = UnkHeader(tuple(grid), k, bands, 2 if path.suffix == ".NC" else 1, order is None)
    if order:
        records.require(bands * header.components, 16 * math.prod(grid))
    else:  # a number takes two characters at least
        records.require(1, 4 * math.prod(grid) * bands * header.components - 9)
    return header, records if order else None

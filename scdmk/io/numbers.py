"""Columns of numbers as Fortran programs read and write them."""

from functools import cache

import numpy as np

from scdmk.core.arrays import Array
from scdmk.errors import InputError
from scdmk.version import __version__

MARK = "written by scdmk"
HEADER = f"{MARK} {__version__}"
_FORTRAN_EXPONENTS = str.maketrans("dD,", "ee ")
_POINT, _NEWLINE = b".\n"


def parse_floats(text: str) -> Array:
    """Every number of the text, which may be written like 1.0D-3."""
    try:
        values = np.array(text.translate(_FORTRAN_EXPONENTS).split(), float)
    except ValueError:
        values = np.array(np.nan)
    if not (abs(values) < 1e100).all():
        raise InputError("there is something other than a finite number")
    return values


def parse_integers(line: str, count: int) -> list[int]:
    """`count` integers. In old files, wide ones run together in columns of five."""
    words = line.split()
    if len(words) < count:
        words = [line[start : start + 5] for start in range(0, 5 * count, 5)]
    try:
        values = [int(word) for word in words[:count]]
        if max(map(abs, values)) < 2**31:
            return values
    except ValueError:
        pass
    raise InputError(f"{line.strip()[:40]!r} should be {count} whole numbers")


@cache
def _four_digits() -> Array:
    digits = np.arange(10**4)[:, None] // 10 ** np.arange(3, -1, -1) % 10 + ord("0")
    return digits.astype(np.uint8).view(np.uint32)[:, 0]


def _whole(magnitudes: Array, negative: Array, width: int) -> Array:
    """Right-aligned characters, by a table of the values that can occur; one blank at least."""
    top = int(magnitudes.max(initial=0))
    width = max(width, len(str(top)) + 2)
    words = "".join(f"{sign}{n}".rjust(width) for n in range(top + 1) for sign in ("", "-"))
    table = np.frombuffer(words.encode(), np.uint8).reshape(-1, width)
    return table.take(2 * magnitudes + negative, axis=0)


def integer_column(values: Array) -> Array:
    """Characters (..., width) of integers."""
    return _whole(abs(values), values < 0, 5)


def float_column(values: Array) -> Array:
    """Characters (..., width) of reals, with 12 decimals. Some 20 times faster than `%f`."""
    whole, fraction = np.divmod(np.rint(abs(values) * 1e12).astype(np.int64), 10**12)
    upper, lower = np.divmod(fraction, 10**8)
    groups = np.stack([upper, *np.divmod(lower.astype(np.int32), 10**4)], -1)
    point = np.full((*values.shape, 1), _POINT, np.uint8)
    decimals = _four_digits().take(groups).view(np.uint8)
    return np.concatenate([_whole(whole, values < 0, 5), point, decimals], -1)


def rows(*columns: Array) -> Array:
    """Lines of text (..., width) from arrays of one shape. A complex array gives two columns."""
    parts = []
    for column in columns:
        if column.dtype.kind == "c":
            parts += [float_column(column.real), float_column(column.imag)]
        else:
            parts.append((float_column if column.dtype.kind == "f" else integer_column)(column))
    return np.concatenate([*parts, np.full((*columns[0].shape, 1), _NEWLINE, np.uint8)], -1)


def blocks(heads: Array, bodies: Array) -> bytes:
    """Text in which each line of `heads` (P, width) is followed by the lines bodies[p]."""
    return np.concatenate([heads, bodies.reshape(len(heads), -1)], 1).tobytes()

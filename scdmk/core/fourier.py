"""Convolutions of many small periodic arrays, which is where a plain FFT is slow."""

import itertools
from functools import cache
from typing import Any

import numpy as np

from scdmk.core.arrays import Array, Shape

_DENSE_UP_TO = 24  # points, for which a matrix product is quicker than the FFT


def forward(values: Array, shape: Shape) -> Array:
    """The discrete Fourier transform, from (prod(shape), P) to (P, prod(shape))."""
    count = len(values)
    for size in shape:  # each axis in turn comes first, and is moved to the end
        values = _along_rows(values.reshape(size, -1).T, inverse=False)
    return values.reshape(-1, count)


def backward(values: Array, shape: Shape) -> Array:
    """The inverse of `forward`."""
    count = values.shape[1]
    for size in reversed(shape):
        values = _along_rows(values.reshape(-1, size), inverse=True).T
    return values.reshape(count, -1)


def _along_rows(rows: Array, inverse: bool) -> Array:
    """Laid out so that the next axis needs no copy."""
    size = rows.shape[1]
    result = np.empty(rows.shape, np.result_type(rows, np.complex64), "F" if inverse else "C")
    if size <= _DENSE_UP_TO:
        return np.matmul(rows, _matrix(size, inverse, result.dtype), out=result)
    return (np.fft.ifft if inverse else np.fft.fft)(rows, out=result)


@cache
def _matrix(size: int, inverse: bool, kind: Any) -> Array:
    return (np.fft.ifft if inverse else np.fft.fft)(np.eye(size)).astype(kind)


def fast_length(least: int) -> int:
    """The first length from this on with no prime factor above 5.

    SciPy has such a function, but importing it takes a fifth as long as a small run.
    """
    return next(size for size in itertools.count(least) if pow(30, size.bit_length(), size) == 0)

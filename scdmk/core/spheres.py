"""Work on the plane waves of one k-point, whose Miller indices (G, d) fill a sphere."""

import math

import numpy as np

from scdmk.core.arrays import Array, Shape, Waves, flat_index, phase


def bounding_box(miller: Array) -> tuple[Array, Shape]:
    """The lowest index along each axis, and the widths."""
    axes = np.ascontiguousarray(miller.T)
    low = axes.min(1)
    return low, tuple(int(width) for width in axes.max(1) - low + 1)


class Bras:
    """Conjugated coefficients, to be looked up by the Miller indices of other states."""

    def __init__(self, waves: Waves) -> None:
        miller, coefficients = waves
        bands, components, count = coefficients.shape
        low, box = bounding_box(miller)
        # A border of the box points at a zero coefficient, for waves that these states lack.
        self._low = low - 1
        self._table = np.full(np.add(box, 2), count)
        self._table[*(miller - self._low).T] = np.arange(count)
        self.values = np.zeros((components, count + 1, bands), complex)
        np.conjugate(coefficients.transpose(1, 2, 0), out=self.values[:, :-1])

    def rows(self, miller: Array) -> Array:
        """Where these waves are, along the second axis of `values`."""
        places = np.ravel_multi_index(tuple((miller - self._low).T), self._table.shape, mode="clip")
        return self._table.ravel()[places]

    def products(self, miller: Array, kets: Array) -> Array:
        """⟨bra_m|ket_n⟩, (m, n), for coefficients (n, components, G)."""
        aligned = self.values.take(self.rows(miller), 1).reshape(-1, self.values.shape[2])
        return (kets.reshape(len(kets), -1) @ aligned).T


class GridTransform:
    """Σ_G c(G) exp(2πi (k + G)·x) at the points of a grid.

    The sphere fills a small part of the grid, so three thin products beat a full FFT.
    """

    def __init__(self, miller: Array, k: Array, grid: Shape) -> None:
        low, self._box = bounding_box(miller)
        self._slots = flat_index(miller - low, self._box)
        self._factors = [
            phase(np.outer(np.arange(size) / size, start + np.arange(width)))
            for size, start, width in zip(grid, low + k, self._box, strict=True)
        ]

    def __call__(self, coefficients: Array) -> Array:
        """From (..., G) to (..., grid points)."""
        box, (first, second, third) = self._box, self._factors
        flat = coefficients.reshape(-1, len(self._slots))
        packed = np.zeros((len(flat), math.prod(box)), complex)
        packed[:, self._slots] = flat
        lines = (packed.reshape(-1, box[2]) @ third.T).reshape(-1, box[1], len(third))
        planes = (second @ lines).reshape(len(flat), box[0], -1)
        return (first @ planes).reshape(*coefficients.shape[:-1], -1)

"""Bloch states in a plane-wave basis. Only `on_cell` needs a Fourier transform."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from scdmk.core.arrays import Array, chunks, flat_index, phase
from scdmk.core.parallel import map_threads
from scdmk.states.bloch import BlochStates

_POINTS_AT_ONCE = 256


@dataclass(frozen=True, eq=False, kw_only=True)
class PlaneWaveStates(BlochStates):
    """ψ_k(x) = Σ_G c(G) exp(2πi (k + G)·x) / √M, with k as the mesh lists it."""

    coefficients: Callable[[int, Array], tuple[Array, Array]]
    """(k, bands) → Miller indices (G, 3), and c of unit norm (bands, components, G)."""

    def on_cell(self, ks: Array) -> Array:
        values = np.empty((len(ks), self.n_bands, self.components, *self.grid), complex)
        for row, k in zip(values, ks, strict=True):
            miller, coefficients = self.coefficients(int(k), self.bands)
            low, box = _bounding_box(miller)
            slots = flat_index(miller - low, box)
            # The sphere fills an eighth of the grid, so three thin products beat a full FFT.
            first, second, third = (
                phase(np.outer(np.arange(size) / size, start + np.arange(width))) / math.sqrt(size)
                for size, start, width in zip(
                    self.grid, low + self.kmesh.points[k], box, strict=True
                )
            )
            packed = np.zeros(math.prod(box), complex)
            for band, spin in np.ndindex(row.shape[:2]):
                packed[slots] = coefficients[band, spin]
                planes = second @ (packed.reshape(-1, box[2]) @ third.T).reshape(*box[:2], -1)
                out = row[band, spin].reshape(self.grid[0], -1)
                np.matmul(first, planes.reshape(box[0], -1), out=out)
        return values.reshape(len(ks), self.n_bands, -1)

    def snap(self, points: Array) -> Array:
        return points

    def at(self, points: Array, spins: Array) -> Array:
        def at_one_k(k: int) -> Array:
            miller, coefficients = self.coefficients(k, self.bands)
            low, box = _bounding_box(miller)
            values = np.empty((self.n_bands, len(points)), complex)
            for part in chunks(len(points), _POINTS_AT_ONCE):
                first, second, third = (
                    phase(np.outer(start + np.arange(width), coordinate))
                    for start, width, coordinate in zip(
                        low + self.kmesh.points[k], box, points[part].T, strict=True
                    )
                )
                rows = (miller - low).T
                waves = first[rows[0]]
                waves *= second[rows[1]]
                waves *= third[rows[2]]
                both = coefficients.reshape(-1, len(miller)) @ waves
                both = both.reshape(self.n_bands, self.components, -1)
                values[:, part] = both[:, spins[part], np.arange(both.shape[2])]
            return values

        return np.array(map_threads(at_one_k, range(self.kmesh.size))) / math.prod(self.grid) ** 0.5

    def overlaps(self, ks: Array, steps: Array) -> Array:
        """Σ_G conj c_mk(G) c_nk′(G + G₀), where k + b = k′ + G₀."""
        result = np.empty((len(ks), len(steps), self.n_bands, self.n_bands), complex)
        for row, k, targets, zones in zip(result, ks, *self.kmesh.hop(ks, steps), strict=True):
            miller, coefficients = self.coefficients(int(k), self.bands)
            # A border of the box points at a zero coefficient, for waves that k lacks.
            low, box = _bounding_box(miller)
            low, box = low - 1, tuple(width + 2 for width in box)
            table = np.full(box, len(miller))
            table[tuple((miller - low).T)] = np.arange(len(miller))
            bras = np.zeros((self.components, len(miller) + 1, self.n_bands), complex)
            np.conjugate(coefficients.transpose(1, 2, 0), out=bras[:, :-1])
            for matrix, target, zone in zip(row, targets, zones, strict=True):
                theirs, kets = self.coefficients(int(target), self.bands)
                wanted = theirs - (low + zone)
                ours = table.ravel()[np.ravel_multi_index(tuple(wanted.T), box, mode="clip")]
                aligned = bras.take(ours, axis=1).reshape(-1, self.n_bands)
                matrix[:] = (kets.reshape(self.n_bands, -1) @ aligned).T
        return result


def _bounding_box(miller: Array) -> tuple[Array, tuple[int, ...]]:
    axes = np.ascontiguousarray(miller.T)
    low = axes.min(1)
    return low, tuple(int(width) for width in axes.max(1) - low + 1)

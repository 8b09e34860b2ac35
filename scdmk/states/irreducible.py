"""States on a grid that are stored at the irreducible k-points only, as a model's are."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from scdmk.core.arrays import Array, Shape, box_indices, flat_index, phase
from scdmk.states.bloch import BlochStates
from scdmk.symmetry.grid_maps import grid_maps
from scdmk.symmetry.unfolding import Unfolding


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SymmetricStates(BlochStates):
    values: Any
    """ψ at the irreducible points: values[i] is (bands, ...). An array, or rows of a file."""
    unfolding: Unfolding
    rows: Array
    """The band of each row."""

    def _moved(self, indices: Array, operation: int) -> tuple[Array, Array]:
        """Where an operation takes grid indices (P, d): flat indices, and the cells (P, d)."""
        rotations, translations = self._maps
        moved = indices @ rotations[operation].T + translations[operation]
        return flat_index(moved, self.grid), moved // self.grid

    @cached_property
    def _maps(self) -> tuple[Array, Array]:
        """The operations repeat with time reversal, and so only half are needed."""
        half = np.arange(len(self.unfolding.operations) // 2)
        return grid_maps(self.unfolding.operations[half], self.grid)

    @cached_property
    def _routes(self) -> tuple[Array, Array]:
        """(N,) whether each point follows with time reversal, and by which of `_maps`."""
        reversals, maps = np.divmod(self.unfolding.operation, len(self._maps[0]))
        return reversals > 0, maps

    @cached_property
    def _tables(self) -> dict[int, tuple[Array, Array, Array]]:
        return {}

    def _table(self, operation: int) -> tuple[Array, Array, Array]:
        """The permutation of the grid, the few cells that it reaches, and each point's cell."""
        if operation not in self._tables:
            order, cells = self._moved(box_indices(self.grid), operation)
            low = cells.min(0)
            box: Shape = tuple(cells.max(0) - low + 1)
            self._tables[operation] = order, box_indices(box) + low, flat_index(cells - low, box)
        return self._tables[operation]

    def stored(self, source: int) -> Array:
        row = self.values[source].reshape(-1, self.n_columns)
        return row if len(row) == self.n_bands else row[self._rows_in_use]

    @cached_property
    def _rows_in_use(self) -> Array | slice:
        """A slice if they are consecutive, which needs no copy."""
        rows = np.searchsorted(self.rows, self.bands)
        return slice(rows[0], rows[-1] + 1) if (np.diff(rows) == 1).all() else rows

    def on_cell(self, ks: Array) -> Array:
        unfolding, (reversals, maps) = self.unfolding, self._routes
        sources = unfolding.source[ks]
        origins = 2j * np.pi * unfolding.kpoints[sources]
        result = np.empty((len(ks), self.n_bands, math.prod(self.grid)), complex)
        for row, k, source, origin in zip(result, ks, sources, origins, strict=True):
            order, cells, cell_of = self._table(maps[k])
            self.stored(source).take(order, axis=1, out=row, mode="clip")
            row *= np.exp(cells @ origin).take(cell_of)
            if reversals[k]:
                np.conjugate(row, out=row)
        return result

    def at(self, points: Array, spins: Array) -> Array:
        unfolding, (reversals, maps) = self.unfolding, self._routes
        indices = np.rint(points * self.grid).astype(int)
        moves = [self._moved(indices, operation) for operation in range(len(self._maps[0]))]
        columns, cells = (np.array(part) for part in zip(*moves, strict=True))
        result = np.empty((self.kmesh.size, self.n_bands, len(points)), complex)
        for source, star in enumerate(unfolding.stars):
            operations = maps[star]
            twist = phase(cells[operations] @ unfolding.kpoints[source])
            result[star] = (self.stored(source)[:, columns[operations]] * twist).swapaxes(0, 1)
        return np.conjugate(result, out=result, where=reversals[:, None, None])

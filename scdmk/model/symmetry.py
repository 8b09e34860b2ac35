"""The symmetry of a potential on its grid, and states stored at irreducible k-points only."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from scdmk.core.arrays import Array, Shape, box_indices, flat_index, integer_ball, phase
from scdmk.core.kmesh import KMesh
from scdmk.core.lattice import Lattice
from scdmk.core.symmetry import Operations, Unfolding, irreducible_points, unfold
from scdmk.states.bloch import BlochStates

_MOST_TRANSLATIONS = 64  # a missed operation costs time, never accuracy


def find_unfolding(lattice: Lattice, potential: Array, kmesh: KMesh) -> Unfolding:
    operations = from_grid_maps(*_operations(lattice, potential), potential.shape)
    solved = irreducible_points(kmesh, operations)
    # Operations that missed the search may leave the set short of a group, and points unreached.
    left = np.flatnonzero(unfold(kmesh, kmesh.points[solved], operations).source < 0)
    return unfold(kmesh, kmesh.points[np.concatenate([solved, left])], operations)


def from_grid_maps(rotations: Array, translations: Array, grid: Shape) -> Operations:
    """From maps j → Wj + t of grid indices; each without time reversal, and then with it."""
    sizes = np.array(grid)
    fractional = np.rint(rotations * sizes / sizes[:, None]).astype(int)
    plain = Operations(fractional, translations / sizes, np.zeros(len(rotations), bool))
    return plain.with_time_reversal()


def grid_maps(operations: Operations, grid: Shape) -> tuple[Array, Array]:
    """W and t of each operation."""
    sizes = np.array(grid)
    steps = np.rint(operations.translations * sizes).astype(int)
    return operations.rotations * sizes[:, None] // sizes, steps


def _operations(lattice: Lattice, potential: Array) -> tuple[Array, Array]:
    """Maps j → Wj + t of grid indices that keep distances and V; the identity is first."""
    shape, dim = potential.shape, lattice.dim
    grid, indices, values = np.array(shape), box_indices(shape), potential.ravel()
    tolerance = 1e-13 * (1 + abs(values).max())
    lowest = indices[values <= values.min() + tolerance][:_MOST_TRANSLATIONS]
    rotations, translations = [np.eye(dim, dtype=int)], [np.zeros(dim, int)]
    for fractional in _point_group(lattice):
        rotation, remainder = np.divmod(fractional * grid[:, None], grid)
        if remainder.any() or (rotation == rotations[0]).all():
            continue
        rotated = indices @ rotation.T
        for translation in (lowest - rotation @ lowest[0]) % grid:
            if abs(values[flat_index(rotated + translation, shape)] - values).max() <= tolerance:
                rotations.append(rotation)
                translations.append(translation)
                break
    return np.array(rotations), np.array(translations)


def _point_group(lattice: Lattice) -> Array:
    """Integer matrices W for which x → Wx, in fractional coordinates, keeps distances."""
    dim, short = lattice.dim, lattice.reduction @ lattice.vectors
    metric = short @ short.T
    tolerance = 1e-12 * metric.max()
    vectors = integer_ball(1, dim)
    lengths2 = np.einsum("vi,ij,vj->v", vectors, metric, vectors)
    columns = [vectors[abs(lengths2 - length2) < tolerance] for length2 in np.diag(metric)]
    choices = box_indices([len(column) for column in columns]).T
    trials = np.stack([column[pick] for column, pick in zip(columns, choices, strict=True)], 2)
    group = trials[abs(trials.swapaxes(1, 2) @ metric @ trials - metric).max((1, 2)) < tolerance]
    to_given = lattice.reduction.T
    return np.rint(to_given @ group @ np.linalg.inv(to_given)).astype(int)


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
        return row if len(row) == self.n_bands else row[np.searchsorted(self.rows, self.bands)]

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

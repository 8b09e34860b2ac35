"""The symmetry of a potential, as maps of its grid onto itself."""

import numpy as np

from scdmk.core.arrays import Array, Shape, box_indices, flat_index, integer_ball
from scdmk.core.kmesh import KMesh
from scdmk.core.lattice import Lattice
from scdmk.symmetry.operations import Operations
from scdmk.symmetry.unfolding import Unfolding, irreducible_points, unfold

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
    for fractional in point_group(lattice):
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


def point_group(lattice: Lattice) -> Array:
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

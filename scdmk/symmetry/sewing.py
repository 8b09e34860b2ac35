"""How symmetry operations act on the states: Ô ψ_k = ψ_k′ d, with a matrix d among the bands."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from scdmk.core.arrays import Array, Waves, abs2, flat_index, phase
from scdmk.core.lattice import Lattice
from scdmk.core.linalg import polar
from scdmk.core.parallel import map_threads
from scdmk.core.progress import begin
from scdmk.symmetry.operations import Operations
from scdmk.symmetry.sources import MeshStates
from scdmk.symmetry.unfolding import Unfolding, irreducible_points, keeping_mesh, unfold

_MISSED = 1e-4  # of a band's squared norm, beyond which its image lies outside the bands
_LEVEL = 1e-4  # hartree
_CLEAR_GAP = 1e-3  # hartree


def image_of(
    waves: Waves, operations: Operations, index: int, start: Array, end: Array, spin: Array | None
) -> Waves:
    """Of the states at the k-point `start`, written at `end`. `spin` is the operation's matrix."""
    miller, values = waves
    rotation = operations.rotations[index] * operations.signs[index]
    zone = np.rint(start @ rotation - end).astype(int)
    if operations.is_identity[index]:
        return (miller + zone if zone.any() else miller), values
    if (translation := operations.translations[index]).any():
        values = values * phase((miller + start) @ translation)
    if operations.reversed[index]:
        values = values.conj()
    return miller @ rotation + zone, values if spin is None else spin @ values


def sewing_matrices(
    waves: Callable[[int], Waves],
    points: Array,
    lattice: Lattice,
    operations: Operations,
    k: int,
    routes: Array,
) -> tuple[Array, Array]:
    """For routes (operation, k′) from k: d (P, n_b, n_b), and what it misses of each band (P, n_b).

    `waves` gives the states at these points. By least squares, which needs no augmentation.
    """
    here = waves(k)
    count, components, _ = here[1].shape
    spins = operations.spin_matrices(lattice) if components == 2 else None
    matrices = np.tile(np.eye(count, dtype=complex), (len(routes), 1, 1))
    missed = np.zeros((len(routes), count))
    for row, (index, target) in enumerate(routes):
        if index == 0 and target == k:
            continue
        spin = None if spins is None else spins[index]
        miller, image = image_of(here, operations, index, points[k], points[target], spin)
        theirs, basis = here if target == k else waves(int(target))
        if np.array_equal(miller, theirs) and np.array_equal(image, basis):  # unfolded just so
            continue
        image, basis = _aligned(miller, image, theirs).reshape(count, -1), basis.reshape(count, -1)
        bras = basis.conj()
        products = bras @ image.T
        matrices[row] = np.linalg.solve(bras @ basis.T + 1e-13 * np.eye(count), products)
        found = np.vecdot(products.T, matrices[row].T).real
        missed[row] = 1 - found / np.maximum(abs2(image).sum(1), 1e-30)
    return matrices, missed


def _aligned(miller: Array, values: Array, wanted: Array) -> Array:
    """The coefficients of the waves `wanted`; zero where there are none."""
    box = tuple(2 * abs(np.vstack([miller, wanted])).max(0, initial=0) + 1)
    table = np.full(np.prod(box), len(miller))
    table[flat_index(miller, box)] = np.arange(len(miller))
    padded = np.concatenate([values, np.zeros((*values.shape[:2], 1))], 2)
    return padded.take(table[flat_index(wanted, box)], 2)


@dataclass(frozen=True, eq=False)
class Sewing:
    unfolding: Unfolding
    points: Array
    """(I,) the irreducible points of the mesh."""
    matrices: Array
    """(N, n_b, n_b) d from each point's source to the point."""
    usable: Array
    """(I, n_b) the bands whose images lie among the bands. The last ones may cut a level."""
    little: Array
    """(P, 2) each irreducible point, in rising order, with each operation that keeps it."""
    little_matrices: Array
    """(P, n_b, n_b)"""


def _same_group(energies: Array) -> Array:
    """(n_b, n_b) whether no clear gap parts two states. An operation mixes no others, except
    through the run's lack of convergence, which would then make H(k) asymmetric."""
    groups = np.cumsum(np.diff(energies, prepend=energies[0]) > _CLEAR_GAP)
    return groups[:, None] == groups


def sew(states: MeshStates, operations: Operations) -> Sewing:
    """Under those of the operations that keep the mesh."""
    mesh = states.kmesh
    operations = keeping_mesh(mesh, operations)
    points = irreducible_points(mesh, operations)
    unfolding = unfold(mesh, mesh.points[points], operations)
    moves = operations.images(mesh.points[points]) - mesh.points[points]
    fixing = (abs(moves - np.rint(moves)).max(2) < 1e-9).T
    matrices = np.empty((mesh.size, states.n_bands, states.n_bands), complex)
    usable = np.ones((len(points), states.n_bands), bool)

    def around(source: int) -> Array:
        star, k, own = unfolding.stars[source], points[source], np.flatnonzero(fixing[source])
        routes = np.column_stack([[*unfolding.operation[star], *own], [*star, *[k] * len(own)]])
        found, missed = sewing_matrices(
            states.waves, mesh.points, states.lattice, operations, int(k), routes
        )
        whole = missed.max(0) < _MISSED
        if not whole.all():
            if states.energies is not None:
                energies = states.energies[k]
                whole = abs(energies[:, None] - energies[~whole]).min(1) > _LEVEL
            found = np.where(np.outer(whole, whole), found, np.diag(~whole))
        if states.energies is not None:
            found *= _same_group(states.energies[k])
        if (inexact := (found != np.eye(states.n_bands)).any((1, 2))).any():
            found[inexact] = polar(found[inexact])
        usable[source], matrices[star] = whole, found[: len(star)]
        return found[len(star) :]

    little = np.concatenate(map_threads(around, range(len(points)), begin("symmetry")))
    return Sewing(unfolding, points, matrices, usable, np.argwhere(fixing), little)

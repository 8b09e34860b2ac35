"""Which overlaps M(k, b) of unfolded states are equal but for a phase.

Put y = R x + t, with the operation that gives the bra. Then M is a phase times an integral over y,
conjugated if that operation is reversed. The integral depends only on the two stored states, on
b R⁻¹, and on the ket's operation over the bra's.
"""

import math

import numpy as np

from scdmk.core.arrays import Array, adjoint, phase
from scdmk.core.kmesh import KMesh
from scdmk.symmetry.operations import Operations, translation_steps
from scdmk.symmetry.unfolding import Unfolding

_GENERIC = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19])  # no rotation's matrix is orthogonal to it


def related_pairs(
    mesh: KMesh, unfolding: Unfolding, steps: Array, spin_matrices: Array | None
) -> tuple[Array, Array]:
    """(N, B) the class of each pair, counted from 0, and its phase."""
    operations, sources = unfolding.operations, unfolding.source
    targets, _ = mesh.hop(np.arange(mesh.size), steps)
    bra, ket = unfolding.operation[:, None], unfolding.operation[targets]
    inverses = np.rint(np.linalg.inv(operations.rotations)).astype(int)
    pulled = (steps / mesh.shape @ inverses)[unfolding.operation]
    distinct, pair = np.unique(bra * len(operations) + ket, return_inverse=True)
    first, second = np.divmod(distinct, len(operations))
    rotations = operations.rotations[second] @ inverses[first]
    shifts = operations.translations[second]
    shifts = shifts - (rotations @ operations.translations[first, :, None])[..., 0]

    turns = np.vecdot(pulled, operations.translations[bra])
    turns += operations.signs[ket] * np.vecdot(unfolding.kpoints[sources[targets]], shifts[pair])
    phases = phase(turns)
    if spin_matrices is not None:
        phases *= _spin_signs(operations, spin_matrices, first, second)[pair]

    reversals = operations.signs[first] * operations.signs[second]
    relation = _classes(*rotations.reshape(-1, 9).T, reversals, *translation_steps(shifts.T))
    directions = np.rint(operations.signs[bra, None] * pulled * math.lcm(*mesh.shape))
    parts = sources[targets], sources[:, None], relation[pair], *np.moveaxis(directions, 2, 0)
    return _classes(*parts), phases


def _spin_signs(operations: Operations, matrices: Array, first: Array, second: Array) -> Array:
    """Which of its two matrices the one operation over the other has."""
    product = adjoint(matrices[first]) @ matrices[second]
    product = np.where(operations.reversed[first, None, None], product.conj(), product)
    return np.sign(product.reshape(-1, 4).view(float) @ _GENERIC)


def _classes(*parts: Array) -> Array:
    """Numbers that are equal where all these arrays of whole numbers are."""
    key = np.zeros(parts[0].shape, int)
    for part in parts:
        rank = (part - part.min()).astype(int)
        key = np.unique(key * (rank.max() + 1) + rank, return_inverse=True)[1].reshape(key.shape)
    return key

"""Decompositions of stacks of matrices."""

import numpy as np

from scdmk.core.arrays import Array, abs2, adjoint

_NEARLY_ORTHONORMAL = 0.9  # a norm of A* A − 1 from which Newton-Schulz steps surely converge
_LAST_STEP_FROM = 1e-6  # a step squares that norm
_WELL_CONDITIONED = 1e5  # a condition number of A* A that leaves eleven digits


def polar(matrices: Array) -> Array:
    """A (A* A)^(-1/2): the nearest matrices with orthonormal columns, (K, m, n) with m ≥ n.

    Newton-Schulz steps need only products, and so are quickest for columns that are nearly there.
    """
    identity = np.eye(matrices.shape[-1])
    while True:
        excess = adjoint(matrices) @ matrices - identity
        distance = np.sqrt(abs2(excess).sum((1, 2)).max(initial=0))
        if not distance <= _NEARLY_ORTHONORMAL:
            return polar_and_condition(matrices)[0]
        matrices = _newton_schulz(matrices, excess)
        if distance < _LAST_STEP_FROM:
            return matrices


def polar_and_condition(matrices: Array) -> tuple[Array, Array]:
    """`polar` from any start, and the condition number (K,) of each A* A.

    Diagonalising A* A is quick, but squares the condition number. Where that matters, it takes
    the SVD of A itself.
    """
    squares, axes = np.linalg.eigh(adjoint(matrices) @ matrices)
    ill = squares[:, 0] <= squares[:, -1] / _WELL_CONDITIONED + 1e-200
    squares[ill] = 1
    factors = matrices @ (axes * squares[:, None] ** -0.5 @ adjoint(axes))
    conditions = squares[:, -1] / squares[:, 0]

    left, singular, right = np.linalg.svd(matrices[ill], full_matrices=False)
    factors[ill] = left @ right
    largest = np.maximum(singular[:, 0], 1e-100)
    least = np.maximum(singular[:, -1], 1e-150)
    conditions[ill] = (largest / least) ** 2
    excess = adjoint(factors) @ factors - np.eye(factors.shape[-1])
    return _newton_schulz(factors, excess), conditions


def _newton_schulz(matrices: Array, excess: Array) -> Array:
    """One step towards orthonormal columns; `excess` is A* A − 1."""
    return matrices - matrices @ (excess / 2)

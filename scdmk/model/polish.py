"""The last digits of nearly converged eigenvectors, by Newton's method.

The residuals are in double precision. Their corrections need few digits, and so only single.
"""

import numpy as np

from scdmk.core.arrays import Array
from scdmk.model.coarse import CoarseProblem
from scdmk.model.hamiltonian import Hamiltonian
from scdmk.model.lobpcg import rayleigh_ritz

_ROUNDS = 3
_LONGEST = 0.1  # a longer correction is not to be trusted
_MOST_STEPS = 12
_MOST_GAIN = 3e-6  # of a residual in one round, as single precision allows


def polish(
    hamiltonian: Hamiltonian, coarse: CoarseProblem, vectors: Array, tolerances: Array
) -> tuple[Array, Array, bool]:
    """From vectors (K, n, M): Ritz pairs, and whether the lowest ones meet the tolerances."""
    products, wanted = hamiltonian.apply(coarse.kinetic, vectors), len(tolerances)
    for rounds_left in range(_ROUNDS, -1, -1):
        bras = vectors.conj()
        gram, projected = bras @ vectors.swapaxes(1, 2), bras @ products.swapaxes(1, 2)
        energies, mixing = rayleigh_ritz(gram, projected, vectors.shape[1], 1e-10)
        vectors, products = mixing @ vectors, mixing @ products
        residuals = vectors[:, :wanted] * -energies[:, :wanted, None]
        residuals += products[:, :wanted]
        norms = np.sqrt(_dots(residuals, residuals))[..., 0]
        unconverged = np.flatnonzero((norms > tolerances).any(0))
        if not len(unconverged) or not rounds_left:
            break
        active = slice(unconverged[0], unconverged[-1] + 1)
        scales = np.maximum(norms[:, active, None], 1e-300)
        gains = np.maximum(tolerances[active, None] / scales * 0.7, _MOST_GAIN)
        sides = (residuals[:, active] * (-1 / scales)).astype(np.complex64)
        steps = _solved(hamiltonian, coarse, vectors, energies[:, active], sides, gains)
        if not (_dots(steps, steps) * scales**2 < _LONGEST**2).all():
            break
        vectors[:, active] += scales * steps
        products[:, active] = hamiltonian.apply(coarse.kinetic, vectors[:, active])
    return energies, vectors, not len(unconverged)


def _dots(first: Array, second: Array) -> Array:
    """The real parts, (K, n, 1)."""
    real = first.real.dtype
    return np.vecdot(first.view(real), second.view(real))[..., None]


def _solved(
    hamiltonian: Hamiltonian,
    coarse: CoarseProblem,
    vectors: Array,
    energies: Array,
    sides: Array,
    gains: Array,
) -> Array:
    """(H − ε) x = sides, beside the vectors, by conjugate gradients: there H − ε is positive."""
    kets, kinetic = vectors.astype(np.complex64), coarse.kinetic.astype(np.float32)
    bras, shifts = kets.conj().swapaxes(1, 2), energies[..., None].astype(np.float32)
    sides = sides - sides @ bras @ kets  # rounding puts some of a tiny residual among the vectors
    solution, direction = np.zeros_like(sides), np.zeros_like(sides)
    before, count = np.ones(shifts.shape, np.float32), sides.shape[1]
    for _ in range(_MOST_STEPS):
        residual, along = sides[:, :count], direction[:, :count]
        guess = coarse.precondition(residual.copy(), energies[:, :count])
        guess -= guess @ bras @ kets
        now = _dots(residual, guess)
        along *= now / np.maximum(before[:, :count], 1e-30)
        along += guess
        product = hamiltonian.apply(kinetic, along)
        product -= shifts[:, :count] * along
        product -= product @ bras @ kets
        curvature = _dots(along, product)
        length = now / np.where(curvature > 0, curvature, np.inf)
        solution[:, :count] += length * along
        residual -= length * product
        unconverged = np.flatnonzero((_dots(residual, residual) > gains[:, :count] ** 2).any(0))
        if not len(unconverged):
            break
        before, count = now, unconverged[-1] + 1
    return solution

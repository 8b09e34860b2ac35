"""Real spherical harmonics up to f, in Wannier90's order and with its signs."""

from functools import cache

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.symmetry import PAULI

SHELLS = "spdf"
NAMES = (
    ("s",),
    ("pz", "px", "py"),
    ("dz2", "dxz", "dyz", "dx2-y2", "dxy"),
    ("fz3", "fxz2", "fyz2", "fz(x2-y2)", "fxyz", "fx(x2-3y2)", "fy(3x2-y2)"),
)


def harmonics(degree: int, units: Array) -> Array:
    """(2l + 1, P) at unit vectors (P, 3)."""
    x, y, z = units.T
    if degree == 0:
        shapes = [np.ones(len(units))]
    elif degree == 1:
        shapes = [z, x, y]
    elif degree == 2:
        root = 3**0.5
        shapes = [
            1.5 * z * z - 0.5,
            root * x * z,
            root * y * z,
            root / 2 * (x * x - y * y),
            root * x * y,
        ]
    else:
        tilted, root, flat = (3 / 8) ** 0.5 * (5 * z * z - 1), 15**0.5, (5 / 8) ** 0.5
        shapes = [z * (2.5 * z * z - 1.5), x * tilted, y * tilted]
        shapes += [root / 2 * z * (x * x - y * y), root * x * y * z]
        shapes += [flat * x * (x * x - 3 * y * y), flat * y * (3 * x * x - y * y)]
    return np.array(shapes) * ((2 * degree + 1) / (4 * np.pi)) ** 0.5


@cache
def sphere_rule() -> tuple[Array, Array]:
    """Unit vectors and weights that integrate polynomials up to degree 13 exactly."""
    heights, weights = np.polynomial.legendre.leggauss(7)
    angles = 2 * np.pi * np.arange(14) / 14
    rings = np.sqrt(1 - heights**2)[:, None] * np.exp(1j * angles)
    units = np.stack([rings.real, rings.imag, heights[:, None] + 0 * angles], -1)
    return units.reshape(-1, 3), weights.repeat(14) * 2 * np.pi / 14


def rotation_matrix(degree: int, turn: Array) -> Array:
    """D with Y_m(turn · r) = Σ_n Y_n(r) D[n, m]."""
    units, weights = sphere_rule()
    return harmonics(degree, units) * weights @ harmonics(degree, units @ turn.T).T


@cache
def total_momentum_projector(degree: int, j: float) -> Array:
    """On j = l ± 1/2, within the functions (m, spin): (2(2l + 1), 2(2l + 1))."""
    angle, identity = 1e-5, np.eye(2 * (2 * degree + 1))
    coupling = 0j * identity  # L·σ
    for axis, pauli in zip(np.eye(3), PAULI, strict=True):
        # f(r + θ n × r) = (1 + iθ n·L) f
        turn = np.eye(3) + angle * np.cross(np.eye(3), axis)
        change = rotation_matrix(degree, turn) - rotation_matrix(degree, turn.T)
        coupling = coupling + np.kron(change / (2j * angle), pauli)
    upper = ((degree + 1) * identity + coupling) / (2 * degree + 1)
    return upper if j > degree else identity - upper

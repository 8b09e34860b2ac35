"""Real spherical harmonics up to f, in Wannier90's order and with its signs."""

from functools import cache

import numpy as np

from scdmk.core.arrays import Array, adjoint

PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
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


def angular_momentum(degree: int) -> Array:
    """⟨Y_n|L|Y_m⟩ in the real harmonics, (3, 2l + 1, 2l + 1), from the ladder operators."""
    orders = np.arange(-degree, degree + 1)
    raising = np.diag(np.sqrt(degree * (degree + 1) - orders[:-1] * orders[1:]), -1)
    in_complex = [(raising + raising.T) / 2, (raising - raising.T) / 2j, np.diag(orders)]

    # Each column holds a real harmonic in the complex ones: m = 0, then cos mφ and sin mφ.
    to_real = np.zeros((len(orders), len(orders)), complex)
    to_real[degree, 0] = 1
    for m in range(1, degree + 1):
        pair = [degree + m, degree - m]
        to_real[pair, 2 * m - 1] = np.array([(-1) ** m, 1]) / 2**0.5
        to_real[pair, 2 * m] = np.array([(-1) ** m, -1]) / (2**0.5 * 1j)
    return adjoint(to_real) @ np.array(in_complex) @ to_real


@cache
def total_momentum_projector(degree: int, j: float) -> Array:
    """On j = l ± 1/2, within the functions (m, spin): (2(2l + 1), 2(2l + 1))."""
    coupling = sum(map(np.kron, angular_momentum(degree), PAULI))  # L·σ
    identity = np.eye(2 * (2 * degree + 1))
    upper = ((degree + 1) * identity + coupling) / (2 * degree + 1)
    return upper if j > degree else identity - upper

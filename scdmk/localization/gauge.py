"""From selected columns to the gauge U(k)."""

from dataclasses import dataclass

import numpy as np

from scdmk.core.arrays import Array, adjoint
from scdmk.core.kmesh import describe_k
from scdmk.errors import LocalizationError
from scdmk.localization.selection import Columns
from scdmk.localization.weights import weighted
from scdmk.states.bloch import BlochStates

_SINGULAR = 1e20  # A_k is then good to six digits at best
_SINGULAR_SHELLS = 1e7  # where symmetry makes a projection vanish, a DFT run leaves 1e-4 of it


@dataclass(frozen=True, eq=False)
class Gauge:
    columns: Columns
    amplitudes: Array
    """A_k[b, n] = f(ε_bk) conj ψ_bk(c_n), (N, n_b, n). Gives the SCDM, not orthogonal."""
    unitary: Array
    """U_k, (N, n_b, n), with orthonormal columns. Gives the orthogonal orbitals (Eq. 20)."""
    conditions: Array
    """(N,) condition numbers of the blocks A_k* A_k of P[Cᵍ, Cᵍ] (Eq. 19)."""

    @property
    def condition(self) -> float:
        return float(self.conditions.max())


def scdm_gauge(states: BlochStates, columns: Columns, values: Array | None = None) -> Gauge:
    """U_k is the polar factor of A_k, by SVD: forming A* A would square the condition number.

    `values` are the states at the points, if the caller has them.
    """
    if values is None:
        values = columns.values(states)
    amplitudes = weighted(values.conj(), states, columns.weights, np.arange(len(values)))
    left, singular, right = np.linalg.svd(amplitudes, full_matrices=False)
    conditions = (np.maximum(singular[:, 0], 1e-100) / np.maximum(singular[:, -1], 1e-150)) ** 2
    return Gauge(columns, amplitudes, left @ right, conditions)


def is_regular(gauge: Gauge) -> bool:
    """Whether A_k fixes U_k at every k. Weights grade the rows of A_k, which the SVD bears."""
    if gauge.columns.shells and gauge.columns.weights is None:
        return gauge.condition < _SINGULAR_SHELLS
    return gauge.condition < _SINGULAR * (1e10 if gauge.columns.weights else 1)


def require_regular(states: BlochStates, gauge: Gauge) -> None:
    if not is_regular(gauge):
        k = describe_k(states.kmesh.points[gauge.conditions.argmax()])
        cure = "raise mu or sigma, or use" if gauge.columns.weights else "use other bands, or"
        other = (
            "other orbitals, or the selection auto" if gauge.columns.shells else "another selection"
        )
        raise LocalizationError(
            f"the selected columns are linearly dependent at k = {k}; {cure} {other}"
        )


def subspace_hamiltonian(energies: Array, unitary: Array) -> Array:
    """U_k* ε_k U_k, (N, n, n)."""
    return adjoint(unitary) @ (energies[:, :, None] * unitary)


def band_error(energies: Array, unitary: Array, keep_below: float) -> float:
    """The largest error, on the mesh, of the energies below `keep_below`; hartree.

    Each is paired with the subspace's energy of the same rank. It is infinite if some k-point has
    more such states than there are orbitals.
    """
    count = unitary.shape[2]
    if (energies[:, count:] <= keep_below).any():
        return np.inf
    errors = np.linalg.eigvalsh(subspace_hamiltonian(energies, unitary)) - energies[:, :count]
    return float(abs(errors)[energies[:, :count] <= keep_below].max(initial=0))

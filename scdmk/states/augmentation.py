"""What ultrasoft and PAW states lack in their overlaps:

M_mn(k, b) += Σ_atoms exp(−ib·τ) Σ_ij ⟨ψ_mk|β_i⟩ Q_ij(b) ⟨β_j|ψ_n,k+b⟩
"""

from collections.abc import Mapping

import numpy as np

from scdmk.core.arrays import Array, adjoint, phase
from scdmk.core.harmonics import harmonics, sphere_rule, total_momentum_projector
from scdmk.core.lattice import Atoms, Lattice
from scdmk.states.atomic import AtomicFunctions, Pseudopotential, products, spherical_bessel


class Augmentation:
    def __init__(
        self, lattice: Lattice, atoms: Atoms, species: Mapping[str, Pseudopotential]
    ) -> None:
        self.lattice = lattice
        sites = zip(atoms.positions, atoms.symbols, strict=True)
        self._sites = [(place, species[name]) for place, name in sites if species[name].projectors]
        self._shells = [(place, beta) for place, kind in self._sites for beta in kind.projectors]
        self._functions = AtomicFunctions(lattice, self._shells)
        self._charges: dict[bytes, list[Array]] = {}

    @property
    def count(self) -> int:
        """Of the projectors. It is no attribute, since older pickles would lack it."""
        return sum(2 * beta.degree + 1 for _, beta in self._shells)

    def projections(self, waves: Array, coefficients: Array) -> Array:
        """⟨β|ψ⟩, (projector, component, band). `waves` are fractional k + G."""
        found = products(self._functions.bras(waves), coefficients)
        start, (_, components, bands) = 0, found.shape
        for _, beta in self._shells:
            block = found[start : start + 2 * beta.degree + 1].reshape(-1, bands)
            if beta.j and components == 2:
                block[:] = total_momentum_projector(beta.degree, beta.j) @ block
            start += 2 * beta.degree + 1
        return found

    def between(self, bras: Array, kets: Array, step: Array) -> Array:
        """The addition to M, from the projections at k and k + b; b is fractional."""
        flat, start = kets.reshape(len(kets), -1), 0
        moved = np.empty_like(flat)
        for charges in self._charges_at(step):
            rows = slice(start, start + len(charges))
            np.matmul(charges, flat[rows], out=moved[rows])
            start = rows.stop
        return adjoint(bras.reshape(-1, bras.shape[2])) @ moved.reshape(-1, kets.shape[2])

    def _charges_at(self, step: Array) -> list[Array]:
        """exp(−ib·τ) Q(b) for each atom."""
        if (key := step.tobytes()) not in self._charges:
            vector = step @ self.lattice.reciprocal.vectors
            kinds = {kind: _transformed(kind, vector) for kind in {kind for _, kind in self._sites}}
            self._charges[key] = [phase(-step @ place) * kinds[kind] for place, kind in self._sites]
        return self._charges[key]


def _transformed(kind: Pseudopotential, vector: Array) -> Array:
    """Q_ij(b) = ∫ Q_ij(r) exp(−ib·r) d³r, by the expansion of the wave in Legendre polynomials."""
    assert kind.charges is not None
    units, weights = sphere_rule()
    length = np.linalg.norm(vector)
    angular = np.vstack([harmonics(beta.degree, units) for beta in kind.projectors])
    owner = np.repeat(
        range(len(kind.projectors)), [2 * beta.degree + 1 for beta in kind.projectors]
    )
    legendre = np.polynomial.legendre.legvander(
        units @ vector / (length or 1), len(kind.charges) - 1
    )
    total = np.zeros((len(owner), len(owner)), complex)
    for degree, charges in enumerate(kind.charges):
        radial = charges @ spherical_bessel(degree, length * kind.projectors[0].radii)
        around = angular * (weights * legendre[:, degree]) @ angular.T
        total += (2 * degree + 1) * (-1j) ** degree * radial[owner[:, None], owner] * around
    return total

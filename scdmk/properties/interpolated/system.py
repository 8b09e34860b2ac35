"""A crystal as the models of its one or two spin channels, with the electrons that fill them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.kmesh import KMesh
from scdmk.core.lattice import Atoms, Lattice
from scdmk.core.linalg import eigvalsh
from scdmk.core.units import EV_PER_HARTREE
from scdmk.core.window import Window
from scdmk.properties.interpolated.symmetry import ModelSymmetry, find_symmetry
from scdmk.properties.interpolation import TightBinding
from scdmk.symmetry.orbitals import OrbitalBasis

_ABOVE_VALENCE_TOP = 0.02 / EV_PER_HARTREE  # a model's valence top may miss the run's by this


@dataclass(frozen=True, eq=False)
class SpinModel:
    model: TightBinding
    atoms: Atoms | None
    basis: OrbitalBasis | None
    labels: tuple[str, ...]
    """Empty if the orbitals have none."""
    spin: str | None
    spin_operator: Array | None = None
    """(N, 3, n, n) the Pauli matrices between spinor orbitals."""

    @cached_property
    def symmetry(self) -> ModelSymmetry:
        return find_symmetry(self.model, self.atoms, self.basis)

    @property
    def size(self) -> int:
        return len(self.model.centres)

    @property
    def names(self) -> list[str]:
        return list(self.labels) or [f"orbital {number}" for number in range(1, self.size + 1)]


@dataclass(frozen=True, eq=False)
class System:
    channels: Sequence[SpinModel]
    filling: int
    """Electrons in a filled band."""
    electrons: float | None
    """In all its bands. If unknown, `level` stands in for the count."""
    level: float | None
    window: Window
    """Where its bands are those of the run."""

    @property
    def lattice(self) -> Lattice:
        return self.channels[0].model.lattice

    @property
    def kmesh(self) -> KMesh:
        return self.channels[0].model.kmesh

    @cached_property
    def filled(self) -> list[int] | None:
        """The filled bands of each channel, if on the run's mesh none is partly filled."""
        spectra = [eigvalsh(channel.model.hamiltonian) for channel in self.channels]
        levels = [] if self.level is None else [self.level + 1e-9]
        if self.electrons is not None:
            states = self.electrons / self.filling
            if abs(states - round(states)) > 1e-6:
                return None
            pooled = np.sort(np.concatenate([[-np.inf], *map(np.ravel, spectra)]))
            levels = [pooled[round(states) * self.kmesh.size]]
        elif (
            self.level is not None
            and min(abs(one - self.level).min() for one in spectra) < _ABOVE_VALENCE_TOP
        ):
            levels.append(self.level + _ABOVE_VALENCE_TOP)
        for level in levels:
            counts = [np.unique((spectrum <= level).sum(1)) for spectrum in spectra]
            if all(len(count) == 1 for count in counts):
                return [int(count[0]) for count in counts]
        return None

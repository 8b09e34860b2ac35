"""A finished localization: the gauge, and what follows from it in k-space."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scdmk.analysis.band_distance import Distance, band_distance, estimated_error, symmetry_error
from scdmk.analysis.interpolation import TightBinding
from scdmk.analysis.neighbours import Neighbours, find_neighbours
from scdmk.analysis.overlaps import Overlaps
from scdmk.analysis.spread import Spread
from scdmk.analysis.topology import chern_numbers
from scdmk.analysis.window import REACH, Window, reference_energy
from scdmk.core.arrays import Array
from scdmk.localization.atomic_orbitals import labels_of
from scdmk.localization.gauge import Gauge, band_errors, subspace_hamiltonian
from scdmk.localization.notes import notes_on
from scdmk.localization.recipe import Recipe
from scdmk.states.bloch import BlochStates
from scdmk.states.found_symmetry import likely_operations


@dataclass(frozen=True, eq=False)
class Localization:
    states: BlochStates
    recipe: Recipe
    scdm: Gauge
    unitary: Array
    """(N, n_b, n): the SCDM gauge, or the minimum reached from it."""
    overlaps: Overlaps | None = None
    """None, like the spreads, for states that are not orthonormal."""
    scdm_spread: Spread | None = None
    spread: Spread | None = None
    iterations: int | None = None
    """Of the refinement and the minimiser, if either ran."""
    window: Window | None = None
    """The states that a refinement kept exactly."""
    scope_notes: tuple[str, ...] = ()
    approximate: Spread | None = None
    """From stand-in overlaps, if those were used."""

    @property
    def is_entangled(self) -> bool:
        return self.scdm.columns.weights is not None or self.unitary.shape[2] < self.states.n_bands

    @property
    def centres(self) -> Array:
        """(n, d); bohr. Without any overlaps, the selected points stand in for them."""
        points = self.scdm.columns.points @ self.states.lattice.vectors
        known = self.spread or self.approximate
        return points if known is None else known.centres

    @property
    def sites(self) -> Array:
        """Between which the hops are measured. For atomic orbitals their atoms, which keeps the
        choice of replicas symmetric; else the centres."""
        columns = self.scdm.columns
        return columns.points @ self.states.lattice.vectors if columns.shells else self.centres

    @cached_property
    def labels(self) -> tuple[str, ...]:
        shells = self.scdm.columns.shells
        return labels_of(self.states, shells) if shells else ()

    @cached_property
    def symmetry_error(self) -> float | None:
        """How far energies at equivalent k-points differ; hartree."""
        if self.tight_binding is None or (operations := likely_operations(self.states)) is None:
            return None
        return symmetry_error(self.tight_binding, operations, self.judged)

    @cached_property
    def neighbours(self) -> Neighbours:
        if self.overlaps is not None:
            return self.overlaps.neighbours
        return find_neighbours(self.states.lattice, self.states.kmesh)

    @cached_property
    def tight_binding(self) -> TightBinding | None:
        states = self.states
        if states.energies is None:
            return None
        hamiltonian = subspace_hamiltonian(states.energies, self.unitary)
        return TightBinding(states.lattice, states.kmesh, hamiltonian, self.sites)

    @cached_property
    def band_error(self) -> float | None:
        """On the mesh, for entangled bands; hartree. None if no state is to be kept."""
        energies, model = self.states.energies, self.tight_binding
        if not self.is_entangled or energies is None or model is None:
            return None
        if self.window is not None:
            levels = np.linalg.eigvalsh(model.hamiltonian)
            misses = abs(energies[:, :, None] - levels[:, None]).min(2)
            return float(misses[self.window.holds(energies)].max())
        kept = self.recipe.kept_energy(self.states)
        if not (energies <= kept).any():
            return None
        return float(band_errors(energies, self.unitary, kept).max())

    @cached_property
    def judged(self) -> Window:
        """Where the bands are meant to be right: all of an isolated group; else the window, the
        middle of Gaussian weights, or what a window would be."""
        weights, energies = self.scdm.columns.weights, self.states.energies
        if not self.is_entangled or energies is None:
            return Window()
        if self.window is not None:
            return self.window
        if weights is not None and weights.kind == "gaussian" and self.recipe.mu is not None:
            return Window(weights.mu - weights.sigma / 2, weights.mu + weights.sigma / 2)
        reference = reference_energy(self.states)
        if reference is None:
            return Window(high=self.recipe.kept_energy(self.states))
        return Window(high=max(reference, energies.min()) + REACH)

    @cached_property
    def estimated_error(self) -> float | None:
        """Of η between mesh points; hartree."""
        if self.tight_binding is None or self.states.energies is None:
            return None
        return estimated_error(self.tight_binding, self.states.energies, self.judged)

    def distance_from(self, kpoints: Array, spectrum: Array) -> Distance | None:
        """From the energies (K, band) of another run of the crystal."""
        assert self.tight_binding is not None
        used = self.states.bands[self.states.bands < spectrum.shape[1]]
        return band_distance(self.tight_binding.bands(kpoints), spectrum[:, used], self.judged)

    @cached_property
    def chern_numbers(self) -> dict[tuple[int, int], int]:
        return {} if self.is_entangled else chern_numbers(self.states)

    @cached_property
    def warnings(self) -> list[str]:
        return notes_on(self)

"""A finished localization: the gauge, and what follows from it in k-space."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scdmk.core.arrays import Array, adjoint
from scdmk.core.linalg import eigvalsh
from scdmk.core.window import ABOVE_REFERENCE, Window
from scdmk.overlaps.matrices import Overlaps, band_spins
from scdmk.overlaps.neighbours import Neighbours, find_neighbours
from scdmk.overlaps.spread import Spread
from scdmk.properties.band_distance import (
    band_errors,
    estimated_error,
    paired_states,
    symmetry_error,
)
from scdmk.properties.interpolation import TightBinding, subspace_hamiltonian
from scdmk.scdm.atomic.names import labels_of
from scdmk.scdm.gauge import Gauge
from scdmk.states.bands import reference_energy
from scdmk.states.bloch import BlochStates
from scdmk.symmetry.search import candidate_operations
from scdmk.wannierize.band_check import BandCheck, check_bands
from scdmk.wannierize.plan import Route

_WHOLE_BAND = 0.05  # a few states may fall on the other side of the Fermi level


@dataclass(frozen=True, eq=False, kw_only=True)
class Localization:
    states: BlochStates
    route: Route
    selection: str
    """The rule that was asked for."""
    scdm: Gauge
    unitary: Array
    """(N, n_b, n): the final gauge."""
    overlaps: Overlaps | None = None
    """None, like the spreads, for states that are not orthonormal."""
    scdm_spread: Spread | None = None
    spread: Spread | None = None
    iterations: int | None = None
    """Of the refinement and the minimiser, if either ran."""
    converged: bool | None = None
    """Whether the refinement and the minimiser met their criteria, if either ran."""
    stand_ins: int = 0
    """The number of k-points at which the bands lacked some combination of the orbitals."""
    window: Window | None = None
    """Where a refinement has the run's states exactly, on the mesh."""
    own: Array | None = None
    """(N, n_b) the states that it is meant to have, if not all those of the window."""
    keep_below: float | None = None
    """The states below it are those by which weights are judged; hartree."""
    band_run: tuple[Array, Array] | None = None
    """Further k-points (K, d) and the true energies there (K, band), to measure the error."""
    approximate: Spread | None = None
    """From overlaps without the augmentation, if those were used."""

    @property
    def is_entangled(self) -> bool:
        return self.route is not Route.ISOLATED

    @property
    def centres(self) -> Array:
        """(n, d); bohr. Without any overlaps, the selected points stand in for them."""
        points = self.scdm.columns.points @ self.states.lattice.vectors
        known = self.spread or self.approximate
        return points if known is None else known.centres

    @property
    def sites(self) -> Array:
        """Between which hoppings are measured. For atomic orbitals their atoms, which keeps the
        choice of periodic images symmetric; else the centres."""
        columns = self.scdm.columns
        return columns.points @ self.states.lattice.vectors if columns.shells else self.centres

    @cached_property
    def labels(self) -> tuple[str, ...]:
        shells = self.scdm.columns.shells
        return labels_of(self.states, shells) if shells else ()

    @cached_property
    def symmetry_error(self) -> float | None:
        """How far energies at equivalent k-points differ; hartree."""
        if self.tight_binding is None or (operations := candidate_operations(self.states)) is None:
            return None
        return symmetry_error(self.tight_binding, operations, self.error_window)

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

    @property
    def spin_operator(self) -> Array:
        """(N, 3, n, n) the Pauli matrices between spinor orbitals."""
        unitary = self.unitary[:, None]
        return adjoint(unitary) @ band_spins(self.states) @ unitary

    @cached_property
    def band_error(self) -> float | None:
        """On the mesh, for entangled bands; hartree. None if no state is to be kept."""
        energies, model = self.states.energies, self.tight_binding
        if not self.is_entangled or energies is None or model is None:
            return None
        if self.window is not None:
            levels = eigvalsh(model.hamiltonian)
            misses = abs(energies[:, :, None] - levels[:, None]).min(2)
            meant = self.window.holds(energies) if self.own is None else self.own
            return float(misses[meant].max(initial=0))
        if self.keep_below is None or not (energies <= self.keep_below).any():
            return None
        return float(band_errors(energies, self.unitary, self.keep_below).max())

    @cached_property
    def bands_outside(self) -> int | None:
        """The filled bands of the run that the model leaves out; None if some are partly filled."""
        states, model = self.states, self.tight_binding
        level = states.fermi_energy
        if model is None or states.spectrum is None or level is None:
            return None
        if states.occupied:  # the model's valence top need not be exact
            level = (level + states.spectrum[:, states.occupied :].min(initial=level + 1)) / 2
        missing = (
            (states.spectrum <= level).sum() - (eigvalsh(model.hamiltonian) <= level).sum()
        ) / states.kmesh.size
        return round(missing) if abs(missing - round(missing)) < _WHOLE_BAND else None

    @cached_property
    def error_window(self) -> Window:
        """The energies that the errors concern: all of an isolated group; else the window, the
        middle of given Gaussian weights, or what the default window would be."""
        weights, energies = self.scdm.columns.weights, self.states.energies
        if not self.is_entangled or energies is None:
            return Window()
        if self.window is not None:
            return self.window
        if weights is not None and weights.kind == "gaussian" and self.route is Route.GIVEN_WEIGHTS:
            return Window(weights.mu - weights.sigma / 2, weights.mu + weights.sigma / 2)
        reference = reference_energy(self.states)
        if reference is None:
            return Window(high=np.inf if self.keep_below is None else self.keep_below)
        return Window(high=max(reference, energies.min()) + ABOVE_REFERENCE)

    @cached_property
    def estimated_error(self) -> float | None:
        """Of η between mesh points; hartree."""
        if self.tight_binding is None or self.states.energies is None:
            return None
        energies = self.states.energies
        if self.own is not None:
            energies = paired_states(
                eigvalsh(self.tight_binding.hamiltonian), energies, self.error_window
            )
        return estimated_error(self.tight_binding, energies, self.error_window)

    @property
    def true_bands(self) -> tuple[Array, Array] | None:
        """The band run; or else the run's own k-points of no weight."""
        own = self.states.off_mesh if self.states.origin.whole_run else None
        return self.band_run or own

    @cached_property
    def band_check(self) -> BandCheck | None:
        if self.true_bands is None:
            return None
        model, has_foreign_states = self.tight_binding, self.own is not None
        return check_bands(
            self.states, model, self.error_window, *self.true_bands, has_foreign_states
        )

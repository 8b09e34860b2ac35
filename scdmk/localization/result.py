"""A finished localization: the gauge, and what follows from it in k-space."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scdmk.analysis.interpolation import TightBinding
from scdmk.analysis.neighbours import Neighbours, find_neighbours
from scdmk.analysis.overlaps import Overlaps, compute_overlaps
from scdmk.analysis.spread import Spread, spread
from scdmk.core.arrays import Array
from scdmk.localization.gauge import Gauge, band_error, subspace_hamiltonian
from scdmk.localization.minimization import minimize_spread
from scdmk.localization.recipe import Recipe, find_gauge
from scdmk.states.bloch import BlochStates

POOR_CONDITION = 1e3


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
    """Of the minimiser, if it ran."""

    @property
    def centres(self) -> Array:
        """(n, d); bohr. Without overlaps, the selected points stand in for them."""
        points = self.scdm.columns.points @ self.states.lattice.vectors
        return points if self.spread is None else self.spread.centres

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
        return TightBinding(states.lattice, states.kmesh, hamiltonian, self.centres)

    @property
    def band_error(self) -> float | None:
        """For entangled bands; hartree."""
        if self.scdm.columns.weights is None or self.states.energies is None:
            return None
        return band_error(self.states.energies, self.unitary, self.recipe.kept_energy(self.states))

    @property
    def warnings(self) -> list[str]:
        if self.scdm.columns.weights is None and self.scdm.condition > POOR_CONDITION:
            return [
                f"the selection is poorly conditioned ({self.scdm.condition:.1e}), so the orbitals "
                "may have long tails; try the selection volume, or another group of bands"
            ]
        if self.band_error == np.inf:
            return ["some k-points have more states below keep_below than there are orbitals"]
        return []


def localize_states(
    states: BlochStates,
    recipe: Recipe,
    overlaps: Overlaps | None = None,
    minimize: bool = False,
    scdm: Gauge | None = None,
) -> Localization:
    """The whole method. `scdm` is the gauge of this recipe, if the caller has it already."""
    recipe.check(states)
    if overlaps is None and (states.orthonormal or minimize):
        overlaps = compute_overlaps(states)
    scdm = scdm or find_gauge(states, recipe, overlaps)
    if overlaps is None:
        return Localization(states, recipe, scdm, scdm.unitary)
    start = spread(overlaps.rotated(scdm.unitary), scdm.columns.points @ states.lattice.vectors)
    if not minimize:
        return Localization(states, recipe, scdm, scdm.unitary, overlaps, start, start)
    end = minimize_spread(states, overlaps, scdm, start)
    return Localization(
        states, recipe, scdm, end.unitary, overlaps, start, end.spread, end.iterations
    )

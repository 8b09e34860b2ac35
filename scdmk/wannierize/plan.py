"""What a localization will do: its bands, orbitals, windows and steps."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from pathlib import Path

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.tuning import (
    BELL_WIDTHS,
    BRISK,
    BRISK_SPACING,
    BROAD_SIGMA,
    CAREFUL,
    LARGE_CELL,
    LEAST_BRISK,
    Pace,
)
from scdmk.core.units import EV_PER_HARTREE
from scdmk.core.window import ABOVE_REFERENCE, Window
from scdmk.io.wannier90.mmn import read_overlaps
from scdmk.optimize.manifold import Roles
from scdmk.overlaps.matrices import Overlaps, best_overlaps
from scdmk.overlaps.spread import Spread
from scdmk.projections.character import leading
from scdmk.projections.shells import Shell
from scdmk.scdm.gauge import Gauge
from scdmk.scdm.selection import PROJECTIONS
from scdmk.scdm.weights import Weights
from scdmk.states.bloch import BlochStates
from scdmk.symmetry.gauge import GaugeSymmetry
from scdmk.symmetry.operations import Operations
from scdmk.symmetry.orbitals import OrbitalAction
from scdmk.wannierize.request import Request


class Route(Enum):
    """How the subspace of the orbitals is found. Each works with points or atomic orbitals."""

    ISOLATED = "isolated"
    """It is that of the bands: the paper's case."""
    GIVEN_WEIGHTS = "given weights"
    SEARCHED_WEIGHTS = "searched weights"
    REFINEMENT = "refinement"


class Step(Enum):
    SELECT = "select"
    """The columns, and their gauge. It is always the first."""
    SYMMETRIZE = "symmetrize"
    REFINE = "refine"
    MINIMIZE = "minimize"
    MINIMIZE_ON_ATOMS = "minimize on atoms"


class OverlapKind(Enum):
    EXACT = "exact"
    """Computed from the states, or read from the DFT program's file."""
    UNAUGMENTED = "without augmentation"
    NONE = "none"


@dataclass(frozen=True, eq=False)
class Windows:
    """Those of a refinement."""

    target: Window
    """Where the bands are to be right."""
    frozen: Window
    """The states that the subspace must hold: those of the target, and of a margin above it."""
    exact: Window
    """The part of the target in which the model then has every state of the run."""
    roles: Roles
    own: Array | None = None
    """(N, n_b) the states that named orbitals are meant to hold, if the window has others too."""


@dataclass(frozen=True, eq=False)
class Named:
    """The orbitals that the user named, in the bands in use."""

    values: Array
    """(N, n_b, n) the plain projections."""
    shares: Array
    """(N, n_b) each state's weight on them, once they are orthonormal within all bands on offer."""
    found: Array
    """(n,) how much of each orbital lies in those bands."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Work:
    """A gauge on its way through the steps of a plan."""

    scdm: Gauge
    unitary: Array
    """(N, n_b, n)"""
    overlaps: Overlaps | None
    """Of the plan's `OverlapKind`. Without any, there are no spreads."""
    rotated: Overlaps | None = None
    """Those of the orbitals."""
    first_spread: Spread | None = None
    spread: Spread | None = None
    symmetry: GaugeSymmetry | None = None
    steps_taken: int = 1
    iterations: int | None = None
    """Of the refinement and the minimiser, if either ran; as is `converged`."""
    converged: bool | None = None
    stand_ins: int = 0
    """The number of k-points at which the bands lacked some combination of the orbitals."""


@dataclass(frozen=True, eq=False)
class Mirror:
    """The plan of the other spin, and an operation that takes its states and orbitals to ours."""

    plan: "Plan"
    operation: Operations
    action: OrbitalAction


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """The fields say what the orbitals are to be, and the rest follows. Energies are in hartree."""

    request: Request
    states: BlochStates
    """With the bands in use."""
    num_wann: int
    windows: Windows | None = None
    shells: Sequence[Shell] = ()
    """For the rule `atomic`."""
    projections: Array | None = None
    """(N, n_b, n) on those shells, if the plan needed them. Those of named orbitals may be cut
    down to their part near the Fermi level."""
    named: Named | None = None
    symmetry: GaugeSymmetry | None = None
    """If the plan had to find it."""
    trial: Work | None = None
    """The refinement that showed the crystal to be a semimetal. The steps carry on from it."""
    mirror: Mirror | None = None
    """If the gauge is the image of the other spin's, which then takes the steps for both."""
    band_run: tuple[Array, Array] | None = None
    """Further k-points (K, d) and the true energies there (K, band), to measure the error."""
    source: Path | None = None
    """As the user gave it."""
    notes: tuple[str, ...] = ()

    @property
    def selection(self) -> str:
        """The rule that was asked for."""
        if not self.states.origin.has_wavefunctions:
            return PROJECTIONS
        return "atomic" if self.request.orbitals else self.request.selection

    @property
    def refinement(self) -> Windows:
        """The windows, where they are known to be there."""
        assert self.windows is not None
        return self.windows

    @property
    def taken(self) -> tuple[Array, float] | None:
        """For named orbitals: the bands with states that they are to hold, and the mean weight of
        those states on them."""
        if self.named is None:
            return None
        shares, windows = self.named.shares, self.windows
        if self.route is not Route.REFINEMENT or windows is None:
            meant = leading(shares, self.num_wann)
        else:
            meant = (
                windows.target.holds(self.states.energies) if windows.own is None else windows.own
            )
        return self.states.bands[meant.any(0)], float(shares[meant].mean())

    @property
    def route(self) -> Route:
        is_entangled = self.num_wann < self.states.n_bands
        if is_entangled and self.windows is not None:
            return Route.REFINEMENT
        if self.request.given_weights is not None:
            return Route.GIVEN_WEIGHTS
        return Route.SEARCHED_WEIGHTS if is_entangled else Route.ISOLATED

    @property
    def pace(self) -> Pace:
        """Of the refinement. Named orbitals are wanted for themselves, and so stay compact."""
        has_tight_shell = any(shell.degree >= 2 and not shell.semicore for shell in self.shells)
        if not has_tight_shell or self.selection != "auto" or self.num_wann < LEAST_BRISK:
            return CAREFUL
        mesh = self.states.kmesh
        spacings = 2 * np.pi / self.states.lattice.heights / mesh.shape
        return BRISK if (spacings[self.states.periodic] < BRISK_SPACING).all() else CAREFUL

    @property
    def steps(self) -> list[Step]:
        steps, refines = [Step.SELECT], self.route is Route.REFINEMENT
        if self.shells:
            steps.append(Step.SYMMETRIZE)
        if refines:
            steps.append(Step.REFINE)
        # With no bands to spare, all that is left of a refinement is the minimisation.
        if self.request.minimize or (self.windows is not None and not refines):
            is_as_wannier90 = self.selection == PROJECTIONS and not refines
            is_held = self.shells and not is_as_wannier90
            steps.append(Step.MINIMIZE_ON_ATOMS if is_held else Step.MINIMIZE)
        return steps

    @property
    def rule(self) -> str:
        """Which selects the columns."""
        if self.selection == PROJECTIONS:
            return PROJECTIONS
        if self.shells:
            return "atomic"
        if self.request.selection == "auto" and self.route is Route.REFINEMENT:
            # The refinement soon forgets what a finer choice would gain.
            return "sampled" if self.num_wann >= LARGE_CELL else "volume"
        return self.request.selection

    @property
    def overlaps(self) -> OverlapKind:
        request, states = self.request, self.states
        if request.overlaps is not None or states.orthonormal:
            return OverlapKind.EXACT
        if self.windows is not None or request.minimize or states.origin.never_augmented:
            return OverlapKind.UNAUGMENTED
        return OverlapKind.NONE

    @cached_property
    def given_overlaps(self) -> Overlaps | None:
        """Those of the file that the request names, or that the states came from."""
        path = self.request.overlaps
        if path is None and self.selection == PROJECTIONS:
            return best_overlaps(self.states)
        return None if path is None else read_overlaps(path, self.states)

    @property
    def weights(self) -> tuple[Weights, ...]:
        """The given ones; or the broad ones among which the start of a refinement is chosen: a
        step, or bells if bands lie below its window."""
        if (given := self.request.given_weights) is not None:
            return (given,)
        if self.route is not Route.REFINEMENT or self.selection == PROJECTIONS:
            return ()
        windows, energies = self.refinement, self.states.energies
        if np.isfinite(windows.target.low):
            meant = windows.roles.frozen if windows.own is None else windows.own
            middle = float(energies[meant].mean())
            return tuple(
                Weights("gaussian", middle, width / EV_PER_HARTREE) for width in BELL_WIDTHS
            )
        top = min(windows.target.high, energies.max())
        return (Weights("erfc", top - ABOVE_REFERENCE, BROAD_SIGMA),)

    @property
    def keep_below(self) -> float:
        """For the two routes with weights. By default the Fermi level; without one, the bottom of
        band `num_wann`. If every band in use lies above it, their lowest eV, or as much as fits."""
        if self.request.keep_below is not None:
            return self.request.keep_below
        energies, fermi_energy = self.states.energies, self.states.fermi_energy
        if fermi_energy is None:
            return float(energies[:, self.num_wann - 1].min()) + 1e-8
        lowest = float(energies.min())
        if lowest > fermi_energy + 1e-8:
            ceiling = energies[:, self.num_wann :].min(initial=np.inf) - 1e-8
            return min(lowest + ABOVE_REFERENCE / 2, ceiling)
        return fermi_energy + 1e-8

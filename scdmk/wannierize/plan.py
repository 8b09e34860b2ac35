"""A localization with nothing left to decide."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

from scdmk.core.arrays import Array
from scdmk.core.window import Window
from scdmk.optimize.manifold import Roles
from scdmk.scdm.atomic.shells import Shell
from scdmk.scdm.weights import Weights
from scdmk.states.bloch import BlochStates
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


@dataclass(frozen=True)
class Windows:
    """Those of a refinement."""

    target: Window
    """Where the bands are to be right."""
    frozen: Window
    """The states that the subspace must hold: those of the target, and of a margin above it."""
    exact: Window
    """The part of the target in which the model then has every state of the run."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """Energies are in hartree."""

    request: Request
    states: BlochStates
    """With the bands in use."""
    num_wann: int
    route: Route
    steps: tuple[Step, ...]
    rule: str
    """Which selects the columns."""
    shells: Sequence[Shell]
    """For the rule `atomic`."""
    projections: Array | None
    """(N, n_b, n) on those shells, if the plan needed them."""
    weights: tuple[Weights, ...]
    """The given ones; or those among which the start of a refinement is chosen."""
    keep_below: float | None
    """For the two routes with weights."""
    windows: Windows | None
    roles: Roles | None
    """Given with the windows."""
    own: Array | None
    """(N, n_b) the states that named orbitals are meant to hold, if the window has others too."""
    overlaps: OverlapKind
    notes: tuple[str, ...]

    @property
    def selection(self) -> str:
        """The rule that was asked for."""
        return "atomic" if self.request.orbitals else self.request.selection

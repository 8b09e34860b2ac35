"""Evidence that the gap above the filled bands closes between the points of the mesh."""

import numpy as np

from scdmk.core.units import EV_PER_HARTREE
from scdmk.overlaps.topology import abrupt_change
from scdmk.properties.interpolated.edges import least_value, lowest_few
from scdmk.states.bloch import BlochStates
from scdmk.states.isolation import TOUCHING, band_gap
from scdmk.wannierize.result import Localization

_SMALL_GAP = 0.25 / EV_PER_HARTREE
_CLOSED = 0.005 / EV_PER_HARTREE
_TRUSTED_ERROR = 0.05 / EV_PER_HARTREE
_TYPICAL_POINTS = 12


def may_be_semimetal(states: BlochStates) -> bool:
    """A quick test of an insulator's filled bands. It passes if the bands are steep enough to close
    the gap within a mesh step, and something else hints that they do."""
    filled, spectrum = states.occupied, states.spectrum
    if states.bands_named or not states.origin.whole_run or not filled or spectrum is None:
        return False
    if spectrum.shape[1] <= filled + states.components:
        return False
    if overlap_at_listed_points(states):
        return True
    mesh = states.kmesh
    steps = np.eye(len(mesh.shape), dtype=int)[mesh.periodic]
    steps = np.vstack([steps, -steps])
    edges = spectrum[:, filled - 1 : filled + 1]
    neighbours, _ = mesh.hop(np.arange(mesh.size), steps)
    reach = abs(edges[neighbours] - edges[:, None]).max(1, initial=0)
    if (edges + reach)[:, 0].max() < (edges - reach)[:, 1].min():
        return False
    if states.origin.smeared or band_gap(states) < _SMALL_GAP:
        return True
    typical = np.random.default_rng(0).permutation(mesh.size)[:_TYPICAL_POINTS]
    ks = np.concatenate([lowest_few(edges[:, 1] - edges[:, 0]), typical])
    return abrupt_change(states.overlaps(ks, steps)) is not None


def overlap_at_listed_points(states: BlochStates) -> str | None:
    """At the run's k-points of no weight."""
    filled = states.occupied
    if states.off_mesh is None or states.spectrum is None or filled is None:
        return None
    energies = np.vstack([states.spectrum, states.off_mesh[1]])
    gap = energies[:, filled].min() - energies[:, filled - 1].max()
    return f"at the k-points of no weight {_closing(gap)}" if gap < TOUCHING else None


def interpolated_overlap(trial: Localization) -> str | None:
    """In the bands of a refinement, if those are good enough to tell."""
    states, model = trial.states, trial.tight_binding
    assert model is not None and states.occupied is not None and states.energies is not None
    top = states.occupied - 1 - int(states.bands[0])
    if not 0 <= top < len(trial.centres) - 1:
        return None
    edges = states.energies[:, top : top + 2]
    on_mesh = edges[:, 1].min() - edges[:, 0].max()
    if (trial.estimated_error or 0) > max(on_mesh / 2, _TRUSTED_ERROR):
        return None

    def least(signs: tuple[int, int]) -> float:
        starts = states.kmesh.points[lowest_few(edges @ signs)]
        return least_value(
            lambda ks: model.bands(ks)[:, top : top + 2] @ signs, starts, states.kmesh.shape
        )[0]

    gap = min(least((0, 1)) + least((-1, 0)), least((-1, 1)))
    return f"between its points {_closing(gap)}" if gap < _CLOSED else None


def _closing(gap: float) -> str:
    if gap > -_CLOSED:
        return "the filled and the empty bands touch"
    return f"the filled and the empty bands overlap by {-gap * EV_PER_HARTREE:.2g} eV"

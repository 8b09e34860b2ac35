"""How far interpolated bands are from true ones: η of Vitale et al., npj Comput. Mater. 6, 66."""

from dataclasses import dataclass

import numpy as np

from scdmk.analysis.interpolation import TightBinding
from scdmk.analysis.window import Window
from scdmk.core.arrays import Array
from scdmk.core.symmetry import Operations
from scdmk.core.units import EV_PER_HARTREE

_EDGE = 0.1 / EV_PER_HARTREE
_TRUSTED_REACH = 0.9
_PROBES = 6


@dataclass(frozen=True)
class Distance:
    """hartree"""

    mean: float
    """η = sqrt(Σ f Δε² / Σ f), where f is the geometric mean of the two weights."""
    largest: float
    """max f |Δε|"""


def band_distance(ours: Array, exact: Array, window: Window) -> Distance | None:
    """Energies (K, n) and (K, any) are paired by rank. None if no state is in the window."""
    if np.isfinite(window.low):
        ours = _aligned(ours, exact, window)
    count = min(ours.shape[1], exact.shape[1])
    ours, exact = ours[:, :count], exact[:, :count]
    weights = np.sqrt(window.weights(ours, _EDGE) * window.weights(exact, _EDGE))
    if weights.max() < 0.01:
        return None
    mean = np.sqrt((weights * (ours - exact) ** 2).sum() / weights.sum())
    return Distance(float(mean), float((weights * abs(ours - exact)).max()))


def _aligned(ours: Array, exact: Array, window: Window) -> Array:
    """Below a window the two may hold unlike numbers of states. Shift the ranks to fit best."""
    count, ranks = ours.shape[1], np.arange(exact.shape[1])
    weights = window.weights(exact, _EDGE)
    trials = [ours[:, np.clip(ranks - shift, 0, count - 1)] for shift in range(-count, len(ranks))]
    costs = [(weights * (trial - exact) ** 2).sum(1) for trial in trials]
    return np.array(trials)[np.argmin(costs, 0), np.arange(len(ours))]


def estimated_error(model: TightBinding, energies: Array, window: Window) -> float | None:
    """η on the mesh, once the longest hops are dropped. Those that the mesh misses are alike."""
    if not model.kmesh.periodic.any():
        return None
    shortened = model.kmesh.filtered(model.hamiltonian, model.reach <= _TRUSTED_REACH)
    distance = band_distance(np.linalg.eigvalsh(shortened), energies, window)
    return None if distance is None else distance.mean


def symmetry_error(model: TightBinding, operations: Operations, window: Window) -> float:
    """The largest difference of energies in the window between equivalent k-points, at a few."""
    probes = np.random.default_rng(0).random((_PROBES, model.lattice.dim)) * model.kmesh.periodic
    turns = operations.rotations * operations.signs[:, None, None]
    images = probes @ np.unique(turns, axis=0)
    images = images[~(images * ~model.kmesh.periodic).any((1, 2))]
    energies = model.bands(images.reshape(-1, probes.shape[1])).reshape(len(images), _PROBES, -1)
    return float((np.ptp(energies, axis=0) * window.weights(energies.mean(0), _EDGE)).max())

"""How far interpolated bands are from true ones: η of Vitale et al., npj Comput. Mater. 6, 66."""

from dataclasses import dataclass, replace

import numpy as np

from scdmk.core.arrays import Array, Shape
from scdmk.core.kmesh import KMesh
from scdmk.core.lattice import Lattice
from scdmk.core.linalg import eigvalsh
from scdmk.core.units import EV_PER_HARTREE
from scdmk.core.window import Window
from scdmk.interpolation.images import Images
from scdmk.interpolation.operator import Operator, subspace_hamiltonian
from scdmk.symmetry.operations import Operations

EDGE_WIDTH = 0.1 / EV_PER_HARTREE
"""Of the Fermi functions at the ends of a window, as Vitale et al. define η."""
# The estimate drops the outer tenth of the range that the mesh resolves, since those hoppings are
# about as large as the first ones that it misses. The study `survey` tests it.
_LONGEST_KEPT_HOPPING = 0.9
_UNEVEN = 1.5  # the reach of the mesh along one axis, over its least reach
_LARGE_ERROR = 4  # meV
_PROBES = 6  # seeded k-points at which the symmetry is measured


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
    weights = np.sqrt(window.weights(ours, EDGE_WIDTH) * window.weights(exact, EDGE_WIDTH))
    if weights.max() < 0.01:
        return None
    mean = np.sqrt((weights * (ours - exact) ** 2).sum() / weights.sum())
    return Distance(float(mean), float((weights * abs(ours - exact)).max()))


def _aligned(ours: Array, exact: Array, window: Window) -> Array:
    """Below a window the two may hold unlike numbers of states. Shift the ranks to fit best."""
    count, ranks = ours.shape[1], np.arange(exact.shape[1])
    weights = window.weights(exact, EDGE_WIDTH)
    trials = [ours[:, np.clip(ranks - shift, 0, count - 1)] for shift in range(-count, len(ranks))]
    costs = [(weights * (trial - exact) ** 2).sum(1) for trial in trials]
    return np.array(trials)[np.argmin(costs, 0), np.arange(len(ours))]


def paired_states(ours: Array, exact: Array, window: Window) -> Array:
    """Of the true energies (K, any), one for each of ours (K, n), so that they fit best in the
    window. For a model that is meant to have only some of the states there."""
    from scipy.optimize import linear_sum_assignment

    weights = window.weights(ours, EDGE_WIDTH)[:, :, None] + 1e-9
    costs = weights * (ours[:, :, None] - exact[:, None]) ** 2
    columns = np.array([linear_sum_assignment(cost)[1] for cost in costs])
    return np.sort(np.take_along_axis(exact, columns, 1), 1)


def estimated_error(
    images: Images, hamiltonian: Array, energies: Array, window: Window
) -> float | None:
    """η on the mesh, once the longest hoppings of H (N, n, n) are dropped; hartree."""
    if not images.kmesh.periodic.any():
        return None
    kept = outermost_at_one(_evened(images).hopping_lengths) <= _LONGEST_KEPT_HOPPING
    shortened = images.kmesh.filtered(hamiltonian, kept)
    distance = band_distance(eigvalsh(shortened), energies, window)
    return None if distance is None else distance.mean


def _evened(images: Images) -> Images:
    """An axis along which the mesh reaches much further is squeezed, so that the hoppings that it
    resolves there are kept. Not if an axis has one k-point, whose hoppings nothing resolves."""
    lattice, reaches = images.lattice, images.lattice.heights * images.kmesh.shape / 2
    is_long = images.kmesh.periodic & (reaches > _UNEVEN * images.reach)
    has_lone_point = images.periodic is not None and (images.periodic > images.kmesh.periodic).any()
    if has_lone_point or not is_long.any():
        return images
    squeezed = Lattice(lattice.vectors * np.where(is_long, images.reach / reaches, 1)[:, None])
    centres = lattice.fractional(images.centres) @ squeezed.vectors
    return replace(images, lattice=squeezed, centres=centres)


def outermost_at_one(lengths: Array) -> Array:
    """On an odd mesh, a chain's longest hopping falls short of the reach; and must still be cut."""
    return lengths / np.clip(lengths.max(), 1e-9, 1)


def mesh_for_one_mev(lattice: Lattice, mesh: KMesh, periodic: Array, error: float) -> Shape | None:
    """If the error, in hartree, is large. On Al, Cu and Si it falls about as the fourth power of
    the number of points to an axis."""
    in_mev = 1e3 * EV_PER_HARTREE * error
    if not _LARGE_ERROR < in_mev < np.inf:
        return None
    sizes = np.array(mesh.shape) * in_mev**0.25
    if (periodic & ~mesh.periodic).any():  # an axis with one point must catch up with the others
        wanted = min((sizes * lattice.heights)[periodic])
        sizes = np.maximum(mesh.shape, wanted / lattice.heights)
    return tuple(np.where(periodic, np.ceil(sizes), 1).astype(int).tolist())


def symmetry_error(
    hamiltonian: Operator, periodic: Array, operations: Operations, window: Window
) -> float:
    """The largest difference of energies in the window between equivalent k-points, at a few."""
    if not periodic.any():
        return 0.0
    turns = operations.rotations * operations.signs[:, None, None]
    images = _probes(periodic) @ np.unique(turns, axis=0)
    images = images[~(images * ~periodic).any((1, 2))]
    energies = hamiltonian.bands(np.vstack(images)).reshape(len(images), _PROBES, -1)
    return float((np.ptp(energies, axis=0) * window.weights(energies.mean(0), EDGE_WIDTH)).max())


def pair_splitting(hamiltonian: Operator, periodic: Array, window: Window) -> float:
    """The largest distance in the window from each odd band to the next, at a few k-points."""
    energies = hamiltonian.bands(_probes(periodic))
    lower, upper = energies[:, ::2], energies[:, 1::2]
    return float(((upper - lower) * window.weights(lower, EDGE_WIDTH)).max())


def _probes(periodic: Array) -> Array:
    return np.random.default_rng(0).random((_PROBES, len(periodic))) * periodic


def band_errors(energies: Array, unitary: Array, keep_below: float) -> Array:
    """At each k, the largest error of the energies below `keep_below`; hartree.

    Each is paired with the subspace's energy of the same rank. It is infinite where there are more
    such states than orbitals.
    """
    count, kept = unitary.shape[2], energies <= keep_below
    errors = eigvalsh(subspace_hamiltonian(energies, unitary)) - energies[:, :count]
    largest = (abs(errors) * kept[:, :count]).max(1)
    return np.where(kept[:, count:].any(1), np.inf, largest)

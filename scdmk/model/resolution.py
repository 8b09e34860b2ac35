"""Whether a grid resolves the states, by their weight in its highest plane waves."""

import math

import numpy as np

from scdmk.core.arrays import Array, Shape, abs2, times
from scdmk.errors import ConvergenceError
from scdmk.model.eigensolver import lowest_states
from scdmk.model.hamiltonian import Hamiltonian
from scdmk.model.potential import Model, potential
from scdmk.states.bloch import BlochStates, plane_wave

_HIGHEST = 0.75  # of the largest wavenumber along an axis
_MOST_WEIGHT = 1e-3  # the gap is then good to about a part in 500
_MOST_POINTS = 2**18
_GROWTH = 1.3
_SAMPLES = 3


def _highest_weight(coefficients: Array, k: Array, grid: Shape) -> float:
    """The largest among states (n, M). An axis with one point is no part of the problem."""
    turns = np.ix_(
        *(
            abs((np.arange(size) + ki + size / 2) % size - size / 2) / size
            for ki, size in zip(k, grid, strict=True)
        )
    )
    high = sum((2 * axis) ** 2 * (axis.size > 1) for axis in turns) + np.zeros(grid) >= _HIGHEST**2
    return float(abs2(coefficients)[:, high.ravel()].sum(1).max())


def _misses_a_well(model: Model, grid: Shape) -> bool:
    """A well may fall between the points, and then no state shows it."""
    step = (np.linalg.norm(model.lattice.vectors, axis=1) / grid).max()
    return any(step > 2 * well.sigma for well in model.wells)


def coarseness(model: Model, states: BlochStates) -> str | None:
    """A warning that names a grid which would do, if this one does not."""
    grid, weight = states.grid, 0.0
    for k in np.unique(np.linspace(0, states.kmesh.size // 2, _SAMPLES).astype(int)):
        point = states.kmesh.points[k]
        periodic = (states.on_cell(np.array([k]))[0] * plane_wave(-point, grid)).reshape(-1, *grid)
        coefficients = np.fft.fftn(periodic, axes=range(1, 1 + len(grid)), norm="ortho")
        weight = max(weight, _highest_weight(coefficients.reshape(len(periodic), -1), point, grid))
    if weight <= _MOST_WEIGHT and not _misses_a_well(model, grid):
        return None
    cause = "a well can fall between its points"
    if weight > _MOST_WEIGHT:
        cause = f"{100 * weight:.2g} % of a state lies in its highest plane waves"
    return f"the grid is too coarse ({cause}); {_cure(model, grid, int(states.bands.max()) + 1)}"


def _cure(model: Model, grid: Shape, bands: int) -> str:
    """By solving one k-point on finer grids, for one more band: that which sets the gap."""
    if isinstance(model.potential, np.ndarray):
        return f"give the potential on a finer one, such as {times(2 * size for size in grid)}"
    k = np.full(len(grid), 0.25)
    while (
        math.prod(grid := tuple(2 * math.ceil(_GROWTH * size / 2) for size in grid)) <= _MOST_POINTS
    ):
        if _misses_a_well(model, grid) or math.prod(grid) <= bands:
            continue
        try:
            _, vectors = lowest_states(
                Hamiltonian(model.lattice, potential(model, grid)),
                k[None],
                np.full(bands + 1, 1e-3),
            )
        except ConvergenceError:
            break
        if _highest_weight(vectors[0], k, grid) < _MOST_WEIGHT / 3:
            return f"a grid of {times(grid)} would do"
    return f"try one of {times(grid)} or more"

"""Orbitals on boxes around their centres, for pictures."""

import numpy as np

from scdmk.core.arrays import Array, Shape, phase
from scdmk.states.bloch import BlochStates


def on_window(states: BlochStates, gauge: Array, starts: Array, shape: Shape) -> Array:
    """Orbital n on the box of grid points from starts[n] on: (n, components, *shape).

    A direct sum over k, whose memory is that of the boxes however large the mesh.
    """
    result = np.zeros((len(starts), states.components, *shape), complex)
    for k, point in enumerate(states.kmesh.points):
        rotated = gauge[k].T @ states.on_cell(np.array([k]))[0] / states.kmesh.size
        for box, values, start in zip(result, rotated, starts, strict=True):
            values = values.reshape(states.components, *states.grid)
            for axis, size in enumerate(states.grid):
                cell, index = np.divmod(start[axis] + np.arange(shape[axis]), size)
                twist = phase(point[axis] * cell).reshape(-1, *[1] * (len(shape) - 1 - axis))
                values = values.take(index, axis + 1) * twist
            box += values
    return result

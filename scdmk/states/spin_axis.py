"""Spinors whose two components are taken along another axis."""

from dataclasses import dataclass, fields

import numpy as np

from scdmk.core.arrays import Array
from scdmk.states.bloch import BlochStates


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Turned(BlochStates):
    original: BlochStates
    matrix: Array

    def on_cell(self, ks: Array) -> Array:
        values = self.original.on_cell(ks)
        return (self.matrix @ values.reshape(*values.shape[:2], 2, -1)).reshape(values.shape)

    def snap(self, points: Array) -> Array:
        return self.original.snap(points)

    def at(self, points: Array, spins: Array) -> Array:
        both = self.original.at(points.repeat(2, 0), np.tile([0, 1], len(points)))
        return (both.reshape(*both.shape[:2], -1, 2) * self.matrix[spins]).sum(3)


def with_spin_along(states: BlochStates, axis: Array) -> BlochStates:
    """`axis` is a Cartesian unit vector. Component 0 is then along it, and 1 against it."""
    half, around = np.arccos(axis[2]) / 2, np.exp(-1j * np.arctan2(axis[1], axis[0]))
    matrix = np.array(
        [[np.cos(half), np.sin(half) * around], [np.sin(half), -np.cos(half) * around]]
    )
    shared = {entry.name: getattr(states, entry.name) for entry in fields(BlochStates)}
    return _Turned(original=states, matrix=matrix, **shared)

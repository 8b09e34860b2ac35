"""L-BFGS on a manifold of gauges. Minimisation and refinement both descend by it."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from scdmk.core.arrays import Array

_MEMORY = 12
_LONGEST_STEP = 0.5  # radians


@dataclass(frozen=True, eq=False)
class Position:
    unitary: Array
    value: float
    gradient: Array
    about: Any = None
    """What the landscape wants to remember of it."""


class Landscape(Protocol):
    def moved(self, start: Position, step: Array) -> Position:
        """Where a step leads. Steps and gradients of all positions lie in one vector space."""

    def preconditioner(self, at: Position, iteration: int) -> Callable[[Array], Array]:
        """A guess of the inverse Hessian, up to a factor."""


def descend(
    landscape: Landscape,
    at: Position,
    enough: Callable[[float], float],
    most: int,
    on_step: Callable[[], None] | None = None,
) -> tuple[Position, int]:
    """Until a step promises less than enough(value). Returns the steps taken too."""
    history: deque[tuple[Array, Array, float]] = deque(maxlen=_MEMORY)
    for iteration in range(most):
        guess = landscape.preconditioner(at, iteration)
        direction = -_inverse_hessian_times(at.gradient, history, guess)
        slope = _dot(at.gradient, direction)
        if abs(slope) <= enough(at.value):
            return at, iteration
        length = min(1.0, _LONGEST_STEP / abs(direction).max())
        for _ in range(20):
            trial = landscape.moved(at, length * direction)
            if trial.value < at.value + 1e-4 * length * slope:
                break
            length /= 3
        else:
            if not history:  # not even the gradient leads down: a minimum on a kink
                return at, iteration
            history.clear()
            continue
        step, change = length * direction, trial.gradient - at.gradient
        if (curvature := _dot(step, change)) > 0:
            history.append((step, change, curvature))
        at = trial
        if on_step:
            on_step()
    return at, most


def _dot(first: Array, second: Array) -> float:
    return float(np.vdot(first, second).real)


def _inverse_hessian_times(
    gradient: Array, history: deque[tuple[Array, Array, float]], guess: Callable[[Array], Array]
) -> Array:
    """The two-loop recursion."""
    vector, factors = gradient.copy(), []
    for step, change, curvature in reversed(history):
        factors.append(_dot(step, vector) / curvature)
        vector -= factors[-1] * change
    vector = guess(vector)
    if history:
        _, change, curvature = history[-1]
        vector *= curvature / _dot(change, guess(change))
    for (step, change, curvature), factor in zip(history, reversed(factors), strict=True):
        vector += (factor - _dot(change, vector) / curvature) * step
    return vector

"""Columns that maximise Σ_k log det A_k* A_k, the log-volume of P[Cᵍ, Cᵍ].

Values are (K, n_b, C): the states at K k-points and C candidate columns.
"""

from collections.abc import Callable

import numpy as np

from scdmk.core.arrays import Array, abs2, adjoint
from scdmk.scdm.pivoting import (
    CANCELLATION,
    TIE,
    column_norms2,
    complement,
    first_best,
    residual_norms2,
)

_NOISE = 1e-30  # of a squared residual, relative to the largest norm


def _scores(residuals: Array) -> Array:
    """The mean over k of log ‖r_k‖²: what a column would add to the log-volume."""
    return np.log(np.maximum(residuals, _NOISE * residuals.max() + 1e-300)).mean(0)


def greedy(values: Array, count: int) -> list[int]:
    """Take `count` columns, each time the one that adds most."""
    residuals = column_norms2(values)
    trusted = CANCELLATION * residuals.max(1)
    taken: list[int] = []
    while len(taken) < count:
        if taken:
            newest = np.linalg.qr(values[:, :, taken])[0][:, None, :, -1]
            residuals -= abs2(newest.conj() @ values)[:, 0]
        if (residuals.max(1) < trusted).any():
            residuals = residual_norms2(values, values[:, :, taken])
            trusted = CANCELLATION * residuals.max(1)
        scores = _scores(residuals)
        scores[taken] = -np.inf
        taken.append(first_best(scores, TIE))
    return taken


def _least_volumes(residuals: Array, others: Array) -> Array:
    """The least over k of the log-volume with each column."""
    volumes = np.linalg.slogdet(adjoint(others) @ others)[1][:, None]
    return (np.log(np.maximum(residuals, 1e-300)) + np.maximum(volumes, -700)).min(0)


def _without_one(values: Array, taken: list[int]) -> Callable[[int], Array]:
    """For a place: the squared residuals (K, C) beside the columns in all other places."""
    count = len(taken)
    basis, triangle = np.linalg.qr(values[:, :, taken], mode="complete")
    outside = column_norms2(adjoint(basis[:, :, count:]) @ values)

    def residuals(place: int) -> Array:
        freed = basis[:, :, :count] @ complement(np.delete(triangle[:, :count], place, 2))
        return outside + abs2(adjoint(freed) @ values)[:, 0]

    return residuals


def swap(values: Array, taken: list[int], cautious: bool = False) -> tuple[list[int], Array]:
    """Replace one column at a time by the best given the others, until none improves.

    If `cautious`, the worst k-point counts, and not the mean.
    Also returns the scores (len(taken), C) of every candidate for each place.
    """
    taken, scores = list(taken), np.empty((len(taken), values.shape[2]))
    place = unchanged = 0
    seen, beside_others = {tuple(taken)}, _without_one(values, taken)
    while unchanged < len(taken):
        others = taken[:place] + taken[place + 1 :]
        residuals = beside_others(place)
        scores[place] = (
            _least_volumes(residuals, values[:, :, others]) if cautious else _scores(residuals)
        )
        best = first_best(scores[place], TIE)
        trial = (*taken[:place], best, *taken[place + 1 :])
        # With singular blocks the scores are noise, and swaps could go round in a circle.
        if scores[place, best] > scores[place, taken[place]] + TIE and trial not in seen:
            taken[place], unchanged = best, 0
            seen.add(trial)
            beside_others = _without_one(values, taken)
        place, unchanged = (place + 1) % len(taken), unchanged + 1
    return taken, scores


def leaders(scores: Array, count: int) -> Array:
    """The columns among the best `count` of any row. Ties are kept whole."""
    count = min(count, scores.shape[1])
    cut = np.partition(scores, -count, axis=1)[:, -count, None]
    return np.flatnonzero((scores >= cut - TIE).any(0))

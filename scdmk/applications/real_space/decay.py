"""The decay of one orbital, from its weight in each cell: a fit of r^p exp(−κr).

docs/reference/summary.md derives the terms of the fit.
"""

from dataclasses import dataclass

import numpy as np

from scdmk.core.arrays import Array, integer_ball
from scdmk.core.lattice import Lattice
from scdmk.core.linalg import svd

RESOLVED = "ok"
TOO_SLOW = "the supercell is too small to show it; use a denser kmesh"
TOO_FAST = "the orbitals fall into the noise within too few cells"
_LARGEST_ERROR = 0.06  # of the rate; beyond it no number is given
_LARGEST_EXPONENT_ERROR = 0.1  # so that the data have fixed it, and not the expectation
_EXPONENT = -0.75, 0.4  # expected before the fit, and how closely; branch points give −½ to −3/2
_CORRECTIONS = 0.5, 0.3, 0.3  # the expected sizes of the terms in 1/κr, 1/(κr)² and 1/(κr)³
_CORE = 0.2  # how far the first plane may lie off the law, over the fall for each plane
_MISFITS = np.geomspace(2e-3, 2, 10)  # the scatter of a logarithm about the law
_LARGEST_IMAGE = 0.5  # over the orbital itself
_ROUNDING = 1e-15
_HIGHEST_NOISE = 1e-4
_ABOVE_NOISE = 10


@dataclass(frozen=True)
class Decay:
    rate: float = np.nan
    """κ; 1/bohr."""
    rate_error: float = np.nan
    exponent: float = np.nan
    """p"""
    exponent_error: float = np.nan
    status: str = RESOLVED


def slowest(decays: list[Decay]) -> Decay:
    """Of several directions or orbitals. One that is not resolved may be the slowest of all."""
    known = [one for one in decays if one.status == RESOLVED]
    if not decays or any(one.status == TOO_SLOW for one in decays):
        return Decay(status=TOO_SLOW)
    return min(known, key=lambda one: one.rate + 2 * one.rate_error, default=Decay(status=TOO_FAST))


def fitted_decay(weights: Array, lattice: Lattice) -> Decay:
    """`weights` has Σ|φ|² for each cell of the supercell, with the orbital's own cell first.

    They are summed over lattice planes. Across those, an orbital falls as it does in 1D.
    """
    shape = np.array(weights.shape)
    cells = np.indices(weights.shape).reshape(len(shape), -1).T
    cells = (cells + shape // 2) % shape - shape // 2
    fits = []
    for normal in integer_ball(1, len(shape)):
        if tuple(normal) <= tuple(-normal) or (period := shape[normal != 0].min()) == 1:
            continue
        sums = np.bincount(abs(cells @ normal), weights.ravel())[: (period + 1) // 2]
        spacing = 2 * np.pi / np.linalg.norm(normal @ lattice.reciprocal.vectors)
        fits.append((np.abs(normal).sum(), _along(np.sqrt(sums / weights.sum()), period, spacing)))
    # An oblique direction has less room, so only the axes must be resolved.
    return slowest([fit for axes, fit in fits if axes == 1 or fit.status == RESOLVED])


def _noise(sizes: Array) -> float:
    """The level at which a steep fall gives way to a plateau, or to the slow tail of a cutoff."""
    logs = np.log(np.maximum.accumulate(sizes[::-1])[::-1].clip(_ROUNDING))
    planes = np.arange(1, len(logs) - 1)
    steps = np.minimum(np.maximum(planes // 3, 1), len(logs) - 1 - planes)
    before, after = logs[planes - steps] - logs[planes], logs[planes] - logs[planes + steps]
    is_knee = (after < before / 2) & (logs[planes] < np.log(_HIGHEST_NOISE))
    return float(np.exp(logs[planes + steps][is_knee][0])) if is_knee.any() else _ROUNDING


def _along(sizes: Array, period: int, spacing: float) -> Decay:
    """From the norm in the planes 0, ±1, ±2 ... of a supercell that has `period` of them."""
    noise = _noise(sizes)
    planes = np.flatnonzero(sizes > _ABOVE_NOISE * noise)
    is_lost = len(planes) < len(sizes)
    failure, planes = Decay(status=TOO_FAST if is_lost else TOO_SLOW), planes[planes > 0]
    if len(planes) < 2:
        return failure
    logs, outer = np.log(sizes[planes]), planes >= planes[(len(planes) - 1) // 2]
    fall = -np.polyfit(planes[outer], logs[outer], 1)[0]  # for each plane
    exponent = _EXPONENT[0]
    for _ in range(4):
        images = np.exp(-fall * (period - 2 * planes)) * (period / planes - 1) ** exponent
        used = (images < _LARGEST_IMAGE) & (fall * planes > 1)
        if fall <= 0 or used.sum() < 2:
            return failure
        noises = 2 * noise / sizes[planes[used]]
        values, errors = _fit(planes[used], logs[used], fall, images[used], noises)
        fall, exponent = values
    if not errors[0] < _LARGEST_ERROR * fall:
        return failure
    power = (exponent, errors[1]) if errors[1] < _LARGEST_EXPONENT_ERROR else (np.nan, np.nan)
    return Decay(fall / spacing, errors[0] / spacing, *power)


def _fit(
    planes: Array, logs: Array, fall: float, images: Array, noises: Array
) -> tuple[Array, Array]:
    """The fall for each plane and the exponent; and their standard errors.

    Each lesser term is held near its expected size, so that a few planes suffice and the errors
    count what those cannot tell.
    """
    radii = planes - (1 / np.tanh(fall) - 1 / fall) / 2  # the weight lies on a cell's inner side
    small = 1 / (min(fall, 1) * planes)
    is_core = (planes == 1) & (len(planes) > 2)
    terms = [-planes, np.log(radii), planes**0, small, small**2, small**3]
    terms += [is_core, images, images**2]
    widths = np.array([np.inf, _EXPONENT[1], np.inf, *_CORRECTIONS, _CORE * fall, 1, 1])
    logs = logs - _EXPONENT[0] * np.log(radii)
    fits = [
        _least_squares(np.column_stack(terms), logs, np.hypot(misfit, noises + images**3), widths)
        for misfit in _MISFITS
    ]
    # Of those that are as likely, as all are for two planes, the least scatter wins.
    _, values, errors = fits[np.argmin([fit[0] for fit in fits] + np.log(_MISFITS))]
    return values[:2] + np.array([0, _EXPONENT[0]]), errors[:2]


def _least_squares(
    terms: Array, logs: Array, scatter: Array, widths: Array
) -> tuple[float, Array, Array]:
    """−2 ln of the likelihood of this scatter; the coefficients, and their standard errors."""
    design = np.vstack([terms / scatter[:, None], np.diag(1 / widths)])
    target = np.concatenate([logs / scatter, np.zeros(len(widths))])
    left, singular, right = svd(design)
    values = right.T @ (target @ left / singular)
    misses = target - design @ values
    unlikelihood = misses @ misses + 2 * np.log(scatter).sum() + 2 * np.log(singular).sum()
    return unlikelihood, values, np.linalg.norm(right / singular[:, None], axis=0)

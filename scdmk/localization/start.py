"""The SCDM gauge from which a refinement starts."""

from dataclasses import replace

import numpy as np

from scdmk.analysis.overlaps import Overlaps
from scdmk.analysis.spread import smooth_spread
from scdmk.analysis.window import REACH
from scdmk.core.arrays import Array, polar
from scdmk.core.progress import begin
from scdmk.core.units import EV_PER_HARTREE
from scdmk.localization.chooser import Chooser
from scdmk.localization.gauge import Gauge, require_regular, scdm_gauge
from scdmk.localization.recipe import Recipe
from scdmk.localization.refinement import with_frozen_states
from scdmk.localization.scope import Scope
from scdmk.localization.selection import Selector
from scdmk.localization.weights import Weights
from scdmk.states.bloch import BlochStates

_WIDTH = 8 / EV_PER_HARTREE
_JITTER = 1.0  # bohr
_NUDGE = 0.3
_BELL_WIDTHS = np.array([3, 6, 12]) / EV_PER_HARTREE


def starting_gauge(scope: Scope, recipe: Recipe, overlaps: Overlaps) -> Gauge:
    """With broad weights and no search. If bands lie below the window, the best of a few bells."""
    states, window = scope.states, scope.window
    assert states.energies is not None
    frozen = scope.frozen.holds(states.energies)
    if recipe.mu is not None and recipe.sigma is not None:
        trials = [Weights(recipe.weights, recipe.mu, recipe.sigma)]
    elif np.isfinite(window.low):
        middle = float(states.energies[frozen].mean())
        trials = [Weights("gaussian", middle, float(width)) for width in _BELL_WIDTHS]
    else:
        trials = [Weights("erfc", min(window.high, states.energies.max()) - REACH, _WIDTH)]
    begin("selecting columns")
    chooser = Chooser(Selector(states, scope.count, recipe.supercell, recipe.shells), overlaps)
    rule = "volume" if recipe.selection == "auto" else recipe.selection
    gauges = [chooser.gauge(rule, weights) for weights in trials]

    def spread_when_frozen(gauge: Gauge) -> float:
        return round(
            smooth_spread(overlaps.rotated(with_frozen_states(gauge.unitary, frozen)))[0], 6
        )

    best = min(gauges, key=spread_when_frozen) if len(gauges) > 1 else gauges[0]
    require_regular(states, best)
    return best


def nudged(states: BlochStates, scdm: Gauge) -> Array:
    """The gauge with a little of other, seeded columns. It stays real if it was.

    A symmetric start can lie on a saddle, and rounding would then decide which way it falls.
    """
    columns, random = scdm.columns, np.random.default_rng(0)
    offsets = states.lattice.fractional(_JITTER * random.standard_normal(columns.points.shape))
    spins = random.integers(states.components, size=len(columns.spins))
    others = replace(columns, points=states.snap(columns.points + offsets), spins=spins)
    amplitudes = scdm_gauge(states, others).amplitudes
    return polar(scdm.unitary + _NUDGE / np.linalg.norm(amplitudes, axis=(1, 2)).max() * amplitudes)

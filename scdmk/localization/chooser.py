"""Judge selections by the spread of their orbitals: the `auto` rule."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from scdmk.analysis.overlaps import Overlaps, compute_overlaps, orthonormalized_overlaps
from scdmk.analysis.spread import Spread, spread
from scdmk.core.arrays import Array
from scdmk.localization.gauge import Gauge, is_regular, scdm_gauge
from scdmk.localization.selection import Columns, Selector
from scdmk.localization.weights import Weights
from scdmk.states.spin_axis import with_spin_along

_SAME_SPREAD = 1e-7
_SPIN_AXES = np.array([[1, 0, 0], [0, 1, 0], np.ones(3) / 3**0.5])
_FAIR_CONDITION = 8
_WORTHWHILE = 0.9


class Chooser:
    def __init__(self, selector: Selector, overlaps: Overlaps | None) -> None:
        self.selector, self.states, self._given = selector, selector.states, overlaps
        self._projections: Array | None = None

    @cached_property
    def _overlaps(self) -> Overlaps:
        """Without true overlaps, a stand-in that ranks the trials and is never reported."""
        if self._given is not None:
            return self._given
        return (compute_overlaps if self.states.orthonormal else orthonormalized_overlaps)(
            self.states
        )

    def gauge(self, selection: str, weights: Weights | None) -> Gauge:
        """The gauge of a rule. `auto` needs true spreads to be sure of beating `gamma`."""
        if selection != "auto":
            return self.gauge_of(self.columns(selection, weights))
        if self._given is None and not (self.states.orthonormal or self.states.origin.stands_in):
            return self.gauge("gamma", weights)
        best, lowest = None, np.inf
        for rule in ("gamma", "volume"):
            gauge = self.gauge(rule, weights)
            measured = self.spread(gauge)
            points = self.states.snap(self.states.lattice.fractional(measured.centres))
            moved = self.gauge_of(replace(gauge.columns, points=points, rule=f"{rule}, re-centred"))
            for candidate, total in (gauge, measured.total), (moved, self.spread(moved).total):
                if is_regular(candidate) and total < lowest * (1 - _SAME_SPREAD):
                    best, lowest = candidate, total
        return best or gauge

    def with_best_spin_axis(self, gauge: Gauge) -> Gauge:
        """Columns of other spin directions, if those along z give isolated spinors a poor gauge.

        Where Z₂ is odd, a smooth gauge must break time reversal; Kramers pairs of columns keep it.
        """
        if gauge.condition < _FAIR_CONDITION:
            return gauge
        best, lowest = (
            gauge,
            _WORTHWHILE * self.spread(gauge).total if is_regular(gauge) else np.inf,
        )
        for axis in _SPIN_AXES:
            turned = Selector(with_spin_along(self.states, axis), self.selector.count)
            for cautious in (False, True):
                trial = scdm_gauge(
                    self.states, replace(turned.volume(None, cautious), spin_axis=axis)
                )
                total = self.spread(trial).total if is_regular(trial) else np.inf
                if total < lowest * (1 - _SAME_SPREAD):
                    best, lowest = trial, total
        return best

    def columns(self, rule: str, weights: Weights | None) -> Columns:
        """By any rule but `auto`."""
        columns: Columns = getattr(self.selector, rule)(weights)
        return columns

    def values(self, columns: Columns) -> Array:
        """As `Columns.values`, and kept for the next call."""
        if not columns.shells:
            return self.selector.values_at(columns.points, columns.spins)
        if self._projections is None:
            self._projections = columns.values(self.states)
        return self._projections

    def gauge_of(self, columns: Columns) -> Gauge:
        return scdm_gauge(self.states, columns, self.values(columns))

    def spread(self, gauge: Gauge) -> Spread:
        guides = gauge.columns.points @ self.states.lattice.vectors
        return spread(self._overlaps.rotated(gauge.unitary), guides)

"""Judge selections by the spread of their orbitals: the `auto` rule, and the choice of μ and σ."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from scdmk.analysis.overlaps import Overlaps, compute_overlaps, orthonormalized_overlaps
from scdmk.analysis.spread import Spread, spread
from scdmk.core.arrays import Array
from scdmk.core.progress import begin
from scdmk.core.units import EV_PER_HARTREE
from scdmk.errors import LocalizationError
from scdmk.localization.gauge import Gauge, band_error, is_regular, scdm_gauge
from scdmk.localization.selection import Columns, Selector
from scdmk.localization.weights import Weights
from scdmk.states.spin_axis import with_spin_along

_SAME_SPREAD = 1e-7
_WIDTHS = np.geomspace(0.02, 0.45, 10)  # σ, in units of the width of the lowest n bands
_BISECTIONS = 8
_WIDTHS_TO_REFINE = 2
_SPIN_AXES = np.array([[1, 0, 0], [0, 1, 0], np.ones(3) / 3**0.5])
_FAIR_CONDITION = 8
_WORTHWHILE = 0.9


@dataclass(frozen=True, eq=False)
class _Trial:
    gauge: Gauge
    error: float
    spread: float


class Chooser:
    def __init__(self, selector: Selector, overlaps: Overlaps | None) -> None:
        self.selector, self.states, self._given = selector, selector.states, overlaps
        self._values: dict[bytes, Array] = {}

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
            return self._gauge(getattr(self.selector, selection)(weights))
        if self._given is None and not (self.states.orthonormal or self.states.origin.stands_in):
            return self.gauge("gamma", weights)
        best, lowest = None, np.inf
        for rule in ("gamma", "volume"):
            gauge = self.gauge(rule, weights)
            measured = self._spread(gauge)
            points = self.states.snap(self.states.lattice.fractional(measured.centres))
            moved = self._gauge(replace(gauge.columns, points=points, rule=f"{rule}, re-centred"))
            for candidate, total in (gauge, measured.total), (moved, self._spread(moved).total):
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
            _WORTHWHILE * self._spread(gauge).total if is_regular(gauge) else np.inf,
        )
        for axis in _SPIN_AXES:
            turned = Selector(with_spin_along(self.states, axis), self.selector.count)
            for cautious in (False, True):
                trial = scdm_gauge(
                    self.states, replace(turned.volume(None, cautious), spin_axis=axis)
                )
                total = self._spread(trial).total if is_regular(trial) else np.inf
                if total < lowest * (1 - _SAME_SPREAD):
                    best, lowest = trial, total
        return best

    def tuned(self, selection: str, kind: str, keep_below: float, tolerance: float) -> Gauge:
        """The least spread for which the energies below `keep_below` hold to the tolerance.

        Flatter weights lower the spread and raise the error. So for each σ of a ladder, bisect
        for the largest μ that passes: with the cheap `gamma` rule first, then with the one asked.
        """
        energies = self.states.energies
        assert energies is not None
        width = np.ptp(energies[:, : self.selector.count + 1])
        cheap = "atomic" if selection == "atomic" else "gamma"
        trials: dict[str, list[_Trial]] = {cheap: [], selection: []}

        def bisect(rule: str, sigma: float, low: float, high: float, steps: int) -> None:
            for _ in range(steps):
                mu = (low + high) / 2
                gauge = self.gauge(rule, Weights(kind, float(mu), float(sigma)))
                error = band_error(energies, gauge.unitary, keep_below)
                passed = error <= tolerance and is_regular(gauge)
                total = self._spread(gauge).total if passed else np.inf
                trials[rule].append(_Trial(gauge, error if is_regular(gauge) else np.inf, total))
                low, high = (mu, high) if passed or not is_regular(gauge) else (low, mu)

        def ranked(rule: str) -> list[_Trial]:
            return sorted(trials[rule], key=lambda trial: (round(trial.spread, 7), trial.error))

        report = begin("choosing the weights", len(_WIDTHS))
        for done, sigma in enumerate(width * _WIDTHS):
            report(done, len(_WIDTHS))
            low = min(keep_below, energies.max()) - 4 * sigma
            bisect(cheap, sigma, low, energies.min() + width + sigma, _BISECTIONS)
        if selection != cheap:
            best = {w.sigma: w.mu for t in ranked("gamma")[::-1] if (w := t.gauge.columns.weights)}
            order = [w.sigma for t in ranked("gamma") if (w := t.gauge.columns.weights)]
            for sigma in list(dict.fromkeys(order))[:_WIDTHS_TO_REFINE]:
                bisect(selection, sigma, best[sigma] - sigma, best[sigma] + sigma, _BISECTIONS - 3)
        if selection == "auto":
            trials["auto"] += trials["gamma"]
        winner = ranked(selection)[0]
        if np.isinf(winner.spread):
            raise LocalizationError(
                "no mu and sigma keep the energies below keep_below within "
                f"{1e3 * EV_PER_HARTREE * tolerance:.3g} meV: the least error found is "
                f"{1e3 * EV_PER_HARTREE * winner.error:.3g} meV; ask for more orbitals, "
                "lower keep_below, raise band_tolerance, or try another selection"
            )
        return winner.gauge

    def _gauge(self, columns: Columns) -> Gauge:
        """As `scdm_gauge`; a search returns to the same points often, so their values are kept."""
        if columns.shells:
            if b"shells" not in self._values:
                self._values[b"shells"] = columns.values(self.states)
            return scdm_gauge(self.states, columns, self._values[b"shells"])
        keys = [row.tobytes() for row in np.column_stack([columns.points, columns.spins])]
        new = [index for index, key in enumerate(keys) if key not in self._values]
        if new:
            values = self.states.at(columns.points[new], columns.spins[new])
            self._values |= {keys[index]: values[:, :, slot] for slot, index in enumerate(new)}
        return scdm_gauge(self.states, columns, np.stack([self._values[key] for key in keys], 2))

    def _spread(self, gauge: Gauge) -> Spread:
        guides = gauge.columns.points @ self.states.lattice.vectors
        return spread(self._overlaps.rotated(gauge.unitary), guides)

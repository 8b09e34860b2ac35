"""The range of energies in which bands matter."""

from dataclasses import dataclass

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.units import EV_PER_HARTREE

ABOVE_REFERENCE = 2 / EV_PER_HARTREE
"""The default window ends this far above the Fermi level or the conduction minimum."""


@dataclass(frozen=True)
class Window:
    """Its ends are in hartree."""

    low: float = -np.inf
    high: float = np.inf

    def holds(self, energies: Array) -> Array:
        return (energies >= self.low) & (energies <= self.high)

    def ends(self, energies: Array) -> Array:
        """With the lowest of these energies for an open low end."""
        return np.array([self.low if np.isfinite(self.low) else energies.min(), self.high])

    def widened(self, margin: float) -> "Window":
        return Window(self.low - margin, self.high + margin)

    def weights(self, energies: Array, width: float) -> Array:
        """A Fermi function at each end."""
        above, below = (
            np.tanh(x / (2 * width)) for x in (energies - self.low, self.high - energies)
        )
        return (1 + above) * (1 + below) / 4

    def fullest_part(self, own: Array, foreign: Array, margin: float) -> "Window":
        """The part that holds the most energies of `own`, and keeps `margin` from any `foreign`."""
        barriers = np.sort(foreign[self.holds(foreign)])
        counts = np.bincount(np.searchsorted(barriers, own[self.holds(own)]), minlength=1)
        part = int(counts.argmax())
        lows = [self.low, *(barriers + margin)]
        highs = [*(barriers - margin), self.high]
        return Window(float(lows[part]), float(highs[part]))

    def __str__(self) -> str:
        low, high = (f"{end * EV_PER_HARTREE:.3f}" for end in (self.low, self.high))
        return f"from {low} to {high} eV" if np.isfinite(self.low) else f"up to {high} eV"

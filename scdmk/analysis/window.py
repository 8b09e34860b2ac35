"""The range of energies in which bands matter."""

from dataclasses import dataclass

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.units import EV_PER_HARTREE
from scdmk.states.bloch import BlochStates

REACH = 2 / EV_PER_HARTREE
"""Of the default window, above the reference energy."""


@dataclass(frozen=True)
class Window:
    """hartree"""

    low: float = -np.inf
    high: float = np.inf

    def holds(self, energies: Array) -> Array:
        return (energies >= self.low) & (energies <= self.high)

    def widened(self, margin: float) -> "Window":
        return Window(self.low - margin, self.high + margin)

    def weights(self, energies: Array, width: float) -> Array:
        """A Fermi function at each end."""
        above, below = (
            np.tanh(x / (2 * width)) for x in (energies - self.low, self.high - energies)
        )
        return (1 + above) * (1 + below) / 4

    def __str__(self) -> str:
        low, high = (f"{end * EV_PER_HARTREE:.3f}" for end in (self.low, self.high))
        return f"from {low} to {high} eV" if np.isfinite(self.low) else f"up to {high} eV"


def reference_energy(states: BlochStates) -> float | None:
    """The Fermi level of a metal, or the conduction minimum of an insulator."""
    if states.fermi_energy is None or states.spectrum is None:
        return None
    below = (states.spectrum <= states.fermi_energy + 1e-8).sum(1)
    if np.ptp(below) == 0 and 0 < below[0] < states.spectrum.shape[1]:
        return float(states.spectrum[:, below[0]].min())
    return states.fermi_energy

"""The projectors and partial waves of a POTCAR, which is in Å. Nothing else of it is read.

It has each projector as 4π ∫ r² p(r) j_l(qr) dr, at q = i G/100, and the waves as r φ(r).
"""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.units import ANGSTROM_PER_BOHR
from scdmk.errors import InputError
from scdmk.io.files import blaming, read_text
from scdmk.io.numbers import parse_floats
from scdmk.states.atomic import Pseudopotential, Radial, paw_charges, simpson_weights

_TABULATED = 100
_MOST_PROJECTORS = 40


@dataclass(frozen=True, eq=False)
class _Spline:
    values: Array
    step: float
    degree: int

    def __call__(self, lengths: Array) -> Array:
        from scipy.interpolate import CubicSpline

        both_ways = np.append((-1) ** self.degree * self.values[:0:-1], self.values)
        knots = self.step * np.arange(1 - len(self.values), len(self.values))
        return np.nan_to_num(CubicSpline(knots, both_ways, extrapolate=False)(lengths))


def read_potcar(path: Path) -> list[tuple[str, Pseudopotential]]:
    """Each dataset, with its element."""
    datasets = read_text(path, quiet=True).split("End of Dataset")[:-1]
    with blaming(path, "copy it again"), np.errstate(all="ignore"):
        try:
            if not datasets:
                raise InputError("no dataset ends in it")
            return [_dataset(text) for text in datasets]
        except InputError as error:
            raise InputError(f"it is damaged, or is no POTCAR of PAW ({error})") from None
        except (ValueError, IndexError, TypeError, OverflowError):
            raise InputError("it is damaged: its parts do not fit together") from None


def _after(title: str, text: str, count: int) -> list[Array]:
    """The first so many numbers below each line that has this title alone."""
    parts = re.split(rf"(?m)^ *{title} *$", text)[1:]
    tables = [parse_floats(" ".join(part.split(None, count)[:count])) for part in parts]
    if not tables or any(len(one) < count or abs(one).max() > 1e12 for one in tables):
        raise InputError(f"its part {title!r} is missing, cut short or absurd")
    return tables


def _dataset(text: str) -> tuple[str, Pseudopotential]:
    title, valence, *_ = text.strip().split("\n", 2)
    symbol = re.findall("^[A-Z][a-z]?", title.split()[1])[0]
    count = int(_after("PAW radial sets", text, 1)[0][0])
    radii = _after("grid", text, count)[0] / ANGSTROM_PER_BOHR
    if count < 3 or radii[0] <= 0 or np.ptp(np.diff(np.log(radii))) > 1e-4 or radii[1] <= radii[0]:
        raise InputError("its radial grid is not logarithmic")
    exact, smooth = (
        np.array(_after(f"{kind} wavefunction", text, count)) * ANGSTROM_PER_BOHR**0.5
        for kind in ("ae", "pseudo")
    )
    projectors = _projectors(text, radii)
    if not len(exact) == len(smooth) == len(projectors) <= _MOST_PROJECTORS:
        raise InputError("it has not as many partial waves as projectors")
    # As in VASP, the rule runs inwards from the last point.
    weights = simpson_weights(radii[::-1] * np.log(radii[-1] / radii[0]) / (count - 1))[::-1]
    charges = paw_charges(projectors, exact, smooth, weights)
    return symbol, Pseudopotential(float(parse_floats(valence)[0]), (), projectors, charges)


def _projectors(text: str, radii: Array) -> tuple[Radial, ...]:
    head, *channels = text.partition("PAW radial sets")[0].split("Non local Part")
    largest = parse_floats(head.strip().rpartition("\n")[2].split()[0])[0]
    if not 1 < largest < 1e3:
        raise InputError("the range of its projectors is absurd")
    step, projectors = largest * ANGSTROM_PER_BOHR / _TABULATED, []
    for channel in channels:
        if not 0 <= (degree := int(channel.split()[0])) <= 3:
            raise InputError(f"a projector has l = {degree}")
        for values in _after("Reciprocal Space Part", channel, _TABULATED):
            spline = _Spline(values / (4 * np.pi * ANGSTROM_PER_BOHR**1.5), step, degree)
            projectors.append(Radial(degree, radii, np.zeros(0), transform=spline))
    return tuple(projectors)

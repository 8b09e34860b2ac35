"""PAW datasets in the format PAW-XML, as ABINIT takes them. They are in bohr and hartree."""

import re
from pathlib import Path

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.harmonics import SHELLS
from scdmk.errors import InputError
from scdmk.io.dft.tags import only_tag, tags
from scdmk.io.files import blaming, read_text
from scdmk.io.numbers import parse_floats
from scdmk.states.atomic import Pseudopotential, Radial, paw_charges, simpson_weights

LARGEST = 2**26
_REACH = 10.0  # bohr, of atomic orbitals
_MOST_POINTS, _MOST_STATES = 10**5, 40
_GRIDS = {
    "r=a*(exp(d*i)-1)": lambda i, a, d: (a * np.expm1(d * i), a * d * np.exp(d * i)),
    "r=a*exp(d*i)": lambda i, a, d: (a * np.exp(d * i), a * d * np.exp(d * i)),
    "r=d*i": lambda i, d: (d * i, d + 0 * i),
    "r=a*i/(1-b*i)": lambda i, a, b: (a * i / (1 - b * i), a / (1 - b * i) ** 2),
    "r=a*i/(n-i)": lambda i, a, n: (a * i / (n - i), a * n / (n - i) ** 2),
}
"""The radii, and their derivatives by the index."""


def read_paw_xml(path: Path) -> Pseudopotential:
    text = re.sub(r"(?s)<!--.*?-->", "", read_text(path, LARGEST, quiet=True))
    with blaming(path, "copy it again"), np.errstate(all="ignore"):
        try:
            return _Dataset(text).read()
        except InputError as error:
            raise InputError(f"it is damaged, or is no PAW-XML ({error})") from None
        except (ValueError, IndexError, KeyError, TypeError, OverflowError):
            raise InputError("it is damaged: its parts do not fit together") from None


def _floats(text: str) -> Array:
    """Fortran leaves the E out of an exponent with three digits."""
    return parse_floats(re.sub(r"(?<=\d)(?=-\d{3}\b)", "e", text))


class _Dataset:
    def __init__(self, text: str) -> None:
        self.text = text
        self.states = [about for about, _ in tags(only_tag(text, "valence_states")[1], "state")]
        if not 0 < len(self.states) <= _MOST_STATES:
            raise InputError(f"it has {len(self.states)} states")
        self.grids = {about["id"]: about for about, _ in tags(text, "radial_grid")}
        self.radii, self.steps = self._grid(only_tag(text, "ae_partial_wave")[0]["grid"])

    def _grid(self, name: str) -> tuple[Array, Array]:
        about = self.grids[name]
        first, last = int(about["istart"]), int(about["iend"])
        if (
            formula := about["eq"].replace(" ", "")
        ) not in _GRIDS or not 2 < last - first < _MOST_POINTS:
            raise InputError(f"its radial grid {formula[:30]} is not known, or is absurd")
        constants = {
            key: _floats(about[key])[0] for key in "abdn" if key in re.findall("[a-z]+", formula)
        }
        radii, steps = _GRIDS[formula](np.arange(first, last + 1.0), **constants)  # type: ignore[operator]
        if not ((np.diff(radii) > 0).all() and radii[0] >= 0 and radii[-1] < 1e4):
            raise InputError("its radial grid does not rise")
        near = slice(int(np.searchsorted(radii, _REACH)) + 3)  # further out, free waves diverge
        return radii[near], steps[near]

    def _functions(self, tag: str) -> Array:
        """(state, radius) r f(r), on the grid of the partial waves."""
        rows = []
        # In the order of the states, as ABINIT takes them; some files name them otherwise.
        for (about, body), _state in zip(tags(self.text, tag), self.states, strict=True):
            radii, _ = self._grid(about["grid"])
            values = _floats(" ".join(body.split()[: len(radii)]))
            rows.append(self.radii * np.interp(self.radii, radii, values, right=0))
        if not abs(np.array(rows)).max() < 1e30:
            raise InputError(f"the values of <{tag}> are absurd")
        return np.array(rows)

    def _radial(self, state: dict[str, str], values: Array, reach: float) -> Radial:
        if not 0 <= (degree := int(state["l"])) <= 3:
            raise InputError(f"a state has l = {degree}")
        inside = slice(max(3, int(np.searchsorted(self.radii, reach)) + 2))
        weighted = (values * self.radii)[inside] * simpson_weights(self.steps[inside])
        label, filled = state.get("n", "") + SHELLS[degree], _floats(state.get("f", "0"))[0]
        return Radial(degree, self.radii[inside], weighted, None, label, float(filled))

    def read(self) -> Pseudopotential:
        spheres = [about.get("rc", "0") for about, _ in tags(self.text, "paw_radius")]
        radius = _floats(" ".join([*spheres, *(one.get("rc", "0") for one in self.states)])).max()
        exact, smooth = self._functions("ae_partial_wave"), self._functions("pseudo_partial_wave")
        pairs = zip(self.states, self._functions("projector_function"), strict=True)
        projectors = tuple(self._radial(state, values, radius) for state, values in pairs)
        inside = slice(len(projectors[0].radii))
        weights = simpson_weights(self.steps[inside])
        charges = paw_charges(projectors, exact[:, inside], smooth[:, inside], weights)
        bound = [pair for pair in zip(self.states, smooth, strict=True) if "n" in pair[0]]
        orbitals = tuple(self._radial(state, values, _REACH) for state, values in bound)
        valence = float(_floats(only_tag(self.text, "atom")[0]["valence"])[0])
        return Pseudopotential(valence, orbitals, projectors, charges)

"""Pseudopotentials in UPF 1 and 2. Many are not well-formed XML, so the tags are searched for."""

import itertools
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from scdmk.core.arrays import Array
from scdmk.errors import InputError
from scdmk.io.dft.tags import only_tag, tags
from scdmk.io.files import FileError, blaming, read_text
from scdmk.io.numbers import parse_floats
from scdmk.states.atomic import Pseudopotential, Radial, simpson_weights

_LARGEST = 2**27
_REACH = 10.0  # bohr, of atomic orbitals; as in pw.x
_MOST_FUNCTIONS = 40
_NONE: Array = np.zeros(0)
_Charges = dict[tuple[int, int, int | None], Array]
"""r² Q by (i, j, L), where L is None if all share it."""


def upf_text(path: Path) -> str:
    """Without its comments."""
    text = read_text(path, _LARGEST, quiet=True)
    text = re.sub(r"(?s)<!--.*?-->", "", text.rpartition("</PP_INFO>")[2])
    if "<PP_HEADER" not in text:
        raise FileError(path, "it is not in the format UPF 1 or 2")
    return text


def read_upf(path: Path) -> Pseudopotential:
    text = upf_text(path)
    with blaming(path):
        try:
            return _Version1(text).read() if "<PP_HEADER>" in text else _Version2(text).read()
        except InputError as error:
            raise InputError(f"it is damaged ({error})") from None
        except (ValueError, IndexError, KeyError, OverflowError):
            raise InputError("it is damaged: its parts do not fit its header") from None


def _number(word: str) -> float:
    return float(parse_floats(word)[0])


def is_true(word: str) -> bool:
    return word.strip(".").upper().startswith("T")


class _Reader:
    def __init__(self, text: str) -> None:
        self.text = text
        self.radii, self.steps = (
            parse_floats(only_tag(text, name)[1]) for name in ("PP_R", "PP_RAB")
        )
        if not (3 <= len(self.radii) == len(self.steps) and (np.diff(self.radii) > 0).all()):
            raise InputError("its radial mesh does not rise, or has not as many steps as points")
        if self.radii[0] < 0 or max(self.radii[-1], abs(self.steps).max()) > 1e4:
            raise InputError("its radial mesh is absurd")

    def radial(self, degree: int, values: Array, count: int, j: float | None) -> Radial:
        """From r f(r), integrated over the first `count` points."""
        if not (0 <= degree <= 3 and 3 <= count <= len(self.radii) and abs(values).max() < 1e12):
            raise InputError(f"a function has l = {degree}, {count} points, or absurd values")
        if j and abs(abs(j - degree) - 0.5) > 1e-6:
            raise InputError(f"a function has l = {degree} and j = {j}")
        radii, padded = self.radii[:count], np.append(values, np.zeros(count))[:count]
        return Radial(
            degree, radii, padded * radii * simpson_weights(self.steps[:count]), j or None
        )

    def orbital(self, degree: int, text: str, j: float | None, label: str, filled: float) -> Radial:
        count = int(np.clip(np.searchsorted(self.radii, _REACH) + 1, 3, len(self.radii)))
        radial = self.radial(degree, self.on_mesh(parse_floats(text)), count, j)
        return replace(radial, label=label.lower()[:4], occupation=filled)

    def on_mesh(self, values: Array) -> Array:
        if len(values) != len(self.radii):
            raise InputError(f"a function has {len(values)} values on {len(self.radii)} points")
        return values

    def charges(self, betas: list[Radial], listed: _Charges, inner: Array, series: Array) -> Array:
        """Inside inner[L], the polynomial series[i, j, L] in r² replaces Q / r^L."""
        if not 0 < len(betas) <= _MOST_FUNCTIONS:
            raise InputError(f"it has {len(betas)} projectors")
        radii, top = betas[0].radii, 2 * max(beta.degree for beta in betas)
        table = np.zeros((top + 1, len(betas), len(betas), len(radii)))
        for i, j in itertools.combinations_with_replacement(range(len(betas)), 2):
            first, second = betas[i].degree, betas[j].degree
            for degree in range(abs(first - second), first + second + 1, 2):
                values = listed[i, j, degree if (i, j, degree) in listed else None][: len(radii)]
                if series.size:
                    core = np.polynomial.polynomial.polyval(radii**2, series[i, j, degree])
                    values = np.where(radii < inner[degree], core * radii ** (degree + 2), values)
                table[degree, i, j] = table[degree, j, i] = values
        if not abs(table).max() < 1e12:
            raise InputError("its augmentation charges are absurd")
        return table * simpson_weights(self.steps[: len(radii)])


class _Version2(_Reader):
    def read(self) -> Pseudopotential:
        header = only_tag(self.text, "PP_HEADER")[0]
        orbitals = []
        for index, (about, values) in enumerate(tags(self.text, "PP_CHI")):
            j, filled = self._j("PP_RELWFC", "jchi", index), _number(about.get("occupation", "0"))
            orbitals.append(
                self.orbital(int(about["l"]), values, j, about.get("label", ""), filled)
            )
        plain = Pseudopotential(_number(header["z_valence"]), tuple(orbitals))
        if not (is_true(header["is_ultrasoft"]) or is_true(header.get("is_paw", "F"))):
            return plain
        listed, about = tags(self.text, "PP_BETA"), only_tag(self.text, "PP_AUGMENTATION")[0]
        if len(listed) != int(header["number_of_proj"]):
            raise InputError("projectors are missing")
        ends = [int(beta.get("cutoff_radius_index", 0)) or len(self.radii) for beta, _ in listed]
        count = max(*ends, int(about.get("cutoff_r_index", about.get("iraug", 0))))
        betas = [
            self.radial(
                int(beta["angular_momentum"]),
                self.on_mesh(parse_floats(values)),
                count,
                self._j("PP_RELBETA", "jjj", n),
            )
            for n, (beta, values) in enumerate(listed)
        ]
        inner = series = _NONE
        if terms := int(about.get("nqf", 0)):
            inner = parse_floats(only_tag(self.text, "PP_RINNER")[1])
            series = parse_floats(only_tag(self.text, "PP_QFCOEF")[1])
            series = series.reshape(len(betas), len(betas), -1, terms).swapaxes(0, 1)
        charges = self.charges(betas, self._listed_charges(), inner, series)
        return replace(plain, projectors=tuple(betas), charges=charges)

    def _j(self, tag: str, key: str, index: int) -> float | None:
        listed = tags(self.text.rpartition("<PP_SPIN_ORB")[2], tag)
        return _number(listed[index][0][key]) if listed else None

    def _listed_charges(self) -> _Charges:
        listed: _Charges = {}
        for about, values in tags(self.text, "PP_QIJL?"):
            i, j, *degree = map(int, about["suffix"].split(".")[1:])
            null = is_true(about.get("is_null", "F"))
            charge = 0 * self.radii if null else self.on_mesh(parse_floats(values))
            listed[min(i, j) - 1, max(i, j) - 1, degree[0] if degree else None] = charge
        return listed


class _Version1(_Reader):
    def read(self) -> Pseudopotential:
        header = [line.split() for line in only_tag(self.text, "PP_HEADER")[1].strip().splitlines()]
        more = [
            line.split()
            for _, text in tags(self.text, "PP_ADDINFO")
            for line in text.strip().splitlines()
        ]
        orbitals = []
        for _, text in tags(self.text, "PP_PSWFC"):
            parts = re.split(r"(?m)^(.*)Wavefunction.*$", text)[1:]
            for index, (title, values) in enumerate(zip(parts[::2], parts[1::2], strict=True)):
                *label, degree, filled = title.split()
                j = _number(more[index][-2]) if more else None
                orbitals.append(
                    self.orbital(int(degree), values, j, "".join(label), _number(filled))
                )
        plain = Pseudopotential(_number(header[5][0]), tuple(orbitals))
        if header[2][0].upper() == "PAW":
            raise InputError("PAW needs UPF 2")
        if header[2][0].upper() != "US":
            return plain
        listed = [text.strip().split("\n", 2) for _, text in tags(self.text, "PP_BETA")]
        ends, betas = [int(lines[1].split()[0]) for lines in listed], []
        for index, ((title, _, body), end) in enumerate(zip(listed, ends, strict=True)):
            j = _number(more[len(orbitals) + index][1]) if more else None
            values = parse_floats(" ".join(body.split()[:end]))
            betas.append(self.radial(int(title.split()[1]), values, max(ends), j))
        return replace(plain, projectors=tuple(betas), charges=self._charges(betas))

    def _charges(self, betas: list[Radial]) -> Array:
        text = only_tag(self.text, "PP_QIJ")[1]
        terms, inner, series = int(text.split()[0]), _NONE, _NONE
        pairs = list(itertools.combinations_with_replacement(range(len(betas)), 2))
        if terms:
            inner = parse_floats(only_tag(text, "PP_RINNER")[1])[1::2]
            rows = np.array([parse_floats(row) for _, row in tags(text, "PP_QFCOEF")])
            series = np.zeros((len(betas), len(betas), *rows[0].reshape(-1, terms).shape))
            series[*np.transpose(pairs)] = rows.reshape(len(pairs), -1, terms)
        bodies = re.split(r"(?m)^.*Q_int.*$", text)[1:]
        listed: _Charges = {
            (i, j, None): self.on_mesh(parse_floats(" ".join(body.split()[: len(self.radii)])))
            for (i, j), body in zip(pairs, bodies, strict=True)
        }
        return self.charges(betas, listed, inner, series)

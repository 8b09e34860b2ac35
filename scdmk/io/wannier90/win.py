"""Wannier90's input file, SEED.win."""

import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from scdmk.core.arrays import Array, times
from scdmk.core.kmesh import KMesh
from scdmk.core.lattice import Atoms, Lattice
from scdmk.core.units import ANGSTROM_PER_BOHR, EV_PER_HARTREE
from scdmk.core.window import Window
from scdmk.errors import InputError
from scdmk.io.files import FileError, blaming, read_text
from scdmk.io.numbers import HEADER, parse_fraction
from scdmk.states.bands import parse_bands

_MOST_BANDS = 10**5
_READ_BLOCKS = "unit_cell_cart", "kpoints", "atoms_frac", "atoms_cart"
_Block = list[tuple[int, str]]


@dataclass(frozen=True, eq=False)
class Win:
    path: Path
    lattice: Lattice
    kpoints: Array
    """(N, 3), fractional."""
    atoms: Atoms | None
    settings: dict[str, str]
    """The other keys and their values, in lower case. Any other block has the value ''."""

    def number(self, key: str) -> float | None:
        """As Fortran reads it, which stops after the number."""
        words = self.settings.get(key, "").replace(",", " ").split()
        with blaming(self.path, f"mend {key}"):
            return parse_fraction(words[0]) if words else None

    def energy(self, key: str) -> float | None:
        """hartree"""
        value = self.number(key)
        return None if value is None else value / EV_PER_HARTREE

    def window(self, stem: str) -> Window:
        """Of the keys STEM_min and STEM_max."""
        low, high = self.energy(f"{stem}_min"), self.energy(f"{stem}_max")
        window = Window(-np.inf if low is None else low, np.inf if high is None else high)
        if window.low >= window.high:
            raise FileError(self.path, f"{stem}_min is not below {stem}_max; mend them")
        return window

    def is_true(self, key: str, default: bool = False) -> bool:
        letter = self.settings.get(key, "").lstrip(".")[:1]
        if letter not in ("t", "f", ""):
            raise FileError(self.path, f"{key} is {self.settings[key][:20]!r}; give true or false")
        return letter == "t" if letter else default

    def indices(self, key: str) -> Array:
        """Of a list such as 1-4, 7; counted from 0, in its order."""
        text = self.settings.get(key, "").replace(";", ",").replace(":", "-")
        parts = re.split(r"[,\s]+", re.sub(r"\s*-\s*", "-", text)) if text else []
        with blaming(self.path, f"mend {key}"):
            return np.concatenate(
                [np.zeros(0, int), *(parse_bands(one, _MOST_BANDS) for one in parts)]
            )

    @property
    def spin(self) -> str | None:
        return {"up": "up", "do": "down"}.get(self.settings.get("spin", "")[:2])

    def spin_beside(self, asked: str | None) -> str | None:
        """Its own, or the one that was asked for."""
        if asked and self.spin and asked != self.spin:
            raise FileError(
                self.path,
                f"it says spin = {self.spin}, and so its energies are not those of spin {asked}; "
                f"give the .win file of spin {asked}, or leave out --spin",
            )
        return asked or self.spin

    @cached_property
    def kmesh(self) -> KMesh:
        if not len(self.kpoints):
            raise _missing_block(self.path, "kpoints")
        with blaming(self.path, "list every point of the mesh once in the block kpoints"):
            kmesh = KMesh.from_printed_points(self.kpoints)
        stated = self.settings.get("mp_grid", "").replace(",", " ").split()
        if stated and stated != list(map(str, kmesh.shape)):
            shape = times(kmesh.shape)
            raise FileError(self.path, f"mp_grid is not the {shape} of its k-points; mend it")
        return kmesh


def read_win(path: Path) -> Win:
    settings, blocks = _parse(path)
    if not blocks.get("unit_cell_cart"):
        raise _missing_block(path, "unit_cell_cart")
    per_bohr, lines = _with_unit(blocks["unit_cell_cart"])
    try:
        vectors = _table(path, lines) / per_bohr
        lattice = Lattice.from_cell(vectors)
    except FileError:
        raise
    except InputError as error:
        raise FileError(path, str(error), blocks["unit_cell_cart"][0][0]) from None
    atoms = None
    for name in ("atoms_frac", "atoms_cart"):
        per_bohr, lines = _with_unit(blocks.get(name, []))
        if lines:
            labels = tuple(line.split()[0] for _, line in lines)
            table = _table(path, [(n, " ".join(line.split()[1:])) for n, line in lines])
            cartesian = name == "atoms_cart"
            atoms = Atoms(labels, lattice.fractional(table / per_bohr) if cartesian else table)
    settings |= {name: "" for name in blocks if blocks[name] and name not in _READ_BLOCKS}
    return Win(path, lattice, _table(path, blocks.get("kpoints", [])), atoms, settings)


def read_block(path: Path, name: str) -> tuple[float, _Block]:
    """How many of its units make a bohr, and its lines with their numbers."""
    per_bohr, lines = _with_unit(_parse(path)[1].get(name, []))
    if not lines:
        raise _missing_block(path, name)
    return per_bohr, lines


def _missing_block(path: Path, name: str) -> FileError:
    return FileError(path, f"the block {name} is missing or empty; add it")


def _parse(path: Path) -> tuple[dict[str, str], dict[str, _Block]]:
    settings: dict[str, str] = {}
    blocks: dict[str, _Block] = {}
    inside, opened = None, 0
    for number, raw in enumerate(read_text(path).split("\n"), 1):
        line = re.split("[!#]", raw, maxsplit=1)[0].strip()
        if not line:
            continue
        edge = re.fullmatch(r"(begin|end)[\s:=_]*(\w*)", line.lower())
        if edge is None and inside is not None:
            blocks[inside].append((number, line))
        elif edge is None:
            key, *value = re.split(r"[\s=:]+", line.lower(), maxsplit=1)
            settings[key] = "".join(value).strip("'\"")
        elif edge[1] == "end" and inside is not None and edge[2] in (inside, ""):
            inside = None
        elif inside is not None:
            break
        elif edge[1] == "end" or edge[2] in blocks:
            cause = "ends a block that was not begun" if edge[1] == "end" else "repeats a block"
            raise FileError(path, f"{line[:40]!r} {cause}; remove it", number)
        else:
            inside, opened, blocks[edge[2]] = edge[2], number, []
    if inside is not None:
        raise FileError(path, f"the block is not closed; add 'end {inside[:40]}'", opened)
    return settings, blocks


def _with_unit(lines: _Block) -> tuple[float, _Block]:
    """How many of the block's units make a bohr, and its other lines."""
    first = lines[0][1].lower() if lines else ""
    if first.isalpha() and first.startswith(("bohr", "ang")):
        return (1.0 if first.startswith("bohr") else ANGSTROM_PER_BOHR), lines[1:]
    return ANGSTROM_PER_BOHR, lines


def _table(path: Path, lines: _Block) -> Array:
    """Three numbers of each line; what follows, such as the weight of a k-point, is ignored."""
    table = np.empty((len(lines), 3))
    for row, (number, line) in zip(table, lines, strict=True):
        try:
            values = np.array([parse_fraction(word) for word in line.replace(",", " ").split()[:3]])
        except InputError:
            values = np.zeros(0)
        if len(values) != 3 or abs(values).max() > 1e6:
            raise FileError(path, f"cannot read {line[:40]!r}; give three numbers", number)
        row[:] = values
    return table


def win_text(
    settings: dict[str, object], blocks: dict[str, list[str]], comments: Sequence[str] = ()
) -> str:
    lines = [f"{key} = {value}" for key, value in settings.items()]
    for comment in comments:  # in ASCII, since other programs read this file in any locale
        plain = comment.replace("Å", "A").replace("Γ", "Gamma").encode("ascii", "replace").decode()
        lines += [f"! {line}" for line in textwrap.wrap(plain, 118)]
    for name, content in blocks.items():
        lines += ["", f"begin {name}", *content, f"end {name}"]
    return "\n".join([f"! {HEADER}", *lines, ""])

"""POSCAR and CONTCAR, in the forms that VASP itself takes."""

import itertools
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.elements import element
from scdmk.core.lattice import Atoms, Lattice
from scdmk.errors import InputError, warn
from scdmk.io.files import FileError, blaming, read_text
from scdmk.io.numbers import parse_fraction


def read_poscar(path: Path) -> tuple[Array, Atoms]:
    """The cell in Å, and the atoms."""
    title, *lines = read_text(path, quiet=True).split("\n")
    rows = _Rows(path, lines)
    scales = rows.numbers("the scale factor", 1, 3)
    cell = np.array([rows.numbers("a lattice vector", 3, 3) for _ in range(3)])
    volume = abs(np.linalg.det(cell))
    if len(scales) != 3:  # a negative factor is the volume
        scales = scales[0] if scales[0] > 0 or not volume else (-scales[0] / volume) ** (1 / 3)

    names = rows.words_while(lambda word: word[0].isalpha())
    counts = [int(word) for word in rows.words_while(str.isdecimal)]
    if not counts or not 0 < sum(counts) <= len(lines) or len(names) not in (0, len(counts)):
        raise rows.error("the number of atoms of each species")
    if rows.first_letter() == "s":  # selective dynamics
        rows.skip()
    is_cartesian = rows.first_letter() in ("c", "k")
    rows.skip()
    positions = np.array(
        [rows.numbers("the position of an atom", 3, 3) for _ in range(sum(counts))]
    )

    with blaming(path, "mend its lines 2 to 5"):
        lattice = Lattice.from_cell(cell * scales)
    if is_cartesian:
        positions = lattice.fractional(positions * scales)
    species = [element(name) for name in names] or _species_of_vasp_4(path, title, len(counts))
    if "X" in species:  # they are still distinct, which is all that the symmetry needs
        species = [f"X{n}" if name == "X" else name for n, name in enumerate(species, 1)]
    return lattice.vectors, Atoms(tuple(map(str, np.repeat(species, counts))), positions)


def _species_of_vasp_4(path: Path, title: str, count: int) -> list[str]:
    """Its POSCAR names none. They come from the POTCAR beside it, or else from its title."""
    named = []
    if (potcar := path.with_name("POTCAR")).is_file():
        named = re.findall(r"TITEL\s*=\s*\S+\s+(\S+)", read_text(potcar, quiet=True))
    if len(named) != count:
        named = [word for word in title.split() if re.fullmatch(r"[A-Z][a-z]?\d*", word)]
    if len(named) != count and re.fullmatch(r"([A-Z][a-z]?\d*)+", formula := title.strip()):
        named = re.findall(r"[A-Z][a-z]?", formula)
    if len(named) == count:
        return [element(name) for name in named]
    warn(
        f"{path} names no elements, so orbitals cannot be counted or named; add a line with them "
        "above the numbers of atoms"
    )
    return ["X"] * count


class _Rows:
    """The lines after the title, one at a time."""

    def __init__(self, path: Path, lines: list[str]) -> None:
        self.path = path
        self.rows = [re.split("[!#]", line)[0].replace(",", " ").split() for line in lines]
        self.place = 0

    def _current(self) -> list[str]:
        return self.rows[self.place] if self.place < len(self.rows) else []

    def error(self, wanted: str) -> FileError:
        return FileError(self.path, f"expected {wanted}; mend the file", self.place + 2)

    def skip(self) -> None:
        self.place += 1

    def first_letter(self) -> str:
        return "".join(self._current())[:1].lower()

    def numbers(self, wanted: str, least: int, most: int) -> Array:
        """Those with which the line begins."""
        values: list[float] = []
        with suppress(InputError):
            for word in self._current()[:most]:
                values.append(parse_fraction(word))
        if len(values) < least:
            raise self.error(wanted)
        self.skip()
        return np.array(values)

    def words_while(self, fits: Callable[[str], bool]) -> list[str]:
        """A long list goes on over several lines."""
        words: list[str] = []
        while found := list(itertools.takewhile(fits, self._current())):
            words += found
            self.skip()
        return words

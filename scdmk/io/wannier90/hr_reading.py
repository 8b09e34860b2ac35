"""Reads the files that `hr.py` writes, and SEED_centres.xyz, as Wannier90 writes them."""

import itertools
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.lattice import Lattice
from scdmk.core.units import ANGSTROM_PER_BOHR, EV_PER_HARTREE
from scdmk.errors import InputError
from scdmk.io.files import FileError, blaming, opened, read_text
from scdmk.io.numbers import batches, parse_floats, parse_integers, parse_table, require_room

_CURE = "copy it again, or have Wannier90 write it anew"
_FARTHEST = 1000  # cells


@dataclass(frozen=True, eq=False)
class RealSpace:
    """As the file lists them: not divided by the degeneracies. In hartree and bohr."""

    cells: Array
    degeneracies: Array
    hoppings: Array
    """(R, m, n)"""
    positions: Array | None = None
    """(R, 3, m, n)"""
    lattice: Lattice | None = None


def read_hr(path: Path) -> RealSpace:
    with opened(path, as_text=True) as stream, blaming(path, _CURE):
        stream.readline()
        lines = filter(str.strip, stream)
        size, degeneracies = _counts(lines)
        cells = np.empty((len(degeneracies), 3), int)
        hoppings = np.empty((len(cells), size, size), complex)
        done = 0
        for batch in batches(lines, len(cells), size**2):
            indices, parts = parse_table(batch, 5, 2)
            indices = indices.reshape(-1, size**2, 5)
            if (indices[:, :, :3] != indices[:, :1, :3]).any():
                raise InputError("its lines are not grouped by R, or its counts are wrong")
            rows = slice(done, done := done + len(indices))
            cells[rows] = indices[:, 0, :3]
            hoppings[rows] = _matrices(indices[:, :, 3:], parts)[:, 0] / EV_PER_HARTREE
        _require_end(lines, cells)
    return RealSpace(cells, degeneracies, hoppings)


def read_tb(path: Path) -> RealSpace:
    with opened(path, as_text=True) as stream, blaming(path, _CURE):
        stream.readline()
        lines = filter(str.strip, stream)
        vectors = parse_table(next(batches(lines, 3)), 0, 3)[1]
        lattice = Lattice.from_cell(vectors / ANGSTROM_PER_BOHR)
        size, degeneracies = _counts(lines)
        cells, hoppings = _section(lines, len(degeneracies), size, 1)
        again, positions = _section(lines, len(degeneracies), size, 3)
        if (again != cells).any():
            raise InputError("its two halves have different R")
        _require_end(lines, cells)
    hoppings /= EV_PER_HARTREE
    positions /= ANGSTROM_PER_BOHR
    return RealSpace(cells, degeneracies, hoppings[:, 0], positions, lattice)


def _counts(lines: Iterator[str]) -> tuple[int, Array]:
    """The number of orbitals, and the degeneracies."""
    (size,), (count,) = (parse_integers(next(lines, ""), 1) for _ in range(2))
    require_room(size**2 * count * (size > 0))
    degeneracies: list[int] = []
    while len(degeneracies) < count:
        line = next(lines, "")
        degeneracies += parse_integers(line, max(len(line.split()), 1))
    if len(degeneracies) > count or min(degeneracies) < 1:
        raise InputError(f"it does not list {count} degeneracies")
    return size, np.array(degeneracies)


def _section(lines: Iterator[str], count: int, size: int, components: int) -> tuple[Array, Array]:
    """Of SEED_tb.dat: the cells, and (R, component, m, n)."""
    cells, period = list[list[int]](), size**2 + 1
    elements = np.empty((count, components, size, size), complex)
    for batch in batches(lines, count, period):
        done = len(cells)
        cells += [parse_integers(line, 3) for line in batch[::period]]
        del batch[::period]
        indices, parts = parse_table(batch, 2, 2 * components)
        elements[done : len(cells)] = _matrices(indices.reshape(-1, size**2, 2), parts)
    return np.array(cells), elements


def _matrices(orbitals: Array, parts: Array) -> Array:
    """(R, component, m, n), from m and n (R, n², 2) and the real and imaginary parts."""
    size = round(orbitals.shape[1] ** 0.5)
    slots = (orbitals - 1) @ [size, 1]
    if orbitals.min() < 1 or (np.sort(slots) != np.arange(size**2)).any():
        raise InputError(f"some R does not have each pair of its {size} orbitals once")
    values = parts.view(complex).reshape(*slots.shape, -1)
    ordered = np.take_along_axis(values, slots.argsort()[:, :, None], 1)
    return ordered.swapaxes(1, 2).reshape(len(slots), -1, size, size)


def _require_end(lines: Iterator[str], cells: Array) -> None:
    if next(lines, None) is not None:
        raise InputError("it goes on after its last R, so its counts are wrong")
    if abs(cells).max() > _FARTHEST or len(np.unique(cells, axis=0)) < len(cells):
        raise InputError("some R is repeated, or absurdly long")


def read_wsvec(path: Path, cells: Array, size: int) -> tuple[Array, Array]:
    """As `Images.shortest_images`: the translations T, each with its flat (R, m, n)."""
    row_of = {cell: row for row, cell in enumerate(map(tuple, cells.tolist()))}
    owners, moves = array("q"), array("h")
    cure = "give the one that was written with the hoppings, or remove it"
    with opened(path, as_text=True) as stream, blaming(path, cure):
        stream.readline()
        lines = filter(str.strip, stream)
        for line in lines:
            *cell, m, n = parse_integers(line, 5)
            if tuple(cell) not in row_of or not (0 < m <= size and 0 < n <= size):
                raise InputError("it has other cells or orbitals than the hoppings")
            (count,) = parse_integers(next(lines, ""), 1)
            for _ in range(count):
                move = parse_integers(next(lines, ""), 3)
                if max(map(abs, move)) > _FARTHEST:
                    raise InputError("some translation is absurdly long")
                moves.extend(move)
                owners.append((row_of[tuple(cell)] * size + m - 1) * size + n - 1)
        if len(np.unique(owners)) < len(cells) * size**2:
            raise InputError("it is truncated, or lacks some of the hoppings")
    return np.asarray(owners), np.asarray(moves).reshape(-1, 3)


def read_centres(path: Path, size: int) -> Array:
    """(n, 3), Cartesian; bohr."""
    centres = []
    for number, line in itertools.islice(enumerate(read_text(path).split("\n"), 1), 2, None):
        if (words := line.split())[:1] == ["X"]:
            try:
                centres.append(parse_floats(" ".join(words[1:4])).reshape(3))
            except ValueError:
                raise FileError(path, "give X and three numbers", number) from None
    if len(centres) != size or abs(np.array(centres)).max() > 1e5:
        raise FileError(
            path, f"it does not have the {size} centres of the model; give that one's, or remove it"
        )
    return np.array(centres) / ANGSTROM_PER_BOHR

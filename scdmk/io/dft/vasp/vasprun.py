"""What we need of vasprun.xml. The file of a run that was killed is read as far as it goes."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.elements import element
from scdmk.errors import InputError
from scdmk.io.numbers import parse_floats

_VALUES = "NELECT", "NUPDOWN", "MAGMOM", "SAXIS", "efermi"
_LARGE = "scstep", "eigenvalues", "projected", "total", "partial", "calculation"
_CUT_SYMBOLS = {"r": "Zr", "X": "Xe"}  # as some versions write them


@dataclass
class Vasprun:
    values: dict[str, Array] = field(default_factory=dict)
    """The last of each of `_VALUES`, in VASP's units."""
    weights: Array | None = None
    symbols: tuple[str, ...] = ()
    valences: Array | None = None
    geometry: dict[str, Array] = field(default_factory=dict)
    """`basis` in Å, and fractional `positions`: those for which the last states were computed."""


def read_vasprun(path: Path) -> Vasprun:
    run = Vasprun()
    tables: dict[str, list[list[str]]] = {}
    has_ionic_step = False
    for node in _ended_elements(path):
        name = node.get("name", "")
        if node.tag in ("i", "v") and name in _VALUES:
            with suppress(InputError):  # a number too wide for its field is a row of stars
                run.values[name] = parse_floats(node.text or "")
        elif node.tag == "varray" and name == "weights" and run.weights is None:
            run.weights = parse_floats(" ".join(node.itertext()))
        elif node.tag == "varray" and name in ("basis", "positions") and not has_ionic_step:
            run.geometry[name] = _vectors(node)
        elif node.tag == "array" and name in ("atoms", "atomtypes"):
            tables[name] = [[(c.text or "").strip() for c in row] for row in node.iter("rc")]
        elif node.tag == "calculation" and (step := node.find("structure")) is not None:
            # The final structure of the file may be one step ahead of the states.
            has_ionic_step = True
            run.geometry |= {one.get("name", ""): _vectors(one) for one in step.iter("varray")}
        if node.tag in _LARGE:
            node.clear()
    run.symbols = _symbols(tables.get("atoms", []), tables.get("atomtypes", []))
    run.valences = _valences(tables.get("atoms", []), tables.get("atomtypes", []))
    return run


def _ended_elements(path: Path) -> Iterator[ElementTree.Element]:
    parser: Any = ElementTree.XMLPullParser(["end"])
    with path.open(encoding="latin-1") as stream, suppress(ElementTree.ParseError):
        for line in stream:
            if "<!DOCTYPE" in line:
                raise InputError("it has a DOCTYPE, which VASP never writes")
            # VASP copies the user's own text into the file without escaping it.
            parser.feed(
                re.sub(r'<i [^>]*type="string"[^>]*>.*?</i>', "", line)
                if '"string"' in line
                else line
            )
            for _, node in parser.read_events():
                yield node


def _vectors(node: ElementTree.Element) -> Array:
    numbers = (
        parse_floats(" ".join(node.itertext())) if node.get("type") != "logical" else np.zeros(0)
    )
    if len(numbers) % 3:
        raise InputError(f"its {node.get('name')} are no vectors")
    return numbers.reshape(-1, 3)


def _symbols(atoms: list[list[str]], types: list[list[str]]) -> tuple[str, ...]:
    """The title of a type's pseudopotential, as in PAW_PBE Zr_sv, spells its element in full."""
    titles = [row[4].split() if len(row) > 4 else [] for row in types]
    by_number = {str(n): element(title[1]) for n, title in enumerate(titles, 1) if title[1:]}
    symbols = []
    for row in filter(None, atoms):
        from_title = by_number.get(row[-1], "X")
        symbols.append(_CUT_SYMBOLS.get(row[0], row[0]) if from_title == "X" else from_title)
    return tuple(symbols)


def _valences(atoms: list[list[str]], types: list[list[str]]) -> Array | None:
    try:
        return np.array([float(types[int(row[-1]) - 1][3]) for row in atoms if row])
    except (ValueError, IndexError):
        return None

"""The sweep of a case or a material: its ranges, its nested keys, and its points."""

import copy
import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from scdmk.study.spec import values
from scdmk.study.spec.validation import suggestion
from scdmk.study.spec.yaml_source import Place, Source

MOST_POINTS = 10_000
"""In one study."""
Settings = dict[str, Any]
Kind = TypeVar("Kind")
Locate = Callable[[Place], Place]
_RANGE_KEYS = ("from", "to", "count", "step", "log")
_PER_AXIS = ("cell", "grid", "kmesh", "shift", "supercell", "position", "scf_mesh")


@dataclass(frozen=True)
class Expanded(Generic[Kind]):
    place: Place
    axes: dict[str, list[Any]]
    """Each swept key, and its values as numbers or else as text. Empty if nothing is swept."""
    points: list[Kind]
    """In C order."""

    def at(self, chosen: Settings, source: Source, place: Place) -> Kind:
        """The point with these values. A key that has only one need not be named."""
        for key in chosen.keys() - self.axes.keys():
            raise source.error((*place, key), f"no such key is swept; {suggestion(key, self.axes)}")
        index = []
        for key, labels in self.axes.items():
            wanted = labels if key not in chosen else labels_of([_evaluated(chosen[key])])
            found = [
                n for n, label in enumerate(labels) if any(_same(label, one) for one in wanted)
            ]
            if len(found) != 1:
                listed = ", ".join(map(text_of, labels[:12]))
                raise source.error((*place, key), f"name one point: give {key} as one of {listed}")
            index.append(found[0])
        return self.points[np.ravel_multi_index(index, [len(one) for one in self.axes.values()])]


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, str) or isinstance(second, str):
        return text_of(first) == text_of(second)
    return math.isclose(first, second, rel_tol=1e-6, abs_tol=1e-12)


def expand(
    raw: Settings,
    source: Source,
    place: Place,
    room: int,
    paths_of: Callable[[str], list[Place]],
    build: Callable[[Settings, Locate], tuple[Kind, Settings]],
) -> Expanded[Kind]:
    """`paths_of` gives the places in `raw` that a key sets, or raises ValueError. `build` checks
    one point, and also returns it as plain data."""
    sweep = _listed(raw.get("sweep") or {}, source, (*place, "sweep"))
    if (size := math.prod(map(len, sweep.values()))) > room:
        raise source.error(
            (*place, "sweep"),
            f"its {size:,} points take the study past the limit of {MOST_POINTS:,}; "
            "use fewer values, or several studies",
        )
    paths, points = {}, []
    for key in sorted(
        sweep, key=lambda key: (key in ("depth", "sigma", "position"), key.count("."))
    ):
        with _blaming(source, (*place, "sweep", key)):
            paths[key] = paths_of(key)
    labels: dict[str, list[Any]] = {key: [] for key in sweep}
    for index in itertools.product(*(range(len(listed)) for listed in sweep.values())):
        at = dict(zip(sweep, index, strict=True))
        data: Settings = copy.deepcopy({**raw, "sweep": {}})
        origins: dict[Place, Place] = {}
        for key, places in paths.items():
            with _blaming(source, (*place, "sweep", key)):
                for path in (one for pattern in places for one in _matching(data, pattern)):
                    _put(data, path, sweep[key][at[key]])
                    origins[path] = (*place, "sweep", key, at[key])
        point, plain = build(data, _locator(place, origins))
        points.append(point)
        for key, number in at.items():
            if sum(index) == number:
                labels[key].append(_checked_value(plain, paths[key][0], sweep[key][number]))
    axes = {key: labels_of(listed) for key, listed in labels.items()}
    for key, listed in axes.items():
        if len(set(listed)) < len(listed):
            raise source.error((*place, "sweep", key), "a value is repeated; list each once")
    return Expanded(place, axes, points)


@contextmanager
def _blaming(source: Source, place: Place) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise source.error(place, str(error)) from None


def _locator(place: Place, origins: dict[Place, Place]) -> Locate:
    def locate(inner: Place) -> Place:
        for path, origin in reversed(origins.items()):
            if inner[: len(path)] == path:
                return (*origin, *inner[len(path) :])
        return (*place, *inner)

    return locate


def _listed(sweep: Any, source: Source, place: Place) -> dict[str, list[Any]]:
    if not isinstance(sweep, dict):
        raise source.error(place, "keys and lists belong here, as in `sigma: [0.8, 1.0]`")
    result = {}
    for key, listed in sweep.items():
        with _blaming(source, (*place, key)):
            result[key] = _range(listed) if isinstance(listed, dict) else listed
        if not isinstance(result[key], list) or not listed:
            message = (
                "a list or a range belongs here, as in [0.8, 1] or {from: 0.8, to: 1, count: 5}"
            )
            raise source.error((*place, key), message)
    return result


def _range(about: Settings) -> list[float]:
    """With `log`, a `step` is a factor."""
    for key in about.keys() - set(_RANGE_KEYS):
        raise ValueError(f"a range has no key {key!r:.30}; {suggestion(key, _RANGE_KEYS)}")
    if not {"from", "to"} <= about.keys() or ("count" in about) == ("step" in about):
        raise ValueError("a range needs from, to, and one of count and step")
    if not isinstance(geometric := about.get("log", False), bool):
        raise ValueError("give log as true or false")
    ends = [values.number(about[key]) for key in ("from", "to")]
    if geometric and ends[0] * ends[1] <= 0:
        raise ValueError("a range with log cannot reach 0; give ends of one sign")
    span = math.log(ends[1] / ends[0]) if geometric else ends[1] - ends[0]
    if "count" in about:
        count = values.count(about["count"])
        step = span / max(count - 1, 1)
    else:
        step = (
            math.log(values.positive(about["step"])) if geometric else values.number(about["step"])
        )
        if step == 0 or span / step < 0:
            raise ValueError("its step does not lead from the one end to the other; change it")
        count = math.floor(span / step + 1e-9) + 1
    if count > MOST_POINTS:
        raise ValueError(f"its {count:,} values are past the limit of {MOST_POINTS:,}; use fewer")
    moves = step * np.arange(count)
    listed = ends[0] * np.exp(moves) if geometric else ends[0] + moves
    tiny = 0 if geometric else 1e-12 * abs(step)
    return [float(f"{value:.12g}") if abs(value) > tiny else 0.0 for value in listed]


def nested_path(key: str, known: Iterable[str]) -> Place:
    """Of a key such as wells.2.depth, whose items count from 1."""
    first, *rest = key.split(".")
    if first not in known:
        raise ValueError(f"unknown key; {suggestion(first, known)}")
    return first, *(int(word) - 1 if word.isdecimal() else word for word in rest)


def _matching(data: Settings, pattern: Place) -> list[Place]:
    """`*` stands for every item of a list."""
    if pattern[1:2] != ("*",):
        return [pattern]
    items = data.get(str(pattern[0]))
    count = len(items) if isinstance(items, list) else 0
    if not count or (pattern[-1] == "position" and count > 1):
        raise ValueError(f"the case has {count} wells; name one, as in wells.1.{pattern[-1]}")
    return [(pattern[0], index, *pattern[2:]) for index in range(count)]


def _put(data: Settings, path: tuple[Any, ...], value: Any) -> None:
    parent: Any = data
    dim = len(data["cell"]) if isinstance(data.get("cell"), list) else 3 if "nbnd" in data else 1
    for part, inner in zip(path, (*path[1:], None), strict=True):
        if isinstance(part, int) != isinstance(parent, list) or not isinstance(parent, list | dict):
            raise ValueError("there is no such value inside it; check the path")
        if isinstance(part, int) and not 0 <= part < len(parent):
            raise ValueError(f"there is no item {part + 1}; they count from 1 to {len(parent)}")
        child = parent.get(part) if isinstance(parent, dict) else parent[part]
        if inner is None:
            child = value
        elif part in _PER_AXIS and not isinstance(child, list):
            child = [child or 0] * dim
        # Each gets its own copy, since YAML's aliases and swept values may share them.
        parent[part] = copy.deepcopy({} if child is None and inner is not None else child)
        parent = parent[part]


def _checked_value(plain: Any, path: tuple[Any, ...], given: Any) -> Any:
    """As the schema has read it. The side of a cell has become a row, and stays as it was given."""
    if path[0] == "cell" and len(path) > 1:
        return _evaluated(given)
    for part in path:
        plain = plain[0 if part == "*" else part] if isinstance(plain, list) else plain.get(part)
    return plain if path != ("potential",) else given


def _evaluated(value: Any) -> Any:
    if isinstance(value, list):
        return [_evaluated(entry) for entry in value]
    return value if re.fullmatch(r"\d+-\d+", str(value)) else values.arithmetic(value)


def labels_of(listed: list[Any]) -> list[Any]:
    short = [_shortened(value) for value in listed]
    if all(type(value) in (int, float) for value in short):
        return short
    return [text_of(value) for value in short]


def _shortened(value: Any) -> Any:
    """A rectangular cell as its side lengths, and equal entries as one."""
    if isinstance(value, list) and value and isinstance(value[0], list):
        diagonal = all(x == 0 for i, row in enumerate(value) for j, x in enumerate(row) if i != j)
        value = [row[i] for i, row in enumerate(value)] if diagonal else value
    uniform = isinstance(value, list) and value and all(type(x) in (int, float) for x in value)
    return value[0] if uniform and len(set(value)) == 1 else value


def text_of(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {text_of(entry)}" for key, entry in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(text_of, value)) + "]"
    if value is None:
        return "default"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)

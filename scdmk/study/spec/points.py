"""A case of a study file, expanded into the points of its sweep."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

from scdmk.study.spec.case_schema import Case, Well
from scdmk.study.spec.settings import Point
from scdmk.study.spec.validation import suggestion, validated
from scdmk.study.spec.yaml_source import Place, Source

MOST_POINTS = 10_000
"""In one study."""
_WELL_KEYS = tuple(Well.model_fields)
_SWEEPABLE = (*(key for key in Case.model_fields if key != "sweep"), *_WELL_KEYS)
Settings = dict[str, Any]


@dataclass(frozen=True)
class Expanded:
    place: Place
    axes: dict[str, list[Any]]
    """Each swept key, and its values as numbers or else as text. Empty for a plain case."""
    points: list[Point]
    """In C order."""


def expand(raw: Settings, source: Source, place: Place, room: int = MOST_POINTS) -> Expanded:
    sweep = _checked_sweep(raw, source, (*place, "sweep"))
    if (size := math.prod(map(len, sweep.values()))) > room:
        raise source.error(
            (*place, "sweep"),
            f"its {size:,} points take the study past the limit of {MOST_POINTS:,}; "
            "use fewer values, or several studies",
        )
    indices = list(itertools.product(*(range(len(listed)) for listed in sweep.values())))
    points = [
        _point(raw, sweep, dict(zip(sweep, at, strict=True)), source, place) for at in indices
    ]
    axes = {}
    for axis, key in enumerate(sweep):
        firsts: list[Any] = [
            p for p, at in zip(points, indices, strict=True) if sum(at) == at[axis]
        ]
        axes[key] = _labels([p["wells"][0][key] if key in _WELL_KEYS else p[key] for p in firsts])
        if len(set(axes[key])) < len(axes[key]):
            raise source.error((*place, "sweep", key), "a value is repeated; list each once")
    return Expanded(place, axes, points)


def _checked_sweep(raw: Settings, source: Source, place: Place) -> dict[str, list[Any]]:
    sweep = raw.get("sweep") or {}
    if not isinstance(sweep, dict):
        raise source.error(place, "keys and lists belong here, as in `sigma: [0.8, 1.0]`")
    for key, listed in sweep.items():
        if key not in _SWEEPABLE:
            raise source.error((*place, key), f"unknown key; {suggestion(key, _SWEEPABLE)}")
        if not isinstance(listed, list) or not listed:
            raise source.error((*place, key), "a list of values belongs here, as in [0.8, 1.0]")
    return sweep


def _point(
    raw: Settings, sweep: dict[str, list[Any]], at: dict[str, int], source: Source, place: Place
) -> Point:
    chosen = {key: sweep[key][index] for key, index in at.items()}
    in_wells = {key: chosen.pop(key) for key in _WELL_KEYS if key in chosen}
    data: Settings = raw | chosen | {"sweep": {}}
    if in_wells and isinstance(wells := data.get("wells"), list):
        if not wells or ("position" in in_wells and len(wells) > 1):
            message = f"the case has {len(wells)} wells; sweep `wells` as a whole"
            raise source.error((*place, "sweep", next(iter(in_wells))), message)
        data["wells"] = [well | in_wells if isinstance(well, dict) else well for well in wells]

    def locate(inner: Place) -> Place:
        if inner[:1] == ("wells",) and inner[-1] in in_wells:
            inner = inner[-1:]
        if inner and (key := str(inner[0])) in at:
            return (*place, "sweep", key, at[key], *inner[1:])
        return (*place, *inner)

    case = validated(Case, data, source, locate)
    if (case.mu is None) != (case.weight_sigma is None):
        key = "weight_sigma" if case.mu is None else "mu"
        raise source.error(locate((key,)), "give both mu and weight_sigma, or neither")
    for key in ("mu", "keep_below", "window"):
        if case.num_wann is None and getattr(case, key) is not None:
            raise source.error(locate((key,)), "this is for entangled bands; give num_wann too")
    if (case.refine or case.window) and case.keep_below is not None:
        raise source.error(
            locate(("keep_below",)), "refining keeps the `window`; give that instead"
        )
    return case.settings()


def _labels(values: list[Any]) -> list[Any]:
    short = [_shortened(value) for value in values]
    if all(type(value) in (int, float) for value in short):
        return short
    return [_text(value) for value in short]


def _shortened(value: Any) -> Any:
    """A rectangular cell as its side lengths, and equal entries as one."""
    if isinstance(value, list) and value and isinstance(value[0], list):
        diagonal = all(x == 0 for i, row in enumerate(value) for j, x in enumerate(row) if i != j)
        value = [row[i] for i, row in enumerate(value)] if diagonal else value
    uniform = isinstance(value, list) and value and all(type(x) in (int, float) for x in value)
    return value[0] if uniform and len(set(value)) == 1 else value


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_text(entry)}" for key, entry in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_text, value)) + "]"
    if value is None:
        return "default"
    return f"{value:.12g}" if isinstance(value, float) else str(value).lower()

"""A model case of a study file, as the checked settings of each of its points."""

import hashlib
from functools import lru_cache
from pathlib import Path
from typing import get_args

from scdmk.core.arrays import times
from scdmk.errors import InputError
from scdmk.io.potentials import SUFFIXES, read_potential
from scdmk.model.potential import Model
from scdmk.study.spec.case_schema import Case, Well
from scdmk.study.spec.schema import Quantity
from scdmk.study.spec.settings import Point
from scdmk.study.spec.sweeps import MOST_POINTS, Expanded, Locate, Settings, expand, nested_path
from scdmk.study.spec.validation import validated
from scdmk.study.spec.yaml_source import Place, Source

_KEYS = [key for key in Case.model_fields if key != "sweep"]
_RESULTS = (*get_args(Quantity), "status", "warnings", "orbitals", "epsilon", "case")


def expand_case(
    raw: Settings, source: Source, place: Place, room: int = MOST_POINTS
) -> Expanded[Point]:
    parameters = raw["parameters"] if isinstance(raw.get("parameters"), dict) else {}

    def paths_of(key: str) -> list[Place]:
        if key in parameters:
            if key in _RESULTS or key in _KEYS:
                raise ValueError(f"a key or a result has this name too; sweep parameters.{key}")
            return [("parameters", key)]
        if key.partition(".")[0] in Well.model_fields:
            return [("wells", "*", *nested_path(key, Well.model_fields))]
        path = nested_path(key, [*_KEYS, *Well.model_fields, *parameters])
        if path[0] == "parameters" and path[1:] and path[1] not in parameters:
            raise ValueError("there is no such parameter; add it under `parameters`")
        return [path]

    def build(data: Settings, locate: Locate) -> tuple[Point, Settings]:
        point = checked_point(data, source, locate)
        return point, dict(point)

    return expand(raw, source, place, room, paths_of, build)


def checked_point(data: Settings, source: Source, locate: Locate) -> Point:
    case = validated(Case, data, source, locate)
    if "wells" not in data and case.potential is None:
        raise source.error(locate(("wells",)), "this key is missing; add it, or a `potential`")
    if case.parameters and case.potential is None:
        raise source.error(locate(("parameters",)), "these are for a `potential`; add one")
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
    try:
        return _with_checked_potential(case.settings(), source)
    except InputError as error:
        raise source.error(locate(("potential",)), str(error)) from None


def _with_checked_potential(point: Point, source: Source) -> Point:
    """A file's content joins the settings, so that an edit of it is a change of the model."""
    given = point.get("potential")
    if given is None:
        return point
    if not given.lower().endswith(SUFFIXES):
        Model(point["cell"], potential=given, parameters=point["parameters"])
        return point
    path = source.beside(given)
    shape, digest = _about_file(path, path.stat().st_ctime_ns if path.exists() else 0)
    if shape != tuple(point["grid"]):
        raise InputError(
            f"{path} has {times(shape)} points, and the grid {times(point['grid'])}; "
            f"make them equal"
        )
    return {**point, "potential": str(path), "potential_digest": digest}


@lru_cache(maxsize=64)
def _about_file(path: Path, changed: int) -> tuple[tuple[int, ...], str]:
    values = read_potential(path)
    return values.shape, hashlib.sha256(values.tobytes()).hexdigest()[:16]

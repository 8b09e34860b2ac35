"""A model case of a study file, as the checked settings of each of its points."""

import hashlib
import json
import math
from functools import lru_cache, partial
from pathlib import Path
from typing import cast

import numpy as np

from scdmk.core.arrays import times
from scdmk.core.formula import names_in
from scdmk.errors import InputError, warn
from scdmk.io.potentials import SUFFIXES, read_potential
from scdmk.model.potential import Model
from scdmk.states.bands import band_range
from scdmk.study.spec.axes import MOST_POINTS
from scdmk.study.spec.case_schema import Case, Well
from scdmk.study.spec.columns import TEXTS, TOPOLOGY
from scdmk.study.spec.lattice_cases import lattice_settings, stored_model
from scdmk.study.spec.parameters import Names, declared, resolved
from scdmk.study.spec.schema import QUANTITIES
from scdmk.study.spec.settings import OwnQuantity, Point
from scdmk.study.spec.sweeps import Expanded, Settings, expand, key_paths, nested_path
from scdmk.study.spec.user_code import OF_A_QUANTITY, OF_A_RULE, checked_function, names_a_function
from scdmk.study.spec.validation import Locate, blaming, validated
from scdmk.study.spec.yaml_source import Place, Source

_KEYS = [key for key in Case.model_fields if key != "sweep"]
_NEWER_KEYS = "sites", "hoppings", "on_site", "spinors", "model", "repeat", "disorder", "seed"
"""A parameter may have one of these names, or `keep` or `quantities`, and still be swept by it."""
_RESULTS = (*QUANTITIES, "status", "warnings", "epsilon", "case")
_OF_GRIDS, _OF_SITES = ("wells", "potential", "grid"), ("sites", "hoppings", "on_site", "spinors")
_ONLY_IF_USED = (*_NEWER_KEYS, "potential", "parameters", "quantities", "keep", "sweep", "topology")
_NAMING = "parameters", "sweep"
_MOST_COPIES = 10_000


def expand_case(
    raw: Settings, source: Source, place: Place, room: int = MOST_POINTS
) -> Expanded[Point]:
    def paths_of(key: str) -> list[Place]:
        if key not in declared(raw) and key.partition(".")[0] in Well.model_fields:
            return [("wells", "*", *nested_path(key, Well.model_fields))]
        if key in declared(raw):
            older = set(_KEYS) - {*_NEWER_KEYS, "keep", "quantities", "topology"}
            return key_paths(key, raw, older, _RESULTS)
        if key.startswith("quantities"):
            raise ValueError("these cannot be swept; list them all in the case")
        return key_paths(key, raw, [*_KEYS, *Well.model_fields], _RESULTS)

    expanded = expand(raw, source, place, room, paths_of, partial(checked_point, source))
    for name in expanded.points[0].get("quantities", {}):
        if name in (*TOPOLOGY, *TEXTS, *_RESULTS, *expanded.keys):
            raise source.error((*place, "quantities", name), "a column has this name; use another")
    _warn_of_idle_parameters(raw, expanded, source)
    return expanded


def _warn_of_idle_parameters(raw: Settings, expanded: Expanded[Point], source: Source) -> None:
    """Its own name is no use of a parameter, but the user's code may read any."""
    formulas = [*declared(raw).values(), *(v for key, v in raw.items() if key not in _NAMING)]
    labels = [labels for _, labels in expanded.keys.values()]
    used = names_in(json.dumps([formulas, labels], ensure_ascii=False))
    if not any("rule" in point or "quantities" in point for point in expanded.points):
        for name in expanded.keys.keys() & declared(raw).keys() - used:
            place = (*expanded.place, "parameters", name)
            warn(str(source.error(place, "it is swept, and no formula uses it; check their names")))


def checked_point(source: Source, data: Settings, locate: Locate) -> tuple[Point, Settings]:
    """Also as it was given, with numbers for its formulas."""
    _check_kind(data, source, locate)
    stored, size = stored_model(data["model"], source, locate) if data.get("model") else ({}, 0)
    if stored:
        data = {"selection": "auto"} | data | {"cell": stored["cell"]}
    data, names = resolved(data, source, locate)
    rule = data.pop("selection") if names_a_function(data.get("selection")) else None
    case = validated(Case, data, source, locate)
    _check_options(case, source, locate)
    plain = case.model_dump() | ({"selection": rule} if rule else {})

    point = {key: value for key, value in plain.items() if key not in _ONLY_IF_USED}
    point |= {"named": names} | stored
    if case.sites:
        point |= lattice_settings(case, names, source, locate)
        size = len(case.sites) * (1 + case.spinors)
    if case.topology:
        point["topology"] = True
    if size:
        point["grid"] = [size, *[1] * (len(case.cell) - 1)]
        if band_range(case.bands)[1] > size:
            raise source.error(locate(("bands",)), f"the model has only {size}; use fewer")
    if case.potential is not None:
        with blaming(source, locate(("potential",))):
            point |= _potential(case, names, source)
    point |= _supercell(case, point["grid"], source, locate)
    return cast(Point, point | _own_code(case, rule, source, locate)), plain


def _check_kind(data: Settings, source: Source, locate: Locate) -> None:
    """A case has a grid, or sites, or a stored model."""
    kind = "grid"
    foreign: tuple[str, ...] = (*_OF_SITES, "topology")
    if data.get("model"):
        kind, foreign = "model", ("cell", *_OF_GRIDS, *_OF_SITES)
    elif data.get("sites"):
        kind, foreign = "sites", _OF_GRIDS
    for key in filter(data.get, foreign):
        cure = (
            "it needs `sites`; add them" if kind == "grid" else f"`{kind}` replaces it; remove one"
        )
        raise source.error(locate((key,)), cure)


def _supercell(case: Case, grid: list[int], source: Source, locate: Locate) -> Settings:
    settings: Settings = {"disorder": case.disorder, "seed": case.seed} if case.disorder else {}
    if (copies := math.prod(case.repeat or [1])) == 1:
        return settings
    if copies > _MOST_COPIES:
        raise source.error(locate(("repeat",)), f"that is over {_MOST_COPIES:,} copies; use fewer")
    first, last = band_range(case.bands)
    return settings | {
        "repeat": case.repeat,
        "grid": np.multiply(grid, case.repeat or 1).tolist(),
        "bands": last * copies if first == 1 else f"{(first - 1) * copies + 1}-{last * copies}",
        "num_wann": case.num_wann and case.num_wann * copies,
    }


def _own_code(case: Case, rule: str | None, source: Source, locate: Locate) -> Settings:
    settings: Settings = {"keep": sorted(set(case.keep))} if case.keep else {}
    if rule:
        place = locate(("selection",))
        settings["rule"] = checked_function(rule, OF_A_RULE, source, place)
        if case.num_wann and case.mu is None and not (case.refine or case.window):
            raise source.error(
                place, "your rule cannot search for weights; give mu and weight_sigma"
            )
    for name, given in case.quantities.items():
        place = locate(("quantities", name))
        function = checked_function(given.function, OF_A_QUANTITY, source, place)
        long_name = given.long_name or function["summary"] or name
        entry = OwnQuantity(function=function, units=given.units, long_name=long_name)
        settings.setdefault("quantities", {})[name] = entry
    return settings


def _check_options(case: Case, source: Source, locate: Locate) -> None:
    if not (case.sites or case.model):
        if case.grid is None:
            raise source.error(locate(("grid",)), "this key is missing; add it")
        if "wells" not in case.model_fields_set and case.potential is None:
            cure = "this key is missing; add it, or a `potential`, or `sites`"
            raise source.error(locate(("wells",)), cure)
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


def _potential(case: Case, names: Names, source: Source) -> Settings:
    """A file's content joins the settings, so that an edit of it is a change of the model."""
    given = str(case.potential)
    if not given.lower().endswith(SUFFIXES):
        Model(case.cell, potential=given, parameters=names)
        used = names_in(given)
        return {"potential": given, "parameters": {k: v for k, v in names.items() if k in used}}
    path = source.beside(given)
    shape, digest = _about_file(path, path.stat().st_ctime_ns if path.exists() else 0)
    if shape != tuple(case.grid or ()):
        raise InputError(
            f"{path} has {times(shape)} points, and the grid {times(case.grid or ())}; "
            "make them equal"
        )
    return {"potential": str(path), "potential_digest": digest}


@lru_cache(maxsize=64)
def _about_file(path: Path, changed: int) -> tuple[tuple[int, ...], str]:
    values = read_potential(path)
    return values.shape, hashlib.sha256(values.tobytes()).hexdigest()[:16]

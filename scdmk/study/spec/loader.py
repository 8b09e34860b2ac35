"""Read a study file and check the whole of it, before any job starts."""

import math
from dataclasses import dataclass
from pathlib import Path

from scdmk.study.run import cost
from scdmk.study.spec.case_schema import Case
from scdmk.study.spec.points import MOST_POINTS, Expanded, Settings, expand
from scdmk.study.spec.programs import check_material
from scdmk.study.spec.schema import FIGURE_KINDS, Claim, Figure, Study
from scdmk.study.spec.validation import suggestion, validated
from scdmk.study.spec.yaml_source import Place, Source, read_source

SWEEP_MEASURES = ("supercell_variation", "global_difference", "step_4_failures")
MATERIAL_BENCHMARKS = ("espresso", "default", "minimize")


@dataclass(frozen=True)
class Loaded:
    source: Source
    study: Study
    cases: dict[str, Expanded]
    figures: dict[str, Figure]
    """The declared ones, and those that every case gets."""
    scaling: list[Settings]
    benchmark_cases: dict[int, Expanded]


def load_study(path: Path, megabytes: float = math.inf) -> Loaded:
    """Refuses cases that need more memory than `megabytes`."""
    source = read_source(path)
    study = validated(Study, {} if source.data is None else source.data, source, lambda at: at)
    if not (study.cases or study.materials or study.benchmarks or study.scaling):
        raise source.error(("cases",), "the study is empty; add a case under `cases:`")
    cases, room = {}, MOST_POINTS
    for name, raw in study.cases.items():
        cases[name] = expand(raw, source, ("cases", name), room)
        room -= len(cases[name].points)
    figures = (_case_figures(cases) if study.case_figures else {}) | study.figures
    _check_distinct(
        source, [("cases", n) for n in cases] + [("materials", n) for n in study.materials]
    )
    _check_distinct(source, [("figures", name) for name in figures])
    scaling = _scaling_points(study, source)
    loaded = Loaded(source, study, cases, figures, scaling, _benchmark_cases(study, source))
    for name, figure in study.figures.items():
        _check_figure(loaded, figure, ("figures", name))
    for index, claim in enumerate(study.claims):
        _check_claim(loaded, claim, ("claims", index))
    for name, material in study.materials.items():
        check_material(material, source, ("materials", name))
    for expanded in (
        *cases.values(),
        *loaded.benchmark_cases.values(),
        Expanded(("scaling",), {}, scaling),
    ):
        for point in expanded.points:
            _check_memory(point, source, expanded.place, megabytes)
    return loaded


def _case_figures(cases: dict[str, Expanded]) -> dict[str, Figure]:
    return {
        f"{name}_{kind}": Figure.model_construct(kind=kind, case=name, caption=f"{name}: {kind}.")
        for name, case in cases.items()
        for kind in (["sweep"] if case.axes else ["orbitals", "bands", "decay"])
    }


def _check_distinct(source: Source, places: list[tuple[str, str]]) -> None:
    seen = set()
    for place in places:
        if (name := str(place[-1]).casefold()) in seen:
            raise source.error(place, "the name is taken, if capitals are ignored; choose another")
        seen.add(name)


def _scaling_points(study: Study, source: Source) -> list[Settings]:
    if study.scaling is None:
        return []
    if study.scaling.case.sweep or len(set(study.scaling.kmeshes)) < 2:
        raise source.error(("scaling",), "give a case without a sweep, and two or more meshes")
    case = study.scaling.case.settings()
    return [
        validated(Case, case | {"kmesh": size}, source, lambda _: ("scaling", "kmeshes")).settings()
        for size in sorted(set(study.scaling.kmeshes))
    ]


def _benchmark_cases(study: Study, source: Source) -> dict[int, Expanded]:
    cases = {}
    for index, entry in enumerate(study.benchmarks):
        key = "material" if entry.benchmark in MATERIAL_BENCHMARKS else "case"
        place = "benchmarks", index, key
        if key == "material" and entry.material is not None:
            check_material(entry.material, source, place)
        elif key == "case" and entry.case is not None:
            cases[index] = expand(entry.case, source, place)
            if bool(cases[index].axes) != (entry.benchmark == "sweep"):
                raise source.error(place, "give a sweep to the benchmark `sweep`, and to no other")
        else:
            raise source.error(place, f"the benchmark {entry.benchmark} needs this key; add it")
    return cases


def _named_case(loaded: Loaded, name: str, place: Place, keys: list[str] | bool) -> Expanded:
    """The case, if it sweeps just these keys; or anything (True), or nothing (False)."""
    if name not in loaded.cases:
        raise loaded.source.error(place, f"there is no such case; {suggestion(name, loaded.cases)}")
    swept = list(loaded.cases[name].axes)
    if keys not in (swept, bool(swept)):
        kind = f"a sweep over {keys[0]} alone" if isinstance(keys, list) else "a sweep"
        raise loaded.source.error(
            place, f"{name} does not fit; name {kind if keys else 'a plain case'}"
        )
    return loaded.cases[name]


def _check_figure(loaded: Loaded, figure: Figure, place: Place) -> None:
    error, kind, study = loaded.source.error, figure.kind, loaded.study
    for key in FIGURE_KINDS[kind]:
        if not getattr(figure, key):
            raise error((*place, key), f"a figure of the kind {kind} needs this key; add it")
    if kind in ("scaling", "benchmarks") and not getattr(study, kind):
        raise error((*place, "kind"), f"the study has no section `{kind}`; add one")
    if kind == "cells" and max(*figure.kmesh or [], *figure.supercell or []) > 50:
        raise error(place, "so many cells cannot be told apart; draw at most 50 along an axis")
    if figure.case is not None:
        keys: list[str] | bool = ["supercell"] if kind == "supercell" else kind == "sweep"
        axes = _named_case(loaded, figure.case, (*place, "case"), keys).axes
        if figure.lines is not None and figure.lines not in axes:
            raise error(
                (*place, "lines"), f"no such key is swept; {suggestion(figure.lines, axes)}"
            )
    if figure.quantities == [figure.against]:
        raise error((*place, "against"), "nothing is left to draw; add to `quantities`")
    axes_of = [_named_case(loaded, name, (*place, "cases"), True).axes for name in figure.cases]
    if any(axes != axes_of[0] or len(axes) != 1 for axes in axes_of):
        raise error((*place, "cases"), "name sweeps over one key, with the same values")
    for name in figure.materials:
        if name not in study.materials:
            cure = suggestion(name, study.materials)
            raise error((*place, "materials"), f"there is no material {name}; {cure}")


def _check_claim(loaded: Loaded, claim: Claim, place: Place) -> None:
    error = loaded.source.error
    if (claim.below is None) == (claim.about is None):
        raise error(place, "give one of the keys below and about")
    if claim.measure == "scaling_exponent":
        if not loaded.scaling:
            raise error((*place, "measure"), "the study has no section `scaling`; add one")
    elif not claim.cases:
        raise error((*place, "cases"), "this measure needs cases; name one or more")
    keys = ["supercell"] if claim.measure in SWEEP_MEASURES[:2] else claim.measure in SWEEP_MEASURES
    for name in claim.cases:
        _named_case(loaded, name, (*place, "cases"), keys)


def _check_memory(point: Settings, source: Source, place: Place, megabytes: float) -> None:
    after = cost.localize_cost(point)
    needed = after.then(cost.solve_cost(point)).megabytes
    if needed > megabytes >= after.then(cost.solve_cost(point, stored=1)).megabytes:
        from scdmk.study.stages.solve import irreducible_count

        needed = after.then(cost.solve_cost(point, irreducible_count(point))).megabytes
    if needed > megabytes:
        raise source.error(
            place,
            f"it needs about {needed / 1e3:,.1f} GB of memory, and this machine has "
            f"{megabytes / 1e3:,.1f} GB; use a smaller grid, mesh or supercell, or a cluster",
        )

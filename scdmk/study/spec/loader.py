"""Read a study file and check the whole of it, before any job starts."""

import warnings
from dataclasses import dataclass
from pathlib import Path

from scdmk.errors import Note
from scdmk.study.spec.case_schema import Case
from scdmk.study.spec.points import MOST_POINTS, Expanded, expand
from scdmk.study.spec.programs import check_material
from scdmk.study.spec.schema import MEASURES, Claim, Figure, Study
from scdmk.study.spec.settings import Point
from scdmk.study.spec.validation import suggestion, validated
from scdmk.study.spec.yaml_source import Place, Source, read_source

_OVER_SUPERCELLS = ("supercell_variation", "global_difference")
MATERIAL_BENCHMARKS = ("espresso", "default", "minimize")
_CAPTIONS = {
    "sweep": "The case {}, against the keys that it sweeps.",
    "orbitals": "The orbitals of the case {}, before and after orthogonalization.",
    "bands": "The bands of the case {}, computed and interpolated.",
    "decay": "How the orbitals of the case {} fall off with distance.",
}


@dataclass(frozen=True)
class Loaded:
    source: Source
    study: Study
    cases: dict[str, Expanded]
    figures: dict[str, Figure]
    """The declared ones, and those that every case gets."""
    scaling: list[Point]
    benchmark_cases: dict[int, Expanded]

    @property
    def plain(self) -> list[str]:
        return [name for name, case in self.cases.items() if not case.axes]

    @property
    def sweeps(self) -> list[str]:
        return [name for name, case in self.cases.items() if case.axes]

    @property
    def tables(self) -> list[str]:
        sections = ("claims", "notation", "materials", "benchmarks")
        listed = [name for name in sections if getattr(self.study, name)]
        return ["summary", *listed] if self.cases else listed

    @property
    def claims_timings(self) -> bool:
        return any("timings" in MEASURES[claim.measure] for claim in self.study.claims)

    def claimed(self, reading: str) -> list[str]:
        """The cases for which some claim reads this input of the rule `claims`."""
        claims = [claim for claim in self.study.claims if reading in MEASURES[claim.measure]]
        return sorted({name for claim in claims for name in claim.cases})


def load_study(path: Path) -> Loaded:
    return checked_study(read_source(path))


def checked_study(source: Source) -> Loaded:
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
    return loaded


def _case_figures(cases: dict[str, Expanded]) -> dict[str, Figure]:
    return {
        f"{name}_{kind}": Figure.model_construct(
            kind=kind, case=name, caption=_CAPTIONS[kind].format(name)
        )
        for name, case in cases.items()
        for kind in (["sweep"] if case.axes else ["orbitals", "bands", "decay"])
    }


def _check_distinct(source: Source, places: list[tuple[str, str]]) -> None:
    seen = set()
    for place in places:
        if (name := str(place[-1]).casefold()) in seen:
            raise source.error(place, "the name is taken, if capitals are ignored; choose another")
        seen.add(name)


def _scaling_points(study: Study, source: Source) -> list[Point]:
    if study.scaling is None:
        return []
    if study.scaling.case.sweep or len(set(study.scaling.kmeshes)) < 2:
        raise source.error(("scaling",), "give a case without a sweep, and two or more meshes")
    case = dict(study.scaling.case.settings())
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
    error, kind = loaded.source.error, figure.declaration
    for key in kind.needs:
        if not getattr(figure, key):
            raise error((*place, key), f"a figure of the kind {figure.kind} needs this key; add it")
    for reading, section in ("timings", "scaling"), ("table", "benchmarks"):
        if reading in kind.reads and not getattr(loaded.study, section):
            raise error((*place, "kind"), f"the study has no section `{section}`; add one")
    if "kmesh" in kind.needs and max(*figure.kmesh or [], *figure.supercell or []) > 50:
        raise error(place, "so many cells cannot be told apart; draw at most 50 along an axis")
    drawn = [*filter(None, [figure.case]), *figure.cases, *figure.materials]
    for name in figure.titles:
        if name not in drawn:
            unused = error((*place, "titles", name), f"it is not drawn; {suggestion(name, drawn)}")
            warnings.warn(str(unused), Note, stacklevel=2)
    if figure.case is not None:
        keys: list[str] | bool = ["supercell"] if "whole" in kind.reads else "points" in kind.reads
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
        if name not in loaded.study.materials:
            cure = suggestion(name, loaded.study.materials)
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
    swept = "sweeps" in MEASURES[claim.measure]
    keys = ["supercell"] if claim.measure in _OVER_SUPERCELLS else swept
    for name in claim.cases:
        _named_case(loaded, name, (*place, "cases"), keys)

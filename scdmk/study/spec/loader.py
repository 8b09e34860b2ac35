"""Read a study file and check the whole of it, before any job starts."""

from typing import Any

from scdmk.study.spec.applications import check_applications
from scdmk.study.spec.axes import MOST_POINTS
from scdmk.study.spec.crystal_sets import crystals_of
from scdmk.study.spec.loaded import Loaded
from scdmk.study.spec.material_schema import Material
from scdmk.study.spec.materials import expand_material
from scdmk.study.spec.points import checked_point, expand_case
from scdmk.study.spec.programs import lacks_optional_pw, without_materials
from scdmk.study.spec.references import check_claim, checked_figure
from scdmk.study.spec.schema import Figure, Study
from scdmk.study.spec.settings import Point
from scdmk.study.spec.sweeps import Expanded
from scdmk.study.spec.validation import validated
from scdmk.study.spec.yaml_source import Place, Source

_CAPTIONS = {
    "sweep": "The case {}, against the keys that it sweeps.",
    "orbitals": "The orbitals of the case {}, before and after orthogonalization.",
    "bands": "The bands of the case {}, computed and interpolated.",
    "decay": "How the orbitals of the case {} fall off with distance.",
}


def checked_study(source: Source) -> Loaded:
    study = validated(Study, {} if source.data is None else source.data, source, lambda at: at)
    if not (study.cases or study.materials or study.benchmarks or study.scaling):
        raise source.error(("cases",), "the study is empty; add a case under `cases:`")
    is_partial = bool(study.materials) and lacks_optional_pw(study.programs, source)
    if is_partial:
        study = without_materials(study)
    cases, materials, room = {}, {}, MOST_POINTS
    for name, raw in study.cases.items():
        cases[name] = expand_case(raw, source, ("cases", name), room)
        room -= len(cases[name].points)
    entries = {name: source.data["materials"][name] for name in study.materials}
    sets = {name: found for name in entries if (found := crystals_of(name, entries[name], source))}
    members = {member for crystals in sets.values() for member in crystals}
    for entry in (name for name in entries if name not in members):
        for name, raw in sets.get(entry, {entry: entries[entry]}).items():
            place = "materials", name if name in entries else entry
            materials[name] = expand_material(raw, source, place, room, entry in sets)
            room -= len(materials[name].points)
    swept = {name: one for name, one in materials.items() if one.axes}
    figures = (_case_figures({**cases, **swept}) if study.case_figures else {}) | study.figures
    _check_distinct(source, [("cases", n) for n in cases] + [("materials", n) for n in materials])
    _check_distinct(source, [("figures", name) for name in figures])
    scaling = _scaling_points(study, source)
    benchmarks = _benchmarks(study, source)
    loaded = Loaded(source, study, cases, materials, figures, scaling, *benchmarks, is_partial)
    check_applications(loaded)
    for index, claim in enumerate(study.claims):
        check_claim(loaded, claim, ("claims", index))
    for name, figure in figures.items():
        drawn = [member for entry in figure.materials for member in sets.get(entry, [entry])]
        figure = figure.model_copy(update={"materials": drawn}) if drawn else figure
        figures[name] = checked_figure(loaded, name, figure)
    return loaded


def _case_figures(cases: dict[str, Expanded[Any]]) -> dict[str, Figure]:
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
    case = source.data["scaling"]["case"]

    def locate(inner: Place) -> Place:
        return (
            ("scaling", "kmeshes")
            if inner[:1] in [("kmesh",), ("supercell",)]
            else ("scaling", "case", *inner)
        )

    return [
        checked_point(source, case | {"kmesh": size}, locate)[0]
        for size in sorted(set(study.scaling.kmeshes))
    ]


def _benchmarks(
    study: Study, source: Source
) -> tuple[dict[int, Expanded[Point]], dict[int, Material]]:
    cases, materials = {}, {}
    for index, entry in enumerate(study.benchmarks):
        key = "case" if entry.module in ("kernels", "sweep", "topology") else "material"
        place = "benchmarks", index, key
        if getattr(entry, key) is None:
            raise source.error(place, f"the benchmark {entry.benchmark} needs this key; add it")
        raw = source.data["benchmarks"][index][key]
        if entry.module == "topology" and not raw.keys() & {"sites", "model"}:
            raise source.error(place, "this benchmark needs a lattice model; give `sites`")
        if bool(raw.get("sweep")) != (entry.benchmark == "sweep"):
            raise source.error(place, "give a sweep to the benchmark `sweep`, and to no other")
        if key == "material":
            (materials[index],) = expand_material(raw, source, place).points
            if materials[index].is_unattended:
                raise source.error(place, "a benchmark chooses no settings; give them all")
            if entry.benchmark.startswith(("rivals", "large_cell")) and materials[index].save:
                raise source.error(place, "this benchmark needs a structure, and not `save`")
            if entry.benchmark == "pipeline" and (
                materials[index].save or not materials[index].projections
            ):
                raise source.error(place, "this benchmark needs a structure, and `projections`")
            if entry.benchmark == "default_earlier" and not materials[index].check:
                raise source.error(place, "this benchmark needs a band run; give `check`")
        else:
            cases[index] = expand_case(raw, source, place)
    return cases, materials

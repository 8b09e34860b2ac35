"""From a checked study to the settings and the cost of each job. The graph is in the rules."""

from dataclasses import replace
from functools import reduce
from typing import cast

from scdmk.study.run import bundle, cost
from scdmk.study.run.cost import Cost
from scdmk.study.run.digest import digest
from scdmk.study.run.jobs import Job, JobPlan
from scdmk.study.run.plan_applications import plan_applications
from scdmk.study.run.plan_programs import plan_benchmarks, plan_materials
from scdmk.study.run.plan_sweeps import plan_sweeps, shared_settings, solve_job
from scdmk.study.spec.loaded import Loaded
from scdmk.study.spec.schema import Claim, Figure
from scdmk.study.spec.settings import Point, problem_of
from scdmk.study.spec.user_code import OF_A_FIGURE, checked_function


def plan_study(loaded: Loaded) -> JobPlan:
    plan, study = JobPlan(), loaded.study
    plan.model_of = {name: digest(problem_of(c.points[0])) for name, c in loaded.cases.items()}
    for name in loaded.plain:
        _plan_case(plan, name, loaded.cases[name].points[0])
    drawn = [f.case for f in loaded.figures.values() if f.case and "whole" in f.declaration.reads]
    for name in [*drawn, *loaded.claimed("wholes")]:
        _plan_global_problem(plan, name, loaded.cases[name].points[0])
    points = (point for case in loaded.cases.values() for point in case.points)
    plan.cached.update(digest(point) for point in points if "keep" in point)
    plan_materials(plan, loaded)
    plan_applications(plan, loaded)
    plan_sweeps(plan, {name: loaded.cases[name] for name in loaded.sweeps})
    if study.scaling is not None:
        costs = [cost.solve_cost(p).then(cost.all_orbitals_cost(p)) for p in loaded.scaling]
        settings = {"cases": loaded.scaling, "repeats": study.scaling.repeats}
        plan.add(Job("scaling", "", settings, reduce(Cost.then, costs), alone=True))
    plan_benchmarks(plan, loaded)
    for name, figure in loaded.figures.items():
        _plan_figure(plan, loaded, name, figure)
    _plan_tables(plan, loaded)
    _plan_article(plan, loaded)
    _plan_reference(plan, loaded)
    return plan


def _plan_case(plan: JobPlan, name: str, point: Point) -> None:
    size = cost.localize_cost(point)
    method = {
        key: value for key, value in point.items() if key not in ("quantities", "keep", "topology")
    }
    choice = {**method, "minimize": False}  # no selection depends on it
    plan.add(solve_job(point, name))
    plan.add(Job("select", name, choice, size))
    plan.add(Job("orthogonalize", name, method, size))
    plan.add(Job("locality", name, point, size))
    plan.add(Job("checks", name, method, cost.all_orbitals_cost(point)))


def _plan_global_problem(plan: JobPlan, name: str, point: Point) -> None:
    whole = cast(Point, {**point, "selection": "supercell", "supercell": point["kmesh"]})
    plan.add(solve_job(point, name))
    plan.add(Job("global_problem", name, problem_of(point), cost.localize_cost(whole)))


def _plan_figure(plan: JobPlan, loaded: Loaded, name: str, figure: Figure) -> None:
    kind, size = figure.declaration, Cost()
    if figure.case and "gauge" in kind.reads:
        size = cost.picture_cost(loaded.cases[figure.case].points[0])
    if "result" in kind.reads:
        size = Cost(30, 1e9)
        if figure.case in plan.names("comparison"):
            plan.add(replace(plan.job("comparison", figure.case), rule="localization"))
    settings = {key: getattr(figure, key) for key in kind.uses}
    if figure.case and figure.reference:
        settings["numbers"] = loaded.numbers_in(figure.case, figure.reference.values())
    question = (f"scdmk.properties.{figure.kind}",) if "result" in kind.reads else ()
    plan.add(Job("figure_data", name, settings, size, imports=question))
    module = f"scdmk.plots.{kind.plot.partition(':')[0]}"
    drawing = drawing_settings(loaded, name)
    plan.add(Job("figure", name, drawing, Cost(5, size.memory), imports=(module,)))


def drawing_settings(loaded: Loaded, name: str) -> dict[str, object]:
    figure = loaded.figures[name]
    settings: dict[str, object] = {
        "plot": f"plots.{figure.declaration.plot}",
        "titles": figure.titles,
    }
    if figure.function:
        place = "figures", name, "function"
        settings["function"] = checked_function(figure.function, OF_A_FIGURE, loaded.source, place)
    cases = [loaded.cases[one] for one in (figure.case, *figure.cases) if one in loaded.cases]
    if cases and all("sites" in case.points[0] for case in cases):
        settings["has_own_units"] = True
    return settings


def _claim_settings(loaded: Loaded, claim: Claim) -> dict[str, object]:
    numbers = {case: loaded.numbers_in(case, [claim.reference or ""]) for case in claim.cases}
    has_bound = claim.above is not None or claim.below is not None
    about = None if has_bound else claim.about or 1
    return claim.model_dump() | {"reads": claim.reads, "numbers": numbers, "about": about}


def _plan_tables(plan: JobPlan, loaded: Loaded) -> None:
    study = loaded.study
    claims = [_claim_settings(loaded, claim) for claim in study.claims]
    entries = [row.model_dump(include={"benchmark", "size", "target"}) for row in study.benchmarks]
    samples = {
        sample: {"material": name, **values}
        for name in loaded.materials
        for sample, values in loaded.swept_values(name).items()
    }
    settings: dict[str, dict[str, object]] = {
        "summary": {"cases": list(study.cases)},
        "claims": {"claims": claims},
        "notation": {"symbols": [symbol.model_dump() for symbol in study.notation]},
        "materials": {"samples": samples},
        "hoppings": {
            "samples": {name: samples[name] for name in loaded.samples_with_hoppings},
            "entries": {name: entry.model_dump() for name, entry in study.hoppings.items()},
        },
        "benchmarks": {"entries": entries},
    }
    for table in loaded.tables:
        plan.add(Job(table, "", settings.get(table, {})))
    swept = {name: list(case.keys) for name, case in loaded.cases.items()}
    swept |= {name: list(material.keys) for name, material in loaded.materials.items()}
    plan.add(Job("outcome", "", {"swept": swept}))


def _plan_article(plan: JobPlan, loaded: Loaded) -> None:
    settings = {
        "name": loaded.source.path.name,
        "study": loaded.source.data,
        "words": loaded.study.article.model_dump(),
        "captions": {name: figure.caption for name, figure in loaded.figures.items()},
        "cases": {name: shared_settings(loaded.cases[name]) for name in loaded.study.cases},
        "template": (bundle.ROOT / "workflow/report/article.typ").read_text("utf-8"),
    }
    plan.add(Job("article", "", settings, Cost(5, 5e8)))


def _plan_reference(plan: JobPlan, loaded: Loaded) -> None:
    settings = {
        "reference": str(bundle.ROOT / "results" / "reference" / loaded.source.path.stem),
        "figures": {name: drawing_settings(loaded, name) for name in loaded.figures},
        "is_partial": loaded.is_partial,
    }
    plan.add(Job("reference", "", settings))
    tolerances = loaded.study.model_dump(include={"tolerance", "tolerances"})
    plan.add(Job("compare", "", settings | tolerances))

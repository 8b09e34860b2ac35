"""From a checked study to its jobs."""

from collections import defaultdict
from functools import reduce

from scdmk.study.run import cost, layout
from scdmk.study.run.cost import Cost
from scdmk.study.run.digest import digest, source_digest
from scdmk.study.run.jobs import Jobs
from scdmk.study.run.plan_materials import plan_benchmarks, plan_materials
from scdmk.study.spec.case_schema import MODEL_KEYS
from scdmk.study.spec.loader import SWEEP_MEASURES, Loaded
from scdmk.study.spec.points import Settings
from scdmk.study.spec.schema import Figure

_BATCH_SECONDS = 8  # estimated; long enough to hide the start of Python
_MOST_BATCHES = 200
_PLOTS = {
    "cells": ("cells:plot_cells", "kmesh supercell"),
    "orbitals": ("orbitals:plot_orbitals", "level zoom"),
    "bands": ("bands:plot_bands", "case"),
    "decay": ("locality:plot_decay", ""),
    "nonzero": ("locality:plot_nonzero", "epsilon"),
    "supercell": ("locality:plot_supercell", "epsilon"),
    "sweep": ("sweeps:plot_sweep", "quantities lines against"),
    "comparison": ("sweeps:plot_comparison", "cases quantities"),
    "scaling": ("scaling:plot_scaling", ""),
    "material_bands": ("bands:plot_bands", "materials methods"),
    "material_orbitals": ("orbitals:plot_orbitals", "methods level"),
    "material_convergence": ("bands:plot_convergence", "methods"),
    "benchmarks": ("scaling:plot_benchmarks", ""),
}
"""For each kind of figure: the function that draws it, and the keys that its data depend on."""


def plan(loaded: Loaded, cores: int) -> Jobs:
    jobs, study = Jobs(cores), loaded.study
    _plan_plain_cases(jobs, loaded)
    _plan_sweeps(jobs, loaded)
    if study.scaling is not None:
        costs = [
            cost.solve_cost(case).then(cost.all_orbitals_cost(case)) for case in loaded.scaling
        ]
        settings = {"cases": loaded.scaling, "repeats": study.scaling.repeats}
        jobs.add(
            "scaling",
            "scaling",
            "stages.scaling:scale",
            settings,
            [],
            reduce(Cost.then, costs),
            True,
        )
        jobs.targets.append(layout.SCALING)
    plan_materials(jobs, loaded)
    plan_benchmarks(jobs, loaded)
    for name, figure in loaded.figures.items():
        _plan_figure(jobs, loaded, name, figure)
    _plan_tables(jobs, loaded)
    return jobs


def _model(point: Settings) -> Settings:
    return {key: point[key] for key in MODEL_KEYS}


def _states(jobs: Jobs, point: Settings) -> str:
    """Plan the solve, which is named by its settings so that cases share it."""
    name = digest(_model(point))
    jobs.add("solve", name, "stages.solve:solve", _model(point), [], cost.solve_cost(point))
    return layout.STATES.format(name=name)


def _plan_plain_cases(jobs: Jobs, loaded: Loaded) -> None:
    for name, case in loaded.cases.items():
        if case.axes:
            continue
        (point,) = case.points
        states, size = _states(jobs, point), cost.localize_cost(point)
        columns, gauge, locality = (
            path.format(name=name) for path in (layout.COLUMNS, layout.GAUGE, layout.LOCALITY)
        )
        choice = {key: value for key, value in point.items() if key != "minimize"}
        jobs.add("select", name, "stages.localize:select", choice, [states], size)
        jobs.add(
            "orthogonalize", name, "stages.localize:orthogonalize", point, [states, columns], size
        )
        jobs.add("locality", name, "stages.locality:locality", point, [states, gauge], size)
        jobs.add(
            "checks",
            name,
            "stages.checks:check",
            point,
            [states, gauge],
            cost.all_orbitals_cost(point),
        )
        jobs.targets += [states, columns, gauge, locality]


def _plan_sweeps(jobs: Jobs, loaded: Loaded) -> None:
    """Points go into batches by model, and each is cached under a digest of settings and code."""
    code = source_digest("scdmk.study.stages.sweep")
    sweeps = {name: case for name, case in loaded.cases.items() if case.axes}
    groups: dict[str, dict[str, Settings]] = defaultdict(dict)
    for case in sweeps.values():
        for point in case.points:
            groups[digest(_model(point))][digest([point, code])] = point
    # The next value of such a sweep will need the same states.
    reused = {
        digest(_model(point))
        for case in sweeps.values()
        if set(case.axes) - {*MODEL_KEYS, "depth", "sigma", "position"}
        for point in case.points
    }
    drawn = [f.case for f in loaded.figures.values() if f.kind == "supercell"]
    claimed = [n for c in loaded.study.claims if c.measure == "global_difference" for n in c.cases]
    for name in filter(None, {*drawn, *claimed}):
        point = sweeps[name].points[0]
        whole = cost.localize_cost(point | {"selection": "supercell", "supercell": point["kmesh"]})
        settings = _model(point)
        jobs.add(
            "global_problem",
            name,
            "stages.checks:solve_globally",
            settings,
            [_states(jobs, point)],
            whole,
        )

    units: list[tuple[Settings, Cost]] = []
    for model, points in groups.items():
        first = next(iter(points.values()))
        solve = cost.solve_cost(first)
        planned = layout.SETTINGS.format(rule="solve", name=model) in jobs.by_settings
        if planned or solve.seconds > _BATCH_SECONDS:
            states = {"states": _states(jobs, first)}
            jobs.targets.append(states["states"])
            units += [
                (states | {"points": {k: p}}, cost.localize_cost(p)) for k, p in points.items()
            ]
        else:
            key = digest([model, source_digest("scdmk.study.stages.solve")])
            kept = layout.POINT_STATES.format(name=key) if model in reused else None
            total = reduce(Cost.then, map(cost.localize_cost, points.values()), solve)
            units.append(({"keep": kept, "model": _model(first), "points": points}, total))
    batch_of = _plan_batches(jobs, units)
    for name, case in sweeps.items():
        keys = [digest([point, code]) for point in case.points]
        fixed = {k: v for k, v in case.points[0].items() if all(p[k] == v for p in case.points)}
        settings = {"axes": case.axes, "points": keys, "fixed": fixed}
        batches = sorted({batch_of[key] for key in keys})
        jobs.add("sweep", name, "stages.collect:collect", settings, batches)
        jobs.targets.append(layout.SWEEP.format(name=name))


def _plan_batches(jobs: Jobs, units: list[tuple[Settings, Cost]]) -> dict[str, str]:
    """Share the work among batches of about equal cost. Returns each point's batch file."""
    total = sum(size.seconds for _, size in units)
    wanted = min(_MOST_BATCHES, round(total / _BATCH_SECONDS))
    count = max(1, wanted + wanted % 2)
    batches: dict[int, list[tuple[Settings, Cost]]] = defaultdict(list)
    done = 0.0
    for unit in units:
        batches[int(count * (done + unit[1].seconds / 2) / total)].append(unit)
        done += unit[1].seconds
    batch_of: dict[str, str] = {}
    for batch in batches.values():
        work, sizes = zip(*batch, strict=True)
        name, inputs = digest(work), sorted({unit["states"] for unit in work if "states" in unit})
        size = reduce(Cost.then, sizes)
        jobs.add("sweep_batch", name, "stages.sweep:run_batch", {"work": work}, inputs, size)
        batch_of |= {key: layout.BATCH.format(name=name) for unit in work for key in unit["points"]}
    return batch_of


def _plan_figure(jobs: Jobs, loaded: Loaded, name: str, figure: Figure) -> None:
    kind, (plot, keys), size = figure.kind, _PLOTS[figure.kind], Cost()
    settings, module = {key: getattr(figure, key) for key in keys.split()}, "figure_data"

    def of_case(*paths: str) -> list[str]:
        return [path.format(name=figure.case) for path in paths]

    if kind in ("orbitals", "bands"):
        (point,), module = loaded.cases[str(figure.case)].points, "case_pictures"
        inputs = [_states(jobs, point), *of_case(layout.GAUGE)]
        size = cost.picture_cost(point) if kind == "orbitals" else cost.solve_cost(point, 100)
    elif kind.startswith("material"):
        module = "material_pictures"
        inputs = [layout.COMPARISON.format(name=material) for material in figure.materials]
    else:
        inputs = {
            "decay": of_case(layout.LOCALITY),
            "nonzero": of_case(layout.LOCALITY),
            "supercell": of_case(layout.SWEEP, layout.GLOBAL),
            "sweep": of_case(layout.SWEEP),
            "comparison": [layout.SWEEP.format(name=case) for case in figure.cases],
            "scaling": [layout.SCALING],
            "benchmarks": [layout.TABLE.format(name="benchmarks")],
        }.get(kind, [])
    plotted = layout.PLOTTED.format(name=name)
    jobs.add("figure_data", name, f"stages.{module}:{kind}", settings, inputs, size)
    jobs.add(
        "figure",
        name,
        "stages.plot:plot",
        {"plot": f"plots.{plot}"},
        [plotted],
        Cost(5, size.memory),
    )
    jobs.targets += [plotted, layout.PNG.format(name=name), layout.PDF.format(name=name)]


def _plan_tables(jobs: Jobs, loaded: Loaded) -> None:
    study, summary = loaded.study, []

    def table(name: str, stage: str, settings: Settings, inputs: list[str]) -> None:
        jobs.add("table", name, f"stages.{stage}", settings, inputs)
        jobs.targets += [layout.TABLE.format(name=name), layout.MARKDOWN.format(name=name)]

    if loaded.cases:
        files = {
            name: (layout.SWEEP if case.axes else layout.LOCALITY).format(name=name)
            for name, case in loaded.cases.items()
        }
        table("summary", "tables:summary", {"cases": list(files)}, list(files.values()))
        summary = [layout.TABLE.format(name="summary")]
    if study.notation:
        table("notation", "tables:listed", {"rows": [s.model_dump() for s in study.notation]}, [])
    if study.claims:
        claims = [claim.model_dump() for claim in study.claims]
        for claim in claims:
            claim["files"] = _claim_files(claim["measure"], claim["cases"])
        needed = sorted({path for claim in claims for group in claim["files"] for path in group})
        table("claims", "claims:judge", {"claims": claims}, needed)
        jobs.targets += needed
    if study.materials:
        compared = [layout.COMPARISON.format(name=name) for name in study.materials]
        table("materials", "tables:materials", {"names": list(study.materials)}, compared)
    if study.benchmarks:
        rows = [layout.BENCHMARK.format(name=index + 1) for index in range(len(study.benchmarks))]
        table("benchmarks", "tables:benchmarks", {}, rows)
    jobs.add("outcome", "outcome", "stages.tables:outcome", {}, summary)
    jobs.targets.append(layout.OUTCOME)


def _claim_files(measure: str, cases: list[str]) -> list[list[str]]:
    """For each case, the files that the measure reads."""
    if measure == "scaling_exponent":
        return [[layout.SCALING]]
    if measure in SWEEP_MEASURES:
        paths = [layout.SWEEP, *[layout.GLOBAL] * (measure == "global_difference")]
    else:
        paths = [
            layout.CHECKS if measure in ("gauge_dependence", "orthonormality") else layout.LOCALITY
        ]
    return [[path.format(name=name) for path in paths] for name in cases]

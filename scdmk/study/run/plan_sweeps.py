"""Sweep points go into batches by model. Each is cached under a digest of settings and code."""

from collections import defaultdict
from dataclasses import replace
from functools import reduce

from scdmk.study.run import cost
from scdmk.study.run.cost import Cost
from scdmk.study.run.digest import digest, source_digest
from scdmk.study.run.jobs import Job, JobPlan
from scdmk.study.spec.model import LATTICE_SOLVER
from scdmk.study.spec.options import CASE_OPTIONS
from scdmk.study.spec.settings import Point, Unit, is_lattice, problem_of
from scdmk.study.spec.sweeps import Expanded

_BATCH_SECONDS = 8  # estimated; long enough to hide the start of Python
_MOST_BATCHES = 200


def solve_job(point: Point, case: str) -> Job:
    """It is named by its settings, so that cases share it."""
    problem = problem_of(point)
    size, imports = cost.solve_cost(problem), (f"scdmk.{LATTICE_SOLVER}",) * is_lattice(problem)
    return Job("solve", digest(problem), problem, size, subject=case, imports=imports)


def plan_sweeps(plan: JobPlan, sweeps: dict[str, Expanded[Point]]) -> None:
    code = source_digest("scdmk.study.stages.model.sweep", f"scdmk.{LATTICE_SOLVER}")
    keys = {name: [digest([p, code]) for p in case.points] for name, case in sweeps.items()}
    by_model: dict[str, dict[str, Point]] = defaultdict(dict)
    case_of, reused = {}, set()
    for name, case in sweeps.items():
        models = [digest(problem_of(point)) for point in case.points]
        for model, key, point in zip(models, keys[name], case.points, strict=True):
            by_model[model][key], case_of[key] = point, name
        if _varies_the_method(case):
            reused.update(models)
    units = [
        unit
        for model, points in by_model.items()
        for unit in _units(plan, points, case_of, model in reused)
    ]
    batch_of = _plan_batches(plan, units, case_of)
    plan.cached.update(case_of)
    for name, case in sweeps.items():
        settings = case.layout | {"points": keys[name], "fixed": shared_settings(case)}
        settings["is_lattice"] = is_lattice(case.points[0])
        batches = sorted({f"cache/batches/{batch_of[key]}.json" for key in keys[name]})
        plan.add(Job("sweep", name, settings, inputs={"batches": batches}))


def shared_settings(case: Expanded[Point]) -> dict[str, object]:
    """Those that are equal at all of its points."""
    first = case.points[0].items()
    return {key: value for key, value in first if all(p.get(key) == value for p in case.points)}


def _varies_the_method(case: Expanded[Point]) -> bool:
    """If so, a value added to the sweep, or an edit of the user's code, will need the same states.
    Those of a lattice model are quicker made than read."""
    is_varied = any(key.partition(".")[0] in CASE_OPTIONS.keys.values() for key in case.keys)
    first = case.points[0]
    return (is_varied or "quantities" in first or "rule" in first) and not is_lattice(first)


def _units(
    plan: JobPlan, points: dict[str, Point], case_of: dict[str, str], reused: bool
) -> list[tuple[Unit, Cost]]:
    """The points of one model. A solve that is large, or shared with a case, is its own job."""
    key, first = next(iter(points.items()))
    problem, solve = problem_of(first), solve_job(first, case_of[key])
    if solve.path in plan.jobs or solve.cost.seconds > _BATCH_SECONDS:
        plan.add(solve)
        return [
            (
                Unit(problem=problem, points={k: p}, solved=solve.name, keep=None),
                cost.localize_cost(p),
            )
            for k, p in points.items()
        ]
    keep = digest([solve.name, source_digest("scdmk.study.stages.model.solve")])
    plan.cached.add(keep)
    unit = Unit(problem=problem, points=points, solved=None, keep=keep if reused else None)
    return [(unit, reduce(Cost.then, map(cost.localize_cost, points.values()), solve.cost))]


def _plan_batches(
    plan: JobPlan, units: list[tuple[Unit, Cost]], case_of: dict[str, str]
) -> dict[str, str]:
    """Share the work among batches of about equal cost. Returns each point's batch."""
    total = sum(size.seconds for _, size in units)
    wanted = min(_MOST_BATCHES, round(total / _BATCH_SECONDS))
    count = max(1, wanted + wanted % 2)
    batches: dict[int, list[tuple[Unit, Cost]]] = defaultdict(list)
    done = 0.0
    for unit, size in units:
        batches[int(count * (done + size.seconds / 2) / total)].append((unit, size))
        done += size.seconds
    batch_of: dict[str, str] = {}
    for batch in batches.values():
        work, sizes = zip(*batch, strict=True)
        name, keys = digest(work), [key for unit in work for key in unit["points"]]
        size = reduce(Cost.then, sizes)
        # Only the solves that are large, or shared. A batch does the others itself.
        states = sorted({f"data/_models/{unit['solved']}.nc" for unit in work if unit["solved"]})
        job = Job("sweep_batch", name, {"work": work}, size, inputs={"states": states})
        plan.add(replace(job, subject=case_of[keys[0]]))
        batch_of |= dict.fromkeys(keys, name)
    return batch_of

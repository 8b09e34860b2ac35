"""The jobs of the sections `polarization` and `exchange`."""

from dataclasses import replace
from functools import reduce

from scdmk.study.run import cost
from scdmk.study.run.cost import Cost
from scdmk.study.run.digest import digest
from scdmk.study.run.jobs import Job, JobPlan
from scdmk.study.run.plan_sweeps import solve_job
from scdmk.study.spec.loaded import Loaded
from scdmk.study.spec.sweeps import Settings


def plan_applications(plan: JobPlan, loaded: Loaded) -> None:
    """After the materials, whose runs of pw.x they share."""
    study = loaded.study
    for name, path in study.polarization.items():
        job = _job(plan, loaded, "polarization_path", name, path.model_dump())
        if path.lberry:
            job.inputs["strings"] = [
                _strings(plan, run, path.lberry) for run in job.inputs["sources"]
            ]
        plan.add(job)
    for name, options in study.exchange.items():
        job = _job(plan, loaded, "exchange_energies", name, options.model_dump())
        plan.add(replace(job, alone=options.double_sum is not None))


def _job(plan: JobPlan, loaded: Loaded, rule: str, name: str, options: Settings) -> Job:
    """It reads the states of each point of a case or a material."""
    expanded = loaded.expanded(name)
    if name in loaded.cases:
        solves = [solve_job(point, name) for point in expanded.points]
        for job in solves:
            plan.add(job)
        sources = [f"data/_models/{job.name}.nc" for job in solves]
        sizes = [cost.all_orbitals_cost(point) for point in expanded.points]
    else:
        comparisons = [plan.job("comparison", sample) for sample in loaded.samples_of(name)]
        sources = [job.inputs["mesh_run"][0] for job in comparisons]
        sizes = [job.cost for job in comparisons]
    settings = {"axes": expanded.axes} | options
    return Job(rule, name, settings, reduce(Cost.then, sizes), inputs={"sources": sources})


def _strings(plan: JobPlan, mesh_run: str, axis: int) -> str:
    """The run with `lberry` that goes with a run on the mesh."""
    on_mesh = plan.job("nscf", mesh_run.rpartition("/")[2])
    settings = {key: value for key, value in on_mesh.settings.items() if key != "nbnd"}
    name = digest([on_mesh.name, axis])
    plan.add(replace(on_mesh, rule="lberry", name=name, settings=settings | {"axis": axis}))
    return f"dft/lberry/{name}"

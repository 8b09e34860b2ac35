"""The jobs that involve other programs: materials and benchmarks."""

import hashlib
import math
from functools import reduce
from pathlib import Path

import numpy as np

from scdmk.io.espresso.description import NAME
from scdmk.io.files import FileError
from scdmk.study.run import cost, layout
from scdmk.study.run.cost import Cost
from scdmk.study.run.digest import digest
from scdmk.study.run.jobs import Jobs
from scdmk.study.spec import programs
from scdmk.study.spec.loader import Loaded
from scdmk.study.spec.points import Settings
from scdmk.study.spec.schema import Material
from scdmk.study.spec.yaml_source import Place

_CHOICE = {"bands", "spin", "num_wann", "mu", "sigma", "iterations"}


def plan_materials(jobs: Jobs, loaded: Loaded) -> None:
    for name, material in loaded.study.materials.items():
        settings, inputs, size = _plan_states(jobs, loaded, material, ("materials", name), True)
        jobs.add("wannier90", name, "stages.wannier90:run", settings, inputs[:1], size)
        theirs = layout.WANNIER90.format(name=name)
        jobs.add("comparison", name, "stages.materials:compare", settings, [theirs, *inputs], size)
        jobs.targets.append(layout.COMPARISON.format(name=name))


def plan_benchmarks(jobs: Jobs, loaded: Loaded) -> None:
    for index, entry in enumerate(loaded.study.benchmarks):
        settings = entry.model_dump(exclude={"case", "material"})
        module, inputs, size = "benchmarks.kernels", list[str](), Cost()
        if index in loaded.benchmark_cases:
            points = loaded.benchmark_cases[index].points
            sizes = [cost.solve_cost(point).then(cost.all_orbitals_cost(point)) for point in points]
            total = reduce(Cost.then, sizes)
            size = Cost(20 * total.seconds, 1.5 * total.memory)
            settings |= {"case": points[0]}
            if entry.benchmark == "sweep":
                module, settings = (
                    "benchmarks.sweep",
                    settings | {"case": entry.case, "points": points},
                )
        elif entry.material is not None:
            module, place = "benchmarks.programs", ("benchmarks", index, "material")
            try:
                material, inputs, size = _plan_states(jobs, loaded, entry.material, place, False)
                settings |= {"material": material}
            except FileError as error:
                settings |= {"missing": str(error).split(": ", 2)[-1].partition(";")[0]}
        stage = (
            "benchmarks.timing:not_run" if "missing" in settings else f"{module}:{entry.benchmark}"
        )
        jobs.add("benchmark_row", str(index + 1), stage, settings, inputs, size, alone=True)


def _plan_states(
    jobs: Jobs, loaded: Loaded, material: Material, place: Place, with_path: bool
) -> tuple[Settings, list[str], Cost]:
    """Plan the runs of pw.x, named by their settings so that materials share them.

    Returns the settings for what follows; the states and the band path; and the cost.
    """
    known, source = loaded.study.programs, loaded.source
    pw = None if material.save else programs.command(known, "pw", source)
    settings = material.model_dump(include=_CHOICE)
    settings |= {key: programs.command(known, key, source) for key in ("pw2wannier90", "wannier90")}
    if material.save is not None:
        folder = programs.beside(source, material.save)
        stored = sum(file.stat().st_size for file in folder.glob("wfc*"))
        return settings | {"save": str(folder)}, [str(folder / NAME)], Cost(20 + stored / 1e6, 1e9)

    assert material.cell and material.kmesh and material.scf_mesh and material.nbnd
    files = programs.pseudopotentials(material, known, source, place)
    crystal = material.model_dump(include={"cell", "atoms", "pseudopotentials", "system"})
    contents = [hashlib.sha256(Path(file).read_bytes()).hexdigest() for file in files]
    crystal |= {"pw": pw, "files": files, "contents": contents}
    # About 15 plane waves to the Å³ at usual cutoffs; pw.x holds a few sets of them.
    values = 15 * abs(np.linalg.det(material.cell)) * material.nbnd

    def run(rule: str, path: str, extra: Settings, inputs: list[str], kpoints: int) -> str:
        size = Cost(1e-4 * values * kpoints, 16 * values * (kpoints + 200))
        name = digest([crystal | extra, inputs])
        jobs.add(rule, name, f"stages.espresso:{rule}", crystal | extra, inputs, size)
        return path.format(name=name)

    scf = run("scf", layout.SCF, {"mesh": material.scf_mesh}, [], math.prod(material.scf_mesh))
    mesh = material.model_dump(include={"kmesh", "shift", "nbnd"})
    inputs = [run("nscf", layout.NSCF, mesh, [scf], math.prod(material.kmesh))]
    if with_path:
        periodic = [size > 1 for size in material.kmesh]
        path = {"nbnd": material.nbnd, "count": material.path_points, "periodic": periodic}
        if any(periodic):
            inputs.append(run("band_path", layout.BAND_PATH, path, [scf], material.path_points))
    size = Cost(20 + 2e-5 * values * math.prod(material.kmesh), 5e8 + 2000 * values)
    return settings | {"save": f"{inputs[0]}/pw.save"}, inputs, size

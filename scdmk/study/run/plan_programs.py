"""The jobs that involve other programs: materials and benchmarks."""

import hashlib
import math
from dataclasses import replace
from functools import reduce
from pathlib import Path

import numpy as np

from scdmk.errors import InputError
from scdmk.io.dft.espresso.description import NAME
from scdmk.io.files import FileError, blaming
from scdmk.io.structure import read_structure
from scdmk.study.run import cost
from scdmk.study.run.cost import Cost
from scdmk.study.run.digest import digest
from scdmk.study.run.jobs import Inputs, Job, JobPlan
from scdmk.study.run.receipts import checksum
from scdmk.study.spec import programs
from scdmk.study.spec.loaded import Loaded
from scdmk.study.spec.material_schema import Material
from scdmk.study.spec.materials import as_built, with_structure
from scdmk.study.spec.options import MATERIAL_OPTIONS
from scdmk.study.spec.pseudopotentials import files_by_element, named_file, search_folders
from scdmk.study.spec.settings import Asked
from scdmk.study.spec.sweeps import Settings
from scdmk.study.spec.yaml_source import Place
from scdmk.symmetry.primitive import primitive_cell

_SHARED = {"bands", "spin", "num_wann", "mu", "sigma", "iterations", "minimize"}


def plan_materials(plan: JobPlan, loaded: Loaded) -> None:
    for name, material in loaded.materials.items():
        for sample, point in zip(loaded.samples_of(name), material.points, strict=True):
            if point.is_unattended:
                plan.add(_unattended_job(loaded, sample, point))
                continue
            settings, runs, size = _plan_states(plan, loaded, point, material.place)
            serial = replace(size, most_threads=1)  # Wannier90 gains nothing from threads
            for rule, own in _other_methods(point).items():
                plan.add(Job(rule, sample, settings | own, serial, subject=name, inputs=runs))
            plan.add(Job("comparison", sample, settings, size, subject=name, inputs=runs))
        if material.axes:
            plan.add(Job("material_sweep", name, material.layout))


def _other_methods(material: Material) -> dict[str, Settings]:
    """The rule of each that it is compared with, and the settings that are that rule's alone."""
    windows = material.model_dump(include={"projections", "dis_win", "dis_froz"}, exclude_none=True)
    rules = {
        "wannier90": material.compare,
        "projected": material.projections,
        "rivals": material.rivals,
    }
    return {rule: windows if rule == "projected" else {} for rule, is_on in rules.items() if is_on}


def _unattended_job(loaded: Loaded, name: str, material: Material) -> Job:
    """One job, from the structure to the checked model. A fault of the crystal becomes its row."""
    pw = programs.command(loaded.study.programs, "pw", loaded.source)
    settings = _sample(loaded, material) | {
        "save": f"dft/crystals/{name}/nscf/pw.save",
        "structure": material.structure,
        "asked": material.model_dump(include=set(Asked.__annotations__)),
        "others": _other_methods(material),
    }
    rule, size = "magnet" if material.has_two_spins else "crystal", Cost()
    try:
        crystal = _chosen_crystal(loaded, material)
    except InputError as error:
        fault = str(error).replace(f"{loaded.source.beside('.')}/", "")
        return Job(rule, name, settings | {"crystal": fault}, size)
    atoms, spins = len(crystal["atoms"]), 4 if material.spin_orbit or material.magnetic else 1
    threads = size.most_threads if len(pw) > 1 else 1  # a serial pw.x leaves the cores to others
    size = Cost(300 * spins * atoms**2, 1e9 + 2e8 * spins * atoms, threads)
    return Job(rule, name, settings | {"crystal": crystal}, size)


def _chosen_crystal(loaded: Loaded, material: Material) -> Settings:
    """With its cell reduced, and a pseudopotential for each element."""
    path = loaded.source.beside(str(material.structure))
    cell, atoms = read_structure(path)
    if material.primitive:
        with blaming(path):
            reduced = primitive_cell(cell, atoms)
        counts_own_axes = len(set(material.kmesh or [])) > 1 or material.repeat
        if len(reduced[1].symbols) < len(atoms.symbols) or not counts_own_axes:
            cell, atoms = reduced
    folders = search_folders(loaded.study.programs, loaded.source, by_element=True)
    listed = material.pseudopotentials.items()
    named = {
        symbol: named_file(name, folders) for symbol, name in listed if symbol in atoms.symbols
    }
    spin_orbit = bool(material.spin_orbit or material.system.get("lspinorb"))
    files = files_by_element(atoms.symbols, named, folders, spin_orbit)
    return _for_pw(loaded, as_built(with_structure(material, cell, atoms)), files)


def plan_benchmarks(plan: JobPlan, loaded: Loaded) -> None:
    for index, entry in enumerate(loaded.study.benchmarks):
        row, size = str(index + 1), Cost()
        runs: Inputs = {}
        call = f"{entry.module}:{entry.benchmark}"
        settings: Settings = {"repeats": entry.repeats}
        if index in loaded.benchmark_cases:
            points = loaded.benchmark_cases[index].points
            sizes = [cost.solve_cost(point).then(cost.all_orbitals_cost(point)) for point in points]
            total = reduce(Cost.then, sizes)
            size = Cost(20 * total.seconds, 1.5 * total.memory)
            settings["case"] = points[0]
            if entry.benchmark == "sweep":
                settings = {"case": entry.case, "points": points}
        else:
            place = "benchmarks", index, "material"
            material = loaded.benchmark_materials[index]
            try:
                if entry.benchmark.endswith("earlier"):
                    settings["earlier"] = programs.command(
                        loaded.study.programs, "earlier", loaded.source
                    )
                if entry.benchmark.startswith("large_cell"):  # which run pw.x themselves
                    settings["crystal"], size = _crystal(loaded, material, place), Cost(600, 4e9)
                else:
                    planned = _plan_states(plan, loaded, material, place, entry.benchmark)
                    settings["material"], runs, size = planned
                if entry.benchmark == "pipeline":
                    settings["projections"] = material.projections
            except FileError as error:
                missing = str(error).split(": ", 2)[-1].partition(";")[0]
                call, settings = "row:not_run", {"missing": missing}
        plan.benchmark_of[row] = f"benchmarks.{call}"
        plan.add(
            Job(
                "benchmark_row",
                row,
                settings,
                size,
                alone=True,
                subject=entry.benchmark,
                inputs=runs,
            )
        )


def _plan_states(
    plan: JobPlan, loaded: Loaded, material: Material, place: Place, benchmark: str = ""
) -> tuple[Settings, Inputs, Cost]:
    """Plans the runs of pw.x, named by their settings so that materials share them.

    Returns the `Sample` for what follows, the runs, and the cost of what follows.
    """
    settings, source = _sample(loaded, material, benchmark), loaded.source
    if material.save is not None:
        folder = source.beside(material.save)
        stored = sum(file.stat().st_size for file in folder.glob("wfc*"))
        runs = {"mesh_run": [str(folder / NAME)]}
        return settings | {"save": str(folder)}, runs, Cost(20 + stored / 1e6, 1e9)

    assert material.cell and material.kmesh and material.scf_mesh and material.nbnd
    crystal = _crystal(loaded, material, place)
    # About 15 plane waves to the Å³ at usual cutoffs; pw.x holds a few sets of them.
    values = 15 * abs(np.linalg.det(material.cell)) * material.nbnd

    def run(rule: str, extra: Settings, kpoints: int, *density: str) -> str:
        size = Cost(1e-4 * values * kpoints, 16 * values * (kpoints + 200))
        name, inputs = digest([crystal | extra, density]), {"density": list(density)}
        plan.add(Job(rule, name, crystal | extra, size, subject=str(place[1]), inputs=inputs))
        return name

    scf = "dft/scf/" + run("scf", {"mesh": material.scf_mesh}, math.prod(material.scf_mesh))
    mesh = material.model_dump(include={"kmesh", "shift", "nbnd"})
    nscf = "dft/nscf/" + run("nscf", mesh, math.prod(material.kmesh), scf)
    runs, periodic = {"mesh_run": [nscf]}, [size > 1 for size in material.kmesh]
    if benchmark in ("", "pipeline", "rivals") and any(periodic):
        along = {"nbnd": material.nbnd, "count": material.path_points, "periodic": periodic}
        runs["path_run"] = ["dft/path/" + run("band_path", along, material.path_points, scf)]
    size = Cost(20 + 2e-5 * values * math.prod(material.kmesh), 5e8 + 2000 * values)
    return settings | {"save": f"{nscf}/pw.save"}, runs, size


def _sample(loaded: Loaded, material: Material, benchmark: str = "") -> Settings:
    """A `Sample`, but for its `save`."""
    known, source = loaded.study.programs, loaded.source
    if not material.save:
        programs.command(known, "pw", source)  # of all that may be missing, name this first
    own = material.model_dump(include=set(MATERIAL_OPTIONS.keys) - _SHARED)
    settings = material.model_dump(include=_SHARED) | {"options": own}
    if material.match_spins:
        settings["match_spins"] = True
    if material.check:
        own["check"] = str(checked := source.beside(material.check))
        own["check_content"] = checksum(checked / NAME if checked.is_dir() else checked)
    if material.compare or material.projections or material.rivals or benchmark:
        settings |= {
            key: programs.command(known, key, source)
            for key in ("pw2wannier90", "open_grid", "wannier90")
        }
    if material.rivals or benchmark in ("rivals", "dos_wannierberri"):
        settings["wannierberri"] = programs.wannierberri_python(known, source)
    return settings


def _crystal(loaded: Loaded, material: Material, place: Place) -> Settings:
    programs.command(loaded.study.programs, "pw", loaded.source)
    folders, files = search_folders(loaded.study.programs, loaded.source), {}
    for symbol, name in material.pseudopotentials.items():
        try:
            files[symbol] = named_file(name, folders)
        except InputError as error:
            raise loaded.source.error((*place, "pseudopotentials", symbol), str(error)) from None
    return _for_pw(loaded, material, files)


def _for_pw(loaded: Loaded, material: Material, files: dict[str, Path]) -> Settings:
    """A `Crystal`."""
    known, source = loaded.study.programs, loaded.source
    names = {
        symbol: material.pseudopotentials.get(symbol, path.name.removesuffix(".gz"))
        for symbol, path in files.items()
    }
    crystal = material.model_dump(include={"cell", "atoms", "pseudopotentials", "system"}) | {
        "pseudopotentials": names,
        "pw": programs.command(known, "pw", source),
        "files": list(map(str, files.values())),
        "contents": [hashlib.sha256(path.read_bytes()).hexdigest() for path in files.values()],
    }
    if any(path.suffix == ".ld1" for path in files.values()):
        crystal["ld1"] = programs.command(known, "ld1", source)
    return crystal

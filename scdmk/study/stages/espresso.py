"""The runs of pw.x: self-consistent, on the whole mesh, and along the band path."""

import gzip
import shutil
from pathlib import Path
from typing import Any

import numpy as np

from scdmk.analysis.band_path import band_path as standard_path
from scdmk.core.kmesh import KMesh
from scdmk.core.lattice import Atoms, Lattice
from scdmk.core.units import ANGSTROM_PER_BOHR
from scdmk.io.espresso.pw_input import listed_kpoints, pw_input
from scdmk.io.netcdf import write_record
from scdmk.study.run.task import Task
from scdmk.study.stages.external import building, run_program

SAVE = "pw.save"
PATH_RECORD = "path.nc"


def scf(task: Task) -> None:
    mesh = " ".join(map(str, task.settings["mesh"]))
    with building(task.outputs[0]) as folder:
        _run(task, folder, "scf", f"K_POINTS automatic\n{mesh} 0 0 0\n", {})
        _drop_states(folder)


def nscf(task: Task) -> None:
    mesh = KMesh.regular(tuple(task.settings["kmesh"]), np.array(task.settings["shift"]))
    system = {"nbnd": task.settings["nbnd"], "nosym": True, "noinv": True}
    with building(task.outputs[0]) as folder:
        _run(task, folder, "nscf", listed_kpoints(mesh.points), system)


def band_path(task: Task) -> None:
    settings = task.settings
    lattice = Lattice(np.array(settings["cell"]) / ANGSTROM_PER_BOHR)
    path = standard_path(lattice, settings["count"], np.array(settings["periodic"]))
    with building(task.outputs[0]) as folder:
        _run(task, folder, "bands", listed_kpoints(path["path_kpoint"]), {"nbnd": settings["nbnd"]})
        _drop_states(folder)
        write_record(folder / PATH_RECORD, path)


def _run(task: Task, folder: Path, calculation: str, kpoints: str, system: dict[str, Any]) -> None:
    settings = task.settings
    for name, file in zip(settings["pseudopotentials"].values(), settings["files"], strict=True):
        content = Path(file).read_bytes()
        (folder / name).write_bytes(gzip.decompress(content) if file.endswith(".gz") else content)
    if task.inputs:
        shutil.copytree(task.inputs[0] / SAVE, folder / SAVE)
    symbols, positions = (
        [atom[key] for atom in settings["atoms"]] for key in ("symbol", "position")
    )
    namelists: dict[str, dict[str, Any]] = {
        "control": {"calculation": calculation, "prefix": "pw", "outdir": ".", "pseudo_dir": "."},
        "system": settings["system"] | system,
        "electrons": {"conv_thr": 1e-10, "diago_full_acc": calculation != "scf"},
    }
    atoms = Atoms(tuple(symbols), np.array(positions))
    text = pw_input(settings["cell"], atoms, settings["pseudopotentials"], namelists, kpoints)
    (folder / "pw.in").write_text(text)
    run_program([*settings["pw"], "-in", "pw.in"], folder, "pw.out")


def _drop_states(folder: Path) -> None:
    for file in [*folder.glob(f"{SAVE}/wfc*"), *folder.glob("pw.wfc*")]:
        file.unlink()

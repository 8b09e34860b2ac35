"""What the release c09382a offered and wrote. Run as a script by that release, this made the
files in fixtures/release_c09382a, which must never be remade."""

import contextlib
import json
import pickle
import shutil
import tarfile
import tempfile
from pathlib import Path
from unittest import mock

import ase.build
import numpy as np
import xarray as xr
from helpers import FIXTURES, lattice_model, localize, run, wells
from release import surface

import scdmk

STORED = FIXTURES / "release_c09382a"
COPPER = ["ultrasoft.save", "--num-wann=6", "--mu=20", "--sigma=5"]
RECIPES = {
    "tutorial": ["reduced.save", "--plot"],
    "abinit": ["sio_WFK.nc"],
    "for_wannier90": ["si.save", "--files=win,amn,mmn,eig"],
    "for_postw90": ["si.save", "--files=win,chk,eig"],
    "for_wannierberri": ["si.save", "--files=tb", "--fold-replicas"],
    "for_tbmodels": ["si.save", "--files=win,hr,wsvec"],
    "for_pythtb": ["si.save", "--files=win,hr", "--fold-replicas"],
    "gauge_alone": ["si.save", "--files=u"],
    "without_overlaps": COPPER,
    "with_overlaps": [*COPPER, "--overlaps=ultrasoft/qe.mmn"],
    "metal": ["ultrasoft.save", "--plot"],
    "refined": ["si.save", "--refine"],
    "window": ["si.save", "--window=7:"],
    "atomic": ["si.save", "--selection=atomic", "--refine"],
    "named": ["si.save", "--orbitals=Si:s,p", "--plot"],
}
"""The recipes of its docs, on our fixtures."""
IMPROVING = ("metal", "refined", "window", "atomic", "named")
"""Later releases may give these better numbers."""
STUDIES = ("my", "more")
SOURCES = ("reduced.save", "sio_WFK.nc", "gamma/qe.win")


def recipe(name, folder):
    """Its JSON, the names of its files, and the variables of its dataset."""
    with contextlib.chdir(FIXTURES):
        found = localize(*RECIPES[name], "--out", folder / "x")
    files = sorted(Path(path).name for path in found.pop("files"))
    assert files == sorted(path.name for path in folder.glob("x*"))
    variables = surface.variables(xr.load_dataset(folder / "x.nc")) if "x.nc" in files else {}
    del found["notes"]
    numbers = {} if name in IMPROVING else found
    return {"keys": sorted(found), "numbers": numbers, "files": files, "variables": variables}


def study_files(name, folder):
    """The results of a study of its docs, by their paths in the output folder."""
    shutil.copy(STORED / f"{name}.yaml", folder)
    np.save(folder / "ripple.npy", np.cos(np.arange(32) * np.pi / 16))
    run("run", f"{name}.yaml", cwd=folder)
    output = folder / "results" / name
    found = [*output.glob("[ft]*/*"), *output.glob("data/[!_]*/*"), *output.glob("data/_figures/*")]
    return sorted(str(path.relative_to(output)) for path in found)


def python_files(folder):
    states = scdmk.solve(wells(2), 12, 4, 3)
    return sorted(p.name for p in scdmk.write_files(states, scdmk.localize(states), folder / "x"))


def _dimer(k):
    hopping = 1 + 0.3 * np.exp(2j * np.pi * k[0])
    return np.array([[0.2, hopping], [hopping.conjugate(), -0.2]])


def _store_python_results():
    states = scdmk.solve(scdmk.Model([np.pi], potential="2*cos(2*x)"), 16, 6, "2-3")
    result = scdmk.localize(states)
    scdmk.save(states, STORED / "saved_states.nc")
    scdmk.save(result, STORED / "saved_localization.nc")
    scdmk.save(scdmk.orbitals(states, result), STORED / "saved_orbitals.nc")
    scdmk.save(scdmk.interpolate_bands(result, [[0.1], [0.3]]), STORED / "saved_bands.nc")
    kinds = {"model": states, "arrays": lattice_model(_dimer, 3, 1)}
    with contextlib.chdir(FIXTURES), mock.patch.object(Path, "absolute", lambda path: path):
        kinds |= {source: scdmk.read_states(source) for source in SOURCES}
        spreads = {name: float(scdmk.localize(one).spread) for name, one in kinds.items()}
    (STORED / "states.pickle").write_bytes(pickle.dumps((kinds, spreads)))


def _store_seeds(scratch):
    for name in ("metal", "refined", "named"):
        shutil.copy(scratch / name / "x.nc", STORED / f"seed_{name}.nc")
    with tarfile.open(STORED / "seed.tar.gz", "w:gz") as archive:
        with contextlib.chdir(FIXTURES):
            files = localize("reduced.save", "--out", scratch / "si")["files"]
        for path in files:
            archive.add(path, Path(path).name)


def _without_local_paths(member):
    """These settings name the checkout, and serve only `make compare` and `make reference`."""
    return None if member.name.endswith(("/compare.json", "/reference.json")) else member


def main(scratch):
    def folder(name):
        (scratch / name).mkdir()
        return scratch / name

    offered = {
        "commands": surface.commands(),
        "signatures": surface.signatures(),
        "study_keys": surface.study_keys(),
        "results": surface.python_summaries(),
        "recipes": {name: recipe(name, folder(name)) for name in RECIPES},
        "studies": {name: study_files(name, folder(name)) for name in STUDIES},
        "write_files": python_files(folder("python")),
    }
    (STORED / "surface.json").write_text(json.dumps(offered))
    _store_python_results()
    _store_seeds(scratch)
    with tarfile.open(STORED / "output.tar.gz", "w:gz") as archive:
        for part in (scratch / "my/results/my").iterdir():
            if part.name != ".snakemake":
                archive.add(part, f"results/my/{part.name}", filter=_without_local_paths)
    shutil.copy(STORED / "si.yaml", folder("si"))
    ase.build.bulk("Si").write(scratch / "si/si.cif")
    run("run", "si.yaml", cwd=scratch / "si")
    shutil.copy(scratch / "si/results/si/data/si/sweep.nc", STORED / "material_sweep.nc")
    shutil.copy(min(scratch.glob("si/results/si/data/*/comparison.nc")), STORED / "comparison.nc")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))

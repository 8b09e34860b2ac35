"""Runs of the real programs. As a script, this makes the files in fixtures/ anew."""

import gzip
import re
import shutil
import tempfile
from pathlib import Path

import numpy as np
from helpers import FIXTURES, ROOT

from scdmk.core.lattice import Atoms
from scdmk.io.espresso.pw_input import listed_kpoints, namelist, pw_input
from scdmk.study.spec.loader import load_study
from scdmk.study.spec.schema import Programs
from scdmk.study.stages.external import run_program

MATERIALS = {
    name: material.model_dump()
    for name, material in load_study(ROOT / "config/materials.yaml").study.materials.items()
}
MATERIALS["fe"] = (
    load_study(ROOT / "config/benchmarks.yaml").study.benchmarks[11].material.model_dump()
)
_CORNERS = np.array([[0, 0, 0], [1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
MATERIALS["ch4"] = MATERIALS["si"] | {
    "cell": 8 * np.eye(3),
    "atoms": [
        {"symbol": symbol, "position": 0.5 + corner * 1.09 / 3**0.5 / 8}
        for symbol, corner in zip("CHHHH", _CORNERS, strict=True)
    ],
    "pseudopotentials": {"C": "C.pz-vbc.UPF", "H": "H.pz-vbc.UPF"},
    "system": {"ecutwfc": 35},
    "scf_mesh": [1, 1, 1],
    "kmesh": [1, 1, 1],
}


def pw(folder, name, scf_card=None, nscf=True, **changes):
    """folder/pw.save of a material of the bundled study, with changes."""
    material = MATERIALS[name] | changes
    folder.mkdir(parents=True, exist_ok=True)
    for file in material["pseudopotentials"].values():
        source = next(
            p for f in Programs().pseudopotentials[::-1] for p in Path(f).glob(f"{file}*")
        )
        content = source.read_bytes()
        (folder / file).write_bytes(gzip.decompress(content) if source.suffix == ".gz" else content)
    symbols, positions = (
        [atom[key] for atom in material["atoms"]] for key in ("symbol", "position")
    )
    mesh = np.indices(material["kmesh"]).reshape(3, -1).T
    whole = {"nbnd": material["nbnd"], "nosym": True, "noinv": True}
    steps = [
        (
            "scf",
            scf_card or "K_POINTS automatic\n{} {} {} 0 0 0\n".format(*material["scf_mesh"]),
            {},
        ),
        ("nscf", listed_kpoints((mesh + material["shift"]) / material["kmesh"]), whole),
    ]
    for calculation, card, system in steps[: 1 + nscf]:
        namelists = {
            "control": {
                "calculation": calculation,
                "prefix": "pw",
                "outdir": ".",
                "pseudo_dir": ".",
            },
            "system": material["system"] | system,
            "electrons": {"conv_thr": 1e-10, "diago_full_acc": True},
        }
        atoms = Atoms(tuple(symbols), np.array(positions))
        text = pw_input(material["cell"], atoms, material["pseudopotentials"], namelists, card)
        (folder / f"{calculation}.in").write_text(text)
        run_program(["pw.x", "-in", f"{calculation}.in"], folder, f"{calculation}.out")
    return folder / "pw.save"


def wannier90(seed, *flags, **settings):
    """Runs it, with these keys changed; returns the final spread."""
    win = Path(f"{seed}.win")
    kept = [line for line in win.read_text().splitlines() if line.split(" ")[0] not in settings]
    win.write_text("\n".join([*kept, *(f"{key} = {value}" for key, value in settings.items()), ""]))
    run_program(["wannier90.x", *flags, seed.name], seed.parent, "log", f"{seed.name}.werr")
    spreads = re.findall(r"Omega Total\s*=\s*(\S+)", Path(f"{seed}.wout").read_text())
    return float(spreads[-1]) if spreads else None


def pw2wannier90(save, win, seed, **settings):
    """Quantum ESPRESSO's SCDM and overlaps, for the crystal of a .win file."""
    text = re.sub(
        r"(?s)begin projections.*end projections|guiding_centres = true", "", win.read_text()
    )
    Path(f"{seed}.win").write_text(text)
    if win.with_suffix(".kshell").exists():
        shutil.copy(win.with_suffix(".kshell"), f"{seed}.kshell")
    wannier90(seed, "-pp", auto_projections="true")
    values = {"outdir": str(save.parent), "prefix": "pw", "seedname": seed.name, "scdm_proj": True}
    (seed.parent / "pw2wan.in").write_text(namelist("inputpp", values | settings))
    run_program(["pw2wannier90.x", "-in", "pw2wan.in"], seed.parent, "pw2wan.out")
    return seed


def make_fixtures(work):
    from helpers import localize

    tiny = {"system": {"ecutwfc": 6}, "kmesh": [2, 2, 2], "scf_mesh": [2, 2, 2]}
    spinor = {"system": MATERIALS["si_spin_orbit"]["system"] | {"ecutwfc": 6}, "kmesh": [2, 1, 1]}
    magnet = {"system": {"ecutwfc": 6, "nspin": 2, "tot_magnetization": 6}, "kmesh": [1, 1, 1]}
    runs = {
        "si": pw(work / "si", "si", **tiny, nbnd=10),
        "spinor": pw(work / "spinor", "si_spin_orbit", **tiny | spinor),
        "magnet": pw(work / "magnet", "si", **tiny | magnet | {"scf_mesh": [1, 1, 1]}, nbnd=8),
        "gamma_only": pw(work / "half", "si", "K_POINTS gamma\n", False, **tiny),
        "gamma": pw(work / "whole", "si", **tiny | {"kmesh": [1, 1, 1], "scf_mesh": [1, 1, 1]}),
        "reduced": pw(work / "reduced", "si", nscf=False, **tiny),
        "ultrasoft": pw(
            work / "cu",
            "cu",
            **tiny | {"system": MATERIALS["cu"]["system"] | {"ecutwfc": 14, "ecutrho": 100}},
            nbnd=10,
        ),
    }
    for name, save in runs.items():
        shutil.rmtree(target := FIXTURES / f"{name}.save", ignore_errors=True)
        target.mkdir()
        for file in [*save.glob("wfc*"), save / "data-file-schema.xml"]:
            shutil.copy(file, target)
    for name, flags in {
        "si": [],
        "ultrasoft": ["--num-wann", 6, "--mu", 20, "--sigma", 5],
        "gamma": [],
    }.items():
        localize(runs[name], "--out", work / name / "ours", *flags)
        seed = work / name / "qe"
        options = {"write_unk": name == "gamma", "write_amn": name == "si"}
        pw2wannier90(runs[name], work / name / "ours.win", seed, **options)
        (FIXTURES / name).mkdir(exist_ok=True)
        for file in {"si": ["qe.mmn", "qe.amn"], "gamma": ["qe.win", "qe.eig", "UNK00001.1"]}.get(
            name, ["qe.mmn"]
        ):
            shutil.copy(work / name / file, FIXTURES / name)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        make_fixtures(Path(folder))

"""Runs of the real programs. As a script, this makes the files in fixtures/ anew."""

import gzip
import re
import shutil
import tempfile
from pathlib import Path

import numpy as np
from helpers import FIXTURES, ROOT
from studies import load_study

from scdmk.core.kmesh import KMesh
from scdmk.core.lattice import Atoms
from scdmk.io.dft.espresso.pw_input import automatic_kpoints, listed_kpoints, namelist, pw_input
from scdmk.study.programs.process import run_program
from scdmk.study.spec.material_schema import Programs

MATERIALS = {
    name: material.points[0].model_dump()
    for name, material in load_study(ROOT / "config/materials.yaml").materials.items()
}
MATERIALS["si"]["kmesh"] = [4, 4, 4]
MATERIALS["fe"] = load_study(ROOT / "config/benchmarks.yaml").benchmark_materials[11].model_dump()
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


def _variant(name, **changes):
    system = MATERIALS[name]["system"] | changes.pop("system", {})
    return MATERIALS[name] | {"system": system} | changes


def _atoms(*sites):
    return [{"symbol": symbol, "position": position} for symbol, position in sites]


_SOFT, _SPIN_ORBIT = {"ecutwfc": 18, "ecutrho": 110}, {"noncolin": True, "lspinorb": True}
_COARSE = {"scf_mesh": [2, 2, 2], "kmesh": [3, 3, 3]}
MATERIALS |= {
    "si_small": _variant("si", system={"ecutwfc": 12}),
    "si_shifted": _variant("si", system={"ecutwfc": 12}, shift=[0.5] * 3),
    "gaas_small": _variant("gaas", system=_SOFT, **_COARSE),
    "gaas_spin_orbit": _variant(
        "gaas",
        system=_SOFT | _SPIN_ORBIT,
        pseudopotentials={
            "Ga": "Ga.rel-pbe-dn-kjpaw_psl.0.2.UPF",
            "As": "As.rel-pbe-n-kjpaw_psl.0.2.UPF",
        },
        nbnd=18,
        bands="11-18",
        **_COARSE,
    ),
    "batio3": _variant(
        "si",
        cell=4 * np.eye(3),
        atoms=_atoms(
            ("Ba", [0, 0, 0]),
            ("Ti", [0.5, 0.5, 0.5]),
            *(("O", place) for place in 0.5 * (1 - np.eye(3))),
        ),
        pseudopotentials={
            "Ba": "Ba-vdb-usp-pbe.UPF",
            "Ti": "Ti.pbe-sp-van_ak.UPF",
            "O": "O.pbe-van_ak.UPF",
        },
        system=_SOFT | {"input_dft": "pbe"},
        nbnd=20,
        bands="12-20",
        scf_mesh=[2, 2, 2],
        kmesh=[2, 2, 2],
    ),
    "hbn": _variant(
        "si",
        cell=np.array([[2.5, 0, 0], [-1.25, 1.25 * 3**0.5, 0], [0, 0, 8]]),
        atoms=_atoms(("B", [1 / 3, 2 / 3, 0.5]), ("N", [2 / 3, 1 / 3, 0.5])),
        pseudopotentials={"B": "B.pbe-n-rrkjus_psl.1.0.0.UPF", "N": "N.pbe-n-kjpaw_psl.1.0.0.UPF"},
        system=_SOFT,
        scf_mesh=[3, 3, 1],
        kmesh=[4, 4, 1],
    ),
    "fe_down": _variant(
        "fe",
        system={"ecutwfc": 25, "ecutrho": 200},
        spin="down",
        nbnd=14,
        kmesh=[3, 3, 3],
        scf_mesh=[4, 4, 4],
    ),
    "fe_spinor": _variant(
        "fe",
        system=_SOFT | _SPIN_ORBIT | {"ecutwfc": 25, "ecutrho": 160},
        pseudopotentials={"Fe": "Fe.rel-pbe-spn-rrkjus_psl.0.2.1.UPF"},
        spin=None,
        nbnd=22,
        **_COARSE,
    ),
    "ch4_soft": _variant(
        "ch4",
        cell=6 * np.eye(3),
        atoms=_atoms(*zip("CHHHH", 0.5 + _CORNERS * 1.09 / 3**0.5 / 6, strict=True)),
        pseudopotentials={"C": "C.pbe-van_bm.UPF", "H": "H.pbe-rrkjus.UPF"},
        system=_SOFT,
    ),
}
del MATERIALS["fe_spinor"]["system"]["nspin"]


def pw(folder, name, scf_card=None, nscf=True, reduced=False, edit=str, **changes):
    """folder/pw.save of a material of the bundled study, with changes.

    The mesh is whole and without symmetry, unless `reduced`. `edit` changes the text of each input.
    """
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
    if reduced:
        regular = KMesh.regular(tuple(material["kmesh"]), np.array(material["shift"]))
        steps[1] = "nscf", automatic_kpoints(regular), {"nbnd": material["nbnd"]}
    if isinstance(nscf, tuple):  # another second step
        steps[1] = nscf
    if reduced and (folder / "scf.out").exists():  # the density of an earlier call serves
        steps[0] = None
    for calculation, card, system in filter(None, steps[: 1 + bool(nscf)]):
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
        (folder / f"{calculation}.in").write_text(edit(text))
        run_program(["pw.x", "-in", f"{calculation}.in"], folder, f"{calculation}.out")
    return folder / "pw.save"


def whole_mesh(shape, **system):
    """A second step for `pw`, as EPW and kcw.x need it."""
    points = np.indices(shape).reshape(3, -1).T / shape
    return "bands", listed_kpoints(points).replace(" 1\n", f" {1 / len(points)}\n"), system


def with_band_run(folder, name, **changes):
    material = MATERIALS[name] | changes
    points = np.random.default_rng(0).random((30, 3)) * (np.array(material["kmesh"]) > 1)
    band_run = "bands", listed_kpoints(points), {"nbnd": material["nbnd"] * 3 // 4}
    check = shutil.copytree(pw(folder, name, nscf=band_run, **changes), folder / "bands.save")
    return pw(folder, name, reduced=True, **changes), "--check", check, "--out", folder / "x"


def wannier90(seed, *flags, **settings):
    """Runs it, with these keys changed; returns the final spread."""
    win = Path(f"{seed}.win")
    kept = [line for line in win.read_text().splitlines() if line.split(" ")[0] not in settings]
    win.write_text("\n".join([*kept, *(f"{key} = {value}" for key, value in settings.items()), ""]))
    run_program(
        ["wannier90.x", *flags, seed.name], seed.parent, "log", f"{seed.name}.w[eo][ru][rt]"
    )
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
    wannier90(seed, "-pp", auto_projections=settings.get("scdm_proj", True))
    values = {"outdir": str(save.parent), "prefix": "pw", "seedname": seed.name, "scdm_proj": True}
    (seed.parent / "pw2wan.in").write_text(namelist("inputpp", values | settings))
    run_program(["pw2wannier90.x", "-in", "pw2wan.in"], seed.parent, "pw2wan.out")
    return seed


def users_files(folder, name, projections, keys, **changes):
    """folder/w.win, .mmn, .amn and .eig, as Wannier90's users make them; and bands.save."""
    material = MATERIALS[name] | changes
    points = np.random.default_rng(0).random((40, 3)) * (np.array(material["kmesh"]) > 1)
    band_run = "bands", listed_kpoints(points), {"nbnd": material["nbnd"] * 3 // 4}
    shutil.copytree(pw(folder, name, nscf=band_run, **changes), folder / "bands.save")
    pw(folder, name, **changes)
    mesh = np.indices(material["kmesh"]).reshape(3, -1).T / material["kmesh"]
    blocks = {
        "unit_cell_cart": ["{} {} {}".format(*row) for row in material["cell"]],
        "atoms_frac": [
            "{} {} {} {}".format(a["symbol"], *a["position"]) for a in material["atoms"]
        ],
        "projections": projections,
        "kpoints": ["{} {} {}".format(*k) for k in mesh],
    }
    grid = {"num_bands": material["nbnd"], "mp_grid": "{} {} {}".format(*material["kmesh"])}
    lines = [f"{key} = {value}" for key, value in (grid | keys).items()]
    for block, content in blocks.items():
        lines += [f"begin {block}", *content, f"end {block}"]
    (folder / "w.win").write_text("\n".join(lines) + "\n")
    wannier90(folder / "w", "-pp")
    values = {"outdir": ".", "prefix": "pw", "seedname": "w"}
    (folder / "pw2wan.in").write_text(namelist("inputpp", values))
    run_program(["pw2wannier90.x", "-in", "pw2wan.in"], folder, "pw2wan.out")
    return folder / "w.win"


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

"""Densities of states against dos.x, with tetrahedra on the same dense mesh."""

import json

import numpy as np
import pytest
from espresso_runs import MATERIALS, pw
from helpers import command, localize, rows, run

import scdmk
from scdmk.study.programs.process import run_program

pytestmark = pytest.mark.programs


def dos_x(folder, name, mesh, **changes):
    """The energies, the total density and the Fermi level."""
    system = (
        MATERIALS[name]["system"] | changes.pop("system", {}) | {"occupations": "tetrahedra_lin"}
    )
    pw(folder, name, reduced=True, kmesh=[mesh] * 3, system=system, **changes)
    (folder / "dos.in").write_text(
        "&dos prefix='pw', outdir='.', deltae=0.02, bz_sum='tetrahedra_lin' /\n"
    )
    run_program(["dos.x", "-in", "dos.in"], folder, "dos.out")
    table, head = np.loadtxt(folder / "pw.dos"), (folder / "pw.dos").read_text().split("\n")[0]
    return table[:, 0], table[:, 1:-1].sum(1), float(head.split()[-2])


@pytest.mark.parametrize(
    ("name", "coarse", "seeds", "changes"),
    [
        ("al", 12, ["x"], {"nbnd": 12, "system": MATERIALS["al"]["system"] | {"ecutwfc": 14}}),
        ("fe_down", 8, ["x_up", "x_down"], {"nbnd": 18}),
    ],
)
def test_the_density_of_states_and_the_fermi_level(tmp_path, name, coarse, seeds, changes):
    localize(
        pw(tmp_path, name, reduced=True, kmesh=[coarse] * 3, **changes),
        "--out",
        tmp_path / "x",
        "--files=nc",
    )
    energies, theirs, level = dos_x(tmp_path, name, 16, **changes | {"nbnd": 9})
    found = command("dos", *(tmp_path / f"{seed}.nc" for seed in seeds), "--mesh", 16)
    ours = np.array([[row["energy"], row["total"]] for row in rows(tmp_path / "x.dos.csv")], float)
    inside = energies < level + 1
    difference = abs(np.interp(energies, *ours.T) - theirs)[inside].sum() / theirs[inside].sum()
    assert found["fermi_energy"] == pytest.approx(level, abs=0.005) and difference < 0.02
    assert found["dos_at_fermi"] == pytest.approx(np.interp(level, energies, theirs), rel=0.03)


def test_a_material_gets_these_figures_in_a_study(tmp_path):
    keys = "cell", "atoms", "pseudopotentials", "system", "nbnd"
    al = {key: MATERIALS["al"][key] for key in keys} | {
        "kmesh": 4,
        "compare": False,
        "path_points": 10,
    }
    figure = {"kind": "dos", "case": "al", "at": {"scale": 1.01}, "mesh": 8}
    study = {"materials": {"al": al | {"sweep": {"scale": [1, 1.01]}}}, "figures": {"dos": figure}}
    (tmp_path / "s.yaml").write_text(json.dumps(study))
    run("run", "s.yaml", cwd=tmp_path)
    assert scdmk.load(tmp_path / "results/s/data/_figures/dos.nc").electrons == pytest.approx(3)

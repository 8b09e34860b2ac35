import re

import numpy as np
import pytest
import xarray as xr
from helpers import rows, run
from studies import CLEAN, load

from scdmk.errors import InputError
from scdmk.study.run.plan import plan_study

TWO_WELLS = CLEAN.replace("    grid", "      - {position: 1/2, depth: 2, sigma: 1}\n    grid")
POSCAR = "slab\n1\n4 0 0\n0 5 0\n0 0 20\nSi\n2\nDirect\n0 0 0\n0.5 0.5 0.1\n"
SLAB = """\
programs: {pw: "true", wannier90: absent.x, pw2wannier90: absent.x, pseudopotentials: [.]}
materials:
  slab:
    structure: POSCAR
    pseudopotentials: {Si: Si.upf}
    system: {ecutwfc: 2*6}
    kspacing: 0.4
    scf_mesh: 2
    nbnd: 4
    compare: false
"""


def swept(folder, sweep):
    return load(folder, f"{TWO_WELLS}    sweep: {{{sweep}}}\n").cases["square"]


def slab(folder, more=""):
    (folder / "POSCAR").write_text(POSCAR)
    (folder / "Si.upf").touch()
    return load(folder, SLAB + more)


def test_arithmetic_goes_wherever_a_number_does(tmp_path):
    text = CLEAN.replace("[6, 6]", "[[6, 0], [-3, 3*sqrt(3)]]").replace("[8, 8]", "2^3")
    (point,) = load(tmp_path, text.replace("depth: 4", "depth: 2*pi")).cases["square"].points
    assert point["cell"][1][1] == pytest.approx(27**0.5) and point["kmesh"] == [8, 8]
    assert point["wells"][0]["depth"] == 2 * np.pi


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("sigma: {from: 0.8, to: 1.2, count: 5}", [0.8, 0.9, 1, 1.1, 1.2]),
        ("sigma: {from: 0.1, to: 0.3, step: 0.1}", [0.1, 0.2, 0.3]),
        ("depth: {from: 1, to: 100, count: 3, log: true}", [1, 10, 100]),
        ("depth: {from: 0.3, to: -0.3, step: -0.3}", [0.3, 0, -0.3]),
        ("kmesh: {from: 2, to: 8, step: 2, log: true}", [2, 4, 8]),
    ],
)
def test_ranges(tmp_path, written, expected):
    assert list(swept(tmp_path, written).axes.values()) == [expected]


def test_a_nested_key_changes_that_value_alone(tmp_path):
    case = swept(tmp_path, "wells.2.depth: [1, 3], wells.1.position.2: [0.25]")
    assert [[well["depth"] for well in point["wells"]] for point in case.points] == [[4, 1], [4, 3]]
    assert [well["position"] for well in case.points[0]["wells"]] == [[0, 0.25], [0.5, 0.5]]


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ("wells.3.depth: [1]", "they count from 1 to 2"),
        ("wells.0.depth: [1]", "they count from 1 to 2"),
        ("wells.1.dept: [1]", "did you mean depth"),
        ("position: [0]", "as in wells.1.position"),
        ("sigma: {from: 1, to: 2}", "one of count and step"),
        ("sigma: {from: 1, to: 2, step: -1}", "does not lead"),
        ("sigma: {from: 1, to: 2, step: 1e-12}", "past the limit"),
        ("depth: {from: 0, to: 2, count: 3, log: true}", "cannot reach 0"),
        ("kmesh: {from: 2, to: 3, count: 3}", "2.5"),
    ],
)
def test_a_fault_in_a_sweep_gets_its_line(tmp_path, written, message):
    with pytest.raises(InputError, match=f"line 10: .*{re.escape(message)}"):
        swept(tmp_path, written)


def test_a_structure_file_and_a_spacing_give_the_crystal(tmp_path):
    (material,) = slab(tmp_path).materials["slab"].points
    assert material.cell == np.diag([4, 5, 20]).tolist() and material.system == {"ecutwfc": 12}
    assert material.kmesh == [4, 4, 1] and material.atoms[1].position == [0.5, 0.5, 0.1]


@pytest.mark.parametrize(
    ("sweep", "runs"),
    [
        ("selection: [gamma, volume], minimize: [true, false]", (1, 1)),
        ("kmesh: [2, 3]", (1, 2)),
        ("ecutwfc: [10, 12], scale: [0.99, 1]", (4, 4)),
    ],
)
def test_points_of_a_material_share_runs_and_need_only_pw(tmp_path, sweep, runs):
    jobs = plan_study(slab(tmp_path, f"    sweep: {{{sweep}}}\n")).jobs
    assert tuple(sum(f"/{step}/" in path for path in jobs) for step in ("scf", "nscf")) == runs


STUDY = """\
case_figures: false
cases:
  mathieu:
    cell: pi
    potential: q*cos(2*x)
    parameters: {q: 1}
    grid: 24
    kmesh: 4
    bands: 2-2
    sweep: {q: [2, 5]}
  stored: {cell: pi, potential: v.npy, grid: 24, kmesh: 4, bands: 2-2}
  deep: {cell: 6, wells: [{position: 0, depth: 200, sigma: 1}], grid: 16, kmesh: 4, bands: 1}
figures:
  at_two: {kind: bands, case: mathieu, at: {q: 2}}
claims:
  - {claim: wide, paper: none, measure: spread, cases: [mathieu], above: 0.5}
  - {claim: narrow, paper: none, measure: spread, cases: [mathieu], below: 50}
"""


@pytest.mark.long
def test_a_study_of_formulas_and_files(tmp_path):
    def spreads_with_a_file_for(q):
        np.save(tmp_path / "v.npy", q * np.cos(2 * np.pi * np.arange(24) / 24))
        printed = run("run", "my.yaml", "--out", "out", cwd=tmp_path)
        assert re.search(r"a grid of \d+ would do", printed)
        summary = rows(tmp_path / "out/tables/summary.csv")
        return next(float(row["spread"]) for row in summary if row["case"] == "stored")

    (tmp_path / "my.yaml").write_text(STUDY)
    stored = [spreads_with_a_file_for(q) for q in (2, 5)]
    spreads = xr.load_dataset(tmp_path / "out/data/mathieu/sweep.nc").spread.sel(q=[2, 5]).values
    assert stored == pytest.approx(spreads, rel=1e-3)
    measured = [float(row["measured"]) for row in rows(tmp_path / "out/tables/claims.csv")]
    assert measured == pytest.approx([spreads.min(), spreads.max()], rel=1e-3)
    assert (tmp_path / "out/figures/at_two.png").exists()

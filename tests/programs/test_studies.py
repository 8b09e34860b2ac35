"""The studies that need other programs, cut down to what CI has time for."""

import json
import shutil

import pytest
from helpers import FIXTURES, ROOT, rows, run

from scdmk.study.spec.yaml_source import read_source
from scdmk.study.stages.reference import table_differences

pytestmark = pytest.mark.programs


def test_si_and_al_give_the_reference_results(tmp_path):
    study = read_source(ROOT / "config/materials.yaml").data
    study["materials"] = {name: study["materials"][name] for name in ("si", "al")}
    study["materials"]["si"]["sweep"] = {"kmesh": [2, 4]}
    for figure in study["figures"].values():
        figure |= {"materials": ["si"]} | ({"at": {"kmesh": 4}} if "at" in figure else {})
    (tmp_path / "two.yaml").write_text(json.dumps(study))
    run("run", "two.yaml", cwd=tmp_path)
    expected = rows(ROOT / "results/reference/materials/tables/materials.csv")
    expected = [row for row in expected if row["material"] in study["materials"]]
    found = rows(tmp_path / "results/two/tables/materials.csv")
    assert list(table_differences(found, expected, study["tolerance"])) == []
    assert len(list(tmp_path.glob("results/two/figures/*.png"))) == 3

    save = next(p for p in tmp_path.glob("results/two/dft/nscf/*/pw.save") if list(p.glob("Si*")))
    shutil.copytree(save, tmp_path / "my run/si.save")
    (tmp_path / "mine.yaml").write_text("materials: {mine: {save: my run/si.save}}")
    run("run", "mine.yaml", cwd=tmp_path)
    mine = rows(tmp_path / "results/mine/tables/materials.csv")
    assert [row["spread"] for row in mine] == [row["spread"] for row in found[: len(mine)]]


def test_every_benchmark_at_toy_size(tmp_path):
    run("run", FIXTURES / "toy_benchmarks.yaml", "--out", "out", cwd=tmp_path)
    table = rows(tmp_path / "out/tables/benchmarks.csv")
    listed = read_source(ROOT / "config/benchmarks.yaml").data["benchmarks"]
    assert {row["benchmark"] for row in table} == {entry["benchmark"] for entry in listed}
    for row in table:
        assert float(row["ratio"]) == pytest.approx(
            float(row["baseline_s"]) / float(row["scdmk_s"])
        )

"""A recipe of the manual: two files give a command, two functions and a figure."""

import json
import os
import re
import shutil

import pytest
from helpers import ROOT, run

import scdmk

STUDY = """
cases: {a: {cell: 6, wells: [{position: 0, depth: 4, sigma: 1}], grid: 16, kmesh: 4, bands: 1}}
case_figures: false
figures: {wide: {kind: widths, case: a, mesh: 8}}
"""


@pytest.mark.long
def test_two_files_make_a_question(tmp_path):
    for name in "scdmk", "workflow", "config":
        shutil.copytree(ROOT / name, tmp_path / name)
    for name in "Snakefile", "environment.yml":
        shutil.copy(ROOT / name, tmp_path)
    page = (ROOT / "docs/contributing/recipes.md").read_text()
    sources = re.findall(r"(?s)<!-- source: (\S+) -->\n```py\n(.*?)```", page)
    assert len(sources) == 2
    for name, text in sources:
        (tmp_path / name).write_text(text)
    scdmk.WannierModel.from_arrays([3], [0], {1: -0.5}).save(tmp_path / "chain.nc")
    (tmp_path / "a.yaml").write_text(STUDY)
    (tmp_path / "use.py").write_text(
        "import scdmk\n"
        "scdmk.plot_band_widths(scdmk.band_widths(scdmk.load('chain.nc'))).savefig('own.png')"
    )
    here = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path)}}

    found = json.loads(run("widths", "chain.nc", "--mesh=8", "--json", **here))
    assert found["width"] == [[pytest.approx(2)]]
    run(module="use", **here)
    run("run", "a.yaml", **here)
    for picture in "chain.widths.png", "own.png", "results/a/figures/wide.png":
        assert (tmp_path / picture).stat().st_size > 5000

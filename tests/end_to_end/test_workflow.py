import os
import re
import shutil
import signal
import subprocess
import sys
import textwrap
import time

import numpy as np
import pytest
import xarray as xr
from ase.build import bulk
from helpers import ROOT, rows, run, wells
from studies import LINE, PLAIN, SQUARE, rules_run, study

import scdmk


@pytest.mark.long
def test_the_smoke_study_runs_every_rule_for_models_and_makes_a_report(tmp_path):
    output = run("run", "smoke", "--verbose", cwd=tmp_path)
    declared = re.findall(
        r"stage as (\w+)",
        "".join(p.read_text() for p in ROOT.glob("workflow/rules/*.smk") if p.stem != "materials"),
    )
    unused = {"notation", "materials", "lberry", "compare", "reference", "means", "hoppings"}
    assert rules_run(output) == set(declared) - unused
    assert output.endswith("Results are in results/smoke\n")
    assert "Nothing to be done" in run("run", "smoke", cwd=tmp_path)
    run("run", "smoke", "--", "--report", tmp_path / "report.html", cwd=tmp_path)
    assert "orbitals of a chain of wells" in (tmp_path / "report.html").read_text()


@pytest.mark.long
def test_a_sweep_with_touching_bands_and_then_one_more_value(tmp_path):
    text = SQUARE + "    sweep: {bands: [2, 3], selection: [gamma, volume]}\n"
    output = study(tmp_path, text)
    table = rows(tmp_path / "out dir/tables/summary.csv")
    assert list(table[0])[:4] == ["case", "bands", "selection", "status"]
    assert [row["status"] == "ok" for row in table] == [False, False, True, True]
    assert re.search(r"touches band 3 at k = \(0, 0\).*work: 1, 3", table[0]["status"])
    assert (
        "warning: case a at bands = 2, selection = gamma (and 1 more): not localized" in output
        and re.search(r"a +3 +volume +0\.6\d+ ", output)
        and output.count("\n") < 30
        and (tmp_path / "out dir/figures/a_sweep.pdf").exists()
    )
    data = xr.load_dataset(tmp_path / "out dir/data/a/sweep.nc")
    expected = scdmk.localize(scdmk.solve(wells(2), 12, 4, 3), "volume").condition
    assert data.condition.sel(bands=3, selection="volume") == pytest.approx(float(expected))

    cached = {path: path.stat().st_mtime_ns for path in tmp_path.glob("out dir/cache/[ps]*/*")}
    assert len(cached) == 4 + 2
    study(tmp_path, text.replace("volume]", "volume, auto]") + PLAIN)
    assert all(path.stat().st_mtime_ns == stamp for path, stamp in cached.items())
    assert len(list(tmp_path.glob("out dir/cache/[ps]*/*"))) == 6 + 2


@pytest.mark.long
def test_one_case_that_cannot_be_localized_fails_each_time(tmp_path):
    for _ in range(2):
        last = study(tmp_path, SQUARE + PLAIN, status=1).splitlines()[-1]
        assert re.match(r"error: case a: band 2 touches band 3 at k = \(0, 0\)", last)


@pytest.mark.long
def test_a_bad_study_gets_one_line_and_no_job(tmp_path):
    bad = LINE.replace("grid", "gird")
    assert study(tmp_path, bad, status=1).count("\n") == 1
    words = "-c1", "-s", ROOT / "Snakefile", "--configfile", "my study.yaml"
    assert "line 5: cases.a.gird" in run(*words, cwd=tmp_path, module="snakemake", status=1)
    assert not list(tmp_path.rglob("*.json"))


@pytest.mark.long
def test_warnings_and_entangled_cases_through_snakemake_itself(tmp_path):
    (tmp_path / "my.yaml").write_text(
        LINE + "    sweep: {grid: [5], kmesh: [1]}\n"
        "  b: {<<: *a, bands: 5, num_wann: 3, minimize: true, sweep: {}}\n" + PLAIN
    )
    output = run(
        "-c2", "-s", ROOT / "Snakefile", "--configfile", "my.yaml", cwd=tmp_path, module="snakemake"
    )
    assert "too coarse" in output and "have not decayed" in output and "Results are in" in output
    first, second = rows(tmp_path / "results/my/tables/summary.csv")
    assert (
        first["case"] == "a" and float(second["band_error_mev"]) <= 10 and second["orbitals"] == "3"
    )


@pytest.mark.long
def test_a_change_reruns_what_it_affects_and_no_more(tmp_path):
    for name in ("scdmk", "workflow", "config"):
        shutil.copytree(ROOT / name, tmp_path / "copy" / name)
    for name in ("Snakefile", "environment.yml"):
        shutil.copy(ROOT / name, tmp_path / "copy")
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "copy")}
    text = LINE + PLAIN + "figures: {f: {kind: decay, case: a}}\n"

    def rerun(text):
        return rules_run(study(tmp_path, text, "--verbose", env=environment))

    def touch(name):
        with (tmp_path / "copy/scdmk" / name).open("a") as stream:
            stream.write("CHANGED = True\n")

    everything = rerun(text)
    touch("plots/style.py")
    assert rerun(text) == {"figure", "article"}
    shutil.rmtree(tmp_path / "out dir/.snakemake")
    text = text.replace("bands: 2", "bands: 2\n    selection: volume")
    assert rerun(text) == everything - {"solve"}
    touch("model/eigensolver.py")
    assert "solve" in study(tmp_path, text, "--", "-n", env=environment)


@pytest.mark.long
def test_a_killed_run_is_finished_by_the_same_command(tmp_path):
    text = (
        LINE + "  b: {<<: *a, cell: [6, 6], grid: 24, kmesh: 20, bands: 3, shift: 0.13}\n" + PLAIN
    )
    (tmp_path / "my study.yaml").write_text(text)
    out = tmp_path / "out dir"

    def start(*targets):
        words = [
            sys.executable,
            "-m",
            "scdmk",
            "run",
            "my study.yaml",
            "--out",
            out,
            "--",
            *targets,
        ]
        return subprocess.Popen(
            words, cwd=tmp_path, start_new_session=True, stderr=subprocess.DEVNULL
        )

    assert start("data/a/gauge.nc").wait() == 0
    process = start()
    while len(list(out.glob("logs/solve/*"))) < 2 and process.poll() is None:
        time.sleep(0.02)
    time.sleep(0.5)
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    (done,) = out.glob("data/_models/[!.]*.nc")
    stamp, gauge = done.stat().st_mtime_ns, out / "data/a/gauge.nc"
    gauge.write_bytes(gauge.read_bytes()[:9000])

    (out / "data/mine.nc").write_text("not of the study")

    assert "gauge.nc is truncated" in study(tmp_path, text)
    assert (out / "data/mine.nc").exists()
    assert done.stat().st_mtime_ns == stamp
    unbroken = scdmk.solve(wells(1), 16, 8, 2), scdmk.solve(wells(2), 24, 20, 3, shift=0.13)
    for name, states in zip("ab", unbroken, strict=True):
        expected = scdmk.locality(states, scdmk.select_columns(states))
        np.testing.assert_allclose(
            xr.load_dataset(out / f"data/{name}/locality.nc").second_moment, expected.second_moment
        )


@pytest.mark.slurm
def test_slurm_gives_the_data_of_a_local_run(tmp_path):
    crystals = "materials: {all: {structure: '*.cif', compare: false, attempts: 1, kmesh: 3,\n"
    crystals += (
        "  path_points: 10, system: {ecutwfc: 10}, pseudopotentials: {Si: Si.pz-vbc.UPF}}}\n"
    )
    (tmp_path / "s.yaml").write_text(
        SQUARE + "    sweep: {sigma: [0.8, 1], bands: [1, 3]}\n" + PLAIN + crystals
    )
    bulk("Si").write(tmp_path / "si.cif")
    (tmp_path / "junk.cif").write_text("no structure")
    sandbox = "--slurm-no-account --slurm-status-command squeue"
    sandbox += " --slurm-init-seconds-before-status-checks 2"
    run("run", "s.yaml", "--out", "local", cwd=tmp_path)
    output = run(
        "run",
        "s.yaml",
        "--out",
        "cluster",
        "--slurm",
        "--verbose",
        "--",
        *sandbox.split(),
        "--seconds-between-status-checks=2",
        cwd=tmp_path,
        timeout=400,
    )
    assert "SLURM jobid" in output
    xr.testing.assert_allclose(
        *(xr.load_dataset(tmp_path / f"{out}/data/a/sweep.nc") for out in ("local", "cluster"))
    )
    (_, local), (junk, si) = (
        rows(tmp_path / f"{o}/tables/materials.csv") for o in ("local", "cluster")
    )
    assert "cannot read" in junk["status"] and si["status"] == "ok"
    assert float(si["eta_mev"]) == pytest.approx(float(local["eta_mev"]), rel=0.01)


def snakemake(folder, *words, **options):
    return run("-c2", "-s", ROOT / "Snakefile", *words, cwd=folder, module="snakemake", **options)


def kmesh_of(path):
    return xr.load_dataset(path).kmesh.values.tolist()


@pytest.mark.long
def test_overrides_from_every_route_and_targets_spelt_either_way(tmp_path):
    (tmp_path / "my.yaml").write_text(LINE)
    (tmp_path / "more.yaml").write_text("cases: {a: {kmesh: 6}}")
    columns, files = tmp_path / "results/my/data/a/columns.nc", ("--configfile", "my.yaml")
    snakemake(tmp_path, "results/my/data/a/columns.nc", *files, "--config", "cases={a: {kmesh: 4}}")
    assert kmesh_of(columns) == [4]
    snakemake(tmp_path, "data/a/columns.nc", *files, "--configfile", "more.yaml")
    assert kmesh_of(columns) == [6]
    # Snakemake remembers this setting from the first route, and must not take it for fresh.
    snakemake(tmp_path, "results/my/data/a/columns.nc", *files, "--config", "cases={a: {kmesh: 4}}")
    assert kmesh_of(columns) == [4]
    run("run", "my.yaml", "--set", "cases.a.kmesh=2", "--", "data/a/columns.nc", cwd=tmp_path)
    assert kmesh_of(columns) == [2]


@pytest.mark.long
def test_a_run_that_stops_early_ends_without_its_tables(tmp_path):
    output = study(tmp_path, LINE, "--", "--until", "select")
    assert output.endswith("Results are in out dir\n")
    assert [path.name for path in tmp_path.glob("out dir/data/a/*")] == ["columns.nc"]


@pytest.mark.long
def test_the_scheduler_wakes_only_when_a_job_ends(tmp_path):
    (tmp_path / "my.yaml").write_text(LINE + "  b: {<<: *a, kmesh: 4}\n" + PLAIN)
    output = snakemake(tmp_path, "--configfile", "my.yaml", "--verbose", "--cores=1")
    finished = output.count("Finished jobid")
    assert 0 < output.count("Resources before job selection") <= finished


def test_one_figure_of_the_paper_by_its_path(tmp_path):
    snakemake(tmp_path, "results/paper/figures/fig1_cells.png")
    assert [path.name for path in tmp_path.rglob("*.png")] == ["fig1_cells.png"]
    assert (tmp_path / "results/paper/figures/fig1_cells.png").exists()


@pytest.mark.parametrize(("prefix", "folder"), [("", "results/wells"), ("prefix: 'a b'", "a b")])
@pytest.mark.long
def test_as_a_module_of_another_workflow(tmp_path, prefix, folder):
    (tmp_path / "parent.yaml").write_text("study:\n" + textwrap.indent(LINE + PLAIN, "  "))
    (tmp_path / "Snakefile").write_text(f"""
configfile: "parent.yaml"
rule all:
    input: "{folder}/data/a/columns.nc"
    output: "mine.txt"
    shell: "pwd > {{output}}"
module wells:
    snakefile: "{ROOT}/Snakefile"
    config: config["study"]
    {prefix}
use rule * from wells as wells_*
""")
    assert "wells_select" in run("-n", cwd=tmp_path, module="snakemake")
    assert not (tmp_path / folder).exists()
    run("-c1", cwd=tmp_path, module="snakemake")
    assert (tmp_path / "mine.txt").read_text() == f"{tmp_path}\n"
    assert kmesh_of(tmp_path / folder / "data/a/columns.nc") == [8]

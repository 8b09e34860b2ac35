"""A run is safe to live with: it keeps what is the user's, and trusts nothing damaged."""

import ctypes
import os
import resource
import shutil
import signal
import subprocess
import sys
import time

import h5py
import psutil
import pytest
from helpers import rows, run
from studies import LINE, PLAIN, study

import scdmk

BOTH = LINE + "  b: {<<: *a, sweep: {sigma: [0.8, 1]}}\n" + PLAIN


def snapshot(folder):
    return {p: (p.stat().st_mtime_ns, p.is_file() and p.read_bytes()) for p in folder.rglob("*")}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    study(folder, BOTH)
    return folder


@pytest.fixture
def out(finished, tmp_path):
    return shutil.copytree(finished / "out dir", tmp_path / "out dir")


@pytest.mark.parametrize(
    "name",
    ["tables/summary.csv", "data/b/sweep.nc", "logs/select/a.log", "settings/outcome.json", "data"],
)
@pytest.mark.long
def test_a_file_of_the_users_in_the_way_stops_the_run(tmp_path, name):
    path = tmp_path / "out dir" / name
    path.parent.mkdir(parents=True)
    path.write_text("mine")
    flags = ["--", "--delete-all-output"] if name.endswith(".nc") else []
    output = study(tmp_path, BOTH, *flags, status=1)
    assert output.count("\n") == 1 and f"{name}: scdmk did not write it" in output
    assert path.read_text() == "mine"


@pytest.mark.long
def test_a_dry_run_changes_nothing_and_still_sees_what_is_due(out, tmp_path):
    (out / "data/.thesis.partial.txt").write_text("mine")
    (out / "data/a/locality.nc").write_bytes(b"")
    before = snapshot(out)
    output = study(tmp_path, BOTH.replace("0.8", "0.9"), "--prune", "--", "-n")
    assert snapshot(out) == before
    assert "rule locality" in output and "rule sweep_batch" in output and "rule solve" not in output
    run("run", "my study.yaml", "--out", "new/folder", "--", "-n", cwd=tmp_path)
    assert not (tmp_path / "new").exists()


@pytest.mark.long
def test_damaged_data_is_made_again_and_a_cut_table_is_named(out, tmp_path):
    expected, (model,) = rows(out / "tables/summary.csv"), out.glob("data/_models/*")
    with h5py.File(model) as file:
        start = file["psi"].id.get_offset()
    stamp, content = model.stat(), model.read_bytes()
    model.write_bytes(content[:start] + bytes(80) + content[start + 80 :])
    os.utime(model, ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    with pytest.raises(scdmk.ScdmkError, match="damaged"):
        scdmk.read_states(model)
    for path in [*out.glob("cache/points/*"), *out.glob("cache/batches/*")]:
        path.write_text(path.read_text().replace('"second_moment": ', '"second_moment": 1'))
    (out / "data/.thesis.partial.txt").write_text("mine")
    assert f"{model.name} is truncated or damaged" in study(tmp_path, BOTH)
    assert rows(out / "tables/summary.csv") == expected
    assert (out / "data/.thesis.partial.txt").exists()

    (out / "tables/summary.csv").write_text("case,sig")
    assert "summary.csv: it was cut short" in study(tmp_path, BOTH, status=1)


@pytest.mark.parametrize("flag", ["-F", "--delete-all-output"])
@pytest.mark.long
def test_forcing_computes_sweep_points_again(out, tmp_path, flag):
    study(tmp_path, BOTH, "--", "data/b/sweep.nc", flag)
    if flag != "-F":
        study(tmp_path, BOTH, "--", "data/b/sweep.nc")
    logs = [log.read_text() for log in out.glob("logs/sweep_batch/*")]
    assert logs and all(" 0 reused" in log for log in logs)
    assert (
        min(path.stat().st_mtime for path in out.glob("cache/points/*")) > tmp_path.stat().st_mtime
    )


@pytest.mark.long
def test_another_study_is_noted_and_what_it_dropped_can_be_pruned(out, tmp_path):
    (tmp_path / "other.yaml").write_text(LINE + PLAIN)
    (out / "data/b/notes.txt").write_text("mine")
    output = run("run", "other.yaml", "--out", out, cwd=tmp_path)
    assert "replaces the results of ../my study.yaml" in output
    assert "no longer makes data/b/sweep.nc; --prune" in output
    output = run("run", "other.yaml", "--out", out, "--prune", cwd=tmp_path)
    assert "replaces" not in output and "Nothing to be done" in output
    assert [path.name for path in out.glob("data/b/*")] == ["notes.txt"]
    assert not list(out.glob("cache/*/*"))


@pytest.mark.parametrize(
    ("number", "send"), [(signal.SIGTERM, os.kill), (signal.SIGINT, os.killpg)]
)
@pytest.mark.long
def test_a_signal_ends_everything_and_frees_the_folder(tmp_path, number, send):
    slow = "  b: {<<: *a, cell: [6, 6], grid: 48, kmesh: 60, bands: 3, shift: 0.13}\n"
    (tmp_path / "my study.yaml").write_text(LINE + slow + PLAIN)
    words = [sys.executable, "-m", "scdmk", "run", "my study.yaml", "--out", "out dir"]
    options = {"stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    with subprocess.Popen(words, cwd=tmp_path, **options) as process:
        while not list(tmp_path.glob("out dir/logs/solve/*")) and process.poll() is None:
            time.sleep(0.02)
        family = psutil.Process(process.pid).children(recursive=True)
        send(process.pid, number)
        printed = [line for line in process.stderr if not line.startswith("[")]
    assert process.returncode == 128 + number
    assert printed == ["interrupted; the same command carries on from here\n"]
    assert all(one.status() == "zombie" for one in psutil.wait_procs(family, 0.5)[1])
    study(tmp_path, LINE + slow + PLAIN, "--", "data/a/columns.nc")
    assert (tmp_path / "out dir/data/a/columns.nc").exists()


def obey_permissions():
    """Root may write anywhere, unless it gives up CAP_DAC_OVERRIDE."""
    ctypes.CDLL(None).prctl(24, 1, 0, 0, 0)


@pytest.mark.long
def test_a_read_only_folder_gets_one_line(tmp_path):
    (tmp_path / "out dir").mkdir(0o555)
    output = study(tmp_path, BOTH, status=1, preexec_fn=obey_permissions)
    assert output.count("\n") == 1 and "out dir: Permission denied; " in output


@pytest.mark.parametrize("room", [100, 20_000])
@pytest.mark.long
def test_a_full_disk_gets_one_line(tmp_path, room):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    output = study(tmp_path, LINE + PLAIN, status=1, preexec_fn=limit, env=environment)
    (line,) = [line for line in output.splitlines() if not line.startswith("[")]
    assert line.startswith("error: ") and "partial" not in line
    assert "make room" in line


@pytest.mark.long
def test_a_home_that_cannot_be_written(tmp_path):
    (tmp_path / "home").write_text("")
    environment = {key: value for key, value in os.environ.items() if not key.startswith("XDG")}
    text = LINE + "figures: {f: {kind: cells, kmesh: 4, supercell: 2}}"
    study(tmp_path, text, "--", "figures/f.png", env=environment | {"HOME": str(tmp_path / "home")})
    assert (tmp_path / "out dir/figures/f.png").exists()


@pytest.mark.long
def test_a_killed_run_takes_snakemake_and_its_jobs_along(tmp_path):
    slow = "  b: {<<: *a, cell: [6, 6], grid: 48, kmesh: 90, bands: 3, shift: 0.13}\n"
    (tmp_path / "my study.yaml").write_text(LINE + slow + PLAIN)
    words = [sys.executable, "-m", "scdmk", "run", "my study.yaml", "--out", "out dir"]
    with subprocess.Popen(words, cwd=tmp_path, stderr=subprocess.DEVNULL) as process:
        while not list(tmp_path.glob("out dir/logs/solve/*")) and process.poll() is None:
            time.sleep(0.02)
        family = psutil.Process(process.pid).children(recursive=True)
        process.kill()
    assert family and all(one.status() == "zombie" for one in psutil.wait_procs(family, 3)[1])
    study(tmp_path, LINE + slow + PLAIN, "--", "data/a/columns.nc")


@pytest.mark.long
def test_a_report_replaces_only_its_own_file(out, tmp_path):
    (out / "thesis.html").write_text("mine")
    assert "is kept as" in study(tmp_path, BOTH, "--", "--report", "thesis.html")
    assert "is kept as" not in study(tmp_path, BOTH, "--", "--report", "thesis.html")
    assert [path.read_text() for path in out.glob("thesis.html.*")] == ["mine"]
    assert "a file of the study" in study(
        tmp_path, BOTH, "--", "--report", "../my study.yaml", status=1
    )


@pytest.mark.parametrize("with_snakemakes_state", [True, False])
@pytest.mark.long
def test_a_copied_folder_reruns_nothing(out, tmp_path, with_snakemakes_state):
    if not with_snakemakes_state:
        shutil.rmtree(out / ".snakemake")
    results = [p for p in sorted(out.rglob("*")) if p.is_file() and ".snakemake" not in p.parts]
    for order, path in enumerate(results):  # as a copy leaves them: the settings look newest
        os.utime(path, (1e9 + order,) * 2)
    files = {path: path.stat().st_ino for path in results}
    study(tmp_path, BOTH)
    assert {path: path.stat().st_ino for path in results} == files

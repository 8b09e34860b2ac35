"""`scdmk run`: the workflow, from any folder."""

import importlib.util
import os
import subprocess
import sys
import time
from pathlib import Path

from scdmk.core.parallel import available_cores
from scdmk.errors import InputError
from scdmk.io.files import blaming
from scdmk.study.run import bundle


def run_study(name: str, out: Path | None, slurm: bool, extra: list[str]) -> int:
    """Returns Snakemake's exit status. The Snakefile checks the study."""
    study = bundle.find_study(name)
    folder = bundle.output_folder(study, out)
    if slurm and importlib.util.find_spec("snakemake_executor_plugin_slurm") is None:
        raise InputError("--slurm needs a plugin; run: pip install snakemake-executor-plugin-slurm")
    existed, start = folder.exists(), time.time()
    with blaming(folder, "choose another folder with --out"):
        folder.mkdir(parents=True, exist_ok=True)
    where = ["--profile", str(bundle.ROOT / "workflow/profiles/slurm")] if slurm else []
    words = [
        *(sys.executable, "-m", "snakemake", "--quiet", "rules", "host", "reason"),
        *(
            "--snakefile",
            str(bundle.ROOT / "Snakefile"),
            *(where or [f"--cores={available_cores()}"]),
        ),
        *(f"--directory={folder.absolute()}", *extra),
    ]
    environment = os.environ | {bundle.STUDY_VARIABLE: str(study.absolute())}
    with subprocess.Popen(words, env=environment) as snakemake:
        try:
            status = snakemake.wait()
        except KeyboardInterrupt:  # Snakemake got it too, and is ending its jobs
            status = snakemake.wait() or 130
    if not existed and not any(folder.iterdir()):
        folder.rmdir()
    print(
        _errors(folder, start) if status else bundle.closing_words(folder), end="", file=sys.stderr
    )
    return status


def _errors(folder: Path, since: float) -> str:
    """The messages of the jobs that failed, which Snakemake's own report would bury."""
    lines = [
        line
        for log in sorted(folder.glob("logs/**/*.log"))
        if log.stat().st_mtime >= since - 1
        for line in log.read_text(errors="replace").splitlines(keepends=True)
        if line.startswith("error: ")
    ]
    return "".join(dict.fromkeys(lines))

"""What the Snakefile does before and after the jobs."""

import fcntl
import json
import math
import os
import shutil
import sys
from pathlib import Path
from typing import Any

from scdmk.core.parallel import available_cores
from scdmk.errors import InputError, ScdmkError
from scdmk.io.files import FileError
from scdmk.io.netcdf import is_whole
from scdmk.study.run import bundle, cost, layout
from scdmk.study.run.plan import plan
from scdmk.study.spec.loader import load_study

_CLUSTER_FLAGS = ("--executor", "-e", "--profile", "--workflow-profile", "--slurm")
_CLUSTER_CORES = 8
_FOLDER_VARIABLE = "SCDMK_FOLDER"  # jobs on a cluster read the Snakefile without --directory


def on_cluster(arguments: list[str]) -> bool:
    """Whether Snakemake's arguments may send the jobs to other machines than this one."""
    named = any(word.partition("=")[0] in _CLUSTER_FLAGS for word in arguments)
    return named or "SNAKEMAKE_PROFILE" in os.environ


class Session:
    def __init__(self, workflow: Any) -> None:
        """Ends Snakemake with one message, and no traceback, if the study is at fault."""
        self.is_main = workflow.is_main_process
        remote = on_cluster(sys.argv) or not self.is_main
        try:
            path = self._study_path(workflow)
            self.loaded = load_study(path, math.inf if remote else cost.machine_megabytes())
            asked = workflow.resource_settings.cores
            self.jobs = plan(
                self.loaded, asked or (_CLUSTER_CORES if remote else available_cores())
            )
            self.folder = Path.cwd()
            if not self.is_main and _FOLDER_VARIABLE in os.environ:
                self.folder = Path(os.environ[_FOLDER_VARIABLE])
            elif workflow.overwrite_workdir is None:
                self.folder = bundle.output_folder(path).absolute()
            os.environ[_FOLDER_VARIABLE] = str(self.folder)
        except ScdmkError as error:
            self._stop(error)
        self.reference = bundle.ROOT / "results" / "reference" / path.stem
        # One spelling, so that `snakemake` and `scdmk run` see the same parameter.
        python = Path(sys.executable).with_name("python")
        self.python = (
            str(python) if python.exists() and python.samefile(sys.executable) else sys.executable
        )

    @staticmethod
    def _study_path(workflow: Any) -> Path:
        files = list(workflow.overwrite_configfiles or [])
        if len(files) > 1 or (workflow.config_settings.config and not files):
            raise InputError("--config and a second --configfile are not used; give one study file")
        if files:
            return Path(files[0]).absolute()
        return bundle.find_study(os.environ.get(bundle.STUDY_VARIABLE, "paper")).absolute()

    def _stop(self, error: ScdmkError) -> None:
        print(f"error: {error}", file=sys.stderr, flush=True)
        os._exit(1)  # Snakemake would catch SystemExit, and print a traceback

    def prepare(self) -> None:
        """In the output folder: recover from a broken run, and write the jobs' settings."""
        if not self.is_main:
            return
        try:
            self._take_over()
            for path in self._stored():
                if not _is_sound(path):
                    print(
                        f"{self.folder / path} is truncated, and will be made again",
                        file=sys.stderr,
                    )
                    path.unlink()
            self.jobs.write_settings()
        except ScdmkError as error:
            self._stop(error)

    def _stored(self) -> list[Path]:
        """The data that this study may read. Other files in the folder are not ours to judge."""
        inputs = (path for job in self.jobs.by_settings.values() for path in job.inputs)
        named = {
            Path(path) for path in (*self.jobs.targets, *inputs) if path.endswith((".nc", ".json"))
        }
        for pattern in (layout.POINT, layout.POINT_STATES):
            named.update(Path().glob(pattern.format(name="[0-9a-f]" * 16)))
        return sorted(filter(Path.is_file, named))

    def _take_over(self) -> None:
        """Hold a lock that ends with this process. Whatever marks are then left, are stale.

        Every output is renamed into place, so none is half-written, whatever Snakemake noted.
        """
        state = Path(".snakemake")
        state.mkdir(exist_ok=True)
        self._lock = (state / "scdmk.lock").open("w")
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise FileError(self.folder, "another run is using it; wait, or use another") from None
        except OSError:  # a file system without locks: Snakemake's own still guard the folder
            return
        for name in ("locks", "incomplete"):
            shutil.rmtree(state / name, ignore_errors=True)
        for top in ("data", "cache", "figures", "tables"):
            for partial in Path(top).rglob(".*.partial*"):
                partial.unlink()

    def finish(self) -> None:
        if bundle.STUDY_VARIABLE not in os.environ:  # else `scdmk run` has the last word
            print(bundle.closing_words(self.folder), end="", file=sys.stderr)

    def caption(self, wildcards: Any) -> str:
        """For the report: reStructuredText in which no character is markup."""
        text = " ".join(self.loaded.figures[wildcards.name].caption.split())
        return "".join(char if char.isalnum() or char == " " else "\\" + char for char in text)


def _is_sound(path: Path) -> bool:
    if path.suffix == ".nc":
        return is_whole(path)
    try:
        json.loads(path.read_bytes())
    except ValueError:
        return False
    return True

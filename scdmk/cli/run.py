"""`scdmk run`: the workflow, from any folder."""

import importlib.util
import os
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import click
import psutil

from scdmk.cli.options import PATH
from scdmk.cli.watch import Watcher
from scdmk.errors import InputError
from scdmk.io.files import blaming
from scdmk.study.run import bundle
from scdmk.study.run.request import RunRequest
from scdmk.study.run.server import SERVER

_PATIENCE = 60  # seconds for Snakemake to cancel its jobs on a cluster
_SNAKEMAKE = (  # collecting garbage would take a third of its start, and of its end
    "import gc, sys; gc.disable(); from snakemake.cli import main; gc.freeze(); "
    "gc.set_threshold(10**5); gc.enable(); sys.argv[0] = 'snakemake'; main()"
)
_IN_UTF_8 = {"PYTHONUTF8": "1", "PYTHONIOENCODING": "utf-8"}  # whatever the terminal shows


@click.command()
@click.argument("study", default="paper")
@click.option(
    "--out",
    type=PATH,
    default=None,
    metavar="DIR",
    help="The output folder. [default: results/STUDY]",
)
@click.option(
    "--set",
    "assignments",
    multiple=True,
    default=None,
    metavar="KEY=VALUE",
    help="Override a value, as in cases.fig2.kmesh=4. Repeatable.",
)
@click.option("--slurm", is_flag=True, default=False, help="Submit the jobs to Slurm.")
@click.option(
    "--prune", is_flag=True, default=False, help="Remove the files of dropped cases and figures."
)
@click.option("--verbose", is_flag=True, default=False, help="Show Snakemake's output.")
def run(
    study: str,
    out: Path | None,
    assignments: tuple[str, ...] | None,
    slurm: bool,
    prune: bool,
    verbose: bool,
) -> None:
    """Run a study on all cores. Arguments after -- go to Snakemake.

    STUDY is a study file, or a bundled study: paper (the default), smoke, selection, sensitivity,
    decay, phases, applications, materials, models, survey or benchmarks.
    """
    context = click.get_current_context()
    is_default = context.get_parameter_source("study") is click.core.ParameterSource.DEFAULT
    path = bundle.find_study(study)
    folder = bundle.output_folder(path, out)
    if slurm and importlib.util.find_spec("snakemake_executor_plugin_slurm") is None:
        raise InputError("--slurm needs a plugin; run: pip install snakemake-executor-plugin-slurm")
    files = [] if is_default else [str(path.absolute())]  # --configfile may name it instead
    request = RunRequest(
        files, [], list(assignments or []), origin=str(Path.cwd()), watcher=os.getpid(), prune=prune
    )
    profile = bundle.ROOT / "workflow/profiles/slurm"
    words = [
        *(sys.executable, "-P", "-c", _SNAKEMAKE, f"--snakefile={bundle.ROOT / 'Snakefile'}"),
        f"--profile={profile}" if slurm else "--cores=all",
        f"--directory={folder.absolute()}",
        *(word.removeprefix(f"{folder}/") for word in context.obj or []),
    ]
    watcher = Watcher(folder, verbose)
    with _made(folder), _caches(folder if slurm else None) as caches, ExitStack() as stack:
        environment = os.environ | caches | _IN_UTF_8 | request.environment()
        if not slurm:
            with suppress(OSError):  # jobs can do without
                environment[SERVER] = stack.enter_context(_server(environment))
        # A job in the background inherits an ignored SIGINT, and would hand that on.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        with (
            subprocess.Popen(words, env=environment, stderr=subprocess.PIPE) as snakemake,
            _passing_signals(snakemake) as received,
        ):
            assert snakemake.stderr is not None
            watcher.follow(line.decode(errors="surrogateescape") for line in snakemake.stderr)
            status = snakemake.wait()
    if received:
        print("interrupted; the same command carries on from here", file=sys.stderr)
        context.exit(128 + received[0])
    watcher.conclude(status)
    context.exit(status if status >= 0 else 128 - status)


@contextmanager
def _made(folder: Path) -> Iterator[None]:
    """Folders that stay empty, as in a dry run, are removed again."""
    with blaming(folder, "choose another folder with --out"):
        missing = [path for path in (folder, *folder.parents) if not path.exists()]
        folder.mkdir(parents=True, exist_ok=True)
    try:
        yield
    finally:
        with suppress(OSError):
            for path in missing:
                path.rmdir()


@contextmanager
def _caches(shared: Path | None) -> Iterator[dict[str, str]]:
    """Other places for Snakemake and matplotlib, if the home folder cannot be written."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    try:
        (cache / "snakemake").mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache / "snakemake").close()
    except OSError:
        with tempfile.TemporaryDirectory(prefix=".cache", dir=shared) as name:
            spare = str(Path(name).absolute())
            yield {"XDG_CACHE_HOME": spare, "MPLCONFIGDIR": os.environ.get("MPLCONFIGDIR", spare)}
    else:
        yield {}


@contextmanager
def _server(environment: dict[str, str]) -> Iterator[str]:
    """It loads its libraries while Snakemake loads its own. Yields the path of its socket."""
    with tempfile.TemporaryDirectory() as private, socket.socket(socket.AF_UNIX) as listener:
        listener.bind(f"{private}/jobs")
        listener.listen(socket.SOMAXCONN)
        words = [sys.executable, "-P", "-m", "scdmk.study", str(listener.fileno())]
        one_thread = environment | {
            f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")
        }
        with subprocess.Popen(
            words,
            env=one_thread,
            stdin=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            pass_fds=[listener.fileno()],
        ):
            listener.close()
            yield f"{private}/jobs"


@contextmanager
def _passing_signals(snakemake: "subprocess.Popen[bytes]") -> Iterator[list[int]]:
    """On a signal, end the jobs and then Snakemake. Yields the signals that came."""
    received: list[int] = []
    timer = threading.Timer(_PATIENCE, snakemake.kill)

    def stop(number: int, _: object) -> None:
        received.append(number)
        if len(received) > 1:
            return snakemake.kill()
        timer.start()
        with suppress(psutil.Error):
            jobs = psutil.Process(snakemake.pid).children(recursive=True)
            if not (number == signal.SIGINT and _in_foreground()):  # Ctrl-C reached it already
                snakemake.send_signal(signal.SIGINT)  # on SIGTERM it would wait for its jobs
            for job in jobs:
                with suppress(psutil.Error):
                    job.terminate()

    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as it is under nohup
        numbers.append(signal.SIGHUP)
    before = {number: signal.signal(number, stop) for number in numbers}
    try:
        yield received
    finally:
        timer.cancel()
        for number, handler in before.items():
            signal.signal(number, handler)


def _in_foreground() -> bool:
    try:
        return os.tcgetpgrp(sys.stderr.fileno()) == os.getpgrp()
    except OSError:
        return False

"""Clocks, and the row that every benchmark writes."""

import json
import platform
import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from threadpoolctl import threadpool_info

from scdmk.errors import ScdmkError
from scdmk.io.files import write_parts
from scdmk.study.run.task import Task

Result = TypeVar("Result")
REPEAT_BELOW = 10.0
"""Seconds. Longer work is timed once."""


def timed(
    work: Callable[[], Result], repeats: int, below: float = REPEAT_BELOW
) -> tuple[float, Result]:
    """The least of several times, and the last result."""
    seconds: list[float] = []
    while True:
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
        if len(seconds) == repeats or min(seconds) > below:
            return min(seconds), result
        del result


def machine() -> dict[str, str]:
    cpuinfo = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    libraries = {
        f"{entry['internal_api']} {entry['version']} ({entry.get('architecture')})"
        for entry in threadpool_info()
        if entry["user_api"] == "blas"
    }
    return {
        "processor": named[1] if named else platform.machine(),
        "blas": ", ".join(sorted(libraries)),
    }


def report(
    task: Task, baseline: str, theirs: float, ours: float, error: float, allowed: float, **more: Any
) -> None:
    """`error` measures how far the two answers differ. A wrong answer earns no row."""
    if not error <= allowed:
        raise ScdmkError(
            f"the benchmark {task.settings['benchmark']} differs from {baseline} by {error:.2g}, "
            f"where {allowed:.2g} is allowed; this is a fault of scdmk, so please report it"
        )
    times = {"baseline": baseline, "baseline_s": theirs, "scdmk_s": ours, "ratio": theirs / ours}
    about = machine()
    libraries = {"scdmk_blas": about["blas"], "baseline_blas": about["blas"]}
    _write(task, times | {"status": "ok", "processor": about["processor"]} | libraries | more)


def not_run(task: Task) -> None:
    _write(task, {"status": f"not run: {task.settings['missing']}"})


def _write(task: Task, row: dict[str, Any]) -> None:
    named = {key: task.settings[key] for key in ("benchmark", "size", "target")}
    write_parts(task.outputs[0], [json.dumps(named | row)])

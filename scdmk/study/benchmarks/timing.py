"""Clocks, and the row that every benchmark writes."""

import platform
import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from threadpoolctl import threadpool_info

from scdmk.errors import ScdmkError
from scdmk.io.tables import Row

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
    baseline: str, theirs: float, ours: float, error: float, allowed: float, **more: Any
) -> Row:
    """`error` measures how far the two answers differ. A wrong answer earns no row."""
    if not error <= allowed:
        raise ScdmkError(
            f"our answer differs from {baseline} by {error:.2g}, "
            f"where {allowed:.2g} is allowed; this is a fault of scdmk, so please report it"
        )
    times: Row = {
        "baseline": baseline,
        "baseline_s": theirs,
        "scdmk_s": ours,
        "ratio": theirs / ours,
    }
    about = machine()
    libraries = {"scdmk_blas": about["blas"], "baseline_blas": about["blas"]}
    return times | {"status": "ok", "processor": about["processor"]} | libraries | more


def not_run(missing: str) -> Row:
    return {"status": f"not run: {missing}"}

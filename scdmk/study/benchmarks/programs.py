"""Whole processes of scdmk against those of Quantum ESPRESSO and Wannier90, each on one core."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from scdmk.io.tables import Row
from scdmk.io.wannier90.mmn import read_overlaps
from scdmk.study.benchmarks.timing import REPEAT_BELOW, report
from scdmk.study.spec.settings import Sample
from scdmk.study.stages.external import Usage, run_program
from scdmk.study.stages.wannier90 import SEED, Chain

_TIES = 5e-3  # equally valid pivots give spreads that differ by up to this, relatively


@contextmanager
def _chain(material: Sample) -> Iterator[Chain]:
    os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    with tempfile.TemporaryDirectory() as folder:
        yield Chain(material, Path(folder).absolute())


def _best(repeats: int, work: Callable[[], Usage]) -> Usage:
    runs = [work()]
    while len(runs) < repeats and runs[0].seconds < REPEAT_BELOW:
        runs.append(work())
    return min(runs, key=lambda usage: usage.seconds)


def _localize(
    repeats: int, chain: Chain, *flags: str, save: str = "pw.save"
) -> tuple[Usage, float]:
    """The command as a user types it, and the spread that it prints."""
    material = chain.material
    options = {key: material.get(key) for key in ("bands", "spin", "num_wann")}
    options |= dict(zip(("mu", "sigma"), chain.window, strict=True))
    options["overlaps"] = None if chain.states.orthonormal else f"{SEED}.mmn"
    words = [
        sys.executable,
        "-m",
        "scdmk",
        "localize",
        save if chain.states.orthonormal else chain.save.name,
        "--out",
        "ours",
        "--json",
        *flags,
    ]
    words += [
        f"--{k.replace('_', '-')}={value}" for k, value in options.items() if value is not None
    ]
    usage = _best(repeats, lambda: run_program(words, chain.folder, "ours.json"))
    return usage, json.loads((chain.folder / "ours.json").read_text())["spread"]


def _report(
    material: Sample, baseline: str, theirs: Usage, ours: Usage, error: float, allowed: float
) -> Row:
    memory = {"baseline_mb": theirs.megabytes, "scdmk_mb": ours.megabytes}
    blas = _linked_blas(material["wannier90"][-1])
    return report(
        baseline, theirs.seconds, ours.seconds, error, allowed, baseline_blas=blas, **memory
    )


def _linked_blas(program: str) -> str:
    if not shutil.which("ldd"):
        return "unknown"
    listing = subprocess.run(
        ["ldd", shutil.which(program) or program], capture_output=True, text=True
    )
    found = re.findall(r"=> (\S*(?:openblas|mkl_rt|libblas)\S*)", listing.stdout)
    return Path(found[-1]).resolve().name if found else "unknown"


def espresso(material: Sample, repeats: int) -> Row:
    with _chain(material) as chain:
        chain.open_grid()
        theirs = _best(repeats, chain.project)
        ours, spread = _localize(repeats, chain, "--selection", "gamma", save=chain.save.name)
        states = chain.states
        first, second = (read_overlaps(chain.folder / f"{s}.mmn", states) for s in (SEED, "ours"))
        # Each difference is in units of what is allowed for it.
        error = max(
            abs(first.matrices - second.matrices).max() / 1e-10,
            abs(spread / chain.iterate(0)[1]["spread"] - 1) / _TIES,
        )
    return _report(material, "wannier90.x -pp and pw2wannier90.x", theirs, ours, error, 1)


def default(material: Sample, repeats: int) -> Row:
    with _chain(material) as chain:
        theirs = _best(repeats, lambda: chain.open_grid() + chain.project() + chain.iterate(0)[0])
        ours, spread = _localize(repeats, chain)
        excess = spread / chain.iterate(0)[1]["spread"] - 1
    return _report(material, "open_grid.x, those two, and wannier90.x", theirs, ours, excess, _TIES)


def minimize(material: Sample, repeats: int) -> Row:
    """Both start from one gauge, ours: with weights, another tie would be another subspace."""
    with _chain(material) as chain:
        chain.open_grid()
        chain.project()
        _localize(repeats, chain, "--selection", "gamma", save=chain.save.name)
        shutil.copy(chain.folder / "ours.amn", chain.folder / f"{SEED}.amn")
        theirs, reached = chain.iterate(chain.material["iterations"])
        ours, spread = _localize(
            repeats, chain, "--selection", "gamma", "--minimize", save=chain.save.name
        )
    return _report(material, "wannier90.x", theirs, ours, spread / reached["spread"] - 1, 5e-3)

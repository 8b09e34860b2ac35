"""Whole processes, each on one core, timed in turn."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from operator import attrgetter
from pathlib import Path

from scdmk.core.options import flag_of
from scdmk.io.tables import Row
from scdmk.study.benchmarks.row import report
from scdmk.study.programs.process import Usage, run_program
from scdmk.study.programs.wannier90 import SEED, Chain
from scdmk.study.run.clock import rounds
from scdmk.study.spec.settings import Sample

Process = Callable[[], Usage]
OURS = sys.executable, "-m", "scdmk"
EARLIER = "an earlier release of scdmk"


def use_threads(count: int) -> None:
    os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), str(count))


@contextmanager
def working_chain(material: Sample) -> Iterator[Chain]:
    use_threads(1)
    with tempfile.TemporaryDirectory() as folder:
        yield Chain(material, Path(folder).absolute())


def in_turn(theirs: Process, ours: Process, repeats: int) -> tuple[Usage, Usage]:
    """The quickest run of each."""
    baseline, own = zip(*((theirs(), ours()) for _ in rounds(repeats)), strict=True)
    return _quickest(baseline), _quickest(own)


def alone(ours: Process, repeats: int) -> Usage:
    """Its quickest run, beside a baseline that is so slow that it runs once."""
    return _quickest(ours() for _ in rounds(repeats))


def _quickest(runs: Iterable[Usage]) -> Usage:
    return min(runs, key=attrgetter("seconds"))


class Localize:
    """The command as a user types it, in the folder of a chain or in any other."""

    def __init__(
        self,
        place: Chain | Path,
        out: str,
        *flags: str,
        save: str = "pw.save",
        program: Sequence[str] = OURS,
    ) -> None:
        self.folder, self.out = place if isinstance(place, Path) else place.folder, out
        self.words = [*program, "localize", save, "--out", out, "--json", *flags]
        if isinstance(place, Chain):
            self.words += as_flags(spin=place.material["spin"])

    def __call__(self) -> Usage:
        return run_program(self.words, self.folder, f"{self.out}.json")

    def printed(self, key: str) -> float:
        return float(json.loads((self.folder / f"{self.out}.json").read_text())[key])


def as_flags(**options: object) -> list[str]:
    return [f"{flag_of(key)}={value}" for key, value in options.items() if value is not None]


def like_theirs(chain: Chain, *flags: str, save: str = "pw.save") -> Localize:
    """With the bands and the weights that the other programs get."""
    material, (mu, sigma) = chain.material, chain.weights
    shared = as_flags(bands=material["bands"], num_wann=material["num_wann"], mu=mu, sigma=sigma)
    if not chain.states.orthonormal:
        save, shared = chain.save.name, [*shared, f"--overlaps={SEED}.mmn"]
    return Localize(chain, "ours", *flags, *shared, save=save)


def own_report(baseline: str, theirs: Usage, ours: Usage, error: float, allowed: float) -> Row:
    memory = {"baseline_mb": theirs.megabytes, "scdmk_mb": ours.megabytes}
    return report(baseline, theirs.seconds, ours.seconds, error, allowed, **memory)


def linked_blas(program: str) -> str:
    if not shutil.which("ldd"):
        return "unknown"
    # Through a link, ldd would miss the libraries that lie beside the program.
    path = Path(shutil.which(program) or program).resolve()
    listing = subprocess.run(["ldd", path], capture_output=True, text=True)
    found = re.findall(r"=> (\S*(?:openblas|mkl_rt|libblas|liblapack)\S*)", listing.stdout)
    return Path(found[-1]).resolve().name if found else "unknown"

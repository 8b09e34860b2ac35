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
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Any

from scdmk.core.units import EV_PER_HARTREE
from scdmk.io.dft.sources import read_band_run
from scdmk.io.tables import Row
from scdmk.io.wannier90.mmn import read_overlaps
from scdmk.properties.band_distance import band_distance
from scdmk.study.benchmarks.row import report
from scdmk.study.programs.espresso import SAVE
from scdmk.study.programs.process import Usage, run_program
from scdmk.study.programs.projected import wannierize
from scdmk.study.programs.wannier90 import SEED, Chain, read_wout
from scdmk.study.run.clock import rounds
from scdmk.study.spec.settings import Sample
from scdmk.study.stages.materials.comparison import projected_row
from scdmk.wannierize.band_check import off_mesh

_TIES = 5e-3  # equally valid pivots give spreads that differ by up to this, relatively


_Process = Callable[[], Usage]


def _use_threads(count: int) -> None:
    os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), str(count))


@contextmanager
def _chain(material: Sample) -> Iterator[Chain]:
    _use_threads(1)
    with tempfile.TemporaryDirectory() as folder:
        yield Chain(material, Path(folder).absolute())


def _in_turn(theirs: _Process, ours: _Process, repeats: int) -> tuple[Usage, Usage]:
    """The quickest run of each."""
    baseline, own = zip(*((theirs(), ours()) for _ in rounds(repeats)), strict=True)
    return min(baseline, key=attrgetter("seconds")), min(own, key=attrgetter("seconds"))


class _Localize:
    """The command as a user types it."""

    def __init__(self, chain: Chain, out: str, *flags: str, save: str = "pw.save") -> None:
        self.folder, self.out = chain.folder, out
        self.words = [
            sys.executable,
            "-m",
            "scdmk",
            "localize",
            save,
            "--out",
            out,
            "--json",
            *flags,
        ]
        self.words += _flags(spin=chain.material["spin"])

    def __call__(self) -> Usage:
        return run_program(self.words, self.folder, f"{self.out}.json")

    def printed(self, key: str) -> float:
        return float(json.loads((self.folder / f"{self.out}.json").read_text())[key])


def _flags(**options: object) -> list[str]:
    given = {key: value for key, value in options.items() if value is not None}
    return [f"--{key.replace('_', '-')}={value}" for key, value in given.items()]


def _like_theirs(chain: Chain, *flags: str, save: str = "pw.save") -> _Localize:
    """With the bands and the weights that the other programs get."""
    material, (mu, sigma) = chain.material, chain.weights
    shared = _flags(bands=material["bands"], num_wann=material["num_wann"], mu=mu, sigma=sigma)
    if not chain.states.orthonormal:
        save, shared = chain.save.name, [*shared, f"--overlaps={SEED}.mmn"]
    return _Localize(chain, "ours", *flags, *shared, save=save)


def _own_report(baseline: str, theirs: Usage, ours: Usage, error: float, allowed: float) -> Row:
    memory = {"baseline_mb": theirs.megabytes, "scdmk_mb": ours.megabytes}
    return report(baseline, theirs.seconds, ours.seconds, error, allowed, **memory)


def _report(
    material: Sample, baseline: str, theirs: Usage, ours: Usage, error: float, allowed: float
) -> Row:
    """Against other programs."""
    blas = _linked_blas(material["wannier90"][-1])
    return _own_report(baseline, theirs, ours, error, allowed) | {"baseline_blas": blas}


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
        localize = _like_theirs(chain, "--selection", "gamma", save=chain.save.name)
        theirs, ours = _in_turn(chain.project, localize, repeats)
        states = chain.states
        first, second = (read_overlaps(chain.folder / f"{s}.mmn", states) for s in (SEED, "ours"))
        # Each difference is in units of what is allowed for it.
        error = max(
            abs(first.matrices - second.matrices).max() / 1e-10,
            abs(localize.printed("spread") / chain.iterate(0)[1]["spread"] - 1) / _TIES,
        )
    return _report(material, "wannier90.x -pp and pw2wannier90.x", theirs, ours, error, 1)


def default(material: Sample, repeats: int) -> Row:
    with _chain(material) as chain:

        def usual_route() -> Usage:
            return chain.open_grid() + chain.project() + chain.iterate(0)[0]

        localize = _like_theirs(chain)
        theirs, ours = _in_turn(usual_route, localize, repeats)
        excess = localize.printed("spread") / read_wout(chain.folder / f"{SEED}.wout")["spread"] - 1
    return _report(material, "open_grid.x, those two, and wannier90.x", theirs, ours, excess, _TIES)


def minimize(material: Sample, repeats: int) -> Row:
    """Both read the same overlaps, and start from one gauge, ours: with weights, another tie
    would be another subspace."""
    with _chain(material) as chain:
        chain.open_grid()
        chain.project()
        start = "--selection=gamma", f"--overlaps={SEED}.mmn"
        _like_theirs(chain, *start, save=chain.save.name)()
        shutil.copy(chain.folder / "ours.amn", chain.folder / f"{SEED}.amn")
        localize = _like_theirs(chain, *start, "--minimize", save=chain.save.name)
        theirs, ours = _in_turn(lambda: chain.iterate(material["iterations"])[0], localize, repeats)
        excess = localize.printed("spread") / read_wout(chain.folder / f"{SEED}.wout")["spread"] - 1
    return _report(material, "wannier90.x", theirs, ours, excess, 5e-3)


def pipeline(material: Sample, projections: str, path_run: Path, repeats: int) -> Row:
    """To H(R). Our bands must be the better ones."""
    with _chain(material) as chain:
        found: dict[str, Any] = {}

        def expert_route() -> Usage:
            folder = Path(tempfile.mkdtemp(dir=chain.folder))
            usage, results = wannierize(material, projections, folder)
            found.update(projected_row(chain.states, folder, results))
            shutil.rmtree(folder)
            return usage

        theirs, ours = _in_turn(expert_route, _Localize(chain, "ours"), repeats)
        checked = _Localize(chain, "checked", f"--check={(path_run / SAVE).absolute()}")
        checked()
        our_error = checked.printed("eta_mev")
        kpoints, spectrum = read_band_run(path_run / SAVE, chain.states)
    between = off_mesh(chain.states, kpoints)  # as --check does for ours
    exact = spectrum[between][:, found["bands"]]
    distance = band_distance(found["model"].bands(kpoints[between]), exact, found["error_window"])
    assert distance is not None
    their_error = 1e3 * EV_PER_HARTREE * distance.mean
    baseline = "open_grid.x, and Wannier90 from atomic projections"
    row = _report(material, baseline, theirs, ours, our_error / their_error, 1)
    return row | {"baseline_eta_mev": their_error, "scdmk_eta_mev": our_error}


def search(material: Sample, repeats: int) -> Row:
    """What it costs to have μ and σ chosen."""
    with _chain(material) as chain:
        size = _flags(bands=chain.material["bands"], num_wann=chain.count)
        searched = _Localize(chain, "searched", *size)
        searched()
        weights = _flags(mu=searched.printed("mu"), sigma=searched.printed("sigma"))
        given = _Localize(chain, "given", *size, *weights)
        theirs, ours = _in_turn(given, searched, repeats)
        difference = abs(searched.printed("spread") / given.printed("spread") - 1)
    return _own_report("scdmk with μ and σ given", theirs, ours, difference, 1e-6)


def refine(material: Sample, repeats: int) -> Row:
    """What refining costs, beside the direct SCDM for as many orbitals."""
    with _chain(material) as chain:
        direct = _like_theirs(chain, "--files=hr")
        size = _flags(bands=chain.material["bands"], num_wann=chain.count)
        refined = _Localize(chain, "refined", "--files=hr", "--refine", *size)
        theirs, ours = _in_turn(direct, refined, repeats)
        miss = refined.printed("band_error_mev")
    return _own_report("scdmk with μ and σ given", theirs, ours, miss, 1e-3)


def pipeline_threads(material: Sample, repeats: int) -> Row:
    with _chain(material) as chain:
        one, two = _Localize(chain, "one"), _Localize(chain, "two")

        def on(threads: int, work: _Process) -> Usage:
            _use_threads(threads)
            return work()

        theirs, ours = _in_turn(partial(on, 1, one), partial(on, 2, two), repeats)
        difference = abs(two.printed("spread") / one.printed("spread") - 1)
    return _own_report("scdmk on one thread, against two", theirs, ours, difference, 1e-12)

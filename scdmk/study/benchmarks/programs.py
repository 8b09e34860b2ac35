"""Whole processes of scdmk against those of Quantum ESPRESSO and Wannier90, each on one core."""

import shutil
import tempfile
from pathlib import Path
from typing import Any

from scdmk.errors import ScdmkError
from scdmk.io.dft.sources import read_band_run
from scdmk.io.tables import Row
from scdmk.io.wannier90.mmn import read_overlaps
from scdmk.study.benchmarks.processes import (
    Localize,
    alone,
    in_turn,
    like_theirs,
    linked_blas,
    own_report,
    working_chain,
)
from scdmk.study.benchmarks.row import not_run
from scdmk.study.programs.espresso import SAVE
from scdmk.study.programs.process import Usage
from scdmk.study.programs.projected import wannierize
from scdmk.study.programs.rivals import RIVALS, Setting
from scdmk.study.programs.wannier90 import SEED, Chain, read_wout
from scdmk.study.spec.settings import Sample
from scdmk.study.stages.materials.comparison import error_of, projected_row
from scdmk.wannierize.errors import off_mesh

_TIES = 5e-3  # equally valid pivots give spreads that differ by up to this, relatively


def _report(
    material: Sample, baseline: str, theirs: Usage, ours: Usage, error: float, allowed: float
) -> Row:
    """Against other programs."""
    blas = linked_blas(material["wannier90"][-1])
    return own_report(baseline, theirs, ours, error, allowed) | {"baseline_blas": blas}


def espresso(material: Sample, repeats: int) -> Row:
    with working_chain(material) as chain:
        chain.open_grid()
        localize = like_theirs(chain, "--selection", "gamma", save=chain.save.name)
        theirs, ours = in_turn(chain.project, localize, repeats)
        states = chain.states
        first, second = (read_overlaps(chain.folder / f"{s}.mmn", states) for s in (SEED, "ours"))
        # Each difference is in units of what is allowed for it.
        error = max(
            abs(first.matrices - second.matrices).max() / 1e-10,
            abs(localize.printed("spread") / chain.iterate(0)[1]["spread"] - 1) / _TIES,
        )
    return _report(material, "wannier90.x -pp and pw2wannier90.x", theirs, ours, error, 1)


def default(material: Sample, repeats: int) -> Row:
    with working_chain(material) as chain:

        def usual_route() -> Usage:
            return chain.open_grid() + chain.project() + chain.iterate(0)[0]

        localize = like_theirs(chain)
        theirs, ours = in_turn(usual_route, localize, repeats)
        excess = localize.printed("spread") / read_wout(chain.folder / f"{SEED}.wout")["spread"] - 1
    return _report(material, "open_grid.x, those two, and wannier90.x", theirs, ours, excess, _TIES)


def minimize(material: Sample, repeats: int) -> Row:
    """Both read the same overlaps, and start from one gauge, ours: with weights, another tie
    would be another subspace."""
    with working_chain(material) as chain:
        chain.open_grid()
        chain.project()
        start = "--selection=gamma", f"--overlaps={SEED}.mmn"
        like_theirs(chain, *start, save=chain.save.name)()
        shutil.copy(chain.folder / "ours.amn", chain.folder / f"{SEED}.amn")
        localize = like_theirs(chain, *start, "--minimize", save=chain.save.name)
        theirs, ours = in_turn(lambda: chain.iterate(material["iterations"])[0], localize, repeats)
        excess = localize.printed("spread") / read_wout(chain.folder / f"{SEED}.wout")["spread"] - 1
    return _report(material, "wannier90.x", theirs, ours, excess, 5e-3)


def pipeline(material: Sample, projections: str, path_run: Path, repeats: int) -> Row:
    """To H(R). Our bands must be the better ones."""
    with working_chain(material) as chain:
        found: dict[str, Any] = {}

        def expert_route() -> Usage:
            folder = Path(tempfile.mkdtemp(dir=chain.folder))
            usage, results = wannierize(material, projections, folder)
            found.update(projected_row(chain.states, folder, results))
            shutil.rmtree(folder)
            return usage

        usages = in_turn(expert_route, Localize(chain, "ours"), repeats)
        baseline = "open_grid.x, and Wannier90 from atomic projections"
        return _with_errors(chain, baseline, usages, found, path_run)


def _with_errors(
    chain: Chain,
    baseline: str,
    usages: tuple[Usage, Usage],
    found: Row,
    path_run: Path,
    *flags: str,
) -> Row:
    """With their η and ours, between the points of the mesh."""
    checked = Localize(chain, "checked", f"--check={(path_run / SAVE).absolute()}", *flags)
    checked()
    kpoints, spectrum = read_band_run(path_run / SAVE, chain.states)
    between = off_mesh(chain.states, kpoints)  # as --check does for ours
    theirs = error_of(found, kpoints[between], spectrum[between])
    ours = checked.printed("eta_mev")
    row = _report(chain.material, baseline, *usages, ours / theirs, 1)
    return row | {"baseline_eta_mev": theirs, "scdmk_eta_mev": ours}


def rivals(material: Sample, path_run: Path, repeats: int) -> Row:
    """To H(R), against the quicker of the two. They are slow, and so run once."""
    with working_chain(material) as chain:
        # First, since a process is charged with the peak memory of the one that starts it.
        ours = alone(Localize(chain, "ours", "--refine"), repeats)
        setting = Setting.of(material)
        shared = {"bands": setting.states.bands.tolist(), "top": setting.windows.target.high}
        trials = {}
        for name, rival in RIVALS.items():
            (folder := chain.folder / name).mkdir()
            try:
                ((usage, found),) = rival(setting, [0], folder)
            except ScdmkError as error:
                return not_run(f"{name}: {error}")
            trials[name] = usage, projected_row(chain.states, folder, found | shared, "0")
            shutil.rmtree(folder)
        name = min(trials, key=lambda one: trials[one][0].seconds)
        theirs, their_result = trials[name]
        baseline = f"{name}, the quicker rival"
        row = _with_errors(chain, baseline, (theirs, ours), their_result, path_run, "--refine")
    return row | {"baseline_blas": "unknown"} if name == "wannierberri" else row

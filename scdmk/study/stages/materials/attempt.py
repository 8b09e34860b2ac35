"""One attempt at a crystal's model: the runs of pw.x, the orbitals, and their check."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast

import numpy as np

from scdmk.core.labelled import Record
from scdmk.io.dft.sources import read_band_run
from scdmk.result.model import WannierModel
from scdmk.study.programs import espresso
from scdmk.study.programs.espresso import SAVE
from scdmk.study.spec.options import sample_request
from scdmk.study.spec.settings import Asked, Crystal, Sample
from scdmk.study.stages.materials.comparison import comparison_record, own_row
from scdmk.wannierize.record import run_plan
from scdmk.wannierize.run import WholeRun

MIXINGS: tuple[dict[str, object], ...] = (
    {},
    {"mixing_beta": 0.3, "mixing_mode": "local-TF", "electron_maxstep": 200},
    {"mixing_beta": 0.1, "mixing_ndim": 16, "electron_maxstep": 400},
)
"""Each slower than the one before, and surer."""
_QUICK_BANDS = {"diago_david_ndim": 4, "diago_thr_init": 1e-10}
"""With these, pw.x takes half the time for its bands."""


@dataclass(frozen=True)
class Choices:
    """What a later attempt may change."""

    scf_mesh: list[int]
    kmesh: list[int]
    nbnd: int
    mixing: int = 0
    """One of `MIXINGS`."""


@dataclass(frozen=True)
class Checked:
    choices: Choices
    models: list[WannierModel]
    """One for each spin."""
    comparison: Record
    """Of the spin with the larger error."""
    spin: str | None

    @property
    def eta_mev(self) -> float:
        """NaN where there is no band path, as for a molecule."""
        return float(self.comparison["eta_mev"][0])


def attempt(
    density: Path, folder: Path, crystal: Crystal, choices: Choices, asked: Asked, sample: Sample
) -> Checked:
    """It makes `density` unless that is there, and leaves its other runs in `folder`."""
    folder.mkdir()
    if not density.exists():
        espresso.scf(folder / "scf", choices.scf_mesh, MIXINGS[choices.mixing], **crystal)
        (folder / "scf").rename(density)
    espresso.nscf(
        density,
        folder / "nscf",
        choices.kmesh,
        asked["shift"],
        choices.nbnd,
        _QUICK_BANDS,
        **crystal,
    )
    periodic = [size > 1 for size in choices.kmesh]
    path = folder / "path" if any(periodic) else None
    if path:
        espresso.band_path(
            density, path, choices.nbnd, asked["path_points"], periodic, _QUICK_BANDS, **crystal
        )
    spins = list(_each_spin(folder / "nscf" / SAVE, path, sample))
    worst, comparison = max(spins, key=lambda spin: np.nan_to_num(spin[1]["eta_mev"][0]))
    return Checked(choices, [model for model, _ in spins], comparison, worst._run.origin.spin)


def _each_spin(
    save: Path, path: Path | None, sample: Sample
) -> Iterator[tuple[WannierModel, Record]]:
    start, spin = time.perf_counter(), sample["spin"]
    run = WholeRun.read(save, None if sample.get("match_spins") else spin)
    for plan in run.plans(sample_request(sample)):
        own_spin = plan.states.origin.spin
        if spin not in (None, own_spin):
            continue
        band_run = plan.band_run or (read_band_run(path / SAVE, plan.states) if path else None)
        kept_at = Path(sample["save"])  # once the job has ended
        model = run_plan(replace(plan, band_run=band_run, source=kept_at))
        row = own_row(plan, model, time.perf_counter() - start)
        here = cast(Sample, {**sample, "save": str(save), "spin": own_spin})
        yield model, comparison_record(here, {"localize": row}, path)
        start = time.perf_counter()

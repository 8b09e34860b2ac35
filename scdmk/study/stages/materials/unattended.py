"""From a structure to a checked model, with further attempts where the cause of a miss is known.

Whatever goes wrong with one crystal becomes the status of its row, and the study goes on.
"""

import json
import math
import os
import shutil
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Unpack, cast

from scdmk.core.arrays import times
from scdmk.core.labelled import Record
from scdmk.core.units import LABORATORY
from scdmk.core.words import in_mev
from scdmk.errors import ScdmkError
from scdmk.io.netcdf import write_record
from scdmk.study.programs import projected, rivals, wannier90
from scdmk.study.programs.choices import (
    SCF_SPACING,
    SPACING,
    band_count,
    doubts,
    mesh_at,
    with_system,
)
from scdmk.study.programs.espresso import SAVE
from scdmk.study.spec.columns import CHOICES
from scdmk.study.spec.settings import Asked, Crystal, Sample
from scdmk.study.stages.materials.attempt import MIXINGS, Checked, Choices, attempt
from scdmk.study.stages.materials.comparison import compare, table_record

_MORE_BANDS, _FINER = 1.5, 1.3
_SIGNS_OF_FEW_BANDS = "compute about", "compute more bands", "more bands would", "had not converged"
_OTHERS: dict[str, Any] = {"wannier90": wannier90, "projected": projected, "rivals": rivals}


@dataclass
class _Outcome:
    best: Checked | None = None
    fault: str = ""
    """Of the last attempt that failed."""
    retried_for: list[str] = field(default_factory=list)
    columns: dict[str, object] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def run(
    folder: Path,
    comparison: Path,
    result: Path,
    structure: str,
    crystal: Crystal | str,
    asked: Asked,
    others: dict[str, dict[str, Any]],
    result_down: Path | None = None,
    **sample: Unpack[Sample],
) -> None:
    """In place of `crystal` may stand the reason why there is none."""
    folder.mkdir()
    outcome = _Outcome(columns={"structure": structure})
    if isinstance(crystal, str):
        outcome.fault = crystal
    else:
        try:
            _take_attempts(folder, with_system(crystal, asked), asked, sample, outcome)
        except ScdmkError as error:  # of a pseudopotential
            outcome.fault = str(error)
    final = Path(sample["save"]).parents[1]
    status = outcome.fault.replace(f"{folder.absolute()}/", f"{folder}/").replace(
        f"{folder}/", f"{final}/"
    )
    record = _row(folder, outcome, status, others, sample)
    if not asked["keep_wavefunctions"]:
        _drop_wavefunctions(folder)
    record.attrs |= {CHOICES: json.dumps(outcome.columns), "parameters": json.dumps(sample)}
    write_record(comparison, record)
    for spin, path in enumerate(filter(None, [result, result_down])):
        if outcome.best is None:
            write_record(path, Record(attrs={"status": status}))
        else:
            write_record(path, outcome.best.models[spin]._stored.in_units(LABORATORY))


def _take_attempts(
    folder: Path, crystal: Crystal, asked: Asked, sample: Sample, outcome: _Outcome
) -> None:
    """The runs of the best attempt stay in the folder; those of a last one that fails do too."""
    outcome.warnings += doubts(crystal, asked)
    kmesh = asked["kmesh"] or mesh_at(crystal, asked["kspacing"] or SPACING)
    scf_mesh = asked["kmesh"] or mesh_at(crystal, max(asked["kspacing"] or 0, SCF_SPACING))
    choices = Choices(asked["scf_mesh"] or scf_mesh, kmesh, asked["nbnd"] or band_count(crystal))
    trial = folder / "trial"
    while True:
        shutil.rmtree(trial, ignore_errors=True)
        work = partial(attempt, folder / "scf", trial, crystal, choices, asked, sample)
        checked = _try(work, trial, outcome)
        if checked and (outcome.best is None or checked.eta_mev < outcome.best.eta_mev):
            outcome.best = checked
            for made in trial.iterdir():
                shutil.rmtree(folder / made.name, ignore_errors=True)
                made.rename(folder / made.name)
        if checked:
            shutil.rmtree(trial)
        cure = _cure(crystal, choices, asked, checked, outcome)
        if cure is None or len(outcome.retried_for) + 1 == asked["attempts"]:
            break
        cause, choices = cure
        outcome.retried_for.append(cause)
        print(f"trying again, for {cause}", flush=True)
    best = outcome.best
    outcome.columns |= _columns(crystal, best.choices if best else choices, outcome)
    if best and best.eta_mev > asked["target_eta_mev"]:
        outcome.warnings.append(
            f"its band distance of {in_mev(best.eta_mev)} misses `target_eta_mev`; allow more "
            "`attempts`, or raise the cutoff, the bands or the mesh"
        )


def _try(work: Callable[[], Checked], trial: Path, outcome: _Outcome) -> Checked | None:
    try:
        return work()
    except ScdmkError as error:
        outcome.fault = str(error)
    except OSError:  # a full disk is no fault of this crystal, and must not be kept as its result
        raise
    except Exception as error:
        (trial / "traceback.txt").write_text(traceback.format_exc())
        outcome.fault = f"scdmk failed ({type(error).__name__}); see {trial}/traceback.txt"
    return None


def _cure(
    crystal: Crystal, choices: Choices, asked: Asked, checked: Checked | None, outcome: _Outcome
) -> tuple[str, Choices] | None:
    """The cause of a miss, and the choices that mend it. What the user has set stays."""
    if checked and not checked.eta_mev > asked["target_eta_mev"]:
        return None
    said = " ".join(w for one in checked.models for w in one.warnings) if checked else outcome.fault
    if "convergence NOT achieved" in said and choices.mixing + 1 < len(MIXINGS):
        return "an unconverged run", replace(choices, mixing=choices.mixing + 1)
    lacks_bands = any(sign in said for sign in _SIGNS_OF_FEW_BANDS)
    is_mesh_ours = not (asked["kmesh"] or asked["kspacing"])
    had_more_bands = outcome.retried_for[-1:] == ["too few bands"]
    if lacks_bands and not asked["nbnd"] and not (checked and had_more_bands and is_mesh_ours):
        return "too few bands", replace(choices, nbnd=2 * math.ceil(_MORE_BANDS * choices.nbnd / 2))
    if checked and is_mesh_ours:
        spacing = SPACING / _FINER ** (outcome.retried_for.count("a coarse mesh") + 1)
        return "a coarse mesh", replace(choices, kmesh=mesh_at(crystal, spacing))
    return None


def _columns(crystal: Crystal, choices: Choices, outcome: _Outcome) -> dict[str, object]:
    system = crystal["system"]
    return {
        "atoms": len(crystal["atoms"]),
        "pseudopotentials": " ".join(crystal["pseudopotentials"].values()),
        **{key: system.get(key) for key in ("ecutwfc", "ecutrho", "smearing", "degauss")},
        "scf_mesh": times(choices.scf_mesh),
        "kmesh": times(choices.kmesh),
        "nbnd": choices.nbnd,
        "spin": outcome.best and outcome.best.spin,
        "attempts": len(outcome.retried_for) + 1,
        "retried_for": ", ".join(outcome.retried_for),
    }


def _row(
    folder: Path, outcome: _Outcome, status: str, others: dict[str, dict[str, Any]], sample: Sample
) -> Record:
    if outcome.best is None:
        return table_record({"localize": {"status": status}})
    record, warnings = outcome.best.comparison, outcome.warnings
    if others:
        here = {**sample, "save": str(folder / "nscf" / SAVE), "spin": outcome.best.spin}
        try:
            record = _beside_others(folder, others, cast(Sample, here))
        except ScdmkError as error:
            warnings.append(f"it was not compared: {str(error).partition('; see ')[0]}")
    texts = [
        " | ".join(filter(None, [*warnings, text])) if method == "localize" else text
        for method, text in zip(record["method"], record["warnings"], strict=True)
    ]
    return record.add("warnings", "method", texts, "", "notes")


def _beside_others(folder: Path, others: dict[str, dict[str, Any]], sample: Sample) -> Record:
    for rule, own in others.items():
        _OTHERS[rule].run(folder / rule, **own, **sample)
        for link in (folder / rule).rglob(SAVE):  # it names the job's temporary folder
            link.unlink()
    theirs, projections, rival = (folder / rule if rule in others else None for rule in _OTHERS)
    path = folder / "path"
    return compare(theirs, projections, rival, path if path.exists() else None, **sample)


def _drop_wavefunctions(folder: Path) -> None:
    """And all else that is large. The inputs, the outputs and the band run's energies stay."""
    for parent, _, names in os.walk(folder):
        for path in (Path(parent, name) for name in names):
            if path.suffix not in (".in", ".out", ".xml", ".txt", ".nc", ".win", ".wout"):
                path.unlink()

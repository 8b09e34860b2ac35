"""Column selection and orthogonalization. A case that cannot be localized is a result."""

from collections.abc import Callable
from pathlib import Path
from typing import Unpack

from scdmk.core.labelled import Record
from scdmk.core.units import ATOMIC
from scdmk.datasets import records
from scdmk.datasets.model_states import read_states
from scdmk.errors import ConvergenceError, InputError, LocalizationError
from scdmk.localization.gauge import Gauge, scdm_gauge
from scdmk.localization.pipeline import first_gauge, localize_states, settled
from scdmk.localization.recipe import Recipe
from scdmk.states.bands import band_range
from scdmk.states.bloch import BlochStates
from scdmk.states.isolation import band_gap
from scdmk.study.spec.settings import Choice, Point
from scdmk.study.stages.status import OK, failure


def recipe_of(case: Choice) -> Recipe:
    first, last = band_range(case["bands"])
    return Recipe(
        selection=case["selection"],
        supercell=case["supercell"],
        num_wann=case["num_wann"] or (last - first + 1 if case["refine"] else None),
        weights=case["weights"],
        mu=case["mu"],
        sigma=case["weight_sigma"],
        keep_below=case["keep_below"],
        band_tolerance=case["band_tolerance"],
        refine=case["refine"],
        window=(case["window"][0], case["window"][1]) if case["window"] else None,
    )


def _with_status(states: BlochStates, case: Choice, work: Callable[[], Record]) -> Record:
    try:
        record, status = work(), OK
    except (LocalizationError, ConvergenceError, InputError) as error:
        record, status = Record(), str(error)
    record.attrs |= {"status": status, "selection": case["selection"]}
    return record.add("gap", "", band_gap(states), "hartree", "gap above the bands")


def gauge_record(states: BlochStates, case: Point, scdm: Gauge | None = None) -> Record:
    def work() -> Record:
        result = localize_states(states, recipe_of(case), minimize=case["minimize"], scdm=scdm)
        record = records.localization_record(result, ATOMIC)
        record.attrs["warnings"] = " | ".join(result.warnings)
        return record

    return _with_status(states, case, work)


def select(states: Path, **case: Unpack[Choice]) -> Record:
    bloch = read_states(states)

    def work() -> Record:
        used, recipe, scope = settled(bloch, recipe_of(case))
        return records.columns_record(used, first_gauge(used, recipe, scope).columns, ATOMIC)

    return _with_status(bloch, case, work)


def orthogonalize(states: Path, columns: Record, **case: Unpack[Point]) -> Record:
    bloch, record = read_states(states), failure(columns)
    if record is None:
        scdm = scdm_gauge(records.bands_used(bloch, columns), records.read_columns(bloch, columns))
        record = gauge_record(bloch, case, scdm)
    record.attrs["states"] = str(states)
    return record

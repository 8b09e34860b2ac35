"""Column selection and orthogonalization. A case that cannot be localized is a result."""

from collections.abc import Callable
from typing import Any

from scdmk.core.labelled import Record
from scdmk.core.units import ATOMIC
from scdmk.datasets import records
from scdmk.datasets.model_states import read_states
from scdmk.errors import ConvergenceError, LocalizationError
from scdmk.io.netcdf import read_record
from scdmk.localization.gauge import Gauge, scdm_gauge
from scdmk.localization.recipe import Recipe, find_gauge
from scdmk.localization.result import localize_states
from scdmk.states.bloch import BlochStates
from scdmk.states.isolation import band_gap
from scdmk.study.run.task import OK, Task, failure


def recipe_of(case: dict[str, Any]) -> Recipe:
    keys = ("selection", "supercell", "num_wann", "weights", "mu", "keep_below", "band_tolerance")
    return Recipe(sigma=case["weight_sigma"], **{key: case[key] for key in keys})


def _with_status(states: BlochStates, case: dict[str, Any], work: Callable[[], Record]) -> Record:
    try:
        record, status = work(), OK
    except (LocalizationError, ConvergenceError) as error:
        record, status = Record(), str(error)
    record.attrs |= {"status": status, "selection": case["selection"]}
    return record.add("gap", "", band_gap(states), "hartree", "gap above the bands")


def gauge_record(states: BlochStates, case: dict[str, Any], scdm: Gauge | None = None) -> Record:
    def work() -> Record:
        result = localize_states(states, recipe_of(case), minimize=case["minimize"], scdm=scdm)
        record = records.localization_record(result, ATOMIC)
        record.attrs["warnings"] = "\n".join(result.warnings)
        return record

    return _with_status(states, case, work)


def select(task: Task) -> None:
    states = read_states(task.inputs[0])

    def work() -> Record:
        columns = find_gauge(states, recipe_of(task.settings)).columns
        return records.columns_record(states, columns, ATOMIC)

    task.store(_with_status(states, task.settings, work))


def orthogonalize(task: Task) -> None:
    states, columns = read_states(task.inputs[0]), read_record(task.inputs[1])
    record = failure(columns)
    if record is None:
        record = gauge_record(
            states, task.settings, scdm_gauge(states, records.read_columns(columns))
        )
    record.attrs["states"] = str(task.inputs[0])
    task.store(record)

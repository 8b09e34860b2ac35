"""A batch of sweep points, in one process. Each is cached as soon as it is done."""

import json
from pathlib import Path
from typing import Any

from scdmk.datasets.model_states import read_states, states_record
from scdmk.errors import ConvergenceError
from scdmk.io.files import write_parts
from scdmk.io.netcdf import write_record
from scdmk.states.bloch import BlochStates
from scdmk.study.run import layout
from scdmk.study.run.task import Task
from scdmk.study.stages.locality import measured
from scdmk.study.stages.localize import gauge_record
from scdmk.study.stages.quantities import quantities
from scdmk.study.stages.solve import solve_case


def run_batch(task: Task) -> None:
    rows: dict[str, Any] = {}
    total = sum(len(unit["points"]) for unit in task.settings["work"])
    progress, computed = task.progress("points"), 0
    for unit in task.settings["work"]:
        states = None
        for key, case in unit["points"].items():
            cached = Path(layout.POINT.format(name=key))
            if not cached.exists():
                try:
                    states = states or _states(unit)
                    locality = measured(states, case, gauge_record(states, case))
                    row = quantities(locality, case["minimize"])
                except ConvergenceError as error:
                    row = {"status": str(error), "selection": case["selection"]}
                write_parts(cached, [json.dumps(row)])
                computed += 1
            rows[key] = json.loads(cached.read_text())
            progress(len(rows), total)
    print(f"{computed} points computed, {total - computed} reused")
    write_parts(task.outputs[0], [json.dumps(rows)])


def _states(unit: dict[str, Any]) -> BlochStates:
    stored = unit.get("states") or unit["keep"]
    if "states" in unit or (stored and Path(stored).exists()):
        return read_states(Path(stored))
    states = solve_case(unit["model"])
    if stored:
        record = states_record(states)
        record.attrs["parameters"] = json.dumps(unit["model"])
        write_record(Path(stored), record)
    return states

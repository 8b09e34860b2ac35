"""The data of the figures of materials."""

import json

import numpy as np

from scdmk.core.labelled import Record, stacked
from scdmk.core.units import ANGSTROM_PER_BOHR
from scdmk.datasets.pictures import material_picture, material_windows
from scdmk.errors import LocalizationError
from scdmk.study.run.task import Task
from scdmk.study.stages.wannier90 import material_states


def _first_method(task: Task, record: Record) -> str:
    for method in task.settings["methods"]:
        if f"gauge_{method}" in record:
            return str(method)
    raise LocalizationError(
        f"{task.outputs[0]}: a material has none of the figure's methods; add auto to `methods`"
    )


def material_bands(task: Task) -> None:
    parts = {}
    for name, record in zip(task.settings["materials"], task.records(), strict=True):
        if "exact" not in record:
            raise LocalizationError(f"{name} has no band path; take it out of the figure")
        method = _first_method(task, record)
        part = record.only("distance", "corner_distance", "corner_label", "exact", "fermi_energy")
        part.fields["interpolated"] = record.fields[f"bands_{method}"]
        parts[f"{name} ({method})"] = part
    task.store(stacked(parts), compress=True)


def material_orbitals(task: Task) -> None:
    record = task.records()[0]
    method, states = (
        _first_method(task, record),
        material_states(json.loads(record.attrs["parameters"])),
    )
    centres = record[f"centres_{method}"] / ANGSTROM_PER_BOHR
    spread = record["spread"][list(record["method"]).index(method)] / ANGSTROM_PER_BOHR**2
    windows = material_windows(states, record[f"gauge_{method}"], centres, spread / len(centres))
    task.store(material_picture(windows, record, task.settings["level"]), compress=True)


def material_convergence(task: Task) -> None:
    methods = task.settings["methods"]
    records = sorted(task.records(), key=lambda record: record["kmesh"].max())
    result = Record().add("method", "method", methods, "", "method")
    result.add(
        "mesh", "mesh", [record["kmesh"].max() for record in records], "1", "k-points an axis"
    )
    for name in ("mean", "max"):
        tables = [dict(zip(r["method"], r[f"{name}_error_mev"], strict=True)) for r in records]
        errors = [[table.get(method, np.nan) for table in tables] for method in methods]
        result.add(name, "method mesh", errors, "meV", f"{name} error of the bands")
    task.store(result)

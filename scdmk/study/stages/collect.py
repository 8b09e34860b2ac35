"""The points of a sweep as one dataset, whose dimensions are the swept keys."""

import json

import numpy as np

from scdmk.analysis.locality import THRESHOLDS
from scdmk.core.labelled import Record
from scdmk.study.run.task import Task
from scdmk.study.stages.quantities import CURVES, NUMBERS, TEXTS

_UNITS = dict.fromkeys(("cell", "sigma"), "bohr") | dict.fromkeys(
    ("depth", "residual", "mu", "weight_sigma", "keep_below", "band_tolerance"), "hartree"
)


def collect(task: Task) -> None:
    computed = {
        key: row for path in task.inputs for key, row in json.loads(path.read_text()).items()
    }
    rows, axes = [computed[key] for key in task.settings["points"]], task.settings["axes"]
    dims, shape = " ".join(axes), [len(values) for values in axes.values()]
    record = Record(attrs={"swept": dims})
    for name, (units, long_name) in NUMBERS.items():
        values = np.reshape([row.get(name, np.nan) for row in rows], shape)
        record.add(name, dims, values, units, long_name)
    for name, long_name in TEXTS.items():
        record.add(
            name, dims, np.reshape([row.get(name, "") for row in rows], shape), "", long_name
        )
    record.add("epsilon", "epsilon", THRESHOLDS, "1", "threshold, relative to the peak")
    for name in CURVES:
        curves = np.reshape([row.get(name, np.nan * THRESHOLDS) for row in rows], (*shape, -1))
        record.add(name, f"{dims} epsilon", curves, "1", "non-zero fraction")
    for key, values in axes.items():  # last, since a swept key replaces a result of its name
        record.add(
            key, key, values, "" if isinstance(values[0], str) else _UNITS.get(key, "1"), key
        )
    task.store(record)

"""The numbers that each kind of figure shows, taken from stored results."""

import numpy as np

from scdmk.core.labelled import Record, stacked
from scdmk.io.tables import read_table
from scdmk.study.run.task import Task, failure
from scdmk.study.stages.quantities import CURVES, at_threshold

_NOISE = 1e-7


def cells(task: Task) -> None:
    record = Record().add("kmesh", "axis", task.settings["kmesh"], "1", "global supercell")
    task.store(record.add("supercell", "axis", task.settings["supercell"], "1", "local supercell"))


def decay(task: Task) -> None:
    (locality,) = task.records()
    if failed := failure(locality):
        return task.store(failed)
    record, envelope = locality.only("envelope", "decay_rate"), locality["envelope"]
    envelope[envelope < _NOISE] = np.nan
    task.store(record)


def nonzero(task: Task) -> None:
    (locality,) = task.records()
    if failed := failure(locality):
        return task.store(failed)
    shown = locality["epsilon"] >= task.settings["epsilon"] * (1 - 1e-9)
    record = Record(attrs={"dimensions": locality["centre"].shape[1]})
    record.add("epsilon", "epsilon", locality["epsilon"][shown], "1", "relative threshold")
    for name in CURVES.values():
        record.add(name, "epsilon", locality[name].mean(0)[shown], "1", "non-zero fraction")
    task.store(record)


def supercell(task: Task) -> None:
    (points, whole), epsilon = task.records(), task.settings["epsilon"]
    if failed := failure(whole):
        return task.store(failed)
    record = points.only("supercell").add("epsilon", "", epsilon, "1", "relative threshold")
    for curve, name in CURVES.items():
        record.add(
            name, "supercell", at_threshold(points[curve], epsilon), "1", "non-zero fraction"
        )
    fraction = at_threshold(whole["nz_global"], epsilon)
    task.store(record.add("nz_global", "", fraction, "1", "that of the global problem"))


def sweep(task: Task) -> None:
    (points,), settings = task.records(), task.settings
    options = {key: settings[key] for key in ("lines", "against") if settings[key]}
    names = [*settings["quantities"], *filter(None, [settings["against"]])]
    task.store(points.only(*names) | Record(attrs=options))


def comparison(task: Task) -> None:
    parts = (record.only(*task.settings["quantities"]) for record in task.records())
    task.store(stacked(dict(zip(task.settings["cases"], parts, strict=True))))


def scaling(task: Task) -> None:
    task.store(task.records()[0])


def benchmarks(task: Task) -> None:
    rows = read_table(task.inputs[0])
    labels = [f"{row['benchmark']}: {row['size']}" for row in rows]
    ratios, targets = ([float(row[key] or "nan") for row in rows] for key in ("ratio", "target"))
    record = Record().add("label", "row", labels, "", "benchmark and size")
    record.add("ratio", "row", ratios, "s/s", "the baseline's time over ours")
    task.store(record.add("target", "row", targets, "1", "the ratio aimed at"))

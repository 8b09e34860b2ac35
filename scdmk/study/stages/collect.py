"""The points of a sweep as one dataset, whose dimensions are the swept keys."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from scdmk.analysis.locality import THRESHOLDS
from scdmk.core.labelled import Record
from scdmk.study.stages.quantities import CURVES, NUMBERS, TEXTS

_UNITS = dict.fromkeys(("cell", "sigma"), "bohr") | dict.fromkeys(
    ("depth", "residual", "mu", "weight_sigma", "keep_below", "band_tolerance"), "hartree"
)


def collect(
    batches: list[Path], axes: dict[str, list[Any]], points: list[str], fixed: dict[str, Any]
) -> Record:
    """`fixed`, the settings that all points share, is only stored among the parameters."""
    computed = {key: row for path in batches for key, row in json.loads(path.read_text()).items()}
    rows = [computed[key] for key in points]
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
    for key, listed in axes.items():  # last, since a swept key replaces a result of its name
        units = "" if isinstance(listed[0], str) else _UNITS.get(key, "1")
        record.add(key, key, listed, units, key)
    return record

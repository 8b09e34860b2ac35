"""The numbers that each kind of figure shows, taken from stored results."""

from pathlib import Path

import numpy as np

from scdmk.core.labelled import Record, stacked
from scdmk.io.tables import read_table
from scdmk.study.stages.model.quantities import CURVES, at_threshold
from scdmk.study.stages.status import failure

_NOISE = 1e-7


def cells(kmesh: list[int], supercell: list[int]) -> Record:
    record = Record().add("kmesh", "axis", kmesh, "1", "global supercell")
    return record.add("supercell", "axis", supercell, "1", "local supercell")


def decay(locality: Record) -> Record:
    if failed := failure(locality):
        return failed
    record, envelope = locality.only("envelope", "decay_rate"), locality["envelope"]
    envelope[envelope < _NOISE] = np.nan
    return record


def nonzero(locality: Record, epsilon: float) -> Record:
    if failed := failure(locality):
        return failed
    shown = locality["epsilon"] >= epsilon * (1 - 1e-9)
    record = Record(attrs={"dimensions": locality["centre"].shape[1]})
    record.add("epsilon", "epsilon", locality["epsilon"][shown], "1", "relative threshold")
    for name in CURVES.values():
        record.add(name, "epsilon", locality[name].mean(0)[shown], "1", "non-zero fraction")
    return record


def supercell(points: Record, whole: Record, epsilon: float) -> Record:
    if failed := failure(whole):
        return failed
    record = points.only("supercell").add("epsilon", "", epsilon, "1", "relative threshold")
    for curve, name in CURVES.items():
        record.add(
            name, "supercell", at_threshold(points[curve], epsilon), "1", "non-zero fraction"
        )
    fraction = at_threshold(whole["nz_global"], epsilon)
    return record.add("nz_global", "", fraction, "1", "that of the global problem")


def sweep(points: Record, quantities: list[str], lines: str | None, against: str | None) -> Record:
    options = {key: value for key, value in (("lines", lines), ("against", against)) if value}
    return points.only(*quantities, *filter(None, [against])) | Record(attrs=options)


def comparison(sweeps: dict[str, Record], cases: list[str], quantities: list[str]) -> Record:
    return stacked({name: sweeps[name].only(*quantities) for name in cases})


def scaling(timings: Record) -> Record:
    return timings


def benchmarks(table: Path) -> Record:
    rows = read_table(table)
    labels = [f"{row['benchmark']}: {row['size']}" for row in rows]
    ratios, targets = ([float(row[key] or "nan") for row in rows] for key in ("ratio", "target"))
    record = Record().add("label", "row", labels, "", "benchmark and size")
    record.add("against", "row", [row["against"] for row in rows], "", "whose the baseline is")
    record.add("ratio", "row", ratios, "s/s", "the baseline's time over ours")
    return record.add("target", "row", targets, "1", "the ratio aimed at")


def polarizations(polarizations: dict[str, Record], cases: list[str]) -> Record:
    shown = "place", "total", "reduced", "quanta", "lberry", "lberry_axis", "centre"
    return stacked({name: polarizations[name].only(*shown) for name in cases})


def exchanges(exchanges: dict[str, Record], cases: list[str]) -> Record:
    shown = "kpoints", "gap", "range", "left_out", "orbitals_s", "pairs_s", "double_sum_s"
    return stacked({name: exchanges[name].only(*shown) for name in cases})

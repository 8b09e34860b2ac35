"""The numbers that each kind of figure shows, taken from stored results."""

import json
from pathlib import Path

import numpy as np

from scdmk.core.formula import CONSTANTS, evaluate, names_in
from scdmk.core.labelled import Record, stacked
from scdmk.io.tables import read_table
from scdmk.study.spec.columns import SEED
from scdmk.study.stages.model.quantities import CURVES, at_threshold
from scdmk.study.stages.report.curves import LOGARITHMS, Curves, Numbers
from scdmk.study.stages.status import failure

_NOISE = 1e-7


def cells(kmesh: list[int], supercell: list[int]) -> Record:
    record = Record().add("kmesh", "axis", kmesh, "1", "global supercell")
    return record.add("supercell", "axis", supercell, "1", "local supercell")


def decay(locality: Record) -> Record:
    if failed := failure(locality):
        return failed
    record = locality.only("envelope", "decay_rate", "decay_rate_error")
    record["envelope"][record["envelope"] < _NOISE] = np.nan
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


def sweep(
    points: Record,
    quantities: list[str],
    lines: str | None,
    against: str | None,
    reference: dict[str, str],
    fit: dict[str, str],
    numbers: Numbers | None = None,
) -> Record:
    """`plots.sweeps` describes the names."""
    curves = Curves(points, is_averaged=SEED not in (lines, against))
    record, dims = points.only(*curves.dims), " ".join(curves.dims)
    along = curves.along(lines, against)
    for name in (one for one in (*quantities, against) if one and one not in curves.dims):
        values, entry = curves.values(name), points.fields[name]
        record.add(name, dims, values, entry.units, entry.long_name)
    for name in quantities:
        more = {"error": curves.errors(name)}
        if name in fit:
            more["slope"], more["fit"] = curves.fitted(name, fit[name], along, against)
        if name in reference:
            more["reference"] = curves.formula(reference[name], numbers or {})
            record |= _smooth(reference[name], name, against or along, curves, numbers or {})
        for part, guide in more.items():
            if guide is not None:
                units = "1" if part == "slope" else points.fields[name].units
                record.add(f"{part}_of_{name}", dims, guide, units, f"{part} of {name}")
        if curves.dims == [SEED] and f"{name}_mean" in points:
            record |= points.only(f"{name}_mean", f"{name}_standard_error")
    logarithmic = points.attrs.get("logarithmic", "").split()
    logarithmic += [against or along] * any(LOGARITHMS[kind][0] for kind in fit.values())
    logarithmic += [name for name, kind in fit.items() if LOGARITHMS[kind][1]]
    attrs = {
        "quantities": " ".join(name for name in quantities if name != against),
        "along": along
        if lines or against or reference or fit or curves.dims != curves.swept
        else "",
        "against": against,
        "logarithmic": " ".join(logarithmic),
        "formulas": reference and json.dumps(reference),
        "seeds": curves.dims != curves.swept and len(points[SEED]),
    }
    return record | Record(attrs={key: value for key, value in attrs.items() if value})


def _smooth(formula: str, name: str, x: str, curves: Curves, numbers: Numbers) -> Record:
    """The formula between the points, if nothing in it varies but the horizontal axis."""
    fixed = {key: values[0] for key, values in numbers.items() if len(set(values)) == 1}
    if names_in(formula) - {x, *fixed, *CONSTANTS} or curves.sweep[x].dtype.kind not in "if":
        return Record()
    low, high = np.nanmin(curves.sweep[x]), np.nanmax(curves.sweep[x])
    fine = np.union1d(np.linspace(low, high, 100), np.geomspace(low, high, 100) if low > 0 else [])
    values = evaluate(formula, fixed | {x: fine}) + 0 * fine
    record = Record().add("fine", "fine", fine, curves.sweep.fields[x].units, "horizontal axis")
    return record.add(f"curve_of_{name}", "fine", values, curves.sweep.fields[name].units, formula)


def dataset(dataset: Record) -> Record:
    return dataset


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

"""Each claim, its measured value, and a verdict computed from the two."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from scdmk.core.formula import CONSTANTS, evaluate, names_in
from scdmk.core.labelled import Record
from scdmk.io.tables import Row, write_table
from scdmk.study.spec.columns import TIMED
from scdmk.study.stages.model.quantities import CURVES, at_threshold, quantities
from scdmk.study.stages.report.curves import Curves
from scdmk.study.stages.status import OK, failure


def _at_points(claim: dict[str, Any], case: str, record: Record) -> list[float]:
    """Of a sweep's dataset, or of a plain case's locality. With `fit`, the slope at each point."""
    name, is_swept = claim["measure"], "swept" in record.attrs
    columns: Any = record
    if not is_swept:
        columns = quantities(record, json.loads(record.attrs["parameters"])["minimize"])
    values = np.array(_column(name, claim["epsilon"], columns))
    if claim["fit"] and name in record:
        curves = Curves(record)
        along = curves.along(against=claim["against"])
        slopes, _ = curves.fitted(name, claim["fit"], along, claim["against"])
        return [np.nan] if np.isnan(values).any() else slopes.ravel().tolist()
    if formula := claim["reference"]:
        names = {one: _column(one, 0, columns) for one in names_in(formula) - CONSTANTS.keys()}
        names |= claim["numbers"][case]
        with np.errstate(all="ignore"):
            expected = evaluate(formula, {key: np.array(one) for key, one in names.items()})
            values = np.where(values == expected, 1, values / expected)  # 0 agrees with 0
    return values.tolist()


def _column(name: str, epsilon: float, columns: Any) -> list[float]:
    if name in ("nonzero", "nonzero_growth") and "nz_scdm_curve" in columns:
        scdm, orthogonal = (at_threshold(np.array(columns[key]), epsilon) for key in CURVES)
        return np.ravel(orthogonal if name == "nonzero" else orthogonal / scdm).tolist()
    return np.ravel(columns[name]).tolist() if name in columns else [np.nan]


def _measure(name: str, epsilon: float, records: list[Record]) -> float:
    """docs/reference/summary.md defines each."""
    first = records[0]
    if any(map(failure, records)):
        return np.nan
    if name in ("supercell_variation", "global_difference"):
        fractions = at_threshold(first["nz_orthogonal_curve"], epsilon)
        if name == "supercell_variation":
            return float(np.ptp(fractions) / fractions.mean())
        return float(abs(fractions / at_threshold(records[1]["nz_global"], epsilon) - 1).max())
    if name == "step_4_failures":
        tried = np.isfinite(first["home_pivots"])
        wrong = (first["home_pivots"] != first["orbitals"])[tried]
        return float(wrong.mean()) if tried.any() else np.nan
    if name == TIMED:
        # The smallest meshes measure fixed costs, which would flatter the exponent.
        start = min(len(first["kpoints"]) // 2, len(first["kpoints"]) - 2)
        counts, seconds = first["kpoints"][start:], first["localization_time"][start:]
        return float(np.polyfit(np.log(counts), np.log(seconds), 1)[0])
    return float(first[name])


def _row(claim: dict[str, Any], measured: list[tuple[str, float]], causes: dict[str, str]) -> Row:
    """`measured` has each value with its case, and `causes` say why a case has none."""
    values = np.array([value for _, value in measured])
    if claim["above"] is not None:
        case, value = measured[values.argmin()]
        holds, criterion = value > claim["above"], f"above {claim['above']:g}"
    elif claim["below"] is not None:
        case, value = measured[values.argmax()]
        holds, criterion = value < claim["below"], f"below {claim['below']:g}"
    else:
        case, value = measured[abs(values - claim["about"]).argmax()]
        holds = abs(value / claim["about"] - 1) <= claim["within"]
        criterion = f"within {100 * claim['within']:g} % of {claim['about']:g}"

    if claim["reference"]:
        criterion = f"over {claim['reference']}: {criterion}"
    elif claim["fit"]:
        criterion = f"slope of a {claim['fit']} fit: {criterion}"

    if np.isnan(value):
        verdict, reason = "not measured", f"{case}: {causes.get(case) or 'it has no such value'}"
    elif holds:
        verdict, reason = "reproduced", ""
    else:
        verdict, reason = "not reproduced", claim["reason"] or f"It fails for {case}."
    return {
        "claim": claim["claim"],
        "paper": claim["paper"],
        "measured": value,
        "verdict": verdict,
        "criterion": criterion,
        "measure": claim["measure"],
        "reason": reason,
    }


def _cause(record: Record, name: str = "status") -> str:
    """Why the case, or the first such point of its sweep, lacks what this status concerns."""
    statuses = record[name].flat if name in record else [record.attrs.get(name, OK)]
    return next((str(status) for status in statuses if status != OK), "")


def judge(
    localities: dict[str, Record],
    checks: dict[str, Record],
    sweeps: dict[str, Record],
    wholes: dict[str, Record],
    timings: Record | None,
    csv: Path,
    markdown: Path,
    claims: list[dict[str, Any]],
) -> None:
    by_case = {"checks": checks, "sweeps": sweeps, "wholes": wholes}
    records = checks | localities | sweeps
    rows = []
    for claim in claims:
        name, epsilon, cases = claim["measure"], claim["epsilon"], claim["cases"]
        if timings is not None and name == TIMED:
            measured = [("the scaling run", _measure(name, epsilon, [timings]))]
        elif "points" in claim["reads"]:
            measured = [
                (case, value)
                for case in cases
                for value in _at_points(claim, case, (localities | sweeps)[case])
            ]
        else:
            measured = [
                (case, _measure(name, epsilon, [by_case[one][case] for one in claim["reads"]]))
                for case in cases
            ]
        causes = {case: _cause(records[case]) for case in cases}
        if name.startswith("decay"):
            causes = {case: causes[case] or _cause(records[case], "decay_status") for case in cases}
        rows.append(_row(claim, measured, causes))
    write_table([csv, markdown], rows)

"""Each claim, its measured value, and a verdict computed from the two."""

from pathlib import Path
from typing import Any

import numpy as np

from scdmk.core.labelled import Record
from scdmk.io.tables import Row, write_table
from scdmk.study.stages.quantities import at_threshold
from scdmk.study.stages.status import failure

TIMED = "scaling_exponent"


def _measure(name: str, epsilon: float, records: list[Record]) -> float:
    """docs/method.md defines each."""
    first = records[0]
    if any(map(failure, records)):
        return np.nan
    if name in ("nonzero", "nonzero_growth"):
        scdm, orthogonal = (
            at_threshold(first[key].mean(0), epsilon) for key in ("nz_scdm", "nz_orthogonal")
        )
        return float(orthogonal if name == "nonzero" else orthogonal / scdm)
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


def _row(claim: dict[str, Any], values: list[float]) -> Row:
    value = float(np.max(values))
    if claim["below"] is not None:
        holds, criterion = value < claim["below"], f"below {claim['below']:g}"
    else:
        holds = abs(value / claim["about"] - 1) <= claim["within"]
        criterion = f"within {100 * claim['within']:g} % of {claim['about']:g}"
    verdict = "not measured" if np.isnan(value) else "reproduced" if holds else "not reproduced"
    judged = {"measured": value, "verdict": verdict, "criterion": criterion}
    return {key: claim[key] for key in ("claim", "paper")} | judged | {"measure": claim["measure"]}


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
    by_case = {"localities": localities, "checks": checks, "sweeps": sweeps, "wholes": wholes}
    rows = []
    for claim in claims:
        if timings is not None and claim["measure"] == TIMED:
            groups = [[timings]]
        else:
            groups = [[by_case[name][case] for name in claim["reads"]] for case in claim["cases"]]
        values = [_measure(claim["measure"], claim["epsilon"], records) for records in groups]
        rows.append(_row(claim, values))
    write_table([csv, markdown], rows)

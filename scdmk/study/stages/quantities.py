"""The figures that summarise one case or one point of a sweep."""

from typing import Any

import numpy as np

from scdmk.analysis.locality import THRESHOLDS
from scdmk.core.arrays import Array
from scdmk.core.labelled import Record

SUMMARY_EPSILON = 0.01
NUMBERS = {
    "gap": ("hartree", "gap above the bands"),
    "condition": ("1", "largest condition number of A* A"),
    "nz_scdm": ("1", "non-zero fraction of the SCDM, at epsilon 0.01"),
    "nz_orthogonal": ("1", "that of the orthogonal orbitals"),
    "second_moment": ("bohr^2", "sum of the orbitals' second moments"),
    "decay_rate": ("1/bohr", "of the orbital that decays most slowly"),
    "spread": ("bohr^2", "Marzari-Vanderbilt spread"),
    "spread_scdm": ("bohr^2", "the same before any minimisation"),
    "spread_excess": ("%", "how far the SCDM's spread lies above the minimum"),
    "home_pivots": ("1", "pivots that step 4, as printed, keeps"),
    "orbitals": ("1", "number of orbitals"),
    "mu": ("hartree", "centre of the weights"),
    "weight_sigma": ("hartree", "width of the weights"),
    "band_error_mev": ("meV", "largest error of the kept states"),
    "estimated_error_mev": ("meV", "estimate of the error of interpolated bands"),
}
TEXTS = {"status": "ok, or the cause", "selection": "rule asked for", "warnings": "warnings"}
CURVES = {"nz_scdm_curve": "nz_scdm", "nz_orthogonal_curve": "nz_orthogonal"}


def at_threshold(fractions: Array, epsilon: float) -> Array:
    """Fractions (..., THRESHOLDS) at any ε; exact at eight values to the decade."""
    return np.apply_along_axis(
        lambda curve: np.interp(np.log(epsilon), np.log(THRESHOLDS), curve), -1, fractions
    )


def quantities(locality: Record, minimized: bool) -> dict[str, Any]:
    """Plain values, from the record of the locality stage. What a case lacks is left out."""
    names = {"weight_sigma": "sigma"}
    scalars = {
        name: locality[names.get(name, name)]
        for name in NUMBERS
        if names.get(name, name) in locality
    }
    row: dict[str, Any] = {name: float(value) for name, value in scalars.items() if not value.ndim}
    if "second_moment" in locality:
        for curve, name in CURVES.items():
            row[curve] = locality[name].mean(0).tolist()
            row[name] = float(at_threshold(locality[name].mean(0), SUMMARY_EPSILON))
        row["second_moment"] = float(locality["second_moment"].sum())
        row["decay_rate"] = float(np.fmin.reduce(locality["decay_rate"]))
        row["orbitals"] = float(len(locality["decay_rate"]))
        if minimized:
            row["spread_excess"] = 100 * (row["spread_scdm"] / row["spread"] - 1)
    return row | {name: locality.attrs.get(name, "") for name in TEXTS}

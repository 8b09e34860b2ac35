"""What `scdmk localize` prints."""

from typing import Any

import numpy as np

from scdmk.core.arrays import Array, times
from scdmk.core.labelled import Record
from scdmk.core.units import ANGSTROM_PER_BOHR
from scdmk.localization.result import Localization
from scdmk.states.bands import describe_bands
from scdmk.states.bloch import BlochStates

_REPORTED = (
    *("spread", "spread_scdm", "spread_invariant", "spreads", "centres", "point", "condition"),
    *("mu", "sigma", "keep_below", "band_error_mev", "iterations"),
    *("window", "estimated_error_mev", "eta_mev", "eta_max_mev", "symmetry_error_mev"),
    *("approximate_spread", "approximate_spreads", "approximate_centres"),
)
_NEAR = 8.0  # bohr


def summary(record: Record) -> dict[str, Any]:
    """For JSON. Every key is always there, and null where it has no finite value."""
    values = {
        "points" if name == "point" else name: (
            record[name].tolist() if name in record and np.isfinite(record[name]).all() else None
        )
        for name in _REPORTED
    }
    names = {name: record.attrs.get(name) for name in ("selection", "rule", "weights")}
    return (
        values
        | names
        | {
            "bands": record["band"].tolist(),
            "labels": record["labels"].tolist() if "labels" in record else None,
        }
    )


def table(result: Localization, record: Record) -> str:
    numbers = summary(record)
    parts = _heading(result, numbers), _orbitals(result), _totals(result, numbers)
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def _heading(result: Localization, numbers: dict[str, Any]) -> list[str]:
    states, count = result.states, len(result.centres)
    rule = f" ({numbers['rule']})" * (numbers["rule"] != numbers["selection"])
    line = f"{count} orbitals from {states.n_bands} bands on a {times(states.kmesh.shape)} mesh"
    line += f"; selection {numbers['selection']}{rule}"
    if result.window is not None:
        used = describe_bands(states.bands)
        return [
            line,
            f"refined on the bands {used}; the states {result.window} are exact on the mesh",
        ]
    lines = [f"{line}; condition number {result.scdm.condition:.3g}"]
    if numbers["mu"] is not None:
        top, error = numbers["keep_below"], numbers["band_error_mev"]
        kept = "no state lies below keep_below"
        if error is not None:
            kept = f"states below {top:.3f} eV are kept within {error:.2f} meV"
        elif top is not None:
            kept = f"there are too few orbitals for all the states below {top:.3f} eV"
        weights = f"mu {numbers['mu']:.4f} eV and sigma {numbers['sigma']:.4f} eV"
        lines.append(f"{numbers['weights']} weights with {weights}; {kept}")
    return lines


def _orbitals(result: Localization) -> list[str]:
    known, place, size = result.spread or result.approximate, "selected point (Å)", ""
    if known:
        mark = "" if result.spread else "approx. "
        place, size = f"{mark}centre (Å)", f"{mark}spread (Å²)"
    lines = [f"orbital {place:^30} {size:>11}  {'label' if result.labels else 'nearest atoms (Å)'}"]
    for index, centre in enumerate(result.centres):
        position = "".join(f"{value:10.4f}" for value in (centre * ANGSTROM_PER_BOHR).round(4) + 0)
        spread = f"{known.spreads[index] * ANGSTROM_PER_BOHR**2:.6f}" if known else ""
        near = (
            ascii(result.labels[index])[1:-1]
            if result.labels
            else _nearest_atoms(result.states, centre)
        )
        lines.append(f"{index + 1:7d} {position} {spread:>{max(11, len(size))}}  {near}")
    return lines


def _totals(result: Localization, numbers: dict[str, Any]) -> list[str]:
    lines = []
    if result.spread:
        total = f"Total spread {numbers['spread']:.6f} Å²"
        if result.iterations is not None:
            total += f", from {numbers['spread_scdm']:.6f} in {result.iterations} iterations"
        lines.append(f"{total}; gauge-invariant part {numbers['spread_invariant']:.6f}")
    elif result.approximate:
        lines.append(f"Approximate total spread {numbers['approximate_spread']:.4f} Å²")
    where = f" {result.judged}" if result.is_entangled else ""
    if (estimate := numbers["estimated_error_mev"]) is not None:
        lines.append(f"Estimated error of the interpolated bands{where}: {_mev(estimate)}")
    else:
        lines.append("No error is estimated, since there are no bands to interpolate")
    if (broken := numbers["symmetry_error_mev"]) is not None and estimate is not None:
        lines.append(f"Energies at equivalent k-points differ by up to {_mev(round(broken, 3))}")
    if numbers["eta_mev"] is not None:
        measured = f"η = {_mev(numbers['eta_mev'])}, η_max = {_mev(numbers['eta_max_mev'])}"
        lines.append(f"Measured against the band run: {measured}")
    return lines


def _mev(value: float) -> str:
    return f"{value:.2g} meV" if value < 10 else f"{value:.0f} meV"


def _nearest_atoms(states: BlochStates, centre: Array) -> str:
    if states.atoms is None:
        return ""
    atoms, positions = states.atoms.near(states.lattice, centre, _NEAR)
    distances = np.linalg.norm(positions - centre, axis=1) * ANGSTROM_PER_BOHR
    return ", ".join(
        f"{ascii(states.atoms.symbols[atom])[1:-1]} #{atom + 1} {distance:.2f}"
        for atom, distance in zip(atoms[:2], distances, strict=False)
    )

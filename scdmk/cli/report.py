"""What `scdmk localize` prints."""

from typing import Any

import numpy as np

from scdmk.core.arrays import Array, times
from scdmk.core.labelled import Record
from scdmk.core.units import ANGSTROM_PER_BOHR
from scdmk.localization.result import Localization
from scdmk.states.bloch import BlochStates

_REPORTED = (
    *("spread", "spread_scdm", "spread_invariant", "spreads", "centres", "point", "condition"),
    *("mu", "sigma", "keep_below", "band_error_mev", "iterations"),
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
    return values | names | {"bands": record["band"].tolist()}


def table(result: Localization, record: Record) -> str:
    states, numbers = result.states, summary(record)
    rule = f" ({numbers['rule']})" * (numbers["rule"] != numbers["selection"])
    lines = [
        f"{len(result.centres)} orbitals from {states.n_bands} bands on a "
        f"{times(states.kmesh.shape)} mesh; selection {numbers['selection']}{rule}; "
        f"condition number {result.scdm.condition:.3g}"
    ]
    if numbers["mu"] is not None:
        lines.append(
            f"{numbers['weights']} weights with mu {numbers['mu']:.4f} eV and sigma "
            f"{numbers['sigma']:.4f} eV; states below {numbers['keep_below']:.3f} eV are kept "
            f"within {float(record['band_error_mev']):.2f} meV"
        )
    place, spread = ("centre (Å)", "spread (Å²)") if result.spread else ("selected point (Å)", "")
    lines += ["", f"orbital {place:^30} {spread:>11}  nearest atoms (Å)"]
    for index, centre in enumerate(result.centres):
        position = "".join(f"{value:10.4f}" for value in (centre * ANGSTROM_PER_BOHR).round(4) + 0)
        spread = f"{numbers['spreads'][index]:.6f}" if result.spread else ""
        lines.append(f"{index + 1:7d} {position} {spread:>11}  {_nearest_atoms(states, centre)}")
    lines.append("")
    if result.spread:
        total = f"Total spread {numbers['spread']:.6f} Å²"
        if result.iterations is not None:
            total += f", from {numbers['spread_scdm']:.6f} in {result.iterations} iterations"
        lines.append(f"{total}; gauge-invariant part {numbers['spread_invariant']:.6f}")
    return "\n".join(lines)


def _nearest_atoms(states: BlochStates, centre: Array) -> str:
    if states.atoms is None:
        return ""
    atoms, positions = states.atoms.near(states.lattice, centre, _NEAR)
    distances = np.linalg.norm(positions - centre, axis=1) * ANGSTROM_PER_BOHR
    return ", ".join(
        f"{ascii(states.atoms.symbols[atom])[1:-1]} #{atom + 1} {distance:.2f}"
        for atom, distance in zip(atoms[:2], distances, strict=False)
    )

"""What `scdmk localize` prints."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from scdmk.core.arrays import Array, times
from scdmk.core.labelled import Record
from scdmk.core.units import ANGSTROM_PER_BOHR
from scdmk.scdm.atomic.shells import Shell
from scdmk.states.bands import describe_bands
from scdmk.states.bloch import BlochStates
from scdmk.wannierize.plan import Route
from scdmk.wannierize.result import Localization

_REPORTED = (
    *("spread", "spread_scdm", "spread_invariant", "spreads", "centres", "point", "condition"),
    *("mu", "sigma", "keep_below", "band_error_mev", "iterations", "local_axes"),
    *(
        "window",
        "estimated_error_mev",
        "eta_mev",
        "eta_max_mev",
        "symmetry_error_mev",
        "fermi_energy",
    ),
    *("approximate_spread", "approximate_spreads", "approximate_centres"),
)


def summary(record: Record) -> dict[str, Any]:
    """For JSON. Every key is always there, and null where it has no finite value."""
    values = {
        "points" if name == "point" else name: (
            record[name].tolist() if name in record and np.isfinite(record[name]).all() else None
        )
        for name in _REPORTED
    }
    names = {name: record.attrs.get(name) for name in ("selection", "rule", "weights", "route")}
    return (
        values
        | names
        | {
            "bands": record["band"].tolist(),
            "converged": bool(record["converged"]) if "converged" in record else None,
            "labels": record["labels"].tolist() if "labels" in record else None,
        }
    )


def table(result: Localization, record: Record) -> str:
    numbers = summary(record)
    axes = local_axes(result.scdm.columns.shells)
    parts = _heading(result, numbers), _orbitals(result), axes, _totals(result, numbers)
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def _heading(result: Localization, numbers: dict[str, Any]) -> list[str]:
    states = result.states
    first = (
        f"{len(result.centres)} orbitals from {states.n_bands} bands on a "
        f"{times(states.kmesh.shape)} mesh; selection {numbers['selection']}"
    )
    if numbers["rule"] != numbers["selection"]:
        first += f" ({numbers['rule']})"
    if result.window is None:
        first += f"; condition number {result.scdm.condition:.3g}"
    lines = [first]
    if numbers["fermi_energy"] is not None:
        lines.append(f"Fermi level {numbers['fermi_energy']:.3f} eV")
    if result.window is not None:
        low, high = numbers["window"]
        done = "Refined" if result.route is Route.REFINEMENT else "Minimised"
        whose = "their" if result.own is None else "the orbitals' own"
        how = (
            "exact" if (error := numbers["band_error_mev"] or 0) < 1e-3 else f"within {_mev(error)}"
        )
        lines.append(
            f"{done} on the bands {describe_bands(states.bands)}; {whose} states from {low:.3f} to "
            f"{high:.3f} eV are {how} on the mesh"
        )
    elif numbers["mu"] is not None:
        weights = f"mu {numbers['mu']:.4f} eV and sigma {numbers['sigma']:.4f} eV"
        lines.append(
            f"{numbers['weights']} weights with {weights}; {_kept_states(states, numbers)}"
        )
    return lines


def _kept_states(states: BlochStates, numbers: dict[str, Any]) -> str:
    top, error = numbers["keep_below"], numbers["band_error_mev"]
    if top is None:
        return "no state lies below keep_below"
    if error is None:
        return f"there are too few orbitals for all the states below {top:.3f} eV"
    bands = describe_bands(states.bands)
    return f"the states of bands {bands} below {top:.3f} eV are kept within {error:.2f} meV"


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
            printable(result.labels[index])
            if result.labels
            else _nearest_atoms(result.states, centre)
        )
        lines.append(f"{index + 1:7d} {position} {spread:>{max(11, len(size))}}  {near}")
    return lines


def local_axes(shells: Sequence[Shell]) -> list[str]:
    """A line for each site that has some, in the form that `--orbitals` takes."""
    lines = []
    for shell in shells:
        if shell.axes is not None:
            x, _, z = (",".join(f"{value:g}" for value in row) for row in shell.axes.round(4) + 0)
            lines.append(f"Local axes of {printable(shell.site.name)}: z={z}:x={x}")
    return list(dict.fromkeys(lines))


def moments_table(states: BlochStates, moments: Array) -> str:
    assert states.atoms is not None
    lines = ["Magnetic moments in the orbitals (μB)"]
    for atom, symbol in enumerate(states.atoms.symbols):
        name = f"{printable(symbol)} #{atom + 1}"
        lines.append(f"  {name:<10} {round(moments[atom], 3) + 0:7.3f}")
    return "\n".join([*lines, f"  {'total':<10} {round(moments.sum(), 3) + 0:7.3f}"])


def _totals(result: Localization, numbers: dict[str, Any]) -> list[str]:
    lines = []
    if result.spread:
        lines += _total_spread(result, numbers)
    elif result.approximate:
        lines.append(f"Approximate total spread {numbers['approximate_spread']:.4f} Å²")
    where = f" {result.error_window}" if result.is_entangled else ""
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


def _total_spread(result: Localization, numbers: dict[str, Any]) -> list[str]:
    total = f"Total spread {numbers['spread']:.6f} Å²"
    if result.iterations is not None:
        total += f", from {numbers['spread_scdm']:.6f} in {result.iterations} iterations"
    if result.converged is not None:
        total += " (converged)" if result.converged else " (not converged)"
    lines = [f"{total}; gauge-invariant part {numbers['spread_invariant']:.6f}"]
    if round(numbers["spread"], 6) <= round(numbers["spread_scdm"], 6):
        return lines
    if result.route is Route.REFINEMENT:
        lines.append(
            "  It rose because the start did not hold the states of the frozen window exactly,\n"
            "  and because the refinement gives up some spread for shorter hoppings."
        )
    elif result.labels:
        lines.append("  It rose because what is minimised is the second moment about the atoms.")
    return lines


def printable(text: object) -> str:
    """A label from a file, with anything that could steer a terminal escaped."""
    return ascii(str(text))[1:-1]


def _mev(value: float) -> str:
    return f"{value:.2g} meV" if value < 10 else f"{value:.0f} meV"


def _nearest_atoms(states: BlochStates, centre: Array) -> str:
    return printable(states.atoms.nearest_in_words(states.lattice, centre)) if states.atoms else ""

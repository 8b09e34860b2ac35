"""A localization in words and as plain numbers, from its record alone. Both are in eV and Å."""

import json
import shlex
from collections.abc import Iterable
from typing import Any

import numpy as np

from scdmk.core.arrays import Array, times
from scdmk.core.labelled import Record
from scdmk.core.lattice import Lattice
from scdmk.core.options import Kind, flag_of
from scdmk.core.units import ANGSTROM_PER_BOHR, EV_PER_HARTREE, LABORATORY
from scdmk.core.words import in_mev, printable
from scdmk.io.crystal import formula_of, read_atoms
from scdmk.io.netcdf import VERSION
from scdmk.projections.names import split_label
from scdmk.result.model import WannierModel
from scdmk.scdm.selection import PROJECTIONS
from scdmk.states.bands import describe_bands
from scdmk.wannierize.plan import Route
from scdmk.wannierize.request import Offered, Request, options_offered

_REPORTED = (
    *("spread", "spread_scdm", "spread_invariant", "spreads", "centres", "point", "condition"),
    *("mu", "sigma", "keep_below", "band_error_mev", "iterations", "local_axes"),
    *("window", "estimated_error_mev", "advised_mesh", "eta_mev", "eta_max_mev"),
    *("symmetry_error_mev", "fermi_energy", "bands_taken", "weight_on_orbitals"),
    *("approximate_spread", "approximate_spreads", "approximate_centres"),
)


def summary(model: WannierModel) -> dict[str, Any]:
    """For JSON. Every key is always there, and null where it has no finite value."""
    record = model._record.in_units(LABORATORY)
    values = {
        "points" if name == "point" else name: (
            record[name].tolist() if name in record and np.isfinite(record[name]).all() else None
        )
        for name in _REPORTED
    }
    names = {name: record.attrs.get(name) for name in ("selection", "rule", "weights", "route")}
    converged = bool(record["converged"]) if "converged" in record else None
    bands = record.plain("band")["band"]
    return values | names | {"bands": bands, "converged": converged} | record.plain("labels")


def report(model: WannierModel) -> str:
    record, numbers = model._record.in_units(LABORATORY), summary(model)
    frames = record.get("local_axes")
    sites = [] if frames is None else [split_label(label)[0] for label in numbers["labels"]]
    axes = local_axes(zip(sites, [] if frames is None else frames, strict=True))
    parts = _heading(record, numbers), _orbitals(record, numbers), axes, _totals(model, numbers)
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def _heading(record: Record, numbers: dict[str, Any]) -> list[str]:
    bands = describe_bands(record["band"] - 1)
    first = (
        f"{len(record['point'])} orbitals from {len(record['band'])} bands on a "
        f"{times(record['kmesh'])} mesh; selection {numbers['selection']}"
    )
    if numbers["rule"] != numbers["selection"]:
        first += f" ({numbers['rule']})"
    if numbers["window"] is None:
        first += f"; condition number {record['condition']:.3g}"
    lines = [first]
    if numbers["rule"] == PROJECTIONS:
        lines.append("No columns were selected: the start is the projections of the .amn file")
    if numbers["fermi_energy"] is not None:
        lines.append(f"Fermi level {numbers['fermi_energy']:.3f} eV")
    if numbers["bands_taken"] is not None:
        taken = taken_in_words(record["bands_taken"] - 1, numbers["weight_on_orbitals"])
        lines.append(f"Taken: {taken}")
    if numbers["window"] is not None:
        low, high = numbers["window"]
        done = "Refined" if Route(numbers["route"]) is Route.REFINEMENT else "Minimised"
        whose = "the orbitals' own" if "own_state" in record else "their"
        error = numbers["band_error_mev"] or 0
        how = "exact" if error < 1e-3 else f"within {in_mev(error)}"
        lines.append(
            f"{done} on the bands {bands}; {whose} states from {low:.3f} to {high:.3f} eV are "
            f"{how} on the mesh"
        )
    elif numbers["mu"] is not None:
        weights = f"mu {numbers['mu']:.4f} eV and sigma {numbers['sigma']:.4f} eV"
        lines.append(f"{numbers['weights']} weights with {weights}; {_kept_states(bands, numbers)}")
    return lines


def taken_in_words(bands: Array, weight: float) -> str:
    return (
        f"states of band{'s' * (len(bands) > 1)} {describe_bands(bands)}, with "
        f"{100 * weight:.0f} % of their weight on the named orbitals"
    )


def _kept_states(bands: str, numbers: dict[str, Any]) -> str:
    top, error = numbers["keep_below"], numbers["band_error_mev"]
    if top is None:
        return "no state lies below keep_below"
    if error is None:
        return f"there are too few orbitals for all the states below {top:.3f} eV"
    return f"the states of bands {bands} below {top:.3f} eV are kept within {error:.2f} meV"


def _orbitals(record: Record, numbers: dict[str, Any]) -> list[str]:
    kind, mark = ("approximate_", "approx. ") if "approximate_centres" in record else ("", "")
    spreads, labels = record.get(f"{kind}spreads"), numbers["labels"]
    if spreads is None:
        place, size, centres = "selected point (Å)", "", record["point"] @ record["cell"]
    else:
        place, size, centres = f"{mark}centre (Å)", f"{mark}spread (Å²)", record[f"{kind}centres"]
    lattice, atoms = Lattice(record["cell"] / ANGSTROM_PER_BOHR), read_atoms(record)
    lines = [f"orbital {place:^30} {size:>11}  {'label' if labels else 'nearest atoms (Å)'}"]
    for index, centre in enumerate(centres):
        position = "".join(f"{value:10.4f}" for value in centre.round(4) + 0)
        spread = "" if spreads is None else f"{spreads[index]:.6f}"
        near = (
            labels[index]
            if labels
            else atoms.nearest_in_words(lattice, centre / ANGSTROM_PER_BOHR)
            if atoms
            else ""
        )
        lines.append(
            f"{index + 1:7d} {position:>30} {spread:>{max(11, len(size))}}  {printable(near)}"
        )
    return lines


def local_axes(frames: Iterable[tuple[str, Array | None]]) -> list[str]:
    """A line for each site that has some, in the form that `--orbitals` takes."""
    lines = []
    for site, axes in frames:
        if axes is not None:
            x, _, z = (",".join(f"{value:g}" for value in row) for row in axes.round(4) + 0)
            lines.append(f"Local axes of {printable(site)}: z={z}:x={x}")
    return list(dict.fromkeys(lines))


def _totals(model: WannierModel, numbers: dict[str, Any]) -> list[str]:
    lines = []
    if numbers["spread"] is not None:
        lines += _total_spread(numbers)
    elif numbers["approximate_spread"] is not None:
        lines.append(f"Approximate total spread {numbers['approximate_spread']:.4f} Å²")
    if (estimate := numbers["estimated_error_mev"]) is not None:
        where = "" if Route(numbers["route"]) is Route.ISOLATED else f" {model._trust.window}"
        lines.append(f"Estimated error of the interpolated bands{where}: {in_mev(estimate)}")
        if numbers["advised_mesh"]:
            lines.append(f"  A mesh of about {times(numbers['advised_mesh'])} would reach 1 meV")
    else:
        lines.append("No error is estimated, since there are no bands to interpolate")
    if (broken := numbers["symmetry_error_mev"]) is not None and estimate is not None:
        lines.append(f"Energies at equivalent k-points differ by up to {in_mev(round(broken, 3))}")
    if numbers["eta_mev"] is not None:
        measured = f"η = {in_mev(numbers['eta_mev'])}, η_max = {in_mev(numbers['eta_max_mev'])}"
        lines.append(f"Measured against the band run: {measured}")
    return lines


def _total_spread(numbers: dict[str, Any]) -> list[str]:
    total = f"Total spread {numbers['spread']:.6f} Å²"
    if numbers["iterations"] is not None:
        total += f", from {numbers['spread_scdm']:.6f} in {numbers['iterations']} iterations"
    if numbers["converged"] is not None:
        total += " (converged)" if numbers["converged"] else " (not converged)"
    lines = [f"{total}; gauge-invariant part {numbers['spread_invariant']:.6f}"]
    if round(numbers["spread"], 6) <= round(numbers["spread_scdm"], 6):
        return lines
    if Route(numbers["route"]) is Route.REFINEMENT:
        lines.append(
            "  It rose because the start did not hold the states of the frozen window exactly,\n"
            "  and because the refinement gives up some spread for shorter hoppings."
        )
    elif numbers["labels"]:
        lines.append("  It rose because what is minimised is the second moment about the atoms.")
    return lines


def provenance(record: Record) -> dict[str, Any]:
    """The input, and the options that were not at their defaults, as they would be typed."""
    parameters = json.loads(record.attrs.get("parameters", "{}"))
    recipe = {"minimize": parameters.get("minimize"), **parameters.get("recipe_in_hartree", {})}
    options = {"spin": spin} if (spin := parameters.get("spin")) else {}
    if paw := record.attrs.get("paw_path"):
        options["paw"] = paw
    for name, option in options_offered(Offered.COMMAND).items():
        value = recipe.get(name)
        if value is not None and value != getattr(Request, name):
            options[name] = _as_typed(option.kind, value)
    return {
        "input": parameters.get("source"),
        "options": options,
        "version": record.attrs.get(VERSION),
    }


def _as_typed(kind: Kind, value: Any) -> Any:
    if kind is Kind.WINDOW:
        return ":".join(
            "" if end is None or not np.isfinite(end) else f"{end * EV_PER_HARTREE:.10g}"
            for end in value
        )
    scales = {Kind.ENERGY: 1, Kind.WIDTH: 1, Kind.TOLERANCE: 1e3}
    return round(value * EV_PER_HARTREE * scales[kind], 9) if kind in scales else value


def provenance_in_words(record: Record) -> list[str]:
    made = provenance(record)
    version = f"Made by scdmk {made['version']}" if made["version"] else "Made"
    if made["input"] is None:
        return [f"{version} in Python, or by a study"]
    flags = [
        flag_of(name) if value is True else f"{flag_of(name)}={value}"
        for name, value in made["options"].items()
    ]
    lines = [
        f"{version}, with:",
        f"  {printable(shlex.join(['scdmk', 'localize', made['input'], *flags]))}",
    ]
    if where := record.attrs.get("source_path"):
        lines.append(f"The run was at {printable(where)}")
    return lines


def description(model: WannierModel) -> str:
    """The report, and how the result was made."""
    record = model._record
    if "gauge" not in record:
        return repr(model)
    spin = model.spin_channel and f"spin {model.spin_channel}"
    title = ", ".join(filter(None, [formula_of(record), spin]))
    return "\n".join([*filter(None, [title]), report(model), "", *provenance_in_words(record)])

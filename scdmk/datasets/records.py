"""The method's results as labelled records, and back. docs/datasets.md describes the names."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from scdmk.analysis.interpolation import TightBinding
from scdmk.analysis.overlaps import compute_overlaps, orthonormalized_overlaps
from scdmk.analysis.spread import spread
from scdmk.analysis.window import Window
from scdmk.core.arrays import Array
from scdmk.core.labelled import Record
from scdmk.core.units import EV_PER_HARTREE, Units
from scdmk.datasets.crystal import crystal_record, read_crystal, units_of
from scdmk.errors import InputError
from scdmk.io.wannier90.mmn import read_overlaps
from scdmk.localization.atomic_orbitals import labelled_shells, labels_of
from scdmk.localization.gauge import Gauge, subspace_hamiltonian
from scdmk.localization.recipe import Recipe
from scdmk.localization.result import Localization
from scdmk.localization.selection import Columns
from scdmk.localization.weights import Weights
from scdmk.states.bloch import BlochStates
from scdmk.states.padded import in_three_dimensions, padded


def columns_record(states: BlochStates, columns: Columns, units: Units) -> Record:
    record = (
        crystal_record(states, units)
        .add("point", "orbital axis", columns.points, "1", "selected point, fractional")
        .add("spin", "orbital", columns.spins, "1", "selected spinor component, from 0")
    )
    record.attrs["rule"] = columns.rule
    if columns.home_pivots is not None:
        record.add("home_pivots", "", columns.home_pivots, "1", "pivots in the home cell")
    if columns.shells:
        record.add("labels", "orbital", labels_of(states, columns.shells), "", "atom and orbital")
    if columns.spin_axis is not None:
        record.add("spin_axis", "spin_xyz", columns.spin_axis, "1", "along which `spin` counts")
    if columns.weights is not None:
        record.attrs["weights"] = columns.weights.kind
        for name, meaning in ("mu", "centre"), ("sigma", "width"):
            value = getattr(columns.weights, name) * units.per_hartree
            record.add(name, "", value, units.energy, f"{meaning} of the weights")
    return record


def read_columns(states: BlochStates, record: Record) -> Columns:
    weights, scale = None, units_of(record).per_hartree
    if "mu" in record:
        mu, sigma = (float(record[name]) / scale for name in ("mu", "sigma"))
        weights = Weights(record.attrs["weights"], mu, sigma)
    home = int(record["home_pivots"]) if "home_pivots" in record else None
    shells = labelled_shells(states, record["labels"]) if "labels" in record else ()
    axis = record.get("spin_axis")
    return Columns(
        record["point"], record["spin"], record.attrs["rule"], weights, home, axis, shells
    )


def localization_record(result: Localization, units: Units) -> Record:
    """The gauge, the spreads and H(R)."""
    record = columns_record(result.states, result.scdm.columns, units)
    record.attrs["selection"] = result.recipe.selection
    record.add("gauge", "k band orbital", result.unitary, "1", "U(k)")
    record.add("amplitude", "k band orbital", result.scdm.amplitudes, "1", "A(k)")
    record.add("block_condition", "k", result.scdm.conditions, "1", "condition number of A* A")
    record.add("condition", "", result.scdm.condition, "1", "its largest value")
    if result.spread is not None and result.scdm_spread is not None:
        area, scale = f"{units.length}^2", units.per_bohr**2
        centres = result.spread.centres * units.per_bohr
        record.add("centres", "orbital xyz", centres, units.length, "Marzari-Vanderbilt centre")
        record.add("spreads", "orbital", result.spread.spreads * scale, area, "spread")
        for name, value, long_name in (
            ("spread", result.spread.total, "total spread"),
            ("spread_scdm", result.scdm_spread.total, "total spread before any minimisation"),
            ("spread_invariant", result.spread.invariant, "gauge-invariant part of the spread"),
        ):
            record.add(name, "", value * scale, area, long_name)
    if result.iterations is not None:
        record.add("iterations", "", result.iterations, "1", "iterations of the minimiser")
    if result.band_error is not None:
        top = result.window.high if result.window else result.recipe.kept_energy(result.states)
        kept = top * units.per_hartree
        error = result.band_error * EV_PER_HARTREE * 1e3
        record.add("keep_below", "", kept, units.energy, "energy up to which bands must be kept")
        record.add("band_error_mev", "", error, "meV", "their largest error on the mesh")
    if result.window is not None and result.states.energies is not None:
        low = max(result.window.low, result.states.energies.min())
        ends = np.array([low, result.window.high]) * units.per_hartree
        record.add("window", "end", ends, units.energy, "energies between which states are exact")
    if result.estimated_error is not None:
        estimate = result.estimated_error * EV_PER_HARTREE * 1e3
        record.add(
            "estimated_error_mev", "", estimate, "meV", "estimate of eta between mesh points"
        )
    if result.symmetry_error is not None:
        broken = result.symmetry_error * EV_PER_HARTREE * 1e3
        record.add("symmetry_error_mev", "", broken, "meV", "difference at equivalent k-points")
    if result.approximate is not None:
        area, near = f"{units.length}^2", result.approximate
        spreads = near.spreads * units.per_bohr**2
        centres = near.centres * units.per_bohr
        record.add(
            "approximate_centres", "orbital xyz", centres, units.length, "by stand-in overlaps"
        )
        record.add("approximate_spreads", "orbital", spreads, area, "by stand-in overlaps")
        record.add("approximate_spread", "", spreads.sum(), area, "their total")
    if (model := result.tight_binding) is not None:
        cells, degeneracies = model.wigner_seitz
        hoppings = model.hoppings(cells) * units.per_hartree
        record.add("translation", "R axis", cells, "1", "lattice vector R")
        record.add("degeneracy", "R", degeneracies, "1", "how many equivalent R are listed")
        record.add("hamiltonian", "R orbital orbital_2", hoppings, units.energy, "<m 0|H|n R>")
    return record


def overlaps_record(result: Localization, units: Units) -> Record:
    if result.overlaps is None:
        return Record()
    steps, weights = result.overlaps.neighbours.steps, result.overlaps.neighbours.weights
    area, scale = f"{units.length}^2", units.per_bohr**2
    return (
        Record()
        .add("neighbour_step", "neighbour axis", steps, "1", "b in mesh steps, one of each pair")
        .add("neighbour_weight", "neighbour", weights * scale, area, "weight of b, and of -b")
        .add("overlap", "k neighbour band band_2", result.overlaps.matrices, "1", "M(k, b)")
    )


def read_tight_binding(record: Record) -> TightBinding:
    """In the record's unit of energy."""
    if "gauge" not in record or "energy" not in record:
        raise InputError("interpolation needs the result of localize, for states with energies")
    lattice, kmesh = read_crystal(record)
    known = [record[name] for name in ("centres", "approximate_centres") if name in record]
    centres = known[0] if known and "labels" not in record else record["point"] @ record["cell"]
    hamiltonian = subspace_hamiltonian(record["energy"], record["gauge"])
    return TightBinding(lattice, kmesh, hamiltonian, centres / units_of(record).per_bohr)


def bands_used(states: BlochStates, record: Record) -> BlochStates:
    """A refinement may have left some out."""
    return states.with_bands(record["band"] - 1)


def read_localization(
    record: Record, states: BlochStates, scdm: Gauge, unitary: Array, mmn: Path | None
) -> Localization:
    """Of these states and gauges, in three dimensions. The overlaps are found again."""
    units, states = units_of(record), in_three_dimensions(states)
    scdm = replace(scdm, columns=replace(scdm.columns, points=padded(scdm.columns.points)))
    kept = float(record["keep_below"]) / units.per_hartree if "keep_below" in record else None
    recipe = Recipe(
        record.attrs.get("selection", "auto"), num_wann=unitary.shape[2], keep_below=kept
    )
    window = None
    if "window" in record and states.energies is not None:
        low, high = record["window"] / units.per_hartree
        window = Window(low if low > states.energies.min() + 1e-9 else -np.inf, high)
    result = Localization(states, recipe, scdm, unitary, window=window)
    known = [record[name] for name in ("centres", "approximate_centres") if name in record]
    guides = padded(known[0]) / units.per_bohr if known else result.centres
    if mmn is None and not states.orthonormal:
        near = spread(orthonormalized_overlaps(states).rotated(unitary), guides) if known else None
        return replace(result, approximate=near)
    overlaps = compute_overlaps(states) if mmn is None else read_overlaps(mmn, states)
    start = spread(overlaps.rotated(scdm.unitary), result.centres)
    return replace(
        result,
        overlaps=overlaps,
        scdm_spread=start,
        spread=spread(overlaps.rotated(unitary), guides),
    )

"""The method's results as labelled records. docs/datasets.md describes the names."""

from scdmk.core.labelled import Record
from scdmk.core.units import EV_PER_HARTREE, Units
from scdmk.datasets.absent_states import origin_text
from scdmk.datasets.crystal import crystal_record
from scdmk.overlaps.matrices import Overlaps
from scdmk.properties.band_distance import mesh_for_one_mev
from scdmk.scdm.atomic.names import axes_of, labels_of
from scdmk.scdm.selection import Columns
from scdmk.states.bloch import BlochStates
from scdmk.wannierize.result import Localization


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
    if any(shell.axes is not None for shell in columns.shells):
        axes = axes_of(states, columns.shells)
        record.add("local_axes", "orbital local_axis xyz", axes, "1", "its x, y and z")
    if columns.spin_axis is not None:
        record.add("spin_axis", "spin_xyz", columns.spin_axis, "1", "along which `spin` counts")
    if (mixture := columns.mixture) is not None:
        record.add("mixed_point", "mixed axis", mixture.points, "1", "column that is mixed in")
        record.add("mixed_spin", "mixed", mixture.spins, "1", "its spinor component")
        record.add("mixture", "mixed orbital", mixture.coefficients, "1", "its coefficient")
    if columns.weights is not None:
        record.attrs["weights"] = columns.weights.kind
        for name, meaning in ("mu", "centre"), ("sigma", "width"):
            value = getattr(columns.weights, name) * units.per_hartree
            record.add(name, "", value, units.energy, f"{meaning} of the weights")
    return record


def localization_record(result: Localization, units: Units) -> Record:
    """The gauge, the spreads and H(R)."""
    record = columns_record(result.states, result.scdm.columns, units)
    record.attrs |= {"selection": result.selection, "route": result.route.value}
    record.add("gauge", "k band orbital", result.unitary, "1", "U(k)")
    record.add("amplitude", "k band orbital", result.scdm.amplitudes, "1", "A(k)")
    record.add("block_condition", "k", result.scdm.conditions, "1", "condition number of A* A")
    record.add("condition", "", result.scdm.condition, "1", "its largest value")
    if result.states.components == 2:
        exactness = "" if result.states.orthonormal else ", without the augmentation"
        dims = "k spin_xyz orbital orbital_2"
        record.add("spin_operator", dims, result.spin_operator, "1", f"Pauli matrices{exactness}")
    record.attrs["origin"] = origin_text(result.states)
    if result.iterations is not None:
        record.add("iterations", "", result.iterations, "1", "steps of all optimisations")
    if result.converged is not None:
        record.add("converged", "", int(result.converged), "1", "1 if they converged")
    record |= (
        _spreads_record(result, units) | _errors_record(result, units) | _electrons_record(result)
    )
    if (model := result.tight_binding) is not None:
        cells, degeneracies = model.wigner_seitz
        hoppings = model.hoppings(cells) * units.per_hartree
        record.add("translation", "R axis", cells, "1", "lattice vector R")
        record.add("degeneracy", "R", degeneracies, "1", "how many equivalent R are listed")
        record.add("hamiltonian", "R orbital orbital_2", hoppings, units.energy, "<m 0|H|n R>")
    return record


def _electrons_record(result: Localization) -> Record:
    states = result.states
    record = Record(attrs={"components": states.components})
    if states.origin.spin:
        record.attrs["spin_channel"] = states.origin.spin
    if states.electrons is not None and result.bands_outside is not None:
        record.add("run_electrons", "", states.electrons, "1", "in one cell, of both spins")
        record.add("bands_outside", "", result.bands_outside, "1", "filled bands that are left out")
        if not states.origin.spin:
            electrons = states.electrons - 2 / states.components * result.bands_outside
            record.add("electrons", "", electrons, "1", "in the bands of the orbitals")
    return record


def _spreads_record(result: Localization, units: Units) -> Record:
    record = Record()
    area, scale = f"{units.length}^2", units.per_bohr**2
    if result.spread is not None and result.scdm_spread is not None:
        centres = result.spread.centres * units.per_bohr
        record.add("centres", "orbital xyz", centres, units.length, "Marzari-Vanderbilt centre")
        record.add("spreads", "orbital", result.spread.spreads * scale, area, "spread")
        for name, value, long_name in (
            ("spread", result.spread.total, "total spread"),
            ("spread_scdm", result.scdm_spread.total, "total spread before any optimisation"),
            ("spread_invariant", result.spread.invariant, "gauge-invariant part of the spread"),
        ):
            record.add(name, "", value * scale, area, long_name)
    if result.approximate is not None:
        how = "from overlaps without the augmentation"
        centres = result.approximate.centres * units.per_bohr
        spreads = result.approximate.spreads * scale
        record.add("approximate_centres", "orbital xyz", centres, units.length, how)
        record.add("approximate_spreads", "orbital", spreads, area, how)
        record.add("approximate_spread", "", spreads.sum(), area, "their total")
    return record


def _errors_record(result: Localization, units: Units) -> Record:
    record = Record()
    top = result.window.high if result.window else result.keep_below
    if result.band_error is not None and top is not None:
        kept = top * units.per_hartree
        record.add("keep_below", "", kept, units.energy, "energy up to which bands must be kept")
    if result.window is not None and result.states.energies is not None:
        ends = result.window.ends(result.states.energies) * units.per_hartree
        record.add("window", "end", ends, units.energy, "energies that the errors concern")
    elif result.is_entangled and result.states.energies is not None:
        ends = result.error_window.ends(result.states.energies) * units.per_hartree
        record.add("error_window", "end", ends, units.energy, "energies that the errors concern")
    if result.own is not None:
        record.add("own_state", "k band", result.own.astype("i1"), "1", "1 if the model holds it")
    if advised := mesh_for_one_mev(result.states.kmesh, result.estimated_error or 0):
        record.add("advised_mesh", "axis", advised, "1", "k-mesh for an error of about 1 meV")
    measured = result.band_check.distance if result.band_check else None
    for name, error, long_name in (
        ("eta_mev", measured.mean if measured else None, "band distance from the band run"),
        ("eta_max_mev", measured.largest if measured else None, "its largest term"),
        ("band_error_mev", result.band_error, "largest error of the kept states on the mesh"),
        ("estimated_error_mev", result.estimated_error, "estimate of eta between mesh points"),
        ("symmetry_error_mev", result.symmetry_error, "difference at equivalent k-points"),
    ):
        if error is not None:
            record.add(name, "", error * EV_PER_HARTREE * 1e3, "meV", long_name)
    return record


def overlaps_record(overlaps: Overlaps, units: Units) -> Record:
    steps, weights = overlaps.neighbours.steps, overlaps.neighbours.weights
    area, scale = f"{units.length}^2", units.per_bohr**2
    return (
        Record()
        .add("neighbour_step", "neighbour axis", steps, "1", "b in mesh steps, one of each pair")
        .add("neighbour_weight", "neighbour", weights * scale, area, "weight of b, and of -b")
        .add("overlap", "k neighbour band band_2", overlaps.matrices, "1", "M(k, b)")
    )

"""From a plan to its model. docs/reference/datasets.md describes the names in its dataset."""

import json
import os

import numpy as np

from scdmk.core.arrays import abs2, adjoint
from scdmk.core.labelled import Record
from scdmk.io.crystal import origin_record
from scdmk.overlaps.matrices import band_spins
from scdmk.overlaps.spread import Spread
from scdmk.result.columns import columns_record
from scdmk.result.model import WannierModel
from scdmk.result.parts import hermitian_position, operators_record
from scdmk.scdm.gauge import Gauge
from scdmk.states.filling import filled_shares
from scdmk.wannierize.errors import Errors
from scdmk.wannierize.notes import notes_on
from scdmk.wannierize.pipeline import take_steps
from scdmk.wannierize.plan import OverlapKind, Plan, Work
from scdmk.wannierize.request import OPTIONS

_WHOLE_BAND = 0.05  # a few states may fall on the other side of the Fermi level


def run_plan(plan: Plan, scdm: Gauge | None = None) -> WannierModel:
    """`scdm` is the result of `first_gauge`, if the caller has it already."""
    return finished(plan, take_steps(plan, scdm))


def finished(plan: Plan, work: Work) -> WannierModel:
    """With its errors and its warnings."""
    is_exact = plan.overlaps is OverlapKind.EXACT
    record = _gauge_record(plan, work) | _making_record(plan, work)
    if work.rotated is not None and work.spread is not None and work.first_spread is not None:
        record |= spreads_record(work.spread, work.first_spread, is_exact)
        position = hermitian_position(work.rotated, work.spread)
        meaning = "position" if is_exact else "position, without the augmentation"
        record.add("position_operator", "k xyz orbital orbital_2", position, "bohr", meaning)
    model = WannierModel._of(record, plan.states, work.overlaps if is_exact else None)
    errors = Errors(plan, model, work.overlaps)
    more = errors.record()
    if model._has_bands:
        more |= _hoppings_record(model) | _electrons_record(model, errors.own is not None)
    more.attrs["notes"] = json.dumps(notes_on(plan, work, errors))
    return model._with(more)


def _gauge_record(plan: Plan, work: Work) -> Record:
    states, scdm, unitary = plan.states, work.scdm, work.unitary
    record = columns_record(states, scdm.columns) | origin_record(states)
    record.add("gauge", "k band orbital", unitary, "1", "U(k)")
    record.add("amplitude", "k band orbital", scdm.amplitudes, "1", "A(k)")
    record.add("block_condition", "k", scdm.conditions, "1", "condition number of A* A")
    record.add("condition", "", scdm.condition, "1", "its largest value")
    if states.components == 2 and states.origin.has_wavefunctions:
        spins = adjoint(unitary[:, None]) @ band_spins(states) @ unitary[:, None]
        meaning = "Pauli matrices" + ("" if states.orthonormal else ", without the augmentation")
        record.add("spin_operator", "k spin_xyz orbital orbital_2", spins, "1", meaning)
    if states.origin.spin and (filled := filled_shares(states)) is not None:
        electrons = (filled[:, :, None] * abs2(unitary)).sum(1).mean(0)
        record.add("occupation", "orbital", electrons, "1", "its electrons, on the run's mesh")
    return record


def _making_record(plan: Plan, work: Work) -> Record:
    request, origin = plan.request, plan.states.origin
    settings = {"source": plan.source, "spin": origin.spin, "minimize": request.minimize}
    recipe = {"recipe_in_hartree": {name: getattr(request, name) for name in OPTIONS}}
    record = Record(attrs={"selection": plan.selection, "route": plan.route.value})
    record.attrs["parameters"] = json.dumps(settings | recipe, default=str)
    if path := plan.source or origin.path:
        record.attrs["source_path"] = os.fsencode(path.absolute()).decode(errors="replace")
    if plan.taken is not None:
        bands, weight = plan.taken
        record.add("bands_taken", "taken", bands + 1, "1", "bands of the named orbitals' states")
        record.add("weight_on_orbitals", "", weight, "1", "mean projectability of those states")
    if work.iterations is not None:
        record.add("iterations", "", work.iterations, "1", "steps of all optimisations")
        record.add("converged", "", int(bool(work.converged)), "1", "1 if they converged")
    return record


def spreads_record(final: Spread, first: Spread, is_exact: bool) -> Record:
    record = Record()
    if not is_exact:
        how = "from overlaps without the augmentation"
        record.add("approximate_centres", "orbital xyz", final.centres, "bohr", how)
        record.add("approximate_spreads", "orbital", final.spreads, "bohr^2", how)
        return record.add("approximate_spread", "", final.total, "bohr^2", "their total")
    return (
        record.add("centres", "orbital xyz", final.centres, "bohr", "Marzari-Vanderbilt centre")
        .add("spreads", "orbital", final.spreads, "bohr^2", "spread")
        .add("spread", "", final.total, "bohr^2", "total spread")
        .add("spread_scdm", "", first.total, "bohr^2", "total spread before any optimisation")
        .add(
            "spread_invariant", "", final.invariant, "bohr^2", "gauge-invariant part of the spread"
        )
    )


def _hoppings_record(model: WannierModel) -> Record:
    """Folded, as it is interpolated; and on the Wigner-Seitz cell, as in SEED_hr.dat."""
    cells, degeneracies = model._images.wigner_seitz
    plain = model._images.transformed(model._on_mesh, cells)
    return (
        operators_record(model._hamiltonian.cells, hoppings=model._hamiltonian.elements)
        .add("translation", "R axis", cells, "1", "lattice vector R")
        .add("degeneracy", "R", degeneracies, "1", "how many equivalent R are listed")
        .add("hamiltonian", "R orbital orbital_2", plain, "hartree", "<m 0|H|n R>")
    )


def _electrons_record(model: WannierModel, is_among_others: bool) -> Record:
    """Empty if some band that the model leaves out is partly filled."""
    run, record, level = model._run, Record(), model._run.fermi_energy
    if level is None or run.electrons is None:
        return record
    if run.occupied:  # the model's valence top need not be exact
        level = (level + run.all_energies[:, run.occupied :].min(initial=level + 1)) / 2
    at_each_k = (run.all_energies <= level).sum(1) - (model._levels <= level).sum(1)
    missing = float(at_each_k.mean())
    has_foreign_pocket = is_among_others and np.ptp(at_each_k) > 0
    if has_foreign_pocket or abs(missing - round(missing)) >= _WHOLE_BAND:
        return record
    record.add("bands_outside", "", round(missing), "1", "filled bands that are left out")
    if not run.origin.spin:
        electrons = run.electrons - run.per_band * round(missing)
        record.add("electrons", "", electrons, "1", "in the bands of the orbitals")
    return record

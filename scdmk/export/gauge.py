"""A model as other programs' files need it: in three dimensions, and perhaps with its states."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from scdmk.core.arrays import Array, adjoint
from scdmk.core.labelled import Record
from scdmk.core.linalg import eigh
from scdmk.core.units import ATOMIC, MEV_PER_HARTREE
from scdmk.core.words import in_mev
from scdmk.errors import InputError, warn
from scdmk.io.files import write_parts
from scdmk.io.numbers import APPROXIMATE, HEADER
from scdmk.io.wannier90.mmn import read_overlaps
from scdmk.io.wannier90.win_content import centres_text
from scdmk.overlaps.matrices import best_overlaps
from scdmk.overlaps.spread import spread
from scdmk.result.columns import read_gauges
from scdmk.result.model import WannierModel
from scdmk.states.bloch import BlochStates
from scdmk.states.padded import in_three_dimensions, padded, padded_record
from scdmk.wannierize.plan import Plan
from scdmk.wannierize.record import run_plan, spreads_record
from scdmk.wannierize.request import Request


def without_states(model: WannierModel) -> WannierModel:
    if "gauge" in model._record:
        return WannierModel._of(padded_record(model._record))
    if not model._trust.is_error_unknown:
        raise InputError("it holds hoppings alone, and these files need the gauge of a run")
    return _with_own_states(model)


def _with_own_states(model: WannierModel) -> WannierModel:
    """A model of Wannier90's, whose eigenstates on its mesh stand in for those of the run."""
    energies, vectors = eigh(model._on_mesh)
    record = model._record.without("cells", "hoppings", "positions")
    record.add("band", "band", np.arange(model._size) + 1, "1", "band of the model, counted from 1")
    record.add("energy", "k band", energies, "hartree", "energy")
    exported = WannierModel._of(
        record.add("gauge", "k band orbital", adjoint(vectors), "1", "U(k)")
    )
    ks = np.random.default_rng(0).random((20, 3))
    change = (
        MEV_PER_HARTREE * abs(exported._hamiltonian.bands(ks) - model._hamiltonian.bands(ks)).max()
    )
    if change > 1:
        warn(
            "the new files put each hopping at its nearest images, as use_ws_distance does, and so "
            f"their bands differ from these by up to {in_mev(change)} between mesh points"
        )
    return exported


def with_states(record: Record, states: BlochStates, mmn: Path | None) -> WannierModel:
    """From a result or a selection of these states. The overlaps are found again."""
    states, scdm, unitary = read_gauges(states, record)
    if "gauge" not in record:
        weights = scdm.columns.weights
        request = Request(overlaps=mmn, selection=record.attrs.get("selection", "auto"))
        if weights is not None:
            request = replace(
                request,
                num_wann=unitary.shape[2],
                weights=weights.kind,
                mu=weights.mu,
                sigma=weights.sigma,
            )
        record = run_plan(
            Plan(request=request, states=states, num_wann=unitary.shape[2]), scdm
        )._record
    record = padded_record(record.in_units(ATOMIC)).add(
        "gauge", "k band orbital", unitary, "1", "U(k)"
    )
    record.add("amplitude", "k band orbital", scdm.amplitudes, "1", "A(k)")
    states = in_three_dimensions(states)
    if mmn is None and not states.orthonormal:  # the result may have them, from a .mmn file
        return WannierModel._of(record, states)
    overlaps = best_overlaps(states) if mmn is None else read_overlaps(mmn, states)
    model = WannierModel._of(record, states, overlaps)
    if "centres" in record:
        return model
    first = spread(overlaps.rotated(scdm.unitary), padded(scdm.columns.points) @ record["cell"])
    record = record.without("approximate_centres", "approximate_spreads", "approximate_spread")
    return WannierModel._of(record | spreads_record(model._spread, first, True), states, overlaps)


def reordered(model: WannierModel, order: Array) -> WannierModel:
    """With these orbitals first to last."""
    if (order == np.arange(len(order))).all():
        return model
    record = model._record.without("hamiltonian", "hoppings", "position_operator")
    for name, entry in record.fields.items():
        values = entry.values
        for axis, dim in enumerate(entry.dims):
            values = values.take(order, axis) if dim in ("orbital", "orbital_2") else values
        record.fields[name] = replace(entry, values=values)
    return WannierModel._of(record, model._run, model._exact_overlaps)


def gauge_over(model: WannierModel, bands: range) -> Array:
    """U with a row for each of these bands of the source; zero for those not in use."""
    gauge = np.zeros((model._run.kmesh.size, len(bands), model._size), complex)
    gauge[:, model._run.bands - bands.start] = model._gauge
    return gauge


def overlaps_header(model: WannierModel) -> str:
    return APPROXIMATE if model._exact_overlaps is None else HEADER


def write_centres(model: WannierModel, path: Path) -> None:
    kind = "Approximate centres" if "approximate_centres" in model._record else "Selected points"
    kind = "Wannier centres" if "centres" in model._record else kind
    write_parts(path, [centres_text(model._run, model._centres, kind)])

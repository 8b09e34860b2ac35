"""One material: what `scdmk localize` gives, and every rule beside Quantum ESPRESSO's SCDM
and Wannier90."""

import json
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from scdmk.analysis.band_distance import band_distance
from scdmk.analysis.interpolation import TightBinding
from scdmk.analysis.window import REACH, Window, reference_energy
from scdmk.core.arrays import Array, phase
from scdmk.core.labelled import Record
from scdmk.core.units import ANGSTROM_PER_BOHR, EV_PER_HARTREE, LABORATORY
from scdmk.datasets.crystal import crystal_record
from scdmk.datasets.records import localization_record
from scdmk.errors import ScdmkError
from scdmk.io.netcdf import read_record
from scdmk.io.sources import read_band_run
from scdmk.io.wannier90.hr import read_hr
from scdmk.io.wannier90.mmn import read_overlaps
from scdmk.localization.pipeline import localize_states
from scdmk.localization.recipe import Recipe, recipe_in_ev
from scdmk.states.bloch import BlochStates
from scdmk.study.spec.settings import Sample
from scdmk.study.stages.espresso import PATH_RECORD, SAVE
from scdmk.study.stages.projected import METHOD as PROJECTED
from scdmk.study.stages.status import OK
from scdmk.study.stages.wannier90 import RESULTS, SEED, material_states

_COLUMNS = {
    "spread": ("angstrom^2", "total spread"),
    "spread_invariant": ("angstrom^2", "its gauge-invariant part"),
    "mean_error_mev": ("meV", "mean error of the interpolated bands on the path"),
    "max_error_mev": ("meV", "largest such error"),
    "mu": ("eV", "centre of the weights"),
    "sigma": ("eV", "width of the weights"),
    "iterations": ("1", "iterations of the minimiser"),
    "time_s": ("s", "time from the .save folder to the gauge"),
    "orbitals": ("1", "number of orbitals"),
    "eta_mev": ("meV", "band distance on the path"),
    "eta_max_mev": ("meV", "its largest term"),
    "estimated_error_mev": ("meV", "its estimate"),
    "symmetry_error_mev": ("meV", "difference at equivalent k-points"),
    "band_error_mev": ("meV", "largest error of the kept states on the mesh"),
    "spread_scdm": ("angstrom^2", "total spread before any optimisation"),
    "condition": ("1", "largest condition number of A* A"),
    "bands_used": ("1", "number of bands that the orbitals draw on"),
}
_OWN_SIZES = "refined", "localize", PROJECTED
"""These methods may choose other bands and numbers of orbitals."""
_MEV = 1e3 * EV_PER_HARTREE
_Row = dict[str, Any]


def compare(
    theirs: Path | None, projected: Path | None, path_run: Path | None, **material: Unpack[Sample]
) -> Record:
    if theirs and (theirs / "pw_open.save").is_dir():
        material["save"] = str(theirs / "pw_open.save")
    asked = recipe_in_ev(
        num_wann=material["num_wann"],
        mu=material["mu"],
        sigma=material["sigma"],
        **material["options"],
    )
    rows = _compared(material, theirs) if theirs else {}
    rows["localize"] = _ours(material, theirs, asked, material["minimize"])
    states = material_states(material)
    if projected:
        rows[PROJECTED] = projected_row(
            states, projected, json.loads((projected / RESULTS).read_text())
        )
    record = crystal_record(states, LABORATORY).add("method", "method", list(rows), "", "method")
    if path_run:
        record |= _bands_on_path(states, path_run, rows)
    for row in rows.values():
        row["bands_used"] = len(row["bands"]) if "bands" in row else None
    for name, (units, long_name) in _COLUMNS.items():
        values = np.array([row.get(name) for row in rows.values()], float)
        record.add(name, "method", values, units, long_name)
    record.add("status", "method", [row["status"] for row in rows.values()], "", "ok, or the cause")
    record.add(
        "warnings", "method", [row.get("warnings", "") for row in rows.values()], "", "notes"
    )
    for name, row in rows.items():
        if "gauge" in row:
            band, orbital = _dimensions(name)
            if name in _OWN_SIZES:
                record.add(band, band, row["bands"] + 1, "1", "band of the source, counted from 1")
            record.add(f"gauge_{name}", f"k {band} {orbital}", row["gauge"], "1", "U(k)")
            centres = row["model"].centres * ANGSTROM_PER_BOHR
            record.add(f"centres_{name}", f"{orbital} xyz", centres, "angstrom", "centres")
    return record


def _dimensions(method: str) -> tuple[str, str]:
    return (f"band_{method}", f"orbital_{method}") if method in _OWN_SIZES else ("band", "orbital")


def _compared(material: Sample, theirs: Path) -> dict[str, _Row]:
    results = json.loads((theirs / RESULTS).read_text())
    material = {**material, "num_wann": results["count"], "bands": results["bands"]}
    states, (mu, sigma) = material_states(material), results["window"]
    shared = recipe_in_ev("gamma", material["num_wann"], "erfc", mu, sigma)
    rules = ("gamma", "supercell", "volume", "auto")
    methods = {rule: (replace(shared, selection=rule), False) for rule in rules}
    # With weights the points fix the subspace, so only `gamma` starts where Wannier90 does.
    methods["minimized"] = methods["auto" if mu is None else "gamma"][0], True
    if mu is not None:
        chosen = recipe_in_ev("auto", material["num_wann"])
        methods |= {"chosen": (chosen, False), "chosen_minimized": (chosen, True)}
        methods["refined"] = replace(chosen, refine=True), False
    rows = {name: _ours(material, theirs, *method) for name, method in methods.items()}
    reference = reference_energy(states)
    judged = Window() if mu is None or reference is None else Window(high=reference + REACH)
    for name, row in results["methods"].items():
        model = _from_hr(states, theirs / f"{name}_hr.dat", np.array(row["centres"]))
        about = {
            "model": model,
            "bands": states.bands,
            "judged": judged,
            "orbitals": len(model.centres),
        }
        rows[name] = row | about | {"mu": mu, "sigma": sigma, "status": OK}
    return {name: rows[name] for name in ("qe_scdm", *methods, "wannier90") if name in rows}


def projected_row(states: BlochStates, folder: Path, found: _Row) -> _Row:
    """From what `wannierize` found, and left in this folder."""
    model = _from_hr(states, folder / f"{SEED}_hr.dat", np.array(found["centres"]))
    return found | {
        "status": OK,
        "model": model,
        "orbitals": len(model.centres),
        "bands": np.array(found["bands"]),
        "judged": Window() if found["top"] is None else Window(high=found["top"]),
    }


def _ours(material: Sample, theirs: Path | None, recipe: Recipe, minimize: bool) -> _Row:
    start, states = time.perf_counter(), material_states(material)
    mmn = theirs / f"{SEED}.mmn" if theirs and not states.orthonormal else None
    overlaps = partial(read_overlaps, mmn) if mmn and mmn.exists() else None
    try:
        result = localize_states(states, recipe, overlaps, minimize)
    except ScdmkError as error:
        return {"status": str(error)}
    seconds, record = time.perf_counter() - start, localization_record(result, LABORATORY)
    notes = [*result.warnings, *[states.origin.lacks] * (result.spread is None)]
    return {name: float(record[name]) for name in _COLUMNS if name in record} | {
        "status": OK,
        "warnings": " | ".join(notes),
        "time_s": seconds,
        "orbitals": len(result.centres),
        "model": result.tight_binding,
        "gauge": result.unitary,
        "bands": result.states.bands,
        "judged": result.judged,
    }


def _from_hr(states: BlochStates, path: Path, centres: Array) -> TightBinding:
    """Wannier90's H(R), for the same interpolation as ours."""
    cells, degeneracies, hoppings = read_hr(path)
    on_mesh = np.tensordot(phase(states.kmesh.points @ cells.T) / degeneracies, hoppings, 1)
    return TightBinding(states.lattice, states.kmesh, on_mesh, centres / ANGSTROM_PER_BOHR)


def _bands_on_path(states: BlochStates, folder: Path, rows: dict[str, _Row]) -> Record:
    """Adds the errors to the rows. The plain ones are of all isolated bands, or else of those
    below the Fermi level."""
    record, (_, spectrum) = read_record(folder / PATH_RECORD), read_band_run(folder / SAVE, states)
    shown = spectrum[:, states.bands] * EV_PER_HARTREE
    record.add("exact", "path band", shown, "eV", "energy from pw.x")
    for name, row in rows.items():
        if "model" not in row:
            continue
        bands, exact, judged = (
            row["model"].bands(record["path_kpoint"]),
            spectrum[:, row["bands"]],
            row["judged"],
        )
        if distance := band_distance(bands, exact, judged):
            row["eta_mev"], row["eta_max_mev"] = _MEV * distance.mean, _MEV * distance.largest
        lowest = exact[:, : bands.shape[1]]
        ceiling = np.inf if judged == Window() else (states.fermi_energy or -np.inf) + 1e-6
        errors = _MEV * abs(bands - lowest)[lowest <= ceiling]
        if len(errors) and np.isinf(judged.low):
            row["mean_error_mev"], row["max_error_mev"] = errors.mean(), errors.max()
        dims = f"path {_dimensions(name)[1]}"
        record.add(f"bands_{name}", dims, bands * EV_PER_HARTREE, "eV", "interpolated")
    return record

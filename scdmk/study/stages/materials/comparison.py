"""One material: what `scdmk localize` gives, and every rule beside Quantum ESPRESSO's SCDM
and Wannier90."""

import json
import time
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from scdmk.core.arrays import Array, phase
from scdmk.core.labelled import Record
from scdmk.core.units import ANGSTROM_PER_BOHR, EV_PER_HARTREE, LABORATORY, MEV_PER_HARTREE
from scdmk.core.window import ABOVE_REFERENCE, Window
from scdmk.errors import ScdmkError
from scdmk.interpolation.band_distance import band_distance, paired_states
from scdmk.interpolation.images import Images
from scdmk.interpolation.operator import Operator
from scdmk.io.crystal import crystal_record
from scdmk.io.dft.sources import read_band_run
from scdmk.io.netcdf import read_record
from scdmk.io.wannier90.hr_reading import read_hr
from scdmk.result.model import WannierModel
from scdmk.states.bloch import BlochStates
from scdmk.states.filling import frontier, reference_energy
from scdmk.study.programs.espresso import PATH_RECORD, SAVE
from scdmk.study.programs.projected import METHOD as PROJECTED
from scdmk.study.programs.wannier90 import RESULTS, SEED, material_states
from scdmk.study.spec.columns import RIVAL_METHODS
from scdmk.study.spec.options import sample_request
from scdmk.study.spec.settings import Sample
from scdmk.study.stages.status import OK
from scdmk.wannierize.pipeline import take_steps
from scdmk.wannierize.plan import Plan
from scdmk.wannierize.record import finished, run_plan
from scdmk.wannierize.request import Request
from scdmk.wannierize.run import WholeRun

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
    "frozen_top": ("eV", "top of the frozen window"),
    "bands_used": ("1", "number of bands that the orbitals draw on"),
}
_OWN_SIZES = "refined", "localize", PROJECTED, *RIVAL_METHODS
"""These methods may choose other bands and numbers of orbitals."""
_Row = dict[str, Any]


def compare(
    theirs: Path | None,
    projected: Path | None,
    rivals: Path | None,
    path_run: Path | None,
    **material: Unpack[Sample],
) -> Record:
    unfolded = {}
    if theirs and (theirs / "pw_open.save").is_dir():  # the gauges then belong to those states
        material["save"] = unfolded["unfolded_save"] = str(theirs / "pw_open.save")
    rows = _compared({**material, "match_spins": False}, theirs) if theirs else {}
    rows["localize"] = _ours(material, theirs, sample_request(material))
    states = material_states(material)
    if projected:
        rows[PROJECTED] = projected_row(
            states, projected, json.loads((projected / RESULTS).read_text())
        )
    if rivals:
        rows |= _rival_rows(states, rivals, path_run)
    return comparison_record(material, rows, path_run) | Record(attrs=unfolded)


def comparison_record(material: Sample, rows: dict[str, _Row], path_run: Path | None) -> Record:
    """From a row for each method. With a band run, the rows get their errors."""
    states = material_states(material)
    record = crystal_record(states).in_units(LABORATORY)
    is_named = bool(material["options"].get("orbitals"))
    if path_run:
        record |= _bands_on_path(states, path_run, rows, is_named)
    if is_named:
        record |= _named_models(states, rows)
    record |= table_record(rows)
    for name, row in rows.items():
        if "gauge" in row:
            band, orbital = _dimensions(name)
            if name in _OWN_SIZES:
                record.add(band, band, row["bands"] + 1, "1", "band of the source, counted from 1")
            record.add(f"gauge_{name}", f"k {band} {orbital}", row["gauge"], "1", "U(k)")
            centres = row["sites"] * ANGSTROM_PER_BOHR
            record.add(f"centres_{name}", f"{orbital} xyz", centres, "angstrom", "centres")
    return record


def table_record(rows: dict[str, _Row]) -> Record:
    """The columns of tables/materials.csv."""
    record = Record().add("method", "method", list(rows), "", "method")
    for row in rows.values():
        row["bands_used"] = len(row["bands"]) if "bands" in row else None
    for name, (units, long_name) in _COLUMNS.items():
        values = np.array([row.get(name) for row in rows.values()], float)
        record.add(name, "method", values, units, long_name)
    record.add("status", "method", [row["status"] for row in rows.values()], "", "ok, or the cause")
    record.add(
        "warnings", "method", [row.get("warnings", "") for row in rows.values()], "", "notes"
    )
    return record


def _named_models(states: BlochStates, rows: dict[str, _Row]) -> Record:
    """What the table of hoppings needs."""
    record = Record()
    if edges := frontier(states):
        ends = EV_PER_HARTREE * np.array([edges.low, edges.high])
        record.add("frontier", "end", ends, "eV", "highest filled and lowest empty state")
    for name in "localize", PROJECTED:
        if model := rows.get(name, {}).get("model"):
            orbital = _dimensions(name)[1]
            record.add(f"cells_{name}", f"R_{name} axis", model.cells, "1", "lattice vector R")
            dims, hoppings = f"R_{name} {orbital} {orbital}_2", EV_PER_HARTREE * model.elements
            record.add(f"hoppings_{name}", dims, hoppings, "eV", "<m 0|H|n R>")
            row = rows[name]
            centres = row["sites"] * ANGSTROM_PER_BOHR if "sites" in row else row["centres"]
            record.add(f"centres_{name}", f"{orbital} xyz", centres, "angstrom", "centres")
    return record


def localize(**material: Unpack[Sample]) -> Record:
    """The content of SEED.nc, for figures."""
    try:
        return run_plan(_plan(material, sample_request(material)))._stored.in_units(LABORATORY)
    except ScdmkError as error:
        return Record(attrs={"status": str(error)})


def _dimensions(method: str) -> tuple[str, str]:
    return (f"band_{method}", f"orbital_{method}") if method in _OWN_SIZES else ("band", "orbital")


def _compared(material: Sample, theirs: Path) -> dict[str, _Row]:
    results = json.loads((theirs / RESULTS).read_text())
    material = {**material, "num_wann": results["count"], "bands": results["bands"]}
    states, (mu, sigma) = material_states(material), results["weights"]
    chosen = Request(bands=material["bands"], num_wann=material["num_wann"])
    weights = Request.from_options(
        {"num_wann": chosen.num_wann, "mu": mu, "sigma": sigma}, LABORATORY
    )
    shared = replace(chosen, mu=weights.mu, sigma=weights.sigma)
    rules = ("gamma", "supercell", "volume", "auto")
    methods = {rule: replace(shared, selection=rule) for rule in rules}
    # With weights the points fix the subspace, so only `gamma` starts where Wannier90 does.
    methods["minimized"] = replace(methods["auto" if mu is None else "gamma"], minimize=True)
    if mu is not None:
        methods["chosen"] = chosen
        methods["chosen_minimized"] = replace(chosen, minimize=True)
        methods["refined"] = replace(chosen, refine=True)
    rows = {name: _ours(material, theirs, request) for name, request in methods.items()}
    reference = reference_energy(states)
    top = None if mu is None or reference is None else reference + ABOVE_REFERENCE
    common = {"bands": states.bands, "top": top, "mu": mu, "sigma": sigma}
    for name, found in results["methods"].items():
        rows[name] = projected_row(states, theirs, found | common, name)
    return {name: rows[name] for name in ("qe_scdm", *methods, "wannier90") if name in rows}


def _rival_rows(states: BlochStates, folder: Path, path_run: Path | None) -> dict[str, _Row]:
    """For each: the row of our window, and that of the better of the other two."""
    results = json.loads((folder / RESULTS).read_text())
    shared = {"bands": results["bands"], "top": results["top"]}
    rows: dict[str, _Row] = {}
    for name, trials in results["rivals"].items():
        if isinstance(trials, str):
            rows[name] = {"status": f"not run: {trials}"}
            continue
        if (
            trials[0]["frozen_top"] < results["top"] * EV_PER_HARTREE
        ):  # η would not count what it lacks
            rows[name] = {"status": "its orbitals are too few for the states of the window"}
            continue
        rows[name], *others = (
            projected_row(states, folder / name, trial | shared, str(number))
            for number, trial in enumerate(trials)
        )
        if path_run:
            band_run = read_band_run(path_run / SAVE, states)
            rows[f"{name}_other_window"] = min(others, key=lambda row: error_of(row, *band_run))
    return rows


def error_of(row: _Row, kpoints: Array, spectrum: Array) -> float:
    """η; meV."""
    distance = band_distance(
        row["model"].bands(kpoints), spectrum[:, row["bands"]], row["error_window"]
    )
    return np.inf if distance is None else MEV_PER_HARTREE * distance.mean


def projected_row(states: BlochStates, folder: Path, found: _Row, seed: str = SEED) -> _Row:
    """From what another program found, and left in this folder."""
    model = _from_hr(states, folder / f"{seed}_hr.dat", np.array(found["centres"]))
    return found | {
        "status": OK,
        "model": model,
        "orbitals": model.elements.shape[1],
        "bands": np.array(found["bands"]),
        "error_window": Window(found.get("bottom", -np.inf), found["top"] or np.inf),
        "is_partial": "bottom" in found,
    }


def _plan(material: Sample, request: Request, mmn: Path | None = None) -> Plan:
    """Of its spin. `mmn` serves if the states lack their augmentation."""
    spin = material["spin"]
    run = WholeRun.read(Path(material["save"]), None if material.get("match_spins") else spin)
    if mmn and mmn.exists() and not run.channels[0].orthonormal:
        request = replace(request, overlaps=mmn)
    return run.plans(request)[-1 if spin == "down" else 0]


def _ours(material: Sample, theirs: Path | None, request: Request) -> _Row:
    start = time.perf_counter()
    try:
        plan = _plan(material, request, theirs and theirs / f"{SEED}.mmn")
        work = take_steps(plan)
    except ScdmkError as error:
        return {"status": str(error)}
    seconds = time.perf_counter() - start
    return own_row(plan, finished(plan, work), seconds)


def own_row(plan: Plan, model: WannierModel, seconds: float) -> _Row:
    record = model._record.only(*_COLUMNS).in_units(LABORATORY)
    inexact = [] if "spread" in record else [plan.states.origin.why_inexact]
    return {name: float(record[name]) for name in record.fields} | {
        "status": OK,
        "warnings": " | ".join([*model.warnings, *inexact]),
        "time_s": seconds,
        "frozen_top": plan.windows.frozen.high * EV_PER_HARTREE if plan.windows else None,
        "orbitals": model._size,
        "model": model._hamiltonian,
        "sites": model._sites,
        "gauge": model._gauge,
        "bands": plan.states.bands,
        "error_window": model._trust.window,
        "is_partial": "own_state" in model._record,
    }


def _from_hr(states: BlochStates, path: Path, centres: Array) -> Operator:
    """Wannier90's H(R), for the same interpolation as ours."""
    listed = read_hr(path)
    waves = phase(states.kmesh.points @ listed.cells.T) / listed.degeneracies
    on_mesh = np.tensordot(waves, listed.hoppings, 1)
    return Images(states.lattice, states.kmesh, centres / ANGSTROM_PER_BOHR).operator(on_mesh)


def _bands_on_path(
    states: BlochStates, folder: Path, rows: dict[str, _Row], is_named: bool
) -> Record:
    """Adds the errors to the rows. The plain ones are of all isolated bands, or else of those
    below the Fermi level."""
    record, (_, spectrum) = read_record(folder / PATH_RECORD), read_band_run(folder / SAVE, states)
    dims, shown = (
        ("path band_computed", spectrum) if is_named else ("path band", spectrum[:, states.bands])
    )
    record.add("exact", dims, shown * EV_PER_HARTREE, "eV", "energy from pw.x")
    for name, row in rows.items():
        if "model" not in row:
            continue
        bands, exact, error_window = (
            row["model"].bands(record["path_kpoint"]),
            spectrum[:, row["bands"]],
            row["error_window"],
        )
        if row.get("is_partial"):
            exact = paired_states(bands, exact, error_window)
        if distance := band_distance(bands, exact, error_window):
            row["eta_mev"], row["eta_max_mev"] = (
                MEV_PER_HARTREE * distance.mean,
                MEV_PER_HARTREE * distance.largest,
            )
        lowest = exact[:, : bands.shape[1]]
        ceiling = np.inf if error_window == Window() else (states.fermi_energy or -np.inf) + 1e-6
        errors = MEV_PER_HARTREE * abs(bands - lowest)[lowest <= ceiling]
        if len(errors) and np.isinf(error_window.low):
            row["mean_error_mev"], row["max_error_mev"] = errors.mean(), errors.max()
        dims = f"path {_dimensions(name)[1]}"
        record.add(f"bands_{name}", dims, bands * EV_PER_HARTREE, "eV", "interpolated")
    return record

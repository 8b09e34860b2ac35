"""One material: every rule of ours beside Quantum ESPRESSO's SCDM and Wannier90."""

import json
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from scdmk.analysis.interpolation import TightBinding
from scdmk.core.arrays import Array, phase
from scdmk.core.labelled import Record
from scdmk.core.units import ANGSTROM_PER_BOHR, EV_PER_HARTREE, LABORATORY
from scdmk.datasets.crystal import crystal_record
from scdmk.errors import ConvergenceError, LocalizationError
from scdmk.io.espresso import description
from scdmk.io.netcdf import read_record
from scdmk.io.wannier90.hr import read_hr
from scdmk.io.wannier90.mmn import read_overlaps
from scdmk.localization.pipeline import localize_states
from scdmk.localization.recipe import Recipe, recipe_in_ev
from scdmk.states.bloch import BlochStates
from scdmk.study.spec.settings import Sample
from scdmk.study.stages.espresso import PATH_RECORD, SAVE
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
}
_Row = dict[str, Any]


def compare(theirs: Path, path_run: Path | None, **material: Unpack[Sample]) -> Record:
    if (theirs / "pw_open.save").is_dir():
        material["save"] = str(theirs / "pw_open.save")
    states, results = material_states(material), json.loads((theirs / RESULTS).read_text())
    mu, sigma = results["window"]
    shared = recipe_in_ev("gamma", material["num_wann"], "erfc", mu, sigma)
    rules = ("gamma", "supercell", "volume", "auto")
    methods = {rule: (replace(shared, selection=rule), False) for rule in rules}
    # With weights the points fix the subspace, so only `gamma` starts where Wannier90 does.
    methods["minimized"] = methods["auto" if mu is None else "gamma"][0], True
    if mu is not None:
        chosen = recipe_in_ev("auto", material["num_wann"])
        methods |= {"chosen": (chosen, False), "chosen_minimized": (chosen, True)}
    rows = {name: _ours(material, theirs, *method) for name, method in methods.items()}
    for name, row in results["methods"].items():
        model = _from_hr(states, theirs / f"{name}_hr.dat", np.array(row["centres"]))
        rows[name] = row | {"model": model, "mu": mu, "sigma": sigma, "status": OK}
    rows = {name: rows[name] for name in ("qe_scdm", *methods, "wannier90") if name in rows}

    record = crystal_record(states, LABORATORY).add("method", "method", list(rows), "", "method")
    if path_run:
        record |= _bands_on_path(states, material["spin"], path_run, rows, shared)
    for name, (units, long_name) in _COLUMNS.items():
        values = np.array([row.get(name) for row in rows.values()], float)
        record.add(name, "method", values, units, long_name)
    record.add("status", "method", [row["status"] for row in rows.values()], "", "ok, or the cause")
    for name, row in rows.items():
        if "gauge" in row:
            record.add(f"gauge_{name}", "k band orbital", row["gauge"], "1", "U(k)")
            centres = row["model"].centres * ANGSTROM_PER_BOHR
            record.add(f"centres_{name}", "orbital xyz", centres, "angstrom", "centres")
    return record


def _ours(material: Sample, theirs: Path, recipe: Recipe, minimize: bool) -> _Row:
    start, states = time.perf_counter(), material_states(material)
    if not states.orthonormal and not (theirs / f"{SEED}.mmn").exists():
        return {"status": states.origin.lacks}
    overlaps = None if states.orthonormal else partial(read_overlaps, theirs / f"{SEED}.mmn")
    try:
        result = localize_states(states, recipe, overlaps, minimize)
    except (LocalizationError, ConvergenceError) as error:
        return {"status": str(error)}
    assert result.spread is not None
    weights = result.scdm.columns.weights
    return {
        "status": OK,
        "spread": result.spread.total * ANGSTROM_PER_BOHR**2,
        "spread_invariant": result.spread.invariant * ANGSTROM_PER_BOHR**2,
        "mu": weights and weights.mu * EV_PER_HARTREE,
        "sigma": weights and weights.sigma * EV_PER_HARTREE,
        "iterations": result.iterations,
        "time_s": time.perf_counter() - start,
        "model": result.tight_binding,
        "gauge": result.unitary,
    }


def _from_hr(states: BlochStates, path: Path, centres: Array) -> TightBinding:
    """Wannier90's H(R), for the same interpolation as ours."""
    cells, degeneracies, hoppings = read_hr(path)
    on_mesh = np.tensordot(phase(states.kmesh.points @ cells.T) / degeneracies, hoppings, 1)
    return TightBinding(states.lattice, states.kmesh, on_mesh, centres / ANGSTROM_PER_BOHR)


def _bands_on_path(
    states: BlochStates, spin: str | None, folder: Path, rows: dict[str, _Row], recipe: Recipe
) -> Record:
    """Adds the errors to the rows: of all isolated bands, or else below the Fermi level."""
    record = read_record(folder / PATH_RECORD)
    run = description.read_run(folder / SAVE / description.NAME)
    exact = run.energies[int(spin == "down")][:, states.bands]
    record.add("exact", "path band", exact * EV_PER_HARTREE, "eV", "energy from pw.x")
    ceiling = np.inf if recipe.mu is None else recipe.kept_energy(states) + 1e-6
    for name, row in rows.items():
        if "model" in row:
            bands = row["model"].bands(record["path_kpoint"])
            lowest = exact[:, : bands.shape[1]]
            errors = abs(bands - lowest)[lowest <= ceiling] * EV_PER_HARTREE * 1e3
            if len(errors):
                row["mean_error_mev"], row["max_error_mev"] = errors.mean(), errors.max()
            record.add(
                f"bands_{name}", "path orbital", bands * EV_PER_HARTREE, "eV", "interpolated"
            )
    return record

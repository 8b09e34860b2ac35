"""The data of the figures that need a case's states: its orbitals and its bands."""

import json

from scdmk.core.labelled import stacked
from scdmk.datasets.model_states import read_states
from scdmk.datasets.pictures import supercell_picture
from scdmk.datasets.records import read_tight_binding
from scdmk.io.netcdf import read_record
from scdmk.localization.orbitals import one_by_one, supercell_axes
from scdmk.study.run.task import Task, failure

_PATH_POINTS = 80


def orbitals(task: Task) -> None:
    states, gauge = read_states(task.inputs[0]), read_record(task.inputs[1])
    if failed := failure(gauge):
        return task.store(failed)
    last = "minimized" if "iterations" in gauge else "orthogonalized"
    rows = {
        "SCDM": one_by_one(states, gauge["amplitude"]),
        last: one_by_one(states, gauge["gauge"]),
    }
    task.store(
        supercell_picture(rows, supercell_axes(states), gauge, **task.settings), compress=True
    )


def bands(task: Task) -> None:
    """Drawn for a case that was not localized, too: it shows where the bands touch."""
    from scdmk.analysis.band_path import band_path
    from scdmk.model.hamiltonian import Hamiltonian
    from scdmk.model.potential import potential
    from scdmk.model.solver import band_energies
    from scdmk.study.stages.solve import model_of

    gauge = read_record(task.inputs[1])
    case = json.loads(gauge.attrs["parameters"])
    model = model_of(case)
    hamiltonian = Hamiltonian(model.lattice, potential(model, tuple(case["grid"])))
    path = band_path(model.lattice, _PATH_POINTS)
    count = min(case["bands"] + 1, hamiltonian.potential.size)
    exact = band_energies(hamiltonian, path["path_kpoint"], count)
    path.add("exact", "path band_computed", exact, "hartree", "energy")
    if failure(gauge) is None:
        energies = read_tight_binding(gauge).bands(path["path_kpoint"])
        path.add("interpolated", "path band", energies, "hartree", "interpolated energy")
    task.store(stacked({task.settings["case"]: path}))

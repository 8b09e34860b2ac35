"""The model solve."""

from typing import Any

import numpy as np

from scdmk.core.kmesh import KMesh
from scdmk.core.parallel import Progress
from scdmk.datasets.model_states import states_record
from scdmk.model.potential import Model, Well, potential
from scdmk.model.solver import solve_model
from scdmk.model.symmetry import SymmetricStates, find_unfolding
from scdmk.study.run.task import Task


def model_of(case: dict[str, Any]) -> Model:
    return Model(case["cell"], [Well(**well) for well in case["wells"]])


def solve_case(case: dict[str, Any], progress: Progress | None = None) -> SymmetricStates:
    sizes = {key: case[key] for key in ("grid", "kmesh", "bands", "shift", "residual")}
    return solve_model(model_of(case), progress=progress, **sizes)


def irreducible_count(case: dict[str, Any]) -> int:
    model, mesh = model_of(case), KMesh.regular(tuple(case["kmesh"]), np.array(case["shift"]))
    values = potential(model, tuple(case["grid"]))
    return len(find_unfolding(model.lattice, values, mesh).irreducible)


def solve(task: Task) -> None:
    task.store(states_record(solve_case(task.settings, task.progress("groups of k-points"))))

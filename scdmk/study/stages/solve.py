"""The model solve."""

from pathlib import Path
from typing import Any, Unpack

import numpy as np

from scdmk.core.kmesh import KMesh
from scdmk.core.labelled import Record
from scdmk.core.parallel import Progress
from scdmk.datasets.model_states import states_record
from scdmk.io.potentials import read_potential
from scdmk.model.potential import Model, Well, potential
from scdmk.model.solver import solve_model
from scdmk.model.symmetry import SymmetricStates, find_unfolding
from scdmk.study.spec.settings import Problem
from scdmk.study.stages.status import printed_progress


def model_of(case: Problem) -> Model:
    given: Any = case.get("potential")
    if "potential_digest" in case:
        given = read_potential(Path(given))
    wells = [Well(**well) for well in case["wells"]]
    return Model(case["cell"], wells, potential=given, parameters=case.get("parameters"))


def solve_case(case: Problem, progress: Progress | None = None) -> SymmetricStates:
    sizes = case["grid"], case["kmesh"], case["bands"]
    return solve_model(model_of(case), *sizes, case["shift"], case["residual"], progress)


def irreducible_count(case: Problem) -> int:
    model, mesh = model_of(case), KMesh.regular(tuple(case["kmesh"]), np.array(case["shift"]))
    values = potential(model, tuple(case["grid"]))
    return len(find_unfolding(model.lattice, values, mesh).kpoints)


def solve(**problem: Unpack[Problem]) -> Record:
    return states_record(solve_case(problem, printed_progress("groups of k-points")))

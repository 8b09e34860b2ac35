"""The model crystal that a case describes."""

from pathlib import Path
from typing import Any

import numpy as np

from scdmk.core.kmesh import KMesh
from scdmk.io.potentials import read_potential
from scdmk.model.potential import Model, Well, potential
from scdmk.study.spec.settings import Problem
from scdmk.symmetry.grid_maps import find_unfolding


def model_of(case: Problem) -> Model:
    given: Any = case.get("potential")
    if "potential_digest" in case:
        given = read_potential(Path(given))
    wells = [Well(**well) for well in case["wells"]]
    return Model(case["cell"], wells, potential=given, parameters=case.get("parameters"))


def irreducible_count(case: Problem) -> int:
    model, mesh = model_of(case), KMesh.regular(tuple(case["kmesh"]), np.array(case["shift"]))
    values = potential(model, tuple(case["grid"]))
    return len(find_unfolding(model.lattice, values, mesh).kpoints)

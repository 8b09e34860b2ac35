"""The polarization along a path of runs, as a labelled record."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from scdmk.applications.born import born_record
from scdmk.applications.filled import is_model
from scdmk.applications.ions import parse_valences
from scdmk.applications.polarization import PolarizationPath, difference, follow_path, insulator_of
from scdmk.core.arrays import Array
from scdmk.core.labelled import Record
from scdmk.core.units import COULOMB_PER_SQUARE_METRE, LABORATORY, Units
from scdmk.errors import InputError
from scdmk.io.files import naming
from scdmk.io.runs import NamedRun, with_spins_joined


def polarization_record(runs: Sequence[NamedRun], valence: Any, units: Units) -> Record:
    """`valence` is as a user gave it."""
    runs = with_spins_joined(runs)
    valences = {} if valence is None else parse_valences(valence)
    for run in runs[1:]:
        if what := difference(runs[0].channels, run.channels):
            raise InputError(
                f"{run.name}: its {what} is not that of {runs[0].name}; a path needs runs of one "
                "crystal, with the same atoms in the same order"
            )
    insulators = []
    for run in runs:
        with naming(run.name):
            insulators.append(insulator_of(run.name, run.channels, valences, len(runs) > 1))
    path = follow_path(insulators)
    return _path_record(path, units) | born_record(path, units)


def _path_record(path: PolarizationPath, units: Units) -> Record:
    first = path.runs[0]
    quanta = np.array([run.lattice.vectors / run.lattice.volume for run in path.runs])
    axis, unit = "xyz", f"e/bohr^{first.lattice.dim - 1}"
    if is_model(first.channels[0]):
        quanta = np.broadcast_to(np.eye(first.lattice.dim), quanta.shape)
        axis, unit = "axis", "quantum"
    elif units == LABORATORY:
        quanta, unit = quanta * COULOMB_PER_SQUARE_METRE, "C/m^2"

    def converted(fractions: Array, vectors: Array = quanta) -> Array:
        return np.einsum("ri,rij->rj", fractions, vectors)

    total, reduced = converted(path.total), path.total
    proper = converted(np.diff(reduced, axis=0), (quanta[1:] + quanta[:-1]) / 2).sum(0)
    change = total[-1] - total[0]
    if first.net_charge:  # all but the change in quanta depends on the origin
        total, reduced, change = total * np.nan, reduced - reduced[0], proper
    record = Record(attrs={"approximate": int(not first.channels[0].orthonormal)})
    record.add("run", "run", np.arange(len(total)) + 1, "1", "run, counted from 1")
    record.add("source", "run", [run.name for run in path.runs], "", "its name")
    record.add("electronic", f"run {axis}", converted(path.electronic), unit, "of the electrons")
    record.add("ionic", f"run {axis}", converted(path.ionic), unit, "of the ions")
    record.add("total", f"run {axis}", total, unit, "polarization")
    errors = converted(path.errors, abs(quanta))
    record.add("error", f"run {axis}", errors, unit, "estimate of what the mesh leaves")
    record.add("reduced", "run axis", reduced, "1", "polarization in quanta")
    if axis == "xyz":
        record.add("quanta", "run axis xyz", quanta, unit, "e a / V, for each lattice vector a")
    record.add("change", axis, change, unit, "the last run less the first")
    record.add("proper_change", axis, proper, unit, "without that of the quanta themselves")
    return record.add(
        "change_error", axis, path.change_error @ abs(quanta[-1]), unit, "its estimate"
    )

"""The symmetry of a crystal whose files list none."""

import warnings

import numpy as np

from scdmk.core.lattice import Atoms, Lattice
from scdmk.core.symmetry import Operations
from scdmk.states.bloch import BlochStates
from scdmk.states.sewing import sewing_matrices

_SAME_PLACE = 1e-4  # bohr
_SAME_ENERGY = 1e-4  # hartree
_MISSED = 1e-3


def structure_operations(lattice: Lattice, atoms: Atoms) -> Operations:
    """One for each rotation, with and without time reversal. A magnet may have fewer."""
    import spglib

    kinds = np.unique(atoms.symbols, return_inverse=True)[1]
    with warnings.catch_warnings(action="ignore"):
        found = spglib.get_symmetry((lattice.vectors, atoms.positions, kinds), _SAME_PLACE)  # type: ignore[arg-type]
    if found is None:
        return Operations.identity(3).with_time_reversal()
    rotations, translations = found["rotations"], found["translations"]
    translations = translations - np.rint(translations)
    lengths = abs(translations).max(1).round(6)
    order = np.lexsort((lengths, ~(rotations == np.eye(3)).all((1, 2))))
    _, first = np.unique(rotations[order], axis=0, return_index=True)
    chosen = order[np.sort(first)]
    translations[chosen[0]] = 0
    return Operations(
        rotations[chosen].astype(int), translations[chosen], np.zeros(len(chosen), bool)
    ).with_time_reversal()


def likely_operations(states: BlochStates) -> Operations | None:
    """The source's own; or else those of the structure that keep the energies on the mesh."""
    known, mesh = states.operations, states.kmesh
    if _lists_rotations(states) or states.atoms is None or states.lattice.dim != 3:
        return known
    trials, kept = structure_operations(states.lattice, states.atoms), []
    lower = (
        None
        if states.spectrum is None
        else states.spectrum[:, : (states.spectrum.shape[1] + 1) // 2]
    )
    for index, points in enumerate(trials.images(mesh.points)):
        targets = mesh.find(points)
        if targets is not None and (
            lower is None or abs(lower[targets] - lower).max() < _SAME_ENERGY
        ):
            kept.append(index)
    return trials[np.array(kept)]


def proven_operations(states: BlochStates) -> Operations | None:
    """Of those that we found ourselves, the ones that the lower states bear out at two points."""
    trials, mesh = likely_operations(states), states.kmesh
    if trials is None or trials is states.operations:
        return trials
    kept = np.ones(len(trials), bool)
    for k in {mesh.size // 3, mesh.size - 1}:
        images = trials.images(mesh.points[[k]])[:, 0]
        targets = mesh.index(np.rint(images * mesh.shape - mesh.shift).astype(int))
        routes = np.column_stack([np.arange(len(trials)), targets])
        missed = sewing_matrices(states, trials, k, routes)[1]
        kept &= missed[:, : (states.n_bands + 1) // 2].max(1) < _MISSED
    kept[0] = True
    return trials[np.flatnonzero(kept)]


def _lists_rotations(states: BlochStates) -> bool:
    return states.operations is not None and len(states.operations) > 2

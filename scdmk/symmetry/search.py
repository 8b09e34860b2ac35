"""The symmetry of a crystal whose files list none."""

import warnings
from dataclasses import replace

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.lattice import Atoms, Lattice
from scdmk.symmetry.operations import Operations, translation_steps
from scdmk.symmetry.sewing import sewing_matrices
from scdmk.symmetry.sources import MeshStates, StoredStates

_SAME_PLACE = 1e-4  # bohr
_SAME_ENERGY = 1e-4  # hartree
_MISSED = 1e-3


def structure_operations(lattice: Lattice, atoms: Atoms, one_each: bool = True) -> Operations:
    """With and without time reversal; a magnet may have fewer. A supercell has several for each
    rotation, of which `one_each` keeps that with the shortest translation."""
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
    chosen = order[np.sort(first)] if one_each else order
    translations[chosen[0]] = 0
    return Operations(
        rotations[chosen].astype(int), translations[chosen], np.zeros(len(chosen), bool)
    ).with_time_reversal()


def candidate_operations(states: MeshStates) -> Operations | None:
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


def verified_operations(states: MeshStates) -> Operations | None:
    """The source's own; or the candidates that pass a check on the wavefunctions at two points."""
    trials, mesh = candidate_operations(states), states.kmesh
    if trials is None or trials is states.operations:
        return trials
    kept = np.ones(len(trials), bool)
    for k in {mesh.size // 3, mesh.size - 1}:
        images = trials.images(mesh.points[[k]])[:, 0]
        targets = mesh.index(np.rint(images * mesh.shape - mesh.shift).astype(int))
        routes = np.column_stack([np.arange(len(trials)), targets])
        sewn = sewing_matrices(states.waves, mesh.points, states.lattice, trials, k, routes)
        kept &= _holds(*sewn, states.energies, k, targets)
    kept[0] = True
    return trials[np.flatnonzero(kept)]


def _holds(matrices: Array, missed: Array, energies: Array | None, k: int, targets: Array) -> Array:
    """Whether each operation takes the lower half of the bands to states of the same energy."""
    lower = (missed.shape[1] + 1) // 2
    holds = missed[:, :lower].max(1) < _MISSED
    if energies is not None:
        moves = abs(matrices) ** 2 * abs(energies[targets, :, None] - energies[k])
        holds &= moves.sum(1)[:, :lower].max(1) < _SAME_ENERGY
    return holds


def wedge_operations(run: StoredStates) -> Operations:
    """For a run that lists no symmetry: that of its structure, less what its states contradict.

    An operation is tried where it takes one stored point to another, as all do at Γ. If any fails,
    only what follows from those that were tried is trusted.
    """
    assert run.atoms is not None
    atoms = run.atoms
    if len(run.moments) == len(atoms.symbols):
        atoms = replace(atoms, symbols=tuple(map("{} {:.3f}".format, atoms.symbols, run.moments)))
    trials, bands = (
        structure_operations(run.lattice, atoms, False),
        np.arange(run.energies.shape[1]),
    )
    tried, failed = np.zeros((2, len(trials)), bool)
    for k in np.argsort(abs(run.kpoints).sum(1), kind="stable"):
        offsets = trials.images(run.kpoints[[k]]) - run.kpoints
        routes = np.argwhere(abs(offsets - np.rint(offsets)).max(2) < 1e-5)
        if len(routes := routes[~tried[routes[:, 0]]]):
            sewn = sewing_matrices(
                lambda at: run.read(at, bands), run.kpoints, run.lattice, trials, k, routes
            )
            tried[routes[:, 0]] = True
            failed[routes[~_holds(*sewn, run.energies, k, routes[:, 1]), 0]] = True
    failed[0] = False
    return trials if not failed.any() else _generated(trials, tried & ~failed, ~failed)


def _generated(trials: Operations, trusted: Array, allowed: Array) -> Operations:
    """Those `allowed` that are products of trusted ones."""

    def keys(rotations: Array, translations: Array, signs: Array) -> list[bytes]:
        parts = rotations.reshape(-1, 9), translation_steps(translations), signs
        return [row.tobytes() for row in np.column_stack(parts).astype(int)]

    every = keys(trials.rotations, trials.translations, trials.signs)
    while True:
        group, found = trials[np.flatnonzero(trusted)], set()
        for rotation, shift, sign in zip(
            group.rotations, group.translations, group.signs, strict=True
        ):
            found.update(
                keys(
                    rotation @ group.rotations,
                    group.translations @ rotation.T + shift,
                    sign * group.signs,
                )
            )
        wider = trusted | (allowed & [key in found for key in every])
        if (wider == trusted).all():
            return group
        trusted = wider


def _lists_rotations(states: MeshStates) -> bool:
    return states.operations is not None and len(states.operations) > 2

"""How symmetry operations take atomic orbitals into one another."""

import itertools
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.harmonics import rotation_matrix
from scdmk.symmetry.operations import Operations
from scdmk.symmetry.sources import MeshStates


class ShellOnAtom(Protocol):
    """Real harmonics of one l, as `scdm.atomic.shells.Shell`."""

    @property
    def atom(self) -> int: ...
    @property
    def radial(self) -> Hashable: ...
    @property
    def degree(self) -> int: ...
    @property
    def members(self) -> tuple[int, ...]: ...


@dataclass(frozen=True, eq=False)
class OrbitalAction:
    """Operation s takes orbital n to Σ_m matrices[s, m, n] (orbital m, in the cell cells[s, n])."""

    matrices: Array
    cells: Array


def orbital_action(
    states: MeshStates, shells: Sequence[ShellOnAtom], operations: Operations
) -> OrbitalAction:
    """An orbital f(x − τ) becomes f(R x + t − τ), on the atom that the operation takes to τ."""
    assert states.atoms is not None
    positions = states.atoms.positions
    starts = np.cumsum([0, *(states.components * len(shell.members) for shell in shells)])
    placed = {
        (shell.atom, shell.radial): (shell, slice(start, stop))
        for shell, (start, stop) in zip(shells, itertools.pairwise(starts), strict=True)
    }
    spin_matrices = np.ones((len(operations), 1, 1))
    if states.components == 2:
        spin_matrices = operations.spin_matrices(states.lattice)
    preimages = np.argsort(operations.atom_images(states.lattice, states.atoms), axis=1)
    degrees = {shell.degree for shell in shells}

    matrices = np.zeros((len(operations), starts[-1], starts[-1]), complex)
    cells = np.zeros((len(operations), starts[-1], 3))
    for index, turn in enumerate(operations.cartesian(states.lattice)):
        blocks = {degree: rotation_matrix(degree, turn) for degree in degrees}
        inverse = np.linalg.inv(operations.rotations[index])
        places = (positions - operations.translations[index]) @ inverse.T
        for shell, columns in placed.values():
            if found := placed.get((preimages[index, shell.atom], shell.radial)):
                image, rows = found
                block = blocks[shell.degree][np.ix_(image.members, shell.members)]
                matrices[index, rows, columns] = np.kron(block, spin_matrices[index])
                cells[index, columns] = np.rint(places[shell.atom] - positions[image.atom])
    return OrbitalAction(matrices, cells)

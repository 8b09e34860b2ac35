"""The states, projected on atomic orbitals."""

from collections.abc import Sequence

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.parallel import map_threads
from scdmk.core.progress import begin
from scdmk.scdm.atomic.shells import Shell
from scdmk.states.atomic import AtomicFunctions
from scdmk.states.bloch import BlochStates


def projections(states: BlochStates, shells: Sequence[Shell], ks: Array) -> Array:
    """⟨orbital|ψ⟩, (len(ks), n_b, n), in the order of the labels."""
    assert states.atoms is not None
    sites = [(states.atoms.positions[shell.atom], shell.radial) for shell in shells]
    functions = AtomicFunctions(states.lattice, sites)
    starts = np.cumsum([0, *(2 * shell.degree + 1 for shell in shells)])
    used = [start + m for start, shell in zip(starts, shells, strict=False) for m in shell.members]

    def at(k: int) -> Array:
        by_function = states.brackets(k, functions).reshape(starts[-1], -1, states.n_bands)
        return by_function[used].reshape(-1, states.n_bands).T

    return np.array(map_threads(at, list(ks), begin("projecting")))

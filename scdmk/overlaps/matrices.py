"""Overlaps M(k, b) = ⟨u_k|u_k+b⟩ between neighbouring k-points."""

from dataclasses import dataclass, replace

import numpy as np

from scdmk.core.arrays import Array, adjoint
from scdmk.core.harmonics import PAULI
from scdmk.core.kmesh import KMesh, describe_k
from scdmk.core.linalg import eigh
from scdmk.core.parallel import in_blocks
from scdmk.errors import InputError
from scdmk.overlaps.neighbours import Neighbours, find_neighbours, neighbours_from_steps
from scdmk.states.bloch import BlochStates
from scdmk.states.projected import ProjectedStates


@dataclass(frozen=True, eq=False)
class Overlaps:
    kmesh: KMesh
    neighbours: Neighbours
    targets: Array
    """(N, B) the index of k + b."""
    matrices: Array
    """(N, B, n, n). Those of −b follow: M(k + b, −b) = M(k, b)*."""

    def both_ways(self, ks: Array) -> Array:
        """(len(ks), 2B, n, n): for each b, and then for each −b."""
        steps = self.neighbours.steps
        backward = self.matrices[self.kmesh.hop(ks, -steps)[0], np.arange(len(steps))]
        return np.concatenate([self.matrices[ks], adjoint(backward)], 1)

    def rotated(self, unitary: Array) -> "Overlaps":
        """U_k* M(k, b) U_k+b."""

        def rotate(ks: slice) -> Array:
            return adjoint(unitary[ks])[:, None] @ self.matrices[ks] @ unitary[self.targets[ks]]

        count = unitary.shape[2]
        return replace(self, matrices=in_blocks(rotate, (*self.targets.shape, count, count)))


def assemble(kmesh: KMesh, neighbours: Neighbours, matrices: Array) -> Overlaps:
    targets, _ = kmesh.hop(np.arange(kmesh.size), neighbours.steps)
    return Overlaps(kmesh, neighbours, targets, matrices)


def orthonormal_overlaps(states: BlochStates, steps: Array) -> Array:
    """(N, B, n_b, n_b) for any steps (B, d) of the mesh.

    States that lack their augmentation are first made orthonormal, as by Löwdin. Their overlaps
    are then near the true ones, no more.
    """
    if states.orthonormal:
        return states.mesh_overlaps(steps)
    products = states.mesh_overlaps(np.vstack([0 * steps[0], steps]))
    roots = _inverse_roots(products[:, 0])
    targets, _ = states.kmesh.hop(np.arange(states.kmesh.size), steps)
    return roots[:, None] @ products[:, 1:] @ roots[targets]


def _inverse_roots(products: Array) -> Array:
    values, vectors = eigh(products)
    return vectors / np.sqrt(np.maximum(values, 1e-12))[:, None] @ adjoint(vectors)


def band_spins(states: BlochStates) -> Array:
    """⟨ψ_m|σ|ψ_n⟩ of spinors, (N, 3, n_b, n_b). It is as exact as `orthonormal_overlaps`."""
    products = states.spin_products()
    spins = np.tensordot(PAULI, products, ((1, 2), (1, 2))).swapaxes(0, 1)
    if states.orthonormal:
        return spins
    roots = _inverse_roots(products[:, 0, 0] + products[:, 1, 1])[:, None]
    return roots @ spins @ roots


def best_overlaps(states: BlochStates) -> Overlaps:
    """The exact ones if the states give them, and else those without the augmentation."""
    if isinstance(states, ProjectedStates):
        neighbours = neighbours_from_steps(states.lattice, states.kmesh, states.steps)
    else:
        neighbours = find_neighbours(states.lattice, states.kmesh)
    return assemble(states.kmesh, neighbours, orthonormal_overlaps(states, neighbours.steps))


def require_same_run(states: BlochStates, overlaps: Overlaps) -> None:
    """Raise unless the overlaps have the phases of these states, at a few k-points.

    Augmentation changes the size of an overlap, but little of its phase. Another run of the same
    crystal has other phases altogether.
    """
    ks = np.unique(np.linspace(0, states.kmesh.size - 1, 6).astype(int))
    ours, theirs = states.overlaps(ks, overlaps.neighbours.steps), overlaps.matrices[ks]
    for k, first, second in zip(ks, ours, theirs, strict=True):
        likeness = np.vdot(first, second).real / (np.linalg.norm(first) * np.linalg.norm(second))
        if not likeness > (0.999 if states.orthonormal else 0.7):
            raise InputError(
                f"at k = {describe_k(states.kmesh.points[k])} its overlaps are not those of these "
                "states and bands"
            )

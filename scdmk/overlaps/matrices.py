"""Overlaps M(k, b) = ⟨u_k|u_k+b⟩ between neighbouring k-points."""

from dataclasses import dataclass, replace

import numpy as np

from scdmk.core.arrays import Array, adjoint
from scdmk.core.kmesh import KMesh, describe_k
from scdmk.core.linalg import eigh
from scdmk.core.parallel import in_blocks
from scdmk.errors import InputError
from scdmk.overlaps.neighbours import Neighbours, find_neighbours
from scdmk.states.bloch import BlochStates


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


def compute_overlaps(states: BlochStates) -> Overlaps:
    if not states.orthonormal:
        raise InputError(
            f"{states.origin.why_inexact}, so there are no overlaps and "
            "no spread; supply the .mmn file of the DFT program as `overlaps`"
        )
    neighbours = find_neighbours(states.lattice, states.kmesh)
    return assemble(states.kmesh, neighbours, states.mesh_overlaps(neighbours.steps))


def overlaps_without_augmentation(states: BlochStates) -> Overlaps:
    """Those of ultrasoft states after Löwdin's orthonormalisation: near the true ones, no more."""
    neighbours = find_neighbours(states.lattice, states.kmesh)
    products = states.mesh_overlaps(np.vstack([0 * neighbours.steps[0], neighbours.steps]))
    values, vectors = eigh(products[:, 0])
    roots = vectors / np.sqrt(np.maximum(values, 1e-12))[:, None] @ adjoint(vectors)
    return assemble(states.kmesh, neighbours, products[:, 1:]).rotated(roots)


def best_overlaps(states: BlochStates) -> Overlaps:
    """The exact ones, if the states give them."""
    if states.orthonormal:
        return compute_overlaps(states)
    return overlaps_without_augmentation(states)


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

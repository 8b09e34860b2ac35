"""What can keep a group of bands from having a localized basis, though it touches no other."""

import itertools

import numpy as np

from scdmk.core.arrays import adjoint, box_indices
from scdmk.core.linalg import eigvalsh
from scdmk.overlaps.matrices import Overlaps
from scdmk.states.bloch import BlochStates

_LEAST_MESH = 3
_LOST = 0.35  # of some state, from one k-point to the next; at a crossing it is a half or more
_OUTLIER = 4


def chern_numbers(states: BlochStates) -> dict[tuple[int, int], int]:
    """Those that are not zero, by the axes of their plane (Fukui, Hatsugai and Suzuki, 2005)."""
    mesh, operations, dim = states.kmesh, states.operations, states.lattice.dim
    if operations is not None:
        unmoved = (operations.rotations == np.eye(dim)).all((1, 2))
        if (unmoved & operations.reversed).any():
            return {}
    numbers = {}
    for first, second in itertools.combinations(range(dim), 2):
        shape, steps = (
            (mesh.shape[first], mesh.shape[second]),
            np.eye(dim, dtype=int)[[first, second]],
        )
        if min(shape) >= _LEAST_MESH:
            ks = mesh.index(box_indices(shape) @ steps)
            links = [
                np.linalg.slogdet(states.overlaps(part, steps))[0] for part in states.blocks(ks)
            ]
            along, across = np.concatenate(links).T.reshape(2, *shape)
            loops = along * np.roll(across, -1, 0) * (np.roll(along, -1, 1) * across).conj()
            numbers[first, second] = -round(np.angle(loops).sum() / (2 * np.pi))
    return {plane: number for plane, number in numbers.items() if number}


def describe_chern(numbers: dict[tuple[int, int], int]) -> str:
    planes = [f"{n} in the plane of k{a + 1} and k{b + 1}" for (a, b), n in numbers.items()]
    return (
        f"the bands have the Chern number {' and '.join(planes)}, so no localized basis exists, "
        "and the spread grows with the mesh; take in the bands that make up for it"
    )


def abrupt_change(overlaps: Overlaps) -> tuple[int, float] | None:
    """A k-point beside which the subspace turns far faster than elsewhere, as at a crossing; and
    the least singular value of M(k, b) there."""
    matrices = overlaps.matrices[:, ~overlaps.neighbours.steps[:, ~overlaps.kmesh.periodic].any(1)]
    if not matrices.size:
        return None
    lost = 1 - eigvalsh(adjoint(matrices) @ matrices)[..., 0]
    abrupt = lost * (lost > np.maximum(_LOST, _OUTLIER * np.median(lost, axis=0)))
    if not abrupt.any():
        return None
    return int(abrupt.max(1).argmax()), float(max(1 - abrupt.max(), 0) ** 0.5)

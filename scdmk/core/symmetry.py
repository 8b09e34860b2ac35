"""Symmetry operations, and how they give a whole k-mesh from a part of it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from scdmk.core.arrays import Array, box_indices, times
from scdmk.core.kmesh import KMesh, describe_k, divisions
from scdmk.core.lattice import Atoms, Lattice
from scdmk.errors import InputError

PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_SAME_PLACE = 1e-3  # bohr
_SAME_K = 6e-5  # fractional: five digits, after a rotation has added some of them


@dataclass(frozen=True, eq=False)
class Operations:
    """Maps x → R x + t of fractional points. The identity is first.

    Each takes a state ψ to ψ(R x + t), conjugated if it is reversed. So k becomes ±Rᵀ k.
    """

    rotations: Array
    """(S, d, d) integers."""
    translations: Array
    """(S, d)"""
    reversed: Array
    """(S,) whether with time reversal."""

    @classmethod
    def identity(cls, dim: int) -> "Operations":
        return cls(np.eye(dim, dtype=int)[None], np.zeros((1, dim)), np.zeros(1, bool))

    def __len__(self) -> int:
        return len(self.rotations)

    def __getitem__(self, chosen: Array) -> "Operations":
        return Operations(self.rotations[chosen], self.translations[chosen], self.reversed[chosen])

    def with_time_reversal(self) -> "Operations":
        """These, and then each of them reversed."""
        both = self[np.tile(np.arange(len(self)), 2)]
        flags = np.concatenate([self.reversed, ~self.reversed])
        return Operations(both.rotations, both.translations, flags)

    @cached_property
    def signs(self) -> Array:
        return np.where(self.reversed, -1, 1)

    @cached_property
    def twins(self) -> Array:
        """(S,) the operation that differs from each by time reversal alone, or -1."""
        maps = np.hstack([self.rotations.reshape(len(self), -1), self.translations])
        pairs = (maps[:, None] == maps).all(2) & (self.reversed[:, None] != self.reversed)
        return np.where(pairs.any(1), pairs.argmax(1), -1)

    def images(self, kpoints: Array) -> Array:
        """(S, K, d), of fractional k-points (K, d)."""
        return self.signs[:, None, None] * (kpoints @ self.rotations)

    def cartesian(self, lattice: Lattice) -> Array:
        """(S, d, d), orthogonal."""
        return lattice.vectors.T @ self.rotations @ np.linalg.inv(lattice.vectors.T)

    def spin_matrices(self, lattice: Lattice) -> Array:
        """(S, 2, 2): a spinor's image is this times its components, once those are conjugated."""
        turns = self.cartesian(lattice)
        proper = turns * np.sign(np.linalg.det(turns))[:, None, None]
        # For the matrix W of a rotation, Σ_ij R_ij σ_i X σ_j + X = 2 tr(W* X) W, whatever X is.
        basis = np.array([np.eye(2), *PAULI])
        trials = np.einsum("sij,iab,xbc,jcd->sxad", proper, PAULI, basis, PAULI) + basis
        best = trials[np.arange(len(self)), abs(trials).sum((2, 3)).round(6).argmax(1)]
        inverse = (best / np.sqrt(np.linalg.det(best))[:, None, None]).conj().swapaxes(1, 2)
        return np.where(self.reversed[:, None, None], 1j * PAULI[1] @ inverse.conj(), inverse)

    def atom_images(self, lattice: Lattice, atoms: Atoms) -> Array:
        """(S, atom) the atom on which each one lands, or -1 if there is none of its kind."""
        alike = np.equal.outer(atoms.symbols, atoms.symbols)
        found = np.empty((len(self), len(alike)), int)
        for row, rotation, shift in zip(found, self.rotations, self.translations, strict=True):
            offsets = (atoms.positions @ rotation.T + shift)[:, None] - atoms.positions
            distances = np.linalg.norm((offsets - np.rint(offsets)) @ lattice.vectors, axis=2)
            hits = alike & (distances < _SAME_PLACE)
            row[:] = np.where(hits.any(1), hits.argmax(1), -1)
        return found

    def require_symmetry_of(self, lattice: Lattice, atoms: Atoms) -> None:
        turns = self.cartesian(lattice)
        rigid = abs(turns @ turns.swapaxes(1, 2) - np.eye(lattice.dim)).max((1, 2)) < 1e-3
        sound = rigid & (self.atom_images(lattice, atoms) >= 0).all(1)
        if not sound.all():
            raise InputError(f"its operation {sound.argmin() + 1} is no symmetry of its atoms")


@dataclass(frozen=True, eq=False)
class Unfolding:
    """Each point of a mesh as the image of a stored k-point."""

    operations: Operations
    kpoints: Array
    """(n_stored, d), fractional. They need not lie on the mesh."""
    source: Array
    """(N,) the stored point from which each mesh point follows, or -1 if none does."""
    operation: Array
    """(N,) by which operation."""

    @cached_property
    def stars(self) -> list[Array]:
        """For each stored point, the mesh points that follow from it."""
        counts = np.bincount(self.source, minlength=len(self.kpoints))
        return np.split(np.argsort(self.source, kind="stable"), counts.cumsum()[:-1])


def unfold(mesh: KMesh, kpoints: Array, operations: Operations) -> Unfolding:
    """Among several routes to a point the first operation wins, so stored points stay as they are.

    Stored points lose the rounding of their file.
    """
    steps = operations.images(kpoints) * mesh.shape - mesh.shift
    nearest = np.rint(steps).astype(int)
    operation, source = np.nonzero((abs(steps - nearest) / mesh.shape).max(2) < _SAME_K)
    reached, first = np.unique(mesh.index(nearest[operation, source]), return_index=True)
    routes = np.full((2, mesh.size), -1)
    routes[:, reached] = source[first], operation[first]
    exact, images = kpoints.copy(), (nearest[operation, source] + mesh.shift) / mesh.shape
    inverses = np.rint(np.linalg.inv(operations.rotations)) * operations.signs[:, None, None]
    exact[source] = np.einsum("pi,pij->pj", images, inverses[operation])
    return Unfolding(operations, exact, *routes)


def irreducible_points(mesh: KMesh, operations: Operations) -> Array:
    """The lowest point of each class of equivalent ones."""
    images = [mesh.find(points) for points in operations.images(mesh.points)]
    lowest = np.min([image for image in images if image is not None], axis=0)
    return np.flatnonzero(lowest == np.arange(mesh.size))


def mesh_and_unfolding(
    kpoints: Array, operations: Operations, declared: KMesh | None = None, whole: bool = True
) -> tuple[KMesh, Unfolding]:
    """The uniform mesh that these k-points stand for.

    That is the `declared` one, if any. If they are a mesh as they stand, and may be `whole`, they
    keep their order and zones.
    """
    if not (abs(kpoints) < 1e3).all():
        raise InputError("the k-points are huge or not numbers")
    if whole and (listed := as_listed(kpoints)) and (not declared or _same(listed, declared)):
        return listed, unfold(listed, listed.points, operations)
    if declared is not None and declared.size > len(kpoints) * len(operations):
        raise InputError(
            f"its {len(kpoints)} k-points are too few for a {times(declared.shape)} mesh"
        )
    trials = [declared] if declared else _meshes_within(kpoints, operations)
    unfoldings = [unfold(mesh, kpoints, operations) for mesh in trials]
    for mesh, unfolding in zip(trials, unfoldings, strict=True):
        on_mesh = _touches(mesh, operations.images(kpoints)).any(0)
        if (unfolding.source >= 0).all() and (declared or on_mesh.all()):
            return mesh, _with_conjugate_pairs(mesh, unfolding)
    mesh, missing = trials[0], unfoldings[0].source < 0
    raise InputError(
        f"the {len(kpoints)} k-points are no full mesh, and unfold to none under the "
        f"{len(operations)} symmetry operations: they give {(~missing).sum()} of the {mesh.size} "
        f"points of a {times(mesh.shape)} mesh, but not {describe_k(mesh.points[missing.argmax()])}"
    )


def _with_conjugate_pairs(mesh: KMesh, unfolding: Unfolding) -> Unfolding:
    """Where time reversal allows, the states at −k become its very image of those at k.

    Sums over plane waves then serve both, and real orbitals need no rotation between them.
    """
    twins, mirror = unfolding.operations.twins, mesh.find(-mesh.points)
    if mirror is None or (twins < 0).any():
        return unfolding
    source, operation = unfolding.source, unfolding.operation
    rank = operation * mesh.size + np.arange(mesh.size)
    follows = (rank > rank[mirror]) & (operation > 0)
    return replace(
        unfolding,
        source=np.where(follows, source[mirror], source),
        operation=np.where(follows, twins[operation[mirror]], operation),
    )


def as_listed(kpoints: Array) -> KMesh | None:
    try:
        return KMesh.from_points(kpoints)
    except InputError:
        return None


def _same(first: KMesh, second: KMesh) -> bool:
    return first.shape == second.shape and np.allclose(first.shift, second.shift)


def _touches(mesh: KMesh, points: Array) -> Array:
    steps = points * mesh.shape - mesh.shift
    return (abs(steps - np.rint(steps)) / mesh.shape).max(-1) < _SAME_K


def _meshes_within(kpoints: Array, operations: Operations) -> list[KMesh]:
    """The least mesh that holds every image; then those of half its size, largest first.

    Some operations take a shifted mesh off itself, and on to others of its kind.
    """
    images = operations.images(kpoints).reshape(-1, kpoints.shape[1])
    try:
        shape = np.array([divisions(axis - axis[0], _SAME_K) for axis in images.T])
        if shape.prod() > max(1000, 16 * len(images)):
            raise InputError("they lie along lines, or are scattered")
    except InputError as error:
        raise InputError(f"the {len(kpoints)} k-points are no full mesh: {error}") from None
    shift = np.rint(kpoints[0] * shape % 1 * 12) / 12 % 1
    meshes = [KMesh.regular(tuple(map(int, shape)), shift)]
    for choice in box_indices([3] * len(shape))[1:]:  # each axis: whole, even or odd points
        halved = choice > 0
        if not (shape[halved] % 2).any():
            offset = np.where(halved, (shift + choice - 1) / 2, shift)
            meshes.append(KMesh.regular(tuple(map(int, shape // (1 + halved))), offset))
    return sorted(meshes, key=lambda mesh: (-mesh.size, np.ptp(abs(mesh.shift))))

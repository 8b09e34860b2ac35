"""Gauges that keep a symmetry, and so are known from their irreducible k-points.

If an operation takes the orbitals at k to those at k′ by a matrix D, and the bands by d, then
U_k′ = d U_k D*, with U_k conjugated first if the operation is reversed.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from scdmk.core.arrays import Array, adjoint
from scdmk.core.kmesh import KMesh
from scdmk.core.linalg import polar
from scdmk.core.parallel import in_blocks
from scdmk.symmetry.cosets import coset_chain
from scdmk.symmetry.operations import Operations
from scdmk.symmetry.orbitals import OrbitalAction, OrbitalBasis
from scdmk.symmetry.search import verified_operations
from scdmk.symmetry.sewing import Sewing, sew
from scdmk.symmetry.sources import MeshStates
from scdmk.symmetry.unfolding import keeping_mesh

_KEPT = 1e-3


@dataclass(frozen=True, eq=False)
class _Stage:
    """Operations beside the identity over which some irreducible points are averaged."""

    owners: Array
    operations: Array
    matrices: Array
    turns: Array | None
    points: Array
    """The distinct owners; and below, where each one's operations start, and how many they are."""
    starts: Array
    counts: Array


@dataclass(frozen=True, eq=False)
class GaugeSymmetry:
    mesh: KMesh
    sewing: Sewing | None = None
    """None if no symmetry is kept."""
    action: OrbitalAction | None = None
    """None if every orbital is its own image, as real ones are under time reversal."""
    has_stand_ins: bool = False

    @cached_property
    def points(self) -> Array:
        return np.arange(self.mesh.size) if self.sewing is None else self.sewing.points

    @property
    def sources(self) -> Array:
        """(N,) the irreducible point of each, counted among `points`."""
        return np.arange(self.mesh.size) if self.sewing is None else self.sewing.unfolding.source

    @property
    def is_exact(self) -> bool:
        """Whether the states at the other points are the very images of the irreducible ones."""
        return self.sewing is None or self.sewing.matrices is None

    @cached_property
    def shares(self) -> Array:
        """(I,) the part of the mesh that each irreducible point stands for."""
        return np.bincount(self.sources) / self.mesh.size

    def _turns(self, operation: Array, ks: Array) -> Array | None:
        """D*, for operations that end at these points."""
        if self.action is None:
            return None
        return self.action[operation].inverse_at(self.mesh.points[ks])

    @cached_property
    def _mesh_turns(self) -> Array | None:
        assert self.sewing is not None
        return self._turns(self.sewing.unfolding.operation, np.arange(self.mesh.size))

    @cached_property
    def little_turns(self) -> Array | None:
        assert self.sewing is not None
        return self._turns(self.sewing.little[:, 1], self.points[self.sewing.little[:, 0]])

    def _taken(self, values: Array, source: Array, operation: Array) -> Array:
        assert self.sewing is not None
        taken, flags = values[source], self.sewing.unfolding.operations.reversed[operation]
        return np.conjugate(taken, out=taken, where=flags[:, None, None])

    def images_at(self, ks: Array) -> Callable[[Array], Array]:
        """From a gauge (I, n_b, n) to that at these points (...), among the images of the
        irreducible bands."""
        if self.sewing is None:
            return lambda gauge: gauge[ks]
        distinct, of_each = np.unique(ks, return_inverse=True)
        unfolding = self.sewing.unfolding
        source, operation = unfolding.source[distinct], unfolding.operation[distinct]
        turns = self._turns(operation, distinct)

        def images(gauge: Array) -> Array:
            taken = self._taken(gauge, source, operation)
            return (taken if turns is None else taken @ turns)[of_each.reshape(ks.shape)]

        return images

    def on_images(self, matrices: Array, ks: Array) -> Array:
        """Matrices (..., n_b) that act on the bands at ks (...), to act on those images."""
        if self.sewing is None or self.sewing.matrices is None:
            return matrices
        return matrices @ self.sewing.matrices[ks]

    def whole_gauge(self, gauge: Array) -> Array:
        """From (I, n_b, n) to (N, n_b, n)."""
        images = self._unfolded(gauge, lambda taken, turns: taken @ turns)
        if self.sewing is None or (matrices := self.sewing.matrices) is None:
            return images
        return in_blocks(lambda ks: matrices[ks] @ images[ks], images.shape)

    def whole_operator(self, matrices: Array) -> Array:
        """From (I, n, n) among the orbitals to (N, n, n)."""
        return self._unfolded(matrices, lambda taken, turns: adjoint(turns) @ taken @ turns)

    def _unfolded(self, values: Array, turned: Callable[[Array, Array], Array]) -> Array:
        if self.sewing is None:
            return values
        unfolding, turns = self.sewing.unfolding, self._mesh_turns

        def unfold(ks: slice) -> Array:
            taken = self._taken(values, unfolding.source[ks], unfolding.operation[ks])
            return taken if turns is None else turned(taken, turns[ks])

        return in_blocks(unfold, (self.mesh.size, *values.shape[1:]))

    @cached_property
    def _stages(self) -> list["_Stage"]:
        """The mean over each point's group, as a few means over cosets, one after the other."""
        sewing = self.sewing
        assert sewing is not None
        owners, operations = sewing.little.T
        products = sewing.unfolding.operations.products
        chain_of = cache(lambda group: coset_chain(products, np.array(group)))
        by_depth: dict[int, list[Array]] = defaultdict(list)
        for rows in np.split(np.arange(len(owners)), np.flatnonzero(np.diff(owners)) + 1):
            for depth, chosen in enumerate(chain_of(tuple(operations[rows]))):
                by_depth[depth].append(rows[chosen])
        stages = []
        for rows in map(np.concatenate, by_depth.values()):
            turns = None if self.little_turns is None else self.little_turns[rows]
            points, starts, counts = np.unique(owners[rows], return_index=True, return_counts=True)
            stages.append(
                _Stage(
                    owners[rows],
                    operations[rows],
                    sewing.little_matrices[rows],
                    turns,
                    points,
                    starts,
                    counts,
                )
            )
        return stages

    def symmetrized(self, gauge: Array) -> Array:
        """(I, n_b, n): the mean over the operations that keep each point, on the usable bands."""
        if self.sewing is None:
            return gauge
        mean = gauge * self.sewing.usable[:, :, None]
        for stage in self._stages:
            images = stage.matrices @ self._taken(mean, stage.owners, stage.operations)
            if stage.turns is not None:
                images = images @ stage.turns
            total = mean[stage.points] + np.add.reduceat(images, stage.starts)
            mean[stage.points] = total / (stage.counts + 1)[:, None, None]
        return mean

    def is_kept_by(self, gauge: Array) -> bool:
        """Of a gauge (N, n_b, n)."""
        return bool(
            abs(self.whole_gauge(self.symmetrized(gauge[self.points])) - gauge).max() < _KEPT
        )

    def allowed_part(self, slope: Array) -> Array:
        """As `symmetrized`, for the slope of a symmetric function at a symmetric gauge.

        States that are not exact images, as in a rounded cell, make the slope a little asymmetric.
        A preconditioner would magnify that part, until its steps lead uphill.
        """
        if self.sewing is None or self.has_stand_ins or not self.is_exact:
            return self.symmetrized(slope)
        return slope * self.sewing.usable[:, :, None]


def is_usable(sewing: Sewing, needed: Array, count: int) -> bool:
    """Whether the `needed` bands (N, n_b), and `count` in all, are usable at every point."""
    return bool(sewing.usable[needed[sewing.points]].all() and sewing.usable.sum(1).min() >= count)


def real_orbitals(states: MeshStates, needed: Array, count: int) -> GaugeSymmetry:
    """Time reversal, if the states are scalar and have it."""
    if states.components == 1:
        sewing = sew(states, Operations.identity(states.lattice.dim).with_time_reversal())
        if is_usable(sewing, needed, count):
            return GaugeSymmetry(states.kmesh, sewing)
    return GaugeSymmetry(states.kmesh)


def atomic_symmetry(states: MeshStates, basis: OrbitalBasis, needed: Array) -> GaugeSymmetry:
    """Every operation of the crystal that takes these orbitals into one another."""
    # Where the cell is rounded, the highest bands may fit only the operations that the run lists.
    for operations in dict.fromkeys(filter(None, [verified_operations(states), states.operations])):
        on_mesh = keeping_mesh(states.kmesh, operations)
        action = basis.action(states.lattice, states.components, on_mesh)
        closed = np.flatnonzero(action.is_closed)
        sewing = sew(states, on_mesh[closed])
        if is_usable(sewing, needed, action.matrices.shape[1]):
            exact = OrbitalAction(polar(action.matrices[closed]), action.cells[closed])
            return GaugeSymmetry(states.kmesh, sewing, exact)
    return GaugeSymmetry(states.kmesh)

"""SEED.chk, the checkpoint of Wannier90 3.1: Fortran records with the first index fastest."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.lattice import Lattice
from scdmk.core.units import ANGSTROM_PER_BOHR
from scdmk.io.files import write_parts
from scdmk.io.fortran import framed
from scdmk.io.numbers import HEADER
from scdmk.io.wannier90.neighbour_order import half_order, neighbour_order
from scdmk.overlaps.matrices import Overlaps
from scdmk.overlaps.spread import Spread


def write_chk(
    path: Path,
    lattice: Lattice,
    excluded: Array,
    unitary: Array,
    rotated: Overlaps,
    spread: Spread,
    gamma_only: bool,
    header: str = HEADER,
) -> None:
    """`rotated` are the orbitals' own overlaps, and `excluded` bands count from 0."""
    mesh, (_, bands, count) = rotated.kmesh, unitary.shape
    order = (half_order if gamma_only else neighbour_order)(lattice, mesh, rotated.neighbours)
    matrices = np.take_along_axis(
        rotated.both_ways(np.arange(mesh.size)), order[..., None, None], 1
    )

    def integers(*values: int) -> Array:
        return np.array(values, "<i4")

    def records() -> Iterator[bytes | Array]:
        yield header.ljust(33)[:33].encode()
        yield from (integers(bands), integers(len(excluded)), integers(*excluded + 1))
        yield lattice.vectors.T * ANGSTROM_PER_BOHR
        yield lattice.reciprocal.vectors.T / ANGSTROM_PER_BOHR
        yield from (integers(mesh.size), integers(*mesh.shape), mesh.points)
        yield from (integers(order.shape[1]), integers(count), b"postwann".ljust(20))
        yield integers(count < bands)
        if count < bands:  # every band is in the outer window
            yield np.array(spread.invariant * ANGSTROM_PER_BOHR**2)
            yield from (np.ones((mesh.size, bands), "<i4"), np.full(mesh.size, bands, "<i4"))
            yield unitary.swapaxes(1, 2)
            yield np.tile(np.eye(count, dtype=complex), (mesh.size, 1, 1))
        else:
            yield unitary.swapaxes(1, 2)
        yield matrices.swapaxes(2, 3)
        yield from (spread.centres * ANGSTROM_PER_BOHR, spread.spreads * ANGSTROM_PER_BOHR**2)

    payloads = (one if isinstance(one, bytes) else one.tobytes() for one in records())
    write_parts(path, (part for payload in payloads for part in framed(payload)))

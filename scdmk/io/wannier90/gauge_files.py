"""The gauge as Wannier90 reads it (SEED.amn) and writes it (SEED_u.mat, SEED_u_dis.mat)."""

from pathlib import Path

import numpy as np

from scdmk.core.arrays import Array
from scdmk.io.files import write_parts
from scdmk.io.numbers import HEADER, blocks, fixed_rows, rows


def write_amn(path: Path, unitary: Array) -> None:
    """Rows `m n k re im` of U (k, m, n), with m fastest."""
    kpoints, bands, orbitals = unitary.shape
    k, n, m = np.indices((kpoints, orbitals, bands)).reshape(3, -1) + 1
    head = f"{HEADER}\n{bands:12d}{kpoints:12d}{orbitals:12d}\n"
    write_parts(path, [head, rows(m, n, k, unitary.swapaxes(1, 2).ravel()).tobytes()])


def gauge_endings(bands: int, orbitals: int) -> tuple[str, ...]:
    return ("_u_dis.mat", "_u.mat") if orbitals < bands else ("_u.mat",)


def write_gauge(path: Path, ending: str, kpoints: Array, unitary: Array) -> None:
    """One of `gauge_endings`. For each k: a blank line, k, and U with its row index fastest."""
    count, bands, orbitals = unitary.shape
    if ending == "_u.mat" and orbitals < bands:  # the whole gauge is in _u_dis.mat
        unitary, bands = np.tile(np.eye(orbitals, dtype=complex), (count, 1, 1)), orbitals
    places = (fixed_rows if abs(kpoints).max() < 9 else rows)(*kpoints.T)
    heads = np.hstack([np.full((count, 1), ord("\n"), np.uint8), places])
    title = HEADER.replace(".", "-")  # TRIQS takes any line with two dots for data
    head = f"{title}\n{count:12d}{orbitals:12d}{bands:12d}\n"
    write_parts(path, [head, blocks(heads, fixed_rows(unitary.swapaxes(1, 2).ravel()))])

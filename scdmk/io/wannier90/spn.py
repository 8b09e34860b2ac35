"""SEED.spn, unformatted: for each k, the upper triangle of ⟨ψ_m|σ|ψ_n⟩ by columns."""

from pathlib import Path

import numpy as np

from scdmk.core.arrays import Array
from scdmk.io.files import write_parts
from scdmk.io.fortran import framed

_HEADER_LENGTH = 60


def write_spn(path: Path, spins: Array, header: str) -> None:
    """`spins` is (N, 3, n_b, n_b)."""
    count, _, bands, _ = spins.shape
    n, m = np.tril_indices(bands)
    records = [
        header.ljust(_HEADER_LENGTH)[:_HEADER_LENGTH].encode(),
        np.array([bands, count], "<i4").tobytes(),
        *(matrices[:, m, n].T.astype("<c16").tobytes() for matrices in spins),
    ]
    write_parts(path, (part for record in records for part in framed(record)))

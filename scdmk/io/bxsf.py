"""Bands on a mesh in XCrySDen's format for Fermi surfaces, which FermiSurfer reads too."""

from pathlib import Path

import numpy as np

from scdmk.core.arrays import Array
from scdmk.io.files import write_parts
from scdmk.io.numbers import HEADER, rows


def write_bxsf(path: Path, energies: Array, reciprocal_cell: Array, fermi_energy: float) -> None:
    """`energies` (band, *mesh) are in eV, on a mesh through Γ; the cell is in 1/Å, with the 2π.

    The format wants three axes, with both ends of each and the last one fastest.
    """
    dim = len(reciprocal_cell)
    cell = np.eye(3) * np.linalg.norm(reciprocal_cell, axis=1).min() / 4
    cell[:dim, :dim] = reciprocal_cell
    boxes = energies.reshape(*energies.shape, *[1] * (3 - dim))
    boxes = np.pad(boxes, [(0, 0), *[(0, 1)] * 3], "wrap")
    parts: list[str | bytes] = [
        f"BEGIN_INFO\n# {HEADER}\nFermi Energy: {fermi_energy:.8f}\nEND_INFO\n",
        f"BEGIN_BLOCK_BANDGRID_3D\nbands\nBEGIN_BANDGRID_3D_fermi\n{len(boxes)}\n",
        " ".join(map(str, boxes.shape[1:])) + "\n",
        rows(*np.vstack([np.zeros(3), cell]).T).tobytes(),
    ]
    for number, box in enumerate(boxes, 1):
        parts += [f"BAND: {number}\n", rows(box.ravel()).tobytes()]
    write_parts(path, [*parts, "END_BANDGRID_3D\nEND_BLOCK_BANDGRID_3D\n"])

"""One orbital on a box, as a Gaussian cube file or as XSF. VESTA opens both."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.elements import atomic_number
from scdmk.core.units import ANGSTROM_PER_BOHR
from scdmk.io.files import write_parts
from scdmk.io.numbers import HEADER, packed, rows


@dataclass(frozen=True, eq=False)
class Volume:
    """In Å. Its atoms are those inside the box."""

    name: str
    values: Array
    origin: Array
    steps: Array
    symbols: Array
    positions: Array

    @property
    def numbers(self) -> Array:
        return np.array([atomic_number(label) for label in self.symbols], int)


def write_cube(path: Path, volume: Volume) -> None:
    """Its lengths are in bohr, and z is fastest."""
    counts = np.array([len(volume.symbols), *volume.values.shape])
    vectors = np.vstack([volume.origin, volume.steps]) / ANGSTROM_PER_BOHR
    sites = rows(volume.numbers, 0.0 * volume.numbers, *volume.positions.T / ANGSTROM_PER_BOHR)
    head = f"{volume.name}, {HEADER}\nOUTER LOOP: X, MIDDLE LOOP: Y, INNER LOOP: Z\n"
    write_parts(
        path, [head, rows(counts, *vectors.T).tobytes(), sites.tobytes(), packed(volume.values)]
    )


def write_xsf(path: Path, volume: Volume) -> None:
    """Its grid spans from the first point to the last, with x fastest."""
    spans = (volume.steps.T * (np.array(volume.values.shape) - 1)).T
    sites = rows(volume.numbers, *volume.positions.T).tobytes()
    write_parts(
        path,
        [
            f"# {volume.name}, {HEADER}\nATOMS\n",
            sites,
            "BEGIN_BLOCK_DATAGRID_3D\norbital\nBEGIN_DATAGRID_3D_orbital\n",
            " ".join(map(str, volume.values.shape)) + "\n",
            rows(*np.vstack([volume.origin, spans]).T).tobytes(),
            packed(volume.values.T),
            "END_DATAGRID_3D\nEND_BLOCK_DATAGRID_3D\n",
        ],
    )

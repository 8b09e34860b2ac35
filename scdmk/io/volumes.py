"""One orbital on a box, as a Gaussian cube file or as XSF. VESTA opens both."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.elements import element
from scdmk.io.files import replacing, write_parts
from scdmk.io.numbers import HEADER, rows


@dataclass(frozen=True, eq=False)
class Volume:
    """In Å. Its atoms are those inside the box."""

    name: str
    values: Array
    origin: Array
    steps: Array
    symbols: Array
    positions: Array

    def atoms(self) -> Any:
        import ase

        cell = (self.steps.T * self.values.shape).T
        return ase.Atoms([element(label) for label in self.symbols], self.positions, cell=cell)


def write_cube(path: Path, volume: Volume) -> None:
    import ase.io.cube

    comment = f"{volume.name}, {HEADER}"
    with replacing(path) as temporary, temporary.open("w") as stream:
        ase.io.cube.write_cube(stream, volume.atoms(), volume.values, volume.origin, comment)


def write_xsf(path: Path, volume: Volume) -> None:
    """Its grid spans from the first point to the last, with x fastest."""
    spans = (volume.steps.T * (np.array(volume.values.shape) - 1)).T
    sites = rows(volume.atoms().numbers, *volume.positions.T).tobytes()
    write_parts(
        path,
        [
            f"# {volume.name}, {HEADER}\nATOMS\n",
            sites,
            "BEGIN_BLOCK_DATAGRID_3D\norbital\nBEGIN_DATAGRID_3D_orbital\n",
            " ".join(map(str, volume.values.shape)) + "\n",
            rows(*np.vstack([volume.origin, spans]).T).tobytes(),
            rows(volume.values.ravel("F")).tobytes(),
            "END_DATAGRID_3D\nEND_BLOCK_DATAGRID_3D\n",
        ],
    )

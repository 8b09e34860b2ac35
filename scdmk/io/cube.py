"""One orbital as a Gaussian cube file, which VESTA opens."""

from pathlib import Path

from scdmk.core.elements import element
from scdmk.core.labelled import Record
from scdmk.io.files import replacing
from scdmk.io.numbers import HEADER


def write_cube(path: Path, windows: Record, orbital: int) -> None:
    """From a record of `real_space.windows_record`, in Å. Its atoms are those inside the window."""
    import ase
    import ase.io.cube

    values, origin = windows["window"][orbital], windows["window_origin"][orbital]
    inside = windows["site_orbital"] == orbital + 1
    atoms = ase.Atoms(
        [element(label) for label in windows["site_symbol"][inside]],
        positions=windows["site_position"][inside],
        cell=(windows["window_step"].T * values.shape).T,
    )
    with replacing(path) as temporary, temporary.open("w") as stream:
        ase.io.cube.write_cube(stream, atoms, values, origin, f"orbital {orbital + 1}, {HEADER}")

"""SEED.eig: the band, the k-point and the energy in eV, with the band fastest."""

from pathlib import Path

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.units import EV_PER_HARTREE
from scdmk.errors import InputError
from scdmk.io.files import FileError, read_text, write_parts
from scdmk.io.numbers import parse_floats, parse_integers, rows


def read_eig(path: Path, kpoints: int, bands: int) -> Array:
    """(kpoints, bands); hartree."""
    cure = "use the .eig file of the same run as the states, or remove it"
    lines = read_text(path, 2**31).rstrip().split("\n")
    if len(lines) != kpoints * bands:
        raise FileError(
            path, f"it has {len(lines)} lines, for {bands} bands at {kpoints} k-points; {cure}"
        )
    energies = np.empty(len(lines))
    for index, line in enumerate(lines):
        k, band = divmod(index, bands)
        try:
            *labels, value = line.rsplit(None, 1) or [""]
            (energies[index],) = parse_floats(value)
            if parse_integers("".join(labels), 2) != [band + 1, k + 1]:
                raise InputError("the order is wrong")
            if abs(energies[index]) > 1e5 or (
                band and energies[index] < energies[index - 1] - 0.01
            ):
                raise InputError("the energy is out of order")
        except ValueError:
            wanted = f"band {band + 1}, k-point {k + 1} and an energy, in rising order"
            raise FileError(path, f"expected {wanted}; {cure}", index + 1) from None
    return energies.reshape(kpoints, bands) / EV_PER_HARTREE


def write_eig(path: Path, energies: Array) -> None:
    k, band = np.indices(energies.shape).reshape(2, -1) + 1
    write_parts(path, [rows(band, k, energies.ravel() * EV_PER_HARTREE).tobytes()])

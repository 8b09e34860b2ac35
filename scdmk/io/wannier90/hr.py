"""H(R) in SEED_hr.dat, and its minimal-distance replicas in SEED_wsvec.dat."""

from pathlib import Path

import numpy as np

from scdmk.analysis.interpolation import TightBinding
from scdmk.core.arrays import Array, chunks
from scdmk.core.units import EV_PER_HARTREE
from scdmk.errors import InputError
from scdmk.io.files import blaming, read_text, write_parts
from scdmk.io.numbers import HEADER, parse_floats, rows


def write_hr(path: Path, model: TightBinding) -> None:
    """In eV, with m fastest, and not divided by the degeneracies."""
    cells, degeneracies = model.wigner_seitz
    count = len(model.centres)
    cell, n, m = np.indices((len(cells), count, count)).reshape(3, -1)
    values = model.hoppings(cells).swapaxes(1, 2).ravel() * EV_PER_HARTREE
    listed = [
        "".join(f"{value:5d}" for value in degeneracies[part]) + "\n"
        for part in chunks(len(cells), 15)
    ]
    head = f"{HEADER}\n{count:12d}\n{len(cells):12d}\n"
    write_parts(path, [head, *listed, rows(*cells[cell].T, m + 1, n + 1, values).tobytes()])


def read_hr(path: Path) -> tuple[Array, Array, Array]:
    """The cells (R, 3), their degeneracies (R,) and H (R, m, n); hartree."""
    with blaming(path, "write it again"):
        numbers = parse_floats(read_text(path, 2**33).partition("\n")[2])
        count, cells = (int(value) for value in np.resize(numbers, 2))
        if min(count, cells) < 1 or len(numbers) != 2 + cells * (1 + 7 * count**2):
            raise InputError("it is truncated")
    table = numbers[2 + cells :].reshape(cells, count, count, 7)
    values = (table[..., 5] + 1j * table[..., 6]).swapaxes(1, 2) / EV_PER_HARTREE
    return table[:, 0, 0, :3].astype(int), numbers[2 : 2 + cells], values


def write_wsvec(path: Path, model: TightBinding) -> None:
    """For each (R, m, n), with n fastest: the number of translations T, and each of them.

    The format takes H(R + T) to equal H(R), which is false on a mesh without Γ. There it lists
    T = 0 alone, so that readers interpolate correctly, if a little less well.
    """
    cells, count = model.wigner_seitz[0], len(model.centres)
    cell, m, n = np.indices((len(cells), count, count)).reshape(3, -1)
    shifted = model.kmesh.shift.any()
    owners, moves = (np.arange(len(m)), 0 * cells[cell]) if shifted else model.replicas(cells)
    heads = np.hstack([rows(*cells[cell].T, m + 1, n + 1), rows(np.bincount(owners))])
    lines = np.hstack([heads[owners], rows(*moves.T)])
    kept = np.ones(lines.shape, bool)
    kept[1:, : heads.shape[1]] = (np.diff(owners) > 0)[:, None]
    head = f"## {HEADER} with use_ws_distance=.{'false' if shifted else 'true'}.\n"
    write_parts(path, [head, lines[kept].tobytes()])

"""Shared by the tests. The readers here are independent of the package's own."""

import contextlib
import csv
import io
import json
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np

import scdmk
from scdmk.cli import main

ROOT = Path(__file__).parents[1]
FIXTURES = Path(__file__).parent / "fixtures"
BOHR, HARTREE = 0.529177210903, 27.211386245988
HEXAGONAL = [[6, 0], [-3, 27**0.5]]


def wells(dim, sigma=1.0, position=0.0, cell=None):
    return scdmk.Model([6] * dim if cell is None else cell, [scdmk.Well(position, 4, sigma)])


def on_supercell(states):
    """Ψ (points, N n_b) on the grid of `scdmk.orbitals`, by Bloch's theorem; and its points."""
    mesh, grid = np.array(states.kmesh.shape), np.array(states.grid)
    steps = np.indices(mesh * grid).reshape(len(grid), -1).T - mesh // 2 * grid
    home = np.ravel_multi_index(tuple((steps % grid).T), grid)
    twist = np.exp(2j * np.pi * states.kmesh.points @ (steps // grid).T)
    psi = states.on_cell(np.arange(mesh.prod()))[:, :, home] * twist[:, None] / mesh.prod() ** 0.5
    return psi.reshape(-1, len(steps)).T, steps


def command(*words):
    """The JSON of a command, in this process. A refusal comes as SystemExit with its message."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        try:
            main([*map(str, words), "--json"])
        except SystemExit as end:
            if end.code:
                raise
    return json.loads(printed.getvalue())


def localize(*words):
    return command("localize", *words)


def exchange_by_brute_force(states):
    """For one spin: every pair of Bloch states, in double precision and with no symmetry.

    The interaction ends at the sphere, or the circle, that is as large as the supercell.
    """
    from scipy.special import itj0y0

    grid, ks, cell = states.grid, states.kmesh.points, states.lattice.vectors
    volume, dim = len(ks) * abs(np.linalg.det(cell)), len(grid)
    radius = (volume / np.pi) ** 0.5 if dim == 2 else (0.75 * volume / np.pi) ** (1 / 3)
    indices = np.indices(grid).reshape(dim, -1).T
    psi = states.on_cell(np.arange(len(ks))).reshape(len(ks), states.n_bands, -1, len(indices))
    u = psi * np.exp(-2j * np.pi * ks @ (indices / grid).T)[:, None, None]
    total = 0
    for first, second in np.ndindex(len(ks), len(ks)):
        products = np.einsum("msr,nsr->mnr", u[first].conj(), u[second]).reshape(-1, *grid)
        squares = (abs(np.fft.fftn(products, axes=range(1, dim + 1))) ** 2).sum(0).ravel()
        waves = (indices + ks[second] - ks[first]) / grid
        g = np.linalg.norm((waves - np.rint(waves)) * grid @ np.linalg.inv(cell).T, axis=1)
        g = np.maximum(2 * np.pi * g, 1e-5)
        kernel = (
            2 * np.pi * itj0y0(g * radius)[0] / g
            if dim == 2
            else 4 * np.pi * (1 - np.cos(g * radius)) / g**2
        )
        total += kernel @ squares
    return -total / (2 * volume * len(ks))


def run(*words, cwd, status=0, module="scdmk", **options):
    """A command in its own process. Returns all that it printed."""
    command = [sys.executable, "-m", module, *map(str, words)]
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, **options)
    output = done.stdout + done.stderr
    assert done.returncode == status and "Traceback" not in output, output
    return output


def rows(path):
    with Path(path).open(encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def record(payload, order="<"):
    """One Fortran record."""
    return struct.pack(order + "i", len(payload)) + payload + struct.pack(order + "i", len(payload))


def write_unk_set(folder, states, kind="binary", order=None, digits=12):
    """x.win, x.eig and UNK files of 3D states."""
    folder.mkdir(exist_ok=True)
    order = np.arange(states.kmesh.size) if order is None else order
    x = np.indices(states.grid).reshape(3, -1).T / states.grid
    for number, k in enumerate(order, 1):
        u = states.on_cell(np.array([k]))[0].reshape(-1, len(x)) * len(x) ** 0.5
        u = (u * np.exp(-2j * np.pi * x @ states.kmesh.points[k])).reshape(-1, *states.grid)
        head, lines = (*states.grid, number, states.n_bands), [box.ravel("F") for box in u]
        path = folder / f"UNK{number:05d}.{'NC' if states.components == 2 else 1}"
        if kind == "text":
            body = "".join(f"{z.real:.9E} {z.imag:.9E}\n" for z in np.ravel(lines))
            path.write_text(" ".join(map(str, head)) + "\n" + body.replace("E", "D"))
        else:
            end = ">" if kind == "big-endian" else "<"
            parts = [
                struct.pack(end + "5i", *head),
                *(z.astype(end + "c16").tobytes() for z in lines),
            ]
            path.write_bytes(b"".join(record(part, end) for part in parts))
    cell = "\n".join(" ".join(map(str, row)) for row in states.lattice.vectors)
    ks = "\n".join(" ".join(f"{v:.{digits}f}" for v in k) for k in states.kmesh.points[order])
    (folder / "x.win").write_text(
        f"begin unit_cell_cart\nbohr\n{cell}\nend unit_cell_cart\n"
        f"begin kpoints\n{ks}\nend kpoints\n"
    )
    energies = np.ndenumerate(states.energies[order] * HARTREE)
    (folder / "x.eig").write_text("".join(f"{b + 1} {k + 1} {e:.12f}\n" for (k, b), e in energies))
    return folder / "x.win"


def read_hr(path):
    """R, degeneracies, H[R, m, n]."""
    words = Path(path).read_text().split("\n", 1)[1].split()
    size, count = int(words[0]), int(words[1])
    table = np.array(words[2 + count :], float).reshape(count, size * size, 7)
    matrices = np.zeros((count, size, size), complex)
    m, n = table[0, :, 3:5].astype(int).T - 1
    matrices[:, m, n] = table[..., 5] + 1j * table[..., 6]
    return table[:, 0, :3], np.array(words[2 : 2 + count], float), matrices


def read_wsvec(path):
    """{(R, m, n): set of T}."""
    lines, found = iter(Path(path).read_text().splitlines()[1:]), {}
    for line in lines:
        moves = [tuple(map(int, next(lines).split())) for _ in range(int(next(lines)))]
        found[tuple(map(int, line.split()))] = set(moves)
    return found


def bands_from_files(seed, kpoints):
    """Interpolation as a reader of _hr.dat and _wsvec.dat does it."""
    cells, degeneracies, matrices = read_hr(f"{seed}_hr.dat")
    index = {tuple(cell): row for row, cell in enumerate(cells.astype(int))}
    total = np.zeros((len(kpoints), *matrices.shape[1:]), complex)
    for (*cell, m, n), moves in read_wsvec(f"{seed}_wsvec.dat").items():
        row = index[tuple(cell)]
        waves = np.exp(2j * np.pi * kpoints @ (np.array(list(moves)) + cell).T).mean(1)
        total[:, m - 1, n - 1] += waves * matrices[row, m - 1, n - 1] / degeneracies[row]
    return np.linalg.eigvalsh(total)


def read_mmn(path):
    """{(k, k′, G₀): numbers}."""
    lines = Path(path).read_text().splitlines()
    period = int(lines[1].split()[0]) ** 2 + 1
    return {
        tuple(map(int, lines[at].split())): np.loadtxt(lines[at + 1 : at + period])
        for at in range(2, len(lines), period)
    }


def lattice_model(hamiltonian, size, bands, spinors=False):
    """States of a honeycomb tight-binding model, whose two sites are points of a 3×3 grid."""
    ks = np.indices((size, size)).reshape(2, -1).T / size
    energies, vectors = np.linalg.eigh([hamiltonian(k) for k in ks])
    psi = np.zeros((len(ks), bands, 1 + spinors, 3, 3), complex)
    on_sites = vectors[:, :, :bands].swapaxes(1, 2).reshape(len(ks), bands, 2, -1)
    psi[..., 1, 2], psi[..., 2, 1] = on_sites[:, :, 0], on_sites[:, :, 1]
    return scdmk.states_from_arrays(
        HEXAGONAL, ks, psi if spinors else psi[:, :, 0], energies=energies
    )


def asymmetry(seed):
    """The largest difference of any energy between equivalent k-points, by spglib; eV."""
    import spglib
    import xarray as xr

    data = xr.load_dataset(f"{seed}.nc")
    kinds = np.unique(data.atom_symbol.values, return_inverse=True)[1]
    turns = spglib.get_symmetry((data.cell.values, data.atom_position.values, kinds))["rotations"]
    ks = np.random.default_rng(5).random((3, 3)) * (data.kmesh.values > 1)
    energies = bands_from_files(seed, (ks @ turns).reshape(-1, 3))
    return np.ptp(energies.reshape(len(turns), 3, -1), axis=0).max()


def tight_binding(cell, hamiltonian, kmesh, sites=None, **more):
    """The result of `localize` for H(k), on orbitals that are points of a grid of 6 to an axis."""
    dim = len(cell)
    ks = np.indices(np.broadcast_to(kmesh, dim)).reshape(dim, -1).T / kmesh
    energies, vectors = np.linalg.eigh([np.atleast_2d(hamiltonian(2 * np.pi * k)) for k in ks])
    psi = np.zeros((*energies.shape, *[6] * dim), complex)
    for orbital, site in enumerate(sites or [(0,) * dim]):
        psi[(..., *site)] = vectors[:, orbital]
    return scdmk.localize(
        scdmk.states_from_arrays(cell, ks, psi, energies=energies, **more), "gamma"
    )


def read_spn(path):
    """(k, 3, m, n), by the loops of postw90."""
    from scipy.io import FortranFile

    with FortranFile(path) as file:
        file.read_record("S60")
        bands, count = file.read_ints()
        spins = np.zeros((count, 3, bands, bands), complex)
        for matrices in spins:
            values = iter(file.read_record(complex).reshape(-1, 3))
            for m in range(bands):
                for n in range(m + 1):
                    matrices[:, n, m] = next(values)
                    matrices[:, m, n] = matrices[:, n, m].conj()
    return spins

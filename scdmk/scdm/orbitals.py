"""Orbitals in real space: φ_n(r) = (1/N) Σ_k Σ_b ψ_bk(r) U_k[b, n] (the paper's Eq. 20)."""

import math
from collections.abc import Iterator

import numpy as np

from scdmk.core.arrays import Array, Shape, box_indices, chunks, phase
from scdmk.core.parallel import map_threads, thread_count
from scdmk.scdm.pivoting import pivots
from scdmk.states.bloch import BlochStates

_REAL = 1e-6


def supercell_axes(states: BlochStates) -> list[Array]:
    """The fractional coordinates of `synthesize`'s grid. The home cell is in the middle."""
    return [
        np.arange(cells * size) / size - cells // 2
        for cells, size in zip(states.kmesh.shape, states.grid, strict=True)
    ]


def synthesize(states: BlochStates, gauge: Array) -> Array:
    """The orbitals of a gauge (N, n_b, n) on the supercell: (n, components, N_1 M_1, ...).

    One FFT over k, in the result's own memory. Orbitals that time reversal makes real come back
    real, at half the cost: two neighbouring grid points then share one complex number.
    """
    import scipy.fft

    mesh, count = states.kmesh, gauge.shape[2]
    centred = gauge * phase(-mesh.points @ (np.array(mesh.shape) // 2))[:, None, None]
    rotations = np.ascontiguousarray(centred.swapaxes(1, 2)) / mesh.size
    partners = _time_reversed_partners(states, gauge)
    width = states.n_columns if partners is None else states.n_columns // 2
    spectra = np.empty((count, mesh.size, width), complex)

    def rotate(ks: Array) -> None:
        values = states.on_cell(ks)
        if partners is None:
            spectra[:, mesh.slots[ks]] = (rotations[ks] @ values).swapaxes(0, 1)
            return
        even = (rotations[ks] @ values[..., ::2].copy()).swapaxes(0, 1)
        odd = (1j * rotations[ks] @ values[..., 1::2].copy()).swapaxes(0, 1)
        mirrored = even - odd
        spectra[:, mesh.slots[partners[ks]]] = np.conjugate(mirrored, out=mirrored)
        odd += even
        spectra[:, mesh.slots[ks]] = odd

    every = np.arange(mesh.size)
    map_threads(rotate, states.blocks(every if partners is None else every[every <= partners]))
    boxes = scipy.fft.ifftn(
        spectra.reshape(count, *mesh.shape, width),
        axes=range(1, len(mesh.shape) + 1),
        norm="forward",
        overwrite_x=True,
        workers=thread_count(),
    )
    if mesh.shift.any():
        boxes *= phase(box_indices(mesh.shape) @ (mesh.shift / mesh.shape)).reshape(*mesh.shape, 1)
    values = boxes if partners is None else boxes.view(float)
    return _interleaved(values, mesh.shape, states.grid)


def one_by_one(states: BlochStates, gauge: Array) -> Iterator[Array]:
    """The orbitals of `synthesize`, each made when it is asked for."""
    return (synthesize(states, gauge[:, :, [index]])[0] for index in range(gauge.shape[2]))


def _time_reversed_partners(states: BlochStates, gauge: Array) -> Array | None:
    """(N,) the index of −k, if the orbitals are real and their points can be paired."""
    partners = states.kmesh.find(-states.kmesh.points)
    if partners is None or not states.time_reversal or states.n_columns % 2:
        return None
    probes = pivots(states.on_cell(np.arange(1)), (1,), states.n_bands)[1]
    values = gauge.swapaxes(1, 2) @ states.at(*states.locate(probes))
    mismatch = abs(values[partners] - values.conj()).max()
    return partners if mismatch <= _REAL * abs(values).max() else None


def _interleaved(values: Array, cells: Shape, grid: Shape) -> Array:
    """(n, *cells, spin × grid) → (n, spin, N_1 M_1, ...); in place, for scalar states."""
    dim, count = len(grid), len(values)
    shape = np.multiply(cells, grid)
    if values.shape[-1] > math.prod(grid):
        spinors = np.moveaxis(values.reshape(count, *cells, 2, -1), -2, 1)
        return _interleaved(spinors.reshape(-1, *cells, math.prod(grid)), cells, grid).reshape(
            count, 2, *shape
        )
    # One row of the grid moves as one item, which is much faster than number by number.
    rows = np.ascontiguousarray(values).reshape(-1, grid[-1])
    items = rows.view(np.dtype((np.void, rows[0].nbytes)))
    slabs = items.reshape(count * cells[0], *cells[1:], *grid[:-1], 1)
    order = [0, dim, *(axis for rest in range(1, dim) for axis in (rest, dim + rest))]

    def interleave(part: slice) -> None:
        slabs[part] = slabs[part].transpose(order).copy().reshape(slabs[part].shape)

    map_threads(interleave, chunks(len(slabs), 2**20 // slabs[0].nbytes))
    return rows.reshape(count, 1, *shape)

"""The bare Coulomb integrals between the orbitals of one cell.

    U_mn = (|w_m|² | |w_n|²),    J_mn = (conj w_m w_n | conj w_m w_n)

Each orbital stands alone in space here: it has no periodic images, and nothing screens it.
"""

from collections.abc import Sequence

import numpy as np

from scdmk.applications.real_space.boxes import Box, fitted_boxes, product_grid
from scdmk.applications.real_space.coulomb import Coulomb
from scdmk.applications.real_space.products import PeriodicGrid, product_of
from scdmk.core.arrays import Array
from scdmk.core.fourier import fast_length
from scdmk.core.labelled import Record
from scdmk.core.lattice import Lattice
from scdmk.core.parallel import map_threads
from scdmk.core.progress import begin
from scdmk.states.bloch import BlochStates

_LOST_NORM = 1e-4
_REACH = 1.2  # of the interaction, in units of the half width of the widest box


def bare_interactions(states: BlochStates, gauge: Array, centres: Array, spreads: Array) -> Record:
    """Of a gauge (N, n_b, n), whose centres (n, d) and spreads are known; bohr."""
    grid = product_grid(states)
    boxes, _ = fitted_boxes(states, gauge, centres, spreads, grid, _LOST_NORM)
    steps = states.lattice.scaled(1 / np.array(grid))
    reach = _REACH * max((box.shape * steps.heights).max() for box in boxes) / 2
    apart = np.linalg.norm(centres[:, None] - centres, axis=2).max()
    direct = _direct(boxes, _coulomb(steps, reach + apart))
    exchange = _exchange(boxes, _coulomb(steps, reach))
    np.fill_diagonal(exchange, direct.diagonal())
    dims, between = "orbital orbital_2", "bare Coulomb integral between two orbitals' densities"
    record = Record().add("bare_u", dims, direct, "hartree", between)
    return record.add("bare_j", dims, exchange, "hartree", "bare exchange integral")


def _coulomb(steps: Lattice, reach: float) -> Coulomb:
    sizes = np.ceil(2 * reach / steps.heights).astype(int)
    return Coulomb(steps, tuple(fast_length(int(size)) for size in sizes))


def _direct(boxes: Sequence[Box], coulomb: Coulomb) -> Array:
    shape = np.array(coulomb.shape)
    grid = PeriodicGrid(shape, 0 * shape)

    def row(source: Box) -> list[float]:
        potential = Box(coulomb.potential(source.density)[None], source.start)
        products = (grid.window(potential, box.start, box.shape)[0] * box.density for box in boxes)
        return [product.sum(dtype=float) for product in products]

    matrix = np.array(map_threads(row, boxes, begin("Coulomb integrals")))
    return (matrix + matrix.T) / 2


def _exchange(boxes: Sequence[Box], coulomb: Coulomb) -> Array:
    """Without its diagonal."""

    def integral(pair: Array) -> float:
        both = [boxes[orbital] for orbital in pair]
        low = np.maximum(*(box.start for box in both))
        high = np.minimum(*(box.start + box.shape for box in both))
        if (low >= high).any():
            return 0.0
        parts = (box.values[:, *map(slice, low - box.start, high - box.start)] for box in both)
        return coulomb.energy(product_of(*parts))

    matrix = np.zeros((len(boxes), len(boxes)))
    upper = np.triu_indices(len(boxes), 1)
    matrix[upper] = map_threads(integral, list(np.transpose(upper)), begin("exchange integrals"))
    return matrix + matrix.T

"""The paper's algorithms, step by step. Tests and benchmarks hold the fast routes against them."""

import math

import numpy as np
import scipy.fft
import scipy.linalg

from scdmk.core.arrays import Array, Shape, adjoint, box_indices, flat_index, phase
from scdmk.core.linalg import eigh
from scdmk.core.parallel import thread_count
from scdmk.states.bloch import BlochStates


def qr_orbitals(psi: Array) -> tuple[Array, Array]:
    """Algorithm 1, for orthonormal columns Ψ (points, n): Φ = ΨQ, and the pivots."""
    q, _, order = scipy.linalg.qr(adjoint(psi), mode="economic", pivoting=True)
    return psi @ q, order[: psi.shape[1]]


def lowdin_orbitals(psi: Array, columns: Array | None = None) -> Array:
    """Algorithm 2: Φ = P[:, C] P[C, C]^(-1/2), with C the pivots unless given."""
    chosen = qr_pivots(adjoint(psi)) if columns is None else columns
    selected = psi @ adjoint(psi[chosen])
    return selected @ _inverse_root(selected[chosen])


def qr_pivots(matrix: Array) -> Array:
    """LAPACK's pivots, one for each row."""
    _, order = scipy.linalg.qr(matrix, mode="r", pivoting=True, check_finite=False)
    return order[: len(matrix)]


def supercell_matrix(values: Array, kpoints: Array, shape: Shape) -> Array:
    """Ψ* on a supercell, from the states (K, n_b, C) on one cell: (K n_b, cells × C)."""
    waves = phase(kpoints @ box_indices(shape).T) / math.sqrt(len(values))
    return (values.conj()[:, :, None, :] * waves.conj()[:, None, :, None]).reshape(
        values.shape[0] * values.shape[1], -1
    )


def home_cell_pivots(states: BlochStates, ks: Array, shape: Shape) -> Array:
    """Algorithm 3 as printed: the pivots in the home cell. They need not number n_b."""
    order = qr_pivots(supercell_matrix(states.on_cell(ks), states.kmesh.points[ks], shape))
    return order[order < states.n_columns]


def three_fft_orbitals(states: BlochStates, columns: Array) -> Array:
    """Algorithm 4, for flat columns of the home cell: (*cells, n, C), cell 0 first.

    It builds the SCDM, transforms them, applies the blocks of P[Cᵍ, Cᵍ]^(-1/2) and transforms
    back. The shift of the mesh is left to the end, as a phase.
    """
    mesh, grid = states.kmesh, states.grid
    settings = {"axes": range(len(grid)), "overwrite_x": True, "workers": thread_count()}
    within = phase(box_indices(grid) / grid @ (mesh.shift / mesh.shape))
    within = np.tile(within, states.components)
    density = np.empty((mesh.size, len(columns), states.n_columns), complex)
    for ks in states.blocks(np.arange(mesh.size)):
        unshifted = states.on_cell(ks) / within
        density[flat_index(mesh.steps[ks], mesh.shape)] = (
            adjoint(unshifted[:, :, columns]) @ unshifted
        )
    scdm = scipy.fft.ifftn(density.reshape(*mesh.shape, *density.shape[1:]), **settings)
    blocks = scipy.fft.fftn(scdm[..., columns], **settings)
    orbitals = _inverse_root(blocks) @ scipy.fft.fftn(scdm, **settings)
    orbitals = scipy.fft.ifftn(orbitals, **settings)
    if mesh.shift.any():
        cells = phase(box_indices(mesh.shape) @ (mesh.shift / mesh.shape))
        orbitals *= cells.reshape(*mesh.shape, 1, 1) * within / within[columns, None]
    return orbitals


def _inverse_root(matrices: Array) -> Array:
    values, vectors = eigh(matrices)
    return vectors / np.sqrt(values)[..., None, :] @ adjoint(vectors)

import itertools

import numpy as np
import pytest
from helpers import HEXAGONAL, wells
from hypothesis import given
from hypothesis import strategies as st

import scdmk
from scdmk.core.parallel import pinned_threads
from scdmk.errors import ConvergenceError, InputError
from scdmk.model import eigensolver, solver
from scdmk.model.hamiltonian import Hamiltonian
from scdmk.model.potential import potential


def dense_hamiltonian(model, grid, k):
    """On ψ at the grid points, by brute force."""
    cell, dim = model.lattice.vectors, len(grid)
    modes = np.indices(grid).reshape(dim, -1).T
    x, images = modes / grid, np.array(list(itertools.product(range(-3, 4), repeat=dim)))
    potential = sum(
        -well.depth
        * np.exp(-(((x - well.position + image) @ cell) ** 2).sum(1) / (2 * well.sigma**2))
        for well in model.wells
        for image in images
    )
    aliases = (modes + k)[:, None] + images * grid
    kinetic = ((aliases @ np.linalg.inv(cell).T * 2 * np.pi) ** 2).sum(2).min(1) / 2
    waves = np.exp(2j * np.pi * x @ (modes + k).T) / len(x) ** 0.5
    return waves * kinetic @ waves.conj().T + np.diag(potential)


PAIR = scdmk.Model(
    HEXAGONAL, [scdmk.Well([1 / 3, 2 / 3], 4, 0.8), scdmk.Well([2 / 3, 1 / 3], 4, 0.8)]
)
OBLIQUE = [[5, 0.3, 0], [1, 6, 0.2], [0.4, -1, 5]]


@pytest.mark.parametrize(
    ("model", "grid", "kmesh", "shift"),
    [
        (wells(1), (121,), 5, 0.3),
        (wells(2), (12, 12), 4, 0),
        (wells(2, position=0.5), (13, 13), 3, 0.5),
        (wells(2, position=[0.25, 0]), (12, 11), (4, 3), (0.5, 0.2)),
        (PAIR, (12, 12), 3, 0),
        (wells(3), (6, 6, 6), 3, 0),
        (wells(3, position=[0.1, 0.2, 0.3], cell=OBLIQUE), (5, 6, 5), 2, 0.5),
    ],
)
def test_every_k_matches_dense_diagonalisation(model, grid, kmesh, shift):
    states = scdmk.solve(model, grid, kmesh, 4, shift=shift)
    values = states.on_cell(np.arange(states.kmesh.size))
    for k, psi, energies in zip(states.kmesh.points, values, states.spectrum, strict=True):
        matrix = dense_hamiltonian(model, grid, k)
        np.testing.assert_allclose(energies[:5], np.linalg.eigvalsh(matrix)[:5], atol=1e-6)
        assert np.linalg.norm(matrix @ psi.T - psi.T * energies[:4], axis=0).max() < 1.001e-8
        np.testing.assert_allclose(psi.conj() @ psi.T, np.eye(4), atol=1e-9)


@given(st.floats(-1, 1), st.floats(4, 8), st.integers(11, 14))
def test_free_electrons(shift, side, grid):
    states = scdmk.solve(scdmk.Model([side, 6], []), grid, 2, 3, shift=shift)
    waves = states.kmesh.points[:, None] + list(itertools.product(range(-3, 4), repeat=2))
    exact = np.sort(((2 * np.pi * waves / [side, 6]) ** 2).sum(2) / 2)[:, :3]
    np.testing.assert_allclose(states.energies, exact, atol=1e-10)


@given(st.floats(-3, 60), st.floats(0.4, 2), st.integers(1, 9), st.integers(11, 16))
def test_wells_from_shallow_to_deep(depth, sigma, bands, grid):
    model = scdmk.Model([6, 6], [scdmk.Well(0, depth, sigma)])
    states = scdmk.solve(model, grid, 6, bands)
    for k in (0, 7, 21):
        matrix, psi = (
            dense_hamiltonian(model, (grid, grid), states.kmesh.points[k]),
            states.on_cell(np.array([k]))[0],
        )
        exact = np.linalg.eigvalsh(matrix)[: states.spectrum.shape[1]]
        np.testing.assert_allclose(states.spectrum[k], exact, atol=1e-5)
        assert np.linalg.norm(matrix @ psi.T - psi.T * exact[:bands], axis=0).max() < 1.001e-8
        np.testing.assert_allclose(psi.conj() @ psi.T, np.eye(bands), atol=1e-10)


def test_symmetry_leaves_35_of_512_points():
    assert len(scdmk.solve(wells(3), 4, 8, 1).values) == 35


def test_values_at_points_follow_blochs_theorem():
    states = scdmk.solve(PAIR, 9, 3, 2, shift=0.5)
    cells, columns = np.array([[2, -1], [0, 0], [-3, 5]]), np.array([5, 40, 77])
    points, spins = states.locate(columns)
    twist = np.exp(2j * np.pi * states.kmesh.points @ cells.T)[:, None]
    expected = states.on_cell(np.arange(9))[:, :, columns] * twist
    np.testing.assert_allclose(states.at(points + cells, spins), expected, atol=1e-13)


@pytest.mark.parametrize("seed", range(6))
def test_a_draft_grid_and_newtons_method_give_the_dense_energies(seed, monkeypatch):
    random, drafts = np.random.default_rng(seed), []
    cell = np.diag(random.uniform(5, 7, 2)) + np.diag([random.uniform(-3, 3)], -1)
    sites = [scdmk.Well(random.random(2), *random.uniform([1, 0.8], [5, 1.2])) for _ in range(2)]
    model, draft_for = scdmk.Model(cell, sites), solver.draft_for
    monkeypatch.setattr(solver, "draft_for", lambda *a: drafts.append(draft_for(*a)) or drafts[-1])
    states = scdmk.solve(model, 30, 4, 1 + seed, shift=seed % 2 / 2)
    assert drafts[0].hamiltonian.potential.size < 0.6 * 900
    hamiltonian = Hamiltonian(model.lattice, potential(model, (30, 30)))
    kinetic = hamiltonian.kinetic(states.kmesh.points[11])[None]
    exact = np.linalg.eigvalsh(hamiltonian.block(kinetic, np.arange(900)[None]))[0]
    np.testing.assert_allclose(states.energies[11], exact[: 1 + seed], atol=1e-11)


def test_a_well_so_deep_that_the_iteration_stalls():
    model = scdmk.Model([6, 6], [scdmk.Well([0.13, 0.4], 1400, 0.7)])
    states = solver.solve_model(model, 15, 2, 8, residual=1e-10)
    for k, energies in zip(states.kmesh.points, states.energies, strict=True):
        exact = np.linalg.eigvalsh(dense_hamiltonian(model, (15, 15), k))
        np.testing.assert_allclose(energies, exact[:8], atol=1e-9)


def test_failure_to_converge_is_an_error(monkeypatch):
    monkeypatch.setattr(eigensolver, "MAX_ITERATIONS", 3)
    with pytest.raises(ConvergenceError, match=r"band \d at k"):
        scdmk.solve(wells(2), 16, 1, 3, residual=1e-17)


def test_threads_change_nothing_beyond_rounding():
    results = []
    for threads in (1, 2):
        with pinned_threads(threads):
            states = scdmk.solve(wells(2, position=[0.1, 0.3]), 24, 8, 3)
            results.append(scdmk.orbitals(states, scdmk.localize(states)).phi)
    np.testing.assert_allclose(*results, atol=1e-13)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: scdmk.solve(wells(1), 4, 2, 5), "exceed"),
        (lambda: scdmk.solve(wells(2), [4, 4, 4], 2, 1), "one per axis"),
        (lambda: scdmk.solve(wells(1), 8, 0, 1), "at least 1"),
        (lambda: wells(2, cell=[[1, 1], [2, 2]]), "no volume"),
        (lambda: wells(2, sigma=-1), "sigma"),
    ],
)
def test_bad_arguments(call, words):
    with pytest.raises(InputError, match=words):
        call()

import itertools

import numpy as np
import pytest
from helpers import HEXAGONAL, wells
from hypothesis import given
from hypothesis import strategies as st

import scdmk
from scdmk.applications.real_space.locality import extent, nonzero_fractions
from scdmk.core.kmesh import KMesh
from scdmk.core.lattice import Lattice
from scdmk.interpolation.band_path import band_path
from scdmk.overlaps.neighbours import find_neighbours

MESHES = st.lists(st.integers(1, 9), min_size=1, max_size=3).map(tuple)


def random_lattice(seed, dim):
    random = np.random.default_rng(seed)
    return Lattice(
        (np.eye(dim) + random.uniform(-0.45, 0.45, (dim, dim))) * random.uniform(4, 20, (dim, 1))
    )


def assert_complete(lattice, shape):
    found = find_neighbours(lattice, KMesh.regular(shape))
    moments = 2 * found.vectors.T * found.weights @ found.vectors
    np.testing.assert_allclose(moments, np.eye(len(shape)), atol=1e-6)
    assert len(found.steps) <= 6


@given(st.integers(0, 9999), MESHES)
def test_any_lattice_has_neighbours(seed, shape):
    assert_complete(random_lattice(seed, len(shape)), shape)


@pytest.mark.parametrize(
    ("cell", "shape"),
    [
        ([[10, 0, 0], [0.1, 10, 0], [0, 0.1, 10]], (4, 4, 4)),
        ([[4.6, 0, 0], [-2.3, 2.3 * 3**0.5, 0], [0, 0, 4 * 4.6]], (48, 48, 1)),
        ([[40, 0, 0], [0, 4.6, 0], [0, -2.3, 2.3 * 3**0.5]], (1, 6, 6)),
        ([[5, 0, 0], [0, 30, 0], [0, 0, 30]], (200, 1, 1)),
    ],
)
def test_cells_on_which_shell_searches_fail(cell, shape):
    assert_complete(Lattice.from_cell(cell), shape)


@given(st.integers(0, 9999), st.integers(1, 3))
def test_nearest_images_against_brute_force(seed, dim):
    lattice, points = (
        random_lattice(seed, dim),
        np.random.default_rng(seed).uniform(-2, 2, (9, dim)),
    )
    images = points[:, None] + list(itertools.product(range(-8, 9), repeat=dim))
    shortest = np.linalg.norm(images @ lattice.vectors, axis=2).min(1)
    np.testing.assert_allclose(
        np.linalg.norm(lattice.nearest_image(points) @ lattice.vectors, axis=1), shortest
    )


@given(MESHES, st.sampled_from([0, 0.5, 0.25, 1 / 3]), st.integers(0, 999))
def test_meshes_in_any_order_and_zone_with_five_digits(shape, shift, seed):
    random = np.random.default_rng(seed)
    exact = random.permutation(KMesh.regular(shape, np.full(len(shape), shift)).points)
    exact += random.integers(-1, 2, exact.shape)
    mesh = KMesh.from_points(exact.round(5))
    assert mesh.shape == shape
    np.testing.assert_allclose(mesh.points, exact, atol=1e-12)


def test_moments_and_fractions_of_closed_forms():
    lattice, axis = Lattice.from_cell(HEXAGONAL), np.arange(240) / 20 - 6
    point, centre = np.array([0.1, 0.2]), np.array([0.5, 0.7])
    r = np.stack(np.meshgrid(axis, axis, indexing="ij"), -1) @ lattice.vectors
    values = np.exp(-((r - centre) ** 2).sum(2) / 4)
    gaussian = extent(values, [axis] * 2, lattice, (12, 12), point, (1, 1))
    np.testing.assert_allclose([*gaussian.centre, gaussian.second_moment], [*centre, 2])
    tail = np.exp(-0.4 * np.linalg.norm(r - point @ lattice.vectors, axis=2))
    fraction = np.pi * (np.log(100) / 0.4) ** 2 / (144 * np.linalg.det(lattice.vectors))
    assert nonzero_fractions(tail, np.array([0.01]))[0] == pytest.approx(fraction, rel=0.01)


def test_spreads_in_k_approach_the_moments_in_real_space():
    states = scdmk.solve(wells(2, position=[0.4, 0.3], cell=HEXAGONAL), 14, 24, 3, shift=0.5)
    result = scdmk.localize(states)
    moments = scdmk.locality(states, result)
    np.testing.assert_allclose(result.centres, moments.centre, atol=2e-3)
    np.testing.assert_allclose(result.spreads, moments.second_moment, rtol=3e-3)


def test_an_orbital_far_from_the_origin_keeps_its_spread(square):
    from scdmk.overlaps.matrices import best_overlaps
    from scdmk.overlaps.spread import spread

    result, move = scdmk.localize(square), np.array([2, -3])
    moved = result.gauge.values * np.exp(-2j * np.pi * square.kmesh.points @ move)[:, None, None]
    far = spread(best_overlaps(square).rotated(moved), result.centres.values + 6 * move)
    np.testing.assert_allclose(far.spreads, result.spreads)


@pytest.mark.parametrize("shift", [0, 0.5, 0.3])
def test_interpolation_on_and_off_the_mesh(shift):
    model = wells(2, position=[0.45, 0.2], cell=HEXAGONAL)
    states, other = (
        scdmk.solve(model, 14, 8, 3, shift=shift),
        scdmk.solve(model, 14, 3, 3, shift=0.17),
    )
    result = scdmk.localize(states)
    for exact, tolerance in (states, 1e-12), (other, 1e-6):
        bands = scdmk.interpolate_bands(result, exact.kmesh.points).energy
        np.testing.assert_allclose(bands, exact.energies, atol=tolerance)
    assert (1 / result.degeneracy).sum() == pytest.approx(64)


def test_the_path_of_a_slab_stays_in_its_plane():
    slab = Lattice.from_cell([[40, 0, 0], [0, 4.6, 0], [0, -2.3, 2.3 * 3**0.5]])
    path = band_path(slab, 50, np.array([False, True, True]))
    assert list(path["corner_label"]) == ["Γ", "M", "K", "Γ"]
    lengths = np.linalg.norm(path["path_kpoint"] @ slab.reciprocal.vectors, axis=1)
    assert lengths.max() == pytest.approx(4 * np.pi / (3 * 4.6))

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scdmk.core.harmonics import PAULI, harmonics, sphere_rule, total_momentum_projector
from scdmk.core.kmesh import KMesh
from scdmk.core.lattice import Lattice
from scdmk.errors import InputError
from scdmk.symmetry.operations import Operations
from scdmk.symmetry.unfolding import irreducible_points, mesh_and_unfolding

TURNS = np.array(
    [
        np.eye(3, dtype=int)[list(order)] * signs
        for order in itertools.permutations(range(3))
        for signs in itertools.product([1, -1], repeat=3)
    ]
)
CUBIC = Operations(TURNS, np.zeros((48, 3)), np.zeros(48, bool)).with_time_reversal()


@given(st.integers(2, 7), st.sampled_from([0, 0.5]), st.integers(0, 99))
def test_any_wedge_with_five_digits_unfolds_to_its_mesh(size, shift, seed):
    mesh, random = KMesh.regular((size,) * 3, np.full(3, shift)), np.random.default_rng(seed)
    wedge = mesh.points[irreducible_points(mesh, CUBIC)]
    wedge = CUBIC.images(wedge)[random.integers(96, size=len(wedge)), np.arange(len(wedge))]
    found, unfolding = mesh_and_unfolding(wedge.round(5), CUBIC, whole=False)
    assert found.shape == mesh.shape and np.allclose(found.shift, shift)
    images = CUBIC.images(unfolding.kpoints)[unfolding.operation, unfolding.source]
    np.testing.assert_array_equal(found.find(images), np.arange(mesh.size))


def test_a_band_path_is_no_mesh():
    path = np.linspace(0, 0.5, 31)[:, None] * [1, 0, 0] + [0, 0.1, 0]
    with pytest.raises(InputError, match="along lines"):
        mesh_and_unfolding(path, CUBIC, whole=False)


def test_spin_turns_as_an_axial_vector_and_reverses_with_time():
    spinor = np.array([0.6, 0.48 + 0.64j])
    spin = (spinor.conj() @ PAULI @ spinor).real
    matrices = CUBIC.spin_matrices(Lattice(np.eye(3)))
    for matrix, turn, sign in zip(matrices, CUBIC.rotations, CUBIC.signs, strict=True):
        image = matrix @ (spinor if sign > 0 else spinor.conj())
        expected = sign * np.linalg.det(turn) * turn.T @ spin
        np.testing.assert_allclose((image.conj() @ PAULI @ image).real, expected, atol=1e-12)


def test_harmonics_are_orthonormal_and_each_j_has_its_states():
    units, weights = sphere_rule()
    every = np.vstack([harmonics(degree, units) for degree in range(4)])
    np.testing.assert_allclose(every * weights @ every.T, np.eye(16), atol=1e-12)
    for degree, j in (1, 0.5), (2, 2.5), (3, 2.5):
        projector = total_momentum_projector(degree, j)
        np.testing.assert_allclose(projector @ projector, projector, atol=1e-8)
        assert np.trace(projector) == pytest.approx(2 * j + 1)

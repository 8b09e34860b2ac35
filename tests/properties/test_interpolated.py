"""Bands, densities of states, Fermi surfaces and hoppings against closed forms."""

import io

import numpy as np
import pytest
from helpers import HEXAGONAL, tight_binding
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ellipk

import scdmk
from scdmk.core.lattice import Lattice
from scdmk.errors import Note
from scdmk.interpolation.band_path import listed_path
from scdmk.result.simplices import share_below

pytestmark = pytest.mark.filterwarnings("ignore::scdmk.errors.Note")
T = 0.05


def cosine(dim, side=4.0, hoppings=(T, T, T)):
    return tight_binding([side] * dim, lambda k: -2 * np.cos(k) @ hoppings[:dim], 4)


def honeycomb(mass=0.0):
    def hamiltonian(k):
        hop = -T * (1 + np.exp(-1j * k[0]) + np.exp(1j * k[1]))
        return [[mass, hop], [hop.conjugate(), -mass]]

    return tight_binding(HEXAGONAL, hamiltonian, 6, [(2, 4), (4, 2)])


@given(st.lists(st.integers(-3, 3), min_size=2, max_size=4), st.floats(-3.5, 3.5))
def test_the_share_of_a_simplex_below_an_energy(corners, energy):
    """Against random points in it. Corners may be equal."""
    values = np.random.default_rng(0).dirichlet(np.ones(len(corners)), 40_000) @ corners
    share, _ = share_below(np.sort(np.array(corners, float))[:, None], energy + 1e-7)
    assert share[0] == pytest.approx((values < energy + 1e-7).mean(), abs=0.01)


@pytest.mark.parametrize("shape", [(7,), (5, 3), (1, 6), (3, 4, 5), (4, 1, 9)], ids=str)
def test_the_fft_and_the_velocities_agree_with_direct_sums(shape):
    dim = len(shape)
    cell = np.eye(dim) * 4 + 0.5
    result = tight_binding(cell, lambda k: np.cos(k.sum()) + np.sin(2 * k[0]), 5)
    model = scdmk.WannierModel(result)._hamiltonian
    points = np.arange(np.prod(shape))[::2]
    ks, direction = np.transpose(np.unravel_index(points, shape)) / shape, np.arange(1.0, dim + 1)
    np.testing.assert_allclose(
        np.concatenate(list(model.on_mesh(shape, points))), model.at(ks), atol=1e-12
    )
    step = 1e-6 * cell @ direction / (2 * np.pi)
    slopes = (model.at(ks + step) - model.at(ks - step)) / 2e-6
    np.testing.assert_allclose(
        np.concatenate(list(model.on_mesh(shape, points, direction))), slopes, atol=1e-6
    )


@pytest.mark.parametrize("electrons", [0.3, 1.0, 1.5])
def test_a_cosine_band(electrons):
    found = scdmk.density_of_states(cosine(1), electrons=electrons)
    level = -2 * T * np.cos(np.pi * electrons / 2)
    assert found.fermi_energy == pytest.approx(level, abs=1e-5)
    assert found.dos_at_fermi == pytest.approx(2 / (np.pi * np.sqrt(4 * T**2 - level**2)), rel=0.01)
    assert found.occupations.item() == pytest.approx(electrons, abs=1e-6)
    assert found.dos.integrate("energy") == pytest.approx(2, abs=1e-5)


def test_a_square_lattice_has_an_elliptic_integral():
    found = scdmk.density_of_states(cosine(2), electrons=1)
    inner = found.dos.where(
        (abs(found.energy) > 0.3 * T) & (abs(found.energy) < 3.8 * T), drop=True
    )
    exact = ellipk(1 - (inner.energy / (4 * T)) ** 2) / (np.pi**2 * T)
    np.testing.assert_allclose(inner, exact, rtol=0.02)
    assert found.fermi_energy == pytest.approx(0, abs=1e-8)


def test_the_cone_of_graphene():
    velocity, area, energy = 3**0.5 / 2 * 6 * T, 18 * 3**0.5, 0.1 * T
    neutral = scdmk.density_of_states(honeycomb(), electrons=2)
    assert abs(neutral.fermi_energy) < 1e-6 and neutral.dos_at_fermi < 1e-3
    np.testing.assert_allclose(neutral.occupations, 1, atol=1e-5)
    doped = scdmk.density_of_states(honeycomb(), fermi_energy=energy, mesh=600)
    assert doped.dos_at_fermi == pytest.approx(2 * area * energy / (np.pi * velocity**2), rel=0.02)
    contours = scdmk.fermi_surface(honeycomb(), fermi_energy=energy, mesh=600)
    assert contours.sheet_area.item() == pytest.approx(4 * np.pi * energy / velocity, rel=0.01)
    assert contours.sheet_velocity.item() == pytest.approx(velocity, rel=0.01)
    scdmk.plot_fermi_surface(contours).savefig(io.BytesIO())


@pytest.mark.parametrize(
    "cell", [4 * np.eye(3), [[4, 0, 0], [4, 4, 0], [0, -4, 4]]], ids=["cubic", "skewed"]
)
def test_free_electrons(cell):
    """Differences of eighth order keep the band a parabola over the Fermi sphere."""
    weights = np.array([8 / 5, -1 / 5, 8 / 315, -1 / 560])
    to_cubic = 4 * np.linalg.inv(cell)

    def hamiltonian(k):
        return (weights @ (1 - np.cos(np.outer(np.arange(1, 5), to_cubic @ k)))).sum() / 16

    result, electrons = tight_binding(cell, hamiltonian, 10), 0.1
    radius = (3 * np.pi**2 * electrons / 64) ** (1 / 3)
    found = scdmk.density_of_states(result, electrons=electrons, mesh=48)
    assert found.fermi_energy == pytest.approx(radius**2 / 2, rel=0.015)
    assert found.dos_at_fermi == pytest.approx(64 * radius / np.pi**2, rel=0.015)
    sphere = scdmk.fermi_surface(result, fermi_energy=radius**2 / 2)
    np.testing.assert_allclose(np.linalg.norm(sphere.corners, axis=2), radius, rtol=0.01)
    assert sphere.sheet_area.item() == pytest.approx(4 * np.pi * radius**2, rel=0.01)
    assert sphere.sheet_velocity.item() == pytest.approx(radius, rel=0.01)


def test_an_open_sheet_is_cut_at_the_faces_of_the_zone():
    cell = np.array([[4, 0, 0], [-2, 12**0.5, 0], [0, 0, 5]])
    planes = scdmk.fermi_surface(
        tight_binding(cell, lambda k: -2 * T * np.cos(k[2]), 4), electrons=0.7, mesh=12
    )
    hexagon = (2 * np.pi) ** 2 / (4 * 12**0.5)
    assert planes.sheet_area.item() == pytest.approx(2 * hexagon, rel=1e-5)
    assert np.linalg.norm(planes.corners[..., :2], axis=2).max() == pytest.approx(np.pi / 3)
    assert planes.sizes["edge"] == 18


def test_the_gap_and_the_masses():
    mass = 0.2 * T
    found = scdmk.band_structure(honeycomb(mass), "G M K G", electrons=2)
    assert (found.gap, found.direct_gap) == pytest.approx([2 * mass] * 2)
    assert found.conduction_place == found.valence_place == "K" and found.zero == "valence top"
    expected = mass / (3**0.5 / 2 * 6 * T) ** 2
    np.testing.assert_allclose(
        [found.conduction_masses, -found.valence_masses], expected, rtol=1e-4
    )
    uneven = scdmk.band_structure(cosine(3, hoppings=(T, 2 * T, 4 * T)))
    np.testing.assert_allclose(uneven.valence_masses[:, 0], -1 / (32 * T * np.array([4, 2, 1])))
    np.testing.assert_allclose(abs(uneven.valence_directions), np.eye(3)[::-1], atol=1e-6)


def test_an_edge_between_the_points_of_any_mesh():
    found = scdmk.band_structure(
        tight_binding([4], lambda k: T * (np.cos(k[0]) - np.cos(2 * k[0])), 6)
    )
    assert abs(found.valence_kpoint.item()) == pytest.approx(
        np.arccos(0.25) / (2 * np.pi), abs=1e-4
    )
    assert (
        found.valence_energy == pytest.approx(9 / 8 * T)
        and "of the way from" in found.valence_place.item()
    )


@pytest.mark.parametrize(
    "path",
    [
        "G X M | R P=0.25,0,-0.1",
        "Γ-X-M|R-P=1/4,0,-.1",
        "gamma, x, m; r, P=(0.25, 0, -0.1)",
        "GXM|R P: 0.25, 0, −0.1",
        "G -> X -> M | R -> P[0.25 0 -0.1]",
        ["G", "X", "M", "|", "R", "P=0.25,0,-0.1"],
    ],
    ids=str,
)
def test_spellings_of_a_path(path):
    found = scdmk.band_structure(cosine(3), path)
    assert found.corner_label.values.tolist() == ["Γ", "X", "M|R", "P"]
    np.testing.assert_allclose(found.path_kpoint[-1], [0.25, 0, -0.1])
    np.testing.assert_allclose(
        found.energy[0, :, 0],
        -2 * T * np.cos(2 * np.pi * found.path_kpoint).sum("axis"),
        atol=1e-12,
    )
    (line, _) = scdmk.plot_band_structure(found).axes[0].lines
    assert np.isnan(line.get_ydata()).sum() == 1


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("G Q", "has the points G M R X"),
        ("G", "two or more"),
        ("G G", "twice"),
        ("G P=1,2", "3 fractional"),
        ("G X |", "two or more"),
        ("", "two or more"),
    ],
)
def test_bad_paths(path, cause):
    with pytest.raises(scdmk.ScdmkError, match=cause):
        scdmk.band_structure(cosine(3), path)


def test_hoppings_by_symmetry_and_a_cutoff():
    def hamiltonian(k):
        return 0.3 - 2 * T * np.cos(k).sum() + 0.4 * T * np.cos(k).prod()

    found = scdmk.hoppings(tight_binding([4, 4], hamiltonian, 6), cutoff=4)
    np.testing.assert_allclose(found.value, [0.3, -T, 0.1 * T], atol=1e-12)
    np.testing.assert_allclose(found.distance, [0, 4, 32**0.5])
    assert found.multiplicity.values.tolist() == [1, 4, 4] and found.sizes["R"] == 5
    assert found.cut_error_mev == pytest.approx(0.2 * T * 27211.386, rel=1e-5)
    assert scdmk.hoppings(cosine(2, hoppings=(T, 2 * T))).multiplicity.values.tolist() == [1, 2, 2]
    assert scdmk.hoppings(honeycomb()).multiplicity.values.tolist() == [2, 6]


def test_the_decay_length():
    def hamiltonian(k):
        return 2 * sum(np.exp(-4 * n / 3) * np.cos(n * k[0]) for n in range(1, 6))

    assert scdmk.hoppings(tight_binding([4], hamiltonian, 12)).decay_length == pytest.approx(3)


def test_without_a_fermi_level_the_bands_are_filled_and_have_no_surface():
    with pytest.warns(Note, match="count as filled"):
        assert scdmk.density_of_states(cosine(2), mesh=12).electrons == pytest.approx(2)
    with pytest.raises(scdmk.ScdmkError, match=r"insulator.*give electrons"):
        scdmk.fermi_surface(cosine(2))


def test_the_corners_of_a_band_run_are_named_in_any_of_their_images():
    fcc = Lattice(5 * np.array([[-1, 0, 1], [0, 1, 1], [-1, 1, 0]], float))
    corners = np.array([[0.5, -0.5, 0.5], [0, 0, 0], [0, 0, -1], [0.5, 0, -1]]) @ fcc.vectors.T / 10
    kpoints = np.vstack([*map(np.linspace, corners[:-1], corners[1:], [9] * 3)])
    kpoints = np.delete(kpoints, [9, 18], 0)
    assert listed_path(fcc, kpoints, np.ones(3, bool))["corner_label"].tolist() == [*"LΓXW"]

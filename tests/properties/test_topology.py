"""Invariants and nodes, against closed forms and against sums over the Berry curvature."""

import json

import numpy as np
import pytest
from helpers import FIXTURES, run
from lattice_models import (
    HEXAGONAL,
    X,
    Y,
    Z,
    chain,
    dirac,
    from_function,
    haldane,
    kane_mele,
    nodal_ring,
    weyl,
)

import scdmk

BOUNDARY = 3 * 3**0.5


def curvature_sum(model, mesh=60):
    """Of the lower band, by Kubo's formula: Ω = −2 Im ⟨∂x u|∂y u⟩."""
    ks = np.indices((mesh, mesh)).reshape(2, -1).T / mesh
    energies, vectors = model.eigenstates(ks)
    steps = 1e-6 * np.eye(2)
    slopes = [(model.hamiltonian(ks + one) - model.hamiltonian(ks - one)) / 2e-6 for one in steps]
    x, y = (np.einsum("km,kmn,kn->k", vectors[..., 0].conj(), s, vectors[..., 1]) for s in slopes)
    return (-2 * (x * y.conj()).imag / np.diff(energies)[:, 0] ** 2).mean() / (2 * np.pi)


@pytest.mark.parametrize("phi", [1.0, -2.0])
def test_the_sign_of_a_chern_number_is_that_of_the_berry_curvature(phi):
    model = haldane(0.1, phi=phi)
    assert scdmk.topology(model).chern == pytest.approx(curvature_sum(model), abs=1e-3)
    assert abs(scdmk.topology(model).chern) == 1


@pytest.mark.parametrize("seed", range(12))
def test_haldanes_boundary(seed):
    random = np.random.default_rng(seed)
    phi, offset = random.uniform(-3, 3), 10 ** random.uniform(-4, -1)
    edge = BOUNDARY * 0.1 * abs(np.sin(phi))
    inside, outside = (scdmk.topology(haldane(edge * (1 + s * offset), phi=phi)) for s in (-1, 1))
    assert (inside.chern, outside.chern) == (np.sign(phi) * scdmk.topology(haldane(0)).chern, 0)
    assert inside.direct_gap == pytest.approx(2 * edge * offset, rel=1e-4)


def test_no_invariant_is_given_at_the_transition():
    found = scdmk.topology(haldane(BOUNDARY * 0.1))
    assert "chern" not in found and not found.node_on_line.any()
    assert abs(found.node_kpoint.values) == pytest.approx(np.full((1, 2), 1 / 3), abs=1e-5)


def test_a_mirrored_or_larger_cell_keeps_the_chern_number():
    model = haldane(0.2)
    for matrix in [[0, 1], [1, 0]], [[2, 1], [0, 1]]:
        assert scdmk.topology(model.supercell(matrix)).chern == scdmk.topology(model).chern


def test_the_other_band_has_the_opposite_number():
    assert scdmk.topology(haldane(0), bands="2-2").chern == -scdmk.topology(haldane(0)).chern


@pytest.mark.parametrize(("ratio", "z2"), [(0, 1), (0.999, 1), (1.001, 0), (-0.9, 1), (-3, 0)])
def test_kane_and_meles_boundary(ratio, z2):
    found = scdmk.topology(kane_mele(ratio * BOUNDARY * 0.1))
    assert found.z2 == z2 and found.is_trusted
    assert found.get("z2_by_parities") == (1 if ratio == 0 else None)


def test_rashba_coupling_keeps_z2_while_the_gap_stays_open():
    assert [scdmk.topology(kane_mele(mass, rashba=0.05)).z2 for mass in (0.1, 0.8)] == [1, 0]


@pytest.mark.parametrize("seed", range(10))
def test_four_indices_in_3d(seed):
    random = np.random.default_rng(seed)
    mass, weights = random.uniform(-3, 3), random.uniform(0.3, 1.5, 3)
    corners = np.indices((2, 2, 2)).reshape(3, -1).T
    is_inverted = mass < (1 - 2 * corners) @ weights
    expected = np.array([is_inverted.sum(), *corners[is_inverted].sum(0)]) % 2
    found = scdmk.topology(dirac(mass, weights))
    assert found.z2.values.tolist() == found.z2_by_parities.values.tolist() == expected.tolist()


def test_a_magnetic_field_changes_the_question():
    assert scdmk.topology(dirac(2, field=0.1)).chern.values.tolist() == [0, 0, 0]


def test_a_stack_of_chern_layers():
    stack = weyl(1.5)
    layer = from_function(
        lambda a, b: stack.hamiltonian([[a / 2 / np.pi, b / 2 / np.pi, 0]])[0],
        np.eye(2),
        np.zeros((2, 2)),
    )
    assert scdmk.topology(stack).chern.values.tolist() == [0, 0, round(curvature_sum(layer))]
    assert round(curvature_sum(layer)) != 0


@pytest.mark.parametrize("cosine", [0.3, -0.8, 0.999])
def test_weyl_nodes_with_their_places_energies_and_chiralities(cosine):
    found, place = scdmk.topology(weyl(cosine, tilt=0.1)), np.arccos(cosine)
    assert "chern" not in found
    expected = np.outer([-1, 1], [0, 0, place / 2 / np.pi])
    np.testing.assert_allclose(found.node_kpoint, expected, atol=1e-5)
    np.testing.assert_allclose(found.node_energy, np.sin([-place, place]) / 10, atol=1e-5)
    # Gauss's law: the planes beyond the upper node are Chern layers, and those below it are not.
    jump = int(scdmk.topology(weyl(1.5)).chern[2])
    assert found.node_chirality.values.tolist() == [-jump, jump]


def test_a_line_of_nodes_is_named():
    found = scdmk.topology(nodal_ring())
    assert found.node_on_line.all() and found.sizes["node"] > 10
    angles = 2 * np.pi * found.node_kpoint.values
    np.testing.assert_allclose(np.cos(angles).sum(1), 2.3, atol=1e-5)


@pytest.mark.parametrize(("inner", "outer", "turns"), [(1, 0.5, 0), (0.5, 1, 0.5), (1, 0.999, 0)])
def test_the_zak_phase_is_the_middle_of_the_strong_bond(inner, outer, turns):
    phase = float(scdmk.topology(chain(inner, outer)).zak_phase)
    assert np.exp(1j * phase) == pytest.approx(np.exp(2j * np.pi * turns), abs=1e-6)


def test_unmarked_spinors_are_pointed_out():
    spinors = kane_mele(0.1)
    plain = from_function(
        lambda *k: spinors.hamiltonian([np.divide(k, 2 * np.pi)])[0], HEXAGONAL, np.zeros((4, 2))
    )
    with pytest.warns(UserWarning, match="Kramers pairs; if the orbitals are spinors"):
        assert scdmk.topology(plain).chern == 0


def test_bands_that_overlap_in_energy_are_a_metal():
    with pytest.warns(UserWarning, match="overlap in energy"):
        scdmk.topology(weyl(1.5, tilt=2))


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        (haldane(0), {"electrons": 1.3}, "no whole number of bands"),
        (haldane(0), {"bands": "1-2"}, "has only these bands"),
        (haldane(0), {"bands": "1-3"}, "3"),
    ],
)
def test_refusals(model, options, words):
    with pytest.raises(scdmk.ScdmkError, match=words):
        scdmk.topology(model, **options)


def test_filled_bands_alone_name_the_command_that_gives_more():
    with pytest.raises(scdmk.ScdmkError, match=r"run: scdmk localize \S+ --refine"):
        scdmk.topology(scdmk.WannierModel.open(FIXTURES / "format_1/seed.nc"))


@pytest.mark.long
def test_the_command_reports_and_draws(tmp_path):
    dirac(2).save(tmp_path / "strong.nc")
    printed = run("topology", "strong.nc", cwd=tmp_path)
    assert "Bands 1-2: Z₂ = (1; 0 0 0)" in printed and "By the parities: Z₂ = (1; 0 0 0)" in printed
    assert (tmp_path / "strong.topology.png").exists()
    weyl(0.3).save(tmp_path / "weyl.nc")
    report = json.loads(run("topology", "weyl.nc", "--json", cwd=tmp_path))
    assert report["chern"] is None and sorted(n["chirality"] for n in report["nodes"]) == [-1, 1]


def test_a_straight_line_along_which_the_cones_flatten():
    def hamiltonian(a, b, c):
        return (np.sin(a) * X + np.sin(b) * Y) * (1.2 + np.cos(c)) + (2 - np.cos(a) - np.cos(b)) * Z

    found = scdmk.topology(from_function(hamiltonian, np.eye(3), np.zeros((2, 3))))
    assert found.node_on_line.all() and abs(found.node_kpoint[:, :2]).max() < 1e-5

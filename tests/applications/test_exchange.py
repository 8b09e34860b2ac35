import numpy as np
import pytest
from helpers import (
    FIXTURES,
    HARTREE,
    HEXAGONAL,
    command,
    exchange_by_brute_force,
    localize,
    run,
    write_unk_set,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import erf

import scdmk
from scdmk.applications.double_sum import double_sum
from scdmk.applications.exchange import boxed_orbitals
from scdmk.study.stages.model.checks import in_random_gauge

pytestmark = pytest.mark.filterwarnings("ignore::scdmk.errors.Note")

MODELS = {
    "square": ([6, 6], [([0, 0], 4, 1)], 16, 5, 3, 0),
    "honeycomb": (HEXAGONAL, [([1 / 3, 2 / 3], 2, 1), ([2 / 3, 1 / 3], 2, 1)], 18, 6, 2, 0),
    "half shift": ([4, 4], [([0, 0], 1.2, 0.8)], 12, 6, 1, 0.5),
    "any shift": ([4, 4.5], [([0.1, 0.2], 1.2, 0.8), ([0.4, 0.3], 0.5, 0.7)], 12, 5, 1, 0.2),
    "skewed": ([[4, 0, 0], [3, 4, 0], [1, -1, 4]], [([0.1, 0.2, 0.3], 2, 0.9)], 12, 3, 1, 0),
}


def solved(name):
    cell, wells, grid, kmesh, bands, shift = MODELS[name]
    model = scdmk.Model(cell, [scdmk.Well(*well) for well in wells])
    return scdmk.solve(model, grid, kmesh, bands, shift=shift)


@pytest.mark.parametrize("name", MODELS)
def test_the_pairs_give_the_double_sum_within_their_error(name):
    states = solved(name)
    exact = 2 * exchange_by_brute_force(states)
    assert double_sum(states) == pytest.approx(exact, rel=1e-5)
    rough, fine = (scdmk.exchange(states, tolerance=tolerance) for tolerance in (1e-2, 1e-4))
    for result in rough, fine:
        assert abs(result.exchange_energy - exact) < result.error + 1e-5 * abs(exact)
        assert result.error < result.tolerance * abs(exact) * 1.01
    assert rough.pairs < fine.pairs


@settings(max_examples=8)
@given(place=st.tuples(*[st.floats(-2, 2)] * 2), depth=st.floats(1.5, 4), seed=st.integers(0, 9))
def test_it_depends_neither_on_the_gauge_nor_on_the_place_of_the_well(place, depth, seed):
    models = (scdmk.Model([4, 4], [scdmk.Well(at, depth, 0.9)]) for at in (0, place))
    here, there = (scdmk.solve(model, 14, 5, 1) for model in models)
    expected = float(scdmk.exchange(here).exchange_energy)
    assert scdmk.exchange(in_random_gauge(there, seed)).exchange_energy == pytest.approx(
        expected, rel=5e-4
    )


@pytest.mark.parametrize("name", ["si.save", "reduced.save", "gamma_only.save", "sio_WFK.nc"])
def test_every_source_gives_electronvolts_for_both_spins(name):
    exact = 2 * HARTREE * exchange_by_brute_force(scdmk.read_states(FIXTURES / name))
    found = command("exchange", FIXTURES / name)
    assert found["exchange_energy"] == pytest.approx(exact, rel=5e-4)
    assert found["bare_u"] is None and "denser k-mesh" in found["notes"][0]


def test_each_spin_of_a_magnet_and_each_spinor_counts_once():
    channels = [scdmk.read_states(FIXTURES / "magnet.save", spin=spin) for spin in ("up", "down")]
    exact = sum(map(exchange_by_brute_force, channels))
    for given_as in channels, FIXTURES / "magnet.save":
        assert scdmk.exchange(given_as).exchange_energy == pytest.approx(exact, rel=5e-4)
    scalar = solved("half shift")
    turn = np.linalg.qr([[1, 2j], [0.5, 1 - 1j]])[0]
    psi = turn[:, :, None, None] * scalar.on_cell(np.arange(36)).reshape(36, 1, 1, 12, 12)
    spinors = scdmk.states_from_arrays([4, 4], scalar.kmesh.points, psi)
    assert scdmk.exchange(spinors).exchange_energy == pytest.approx(double_sum(scalar), rel=5e-4)


def test_unk_files_take_their_filled_bands_from_a_flag(tmp_path):
    win = write_unk_set(tmp_path / "unk", scdmk.read_states(FIXTURES / "si.save", bands="1-8"))
    expected = command("exchange", FIXTURES / "si.save")["exchange_energy"]
    assert command("exchange", win, "--bands", "1-4")["exchange_energy"] == pytest.approx(
        expected, rel=5e-4
    )


def test_boxes_and_pairs_stay_the_same_on_a_denser_mesh_and_symmetry_spares_integrals():
    model = scdmk.Model([4, 4], [scdmk.Well(0, 1.4, 0.8)])
    coarse, dense = (scdmk.solve(model, 12, kmesh, 1) for kmesh in (16, 40))
    assert (boxed_orbitals(dense, 5e-4).boxes[0].shape < 12 * 10).all()
    first, second = map(scdmk.exchange, (coarse, dense))
    assert first.pairs == second.pairs > second.integrals


def gaussians(dim, width, apart, side, grid, odd=False):
    """Two orbitals in a cell: Gaussians, or else an s and a p function on one site."""
    offsets = (np.indices([grid] * dim) / grid * side).T.astype(float)
    places = np.full((2, dim), side / 2)
    places[:, 0] += np.array([-apart, apart]) / 2
    psi = [np.exp(-((offsets - place) ** 2).sum(-1) / (4 * width**2)).T for place in places]
    if odd:
        psi[1] *= (offsets[..., 0] - side / 2).T
    psi = np.array([[one / np.linalg.norm(one) for one in psi]])
    return scdmk.states_from_arrays([side] * dim, np.zeros((1, dim)), psi)


def test_bare_u_of_two_gaussians():
    """Each density has the width σ = 0.7. The images nearest the origin are 7 bohr apart."""
    states = gaussians(3, 0.7, 9.0, 16.0, 32)
    result = scdmk.exchange(states, scdmk.localize(states))
    on_site, between = 1 / (0.7 * np.pi**0.5), erf(7 / 1.4) / 7
    np.testing.assert_allclose(result.bare_u, [[on_site, between], [between, on_site]], rtol=1e-4)
    np.testing.assert_allclose(result.bare_j, on_site * np.eye(2), atol=1e-4)
    assert result.exchange_energy == pytest.approx(-2 * on_site, rel=1e-3)


@pytest.mark.parametrize(
    ("dim", "s_s", "s_p", "p_p", "exchange"),
    [(3, np.pi**-0.5, 5 / 6, 49 / 60, 1 / 6), (2, np.pi**0.5 / 2, 3 / 4, 25 / 32, 1 / 4)],
)
def test_bare_u_and_j_of_an_oscillator(dim, s_s, s_p, p_p, exchange):
    from scdmk.applications.interactions import bare_interactions

    states = gaussians(dim, 1.0, 0.0, 16.0, 32, odd=True)
    found = bare_interactions(states, np.eye(2)[None], np.full((2, dim), 8.0), np.array([3, 5]))
    np.testing.assert_allclose(found["bare_u"] / s_s, [[1, s_p], [s_p, p_p]], rtol=2e-4)
    assert found["bare_j"][0, 1] / s_s == pytest.approx(exchange, rel=2e-4)


def test_a_result_gives_u_and_j_and_must_be_of_this_run(tmp_path):
    localize(
        FIXTURES / "si.save", "--out", tmp_path / "si", "--orbitals", "Si:s,p", "--files", "nc"
    )
    words = "exchange", FIXTURES / "si.save", "--result", tmp_path / "si.nc"
    found = command(*words)
    direct, exchange = np.array(found["bare_u"]), np.array(found["bare_j"])
    assert found["labels"][1] == "Si #1 pz" and (exchange > 0).all() and (exchange <= direct).all()
    assert "Bare U (eV)" in run(*words, cwd=tmp_path)
    with pytest.raises(SystemExit, match="other bands, k-points or grid"):
        command("exchange", FIXTURES / "gamma.save", "--result", tmp_path / "si.nc")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["ultrasoft.save"], "ultrasoft.save: the states are ultrasoft or PAW.*norm-conserving"),
        (["si.save", "--tolerance", "0"], "tolerance must be a finite number above 0"),
        (["si.save", "--tolerance", "1e-9"], "from 1e-5 to 0.1"),
        (["si.save", "--bands", "1-3"], "band 3 touches band 4"),
        (["si.save", "--result", FIXTURES / "format_1/sweep.nc"], "holds no localization"),
    ],
)
def test_refusals(words, cause):
    with pytest.raises(SystemExit, match=cause):
        command("exchange", FIXTURES / words[0], *words[1:])


def test_a_line_is_refused():
    with pytest.raises(scdmk.ScdmkError, match="diverge"):
        scdmk.exchange(scdmk.solve(scdmk.Model([5], [scdmk.Well(0, 3, 1)]), 16, 4, 1))

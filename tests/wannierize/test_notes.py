"""A result must never look right when it is wrong."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import FIXTURES, HARTREE, HEXAGONAL, lattice_model, localize, run, wells

import scdmk
from scdmk.core.harmonics import PAULI
from scdmk.overlaps.topology import chern_numbers

SI = FIXTURES / "si.save"
NEAR = np.array([[0, 0], [-1, 0], [0, 1]])  # the cells of site B around site A
FAR = np.array([[1, 0], [0, 1], [-1, -1]])


def haldane(k, mass=0.2, second=0.15):
    hop, turning = (
        np.exp(2j * np.pi * NEAR @ k).sum(),
        2 * second * np.sin(2 * np.pi * FAR @ k).sum(),
    )
    return np.array([[mass + turning, hop], [hop.conjugate(), -mass - turning]]) / HARTREE


def kane_mele(k):
    """In the order (site, spin); hoppings of 1 eV."""
    total = np.kron(haldane(k), np.diag([1, 0])) + np.kron(
        haldane(k, second=-0.15), np.diag([0, 1])
    )
    bonds = (NEAR + np.array([1, -1]) / 3) @ HEXAGONAL
    for cell, (x, y) in zip(NEAR, bonds / np.linalg.norm(bonds[0]), strict=True):
        rashba = 0.1j * (PAULI[0] * y - PAULI[1] * x) * np.exp(2j * np.pi * cell @ k) / HARTREE
        total[:2, 2:] += rashba
        total[2:, :2] += rashba.conj().T
    return total


def test_a_chern_number_is_named_and_changes_sign_with_the_flux():
    found = [
        chern_numbers(lattice_model(lambda k, t=t: haldane(k, second=t), 8, 1))
        for t in (0.15, -0.15, 0.01)
    ]
    assert found[0][0, 1] == -found[1][0, 1] in (1, -1) and found[2] == {}
    with pytest.warns(UserWarning, match="Chern number -?1 in the plane of k1 and k2, so no local"):
        scdmk.localize(lattice_model(haldane, 8, 1))
    # On this mesh each of the two sites has a corner of the zone where it is empty.
    with pytest.raises(scdmk.ScdmkError, match="Chern number"):
        scdmk.localize(lattice_model(haldane, 9, 1), "volume")


@pytest.mark.long
def test_an_odd_z2_gets_a_smooth_gauge_from_other_spin_directions():
    ks, spreads = np.random.default_rng(0).random((60, 2)), []
    exact = np.linalg.eigvalsh([kane_mele(k) for k in ks])[:, :2]
    for size in (16, 24, 32):
        states = lattice_model(kane_mele, size, 2, spinors=True)
        result = scdmk.localize(states)
        errors = scdmk.interpolate_bands(result, ks).energy - exact
        assert (errors**2).mean() ** 0.5 * HARTREE < 2e-3
        spreads.append(float(result.spread))
    assert spreads[2] - spreads[1] < 0.5 * (spreads[1] - spreads[0]) < 0.05 * spreads[0]
    assert float((abs(scdmk.orbitals(states, result).phi) ** 2).sum()) == pytest.approx(2)


def test_a_crossing_between_mesh_points_is_named():
    pair = [scdmk.Well(place, 4, 0.8) for place in ([1 / 3, 2 / 3], [2 / 3, 1 / 3])]
    states = scdmk.solve(scdmk.Model(HEXAGONAL, pair), 12, 16, 1)
    with pytest.raises(
        scdmk.ScdmkError, match=r"touches band 2 at k = \(0.\d+, 0.\d+\); that is betw"
    ):
        scdmk.localize(states)
    with pytest.warns(UserWarning, match=r"change abruptly near k = \(0.[36]"):
        scdmk.localize(replace(states, off_mesh=None))


def test_bands_that_overlap_in_energy():
    states = scdmk.solve(wells(1), 16, 8, 1)
    lowered = states.spectrum - [0, np.diff(states.spectrum).min() - 1e-4]
    lowered[0] += 0.1
    with pytest.warns(UserWarning, match="bands 1 and 2 .* overlap in energy"):
        scdmk.localize(replace(states, spectrum=lowered))


def test_advice_never_names_a_rule_that_was_tried(square, monkeypatch):
    monkeypatch.setattr("scdmk.wannierize.notes.POOR_CONDITION", 1)
    for rule, cure in ("gamma", "try the selection auto"), ("auto", "minimize the spread"):
        with pytest.warns(UserWarning, match=cure):
            scdmk.localize(square, rule)


def test_conduction_bands_alone_are_held_to_their_lowest_states(tmp_path):
    words = SI, "--bands=5-10", "--num-wann=4", "--out", tmp_path / "x"
    found = localize(*words)
    lowest = scdmk.read_states(SI, bands="5").energies.min() * HARTREE
    assert found["keep_below"] > lowest and 0 < found["band_error_mev"] <= 10
    with pytest.raises(SystemExit, match="no state in use lies below keep_below"):
        localize(*words, "--keep-below=0")


def test_weights_set_by_hand_get_a_sentence_and_no_infinity(tmp_path):
    output = run(
        "localize",
        SI,
        "--out=x",
        "--num-wann=2",
        "--weights=gaussian",
        "--mu=4",
        "--sigma=4",
        cwd=tmp_path,
    )
    assert "too few orbitals for all the states below" in output and "inf" not in output


def test_the_last_band_of_a_run_is_not_taken_for_isolated(tmp_path):
    assert (
        "more bands are needed"
        in localize(SI, "--num-wann=10", "--out", tmp_path / "x")["notes"][0]
    )

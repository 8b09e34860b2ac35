"""Refined bands against band runs of pw.x, at random k-points."""

import numpy as np
import pytest
from espresso_runs import MATERIALS, pw, wannier90, with_band_run
from helpers import HARTREE, localize

import scdmk
from scdmk.wannierize import plan

pytestmark = pytest.mark.programs


def assert_honest(found, bound):
    assert found["eta_mev"] < bound and found["band_error_mev"] < 1e-5
    assert 1 / 4 < found["estimated_error_mev"] / found["eta_mev"] < 4


def test_aluminium_with_no_options(tmp_path):
    words = with_band_run(tmp_path, "al", kmesh=[11] * 3, nbnd=12)
    found = localize(*words, "--plot")
    assert_honest(found, 15)
    assert len(found["spreads"]) == 6 and (tmp_path / "x_bands.png").exists()
    assert wannier90(tmp_path / "x") == pytest.approx(found["spread"], abs=1e-5)


def test_silicon_and_its_conduction_bands_alone(tmp_path):
    words = with_band_run(tmp_path, "si_small", kmesh=[9] * 3, nbnd=16)
    assert_honest(localize(*words, "--refine"), 15)
    assert_honest(localize(*words, "--window=6.5:"), 30)


def test_the_pi_bands_of_graphene(tmp_path):
    words = with_band_run(
        tmp_path,
        "graphene",
        kmesh=[12, 12, 1],
        system={**MATERIALS["graphene"]["system"], "ecutwfc": 30},
    )
    level = scdmk.read_states(words[0]).fermi_energy * HARTREE
    found = localize(*words, "--num-wann=2", f"--window={level - 2.5}:{level + 2}")
    assert_honest(found, 20)
    assert max(found["spreads"]) < 1.5 and abs(np.array(found["centres"])[:, 2]).max() < 0.05


def test_the_d_bands_of_copper(tmp_path):
    words = with_band_run(
        tmp_path,
        "cu",
        kmesh=[8] * 3,
        scf_mesh=[4] * 3,
        system={**MATERIALS["cu"]["system"], "ecutwfc": 25, "ecutrho": 160},
    )
    level = scdmk.read_states(words[0]).fermi_energy * HARTREE
    assert_honest(localize(*words, f"--window={level - 5}:{level - 1.5}"), 15)


def test_a_compound_is_refined_briskly_and_about_as_well(tmp_path, monkeypatch):
    nial = {
        "cell": 2.887 * np.eye(3),
        "atoms": [{"symbol": "Ni", "position": [0] * 3}, {"symbol": "Al", "position": [0.5] * 3}],
        "pseudopotentials": {"Ni": "Ni.pz-nd-rrkjus.UPF", "Al": "Al.pz-vbc.UPF"},
        "system": {**MATERIALS["cu"]["system"], "ecutwfc": 25, "ecutrho": 160},
    }
    words = with_band_run(tmp_path, "cu", kmesh=[11] * 3, scf_mesh=[3] * 3, nbnd=28, **nial)
    brisk = localize(*words, "--files=nc")
    monkeypatch.setattr(plan, "LEAST_BRISK", 100)
    careful = localize(*words, "--files=nc")
    assert brisk["iterations"] < careful["iterations"] and brisk["symmetry_error_mev"] < 1e-4
    assert_honest(brisk, 1.3 * careful["eta_mev"])
    assert brisk["spread"] < 1.3 * careful["spread"]


@pytest.mark.parametrize(("name", "count"), [("fe_down", 9), ("si_spin_orbit", 16)])
def test_spin_channels_and_spinors(tmp_path, name, count):
    save = pw(tmp_path, name, reduced=True, kmesh=[3] * 3, nbnd=2 * count)
    found = localize(save, "--refine", "--out", tmp_path / "x", *["--spin=down"] * (count == 9))
    assert len(found["spreads"]) == count and found["band_error_mev"] < 1e-5
    assert 0 < found["spread"] < 2 * found["spread_invariant"]


def test_semicore_bands_are_left_out_or_named(tmp_path):
    titanium = {
        "atoms": [{"symbol": "Ti", "position": [0] * 3}],
        "pseudopotentials": {"Ti": "Ti.pz-sp-van_ak.UPF"},
    }
    save = pw(tmp_path, "al", reduced=True, kmesh=[3] * 3, scf_mesh=[3] * 3, nbnd=20, **titanium)
    found = localize(save, "--out", tmp_path / "x")
    assert (found["bands"][0], len(found["spreads"])) == (5, 9)
    assert "--bands 5-20" in localize(save, "--num-wann=9", "--out", tmp_path / "x")["notes"][0]

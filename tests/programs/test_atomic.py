"""Atomic orbitals of real crystals: their symmetry, their order and their levels."""

import numpy as np
import pytest
import xarray as xr
from espresso_runs import MATERIALS, pw
from helpers import asymmetry, localize

pytestmark = pytest.mark.programs
SOFT = {"ecutwfc": 22, "ecutrho": 130}


@pytest.mark.parametrize(
    ("name", "changes", "flags", "count"),
    [
        ("si_small", {"nbnd": 16}, [], 8),
        (
            "cu",
            {"nbnd": 18, "scf_mesh": [4] * 3, "system": MATERIALS["cu"]["system"] | SOFT},
            [],
            9,
        ),
        ("graphene", {"kmesh": [6, 6, 1], "scf_mesh": [3, 3, 1], "nbnd": 30}, [], 8),
        ("gaas_spin_orbit", {"nbnd": 36, "scf_mesh": [1] * 3}, [], 16),
        ("fe_down", {"nbnd": 18, "kmesh": [4] * 3}, ["--spin=up"], 9),
    ],
)
def test_equivalent_points_agree_after_refinement(tmp_path, name, changes, flags, count):
    save = pw(tmp_path, name, reduced=True, **changes)
    found = localize(save, "--selection=atomic", "--refine", "--out", tmp_path / "x", *flags)
    assert len(found["labels"]) == count and asymmetry(tmp_path / "x") < 1e-4
    if name == "gaas_spin_orbit":
        assert found["labels"][:3] == ["Ga #1 s up", "Ga #1 s down", "Ga #1 pz up"]


def on_site(seed):
    data = xr.load_dataset(f"{seed}.nc", auto_complex=True)
    return data.hamiltonian.values[~data.translation.values.any(1)][0]


def test_the_crystal_field_of_srvo3(tmp_path):
    symbols = "Sr", "V", "O", "O", "O"
    atoms = [a | {"symbol": s} for a, s in zip(MATERIALS["batio3"]["atoms"], symbols, strict=True)]
    files = {"Sr": "Sr.pbe-nsp-van.UPF", "V": "V.pbe-sp-van.UPF", "O": "O.pbe-van_ak.UPF"}
    system = MATERIALS["cu"]["system"] | SOFT
    changes = {"atoms": atoms, "cell": 3.84 * np.eye(3), "pseudopotentials": files, "nbnd": 34}
    save = pw(tmp_path, "batio3", reduced=True, system=system, kmesh=[4] * 3, **changes)
    found = localize(save, "--orbitals=V:d", "--out", tmp_path / "x", "--plot")
    assert found["labels"] == [f"V #2 {d}" for d in ("dz2", "dxz", "dyz", "dx2-y2", "dxy")]
    assert found["bands"][0] == 21 and max(found["spreads"]) < 3
    levels = on_site(tmp_path / "x")
    t2g, eg = levels[1, 1], levels[0, 0]
    np.testing.assert_allclose(levels, np.diag([eg, t2g, t2g, eg, t2g]), atol=1e-5)
    assert 1.5 < (eg - t2g).real < 4


def test_both_spins_of_an_antiferromagnet_have_one_order_in_the_atoms_cells(tmp_path):
    places = zip(("Ni1", "Ni2", "O", "O"), (0, 0.5, 0.25, 0.75), strict=True)
    files = dict.fromkeys(("Ni1", "Ni2"), "Ni.pz-nd-rrkjus.UPF") | {"O": "O.pz-rrkjus.UPF"}
    moments = {"nspin": 2, "starting_magnetization(1)": 0.5, "starting_magnetization(2)": -0.5}
    nio = {
        "cell": 4.17 * (0.5 + 0.5 * np.eye(3)),
        "atoms": [{"symbol": symbol, "position": [x] * 3} for symbol, x in places],
        "pseudopotentials": files,
        "system": MATERIALS["cu"]["system"] | SOFT | moments,
    }
    save = pw(tmp_path, "cu", reduced=True, scf_mesh=[2] * 3, kmesh=[3] * 3, nbnd=24, **nio)
    levels = {}
    for spin in ("up", "down"):
        found = localize(save, "--orbitals=Ni:d O:p", f"--spin={spin}", "--out", tmp_path / spin)
        assert found["labels"][4:6] == ["Ni1 #1 dxy", "Ni2 #2 dz2"]
        np.testing.assert_allclose(found["centres"], found["points"] @ nio["cell"], atol=0.1)
        levels[spin] = on_site(tmp_path / spin).diagonal().real
    np.testing.assert_allclose(levels["up"][:5], levels["down"][5:10], atol=5e-3)
    assert abs(levels["up"][:5] - levels["down"][:5]).min() > 0.2

    plans = localize(save, "--dry-run", "--out", tmp_path / "x")
    assert [plans[spin]["image_of_spin_up"] for spin in levels] == [False, True]
    both = localize(save, "--out", tmp_path / "x")
    assert both["up"]["labels"] == both["down"]["labels"] and both["up"]["labels"]
    nickel = both["moments"][0]
    assert both["moments"] == pytest.approx([nickel, -nickel, 0, 0], abs=0.02) and 1 < nickel < 1.6

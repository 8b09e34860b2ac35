"""Against Quantum ESPRESSO and Wannier90. These fail, and never skip, if a program is missing."""

import functools
import shutil
import subprocess

import numpy as np
import pytest
import xarray as xr
from espresso_runs import MATERIALS, pw, pw2wannier90, wannier90
from helpers import (
    BOHR,
    bands_from_files,
    localize,
    read_hr,
    read_mmn,
    read_wsvec,
    wells,
    write_unk_set,
)

import scdmk

pytestmark = pytest.mark.programs
CONVERGE = {"num_iter": 3000, "conv_tol": 1e-10, "conv_window": 3}


@pytest.fixture(scope="module")
def crystal(tmp_path_factory):
    """name → the words for `localize`, and the seed of Quantum ESPRESSO's SCDM."""

    @functools.cache
    def prepared(name):
        folder, material = tmp_path_factory.mktemp(name), MATERIALS[name]
        words = [pw(folder, name)]
        words += [
            f"--{k.replace('_', '-')}={material[k]}"
            for k in ("bands", "spin", "num_wann")
            if material[k]
        ]
        window = [f"--{key}={material[key]}" for key in ("mu", "sigma") if material["mu"]]
        options = {"spin_component": material["spin"]} if material["spin"] else {}
        if window:
            options |= {
                "scdm_entanglement": "erfc",
                "scdm_mu": material["mu"],
                "scdm_sigma": material["sigma"],
            }
        localize(*words, *window, "--selection=gamma", "--out", folder / "bare")
        theirs = pw2wannier90(words[0], folder / "bare.win", folder / "qe", **options)
        return words, window, theirs

    return prepared


def assert_wannier90_agrees(seed, found):
    ours, replicas = read_hr(f"{seed}_hr.dat"), read_wsvec(f"{seed}_wsvec.dat")
    assert wannier90(seed) == pytest.approx(found["spread"], abs=1e-6)
    assert "scdmk" not in seed.with_name(f"{seed.name}_hr.dat").read_text()
    for mine, theirs in zip(ours, read_hr(f"{seed}_hr.dat"), strict=True):
        assert max(abs((mine - theirs).real).max(), abs((mine - theirs).imag).max()) < 5.1e-7
    return replicas == read_wsvec(f"{seed}_wsvec.dat")


@pytest.mark.parametrize("name", ["si", "si_spin_orbit", "gaas", "ch4"])
def test_isolated_bands(crystal, tmp_path, name):
    words, _, theirs = crystal(name)
    seed = tmp_path / "x"
    gamma = localize(*words, "--selection=gamma", "--out", seed)
    assert gamma["spread"] == pytest.approx(wannier90(theirs, num_iter=0), abs=1e-5)
    mine, reference = read_mmn(f"{seed}.mmn"), read_mmn(f"{theirs}.mmn")
    assert mine.keys() == reference.keys()
    assert max(abs(mine[key] - reference[key]).max() for key in mine) < (
        1e-5 if name == "gaas" else 1e-10
    )

    found = localize(*words, "--out", seed)
    assert found["spread"] <= gamma["spread"]
    with xr.open_dataset(f"{seed}.nc") as data:
        np.testing.assert_allclose(
            bands_from_files(seed, data.kpoint.values), data.energy, atol=1e-9
        )
    assert assert_wannier90_agrees(seed, found)

    lowest = localize(*words, "--minimize", "--out", seed)
    assert lowest["spread"] == pytest.approx(wannier90(theirs, **CONVERGE), abs=1e-5)
    assert_wannier90_agrees(seed, lowest)


@pytest.mark.parametrize(("name", "bound"), [("si_sp3", 23.1), ("al", 11.7), ("cu", 9.5)])
def test_entangled_bands(crystal, tmp_path, name, bound):
    words, window, theirs = crystal(name)
    seed = tmp_path / "x"
    chosen = localize(*words, "--out", seed)
    assert chosen["spread"] <= bound and chosen["band_error_mev"] <= 10
    assert_wannier90_agrees(seed, chosen)
    lowest = localize(*words, *window, "--selection=gamma", "--minimize", "--out", seed)
    assert_wannier90_agrees(seed, lowest)
    if name != "cu":  # whose ties lead to different subspaces
        assert lowest["spread_scdm"] == pytest.approx(wannier90(theirs, num_iter=0), abs=1e-3)
        assert lowest["spread"] <= 1.005 * wannier90(theirs, **CONVERGE)


def test_the_note_leads_to_the_overlaps(crystal, tmp_path):
    save = shutil.copytree(crystal("gaas")[0][0], tmp_path / "pw.save")
    pseudopotential = next(save.glob("Ga*")).rename(tmp_path / "kept")
    note = localize(save, "--bands=6-9", "--out", tmp_path / "x")["notes"][0]
    pseudopotential.rename(save / MATERIALS["gaas"]["pseudopotentials"]["Ga"])
    subprocess.run(note.splitlines()[1], shell=True, cwd=tmp_path, check=True, capture_output=True)
    found = localize(save, "--bands=6-9", "--out", tmp_path / "x", "--overlaps", tmp_path / "x.mmn")
    assert wannier90(tmp_path / "x") == pytest.approx(found["spread"], abs=1e-6)


def test_gamma_only(tmp_path):
    found = localize(pw(tmp_path, "ch4", "K_POINTS gamma\n", nscf=False), "--out", tmp_path / "x")
    assert found["spread"] == pytest.approx(2.7020, abs=1e-3)
    assert np.linalg.norm(np.array(found["centres"]) - 4, axis=1).max() < 1
    assert_wannier90_agrees(tmp_path / "x", found)


def test_a_mesh_without_gamma(tmp_path):
    found = localize(
        pw(tmp_path, "si", shift=[0.5] * 3), "--out", tmp_path / "x", "--selection=gamma"
    )
    with xr.open_dataset(tmp_path / "x.nc") as data:
        np.testing.assert_allclose(
            bands_from_files(tmp_path / "x", data.kpoint.values), data.energy, atol=1e-9
        )
    assert_wannier90_agrees(tmp_path / "x", found)


@pytest.mark.parametrize(
    ("name", "options"), [("si", {}), ("si", {"wvfn_formatted": True}), ("si_spin_orbit", {})]
)
def test_unk_files(crystal, tmp_path, name, options):
    words, _, theirs = crystal(name)
    seed = pw2wannier90(
        words[0], theirs.with_name("bare.win"), tmp_path / "qe", write_unk=True, **options
    )
    unk, save = (
        localize(s, "--selection=gamma", "--out", tmp_path / "x") for s in (f"{seed}.win", words[0])
    )
    assert unk["spread"] == pytest.approx(save["spread"], abs=1e-6)


def test_reduce_unk_on_an_odd_grid(tmp_path):
    grid = {f"nr{axis}{kind}": 25 for axis in (1, 2, 3) for kind in ("", "s")}
    save = pw(tmp_path, "si", system={"ecutwfc": 25} | grid, kmesh=[2, 2, 2], scf_mesh=[2, 2, 2])
    localize(save, "--out", tmp_path / "x")
    seed = pw2wannier90(save, tmp_path / "x.win", tmp_path / "qe", write_unk=True, reduce_unk=True)
    with pytest.raises(SystemExit, match="reduce_unk"):
        localize(f"{seed}.win", "--out", tmp_path / "y")


def test_wannier90s_first_example(tmp_path):
    folder = shutil.copytree("/usr/share/doc/wannier90/examples/example01", tmp_path / "in")
    subprocess.run(["gunzip", "-r", folder], check=True)
    found = localize(
        folder / "gaas.win", "--selection=gamma", "--minimize", "--out", tmp_path / "x"
    )
    assert (found["spread_scdm"], found["spread"]) == pytest.approx((4.5076, 4.46688), abs=2e-4)
    assert wannier90(tmp_path / "x") == pytest.approx(found["spread"], abs=1e-6)


@pytest.mark.parametrize(
    ("cell", "mesh"),
    [
        ([[6, 0, 0], [0.06, 6, 0], [0.03, 0.06, 6]], (4, 4, 4)),
        ([[6, 0, 0], [-3, 27**0.5, 0], [0, 0, 12]], (48, 48, 1)),
        ([[24, 0, 0], [0, 6, 0], [0, -3, 27**0.5]], (1, 6, 6)),
        ([[6, 0, 0], [2.5, 6, 0], [-1.5, 2, 6.5]], (3, 2, 2)),
        ([[6, 0, 0], [0, 12, 0], [0, 0, 12]], (40, 1, 1)),
    ],
)
def test_wannier90_runs_on_awkward_cells(tmp_path, cell, mesh):
    states = scdmk.solve(wells(3, position=0.5, cell=cell), 4, mesh, 1)
    found = localize(write_unk_set(tmp_path, states), "--out", tmp_path / "y")
    assert_wannier90_agrees(tmp_path / "y", found)


def test_wannier90_runs_on_rounded_cells(tmp_path):
    random = np.random.default_rng(0)
    ideal = np.array([[1, 0, 0], [-0.5, 0.75**0.5, 0], [0, 0, 1.6]]), (1 - np.eye(3)) / 1.4
    cells = [(np.array([[2.47, 0, 0], [-1.235, 2.13908, 0], [0, 0, 12]]), (4, 4, 1))]
    for trial in range(40):
        turn = np.linalg.qr(random.standard_normal((3, 3)))[0] if trial % 4 > 1 else np.eye(3)
        cell = ideal[trial % 2] @ turn * random.uniform(2.4, 5)
        cells.append((cell.round(random.choice([4, 5, 6, 8, 9, 10])), (3, 3, 2 + trial % 2)))
    for cell, mesh in cells:
        states = scdmk.solve(wells(3, position=0.5, cell=cell / BOHR), 3, mesh, 1)
        found = localize(write_unk_set(tmp_path, states), "--out", tmp_path / "y")
        assert wannier90(tmp_path / "y") == pytest.approx(found["spread"], abs=1e-6)
    with pytest.raises(scdmk.ScdmkError, match=r"wannier90.x failed .*Exiting"):
        wannier90(tmp_path / "y", num_wann=7)


def test_iterating_rewrites_every_file_of_the_gauge(crystal, tmp_path):
    words, window, _ = crystal("si_sp3")
    localize(*words, *window, "--out", tmp_path / "x")
    wannier90(tmp_path / "x", num_iter=20)
    for ending in ("_hr.dat", "_wsvec.dat", "_centres.xyz", "_u.mat", "_u_dis.mat"):
        assert "scdmk" not in (tmp_path / f"x{ending}").read_text()

"""Each program of --for runs on our files, by the very lines that we print."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from espresso_runs import pw, pw2wannier90, wannier90
from helpers import bands_from_files, command, localize, read_spn

import scdmk
from scdmk.study.programs.process import run_program

pytestmark = pytest.mark.programs
POINTS = np.random.default_rng(0).random((12, 3))
SOLVERS = {
    "pythtb": lambda model, ks: model.solve_all(ks).T,
    "tbmodels": lambda model, ks: model.eigenval(ks),
    "sisl": lambda model, ks: [model.eigh(k) for k in ks],
}


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # WannierBerri leaves its logs where it is imported


def our_bands(seed, ks=POINTS):
    return scdmk.interpolate_bands(xr.load_dataset(f"{seed}.nc"), ks).energy.values


def in_python(steps):
    exec(steps, names := {})
    return names


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    """WannierBerri writes its logs wherever it is imported."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def gaas(tmp_path_factory):
    """With spin-orbit coupling and PAW: the whole mesh, and its irreducible part."""
    folder = tmp_path_factory.mktemp("gaas")
    whole = shutil.copytree(pw(folder, "gaas_spin_orbit"), folder / "whole/pw.save")
    return whole, pw(folder, "gaas_spin_orbit", reduced=True)


@pytest.fixture(scope="module")
def silicon(tmp_path_factory):
    folders = [tmp_path_factory.mktemp("si") for _ in range(2)]
    return {
        "entangled": [pw(folders[0], "si_small", reduced=True, nbnd=14), "--refine"],
        "shifted": [pw(folders[1], "si_shifted", reduced=True)],
    }


@pytest.mark.parametrize("program", SOLVERS)
@pytest.mark.parametrize("kind", ["entangled", "shifted", "spinors"])
def test_tight_binding_packages(silicon, gaas, tmp_path, program, kind):
    seed = tmp_path / "it's"
    localize(*silicon.get(kind, [gaas[1], "--bands=11-18"]), "--out", seed)
    model = in_python(command("export", f"{seed}.nc", "--for", program)["next"])["model"]
    np.testing.assert_allclose(SOLVERS[program](model, POINTS), our_bands(seed), atol=1e-6)
    if convert := getattr(scdmk, f"to_{program}", None):
        model = convert(scdmk.load(f"{seed}.nc"))
        np.testing.assert_allclose(SOLVERS[program](model, POINTS), our_bands(seed), atol=1e-9)


@pytest.mark.parametrize("program", ["pythtb", "tbmodels"])
def test_a_model_crystal_converts_to_ev(square, program):
    result = scdmk.localize(square)
    found = SOLVERS[program](getattr(scdmk, f"to_{program}")(result), POINTS[:, :2])
    expected = scdmk.interpolate_bands(result, POINTS[:, :2]).energy * 27.211386
    np.testing.assert_allclose(found, expected, atol=1e-5)


@pytest.mark.every_version
def test_wannier90_stays_near_our_bands_when_it_disentangles(silicon, tmp_path):
    seed = tmp_path / "x"
    ours = localize(*silicon["entangled"], "--out", seed, "--for", "wannier90")
    subprocess.run(["bash", "-ec", ours["next"]], check=True)
    assert wannier90(seed, bands_plot="true") == pytest.approx(ours["spread"], abs=1e-5)
    assert (tmp_path / "x_band.dat").stat().st_size
    wannier90(seed, dis_num_iter=200)
    result = xr.load_dataset(f"{seed}.nc")
    found, exact = (
        bands_from_files(seed, result.kpoint.values),
        result.energy.values[:, : len(ours["spreads"])],
    )
    assert abs(found - exact)[exact < ours["window"][1]].max() < 1e-4


def test_spins_are_those_of_pw2wannier90(gaas, tmp_path):
    whole, reduced = gaas
    for name, save in ("whole", whole), ("unfolded", reduced):
        localize(save, "--bands=11-18", "--out", tmp_path / name, "--files", "win,spn,nc")
    pw2wannier90(whole, tmp_path / "whole.win", tmp_path / "qe", write_spn=True, write_amn=False)
    theirs = read_spn(tmp_path / "qe.spn")
    np.testing.assert_allclose(read_spn(tmp_path / "whole.spn"), theirs, atol=1e-6)

    # Unfolded states have other phases, so compare what does not depend on them.
    def invariants(name, spins):
        energies = xr.load_dataset(tmp_path / f"{name}.nc").energy.values
        weights = np.sin(9 * energies)
        return np.einsum(
            "kimn,kn,kjnm,km->kij", spins, weights, spins, np.cos(energies)
        ), np.einsum("kinn,kn->ki", spins, weights)

    for ours, expected in zip(
        invariants("unfolded", read_spn(tmp_path / "unfolded.spn")),
        invariants("whole", theirs),
        strict=True,
    ):
        assert abs(expected).max() > 0.01
        np.testing.assert_allclose(ours, expected, atol=2e-3)


def test_wannierberri_has_our_bands_and_spin_texture(gaas, tmp_path):
    import wannierberri as wb

    seed = tmp_path / "x"
    system = in_python(
        localize(gaas[1], "--bands=11-18", "--out", seed, "--for", "wannierberri")["next"]
    )["system"]
    found = [wb.evaluate_k(system, k=k, quantities=["energy", "spin"]) for k in POINTS]
    np.testing.assert_allclose([one["energy"] for one in found], our_bands(seed), atol=1e-5)
    for axis, name in enumerate("xyz"):
        ours = scdmk.band_structure(
            scdmk.load(f"{seed}.nc"), path=POINTS, color=f"spin-{name}"
        ).spin.values
        assert abs(ours).max() > 0.3
        np.testing.assert_allclose(
            [one["spin"][:, axis] for one in found], ours.reshape(12, -1), atol=1e-4
        )


def hall_conductivity(seed):
    """σ_xy in S/cm, by postw90.x, for nine levels about the Fermi level of the .win file."""
    win = Path(f"{seed}.win")
    line, level = re.search(r"(fermi_energy = (\S+))", win.read_text()).groups()
    scan = f"fermi_energy_min = {float(level) - 1}\nfermi_energy_max = {float(level) + 1}\n"
    task = "fermi_energy_step = 0.25\nberry = true\nberry_task = ahc\nberry_kmesh = 8"
    win.write_text(win.read_text().replace(line, scan + task))
    run_program(["postw90.x", seed.name], seed.parent, "log", f"{seed.name}*.w[ep]*")
    return np.loadtxt(f"{seed}-ahc-fermiscan.dat")[:, 3]


def test_anomalous_hall_conductivity_of_iron(tmp_path):
    save = pw(tmp_path, "fe_spinor", nbnd=36)
    ours, theirs = tmp_path / "ours", tmp_path / "theirs"
    localize(save, "--out", ours, "--for", "postw90")
    command("export", f"{ours}.nc", "--out", theirs, "--files", "win,amn,eig")
    pw2wannier90(save, tmp_path / "theirs.win", theirs, write_amn=False, scdm_proj=False)
    wannier90(theirs)
    expected = hall_conductivity(theirs)
    assert abs(expected).max() > 100
    assert hall_conductivity(ours) == pytest.approx(expected, rel=1e-4)


def test_overlaps_without_the_augmentation_are_marked_and_near(gaas, tmp_path):
    import wannierberri as wb

    save = shutil.copytree(gaas[1], tmp_path / "pw.save")
    found = []
    for seed in tmp_path / "exact", tmp_path / "rough":
        ours = localize(save, "--bands=11-18", "--minimize", "--out", seed, "--for", "wannierberri")
        system = in_python(ours["next"])["system"]
        curvatures = [wb.evaluate_k(system, k=k, quantities=["berry_curvature"]) for k in POINTS]
        found.append([one[:4].sum(0) for one in curvatures])
        for upf in save.glob("*.UPF"):
            upf.unlink()
    assert any("approximate" in note and "rough.chk" in note for note in ours["notes"])
    assert 0 < np.linalg.norm(np.subtract(*found)) < 0.1 * np.linalg.norm(found[0])

import os
import shutil
import subprocess
import sys

import ase.io.cube
import ase.io.xsf
import numpy as np
import pytest
import xarray as xr
from helpers import BOHR, FIXTURES, bands_from_files, localize, read_hr, run, wells, write_unk_set
from studies import LINE, PLAIN, study

import scdmk
from scdmk.study.stages.model.checks import in_random_gauge

SI = FIXTURES / "si.save"
OBLIQUE = [[6, 0, 0], [2.5, 6, 0], [-1.5, 2, 6.5]]


def test_the_table_and_the_files(tmp_path):
    output = run("localize", SI, "--out", "a b/s$i.1", "--plot", cwd=tmp_path)
    assert "Total spread" in output and "Si #1 1.1" in output
    endings = (
        ".amn .mmn .eig .win .nc _hr.dat _wsvec.dat _centres.xyz _u.mat _bands.png _orbitals.png"
    )
    volumes = [f"_0000{n}.{kind}" for n in (1, 2, 3, 4) for kind in ("cube", "xsf")]
    expected = [*endings.split(), ".chk", "_tb.dat", *volumes]
    assert {path.name for path in (tmp_path / "a b").glob("[!.]*")} == {
        f"s$i.1{end}" for end in expected
    }
    with xr.open_dataset(tmp_path / "a b/s$i.1.nc") as data:
        assert data.gauge.encoding["contiguous"]  # else auto_complex=True corrupts the heap
        assert data.spread.units == "angstrom^2" and data.attrs["scdmk_format"] == 1
        np.testing.assert_allclose(scdmk.interpolate_bands(data, data.kpoint).energy, data.energy)


@pytest.mark.parametrize("shift", [0, 0.5, 0.25])
def test_readers_of_the_files_get_the_energies_on_the_mesh(tmp_path, shift):
    states = scdmk.solve(wells(3, position=0.45, cell=OBLIQUE), 8, (3, 2, 2), 4, shift=shift)
    localize(write_unk_set(tmp_path, states), "--out", tmp_path / "y")
    bands = bands_from_files(tmp_path / "y", states.kmesh.points)
    np.testing.assert_allclose(bands, states.energies * 27.211386245988, atol=1e-9)


def test_cubes_sit_on_the_centres_in_an_oblique_cell_and_agree_with_u(tmp_path):
    states = scdmk.solve(wells(3, position=[0.9, 0.45, 0.6], cell=OBLIQUE), 12, 3, 1)
    found = localize(write_unk_set(tmp_path, states), "--out", tmp_path / "y", "--plot")
    with (tmp_path / "y_00001.cube").open() as stream:
        cube = ase.io.cube.read_cube(stream)
    density = cube["data"].ravel() ** 2
    points = cube["origin"] + np.indices(cube["data"].shape).reshape(3, -1).T @ cube["spacing"]
    np.testing.assert_allclose(density @ points / density.sum(), found["centres"][0], atol=5e-3)
    assert density.sum() * np.linalg.det(cube["spacing"]) == pytest.approx(1, abs=1e-3)
    gauge = np.array((tmp_path / "y_u.mat").read_text().split()[7:], float).reshape(27, 5)
    result = scdmk.localize(states)
    np.testing.assert_allclose(gauge[:, 3] + 1j * gauge[:, 4], result.gauge[:, 0, 0], atol=1e-9)
    np.testing.assert_allclose(
        scdmk.locality(states, result).centre * BOHR, found["centres"], atol=5e-3
    )


@pytest.mark.parametrize("flags", [[], ["--minimize"]])
def test_orbitals_that_should_be_real_are(tmp_path, flags):
    localize(SI, "--out", tmp_path / "si", *flags)
    assert abs(read_hr(tmp_path / "si_hr.dat")[2].imag).max() < 2e-5


def test_remixed_states_give_the_same_orbitals():
    states = scdmk.read_states(SI)
    for rule in ("gamma", "supercell", "volume"):
        first, second = (scdmk.localize(s, rule) for s in (states, in_random_gauge(states)))
        np.testing.assert_allclose(first.centres, second.centres, atol=1e-8)


def test_nothing_of_the_users_is_overwritten(tmp_path):
    folder = shutil.copytree(FIXTURES / "gamma", tmp_path / "in")
    (tmp_path / "mine.win").write_text("num_wann = 4\n")
    (tmp_path / "data.nc").write_text("mine")
    refused = {"in/qe": "is an input", "mine": "did not write", "data": "did not write"}
    for out, words in refused.items():
        with pytest.raises(SystemExit, match=words):
            localize(folder / "qe.win", "--out", tmp_path / out)
    localize(SI, "--out", tmp_path / "si")
    assert localize(SI, "--out", tmp_path / "si")["notes"] == []
    edited = (tmp_path / "si.win").read_text() + "bands_plot = true\n"
    (tmp_path / "si.win").write_text(edited)
    localize(SI, "--out", tmp_path / "si")
    assert (tmp_path / "si.win.edited1").read_text() == edited


def test_files_of_an_earlier_run_do_not_linger(tmp_path):
    found = localize(SI, "--out", tmp_path / "si", "--num-wann", 8)
    assert found["band_error_mev"] <= 10 and (tmp_path / "si_u_dis.mat").exists()
    localize(SI, "--out", tmp_path / "si")
    assert not (tmp_path / "si_u_dis.mat").exists()


@pytest.mark.parametrize("code", ["import scdmk", "import scdmk.cli; scdmk.cli.main(['--help'])"])
def test_starting_loads_nothing_heavy(code):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-c", code], capture_output=True, text=True
    )
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "scdmk" in loaded and not loaded & {"xarray", "matplotlib", "snakemake", "scipy"}


def test_only_the_files_asked_for_and_xsf_holds_what_the_cube_does(tmp_path):
    localize(SI, "--out", tmp_path / "x", "--files=hr, cube,xsf")
    names = {path.name for path in tmp_path.glob("x*") if "0000" not in path.name}
    assert names == {"x_hr.dat", "x_centres.xyz"}
    with (tmp_path / "x_00001.cube").open() as cube, (tmp_path / "x_00001.xsf").open() as xsf:
        expected, (values, origin, spans, atoms) = (
            ase.io.cube.read_cube(cube),
            ase.io.xsf.read_xsf(xsf, read_data=True),
        )
    np.testing.assert_allclose(values, expected["data"], atol=1e-5)
    np.testing.assert_allclose(origin, expected["origin"], atol=1e-5)
    np.testing.assert_allclose(spans / (len(values) - 1), expected["spacing"], atol=1e-5)
    np.testing.assert_allclose(atoms.positions, expected["atoms"].positions, atol=1e-5)
    with pytest.raises(SystemExit, match="no kind of file 'hx'"):
        localize(SI, "--out", tmp_path / "x", "--files=hx")


@pytest.mark.parametrize("shift", [0, 0.5])
def test_python_writes_folded_files_for_a_plane_too(tmp_path, shift):
    states = scdmk.solve(wells(2, position=0.4), 12, 4, 3, shift=shift)
    result, ks = scdmk.localize(states), np.random.default_rng(0).random((9, 2))
    assert tmp_path / "x.chk" in scdmk.write_files(
        states, result, tmp_path / "x", fold_replicas=True
    )
    cells, degeneracies, hoppings = read_hr(tmp_path / "x_hr.dat")
    plain = np.tensordot(np.exp(2j * np.pi * ks @ cells[:, :2].T) / degeneracies, hoppings, 1)
    expected = scdmk.interpolate_bands(result, ks).energy * 27.211386245988
    np.testing.assert_allclose(np.linalg.eigvalsh(plain), expected, atol=1e-8)
    assert float(xr.load_dataset(tmp_path / "x.nc").spread) == pytest.approx(
        float(result.spread) * BOHR**2
    )


@pytest.mark.parametrize("encoding", ["ascii", "latin-1"])
@pytest.mark.long
def test_a_terminal_without_unicode(tmp_path, encoding):
    plain = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    options = {"env": os.environ | plain | {"PYTHONIOENCODING": encoding}, "encoding": encoding}
    output = run("localize", SI, "--out=x", "--files=hr", cwd=tmp_path, **options)
    assert ("A^2" if encoding == "ascii" else "Å²") in output
    assert "eta" not in run("localize", "--help", cwd=tmp_path, **options).split()
    if encoding == "ascii":
        text = (
            LINE.replace("grid: 16", "grid: 6")
            + PLAIN
            + "notation: [{symbol: ψ, meaning: Γ, code: x}]"
        )
        assert "warning: " in study(tmp_path, text, **options)
        assert "ψ" in (tmp_path / "out dir/tables/notation.csv").read_text("utf-8")


def test_the_version_is_printed_without_loading_numpy():
    words = [sys.executable, "-X", "importtime", "-m", "scdmk", "--version"]
    done = subprocess.run(words, capture_output=True, text=True, check=True)
    assert done.stdout == f"scdmk {scdmk.__version__}\n"
    assert "click" in done.stderr and "numpy" not in done.stderr

"""EPW and kcw.x apply our gauge to the wavefunctions of pw.x."""

import re
import shutil
import subprocess

import numpy as np
import pytest
import xarray as xr
from espresso_runs import pw, whole_mesh
from helpers import command, localize

import scdmk
from scdmk.io.dft.espresso.pw_input import namelist
from scdmk.study.programs.process import run_program

POINTS = np.random.default_rng(0).random((6, 3))
SMALL = {"system": {"ecutwfc": 10}, "scf_mesh": [2, 2, 2], "kmesh": [4, 2, 2]}


@pytest.fixture(scope="module")
def phonons(tmp_path_factory):
    """Si's on 2³, gathered as EPW wants them; and then its bands on the whole mesh."""
    folder = tmp_path_factory.mktemp("epw")
    pw(folder, "si", nscf=False, **SMALL)
    settings = {
        "prefix": "pw",
        "outdir": ".",
        "fildyn": "pw.dyn",
        "fildvscf": "dvscf",
        "ldisp": True,
        "epsil": False,
    }
    settings |= {"nq1": 2, "nq2": 2, "nq3": 2, "tr2_ph": 1e-12}
    (folder / "ph.in").write_text("title\n" + namelist("inputph", settings))
    run_program(["ph.x", "-in", "ph.in"], folder, "ph.out")
    shutil.copytree(folder / "_ph0/pw.phsave", folder / "save/pw.phsave")
    for q in 1, 2, 3:
        shutil.copy(folder / f"pw.dyn{q}", folder / f"save/pw.dyn_q{q}")
        source = folder / "_ph0" / ("" if q == 1 else f"pw.q_{q}") / "pw.dvscf1"
        shutil.copy(source, folder / f"save/pw.dvscf_q{q}")
    pw(folder, "si", nscf=whole_mesh([4, 4, 4], nbnd=14), **SMALL)
    return folder


def epw(folder, keys, kpoints, **settings):
    """Its output, with the couplings at these k-points and two q-points of the coarse mesh."""
    for name, points in ("k", kpoints), ("q", [[0.5, 0, 0], [0.5, 0.5, 0]]):
        lines = "".join(f"{x} {y} {z} 1\n" for x, y, z in points)
        (folder / f"{name}.txt").write_text(f"{len(points)} crystal\n{lines}")
    values = {"prefix": "pw", "outdir": "./", "dvscf_dir": "./save", "elph": True}
    values |= {"epwwrite": True, "filkf": "k.txt", "filqf": "q.txt", "nq1": 2, "nq2": 2, "nq3": 2}
    text = namelist("inputepw", values | settings).replace("\n/", f"\n{keys}\n/")
    (folder / "epw.in").write_text(f"title\n{text}")
    run_program(["epw.x", "-in", "epw.in"], folder, "epw.out")
    return (folder / "epw.out").read_text()


def couplings(output):
    """Between filled bands; meV."""
    lines = re.findall(r"(?m)^\s+([1-4])\s+([1-4])\s+([1-6])\s+(\S+\.\d+ .*)$", output)
    return np.array([float(rest.split()[3]) for *_, rest in lines if len(rest.split()) >= 4])


@pytest.mark.programs
@pytest.mark.every_version
def test_epw(phonons, tmp_path):
    ours, theirs = (shutil.copytree(phonons, tmp_path / name) for name in ("ours", "theirs"))
    steps = localize(ours / "pw.save", "--refine", "--out", ours / "x", "--for", "epw")["next"]
    keys = "\n".join(re.findall(r"(?m)^#   (.*)", steps))
    result = xr.load_dataset(ours / "x.nc")
    coarse = [[0.25, 0, 0], [0.25, 0.5, 0.75]]
    found = couplings(epw(ours, keys, coarse, prtgkk=True))

    own_route = {
        "proj(1)": "Si:sp3",
        "dis_froz_max": float(result.fermi_energy) + 0.3,
        "num_iter": 20,
        "prtgkk": True,
    }
    expected = couplings(epw(theirs, keys.replace(".false.", ".true."), coarse, **own_route))
    assert len(expected) == 4 * 16 * 6 and expected.max() > 50
    np.testing.assert_allclose(found, expected, atol=0.02)

    def overlaps(folder):
        steps = np.loadtxt(folder / "pw.bvec", skiprows=2).reshape(64, -1, 4)
        numbers = np.array(re.sub(r"[(),]", " ", (folder / "pw.mmn").read_text()).split(), float)
        both = np.concatenate([steps, numbers.reshape(*steps.shape[:2], -1)], 2)
        return np.take_along_axis(both, np.argsort(steps[..., :3] @ [1, 10, 100])[..., None], 1)

    np.testing.assert_allclose(overlaps(ours), overlaps(theirs), atol=1e-5)

    epw(ours, keys, POINTS, band_plot=True)
    bands = np.array((ours / "band.eig").read_text().partition("/")[2].split(), float).reshape(
        len(POINTS), -1
    )
    np.testing.assert_allclose(
        bands[:, 3:], scdmk.interpolate_bands(result, POINTS).energy, atol=2e-4
    )


@pytest.mark.programs
@pytest.mark.every_version
def test_epw_with_bands_left_out(phonons, tmp_path):
    folder = shutil.copytree(phonons, tmp_path / "run")
    localize(folder / "pw.save", "--bands=5-13", "--refine", "--out", folder / "pw")
    steps = command("export", folder / "pw.nc", "--for", "epw")["next"]
    epw(folder, "\n".join(re.findall(r"(?m)^#   (.*)", steps)), POINTS, band_plot=True)
    bands = np.array((folder / "band.eig").read_text().partition("/")[2].split(), float).reshape(
        len(POINTS), -1
    )
    expected = scdmk.interpolate_bands(xr.load_dataset(folder / "pw.nc"), POINTS).energy
    np.testing.assert_allclose(bands[:, 3:], expected, atol=2e-4)


@pytest.mark.programs
def test_the_refusal_of_an_unfolded_run_says_how_to_make_the_whole_one(tmp_path):
    save = pw(tmp_path, "si", reduced=True, **SMALL)
    with pytest.raises(SystemExit, match="whole 4×2×2 mesh") as refusal:
        localize(save, "--out", tmp_path / "pw", "--for", "epw")
    card = subprocess.check_output(["bash", "-c", str(refusal.value).splitlines()[-1]], text=True)
    pw(tmp_path, "si", nscf=("bands", card, {}), **SMALL)
    assert (
        str(tmp_path / "pw.ukk")
        in localize(save, "--out", tmp_path / "pw", "--for", "epw")["files"]
    )


@pytest.mark.newest
@pytest.mark.parametrize("flags", [[], ["--refine"]], ids=["two sets", "one set"])
def test_kcw(tmp_path, flags):
    spins = {"ecutwfc": 10, "nspin": 2, "tot_magnetization": 0}
    save = pw(tmp_path, "si", nscf=whole_mesh([2, 2, 2], nbnd=16), **SMALL | {"system": spins})
    ours = localize(save, *flags, "--spin=up", "--out", tmp_path / "out/si", "--for", "kcw")
    assert ("empty" in ours) == (not flags)
    subprocess.run(["bash", "-ec", ours["next"]], check=True)

    # Its own H, from our U and its wavefunctions, has our energies at each k.
    output = (tmp_path / "out/si.wann2kcw.out").read_text()
    found = [line.split() for line in re.findall(r"WANN  (.*)", output)]
    sets = [xr.load_dataset(path) for path in sorted(tmp_path.glob("out/*.nc"))]
    expected = np.hstack([scdmk.interpolate_bands(one, one.kpoint).energy for one in sets])
    np.testing.assert_allclose(np.array(found, float), expected, atol=1e-3)
    if not flags:  # Koopmans' correction opens the gap, by about 0.6 eV when converged
        bands = np.loadtxt(tmp_path / "out/pw.kcw_bands.dat")[:, 1].reshape(8, -1)
        assert 0.3 < (bands[4, 0] - bands[3, 0]) - (expected[0, 4] - expected[0, 3]) < 1.5

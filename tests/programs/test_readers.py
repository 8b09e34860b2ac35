"""Other programs read our files, and get our bands."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from espresso_runs import pw, wannier90
from helpers import localize, wells, write_unk_set
from scipy.io import FortranFile

import scdmk
from scdmk.study.programs.process import run_program

pytestmark = pytest.mark.programs
POINTS = np.random.default_rng(0).random((12, 3))
KINDS = {
    "isolated": [],
    "entangled": ["--refine"],
    "atomic": ["--refine", "--selection=atomic"],
}


@pytest.fixture(scope="module")
def silicon(tmp_path_factory):
    return pw(tmp_path_factory.mktemp("si"), "si_small", reduced=True, nbnd=14)


def our_bands(seed):
    return scdmk.interpolate_bands(xr.load_dataset(f"{seed}.nc"), POINTS).energy.values


@pytest.mark.parametrize("kind", KINDS)
def test_postw90_pythtb_and_tbmodels(silicon, tmp_path, kind):
    import pythtb
    import tbmodels

    seed = tmp_path / "x"
    localize(silicon, *KINDS[kind], "--out", seed)
    expected = our_bands(seed)
    with (tmp_path / "x.win").open("a") as win:
        win.write("geninterp = true\n")
    lines = "".join(f"{n} {x} {y} {z}\n" for n, (x, y, z) in enumerate(POINTS, 1))
    (tmp_path / "x_geninterp.kpt").write_text(f"points\ncrystal\n{len(POINTS)}\n{lines}")
    run_program(["postw90.x", "x"], tmp_path, "log", "x*.w[ep]*")
    found = np.loadtxt(tmp_path / "x_geninterp.dat")[:, 4].reshape(expected.shape)
    np.testing.assert_allclose(found, expected, atol=1e-4)

    files = {"hr_file": f"{seed}_hr.dat", "wsvec_file": f"{seed}_wsvec.dat"}
    model = tbmodels.Model.from_wannier_files(
        **files, win_file=f"{seed}.win", xyz_file=f"{seed}_centres.xyz"
    )
    np.testing.assert_allclose(model.eigenval(POINTS), expected, atol=1e-4)

    localize(silicon, *KINDS[kind], "--out", tmp_path / "y", "--fold-replicas")
    model = pythtb.w90(str(tmp_path), "y").model()
    np.testing.assert_allclose(model.solve_all(POINTS).T, expected, atol=1e-4)


def read_chk(path):
    with FortranFile(path) as file:
        file.read_record("S33")
        head = [file.read_record(kind) for kind in "iiiddiidii"]
        file.read_record("S20")
        bands, points, count = head[0][0], head[5][0], head[9][0]
        subspace = np.eye(count)
        if file.read_ints()[0]:
            head += [file.read_record(kind) for kind in "dii"]
            subspace = file.read_record(complex).reshape(points, count, bands)
        gauge = file.read_record(complex).reshape(points, count, count) @ subspace
        return [*head, gauge, file.read_record(complex), file.read_reals(), file.read_reals()]


def assert_same_chk_and_tb(seed):
    ours = [shutil.copy(f"{seed}{end}", f"{seed}.ours{end}") for end in (".chk", "_tb.dat")]
    wannier90(seed)
    for mine, theirs in zip(read_chk(ours[0]), read_chk(f"{seed}.chk"), strict=True):
        np.testing.assert_allclose(mine, theirs, atol=1e-6)
    texts = [Path(path).read_text() for path in (ours[1], f"{seed}_tb.dat")]
    assert "scdmk" not in texts[1]
    mine, theirs = (np.array(text.partition("\n")[2].split(), float) for text in texts)
    np.testing.assert_allclose(mine, theirs, atol=2e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_chk_and_tb_are_those_of_wannier90(silicon, tmp_path, kind):
    localize(silicon, *KINDS[kind], "--out", tmp_path / "x")
    assert_same_chk_and_tb(tmp_path / "x")


@pytest.mark.parametrize(
    "cell", [[[6, 0, 0], [0.06, 6, 0], [0.03, 0.06, 6]], [[6, 0, 0], [-3, 27**0.5, 0], [0, 0, 8]]]
)
def test_also_with_listed_neighbours_or_several_shells(tmp_path, cell):
    states = scdmk.solve(wells(3, position=0.1, cell=cell), 4, 3, 1)
    localize(write_unk_set(tmp_path, states), "--out", tmp_path / "y")
    assert_same_chk_and_tb(tmp_path / "y")

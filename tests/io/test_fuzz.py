"""Damaged files give a result or a message: no other exception, no hang, no huge allocation."""

import gzip
import shutil
from pathlib import Path

import numpy as np
import pytest
from fuzzing import survive, survive_in_headings
from helpers import FIXTURES, ROOT, localize, wells, write_unk_set
from studies import load_study
from wavecars import write_wavecar

import scdmk
from scdmk.errors import collected_notes
from scdmk.io.dft.upf import read_upf
from scdmk.io.wannier90.mmn import read_overlaps
from scdmk.study.run.cost import require_memory

pytestmark = pytest.mark.filterwarnings("ignore:.*not UTF-8")


def read_all(source):
    states = scdmk.read_states(source)
    assert np.isfinite(states.on_cell(np.arange(states.kmesh.size))).all()


@pytest.mark.parametrize("name", ["wfc1.dat", "data-file-schema.xml"])
@pytest.mark.long
def test_save_folders(tmp_path, name):
    save = shutil.copytree(FIXTURES / "gamma_only.save", tmp_path / "x.save")
    survive(save / name, lambda: read_all(save), 300)


@pytest.mark.parametrize(
    ("name", "kind"),
    [("UNK00001.1", "binary"), ("UNK00001.1", "text"), ("x.win", "text"), ("x.eig", "text")],
)
def test_unk_sets(tmp_path, name, kind):
    win = write_unk_set(tmp_path, scdmk.solve(wells(3), 3, (2, 1, 1), 2), kind)
    survive(tmp_path / name, lambda: read_all(win))


def test_overlaps(tmp_path):
    states, path = (
        scdmk.read_states(FIXTURES / "si.save"),
        shutil.copy(FIXTURES / "si/qe.mmn", tmp_path / "x.mmn"),
    )
    survive(path, lambda: read_overlaps(path, states))


@pytest.mark.long
def test_study_files(tmp_path):
    path = shutil.copy(ROOT / "config/smoke.yaml", tmp_path / "x.yaml")
    survive(path, lambda: require_memory(load_study(path), 4000))


@pytest.mark.programs
@pytest.mark.parametrize(
    "name", ["C.pbe-van_bm.UPF", "Ni.rel-pbe-nd-rrkjus.UPF", "H.pbe-kjpaw.UPF"]
)
def test_pseudopotentials(tmp_path, name):
    path = Path(shutil.copy(Path("/usr/share/espresso/pseudo", name), tmp_path))
    survive_in_headings(path, lambda: read_upf(path))


@pytest.mark.filterwarnings("ignore::scdmk.errors.Note")
@pytest.mark.parametrize("name", ["WAVECAR", "vasprun.xml"])
def test_wavecars(tmp_path, name):
    wavecar = write_wavecar(FIXTURES / "gamma_only.save", tmp_path, 6, half=True)

    def read():
        with collected_notes() as notes:
            read_all(wavecar)
        if notes:
            raise scdmk.ScdmkError(notes[0])

    survive(tmp_path / name, read)


@pytest.mark.long
def test_wfk_files(tmp_path):
    path = shutil.copy(FIXTURES / "sio_WFK.nc", tmp_path / "sio_WFK.nc")
    survive(path, lambda: read_all(path), 200, head=8000)


@pytest.mark.filterwarnings("ignore::scdmk.errors.Note")
@pytest.mark.parametrize(
    ("name", "given"),
    [
        ("x.amn", "x.win"),
        ("x.mmn", "x.win"),
        ("x.win", "x.win"),
        ("x.amn.gz", "x.win"),
        ("x.win", "x_hr.dat"),
        ("x_hr.dat", "x_hr.dat"),
        ("x_wsvec.dat", "x_hr.dat"),
        ("x_centres.xyz", "x_hr.dat"),
        ("x_tb.dat", "x_tb.dat"),
        ("x.chk", "x.chk"),
    ],
)
@pytest.mark.long
def test_wannier90s_files(tmp_path, name, given):
    localize(FIXTURES / "si.save", "--out", tmp_path / "x", "--bands=1-4")
    if name.endswith(".gz"):
        plain = tmp_path / name.removesuffix(".gz")
        (tmp_path / name).write_bytes(gzip.compress(plain.read_bytes(), mtime=0))
        plain.unlink()

    def read():
        if given == "x.win":
            assert np.isfinite(scdmk.read_states(tmp_path / given).matrices).all()
        else:
            assert np.isfinite(scdmk.WannierModel.open(tmp_path / given).hoppings).all()

    survive(tmp_path / name, read)

"""Wannier90's files as inputs: with no wavefunctions, and as finished models."""

import gzip
import re
import tracemalloc

import numpy as np
import pytest
from helpers import FIXTURES, bands_from_files, command, localize, read_hr

import scdmk
from scdmk import WannierModel
from scdmk.core.kmesh import KMesh
from scdmk.core.lattice import Lattice
from scdmk.io.wannier90.mmn import read_mmn, write_mmn
from scdmk.overlaps.matrices import assemble
from scdmk.overlaps.neighbours import find_neighbours
from scdmk.projections.names import named_shells
from scdmk.projections.projections import projections

pytestmark = pytest.mark.filterwarnings("ignore::scdmk.errors.Note")
KS = np.random.default_rng(0).random((10, 3))
SOURCE = FIXTURES / "si.save"


def edit(path, pattern, replacement):
    text, count = re.subn(pattern, replacement, path.read_text())
    assert count
    path.write_text(text)


@pytest.fixture
def win(tmp_path):
    """Silicon's files, with projections that are normalised at each k, as pw2wannier90.x does."""
    localize(
        SOURCE,
        "--out",
        tmp_path / "w",
        "--num-wann=8",
        "--mu=10",
        "--sigma=5",
        "--files=win,mmn,eig",
    )
    states = scdmk.read_states(SOURCE)
    states = states.with_bands(states.available_bands)
    values = projections(states, named_shells(states, "Si:sp3:z=0,0,1")).conj()
    values *= np.random.default_rng(0).uniform(0.97, 1.03, (len(values), 1, 8))
    lines = [f"made for a test\n{states.n_bands} {len(values)} 8"]
    lines += [
        f"{b + 1} {n + 1} {k + 1} {a.real} {a.imag}" for (k, b, n), a in np.ndenumerate(values)
    ]
    (tmp_path / "w.amn").write_text("\n".join(lines))
    text = re.sub(r"(?s)begin projections.*end projections", "", (tmp_path / "w.win").read_text())
    (tmp_path / "w.win").write_text(
        f"{text}\ndis_froz_max = 7\nbegin projections\nSi: sp3\nend projections\n"
    )
    return tmp_path / "w.win"


def test_the_projections_start_a_symmetric_refinement(win, tmp_path):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    found = localize(win, "--out", tmp_path / "x", "--plot")
    assert found["rule"] == "projections" and found["labels"][5] == "Si #2 sp3-2"
    assert found["window"][1] == pytest.approx(7) and found["band_error_mev"] < 1e-6
    assert found["symmetry_error_mev"] < 1e-3
    assert "No columns were selected" in scdmk.describe(WannierModel.open(tmp_path / "x.nc"))
    assert any("hold no wavefunctions" in note for note in found["notes"])
    assert all(path.read_bytes() == content for path, content in before.items())
    with pytest.raises(SystemExit, match="this is an input"):
        localize(win, "--out", tmp_path / "w")


def test_gzipped_files_give_the_same(win, tmp_path):
    expected = localize(win, "--out", tmp_path / "x", "--files=nc")
    for path in tmp_path.glob("w.*"):
        path.with_name(f"{path.name}.gz").write_bytes(gzip.compress(path.read_bytes()))
        path.unlink()
    assert (
        localize(f"{win}.gz", "--out", tmp_path / "y", "--files=nc")["spread"] == expected["spread"]
    )
    command("export", tmp_path / "y.nc", "--files=tb,chk")  # which reads the overlaps again


def test_our_options_override_the_file(win, tmp_path):
    out = "--out", tmp_path / "x", "--files=nc"
    assert localize(win, *out, "--window=:8")["window"][1] == pytest.approx(8)
    shells = localize(win, *out, "--orbitals=Si:s,p")
    assert shells["labels"][1] == "Si #1 pz" and shells["symmetry_error_mev"] < 1e-3
    bonds = localize(win, *out, "--orbitals=1:sp3", "--bands=1-4", "--selection=auto", "--minimize")
    expected = localize(SOURCE, "--out", tmp_path / "y", "--bands=1-4", "--minimize")
    assert bonds["spread"] == pytest.approx(expected["spread"], rel=1e-6)
    assert bonds["spread_invariant"] == pytest.approx(expected["spread_invariant"], rel=1e-8)
    assert bonds["converged"]
    assert bonds["labels"][0] == "Si #1 sp3-1"
    assert any("--selection has no effect" in note for note in bonds["notes"])
    assert "has no effect" not in scdmk.localize(scdmk.read_states(win)).attrs["notes"]
    for flags, words in (
        (["--orbitals=Si:d"], "not among the projections"),
        (["--num-wann=4"], "there are 8 projections"),
        (["--bands=1-4"], "only 4 bands"),
    ):
        with pytest.raises(SystemExit, match=words):
            localize(win, *out, *flags)


def test_the_outer_window_and_the_excluded_bands_are_kept(win, tmp_path):
    energies = scdmk.read_states(win).energies * 27.211386
    top = energies[:, 7].max() + 0.01
    edit(win, "dis_froz_max", f"dis_win_max = {top}\nexclude_bands = 1-2\ndis_froz_max")
    localize(win, "--out", tmp_path / "x")
    gauge = scdmk.load(tmp_path / "x.nc").gauge.values
    assert (energies > top).any() and abs(gauge[energies > top]).max() < 1e-9
    assert "exclude_bands = 1-2" in (tmp_path / "x.win").read_text()
    edit(win, r"dis_win_max = \S+", "dis_win_max = 9")
    with pytest.raises(SystemExit, match="widen dis_win_min and dis_win_max"):
        localize(win, "--out", tmp_path / "x")


@pytest.mark.parametrize(
    ("named", "cause"),
    [("Si: s;p", "lacks the symmetry"), ("random", "random"), ("Si: sp2", "names 6 projections")],
)
def test_projections_that_are_not_those_named_keep_no_symmetry(win, tmp_path, named, cause):
    edit(win, "Si: sp3", named)
    found = localize(win, "--out", tmp_path / "x", "--files=nc")
    assert found["labels"] is None and found["band_error_mev"] < 1e-6
    assert any("held to no symmetry" in note and cause in note for note in found["notes"])


def test_select_projections(win, tmp_path):
    edit(win, "num_wann = 8", "num_wann = 4\nselect_projections = 5-8")
    found = localize(win, "--out", tmp_path / "x", "--files=nc", "--bands=1-4")
    assert found["labels"] == [f"Si #2 sp3-{n}" for n in range(1, 5)]


def test_what_is_missing_is_named(win, tmp_path):
    with pytest.raises(scdmk.ScdmkError, match="hold no wavefunctions"):
        scdmk.orbitals(states := scdmk.read_states(win), scdmk.localize(states))
    for name, words in ("w.eig", "put the .eig file"), ("w.amn", r"w\.amn: this file is missing"):
        (tmp_path / name).unlink()
        with pytest.raises(SystemExit, match=words):
            localize(win, "--out", tmp_path / "x")


def test_a_mmn_file_is_read_within_the_size_of_its_numbers(tmp_path):
    lattice, mesh = Lattice(5 * np.eye(3)), KMesh.regular((4, 4, 4))
    matrices = np.random.default_rng(0).random((64, 3, 30, 30, 2)) @ [1, 1j]
    write_mmn(tmp_path / "x.mmn", assemble(mesh, find_neighbours(lattice, mesh), matrices))
    tracemalloc.start()
    found = read_mmn(tmp_path / "x.mmn", lattice, mesh)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose(found.matrices, matrices, atol=1e-11)
    assert peak < 1.5 * 2 * matrices.nbytes  # the file has both b and −b


@pytest.fixture
def seed(tmp_path):
    localize(SOURCE, "--out", tmp_path / "x", "--refine")
    return tmp_path / "x"


@pytest.mark.parametrize("ending", ["_hr.dat", "_tb.dat", ".chk"])
def test_a_finished_model_has_the_bands_of_its_files(seed, ending):
    model, ours = WannierModel.open(f"{seed}{ending}"), WannierModel.open(f"{seed}.nc")
    np.testing.assert_allclose(model.eigenstates(KS)[0], bands_from_files(seed, KS), atol=1e-7)
    assert model.estimated_error_mev is None and len(model.warnings) == 1
    assert model.energy_range[1] >= ours.energy_range[1]
    found = command("bands", f"{seed}{ending}")
    assert found["gap"] == pytest.approx(command("bands", f"{seed}.nc")["gap"], abs=1e-5)
    assert any("error of its bands is unknown" in note for note in found["notes"])
    model.save(seed.with_name("copy.nc"))
    assert WannierModel.open(seed.with_name("copy.nc")).warnings == model.warnings


def test_the_position_operator_comes_from_tb_dat(seed):
    model, ours = WannierModel.open(f"{seed}_tb.dat"), WannierModel.open(f"{seed}.nc")
    np.testing.assert_allclose(model.centres, ours.centres, atol=1e-7)
    positions = model.position(KS)
    hermitian = (positions + positions.conj().swapaxes(2, 3)) / 2
    np.testing.assert_allclose(hermitian, ours.position(KS), atol=1e-7)


def test_a_finished_model_says_what_it_lacks(seed):
    def without(ending):
        seed.with_name(f"x{ending}").unlink()

    cells, degeneracies, hoppings = read_hr(f"{seed}_hr.dat")
    plain = np.linalg.eigvalsh(
        np.tensordot(np.exp(2j * np.pi * KS @ cells.T) / degeneracies, hoppings, 1)
    )
    without("_wsvec.dat")
    without("_centres.xyz")
    model = WannierModel.open(f"{seed}_hr.dat")
    np.testing.assert_allclose(model.eigenstates(KS)[0], plain, atol=1e-9)
    assert re.search("no x_wsvec.dat.*no x_centres.xyz", " ".join(model.warnings))

    edit(seed.with_name("x.win"), "fermi_energy.*", "")
    assert any("give --electrons" in note for note in command("bands", f"{seed}_hr.dat")["notes"])
    with pytest.raises(SystemExit, match="which bands are filled; give --electrons"):
        command("topology", f"{seed}_hr.dat")
    assert command("topology", f"{seed}_tb.dat", "--electrons=8")["chern"] == [0, 0, 0]

    edit(seed.with_name("x.eig"), r"^(\s*1\s+1\s+)\S+", r"\1-20")
    assert (
        "check that all the files are of one run"
        in WannierModel.open(f"{seed}_hr.dat").warnings[-1]
    )
    without(".eig")
    without(".win")
    for ending, words in (".chk", r"put \S+x\.eig beside"), ("_hr.dat", r"put \S+x\.win beside"):
        with pytest.raises(SystemExit, match=words):
            command("bands", f"{seed}{ending}")
    assert "there is no x.win" in WannierModel.open(f"{seed}_tb.dat").warnings[1]


def test_a_finished_model_is_exported_and_left_alone(seed, tmp_path):
    with pytest.raises(SystemExit, match="this is an input"):
        command("export", f"{seed}_tb.dat", "--files=hr")
    command("export", f"{seed}_tb.dat", "--files=hr,wsvec", "--out", tmp_path / "y")
    expected = WannierModel.open(f"{seed}_tb.dat").eigenstates(seed_mesh := [[0.5, 0, 0]])[0]
    np.testing.assert_allclose(
        bands_from_files(tmp_path / "y", np.array(seed_mesh)), expected, atol=1e-7
    )
    with pytest.raises(SystemExit, match="it holds hoppings alone"):
        command("export", f"{seed}_hr.dat", "--files=mmn", "--out", tmp_path / "z")


def test_a_missing_fermi_level_is_not_blamed_on_the_disk(win, tmp_path):
    localize(win, "--out", tmp_path / "x", "--files=hr,win,centres")
    text = (tmp_path / "x.win").read_text()
    (tmp_path / "x.win").write_text(re.sub(r"fermi_energy.*", "", text))
    with pytest.raises(SystemExit) as refusal:
        command("export", tmp_path / "x_hr.dat", "--for=triqs", "--out", tmp_path / "y")
    assert str(refusal.value).endswith("set fermi_energy in its .win file")

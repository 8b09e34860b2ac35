"""These runs hold no pseudopotentials and list no symmetry, so both are made up for."""

import numpy as np
import pytest
from helpers import FIXTURES, asymmetry, localize, write_unk_set

import scdmk

SI = FIXTURES / "si.save"
LABELS = [f"Si #{atom} {name}" for atom in (1, 2) for name in ("s", "pz", "px", "py")]


@pytest.mark.parametrize("flags", [["--num-wann=8"], ["--refine"], ["--refine", "--minimize"]])
def test_shells_are_found_and_keep_the_symmetry(tmp_path, flags):
    found = localize(SI, "--selection=atomic", "--out", tmp_path / "x", *flags)
    assert found["labels"] == LABELS and asymmetry(tmp_path / "x") < 1e-4
    assert found["symmetry_error_mev"] < 0.1
    np.testing.assert_allclose(found["centres"][:4], 0, atol=1e-3)


def test_other_selections_report_how_far_they_break_it(tmp_path):
    found = localize(SI, "--num-wann=8", "--out", tmp_path / "x")
    assert found["symmetry_error_mev"] > 25 and "--selection atomic" in found["notes"][-1]
    assert asymmetry(tmp_path / "x") > 0.025 and found["labels"] is None


def test_names_in_any_spelling_give_one_order_and_their_orbitals():
    states = scdmk.read_states(SI)
    result = scdmk.localize(states, orbitals="2 : p; si:S 1:py,px,pz")
    assert result.labels.values.tolist() == LABELS
    phi = scdmk.orbitals(states, result).phi
    # p_z is odd along z, which the first lattice vector raises.
    middle = [int(abs(phi[axis].values).argmin()) for axis in ("r_1", "r_2", "r_3")]
    up, down = (float(phi.real[1, middle[0] + step, middle[1], middle[2]]) for step in (1, -1))
    assert up > 0 > down


def test_states_on_a_grid_that_know_their_atoms(tmp_path):
    win = write_unk_set(tmp_path, scdmk.read_states(SI, bands="1-10"))
    more = "fermi_energy 6.6\nbegin atoms_frac\nSi 0 0 0\nSi 0.25 0.25 0.25\nend atoms_frac\n"
    win.write_text(win.read_text() + more)
    found = localize(win, "--orbitals=Si:s,p", "--out", tmp_path / "y")
    assert found["labels"] == LABELS and asymmetry(tmp_path / "y") < 1e-4


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--selection=atomic"], "no set of whole shells gives 4 orbitals.* auto"),
        (["--orbitals=Ge:s"], "name no atom.* Si, or a number up to 2"),
        (["--orbitals=Si:q"], "name no shell"),
        (["--orbitals=Si:s", "--num-wann=3"], "are 2, and num_wann is 3"),
        (["--orbitals=Si:s,p,d"], "only 10 bands"),
    ],
)
def test_refusals(tmp_path, flags, words):
    with pytest.raises(SystemExit, match=words):
        localize(SI, "--out", tmp_path / "x", *flags)


def test_a_refinement_is_labelled_and_symmetric_by_default(tmp_path):
    found = localize(SI, "--refine", "--out", tmp_path / "x")
    assert (found["labels"], found["selection"], found["rule"]) == (LABELS, "auto", "atomic")
    assert found["converged"] is True and asymmetry(tmp_path / "x") < 1e-5
    assert localize(SI, "--refine", "--selection=volume", "--out", tmp_path / "x")["labels"] is None


def test_four_orbitals_lie_on_the_bonds_and_five_cannot_be_symmetric(tmp_path):
    found = localize(SI, "--refine", "--num-wann=4", "--out", tmp_path / "x")
    assert found["labels"] == [f"site #{n} s-like" for n in (1, 2, 3, 4)]
    np.testing.assert_allclose(np.linalg.norm(found["centres"], axis=1), 2.35 / 2, atol=0.01)
    found = localize(SI, "--refine", "--num-wann=5", "--out", tmp_path / "x")
    assert found["labels"] is None and any("selection volume" in n for n in found["notes"])


def test_a_refinement_that_is_cut_short_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr("scdmk.optimize.refinement.MOST_STEPS", 2)
    found = localize(SI, "--refine", "--out", tmp_path / "x")
    assert found["converged"] is False and any("had not converged" in n for n in found["notes"])


@pytest.mark.parametrize("names", ["Si:s;p", "Si:l=0;l=1", "si : s ; l=1,mr=1,2,3", "1:s,p;2:p;s"])
def test_the_spellings_of_wannier90(tmp_path, names):
    assert localize(SI, "--orbitals", names, "--out", tmp_path / "x")["labels"] == LABELS


def test_hybrids_point_along_the_bonds_and_span_the_same_bands(tmp_path):
    found = localize(SI, "--orbitals=Si:sp3", "--out", tmp_path / "x")
    assert found["labels"][:2] == ["Si #1 sp3-1", "Si #1 sp3-2"] and np.ptp(found["spreads"]) < 1e-4
    atoms = scdmk.load(tmp_path / "x.nc")
    second = atoms.atom_position.values[1] @ atoms.cell.values
    cosines = np.array(found["centres"][:4]) @ second
    cosines /= np.linalg.norm(found["centres"][:4], axis=1) * np.linalg.norm(second)
    np.testing.assert_allclose(np.sort(cosines), [-1 / 3] * 3 + [1], atol=1e-3)


def test_a_projections_block(tmp_path):
    win = tmp_path / "mine.win"
    win.write_text(
        "num_wann 8\nBegin Projections\nbohr\nc = 0,0,0 : s;p : r=2\n2:s;p\nEnd Projections"
    )
    found = localize(SI, "--orbitals", win, "--out", tmp_path / "x")
    assert found["labels"] == LABELS and "r= in the orbitals has no effect" in found["notes"][0]
    with pytest.warns(UserWarning, match="r= in the orbitals"):
        assert scdmk.localize(scdmk.read_states(SI), orbitals=win).labels.size == 8
    with pytest.raises(SystemExit, match=r"mine.win: this is an input"):
        localize(SI, "--orbitals", win, "--out", tmp_path / "mine")
    win.write_text("begin projections\nSi:s\nSi:l=7\nend projections")
    with pytest.raises(SystemExit, match=r"mine.win.* 3.*name no shell"):
        localize(SI, "--orbitals", win, "--out", tmp_path / "x")


def test_a_collinear_run_gives_both_spins(tmp_path):
    magnet = FIXTURES / "magnet.save"
    found = localize(magnet, "--out", tmp_path / "x")
    assert list(found) == ["up", "down", "moments"] and found["moments"] == pytest.approx([3, 3])
    for spin in ("up", "down"):
        alone = localize(magnet, "--spin", spin, "--out", tmp_path / "y")
        assert found[spin]["spread"] == alone["spread"] and (tmp_path / f"x_{spin}.nc").exists()
    assert localize(magnet, "--out", tmp_path / "z", "--dry-run")["moments"] is None
    assert not list(tmp_path.glob("z*"))

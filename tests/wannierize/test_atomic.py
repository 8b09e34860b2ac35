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

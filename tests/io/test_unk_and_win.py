import numpy as np
import pytest
from helpers import BOHR, FIXTURES, localize, wells, write_unk_set

import scdmk
from scdmk.errors import InputError
from scdmk.io.wannier90.win import read_win


@pytest.fixture(scope="module")
def cube():
    return scdmk.solve(
        wells(3, position=[0.1, 0.2, 0.35]), (6, 7, 8), (3, 2, 1), 1, shift=(0.5, 0, 0)
    )


@pytest.mark.parametrize("kind", ["binary", "big-endian", "text"])
def test_unk_files_in_any_order_with_five_digit_k_points(cube, tmp_path, kind):
    win = write_unk_set(tmp_path, cube, kind, np.array([4, 0, 5, 2, 1, 3]), digits=5)
    expected, found = scdmk.localize(cube), localize(win, "--out", tmp_path / "y")
    assert found["spread"] == pytest.approx(float(expected.spread) * BOHR**2, abs=1e-7)
    np.testing.assert_allclose(found["points"], expected.point)


def test_spinor_unk_files(tmp_path):
    states = scdmk.read_states(FIXTURES / "spinor.save")
    found = localize(
        write_unk_set(tmp_path, states), "--out", tmp_path / "y", "--selection", "gamma"
    )
    assert found["spread"] == pytest.approx(float(scdmk.localize(states, "gamma").spread) * BOHR**2)


def test_without_energies_there_is_a_gauge_and_a_note(cube, tmp_path):
    win = write_unk_set(tmp_path, cube)
    win.with_suffix(".eig").unlink()
    assert "no H(R)" in localize(win, "--out", tmp_path / "y")["notes"][0]
    assert (tmp_path / "y.amn").exists() and not (tmp_path / "y_hr.dat").exists()


def test_states_that_are_not_orthonormal_give_no_spread(tmp_path):
    states = scdmk.read_states(FIXTURES / "ultrasoft.save")
    found = localize(write_unk_set(tmp_path, states), "--out", tmp_path / "y")
    assert found["spread"] is None
    assert any("ultrasoft or PAW, or the grid is too coarse" in note for note in found["notes"])


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("UNK00002.1", lambda b: b[:-20], "UNK00002.1: it is truncated"),
        ("UNK00002.1", lambda b: b[:16] + b"\5" + b[17:], "different runs"),
        ("UNK00001.1", lambda b: b"99999 99999 99999 1 4\n", "the header asks for"),
        ("x.eig", lambda b: b[: b.index(b"\n") + 1], "x.eig: it has 1 lines"),
        ("x.win", lambda b: b.replace(b"end kpoints", b""), "line 7: the block is not closed"),
        ("x.win", lambda b: b + b"mp_grid 2 2 2", "mp_grid is not the 3×2×1"),
    ],
)
def test_damaged_sets(cube, tmp_path, name, change, words):
    win = write_unk_set(tmp_path, cube)
    (tmp_path / name).write_bytes(change((tmp_path / name).read_bytes()))
    with pytest.raises(SystemExit, match=words):
        localize(win, "--out", tmp_path / "y")


@pytest.mark.filterwarnings("ignore:.*not UTF-8")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_spellings_of_a_win_file(tmp_path, encoding):
    text = (
        "NUM_WANN : 4 ! café\r\n\tBegin Unit_Cell_Cart\r\n Angstrom\r\n2.0D0\t0 0\r\n0, 3, 0\r\n"
        "0 0 4 # c\r\n   End Unit_Cell_Cart\r\nbegin other\r\nx y\r\nend other\r\n"
        "begin atoms_cart\r\nbohr\r\nFe1 1 0 0\r\nend atoms_cart\r\n"
        "beginkpoints\r\n0 0 0 1.0\r\n\t end Kpoints"
    )
    (tmp_path / "a.win").write_bytes(text.encode(encoding))
    win = read_win(tmp_path / "a.win")
    np.testing.assert_allclose(win.lattice.vectors * BOHR, np.diag([2, 3, 4]))
    np.testing.assert_allclose(win.atoms.positions, [[BOHR / 2, 0, 0]])
    assert win.kpoints.tolist() == [[0, 0, 0]]


def test_plain_arrays(cube):
    psi = 7 * cube.on_cell(np.arange(6)).reshape(6, 1, *cube.grid)
    cell, kpoints = cube.lattice.vectors, cube.kmesh.points + np.array([1, 0, -1])
    states = scdmk.states_from_arrays(
        cell, kpoints, psi, energies=cube.energies, atoms=[("H", [0, 0, 0])]
    )
    np.testing.assert_allclose(
        scdmk.localize(states).hamiltonian, scdmk.localize(cube).hamiltonian, atol=1e-12
    )
    with pytest.raises(InputError, match="3 grid axes"):
        scdmk.states_from_arrays(cell, kpoints, psi[:, 0])
    with pytest.raises(InputError, match="finite"):
        scdmk.states_from_arrays(cell, kpoints, psi * np.nan)


def test_what_wannier90_forgives_in_a_win_file(cube, tmp_path):
    win = write_unk_set(tmp_path, cube)
    more = "fermi_energy = 6.2 eV\nbegin_atoms_frac\nH 0.1 0.2 0.3 1 1 0\nend_atoms_frac\n"
    win.write_text(win.read_text().replace("end unit", "end_unit") + more)
    states = scdmk.read_states(win)
    assert states.fermi_energy * 27.211386245988 == pytest.approx(6.2)
    assert states.atoms.positions.tolist() == [[0.1, 0.2, 0.3]]


def test_spin_and_excluded_bands_are_checked_and_carried_over(cube, tmp_path):
    win = write_unk_set(tmp_path, cube, "text")
    for path in list(tmp_path.glob("UNK*")):
        path.rename(path.with_suffix(".2"))
        path.write_text("of the other spin")
    win.write_text(win.read_text() + "spin = 'down'\nexclude_bands = 1-2, 4\n")
    localize(win, "--out", tmp_path / "y")
    written = set((tmp_path / "y.win").read_text().splitlines())
    assert {"spin = down", "exclude_bands = 1-2,4", "wvfn_formatted = true"} <= written
    with pytest.raises(SystemExit, match="it says spin = down"):
        localize(win, "--spin=up", "--out", tmp_path / "y")


def test_fractions_and_four_digits_in_a_win_file(tmp_path):
    states = scdmk.solve(wells(3), 4, (3, 6, 7), 1)
    win = write_unk_set(tmp_path, states, digits=4)
    np.testing.assert_allclose(scdmk.read_states(win).kmesh.points, states.kmesh.points, atol=1e-14)
    text = win.read_text().replace("0.3333", "1/3").replace("0.6667", "2/3")
    win.write_text(text + "begin atoms_frac\nC 1/3 -2/3 0.5\nend atoms_frac\n")
    found = scdmk.read_states(win)
    np.testing.assert_allclose(found.kmesh.points, states.kmesh.points, atol=1e-14)
    assert found.atoms.positions.tolist() == [[1 / 3, -2 / 3, 0.5]]
    win.write_text(text.replace("1/3", "1/0"))
    with pytest.raises(InputError, match=r"line \d+: cannot read"):
        scdmk.read_states(win)

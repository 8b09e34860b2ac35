from dataclasses import replace

import numpy as np
import pytest
from helpers import FIXTURES, HEXAGONAL, command, lattice_model, run, write_unk_set
from hypothesis import given
from hypothesis import strategies as st

import scdmk
from scdmk.errors import Note
from scdmk.study.stages.model.checks import in_random_gauge

SKEWED = [[5, 0, 0], [3.5, 4.5, 0], [-2, 1, 5]]
CELLS = {1: [5], 2: HEXAGONAL, 3: SKEWED}


def lopsided(dim, kmesh, move=0.0, shift=0.0, depth=2):
    """Two unlike wells, with no centre of inversion."""
    wells = [
        scdmk.Well(np.full(dim, at) + move, d, 0.9) for at, d in ((0.1, depth), (0.35, 0.8 * depth))
    ]
    return scdmk.solve(
        scdmk.Model(CELLS[dim], wells), 24 if dim == 1 else 12, kmesh, 1, shift=shift
    )


def distance(first, second):
    """Up to whole quanta."""
    difference = np.asarray(first) - np.asarray(second)
    return abs(difference - np.rint(difference)).max()


@pytest.mark.parametrize("position", [[0], [0.5], [0.5, 0], [0.5, 0.5], [0, 0.5, 0.5]], ids=str)
@pytest.mark.parametrize("kmesh", [3, 4])
def test_inversion_gives_zero_or_one_half(position, kmesh):
    model = scdmk.Model(CELLS[len(position)], [scdmk.Well(position, 3, 1)])
    result = scdmk.polarization(scdmk.solve(model, 12, kmesh, 1))
    assert result.total.units == "quantum"
    np.testing.assert_allclose(result.total[0], position, atol=1e-6)


@pytest.mark.parametrize(("dim", "bands"), [(1, 1), (1, 2), (2, 1)])
def test_a_sliding_potential_pumps_one_electron_for_each_band(dim, bands):
    places = np.linspace(0, 1, 13)[:, None] * np.eye(dim)[0]
    models = [scdmk.Model(CELLS[dim], [scdmk.Well(place, 3, 1)]) for place in places]
    result = scdmk.polarization([scdmk.solve(model, 12, 4, bands) for model in models])
    np.testing.assert_allclose(result.change, -bands * np.eye(dim)[0], atol=1e-7)
    np.testing.assert_allclose(result.total, -bands * places, atol=1e-6)


@pytest.mark.parametrize(("dim", "kmesh", "shift"), [(1, 12, 0), (1, 12, 0.3), (2, 10, 0.5)])
def test_it_is_the_first_moment_of_the_orbital(dim, kmesh, shift):
    """In real space, where there is no finite difference."""
    dense = lopsided(dim, 16, depth=1)
    centre = scdmk.locality(dense, scdmk.localize(dense)).centre.values[0]
    exact = -dense.lattice.fractional(centre)
    states = lopsided(dim, kmesh, shift=shift, depth=1)
    result = scdmk.polarization(states)
    of_centres = -states.lattice.fractional(scdmk.localize(states).centres.values[0])
    error = distance(result.total[0], exact)
    assert error < distance(of_centres, exact) / 20
    assert error < result.error.max() < 1e-3


@given(seed=st.integers(0, 99))
def test_it_does_not_depend_on_the_gauge(square, seed):
    states = replace(in_random_gauge(square, seed), operations=None)
    np.testing.assert_allclose(scdmk.polarization(states).total, 0, atol=1e-8)


def test_another_cell_of_the_same_crystal_gives_the_same_centre():
    centres = []
    for turn in np.eye(2), np.array([[1, 0], [1, 1]]):
        cell = turn @ np.diag([5, 5.5])
        wells = [
            scdmk.Well(at @ np.linalg.inv(cell), 2, 0.9)
            for at in np.array([[0.3, 0.2], [1.5, 0.9]])
        ]
        result = scdmk.polarization(scdmk.solve(scdmk.Model(cell, [*wells, wells[0]]), 20, 6, 1))
        centres.append(result.total.values[0] @ turn)
    assert distance(*centres) < 1e-6


def test_a_long_step_is_warned_of():
    with pytest.warns(Note, match="from run 1 to run 2 is too long"):
        scdmk.polarization([lopsided(1, 6), lopsided(1, 6, move=0.375)])


def test_a_chern_insulator_is_refused():
    def hamiltonian(k):
        x, y = 2 * np.pi * k
        mass, hop = 1 + np.cos(x) + np.cos(y), np.sin(x) - 1j * np.sin(y)
        return [[mass, hop], [hop.conjugate(), -mass]]

    with pytest.raises(scdmk.ScdmkError, match="Chern number"):
        scdmk.polarization(lattice_model(hamiltonian, 8, 1))


def ionic_crystal(cation, anion):
    """All the electrons are on the anion."""
    model = scdmk.Model([6, 6, 6], [scdmk.Well(anion, 4, 1), scdmk.Well(cation, 0.01, 1)])
    states = scdmk.solve(model, 16, 3, 1)
    psi = states.on_cell(np.arange(27)).reshape(27, 1, 16, 16, 16)
    atoms = [("Li", cation), ("H", anion)]
    return scdmk.states_from_arrays([6, 6, 6], states.kmesh.points, psi, atoms=atoms)


def test_rigid_ions_have_their_nominal_charges_even_across_the_cell_edge():
    anion, valence = [0.5, 0.5, 0.5], {"Li": 1, "H": 1}
    start = ionic_crystal([0, 0, 0.01], anion)
    crossed = scdmk.polarization([start, ionic_crystal([0, 0, 0.99], anion)], valence=valence)
    assert (crossed.born_atom, crossed.born_charge) == ("Li #1", pytest.approx(1, abs=1e-3))
    np.testing.assert_allclose(crossed.change, [0, 0, -0.02 / 36], atol=1e-6)
    moved = scdmk.polarization(
        [start, ionic_crystal([0, 0, 0.01], [0.53, 0.52, 0.5])], valence=valence
    )
    assert moved.born_charge == pytest.approx(-1, abs=1e-3)
    np.testing.assert_allclose(moved.orbital_charge, [-2], atol=1e-3)
    assert moved.orbital_site.item().startswith("H #2 0.00")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("valence", ["Si=4", "si: 4", " Si = 4.0, ", {"Si": 4}], ids=str)
def test_silicon_has_none_from_any_source(valence):
    for name in "si.save", "reduced.save", "sio_WFK.nc":
        result = scdmk.polarization(FIXTURES / name, valence=valence)
        assert distance(result.reduced, 0) < 1e-3


def test_the_command_asks_for_charges_and_gives_coulombs(tmp_path):
    with pytest.raises(SystemExit, match=r'si.save: .* --valence "Si=Z"'):
        command("polarization", FIXTURES / "si.save")
    found = command("polarization", FIXTURES / "sio_WFK.nc")
    cell = scdmk.read_states(FIXTURES / "sio_WFK.nc").lattice.vectors * 0.529177211e-10
    np.testing.assert_allclose(found["quanta"], 1.602176634e-19 * cell / abs(np.linalg.det(cell)))
    np.testing.assert_allclose(
        np.add(found["electronic"], found["ionic"]), found["total"], atol=1e-9
    )
    assert found["change"] == [0, 0, 0] and found["born_charge"] is None
    assert "Quanta e a / V" in run("polarization", FIXTURES / "sio_WFK.nc", cwd=tmp_path)


def test_the_command_takes_the_states_of_models(tmp_path):
    for step in range(3):
        scdmk.save(lopsided(1, 6, move=step / 8), tmp_path / f"{step}.nc")
    found = command("polarization", *sorted(tmp_path.iterdir()))
    assert (found["units"], found["change"]) == ("quantum", pytest.approx([-0.25]))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("names", "valence", "cause"),
    [
        (["ultrasoft.save"], "Cu=11", "ultrasoft.save: it is a metal"),
        (["si.save", "ultrasoft.save"], "Si=4", "its list of atoms is not that of"),
        (["si.save", "spinor.save"], "Si=4", "its kind of spin"),
        (["si.save"], "Si=5", "hold 8 electrons, and its ions have the charge 10"),
        (["si.save"], "Ge=4", "valence names 'Ge'"),
        (["si.save"], "4", "give a positive charge for each species"),
        (["si.save"], "Si=nan", "give a positive charge"),
    ],
)
def test_refusals(names, valence, cause):
    with pytest.raises(SystemExit, match=cause):
        command("polarization", *(FIXTURES / name for name in names), "--valence", valence)


def test_unk_files_need_their_atoms_and_the_charges_then_say_which_bands_are_filled(tmp_path):
    states = scdmk.read_states(FIXTURES / "si.save", bands="1-8")
    win = write_unk_set(tmp_path / "unk", states)
    with pytest.raises(scdmk.ScdmkError, match="it has no atoms"):
        scdmk.polarization(win)
    win.write_text(win.read_text() + "begin atoms_frac\nSi 0 0 0\nSi .25 .25 .26\nend atoms_frac\n")
    assert distance(scdmk.polarization(win, valence="Si=4").reduced, [0, 0, 0.04]) < 1e-3

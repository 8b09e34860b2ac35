"""`WannierModel`, against closed forms, finite differences and the files of the command."""

import pickle
import shutil

import numpy as np
import pytest
import xarray as xr
from helpers import BOHR, FIXTURES, HARTREE, bands_from_files, command, localize, wells
from hypothesis import given
from hypothesis import strategies as st

import scdmk
from scdmk import WannierModel

pytestmark = pytest.mark.filterwarnings("ignore::scdmk.errors.Note")
KS = np.random.default_rng(0).random((5, 3))
HONEYCOMB = 2.46 * np.array([[1, 0], [-0.5, 3**0.5 / 2]])
T = -2.7
STORED = [
    path
    for path in sorted(FIXTURES.glob("*/*.nc"))
    if {"gauge", "hoppings"} & set(xr.load_dataset(path).variables)
]


def graphene(mass=0.0, **more):
    bond = [[0, T], [0, 0]]
    terms = {(0, 0): [[mass, T], [T, -mass]], (-1, 0): bond, (0, 1): bond}
    return WannierModel.from_arrays(HONEYCOMB, [[1 / 3, 2 / 3], [2 / 3, 1 / 3]], terms, **more)


def random_model(seed, size=2):
    chance = np.random.default_rng(seed)
    cells = [(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, -2, 1)]
    terms = {cell: chance.normal(size=(size, size, 2)) @ [1, 1j] for cell in cells}
    cell = 3 * np.eye(3) + chance.random((3, 3))
    return WannierModel.from_arrays(cell, chance.random((size, 3)), terms, spinors=True)


@pytest.fixture(scope="module")
def seeds(tmp_path_factory):
    folder = tmp_path_factory.mktemp("seeds")
    for name, source, *flags in (
        ("bonds", "si.save"),
        ("shells", "si.save", "--orbitals=Si:s,p", "--window=:8", "--weights=erfc"),
        ("spinor", "spinor.save"),
    ):
        localize(FIXTURES / source, "--out", folder / name, *flags)
    return folder


@pytest.mark.parametrize("name", ["bonds", "shells", "spinor"])
def test_the_plain_sum_gives_the_bands_of_wannier90s_files(seeds, name):
    model, stored = WannierModel.open(seeds / f"{name}.nc"), scdmk.load(seeds / f"{name}.nc")
    for cells, hoppings in (model.cells, model.hoppings), (stored.cells, stored.hoppings):
        summed = np.tensordot(np.exp(2j * np.pi * KS @ np.transpose(cells.data)), hoppings, 1)
        np.testing.assert_allclose(summed, model.hamiltonian(KS), atol=1e-10)
    energies, vectors = model.eigenstates(KS)
    np.testing.assert_allclose(energies, bands_from_files(seeds / name, KS), atol=1e-8)
    np.testing.assert_allclose(summed @ vectors, vectors * energies[:, None], atol=1e-10)


@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_result_of_any_release_opens_and_is_saved_whole(path, tmp_path):
    model, old = WannierModel.open(path), scdmk.load(path)
    model.save(tmp_path / "again.nc")
    new = scdmk.load(tmp_path / "again.nc")
    assert set(new.variables) == set(old.variables) and set(old.attrs) <= set(new.attrs)
    if old.cell.units == "angstrom":
        xr.testing.assert_equal(new, old)
    ks = KS[:, : old.sizes["axis"]]
    expected = scdmk.interpolate_bands(old, ks).energy
    scale = HARTREE if expected.units == "hartree" else 1
    again = WannierModel.open(tmp_path / "again.nc")
    np.testing.assert_allclose(again.eigenstates(ks)[0], scale * expected, atol=1e-10)
    assert repr(again) == repr(model)


def test_every_kind_of_model_survives_saving_and_pickling(seeds, tmp_path):
    spinor, shells = (WannierModel.open(seeds / f"{name}.nc") for name in ("spinor", "shells"))
    fresh = WannierModel(scdmk.localize(scdmk.solve(wells(1), 16, 8, 2)))
    built = graphene(0.5, labels=["A", "B"], electrons=2)
    for model in fresh, built, shells, spinor.supercell([1, 2, 1]), shells.slab(0, 2).truncated(3):
        model.save(tmp_path / "model.nc")
        for again in WannierModel.open(tmp_path / "model.nc"), pickle.loads(pickle.dumps(model)):
            xr.testing.assert_equal(again.to_dataset(), model.to_dataset())
            np.testing.assert_allclose(again.position(KS), model.position(KS), atol=1e-12)
            for name in "labels", "warnings", "source", "estimated_error_mev", "spin_channel":
                assert getattr(again, name) == getattr(model, name)
            assert again.energy_range == pytest.approx(model.energy_range)
    assert [path.name for path in tmp_path.iterdir()] == ["model.nc"]


def test_writing_the_files_of_a_loaded_result_keeps_its_making(seeds, tmp_path):
    stored = scdmk.load(seeds / "shells.nc")
    scdmk.write_files(scdmk.read_states(FIXTURES / "si.save"), stored, tmp_path / "x")
    again = scdmk.load(tmp_path / "x.nc")
    xr.testing.assert_allclose(again, stored)
    assert again.attrs == stored.attrs and again.iterations > 0


def test_it_knows_its_run_its_range_its_error_and_its_warnings(seeds):
    model, shown = WannierModel.open(seeds / "shells.nc"), command("show", seeds / "shells.nc")
    assert model.source == str(FIXTURES / "si.save") and model.labels == tuple(shown["labels"])
    assert model.energy_range == (-np.inf, pytest.approx(8))
    assert model.estimated_error_mev == shown["estimated_error_mev"] > 0
    assert any("--weights has no effect" in warning for warning in model.warnings)
    assert len(model.symmetry.rotations) == 96 and model.filling.electrons == 8
    for words in "Si, 8 orbitals", "up to 8.000 eV", "Warning: --weights":
        assert words in repr(model)
    assert "<i>" not in graphene(labels=["<i>", "B"])._repr_html_()


def test_it_cannot_be_changed():
    result = scdmk.localize(scdmk.solve(wells(1), 16, 8, 1))
    model = WannierModel(result)
    before = WannierModel(result).hamiltonian(KS)
    result.energy.values[:] = 0
    model.to_dataset().gauge.values[:] = 0
    np.testing.assert_array_equal(model.hamiltonian(KS), before)
    with pytest.raises(ValueError, match="read-only"):
        model.hoppings[0] = 0
    with pytest.raises(AttributeError, match="cannot be changed"):
        model.cells = None


def test_graphene_has_its_cone_and_its_gap():
    corner, step = np.array([1 / 3, 1 / 3]), 1e-6 * HONEYCOMB[:, 0] / (2 * np.pi)
    speed = 3**0.5 / 2 * 2.46 * abs(T)
    for k in corner, corner + step:
        np.testing.assert_allclose(graphene().velocities(k)[0, :, 0], [-speed, speed], rtol=1e-5)
    assert graphene(0.4, electrons=2).filling == pytest.approx((2, -0.4, 0.8, 1))
    assert graphene(electrons=2).filling.gap is None
    assert graphene().filling == (None,) * 4
    assert [len(graphene(mass).symmetry.rotations) for mass in (0, 0.4)] == [24, 12]


@given(st.integers(0, 10**6))
def test_velocities_are_the_slopes_of_the_bands(seed):
    model = random_model(seed)
    steps = 1e-6 * model.cell.T / (2 * np.pi)
    slopes = [model.eigenstates(KS + step)[0] - model.eigenstates(KS - step)[0] for step in steps]
    np.testing.assert_allclose(model.velocities(KS), np.stack(slopes, 2) / 2e-6, atol=1e-5)


@given(st.lists(st.integers(-2, 2), min_size=9, max_size=9))
def test_a_supercell_has_the_folded_bands_spins_and_positions(entries):
    matrix, model = np.reshape(entries, (3, 3)), random_model(1)
    if not (copies := round(abs(np.linalg.det(matrix)))):
        with pytest.raises(scdmk.ScdmkError, match="volume"):
            model.supercell(matrix)
        return
    large = model.supercell(matrix)
    np.testing.assert_allclose(large.cell, matrix @ model.cell, atol=1e-12)
    folded = (KS[0] + np.indices([copies] * 3).reshape(3, -1).T) @ np.linalg.inv(matrix).T
    folded = folded[np.unique((folded % 1).round(7), axis=0, return_index=True)[1]]
    expected = np.sort(model.eigenstates(folded)[0], None)
    np.testing.assert_allclose(large.eigenstates(KS[0])[0][0], expected, atol=1e-9)
    np.testing.assert_allclose(
        np.einsum("kxnn->nx", large.position(KS[0])), large.centres, atol=1e-9
    )
    np.testing.assert_allclose(large.spin(KS[0])[0, 2], np.diag([1, -1] * copies), atol=1e-12)


def test_a_supercell_of_a_crystal_keeps_its_filling_its_labels_and_its_symmetry(seeds):
    model = WannierModel.open(seeds / "shells.nc")
    cube = model.supercell(np.rint(np.abs(model.cell).max() * 2 * np.linalg.inv(model.cell)))
    assert cube.labels[-1].startswith("Si #8") and len(set(cube.labels)) == 32
    assert cube.filling.electrons == 32
    assert cube.filling.gap == pytest.approx(model.filling.gap, abs=1e-3)
    assert len(cube.symmetry.rotations) >= 96 and cube.warnings == model.warnings


def test_a_slab_is_an_open_chain_and_a_ribbon_has_its_edge_states():
    chain = WannierModel.from_arrays([2], [0], {1: -1.0})
    levels = -2 * np.cos(np.pi * np.arange(1, 8) / 8)
    np.testing.assert_allclose(chain.slab(0, 7).eigenstates([0.3])[0][0], levels, atol=1e-12)
    zigzag = graphene(electrons=2).slab(1, 12)
    assert not zigzag.cells[:, 1].any()
    flat = [(abs(zigzag.eigenstates([k, 0])[0]) < 1e-3).sum() for k in (0.1, 0.45)]
    assert flat == [0, 2]
    assert scdmk.band_structure(zigzag).corner_label.values.tolist() == ["Γ", "X"]


def test_a_truncation_says_what_it_cost():
    chain = WannierModel.from_arrays([2], [0], {1: -1.0, 2: 0.01, 3: 0.002})
    for shorter in chain.truncated(3), chain.truncated(smallest=0.1):
        assert shorter.cells[:, 0].tolist() == [-1, 0, 1]
        assert shorter.truncation_error_mev == pytest.approx(2**0.5 * np.hypot(10, 2))
        assert "14.4 meV" in shorter.warnings[0]
    assert chain.truncation_error_mev is None


def test_position_and_spin_are_those_of_the_files(seeds):
    model, stored = WannierModel.open(seeds / "spinor.nc"), scdmk.load(seeds / "spinor.nc")
    np.testing.assert_allclose(model.spin(stored.kpoint), stored.spin_operator, atol=1e-10)
    for dataset in stored, stored.drop_vars("position_operator"):
        position = WannierModel(dataset).position(stored.kpoint)
        np.testing.assert_allclose(
            np.einsum("kxnn->nx", position) / len(position), model.centres, atol=1e-8
        )


def test_todays_functions_take_a_model_and_answer_in_ev(tmp_path, square):
    result = scdmk.localize(square)
    model = WannierModel(result)
    for ask, name in (scdmk.band_structure, "energy"), (scdmk.hoppings, "value"):
        np.testing.assert_allclose(ask(model)[name], ask(result)[name] * HARTREE, atol=1e-9)
    np.testing.assert_allclose(model.centres[:, :2], result.centres * BOHR, atol=1e-12)
    xr.testing.assert_allclose(scdmk.locality(square, model), scdmk.locality(square, result))
    assert scdmk.describe(model) == scdmk.describe(result)
    scdmk.write_files(square, model, tmp_path / "x")
    np.testing.assert_allclose(
        bands_from_files(tmp_path / "x", KS), model.eigenstates(KS)[0], atol=1e-8
    )
    graphene(0.4, electrons=2).save(tmp_path / "built.nc")
    assert command("bands", tmp_path / "built.nc")["gap"] == pytest.approx(0.8)
    assert command("show", tmp_path / "built.nc")["notes"] == []
    with pytest.raises(SystemExit, match="hoppings alone"):
        command("export", tmp_path / "built.nc", "--for=epw")


@pytest.mark.parametrize(
    ("make", "cure"),
    [
        (lambda: WannierModel("si.nc"), "WannierModel.open"),
        (lambda: WannierModel.open(FIXTURES / "format_1/states.nc"), "holds no localization"),
        (lambda: WannierModel.from_arrays([2], [0], [1.0]), "R: matrix"),
        (lambda: WannierModel.from_arrays([2], [0], {0.5: 1}), "whole numbers"),
        (lambda: WannierModel.from_arrays([2], [0, 0.5], {1: 1}), "2×2"),
        (lambda: WannierModel.from_arrays([2], [0], {1: 1, -1: 2}), "conjugate transpose"),
        (lambda: WannierModel.from_arrays([2], [0], {1: "x"}), "finite"),
        (lambda: graphene(electrons=5), "the bands hold 4"),
        (lambda: graphene(labels="AB"), "2 labels"),
        (lambda: graphene().hamiltonian([0.1]), "shape"),
        (lambda: graphene().spin(KS), "only spinors"),
        (lambda: graphene().supercell([1.5, 1]), "whole numbers"),
        (lambda: graphene().supercell([1, 1, 2]), "axes that the model lacks"),
        (lambda: graphene().supercell(9000), "smaller cell"),
        (lambda: graphene().slab(2, 3), "periodic one"),
        (lambda: graphene().truncated(), "give a cutoff"),
    ],
)
def test_bad_arguments_get_their_cure(make, cure):
    with pytest.raises(scdmk.ScdmkError, match=cure):
        make()


def test_python_gives_both_spins_as_the_command_does(tmp_path):
    found = localize(FIXTURES / "magnet.save", "--out", tmp_path / "x")
    up, down = pair = scdmk.localize_run(FIXTURES / "magnet.save")
    assert (up.spin_channel, down.spin_channel) == ("up", "down")
    np.testing.assert_allclose(scdmk.magnetic_moments(pair), found["moments"], atol=1e-9)
    np.testing.assert_allclose(
        down.hoppings, WannierModel.open(tmp_path / "x_down.nc").hoppings, atol=1e-9
    )


def test_python_checks_the_bands_and_makes_the_empty_set(tmp_path):
    (model,) = scdmk.localize_run(FIXTURES / "si.save", check=FIXTURES / "reduced.save")
    assert "all its k-points are on the mesh" in model.warnings[0]
    (empty,) = scdmk.localize_run(FIXTURES / "si.save", empty_bands=True)
    assert empty.to_dataset().band.values.tolist() == list(range(5, 11)) and len(empty.labels) == 4
    with pytest.raises(scdmk.ScdmkError, match="whole run of an insulator"):
        scdmk.localize_run(FIXTURES / "ultrasoft.save", empty_bands=True)


def test_save_keeps_a_file_that_was_edited_in_place(tmp_path):
    import netCDF4

    graphene().save(tmp_path / "x.nc")
    with netCDF4.Dataset(tmp_path / "x.nc", "a") as file:
        file.comment = "mine"
    shutil.copy(FIXTURES / "release_a663276/saved_localization.nc", tmp_path / "old.nc")
    for name in "x.nc", "x.nc", "old.nc":
        graphene().save(tmp_path / name)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["old.nc", "x.nc", "x.nc.old1"]


def test_a_stored_model_with_no_gauge_keeps_its_bands_and_its_making():
    ribbon = WannierModel.open(FIXTURES / "models_0.4.0/ribbon.nc")
    fresh = graphene(0.3, electrons=2, labels=["A", "B"]).slab(1, 3).truncated(2.0)
    np.testing.assert_allclose(ribbon.hamiltonian(KS), fresh.hamiltonian(KS), atol=1e-12)
    assert ribbon.labels == ("A", "B") * 3 and ribbon.filling.electrons == 6
    assert ribbon.truncation_error_mev == 0 and "truncation" in ribbon.warnings[0]


def honeycomb(**more):
    bond = [[0, -2.7], [0, 0]]
    hoppings = {(0, 0): [[2, -2.7], [-2.7, -2]], (-1, 0): bond, (0, 1): bond}
    cell, places = 2.46 * np.array([[1, 0], [-0.5, 0.75**0.5]]), [[1 / 3, 2 / 3], [2 / 3, 1 / 3]]
    return scdmk.WannierModel.from_arrays(cell, places, hoppings, electrons=2, **more)


def uneven_chain():
    hoppings = {(0,): [[0.5, -1.3], [-1.3, -0.5]], (-1,): [[0, -0.7], [0, 0]]}
    return scdmk.WannierModel.from_arrays([[3.0]], [[0.1], [0.45]], hoppings, electrons=2)


@pytest.mark.parametrize(("model", "mesh"), [(honeycomb, (8, 8, 1)), (uneven_chain, (8, 1, 1))])
def test_the_files_of_a_lattice_model_have_its_centres(tmp_path, model, mesh):
    states = scdmk.solve(model(), kmesh=8, bands=1)
    result = scdmk.localize(states)
    scdmk.write_files(states, result, tmp_path / "x", files="tb")
    written = scdmk.WannierModel.open(tmp_path / "x_tb.dat")
    mean = written.position(np.indices(mesh).reshape(3, -1).T / 8).mean(0)[:, 0, 0]
    assert mean == pytest.approx(scdmk.WannierModel(result).centres[0], abs=1e-4)


def test_the_states_of_a_lattice_model_are_saved_and_loaded(tmp_path):
    states = scdmk.solve(honeycomb(), kmesh=4, bands=1)
    scdmk.save(states, tmp_path / "states.nc")
    result = scdmk.localize(scdmk.load(tmp_path / "states.nc"))
    assert float(result.spread) == pytest.approx(float(scdmk.localize(states).spread))
    with pytest.warns(UserWarning, match="old1"):
        scdmk.save(result, tmp_path / "states.nc")


@pytest.mark.parametrize("labels", [["A", "B"], ["total", "energy"]])
def test_repeated_labels_cost_no_column_of_the_density(tmp_path, labels):
    honeycomb(labels=labels).supercell([[2, 0], [0, 1]]).save(tmp_path / "x.nc")
    command("dos", tmp_path / "x.nc", "--mesh=12")
    table = np.loadtxt(tmp_path / "x.dos.csv", delimiter=",", skiprows=1)
    assert table.shape[1] == 6 and table[:, 2:].sum(1) == pytest.approx(table[:, 1], abs=1e-5)


@pytest.mark.filterwarnings("ignore::scdmk.errors.Note")
def test_a_fresh_model_is_mended_as_the_stored_one():
    (fresh,) = scdmk.localize_run(FIXTURES / "spinor.save", refine=True)
    stored = scdmk.WannierModel(fresh.to_dataset())
    assert fresh._mending.asymmetry == pytest.approx(stored._mending.asymmetry, rel=1e-4, abs=0)


def test_python_hears_that_spreads_are_missing():
    with pytest.warns(UserWarning, match="there are no overlaps.*as `overlaps`"):
        scdmk.localize_run(FIXTURES / "ultrasoft.save", bands="1-6")

"""What users stored with a release must open in every later one. Never remake these."""

import contextlib
import json
import pickle
import shutil
import tarfile

import ase.build
import numpy as np
import pytest
import xarray as xr
from helpers import FIXTURES, command, localize
from release import third_release
from studies import load_study

import scdmk
from scdmk.io.netcdf import is_damaged, read_record

STORED = FIXTURES / "format_1"
SECOND = FIXTURES / "release_c09382a"
THIRD = FIXTURES / "answers_0.3.0"
FOLDERS = STORED, SECOND, THIRD, third_release.STORED
DATASETS = sorted(path for folder in FOLDERS for path in folder.glob("*.nc"))


@pytest.mark.parametrize("path", DATASETS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_files_open_whole_with_their_labels(path):
    with xr.open_dataset(path) as data:
        assert data.attrs["scdmk_format"] == 1 and {"parameters", "scdmk_version"} <= set(
            data.attrs
        )
        assert set(read_record(path).fields) == set(data.variables)
        assert all("units" in v.attrs for v in data.variables.values() if v.dtype.kind in "if")


@pytest.mark.parametrize("auto_complex", [False, True])
def test_stored_states_and_gauge_still_give_the_stored_locality(auto_complex):
    states, gauge = (
        scdmk.read_states(STORED / "states.nc"),
        xr.load_dataset(STORED / "gauge.nc", auto_complex=auto_complex),
    )
    expected = xr.load_dataset(STORED / "locality.nc").second_moment
    for stored in (gauge, xr.load_dataset(STORED / "columns.nc")):
        np.testing.assert_allclose(scdmk.locality(states, stored).second_moment, expected)


def test_a_stored_seed_still_interpolates():
    seed = xr.load_dataset(STORED / "seed.nc")
    np.testing.assert_allclose(scdmk.interpolate_bands(seed, seed.kpoint).energy, seed.energy)


def test_a_stored_study_still_loads():
    loaded = load_study(STORED / "study.yaml")
    assert [len(case.points) for case in loaded.cases.values()] == [1, 3, 1]


@pytest.mark.parametrize("kept", [0, 0.01, 0.5, 0.999])
def test_a_truncated_file_is_named_and_never_used(tmp_path, kept):
    content = (STORED / "states.nc").read_bytes()
    (tmp_path / "cut.nc").write_bytes(content[: int(kept * len(content))])
    assert not is_damaged(STORED / "states.nc") and is_damaged(tmp_path / "cut.nc")
    with pytest.raises(scdmk.ScdmkError, match=r"cut\.nc: it is truncated"):
        scdmk.read_states(tmp_path / "cut.nc")


@pytest.mark.parametrize(
    ("name", "source"), [("metal", "ultrasoft.save"), ("refined", "si.save"), ("named", "si.save")]
)
def test_stored_refinements_still_give_their_bands_and_orbitals(name, source):
    seed = scdmk.load(SECOND / f"seed_{name}.nc")
    bands = scdmk.interpolate_bands(seed, seed.kpoint).energy.values
    exact = seed.energy.values[:, : bands.shape[1]]
    frozen = exact <= seed.window.values[1]
    assert frozen.any() and abs(bands - exact)[frozen].max() < 1e-8
    orbitals = scdmk.orbitals(scdmk.read_states(FIXTURES / source), seed)
    assert orbitals.sizes["orbital"] == seed.sizes["orbital"]


def test_what_python_saved_still_fits_together():
    states, result, orbitals, bands = (
        scdmk.load(SECOND / f"saved_{name}.nc")
        for name in ("states", "localization", "orbitals", "bands")
    )
    np.testing.assert_allclose(scdmk.orbitals(states, result).phi, orbitals.phi, atol=1e-10)
    np.testing.assert_allclose(scdmk.interpolate_bands(result, bands.kpoint).energy, bands.energy)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("release", [SECOND, third_release.STORED], ids=lambda path: path.name)
def test_pickled_states_still_load_and_localize(release):
    kinds, spreads = pickle.loads((release / "states.pickle").read_bytes())
    with contextlib.chdir(FIXTURES):
        for name, states in kinds.items():
            assert float(scdmk.localize(states).spread) == pytest.approx(spreads[name]), name


def test_a_seed_of_that_release_is_known_as_ours(tmp_path):
    with tarfile.open(SECOND / "seed.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    stored = float(xr.load_dataset(tmp_path / "si.nc").spread)
    with contextlib.chdir(FIXTURES):
        assert localize("reduced.save", "--out", tmp_path / "si")["spread"] == pytest.approx(stored)


def test_a_stored_sweep_of_a_material_still_loads(tmp_path):
    ase.build.bulk("Si").write(tmp_path / "si.cif")
    loaded = load_study(tmp_path / shutil.copy(SECOND / "si.yaml", tmp_path))
    assert len(loaded.materials["si"].points) == 4


def test_a_spinor_gauge_still_fits_where_unfolding_chose_the_other_sign():
    states = scdmk.read_states(FIXTURES / "spinor.save")
    result = scdmk.localize(states)
    signs = xr.DataArray([1, -1], dims="k")
    stored = result.assign(gauge=result.gauge * signs, amplitude=result.amplitude * signs)
    np.testing.assert_allclose(
        scdmk.orbitals(states, stored).phi, scdmk.orbitals(states, result).phi, atol=1e-12
    )


@pytest.mark.parametrize(
    "name", ["band_structure", "density_of_states", "fermi_surface", "hoppings"]
)
def test_stored_answers_can_still_be_drawn(name):
    assert getattr(scdmk, f"plot_{name}")(scdmk.load(THIRD / f"{name}.nc")).axes


def test_a_stored_spin_operator_still_colours_the_bands():
    spins = scdmk.band_structure(scdmk.load(THIRD / "spinor.nc"), color="spin-z").spin
    np.testing.assert_allclose(spins.sum("band"), 0, atol=1e-3)


@pytest.fixture
def seeds(tmp_path):
    with tarfile.open(third_release.STORED / "seeds.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


def test_each_kind_of_seed_still_gives_its_bands_and_its_files(seeds):
    released = json.loads((third_release.STORED / "surface.json").read_text())
    for name, energies in released["energies"].items():
        bands = scdmk.interpolate_bands(scdmk.load(seeds / name), [[0.1, 0.2, 0.3]])
        np.testing.assert_allclose(bands.energy[0], energies, atol=1e-9)
        assert command("show", seeds / name)["version"] == "0.3.0"
        assert command("export", seeds / name, "--for", "tbmodels")["files"]


def test_the_files_of_seeds_and_answers_are_still_known_as_ours(seeds):
    third_release.recipe("insulator", seeds / "insulator")
    assert not list(seeds.glob("insulator/*.old*"))


def test_a_result_opens_however_python_stored_it():
    saved = scdmk.load(third_release.STORED / "saved_localization.nc")
    expected = scdmk.interpolate_bands(saved, [[0.3]]).energy
    pickled = pickle.loads((third_release.STORED / "result.pickle").read_bytes())
    for result in pickled, scdmk.load(third_release.STORED / "by_xarray.netcdf"):
        np.testing.assert_allclose(scdmk.interpolate_bands(result, [[0.3]]).energy, expected)


@pytest.mark.programs
def test_ultrasoft_states_need_only_what_their_old_pickles_hold(tmp_path):
    """No such pickle is stored, since it would hold a pseudopotential of other people."""
    save = shutil.copytree(FIXTURES / "ultrasoft.save", tmp_path / "cu.save")
    shutil.copy("/usr/share/espresso/pseudo/Cu.pz-d-rrkjus.UPF", save)
    states = scdmk.read_states(save, bands="1-6")
    released = {"lattice", "_sites", "_shells", "_functions", "_charges"}
    assert vars(states.augmentation).keys() == released

"""What users stored with the first release must open in every later one. Never remake these."""

import numpy as np
import pytest
import xarray as xr
from helpers import FIXTURES

import scdmk
from scdmk.io.netcdf import is_damaged, read_record
from scdmk.study.spec.loader import load_study

STORED = FIXTURES / "format_1"


@pytest.mark.parametrize("path", sorted(STORED.glob("*.nc")), ids=lambda path: path.name)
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

"""All that the releases offered is still there. Their fixtures must never be remade."""

import json
import shutil
import tarfile

import numpy as np
import pytest
import xarray as xr
from helpers import FIXTURES, rows, run
from release import second_release, surface, third_release

from scdmk.study.spec import programs
from scdmk.study.spec.material_schema import Programs

STORED = FIXTURES / "format_1"
FIRST = json.loads((STORED / "surface.json").read_text())
SECOND = json.loads((second_release.STORED / "surface.json").read_text())
THIRD = json.loads((third_release.STORED / "surface.json").read_text())
# The releases fitted a plain exponential, which is wrong; test_decay.py has the exact rates.
CORRECTED = {"decay_rate"}
every_release = pytest.mark.parametrize(
    "release", [FIRST, SECOND, THIRD], ids=["e021ec8", "c09382a", "a663276"]
)


@every_release
def test_commands_keep_their_flags_and_defaults(release):
    present = surface.commands()
    for name, flags in release["commands"].items():
        assert flags.items() <= present[name].items()


@every_release
def test_functions_keep_their_arguments_and_new_ones_are_optional(release):
    present = surface.signatures()
    for name, arguments in release["signatures"].items():
        by_position = [entry for entry in arguments if entry[1] != "KEYWORD_ONLY"]
        for old, new in zip(by_position, present[name], strict=False):
            assert new == old or (new[:2] == old[:2] and "empty" in old[2]), name
        assert all(entry in present[name] for entry in arguments if entry not in by_position)
        known = {entry[0] for entry in arguments}
        assert not [new for new in present[name] if new[0] not in known and "empty" in new[2]]


@every_release
def test_study_files_keep_their_keys_defaults_and_choices(release):
    present = surface.study_keys()
    for section, keys in release["study_keys"].items():
        for key, (default, *choices) in keys.items():
            # That of `earlier` names a commit, and is not printed; the next test holds it.
            assert default in ("required", present[section][key][0]) or key == "earlier", key
            # `against` takes every quantity and more, so it has no list of its own.
            allowed = present[section]["quantities" if key == "against" else key][1:]
            assert set(choices) <= set(allowed), key
        added = present[section].keys() - keys.keys()
        assert all(present[section][key][0] != "required" for key in added)


def test_the_earlier_release_is_still_sought_under_its_first_name(tmp_path, monkeypatch):
    (tmp_path / "scdmk-c09382a").touch(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert programs.command(Programs(), "earlier", None) == ["scdmk-c09382a"]


@every_release
def test_python_results_keep_their_variables_and_numbers(release):
    for name, data in surface.python_results().items():
        released, sizes = release["results"][name], surface.sizes(data)
        assert released["variables"].items() <= surface.variables(data).items()
        for key, size in released["sizes"].items():
            if key not in CORRECTED:
                assert sizes[key] == pytest.approx(size, rel=1e-4, abs=1e-6), (name, key)


@pytest.mark.parametrize("name", FIRST["runs"])
def test_localize_keeps_its_keys_files_and_numbers(name, tmp_path):
    found, released = surface.localized(name, tmp_path), dict(FIRST["runs"][name])
    assert set(released.pop("files")) <= set(found["files"])
    assert released.pop("variables").items() <= found["variables"].items()
    assert_same_numbers(found, released)


@pytest.mark.parametrize("name", SECOND["recipes"])
@pytest.mark.long
def test_each_recipe_keeps_its_keys_and_files(name, tmp_path):
    found, released = second_release.recipe(name, tmp_path), SECOND["recipes"][name]
    assert set(released["keys"]) <= set(found["keys"])
    assert set(released["files"]) <= set(found["files"])
    assert released["variables"].items() <= found["variables"].items()
    if released["numbers"]:
        assert_same_numbers(found["numbers"], dict(released["numbers"]))


@pytest.mark.parametrize("name", THIRD["recipes"])
@pytest.mark.long
def test_each_line_of_a_recipe_keeps_its_keys_files_and_numbers(name, tmp_path):
    outcomes = third_release.recipe(name, tmp_path)
    for line, released in THIRD["recipes"][name].items():
        found = outcomes[line]
        assert set(released["keys"]) <= set(found["keys"]), line
        assert set(released["files"]) <= set(found["files"]), line
        for file, variables in released["variables"].items():
            assert variables.items() <= found["variables"][file].items(), line
        for file, columns in released["columns"].items():
            assert found["columns"][file][: len(columns)] == columns, line
        for key, value in released["numbers"].items():
            np.testing.assert_allclose(found["numbers"][key], value, 1e-3, 1e-4, err_msg=line)


def test_python_answers_keep_their_variables():
    for name, data in third_release.python_answers().items():
        assert THIRD["answers"][name].items() <= surface.variables(data).items()


def test_write_files_keeps_its_files(tmp_path):
    assert set(SECOND["write_files"]) <= set(second_release.python_files(tmp_path))


@pytest.mark.long
def test_a_study_of_the_docs_keeps_its_files(tmp_path):
    assert set(SECOND["studies"]["more"]) <= set(second_release.study_files("more", tmp_path))


def assert_same_numbers(found, released):
    assert (released.pop("iterations") is None) == (found["iterations"] is None)
    for key, value in released.items():
        if value is None or isinstance(value, str):
            assert found[key] == value, key
        else:
            np.testing.assert_allclose(found[key], value, rtol=1e-5, atol=1e-4, err_msg=key)


def assert_same_table(new, old):
    for row, expected in zip(rows(new), rows(old), strict=True):
        assert [key for key in row if key in expected] == list(expected)
        for key, value in expected.items():
            if row[key] != value and old.stem != "benchmarks" and key not in CORRECTED:
                assert float(row[key]) == pytest.approx(float(value), rel=1e-5, abs=1e-7), key


def assert_same_dataset(new, old):
    found, expected = xr.load_dataset(new), xr.load_dataset(old)
    assert surface.variables(expected).items() <= surface.variables(found).items()
    assert set(expected.attrs) <= set(found.attrs)
    assert set(json.loads(expected.parameters)) <= set(json.loads(found.parameters))
    for name, size in surface.sizes(expected).items():
        if old.stem != "_scaling" and name not in CORRECTED:
            assert surface.sizes(found)[name] == pytest.approx(size, rel=1e-5, abs=1e-7), name


@pytest.mark.long
def test_an_output_folder_is_carried_on_with_the_same_files_and_numbers(tmp_path):
    with tarfile.open(STORED / "output.tar.gz") as archive:
        for copy in ("old", "new"):
            archive.extractall(tmp_path / copy, filter="data")
    old, new = tmp_path / "old/output", tmp_path / "new/output"
    (new / "tables/claims.csv").unlink()
    assert "note:" not in run("run", STORED / "output.yaml", "--out", new, cwd=tmp_path)
    for pattern, check in (
        ("tables/*.csv", assert_same_table),
        ("data/**/*.nc", assert_same_dataset),
    ):
        for path in old.glob(pattern):
            check(new / path.relative_to(old), path)
    assert all((new / path.relative_to(old)).exists() for path in old.glob("[ft]*/*"))


@pytest.mark.long
def test_an_output_folder_with_receipts_is_carried_on(tmp_path):
    with tarfile.open(second_release.STORED / "output.tar.gz") as archive:
        for copy in ("old", "new"):
            archive.extractall(tmp_path / copy, filter="data")
    assert set(SECOND["studies"]["my"]) <= set(second_release.study_files("my", tmp_path / "new"))
    old, new = tmp_path / "old/results/my", tmp_path / "new/results/my"
    assert_same_table(new / "tables/summary.csv", old / "tables/summary.csv")
    assert_same_dataset(new / "data/square/sweep.nc", old / "data/square/sweep.nc")


@pytest.mark.long
def test_an_output_folder_with_answers_and_applications_is_carried_on(tmp_path):
    with tarfile.open(third_release.STORED / "output.tar.gz") as archive:
        for copy in ("old", "new"):
            archive.extractall(tmp_path / copy, filter="data")
    shutil.copy(third_release.STORED / "answers.yaml", tmp_path / "new")
    assert "note:" not in run("run", "answers.yaml", cwd=tmp_path / "new")
    old, new = tmp_path / "old/results/answers", tmp_path / "new/results/answers"
    for name in "summary", "claims", "polarization":
        assert_same_table(new / f"tables/{name}.csv", old / f"tables/{name}.csv")
    for path in [*old.glob("data/[!_]*/*.nc"), *old.glob("data/_figures/*.nc")]:
        variables = surface.variables(xr.load_dataset(new / path.relative_to(old)))
        assert surface.variables(xr.load_dataset(path)).items() <= variables.items()

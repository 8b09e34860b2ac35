import shutil

import pytest
from helpers import ROOT

from scdmk.errors import ScdmkError
from scdmk.io.netcdf import read_record, write_record
from scdmk.study.stages.report import reference

PAPER = ROOT / "results/reference/paper"


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(PAPER, tmp_path / "run")


def scale(path, name, factor):
    record = read_record(path)
    record[name].flat[abs(record[name]).argmax()] *= factor
    write_record(path, record)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda run: edit(run / "tables/summary.csv", ",7.7", ",7.8"), "line 2, condition"),
        (lambda run: edit(run / "tables/claims.csv", "not reproduced", "reproduced"), "verdict"),
        (
            lambda run: scale(run / "data/_figures/fig4_locality_2d.nc", "nz_scdm", 1.01),
            "nz_scdm differs",
        ),
        (
            lambda run: scale(run / "data/_figures/fig3_orbitals_3d.nc", "window", 0.99),
            "window differs",
        ),
        (lambda run: (run / "figures/fig1_cells.png").unlink(), "only in"),
    ],
)
def test_a_wrong_number_fails_the_check(copy, damage, words):
    damage(copy)
    with pytest.raises(ScdmkError, match=words):
        reference.compare(PAPER, 1e-3, copy)


def test_timings_and_their_verdicts_are_not_compared(copy):
    scale(copy / "data/_figures/fig7_scaling.nc", "localization_time", 9)
    edit(
        copy / "tables/claims.csv",
        "reproduced,within 25 % of 1,",
        "not reproduced,within 25 % of 1,",
    )
    assert not list(reference.differences(copy, PAPER, 1e-3))


@pytest.mark.parametrize(
    ("warning", "agrees"),
    [
        ("band 4 is off by 55 meV", True),
        ("band 4 is off by 90 meV", False),
        ("band 4 is off by 56 eV", False),
        ("band 5 is off by 56 meV", False),
        ("", False),
    ],
)
def test_only_the_energies_in_a_warning_may_vary(warning, agrees):
    expected = [{"warnings": "band 4 is off by 56 meV"}]
    found = list(reference.table_differences([{"warnings": warning}], expected, 0.3))
    assert (found == []) == agrees


def test_an_empty_reference_is_no_pass(tmp_path):
    assert list(reference.differences(tmp_path, tmp_path, 1e-3))

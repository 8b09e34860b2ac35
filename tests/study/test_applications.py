import pytest
from helpers import ROOT, rows, run
from studies import LINE, SQUARE, load

import scdmk


@pytest.mark.long
def test_the_models_of_the_bundled_study_need_no_program_and_agree_with_the_reference(tmp_path):
    said = run(
        "run", "applications", "--set", "programs.pw=absent.x", "--", "compare", cwd=tmp_path
    )
    assert "The materials are left out" in said and "agrees with" in said
    pump = rows(tmp_path / "results/applications/tables/polarization.csv")
    assert float(pump[-1]["p1"]) - float(pump[0]["p1"]) == pytest.approx(1)
    assert len(pump) < len(rows(ROOT / "results/reference/applications/tables/polarization.csv"))


@pytest.mark.parametrize("entry", ["a", "[a]", "{a: }", "{a: {}}", "{a: true}"])
def test_a_name_alone_asks_for_the_defaults(tmp_path, entry):
    assert list(load(tmp_path, f"{SQUARE}exchange: {entry}\n").study.exchange) == ["a"]


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ("polarization: [b]", "no such case or material"),
        ("polarization: {a: {lberry: 3}}", "needs a structure"),
        ("polarization: {a: {lbery: 3}}", "did you mean lberry"),
        ("polarization: {a: {valence: {Si: 4}}}", "no ions"),
        ("    sweep: {depth: [3, 4], sigma: [1, 2]}\npolarization: [a]", "one swept key"),
        ("exchange: [a]", "diverges"),
        ("figures: {f: {kind: centres, cases: [a]}}", "add it to the section `polarization`"),
    ],
)
def test_refusals(tmp_path, more, cause):
    with pytest.raises(scdmk.ScdmkError, match=cause):
        load(tmp_path, f"{LINE}{more}\n")

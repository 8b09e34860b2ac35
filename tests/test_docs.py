"""The manual: its examples run, and its generated pages are those of the code."""

import pytest
from helpers import ROOT
from PIL import Image

import scdmk
from tools import generate
from tools.examples import assert_printed, pictures, run_examples

LONG = pytest.mark.long


def test_a_number_is_held_to_the_digits_shown():
    assert_printed("Spread 8.317 of 4", "Spread 8.316952 of 4")
    for wrong in "Spread 8.316 of 4", "Spread 8.317 of 5", "Spread 8.3168 of 4":
        with pytest.raises(AssertionError):
            assert_printed(wrong, "Spread 8.316952 of 4")


def assert_page_holds(name, folder, needs=None):
    page = ROOT / "docs" / f"{name}.md"
    assert run_examples(page, folder, needs)
    for stored, made in pictures(page, folder).items():
        assert Image.open(made).size == pytest.approx(Image.open(stored).size, rel=0.1), stored


@pytest.mark.parametrize(
    "name",
    [
        *("../README", "guides/python", "guides/results"),
        *(pytest.param(f"guides/{n}", marks=LONG) for n in ("sweeps", "topology", "own-questions")),
        pytest.param("start/first-sweep", marks=LONG),
    ],
)
def test_examples(name, tmp_path):
    assert_page_holds(name, tmp_path)


@pytest.mark.programs
@pytest.mark.parametrize(
    "name",
    [
        *(f"guides/{name}" for name in ("python", "sweeps", "applications")),
        *sorted(f"tutorials/{page.stem}" for page in ROOT.glob("docs/tutorials/*.md")),
    ],
)
def test_examples_that_need_other_programs(name, tmp_path):
    if name == "tutorials/convergence":  # it carries on from there
        assert_page_holds("start/first-material", tmp_path, "programs")
    assert_page_holds(name, tmp_path, "programs")


@pytest.mark.parametrize(
    "name", [pytest.param(one, marks=[LONG] * ("datasets" in one)) for one in generate.PAGES]
)
def test_a_generated_page_is_that_of_the_code(name):
    assert (ROOT / name).read_text() == generate.generated(name), "run: make generated"


def test_a_public_name_must_be_documented(monkeypatch):
    monkeypatch.setattr(scdmk.WannierModel.slab, "__doc__", None)
    with pytest.raises(ValueError, match="slab has no docstring"):
        generate.generated("docs/reference/python.md")

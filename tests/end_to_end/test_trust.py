"""Warnings go wherever a model goes, and files that do not belong together are not mixed."""

import os
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
from helpers import FIXTURES, command, localize
from studies import CLEAN, load

import scdmk
from scdmk.cli import export as export_command
from scdmk.io.transaction import Transaction
from scdmk.projections.spelling import parse_orbitals

pytestmark = pytest.mark.filterwarnings("ignore::scdmk.errors.Note")
SILICON, MAGNET = FIXTURES / "si.save", FIXTURES / "magnet.save"
COARSE = "between the points of the run's mesh the bands are off by about"


@pytest.fixture
def seed(tmp_path):
    localize(
        SILICON, "--out", tmp_path / "x", "--orbitals=Si:s,p", "--window=:8", "--weights=gaussian"
    )
    return tmp_path / "x.nc"


@pytest.mark.long
def test_every_answer_figure_and_export_repeats_the_doubts(seed):
    for words in ["bands"], ["dos", "--mesh=6"], ["hoppings"], ["export", "--for=pythtb"]:
        notes = " ".join(command(words[0], seed, *words[1:])["notes"])
        assert COARSE in notes and "has no effect" not in notes
    assert "only up to 8.000 eV" in notes and f"! {COARSE}" in seed.with_suffix(".win").read_text()
    model = scdmk.WannierModel.open(seed)
    for figure in scdmk.plot_bands(model), scdmk.plot_hoppings(scdmk.hoppings(model.supercell(1))):
        assert COARSE in " ".join(figure.texts[0].get_text().split())
    with pytest.warns(UserWarning, match=COARSE):
        found = scdmk.interpolate_bands(model, [0.1, 0.2, 0.3])
    assert (found.in_window == (found.energy < 8)).all() and not found.in_window.all()
    assert "an end of the picture" in str(command("bands", seed, "--energy-range=-1:9")["notes"])


def test_spins_of_two_runs_are_no_magnet(tmp_path):
    other = shutil.copytree(MAGNET, tmp_path / "other.save")
    xml = other / "data-file-schema.xml"
    start, tag, rest = xml.read_text().partition("<eigenvalues")
    opening, _, numbers = rest.partition(">")
    first, others = numbers.split(None, 1)
    xml.write_text(f"{start}{tag}{opening}>{float(first) - 0.01} {others}")
    for run, spin, name in (MAGNET, "up", "a"), (MAGNET, "down", "b"), (other, "down", "c"):
        localize(run, "--spin", spin, "--out", tmp_path / name)
    assert command("hoppings", tmp_path / "a.nc", tmp_path / "b.nc")["files"]
    for words in ["hoppings"], ["show"], ["export", "--for=tb2j"]:
        with pytest.raises(SystemExit, match="different DFT runs"):
            command(words[0], tmp_path / "a.nc", tmp_path / "c.nc", *words[1:])


def test_an_interrupt_between_the_spins_waits_for_the_second(tmp_path, monkeypatch):
    commit = Transaction.commit

    def interrupted(*arguments):
        commit(*arguments)
        os.kill(os.getpid(), signal.SIGINT)

    monkeypatch.setattr(Transaction, "commit", interrupted)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(SystemExit, match="130"):
        localize(MAGNET, "--out", tmp_path / "x", "--files=nc")
    signal.signal(signal.SIGINT, before)
    assert {path.name for path in tmp_path.glob("*.nc")} == {"x_up.nc", "x_down.nc"}


def test_an_export_gives_way_to_a_localization_that_overtakes_it(seed, monkeypatch):
    read = export_command.read_model

    def overtaken(*arguments):
        model = read(*arguments)
        localize(SILICON, "--out", seed)
        return model

    monkeypatch.setattr(export_command, "read_model", overtaken)
    with pytest.raises(SystemExit, match="replaced meanwhile"):
        command("export", seed, "--for=pythtb")
    assert seed.with_name("x_hr.dat").read_text().splitlines()[1].strip() == "4"


def test_an_answer_takes_no_file_of_a_seed_or_of_another_command(seed, tmp_path):
    localize(SILICON, "--out", tmp_path / "y", "--files=nc")
    for words in (
        ["hoppings", "--cutoff=5", "--out", tmp_path / "y"],
        ["bands", "--out", tmp_path / "y_bands"],
    ):
        with pytest.raises(SystemExit, match="belongs to the seed"):
            command(words[0], seed, *words[1:])
    command("hoppings", seed, "--out", tmp_path / "a")
    table = (tmp_path / "a.csv").read_bytes()
    assert (
        "was an answer of scdmk hoppings"
        in command("bands", seed, "--out", tmp_path / "a")["notes"][0]
    )
    assert (tmp_path / "a.csv.old1").read_bytes() == table


def test_a_seed_that_wannier90_would_cut_is_named(tmp_path):
    name = tmp_path / ("s" * 51)
    assert "at 50 characters" in localize(SILICON, "--out", name, "--files=win")["notes"][0]
    with pytest.raises(SystemExit, match="at 50 characters"):
        localize(SILICON, "--out", name, "--for=postw90")


def test_accents_in_a_path_are_shown_and_control_characters_are_not(tmp_path):
    save = shutil.copytree(SILICON, tmp_path / "données\x1b.save")
    assert "données\\x1b.save" in scdmk.describe(scdmk.localize_run(save)[0])


def test_a_number_in_place_of_text_keeps_its_digits(tmp_path):
    claim = "claims: [{claim: 1e3, paper: 0.70, measure: gap, cases: [square], above: 0.10}]\n"
    (found,) = load(tmp_path, CLEAN + claim).study.claims
    assert (found.claim, found.paper, found.above) == ("1e3", "0.70", 0.1)


@pytest.mark.parametrize(
    ("text", "family", "count"),
    [
        ("Cu:d(u,d)[0,0,1]", "d", 5),
        ("Cu:d[0,0,1]", "d", 5),
        ("Cu:l=2:z=0,1,0(u,d)[0.0,0.0,1.0]", "d", 5),
        ("Ce:fz(x2-y2)", "f", 1),
        ("Ce:fx(x2-3y2),fy(3x2-y2)(u,d)", "f", 2),
    ],
)
def test_wannier90s_spellings_of_spinors_and_f_orbitals(text, family, count):
    (entry,) = parse_orbitals(text)
    assert {choice.family for choice in entry.choices} == {family}
    assert sum(len(choice.members) for choice in entry.choices) == count


@pytest.mark.parametrize("program", ["epw", "perturbo"])
def test_programs_for_phonons_get_no_collinear_magnet(tmp_path, program):
    with pytest.raises(SystemExit, match="no run with two spins"):
        localize(MAGNET, "--spin=up", "--out", tmp_path / "x", "--for", program)


def test_wanniertools_gets_names_ticks_and_a_whole_surface(tmp_path):
    localize(SILICON, "--orbitals=Si:sp3", "--out", tmp_path / "x", "--for=wanniertools")
    text = (tmp_path / "wt.in").read_text()
    assert "Si sp3-1 sp3-2 sp3-3 sp3-4" in text and "\nK|U " in text
    surface = text.split("SURFACE\n")[1].split("\n\n")[0]
    assert np.linalg.det(np.loadtxt(surface.splitlines())) == 1


def test_tb2j_gets_elements_for_labels_that_it_cannot_read(tmp_path):
    save = shutil.copytree(MAGNET, tmp_path / "m.save")
    xml, symbol = save / "data-file-schema.xml", scdmk.read_states(save, spin="up").atoms.symbols[0]
    xml.write_text(xml.read_text().replace(f'name="{symbol}"', f'name="{symbol}_1"'))
    localize(save, "--out", tmp_path / "x", "--for=tb2j")
    assert f"{symbol}_1" in scdmk.load(tmp_path / "x_up.nc").atom_symbol
    assert "_1" not in Path(tmp_path / "x_up.win").read_text().split("atoms_frac")[1]

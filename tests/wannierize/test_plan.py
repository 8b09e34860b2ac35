"""One plan serves the command, Python and study files, and ignores no option in silence."""

import functools
import inspect
import re
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from helpers import BOHR, FIXTURES, HARTREE, localize, run, wells, write_unk_set

import scdmk
from scdmk.core.units import LABORATORY
from scdmk.projections.names import labels_of
from scdmk.study.spec.case_schema import Case
from scdmk.study.spec.material_schema import Material
from scdmk.wannierize.planning import make_plan
from scdmk.wannierize.record import run_plan
from scdmk.wannierize.request import OPTIONS, Offered, Request, options_offered
from scdmk.wannierize.unused import unused_options

SI = FIXTURES / "si.save"
pytestmark = pytest.mark.filterwarnings("ignore::scdmk.errors.Note")


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ([], {}),
        (["--num-wann=4"], {"num_wann": "4"}),
        (["--num-wann=8"], {"num_wann": 8.0}),
        (["--window=7:"], {"window": np.array([7 / HARTREE, None])}),
        (["--orbitals=Si:s,p"], {"orbitals": ["Si:s", "Si:p"]}),
    ],
)
def test_python_gives_the_commands_result_and_takes_its_file(tmp_path, flags, options):
    found = localize(SI, "--out", tmp_path / "x", *flags)
    states = scdmk.read_states(SI)
    result = scdmk.localize(states, **options)
    assert result.band.values.tolist() == found["bands"] and result.route == found["route"]
    np.testing.assert_allclose(result.spreads * BOHR**2, found["spreads"], rtol=1e-6)
    stored = scdmk.orbitals(states, xr.load_dataset(tmp_path / "x.nc"))
    np.testing.assert_allclose(stored.phi, scdmk.orbitals(states, result).phi, atol=1e-6)


def test_a_channel_with_no_filled_band_is_refused_only_by_default(tmp_path):
    empty = replace(scdmk.read_states(SI, bands="1-10"), occupied=0, bands_named=False)
    for call in scdmk.localize, scdmk.select_columns:
        with pytest.raises(scdmk.ScdmkError, match="no filled bands"):
            call(empty)
    assert scdmk.localize(empty, num_wann=4).sizes["orbital"] == 4


def test_four_is_one_band_of_a_run_and_four_of_a_model():
    assert scdmk.read_states(SI, bands=4).bands.tolist() == [3]
    assert scdmk.solve(wells(1), 16, 2, 4).bands.tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize("name", options_offered(Offered.PYTHON))
@pytest.mark.parametrize(
    "value", [2.5j, "?", [], {"a": 1}, np.ones((2, 2)), float("nan"), object()]
)
def test_a_value_of_a_wrong_kind_is_our_error(square, name, value):
    if name in ("refine", "minimize") and isinstance(value, float):
        value = b"no"
    with pytest.raises(scdmk.ScdmkError):
        scdmk.localize(square, **{name: value})


def test_every_result_goes_to_netcdf_as_it_stands(square, tmp_path):
    result = scdmk.localize(square)
    for dataset in result, result.isel(k=0), scdmk.orbitals(square, result):
        dataset.to_netcdf(tmp_path / "x.nc")
        xr.testing.assert_allclose(
            scdmk.load(tmp_path / "x.nc").drop_vars("k", errors="ignore"),
            dataset.drop_vars("k", errors="ignore"),
        )


def test_each_declared_option_reaches_every_place_that_offers_it():
    from scdmk.cli import app

    names = {
        Offered.COMMAND: {parameter.name for parameter in app.commands["localize"].params},
        Offered.PYTHON: set(inspect.signature(scdmk.localize).parameters),
        Offered.MATERIAL: set(Material.model_fields),
        Offered.CASE: {key.removeprefix("weight_") for key in Case.model_fields} - {"bands"},
    }
    for place, present in names.items():
        assert present & OPTIONS.keys() == options_offered(place).keys()
    with pytest.raises(TypeError, match="numwann"):
        scdmk.localize(None, numwann=4)


@pytest.mark.parametrize(
    "words",
    [
        ["si.save", "--plot"],
        ["si.save", "--refine", "--files=u,win"],
        ["si.save", "--orbitals=Si:s,p", "--minimize"],
        ["ultrasoft.save", "--num-wann=6", "--mu=20", "--sigma=5"],
    ],
)
def test_a_dry_run_writes_nothing_and_foretells_the_run(tmp_path, words):
    words = [FIXTURES / words[0], *words[1:], "--out", tmp_path / "new/x"]
    planned = localize(*words, "--dry-run")
    assert not list(tmp_path.iterdir())
    found = localize(*words)
    for key in ("route", "bands", "labels", "window", "files", "fermi_energy"):
        assert planned[key] == found[key], key
    assert planned["num_wann"] == len(found["points"]) and set(planned["notes"]) <= set(
        found["notes"]
    )
    assert sorted(planned["files"]) == sorted(map(str, tmp_path.glob("new/x*")))


def test_a_dry_run_in_words(tmp_path):
    output = run("localize", SI, "--refine", "--out=x", "--dry-run", cwd=tmp_path)
    for words in (
        "Bands     1-10 of 10",
        "Orbitals  8",
        "Window    the states",
        "3. Refine",
        "x_hr.dat",
    ):
        assert words in output


OF_FILES_AND_RUNS = {"overlaps", "check", "empty_bands"}
SETTINGS = {
    "refine": {"refine": True},
    "bands": {"bands": "1-4"},
    "window": {"window": ":7.5"},
    "num_wann": {"num_wann": 8},
    "selection": {"selection": "supercell"},
    "supercell": {"supercell": 1},
    "orbitals": {"orbitals": "Si:sp3"},
    "minimize": {"minimize": True},
    "weights": {"weights": "gaussian"},
    "mu": {"mu": 8, "sigma": 6},
    "keep_below": {"keep_below": 1},
    "band_tolerance": {"band_tolerance": 300},
}
IMPLIED = {
    "refine": {"window", "orbitals"},
    "num_wann": {"refine", "window", "orbitals"},
    "bands": set(SETTINGS) - {"refine", "window", "num_wann", "orbitals"},
}
"""An option is obeyed, and needs no note, where it asks for what one of these gives anyway."""


@functools.cache
def outcome(names):
    """The numbers of a run, and the options that its notes name. None if it is refused."""
    options = {key: value for name in names for key, value in SETTINGS[name].items()}
    try:
        plan = make_plan(scdmk.read_states(SI), Request.from_options(options, LABORATORY))
        result = run_plan(plan).to_dataset()
    except scdmk.ScdmkError:
        return None
    numbers = (
        float(result.spread),
        result.gauge.shape,
        *(float(result.get(name, 0)) for name in ("keep_below", "iterations")),
    )
    return numbers, {note.split()[0] for note in unused_options(plan)}


def test_all_options_are_tried():
    assert {key for one in SETTINGS.values() for key in one} == OPTIONS.keys() - OF_FILES_AND_RUNS


@pytest.mark.parametrize("name", SETTINGS)
@pytest.mark.long
def test_alone_and_in_pairs_an_option_has_an_effect_or_a_note(name):
    companies = [(), *((other,) for other in SETTINGS if other != name)]
    if name in ("weights", "band_tolerance", "keep_below"):
        companies += [("num_wann", "mu"), ("num_wann", "mu", "refine"), ("orbitals", "mu")]
    compared = 0
    for company in companies:
        given, left_out = outcome(frozenset({name, *company})), outcome(frozenset(company))
        if given is None or left_out is None:
            continue
        compared += 1
        has_effect, is_noted = given[0] != left_out[0], name in given[1]
        if name in ("refine", "window") and is_noted:  # the note says that they act as minimize
            assert given[0][0] == outcome(frozenset({"minimize", *company}))[0][0], company
        elif not IMPLIED.get(name, set()) & set(company) and (name, company) != ("bands", ()):
            assert has_effect != is_noted, company
    assert compared


def test_notes_spell_an_option_as_it_was_given(tmp_path, square):
    words = SI, "--out", tmp_path / "x"
    (note,) = localize(*words, "--weights=erfc")["notes"]
    assert note.startswith("--weights has no effect: the bands are an isolated group")
    for call in scdmk.localize, scdmk.select_columns:
        with pytest.warns(UserWarning, match="^supercell has no effect: only the selection super"):
            call(square, "gamma", supercell=2)


@pytest.mark.parametrize(
    ("words", "note"),
    [
        (["si.save", "--plot", "--files=hr"], "--plot has no effect on the cube and xsf files"),
        (["si.save", "--fold-replicas", "--files=u"], "--fold-replicas has no effect"),
        (["si.save", "--files=hr,spn"], "spn in --files has no effect: the states are no spinors"),
    ],
)
def test_options_for_files_that_are_not_written(tmp_path, words, note):
    found = localize(FIXTURES / words[0], *words[1:], "--out", tmp_path / "x", "--dry-run")
    assert [one for one in found["notes"] if one.startswith(note)]


def test_keys_of_an_input_win_that_are_not_followed(tmp_path):
    win = write_unk_set(tmp_path, scdmk.solve(wells(3), 6, 2, 4))
    plain = win.read_text()
    win.write_text(plain + "num_wann = 4\nnum_iter = 0\nbands_plot = true\n")
    assert localize(win, "--out", tmp_path / "y", "--dry-run")["notes"] == []
    keys = "num_wann = 2\nDIS_FROZ_MAX : 3\ndis_win_max 9\nnum_iter 50\ndis_mix_ratio 1\n"
    win.write_text(plain + keys + "begin projections\nrandom\nend projections\n")
    notes = localize(win, "--out", tmp_path / "y", "--dry-run")["notes"]
    named = "num_wann dis_froz_max dis_win_max num_iter dis_mix_ratio projections"
    assert [note.split()[0] for note in notes] == named.split() and "--window" in notes[1]


@pytest.mark.parametrize(
    "flags",
    [
        ["--bands=1-4"],
        ["--bands=1-6", "--num-wann=5"],
        ["--bands=1-4,6-10", "--num-wann=8"],
        ["--bands=3-10", "--num-wann=6"],
    ],
)
def test_every_state_of_the_run_in_the_stated_window_is_in_the_model(tmp_path, flags):
    low, high = localize(SI, "--refine", "--out", tmp_path / "x", *flags)["window"]
    seed = scdmk.load(tmp_path / "x.nc")
    model = scdmk.interpolate_bands(seed, seed.kpoint).energy.values
    run_energies = scdmk.read_states(SI).spectrum * HARTREE
    assert model.min() - 1e-6 <= low < high <= model.max() + 1e-6
    for ours, theirs in zip(model, run_energies, strict=True):
        inside = theirs[(theirs >= low) & (theirs <= high)]
        matched = (abs(ours[:, None] - inside) < 1e-6).sum(0)
        assert (matched >= (abs(inside[:, None] - inside) < 1e-7).sum(0)).all()


def test_the_report_has_the_fermi_level_and_says_why_the_spread_rose(tmp_path):
    output = run("localize", SI, "--refine", "--selection=volume", "--out=x", cwd=tmp_path)
    top = scdmk.read_states(SI).energies.max() * HARTREE
    assert f"Fermi level {top:.3f} eV" in output
    after, before = re.search(r"Total spread (\S+) Å², from (\S+)", output).groups()
    assert float(after) > float(before) and "It rose because" in output


@pytest.mark.parametrize(
    "options",
    [
        {"selection": "atomic", "num_wann": 8},
        {"orbitals": "Si:s,p", "window": (0, None)},
        {"refine": True},
    ],
)
@pytest.mark.parametrize("below", [0, 0.2])
def test_a_plan_is_the_same_wherever_the_zero_of_energy_lies(options, below):
    """At the Fermi level, or at the start of a window."""
    states = scdmk.read_states(SI, bands="1-10")

    def plan_with(zero):
        moved = replace(
            states, spectrum=states.spectrum - zero, fermi_energy=states.fermi_energy - zero
        )
        window = {"window": (level - zero, None)} if "window" in options else {}
        plan = make_plan(moved, Request(**options | window))
        return plan.states.bands.tolist(), plan.num_wann, labels_of(states, plan.shells)

    level = states.fermi_energy - below
    assert plan_with(level) == plan_with(0)

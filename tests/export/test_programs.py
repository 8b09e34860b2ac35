"""`--for` and `scdmk export`, as far as no other program is needed."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import FIXTURES, ROOT, bands_from_files, command, localize, read_hr, read_spn, run
from hypothesis import given
from hypothesis import strategies as st

import scdmk
from scdmk.export.kinds import KINDS
from scdmk.export.programs.known import PROGRAMS
from scdmk.io.numbers import fixed_rows
from scdmk.io.wannier90.win_content import frozen_settings
from scdmk.overlaps.matrices import band_spins
from scdmk.states.bloch import BlochStates
from tools.program_table import table

POINTS = np.random.default_rng(0).random((5, 3))
ENTANGLED = "--orbitals", "Si:s,p"


def export(*words):
    return command("export", *words)


def names(outcome):
    return {Path(path).name for path in outcome["files"]}


def numbers(path):
    return np.array(re.findall(r"-?\d+\.?\d*", Path(path).read_text().partition("\n")[2]), float)


@pytest.fixture
def save(tmp_path):
    return shutil.copytree(FIXTURES / "si.save", tmp_path / "si.save")


def test_an_export_needs_no_run_and_gives_the_files_of_localize(save, tmp_path):
    first = localize(save, *ENTANGLED, "--out", tmp_path / "a")
    shutil.rmtree(save)
    kinds = "win,amn,mmn,eig,u,hr,wsvec,tb,chk"
    second = export(tmp_path / "a.nc", "--files", kinds, "--out", tmp_path / "b")
    assert {name.replace("b", "a", 1) for name in names(second)} == names(first) - {"a.nc"}
    for name in names(second) - {"b.chk"}:
        np.testing.assert_allclose(
            numbers(tmp_path / name), numbers(tmp_path / f"a{name[1:]}"), atol=1e-9
        )


def test_a_program_gets_just_its_files_and_the_result_stays(save, tmp_path):
    outcome = localize(save, "--out", tmp_path / "x", "--for", "PythTB")
    assert names(outcome) == {"x.win", "x_hr.dat", "x_centres.xyz", "x.nc"}
    assert set(read_hr(tmp_path / "x_hr.dat")[1]) == {1}
    before = (tmp_path / "x.nc").read_bytes()
    outcome = export(tmp_path / "x.nc", "--for", "wannier90.x")  # which finds the run
    assert "x.mmn" in names(outcome) and all("denser mesh" in note for note in outcome["notes"])
    assert outcome["next"].endswith("wannier90.x x")
    assert (tmp_path / "x.nc").read_bytes() == before and (tmp_path / "x_hr.dat").exists()


def test_a_run_that_is_needed_is_found_or_asked_for(save, tmp_path):
    localize(save, "--out", tmp_path / "x", "--files", "nc")
    moved = save.rename(tmp_path / "elsewhere.save")
    with pytest.raises(SystemExit, match=r"x\.nc: .* no longer at .*--run"):
        export(tmp_path / "x.nc", "--for", "postw90")
    assert "x.chk" in names(export(tmp_path / "x.nc", "--for", "postw90", "--run", moved))
    with pytest.raises(SystemExit, match="other"):
        export(tmp_path / "x.nc", "--for", "postw90", "--run", FIXTURES / "reduced.save")


@pytest.mark.parametrize(
    "path",
    sorted(FIXTURES.glob("format_1/**/*.nc")) + sorted(FIXTURES.glob("release_*/**/*.nc")),
    ids=str,
)
def test_results_of_earlier_releases_export(path, tmp_path):
    result = scdmk.load(path)
    if not isinstance(result, xr.Dataset) or "hamiltonian" not in result:
        with pytest.raises(SystemExit, match=r"no localization|needs energies"):
            export(path, "--for", "tbmodels", "--out", tmp_path / "x")
        return
    export(path, "--for", "tbmodels", "--out", tmp_path / "x")
    dim = len(result.cell)
    expected = scdmk.interpolate_bands(result, POINTS[:, :dim]).energy
    scale = 1 if expected.units == "eV" else 27.211386245988
    found = bands_from_files(tmp_path / "x", POINTS * (np.arange(3) < dim))
    np.testing.assert_allclose(found, scale * expected, atol=1e-6)


@pytest.mark.parametrize("program", ["epw", "perturbo", "kcw"])
def test_a_gauge_of_unfolded_states_is_refused(tmp_path, program):
    with pytest.raises(
        SystemExit, match=r"(?s)reduced\.save: .*whole 2×2×2 mesh.*K_POINTS crystal"
    ):
        localize(FIXTURES / "reduced.save", "--out", tmp_path / "x", "--for", program)
    assert not list(tmp_path.iterdir())
    localize(FIXTURES / "reduced.save", "--out", tmp_path / "x")
    with pytest.raises(SystemExit, match="by symmetry"):
        export(tmp_path / "x.nc", "--for", program)


@pytest.mark.parametrize(
    ("source", "program", "message"),
    [
        ("si.save", "tb2j", "needs a magnet"),
        ("si.save", "kcw", "add up to 8"),
        ("si.save", "boltztrap", "name one of wannier90"),
        ("magnet.save", "triqs", "two spins"),
        ("magnet.save", "wanniertools", "one spin at a time"),
        ("sio_WFK.nc", "epw", "of pw.x"),
    ],
)
def test_refusals(tmp_path, source, program, message):
    with pytest.raises(SystemExit, match=message):
        localize(FIXTURES / source, "--out", tmp_path / "x", "--for", program)


def read_like_perturbo(path, columns):
    """With its fixed format, and a blank line before each k."""
    lines = path.read_text().splitlines()
    count, orbitals, bands = map(int, lines[1].split())
    assert orbitals == columns
    blocks = np.array(lines[2:]).reshape(count, -1)
    assert set(blocks[:, 0]) == {""}
    values = [complex(float(line[:15]), float(line[15:30])) for line in blocks[:, 2:].ravel()]
    return np.reshape(values, (count, orbitals, bands)).swapaxes(1, 2)


def test_perturbo_gets_a_range_of_bands_under_the_prefix(save, tmp_path):
    flags = "--bands", "1-4,6-10", "--num-wann", 4, "--mu", 8, "--sigma", 2
    outcome = localize(save, *flags, "--out", tmp_path / "x", "--for", "perturbo")
    assert "dft_band_min = 1, dft_band_max = 10" in outcome["next"]
    gauge = read_like_perturbo(tmp_path / "si_u_dis.mat", 4) @ read_like_perturbo(
        tmp_path / "si_u.mat", 4
    )
    expected = np.insert(scdmk.load(tmp_path / "x.nc").gauge.values, 4, 0, axis=1)
    np.testing.assert_allclose(gauge, expected, atol=1e-10)
    assert len((tmp_path / "si_centres.xyz").read_text().splitlines()) == 2 + 4 + 2

    # They belong to this result, and leave with it.
    localize(save, "--out", tmp_path / "x")
    assert not (tmp_path / "si_u.mat").exists() and (tmp_path / "x.old1/si_u.mat").exists()


@pytest.mark.parametrize("source", ["si.save", "spinor.save"])
def test_the_cards_of_wanniertools_fit_its_reader(tmp_path, source):
    (tmp_path / "wt.in").write_text("mine")
    localize(FIXTURES / source, "--out", tmp_path / "x", "--for", "wanniertools")
    assert (tmp_path / "x.old1/wt.in").read_text() == "mine"
    text = (tmp_path / "wt.in").read_text()
    cards = {block.split()[0]: block.splitlines()[1:] for block in text.split("\n\n")}
    size, spins = len(read_hr(tmp_path / "x_hr.dat")[2][0]), 1 + (source == "spinor.save")
    assert f"SOC = {spins - 1}" in text and f"NumOccupied = {size}" in text
    counts = list(map(int, cards["PROJECTORS"][0].split()))
    assert sum(counts) * spins == size == len(cards["WANNIER_CENTRES"]) - 1
    assert [len(line.split()) - 1 for line in cards["PROJECTORS"][1:]] == counts
    assert int(cards["KPATH_BULK"][0]) == len(cards["KPATH_BULK"]) - 1
    cells, _, hoppings = read_hr(tmp_path / "x_hr.dat")
    found = np.linalg.eigvalsh(np.tensordot(np.exp(2j * np.pi * POINTS @ cells.T), hoppings, 1))
    np.testing.assert_allclose(
        found, scdmk.interpolate_bands(scdmk.load(tmp_path / "x.nc"), POINTS).energy, atol=1e-8
    )


def test_spins_on_the_grid_are_those_of_the_plane_waves(tmp_path):
    states = scdmk.read_states(FIXTURES / "spinor.save")
    np.testing.assert_allclose(
        states.spin_products(), BlochStates.spin_products(states), atol=1e-12
    )
    localize(FIXTURES / "spinor.save", "--out", tmp_path / "x", "--files", "spn,nc")
    spins, result = read_spn(tmp_path / "x.spn"), scdmk.load(tmp_path / "x.nc")
    np.testing.assert_allclose(spins, band_spins(states), atol=1e-14)
    values = np.linalg.eigvalsh(result.spin_operator.values)  # a filled shell with little coupling
    np.testing.assert_allclose(
        values, np.broadcast_to(np.repeat([-1, 1], 4), values.shape), atol=1e-3
    )
    assert "x.bands.png" in names(command("bands", tmp_path / "x.nc", "--color", "spin-z"))


def test_inexact_overlaps_are_written_on_request_and_marked(tmp_path):
    flags = FIXTURES / "ultrasoft.save", "--num-wann", 6, "--mu", 20, "--sigma", 5
    assert "x.mmn" not in names(localize(*flags, "--out", tmp_path / "x"))
    notes = export(tmp_path / "x.nc", "--files", "mmn,chk,tb")["notes"]
    assert any("approximate" in note and "x_tb.dat" in note for note in notes)
    for ending in ".mmn", ".chk", "_tb.dat":
        assert b"APPROXIMATE" in (tmp_path / f"x{ending}").read_bytes()[:40]
    with pytest.raises(SystemExit, match="without the augmentation"):
        localize(*flags, "--out", tmp_path / "y", "--overlaps", tmp_path / "x.mmn")


def test_the_win_file_has_the_fermi_level_the_path_and_the_window(save, tmp_path):
    ours = localize(save, *ENTANGLED, "--out", tmp_path / "x")
    text = (tmp_path / "x.win").read_text()
    keys = dict(re.findall(r"(?m)^(\w+) = (.*)", text))
    assert float(keys["fermi_energy"]) == pytest.approx(ours["fermi_energy"])
    assert float(keys["dis_froz_max"]) > ours["window"][1] and "dis_froz_min" not in keys
    assert re.search(r"begin kpoint_path\nG +0.0+ +0.0+ +0.0+ X", text)
    localize(save, "--num-wann", 8, "--mu", 10, "--sigma", 2, "--out", tmp_path / "y")
    text = (tmp_path / "y.win").read_text()
    assert "no frozen window" in text and "dis_froz" not in text


@given(st.lists(st.booleans(), min_size=1, max_size=12))
def test_the_frozen_window_is_the_longest_run_of_held_states(held):
    energies = np.arange(len(held))[None] / 27.211386245988
    found = frozen_settings(energies, np.array(held, float)[None, :, None])
    longest = max(map(len, "".join("x" if one else " " for one in held).split()), default=0)
    low, high = float(found.get("dis_froz_min", -1)), float(found.get("dis_froz_max", -1))
    inside = [one for energy, one in enumerate(held) if low < energy < high]
    assert all(inside) and len(inside) == longest


@given(st.lists(st.floats(-9, 9), min_size=1, max_size=5))
def test_fixed_columns_are_read_by_place_and_by_blanks(values):
    lines = fixed_rows(np.array(values) * (1 - 1j)).tobytes().decode().splitlines()
    assert [[line[:15].strip(), line[15:].strip()] for line in lines] == [
        line.split() for line in lines
    ]
    np.testing.assert_allclose(
        [float(line[15:30]) for line in lines], np.negative(values), atol=6e-12
    )


def test_the_table_drives_the_help_and_the_docs(tmp_path):
    page = (ROOT / "docs/guides/programs.md").read_text()
    assert table() in page, "run: make generated"
    for name in "localize", "export":
        assert ", ".join(PROGRAMS) in " ".join(run(name, "--help", cwd=tmp_path).split())
    assert all(f"--for {name}" in page for name in PROGRAMS)


def test_two_orders_of_the_orbitals_never_mix(tmp_path):
    localize(FIXTURES / "ultrasoft.save", "--orbitals", "Cu:s,d", "--out", tmp_path / "x")
    export(tmp_path / "x.nc", "--for", "triqs")
    assert "# 1 'Cu #1 dz2'" in (tmp_path / "x.inp").read_text()
    export(tmp_path / "x.nc", "--for", "pythtb")
    assert not (tmp_path / "x.inp").exists() and not (tmp_path / "x_u.mat").exists()


def test_an_export_keeps_the_overlaps_that_the_user_gave(tmp_path):
    flags = FIXTURES / "ultrasoft.save", "--num-wann", 6, "--mu", 20, "--sigma", 5
    mmn = shutil.copy(FIXTURES / "ultrasoft/qe.mmn", tmp_path / "x.mmn")
    localize(*flags, "--out", tmp_path / "x", "--overlaps", mmn)
    centres = numbers(tmp_path / "x_centres.xyz")
    outcome = export(tmp_path / "x.nc", "--files", "chk,cube")
    assert not re.search("aside|approximate", " ".join(outcome["notes"])) and Path(mmn).exists()
    np.testing.assert_allclose(numbers(tmp_path / "x_centres.xyz"), centres, atol=1e-10)


def test_a_pair_of_spins_gets_one_seed_name_each(tmp_path):
    localize(FIXTURES / "magnet.save", "--out", tmp_path / "x")
    pair = tmp_path / "x_up.nc", tmp_path / "x_down.nc"
    outcome = export(*pair, "--for", "tb2j", "--out", tmp_path / "y.win")
    assert {"y_up_hr.dat", "y_down_hr.dat"} < names(outcome)
    assert any(note.startswith("WARNING: TB2J subtracts") for note in outcome["notes"])
    with pytest.raises(SystemExit, match="a folder"):
        export(*pair, "--for", "tb2j", "--out", f"{tmp_path}/")


def test_the_help_names_every_kind_of_file(tmp_path):
    listed = re.search(r"(?s)Write only these, of(.*?)\.", run("localize", "--help", cwd=tmp_path))
    assert set(re.findall(r"\w+", listed[1])) - {"and"} == set(KINDS)

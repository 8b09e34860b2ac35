"""The commands that answer from a stored result."""

import io
import shutil

import numpy as np
import pytest
from helpers import FIXTURES, bands_from_files, command, localize, read_hr, rows, run
from studies import SQUARE, study

import scdmk
from scdmk.applications.pictures import distinct_orbitals
from scdmk.core.units import LABORATORY
from scdmk.export.band_picture import band_picture
from scdmk.plots.band_structure import plot_band_structure
from scdmk.result.sampling import sample_bands
from scdmk.result.simplices import Simplices

pytestmark = pytest.mark.filterwarnings("ignore::scdmk.errors.Note")
OLD_METAL = FIXTURES / "release_c09382a/seed_metal.nc"


@pytest.fixture(scope="module")
def seeds(tmp_path_factory):
    """Their runs are gone."""
    folder = tmp_path_factory.mktemp("seeds")
    for name, source, *flags in (
        ("bonds", "si.save"),
        ("shells", "si.save", "--orbitals=Si:s,p", "--window=:8"),
        ("hybrids", "si.save", "--orbitals=Si:sp3"),
        ("cu", "ultrasoft.save"),
        ("spinor", "spinor.save"),
        ("magnet", "magnet.save"),
    ):
        copy = shutil.copytree(FIXTURES / source, folder / "run.save")
        localize(copy, "--out", folder / name, *flags)
        shutil.rmtree(copy)
    return folder


def test_bands_are_those_of_the_hr_file(seeds, tmp_path):
    found = command(
        "bands",
        seeds / "shells.nc",
        "--path",
        "L G X",
        "--color",
        "atom",
        "--out",
        tmp_path / "b.csv",
    )
    table = rows(tmp_path / "b.csv")
    ks = np.array([[row[f"k{axis}"] for axis in "123"] for row in table[::8]], float)
    np.testing.assert_allclose(
        [float(row["energy"]) for row in table],
        bands_from_files(seeds / "shells", ks).ravel(),
        atol=1e-6,
    )
    assert all(
        float(row["Si #1"]) + float(row["Si #2"]) == pytest.approx(1, abs=1e-5) for row in table
    )
    assert [path.suffix for path in sorted(tmp_path.glob("b*"))] == [".csv", ".pdf", ".png"]
    assert found["gap"] == pytest.approx(found["conduction_energy"] - found["fermi_energy"])


@pytest.mark.parametrize(
    ("names", "electrons", "states"),
    [
        ("bonds", 8, 8),
        ("shells", 8, 16),
        ("cu", 11, None),
        ("spinor", 8, 8),
        ("magnet_up magnet_down", 8, None),
    ],
)
@pytest.mark.long
def test_the_sum_rules(seeds, tmp_path, names, electrons, states):
    paths = [seeds / f"{name}.nc" for name in names.split()]
    found = command("dos", *paths, "--mesh", "8", "--out", tmp_path / "d")
    assert np.nansum(np.array(found["occupations"], float)) == pytest.approx(electrons, abs=1e-4)
    energy, total = np.array(
        [[row["energy"], row["total"]] for row in rows(tmp_path / "d.csv")], float
    ).T
    orbitals = sum(scdmk.load(path).sizes["orbital"] for path in paths)
    assert np.trapezoid(total, energy) == pytest.approx(
        states or orbitals * 2 / len(paths), rel=1e-5
    )
    below = energy < found["fermi_energy"] + 0.02
    assert total[below].sum() * (energy[1] - energy[0]) == pytest.approx(electrons, abs=0.05)


@pytest.mark.parametrize("name", ["shells", "hybrids"])
def test_symmetry_changes_no_energy_and_no_orbital_weight(seeds, name):
    channel = scdmk.WannierModel.open(seeds / f"{name}.nc")
    reduced, whole = (
        sample_bands(channel, (5, 5, 5), True, True, symmetric) for symmetric in (True, False)
    )
    assert len(reduced.points) == 10 and len(whole.points) == 125
    np.testing.assert_allclose(reduced.energies[reduced.owners.ravel()], whole.energies, atol=1e-6)
    weighted = [
        np.einsum("kbo,kb->ko", one.characters, one.energies**2)[one.owners].mean((0, 1, 2))
        for one in (reduced, whole)
    ]
    np.testing.assert_allclose(*weighted, rtol=1e-4)
    edges = np.linspace(-1, 3, 50)
    totals = [
        Simplices(one, channel._run.lattice).histogram(edges).sum(1) for one in (reduced, whole)
    ]
    np.testing.assert_allclose(*totals, atol=1e-4)


def test_the_bxsf_file_holds_the_bands(seeds, tmp_path):
    found = command("fermi-surface", seeds / "cu.nc", "--mesh", "6x6x4", "--out", tmp_path / "f")
    head, *blocks = (tmp_path / "f.bxsf").read_text().partition("END_BANDGRID")[0].split("BAND:")
    assert f"Fermi Energy: {found['fermi_energy']:.8f}" in head and "\n7 7 5\n" in head
    expected = bands_from_files(seeds / "cu", np.indices((7, 7, 5)).reshape(3, -1).T / [6, 6, 4])
    for band, block in zip(found["sheet_band"], blocks, strict=True):
        np.testing.assert_allclose(
            np.array(block.split()[1:], float), expected[:, band - 1], atol=1e-6
        )


def test_every_element_of_h_is_on_one_line_and_a_wide_cutoff_loses_none(seeds, tmp_path):
    found = command("hoppings", seeds / "shells.nc", "--cutoff", 99, "--out", tmp_path / "h")
    cells, _, matrices = read_hr(tmp_path / "h_hr.dat")
    ks = np.random.default_rng(0).random((4, 3))
    bands = np.linalg.eigvalsh(np.tensordot(np.exp(2j * np.pi * ks @ cells.T), matrices, 1))
    np.testing.assert_allclose(bands, bands_from_files(seeds / "shells", ks), atol=1e-8)
    sizes = np.repeat(np.hypot(found["real"], found["imaginary"]), found["multiplicity"])
    np.testing.assert_allclose(
        np.sort(sizes), np.sort(abs(matrices[abs(matrices) > 1e-5])), atol=1e-4
    )
    assert found["multiplicity"][:2] == [2, 6] and found["cut_error_mev"] < 1e-6


def test_show_repeats_the_report_and_says_how_to_make_it_again(seeds, tmp_path):
    words = "localize", FIXTURES / "si.save", "--out", "x", "--orbitals", "Si:s,p", "--window=:8"
    report = run(*words, cwd=tmp_path).partition("Wrote")[0]
    shown = run("show", "x.nc", cwd=tmp_path)
    assert (
        report in shown and "--window=:8 --orbitals=Si:s,p" in shown and scdmk.__version__ in shown
    )
    assert report.strip() in scdmk.describe(scdmk.load(tmp_path / "x.nc"))
    assert list(command("show", seeds / "magnet_up.nc", seeds / "magnet_down.nc")) == ["up", "down"]


@pytest.mark.parametrize(
    "name",
    [
        "format_1/seed.nc",
        "format_1/gauge.nc",
        "release_c09382a/seed_named.nc",
        "release_c09382a/saved_localization.nc",
    ],
)
def test_files_of_earlier_releases(name, tmp_path):
    assert command("show", FIXTURES / name)["version"] == "0.1.0"
    result = scdmk.load(FIXTURES / name)
    assert scdmk.density_of_states(result, mesh=6).dos_at_fermi == 0
    assert scdmk.hoppings(result).on_site[0] and scdmk.band_structure(result).zero == "valence top"


@pytest.mark.long
def test_an_earlier_metal_names_the_flag_for_its_electrons(tmp_path):
    words = "dos", OLD_METAL, "--mesh", 6, "--out", tmp_path / "d"
    found = command(*words)
    assert found["fermi_energy"] == pytest.approx(float(scdmk.load(OLD_METAL).fermi_energy))
    assert "give --electrons" in found["notes"][0]
    assert command(*words, "--electrons", 11)["electrons"] == pytest.approx(11, abs=1e-4)
    assert "outside the window" in command(*words, "--fermi-energy", 40)["notes"][0]


def test_one_spin_uses_the_level_of_the_run_and_says_so(seeds, tmp_path):
    found = command("dos", seeds / "magnet_up.nc", "--out", tmp_path / "d")
    assert "spin up alone" in found["notes"][0] and found["electrons"] == pytest.approx(7)


def test_files_of_others_are_kept_and_ours_are_replaced(seeds, tmp_path):
    (tmp_path / "h.csv").write_text("mine")
    notes = [
        command("hoppings", seeds / "bonds.nc", "--out", tmp_path / "h")["notes"] for _ in range(2)
    ]
    assert "is kept as" in notes[0][0] and notes[1] == notes[0][1:]
    assert [path.read_text() for path in tmp_path.glob("*.old*")] == ["mine"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("fermi-surface bonds.nc", "bonds.nc: it is an insulator"),
        ("dos bonds.nc cu.nc", "must be spin up and spin down"),
        ("dos bonds.nc --electrons 9", "the bands hold 8"),
        ("dos bonds.nc --electrons 4 --fermi-energy 1", "not both"),
        ("dos bonds.nc --mesh 1e9", "--mesh is"),
        ("dos bonds.nc --mesh 4x4", "--mesh is"),
        ("bands bonds.nc --color red", "--color is 'red'"),
        ("bands bonds.nc --color spin", "only spinors"),
        ("bands magnet_up.nc", "one k-point gives no bands"),
        ("hoppings bonds.nc --cutoff -1", "--cutoff must be"),
        ("hoppings bonds.nc --cutoff 5 --out bonds", "a file of the result itself"),
        ("show bonds.eig", "no NetCDF file of scdmk"),
        ("bands absent.nc", "it is missing; check the path"),
        ("bands bonds", "it is missing; did you mean bonds.nc"),
        ("dos bonds", "it is missing; did you mean bonds.nc"),
    ],
)
def test_refusals(seeds, monkeypatch, words, cause):
    monkeypatch.chdir(seeds)
    with pytest.raises(SystemExit, match=cause):
        command(*words.split())


def test_pictures_have_the_formula_and_the_zero_and_join_no_scattered_points(seeds):
    result = scdmk.load(seeds / "bonds.nc")
    ks = np.random.default_rng(0).random((20, 3))
    exact = scdmk.interpolate_bands(result, ks).energy.values - 0.003
    checked = scdmk.WannierModel(result.assign(true_energy=(("true", "b"), exact, {"units": "eV"})))
    figure = plot_band_structure(band_picture(checked, ks, with_true=True).in_units(LABORATORY))
    figure.savefig(io.BytesIO())
    bands, errors = figure.axes
    assert bands.get_title() == "Si" and "Γ" in [
        tick.get_text() for tick in bands.get_xticklabels()
    ]
    assert np.nanmax(bands.lines[3].get_ydata()) == pytest.approx(0, abs=0.02)
    np.testing.assert_allclose(errors.lines[1].get_xdata(), 3)


@pytest.mark.parametrize(("name", "alike"), [("shells", [2, 6]), ("hybrids", [8])])
def test_one_orbital_of_each_set_is_drawn(seeds, name, alike):
    assert (
        distinct_orbitals(scdmk.WannierModel.open(seeds / f"{name}.nc"))["alike"].tolist() == alike
    )


@pytest.mark.long
def test_each_is_a_kind_of_figure(tmp_path):
    figures = """
case_figures: false
figures:
  b: {kind: band_structure, case: a, path: G X M, color: orbital}
  d: {kind: dos, case: a, mesh: 24}
  f: {kind: fermi_surface, case: a, electrons: 2.5}
  h: {kind: hoppings, case: a, cutoff: 7}
  none: {kind: fermi_surface, case: a}
"""
    study(tmp_path, SQUARE.replace("bands: 2", "bands: 3") + figures)
    data = tmp_path / "out dir/data/_figures"
    assert (
        scdmk.load(data / "d.nc").electrons == pytest.approx(6)
        and "insulator" in scdmk.load(data / "none.nc").status
    )
    assert len(list(tmp_path.glob("out dir/figures/*.png"))) == 5

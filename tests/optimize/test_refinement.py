import numpy as np
import pytest
from helpers import FIXTURES, HARTREE, localize, read_hr, rows, wells, write_unk_set
from studies import LINE, PLAIN, study

import scdmk
from scdmk.cli import progress
from scdmk.core.linalg import polar
from scdmk.core.parallel import pinned_threads
from scdmk.core.window import Window
from scdmk.model.hamiltonian import Hamiltonian
from scdmk.model.potential import potential
from scdmk.model.solver import band_energies
from scdmk.optimize.manifold import Roles, with_frozen_states
from scdmk.optimize.refinement import Problem, RefinementLandscape
from scdmk.overlaps.matrices import best_overlaps
from scdmk.study.stages.model.checks import in_random_gauge
from scdmk.symmetry.gauge import GaugeSymmetry, real_orbitals

SHALLOW = scdmk.Model([6, 6], [scdmk.Well([0.1, 0.2], 1.2, 1)])
TOP = 0.1


@pytest.fixture(scope="module")
def metal():
    return scdmk.solve(SHALLOW, 10, 10, 9)


@pytest.fixture(scope="module")
def refined(metal):
    return scdmk.localize(metal, num_wann=4, window=(None, TOP))


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("anchored", [False, True])
def test_the_gradient_is_that_of_finite_differences(metal, real, anchored):
    window, random = Window(high=TOP), np.random.default_rng(0)
    frozen = window.holds(metal.energies)
    symmetry = real_orbitals(metal, frozen, 4) if real else GaugeSymmetry(metal.kmesh)
    assert len(symmetry.points) == (52 if real else 100)
    centres = random.random((4, 2))
    problem = Problem(
        metal.lattice,
        best_overlaps(metal),
        metal.energies,
        Roles.freezing(frozen),
        window,
        symmetry,
        centres if anchored else None,
    )
    start = scdmk.localize(metal, "gamma", num_wann=4, mu=0.1, sigma=0.3).gauge.values
    landscape = RefinementLandscape(problem, centres)
    gauge = with_frozen_states(start, Roles.freezing(frozen))[symmetry.points]
    landscape.recentre(gauge, with_penalty=True)
    at = landscape.at(polar(gauge))
    step = symmetry.symmetrized(random.standard_normal((*gauge.shape, 2)).view(complex)[..., 0])
    change = landscape.moved(at, 1e-6 * step).value - landscape.moved(at, -1e-6 * step).value
    assert change / 2e-6 == pytest.approx(np.vdot(at.gradient, step).real, rel=1e-5)


def test_half_the_mesh_descends_as_the_whole_one_does(metal):
    window, centres = Window(high=TOP), np.zeros((4, 2))
    frozen = window.holds(metal.energies)
    start = scdmk.localize(metal, "gamma", num_wann=4, mu=0.1, sigma=0.3).gauge.values
    ends = []
    for symmetry in GaugeSymmetry(metal.kmesh), real_orbitals(metal, frozen, 4):
        arguments = (
            metal.lattice,
            best_overlaps(metal),
            metal.energies,
            Roles.freezing(frozen),
            window,
        )
        landscape = RefinementLandscape(Problem(*arguments, symmetry, centres), centres)
        gauge = with_frozen_states(start, Roles.freezing(frozen))[symmetry.points]
        landscape.recentre(gauge, with_penalty=True)
        at = landscape.at(gauge)
        ends.append(landscape.moved(at, -0.01 * landscape.preconditioner(at, 0)(at.gradient)).value)
        assert ends[-1] < at.value - 1e-3
    assert ends[0] == pytest.approx(ends[1], abs=1e-6)


def true_error(result):
    """η against the solver at random k-points; meV."""
    ks = np.random.default_rng(1).random((60, 2))
    exact = band_energies(Hamiltonian(SHALLOW.lattice, potential(SHALLOW, (10, 10))), ks, 4)
    errors = (scdmk.interpolate_bands(result, ks).energy.values - exact)[exact < TOP]
    return 1e3 * HARTREE * (errors**2).mean() ** 0.5


def test_the_window_is_exact_on_the_mesh_and_better_between(metal, refined):
    inside = metal.energies[:, :4] <= TOP
    bands = scdmk.interpolate_bands(refined, refined.kpoint).energy.values
    assert 100 < inside.sum() < 400 and abs(bands - metal.energies[:, :4])[inside].max() < 1e-12
    direct = scdmk.localize(metal, num_wann=4, keep_below=TOP)
    assert true_error(refined) < true_error(direct) / 2
    for result in (refined, direct):
        assert 1 / 4 < float(result.estimated_error_mev) / true_error(result) < 4
    phi = scdmk.orbitals(metal, refined).phi
    assert abs(phi.imag).max() < 1e-6 * abs(phi).max()


def test_neither_the_gauge_of_the_input_nor_the_threads_matter(metal, refined):
    with pinned_threads(2):
        again = scdmk.localize(
            in_random_gauge(metal, phases_only=True), num_wann=4, window=(None, TOP)
        )
    np.testing.assert_allclose(again.hamiltonian, refined.hamiltonian, atol=1e-6)


def test_a_window_that_cannot_be_met(metal):
    for window, words in (
        ((None, 2), r"holds \d states at k"),
        ((9, 10), "no state"),
        ((1, 0), "higher"),
    ):
        with pytest.raises(scdmk.ScdmkError, match=words):
            scdmk.localize(metal, num_wann=4, window=window)


def test_an_insulator_with_its_conduction_bands_or_those_alone(tmp_path):
    words = FIXTURES / "si.save", "--out", tmp_path / "x"
    both = localize(*words, "--refine")
    assert len(both["spreads"]) == 8 and both["band_error_mev"] < 1e-6
    assert abs(read_hr(tmp_path / "x_hr.dat")[2].imag).max() < 1e-4
    alone = localize(*words, "--window=7:")
    assert len(alone["spreads"]) == 4 and alone["bands"][0] == 5
    states = scdmk.read_states(FIXTURES / "si.save")
    assert len(scdmk.orbitals(states, scdmk.localize(states, refine=True)).phi) == 8
    with pytest.raises(SystemExit, match="its cell is not that of the states"):
        localize(*words, "--check", FIXTURES / "ultrasoft.save")


def test_a_metal_needs_no_options_even_without_its_overlaps(tmp_path):
    found = localize(FIXTURES / "ultrasoft.save", "--out", tmp_path / "x")
    assert found["spread"] is None and found["approximate_spread"] > 0
    assert found["band_error_mev"] < 1e-6 and "compute about 18" in found["notes"][0]


def test_unk_files_without_a_fermi_level(tmp_path):
    win = write_unk_set(tmp_path, scdmk.solve(wells(3), 6, 2, 6))
    with pytest.raises(SystemExit, match="no Fermi level"):
        localize(win, "--refine", "--out", tmp_path / "y")
    assert (
        localize(win, "--refine", "--num-wann=4", "--out", tmp_path / "y")["band_error_mev"] < 1e-6
    )


@pytest.mark.long
def test_a_model_case(tmp_path):
    study(tmp_path, LINE.replace("bands: 2", "bands: 5\n    num_wann: 3\n    refine: true") + PLAIN)
    (row,) = rows(tmp_path / "out dir/tables/summary.csv")
    assert float(row["band_error_mev"]) < 1e-6 < float(row["estimated_error_mev"])


def test_long_work_shows_its_progress(metal, monkeypatch, capsys):
    monkeypatch.setattr(progress, "_PATIENCE", 0.01)
    with progress.showing_progress(plain_too=True):
        scdmk.localize(metal, num_wann=4, refine=True)
    assert "] refining, " in capsys.readouterr().err

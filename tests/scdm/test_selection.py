import numpy as np
import pytest
import scipy.linalg
from helpers import wells
from hypothesis import given
from hypothesis import strategies as st

import scdmk
from scdmk.errors import InputError, LocalizationError
from scdmk.scdm import literal, volume
from scdmk.scdm.pivoting import TIE, pivots
from scdmk.study.benchmarks.kernels import pivot_shortfall
from scdmk.study.stages.model.checks import in_random_gauge

RULES = ["supercell", "gamma", "volume", "auto"]


def noise(seed, *shape):
    return np.random.default_rng(seed).standard_normal((*shape, 2)).view(complex)[..., 0]


@given(st.integers(0, 999), st.sampled_from([1.0, 0.1, 0.01]))
def test_pivots_are_lapacks_however_graded_the_rows(seed, grade):
    matrix = noise(seed, 6, 80) * grade ** np.arange(6)[:, None] * np.geomspace(1, 1e-3, 80)
    expected = scipy.linalg.qr(matrix, mode="r", pivoting=True)[1][:6]
    np.testing.assert_array_equal(pivots(matrix[None], (1,), 6)[1], expected)


@pytest.mark.parametrize("shape", [(2,), (3, 2), (9, 8), (2, 2, 2)])
def test_supercell_pivots_are_greedy_on_the_explicit_matrix(shape):
    values = noise(0, np.prod(shape), 2, 30) * np.geomspace(1, 0.05, 30)
    kpoints = (np.indices(shape).reshape(len(shape), -1).T + 0.3) / shape
    matrix = literal.supercell_matrix(values, kpoints, shape)
    cells, columns = pivots(values, shape, len(matrix))
    order = cells * 30 + columns
    assert pivot_shortfall(matrix, order) <= 1.01 * TIE
    assert pivot_shortfall(matrix, order[::-1]) > 0.01


@given(st.integers(0, 999), st.integers(1, 3))
def test_no_swap_enlarges_the_volume(seed, count):
    values = noise(seed, 4, 3, 12)

    def log_volume(columns):
        chosen = values[:, :, columns]
        return np.linalg.slogdet(chosen.conj().swapaxes(1, 2) @ chosen)[1].mean()

    taken, _ = volume.swap(values, volume.greedy(values, count))
    others = set(range(12)) - set(taken)
    swaps = [[*taken[:i], other, *taken[i + 1 :]] for i in range(count) for other in others]
    assert max(map(log_volume, swaps)) <= log_volume(taken) + 2 * TIE


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("seed", range(3))
def test_a_random_gauge_changes_neither_points_nor_orbitals(square, rule, seed):
    mixed = in_random_gauge(square, seed)
    first, second = (scdmk.select_columns(states, rule) for states in (square, mixed))
    np.testing.assert_array_equal(first.point, second.point)
    np.testing.assert_allclose(
        scdmk.orbitals(square, first).phi, scdmk.orbitals(mixed, second).phi, atol=1e-8
    )


@given(st.tuples(st.floats(0, 1), st.floats(0, 1)), st.sampled_from(RULES[:3]))
def test_points_are_well_conditioned_wherever_the_atom_sits(position, rule):
    result = scdmk.localize(scdmk.solve(wells(2, position=position), 14, 4, 3), rule)
    assert result.sizes["orbital"] == 3
    assert result.condition < 12
    assert abs(result.point).max() <= 0.5 + 2 / 14


def test_step_4_as_printed_fails_on_the_papers_model():
    states = scdmk.solve(wells(2, 0.8), 32, 2, 3)
    values = states.on_cell(np.arange(4))
    cells, columns = pivots(values, (2, 2), 12)
    matrix = literal.supercell_matrix(values, states.kmesh.points, (2, 2))
    assert pivot_shortfall(matrix, cells * 1024 + columns) <= TIE
    assert scdmk.select_columns(states).home_pivots == (cells == 0).sum() != 3


def test_a_poor_selection_is_warned_about(square, monkeypatch, recwarn):
    condition = float(scdmk.localize(square).condition)
    assert not [one for one in recwarn if issubclass(one.category, UserWarning)]
    monkeypatch.setattr("scdmk.wannierize.notes.POOR_CONDITION", 0.99 * condition)
    with pytest.warns(UserWarning, match="poorly conditioned"):
        scdmk.localize(square)


def test_a_survey_of_few_k_points_and_columns_loses_little(monkeypatch):
    states = scdmk.solve(wells(2, 0.8), 32, 8, 3)
    whole = scdmk.localize(states, "volume")
    monkeypatch.setattr("scdmk.scdm.selection._SURVEY_VALUES", 20_000)
    assert scdmk.localize(states, "volume").spread < 1.02 * whole.spread


def test_auto_is_never_worse(square):
    spreads = {rule: scdmk.localize(square, rule).spread for rule in RULES}
    assert spreads["auto"] <= min(spreads["gamma"], spreads["volume"]) * (1 + 1e-7)


def test_touching_bands_name_the_k_point_and_the_counts_that_work():
    with pytest.raises(
        LocalizationError, match=r"band 2 touches band 3 at k = \(0, 0\).*work: 1, 3"
    ):
        scdmk.select_columns(scdmk.solve(wells(2), 12, 2, 2))


def test_bad_options(square):
    with pytest.raises(InputError, match="does not divide"):
        scdmk.select_columns(square, supercell=3)
    with pytest.raises(InputError, match="use auto, gamma"):
        scdmk.select_columns(square, "best")
    with pytest.raises(InputError, match="other states"):
        scdmk.orbitals(in_random_gauge(square), scdmk.localize(square))

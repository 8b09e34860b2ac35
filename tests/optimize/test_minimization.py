import numpy as np
import pytest
import scipy.linalg
from helpers import HEXAGONAL, wells
from hypothesis import given
from hypothesis import strategies as st

import scdmk
from scdmk.errors import InputError, LocalizationError
from scdmk.optimize.manifold import cayley
from scdmk.overlaps.gradients import spread_gradient
from scdmk.overlaps.matrices import best_overlaps
from scdmk.overlaps.spread import spread


def generators(seed, count, size):
    noise = (
        np.random.default_rng(seed).standard_normal((count, size, size, 2)).view(complex)[..., 0]
    )
    return noise - noise.conj().swapaxes(1, 2)


@given(st.integers(0, 999))
def test_the_gradient_by_finite_differences(square, seed):
    start, overlaps = scdmk.localize(square, "gamma"), best_overlaps(square)
    unitary = start.gauge.values @ cayley(0.05 * generators(seed, 16, 3))
    direction = generators(seed + 1, 16, 3)

    def total(step):
        moved = unitary @ scipy.linalg.expm(step * direction)
        return spread(overlaps.rotated(moved), start.centres.values).total

    rotated = overlaps.rotated(unitary)
    gradient = spread_gradient(rotated, spread(rotated, start.centres.values))
    slope = (total(1e-6) - total(-1e-6)) / 2e-6
    assert np.vdot(gradient, direction).real == pytest.approx(slope, abs=1e-6)


def test_in_one_dimension_only_the_invariant_part_is_left():
    result = scdmk.localize(scdmk.solve(wells(1, position=0.2), 24, 60, 2), "gamma", minimize=True)
    assert result.spread_scdm > result.spread_invariant + 0.005
    assert float(result.spread) == pytest.approx(float(result.spread_invariant), abs=1e-4)


def test_every_rule_leads_to_one_minimum_with_real_orbitals():
    states = scdmk.solve(wells(2, cell=HEXAGONAL), 12, 6, 3)
    results = [scdmk.localize(states, rule, minimize=True) for rule in ("gamma", "volume")]
    assert float(results[0].spread) == pytest.approx(float(results[1].spread), abs=1e-5)
    assert abs(scdmk.orbitals(states, results[0]).phi.imag).max() < 1e-6


@pytest.fixture(scope="module")
def metal():
    return scdmk.solve(scdmk.Model([6, 6], [scdmk.Well(0, 1.0, 1.0)]), 12, 6, 8)


@pytest.mark.parametrize("rule", ["gamma", "auto"])
def test_chosen_weights_keep_the_low_states(metal, rule):
    result = scdmk.localize(metal, rule, num_wann=4, keep_below=0.05, band_tolerance=1e-3)
    errors = abs(scdmk.interpolate_bands(result, result.kpoint).energy - metal.energies[:, :4])
    worst = errors.values[metal.energies[:, :4] < 0.05].max()
    assert 1e-5 < worst <= 1e-3
    assert float(result.band_error_mev) == pytest.approx(worst * 27211.386, rel=1e-5)


def test_gaussian_weights_pick_out_a_middle_band():
    states = scdmk.solve(wells(1), 24, 8, 4)
    mu = states.energies[:, 1].mean()
    result = scdmk.localize(states, num_wann=1, weights="gaussian", mu=mu, sigma=0.15)
    bands = scdmk.interpolate_bands(result, result.kpoint).energy[:, 0]
    np.testing.assert_allclose(bands, states.energies[:, 1], atol=1e-6)


def test_impossible_requests_say_what_would_help(metal):
    with pytest.raises(LocalizationError, match="raise num_wann"):
        scdmk.localize(metal, num_wann=1, keep_below=1.0)
    with pytest.raises(LocalizationError, match=r"least error found.*raise band_tolerance"):
        scdmk.localize(metal, num_wann=4, keep_below=0.05, band_tolerance=1e-30)
    with pytest.raises(InputError, match="both mu and sigma"):
        scdmk.localize(metal, num_wann=2, mu=0.1)
    with pytest.raises(InputError, match="only 8 bands"):
        scdmk.localize(metal, num_wann=9)

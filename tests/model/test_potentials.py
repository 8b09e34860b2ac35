import re
import warnings

import numpy as np
import pytest
import xarray as xr
from helpers import HEXAGONAL, wells
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import mathieu_a, mathieu_b

import scdmk
from scdmk.core.formula import evaluate
from scdmk.io.potentials import read_potential


def spectrum(model, grid, bands, kmesh=2):
    with warnings.catch_warnings(action="ignore"):
        return scdmk.solve(model, grid, kmesh, bands).spectrum[:, :bands]


@pytest.mark.parametrize("q", [0.5, 3, 20])
def test_band_edges_are_those_of_mathieu(q):
    # y'' + (a − 2q cos 2x) y = 0 is Hψ = εψ with V = q cos 2x and a = 2ε.
    model = scdmk.Model([np.pi], potential="q*cos(2*x)", parameters={"q": q})
    centre = [mathieu_a(0, q), mathieu_b(2, q), mathieu_a(2, q)]
    edge = [mathieu_b(1, q), mathieu_a(1, q), mathieu_b(3, q)]
    assert np.allclose(2 * spectrum(model, 48, 3), [centre, edge], rtol=0, atol=1e-8)


def test_a_formula_a_function_and_an_array_add_alike_to_wells():
    def wave(x, y):
        return np.cos(2 * np.pi * (x + y / 3**0.5) / 6)

    points = np.moveaxis(np.indices((16, 18)), 0, -1) / (16, 18) @ HEXAGONAL
    potentials = ["cos(2*pi*(x + y/sqrt(3))/6)", wave, wave(*np.moveaxis(points, -1, 0)), None]
    models = [scdmk.Model(HEXAGONAL, [scdmk.Well(0, 4, 1)], potential=one) for one in potentials]
    *alike, bare = (spectrum(model, [16, 18], 1) for model in models)
    assert np.ptp(alike, axis=0).max() < 1e-9 and abs(bare - alike[0]).min() > 0.3


@pytest.mark.parametrize(
    ("potential", "message"),
    [
        ("x^2", "not periodic"),
        ("cos(x)", "not periodic"),
        (lambda x: x, "not periodic"),
        ("1/sin(pi*x/3)", "not finite at"),
        ("cos(y)", "y is unknown"),
        ("2 x", "write products with"),
        (lambda: 1, "must take arrays x"),
        (np.zeros(5), "5 points, and the grid 8"),
    ],
)
def test_a_potential_that_cannot_be_meant_is_refused(potential, message):
    with pytest.raises(scdmk.ScdmkError, match=message):
        scdmk.solve(scdmk.Model([6], potential=potential), 8, 2, 1)


@pytest.mark.parametrize(
    "text",
    ["open('x', 'w')", "__import__('os')", "pi.real", "(lambda: 1)()", "[1][0]", "'a' * 2", "sin"],
)
def test_a_formula_is_never_code(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(scdmk.ScdmkError):
        evaluate(text)
    assert not list(tmp_path.iterdir())


@given(st.lists(st.sampled_from([*"9x()+-*/^%., ", "pi", "sin(", "1e400"]), max_size=14))
def test_any_text_is_a_number_or_a_refusal(words):
    try:
        assert isinstance(evaluate("".join(words), {"x": 2.0}), float)
    except scdmk.ScdmkError as error:
        assert ";" in str(error)


def test_powers_bind_as_in_mathematics():
    assert evaluate("-2^2 + 2*3^2") == 14 and evaluate("9^9^9^9") == np.inf


def test_potential_files(tmp_path):
    values = np.arange(6.0).reshape(2, 3)
    np.save(tmp_path / "v.npy", values)
    xr.DataArray(values.T, dims=("y", "x"), name="v").to_netcdf(tmp_path / "v.nc")
    for name in "v.npy", "v.nc":
        assert np.array_equal(read_potential(tmp_path / name), values)
        (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:140])
        with pytest.raises(scdmk.ScdmkError, match=f"{name}.*truncated"):
            read_potential(tmp_path / name)
    xr.DataArray(values, name="v", attrs={"units": "eV"}).to_netcdf(tmp_path / "ev.nc")
    np.save(tmp_path / "code.npy", np.array([print], object))
    for name, message in {"ev.nc": "to hartree", "code.npy": "no array of numbers"}.items():
        with pytest.raises(scdmk.ScdmkError, match=message):
            read_potential(tmp_path / name)


def test_a_range_of_bands_is_localized_alone():
    model = wells(2, 0.8)
    p_like = scdmk.localize(scdmk.solve(model, 20, 4, "2-3"))
    found = scdmk.interpolate_bands(p_like, [[0, 0]]).energy.values[0]
    assert np.allclose(found, spectrum(model, 20, 3)[0, 1:], rtol=0, atol=1e-9)


@pytest.mark.parametrize(("depth", "grid"), [(200, 16), (50, 8)])
def test_a_coarse_grid_gets_a_warning_and_a_grid_that_does(depth, grid):
    model = scdmk.Model([6], [scdmk.Well(0, depth, 1)])
    with pytest.warns(UserWarning, match="too coarse") as caught:
        scdmk.solve(model, grid, 4, 1)
    named = int(re.search(r"a grid of (\d+) would do", str(caught[0].message))[1])
    with warnings.catch_warnings(action="error"):
        scdmk.solve(model, named, 4, 1)
    gap, true_gap = (np.diff(spectrum(model, size, 2)[0]) for size in (named, 96))
    assert gap == pytest.approx(true_gap, rel=2e-3)


@pytest.mark.parametrize(("depth", "sigma", "grid"), [(200, 1, 512), (5000, 0.3, 104)])
def test_deep_wells_converge_to_the_dense_result(depth, sigma, grid):
    x, waves = 6 * np.fft.fftfreq(grid), 2 * np.pi * np.fft.fftfreq(grid, 6 / grid)
    kinetic = np.fft.ifft(waves[:, None] ** 2 / 2 * np.fft.fft(np.eye(grid), axis=0), axis=0)
    well = sum(np.exp(-((x + image) ** 2) / (2 * sigma**2)) for image in (-6, 0, 6))
    dense = np.linalg.eigvalsh(kinetic - depth * np.diag(well))[:6]
    model = scdmk.Model([6], [scdmk.Well(0, depth, sigma)])
    assert np.allclose(spectrum(model, grid, 6, 8)[0], dense, rtol=0, atol=1e-7)

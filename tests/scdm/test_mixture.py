"""Pairs of bands with an odd Z₂, whose smooth gauges all break time reversal."""

import numpy as np
import pytest
from helpers import HARTREE

import scdmk
from scdmk.core.harmonics import PAULI
from scdmk.overlaps.matrices import best_overlaps
from scdmk.scdm.variants import mixture

X, Y, Z = PAULI
pytestmark = pytest.mark.filterwarnings("error::scdmk.errors.Note")


def two_copies(mass, coupling):
    """In the order (spin, site)."""

    def copy(k):
        return np.sin(k[0]) * X + np.sin(k[1]) * Y + (mass + np.cos(k).sum()) * Z

    return lambda k: np.block([[copy(k), coupling * Y], [coupling * Y, copy(-k).conj()]])


def strong_insulator(mass):
    def hamiltonian(k):
        hopping = sum(np.sin(k[axis]) * np.kron(PAULI[axis], X) for axis in range(3))
        return hopping + (mass + np.cos(k).sum()) * np.kron(np.eye(2), Z)

    return hamiltonian


def states_of(hamiltonian, size, dim=2):
    """The two sites are neighbours on a grid, in a cell of 5 bohr."""
    ks = np.indices([size] * dim).reshape(dim, -1).T / size
    energies, vectors = np.linalg.eigh([hamiltonian(2 * np.pi * k) for k in ks])
    psi = np.zeros((len(ks), 2, 2, 8, *[2] * (dim - 1)), complex)
    on_sites = vectors[:, :, :2].swapaxes(1, 2).reshape(len(ks), 2, 2, 2)
    psi[(..., slice(2), *[0] * (dim - 1))] = on_sites
    return scdmk.states_from_arrays(5 * np.eye(dim), ks, psi, energies=energies / HARTREE)


@pytest.mark.parametrize(("mass", "coupling"), [(1.1, 0.2), (-1.1, 0.2), (0.7, 0.4), (-1.4, 0.0)])
@pytest.mark.long
def test_the_spread_stops_growing_with_the_mesh(mass, coupling):
    results = [scdmk.localize(states_of(two_copies(mass, coupling), size)) for size in (20, 40)]
    coarse, fine = (float(result.spread) for result in results)
    assert fine < 1.06 * coarse
    ks = np.random.default_rng(0).random((30, 2))
    exact = np.linalg.eigvalsh([two_copies(mass, coupling)(2 * np.pi * k) for k in ks])[:, :2]
    assert abs(scdmk.interpolate_bands(results[1], ks).energy * HARTREE - exact).max() < 1e-3


@pytest.mark.long
def test_the_least_spread_is_that_of_an_independent_search_among_mixtures():
    found = scdmk.localize(states_of(two_copies(1.1, 0.2), 40), minimize=True)
    assert 18 < found.spread < 19.85


@pytest.mark.parametrize("mass", [2.0, -1.8])
@pytest.mark.long
def test_a_strong_topological_insulator(mass):
    coarse, fine = (scdmk.localize(states_of(strong_insulator(mass), n, 3)) for n in (10, 16))
    excess = [float(one.spread - one.spread_invariant) for one in (coarse, fine)]
    assert fine.rule == "mixture" and excess[1] < 1.15 * excess[0]


def test_a_stored_mixture_gives_its_orbitals_and_single_columns_get_a_note(tmp_path):
    states = states_of(two_copies(1.1, 0.2), 14)
    scdmk.save(scdmk.localize(states), tmp_path / "x.nc")
    phi = scdmk.orbitals(states, scdmk.load(tmp_path / "x.nc")).phi
    assert float((abs(phi) ** 2).sum()) == pytest.approx(2)
    with pytest.warns(UserWarning, match="the gauge jumps .* use the selection auto"):
        scdmk.localize(states, "volume")


def test_the_derivatives_are_those_of_finite_differences():
    states = states_of(two_copies(1.1, 0.2), 6)
    points = np.array([[0, 0], [0, 0], [1 / 8, 0], [1 / 8, 0]])
    amplitudes = states.at(points, np.array([0, 1, 0, 1])).conj()
    mixing, step = np.random.default_rng(0).standard_normal((2, 4, 2, 2)).view(complex)[..., 0]
    for function in (
        lambda w: mixture._weakness(amplitudes, w),
        lambda w: mixture._spread(amplitudes, best_overlaps(states), w),
    ):
        change = function(mixing + 1e-6 * step)[0] - function(mixing - 1e-6 * step)[0]
        assert change / 2e-6 == pytest.approx(np.vdot(function(mixing)[1], step).real, rel=1e-5)

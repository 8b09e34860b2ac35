"""Surface spectra, against thick slabs and closed forms."""

import json

import numpy as np
import pytest
from helpers import run
from lattice_models import chain, dirac, haldane, kane_mele, weyl

import scdmk
from scdmk.band_topology.half_crystal import SurfaceGreen
from scdmk.band_topology.rational import sampled

pytestmark = pytest.mark.filterwarnings("ignore:there is no Fermi level")


def random_model(seed, dim, reach):
    random = np.random.default_rng(seed)
    cells = np.indices([2 * reach + 1] * dim).reshape(dim, -1).T - reach
    hoppings = {}
    for cell in cells[len(cells) // 2 :]:
        block = random.normal(size=(3, 3, 2)) @ [1, 1j] / (1 + abs(cell).sum()) ** 2
        hoppings[tuple(cell)] = block if cell.any() else block + block.conj().T
    cell = 3 * np.eye(dim) + random.uniform(-0.5, 0.5, (dim, dim))
    return scdmk.WannierModel.from_arrays(cell, random.uniform(-1, 2, (3, dim)), hoppings)


def of_a_thick_slab(model, answer, point, depth=60):
    """By brute force: every orbital of one cell for each plane, and a dense inverse."""
    miller, dim = answer.miller.values, answer.miller.size
    cell, steps = model.cell[:dim, :dim], model.cells[:, :dim]
    sites = model.centres[:, :dim] @ np.linalg.inv(cell)
    k = answer.path_kpoint.values[point] @ np.linalg.pinv(answer.surface_cell.values).T
    homes = np.floor(sites @ miller - float(answer.cut)).astype(int)
    matrix = np.zeros((depth, 3, depth, 3), complex)
    for step, block in zip(steps, model.hoppings, strict=True):
        for m, n in np.ndindex(3, 3):
            deeper = homes[m] - homes[n] - step @ miller
            term = block[m, n] * np.exp(2j * np.pi * k @ (step @ cell))
            matrix[:, m, :, n] += term * np.eye(depth, k=deeper)
    levels, states = np.linalg.eigh(matrix.reshape(3 * depth, -1))
    energies = answer.energy.values + 1j * float(answer.broadening)
    return -((abs(states[:3]) ** 2).sum(0) / (energies[:, None] - levels)).sum(1).imag / np.pi


@pytest.mark.parametrize(
    ("miller", "reach", "cut"),
    [([0, 1], 2, None), ([2, -1], 1, 0.3), ([0, 0, -1], 1, None), ([1, 1, 1], 1, 0.8)],
)
def test_any_plane_of_any_model_equals_a_thick_slab(miller, reach, cut):
    model = random_model(len(miller) + reach, len(miller), reach)
    found = scdmk.surface_spectrum(model, miller, cut=cut, points=12, broadening=0.4)
    for point in 2, 7:
        expected = of_a_thick_slab(model, found, point, 120)
        np.testing.assert_allclose(found.spectrum[point], expected, atol=0.01 * expected.max())


def test_the_end_of_a_row_of_sites_has_a_semicircle():
    model = scdmk.WannierModel.from_arrays(np.eye(2), [[0, 0]], {(0, 1): [[1]], (1, 0): [[0.1]]})
    found = scdmk.surface_spectrum(model, points=4, broadening=1e-6)
    middle = 0.2 * np.cos(2 * np.pi * float(found.path_kpoint[1, 0]))
    expected = np.sqrt((4 - (found.energy.values - middle) ** 2).clip(0)) / (2 * np.pi)
    np.testing.assert_allclose(found.spectrum[1], expected, atol=1e-3)


def crossings(answer, values):
    """Of the middle of the gap: the sign of each state's velocity, weighed by these values."""
    middle = abs(answer.energy.values).argmin()
    below, above = (values[:, middle + step] for step in (-8, 8))
    return np.sign(above.argmax() - below.argmax()), values[:, middle].max()


@pytest.mark.long
def test_an_edge_state_runs_opposite_ways_on_the_two_edges_and_needs_a_chern_number():
    options = {"path": "G X=1", "points": 120, "broadening": 0.01, "fermi_energy": 0}
    top, bottom = (scdmk.surface_spectrum(haldane(0), [0, s], **options) for s in (1, -1))
    (first, height), (second, _) = (crossings(one, one.spectrum.values) for one in (top, bottom))
    assert first == -second != 0 and height > 5
    trivial = scdmk.surface_spectrum(haldane(1), **options)
    assert crossings(trivial, trivial.spectrum.values)[1] < 0.1


def test_the_two_spins_of_a_helical_edge_run_opposite_ways():
    found = scdmk.surface_spectrum(kane_mele(0), path="G X=1", points=120, fermi_energy=0)
    along_z = found.spin_spectrum.values[2]
    assert crossings(found, along_z)[0] == -crossings(found, -along_z)[0] != 0
    assert abs(found.spin_spectrum[:2]).max() < 1e-9


def test_a_fermi_arc_joins_the_nodes():
    found = scdmk.surface_spectrum(weyl(0.3), "1,0,0", energy=0, points=41, fermi_energy=0)
    x, y = np.meshgrid(found.k_x, found.k_y, indexing="ij")
    first = found.surface_cell.values[0] / 3
    axes = [first, np.cross(found.normal, first)]
    bright = (np.stack([x, y], -1) @ axes)[found.spectrum.values > 5] * 3
    assert len(bright) > 10 and abs(bright[:, 1]).max() < 0.05
    assert np.cos(bright[:, 2]).max() == pytest.approx(0.3, abs=0.25)


def test_the_cut_decides_which_sites_end_the_crystal():
    model = haldane(0)
    found = scdmk.surface_spectrum(model, points=4)
    assert found.cuts.values == pytest.approx([0, 0.5])
    ends = [scdmk.surface_spectrum(model, cut=cut, points=4).last_layer for cut in (0, 0.5)]
    assert ends[0].size == ends[1].size == 1 and ends[0] != ends[1]


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        (chain(1, 2), {}, "a chain has ends"),
        (haldane(0), {"miller": "0,0"}, "a whole number for each periodic axis"),
        (haldane(0), {"miller": "1,1,1"}, "a whole number for each periodic axis"),
        (haldane(0), {"energy": 0}, "maps a surface in 3D"),
        (haldane(0), {"color": "spin-z"}, "only spinors"),
    ],
)
def test_refusals(model, options, words):
    with pytest.raises(scdmk.ScdmkError, match=words):
        scdmk.surface_spectrum(model, **options)


def test_the_command_reports_and_draws(tmp_path):
    dirac(2).save(tmp_path / "strong.nc")
    words = "--miller", "1-10", "--points", "9", "--color", "spin-y", "--json"
    report = json.loads(run("surface", "strong.nc", *words, cwd=tmp_path))
    assert report["normal"] == pytest.approx([0.5**0.5, -(0.5**0.5), 0])
    assert (tmp_path / "strong.surface.png").exists()


@pytest.mark.parametrize("seed", range(12))
def test_a_spectrum_from_some_energies_is_that_from_all(seed):
    """Of a few narrow bands and bound states, some of them faint."""
    random = np.random.default_rng(seed)
    centres, widths = random.uniform(-1, 1, 8), random.uniform(0, 0.5, 8) * (random.random(8) < 0.6)
    weights, asked = 10 ** random.uniform(-3, 0, 8), []

    def traces_at(energies):
        asked.extend(energies)
        z = energies[:, None] - centres
        return (2 / (z + np.sqrt(z - widths) * np.sqrt(z + widths)) @ weights)[:, None]

    energies = np.linspace(-1, 1, 400) + 0.005j
    found = sampled(traces_at, energies)
    assert len(asked) < 200
    np.testing.assert_allclose(found.imag, traces_at(energies).imag, rtol=0.01)


def test_no_band_edge_is_blurred_between_the_computed_energies():
    broadening = 3.5 / 399
    energies = np.linspace(-1.75, 1.75, 400) + 1j * broadening
    for k in np.linspace(0, np.pi, 101):
        within = np.array([[1 - np.cos(k), -np.sin(k)], [-np.sin(k), np.cos(k) - 1]])
        green = SurfaceGreen(np.array([within, [[-0.5, -0.5], [0.5, 0.5]]], complex), broadening)

        def traces_at(some, green=green):
            return green.at(some).trace(axis1=1, axis2=2)[:, None]

        found = sampled(traces_at, energies).imag
        assert found == pytest.approx(traces_at(energies).imag, rel=3e-3)

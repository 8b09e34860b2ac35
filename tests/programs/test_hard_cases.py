"""Real crystals on which an answer could be wrong and look right: by its filling, its symmetry,
or its mesh."""

import re

import numpy as np
import pytest
from abinit_runs import FCC, HGH, abinit
from espresso_runs import pw, whole_mesh
from helpers import HARTREE, asymmetry, bands_from_files, command, localize

import scdmk
from scdmk import WannierModel
from scdmk.io.dft.abinit import read_wfk

pytestmark = [pytest.mark.programs, pytest.mark.filterwarnings("ignore::scdmk.errors.Note")]
FILES = {name: f"{name}.pz-vbc.UPF" for name in ("Al", "B", "H", "Si")}
FILES |= {"As": "As.pz-bhs.UPF", "Mg": "Mg.pz-n-vbc.UPF", "Fe": "Fe.pz-nd-rrkjus.UPF"}
CUBIC_F = (1 - np.eye(3)) / 2
SMEARED = {"occupations": "smearing", "degauss": 0.01}
KS = np.random.default_rng(0).random((8, 3))


def scf(folder, cell, sites, mesh, files=FILES, **system):
    """A run with symmetry, and with no second step."""
    atoms = [{"symbol": symbol, "position": position} for symbol, position in sites]
    files = {symbol: files[symbol] for symbol, _ in sites}
    changes = {"cell": np.array(cell), "atoms": atoms, "pseudopotentials": files, "system": system}
    return pw(folder, "si", nscf=False, scf_mesh=np.broadcast_to(mesh, 3), **changes)


def hexagonal(a, c):
    return [[a, 0, 0], [-a / 2, a * 0.75**0.5, 0], [0, 0, c]]


def rhombohedral(radius, height):
    angles = np.radians([-30, 90, 210])
    return np.column_stack([radius * np.cos(angles), radius * np.sin(angles), [height] * 3])


def pair(seed):
    return f"{seed}_up.nc", f"{seed}_down.nc"


@pytest.mark.parametrize(
    ("atoms", "side"),
    [
        (f'znucl 13 15 pseudos "{HGH}/13al.3.hgh, {HGH}/15p.5.hgh"', 10.3),
        (f'znucl 31 33 pseudos "{HGH}/31ga.3.hgh, {HGH}/33as.5.hgh"', 10.45),
    ],
    ids=["AlP", "GaAs"],
)
def test_the_estimates_cover_the_masses_at_the_valence_top(tmp_path, atoms, side):
    """Neither run had a part in the estimate's constants. `ecutsm` makes their bands smooth."""
    step, directions = 0.004, np.tri(3) / np.sqrt([[1], [2], [3]])
    ks = np.vstack([[0, 0, 0], step * directions @ (side * CUBIC_F).T / (2 * np.pi)])
    listed = " ".join(f"{x:.10f}\n" for x in ks.ravel())
    abinit(
        tmp_path,
        f"{FCC.replace('ntypat 1', 'ntypat 2')} acell 3*{side} natom 2 typat 1 2 xred 3*0 3*.25\n"
        f"{atoms}\necut 7 ecutsm 0.5 nband 16 nbdbuf 2 iomode 3 shiftk 3*0 tolwfr 1e-16 ndtset 3\n"
        "getden 1 iscf -2 getden1 0 iscf1 7 ngkpt1 3*4 tolwfr1 1e-10 ngkpt2 3*8 tolwfr2 1e-12\n"
        f"kptopt3 0 nkpt3 4 kpt3 {listed}",
    )
    energies = read_wfk(tmp_path / "xo_DS3_WFK.nc", None).energies[:, 1:4]
    true_masses = step**2 / (2 * (energies[1:] - energies[0]))
    for flags in [], ["--refine"]:
        localize(tmp_path / "xo_DS2_WFK.nc", "--out", tmp_path / "x", "--files=nc", *flags)
        found = command("bands", tmp_path / "x.nc")
        assert found["valence_place"] == "Γ" and not any(found["valence_kpoint"])
        assert found["valence_energy"] == pytest.approx(energies[0, 2] * HARTREE, abs=1e-4)
        assert (abs(found["valence_masses"] - true_masses) < found["valence_mass_errors"]).all()
        assert any("--out refined --refine" in note for note in found["notes"]) == (not flags)


def test_answers_have_the_symmetry_that_orbitals_without_labels_lack(tmp_path):
    sites = [("Si", [0] * 3), ("Si", [0.25] * 3)]
    system = {"ecutwfc": 12, "noncolin": True, "lspinorb": True}
    save = scf(tmp_path, 5.43 * CUBIC_F, sites, 4, {"Si": "Si_r.upf"}, **system)
    localize(save, "--out", tmp_path / "x", "--selection=volume")
    model = WannierModel.open(tmp_path / "x.nc")
    ks = [KS[0], KS[0][[1, 2, 0]], -KS[0][[1, 0, 2]]]
    own, answered = model.eigenstates(ks)[0], scdmk.band_structure(model, ks)
    assert np.ptp(own, axis=0).max() > 2e-3 and abs(own[:, ::2] - own[:, 1::2]).max() > 2e-3
    energies = answered.energy.values[0]
    assert np.ptp(energies, axis=0).max() < 1e-9 and (energies[:, ::2] == energies[:, 1::2]).all()
    assert "Kramers pair" in answered.attrs["warnings"] and answered.valence_place == "Γ"


def test_one_k_point_across_a_bulk_is_no_sheet(tmp_path):
    steps = [[0, 0, 0], [0.5, 0, 0.25], [0.5, 0.5, 0.5], [0, 0.5, 0.75]]
    sites = [("Si", place) for place in steps]
    cell = np.diag([3.84, 3.84, 5.43])
    for name, mesh in ("flat", [4, 4, 1]), ("whole", [4, 4, 2]):
        save = scf(tmp_path / name, cell, sites, mesh, ecutwfc=10)
        localize(save, "--out", tmp_path / name, "--files=nc")
    flat, whole = (WannierModel.open(tmp_path / f"{name}.nc") for name in ("flat", "whole"))
    misses = flat.eigenstates([0, 0, 0.5])[0] - whole.eigenstates([0, 0, 0.5])[0]
    assert 1e3 * np.sqrt((misses**2).mean()) < 4 * flat.estimated_error_mev
    assert "no vacuum" in flat.warnings[-1] and "Z" in scdmk.band_structure(flat).corner_label


def test_neither_the_origin_nor_rounding_breaks_the_symmetry(tmp_path):
    sheet = [("Si", [1 / 3, 2 / 3, 0.152]), ("Si", [2 / 3, 1 / 3, 0.108])]
    save = scf(tmp_path / "a", hexagonal(3.85, 9), sheet, [6, 6, 1], ecutwfc=10, nbnd=20, **SMEARED)
    assert len(scdmk.read_states(save).operations) < 24  # pw.x misses the inversion
    (model,) = scdmk.localize_run(save)
    levels = model.hoppings[~model.cells.any(1)][0].diagonal().real
    np.testing.assert_allclose(levels[:4], levels[4:8], atol=1e-3)

    rounded = [[3.349, 0, 1.933], [1.116, 3.157, 1.933], [0, 0, 3.867]]
    save = scf(
        tmp_path / "b", rounded, [("Si", [0] * 3), ("Si", [0.25] * 3)], 4, ecutwfc=16, nbnd=16
    )
    (model,) = scdmk.localize_run(save, refine=True)
    images = model.eigenstates([KS[0], KS[0][[1, 2, 0]], KS[0][[1, 0, 2]]])[0][:, :5]
    assert np.ptp(images, axis=0).max() < 5e-3
    assert scdmk.band_structure(model).conduction_place.item().endswith("from Γ to X")


@pytest.mark.parametrize(
    ("cell", "decimals", "element", "place", "mesh", "system"),
    [
        (rhombohedral(2.17, 3.517), (2, 3, 3), "As", 0.227, 9, {"ecutwfc": 16, "nbnd": 20}),
        (
            rhombohedral(5.43 / 6**0.5, 5.43 / 3**0.5),
            (3, 3, 3),
            "Si",
            1 / 8,
            8,
            {"ecutwfc": 14, "nbnd": 18},
        ),
    ],
    ids=["As", "Si"],
)
def test_a_rounded_cell_is_refined_as_far_as_the_exact_one(
    tmp_path, cell, decimals, element, place, mesh, system
):
    def refined(name, vectors):
        sites = [(element, [place] * 3), (element, [-place] * 3)]
        save = scf(tmp_path / name, vectors, sites, mesh, **system, **SMEARED)
        return localize(save, "--refine", "--files=nc", "--out", tmp_path / name / "x")

    exact = refined("exact", cell)
    rounded = refined("rounded", np.column_stack(list(map(np.round, cell.T, decimals))))
    assert rounded["labels"] == exact["labels"]
    assert rounded["spread"] == pytest.approx(exact["spread"], rel=0.02)
    assert rounded["estimated_error_mev"] == pytest.approx(exact["estimated_error_mev"], rel=0.15)


def test_exports_carry_the_counted_fermi_level_and_stray_orbitals_are_named(tmp_path):
    sites = [("Mg", [0] * 3), ("B", [1 / 3, 2 / 3, 0.5]), ("B", [2 / 3, 1 / 3, 0.5])]
    system = {"ecutwfc": 16, "nbnd": 14, "occupations": "smearing", "degauss": 0.04}
    found = localize(
        scf(tmp_path, hexagonal(3.083, 3.521), sites, 3, **system), "--out", tmp_path / "x"
    )
    counted = command("dos", tmp_path / "x.nc")["fermi_energy"]
    assert abs(found["fermi_energy"] - counted) > 0.5
    command("export", tmp_path / "x.nc", "--for=wanniertools", "--out", tmp_path / "y")
    for name, key in ("x.win", "fermi_energy"), ("wt.in", "E_FERMI"):
        written = re.search(rf"{key} *= *([\d.]+)", (tmp_path / name).read_text())[1]
        assert float(written) == pytest.approx(counted, abs=0.01)
    off_site = np.linalg.norm(found["centres"][:4], axis=1).max() > 0.1
    assert any("off their site" in note for note in found["notes"]) == off_site


def test_a_fixed_moment_gives_each_spin_its_own_level(tmp_path):
    sites = [("Al", [0] * 3), ("As", [0.25] * 3)]
    system = {"ecutwfc": 10, "nbnd": 16, "nspin": 2, "tot_magnetization": 0.2} | SMEARED
    seed = tmp_path / "x"
    made = localize(scf(tmp_path, 5.62 * CUBIC_F, sites, 4, **system), "--out", seed)
    found = command("dos", *pair(seed), "--mesh=24")
    np.testing.assert_allclose(np.sum(found["occupations"], 1), [4.1, 3.9], atol=1e-5)
    up, down = found["fermi_energies"]
    assert down + 1 < up < made["down"]["window"][1] - 1 and found["dos_at_fermi"] > 0
    surface = command("fermi-surface", *pair(seed), "--mesh=24")
    is_up = np.array(surface["sheet_spin"]) == "up"
    assert np.array(surface["sheet_filling"])[is_up].sum() == pytest.approx(0.1, abs=0.02)

    outcome = command("export", *pair(seed), "--for=tb2j", "--out", tmp_path / "y")
    assert "--efermi 0.0000" in outcome["next"]
    ks = np.random.default_rng(0).random((1500, 3))
    for spin, count in ("up", 4.1), ("down", 3.9):
        command(
            "export",
            f"{seed}_{spin}.nc",
            "--for=tb2j",
            "--files=wsvec",
            "--out",
            tmp_path / f"z_{spin}",
        )
        filled = (bands_from_files(tmp_path / f"z_{spin}", ks) < 0).sum(1).mean()
        assert filled == pytest.approx(count, abs=0.03)


def test_abinits_fixed_moment_is_counted_too(tmp_path):
    abinit(
        tmp_path,
        f'{FCC} acell 3*7.6 znucl 13 natom 1 typat 1 xred 3*0 pseudos "{HGH}/13al.3.hgh"\n'
        "ecut 6 nband 10 ngkpt 3*6 shiftk 3*0 iomode 3 tolwfr 1e-10 nbdbuf 2 occopt 7 tsmear .01\n"
        "nsppol 2 spinmagntarget 0.3",
    )
    found = scdmk.density_of_states(scdmk.localize_run(tmp_path / "xo_WFK.nc"), mesh=18)
    np.testing.assert_allclose(found.occupations.sum("orbital"), [1.65, 1.35], atol=1e-4)


@pytest.mark.parametrize("flags", [[], ["--refine"], ["--orbitals=H:s"], ["few bands"]])
def test_a_fully_polarized_sheet_has_both_its_spins(tmp_path, flags):
    bands, flags = (2, []) if flags == ["few bands"] else (8, flags)
    system = {"ecutwfc": 16, "nbnd": bands, "nspin": 2, "starting_magnetization(1)": 1} | SMEARED
    save = scf(tmp_path, np.diag([3.2, 3.2, 7]), [("H", [0] * 3)], [6, 6, 1], **system)
    assert localize(save, "--out", tmp_path / "x", *flags)["moments"] == pytest.approx([1])
    found = command("dos", *pair(tmp_path / "x"), "--mesh=12")
    totals = np.nansum(np.array(found["occupations"], float), 1)
    np.testing.assert_allclose(totals, [1, 0], atol=1e-6)


def test_a_half_metal_has_a_gap_in_one_spin(tmp_path):
    system = {"ecutwfc": 16, "nbnd": 8, "nspin": 2, "tot_magnetization": 0.6, "tot_charge": -0.6}
    sites = [("H", [0, 0, 0.45]), ("H", [0, 0, 0.55])]
    save = scf(tmp_path, np.diag([3, 3, 7.4]), sites, [6, 6, 1], **system, **SMEARED)
    localize(save, "--out", tmp_path / "x", "--refine")
    found, down = command("bands", *pair(tmp_path / "x")), scdmk.read_states(save, spin="down")
    on_mesh = HARTREE * (down.spectrum[:, 1].min() - down.spectrum[:, 0].max())
    assert found["gap"] is None and found["spin_gaps"] == [None, pytest.approx(on_mesh, abs=0.05)]
    with pytest.raises(SystemExit, match="collinear magnet get a colour each with --color none"):
        command("bands", *pair(tmp_path / "x"), "--color=spin")


ALTERMAGNET = (
    "acell 10.6 10.6 4.9 natom 4 typat 4*1 spinat 0 0 1 0 0 1 0 0 -1 0 0 -1 ngkpt 3 3 4\n"
    "xred .15 .15 0 -.15 -.15 0 .65 .35 .5 .35 .65 .5 nband 12"
)
MOLECULE = (
    "acell 7 7 11 natom 2 typat 1 1 xred 0 0 .2 0 0 -.2 spinat 0 0 1 0 0 -1 ngkpt 3*3 nband 6"
)


@pytest.mark.parametrize(
    ("crystal", "spins"),
    [
        (ALTERMAGNET, "nsppol 2"),
        (ALTERMAGNET, "nsppol 1 nspden 2"),
        (MOLECULE, "nsppol 1 nspden 2"),
    ],
    ids=["both spins", "one spin", "molecule"],
)
def test_an_operation_that_swaps_the_spins_makes_them_equal(tmp_path, crystal, spins):
    abinit(
        tmp_path,
        f'{crystal}\n{spins} ntypat 1 znucl 1 pseudos "{HGH}/1h.1.hgh" ecut 6 shiftk 3*0 iomode 3\n'
        "tolwfr 1e-14 nbdbuf 2 diemac 2 chkprim 0" + " spinmagntarget 0" * (spins == "nsppol 2"),
    )
    path = tmp_path / "xo_WFK.nc"
    up, down = models = scdmk.localize_run(path)
    turned = KS[:, [1, 0, 2]] * [1, -1, 1]
    np.testing.assert_allclose(up.eigenstates(KS)[0], down.eigenstates(turned)[0], atol=2e-3)
    moments = scdmk.magnetic_moments(models)
    assert abs(moments).min() > 0.3 and np.ptp(abs(moments)) < 1e-3 and abs(moments.sum()) < 1e-6
    if crystal is MOLECULE:  # an insulator, whose spins have opposite dipoles
        np.testing.assert_allclose(scdmk.polarization(path).reduced, 0, atol=1e-4)


def test_an_open_shell_comes_before_an_empty_one_if_bands_are_short(tmp_path):
    sites = [("Fe", [0] * 3), ("As", [0.25] * 3)]
    system = {"ecutwfc": 18, "ecutrho": 120, "nbnd": 14} | SMEARED
    labels = localize(scf(tmp_path, 5.3 * CUBIC_F, sites, 3, **system), "--out", tmp_path / "x")[
        "labels"
    ]
    assert {"Fe #1 dxy", "As #2 px"} < set(labels) and asymmetry(tmp_path / "x") < 1e-4


def test_the_proper_change_does_not_depend_on_the_branch(tmp_path):
    shear = np.eye(3) + 0.01 * np.array([[0, 1, 0], [1, 0, 0], [0, 0, 0]])
    found = []
    for order in 1, -1:  # the inverted crystal starts on another branch
        sites = [("Al", [0] * 3), ("As", [0.25 * order] * 3)]
        cells = 5.62 * CUBIC_F, 5.62 * CUBIC_F @ shear
        runs = [
            scf(tmp_path / f"{order}{n}", one, sites, 4, ecutwfc=10) for n, one in enumerate(cells)
        ]
        found.append(command("polarization", *runs))
    for one in found:
        assert abs(one["change"][0]) > 1e-3 > 1e-5 > abs(one["proper_change"][0])
        assert one["proper_change"][2] == pytest.approx(one["change"][2], rel=0.02)
    assert found[0]["proper_change"][2] == pytest.approx(-found[1]["proper_change"][2], rel=1e-3)


def test_a_charged_cell_has_born_charges_that_add_up_to_its_charge(tmp_path):
    def run(name, first, second):
        sites = [("Mg", [0, 0, 0.3 + first]), ("H", [0, 0, 0.62 + second])]
        return scf(tmp_path / name, 5.2 * np.eye(3), sites, 2, ecutwfc=20, tot_charge=1)

    start, moved = run("start", 0, 0), [run("first", 0.004, 0), run("second", 0, 0.004)]
    found = [command("polarization", start, end) for end in moved]
    assert sum(one["born_charge"] for one in found) == pytest.approx(1, abs=0.03)
    assert found[0]["total"] == [None] * 3 and "has the charge +1" in " ".join(found[0]["notes"])
    with pytest.raises(SystemExit, match="two or more runs"):
        command("polarization", start)


def test_epw_takes_no_file_of_another_seed(tmp_path):
    save = pw(tmp_path, "si_small", nscf=whole_mesh((2, 2, 2)), scf_mesh=[2, 2, 2])
    localize(save, "--out", tmp_path / "pw")
    with pytest.raises(SystemExit, match=r"pw\.mmn: this name belongs to the seed"):
        localize(save, "--out", tmp_path / "x", "--for=epw")

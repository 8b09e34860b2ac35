"""Polarization against pw.x with `lberry`, and exchange against pw.x and a double sum."""

import re
import shutil

import numpy as np
import pytest
from espresso_runs import MATERIALS, pw
from helpers import HARTREE, command, exchange_by_brute_force, localize
from wavecars import write_wavecar

import scdmk
from scdmk.applications.double_sum import double_sum
from scdmk.study.programs.process import run_program

pytestmark = [pytest.mark.programs, pytest.mark.filterwarnings("ignore::scdmk.errors.Note")]

FCC = np.array([[-0.5, 0, 0.5], [0, 0.5, 0.5], [-0.5, 0.5, 0]])
MOVE = 0.02  # Å


def scf(folder, cell, sites, files, mesh, **system):
    atoms = [{"symbol": symbol, "position": position} for symbol, position in sites]
    changes = {"cell": cell, "atoms": atoms, "pseudopotentials": files, "system": system}
    return pw(folder, "si", nscf=False, scf_mesh=np.broadcast_to(mesh, 3), **changes)


def aluminium_arsenide(folder, move, mesh, **system):
    sites = [("Al", np.array([0, 0, move]) @ np.linalg.inv(5.6 * FCC) % 1), ("As", [0.25] * 3)]
    files = {"Al": "Al.pz-vbc.UPF", "As": "As.pz-bhs.UPF"}
    return scf(folder, 5.6 * FCC, sites, files, mesh, ecutwfc=12, **system)


def magnesia(folder, cell, mesh, **system):
    sites = [("Mg", [0] * 3), ("O", [0.5] * 3)]
    files = {"Mg": "Mg.pz-n-vbc.UPF", "O": "O.blyp-mt.UPF"}
    return scf(folder, cell, sites, files, mesh, ecutwfc=36, **system)


def lberry(save, mesh, points):
    """The phase of pw.x along the third axis, in quanta."""
    folder = shutil.copytree(save.parent, save.parent / "strings")
    text = (folder / "scf.in").read_text().partition("K_POINTS")[0]
    text = text.replace("'scf'", f"'nscf', lberry = .true., gdir = 3, nppstr = {points}")
    (folder / "in").write_text(f"{text}K_POINTS automatic\n{mesh} {mesh} {points} 0 0 0\n")
    run_program(["pw.x", "-in", "in"], folder, "out")
    return float(re.search(r"TOTAL PHASE:\s*(\S+)", (folder / "out").read_text())[1])


def test_the_born_charge_of_a_zincblende_crystal(tmp_path):
    runs = [aluminium_arsenide(tmp_path / str(move), move, 8) for move in (-MOVE, MOVE)]
    before, after = (lberry(save, 8, 21) for save in runs)
    theirs = (after - before) / (2 * MOVE * np.linalg.inv(5.6 * FCC)[2, 2])
    found = command("polarization", *runs)
    assert found["born_charge"] == pytest.approx(theirs, rel=0.003) and not found["notes"]
    assert found["ion_charge"] + sum(found["orbital_charge"]) == pytest.approx(found["born_charge"])
    change = 16.0218 * theirs * 2 * MOVE / (5.6**3 / 4)
    assert found["change"] == pytest.approx([0, 0, change], rel=0.003, abs=1e-6)


def test_spins_spinors_and_a_wavecar_give_one_born_charge_and_one_exchange_energy(tmp_path):
    kinds = {
        "plain": {},
        "spins": {"nspin": 2, "tot_magnetization": 0},
        "spinors": {"noncolin": True},
    }
    runs = {
        kind: [
            aluminium_arsenide(tmp_path / f"{kind}{move}", move, 4, **system) for move in (0, MOVE)
        ]
        for kind, system in kinds.items()
    }
    runs["vasp"] = [write_wavecar(save, save.parent / "vasp", 12) for save in runs["plain"]]
    charges = [command("polarization", *two, "--valence", "Al=3 As=5") for two in runs.values()]
    assert np.ptp([one["born_charge"] for one in charges]) < 2e-3
    assert [len(one["orbital_charge"]) for one in charges] == [4, 8, 8, 4]
    exact = HARTREE * double_sum(scdmk.read_states(runs["plain"][0]))
    for first, _ in runs.values():
        assert command("exchange", first)["exchange_energy"] == pytest.approx(exact, rel=5e-4)


def test_the_polarization_of_ultrasoft_barium_titanate(tmp_path):
    sites = [("Ba", [0, 0, 0]), ("Ti", [0.5, 0.5, 0.5215]), ("O", [0.5, 0.5, 0.9767])]
    sites += [("O", [0.5, 0, 0.49]), ("O", [0, 0.5, 0.49])]
    material = MATERIALS["batio3"]
    cell = np.diag([3.992, 3.992, 4.036])
    save = scf(tmp_path, cell, sites, material["pseudopotentials"], 4, **material["system"])
    theirs = lberry(save, 4, 13) * 16.0218 / 3.992**2
    assert command("polarization", save)["total"] == pytest.approx(
        [0, 0, theirs], rel=0.01, abs=1e-5
    )


def test_the_exchange_energy_is_that_of_pw_x(tmp_path):
    """Its sphere is a little smaller than ours, and needs a rectangular cell."""
    system = {
        "input_dft": "pbe0",
        "exxdiv_treatment": "vcut_spherical",
        "x_gamma_extrapolation": False,
    }
    hybrid = magnesia(tmp_path, 2.5 * np.eye(3), 5, **system)
    fock = re.findall(r"\+ Fock energy.*=\s*(\S+)", (hybrid.parent / "scf.out").read_text())
    theirs = float(fock[-1]) / 0.25 * HARTREE / 2
    assert command("exchange", hybrid)["exchange_energy"] == pytest.approx(theirs, rel=1e-3)


def test_atomic_shells_and_a_slab_against_sums_over_k(tmp_path):
    oxide = magnesia(tmp_path / "mgo", 4.2 * FCC, 3, input_dft="pz")
    exact = 2 * exchange_by_brute_force(scdmk.read_states(oxide))
    assert scdmk.exchange(oxide).exchange_energy == pytest.approx(exact, rel=5e-4)

    sites = [("H", [0.5, 0.5, 0.45]), ("H", [0.5, 0.5, 0.55])]
    slabs = [
        scf(
            tmp_path / f"slab{size}",
            np.diag([3, 3, 8]),
            sites,
            {"H": "H.pz-vbc.UPF"},
            mesh,
            ecutwfc=20,
        )
        for size, mesh in enumerate([(8, 8, 1), (8, 8, 3)])
    ]
    exact = double_sum(scdmk.read_states(slabs[1]))
    assert scdmk.exchange(slabs[0]).exchange_energy == pytest.approx(exact, rel=5e-4)


def test_a_metal_has_bare_interactions_and_no_exchange_energy(tmp_path):
    save = pw(tmp_path, "al", reduced=True)
    localize(save, "--out", tmp_path / "al", "--files", "nc")
    found = command("exchange", save, "--result", tmp_path / "al.nc")
    assert found["exchange_energy"] is None
    assert np.ptp(np.diag(found["bare_u"])[1:4]) < 0.01 * found["bare_u"][1][1]
    for name in "exchange", "polarization":
        with pytest.raises(SystemExit, match="it is a metal"):
            command(name, save)

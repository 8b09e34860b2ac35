"""Runs whose files are easy to misread. CI runs these with the newest programs too."""

import json
import re
import subprocess
from contextlib import suppress

import numpy as np
import pytest
import scipy.linalg
from espresso_runs import MATERIALS, pw, wannier90
from helpers import localize, rows, run, wells, write_unk_set
from wavecars import write_wavecar

import scdmk
from scdmk.core.harmonics import PAULI
from scdmk.io.dft.espresso import description
from scdmk.study.programs.espresso import scf
from scdmk.study.programs.process import run_program

pytestmark = [pytest.mark.programs, pytest.mark.every_version]
TINY = {"system": {"ecutwfc": 10}, "scf_mesh": [2, 2, 2], "kmesh": [2, 2, 2]}
DISPLACED = [{"symbol": "Si", "position": [x] * 3} for x in (0, 0.27)]


def version_of(program):
    printed = subprocess.check_output([program, "--version"], text=True)
    return int(re.search(r"(\d+)\.", printed)[1])


@pytest.mark.parametrize("calculation", ["relax", "vc-relax", "md", "vc-md"])
def test_a_run_that_stops_among_its_steps_has_the_atoms_of_its_states(tmp_path, calculation):
    def moving(text):
        text = text.replace("'scf'", f"'{calculation}', nstep = 2, dt = 100")
        cell = f"&ions\n/\n&cell\ncell_dynamics = '{dynamics}'\n/\n"
        return text.replace("ATOMIC_SPECIES", cell + "ATOMIC_SPECIES")

    dynamics = {"vc-relax": "bfgs", "vc-md": "w"}.get(calculation, "none")
    with suppress(scdmk.ScdmkError):  # pw.x gives a status that says so
        pw(tmp_path, "si", nscf=False, edit=moving, atoms=DISPLACED, **TINY)
    states = scdmk.read_states(tmp_path / "pw.save")
    # The inversion centre between the two atoms is that of the four bonds.
    result = scdmk.localize(states, minimize=True)
    middle = states.lattice.fractional(result.centres.values).sum(
        0
    ) - 2 * states.atoms.positions.sum(0)
    np.testing.assert_allclose(2 * middle, (2 * middle).round(), atol=1e-5)
    # The last geometry that pw.x printed is one step ahead; the one before is that of the states.
    printed = (tmp_path / "scf.out").read_text()
    place = re.findall(r"ATOMIC_POSITIONS.*\nSi.*\nSi +(\S+)", printed)
    assert len(place) == 2 and abs(float(place[0]) - float(place[1])) > 1e-5
    assert states.atoms.positions[1, 0] == pytest.approx(float(place[0]), abs=1e-7)
    if volumes := re.findall(r"new unit-cell volume = +(\S+)", printed):
        assert abs(np.linalg.det(states.lattice.vectors)) == pytest.approx(
            float(volumes[0]), rel=1e-6
        )


@pytest.mark.parametrize(
    "change", ["calculation = 'scf', disk_io = 'nowf'", "electron_maxstep = 1"]
)
def test_a_second_run_that_writes_no_states_is_not_read_with_the_old_ones(tmp_path, change):
    old = scdmk.read_states(pw(tmp_path, "si", nscf=False, **TINY)).atoms
    before = "calculation = 'scf'" if "disk_io" in change else "diago_full_acc = .true."
    with suppress(scdmk.ScdmkError):
        pw(
            tmp_path,
            "si",
            nscf=False,
            edit=lambda text: text.replace(before, change),
            atoms=DISPLACED,
            **TINY,
        )
    described = description.read_run(tmp_path / "pw.save" / description.NAME).atoms
    if described.same_as(old):  # version 6.7 leaves the whole folder as it was
        assert "disk_io" in change
    else:
        with pytest.raises(scdmk.ScdmkError, match="of an earlier run"):
            scdmk.read_states(tmp_path / "pw.save")


def test_k_points_of_no_weight_become_the_check(tmp_path):
    extra = "3\n.1 0 .1 0\n.2 0 .2 0\n.42 0 .42 0\n"
    small = {"system": {"ecutwfc": 10}, "scf_mesh": [4] * 3}
    save = pw(
        tmp_path / "a",
        "si",
        nscf=False,
        edit=lambda text: f"{text}ADDITIONAL_K_POINTS crystal\n{extra}",
        **small,
    )
    plain = pw(tmp_path / "b", "si", nscf=False, **small)
    expected = localize(plain, "--out", tmp_path / "x", "--check", save)
    weights = description.read_run(save / description.NAME).weights
    more = f'<varray name="weights">{"".join(f"<v>{w}</v> " for w in weights)}</varray>'
    for source in save, write_wavecar(save, tmp_path / "vasp", 10, more=more):
        found = localize(source, "--out", tmp_path / source.stem)
        assert found["spread"] == pytest.approx(expected["spread"], rel=1e-3)
        assert 1 < found["eta_mev"] == pytest.approx(expected["eta_mev"], rel=0.05)
        assert any("k-points of no weight" in note for note in found["notes"])


@pytest.mark.parametrize("axis", [(1, 0, 0), (1, 2, -1)])
def test_a_wavecar_whose_spinors_have_another_axis(tmp_path, axis):
    system = MATERIALS["si_spin_orbit"]["system"] | {"ecutwfc": 8}
    save = pw(tmp_path, "si_spin_orbit", "K_POINTS automatic\n2 2 2 1 1 1\n", False, system=system)
    azimuth, polar = np.arctan2(axis[1], axis[0]), np.arccos(axis[2] / np.linalg.norm(axis))
    to_cartesian = scipy.linalg.expm(-0.5j * azimuth * PAULI[2]) @ scipy.linalg.expm(
        -0.5j * polar * PAULI[1]
    )
    more = f'<v name="SAXIS">{" ".join(map(str, axis))}</v>'
    turned = write_wavecar(
        save, tmp_path / "turned", 8, more=more, spin_matrix=to_cartesian.conj().T
    )
    expected, found = (
        scdmk.localize(scdmk.read_states(one))
        for one in (write_wavecar(save, tmp_path / "plain", 8), turned)
    )
    assert float(found.spread_invariant) == pytest.approx(float(expected.spread_invariant))
    np.testing.assert_allclose(abs(found.amplitude), abs(expected.amplitude), atol=1e-8)


@pytest.mark.parametrize(
    ("cell", "mesh"),
    [
        (5.1 * (1 - np.eye(3)), (4, 4, 3)),
        (5.1 * (1 - 2 * np.eye(3)), (4, 3, 3)),
        (6 * np.eye(3), 3),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_wannier90_restarts_from_the_checkpoint(tmp_path, cell, mesh):
    states = scdmk.solve(wells(3, position=0.2, cell=cell), 8, mesh, 4)
    words = write_unk_set(tmp_path, states), "--out", tmp_path / "y"
    assert (
        any("version 4" in note for note in localize(*words)["notes"])
        == (tmp_path / "y.kshell").exists()
    )
    found = localize(*words, "--wannier90-version", version_of("wannier90.x"))
    assert wannier90(tmp_path / "y", restart="wannierise") == pytest.approx(
        found["spread"], abs=1e-6
    )
    assert (tmp_path / "y.kshell").exists() or mesh != (4, 4, 3)


@pytest.mark.parametrize("card", [None, "K_POINTS gamma\n"])
def test_the_recipe_of_the_first_release_for_ultrasoft_overlaps(tmp_path, card):
    save = pw(tmp_path, "ch4_soft", card, nscf=card is None, kmesh=[2, 1, 1])
    ours = localize(save, "--out", tmp_path / "x")
    for restart in ({}, {"restart": "wannierise"}):
        localize(save, "--out", tmp_path / "y")
        assert wannier90(tmp_path / "y", **restart) == pytest.approx(ours["spread"], abs=1e-5)
    wannier90(tmp_path / "x", "-pp")
    run_program(["pw2wannier90.x", "-in", "x.pw2wan"], tmp_path, "pw2wan.out")
    theirs = localize(save, "--out", tmp_path / "x", "--overlaps", tmp_path / "x.mmn")
    assert "scdmk" not in (tmp_path / "x.mmn").read_text()
    assert theirs["spread"] == pytest.approx(ours["spread"], rel=1e-4 if card is None else 0.05)
    assert wannier90(tmp_path / "x") == pytest.approx(theirs["spread"], abs=1e-5)


def test_a_study_that_compares_with_the_other_programs(tmp_path):
    study = {
        "materials": {
            "si": {
                "cell": (2.715 * (1 - np.eye(3))).tolist(),
                "atoms": [{"symbol": "Si", "position": x} for x in (0, 0.25)],
                "pseudopotentials": {"Si": "Si.pz-vbc.UPF"},
                "system": {"ecutwfc": "1.0d1", "nosym": ".false."},
                "kmesh": "3x3x2",
                "nbnd": 4,
                "path_points": 10,
            }
        }
    }
    (tmp_path / "my.yaml").write_text(json.dumps(study))
    run("run", "my.yaml", cwd=tmp_path)
    spreads = {
        row["method"]: float(row["spread"])
        for row in rows(tmp_path / "results/my/tables/materials.csv")
    }
    assert spreads["minimized"] == pytest.approx(spreads["wannier90"], abs=1e-4)


def test_the_slowest_solver_is_reached_whatever_the_version(tmp_path):
    """A wrapper makes the first two fail: as Davidson's does, and as 7.5 does for ppcg."""
    wrapper = tmp_path / "pw"
    wrapper.write_text(
        "#!/bin/sh\n"
        "grep -q david pw.in && { echo Error in routine cdiaghg; exit 1; }\n"
        "grep -q ppcg pw.in && { printf 'Error in iosys\\nPPCG not supported\\n'; exit 1; }\n"
        'exec pw.x "$@"\n'
    )
    wrapper.chmod(0o755)
    material = MATERIALS["si"] | TINY
    crystal = {key: material[key] for key in ("cell", "atoms", "pseudopotentials", "system")}
    files = [f"/usr/share/espresso/pseudo/{name}" for name in material["pseudopotentials"].values()]
    scf(tmp_path / "run", [1, 1, 1], **crystal, pw=[str(wrapper)], files=files, contents=[])
    assert "'cg'" in (tmp_path / "run/pw.in").read_text()

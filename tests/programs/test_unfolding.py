"""Runs with symmetry, and our augmentation, against whole meshes and pw2wannier90.x."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from espresso_runs import MATERIALS, pw, pw2wannier90, wannier90
from helpers import HARTREE, localize, read_mmn, rows, run
from wavecars import write_wavecar

import scdmk
from scdmk.io.dft.espresso.description import read_run
from scdmk.io.dft.espresso.pw_input import listed_kpoints
from scdmk.io.dft.upf import read_upf
from scdmk.states.bloch import BlochStates
from scdmk.study.spec.material_schema import Programs

pytestmark = pytest.mark.programs
CONVERGE = {"num_iter": 3000, "conv_tol": 1e-10, "conv_window": 3}
OPTIONS = {
    # Weights leave out the top bands, which may cut a level.
    "fe_down": ["--spin=down", "--num-wann=6", "--mu=16", "--sigma=5", "--selection=gamma"],
    "fe_spinor": ["--bands=1-8"],
}
CRYSTALS = ["si_small", "si_shifted", "gaas_small", "gaas_spin_orbit", "batio3", "hbn", *OPTIONS]


def largest_difference(first, second):
    mine, theirs = read_mmn(first), read_mmn(second)
    return max(abs(mine[key] - theirs[key]).max() for key in theirs)


@pytest.mark.parametrize("name", CRYSTALS)
def test_a_wedge_gives_what_the_whole_mesh_and_the_other_programs_give(tmp_path, name):
    material = MATERIALS[name]
    flags = OPTIONS.get(name) or [f"--bands={material['bands'] or '1-4'}"]
    whole = pw(tmp_path / "whole", name)
    wedge = pw(shutil.copytree(whole.parent, tmp_path / "wedge"), name, reduced=True)
    assert 2 * len(read_run(wedge / "data-file-schema.xml").kpoints) <= np.prod(material["kmesh"])
    ours = tmp_path / "ours"
    expected = localize(whole, *flags, "--out", ours)
    options = {"scdm_proj": False, "write_amn": False, "spin_component": material["spin"] or "none"}
    theirs = pw2wannier90(whole, tmp_path / "ours.win", tmp_path / "qe", **options)
    assert largest_difference(f"{ours}.mmn", f"{theirs}.mmn") < 1e-5
    least = localize(
        whole, *flags, "--minimize", f"--overlaps={theirs}.mmn", "--out", tmp_path / "y"
    )
    shutil.copy(f"{theirs}.mmn", f"{ours}.mmn")
    reached = wannier90(ours, **CONVERGE)
    # On iron Wannier90 stops in a higher minimum.
    assert least["spread"] == pytest.approx(reached, rel=1e-4) or (
        name in OPTIONS and least["spread"] < reached
    )

    found = localize(wedge, *flags, "--minimize", "--out", tmp_path / "x")
    assert found["spread_invariant"] == pytest.approx(expected["spread_invariant"], rel=1e-4)
    assert found["spread"] == pytest.approx(least["spread"], rel=1e-4)
    assert wannier90(tmp_path / "x") == pytest.approx(found["spread"], rel=1e-6)

    states = scdmk.read_states(wedge, spin=material["spin"], bands=[1, 2, 3])
    steps = np.array([[1, 0, 0], [1, -1, 0]])
    direct = BlochStates.mesh_overlaps(states, steps)
    np.testing.assert_allclose(states.mesh_overlaps(steps), direct, atol=1e-8)


def test_an_ultrasoft_molecule_at_gamma_with_and_without_its_pseudopotentials(tmp_path):
    save = pw(tmp_path, "ch4_soft", "K_POINTS gamma\n", nscf=False)
    carbon = save / "C.pbe-van_bm.UPF"
    found = localize(save, "--minimize", "--out", tmp_path / "ours")
    carbon.rename(tmp_path / "kept")
    bare = localize(save, "--out", tmp_path / "x")
    assert bare["spread"] is None and f"{carbon}: there is no such file" in bare["notes"][0]
    (tmp_path / "kept").rename(carbon)
    recipe = bare["notes"][0].splitlines()[1]
    subprocess.run(recipe, shell=True, cwd=tmp_path, check=True, capture_output=True)
    # For half a sphere pw2wannier90.x 6.7 augments only one triangle of the symmetric M.
    mine, theirs = read_mmn(tmp_path / "ours.mmn"), read_mmn(tmp_path / "x.mmn")
    triangle = np.triu(np.ones((4, 4), bool)).ravel()
    assert max(abs(mine[key] - theirs[key])[triangle].max() for key in theirs) < 1e-5
    given = localize(save, "--out", tmp_path / "x", "--overlaps", tmp_path / "x.mmn")
    assert wannier90(tmp_path / "x") == pytest.approx(given["spread"], abs=1e-4)
    whole = pw(tmp_path / "whole", "ch4_soft", nscf=False)
    complex_states = tmp_path / "complex.win"
    complex_states.write_text((tmp_path / "ours.win").read_text().replace("gamma_only = true", ""))
    seed = pw2wannier90(whole, complex_states, tmp_path / "qe")
    assert wannier90(seed, **CONVERGE) == pytest.approx(found["spread"], rel=1e-4)

    for other, words in ("C.pbe-rrkjus.UPF", "off 1 at k = (0, 0, 0)"), ("O_US.van", "format UPF"):
        shutil.copy(f"/usr/share/espresso/pseudo/{other}", carbon)
        assert words in localize(save, "--out", tmp_path / "y")["notes"][0]


@pytest.mark.parametrize("name", ["si_small", "si_shifted"])
def test_a_listed_wedge(tmp_path, name):
    save = pw(tmp_path, name, reduced=True)
    expected = localize(save, "--out", tmp_path / "x")["spread"]
    points = read_run(save / "data-file-schema.xml").kpoints.round(6)
    pw(tmp_path, name, nscf=("bands", listed_kpoints(points), {}))
    assert localize(save, "--out", tmp_path / "x")["spread"] == pytest.approx(expected, rel=1e-4)
    pw(tmp_path, name, nscf=("bands", listed_kpoints(points[:-2]), {}))
    with pytest.raises(SystemExit, match=r"unfold to none under the 96 .* but not \("):
        localize(save, "--out", tmp_path / "x")


def test_states_of_an_earlier_run_are_refused(tmp_path):
    save = pw(tmp_path, "si_small", nscf=False)
    text = (tmp_path / "scf.in").read_text().replace("&electrons", "&electrons electron_maxstep=2")
    (tmp_path / "again.in").write_text(text.replace("Si 0.25", "Si 0.26"))
    subprocess.run(["pw.x", "-in", "again.in"], cwd=tmp_path, capture_output=True)
    with pytest.raises(SystemExit, match="wf_collected is false"):
        localize(save, "--out", tmp_path / "x")


def test_the_fermi_level_of_an_earlier_mesh_does_not_win(tmp_path):
    later = "bands", listed_kpoints(np.indices((3, 3, 3)).reshape(3, -1).T / 3), {"nbnd": 12}
    save = pw(tmp_path, "si_small", "K_POINTS automatic\n4 4 4 1 1 1\n", later)
    found = localize(save, "--num-wann=6", "--out", tmp_path / "x")
    top = read_run(save / "data-file-schema.xml").energies[0, :, 3].max() * HARTREE
    assert found["keep_below"] == pytest.approx(top, abs=1e-5)


def test_an_empty_spin_channel(tmp_path):
    system = {"ecutwfc": 15, "nspin": 2, "tot_magnetization": 1, "nbnd": 3}
    atom = {"atoms": [{"symbol": "H", "position": [0.5] * 3}], "cell": 5 * np.eye(3)}
    save = pw(
        tmp_path, "ch4", nscf=False, system=system, pseudopotentials={"H": "H.pz-vbc.UPF"}, **atom
    )
    assert localize(save, "--spin=up", "--out", tmp_path / "x")["bands"] == [1]
    with pytest.raises(SystemExit, match="no filled bands in this channel"):
        localize(save, "--spin=down", "--out", tmp_path / "x")


def test_a_study_with_tetrahedra(tmp_path):
    (tmp_path / "s.yaml").write_text("""
materials:
  al: {cell: [[-2, 0, 2], [0, 2, 2], [-2, 2, 0]], atoms: [{symbol: Al, position: 0}],
    pseudopotentials: {Al: Al.pz-vbc.UPF}, system: {ecutwfc: 10, occupations: tetrahedra},
    scf_mesh: 4, kmesh: 3, nbnd: 8, path_points: 10, num_wann: 4, mu: 8, sigma: 4, iterations: 9}
""")
    run("run", "s.yaml", cwd=tmp_path)
    assert float(rows(tmp_path / "results/s/tables/materials.csv")[0]["mean_error_mev"]) > 0


def test_every_upf_file_of_debian():
    """The charges must add up to the integrals that the file itself states."""
    paths = [p for f in Programs().pseudopotentials for p in Path(f).glob("*.[uU][pP][fF]")]
    soft = 0
    for path in paths:
        kind = read_upf(path)
        soft += bool(kind.projectors)
        assert kind.valence > 0 and all(np.isfinite(chi.weighted).all() for chi in kind.orbitals)
        stated = re.search(r"(?s)<PP_Q(?: [^>]*)?>(.*?)</PP_Q>", path.read_text(errors="replace"))
        # Those that Pb's file states are 1 % off its own charges, which are what pw.x uses.
        if stated and kind.projectors and path.name != "Pb.pz-d-van.UPF":
            integrals = np.array(stated[1].split(), float).reshape(len(kind.projectors), -1)
            alike = np.array([[a.j == b.j for a in kind.projectors] for b in kind.projectors])
            assert abs(kind.charges[0].sum(2) - integrals)[alike].max() < 2e-4, path.name
    assert len(paths) > 80 and soft > 55


@pytest.mark.parametrize("name", ["gaas_small", "batio3", "hbn"])
def test_how_far_stand_in_overlaps_are_off(tmp_path, name):
    """docs/guides/dft-runs.md quotes these."""
    save, bands = pw(tmp_path, name, reduced=True), f"--bands={MATERIALS[name]['bands'] or '1-4'}"
    exact = localize(save, bands, "--minimize", "--out", tmp_path / "x")
    near = localize(
        write_wavecar(save, tmp_path / "vasp", 18), bands, "--minimize", "--out", tmp_path / "y"
    )
    places = np.array(near["approximate_centres"])[:, None] - exact["centres"]
    cell = np.array(MATERIALS[name]["cell"])
    steps = places @ np.linalg.inv(cell)
    moved = np.linalg.norm((steps - np.rint(steps)) @ cell, axis=2).min(1).max()
    print(name, near["approximate_spread"] / exact["spread"] - 1, moved)
    assert near["approximate_spread"] == pytest.approx(exact["spread"], rel=0.1) and moved < 0.05


@pytest.mark.parametrize("shift", [0, 0.5])
def test_a_wavecar_of_an_antiferromagnet_gets_its_lower_symmetry(tmp_path, shift):
    system = {
        "ecutwfc": 12,
        "nspin": 2,
        "starting_magnetization(1)": 1,
        "starting_magnetization(2)": -1,
    }
    layers = {
        "cell": 2.6 * np.diag([1, 1, 2]),
        "atoms": [{"symbol": f"H{n + 1}", "position": [0, 0, n / 2]} for n in (0, 1)],
        "pseudopotentials": dict.fromkeys(("H1", "H2"), "H.pz-vbc.UPF"),
        "system": system | {"occupations": "smearing", "degauss": 0.005},
    }
    save = pw(tmp_path, "si", reduced=True, shift=[shift] * 3, scf_mesh=[3] * 3, **layers)
    flags = "--spin=up", "--bands=1", "--out", tmp_path / "x"
    expected = localize(save, *flags)["spread"]
    wavecar = write_wavecar(save, tmp_path / "vasp", 12)
    if shift:  # without Γ the states cannot show every operation, and the moments must
        with pytest.raises(SystemExit, match="no full mesh"):
            localize(wavecar, *flags)
        xml = wavecar.with_name("vasprun.xml")
        moments = '<modeling><incar><v name="MAGMOM"> 1 -1</v></incar>'
        xml.write_text(xml.read_text().replace("<modeling>", moments))
    assert localize(wavecar, *flags)["spread"] == pytest.approx(expected, rel=1e-4)

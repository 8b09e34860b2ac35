"""The studies that need other programs, cut down to what CI has time for."""

import json
import os
import shutil
import sys
from pathlib import Path

import pytest
import xarray as xr
from helpers import FIXTURES, ROOT, rows, run

import scdmk
from scdmk.io.netcdf import read_record
from scdmk.study.spec.yaml_source import read_source
from scdmk.study.stages.materials.pictures import material_orbitals
from scdmk.study.stages.reference.numbers import Tolerances, table_differences


def part_of(name, *materials):
    study = read_source(ROOT / f"config/{name}.yaml").data
    return study | {"materials": {one: study["materials"][one] for one in materials}}


def tolerances_of(study):
    return Tolerances(study["tolerance"], study["tolerances"])


@pytest.mark.programs
def test_si_and_al_give_the_reference_results(tmp_path):
    study = part_of("materials", "si", "al")
    study["materials"]["si"]["sweep"] = {"kmesh": [2, 4]}
    for figure in study["figures"].values():
        figure |= {"materials": ["si"]} | ({"at": {"kmesh": 4}} if "at" in figure else {})
    (tmp_path / "two.yaml").write_text(json.dumps(study))
    run("run", "two.yaml", cwd=tmp_path)
    found = rows(tmp_path / "results/two/tables/materials.csv")
    points = {(row["material"], row["kmesh"]) for row in found}
    expected = rows(ROOT / "results/reference/materials/tables/materials.csv")
    expected = [row for row in expected if (row["material"], row["kmesh"]) in points]
    assert len(points) == 3 and list(table_differences(found, expected, tolerances_of(study))) == []
    assert len(list(tmp_path.glob("results/two/figures/*.png"))) == 3
    assert "Nothing to be done" in run("run", "two.yaml", cwd=tmp_path)
    programs = json.loads((tmp_path / "results/two/provenance.json").read_text())["programs"]
    assert {"PWSCF", "PW2WANNIER", "WANNIER90"} <= {entry.split()[0] for entry in programs}

    of_si = [p for p in tmp_path.glob("results/two/dft/nscf/*/pw.save") if list(p.glob("Si*"))]
    coarsest = min(of_si, key=lambda save: len(list(save.glob("wfc*"))))
    shutil.copytree(coarsest, tmp_path / "my run/si.save")
    (tmp_path / "mine.yaml").write_text("materials: {mine: {save: my run/si.save}}")
    run("run", "mine.yaml", cwd=tmp_path)
    mine = rows(tmp_path / "results/mine/tables/materials.csv")
    assert [row["spread"] for row in mine] == [row["spread"] for row in found[: len(mine)]]


@pytest.mark.programs
def test_two_crystals_of_the_survey_on_coarser_meshes(tmp_path):
    study = part_of("survey", "al", "si", "si_valence")
    for material in study["materials"].values():
        material["kspacing"] = 0.35
    for name, symbol in ("al", "Al"), ("si", "Si"):
        study["materials"][name] |= {"rivals": False, "projections": f"{symbol}:s,p"}
    del study["figures"]["copper"]
    for figure in study["figures"].values():
        figure["titles"] = {name: figure["titles"][name] for name in study["materials"]}
    (tmp_path / "coarse.yaml").write_text(json.dumps(study))
    run("run", "coarse.yaml", "--out", "out", cwd=tmp_path)
    found = rows(tmp_path / "out/tables/materials.csv")
    expected = rows(FIXTURES / "coarse_survey.csv")
    assert list(table_differences(found, expected, tolerances_of(study))) == []

    errors = xr.load_dataset(tmp_path / "out/data/_figures/errors.nc")
    experts = [row for row in found if row["method"] == "wannier90_projected"]
    assert [row["warnings"] for row in experts] == ["", ""]
    assert errors.entangled.values.tolist() == [1, 1, 0]
    assert errors.wannier90_projected.values[:2] == pytest.approx(
        [float(row["eta_mev"]) for row in experts]
    )
    assert (errors.eta_mev < errors.wannier90_projected).values[:2].all()
    assert len(list(tmp_path.glob("out/figures/*.png"))) == 2


@pytest.mark.programs
def test_the_hoppings_of_graphene_are_those_of_wannier90_and_of_the_literature(tmp_path):
    study = part_of("models", "graphene")
    study["materials"]["graphene"] |= {"kmesh": [9, 9, 1], "nbnd": 20, "path_points": 30}
    study["materials"]["graphene"]["system"] |= {"ecutwfc": 28}
    study["materials"]["graphene"]["dis_froz"] = [-2.5, 2.5]  # a vacuum state now lies below 3 eV
    study["hoppings"] = {"graphene": study["hoppings"]["graphene"]}
    study["figures"] = {"bands": {"kind": "material_bands", "materials": ["graphene"]}}
    (tmp_path / "pi.yaml").write_text(json.dumps(study))
    assert "wannier90_error_mev" in run("run", "pi.yaml", "--out", "out", cwd=tmp_path)
    found = rows(tmp_path / "out/tables/hoppings.csv")
    assert len(found) == 3 and float(found[0]["error_mev"]) < 20
    for row in found:
        ours = float(row["scdmk"])
        assert float(row["wannier90"]) == pytest.approx(ours, rel=0.1, abs=0.1)
        assert float(row["published"]) == pytest.approx(ours, rel=0.1, abs=0.1)


@pytest.mark.programs
def test_the_other_programs_get_the_pseudopotentials_of_the_run(tmp_path):
    """open_grid.x drops them, so only those of Quantum ESPRESSO's own folder would be found."""
    shutil.copy("/usr/share/espresso/pseudo/Al.pz-vbc.UPF", tmp_path / "mine.UPF")
    al = part_of("survey", "al")["materials"]["al"]
    al |= {
        "kspacing": 0.8,
        "scf_mesh": 3,
        "path_points": 10,
        "projections": "Al:s,p",
        "pseudopotentials": {"Al": "mine.UPF"},
    }
    study = {
        "programs": {"pseudopotentials": ["."], "wannierberri": "no-such-python"},
        "materials": {"al": al},
    }
    (tmp_path / "own.yaml").write_text(json.dumps(study))
    run("run", "own.yaml", "--out", "out", cwd=tmp_path)
    statuses = {row["method"]: row["status"] for row in rows(tmp_path / "out/tables/materials.csv")}
    assert statuses["localize"] == statuses["wannier90_projected"] == "ok"
    assert statuses["projectability"].startswith("not run: it needs Quantum ESPRESSO 7.2")
    assert statuses["wannierberri"].startswith("not run")


@pytest.mark.programs
def test_every_benchmark_at_toy_size(tmp_path):
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    run(
        "run",
        FIXTURES / "toy_benchmarks.yaml",
        "--out",
        "out",
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
    )
    table = rows(tmp_path / "out/tables/benchmarks.csv")
    listed = read_source(ROOT / "config/benchmarks.yaml").data["benchmarks"]
    assert {row["benchmark"] for row in table} >= {entry["benchmark"] for entry in listed}
    for row in table:
        if row["benchmark"] == "rivals":  # Debian's programs are too old for one of them
            assert row["status"].startswith("not run: projectability")
            continue
        assert float(row["ratio"]) == pytest.approx(
            float(row["baseline_s"]) / float(row["scdmk_s"])
        )


@pytest.mark.newest
def test_projectability_disentanglement_is_run_with_three_windows(tmp_path):
    alp = part_of("survey", "alp")["materials"]["alp"]
    alp |= {"kspacing": 0.5, "scf_mesh": 3, "path_points": 20, "system": {"ecutwfc": 12}}
    folders = [str(ROOT / "config/pseudopotentials"), "/usr/share/espresso/pseudo"]
    programs = {"pseudopotentials": folders, "wannierberri": "no-such-python"}
    (tmp_path / "alp.yaml").write_text(
        json.dumps({"programs": programs, "materials": {"alp": alp}})
    )
    run("run", "alp.yaml", "--out", "out", cwd=tmp_path)
    table = {row["method"]: row for row in rows(tmp_path / "out/tables/materials.csv")}
    ours, same, other = (
        table[name] for name in ("localize", "projectability", "projectability_other_window")
    )
    assert float(same["frozen_top"]) == pytest.approx(float(ours["frozen_top"]))
    assert other["frozen_top"] != same["frozen_top"] and same["orbitals"] == ours["orbitals"]
    assert 0.5 < float(same["eta_mev"]) / float(ours["eta_mev"]) < 10


@pytest.mark.long
def test_a_study_gives_both_spins_the_orbitals_of_the_command(tmp_path):
    save = FIXTURES / "magnet.save"
    material = {"save": str(save), "compare": False, "match_spins": True}
    figures = {s: {"kind": "hoppings", "case": "m", "at": {"spin": s}} for s in ("up", "down")}
    study = {"materials": {"m": material | {"sweep": {"spin": ["up", "down"]}}}, "figures": figures}
    (tmp_path / "m.yaml").write_text(json.dumps(study))
    run("run", "m.yaml", cwd=tmp_path)
    found = map(scdmk.WannierModel.open, tmp_path.glob("results/m/data/m.*/result.nc"))
    by_spin = {model.spin_channel: model for model in found}
    with pytest.warns(UserWarning):
        pair = scdmk.localize_run(save)
    for model in pair:
        assert by_spin[model.spin_channel].labels == model.labels
        assert by_spin[model.spin_channel].hoppings == pytest.approx(model.hoppings, abs=1e-6)


@pytest.mark.programs
def test_orbitals_are_drawn_from_the_states_of_their_gauge(tmp_path, monkeypatch):
    """We cannot read this pseudopotential, so the comparison takes the overlaps of
    pw2wannier90.x. Those belong to the states of open_grid.x, whose phases are not ours."""
    places = [0.08, 0.08, 0], [-0.08, -0.08, 0], [0.58, 0.42, 0.5], [0.42, 0.58, 0.5]
    hydrogen = part_of("survey", "al")["materials"]["al"] | {
        "cell": [3.5, 3.5, 3.5],
        "scale": 1,
        "atoms": [{"symbol": "H", "position": x} for x in places],
        "pseudopotentials": {"H": "H_US.van"},
        "system": {"ecutwfc": 20, "ecutrho": 120},
    }
    hydrogen |= {"scf_mesh": 2, "kspacing": 0.6, "nbnd": 2, "path_points": 10, "rivals": False}
    study = {
        "programs": {"pseudopotentials": ["/usr/share/espresso/pseudo"]},
        "materials": {"h": hydrogen},
        "figures": {
            "h": {"kind": "material_orbitals", "materials": ["h"], "methods": ["localize"]}
        },
    }
    (tmp_path / "h.yaml").write_text(json.dumps(study))
    assert "no centres or spreads" in run("run", "h.yaml", cwd=tmp_path, status=1)
    run("run", "h.yaml", "--set", "materials.h.compare=true", cwd=tmp_path)
    monkeypatch.chdir(tmp_path / "results/h")
    shutil.rmtree("dft/nscf")
    picture = material_orbitals({"h": read_record(Path("data/h/comparison.nc"))}, ["localize"], 0.1)
    weights = picture["window"][0] ** 2
    middle = slice(weights.shape[1] // 4, -weights.shape[1] // 4)
    assert weights[:, middle, middle, middle].sum() > 0.8 * weights.sum()

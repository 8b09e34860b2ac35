import shutil
import struct

import numpy as np
import pytest
from helpers import FIXTURES, localize
from wavecars import write_wavecar

import scdmk


def copy_of(name, folder, cutoff=6, **options):
    return write_wavecar(FIXTURES / f"{name}.save", folder / "vasp", cutoff, **options)


@pytest.mark.parametrize(
    ("name", "options", "flags"),
    [
        ("si", {}, []),
        ("si", {"tag": 45200, "beside": "POSCAR"}, ["--num-wann=8", "--selection=atomic"]),
        ("si", {"tag": 53300, "beside": None}, ["--minimize"]),
        ("reduced", {}, []),
        ("spinor", {"tag": 53310}, []),
        ("magnet", {}, ["--spin=down", "--bands=1"]),
        ("gamma_only", {"half": True}, []),
    ],
)
def test_a_wavecar_gives_the_result_of_its_run(tmp_path, name, options, flags):
    expected = localize(FIXTURES / f"{name}.save", "--out", tmp_path / "a", *flags)
    found = localize(copy_of(name, tmp_path, **options).parent, "--out", tmp_path / "b", *flags)
    assert found["bands"] == expected["bands"]
    assert found["spread"] == pytest.approx(expected["spread"], rel=1e-5)
    assert any("atoms are unknown" in note for note in found["notes"]) == (
        options.get("beside", 1) is None
    )


def test_paw_states_get_everything_under_names_of_their_own(tmp_path):
    words = (
        copy_of("ultrasoft", tmp_path, 14),
        "--num-wann=6",
        "--mu=20",
        "--sigma=5",
        "--out",
        tmp_path / "x",
    )
    near, exact = localize(*words), localize(*words, "--overlaps", FIXTURES / "ultrasoft/qe.mmn")
    assert near["spread"] is near["centres"] is exact["approximate_spread"] is None
    assert 1.3 < near["approximate_spread"] / exact["spread"] < 1.5  # as the docs say of Cu
    assert "are approximate" in near["notes"][-1]
    localize(*words)
    assert "Approximate centres" in (tmp_path / "x_centres.xyz").read_text()


def test_a_wedge_needs_atoms_whose_symmetry_the_states_have(tmp_path):
    wavecar = copy_of("reduced", tmp_path, beside="POSCAR")
    poscar = wavecar.with_name("POSCAR")
    *head, _, _ = poscar.read_text().splitlines()
    poscar.write_text("\n".join([*head, "0.1 0.2 0.3", "0.35 0.45 0.55"]))
    for _ in range(2):
        with pytest.raises(SystemExit, match=r"no full mesh.*ISYM = -1"):
            localize(wavecar, "--out", tmp_path / "x")
        poscar.unlink(missing_ok=True)


def absurd(path):
    content = bytearray(path.read_bytes())
    struct.pack_into("<d", content, int(np.fromfile(path, "<f8", 1)[0]) + 8, 9e6)
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda p: p.write_bytes(b""), "it is empty.*LWAVE"),
        (lambda p: p.write_bytes(p.read_bytes()[:-4000]), "it is truncated"),
        (absurd, "asks for"),
        (
            lambda p: shutil.copy(copy_of("ultrasoft", p.parent, 14), p),
            "vasprun.xml: its cell .* mixed",
        ),
    ],
)
def test_bad_files(tmp_path, damage, words):
    damage(wavecar := copy_of("si", tmp_path))
    with pytest.raises(scdmk.ScdmkError, match=words):
        scdmk.read_states(wavecar)

import shutil
import struct

import numpy as np
import pytest
from helpers import BOHR, FIXTURES, HARTREE, localize
from wavecars import write_wavecar

import scdmk
from scdmk.io.dft.espresso import description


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
        ("gamma_only", {"half": "x"}, []),
        ("gamma_only", {"half": "z"}, []),
        ("gamma_only", {"half": "z", "beside": "POSCAR"}, []),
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


@pytest.mark.parametrize(("name", "spin", "filled"), [("si", None, 4), ("magnet", "up", 7)])
def test_an_insulator_whose_fermi_level_lies_just_inside_its_bands(tmp_path, name, spin, filled):
    top = scdmk.read_states(FIXTURES / f"{name}.save", spin=spin).energies.max() * HARTREE
    more = f'<i name="efermi">{top - 1e-3}</i><i name="NUPDOWN">6</i>'
    states = scdmk.read_states(copy_of(name, tmp_path, more=more), spin=spin)
    assert states.occupied == filled and states.fermi_energy * HARTREE == pytest.approx(top)


@pytest.mark.parametrize("beside", ["vasprun.xml", "POSCAR"])
@pytest.mark.parametrize("spin", ["up", "down"])
def test_a_fixed_moment_has_a_fermi_level_for_each_spin(tmp_path, beside, spin):
    levels = description.read_run(FIXTURES / "magnet.save" / description.NAME).fermi_energies
    more = f'<i name="efermi">{levels[1] * HARTREE}</i>'
    states = scdmk.read_states(copy_of("magnet", tmp_path, more=more, beside=beside), spin=spin)
    expected = scdmk.read_states(FIXTURES / "magnet.save", spin=spin)
    assert states.occupied == expected.occupied
    assert ((states.spectrum <= states.fermi_energy + 1e-8).sum(1) == expected.occupied).all()


def test_symbols_that_vasprun_cuts_short_and_text_that_it_does_not_escape(tmp_path):
    wavecar = copy_of("si", tmp_path)
    xml = wavecar.with_name("vasprun.xml")
    text = (
        xml.read_text()
        .replace("<c>Si</c><c>1", "<c> r</c><c>1", 1)
        .replace("<c>Si</c><c>1", "<c>X </c><c>2")
    )
    xml.write_text(
        text.replace("<modeling>", '<modeling>\n<i type="string" name="SYSTEM">a & <b</i>\n')
    )
    assert scdmk.read_states(wavecar).atoms.symbols == ("Zr", "Xe")
    rows = "".join(
        f"<rc><c>1</c><c/><c/><c/><c>PAW {one} 2005</c></rc>" for one in ("Sr_sv", "H.75")
    )
    xml.write_text(text.replace("</modeling>", f'<array name="atomtypes">{rows}</array><dos>'))
    assert scdmk.read_states(wavecar).atoms.symbols == ("Sr", "H")


def test_the_atoms_are_those_of_the_last_ionic_step(tmp_path):
    def structure(x):
        rows = f"<v>0 0 0</v> <v>{x} .25 .25</v>"
        return f'<structure><varray name="positions">{rows}</varray></structure>'

    more = f"<calculation>{structure(0.26)}</calculation>{structure(0.27)}"
    assert scdmk.read_states(copy_of("si", tmp_path, more=more)).atoms.positions[1, 0] == 0.26


@pytest.mark.parametrize(
    ("title", "species"),
    [
        ("x", "Si1 Si2\n1 1"),
        ("x", "SI\n2"),
        ("x", "Si_sv/79d9987\n2 ! atoms"),
        ("Si bulk", "2"),
        ("Si2", "2"),
    ],
)
def test_spellings_of_a_poscar(tmp_path, title, species):
    wavecar = copy_of("reduced", tmp_path, beside="POSCAR")
    expected = scdmk.read_states(wavecar)
    cell = expected.lattice.vectors * BOHR / 5.431
    rows = [
        "  ".join(f"{x:.10E}".replace("E", "D") for x in row)
        for row in (*cell, *expected.atoms.positions @ cell)
    ]
    lines = [
        title,
        "5.431D0 scale",
        *rows[:3],
        species,
        "Selective",
        "Cartesian",
        *(f"{r} T T F" for r in rows[3:]),
    ]
    wavecar.with_name("POSCAR").write_text("\r\n".join(lines))
    found = scdmk.read_states(wavecar)
    assert found.atoms.symbols == ("Si", "Si") and found.kmesh.shape == (2, 2, 2)
    np.testing.assert_allclose(found.atoms.positions, expected.atoms.positions, atol=1e-8)


@pytest.mark.filterwarnings("ignore")
def test_a_bad_poscar_is_blamed_for_a_wedge_that_does_not_unfold(tmp_path):
    wavecar = copy_of("reduced", tmp_path, beside="POSCAR")
    poscar = wavecar.with_name("POSCAR")
    poscar.write_text(poscar.read_text().replace("1 1", "one one"))
    with pytest.raises(
        scdmk.ScdmkError, match=r"needs the atoms, and .*POSCAR, line \d+: expected"
    ):
        scdmk.read_states(wavecar)

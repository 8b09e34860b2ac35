"""The augmentation of ABINIT's and VASP's PAW states, against Quantum ESPRESSO's."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from abinit_runs import FCC, abinit
from espresso_runs import pw
from fuzzing import survive_in_headings
from helpers import command, localize, read_mmn
from wavecars import write_potcar, write_wavecar

import scdmk
from scdmk.io.dft.paw_xml import read_paw_xml
from scdmk.io.dft.vasp.potcar import read_potcar

pytestmark = [pytest.mark.programs, pytest.mark.filterwarnings("ignore::scdmk.errors.Note")]
XML = Path("/usr/share/abinit/psp/Pseudodojo_paw_pbe_standard")
UPF = Path("/usr/share/espresso/pseudo")
CUBIC_F = (1 - np.eye(3)) / 2
COMMON = "shiftk 3*0 iomode 3 tolwfr 1e-10 pawecutdg 30"


def by_espresso(folder, side, files, places, mesh, **system):
    (symbol,) = files
    changes = {"cell": side * CUBIC_F, "pseudopotentials": files, "system": system}
    atoms = [{"symbol": symbol, "position": [place] * 3} for place in places]
    return pw(folder, "si", nscf=False, scf_mesh=[mesh] * 3, atoms=atoms, **changes)


def largest_norm_error(states):
    products = states.overlaps(np.arange(states.kmesh.size), np.zeros((1, 3), int))
    return abs(products - np.eye(states.n_bands)).max()


@pytest.fixture(scope="module")
def diamond(tmp_path_factory):
    folder = tmp_path_factory.mktemp("diamond")
    crystal = f"{FCC} acell 3*3.57 angstrom znucl 6 natom 2 typat 1 1 xred 3*0 3*.25"
    abinit(folder, f'{crystal} pseudos "{XML}/C.xml"\necut 18 ngkpt 3*4 nband 4 {COMMON}')
    files = {"C": "C.pbe-n-kjpaw_psl.0.1.UPF"}
    save = by_espresso(folder / "qe", 3.57, files, [0, 0.25], 4, ecutwfc=36, ecutrho=200)
    return folder / "xo_WFK.nc", save, localize(save, "--out", folder / "qe/x")


def test_diamond_has_the_invariant_spread_of_quantum_espresso(diamond, tmp_path):
    wfk, _, expected = diamond
    found = localize(wfk, "--paw", XML, "--out", tmp_path / "x")
    assert found["spread_invariant"] == pytest.approx(expected["spread_invariant"], rel=0.002)
    assert not found["notes"] and largest_norm_error(scdmk.read_states(wfk, paw=XML)) < 1e-5
    command("export", tmp_path / "x.nc", "--files=cube")  # which finds the data again
    assert Path(command("show", tmp_path / "x.nc")["options"]["paw"]).samefile(XML)

    plain = localize(wfk, "--out", tmp_path / "y")
    assert plain["spread"] is None and "with --paw" in plain["notes"][-1]


def test_files_beside_the_run_must_be_its_own(diamond, tmp_path):
    wfk = Path(shutil.copy(diamond[0], tmp_path))
    localize(wfk, "--out", tmp_path / "before", "--orbitals=1:sp3")
    shutil.copy(XML.parent / "C.LDA_PW-JTH.xml", tmp_path / "C.xml")
    other = localize(wfk, "--out", tmp_path / "y")
    assert other["spread"] is None and "has the checksum" in other["notes"][0]
    with pytest.raises(SystemExit, match="has the checksum that the run lists for C; give"):
        localize(wfk, "--paw", tmp_path / "C.xml", "--out", tmp_path / "y")
    shutil.copy(XML / "C.xml", tmp_path / "any name.xml")
    assert localize(wfk, "--out", tmp_path / "y")["spread"] is not None
    command("export", tmp_path / "before.nc", "--files=cube")  # as it was made, without them


NICKEL = "acell 3*3.52 angstrom znucl 28 natom 1 typat 1 xred 3*0 nband 20 occopt 7 tsmear .01"
SILICON = "acell 3*5.43 angstrom znucl 14 natom 2 typat 1 1 xred 3*0 3*.25 nband 8"


@pytest.mark.parametrize(
    ("crystal", "file", "flags"),
    [(NICKEL, "Ni", []), (f"{SILICON} nspinor 2 nspden 1 kptopt 4", "Si", ["--minimize"])],
    ids=["d metal", "spinors"],
)
def test_the_states_are_orthonormal(tmp_path, crystal, file, flags):
    abinit(tmp_path, f'{FCC} {crystal}\npseudos "{XML}/{file}.xml"\necut 12 ngkpt 3*3 {COMMON}')
    wfk = tmp_path / "xo_WFK.nc"
    assert largest_norm_error(scdmk.read_states(wfk)) > 0.01
    assert largest_norm_error(scdmk.read_states(wfk, paw=XML)) < 1e-4
    found = localize(wfk, "--paw", XML, "--out", tmp_path / "y", *flags)
    assert found["spread"] > found["spread_invariant"] > 0


def test_a_potcar_of_open_data_gives_the_overlaps_of_its_run(diamond, tmp_path):
    _, save, expected = diamond
    wavecar = write_wavecar(save, tmp_path / "vasp", 36, tag=45200)
    potcar = write_potcar(UPF / "C.pbe-n-kjpaw_psl.0.1.UPF", wavecar.with_name("POTCAR"))
    found = localize(wavecar, "--out", tmp_path / "x")
    # pw.x takes smoothed charges with the same multipoles, and we the partial waves themselves.
    assert found["spread"] == pytest.approx(expected["spread"], rel=2e-3) and not found["notes"]
    ours, theirs = (read_mmn(path) for path in (tmp_path / "x.mmn", save.parent / "x.mmn"))
    for key, values in theirs.items():
        assert np.linalg.norm(ours[key]) == pytest.approx(np.linalg.norm(values), abs=1e-3)

    # Data of the right element that are not the run's
    potcar.write_text(potcar.read_text().replace("   16.0      T", "   17.0      T"))
    other = localize(wavecar, "--out", tmp_path / "y")
    assert other["spread"] is None and other["notes"][0].startswith("WARNING: with the run's")
    potcar.unlink()
    write_potcar(UPF / "Cu.pbe-kjpaw.UPF", tmp_path / "other")
    with pytest.raises(SystemExit, match="other: it is for Cu, and the run has C; give"):
        localize(wavecar, "--paw", tmp_path / "other", "--out", tmp_path / "y")


def test_every_dataset_of_abinit_is_read():
    files = [path for path in XML.parent.rglob("*.xml") if "corewf" not in path.name]
    assert len(files) > 50 and all(np.isfinite(read_paw_xml(one).charges).all() for one in files)


def test_damaged_datasets(tmp_path):
    potcar = write_potcar(UPF / "H.pbe-kjpaw.UPF", tmp_path / "POTCAR")
    survive_in_headings(potcar, lambda: read_potcar(potcar)[0][1])
    xml = Path(shutil.copy(XML.parent / "H.xml", tmp_path))
    survive_in_headings(xml, lambda: read_paw_xml(xml))

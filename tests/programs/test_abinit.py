"""Against ABINIT itself. As a script, this makes fixtures/sio_WFK.nc anew."""

import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest
from abinit_runs import FCC, HGH, POINTS, abinit
from helpers import FIXTURES, localize

import scdmk

pytestmark = pytest.mark.programs
SI = f'{FCC} acell 3*10.26 znucl 14 natom 2 typat 1 1 xred 3*0 3*.25\npseudos "{HGH}/14si.4.hgh"'
AL = f'{FCC} acell 3*7.65 znucl 13 natom 1 typat 1 xred 3*0 occopt 7\npseudos "{HGH}/13al.3.hgh"'
CRYSTALS = {
    "insulator": (f"{SI}\necut 6 nband 6", 6, []),
    "metal": (f"{AL}\necut 8 nband 12", 8, []),
    "spinor": (f"{SI}\necut 5 nband 10 nspinor 2 nspden 1", 4, []),
    "magnet": (
        f"{AL}\necut 6 nband 12 nsppol 2 spinmagntarget 0.4 spinat 0 0 1",
        8,
        ["--spin=down"],
    ),
}


@pytest.mark.parametrize(("name", "shift"), [*((name, 0) for name in CRYSTALS), ("insulator", 0.5)])
def test_a_wedge_against_the_whole_mesh_and_a_band_run(tmp_path, name, shift):
    crystal, size, flags = CRYSTALS[name]
    small = "ngkpt{0} 4 4 4 shiftk{0} 3*" + str(shift)
    abinit(
        tmp_path,
        f"{crystal}\nndtset 5 iomode 3 nshiftk 1 shiftk 3*0 tolwfr 1e-14 getden 1 iscf "
        f"-2 nbdbuf 2\n"
        f"getden1 0 iscf1 7 ngkpt1 4 4 4 tolwfr1 1e-10\n{small.format(2)}\n{small.format(3)} "
        f"kptopt3 3\n"
        f"ngkpt4 3*{size}\nkptopt5 0 nkpt5 15 kpt5 {POINTS}",
    )
    wedge, whole, dense, bands = (tmp_path / f"xo_DS{n}_WFK.nc" for n in (2, 3, 4, 5))
    direct = ["--num-wann=4", "--mu=8", "--sigma=3"] * (name in ("metal", "magnet"))
    first, second = (
        localize(path, *flags, *direct, "--selection=volume", "--out", tmp_path / "y")
        for path in (wedge, whole)
    )
    assert first["spread_invariant"] == pytest.approx(second["spread_invariant"], rel=1e-4)
    assert first["spread"] == pytest.approx(second["spread"], rel=1e-4)
    points = ["--selection=volume"] * (name == "metal")
    found = localize(dense, *flags, *points, "--check", bands, "--out", tmp_path / "y")
    assert found["eta_mev"] < {4: 200, 6: 50, 8: 40}[size]
    assert found["eta_mev"] < 4 * found["estimated_error_mev"]


def test_several_shifts_and_the_binary_file(tmp_path):
    corners = " ".join(str(x / 2) for x in np.indices((2, 2, 2)).reshape(3, -1).T.flat)
    usual = "nshiftk1 4 shiftk1 .5 .5 .5 .5 0 0 0 .5 0 0 0 .5"
    abinit(
        tmp_path,
        f"{SI}\necut 4 ndtset 3 ngkpt 2 2 2 tolwfr 1e-10 iomode 3 iomode3 0 shiftk 3*0\n{usual}\n"
        f"nshiftk2 8 shiftk2 {corners}",
    )
    with pytest.raises(SystemExit, match=r"`ngkpt . . .`, `nshiftk 1` and `shiftk 0 0 0`"):
        localize(tmp_path / "xo_DS1_WFK.nc", "--out", tmp_path / "y")
    assert 5 < localize(tmp_path / "xo_DS2_WFK.nc", "--out", tmp_path / "y")["spread"] < 8
    with pytest.raises(SystemExit, match="iomode 3"):
        localize(tmp_path / "xo_DS3_WFK", "--out", tmp_path / "y")


def test_paw_states(tmp_path):
    paw = SI.replace(f"{HGH}/14si.4.hgh", "/usr/share/abinit/psp/Si.xml")
    abinit(tmp_path, f"{paw}\necut 6 pawecutdg 12 ngkpt 3*3 shiftk 3*0 toldfe 1e-8 iomode 3")
    found = localize(tmp_path / "xo_WFK.nc", "--minimize", "--out", tmp_path / "y")
    assert found["spread"] is None and np.ptp(found["approximate_spreads"]) < 1e-3


ARSENIC = (
    "acell 8 8.5 9 natom 2 ntypat 2 typat 1 2 znucl 33 2 xred 3*0 .5 .5 .3 ecut 3.5 so_psp 1 0\n"
    f'pseudos "{HGH}/33as.5.hgh, {HGH}/2he.2.hgh"\nngkpt 3 3 1 nband 10 occopt 7 tsmear .002'
)


@pytest.mark.every_version
@pytest.mark.parametrize(
    ("crystal", "bands"),
    [
        (f"{ARSENIC} spinat 0 0 3 3*0", "1-7"),
        (f"{SI}\necut 4 nband 10 ngkpt 3*3", "1-8"),
    ],
    ids=["along z", "no moment"],
)
def test_a_non_collinear_wedge_against_the_whole_mesh(tmp_path, crystal, bands):
    both = "ndtset 2 kptopt1 4 tolvrs1 1e-9 iscf2 -2 getden2 1 tolwfr2 1e-14 kptopt2 3"
    abinit(tmp_path, f"{crystal}\nnspinor 2 nspden 4 iomode 3 shiftk 3*0 {both}")
    wedge, whole = (
        localize(tmp_path / f"xo_DS{n}_WFK.nc", f"--bands={bands}", "--out", tmp_path / f"y{n}")
        for n in (1, 2)
    )
    assert wedge["spread_invariant"] == pytest.approx(whole["spread_invariant"], rel=1e-4)


@pytest.mark.every_version
def test_a_wedge_that_the_magnets_true_symmetry_cannot_unfold(tmp_path):
    """ABINIT takes k to −k by a rotation that, with its time reversal, keeps k."""
    magnet = "spinat 3 0 0 3*0 nspinor 2 nspden 4 iomode 3 shiftk 3*0 kptopt 4 tolvrs 1e-9"
    abinit(tmp_path, f"{ARSENIC} {magnet}")
    with pytest.raises(scdmk.ScdmkError, match=r"no full mesh.*kptopt 3"):
        scdmk.read_states(tmp_path / "xo_WFK.nc")


@pytest.mark.every_version
@pytest.mark.parametrize("moment", [None, 1, 1.5])
def test_each_spin_has_its_own_fermi_level_if_the_moment_is_fixed(tmp_path, moment):
    target = "" if moment is None else f"spinmagntarget {moment}"
    both = "ndtset 2 ngkpt 3*6 getden2 1 iscf2 -2 ngkpt2 3*7 tolwfr 1e-8 shiftk 3*0 iomode 3"
    abinit(tmp_path, f"{AL}\necut 4 nband 6 nsppol 2 spinat 0 0 1 {target} {both}")
    for number in (1, 2):
        up, down = (
            scdmk.read_states(tmp_path / f"xo_DS{number}_WFK.nc", spin=s) for s in ("up", "down")
        )
        electrons = [(one.spectrum <= one.fermi_energy).sum(1).mean() for one in (up, down)]
        assert electrons == pytest.approx(
            [1.5 + (moment or 0) / 2, 1.5 - (moment or 0) / 2], abs=0.15
        )
        assert (up.fermi_energy == down.fermi_energy) == (moment is None)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        abinit(Path(scratch), f"{SI}\necut 3 ngkpt 3*2 shiftk 3*0 nband 5 tolwfr 1e-12 iomode 3")
        shutil.copy(Path(scratch, "xo_WFK.nc"), FIXTURES / "sio_WFK.nc")

"""On small runs of pw.x 6.7, which espresso_runs.py made."""

import shutil
import struct
import tracemalloc

import h5py
import numpy as np
import pytest
from helpers import FIXTURES, localize, read_mmn, record

import scdmk
from scdmk.io.dft.espresso import wfc
from scdmk.io.fortran import RecordReader
from scdmk.io.numbers import parse_integers, rows


@pytest.fixture
def save(tmp_path):
    return shutil.copytree(FIXTURES / "si.save", tmp_path / "si.save")


@pytest.mark.parametrize(
    ("name", "spin", "bands"),
    [
        ("si", None, 4),
        ("reduced", None, 4),
        ("spinor", None, 8),
        ("gamma_only", None, 4),
        ("magnet", "up", 7),
        ("magnet", "down", 1),
    ],
)
def test_filled_bands_are_orthonormal_on_the_grid_and_at_points(name, spin, bands):
    states = scdmk.read_states(FIXTURES / f"{name}.save", spin=spin)
    values = states.on_cell(np.arange(states.kmesh.size))
    assert abs(values.conj() @ values.swapaxes(1, 2) - np.eye(bands)).max() < 1e-9
    columns = np.arange(0, states.n_columns, 97)
    np.testing.assert_allclose(
        states.at(*states.locate(columns)), values[:, :, columns], atol=1e-12
    )


def test_overlaps_and_gauge_are_those_of_pw2wannier90(tmp_path):
    ours = localize(FIXTURES / "si.save", "--out", tmp_path / "si", "--selection", "gamma")
    mine, theirs = read_mmn(tmp_path / "si.mmn"), read_mmn(FIXTURES / "si/qe.mmn")
    assert mine.keys() == theirs.keys()
    assert max(abs(mine[key] - theirs[key]).max() for key in mine) < 1e-10
    again = localize(
        FIXTURES / "si.save",
        "--out",
        tmp_path / "b",
        "--selection",
        "gamma",
        "--overlaps",
        FIXTURES / "si/qe.mmn",
    )
    assert again["spread"] == pytest.approx(ours["spread"], abs=1e-9)


def test_half_a_sphere_gives_what_the_whole_one_and_its_unk_file_give(tmp_path):
    sources = FIXTURES / "gamma_only.save", FIXTURES / "gamma.save", FIXTURES / "gamma/qe.win"
    half, whole, unk = (
        localize(s, "--out", tmp_path / "x", "--selection", "gamma") for s in sources
    )
    assert half["spread"] == pytest.approx(whole["spread"], abs=1e-4)
    assert unk["spread"] == pytest.approx(whole["spread"], abs=1e-9)
    np.testing.assert_allclose(unk["centres"], whole["centres"], atol=1e-9)


def test_each_spin_has_its_own_energies():
    up, down = (
        scdmk.read_states(FIXTURES / "magnet.save", spin=s, bands=[1]) for s in ("up", "down")
    )
    assert down.energies[0, 0] > up.energies[0, 0] + 0.01


def to_hdf5(save):
    for path in save.glob("wfc*.dat"):
        header = wfc.read_header(path)
        miller, values = wfc.read_wfc(path, np.arange(header.bands))
        with h5py.File(path.with_suffix(".hdf5"), "w") as file:
            file.attrs.update(ispin=1, igwx=header.waves, npol=1, nbnd=header.bands, xk=header.k)
            file.attrs["gamma_only"] = np.bytes_(".FALSE.")
            file["MillerIndices"], file["evc"] = miller.astype("i4"), values[:, 0].view(float)
        path.unlink()


def test_hdf5(save, tmp_path):
    expected = localize(save, "--out", tmp_path / "x")["spread"]
    to_hdf5(save)
    assert localize(save, "--out", tmp_path / "x")["spread"] == expected
    (save / "wfc3.hdf5").write_bytes((save / "wfc3.hdf5").read_bytes()[:5000])
    with pytest.raises(SystemExit, match=r"wfc3\.hdf5: it is truncated"):
        localize(save, "--out", tmp_path / "x")


def test_ultrasoft_states_give_no_spread_without_overlaps(tmp_path):
    words = (
        FIXTURES / "ultrasoft.save",
        "--out",
        tmp_path / "cu",
        "--num-wann",
        6,
        "--mu",
        20,
        "--sigma",
        5,
    )
    bare = localize(*words)
    assert bare["spread"] is bare["centres"] is None
    assert "pw2wannier90.x -in cu.pw2wan" in bare["notes"][-1]
    assert (tmp_path / "cu_hr.dat").exists() and not (tmp_path / "cu.mmn").exists()
    near = localize(*words, "--minimize")
    assert near["spread"] is None and near["approximate_spread"] > 0
    given = shutil.copy(FIXTURES / "ultrasoft/qe.mmn", tmp_path / "cu.mmn")
    assert min(localize(*words, "--overlaps", given)["spreads"]) > 0
    assert given.read_bytes() == (FIXTURES / "ultrasoft/qe.mmn").read_bytes()


def absurd(path):
    content = bytearray(path.read_bytes())
    struct.pack_into("<i", content, 60, 2**31 - 1)
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda p: p.unlink(), "wfc5.dat: this wavefunction file is missing"),
        (lambda p: p.write_bytes(p.read_bytes()[:-9]), "wfc5.dat: it is truncated"),
        (lambda p: shutil.copy(FIXTURES / "ultrasoft.save/wfc5.dat", p), "different runs"),
        (lambda p: shutil.copy(p.with_name("wfc2.dat"), p), "its k-point"),
        (absurd, "the header asks for"),
    ],
)
def test_damaged_runs(save, tmp_path, damage, words):
    damage(save / "wfc5.dat")
    with pytest.raises(SystemExit, match=words):
        localize(save, "--out", tmp_path / "x")
    assert not list(tmp_path.glob("x*"))


@pytest.mark.parametrize(
    ("name", "flags", "words"),
    [
        ("si", ["--bands", "1-3"], "band 3 touches band 4.*isolated groups: .*4"),
        ("si", ["--bands", "4-99"], "from 1 to 10"),
        ("si", ["--spin", "up"], "leave out --spin"),
        ("magnet", ["--overlaps=x.mmn"], "those of one spin; name it with --spin"),
        (
            "ultrasoft",
            [
                "--num-wann",
                4,
                "--mu",
                9,
                "--sigma",
                3,
                "--bands",
                "1-4",
                "--overlaps",
                FIXTURES / "si/qe.mmn",
            ],
            "qe.mmn: ",
        ),
        ("nothing", [], "no such file"),
    ],
)
def test_refusals(tmp_path, name, flags, words):
    with pytest.raises(SystemExit, match=words):
        localize(FIXTURES / f"{name}.save", "--out", tmp_path / "x", *flags)


def test_no_more_k_points_are_held_than_the_cache_allows(monkeypatch):
    held = {}
    for limit in (1, 2**25):
        monkeypatch.setattr("scdmk.states.bloch._READ_CACHE_BYTES", limit)
        states = scdmk.read_states(FIXTURES / "si.save", bands="1-10")
        tracemalloc.start()
        states.at(np.zeros((1, 3)), np.zeros(1, int))
        held[limit] = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
    assert held[1] < held[2**25] / 3


def test_records_split_as_those_over_2_gb_are(tmp_path):
    parts = struct.pack("<i3si", -3, b"abc", 3) + struct.pack("<i2si", 2, b"de", -2)
    (tmp_path / "f").write_bytes(parts + record(b"f"))
    with (tmp_path / "f").open("rb") as stream:
        reader = RecordReader(stream)
        assert (reader.read(5), reader.read(1)) == (b"abcde", b"f")


def test_columns_of_numbers():
    assert parse_integers("1000010001    0   -1    0", 5) == [10000, 10001, 0, -1, 0]
    reals = np.array([-0.25, 0.9999999999999, -12345.678, 1e-12, 0])
    integers = np.array([1, -7, 123456, 0, -99999])
    lines = rows(integers, reals).tobytes().decode().splitlines()
    assert [line.split() for line in lines] == [
        [f"{i}", f"{x:.12f}"] for i, x in zip(integers, reals, strict=True)
    ]


def test_a_wedge_gives_the_orbitals_of_the_whole_mesh(tmp_path):
    wedge, whole = (
        localize(FIXTURES / f"{n}.save", "--out", tmp_path / n) for n in ("reduced", "si")
    )
    np.testing.assert_allclose(wedge["centres"], whole["centres"], atol=1e-4)
    np.testing.assert_allclose(wedge["spreads"], whole["spreads"], atol=1e-4)

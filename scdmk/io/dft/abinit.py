"""ABINIT's wavefunction file in NetCDF, *_WFK.nc."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from scdmk.core.arrays import Array, Shape, Waves, times
from scdmk.core.elements import symbol_of
from scdmk.core.kmesh import KMesh, divisions
from scdmk.core.lattice import Atoms, Lattice
from scdmk.errors import InputError
from scdmk.io.dft.netcdf_classic import require_classic_header
from scdmk.io.files import FileError, blaming
from scdmk.io.netcdf import LOCK
from scdmk.states.bloch import Origin
from scdmk.states.runs import Channel, channel_index, checked_waves, whole_sphere
from scdmk.symmetry.operations import Operations

CURE = "copy it again, or repeat the ABINIT run and let it finish"
_STATES = "coefficients_of_wavefunctions"
_LACKS = "the states are PAW, and ABINIT's file does not hold their augmentation"


def is_wfk(path: Path) -> bool:
    """By its name, or else by the classic format, which we never write."""
    return "WFK" in path.name or (
        path.is_file() and np.fromfile(path, "S3", 1).tolist() == [b"CDF"]
    )


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    with blaming(path, CURE):
        try:
            with LOCK, netCDF4.Dataset(path) as file:
                file.set_auto_mask(False)
                yield file
        except InputError:
            raise
        except (OSError, RuntimeError, IndexError, ValueError, TypeError, AttributeError):
            raise InputError("it is empty, truncated or damaged") from None


def _header(path: Path) -> tuple[dict[str, Array], dict[str, int]]:
    """Every small variable, and the dimensions."""
    _require_sound_counts(path)
    with _opened(path) as file:
        if _STATES not in file.variables:
            raise FileError(path, "it holds no states of ABINIT; give the run's *_WFK.nc file")
        large = _STATES, "reduced_coordinates_of_plane_waves", "h1_matrix_elements"
        needed = sum(math.prod(v.shape) * v.dtype.itemsize for v in file.variables.values())
        if needed > (size := path.stat().st_size) * (1 if file.disk_format == "NETCDF3" else 100):
            raise InputError(
                f"it is truncated: its header asks for {needed:,} bytes, and it has {size:,}"
            )
        values = {name: np.array(v[...]) for name, v in file.variables.items() if name not in large}
        return values, {name: len(dimension) for name, dimension in file.dimensions.items()}


def _require_sound_counts(path: Path) -> None:
    """NetCDF's own library allocates whatever a damaged header asks for, and may crash."""
    with blaming(path, CURE), path.open("rb") as stream:
        if stream.read(4) in (b"CDF\x01", b"CDF\x02"):
            require_classic_header(stream)


def read_wfk(path: Path, spin: str | None) -> Channel:
    values, sizes = _header(path)
    try:
        with blaming(path):
            channel = channel_index(spin, sizes["number_of_spins"])
        with blaming(path, CURE), np.errstate(all="ignore"):
            return _channel(path, values, sizes, channel, spin)
    except InputError:
        raise
    except (KeyError, IndexError, ValueError, TypeError, OverflowError) as error:
        raise FileError(path, f"its header is damaged ({error!s:.60}); {CURE}") from None


def _channel(
    path: Path, values: dict[str, Array], sizes: dict[str, int], channel: int, spin: str | None
) -> Channel:
    lattice, kpoints = (
        Lattice.from_cell(values["primitive_vectors"]),
        values["reduced_coordinates_of_kpoints"],
    )
    symbols = [symbol_of(round(number)) for number in values["atomic_numbers"]]
    names = [f"{one}{n + 1}" if symbols.count(one) > 1 else one for n, one in enumerate(symbols)]
    atoms = Atoms(
        tuple(names[kind - 1] for kind in values["atom_species"]), values["reduced_atom_positions"]
    )
    grid = tuple(sizes[f"number_of_grid_points_vector{axis}"] for axis in (1, 2, 3))
    waves, components = values["number_of_coefficients"], sizes["number_of_spinor_components"]
    bands, paw = int(values["number_of_states"].min()), bool(values["usepaw"])
    if (
        min(bands, waves.min()) < 1
        or waves.max() > sizes["max_number_of_coefficients"]
        or math.prod(grid) > 4096 * waves.max()
    ):
        raise InputError("its numbers of bands, plane waves or grid points are absurd")
    operations = _operations(values, components == 2 and sizes["number_of_components"] == 4)
    operations.require_symmetry_of(lattice, atoms)

    halved = zip(kpoints, values["istwfk"] > 1, strict=True)
    zones = [np.rint(2 * k).astype(int) if half else None for k, half in halved]
    electrons, smeared = float(values["nelect"]), int(values["occopt"]) > 2
    filling: float | None = electrons * components / 2
    if spin:
        filling = None if smeared else float(values["occupations"][channel, 0].sum())
    weights = values["kpoint_weights"]
    return Channel(
        lattice=lattice,
        atoms=atoms,
        grid=grid,
        kpoints=kpoints,
        energies=values["eigenvalues"][channel, :, :bands],
        read=partial(_read, path.absolute(), channel, waves, zones, grid, paw),
        most_waves=2 * int(waves.max()),
        components=components,
        operations=operations,
        mesh=_mesh(path, values) if values["kptopt"] > 0 else None,
        equal_weights=np.allclose(weights, weights[0]),
        electrons=electrons,
        filling=filling,
        fermi_energy=float(values["fermi_energy"]),
        smeared=smeared,
        augmented=paw,
        origin=Origin(spin=spin, why_inexact=_LACKS, never_augmented=True),
    )


def _operations(values: dict[str, Array], magnet: bool) -> Operations:
    """One that flips the moments carries time reversal, or else leads to the other channel."""
    rotations, flips = values["reduced_symmetry_matrices"].swapaxes(1, 2), values["symafm"] < 0
    translations = values["reduced_symmetry_translations"]
    if abs(rotations).max() > 100 or (rotations[0] != np.eye(3)).any() or translations[0].any():
        raise InputError("its symmetry operations are absurd")
    listed = Operations(rotations.astype(int), translations, flips)
    return listed if magnet else listed[np.flatnonzero(~flips)].with_time_reversal()


def _mesh(path: Path, values: dict[str, Array]) -> KMesh:
    """The points (n + shift) · kptrlatt⁻ᵀ, if they fill a mesh along the cell's own axes."""
    supercell = values["kptrlatt"].reshape(3, 3).astype(float)
    if not 0.5 < (cells := abs(np.linalg.det(supercell))) < 1e8:
        raise InputError("its kptrlatt is absurd")
    steps = np.linalg.inv(supercell).T
    starts = values["shiftk"].reshape(-1, 3) @ steps
    shape = tuple(divisions(axis) for axis in np.vstack([steps, starts - starts[0]]).T)
    if math.prod(shape) != round(cells) * len(starts):
        raise FileError(
            path,
            f"its {round(cells) * len(starts)} k-points, with their several shifts, are "
            f"only a part "
            f"of a {times(shape)} mesh; run ABINIT with the lines `ngkpt "
            f"{' '.join(map(str, shape))}`, "
            "`nshiftk 1` and `shiftk 0 0 0`",
        )
    return KMesh.regular(shape, (starts[0] * shape).round(9))


def _read(
    path: Path,
    channel: int,
    waves: Array,
    zones: list[Array | None],
    grid: Shape,
    paw: bool,
    k: int,
    used: Array,
) -> Waves:
    """`zones` hold 2k where only half the sphere is stored."""
    with _opened(path) as file, np.errstate(all="ignore"):
        miller = file["reduced_coordinates_of_plane_waves"][k, : waves[k]].astype(np.intp)
        parts = file[_STATES][channel, k, used[0] : used[-1] + 1, :, : waves[k]]
        states = np.ascontiguousarray(parts[used - used[0]], float).view(complex)[..., 0]
        if (zone := zones[k]) is not None:
            miller, states = whole_sphere(miller, states, zone)
        return checked_waves(miller, np.ascontiguousarray(states), grid, paw)

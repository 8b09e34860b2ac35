"""Solved model states in a NetCDF file. Those on a grid are kept at their irreducible k-points."""

from pathlib import Path
from typing import Any

import numpy as np

from scdmk.core.labelled import Record
from scdmk.io.crystal import crystal_record, read_info
from scdmk.io.files import FileError
from scdmk.io.netcdf import Rows, read_record
from scdmk.states.info import Origin
from scdmk.states.irreducible import SymmetricStates
from scdmk.states.sites import SiteStates
from scdmk.symmetry.grid_maps import from_grid_maps, grid_maps
from scdmk.symmetry.unfolding import Unfolding

_HELD_IN_MEMORY = 2**30
_UNFOLDING = {
    "irreducible": ("irreducible_k", "the mesh point of each stored state, counted from 0"),
    "source": ("k", "the stored state from which this point follows"),
    "operation": ("k", "the operation by which it follows"),
    "reversed": ("k", "whether with time reversal"),
    "rotations": ("symmetry axis axis_2", "W of the map j -> Wj + t on grid indices"),
    "translations": ("symmetry axis", "t of that map"),
}


def states_record(states: SymmetricStates | SiteStates) -> Record:
    record = crystal_record(states)
    record.add("spectrum", "k band_computed", states.spectrum, "hartree", "every energy computed")
    if states.off_mesh is not None:
        points, energies = states.off_mesh
        record.add("special_kpoint", "special axis", points, "1", "fractional k off the mesh")
        record.add("special_energy", "special band_special", energies, "hartree", "energy there")
    if isinstance(states, SiteStates):
        record.attrs |= {"components": states.components, "real": int(states.time_reversal)}
        record.add("site", "site_number axis", states.sites, "1", "fractional position")
        meaning = "eigenvector; with spin, all sites up and then all down"
        return record.add("vector", "k band_stored column", states.values, "1", meaning)
    axes = " ".join(f"grid_{axis + 1}" for axis in range(len(states.grid)))
    for axis, size in zip(axes.split(), states.grid, strict=True):
        record.add(axis, axis, np.arange(size) / size, "1", "fractional coordinate")
    psi = states.values
    if not isinstance(psi, np.ndarray) or psi.shape[1] != states.n_bands:
        psi = np.array([states.stored(source) for source in range(len(states.unfolding.kpoints))])
    psi = psi.reshape(-1, states.n_bands, *states.grid)
    record.add("psi", f"irreducible_k band {axes}", psi, "1", "Bloch state, of unit norm on a cell")
    unfolding, count = states.unfolding, len(states.unfolding.operations) // 2
    reversals, maps = np.divmod(unfolding.operation, count)
    stored = (
        *(states.kmesh.find(unfolding.kpoints), unfolding.source, maps, reversals > 0),
        *grid_maps(unfolding.operations[np.arange(count)], states.grid),
    )
    for (name, (dims, long_name)), values in zip(_UNFOLDING.items(), stored, strict=True):
        record.add(f"unfolding_{name}", dims, values, "1", long_name)
    return record


def holds_states(record: Record) -> bool:
    return "unfolding_source" in record or "vector" in record


def read_states(path: Path) -> SymmetricStates | SiteStates:
    large = path.exists() and path.stat().st_size > _HELD_IN_MEMORY
    record = read_record(path, without=("psi",) if large else ())
    if not holds_states(record):
        raise FileError(path, "it holds no Bloch states; give a file of a study's data/_models")
    info = read_info(record)
    kmesh, grid = info.kmesh, info.grid
    has_special = "special_kpoint" in record
    shared: dict[str, Any] = {
        "lattice": info.lattice,
        "kmesh": kmesh,
        "grid": grid,
        "bands": record["band"] - 1,
        "spectrum": record["spectrum"],
        "off_mesh": (record["special_kpoint"], record["special_energy"]) if has_special else None,
        "origin": Origin(path=path.absolute()),
    }
    if "vector" in record:
        return SiteStates(
            sites=record["site"],
            values=record["vector"],
            components=info.components,
            fermi_energy=info.fermi_energy,
            time_reversal=bool(record.attrs["real"]),
            **shared,
        )
    solved, source, maps, reversals, rotations, steps = (
        record[f"unfolding_{name}"] for name in _UNFOLDING
    )
    operations = from_grid_maps(rotations, steps, grid)
    operation = maps + len(rotations) * reversals.astype(int)
    return SymmetricStates(
        rows=record["band"] - 1,
        time_reversal=True,
        values=Rows(path, "psi") if large else record["psi"],
        unfolding=Unfolding(operations, kmesh.points[solved], source, operation),
        operations=operations,
        **shared,
    )

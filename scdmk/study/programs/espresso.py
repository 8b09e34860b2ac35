"""The runs of pw.x: self-consistent, on the mesh, and along the band path."""

import gzip
import re
import shutil
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from scdmk.core.kmesh import KMesh
from scdmk.core.lattice import Atoms, Lattice
from scdmk.core.units import ANGSTROM_PER_BOHR
from scdmk.errors import ScdmkError
from scdmk.interpolation.band_path import band_path as standard_path
from scdmk.io.dft.espresso.pw_input import automatic_kpoints, listed_kpoints, pw_input
from scdmk.io.netcdf import write_record
from scdmk.study.programs.process import Usage, run_program
from scdmk.study.spec.settings import Crystal

SAVE = "pw.save"
_SOLVERS = "david", "ppcg", "cg"  # each slower than the one before, and surer
_SOLVER_FAULTS = (
    *("bands are not converged", "diaghg"),
    "more bands than pws",  # Davidson's solver needs several plane waves for each band
    "ppcg",  # also where version 7.5 lacks it
)
PATH_RECORD = "path.nc"


def scf(
    folder: Path,
    mesh: list[int],
    electrons: dict[str, Any] | None = None,
    **crystal: Unpack[Crystal],
) -> None:
    """`electrons` holds entries of the namelist &electrons."""
    card = automatic_kpoints(KMesh.regular(tuple(mesh)))
    _run(crystal, folder, None, "scf", card, {}, electrons)
    _drop_states(folder)


def rough_gamma_run(folder: Path, **crystal: Unpack[Crystal]) -> Usage:
    """The cheapest run that gives a large cell's states: at Γ, and barely converged."""
    return _run(crystal, folder, None, "scf", "K_POINTS gamma\n", {}, {"conv_thr": 1e-2})


def nscf(
    density: Path,
    folder: Path,
    kmesh: list[int],
    shift: list[float],
    nbnd: int,
    electrons: dict[str, Any] | None = None,
    **crystal: Unpack[Crystal],
) -> None:
    mesh = KMesh.regular(tuple(kmesh), np.array(shift))
    if (2 * mesh.shift % 1).any():  # pw.x knows half shifts only
        system = {"nbnd": nbnd, "nosym": True, "noinv": True} | _for_a_list(crystal)
        _run(crystal, folder, density, "nscf", listed_kpoints(mesh.points), system, electrons)
    else:
        _run(crystal, folder, density, "nscf", automatic_kpoints(mesh), {"nbnd": nbnd}, electrons)


def _for_a_list(crystal: Crystal) -> dict[str, Any]:
    """Tetrahedra need an automatic mesh. The states do not depend on the occupations."""
    keys = [key for key, value in crystal["system"].items() if "tetrahedra" in str(value).lower()]
    return dict.fromkeys(keys, "smearing") | {"degauss": 0.01} if keys else {}


def band_path(
    density: Path,
    folder: Path,
    nbnd: int,
    count: int,
    periodic: list[bool],
    electrons: dict[str, Any] | None = None,
    **crystal: Unpack[Crystal],
) -> None:
    lattice = Lattice(np.array(crystal["cell"]) / ANGSTROM_PER_BOHR)
    path = standard_path(lattice, count, np.array(periodic))
    system = {"nbnd": nbnd} | _for_a_list(crystal)
    _run(crystal, folder, density, "bands", listed_kpoints(path["path_kpoint"]), system, electrons)
    _drop_states(folder)
    write_record(folder / PATH_RECORD, path)


def lberry(
    density: Path,
    folder: Path,
    kmesh: list[int],
    shift: list[float],
    axis: int,
    **crystal: Unpack[Crystal],
) -> None:
    """The Berry phase along one lattice vector, counted from 1."""
    points = 2 * kmesh[axis - 1] + 1  # pw.x counts both ends of a string
    shape = tuple(points if one == axis else size for one, size in enumerate(kmesh, 1))
    card = automatic_kpoints(KMesh.regular(shape, np.array(shift)))
    _run(crystal, folder, density, "nscf", card, {}, lberry=True, gdir=axis, nppstr=points)
    _drop_states(folder)


def read_total_phase(output: Path) -> float:
    """From the output of a run with `lberry`: the polarization in quanta."""
    found = re.search(r"TOTAL PHASE:\s*(\S+)", output.read_text(errors="replace"))
    if found is None:
        raise ScdmkError(f"{output}: pw.x found no Berry phase; read the end of this file")
    return float(found[1])


def _run(
    crystal: Crystal,
    folder: Path,
    density: Path | None,
    calculation: str,
    kpoints: str,
    system: dict[str, Any],
    electrons: dict[str, Any] | None = None,
    **control: Any,
) -> Usage:
    folder.mkdir()
    pseudopotentials = _supply_pseudopotentials(crystal, folder)
    if density:
        shutil.copytree(density / SAVE, folder / SAVE)
    symbols, positions = (
        [atom[key] for atom in crystal["atoms"]] for key in ("symbol", "position")
    )
    namelists: dict[str, dict[str, Any]] = {
        "control": {"calculation": calculation, "prefix": "pw", "outdir": ".", "pseudo_dir": "."},
        "system": crystal["system"] | system,
        "electrons": {"conv_thr": 1e-10, "diago_full_acc": calculation != "scf"},
    }
    namelists["control"] |= control
    namelists["electrons"] |= electrons or {}
    atoms = Atoms(tuple(symbols), np.array(positions))
    cell = np.array(crystal["cell"])

    def solve_by(solver: str) -> Usage:
        namelists["electrons"]["diagonalization"] = solver
        (folder / "pw.in").write_text(pw_input(cell, atoms, pseudopotentials, namelists, kpoints))
        return run_program([*crystal["pw"], "-in", "pw.in"], folder, "pw.out")

    for solver in _SOLVERS[:-1]:
        try:
            return solve_by(solver)
        except ScdmkError as error:
            said = str(error).partition("; see ")[0].lower()
            if not any(words in said for words in _SOLVER_FAULTS):
                raise
    return solve_by(_SOLVERS[-1])


def _supply_pseudopotentials(crystal: Crystal, folder: Path) -> dict[str, str]:
    """Returns the name that each symbol's file has in the folder."""
    names = dict(crystal["pseudopotentials"])
    for (symbol, name), file in zip(names.items(), crystal["files"], strict=True):
        content = Path(file).read_bytes()
        (folder / name).write_bytes(gzip.decompress(content) if file.endswith(".gz") else content)
        if name.endswith(".ld1"):
            run_program([*crystal["ld1"], "-in", name], folder, "ld1.out")
            names[symbol] = f"{name.removesuffix('.ld1')}.UPF"
    return names


def _drop_states(folder: Path) -> None:
    for file in [*folder.glob(f"{SAVE}/wfc*"), *folder.glob("pw.wfc*")]:
        file.unlink()

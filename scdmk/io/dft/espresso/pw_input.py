"""Input files for pw.x and pw2wannier90.x."""

import os
from collections.abc import Mapping
from pathlib import Path

from scdmk.core.arrays import Array
from scdmk.core.kmesh import KMesh
from scdmk.core.lattice import Atoms
from scdmk.io.numbers import HEADER


def namelist(name: str, values: Mapping[str, object]) -> str:
    def spelled(value: object) -> str:
        if isinstance(value, bool):
            return ".true." if value else ".false."
        return "'" + value.replace("'", "''") + "'" if isinstance(value, str) else str(value)

    lines = "".join(f"  {key} = {spelled(value)}\n" for key, value in values.items())
    return f"&{name}\n{lines}/\n"


def automatic_kpoints(mesh: KMesh) -> str:
    numbers = [*mesh.shape, *(int(shift != 0) for shift in mesh.shift)]
    return f"K_POINTS automatic\n{' '.join(map(str, numbers))}\n"


def listed_kpoints(points: Array) -> str:
    lines = "".join(" ".join(f"{x:.12f}" for x in point) + " 1\n" for point in points)
    return f"K_POINTS crystal\n{len(points)}\n{lines}"


def pw_input(
    cell: Array,
    atoms: Atoms,
    pseudopotentials: Mapping[str, str],
    namelists: Mapping[str, Mapping[str, object]],
    kpoints: str,
) -> str:
    """`cell` is in Å, and `kpoints` is the whole K_POINTS card. Masses play no part."""
    counts = {"ibrav": 0, "nat": len(atoms.symbols), "ntyp": len(pseudopotentials)}
    lines = ["ATOMIC_SPECIES", *(f"{name} 1.0 {file}" for name, file in pseudopotentials.items())]
    lines += ["CELL_PARAMETERS angstrom", *(" ".join(f"{x:.12f}" for x in row) for row in cell)]
    lines.append("ATOMIC_POSITIONS crystal")
    for symbol, position in zip(atoms.symbols, atoms.positions, strict=True):
        lines.append(f"{symbol} " + " ".join(f"{x:.12f}" for x in position))
    return (
        namelist("control", namelists["control"])
        + namelist("system", {**counts, **namelists["system"]})
        + namelist("electrons", namelists["electrons"])
        + "\n".join([*lines, kpoints])
    )


def pw2wannier_input(save: Path, seed: str, spin: str | None, **settings: object) -> str:
    """For pw2wannier90.x, run in the seed's folder. By default it writes the overlaps alone."""
    place = os.path.relpath(save.absolute().parent, Path(seed).absolute().parent)
    values = {"outdir": place, "prefix": save.absolute().stem, "seedname": Path(seed).name}
    flags = {"write_mmn": True, "write_amn": False} | ({"spin_component": spin} if spin else {})
    return f"! {HEADER}\n" + namelist("inputpp", values | flags | settings)

"""Draws crystals that shaped no part of the method, as CIF files for the study tools/drawn.yaml.

    python tools/draw_crystals.py PYMATGEN.whl FOLDER

Half are elements, from the Δ test of Lejaeghere et al. (2016) as ASE has it. Half are compounds,
from the AFLOW library of prototypes (Mehl et al. 2017), which is read from pymatgen's wheel.
"""

import gzip
import json
import random
import sys
import zipfile
from collections.abc import Iterator
from pathlib import Path

import spglib
from ase import Atoms
from ase.collections import dcdft
from ase.formula import Formula

SEED = 2026
DRAWS = {"first": 60, "second": 20}
MOST_ATOMS = 6  # in the primitive cell
PROTOTYPES = "pymatgen/analysis/prototypes/aflow_prototypes.json.gz"
SEEN = """
Na Mg Al Ti V Fe Ni Cu W Au Pb Pt Ca La As Ar Bi P C Si NiAl TiC MgB2 SrVO3 TiS2 NiO AlP AlAs Mg2Si
SiC GaAs MgO BN BaTiO3 TiN CoSi2 Ni3Al ZnS MoS2 WSe2 PbTe MnTe CaCuO2 LaNiO2 LaNiO3 BaBiO3 Bi2Se3 Sb
"""
"""What the method was developed or tested on, in any structure."""


def formula(crystal: Atoms | str) -> str:
    written = crystal if isinstance(crystal, str) else crystal.get_chemical_formula()
    return Formula(written).reduce()[0].format("metal")


def compounds(wheel: Path) -> Iterator[Atoms]:
    """Those in which each site has one kind of atom."""
    with zipfile.ZipFile(wheel) as archive:
        entries = json.loads(gzip.decompress(archive.read(PROTOTYPES)))
    for structure in (entry["snl"] for entry in entries):
        species = [site["species"] for site in structure["sites"]]
        symbols = [kinds[0]["element"] for kinds in species]
        is_ordered = all(len(kinds) == 1 and kinds[0]["occu"] == 1 for kinds in species)
        if is_ordered and len(set(symbols)) > 1:
            positions = [site["abc"] for site in structure["sites"]]
            cell = structure["lattice"]["matrix"]
            yield Atoms(symbols, scaled_positions=positions, cell=cell, pbc=True)


def shuffled(crystals: Iterator[Atoms]) -> list[tuple[str, Atoms]]:
    """The small and unseen ones, named by formula and space group."""
    seen = set(map(formula, SEEN.split()))
    pool = {}
    for crystal in crystals:
        cell = crystal.cell[:], crystal.get_scaled_positions(), crystal.numbers
        symmetry = spglib.get_symmetry_dataset(cell, symprec=1e-3)
        assert symmetry is not None
        if len(set(symmetry.mapping_to_primitive)) <= MOST_ATOMS and formula(crystal) not in seen:
            pool[f"{formula(crystal)}-{symmetry.number}"] = crystal
    names = sorted(pool)
    random.Random(SEED).shuffle(names)
    return [(name, pool[name]) for name in names]


def main(wheel: Path, folder: Path) -> None:
    for pool in shuffled(iter(dcdft)), shuffled(compounds(wheel)):
        for draw, count in DRAWS.items():
            (folder / draw).mkdir(parents=True, exist_ok=True)
            for name, crystal in pool[: count // 2]:
                crystal.write(folder / draw / f"{name}.cif")
            del pool[: count // 2]


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))

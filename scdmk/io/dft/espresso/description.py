"""The description of a pw.x run, data-file-schema.xml."""

import math
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from scdmk.core.arrays import Array, Shape, times
from scdmk.core.kmesh import KMesh
from scdmk.core.lattice import Atoms, Lattice
from scdmk.errors import InputError
from scdmk.io.files import blaming, read_text
from scdmk.io.numbers import parse_floats
from scdmk.symmetry.operations import Operations

NAME = "data-file-schema.xml"
_LARGEST = 2**31


@dataclass(frozen=True, eq=False)
class Run:
    lattice: Lattice
    atoms: Atoms
    grid: Shape
    kpoints: Array
    """(N, 3), fractional."""
    waves: Array
    """(N,) the number of plane waves."""
    energies: Array
    """(spin, N, band); hartree."""
    fermi_energies: Array | None
    """(spin,); hartree."""
    electrons: float
    components: int
    augmented: bool
    collected: bool
    """Whether the wavefunction files are of this run."""
    gamma_only: bool
    smeared: bool
    magnetization: float | None
    """Up less down electrons, if that was fixed."""
    operations: Operations
    mesh: KMesh | None
    """If it was automatic."""
    weights: Array
    pseudopotentials: dict[str, str]
    """The name of each species' file."""


def read_run(path: Path) -> Run:
    text = read_text(path, _LARGEST)
    with blaming(path, "repeat the pw.x run (version 6.2 or later), and let it finish"):
        if "<!DOCTYPE" in text:
            raise InputError("it has a DOCTYPE, which pw.x never writes")
        try:
            root = ElementTree.fromstring(text)
        except (ElementTree.ParseError, ValueError) as error:
            raise InputError(f"the XML is damaged ({error})") from None
        return _run(root)


def _run(root: ElementTree.Element) -> Run:
    output = _child(root, "output")
    structure, bands = _child(output, "atomic_structure"), _child(output, "band_structure")
    lattice = Lattice.from_cell([_numbers(structure, f"cell/a{i}", 3) for i in (1, 2, 3)])
    sites = structure.findall("atomic_positions/atom")
    points = bands.findall("ks_energies")
    if not sites or not points:
        raise InputError("it lists no atoms, or no k-points")
    spins, components = 1 + _flag(bands, "lsda"), 1 + _flag(bands, "noncolin")
    count = _numbers(bands, "nbnd_up" if spins == 2 else "nbnd", 1)[0]
    if count < 1 or count % 1:
        raise InputError(f"it lists {count:g} bands")
    energies = np.array([_numbers(point, "eigenvalues", spins * count) for point in points])
    waves = np.array([_numbers(point, "npw", 1)[0] for point in points])
    smooth = _child(output, "basis_set/fft_smooth")
    grid = tuple(int(_attribute(smooth, f"nr{i}")) for i in (1, 2, 3))
    # A sphere of waves fills about a fifteenth of the grid.
    if math.prod(grid) > 4096 * waves.max() or abs(energies).max() > 1e4:
        raise InputError(f"the grid {grid} or the energies do not fit its {waves.max():g} waves")
    cartesian = np.array([_numbers(point, "k_point", 3) for point in points])
    positions = np.array([_numbers(site, ".", 3) for site in sites])
    fermi = None
    for name in ("highestOccupiedLevel", "fermi_energy", "two_fermi_energies"):
        if bands.find(name) is not None:
            fermi = np.resize(_numbers(bands, name, 2 if "two" in name else 1), spins)
    atoms = Atoms(tuple(site.get("name", "X") for site in sites), lattice.fractional(positions))
    operations = _operations(output, components == 2)
    operations.require_symmetry_of(lattice, atoms)
    constrained = spins == 2 and root.find("input/bands/tot_magnetization") is not None
    moment = float(_numbers(root, "input/bands/tot_magnetization", 1)[0]) if constrained else None
    smeared = (bands.findtext("occupations_kind") or "").strip() != "fixed"
    return Run(
        lattice=lattice,
        atoms=atoms,
        grid=grid,
        kpoints=cartesian @ lattice.vectors.T / _attribute(structure, "alat", 1e-3),
        waves=waves,
        energies=energies.reshape(len(points), spins, -1).swapaxes(0, 1),
        fermi_energies=fermi,
        electrons=float(_numbers(bands, "nelec", 1)[0]),
        components=components,
        augmented=any(_flag(output, f"algorithmic_info/{name}") for name in ("uspp", "paw")),
        collected=_flag(bands, "wf_collected", True),
        gamma_only=_flag(output, "basis_set/gamma_only", False),
        smeared=smeared,
        magnetization=moment
        if not smeared or bands.find("two_fermi_energies") is not None
        else None,
        operations=operations,
        mesh=_automatic_mesh(bands, len(points) * len(operations)),
        weights=np.array(
            [parse_floats(_child(p, "k_point").get("weight", "1")).sum() for p in points]
        ),
        pseudopotentials={
            species.get("name", "X"): (species.findtext("pseudo_file") or "").strip()
            for species in output.findall("atomic_species/species")
        },
    )


def _operations(output: ElementTree.Element, spinors: bool) -> Operations:
    """Time reversal alone is no symmetry of a non-collinear magnet; some operations carry it."""
    magnet = spinors and _flag(output, "magnetization/do_magnetization", True)
    rotations, translations, reversals = [np.eye(3)], [np.zeros(3)], [False]
    for entry in output.findall("symmetries/symmetry")[1:]:
        info = _child(entry, "info")
        reverses = info.get("time_reversal", "").lower() == "true"
        # In a collinear magnet a reversed operation leads to the other spin channel.
        if (info.text or "").strip() == "crystal_symmetry" and (spinors or not reverses):
            rotations.append(_numbers(entry, "rotation", 9).reshape(3, 3))
            translations.append(-_numbers(entry, "fractional_translation", 3))
            reversals.append(magnet and reverses)
    if abs(np.array(rotations)).max() > 100:
        raise InputError("a symmetry's rotation is absurd")
    listed = Operations(np.rint(rotations).astype(int), np.array(translations), np.array(reversals))
    return listed if magnet else listed.with_time_reversal()


def _automatic_mesh(bands: ElementTree.Element, most: int) -> KMesh | None:
    grid = bands.find("starting_k_points/monkhorst_pack")
    if grid is None or not any(grid.get(f"nk{i}", "0") != "0" for i in (1, 2, 3)):
        return None
    shape = tuple(int(_attribute(grid, f"nk{i}")) for i in (1, 2, 3))
    if math.prod(shape) > 8 * most:
        raise InputError(f"it lists too few k-points for a {times(shape)} mesh")
    return KMesh.regular(shape, np.array([_attribute(grid, f"k{i}", 0) / 2 for i in (1, 2, 3)]))


def _child(parent: ElementTree.Element, name: str) -> ElementTree.Element:
    child = parent.find(name)
    if child is None:
        raise InputError(f"<{name}> is missing")
    return child


def _flag(parent: ElementTree.Element, name: str, default: bool | None = None) -> bool:
    if default is not None and parent.find(name) is None:
        return default
    return (_child(parent, name).text or "").strip().lower() == "true"


def _numbers(parent: ElementTree.Element, name: str, count: float) -> Array:
    child = _child(parent, name)
    try:
        values = parse_floats(child.text or "")
    except InputError as error:
        raise InputError(f"in <{child.tag}>, {error}") from None
    if len(values) != count:
        raise InputError(f"<{child.tag}> holds {len(values)} numbers, not {count:g}")
    return values


def _attribute(element: ElementTree.Element, name: str, least: float = 1) -> float:
    values = parse_floats(element.get(name, ""))
    if len(values) != 1 or not least <= values[0] < 1e5:
        raise InputError(f"{name} of <{element.tag}> is missing or absurd")
    return float(values[0])

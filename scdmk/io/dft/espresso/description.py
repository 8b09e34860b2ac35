"""The description of a pw.x run, data-file-schema.xml."""

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from scdmk.core.arrays import Array, Shape, times
from scdmk.core.kmesh import KMesh
from scdmk.core.lattice import Atoms, Lattice
from scdmk.errors import InputError
from scdmk.io.files import blaming, read_text
from scdmk.io.numbers import parse_floats
from scdmk.symmetry.operations import Operations, collinear_operations

NAME = "data-file-schema.xml"
_LARGEST = 2**31
_MOVING = "relax", "vc-relax", "md", "vc-md"


@dataclass(frozen=True, eq=False)
class Run:
    lattice: Lattice
    atoms: Atoms
    grid: Shape
    kpoints: Array
    """(N, 3), fractional."""
    cartesian_kpoints: Array
    """(N, 3), as the wavefunction files have them; 1/bohr."""
    waves: Array
    """(N,) the number of plane waves."""
    energies: Array
    """(spin, N, band); hartree."""
    occupations: Array | None
    """(spin, N, band), for two spins."""
    fermi_energies: Array | None
    """(spin,); hartree."""
    electrons: float
    components: int
    augmented: bool
    why_no_states: str | None
    """If this run wrote no wavefunction files."""
    gamma_only: bool
    smeared: bool
    magnetization: float | None
    """Up less down electrons, if that was fixed."""
    operations: Operations
    spin_flip: Operations | None
    """One that takes each channel of a collinear magnet to the other, if the run lists any."""
    mesh: KMesh | None
    """If it was automatic."""
    weights: Array
    pseudopotentials: dict[str, str]
    """The name of each species' file."""
    alat: float
    """pw.x's unit of length; bohr."""
    version: tuple[int, ...]
    typed_weights: float | None
    """The sum of the weights as the K_POINTS card had them, if it listed the points."""
    nosym: bool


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
    bands = _child(output, "band_structure")
    structure, structure_of_k = _structures(root)
    lattice = _lattice(structure)
    sites = structure.findall("atomic_positions/atom")
    points = bands.findall("ks_energies")
    if not sites or not points:
        raise InputError("it lists no atoms, or no k-points")
    spins, components = 1 + _flag(bands, "lsda"), 1 + _flag(bands, "noncolin")
    count = _numbers(bands, "nbnd_up" if spins == 2 else "nbnd", 1)[0]
    if count < 1 or count % 1:
        raise InputError(f"it lists {count:g} bands")
    energies = np.array([_numbers(point, "eigenvalues", spins * count) for point in points])
    occupations = None
    if spins == 2 and points[0].find("occupations") is not None:
        rows = np.array([_numbers(point, "occupations", spins * count) for point in points])
        occupations = rows.reshape(len(points), spins, -1).swapaxes(0, 1)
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
    files = {
        species.get("name", "X"): (species.findtext("pseudo_file") or "").strip()
        for species in output.findall("atomic_species/species")
    }
    # With symmetry_with_labels, an operation may take Fe1 to Fe2.
    by_file = replace(atoms, symbols=tuple(files.get(name) or name for name in atoms.symbols))
    operations, spin_flip = _operations(output, components == 2)
    for listed in filter(None, (operations, spin_flip)):
        listed.require_symmetry_of(lattice, by_file)
    alat = _attribute(_child(output, "atomic_structure"), "alat", 1e-3)
    constrained = spins == 2 and root.find("input/bands/tot_magnetization") is not None
    moment = float(_numbers(root, "input/bands/tot_magnetization", 1)[0]) if constrained else None
    smeared = (bands.findtext("occupations_kind") or "").strip() != "fixed"
    typed = root.findall("input/k_points_IBZ/k_point")
    return Run(
        lattice=lattice,
        atoms=atoms,
        grid=grid,
        kpoints=cartesian @ _lattice(structure_of_k).vectors.T / alat,
        cartesian_kpoints=2 * np.pi / alat * cartesian,
        waves=waves,
        energies=energies.reshape(len(points), spins, -1).swapaxes(0, 1),
        occupations=occupations,
        fermi_energies=fermi,
        electrons=float(_numbers(bands, "nelec", 1)[0]),
        components=components,
        augmented=any(_flag(output, f"algorithmic_info/{name}") for name in ("uspp", "paw")),
        why_no_states=_why_no_states(root),
        gamma_only=_flag(output, "basis_set/gamma_only", False),
        smeared=smeared,
        magnetization=moment
        if not smeared or bands.find("two_fermi_energies") is not None
        else None,
        operations=operations,
        spin_flip=spin_flip,
        mesh=_automatic_mesh(bands, 2 * len(points) * len(operations)),
        weights=_weights([_child(point, "k_point") for point in points]),
        pseudopotentials=files,
        alat=alat,
        version=_version(root),
        typed_weights=_weights(typed).sum() if typed else None,
        nosym=_flag(root, "input/symmetry_flags/nosym", False),
    )


def _weights(kpoints: list[ElementTree.Element]) -> Array:
    return np.array([parse_floats(point.get("weight", "1")).sum() for point in kpoints])


def _lattice(structure: ElementTree.Element) -> Lattice:
    return Lattice.from_cell([_numbers(structure, f"cell/a{i}", 3) for i in (1, 2, 3)])


def _structures(root: ElementTree.Element) -> tuple[ElementTree.Element, ElementTree.Element]:
    """That of the states, and the one whose cell the Cartesian k-points fit.

    Unless a relaxation has converged, pw.x moves the atoms once more after its last states.
    """
    final = _child(root, "output/atomic_structure")
    steps = root.findall("step/atomic_structure")
    calculation = (root.findtext("input/control_variables/calculation") or "").strip()
    converged = _flag(root, "output/convergence_info/opt_conv/convergence_achieved", False)
    if not steps or calculation not in _MOVING or (converged and "relax" in calculation):
        return final, final
    return steps[-1], steps[-1] if calculation == "vc-md" else final


def _version(root: ElementTree.Element) -> tuple[int, ...]:
    creator = root.find("general_info/creator")
    numbers = re.findall(r"\d+", "" if creator is None else creator.get("VERSION", ""))
    return tuple(int(number[:9]) for number in numbers)


def _why_no_states(root: ElementTree.Element) -> str | None:
    places = "band_structure", "convergence_info"  # the second from version 7.4 on
    if not all(_flag(root, f"output/{place}/wf_collected", True) for place in places):
        return "wf_collected is false: pw.x stopped before it wrote its states"
    is_recent = _version(root) >= (7, 3)
    disk_io = (root.findtext("input/control_variables/disk_io") or "").strip().lower()
    if disk_io in ("nowf", "none") or (disk_io == "minimal" and is_recent):
        return f"disk_io is '{disk_io}': pw.x wrote no states"
    return None


def _operations(output: ElementTree.Element, spinors: bool) -> tuple[Operations, Operations | None]:
    """Those of one channel, and one that leads to the other channel.

    Time reversal alone is no symmetry of a non-collinear magnet; some operations carry it.
    """
    rotations, translations, reversals = [np.eye(3)], [np.zeros(3)], [False]
    for entry in output.findall("symmetries/symmetry")[1:]:
        info = _child(entry, "info")
        if (info.text or "").strip() == "crystal_symmetry":
            rotations.append(_numbers(entry, "rotation", 9).reshape(3, 3))
            translations.append(-_numbers(entry, "fractional_translation", 3))
            reversals.append(info.get("time_reversal", "").lower() == "true")
    if abs(np.array(rotations)).max() > 100:
        raise InputError("a symmetry's rotation is absurd")
    listed = Operations(np.rint(rotations).astype(int), np.array(translations), np.array(reversals))
    if not spinors:
        return collinear_operations(listed)
    if _flag(output, "magnetization/do_magnetization", True):
        return listed, None
    return replace(listed, reversed=np.zeros(len(listed), bool)).with_time_reversal(), None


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

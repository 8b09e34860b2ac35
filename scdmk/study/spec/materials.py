"""A material of a study file, as the checked settings of each of its points."""

import numpy as np

from scdmk.core.arrays import Array, box_indices
from scdmk.core.lattice import Atoms, Lattice
from scdmk.errors import InputError
from scdmk.io.dft.espresso.description import NAME
from scdmk.io.structure import read_structure
from scdmk.states.bands import parse_bands
from scdmk.study.spec.axes import MOST_POINTS, axes_of
from scdmk.study.spec.material_schema import Atom, Material
from scdmk.study.spec.meshes import spaced_mesh
from scdmk.study.spec.options import MATERIAL_OPTIONS
from scdmk.study.spec.parameters import declared, resolved
from scdmk.study.spec.schema import MATERIAL_QUANTITIES
from scdmk.study.spec.sweeps import Expanded, Settings, expand, key_paths
from scdmk.study.spec.validation import Locate, validated
from scdmk.study.spec.yaml_source import Place, Source

_STRUCTURE = ("cell", "atoms", "pseudopotentials", "system", "scf_mesh", "kmesh", "nbnd")
_KEYS = [key for key in Material.model_fields if key != "sweep"]
_UNATTENDED = (
    *("primitive", "magnetic", "spin_orbit"),
    *("attempts", "target_eta_mev", "keep_wavefunctions"),
)
_ATTEMPTS, _TARGET_MEV = 3, 2.0


def expand_material(
    raw: Settings, source: Source, place: Place, room: int = MOST_POINTS, of_a_set: bool = False
) -> Expanded[Material]:
    """A crystal `of_a_set` may have a file that cannot be read, which costs its row alone."""
    system = {*(raw.get("system") or {}), "ecutwfc", "ecutrho"}
    axes = axes_of(raw.get("sweep") or {}, declared(raw), source, (*place, "sweep"))
    swept = [key for axis in axes for key in axis.keys]
    for key, other in ("kmesh", "kspacing"), ("kspacing", "kmesh"):
        raw = raw | {other: None} if key in swept else raw

    def paths_of(key: str) -> list[Place]:
        if key in system - {*_KEYS, *declared(raw)}:
            return [("system", key)]
        return key_paths(key, raw, [*_KEYS, *system - declared(raw).keys()], MATERIAL_QUANTITIES)

    def build(data: Settings, locate: Locate) -> tuple[Material, Settings]:
        given = validated(Material, resolved(data, source, locate)[0], source, locate)
        return _completed(given, source, locate, of_a_set), given.model_dump()

    return expand(raw, source, place, room, paths_of, build)


def _completed(material: Material, source: Source, locate: Locate, of_a_set: bool) -> Material:
    """With its cell, atoms and meshes spelt out; or with what an unattended run needs."""

    def error(key: str, message: str) -> InputError:
        return source.error(locate((key,)), message)

    for key, replaced in ("structure", ("cell", "atoms")), ("kspacing", ("kmesh",)):
        if getattr(material, key) and (
            material.save or any(getattr(material, one) for one in replaced)
        ):
            raise error(key, f"it stands for {' and '.join(replaced)}, as `save` does; keep one")
    if material.save and material.scale != 1:
        raise error("scale", "a finished run cannot be scaled; remove it")
    if material.save and (material.repeat or material.displace):
        raise error("save", "a finished run cannot be repeated or displaced; remove those keys")
    if np.prod(material.repeat or 1, dtype=float) > 1e4:
        raise error("repeat", "that is over 10,000 copies; use fewer")
    asked = [key for key in _UNATTENDED if getattr(material, key) is not None]
    if asked and not material.structure:
        raise error(asked[0], "it goes with `structure`; name a file there, or remove this key")
    if material.structure and not of_a_set:
        try:
            found = read_structure(source.beside(material.structure))
        except InputError as fault:
            raise error("structure", str(fault)) from None
        if not asked and _is_spelt_out(material):
            material = with_structure(material, *found)
    if material.structure and material.cell is None:
        _check_options(material, source, locate)
        return _unattended(material)
    if material.cell is not None:
        if len(material.cell) != 3:
            raise error("cell", "a material has three axes; give three")
        material = as_built(material)
        mesh = _spaced_mesh(material) if material.kspacing and material.atoms else material.kmesh
        if mesh and np.prod(mesh, dtype=float) > 1e6:
            raise error(
                "kspacing" if material.kspacing else "kmesh",
                "that is over a million k-points; use fewer",
            )
        material = material.model_copy(
            update={"kmesh": mesh, "scf_mesh": material.scf_mesh or mesh}
        )
    _check_structure(material, source, locate)
    _check_options(material, source, locate)
    return material


def _is_spelt_out(material: Material) -> bool:
    has_mesh = material.kmesh or material.kspacing
    return all([material.pseudopotentials, "ecutwfc" in material.system, material.nbnd, has_mesh])


def _unattended(material: Material) -> Material:
    """With the defaults that hold for every crystal. An insulator gets its conduction bands."""
    is_left_to_us = not material.model_fields_set & {*MATERIAL_OPTIONS.keys.values()}
    defaults = {
        "primitive": not _is_spelt_out(material),
        "attempts": _ATTEMPTS,
        "target_eta_mev": _TARGET_MEV,
        "keep_wavefunctions": True,
    }
    missing = {key: value for key, value in defaults.items() if getattr(material, key) is None}
    return material.model_copy(update=missing | ({"refine": True} if is_left_to_us else {}))


def with_structure(material: Material, cell: Array, atoms: Atoms) -> Material:
    sites = zip(atoms.symbols, atoms.positions.tolist(), strict=True)
    listed = [Atom(symbol=symbol, position=position) for symbol, position in sites]
    return material.model_copy(update={"cell": cell.tolist(), "atoms": listed})


def as_built(material: Material) -> Material:
    """Scaled, repeated and displaced."""
    cell = material.scale * np.array(material.cell)
    return _supercell(material.model_copy(update={"cell": cell.tolist()}))


def _supercell(material: Material) -> Material:
    if not (material.repeat or material.displace) or not material.atoms:
        return material
    copies = material.repeat or [1, 1, 1]
    cell = np.array(material.cell) * np.array(copies)[:, None]
    places = (
        np.array([atom.position for atom in material.atoms])[:, None] + box_indices(copies)
    ) / copies
    steps = np.random.default_rng(0).normal(0, material.displace or 0, places.shape)
    places += steps @ np.linalg.inv(cell)
    atoms = [
        Atom(symbol=atom.symbol, position=place)
        for atom, own in zip(material.atoms, places.tolist(), strict=True)
        for place in own
    ]
    return material.model_copy(update={"cell": cell.tolist(), "atoms": atoms})


def _spaced_mesh(material: Material) -> list[int]:
    lattice = Lattice(np.array(material.cell))
    atoms = Atoms((), np.array([atom.position for atom in material.atoms]))
    return spaced_mesh(lattice, atoms, material.kspacing)


def _check_structure(material: Material, source: Source, locate: Locate) -> None:
    for key in sorted(_STRUCTURE, key="scf_mesh".__eq__):
        if bool(getattr(material, key)) == (material.save is not None):
            cure = "`save` replaces it; remove one" if material.save else "it is missing; add it"
            raise source.error(locate((key,)), cure)
    if material.save is not None and not (source.beside(material.save) / NAME).is_file():
        raise source.error(locate(("save",)), f"there is no {NAME} there; name a .save folder")
    for index, atom in enumerate(material.atoms):
        if atom.symbol not in material.pseudopotentials:
            message = f"{atom.symbol} has no entry in `pseudopotentials`; add one"
            raise source.error(locate(("atoms", index)), message)


def _check_options(material: Material, source: Source, locate: Locate) -> None:
    for key, needed in ("dis_win", "projections"), ("dis_froz", "dis_win"):
        if getattr(material, key) and not getattr(material, needed):
            raise source.error(locate((key,)), f"it goes with `{needed}`; add that, or remove it")
    if material.dis_win and material.dis_froz:
        (low, high), (frozen_low, frozen_high) = material.dis_win, material.dis_froz
        if frozen_low < low or frozen_high > high:
            raise source.error(locate(("dis_froz",)), "it reaches beyond `dis_win`; narrow it")
    try:
        place = locate(("bands",))
        parse_bands(material.bands or "1", material.nbnd or 10**6)
        place = locate(())
        MATERIAL_OPTIONS.request(material.model_dump())
    except InputError as error:
        raise source.error(place, str(error)) from None

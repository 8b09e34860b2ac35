"""What is chosen for a crystal that is given by its structure alone."""

from types import SimpleNamespace

import numpy as np
import pytest
from ase.build import bulk, make_supercell
from ase.spacegroup import crystal
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import gammainccinv

from scdmk.core.lattice import Atoms, Lattice
from scdmk.errors import InputError
from scdmk.states.atomic import Radial, simpson_weights
from scdmk.study.programs.choices import orbital_cutoff
from scdmk.study.spec.loader import checked_study
from scdmk.study.spec.meshes import spaced_mesh, symmetric_mesh
from scdmk.study.spec.pseudopotentials import files_by_element
from scdmk.study.spec.yaml_source import read_source
from scdmk.study.stages.materials.attempt import Choices
from scdmk.study.stages.materials.unattended import _cure, _Outcome
from scdmk.symmetry.primitive import primitive_cell
from scdmk.symmetry.search import structure_operations
from scdmk.wannierize.windows import LACKS_BANDS


def plain(structure):
    return np.array(structure.cell), Atoms(
        tuple(structure.symbols), structure.get_scaled_positions()
    )


@given(st.sampled_from([12, 65, 69, 71, 139, 166, 194]), st.floats(0.6, 2.5), st.floats(0.1, 0.5))
def test_the_mesh_is_its_own_image_and_no_coarser_than_asked(group, ratio, spacing):
    second = 3.7 if group < 75 else 3
    angles = [90, 105 if group == 12 else 90, 120 if group > 142 else 90]
    structure = crystal(
        "Si", [(0, 0, 0)], spacegroup=group, cellpar=[3, second, 3 * ratio, *angles]
    )
    cell, atoms = primitive_cell(*plain(structure))
    mesh = np.array(symmetric_mesh(Lattice(cell), atoms, spacing))
    steps = np.diag(1 / mesh) @ structure_operations(Lattice(cell), atoms).rotations * mesh
    assert steps == pytest.approx(steps.round())
    assert (mesh >= spaced_mesh(Lattice(cell), atoms, spacing)).all()


def test_a_rounded_supercell_is_reduced_and_made_exact():
    cell, atoms = plain(make_supercell(bulk("Mg"), [[2, 1, 0], [0, 1, 0], [0, 0, 2]]))
    cell, atoms = primitive_cell(cell, Atoms(atoms.symbols, atoms.positions.round(4)))
    assert abs(np.linalg.det(cell)) == pytest.approx(bulk("Mg").get_volume())
    assert len(structure_operations(Lattice(cell), atoms, precision=1e-9)) == 48


@pytest.mark.parametrize("exponent", [2.0, 5.0])
def test_the_cutoff_of_a_gaussian(exponent):
    """Above E it has the kinetic energy 3a Q(5/2, E / 2a), in Ry."""
    radii = np.linspace(0, 10, 1001)
    values = 2 * (2 * exponent) ** 0.75 / np.pi**0.25 * np.exp(-exponent * radii**2)
    orbital = Radial(0, radii, radii**2 * values * simpson_weights(np.gradient(radii)))
    exact = 2 * exponent * gammainccinv(2.5, 1e-3 / (3 * exponent))
    assert orbital_cutoff(orbital) == pytest.approx(exact, rel=0.02)


def load(folder, text):
    (folder / "s.yaml").write_text(f"materials: {text}")
    return checked_study(read_source(folder / "s.yaml"))


def test_every_file_gets_a_name_of_its_own(tmp_path):
    for name in "a/x.cif", "b/X.cif", "a/POSCAR", "b/y z.cif":
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    text = '{all: {structure: "*/*", system: {ecutwfc: 9}}, all_a: {system: {degauss: 0.1}}}'
    materials = load(tmp_path, text).materials
    assert len({name.lower() for name in materials}) == 4 and "all_y-z" in materials
    assert materials["all_a"].points[0].system == {"ecutwfc": 9, "degauss": 0.1}
    assert materials["all_y-z"].points[0].system == {"ecutwfc": 9}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{all: {structure: "*.xyz"}}', "structure: no file matches"),
        ("{one: {cell: 3, magnetic: true}}", "magnetic: it goes with `structure`"),
        ('{all: {structure: "*.cif"}, all_si: {structure: si.cif}}', "si.cif has this name"),
        ("{si: {structure: si.cif}}\npolarization: [si]", "needs a run that is spelt out"),
    ],
)
def test_refusals(tmp_path, text, message):
    bulk("Si").write(tmp_path / "si.cif")
    with pytest.raises(InputError, match=message):
        load(tmp_path, text)


def test_sssp_is_advised_only_where_it_is_missing(tmp_path):
    sssp = tmp_path / "share/sssp/efficiency"
    with pytest.raises(InputError, match="install conda-forge's sssp"):
        files_by_element(["U"], {}, [sssp], False)
    sssp.mkdir(parents=True)
    with pytest.raises(InputError, match=r"add one$"):
        files_by_element(["U"], {}, [sssp], False)


@pytest.mark.parametrize(
    ("said", "nbnd"),
    [
        ("the orbitals sit up to 0.07 Å off their site; compute about 18 bands", 18),
        ("another stands in for it; more bands would give more compact orbitals", 18),
        (f"{LACKS_BANDS} 20", 18),
        ("the bands change abruptly; use a denser mesh", None),
    ],
)
def test_any_note_that_asks_for_bands_brings_more(said, nbnd):
    missed = SimpleNamespace(eta_mev=3, models=[SimpleNamespace(warnings=[said])])
    asked = {"target_eta_mev": 2, "kmesh": [4] * 3, "kspacing": None, "nbnd": None}
    cure = _cure({}, Choices([4] * 3, [4] * 3, 12), asked, missed, _Outcome())
    assert (cure and cure[1].nbnd) == nbnd

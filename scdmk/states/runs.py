"""From what a plane-wave program reports to Bloch states. All such readers end here."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from scdmk.core.arrays import Array, Shape, Waves
from scdmk.core.kmesh import KMesh, describe_k
from scdmk.core.lattice import Atoms, Lattice
from scdmk.errors import InputError
from scdmk.states.atomic import Pseudopotential
from scdmk.states.augmentation import Augmentation
from scdmk.states.bands import filled_bands
from scdmk.states.bloch import CachedReader, Origin
from scdmk.states.planewaves import PlaneWaveStates
from scdmk.symmetry.operations import Operations
from scdmk.symmetry.search import structure_operations, wedge_operations
from scdmk.symmetry.unfolding import as_listed, mesh_and_unfolding

_UNIT = 1e-4  # how closely ⟨ψ|S|ψ⟩ must be 1


@dataclass(frozen=True, eq=False, kw_only=True)
class Channel:
    """One spin channel of a run, at the k-points that it stores."""

    lattice: Lattice
    atoms: Atoms | None
    grid: Shape
    kpoints: Array
    """(K, 3), fractional."""
    energies: Array
    """(K, band); hartree."""
    read: Callable[[int, Array], Waves]
    """(k, bands) → the states on the whole sphere."""
    most_waves: int
    components: int
    operations: Operations
    """With time reversal, where that is a symmetry."""
    mesh: KMesh | None = None
    """If the run declares one."""
    equal_weights: bool = True
    electrons: float | None = None
    moments: tuple[float, ...] = ()
    """The atoms' collinear starting moments, where the run lists no symmetry."""
    filling: float | None = None
    """How many bands its electrons would fill, if that is fixed."""
    fermi_energy: float | None = None
    smeared: bool = True
    augmented: bool = False
    species: Mapping[str, Pseudopotential] = field(default_factory=dict)
    """All of them, or else `origin.why_inexact` says what is missing."""
    origin: Origin = field(default_factory=Origin)


def unfolded_states(run: Channel) -> PlaneWaveStates:
    if not (abs(run.energies) < 1e4).all() or (np.diff(run.energies) < -1e-2).any():
        raise InputError("its energies are absurd, or not in rising order")
    mesh, unfolding = mesh_and_unfolding(run.kpoints, run.operations, run.mesh, run.equal_weights)
    spectrum = run.energies[unfolding.source]
    occupied, fermi = filled_bands(spectrum, run.filling, run.fermi_energy), run.fermi_energy
    if occupied == 0:
        fermi = None
    elif occupied:  # the level that a run reports may be that of an earlier mesh
        top = float(spectrum[:, occupied - 1].max())
        fermi = max(top, fermi) if run.smeared and fermi is not None else top
    states = PlaneWaveStates(
        lattice=run.lattice,
        kmesh=mesh,
        grid=run.grid,
        bands=np.arange(spectrum.shape[1]),
        spectrum=spectrum,
        components=run.components,
        orthonormal=not run.augmented,
        atoms=run.atoms,
        fermi_energy=fermi,
        occupied=occupied,
        electrons=run.electrons,
        operations=run.operations,
        species=run.species,
        origin=replace(run.origin, unfolded=bool(unfolding.operation.any()), whole_run=True),
        stored=CachedReader(run.read, 16 * run.most_waves * run.components),
        unfolding=unfolding,
    )
    return _augmented(states) if run.augmented else states


def _augmented(states: PlaneWaveStates) -> PlaneWaveStates:
    """With their augmentation, if we have it and it gives ⟨ψ|S|ψ⟩ = 1 at a few k-points."""
    atoms, species = states.atoms, states.species
    if states.origin.never_augmented and _norm_errors(states).max() < _UNIT:
        return replace(states, orthonormal=True)  # whatever their augmentation, it adds nothing
    if atoms is None or not species.keys() >= set(atoms.symbols):
        return states
    cause = "none of the pseudopotentials has an augmentation"
    if any(kind.projectors for kind in species.values()):
        whole = replace(states, augmentation=Augmentation(states.lattice, atoms, species))
        errors = _norm_errors(whole)
        if errors.max() < _UNIT:
            return replace(whole, orthonormal=True)
        k = describe_k(states.kmesh.points[_probes(states)[errors.argmax()]])
        cause = (
            f"with the run's pseudopotentials, <psi|S|psi> is {errors.max():.1e} off 1 at k = {k}"
        )
    lacks = f"the states are ultrasoft or PAW, and {cause}"
    return replace(states, origin=replace(states.origin, why_inexact=lacks))


def _probes(states: PlaneWaveStates) -> Array:
    return np.unique(np.linspace(0, states.kmesh.size - 1, 3).astype(int))


def _norm_errors(states: PlaneWaveStates) -> Array:
    with np.errstate(all="ignore"):
        products = states.overlaps(_probes(states), np.zeros((1, 3), int))[:, 0]
    return abs(products - np.eye(states.n_bands)).max((1, 2))


def channel_index(spin: str | None, channels: int) -> int:
    if (spin is None) != (channels == 1):
        raise InputError(
            "the run has two spin channels; choose one with --spin up or --spin down"
            if spin is None
            else "the run has no separate spin channels; leave out --spin"
        )
    return int(spin == "down")


def checked_waves(miller: Array, values: Array, grid: Shape, augmented: bool) -> Waves:
    """States that conserve the norm lose the rounding of their file."""
    parts = values.reshape(len(values), -1).view(float)
    with np.errstate(all="ignore"):
        norms = np.sqrt(np.vecdot(parts, parts))
    low, high = (1e-3, 1e2) if augmented else (1 - 1e-5, 1 + 1e-5)
    if not ((norms > low) & (norms < high)).all() or (abs(miller) > grid).any():
        raise InputError("its states are damaged, or not normalised")
    if not augmented:
        parts *= 1 / norms[:, None]
    return miller, values


def whole_sphere(miller: Array, values: Array, zone: Array) -> Waves:
    """From half of it, by c(−G − G₀) = conj c(G). That holds where G₀ = 2k is whole."""
    others = (2 * miller + zone).any(1)
    mirrored = -miller[others] - zone
    return np.concatenate([miller, mirrored]), np.concatenate(
        [values, values[..., others].conj()], -1
    )


def with_found_symmetry(run: Channel) -> Channel:
    """As it is if its points are a whole mesh; else with the operations that its states have."""
    if run.atoms is None or not run.kpoints.any():
        return run
    listed = as_listed(run.kpoints)
    if listed is not None:
        try:  # a small wedge can look like a smaller mesh
            structure = structure_operations(run.lattice, run.atoms)
            if mesh_and_unfolding(run.kpoints, structure, whole=False)[0].size == listed.size:
                return run
        except InputError:
            return run
    return replace(run, operations=wedge_operations(run), equal_weights=False)

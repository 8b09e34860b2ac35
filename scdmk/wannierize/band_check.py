"""The interpolated bands against a band run of the same crystal."""

from dataclasses import dataclass

from scdmk.core.arrays import Array
from scdmk.core.window import Window
from scdmk.properties.band_distance import EDGE_WIDTH, Distance, band_distance, paired_states
from scdmk.properties.interpolation import TightBinding
from scdmk.states.bands import describe_bands
from scdmk.states.bloch import BlochStates
from scdmk.symmetry.operations import Operations

_ON_MESH = 1e-4  # fractional; a k-point this near a mesh point is one, printed with few digits


@dataclass(frozen=True)
class BandCheck:
    distance: Distance | None
    """None if the band run tests nothing."""
    notes: tuple[str, ...] = ()
    """On what it leaves untested."""


def check_bands(
    states: BlochStates,
    model: TightBinding | None,
    window: Window,
    kpoints: Array,
    spectrum: Array,
    has_foreign_states: bool = False,
) -> BandCheck:
    """Against the energies (K, band) at fractional k-points (K, d); hartree."""
    if model is None or states.energies is None:
        return _nothing_tested("the states have no energies, so there are no bands")
    between = off_mesh(states, kpoints)
    if not between.any():
        return _nothing_tested(
            "all its k-points are on the mesh, where the bands are right by construction; give a "
            "run along a path, or at other k-points"
        )

    computed = states.bands < spectrum.shape[1]
    untested = states.bands[~computed & window.holds(states.energies).any(0)]
    cure = f"compute at least {untested.max() + 1} bands" if len(untested) else "use other k-points"
    exact = spectrum[between][:, states.bands[computed]]
    distance = None
    if _inner_part(window).holds(exact).any():
        ours = model.bands(kpoints[between])
        if has_foreign_states:
            exact = paired_states(ours, exact, window)
        distance = band_distance(ours, exact, window)
    if distance is None:
        return _nothing_tested(
            f"it has none of the states that the orbitals are for, or only at the edge of their "
            f"window; {cure}"
        )
    if not len(untested):
        return BandCheck(distance)
    note = (
        f"the band run ends at band {spectrum.shape[1]}, so the error may be larger than measured "
        f"(not tested: band {describe_bands(untested)}); {cure}"
    )
    return BandCheck(distance, (note,))


def off_mesh(states: BlochStates, kpoints: Array) -> Array:
    """(K,) whether each k-point is neither on the mesh nor equivalent to a point of it."""
    operations = states.operations or Operations.identity(states.lattice.dim)
    on_mesh = states.kmesh.contains(operations.images(kpoints), _ON_MESH)
    return on_mesh.sum(0) == 0


def _inner_part(window: Window) -> Window:
    """Without the edges, in which η gives a state little weight."""
    return window.widened(-min(2 * EDGE_WIDTH, (window.high - window.low) / 4))


def _nothing_tested(cause: str) -> BandCheck:
    return BandCheck(None, (f"the band run tested nothing: {cause}",))

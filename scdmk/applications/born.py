"""The Born charge of a displaced atom, and the share of it that each orbital carries."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from scdmk.applications.polarization import Insulator, PolarizationPath, displacements
from scdmk.core.arrays import Array
from scdmk.core.labelled import Record
from scdmk.core.units import EV_PER_HARTREE, Units
from scdmk.scdm.gauge import scdm_gauge
from scdmk.scdm.selection import Selector
from scdmk.scdm.variants.auto import Chooser
from scdmk.states.bands import describe_bands
from scdmk.states.bloch import BlochStates

_AT_REST = 1e-5  # bohr
_SEPARATE = 0.5 / EV_PER_HARTREE  # bands with such a gap between them get orbitals of their own
_RIDES = 3


@dataclass(frozen=True, eq=False)
class MovedOrbital:
    bands: Array
    spin: str | None
    centre: Array
    """Cartesian, in the first run; bohr."""
    move: Array
    """Of that centre; bohr."""
    spread: float


def born_record(path: PolarizationPath, units: Units) -> Record:
    """Empty unless the last run differs from the first by one displaced atom."""
    first, last = path.runs[0], path.runs[-1]
    cell = first.lattice.vectors
    steps = [displacements(*pair) for pair in itertools.pairwise(path.runs)]
    if not steps or not np.allclose(cell, last.lattice.vectors, atol=1e-6):
        return Record()
    moves = np.sum(steps, 0) @ cell
    moved = np.flatnonzero(np.linalg.norm(moves, axis=1) > _AT_REST)
    if len(moved) != 1:
        return Record()
    atom = int(moved[0])
    length = np.linalg.norm(moves[atom])
    direction = moves[atom] / length
    vector = (path.total[-1] - path.total[0]) @ cell / length
    error = np.linalg.norm(path.change_error * (cell @ direction), 1) / length

    orbitals = [
        orbital
        for channel in range(len(first.channels))
        for orbital in _moved_orbitals(first, last, channel)
    ]
    shares = np.array([-first.filling * one.move @ direction / length for one in orbitals])
    # The centres are of second order in b, and the wider an orbital the more its centre is off.
    spreads = np.array([one.spread for one in orbitals])
    missing = vector @ direction - first.charges[atom] - shares.sum()
    shares += missing * spreads / spreads.sum()
    return (
        Record()
        .add("born_atom", "", first.atoms.name_of(atom), "", "the displaced atom")
        .add("displacement", "xyz", moves[atom] * units.per_bohr, units.length, "its move")
        .add("born_charge", "", vector @ direction, "e", "its Born charge along the displacement")
        .add("born_charge_error", "", error, "e", "estimate of what the mesh leaves")
        .add("born_vector", "xyz", vector, "e", "the change of the dipole over the distance")
        .add("ion_charge", "", first.charges[atom], "e", "the ion's own part")
        .add("orbital_charge", "orbital", shares, "e", "each orbital's part")
    ) | _orbitals_record(first, orbitals, units)


def _orbitals_record(run: Insulator, orbitals: Sequence[MovedOrbital], units: Units) -> Record:
    centres = np.array([one.centre for one in orbitals])
    bands = [f"{describe_bands(one.bands)} {one.spin or ''}".strip() for one in orbitals]
    sites = [run.atoms.nearest_in_words(run.lattice, centre) for centre in centres]
    return (
        Record()
        .add("orbital_centre", "orbital xyz", centres * units.per_bohr, units.length, "its centre")
        .add("orbital_bands", "orbital", bands, "", "the bands that it is made of")
        .add("orbital_site", "orbital", sites, "", "the nearest atoms, with distances in angstrom")
    )


def _moved_orbitals(first: Insulator, last: Insulator, channel: int) -> Iterator[MovedOrbital]:
    """SCDM for each group of bands. In the last run its points ride along with the centres."""
    for group in _groups(first.channels[channel], last.channels[channel]):
        before, after = (_chooser(run, channel, group) for run in (first, last))
        gauge = before.least_spread(None)
        start = before.spread(gauge)
        lattice = before.states.lattice
        moves = np.zeros_like(start.centres)
        for _ in range(_RIDES):
            points = after.states.snap(gauge.columns.points + lattice.fractional(moves))
            columns = replace(gauge.columns, points=points)
            moves = after.spread(scdm_gauge(after.states, columns)).centres - start.centres
        for centre, move, size in zip(start.centres, moves, start.spreads, strict=True):
            yield MovedOrbital(
                before.states.bands, before.states.origin.spin, centre, move, abs(size)
            )


def _groups(first: BlochStates, last: BlochStates) -> list[Array]:
    """Indices among the bands in use."""
    if not first.has_energies or not last.has_energies:
        return [np.arange(first.n_bands)]
    energies = np.vstack([first.energies, last.energies])
    gaps = energies.min(0)[1:] - energies.max(0)[:-1]
    return np.split(np.arange(first.n_bands), np.flatnonzero(gaps > _SEPARATE) + 1)


def _chooser(run: Insulator, channel: int, group: Array) -> Chooser:
    states, overlaps = run.channels[channel], run.phases[channel].overlaps
    within = replace(overlaps, matrices=overlaps.matrices[:, :, group[:, None], group])
    return Chooser(Selector(states.with_bands(states.bands[group]), len(group)), within)

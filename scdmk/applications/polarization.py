"""The polarization of insulators, P = (Σ Z τ − f Σ r_n) / V, on one branch along a path of runs.

Z and τ are the ions' charges and positions, r_n are the Wannier centres, and f electrons fill each.
Dipoles are kept as fractional vectors, and so in units of the quanta e a_i / V.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from scdmk.applications.berry import BerryPhase, berry_phase, remaining_error
from scdmk.applications.filled import (
    filled_states,
    is_model,
    note_if_gap_closes,
)
from scdmk.applications.ions import ionic_charges
from scdmk.core.arrays import Array
from scdmk.core.lattice import Atoms, Lattice
from scdmk.errors import WARNING, InputError, warn
from scdmk.states.bloch import BlochStates
from scdmk.states.isolation import require_isolated

_SURE_STEP = 0.25  # of the distance between branches
_LARGE_BORN_CHARGE = 8  # as in the perovskites; a step that allows two branches with it is unsure
_MOST_STRAIN = 0.2


@dataclass(frozen=True, eq=False)
class Insulator:
    """One run."""

    name: str
    channels: Sequence[BlochStates]
    """The filled bands of each spin that has some."""
    phases: Sequence[BerryPhase]
    charges: Array
    """(atom,) empty for a model."""
    filling: int
    """f. A model counts one spin."""

    @property
    def net_charge(self) -> float:
        electrons = self.filling * sum(states.n_bands for states in self.channels)
        return round(float(self.charges.sum()) - electrons, 3) if len(self.charges) else 0.0

    @property
    def lattice(self) -> Lattice:
        return self.channels[0].lattice

    @property
    def atoms(self) -> Atoms:
        return self.channels[0].atoms or Atoms((), np.zeros((0, self.lattice.dim)))

    @property
    def electronic(self) -> Array:
        """(d,) up to f times a lattice vector."""
        return -self.filling * np.sum([phase.centre for phase in self.phases], 0)


@dataclass(frozen=True, eq=False)
class PolarizationPath:
    runs: Sequence[Insulator]
    electronic: Array
    """(run, d), in quanta; like the next two."""
    ionic: Array
    errors: Array

    @property
    def total(self) -> Array:
        return self.electronic + self.ionic

    @property
    def change_error(self) -> Array:
        """(d,) of the last less the first. On one mesh, much of their errors cancels."""
        first, last = self.runs[0], self.runs[-1]
        if first.channels[0].kmesh.shape != last.channels[0].kmesh.shape:
            return self.errors[0] + self.errors[-1]
        errors = [
            remaining_error(
                end.last_terms - start.last_terms,
                [after - before for before, after in zip(start.strings, end.strings, strict=True)],
            )
            for start, end in zip(first.phases, last.phases, strict=True)
        ]
        return first.filling * np.sum(errors, 0)


def insulator_of(
    name: str, channels: Sequence[BlochStates], valences: Mapping[str, float], on_path: bool = False
) -> Insulator:
    """From the one or two spin channels of a run."""
    channels = [filled_states(states, "a polarization") for states in channels]
    first = channels[0]
    if is_model(first):
        if valences:
            raise InputError("a model has no ions; leave out valence")
        charges, filling = np.zeros(0), 1
    else:
        charges, filling = ionic_charges(first, valences), first.per_band
        channels = _neutral(channels, charges.sum(), on_path)
    channels = [states for states in channels if states.n_bands]
    phases = [berry_phase(states) for states in channels]
    for phase in phases:
        note_if_gap_closes(phase.overlaps)
    return Insulator(name, channels, phases, charges, filling)


def _neutral(channels: list[BlochStates], ions: float, on_path: bool) -> list[BlochStates]:
    """Where the source does not say which bands are filled, the ions' charge does.

    On a path, a cell may be charged if the run itself has that many electrons.
    """
    first, filling = channels[0], channels[0].per_band
    if first.origin.spin is not None and len(channels) == 1:
        raise InputError(f"these are the states of spin {first.origin.spin}; give both spins")
    is_open = first.fermi_energy is None and not first.bands_named and len(channels) == 1
    if is_open and (ions / filling).is_integer() and ions / filling < first.n_bands:
        channels = [first.with_bands(first.bands[: round(ions / filling)])]
        require_isolated(channels[0])
    electrons = filling * sum(states.n_bands for states in channels)
    is_as_run = on_path and abs(electrons - (first.electrons or 0)) < 1e-3
    if abs(electrons - ions) > 1e-3 and not is_as_run:
        raise InputError(
            f"its filled bands hold {electrons} electrons, and its ions have the charge {ions:g}. "
            "A charged cell has no polarization; check the valence charges, and give all the "
            "filled bands. If it is charged, give two or more runs, for the change between them"
        )
    return channels


def difference(first: Sequence[BlochStates], second: Sequence[BlochStates]) -> str | None:
    """What shows that two runs are not of one crystal, or not comparable."""
    one, other = first[0], second[0]
    if one.lattice.dim != other.lattice.dim:
        return "number of dimensions"
    if (one.atoms and one.atoms.symbols) != (other.atoms and other.atoms.symbols):
        return "list of atoms"
    if len(first) != len(second) or one.components != other.components:
        return "kind of spin"
    strain = one.lattice.fractional(other.lattice.vectors) - np.eye(one.lattice.dim)
    stretch = np.linalg.norm(strain @ one.lattice.vectors, axis=1)
    if (stretch > _MOST_STRAIN * np.linalg.norm(one.lattice.vectors, axis=1)).any():
        return "cell"
    if one.valences is not None and other.valences is not None:
        return None if np.allclose(one.valences, other.valences) else "set of valence charges"
    return None


def displacements(before: Insulator, after: Insulator) -> Array:
    """(atom, d) fractional; to the nearest image, so that crossing the cell's edge is no jump."""
    return after.lattice.nearest_image(after.atoms.positions - before.atoms.positions)


def follow_path(runs: Sequence[Insulator]) -> PolarizationPath:
    """The first run takes the branch nearest zero, and each other that nearest the one before."""
    first = runs[0]
    electronic = [first.filling * wrapped(first.electronic / first.filling)]
    ionic = [wrapped(electronic[0] + first.charges @ first.atoms.positions) - electronic[0]]
    for before, after in itertools.pairwise(runs):
        _require_same_bands(before, after)
        moves = displacements(before, after)
        ionic_step = after.charges @ moves
        any_step = ionic_step + after.electronic - before.electronic
        step = after.filling * after.lattice.nearest_image(any_step[None] / after.filling)[0]
        ionic.append(ionic[-1] + ionic_step)
        electronic.append(electronic[-1] + step - ionic_step)
        if _is_unsure(after, step, moves):
            warn(
                f"{WARNING}the step from {before.name} to {after.name} is too long to be sure of "
                "the branch, so the change may be off by whole quanta; add runs between them"
            )
    errors = [
        run.filling * sum(remaining_error(one.last_terms, one.strings) for one in run.phases)
        for run in runs
    ]
    warn(*_notes_on(runs))
    return PolarizationPath(runs, np.array(electronic), np.array(ionic), np.array(errors))


def wrapped(fractions: Array) -> Array:
    """Into the range from −½ to ½. A value that symmetry puts at its end becomes +½."""
    return fractions - np.ceil(fractions - 0.5 - 1e-3)


def _require_same_bands(before: Insulator, after: Insulator) -> None:
    counts = [[states.n_bands for states in run.channels] for run in (before, after)]
    if counts[0] != counts[1]:
        raise InputError(
            f"{before.name} and {after.name} have different numbers of filled bands, so no "
            "insulating path joins them; give runs of one crystal"
        )


def _is_unsure(run: Insulator, step: Array, moves: Array) -> bool:
    """The step is long itself, or the atoms went far enough to make a longer one."""
    lattice = run.lattice
    branches = run.filling * np.linalg.norm(lattice.reduction @ lattice.vectors, axis=1).min()
    length = np.linalg.norm(step @ lattice.vectors)
    cartesian = moves @ lattice.vectors
    # Moving all the atoms together changes nothing.
    relative = cartesian - np.median(cartesian, axis=0) if len(moves) else cartesian
    possible = _LARGE_BORN_CHARGE * np.linalg.norm(relative, axis=1).sum()
    return bool(length > _SURE_STEP * branches * (1 + 1e-3) or possible > branches - length)


def _notes_on(runs: Sequence[Insulator]) -> Iterator[str]:
    first = runs[0].channels[0]
    if not first.orthonormal:
        yield (
            f"{WARNING}{first.origin.why_inexact}. So the electrons' part is approximate, beyond "
            "the error that is estimated"
        )
    if not np.allclose(runs[0].lattice.vectors, runs[-1].lattice.vectors, atol=1e-6):
        yield (
            "the cell changes along the path, and with it the quanta. So the Cartesian change "
            "depends on the branch; the proper change, which gives piezoelectric constants, does "
            "not"
        )
    if charge := runs[0].net_charge:
        yield (
            f"{WARNING}the cell has the charge {charge:+g}, and so no polarization. Only its "
            "change is given. If the cell should be neutral, check the valence charges"
        )

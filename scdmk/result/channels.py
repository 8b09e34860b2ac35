"""A crystal as the models of its one or two spins, and how its electrons fill them.

Every answer and export takes the filled bands, the gap and the Fermi level from here.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from scdmk.core.arrays import Array, Shape
from scdmk.core.options import Spelling
from scdmk.core.tolerances import TOUCHING
from scdmk.core.units import ANGSTROM_PER_BOHR, EV_PER_HARTREE, KELVIN_PER_HARTREE
from scdmk.core.window import Window
from scdmk.errors import WARNING, InputError
from scdmk.result.carriers import Pocket, small_pocket, thermal_level
from scdmk.result.edges import Gap, find_gap
from scdmk.result.pair import require_pair
from scdmk.result.parts import ModelParts
from scdmk.result.sampling import dense_mesh, sample_bands
from scdmk.result.simplices import Simplices, counted_level
from scdmk.states.info import RunInfo

_ABOVE_VALENCE_TOP = 0.02 / EV_PER_HARTREE  # a model's valence top may miss the run's by this
_REFINEMENT = 1.45  # of the mesh along each axis, from one trial to the next
_SAME_LEVEL = 3e-3 / EV_PER_HARTREE  # on two meshes
_MOST_PIECES = 3e6  # bands times distinct simplices, beyond which no finer mesh is tried
_MOST_POINTS = 1e6
_DOPED = 0.25  # electrons in a cell, at most, beside those of an insulator
_WIDEST_GAP = 25 / EV_PER_HARTREE


@dataclass(frozen=True, eq=False)
class Channels:
    models: Sequence[ModelParts]
    electrons: float | None = None
    """In all its bands. If unknown, `level` stands in for the count."""
    level: float | None = None
    notes: tuple[str, ...] = ()
    """On where the Fermi level comes from."""
    spell: Spelling = str
    spin_counts: tuple[float, ...] | None = None
    """The electrons of each of two spins, if each has a Fermi level of its own."""
    width: float | None = None
    """kT"""

    @classmethod
    def of(
        cls,
        models: Sequence[ModelParts],
        electrons: float | None = None,
        fermi_energy: float | None = None,
        carriers: float | None = None,
        temperature: float | None = None,
        spell: Spelling = str,
    ) -> "Channels":
        """One of `electrons`, `fermi_energy` and `carriers` (for each cm³) may replace what the
        models say. The temperature is in kelvin."""
        if not 1 <= len(models) <= 2:
            raise InputError("give one result, or those of spin up and spin down")
        models = sorted(models, key=lambda model: model._run.origin.spin == "down")
        if len(models) == 2:
            require_pair(*models)
        fillings = {"electrons": electrons, "fermi_energy": fermi_energy, "carriers": carriers}
        if len(given := [name for name, value in fillings.items() if value is not None]) > 1:
            raise InputError(f"give {spell(given[0])} or {spell(given[1])}, and not both")
        levels = [one._run.fermi_energy for one in models if one._run.fermi_energy is not None]
        width = temperature and temperature / KELVIN_PER_HARTREE
        channels = cls(models, None, max(levels, default=None), spell=spell, width=width)
        if fermi_energy is not None:
            return channels._at_level(fermi_energy)
        if electrons is not None:
            return channels._with_count(electrons, f"{spell('electrons')} is {electrons:g}")
        channels = channels._filled_as_the_run(levels)
        if carriers is None:
            return channels
        if channels.electrons is None:
            raise InputError(f"{spell('carriers')} are added to the count, and {channels.notes[0]}")
        count = channels.electrons + carriers * channels.cell_size
        return channels._with_count(count, f"{spell('carriers')} gives {count:g} electrons")

    def _with_count(self, electrons: float, origin: str) -> "Channels":
        if not 0 < electrons <= self.capacity:
            cure = "give fewer" if electrons > 0 else "give fewer holes"
            raise InputError(f"{origin}, and the bands hold {self.capacity}; {cure}")
        return replace(self, electrons=electrons, spin_counts=None)

    def _at_level(self, level: float) -> "Channels":
        extent = Window(*np.quantile(np.hstack([one._levels for one in self.models]), [0, 1]))
        if extent.widened(np.ptp([extent.low, extent.high]) / 10).holds(np.array(level)):
            return replace(self, level=level)
        option = self.spell("fermi_energy")
        where = f"{option} is {level * EV_PER_HARTREE:g} eV, and the bands run {extent}"
        if np.isfinite(self.window.high) or not extent.widened(_WIDEST_GAP).holds(np.array(level)):
            raise InputError(f"{where}; give a level among them, on the scale of the run")
        note = f"{WARNING}{where}. The crystal may have others there, which the model lacks"
        return replace(self, level=level, notes=(note,))

    def _filled_as_the_run(self, levels: Sequence[float]) -> "Channels":
        option, spin, counted = self.spell("electrons"), self.run.origin.spin, self._run_count
        is_of_a_run = "route" in self.models[0]._record.attrs
        electrons: float | None = None
        if own := self._own_counts:
            return replace(self, electrons=sum(own), spin_counts=own if len(own) == 2 else None)
        if len(self.models) == 1 and spin:
            note = (
                f"this is spin {spin} alone, so the Fermi level is the run's; give both spins to "
                "have it counted"
            )
        elif counted is not None and 0 <= counted <= self.capacity:
            channels = replace(self, electrons=counted)
            if len(levels) < 2 or np.ptp(levels) <= TOUCHING or channels.filled is not None:
                return channels
            electrons = counted
            note = (
                f"{WARNING}the run gave each spin its own Fermi level, and here they share one, "
                "since the result does not hold their counts; localize the run again"
            )
        elif self.level is None and is_of_a_run and np.isinf(self.window.high):
            electrons = self.capacity
            note = (
                f"there is no Fermi level, so all the bands count as filled; {option} fills fewer"
            )
        elif self.level is None:
            note = f"there is no Fermi level; give {option}, the number in these bands"
        elif self.filled is not None:
            return replace(self, electrons=self.run.per_band * sum(self.filled))
        else:
            note = (
                "the result does not say how many electrons its bands hold, so the Fermi level is "
                f"the run's; give {option} to have it counted"
            )
        return replace(self, electrons=electrons, notes=(note,))

    @property
    def _run_count(self) -> float | None:
        """The electrons of the run, less those in the filled bands that the models leave out."""
        if not all("bands_outside" in model._record for model in self.models):
            return None
        outside = sum(int(model._record["bands_outside"]) for model in self.models)
        return float(self.models[0]._record["run_electrons"]) - self.run.per_band * outside

    @property
    def _own_counts(self) -> tuple[float, ...] | None:
        """Likewise for each spin, if the run fixed them."""
        records = [model._record for model in self.models]
        if not all("spin_electrons" in one and "bands_outside" in one for one in records):
            return None
        return tuple(float(one["spin_electrons"] - one["bands_outside"]) for one in records)

    @property
    def cell_size(self) -> float:
        """In cm³; that of a sheet in cm², and of a wire in cm."""
        run = self.run
        vectors = run.lattice.vectors[run.periodic if run.periodic.any() else slice(None)]
        in_cm = vectors * ANGSTROM_PER_BOHR * 1e-8
        return float(np.linalg.det(in_cm @ in_cm.T) ** 0.5)

    @property
    def run(self) -> RunInfo:
        """Of the first spin; the other has the same crystal and mesh."""
        return self.models[0]._run

    @property
    def spins(self) -> list[str]:
        return [model._run.origin.spin or "" for model in self.models]

    @property
    def capacity(self) -> int:
        return self.run.per_band * sum(model._size for model in self.models)

    @property
    def window(self) -> Window:
        """Where the bands of both spins are those of the run."""
        windows = [model._trust.window for model in self.models]
        return Window(max(one.low for one in windows), min(one.high for one in windows))

    @cached_property
    def filled(self) -> list[int] | None:
        """The filled bands of each spin, if on the run's mesh none is partly filled."""
        if self.spin_counts is not None:
            return None
        spectra = [model._levels for model in self.models]
        levels = [] if self.level is None else [self.level + 1e-9]
        if self.electrons is not None:
            states = self.electrons / self.run.per_band
            if abs(states - round(states)) > 1e-12:
                return None
            pooled = np.sort(np.concatenate([[-np.inf], *map(np.ravel, spectra)]))
            levels = [pooled[round(states) * self.run.kmesh.size]]
        elif levels and min(abs(one - levels[0]).min() for one in spectra) < _ABOVE_VALENCE_TOP:
            levels.append(levels[0] + _ABOVE_VALENCE_TOP)
        for level in levels:
            counts = [np.unique((spectrum <= level).sum(1)) for spectrum in spectra]
            if all(len(count) == 1 for count in counts):
                return [int(count[0]) for count in counts]
        return None

    @property
    def edges_on_mesh(self) -> tuple[float, float] | None:
        """The highest filled and the lowest empty energy on the run's mesh; infinite if there is
        no such band. It spares the search of `gap`."""
        if self.filled is None:
            return None
        pairs = list(zip(self.models, self.filled, strict=True))
        top = max(model._levels[:, :count].max(initial=-np.inf) for model, count in pairs)
        bottom = min(model._levels[:, count:].min(initial=np.inf) for model, count in pairs)
        return float(top), float(bottom)

    @cached_property
    def spin_gaps(self) -> list[Gap | None]:
        """Of each spin alone. A half-metal has one."""
        if self.filled is not None:
            gaps = map(find_gap, self.models, self.filled)
            return [gap if gap.is_open else None for gap in gaps]
        if len(self.models) == 1 or (levels := self.fermi_levels) is None:
            return [None] * len(self.models)
        pairs = zip(self.models, levels, strict=True)
        return [Channels([model], level=level).gap for model, level in pairs]

    @cached_property
    def gap(self) -> Gap | None:
        if self.filled is None or None in self.spin_gaps:
            return None
        gap = Gap.shared(list(filter(None, self.spin_gaps)))
        return gap if gap.is_open else None

    @cached_property
    def host(self) -> "Channels | None":
        """The insulator that it is, or that it was before it was doped."""
        if self.gap is not None:
            return self
        count = self._run_count if self.electrons is None else self.electrons
        per_band = self.run.per_band
        if count is None or self.spin_counts is not None or not self.run.periodic.any():
            return None
        whole = per_band * round(count / per_band)
        if whole == self.electrons or not 0 < whole <= self.capacity or abs(whole - count) > _DOPED:
            return None
        host = replace(self, electrons=whole)
        return host if host.gap is not None else None

    @cached_property
    def pocket(self) -> Pocket | None:
        """If a few carriers were put into an insulator, at no temperature."""
        host = self.host
        if host is None or host is self or self.electrons is None or self.width:
            return None
        assert host.filled is not None
        excess = self.electrons / self.run.per_band - sum(host.filled)
        return small_pocket(self.models, host.filled, excess)

    @cached_property
    def fermi_levels(self) -> list[float] | None:
        """Of each spin. From the count of electrons if that is known, on ever finer meshes until
        two agree."""
        if self.electrons is None or self.pocket or (self.gap is not None and not self.width):
            return self.levels_on([])
        before = None
        for shape in self.finer_meshes():
            simplices = self.simplices(shape)
            levels = self.levels_on(simplices)
            if is_too_large(simplices) or (before is not None and are_same_levels(before, levels)):
                break
            before = levels
        return levels

    @property
    def fermi_level(self) -> float | None:
        """The mean, if each spin has its own."""
        return None if self.fermi_levels is None else float(np.mean(self.fermi_levels))

    def levels_on(self, simplices: Sequence[Simplices]) -> list[float] | None:
        """Of each spin."""
        if self.spin_counts is not None:
            pairs = zip(simplices, self.spin_counts, strict=True)
            return [self._counted([one], count, [0]) for one, count in pairs]
        level = self._shared_level(simplices)
        return None if level is None else [level] * len(self.models)

    def _shared_level(self, simplices: Sequence[Simplices]) -> float | None:
        """In a gap it is the valence top; but one that was not counted stays inside the gap."""
        if self.pocket is not None:
            return self.pocket.level
        if self.electrons is not None and (self.gap is None or self.width):
            filled = (self.host and self.host.filled) or [0] * len(self.models)
            return self._counted(simplices, self.electrons / self.run.per_band, filled)
        if self.gap is None or (valence := self.gap.valence) is None:
            return self.level
        if self.level is not None and self.electrons is None:
            return self.level if self.width else max(self.level, valence.energy)
        return valence.energy

    def _counted(self, simplices: Sequence[Simplices], states: float, filled: list[int]) -> float:
        if not self.width:
            return counted_level(simplices, states)
        if self.electrons == self.capacity:
            raise InputError(
                "at a temperature the level depends on the empty bands, and the result has none; "
                "use --refine on a run that has them"
            )
        return thermal_level([one.sample for one in simplices], filled, states, self.width)

    def finer_meshes(self) -> Iterator[Shape]:
        """With no end. A run with one k-point gives that again and again."""
        before = None
        for step in itertools.count():
            shape = dense_mesh(self.run, _REFINEMENT**step)
            if shape != before or math.prod(shape) == 1:
                yield (before := shape)

    def simplices(self, shape: Shape, characters: bool = False) -> list[Simplices]:
        samples = (sample_bands(model, shape, characters) for model in self.models)
        return [Simplices(sample, self.run.lattice) for sample in samples]

    @property
    def moments(self) -> Array | None:
        """(atom,) the electrons in each atom's orbitals, up less down; in Bohr magnetons.

        An orbital between atoms is shared among the nearest ones.
        """
        atoms, counts = self.run.atoms, [one._record.get("occupation") for one in self.models]
        if atoms is None or len(counts) != 2 or counts[0] is None or counts[1] is None:
            return None
        moments = np.zeros(len(atoms.symbols))
        for model, electrons in zip(self.models, (counts[0], -counts[1]), strict=True):
            for site, count in zip(model._sites, electrons, strict=True):
                nearest = atoms.nearest(self.run.lattice, site)
                np.add.at(moments, nearest, count / max(len(nearest), 1))
        return moments


def is_too_large(simplices: Sequence[Simplices]) -> bool:
    """Whether the next mesh would take too long."""
    points = math.prod(simplices[0].sample.shape)
    return sum(map(len, simplices)) > _MOST_PIECES or points > _MOST_POINTS


def are_same_levels(first: list[float] | None, second: list[float] | None) -> bool:
    return first is None or second is None or abs(np.subtract(first, second)).max() < _SAME_LEVEL

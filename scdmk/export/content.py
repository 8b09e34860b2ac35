"""What the files hold of a result, whether it is fresh or stored."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.labelled import Record
from scdmk.datasets.absent_states import absent_states
from scdmk.datasets.crystal import units_of
from scdmk.datasets.restoring import read_route, stored_centres, stored_overlaps, stored_sites
from scdmk.io.files import write_parts
from scdmk.io.numbers import APPROXIMATE, HEADER
from scdmk.io.wannier90.win_content import centres_text
from scdmk.overlaps.matrices import Overlaps, best_overlaps
from scdmk.overlaps.spread import Spread, spread
from scdmk.properties.interpolation import TightBinding, subspace_hamiltonian
from scdmk.states.bloch import BlochStates
from scdmk.states.padded import in_three_dimensions, padded
from scdmk.wannierize.plan import Route
from scdmk.wannierize.result import Localization


@dataclass(frozen=True, eq=False, kw_only=True)
class Content:
    states: BlochStates
    record: Record
    """As in SEED.nc, in any units."""
    unitary: Array
    centres: Array
    """(n, 3); bohr."""
    model: TightBinding | None
    labels: tuple[str, ...]
    exact_overlaps: Overlaps | None
    known_spread: Spread | None = None
    true_bands: tuple[Array, Array] | None = None

    @classmethod
    def of(cls, result: Localization, record: Record) -> Self:
        return cls(
            states=result.states,
            record=record,
            unitary=result.unitary,
            centres=result.centres,
            model=result.tight_binding,
            labels=result.labels,
            exact_overlaps=result.overlaps,
            known_spread=result.spread or result.approximate,
            true_bands=result.true_bands,
        )

    @classmethod
    def stored(cls, record: Record) -> Self:
        """With no wavefunctions."""
        states = in_three_dimensions(absent_states(record))
        sites = stored_sites(record)
        centres = sites if stored_centres(record) is None else stored_centres(record)
        assert centres is not None
        per_bohr, model = units_of(record).per_bohr, None
        if states.energies is not None:
            hamiltonian = subspace_hamiltonian(states.energies, record["gauge"])
            model = TightBinding(
                states.lattice, states.kmesh, hamiltonian, padded(sites) / per_bohr
            )
        return cls(
            states=states,
            record=record,
            unitary=record["gauge"],
            centres=padded(centres) / per_bohr,
            model=model,
            labels=tuple(record["labels"].tolist()) if "labels" in record else (),
            exact_overlaps=stored_overlaps(record),
        )

    @property
    def is_refined(self) -> bool:
        return read_route(self.record) is Route.REFINEMENT

    @property
    def kind_of_centres(self) -> str:
        if "centres" in self.record:
            return "Wannier centres"
        return "Approximate centres" if "approximate_centres" in self.record else "Selected points"

    @property
    def sites(self) -> Array:
        """Between which hoppings are measured; bohr."""
        return self.centres if self.model is None else self.model.centres

    @cached_property
    def overlaps(self) -> Overlaps:
        return self.exact_overlaps or best_overlaps(self.states)

    @property
    def overlaps_header(self) -> str:
        return APPROXIMATE if self.exact_overlaps is None else HEADER

    @cached_property
    def orbital_overlaps(self) -> Overlaps:
        return self.overlaps.rotated(self.unitary)

    @cached_property
    def spread(self) -> Spread:
        return self.known_spread or spread(self.orbital_overlaps, self.centres)

    def gauge_over(self, bands: range) -> Array:
        """U with a row for each of these bands of the source; zero for those not in use."""
        gauge = np.zeros((len(self.unitary), len(bands), len(self.centres)), complex)
        gauge[:, self.states.bands - bands.start] = self.unitary
        return gauge

    def in_order(self, order: Array) -> Self:
        """With these orbitals first to last. The record stays as it is."""
        if (order == np.arange(len(order))).all():
            return self
        model = self.model
        if model is not None:
            hamiltonian = model.hamiltonian[:, order[:, None], order]
            model = replace(model, hamiltonian=hamiltonian, centres=model.centres[order])
        return replace(
            self,
            unitary=self.unitary[:, :, order],
            centres=self.centres[order],
            model=model,
            labels=tuple(self.labels[index] for index in order) if self.labels else (),
            known_spread=None,
        )


def write_centres(content: Content, path: Path) -> None:
    write_parts(path, [centres_text(content.states, content.centres, content.kind_of_centres)])

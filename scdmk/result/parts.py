"""What a model is made of, in bohr and hartree.

A model is its dataset, and all else is read from that when it is first needed. So a fresh model and
a stored one cannot differ, and saving loses nothing. The names begin with an underscore since they
are for this package alone: `WannierModel` has the public ones.
"""

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from scdmk.compat.results import upgraded
from scdmk.core.arrays import Array, adjoint, finite_array
from scdmk.core.labelled import Record
from scdmk.core.linalg import eigvalsh
from scdmk.core.tuning import ISOLATED_CUT, ROUGHER_CUTS
from scdmk.core.units import ATOMIC, MEV_PER_HARTREE
from scdmk.errors import InputError, warn
from scdmk.interpolation.band_distance import outermost_at_one
from scdmk.interpolation.images import Images
from scdmk.interpolation.operator import Operator, subspace_hamiltonian
from scdmk.interpolation.position import position_matrices
from scdmk.io.crystal import read_info
from scdmk.overlaps.matrices import Overlaps, assemble, best_overlaps
from scdmk.overlaps.neighbours import neighbours_from_steps
from scdmk.overlaps.spread import Spread, spread
from scdmk.projections.names import basis_of_labels, is_label
from scdmk.result.mending import Mending, find_mending
from scdmk.result.symmetry import ModelSymmetry, find_symmetry
from scdmk.result.trust import Trust
from scdmk.states.bloch import BlochStates
from scdmk.states.info import RunInfo


def holds_model(record: Record) -> bool:
    return "cell" in record and ("gauge" in record or "hoppings" in record)


class ModelParts:
    _stored: Record
    """In the units that it came in."""
    _record: Record
    _run: RunInfo
    """The Bloch states themselves, while they are at hand."""

    @classmethod
    def _of(
        cls, stored: Record, states: RunInfo | None = None, overlaps: Overlaps | None = None
    ) -> Self:
        """`overlaps` are the exact ones of those states."""
        model = cls.__new__(cls)
        record = upgraded(stored.in_units(ATOMIC))
        vars(model).update(_stored=stored, _record=record, _run=states or read_info(record))
        if overlaps is not None:
            vars(model)["_exact_overlaps"] = overlaps
        return model

    def _with(self, more: Record) -> Self:
        """With further fields, which must leave its operators as they are."""
        model = self._of(self._stored | more.in_units(self._stored.units))
        kept = vars(self).keys() - {"_stored", "_record", "_trust", "_mending", "_rougher"}
        vars(model).update({name: vars(self)[name] for name in kept if name.startswith("_")})
        return model

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("a model cannot be changed; make a new one, as with from_arrays")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    @property
    def _size(self) -> int:
        return len(self._centres)

    @cached_property
    def _centres(self) -> Array:
        """(n, d), Cartesian. Without any overlaps, the selected points stand in for them."""
        record = self._record
        known = [record[name] for name in ("centres", "approximate_centres") if name in record]
        return known[0] if known else record["point"] @ record["cell"]

    @cached_property
    def _sites(self) -> Array:
        """Between which hoppings are measured. For atomic orbitals their atoms, which keeps the
        choice of periodic images symmetric; else the centres."""
        return self._record["point"] @ self._record["cell"] if self._labels else self._centres

    @cached_property
    def _labels(self) -> tuple[str, ...]:
        """Empty if the orbitals have none."""
        return tuple(self._record["labels"].tolist()) if "labels" in self._record else ()

    @property
    def _names(self) -> list[str]:
        return list(self._labels) or [f"orbital {number + 1}" for number in range(self._size)]

    @property
    def _is_atomic(self) -> bool:
        """Whether the labels name a site and a harmonic, as ours do. A user's may be any text."""
        return bool(self._labels) and all(map(is_label, self._labels))

    @property
    def _source(self) -> str | None:
        attrs = self._record.attrs
        return attrs.get("source_path") or json.loads(attrs.get("parameters", "{}")).get("source")

    @cached_property
    def _trust(self) -> Trust:
        return Trust.read(self._record)

    @cached_property
    def _images(self) -> Images:
        return Images(self._run.lattice, self._run.kmesh, self._sites, self._run.periodic)

    @property
    def _has_bands(self) -> bool:
        return "energy" in self._record or "hoppings" in self._record

    @cached_property
    def _on_mesh(self) -> Array:
        """H (N, n, n) at the points of the run's mesh."""
        if not self._has_bands:
            raise InputError("interpolation needs the result of localize, for states with energies")
        if "gauge" not in self._record:
            return self._hamiltonian.at(self._run.kmesh.points)
        return subspace_hamiltonian(self._record["energy"], self._gauge)

    @cached_property
    def _levels(self) -> Array:
        """(N, n) its eigenvalues."""
        return eigvalsh(self._on_mesh)

    @cached_property
    def _hamiltonian(self) -> Operator:
        """From the gauge if there is one, so that a user who edits the energies is obeyed."""
        if "gauge" in self._record:
            return self._images.operator(self._on_mesh)
        return self._in_cells(self._record["hoppings"])

    @cached_property
    def _rougher(self) -> list[Operator]:
        """H without its longest hoppings, at a few cuts. What they change in an answer is about
        what the mesh misses of it. There are none if the model has no mesh behind it."""
        if "gauge" not in self._record or self._trust.error_mev is None:
            return []
        whole = self._hamiltonian
        is_there = self._images.nearest_cells[1] > 0
        lengths = outermost_at_one(is_there * whole.distances(self._sites) / self._images.reach)
        cuts = [*ROUGHER_CUTS, *[ISOLATED_CUT] * (self._gauge.shape[1] == self._size)]
        return [replace(whole, elements=whole.elements * (lengths <= cut)) for cut in cuts]

    @cached_property
    def _mending(self) -> Mending:
        return find_mending(self._run, self._hamiltonian, self._trust.window)

    def _bands(self, kpoints: Array) -> Array:
        """(K, n) the energies that answers use: with the crystal's symmetry."""
        return self._mending.bands(self._hamiltonian, kpoints)

    def _band_errors(self, kpoints: Array) -> Array:
        """(K, n) an estimate for each of those. It vanishes on the mesh."""
        mesh, whole = self._run.kmesh, self._hamiltonian.bands(kpoints)
        changes = [abs(rough.bands(kpoints) - whole) for rough in self._rougher]
        usual = (self._trust.error_mev or 0) / MEV_PER_HARTREE
        off_mesh = (np.sin(np.pi * (kpoints * mesh.shape - mesh.shift)) ** 2).sum(1).clip(max=1)
        if not changes:
            return np.full(whole.shape, usual)
        return (np.max(changes, 0) + usual) * off_mesh[:, None]

    @cached_property
    def _spin(self) -> Operator | None:
        """The Pauli matrices between spinor orbitals."""
        if "spin_operator" in self._record:
            return self._images.operator(self._record["spin_operator"])
        return self._in_cells(self._record["spins"]) if "spins" in self._record else None

    @cached_property
    def _position(self) -> Operator | None:
        record = self._record
        if "position_operator" in record:
            return self._images.operator(record["position_operator"])
        if "overlap" in record:
            return self._images.operator(hermitian_position(self._orbital_overlaps, self._spread))
        return self._in_cells(record["positions"]) if "positions" in record else None

    def _kpoints(self, given: Any, name: str = "ks") -> Array:
        """(K, d), from a user's. A line or a plane takes three coordinates too."""
        points, dim = np.atleast_2d(finite_array(name, given)), self._run.lattice.dim
        if points.shape[1:] not in ((dim,), (3,)):
            raise InputError(f"{name} has the shape {points.shape}; give (K, {dim})")
        return points[:, :dim]

    def _in_cells(self, elements: Array) -> Operator:
        return Operator(self._run.lattice, self._record["cells"], elements)

    @cached_property
    def _symmetry(self) -> ModelSymmetry:
        basis = None
        if self._is_atomic and self._run.lattice.dim == 3:
            record = self._record
            basis = basis_of_labels(self._labels, record["point"], record.get("local_axes"))
        return find_symmetry(self._hamiltonian, self._images, self._run.atoms, basis)

    @property
    def _gauge(self) -> Array:
        """U (N, n_b, n)"""
        return self._record["gauge"]

    @property
    def _states(self) -> BlochStates:
        if not isinstance(self._run, BlochStates):
            raise InputError("a result does not hold the wavefunctions; give its run")
        return self._run

    @cached_property
    def _exact_overlaps(self) -> Overlaps | None:
        if "overlap" not in self._record:
            return None
        steps = self._record["neighbour_step"]
        neighbours = neighbours_from_steps(self._run.lattice, self._run.kmesh, steps)
        order = [steps.tolist().index(step) for step in neighbours.steps.tolist()]
        return assemble(self._run.kmesh, neighbours, self._record["overlap"][:, order])

    @cached_property
    def _overlaps(self) -> Overlaps:
        return self._exact_overlaps or best_overlaps(self._states)

    @cached_property
    def _orbital_overlaps(self) -> Overlaps:
        return self._overlaps.rotated(self._gauge)

    @cached_property
    def _spread(self) -> Spread:
        return spread(self._orbital_overlaps, self._centres)


def warn_of_doubts(models: Sequence[ModelParts]) -> None:
    """Whatever uses a model repeats those."""
    warn(*dict.fromkeys(doubt for model in models for doubt in model._trust.doubts))


def hermitian_position(overlaps: Overlaps, at: Spread) -> Array:
    """(N, d, n, n). Finite differences leave a part that is not Hermitian; postw90 drops it too."""
    matrices = np.moveaxis(position_matrices(overlaps, at), 0, 1)
    return (matrices + adjoint(matrices)) / 2


def operators_record(cells: Array, **elements: Array | None) -> Record:
    """`hoppings`, and perhaps `positions` and `spins`, in the same cells."""
    record = Record().add("cells", "hop axis", cells, "1", "lattice vector R")
    for name, axis, units, symbol in (
        ("hoppings", "", "hartree", "H"),
        ("positions", "xyz", "bohr", "r"),
        ("spins", "spin_xyz", "1", "sigma"),
    ):
        if (values := elements.get(name)) is not None:
            meaning = f"<m 0|{symbol}|n R>, with the periodic images folded in"
            record.add(name, f"hop {axis} orbital orbital_2", values, units, meaning)
    return record


def overlaps_record(overlaps: Overlaps) -> Record:
    steps, weights = overlaps.neighbours.steps, overlaps.neighbours.weights
    return (
        Record()
        .add("neighbour_step", "neighbour axis", steps, "1", "b in mesh steps, one of each pair")
        .add("neighbour_weight", "neighbour", weights, "bohr^2", "weight of b, and of -b")
        .add("overlap", "k neighbour band band_2", overlaps.matrices, "1", "M(k, b)")
    )

"""Scaling each hopping of an operator that is known at the irreducible k-points."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.parallel import in_blocks
from scdmk.symmetry.elements import FewElements
from scdmk.symmetry.gauge import GaugeSymmetry

_LEAST_OPERATIONS = 12  # with fewer, too many elements are needed for a choice of them to pay
Filter = Callable[[Array], Array]
"""From an operator (I, n, n) to another."""


class Filters:
    def __init__(self, symmetry: GaugeSymmetry, sites: Array | None) -> None:
        """`sites` (n, d) are those of orbitals that the symmetry takes into one another."""
        self.symmetry = symmetry
        self.sites = sites

    @cached_property
    def _few(self) -> FewElements | None:
        sewing, action = self.symmetry.sewing, self.symmetry.action
        if sewing is None or action is None or self.sites is None:
            return None
        # The search in a supercell keeps one translation for each rotation, which is no group.
        if (
            len(action.matrices) < _LEAST_OPERATIONS
            or (sewing.unfolding.operations.products < 0).any()
        ):
            return None
        return FewElements(self.symmetry.mesh, sewing.unfolding, action, self.sites)

    def scaling(self, factors: Array, sign: int = 1, is_symmetric: bool = True) -> Filter:
        """Multiplies each A(R)[m, n] by its factor, (*mesh, n, n), where A* = sign × A.

        `is_symmetric` says that equivalent hoppings have equal factors.
        """
        few, mesh = self._few if is_symmetric else None, self.symmetry.mesh
        rows, columns = (
            np.triu_indices(factors.shape[-1]) if few is None else (few.rows, few.columns)
        )
        own = factors[..., rows, columns]

        def filtered(values: Array) -> Array:
            parts = in_blocks(
                lambda part: mesh.filtered(values[:, part], own[..., part]).T, values.shape[::-1]
            )
            return parts.T

        def by_upper_triangle(matrices: Array) -> Array:
            upper = filtered(self.symmetry.whole_operator(matrices)[:, rows, columns])[
                self.symmetry.points
            ]
            result = np.empty_like(matrices)
            result[:, columns, rows] = sign * upper.conj()
            result[:, rows, columns] = upper
            return result

        def by_few_elements(matrices: Array) -> Array:
            assert few is not None
            result = np.empty_like(matrices)
            few.fill(result, filtered(few.on_mesh(matrices)), sign)
            return result

        return by_upper_triangle if few is None else by_few_elements

"""Subspace and gauge together, for bands that interpolate well.

A few steps lower the spread. The rest shorten the hops of H too.
"""

import numpy as np

from scdmk.core.arrays import Array, adjoint, polar
from scdmk.core.parallel import in_blocks
from scdmk.core.progress import begin
from scdmk.localization.descent import descend
from scdmk.localization.landscape import Landscape, Problem

_SPREAD_STEPS = 15
_HOP_STEPS = 50, 50
"""Between these, the lengths of the hops are found afresh."""
_SETTLED = 1e-6


def with_frozen_states(gauge: Array, frozen: Array) -> Array:
    """The gauge nearest this one, (K, n_b, n), whose subspace holds the states `frozen` (K, n_b).

    The orbitals first serve those states; what is left of them gives the others.
    """

    def nearest(ks: slice) -> Array:
        _, _, right = np.linalg.svd(gauge[ks] * frozen[ks, :, None], full_matrices=False)
        taken = np.arange(gauge.shape[2]) < frozen[ks].sum(1, keepdims=True)
        turned = gauge[ks] @ adjoint(right)
        return polar(turned * (frozen[ks, :, None] == taken[:, None, :])) @ right

    return in_blocks(nearest, gauge.shape)


def refine(problem: Problem, start: Array, centres: Array) -> tuple[Array, Array, int]:
    """From a gauge (N, n_b, n) whose orbitals lie near `centres`: the gauge, centres and steps."""
    landscape, symmetry = Landscape(problem, centres), problem.symmetry
    gauge = symmetry.symmetrized(start[symmetry.points])
    gauge = (
        polar(gauge)
        if problem.frozen is None
        else with_frozen_states(gauge, landscape.frozen[..., 0])
    )
    stages = [(_SPREAD_STEPS, False)]
    if (
        problem.frozen is None
        or gauge.shape[1] == gauge.shape[2]
        or not landscape.mesh.periodic.any()
    ):
        stages = [(sum(_HOP_STEPS), False)] * 3  # short hops would gain nothing
    else:
        stages += [(steps, True) for steps in _HOP_STEPS]
    total = sum(steps for steps, _ in stages)
    report, taken = begin("refining", total), 0

    def on_step() -> None:
        nonlocal taken
        taken += 1
        report(taken, total)

    for steps, with_hops in stages:
        landscape.recentre(gauge, with_hops)
        gauge = descend(landscape, landscape.at(gauge), lambda _: _SETTLED, steps, on_step)[
            0
        ].unitary
    whole = symmetry.whole_gauge(gauge)
    if problem.frozen is not None:  # the symmetry of the states is only as exact as they are
        whole = with_frozen_states(whole, problem.frozen.holds(problem.energies))
    return whole, landscape.centres, taken

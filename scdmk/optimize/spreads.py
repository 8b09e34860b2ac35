"""The smooth spread of a gauge that is known from its irreducible k-points."""

from collections.abc import Callable

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.parallel import in_blocks, map_blocks
from scdmk.overlaps.gradients import smooth_spread_of
from scdmk.overlaps.matrices import Overlaps
from scdmk.symmetry.gauge import GaugeSymmetry

Slope = Callable[[slice, float], Array]
"""For a block of k-points and a factor: that factor times N times the derivative by U*."""


class SymmetricSpread:
    """Ω̃ for gauges (I, n_b, n) that are given at the irreducible points."""

    def __init__(
        self, overlaps: Overlaps, symmetry: GaugeSymmetry, count: int, anchors: Array | None
    ) -> None:
        self.neighbours = overlaps.neighbours
        self.symmetry = symmetry
        self.anchors = anchors
        points = symmetry.points
        bands = overlaps.matrices.shape[2]
        steps = np.vstack([self.neighbours.steps, -self.neighbours.steps])
        self._targets = overlaps.kmesh.hop(points, steps)[0]
        self._matrices = in_blocks(
            lambda ks: symmetry.on_images(overlaps.both_ways(points[ks]), self._targets[ks]),
            (*self._targets.shape, bands, bands),
        )
        self._images = symmetry.images_at(self._targets)
        self._products = np.empty((len(steps), len(points), bands, count), complex)
        """M(k, b) U_k+b, of the latest call."""

    def __call__(self, gauge: Array) -> tuple[float, Slope]:
        """The slope holds until the next call."""
        images = self._images(gauge)
        shares = self.symmetry.shares[:, None, None]

        def diagonal_sums(ks: slice) -> Array:
            products = self._products[:, ks]
            np.matmul(self._matrices[ks], images[ks], out=products.swapaxes(0, 1))
            bras = gauge[ks].conj() * shares[ks]
            return np.ones(bras[..., 0].size) @ (bras * products).reshape(
                len(products), -1, bras.shape[2]
            )

        forward, backward = np.split(np.sum(map_blocks(diagonal_sums, gauge.shape), 0), 2)
        means = (forward + backward.conj()) / 2
        value, factors = smooth_spread_of(means, self.neighbours, self.anchors)
        factors = -4 * self.neighbours.weights[:, None] * factors
        both_ways = np.vstack([factors, factors.conj()])
        by_band = np.tile(both_ways[:, None], (1, gauge.shape[1], 1))

        def slope(ks: slice, scale: float) -> Array:
            total = self._products[0, ks] * (scale * by_band[0])
            for step in range(1, len(by_band)):
                total += self._products[step, ks] * (scale * by_band[step])
            return total

        return max(value, 1e-12), slope

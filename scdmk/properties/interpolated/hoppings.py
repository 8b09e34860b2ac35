"""The matrix elements of a model, in the classes that its symmetry and H = H* give."""

from dataclasses import dataclass, replace

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.linalg import eigvalsh
from scdmk.core.window import Window
from scdmk.properties.band_distance import Distance, band_distance
from scdmk.properties.interpolated.sampling import dense_mesh, sample_bands
from scdmk.properties.interpolated.system import SpinModel
from scdmk.properties.interpolation import TightBinding


@dataclass(frozen=True, eq=False)
class HoppingClasses:
    """One element ⟨first, 0|H|second, cell⟩ of each class, by rising distance."""

    first: Array
    second: Array
    cells: Array
    distances: Array
    values: Array
    counts: Array
    """How many elements of H(R) each stands for."""


def hopping_distances(model: TightBinding) -> Array:
    """(R, n, n) of each of the model's `terms`; bohr."""
    cells = model.terms[0] @ model.lattice.vectors
    return np.linalg.norm(cells[:, None, None] + model.centres - model.centres[:, None], axis=3)


def hopping_classes(channel: SpinModel, least: float) -> HoppingClasses:
    """Of the on-site energies, and of the hoppings that are larger than `least`."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    model, symmetry = channel.model, channel.symmetry
    all_cells, hoppings = model.terms
    is_on_site = (abs(all_cells).sum(1) == 0)[:, None, None] & np.eye(channel.size, dtype=bool)
    row, first, second = np.nonzero((abs(hoppings) > least) | is_on_site)
    cells, values = all_cells[row], hoppings[row, first, second]
    reach = abs(all_cells).max()

    def numbers(apart: Array, one: Array, other: Array) -> Array:
        shape = (*[2 * reach + 3] * cells.shape[1], channel.size, channel.size)
        return np.ravel_multi_index((*(apart + reach + 1).T, one, other), shape, mode="clip")

    own = numbers(cells, first, second)  # they rise, as the terms are in C order
    images = [numbers(-cells, second, first)]
    inverses = np.rint(np.linalg.inv(symmetry.operations.rotations)).astype(int)
    for inverse, image, moves in zip(
        inverses, symmetry.images, symmetry.action.cells.astype(int), strict=True
    ):
        apart = cells @ inverse.T + moves[second] - moves[first]
        is_one_element = (image[first] >= 0) & (image[second] >= 0)
        images.append(np.where(is_one_element, numbers(apart, image[first], image[second]), -1))
    found = np.searchsorted(own, images).clip(max=len(own) - 1)
    operation, element = np.nonzero(own[found] == images)
    links = coo_array(
        (np.ones(len(element), bool), (element, found[operation, element])), (len(own),) * 2
    )
    _, kinds = connected_components(links, directed=False)

    distances = hopping_distances(model)[row, first, second]
    preferred = np.lexsort((*-cells.T[::-1], abs(cells).sum(1), second, first))
    _, chosen, counts = np.unique(kinds[preferred], return_index=True, return_counts=True)
    chosen = preferred[chosen]
    order = np.lexsort(
        (
            second[chosen],
            first[chosen],
            distances[chosen].round(2),
            ~is_on_site[row, first, second][chosen],
        )
    )
    chosen = chosen[order]
    return HoppingClasses(
        first[chosen],
        second[chosen],
        cells[chosen],
        distances[chosen],
        values[chosen],
        counts[order],
    )


def cut_off(model: TightBinding, reach: float) -> TightBinding:
    """Without the hoppings that are longer. Only its `terms` have changed."""
    cells, hoppings = model.terms
    kept = hopping_distances(model) <= reach + 1e-3
    used = kept.any((1, 2))
    shorter = replace(model)
    vars(shorter)["terms"] = cells[used], (hoppings * kept)[used]
    return shorter


def cut_error(channel: SpinModel, shorter: TightBinding, window: Window) -> Distance | None:
    """η between the bands of the two, on a dense mesh."""
    shape = dense_mesh(channel.model.kmesh, 2 / 3)
    whole = sample_bands(channel, shape)
    energies = np.concatenate([eigvalsh(one) for one in shorter.on_mesh(shape, whole.points)])
    owners = whole.owners.ravel()
    return band_distance(energies[owners], whole.energies[owners], window)

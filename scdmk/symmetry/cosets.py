"""A mean over a group as a product of short means: 7 operations in place of 95, for a cube."""

import numpy as np

from scdmk.core.arrays import Array


def coset_chain(products: Array, group: Array) -> list[Array]:
    """For a chain of subgroups, one operation of each further coset, as indices into `group`.

    `products` is the table of `Operations`, and `group` rises from the identity. If it is not
    closed, all its other operations make one step.
    """
    table = products[np.ix_(group, group)]
    if not np.isin(table, group).all():
        return [np.arange(1, len(group))]
    table = np.searchsorted(group, table)
    chain, inner = [], np.zeros(1, int)
    while len(inner) < len(group):
        others = np.unique(table[inner].min(0))[1:]  # the first of each coset
        outer = min((_closure(table, np.append(inner, one)) for one in others), key=len)
        chain.append(np.intersect1d(others, outer))
        inner = outer
    return chain


def _closure(table: Array, members: Array) -> Array:
    while len(grown := np.unique(table[np.ix_(members, members)])) > len(members):
        members = grown
    return grown

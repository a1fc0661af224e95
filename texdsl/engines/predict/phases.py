"""Groups the positions of a stencil by the distribution that holds there."""

from collections.abc import Iterator
from functools import reduce
from itertools import combinations

import numpy as np

from texdsl.core import limits
from texdsl.core.window import Array, Vector
from texdsl.engines.predict.dependencies import Dependencies
from texdsl.graph.distributions import separations


def phases(needs: Dependencies, canvas: Vector) -> list[Array]:
    """For each group, the flat indices of its positions in `needs.starts`."""
    if needs.starts.area == 1:
        return [np.zeros(1, int)]
    label = np.zeros((1,) * needs.starts.axes, int)
    for column in _signatures(needs, canvas):
        if column.min() != column.max():
            label = _renumbered(label * (column.size + 1) + _renumbered(column))
    if label.size == 1:
        return [np.arange(needs.starts.area)]
    flat = np.broadcast_to(label, needs.starts.shape).ravel()
    return np.split(np.argsort(flat, kind="stable"), np.cumsum(np.bincount(flat))[:-1])


def _signatures(needs: Dependencies, canvas: Vector) -> Iterator[Array]:
    compared = set()
    for node, sites in needs.sites.items():
        many = len(sites) > limits.SITES_PER_NODE
        if many:
            # They settle which sites coincide, without a look at every pair.
            yield from separations(sites)
        for first, second in () if many else combinations(sites, 2):
            # Along a pointwise pipeline, every node has the very same sites.
            if (id(first), id(second)) not in compared:
                compared.add((id(first), id(second)))
                same = list(map(np.equal, first, second))
                if all(map(np.any, same)):
                    yield reduce(np.logical_and, same)
            if node.axes < len(first):
                yield first[0] == second[0]
        if node in needs.distributions:
            own = [each[-node.axes :] for each in sites]
            signature = needs.distributions[node].signature(own, canvas[-node.axes :])
            yield from map(np.asarray, signature)


def _renumbered(values: Array) -> Array:
    return np.unique(values, return_inverse=True)[1].reshape(values.shape)

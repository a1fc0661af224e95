"""Sums over the subsets of a few sites, and their inverse, which is inclusion and exclusion.

A function of the subsets is an array with an axis for each site, where 1 means that it belongs.
"""

import numpy as np

from texdsl.core.window import Array


def over_subsets(values: Array) -> Array:
    """For each set, the sum of the values of all its subsets."""
    for axis in range(values.ndim):
        values = np.cumsum(values, axis)
    return values


def from_supersets(sums: Array) -> Array:
    """The values whose sums over the supersets of each set are these."""
    for axis in range(sums.ndim):
        sums = -np.diff(sums, axis=axis, append=0)
    return sums


def sizes(sites: int) -> Array:
    """The number of sites in each subset."""
    return np.asarray(sum(np.indices((2,) * sites, sparse=True)))

"""The Boolean model of convex grains, as a Markov chain along a straight path.

A convex grain covers consecutive pixels of the path, and the grains that begin at different pixels
are independent. So all that the past says about the future is how many pixels, counting the present
one, are covered by the grains that have begun. That number is the chain's state. The uncovered
pixels, where it is 0, form a renewal process.
"""

import numpy as np

from texdsl.core.window import Array
from texdsl.graph.distributions import require_table
from texdsl.graph.path_chains import PathChains, PixelPaths
from texdsl.operators.bombing.grain import Grain


def coverage_chain(grain: Grain, density: float, paths: PixelPaths) -> PathChains:
    step, times = paths.straight()
    overlaps = [grain.area]
    # A grain that outlasts the path is as good as any longer one.
    while overlaps[-1] > 0 and len(overlaps) < np.ptp(times) + 2:
        require_table(len(overlaps) + 1, len(overlaps) + 1)
        overlaps.append(grain.overlap(tuple(len(overlaps) * each for each in step)))
    # The mean number of grains that cover a pixel and the k-th after it, and not the one before.
    covering = density * np.array(overlaps)
    at_most, exactly = _longest(-np.diff(covering))
    states = np.arange(len(overlaps))
    left = np.maximum(states - 1, 0)[:, None]
    matrix = np.where(states > left, exactly, at_most * (states == left))
    stationary = _longest(covering[:-1])[1]
    return PathChains(
        lambda _: stationary,
        lambda _, steps: np.linalg.matrix_power(matrix, steps),
        times,
        levels=np.minimum(states, 1),
    )


def _longest(exceeding: Array) -> tuple[Array, Array]:
    """The probabilities that the longest of some Poisson chords is at most k pixels, and is k.

    `exceeding[k]` is the mean number that are longer than k. Rounding must not let it rise.
    """
    means = np.minimum.accumulate(np.append(exceeding.clip(0), 0))
    at_most = np.exp(-means)
    return at_most, at_most * np.append(1, np.abs(np.expm1(np.diff(means))))

"""The exchange sampler's attempts for two levels and few neighbours.

Every attempt pairs a dark pixel with a light one. Whether they swap then depends only on how many
more light neighbours the dark one has in each direction, so a table holds the probabilities.
"""

import numpy as np

from texdsl.core.jit import kernel
from texdsl.core.randomness import draw
from texdsl.core.window import Array
from texdsl.operators.lattices.conditional import BINOMIAL, Conditional
from texdsl.operators.lattices.exchange_pools import CACHED_PIXELS, EDGE_BITS, EDGE_MASK

_HIGHEST_ORDER = 3
# In each direction, the difference runs from -2 to 2.
_DIFFERENCES = 5
# As many as in `unit`.
_UNIFORM_BITS = 52
_BATCH = 128
# The rows of a batch: two indices into the places, and whether they were swapped.
_DARK, _LIGHT, _OUTCOME = range(3)


def suits(model: Conditional) -> bool:
    binary = model.family == BINOMIAL and model.levels == 2
    return binary and len(model.b) <= _HIGHEST_ORDER and not model.cliques.size


def acceptances(weights: tuple[float, ...]) -> Array:
    """The probability of a swap, in units of 2**-52. The last direction varies fastest."""
    rises = np.zeros(1)
    for weight in weights:
        rises = np.add.outer(rises, weight * (np.arange(_DIFFERENCES) - 2)).ravel()
    return np.round(np.exp(rises.clip(max=0)) * 2.0**_UNIFORM_BITS).astype(np.uint64)


@kernel
def attempt(
    levels: Array,
    places: Array,
    bounds: Array,
    steps: Array,
    inner_steps: tuple[int, ...],
    table: Array,
    count: int,
    key: np.uint64,
) -> int:
    """Gives the number of swaps. `inner_steps` serve the pixels that are near no edge."""
    pixels, darks, half = np.uint32(len(places)), np.uint32(bounds[1]), np.uint64(32)
    lights, directions = np.uint32(pixels - darks), len(inner_steps)
    if darks == 0 or lights == 0:
        return 0

    def site_of(place: int) -> np.uint64:
        return np.uint64(place) >> np.uint64(EDGE_BITS)

    def lit(place: int, near_edge: bool) -> int:
        """The numbers of light neighbours, as the digits of one number."""
        site, edges, digits = site_of(place), np.uint8(place & EDGE_MASK), 0
        for at in range(directions):
            step = inner_steps[at] if at else 1  # The first is a constant, which frees a register.
            forth = steps[edges, at] if near_edge else step
            back = steps[edges, directions + at] if near_edge else -step
            pair = levels[site + np.uint64(forth)] + levels[site + np.uint64(back)]
            digits = _DIFFERENCES * digits + int(np.int64(pair))
        return digits

    batch, uniforms = np.empty((3, _BATCH), np.uint32), np.empty(_BATCH, np.uint64)

    def decide(at: np.uint64, near_edge: bool) -> bool:
        """Gives False, and changes nothing, if a pixel is near an edge and that was not allowed."""
        first, second = batch[_DARK, at], batch[_LIGHT, at]
        dark, light = places[first], places[second]
        if not near_edge and (dark | light) & EDGE_MASK:
            return False
        # If the two are neighbours, neither may count the other.
        levels[site_of(light)] = 0
        difference = lit(dark, near_edge) - lit(light, near_edge)
        swap = uniforms[at] < table[np.uint64(_DIFFERENCES**directions // 2 + difference)]
        # A mask, since a branch here would be mispredicted half the time.
        mask = (dark ^ light) * swap
        levels[site_of(dark)], levels[site_of(light)] = swap, not swap
        places[first], places[second] = dark ^ mask, light ^ mask
        batch[_OUTCOME, at] = swap
        return True

    swaps = 0
    for begun in range(0, count, _BATCH):
        size = min(_BATCH, count - begun)
        # These are the proposals of the general sampler, in loops that the compiler can vectorise.
        for at in range(size):
            bits = draw(key, 2 * (begun + at))
            first = np.uint32((bits >> half) * pixels >> half)
            is_dark = first < darks
            second = np.uint32(np.uint64(np.uint32(bits)) * (lights if is_dark else darks) >> half)
            batch[_DARK, at] = first if is_dark else second
            batch[_LIGHT, at] = np.uint32(darks + second) if is_dark else first
        for at in range(size):
            uniforms[at] = draw(key, 2 * (begun + at) + 1) >> np.uint64(64 - _UNIFORM_BITS)
        if pixels > CACHED_PIXELS:
            for at in range(size):
                # Reading the neighbours brings them into the cache. The sum is not used.
                dark, light = places[batch[_DARK, at]], places[batch[_LIGHT, at]]
                batch[_OUTCOME, at] = lit(dark, True) + lit(light, True)

        # The rare attempts near an edge stay out of the inner loop, which needs every register.
        done = 0
        while done < size:
            while done < size and decide(np.uint64(done), False):
                done += 1
            if done < size:
                decide(np.uint64(done), True)
                done += 1
        for at in range(size):
            swaps += batch[_OUTCOME, at]
    return swaps

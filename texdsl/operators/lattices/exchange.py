"""The exchange algorithm, which swaps pixels on a torus (Cross 1980, Figure 12).

`places` lists a pool's pixels in order of level, and a swap exchanges two of its entries. A pair of
entries is proposed with the same probability before and after the swap, as the Metropolis rule
requires, and no time is spent on pairs of equal level.
"""

from collections.abc import Callable

import numpy as np

from texdsl.core.errors import UsageError
from texdsl.core.jit import kernel
from texdsl.core.limits import require_memory
from texdsl.core.progress import track
from texdsl.core.randomness import Stream, draw, unit
from texdsl.core.window import Array, Vector
from texdsl.graph.operator import Job
from texdsl.operators.lattices import binary_exchange, exchange_pools
from texdsl.operators.lattices.conditional import BINOMIAL, Conditional
from texdsl.operators.lattices.exchange_pools import CACHED_PIXELS, EDGE_BITS, EDGE_MASK
from texdsl.operators.lattices.neighbourhood import RING

BYTES_PER_PIXEL = 24
_BYTES_TO_MEASURE = 128
# The first bits of a uniform number bound its logarithm, which mostly spares computing it.
_BUCKET_BITS = 9
_LOGS = np.append(-np.inf, np.log(np.linspace(0, 1, 2**_BUCKET_BITS + 1)[1:]))
_BATCH = 64
# The thesis's guidelines for STABLE, in section 4.4.
STABLE_SWEEPS = 10
_FEW_SWAPS = 0.01
_NEAR_ENOUGH = 0.05


def level_counts(shares: Array, pixels: int, uniform: Array | float) -> Array:
    """Whole counts that are off by less than 1, and unbiased if `uniform` is drawn from [0, 1)."""
    ends = np.floor(_ends(shares, pixels) + np.asarray(uniform)[..., None]).clip(max=pixels)
    return np.diff(ends, prepend=0).astype(np.int64)


def _ends(shares: Array, pixels: int) -> Array:
    sums = np.cumsum(shares)
    return np.round(sums / sums[-1] * pixels, 6)


def shuffled_glcm(shares: Array, pixels: int) -> Array:
    """The GLCM of two different pixels of `shuffled`, which are drawn without replacement."""
    breaks = np.unique(np.append(-_ends(shares, pixels) % 1, [0, 1]))
    counts = level_counts(shares, pixels, (breaks[:-1] + breaks[1:]) / 2).astype(float)
    weighted = counts.T * np.diff(breaks)
    glcm = weighted @ counts
    np.fill_diagonal(glcm, (weighted * (counts.T - 1)).sum(axis=1))
    return glcm / (pixels * (pixels - 1))


def shuffled(shares: Array, shape: Vector, random: Stream) -> Array:
    """A picture with this histogram, every arrangement being equally likely."""
    counts = level_counts(shares, shape[0] * shape[1], random.child("rounding").at(0))
    levels = np.repeat(np.arange(len(shares), dtype=np.uint8), counts)
    _shuffle(levels, random.child("shuffle").key)
    return levels.reshape(shape)


def exchange(
    model: Conditional, start: Array, sweeps: int, job: Job, until_stable: bool, pooled: bool
) -> Array:
    """Run the sampler from `start`. A sweep is as many attempts as there are pixels.

    `pooled` says that the start is well mixed, so that a pool can stand for the whole canvas.
    """
    if until_stable:
        require_memory(_BYTES_TO_MEASURE * start.size, "measuring b for the stopping rule")
    image = np.array(start, np.uint8, order="C")
    pairs, radius = model.neighbourhood.pairs, model.neighbourhood.radius
    places = exchange_pools.Places(
        image, model.levels, np.concatenate([pairs, -pairs, RING]), radius
    )
    attempt = _attempter(model, image, places.steps)
    pooled = pooled and image.size > exchange_pools.LARGEST_WHOLE
    whole = None if pooled else places.of(exchange_pools.whole(image.shape))
    for sweep in track(range(sweeps), "Exchanging"):
        before = None if job.changes is None else image.copy()
        random = job.random.child(sweep)
        if whole is None:
            swaps = sum(
                attempt(*places.of(pool), rounds, key)
                for pool, rounds, key in exchange_pools.turns(image.shape, sweep, random)
            )
        else:
            swaps = attempt(*whole, 1, random.key)
        if job.changes is not None:
            job.changes.append(int(np.count_nonzero(image != before)))
        if until_stable and (swaps <= _FEW_SWAPS * image.size or _matches(model, image)):
            break
    return image


def _attempter(
    model: Conditional, image: Array, steps: Array
) -> Callable[[Array, Array, int, np.uint64], int]:
    levels = image.reshape(-1)
    if model.cliques.size and min(image.shape) < 2:
        raise UsageError("triangles and squares need a canvas of at least 2 x 2 pixels")
    if image.size >= 2**32:
        raise UsageError("the canvas is too large for the exchange sampler", 'use sampler="gibbs"')
    pairs = model.neighbourhood.pairs
    # A pixel that is its own neighbour adds the same wherever it is.
    weights = tuple((model.weights * (pairs % image.shape).any(axis=1)).tolist())
    # None lets the compiler leave out what a model does not have.
    cliques = model.cliques if model.cliques.size else None
    v = None if model.family == BINOMIAL else model.v
    table = binary_exchange.acceptances(weights) if binary_exchange.suits(model) else None
    inner = tuple(steps[0, : len(weights)].tolist())

    def attempt(places: Array, bounds: Array, rounds: int, key: np.uint64) -> int:
        """One round's share of a sweep, among these places."""
        count = len(places) // rounds
        if table is not None:
            return binary_exchange.attempt(levels, places, bounds, steps, inner, table, count, key)
        return _attempt(levels, places, bounds, steps, weights, cliques, v, count, key)

    return attempt


def _matches(model: Conditional, image: Array) -> bool:
    """Whether the multiple of `b` with the greatest pseudo-likelihood is near 1."""
    if model.cliques.size:
        return False
    interaction = np.tensordot(model.b, model.neighbourhood.sums(image, wrap=True), 2).ravel()
    if np.ptp(interaction) < 1e-9:
        return True
    terms = np.stack([np.ones(image.size), interaction - interaction.mean()])
    shares, fitted = image.ravel() / (model.levels - 1), np.zeros(2)
    for _ in range(12):
        expected = (1 + np.tanh(fitted @ terms / 2)) / 2
        curvature = terms * (expected * (1 - expected)) @ terms.T
        fitted += np.linalg.lstsq(curvature, terms @ (shares - expected))[0]
    return bool(abs(fitted[1] - 1) <= _NEAR_ENOUGH)


@kernel
def _shuffle(levels: Array, key: np.uint64) -> None:
    for last in range(len(levels) - 1, 0, -1):
        other = int(unit(draw(key, last)) * (last + 1))
        levels[last], levels[other] = levels[other], levels[last]


@kernel
def _attempt(
    levels: Array,
    places: Array,
    bounds: Array,
    steps: Array,
    weights: tuple[float, ...],
    cliques: Array | None,
    v: Array | None,
    count: int,
    key: np.uint64,
) -> int:
    """Gives the number of swaps. Unsigned indices spare the tests for negative ones."""

    def site_of(place: int) -> np.uint64:
        return np.uint64(place) >> np.uint64(EDGE_BITS)

    def gain(place: int, old: int, new: int) -> float:
        """The rise in log probability when one pixel changes, less what a swap cancels."""
        site, edges, interaction = np.int64(site_of(place)), np.uint8(place & EDGE_MASK), -0.0
        for at in range(len(weights)):
            one = levels[np.uint64(site + steps[edges, at])]
            other = levels[np.uint64(site + steps[edges, at + len(weights)])]
            if v is None:
                interaction += weights[at] * np.int32(one + other)
            else:
                joined, left = (one == new) + (other == new), (one == old) + (other == old)
                interaction += weights[at] * (v[new] * joined - v[old] * left)
        if cliques is not None:
            state = 0
            for at in range(8):
                state |= levels[site + steps[edges, 2 * len(weights) + at]] << at
            interaction += cliques[state]
        return interaction * (np.int32(new) - np.int32(old)) if v is None else interaction

    def fetch(place: int) -> int:
        """Bring the rows above and below into the cache."""
        site, edges = np.int64(site_of(place)), np.uint8(place & EDGE_MASK)
        above, below = site + steps[edges, 1 + len(weights)], site + steps[edges, 1]
        return levels[np.uint64(above)] + levels[np.uint64(below)]

    for level in range(len(bounds) - 1):
        if bounds[level + 1] - bounds[level] == len(places):
            return 0
    pixels, half, swaps = np.uint64(len(places)), np.uint64(32), 0
    batch, draws = np.empty((_BATCH, 5), np.uint32), np.empty(2 * _BATCH, np.uint64)
    for begun in range(0, count, _BATCH):
        # An entry of `places` keeps its level, so proposals can be drawn ahead. Their cache misses
        # then overlap, which on a large canvas is several times faster.
        size = min(_BATCH, count - begun)
        for at in range(2 * size):
            draws[at] = draw(key, 2 * begun + at)
        for at in range(size):
            bits = draws[2 * at]
            first = (bits >> half) * pixels >> half
            mine = levels[site_of(places[first])]
            alike = bounds[mine + 1] - bounds[mine]
            second = np.uint32(bits) * (pixels - alike) >> half
            second += alike * np.uint64(second >= bounds[mine])
            batch[at, 0], batch[at, 1] = first, second
            batch[at, 2], batch[at, 3] = mine, levels[site_of(places[second])]
        if len(places) > CACHED_PIXELS:
            for at in range(size):
                batch[at, 4] = fetch(places[batch[at, 0]]) + fetch(places[batch[at, 1]])

        for at in range(size):
            first, second, mine, theirs = batch[at, 0], batch[at, 1], batch[at, 2], batch[at, 3]
            here, there = places[first], places[second]
            one, other = site_of(here), site_of(there)
            # The second change sees the first, in case the two pixels are neighbours.
            rise = gain(here, mine, theirs)
            levels[one] = theirs
            rise += gain(there, theirs, mine)

            bits = draws[2 * at + 1]
            bucket = bits >> np.uint64(64 - _BUCKET_BITS)
            swap = rise >= _LOGS[bucket + np.uint64(1)]
            if swap != (rise >= _LOGS[bucket]):
                swap = rise >= np.log(unit(bits))
            # Masks, since a branch here would be mispredicted half the time.
            level_mask, place_mask = (mine ^ theirs) * swap, (here ^ there) * swap
            levels[one], levels[other] = mine ^ level_mask, theirs ^ level_mask
            places[first], places[second] = here ^ place_mask, there ^ place_mask
            swaps += swap
    return swaps

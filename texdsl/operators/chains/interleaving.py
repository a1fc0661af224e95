"""Chains that share the plane by a periodic pattern. A single chain is the simplest case."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from itertools import combinations, pairwise

import numpy as np

from texdsl.core import limits
from texdsl.core.randomness import Stream
from texdsl.core.window import Array, Sites, Vector, Window
from texdsl.graph.distributions import Query
from texdsl.graph.path_chains import AlongPaths, PathChains, PixelPaths
from texdsl.operators.chains.chain import Chain
from texdsl.operators.chains.rasterising import rasterise, rasterise_whole_lines
from texdsl.operators.chains.scan_lines import Scan

_UNRELATED = 2**62


class InterleavedChains(AlongPaths):
    """Both the sampler and the distribution, so that the two share one geometry."""

    def __init__(
        self, chains: Sequence[Chain], steps: Sequence[Vector], pattern: Array, carry: bool
    ) -> None:
        self.chains = chains
        self.pattern = pattern
        self.carry = carry
        self.levels = max(chain.states for chain in chains)
        self.scans = [Scan(step, pattern == at, carry) for at, step in enumerate(steps)]

    def sample(self, window: Window, random: Stream) -> Array:
        if self.pattern.size == 1:
            return rasterise_whole_lines(self.chains[0], self.scans[0], window, random.child(0))
        out = np.empty(window.shape, np.min_scalar_type(self.levels - 1))
        for at, (chain, scan) in enumerate(zip(self.chains, self.scans, strict=True)):
            rasterise(chain, scan, window, random.child(at), out)
        return out

    def _locate(self, sites: Sites, canvas: Vector) -> tuple[Array, Sites, Array]:
        """The chain, line and time at each site."""
        if self.pattern.size == 1:
            return np.zeros((1, 1), int), *self.scans[0].locate(sites, canvas)
        if self.carry:
            sites = sites[0] % canvas[0], sites[1] % canvas[1]
        owner = self.pattern[sites[0] % self.pattern.shape[0], sites[1] % self.pattern.shape[1]]
        lines = times = np.zeros_like(owner)
        for at, scan in enumerate(self.scans):
            (line,), time = scan.locate(sites, canvas)
            lines, times = np.where(owner == at, line, lines), np.where(owner == at, time, times)
        return owner, (lines,), times

    def signature(self, sites: Sequence[Sites], canvas: Vector) -> Iterable[Array]:
        if self.carry:
            limits.require_memory(64.0 * math.prod(canvas), "the scan order of this canvas")
        places = [self._locate(each, canvas) for each in sites]
        for owner, _, _ in places:
            yield owner
        if len(places) > limits.SITES_PER_NODE:
            yield from self._from_first_visits(places)
            return
        for (owner, line, time), (other_owner, other_line, other_time) in combinations(places, 2):
            together = reduce(np.logical_and, map(np.equal, line, other_line), owner == other_owner)
            yield np.where(together, other_time - time, _UNRELATED)

    def _from_first_visits(self, places: Sequence[tuple[Array, Sites, Array]]) -> Iterator[Array]:
        """Each site's line and time, less those of the first site on its chain.

        It may tell more positions apart than a look at every pair of sites, but is far quicker.
        """
        for chain in range(len(self.chains)):
            met, firsts = np.zeros((), bool), [np.zeros((), int)] * (len(places[0][1]) + 1)
            for owner, line, time in places:
                for at, part in enumerate((*line, time)):
                    firsts[at] = np.where(met, firsts[at], part)
                    yield np.where(owner == chain, part - firsts[at], 0)
                met = met | (owner == chain)

    def add_factors(self, query: Query) -> None:
        owners, lines, times = self._locate(tuple(np.array(query.sites).T[:, None]), query.canvas)
        times, *names = np.broadcast_arrays(times, owners, *lines)
        by_line = defaultdict(list)
        for at in np.argsort(times[0]):
            by_line[tuple(x[0, at] for x in names)].append((int(times[0, at]), query.out[at]))
        for (owner, *_), stops in by_line.items():
            chain = self.chains[owner]
            spare = 0, self.levels - chain.states
            query.add(np.pad(chain.stationary, spare), stops[0][1])
            for (earlier, before), (later, after) in pairwise(stops):
                query.add(np.pad(chain.power(later - earlier), spare), before, after)

    def along_paths(self, paths: PixelPaths) -> PathChains:
        if self.carry:
            limits.require_memory(64.0 * math.prod(paths.canvas), "the scan order of this canvas")
        owners, lines, times = self._locate(paths.sites, paths.canvas)
        times, owners, *tracks = (x.ravel() for x in np.broadcast_arrays(times, owners, *lines))
        spares = [(0, self.levels - chain.states) for chain in self.chains]
        return PathChains(
            lambda at: np.pad(self.chains[at].stationary, spares[at]),
            lambda at, steps: np.pad(self.chains[at].power(steps), spares[at]),
            times,
            owners,
            tuple(tracks),
        )

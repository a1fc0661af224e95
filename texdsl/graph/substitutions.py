"""The distribution of a picture in which each pixel of a texture has become a fixed block."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from operator import mod

import numpy as np

from texdsl.core.window import Array, Sites, Vector
from texdsl.graph.distributions import Distribution, Query, TooLarge, require_table
from texdsl.graph.operator import Node

# Pairs of pixels in the blocks: the most to count at one offset, and the most to hold at once.
_MOST_PAIRS = 2**29
_PAIRS_AT_ONCE = 2**22


@dataclass
class Substituted(Distribution):
    """Where `texture` has the level `i`, the result has the block `blocks[i]`.

    The blocks hold levels, or else a field's values with a last axis for the channels.
    """

    sitewise = True

    texture: Node
    blocks: Array

    @property
    def size(self) -> Vector:
        return self.blocks.shape[1 : 1 + self.texture.axes]

    def source(self, sites: Sites) -> Sites:
        return tuple(map(np.floor_divide, sites, self.size))

    @cached_property
    def _kinds(self) -> Array:
        """A number for each place in a block. Places share one if every block is alike at both."""
        places = self.blocks.reshape(len(self.blocks), -1)
        return np.unique(places, axis=1, return_inverse=True)[1].reshape(self.size)

    def signature(self, sites: Sequence[Sites], canvas: Vector) -> Iterable[Array]:
        return (self._kinds[tuple(map(np.mod, each, self.size))] for each in sites)

    def add_factors(self, query: Query) -> None:
        for site, given, out in zip(query.sites, query.input(self.texture), query.out, strict=True):
            require_table(given.size, out.size)
            levels = self.blocks[:, *map(mod, site, self.size)]
            query.add(levels[:, None] == np.arange(out.size), given, out)

    def pairs(self, offset: Vector) -> Iterator[tuple[Vector, Array, Array]]:
        """The pairs of pixels at an offset that begin in one block, by the block where they end.

        Each item is the step to that block, and then the first and the second pixels of the pairs,
        with a row for each level.
        """
        axes = []
        for step, side in zip(offset, self.size, strict=True):
            whole, part = divmod(step, side)
            near = whole, slice(side - part), slice(part, side)
            axes.append(
                [near, (whole + 1, slice(side - part, side), slice(part))] if part else [near]
            )
        rows = len(self.blocks), -1, *self.blocks.shape[1 + len(offset) :]
        for cuts in product(*axes):
            steps, first, second = zip(*cuts, strict=True)
            yield steps, self.blocks[:, *first].reshape(rows), self.blocks[:, *second].reshape(rows)

    def matrix(self, offset: Vector, levels: int, of_texture: Callable[[Vector], Array]) -> Array:
        """The mean GLCM over the places in a block, given the texture's GLCM at any offset."""
        sums = np.zeros(levels**2)
        for step, first, second in self.pairs(offset):
            joint, places = of_texture(step), first.shape[1]
            rows, cols = np.nonzero(joint)
            if len(rows) * places > _MOST_PAIRS:
                raise TooLarge
            batch = max(1, _PAIRS_AT_ONCE // places)
            for start in range(0, len(rows), batch):
                i, j = rows[start : start + batch], cols[start : start + batch]
                codes = first[i].astype(int) * levels + second[j]
                sums += np.bincount(codes.ravel(), joint[i, j].repeat(places), levels**2)
        return sums.reshape(levels, levels) / math.prod(self.size)

    def products(
        self, offset: Vector, centre: Array, of_texture: Callable[[Vector], Array]
    ) -> Array:
        """The mean product of a field's channels at two pixels, each less its entry in `centre`."""
        sums = np.zeros((len(centre),) * 2)
        for step, first, second in self.pairs(offset):
            partners = np.tensordot(of_texture(step), second - centre, 1)
            sums += np.tensordot(first - centre, partners, ((0, 1), (0, 1)))
        return sums / math.prod(self.size)

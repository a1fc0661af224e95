"""Estimates a statistic that has no closed form from independent renders."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from texdsl.core.window import Array, Stencil, Vector, Window
from texdsl.engines.render import Plan, Request
from texdsl.engines.replicates import Sampling, canvas_starts, each_replicate, phase_range
from texdsl.graph.dag import Graph
from texdsl.graph.operator import Node

T = TypeVar("T")

# Given each stencil's window of first pixels and a seed, it gives each stencil's statistic.
Statistic = Callable[[list[Window], int], list[T]]


@dataclass(frozen=True)
class Estimate(Generic[T]):
    """The statistic of one stencil."""

    replicates: list[T]
    # Its value in one seed's image, which then stands in for the replicates' mean.
    own: T | None
    # At how many places the stencil was counted.
    positions: int
    # The standard error is this multiple of the replicates' standard deviation.
    error_scale: float
    # True if the replicates could not have differed, so that an error of 0 is the truth.
    fixed: bool


def standard_error(replicates: Array, error_scale: float, unseen: Array | float) -> Array:
    """The error of each entry. Where the replicates all agree, their spread says nothing.

    They may then have missed something that happens about once in so many replicates, and `unseen`
    is how much that would change the entry in one.
    """
    spread = replicates.std(axis=0, ddof=1)
    return np.where(agree(replicates), unseen / len(replicates) ** 0.5, spread) * error_scale


def agree(replicates: Array) -> Array:
    """Whether each entry is the same in all the replicates, but for rounding."""
    return np.asarray(np.ptp(replicates, axis=0) <= 1e-13 * np.abs(replicates).max(axis=0))


@dataclass(frozen=True)
class Simulation:
    graph: Graph
    node: Node
    stencils: Sequence[Stencil]
    canvas: Vector
    sampling: Sampling
    # Whether the replicates must come from the very samplers that draw a user's pictures.
    tests_samplers: bool = False
    _plans: dict[tuple[Request, ...], Plan] = field(default_factory=dict, init=False)

    @cached_property
    def _phases(self) -> Vector | None:
        """The range of the replicates' origins, or None if each is the canvas."""
        on_plane = self.sampling.on_plane(self.graph, self.node)
        return phase_range(self.graph, self.node) if on_plane else None

    @cached_property
    def _seeds(self) -> set[int]:
        return set(map(self.sampling.seed, range(self.sampling.replicates)))

    @property
    def covers_every_phase(self) -> bool:
        """If it does, all the replicates are drawn at one place."""
        return self._phases is None or bool(np.less_equal(self._phases, self.sampling.shape).all())

    @property
    def fixed(self) -> bool:
        """Whether the replicates must all be the same."""
        return self.covers_every_phase and self.node not in self.graph.random

    def starts(self, index: int) -> list[Window]:
        if self._phases is None:
            return [canvas_starts(self.canvas, stencil) for stencil in self.stencils]
        return [self.sampling.starts(self._phases, index)] * len(self.stencils)

    def render(self, requests: Sequence[Request], seed: int) -> list[Array]:
        if seed not in self._seeds:
            return Plan(self.graph, requests, self.canvas).run(seed)
        if (plan := self._plans.get(key := tuple(requests))) is None:
            plan = self._plans[key] = Plan(
                self.graph,
                requests,
                self.canvas,
                recentre=self._phases is not None,
                is_replicate=not self.tests_samplers,
            )
        return plan.run(seed)

    def pairs(self, starts: Sequence[Window], seed: int) -> list[tuple[Array, Array]]:
        """For each stencil of two pixels, those in its window of `starts` and their partners."""
        ends = [window.moved(x) for window, (_, x) in zip(starts, self.stencils, strict=True)]
        pixels = self.render([(self.node, window) for window in [*starts, *ends]], seed)
        return list(zip(pixels[: len(starts)], pixels[len(starts) :], strict=True))

    def each(self, work: Callable[[int], T], doing: str) -> Iterator[T]:
        """`work` of each replicate's index, in order."""
        pixels = self.starts(0)[0].area
        return each_replicate(self.graph, work, self.sampling.replicates, pixels, doing)

    def replicates(self, statistic: Statistic[T], doing: str = "Simulating") -> list[list[T]]:
        """For each stencil, the statistic of every replicate."""
        runs = self.each(lambda at: statistic(self.starts(at), self.sampling.seed(at)), doing)
        return [list(each) for each in zip(*runs, strict=True)]

    def estimate(self, statistic: Statistic[T], seed: int | None) -> list[Estimate[T]]:
        """With a `seed`, the value is that image's own, and the replicates give only its error."""
        runs = self.replicates(statistic)
        own: Sequence[T | None] = [None] * len(runs)
        if seed is not None:
            own = statistic([canvas_starts(self.canvas, x) for x in self.stencils], seed)
        images = self.sampling.replicates if seed is None else 1
        return [
            Estimate(replicates, value, images * window.area, images**-0.5, self.fixed)
            for replicates, value, window in zip(runs, own, self.starts(0), strict=True)
        ]

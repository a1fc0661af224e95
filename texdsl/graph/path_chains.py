"""How an operator states its distribution at all the pixels of a long path, for run lengths."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from texdsl.core.window import Array, Sites, Vector
from texdsl.graph.distributions import Distribution


class PixelPaths(Protocol):
    """The distinct pixels of a node that some lines of the canvas need, each line on its own."""

    @property
    def sites(self) -> Sites:
        """A flat array of coordinates for each axis."""

    @property
    def canvas(self) -> Vector:
        """The shape on which a global operator is sampled."""

    def straight(self) -> tuple[Vector, Array]:
        """A step, and how many of them lead to each pixel from the first of its path.

        Raises `NoClosedForm` unless the paths are straight and parallel.
        """


@dataclass
class PathChains:
    """The pixels show the states of independent Markov chains. Arrays have an entry for each."""

    # The distribution of a chain's state at any one time, given the chain's number.
    start: Callable[[int], Array]
    # Its transition matrix, given its number and a number of steps.
    transition: Callable[[int, int], Array]
    times: Array
    chains: Array | int = 0
    # Pixels of one chain are independent if they differ in any of these.
    tracks: Sites = ()
    # The level that each state shows, if that is not the state itself.
    levels: Array | None = None


class AlongPaths(Distribution):
    """The distribution of a generator that is a hidden Markov chain along a path."""

    def along_paths(self, paths: PixelPaths) -> PathChains:
        raise NotImplementedError

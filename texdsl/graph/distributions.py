"""How an operator that gives a texture states its probability distribution.

Prediction follows a few pixels back through the graph. Each node has one random variable at each
pixel (site) where it is needed. The node's distribution ties those variables to its inputs' with
tables, which are called factors. The product of all the factors is the joint distribution, so
shared ancestors need no special care.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import TYPE_CHECKING, ClassVar, Protocol

import numpy as np

from texdsl.core import limits
from texdsl.core.joint_effort import remembered
from texdsl.core.pickling import public
from texdsl.core.randomness import Stream
from texdsl.core.window import Array, Sites, Vector, widened

if TYPE_CHECKING:
    from texdsl.graph.operator import Node


class NoClosedForm(Exception):
    """Raised when there is no exact answer. The engine then simulates, and reports the reason."""


class TooLarge(NoClosedForm):
    """An exact answer exists, but its tables would not fit."""

    def __init__(self, nodes: Iterable[Node] = ()) -> None:
        super().__init__("its exact distribution needs too large a table")
        self.nodes = list(nodes)


def require_table(*sizes: int) -> None:
    """Call before building a table whose size the recipe decides."""
    if math.prod(sizes) > limits.TABLE_ENTRIES:
        raise TooLarge


@dataclass(eq=False)
class Variable:
    size: int
    node: Node
    # At how many sites of one picture its node is needed.
    sites: int = 1


class Query(Protocol):
    """A request for one node's factors at some distinct sites."""

    sites: Sequence[Vector]
    # The node's own variable at each site.
    out: Sequence[Variable]
    # The shape on which a global operator is sampled.
    canvas: Vector
    # The node's randomness, if the prediction is for one seed's image.
    random: Stream | None
    # Whether the caller asked about more than two pixels. If not, only formulas for pairs are used,
    # which keeps a co-occurrence matrix quick.
    beyond_pairs: bool

    def input(self, node: Node) -> Sequence[Variable]:
        """An input's variable at each site."""

    def hidden(self, size: int) -> Variable:
        """A new auxiliary variable with `size` values, which belongs to no pixel."""

    def add(self, table: Array, *variables: Variable) -> None:
        """Multiply the joint distribution by a table with one axis for each variable."""

    def reads_alone(self, nodes: Sequence[Node]) -> bool:
        """Whether these inputs share nothing with each other or with the rest of the graph."""

    def independent(self, nodes: Sequence[Node], most_sites: int = 2) -> list[Array] | None:
        """Each input's own distribution over the sites, if this node reads them alone.

        Their variables are then removed, and must not be used. Beyond `most_sites`, it gives None.
        """


class Distribution:
    # True if the node's value is that of its only input at `source`: it needs no factors.
    copies: ClassVar[bool] = False
    # True if its pixels are independent once its inputs are given, so that the factors of each
    # can be asked for alone. Exact run lengths need this, or else `path_chains.AlongPaths`.
    sitewise = False

    def source(self, sites: Sites) -> Sites:
        """Say where the inputs are read for some pixels of the result.

        Parameters
        ----------
        sites : tuple of numpy.ndarray
            The coordinates of the result's pixels, with an array for each axis.

        Returns
        -------
        tuple of numpy.ndarray
            The coordinates in the inputs. By default, the same.
        """
        return sites

    def states(self, node: Node, sites: int) -> int:
        """Say how many values the node's random variable can take at each pixel.

        Parameters
        ----------
        node : Node
            The node that has this distribution.
        sites : int
            The number of pixels at which it is needed.

        Returns
        -------
        int
            The number of values. By default, the node's number of levels.
        """
        return node.levels

    def signature(self, sites: Sequence[Sites], canvas: Vector) -> Iterable[Array]:
        """Summarise everything about the pixels' positions that the factors depend on.

        The engine slides the pixels over the picture, and asks for factors once for each distinct
        signature. It notices by itself when two pixels coincide.

        Parameters
        ----------
        sites : sequence of tuples of numpy.ndarray
            For each pixel, its coordinates in all the placements.
        canvas : tuple of int
            The shape on which a global operator is sampled.

        Returns
        -------
        iterable of numpy.ndarray
            Integer arrays with an entry for each placement. By default there are none, because
            position does not matter.
        """
        return ()

    def add_factors(self, query: Query) -> None:
        """Add the tables that tie the node's variables to those of its inputs.

        Parameters
        ----------
        query : Query
            The pixels that are needed and their variables. Pass each table to `query.add`.
        """
        raise NotImplementedError


@public("texdsl.kit")
@dataclass
class Pointwise(Distribution):
    """The distribution of a texture whose pixels are drawn independently, given its inputs.

    Each pixel may depend only on the inputs' levels at the same position. Any number of pixels must
    be independent together, and not just in pairs, because `Recipe.joint` relies on that. Return
    this from `Operator.law`.

    Parameters
    ----------
    table : callable
        A function of no arguments that returns an array. Its entry `[a, b, ..., out]` is the
        probability of the level `out` where the inputs have the levels `a`, `b` and so on. It is a
        function so that a long recipe need not hold all its tables at once.
    inputs : sequence of Node, optional
        The input textures, in the order of the table's axes.

    Examples
    --------
    >>> import numpy as np
    >>> import texdsl
    >>> from texdsl import kit
    >>> @texdsl.operator(examples="noise([0.9, 0.1]) -> misread")
    ... class Misread(kit.Operator):
    ...     "Flip a fifth of the pixels of a binary texture."
    ...     x = kit.param(kit.Input(), "The texture.")
    ...     def result(self):
    ...         return kit.Texture(2)
    ...     def law(self):
    ...         return kit.Pointwise(lambda: np.array([[0.8, 0.2], [0.2, 0.8]]), [self.x])
    >>> texdsl.compile("noise([0.9, 0.1]) -> misread").predict().histogram.round(3).tolist()
    [0.74, 0.26]
    """

    sitewise = True

    table: Callable[[], Array]
    inputs: Sequence[Node] = ()

    def add_factors(self, query: Query) -> None:
        table = self.table()
        for variables in zip(*map(query.input, self.inputs), query.out, strict=True):
            query.add(table, *variables)


@public("texdsl.kit")
@dataclass
class Pairwise(Distribution):
    """The distribution of a stationary texture with no inputs, whose GLCM is known at every offset.

    Return this from `Operator.law`. Pairs do not determine the distribution of three or more
    pixels, so whatever needs that many at once is estimated by simulation, unless you give `joint`.

    Parameters
    ----------
    matrix : callable
        A function from an offset `(drow, dcol)` to the grey-level co-occurrence matrix (GLCM)
        there. At `(0, 0)`, the matrix has the histogram on its diagonal. In a volume, the offset is
        `(dslice, drow, dcol)`.
    joint : callable, optional
        A function from a list of three or more distinct pixels to their joint distribution, with
        one axis for each, or to None if that is not known. `Recipe.joint` uses it.

    Examples
    --------
    >>> import numpy as np
    >>> import texdsl
    >>> from texdsl import kit
    >>> @texdsl.operator(examples="barcode()")
    ... class Barcode(kit.Operator):
    ...     "Toss one coin for each column."
    ...     def result(self):
    ...         return kit.Texture(2)
    ...     def law(self):
    ...         same, apart = np.eye(2) / 2, np.full((2, 2), 1 / 4)
    ...         return kit.Pairwise(lambda offset: apart if offset[1] else same)
    >>> texdsl.compile("barcode()").predict([(0, 1), (1, 0)]).features()["contrast"].tolist()
    [0.5, 0.0]
    """

    matrix: Callable[[Vector], Array]
    joint: Callable[[Sequence[Vector]], Array | None] | None = field(default=None, kw_only=True)

    def signature(self, sites: Sequence[Sites], canvas: Vector) -> Iterable[Array]:
        return separations(sites)

    def add_factors(self, query: Query) -> None:
        if self.joint is not None and asks_beyond_pairs(query):
            if len(query.sites) > limits.JOINT_SITES:
                raise TooLarge
            require_table(*(variable.size for variable in query.out))
            if (table := remembered(query.out[0].node, self.joint, query.sites)) is not None:
                query.add(np.asarray(table), *query.out)
                return
        matrix = self.matrix(only_offset(query.sites))
        query.add(np.diagonal(matrix) if len(query.sites) == 1 else matrix, *query.out)


@dataclass
class Moved(Distribution):
    """The input's pixels, rearranged: `locate` says where each comes from."""

    copies: ClassVar[bool] = True

    locate: Callable[[Sites], Sites] = lambda sites: sites

    def source(self, sites: Sites) -> Sites:
        return self.locate(sites)


class Gathering(Distribution):
    """Each pixel depends on several pixels of the input around it.

    `Query.input` then gives the variables at all the first site's steps, then the second's, and so
    on.
    """

    def steps(self) -> Sequence[Vector]:
        """The offsets at which the input is read. Raises `NoClosedForm` if they are too many."""
        raise NotImplementedError

    def alone(self) -> Distribution | None:
        """A distribution with no inputs, which holds if nothing else shares their randomness."""
        return None


def separations(sites: Sequence[Sites]) -> Iterable[Array]:
    """The signature of a stationary distribution: the offsets of the other sites from the first."""
    for other in sites[1:]:
        yield from map(np.subtract, other, sites[0])


def source_of(node: Node, distribution: Distribution, sites: Sites) -> Sites:
    """Where a node reads its inputs. Behind a volume, a plane stays within each site's slice."""
    if len(sites) == node.axes:
        return distribution.source(sites)
    return sites[0], *distribution.source(sites[1:])


def sources_of(node: Node, distribution: Distribution, sites: Sites) -> list[Sites]:
    """As `source_of`, but with an entry for each step of a neighbourhood."""
    if not isinstance(distribution, Gathering):
        return [source_of(node, distribution, sites)]
    return [tuple(map(np.add, sites, widened(step, len(sites)))) for step in distribution.steps()]


def asks_beyond_pairs(query: Query) -> bool:
    """Whether a formula for three or more sites is both needed and allowed."""
    return query.beyond_pairs and len(query.sites) > 2


def only_offset(sites: Sequence[Vector]) -> Vector:
    """The offset between two sites, for a distribution that is known only for pairs."""
    if len(sites) > 2:
        raise NoClosedForm(
            f"its distribution is known for two pixels, and {len(sites)} are needed at once"
        )
    return tuple(last - first for first, last in zip(sites[0], sites[-1], strict=True))


def offsets_among(sites: Sequence[Vector]) -> list[Vector]:
    """The offset from each site to each later one."""
    return [only_offset(pair) for pair in combinations(sites, 2)]

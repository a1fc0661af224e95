"""Records how an iterative sampler converges."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from texdsl.core.errors import UsageError
from texdsl.core.pickling import picklable, public
from texdsl.core.window import Array, Vector, Window
from texdsl.engines.render import Plan
from texdsl.graph.dag import Graph
from texdsl.graph.operator import Node
from texdsl.graph.registry import REGISTRY

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_MARKERS = 60


@public("texdsl")
@picklable("Trace")
@dataclass(frozen=True, eq=False)
class Trace:
    """How many pixels changed in each iteration of a sampler. `Recipe.trace` returns one.

    The counts level off as the sampler converges. They need not reach 0, because a random sampler
    keeps changing pixels at equilibrium.

    Attributes
    ----------
    operator : str
        The name of the operator that was traced.
    changes : numpy.ndarray of int
        `changes[n]` is the number of pixels that changed in iteration `n + 1`.
    pixels : int
        The number of pixels in the traced picture.

    Examples
    --------
    >>> import texdsl
    >>> trace = texdsl.compile("mrf(b=2, sweeps=5)").trace(32)
    >>> trace.pixels, trace.iterations.tolist()
    (1024, [1, 2, 3, 4, 5])
    >>> trace.share.round(2).tolist()
    [0.39, 0.23, 0.19, 0.18, 0.16]
    """

    operator: str
    changes: Array
    pixels: int

    @property
    def iterations(self) -> Array:
        """Each iteration's number, counting from 1."""
        return np.arange(len(self.changes)) + 1

    @property
    def share(self) -> Array:
        """The fraction of the pixels that changed in each iteration."""
        return self.changes / self.pixels

    def plot(self, axes: "Axes | None" = None, **style: Any) -> "Axes":
        """Plot the percentage of the pixels that changed in each iteration.

        Parameters
        ----------
        axes : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        **style
            Keywords for `matplotlib.axes.Axes.plot`, such as `label` or `color`.

        Returns
        -------
        matplotlib.axes.Axes
            The axes, to which further curves can be added.

        Examples
        --------
        >>> import texdsl
        >>> axes = texdsl.compile("mrf(b=2, sweeps=5)").trace(32).plot(color="black")
        >>> axes.get_ylabel()
        'pixels changed (%)'
        >>> axes.figure.savefig("convergence.png")
        """
        from matplotlib.ticker import MaxNLocator

        if axes is None:
            from matplotlib import pyplot

            axes = pyplot.subplots(layout="constrained")[1]
        style.setdefault("marker", "." if len(self.changes) <= _MOST_MARKERS else "")
        axes.plot(self.iterations, 100 * self.share, **style)
        longest, highest = max(axes.dataLim.x1, 1), max(axes.dataLim.y1, 0)
        axes.set(xlabel="iteration", ylabel="pixels changed (%)")
        axes.set(xlim=(0, 1.03 * longest), ylim=(0, 1.08 * highest or 1))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        axes.grid(alpha=0.3)
        return axes


def trace(
    graph: Graph, output: Node, shape: Vector, seed: int, origin: Vector, wrap: bool
) -> Trace:
    """The trace of the last iterative operator behind `output`: on the window, or on its tile."""
    iterating = [node for node in graph.upstream([output]) if node.operator.iterates]
    if not iterating:
        names = [
            name
            for name, each in REGISTRY.items()
            if getattr(each.implementation, "iterates", False)
        ]
        raise UsageError(
            "the recipe has no operator that iterates, so it has no trace",
            f"those that iterate are {', '.join(sorted(names))}",
        )
    node, changes = iterating[-1], list[int]()
    if wrap:
        shape = graph.tori([output], shape)[node]
    elif any(origin) and (culprit := graph.first_global(output)):
        message = f"{culprit.name} cannot be traced at another origin"
        raise UsageError(message, culprit.operator.global_reason(), culprit.span)
    # Behind a volume, a plane is traced on slice 0.
    window = Window(*origin[-node.axes :], *shape[-node.axes :])
    Plan(graph, [(node, window)], window.shape, wrap).run(seed, {node: changes})
    return Trace(node.name, np.array(changes, int), window.area)

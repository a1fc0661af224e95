"""Tests whether one picture could have come from a recipe."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from texdsl.core.errors import UsageError
from texdsl.core.node_types import Texture
from texdsl.core.pickling import picklable, public
from texdsl.core.randomness import stable_hash
from texdsl.core.window import Array, Vector, Window
from texdsl.engines.render import Plan
from texdsl.engines.replicates import each_replicate, on_canvas, phase_range
from texdsl.graph.dag import Graph
from texdsl.graph.operator import Node
from texdsl.stats.cooccurrence import Cooccurrence
from texdsl.stats.counting import measure
from texdsl.validation.matrix_comparison import statistic_name, statistics

FEWEST_REPLICATES = 99
# At most this many offsets enter the joint test.
_JOINT = 24


@public("texdsl")
@picklable("Verdict")
@dataclass(frozen=True)
class Verdict:
    """The outcome of `Recipe.against`, which is true unless the picture was rejected.

    The last five attributes describe the one statistic in which the picture lies furthest from the
    recipe's renders. They show how a rejected picture differs.

    Attributes
    ----------
    p_value : float
        The Monte Carlo p-value. Its least possible value is `1 / (replicates + 1)`.
    alpha : float
        The significance level.
    replicates : int
        The number of renders with which the picture was compared.
    offset : tuple of int
        The offset of the statistic.
    statistic : str
        Its name, such as "matrix[0, 1]" or "difference_histogram[0]". It is always a probability.
    measured : float
        Its value in the picture.
    expected, spread : float
        Its mean and its standard deviation over the renders.

    Examples
    --------
    >>> import texdsl
    >>> image = texdsl.compile("markov(MK1)").render(64, seed=1)
    >>> verdict = texdsl.compile("noise([1/3, 1/3, 1/3])").against(image)
    >>> verdict.passed, verdict.p_value, verdict.offset, verdict.statistic
    (False, 0.01, (0, 1), 'difference_histogram[0]')
    >>> round(verdict.measured, 2), round(verdict.expected, 2)
    (0.73, 0.33)
    """

    p_value: float
    alpha: float
    replicates: int
    offset: Vector
    statistic: str
    measured: float
    expected: float
    spread: float

    @property
    def passed(self) -> bool:
        """Whether `p_value` is above `alpha`, so that the picture could be the recipe's."""
        return self.p_value > self.alpha

    def __bool__(self) -> bool:
        return self.passed


def against(
    graph: Graph, node: Node, image: Array, offsets: Sequence[Vector], alpha: float, seed: int = 0
) -> Verdict:
    if not (isinstance(alpha, float) and 1e-5 <= alpha < 1):
        raise UsageError(f"alpha must lie between 0.00001 and 1, not {alpha!r}")
    if not isinstance(node.type, Texture):
        raise UsageError("the recipe gives a field, not levels", "end it with quantize")
    observed = measure(image, offsets)
    if observed.levels > node.levels:
        raise UsageError(
            f"the picture has {observed.levels} levels, and the recipe only {node.levels}",
            f"discretise the picture into as many: --levels {node.levels}",
        )
    count = max(FEWEST_REPLICATES, int(np.ceil(1 / alpha - 1e-9)) - 1)
    simulated = replicates_like(graph, node, image, offsets, count, seed)
    return rank_test(measure(image, offsets, node.levels), simulated, alpha)


def replicates_like(
    graph: Graph, node: Node, image: Array, offsets: Sequence[Vector], count: int, seed: int = 0
) -> Iterator[Cooccurrence]:
    """The matrices of `count` renders that have the picture's shape, measured under its mask."""
    invalid = np.ma.getmask(np.ma.masked_invalid(image) if image.dtype.kind == "f" else image)
    on_plane = not on_canvas(graph, node)
    period = phase_range(graph, node) if on_plane else (1,) * node.axes

    def measured(index: int) -> Cooccurrence:
        # The picture may start at the origin or anywhere in a period, so alternate between the two.
        corner = (
            index % 2 * stable_hash("phase", index, axis) % side for axis, side in enumerate(period)
        )
        window = Window(*corner, *image.shape)
        plan = Plan(graph, [(node, window)], image.shape, recentre=on_plane, is_replicate=True)
        (pixels,) = plan.run(stable_hash("against", seed, index))
        return measure(np.ma.masked_array(pixels, invalid), offsets, node.levels)

    return each_replicate(graph, measured, count, image.size)


def rank_test(observed: Cooccurrence, simulated: Iterable[Cooccurrence], alpha: float) -> Verdict:
    """A Monte Carlo test, whose significance level holds however the pixels are correlated.

    The picture and every replicate get a score that says how far their statistics lie from those of
    all the others. The p-value is the fraction whose score is at least as extreme as the picture's.
    """
    from scipy.special import stdtr

    results = itertools.chain([observed], simulated)
    shares = np.array([[statistics(matrix) for matrix in each.matrix] for each in results])
    # The arcsine transform stabilises the variance, so one lower bound suits every statistic.
    scaled, least = np.arcsin(np.sqrt(shares.clip(0, 1))), 0.25 / observed.pairs
    count, centred = len(scaled), scaled - scaled.mean(axis=0)
    from_others = centred * count / (count - 1)
    variance = ((centred**2).sum(axis=0) - centred * from_others) / (count - 2)
    scores = np.abs(from_others) / np.sqrt(np.maximum(variance, least[:, None]))
    singly = 2 * stdtr(count - 2, -scores.reshape(count, -1).max(axis=1)) * scores[0].size
    # The first entry of the difference histogram: how often the two pixels agree.
    tail_probabilities = np.minimum(
        singly, _jointly(centred[:, :_JOINT, -observed.levels], least.min())
    )
    at, index = np.unravel_index(scores[0].argmax(), scores[0].shape)
    return Verdict(
        p_value=float(np.mean(tail_probabilities <= tail_probabilities[0] * (1 + 1e-6))),
        alpha=alpha,
        replicates=count - 1,
        offset=observed.offset[at],
        statistic=statistic_name(int(index), observed.levels),
        measured=float(shares[0, at, index]),
        expected=float(shares[1:, at, index].mean()),
        spread=float(shares[1:, at, index].std(ddof=1)),
    )


def _jointly(centred: Array, least_variance: float) -> Array:
    """The tail probability of each row, by Hotelling's T-squared statistic.

    Statistics at nearby offsets are strongly correlated. Testing them together therefore detects a
    correlation function of the wrong shape long before any single offset does.
    """
    from scipy.special import betainc

    count, size = centred.shape
    scatter = centred.T @ centred + np.eye(size) * least_variance
    leverage = (centred * np.linalg.solve(scatter, centred.T).T).sum(axis=1) * count / (count - 1)
    return betainc((count - size - 1) / 2, size / 2, (1 - leverage).clip(0, 1))

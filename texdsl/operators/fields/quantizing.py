"""Operators that discretise a field's values into levels."""

from statistics import NormalDist

import numpy as np

from texdsl.core import limits
from texdsl.core.arrays import as_rows
from texdsl.core.errors import ArgumentError
from texdsl.core.jit import kernel
from texdsl.core.node_types import Texture, channels_of
from texdsl.core.threads import in_parallel
from texdsl.core.window import Array
from texdsl.graph.distributions import Distribution, NoClosedForm
from texdsl.graph.field_distributions import Painted, Thresholded, uncorrelated
from texdsl.graph.field_parameter_types import ANY_VALUE, GreyField, Range
from texdsl.graph.linear_forms import as_translation, linear_form, normal_variance, unmoved
from texdsl.graph.operator import Banding, Job, Node, Operator
from texdsl.graph.parameter_types import Choice, Integer, Numbers
from texdsl.graph.registry import BUILT_IN, operator, param

_EXACT = (
    "Exact for any sum, blur or shift of Gaussian fields. It is also exact for `paint` of an exact "
    "texture and for `shade` of exact cells, with or without Gaussian fields added. So are most "
    "functions of one Gaussian field, and functions of the levels of exact textures. A "
    "`joint` is exact for up to three correlated pixels of a Gaussian field."
)


class Discretising(Operator):
    """A pixel's level is the number of edges that its value reaches."""

    scratch = 16
    wraps = True

    field: Node = param(GreyField(), "The field.")

    # None if they come from the canvas.
    _edges: Array | None

    def is_random(self) -> bool:
        return False

    def _banding(self) -> Banding:
        return Banding.NEVER if self._edges is None else Banding.SAME_PIXELS

    def sample(self, job: Job) -> Array:
        values, edges = job.pixels(self.field), self._edges
        return levels_at(values, _equal_shares(values, job.node.levels) if edges is None else edges)

    def law(self) -> Distribution | None:
        return None if self._edges is None else Thresholded(self.field, self._edges)


def levels_at(values: Array, edges: Array) -> Array:
    """How many of the rising edges each value reaches, in the smallest type that holds that."""
    padded = np.full(2 ** len(edges).bit_length(), np.inf)
    padded[: len(edges)] = edges
    out = np.empty(values.shape, np.min_scalar_type(len(edges)))
    values, rows = as_rows(values), as_rows(out)
    in_parallel(lambda a, b: _locate(values[a:b], padded, rows[a:b]), len(rows), out.size)
    return out


@kernel
def _locate(values: Array, edges: Array, out: Array) -> None:
    """A binary search with no branch to mispredict."""
    for row in range(out.shape[0]):
        for col in range(out.shape[1]):
            level, step = 0, len(edges) >> 1
            while step:
                level += step * (values[row, col] >= edges[np.uint64(level + step - 1)])
                step >>= 1
            out[row, col] = level


def _equal_shares(values: Array, levels: int) -> Array:
    """Equal values stay together, in the level that their middle rank falls in."""
    ordered = np.sort(values, axis=None)
    ranks = np.arange(1, levels) * values.size / levels
    edges = ordered[ranks.astype(int)]
    middles = (np.searchsorted(ordered, edges) + np.searchsorted(ordered, edges, "right")) / 2
    return np.where(middles < ranks, np.nextafter(edges, np.inf), edges)


@operator(
    family="fields",
    axes=(2, 3),
    prediction=_EXACT,
    aliases="binarize binarise",
    examples="gaussian(length=10) -> threshold(0)",
)
class Threshold(Discretising):
    """Level 1 where the field is at least `t`, and 0 elsewhere."""

    t: float = param(ANY_VALUE, "The threshold.", 0.0)

    def result(self) -> Texture:
        self._edges = np.array([self.t])
        return Texture(2)


@operator(
    family="fields",
    axes=(2, 3),
    prediction=f"{_EXACT} It is estimated when the edges are quantiles of the canvas.",
    aliases={"quantise posterize discretize discretise digitize": "gaussian() -> quantize(8)"},
    examples=[
        "gaussian(length=10) -> quantize(8)",
        "gaussian(length=6) -> quantize(edges=[-1, 0, 0.3])",
        "markov(MK1) -> paint([15, 30, 45], 25) -> quantize(16, range=(0, 64))",
        "fractal() -> quantize(6)",
    ],
)
class Quantize(Discretising):
    """Discretise a field into levels of equal probability, of equal width, or at given edges.

    By default the levels are equally probable. Their edges are the quantiles of the model's own
    normal distribution if the field is a sum, blur or shift of stationary Gaussian fields and
    unblurred `shade`, which may then be zoomed, rotated or repeated. For `random_phase` they are
    the quantiles of its example. For any other field they are the quantiles of the values on the
    canvas. The operator is then global: its pixels depend on the whole canvas.
    """

    levels: int | None = param(
        Integer(1, limits.LEVELS),
        "The number of levels. It can be left out if `edges` is given.",
        None,
    )
    range: tuple[float, float] | None = param(
        Range(),
        "Divide this range into levels of equal width. Values beyond it join the end levels.",
        None,
        named=True,
    )
    edges: Array | None = param(
        Numbers(ANY_VALUE), "The rising values at which levels 1, 2, ... begin.", None, named=True
    )
    equal: str | None = param(
        Choice("model", "canvas"),
        "Require that the quantiles come from the model's distribution, or from the canvas.",
        None,
        named=True,
    )

    def result(self) -> Texture:
        ways = [name for name in ("range", "edges", "equal") if getattr(self, name) is not None]
        if len(ways) > 1:
            raise ArgumentError(f"give {ways[0]} or {ways[1]}, not both", parameter=ways[1])
        if self.edges is not None:
            if (np.diff(self.edges) <= 0).any():
                raise ArgumentError("each edge must be above the one before", parameter="edges")
            if self.levels not in (None, len(self.edges) + 1):
                message = f"these edges make {len(self.edges) + 1} levels, not {self.levels}"
                raise ArgumentError(message, "leave levels out", "levels")
            self._edges = self.edges
            return Texture(len(self.edges) + 1)
        if self.levels is None:
            raise ArgumentError("quantize needs levels or edges", "write, say, quantize(8)")
        steps = np.arange(1, self.levels)
        if self.range is not None:
            self._edges = self.range[0] + (self.range[1] - self.range[0]) * steps / self.levels
        else:
            self._edges = None if self.equal == "canvas" else self._quantiles(steps / self.levels)
        return Texture(self.levels)

    def _quantiles(self, shares: Array) -> Array | None:
        # The pixels depend on which fields pass, so a cleverer engine must not let more through.
        try:
            form = linear_form(unmoved(self.field)[0], _floor_as_paint)
            if translated := as_translation(form):
                return translated[0].quantiles(shares)
            if any(isinstance(distribution, Painted) for distribution in form.sources.values()):
                raise NoClosedForm("it is made from a texture")
            spread = normal_variance(form) ** 0.5
        except NoClosedForm as reason:
            if self.equal is None:
                return None
            message = f"this field's distribution is not known to be normal: {reason}"
            raise ArgumentError(message, "give range or edges instead", "equal") from None
        return form.constant + spread * np.array([NormalDist().inv_cdf(each) for each in shares])

    def global_reason(self) -> str | None:
        if self._edges is not None:
            return None
        return "it gives each level an equal share of the canvas; give range or edges instead"


def _floor_as_paint(node: Node) -> Painted | None:
    """Keeps the pixels of `x + 0 * sawtooth(y)`, whose floor was once taken from a texture."""
    if type(node.operator) is not BUILT_IN["floor"].implementation:
        return None
    zeros = np.zeros((1, channels_of(node.type)))
    return Painted(node, zeros, zeros[..., None], uncorrelated)

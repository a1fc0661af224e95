"""Operators that make one texture of several."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import ClassVar

import numpy as np

from texdsl.core.errors import ArgumentError, counted
from texdsl.core.node_types import Field, Texture, channels_of
from texdsl.core.window import Array
from texdsl.graph.distributions import Distribution, Query, require_table
from texdsl.graph.elementwise import Bounds, Elementwise
from texdsl.graph.field_distributions import Extremum, Selected
from texdsl.graph.field_parameter_types import Layer, holds_a_field, mixed_type, values_of
from texdsl.graph.operator import Banding, Job, Node, Operator
from texdsl.graph.parameter_types import Input
from texdsl.graph.registry import operator, param

_MOST_MERGED = 2**21
_FOLLOWS = "Exact if its inputs are exact, even when they are made from the same texture."
_OF_EXTREMES = (
    f"{_FOLLOWS} For fields, the moments are exact for two Gaussian fields, and for any that come "
    "from one Gaussian field at the same pixel or from the levels of exact textures."
)


class Folding(Operator):
    """Folds its inputs, two at a time, with one NumPy function."""

    scratch = 4
    wraps = True
    function: ClassVar[np.ufunc]

    textures: Sequence[Node] = param(Input(), "Two or more textures.", at_least=2)

    def merge(self, first: Array, second: Array) -> Array:
        """The distribution of the result, from those of two independent inputs."""
        raise NotImplementedError

    def result(self) -> Texture | Field:
        return Texture(int(self.function.reduce([x.levels - 1 for x in self.textures])) + 1)

    def is_random(self) -> bool:
        return False

    def sample(self, job: Job) -> Array:
        wide = np.result_type(job.node.texture.dtype, *(x.texture.dtype for x in self.textures))
        out = job.pixels(self.textures[0]).astype(wide)
        for x in self.textures[1:]:
            self.function(out, job.pixels(x), out=out)
        return out.astype(job.node.texture.dtype, copy=False)

    def law(self) -> Distribution:
        return _FoldDistribution(self)


class Extreme(Folding, Elementwise):
    """A maximum or minimum, which takes fields and constants as well as textures."""

    function: ClassVar[np.ufunc]

    textures: Sequence[Node] = param(
        Layer(), "Two or more textures, fields or numbers.", at_least=2
    )

    @classmethod
    def calculate(cls, *operands: Array) -> Array:
        return reduce(cls.function, operands)

    def operands(self) -> Sequence[Node]:
        return self.textures

    def crossings(self, values: Array, span: Bounds | None) -> Array:
        return np.concatenate([values, *(x for x in self.operands() if isinstance(x, np.ndarray))])

    def result(self) -> Texture | Field:
        return mixed_type(self.textures) if holds_a_field(self.textures) else super().result()

    def sample(self, job: Job) -> Array:
        if isinstance(job.node.type, Field):
            return self.calculate(*(values_of(job, x) for x in self.textures))
        return super().sample(job)

    def law(self) -> Distribution:
        if holds_a_field(self.textures):
            return Extremum(self.calculate, self.textures)
        return super().law()


@dataclass
class _FoldDistribution(Distribution):
    sitewise = True

    folding: Folding

    def add_factors(self, query: Query) -> None:
        textures = self.folding.textures
        # With many levels, to merge whole tables takes less room than to eliminate pixel by pixel.
        whole = query.beyond_pairs and query.out[0].size ** len(query.sites) <= _MOST_MERGED
        if (distributions := query.independent(textures, 4 if whole else 2)) is not None:
            query.add(reduce(self.folding.merge, distributions), *query.out)
            return
        running = query.input(textures[0])
        for at, x in enumerate(textures[1:], 2):
            before = running[0].size
            size = int(self.folding.function(before - 1, x.levels - 1)) + 1
            require_table(before, x.levels, size)
            folded = self.folding.function.outer(np.arange(before), np.arange(x.levels))
            table = folded[..., None] == np.arange(size)
            after = query.out if at == len(textures) else [query.hidden(size) for _ in query.out]
            for variables in zip(running, query.input(x), after, strict=True):
                query.add(table, *variables)
            running = after


@operator(
    family="pointwise",
    axes=(2, 3),
    prediction=_FOLLOWS,
    examples=[
        "compound(markov(MK1, 0deg), markov(MK4, 90deg))",
        "a = markov(MK1)\ncompound(a, a -> transform(Q_b))",
    ],
)
class Compound(Folding):
    """Add the levels of textures, pixel by pixel.

    If the inputs are independent, the grey-level co-occurrence matrix (GLCM) of the sum is the 2-D
    convolution of their GLCMs (Yokoyama and Haralick 1979, equation 19).
    """

    function = np.add

    def merge(self, first: Array, second: Array) -> Array:
        small, large = sorted((first, second), key=np.count_nonzero)
        if np.count_nonzero(small) * large.size > 2**28:
            return _convolve_by_fft(first, second)
        # Direct sums keep impossible pairs at exactly zero.
        out = np.zeros((len(first) + len(second) - 1,) * first.ndim)
        for index in np.argwhere(small):
            out[tuple(slice(at, at + len(large)) for at in index)] += small[tuple(index)] * large
        return out


def _convolve_by_fft(first: Array, second: Array) -> Array:
    from scipy.signal import fftconvolve

    possible = fftconvolve((first > 0) * 1.0, (second > 0) * 1.0) > 0.5
    return np.where(possible, np.maximum(fftconvolve(first, second), 1e-300), 0)


@operator(
    family="pointwise",
    axes=(2, 3),
    prediction=_OF_EXTREMES,
    examples=["maximum(markov(MK1), markov(MK1, 90deg))", "maximum(gaussian(length=6), -0.5)"],
)
class Maximum(Extreme):
    """The highest of the textures' levels, or of the fields' values, at each pixel."""

    function = np.maximum

    def merge(self, first: Array, second: Array) -> Array:
        return _distribution_of_highest(*_same_size(first, second))


@operator(
    family="pointwise",
    axes=(2, 3),
    prediction=_OF_EXTREMES,
    examples="minimum(markov(MK1), markov(MK1, 90deg))",
)
class Minimum(Extreme):
    """The lowest of the textures' levels, or of the fields' values, at each pixel."""

    function = np.minimum

    def merge(self, first: Array, second: Array) -> Array:
        distribution = np.flip(_distribution_of_highest(*map(np.flip, _same_size(first, second))))
        return distribution[(slice(min(len(first), len(second))),) * distribution.ndim]


def _same_size(*distributions: Array) -> list[Array]:
    return [
        np.pad(distribution, (0, max(map(len, distributions)) - len(distribution)))
        for distribution in distributions
    ]


def _distribution_of_highest(first: Array, second: Array) -> Array:
    """At each site, either the first is highest or the second is strictly higher.

    Summing those cases subtracts nothing, so impossible pairs stay at exactly zero.
    """
    terms = [(first, second)]
    for axis in range(first.ndim):
        terms = [term for a, b in terms for term in ((a, np.cumsum(b, axis)), (_below(a, axis), b))]
    return np.sum([a * b for a, b in terms], axis=0)


def _below(distribution: Array, axis: int) -> Array:
    sums = np.roll(np.cumsum(distribution, axis), 1, axis)
    np.moveaxis(sums, axis, 0)[0] = 0
    return sums


@operator(
    family="pointwise",
    axes=(2, 3),
    prediction=(
        f"{_FOLLOWS} For fields, the moments are exact if the fields are exact and independent of "
        "the index, or are painted from it."
    ),
    examples=[
        "select(repeat([[0, 1], [1, 0]]) -> zoom(32), markov(MK1), markov(MK1, 90deg))",
        "select(noise([0.5, 0.5]) -> zoom(16), gaussian(length=6), white())",
    ],
)
class Select(Operator):
    """Show the first texture or field where `index` is 0, the second where it is 1, and so on."""

    _is_arithmetic = True

    scratch = 4
    wraps = True

    index: Node = param(Input(), "The texture whose level chooses what each pixel shows.")
    textures: Sequence[Node] = param(
        Layer(), "A texture or field for each level of `index`.", at_least=1
    )

    def result(self) -> Texture | Field:
        if len(self.textures) != self.index.levels:
            raise ArgumentError(
                f"the index has {counted(self.index.levels, 'level')}, "
                f"but select is given {counted(len(self.textures), 'texture')} to choose from",
                "give one texture for each level",
            )
        if holds_a_field(self.textures):
            return mixed_type(self.textures)
        return Texture(max(x.levels for x in self.textures))

    def is_random(self) -> bool:
        return False

    def _banding(self) -> Banding:
        return Banding.SAME_PIXELS

    def sample(self, job: Job) -> Array:
        index, channels = job.pixels(self.index), channels_of(job.node.type)
        dtype = float if isinstance(job.node.type, Field) else job.node.texture.dtype
        out = np.empty(index.shape if channels == 1 else (*index.shape, channels), dtype)
        for level, x in enumerate(self.textures):
            values = values_of(job, x)
            if channels == 1:
                np.copyto(out, values, where=index == level)
            else:
                np.copyto(_as_triples(out), _as_triples(values), where=index == level)
        return out

    def law(self) -> Distribution:
        if holds_a_field(self.textures):
            return Selected(self.index, self.textures)
        return _SelectDistribution(self.index, self.textures)


def _as_triples(values: Array) -> Array:
    """With each pixel's red, green and blue as one item, which is far quicker to copy."""
    triples = np.ascontiguousarray(values if values.shape[-1] == 3 else values.repeat(3, axis=-1))
    return triples.view("V24")[..., 0]


@dataclass
class _SelectDistribution(Distribution):
    sitewise = True

    index: Node
    textures: Sequence[Node]

    def add_factors(self, query: Query) -> None:
        levels = query.out[0].size
        if (distributions := query.independent([self.index, *self.textures])) is not None:
            query.add(self._mixture(distributions[0], distributions[1:], levels), *query.out)
            return
        # One small table for each choice, in place of one over all the inputs together.
        for level, x in enumerate(self.textures):
            require_table(self.index.levels, x.levels, levels)
            table = np.ones((self.index.levels, x.levels, levels), bool)
            table[level] = np.eye(x.levels, levels)
            for variables in zip(query.input(self.index), query.input(x), query.out, strict=True):
                query.add(table, *variables)

    @staticmethod
    def _mixture(index: Array, distributions: Sequence[Array], levels: int) -> Array:
        stack = np.array(
            [
                np.pad(distribution, (0, levels - len(distribution)))
                for distribution in distributions
            ]
        )
        if index.ndim == 1:
            return index @ stack
        same = np.diagonal(index)
        apart = stack.sum(axis=2).T @ (index - np.diag(same)) @ stack.sum(axis=1)
        return np.tensordot(same, stack, 1) + apart

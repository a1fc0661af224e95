"""The exact moments of a field that is linear in its generators."""

from collections.abc import Sequence
from itertools import combinations, product

import numpy as np

from texdsl.engines.predict.engine import exact_matrices
from texdsl.engines.replicates import on_canvas
from texdsl.ground import limits
from texdsl.ground.field_laws import Painted
from texdsl.ground.forms import ROUNDING, Form, lags, own_covariance
from texdsl.ground.graph import Graph
from texdsl.ground.laws import NoClosedForm, Pointwise, TooLarge, require_table
from texdsl.ground.moments import PairMoments
from texdsl.ground.operator import Node, Operator
from texdsl.ground.types import Texture
from texdsl.ground.window import Array, Pair

# Each lag of a filtered texture is one derivation.
_MOST_LAGS = 8192


class ExactMoments:
    """Raises `NoClosedForm` wherever it cannot answer."""

    def __init__(self, graph: Graph, form: Form, canvas: Pair, seed: int | None) -> None:
        self.graph, self.form, self.canvas, self.seed = graph, form, canvas, seed
        self.paints = {x: law for x, law in form.sources.items() if isinstance(law, Painted)}
        self._matrices: dict[tuple[Node, Node], dict[Pair, Array]] = {}
        self._ancestors = {x: self._random_ancestors(x) for x in form.sources}
        for first, second in combinations(form.sources, 2):
            self._require_untangled(first, second)
        bound = [x for x in form.sources if on_canvas(graph, x)]
        if bound and not (form.is_pointwise and len(self._textures()) <= 1):
            raise NoClosedForm(f"{bound[0].name} at {bound[0].span} depends on the canvas")
        self._on_canvas = bool(bound)

    def _textures(self) -> set[Node]:
        return {law.texture for law in self.paints.values()}

    def _random_ancestors(self, node: Node) -> set[Node]:
        return {each for each in self.graph.upstream([node]) if each.operator.is_random()}

    def _require_untangled(self, first: Node, second: Node) -> None:
        """What two generators share must lie behind textures, whose joint law can be derived."""
        shared = self._ancestors[first] & self._ancestors[second]
        if first in self.paints and second in self.paints:
            textures = self.paints[first].texture, self.paints[second].texture
            shared -= self._random_ancestors(textures[0]) & self._random_ancestors(textures[1])
        if shared:
            raise NoClosedForm(f"{first.name} and {second.name} share their random numbers")

    def at(self, offset: Pair) -> PairMoments:
        # On a canvas, even one pixel's law depends on which pixels have a partner.
        own = offset if self._on_canvas else (0, 0)
        histograms = {}
        for texture in self._textures():
            (matrix,) = self._joint(texture, texture, [own])
            histograms[texture] = (matrix.sum(axis=0) + matrix.sum(axis=1)) / 2
        mean = self.form.constant
        for term in self.form.terms:
            if isinstance(law := term.law, Painted):
                mean = mean + term.taps.sum(axis=(2, 3)) @ (histograms[law.texture] @ law.means)
        variance, covariance = (self._covariance(each, histograms) for each in ((0, 0), offset))
        spread = np.abs(variance).max() ** 0.5
        if 0 < spread < ROUNDING * self.form.bulk and self.form.bulk > 1e6:
            raise NoClosedForm("its spread is lost in rounding beside its mean")
        return PairMoments(
            mean, variance, covariance, max(0.0, 2 * np.trace(variance - covariance))
        )

    def _covariance(self, offset: Pair, histograms: dict[Node, Array]) -> Array:
        total = np.zeros((len(self.form.constant),) * 2) + own_covariance(self.form.terms, offset)
        for first, second in product(self.form.terms, repeat=2):
            a, b = first.law, second.law
            if not (isinstance(a, Painted) and isinstance(b, Painted)):
                continue
            if self._independent(a.texture, b.texture):
                continue
            drow, dcol, weights = lags(first, second, offset)
            if drow.size > _MOST_LAGS:
                raise NoClosedForm("its filter spans too many pixels of a texture")
            require_table(drow.size, a.texture.levels, b.texture.levels)
            steps = list(zip(drow.ravel().tolist(), dcol.ravel().tolist(), strict=True))
            joint = np.array(self._joint(a.texture, b.texture, steps))
            if self._on_canvas and offset == (0, 0):
                joint = np.diag(histograms[a.texture])[None]
            left, right = (x.means - histograms[x.texture] @ x.means for x in (a, b))
            between = left.T @ joint @ right
            if first.source is second.source and a.factors.any():
                tied = joint if a.continuous else joint * np.eye(a.texture.levels)
                noise = np.einsum("nij,iak,jbk->nab", tied, a.factors, a.factors, optimize=True)
                between = between + a.correlation(drow, dcol).reshape(-1, 1, 1) * noise
            total += np.einsum("oapbn,nab->op", weights.reshape(*weights.shape[:4], -1), between)
        return total

    def _independent(self, first: Node, second: Node) -> bool:
        # Two periodic textures are tied by their phase, though they share no ancestor.
        return (
            first is not second
            and (1, 1) in (self.graph.periods[first], self.graph.periods[second])
            and not self._random_ancestors(first) & self._random_ancestors(second)
        )

    def _joint(self, first: Node, second: Node, offsets: Sequence[Pair]) -> list[Array]:
        """The law of one texture's level at a pixel and another's at each offset from it."""
        known = self._matrices.setdefault((first, second), {})
        mirrored = self._matrices.setdefault((second, first), {})
        # One derivation gives both an offset and its opposite.
        missing = sorted({max(x, (-x[0], -x[1])) for x in offsets if x not in known})
        if missing:
            node = first if first is second else _both(first, second)
            graph = self.graph if first is second else Graph({"": node})
            if first is not second and graph.depends_on_canvas(node):
                raise NoClosedForm("its textures read one image on different grids")
            matrices = exact_matrices(graph, node, missing, self.canvas, self.seed)
            for (drow, dcol), matrix in zip(missing, matrices, strict=True):
                forward = backward = matrix
                if first is not second:
                    split = matrix.reshape((first.levels, second.levels) * 2)
                    forward, backward = split.sum(axis=(1, 2)), split.sum(axis=(0, 3))
                known[drow, dcol], mirrored[-drow, -dcol] = forward, forward.T
                mirrored[drow, dcol], known[-drow, -dcol] = backward, backward.T
        return [known[offset] for offset in offsets]


class _Both(Operator):
    """Two textures as one, whose level names the pair of theirs."""

    textures: tuple[Node, Node]

    def is_random(self) -> bool:
        return False

    def law(self) -> Pointwise:
        rows, cols = (each.levels for each in self.textures)
        return Pointwise(lambda: np.eye(rows * cols).reshape(rows, cols, -1), self.textures)


def _both(first: Node, second: Node) -> Node:
    if first.levels * second.levels > limits.LEVELS // 8:
        raise TooLarge
    kind = Texture(first.levels * second.levels)
    return Node("", "a sum", _Both(textures=(first, second)), kind, (first, second), second.span)

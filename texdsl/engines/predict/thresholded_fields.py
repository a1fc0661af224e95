"""Gives distributions to the textures that are thresholded or quantised from fields.

Textures whose fields share noise are dependent. If they come from one field, up to its scale, that
field gets a variable: the bin that it falls in among all their edges. Each texture is a map of it.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import combinations

import numpy as np

from texdsl.core.node_types import Field
from texdsl.core.window import Array, Sites, Vector
from texdsl.engines.predict.mosaic_borders import plan_borders
from texdsl.engines.predict.periodic_mosaics import guard_periodic_mosaics
from texdsl.engines.predict.preimages import (
    OUT_OF_REACH,
    LinearThreshold,
    linear_threshold,
    table_of_levels,
)
from texdsl.graph.dag import Graph
from texdsl.graph.distributions import (
    Distribution,
    Moved,
    NoClosedForm,
    Pointwise,
    Query,
    only_offset,
    require_table,
    separations,
    source_of,
)
from texdsl.graph.field_distributions import Painted, Shaded, Thresholded, WhiteNoise, uncorrelated
from texdsl.graph.linear_forms import (
    ROUNDING,
    LinearForm,
    as_translation,
    normal_variance,
    own_covariance,
    scale_between,
)
from texdsl.graph.operator import Node
from texdsl.graph.partitions import in_one_cell
from texdsl.graph.rounding import ACCURACY, semivariogram
from texdsl.stats.bivariate_normal import intervals, rectangles
from texdsl.stats.trivariate_normal import boxes

_ON_EDGE = "a value lies on an edge, where rounding decides its level"


@dataclass
class ThresholdPlan:
    """What stands in for the distributions and inputs of some nodes."""

    distributions: dict[Node, Distribution] = field(default_factory=dict)
    inputs: dict[Node, Sequence[Node]] = field(default_factory=dict)
    # The generators whose noise a field's distribution takes for its own.
    noises: dict[Node, list[Node]] = field(default_factory=dict)
    refused: dict[Node, str] = field(default_factory=dict)


def plan_thresholds(graph: Graph, output: Node) -> ThresholdPlan:
    order = graph.upstream([output])
    borders = plan_borders(order)
    plan = ThresholdPlan(borders | guard_periodic_mosaics(graph, order, borders))
    if not any(isinstance(node.type, Field) for node in order):
        return plan
    import networkx as nx

    thresholded: dict[Node, LinearThreshold] = {}
    ties: nx.Graph[Node] = nx.Graph()
    for node in order:
        reads_a_field = any(isinstance(each.type, Field) for each in node.inputs)
        if reads_a_field and isinstance(distribution := node.operator.law(), Thresholded):
            try:
                thresholded[node] = own = linear_threshold(distribution)
            except NoClosedForm as error:
                if node in graph.random and (table := table_of_levels(node)):
                    plan.distributions[node], plan.inputs[node] = table, table.inputs
                else:
                    plan.refused[node] = str(error)
            else:
                ties.add_edges_from((node, each) for each in [own.field, *_noises(own.form)])
    for tied in nx.connected_components(ties):
        group = {node: threshold for node, threshold in thresholded.items() if node in tied}
        # The earliest field, so that it comes before every cut that will read it.
        anchor = min((threshold.field for threshold in group.values()), key=order.index)
        try:
            _plan_group(plan, group, anchor)
        except NoClosedForm as error:
            plan.refused.update(dict.fromkeys(group, str(error)))
    return plan


def _noises(form: LinearForm) -> list[Node]:
    distributions = form.sources.items()
    return [
        node
        for node, distribution in distributions
        if not isinstance(distribution, Painted) or distribution.factors.any()
    ]


def _plan_group(plan: ThresholdPlan, group: dict[Node, LinearThreshold], anchor: Node) -> None:
    forms = {threshold.field: threshold.form for threshold in group.values()}
    base, moved = forms[anchor], {}
    for node, threshold in group.items():
        scale = 1.0 if threshold.field is anchor else scale_between(forms[threshold.field], base)
        if scale is None:
            raise NoClosedForm("it thresholds different fields that share their noise")
        edges = (threshold.edges - forms[threshold.field].constant) / scale + base.constant
        moved[node] = (
            (threshold.edges if threshold.field is anchor else edges),
            scale,
            forms[threshold.field].bulk,
        )
    union = np.unique(np.concatenate([edges for edges, _, _ in moved.values()]))
    bulk = max(bulk / abs(scale) for _, scale, bulk in moved.values())
    # Only the values that paint or a texture gives directly are compared without rounding.
    direct = base.is_verbatim and all(threshold.field is anchor for threshold in group.values())
    distribution, lowest = _binned(base, union, 0 if direct else ROUNDING * bulk, ROUNDING * bulk)
    plan.distributions[anchor], plan.noises[anchor] = distribution, _noises(base)
    plan.inputs[anchor] = [x for x in (distribution.texture, distribution.cells) if x is not None]
    for node, (edges, scale, _) in moved.items():
        passed = np.searchsorted(np.sort(edges), lowest, "right")
        levels = group[node].levels[passed if scale > 0 else len(edges) - passed]
        require_table(len(levels), node.levels)
        table = levels[:, None] == np.arange(node.levels)
        plan.distributions[node] = _Levels(table.copy, [anchor], group[node].moves)
        plan.inputs[node] = [anchor]


def _binned(
    form: LinearForm, edges: Array, rounding: float, least_spread: float
) -> tuple["_Bins", Array]:
    """The distribution of the bin that a field falls in, and the lowest value in each bin."""
    if (translated := as_translation(form)) is None:
        return _Bins(form, edges, rounding, least_spread), np.append(-np.inf, edges)
    translation, normal = translated
    values = translation.values
    if (
        np.searchsorted(edges, values - rounding) < np.searchsorted(edges, values + rounding)
    ).any():
        raise NoClosedForm(_ON_EDGE)
    # To cut such a field is to cut the normal field behind it.
    cuts = np.flatnonzero(np.diff(np.searchsorted(edges, values, "right")))
    return _Bins(normal, translation.edges[cuts], 0, 0), values[np.append(0, cuts + 1)]


def _unknown_beyond(count: str) -> NoClosedForm:
    return NoClosedForm(f"its distribution is known for {count} correlated pixels, and no more")


@dataclass
class _Levels(Pointwise):
    moves: Sequence[tuple[Node, Moved]] = ()

    def source(self, sites: Sites) -> Sites:
        for node, move in self.moves:
            sites = source_of(node, move, sites)
        return sites


class _Bins(Distribution):
    """Given one painted texture's levels, and which pixels share a cell, the field is normal."""

    def __init__(
        self, form: LinearForm, edges: Array, rounding: float, least_spread: float
    ) -> None:
        normal_variance(form)  # It refuses a field that is not normal.
        origin = (0,) * form.field.axes
        self.edges, variance = edges, own_covariance(form.terms, origin).best
        painted = [term for term in form.terms if isinstance(term.distribution, Painted)]
        if len(painted) > 1 or any(term.box.area > 1 for term in painted):
            raise NoClosedForm("each value mixes several pixels of a texture")
        self.paint: Painted | None = None
        means, self.factors = form.constant, np.zeros((1, 1))
        # The variance that the pixels of one cell have in common, and the terms that ignore cells.
        self.in_common, self.terms = 0.0, []
        corners, cells = set(), set()
        for term in form.terms:
            if not isinstance(distribution := term.distribution, Painted | Shaded):
                self.terms.append(term)
                continue
            corners.add(term.corner)
            cells |= {distribution.cells} - {None}
            if isinstance(distribution, Shaded):
                self.in_common += (term.taps**2).sum()
            else:
                self.paint, gain = distribution, term.taps[0].ravel()
                means, self.factors = means + distribution.means @ gain, gain @ distribution.factors
        if len(corners) > 1 or len(cells) > 1:
            raise NoClosedForm("each value mixes several mosaics or textures")
        self.corner, self.cells = next(iter(corners), origin), next(iter(cells), None)
        self.texture = None if self.paint is None else self.paint.texture
        self.sitewise = (
            self.cells is None
            and (self.paint is None or self.paint.correlation is uncorrelated)
            and all(isinstance(x.distribution, WhiteNoise) and x.box.area == 1 for x in self.terms)
            and len({term.source for term in self.terms}) == len(self.terms)
        )
        self.spreads = np.sqrt(max(variance.value[0, 0], 0) + (self.factors**2).sum(axis=1))
        self.variance = own_covariance(self.terms, origin)
        require_table(len(means), len(edges))
        gaps, flat = edges - means[:, None], self.spreads[:, None] <= least_spread
        close = np.abs(gaps) < np.where(self.spreads > 0, 100 * least_spread, rounding)[:, None]
        if (flat & close).any():
            raise NoClosedForm(_ON_EDGE)
        # Rounding in the moments matters only to the levels whose values can reach an edge.
        widest = OUT_OF_REACH * np.sqrt(self.spreads**2 + variance.error)
        self.undecided = (np.abs(gaps) < widest[:, None]).any(axis=1)
        if (variance.error > ACCURACY * self.spreads[self.undecided] ** 2).any():
            raise NoClosedForm("its variance is lost in rounding")
        with np.errstate(over="ignore"):
            scores = (gaps / np.where(flat, 1, self.spreads[:, None])).clip(-1e300, 1e300)
        # Each level's edges, in its own standard deviations.
        self.scores = np.where(flat, np.where(gaps > 0, np.inf, -np.inf), scores)

    def source(self, sites: Sites) -> Sites:
        return tuple(map(np.add, sites, self.corner))

    def states(self, node: Node, sites: int) -> int:
        return len(self.edges) + 1

    def signature(self, sites: Sequence[Sites], canvas: Vector) -> Iterable[Array]:
        return () if self.sitewise else separations(sites)

    def _correlations(self, offset: Vector, one_cell: bool) -> tuple[Array, Array]:
        """For each pair of the texture's levels, the correlation and 1 less it."""
        own, lag = own_covariance(self.terms, offset), np.array(offset)[:, None]
        shared = own.best.value + one_cell * self.in_common
        # Half the variance of the two values' difference, of which no part is subtracted.
        apart = self.variance.less(own).value + (not one_cell) * self.in_common
        products = self.factors @ self.factors.T
        unshared = np.add.outer(products.diagonal(), products.diagonal()) / 2
        paint = self.paint if one_cell or (self.paint and self.paint.cells is None) else None
        if paint is not None and (tie := paint.correlation(*lag)).any():
            products = products if paint.continuous else np.diag(products.diagonal())
            fall, _ = semivariogram(paint.correlation, list(lag), tie)
            shared, unshared = shared + tie * products, unshared - products + fall * products
        scale = np.maximum(np.outer(self.spreads, self.spreads), 1e-300)
        unequal = np.subtract.outer(self.spreads, self.spreads) ** 2 / 2
        with np.errstate(over="ignore"):
            correlations, complements = shared / scale, (apart + unshared - unequal) / scale
            error = (own.best.error + self.variance.best.error) / scale
        # A probability moves with the arc sine of the correlation, which is steepest at 1 and -1.
        ends = [np.arcsin((correlations + sign * error).clip(-1, 1)) for sign in (-1, 1)]
        if (ends[1] - ends[0] > ACCURACY)[np.ix_(self.undecided, self.undecided)].any():
            raise NoClosedForm("its correlation is lost in rounding")
        return correlations, complements

    def add_factors(self, query: Query) -> None:
        import networkx as nx

        given = [] if self.texture is None else query.input(self.texture)
        sites, alone = query.sites, set(range(len(query.sites)))
        cases = [False] if self.cells is None else [False, True]
        # Normal values that are uncorrelated are independent, so each group has its own table.
        ties: nx.Graph[int] = nx.Graph()
        at_offset = cache(lambda offset: [self._correlations(offset, case) for case in cases])

        def between(first: int, second: int) -> list[tuple[Array, Array]]:
            return at_offset(only_offset([sites[first], sites[second]]))

        most = 3 if query.beyond_pairs and not given and self.cells is None else 2
        for first, second in ((i, j) for j in range(len(sites)) for i in range(j)):
            if max(np.abs(each).max() for each, _ in between(first, second)) >= 1e-12:
                ties.add_edge(first, second)
                if len(nx.node_connected_component(ties, first)) > most:
                    raise _unknown_beyond("three" if most == 3 else "two")
        for group in map(sorted, nx.connected_components(ties)):
            alone -= set(group)
            variables = [] if self.cells is None else [in_one_cell(query, self.cells)]
            variables += [given[at] for at in group if given] + [query.out[at] for at in group]
            correlations = [between(*pair) for pair in combinations(group, 2)]
            if len(group) == 2:
                table = self._pair_tables(correlations[0])
            else:
                table = self._triple_table([each for (each,) in correlations])
            query.add(table.reshape([variable.size for variable in variables]), *variables)
        table = intervals(self.scores)
        for at in sorted(alone):
            query.add(table if given else table[0], *given[at : at + 1], query.out[at])

    def _triple_table(self, pairs: Sequence[tuple[Array, Array]]) -> Array:
        require_table(*[len(self.edges) + 1] * 3)
        if np.isinf(scores := self.scores[0]).all():
            return np.einsum("i,j,k", *[intervals(self.scores)[0]] * 3)
        correlations, complements = ([pair[at].item() for pair in pairs] for at in (0, 1))
        if (table := boxes(scores, correlations, complements)) is None:
            raise NoClosedForm(
                "it has too many levels, or is too smooth, to integrate three pixels"
            )
        return table

    def _pair_tables(self, correlations: Sequence[tuple[Array, Array]]) -> Array:
        require_table(len(correlations), *(len(self.scores), len(self.edges) + 1) * 2)
        single = intervals(self.scores)
        tables = np.stack([single[:, None, :, None] * single[None, :, None, :]] * len(correlations))
        for table, (each, complements) in zip(tables, correlations, strict=True):
            for i, j in np.argwhere(each):
                table[i, j] = rectangles(
                    self.scores[i], self.scores[j], each[i, j], complements[i, j]
                )
        return tables

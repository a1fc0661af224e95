"""Gives laws to the textures that are cut from fields.

Cuts that share noise are dependent. If they cut one field, up to its scale, that field gets a
variable, which is the cell that it falls in among all their edges, and each cut is a map of it.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import networkx as nx
import numpy as np

from texdsl.ground.bivariate import intervals, rectangles
from texdsl.ground.field_laws import Cut, Painted
from texdsl.ground.forms import ROUNDING, Form, form_of, normal_variance, own_covariance
from texdsl.ground.graph import Graph
from texdsl.ground.laws import Law, NoClosedForm, Pointwise, Query, require_table, separations
from texdsl.ground.operator import Node
from texdsl.ground.types import Field
from texdsl.ground.window import Array, Pair, Sites


@dataclass
class Cuts:
    """What stands in for the laws and inputs of some nodes."""

    laws: dict[Node, Law] = field(default_factory=dict)
    inputs: dict[Node, Sequence[Node]] = field(default_factory=dict)
    # The generators whose noise a field's law takes for its own.
    noises: dict[Node, list[Node]] = field(default_factory=dict)
    refused: dict[Node, str] = field(default_factory=dict)


def plan_cuts(graph: Graph, output: Node) -> Cuts:
    order = graph.upstream([output])
    plan, cuts, forms = Cuts(), dict[Node, Cut](), dict[Node, Form]()
    ties: nx.Graph[Node] = nx.Graph()
    for node in order:
        cutting = any(isinstance(each.type, Field) for each in node.inputs)
        if cutting and isinstance(law := node.operator.law(), Cut):
            try:
                forms[law.field] = form = form_of(law.field)
            except NoClosedForm as error:
                plan.refused[node] = str(error)
            else:
                cuts[node] = law
                ties.add_edges_from((node, each) for each in [law.field, *_noises(form)])
    for tied in nx.connected_components(ties):
        group = {node: cut for node, cut in cuts.items() if node in tied}
        # The earliest field, so that it comes before every cut that will read it.
        anchor = min((cut.field for cut in group.values()), key=order.index)
        try:
            _plan_group(plan, group, anchor, forms)
        except NoClosedForm as error:
            plan.refused.update(dict.fromkeys(group, str(error)))
    return plan


def _noises(form: Form) -> list[Node]:
    laws = form.sources.items()
    return [node for node, law in laws if not isinstance(law, Painted) or law.factors.any()]


def _plan_group(plan: Cuts, group: dict[Node, Cut], anchor: Node, forms: dict[Node, Form]) -> None:
    base, moved = forms[anchor], {}
    for node, cut in group.items():
        scale = 1.0 if cut.field is anchor else _scale(forms[cut.field], base)
        edges = (cut.edges - forms[cut.field].constant) / scale + base.constant
        moved[node] = (cut.edges if cut.field is anchor else edges), scale, forms[cut.field].bulk
    union = np.unique(np.concatenate([edges for edges, _, _ in moved.values()]))
    bulk = max(bulk / abs(scale) for _, scale, bulk in moved.values())
    # Only the values that paint or a texture gives directly are compared without rounding.
    direct = base.is_verbatim and all(cut.field is anchor for cut in group.values())
    law = _Cells(base, union, 0 if direct else ROUNDING * bulk, ROUNDING * bulk)
    plan.laws[anchor], plan.noises[anchor] = law, _noises(base)
    plan.inputs[anchor] = [] if law.paint is None else [law.paint.texture]
    for node, (edges, scale, _) in moved.items():
        passed = np.searchsorted(np.sort(edges), np.append(-np.inf, union), "right")
        levels = passed if scale > 0 else len(edges) - passed
        require_table(len(levels), node.levels)
        table = levels[:, None] == np.arange(node.levels)
        plan.laws[node], plan.inputs[node] = Pointwise(table.copy, [anchor]), [anchor]


def _scale(form: Form, base: Form) -> float:
    """The factor by which `form` is a multiple of `base`, but for a constant."""
    own, other = ({(t.source, t.box): t.taps.ravel() for t in x.terms} for x in (form, base))
    if own and own.keys() == other.keys() and len(own) == len(form.terms) == len(base.terms):
        first, second = (np.concatenate([taps[key] for key in own]) for taps in (own, other))
        largest = np.argmax(np.abs(second))
        scale = float(first[largest] / second[largest])
        if abs(scale) > 1e-100 and np.allclose(first, scale * second, rtol=1e-11, atol=0):
            return scale
    raise NoClosedForm("different fields that share their noise are cut into levels")


class _Cells(Law):
    """Given the level of the one painted texture, if there is one, the field is normal."""

    def __init__(self, form: Form, edges: Array, rounding: float, least_spread: float) -> None:
        self.form, self.edges = form, edges
        painted = [term for term in form.terms if isinstance(term.law, Painted)]
        if len(painted) > 1 or any(term.box.area > 1 for term in painted):
            raise NoClosedForm("each value mixes several pixels of a texture")
        self.paint: Painted | None = None
        self.corner, means, self.factors = (0, 0), form.constant, np.zeros((1, 1))
        for term in painted:
            assert isinstance(term.law, Painted)
            self.paint, self.corner, gain = term.law, term.corner, term.taps[0, :, 0, 0]
            means, self.factors = means + term.law.means @ gain, gain @ term.law.factors
        self.spreads = np.sqrt(normal_variance(form) + (self.factors**2).sum(axis=1))
        require_table(len(means), len(edges))
        gaps, flat = edges - means[:, None], self.spreads[:, None] <= least_spread
        close = np.abs(gaps) < np.where(self.spreads > 0, 100 * least_spread, rounding)[:, None]
        if (flat & close).any():
            raise NoClosedForm("a value lies on an edge, where rounding decides its level")
        with np.errstate(over="ignore"):
            scores = (gaps / np.where(flat, 1, self.spreads[:, None])).clip(-1e300, 1e300)
        # Each level's edges, in its own standard deviations.
        self.scores = np.where(flat, np.where(gaps > 0, np.inf, -np.inf), scores)

    def source(self, sites: Sites) -> Sites:
        return sites[0] + self.corner[0], sites[1] + self.corner[1]

    def states(self, node: Node, sites: int) -> int:
        return len(self.edges) + 1

    def signature(self, sites: Sequence[Sites], canvas: Pair) -> Iterable[Array]:
        return separations(sites)

    def _correlations(self, offset: Pair) -> Array:
        """For each pair of the texture's levels."""
        shared = own_covariance(self.form.terms, offset)
        if self.paint is not None and (
            tie := self.paint.correlation(*np.array(offset)[:, None])[0]
        ):
            products = self.factors @ self.factors.T
            shared = shared + tie * (
                products if self.paint.continuous else np.diag(products.diagonal())
            )
        if not shared.any():
            return shared
        return shared / np.maximum(np.outer(self.spreads, self.spreads), 1e-300)

    def add_factors(self, query: Query) -> None:
        given = [] if self.paint is None else query.input(self.paint.texture)
        sites, alone = query.sites, set(range(len(query.sites)))
        for second, (row, col) in enumerate(sites):
            for first in range(second):
                correlations = self._correlations((row - sites[first][0], col - sites[first][1]))
                if np.abs(correlations).max() < 1e-12:
                    continue
                if not alone.issuperset((first, second)):
                    raise NoClosedForm("its law is known for two correlated pixels, and no more")
                alone -= {first, second}
                table = self._pair_table(correlations)
                levels = [given[first], given[second]] if given else []
                query.add(
                    table if given else table[0, 0], *levels, query.out[first], query.out[second]
                )
        table = intervals(self.scores)
        for at in sorted(alone):
            query.add(table if given else table[0], *given[at : at + 1], query.out[at])

    def _pair_table(self, correlations: Array) -> Array:
        levels, cells = len(self.scores), len(self.edges) + 1
        require_table(levels, levels, cells, cells)
        single = intervals(self.scores)
        table = single[:, None, :, None] * single[None, :, None, :]
        for i, j in np.argwhere(correlations):
            table[i, j] = rectangles(self.scores[i], self.scores[j], correlations[i, j])
        return table

"""Chooses the positions to average over, and the smallest part of the graph to simulate."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from texdsl.core import limits
from texdsl.core.arrays import with_repeats
from texdsl.core.window import Array, Stencil, Vector, Window, pair_at
from texdsl.engines.estimation import Simulation, agree, standard_error
from texdsl.engines.predict.block_averages import through_blocks
from texdsl.engines.predict.dependencies import Dependencies, Unanswered, follow_stencil
from texdsl.engines.predict.derivation import derive, requests
from texdsl.engines.predict.thresholded_fields import plan_thresholds
from texdsl.engines.render import Plan, Request
from texdsl.engines.replicates import Sampling, canvas_starts, on_canvas, why_slices_differ
from texdsl.graph.dag import Graph
from texdsl.graph.distributions import NoClosedForm, TooLarge
from texdsl.graph.operator import Node
from texdsl.stats.cooccurrence import Cooccurrence, symmetrised

_RETRIES = 40
_BYTES_PER_POSITION = 96


@dataclass
class Prediction:
    """The result for one stencil. An estimate keeps its replicates, for tests that need them."""

    stencil: Stencil
    table: Array
    reason: str = ""
    replicates: Array | None = None
    # At how many places the stencil was counted.
    positions: int = 0
    # The standard error is this multiple of the replicates' spread.
    error_scale: float = 0
    # Which entries could not have come out otherwise, so that their error is truly 0.
    certain: Array | bool = False

    @property
    def kind(self) -> str:
        return "exact" if self.replicates is None else "estimated"

    def error(self, arranged: Callable[[Array], Array] = np.asarray) -> Array:
        """The standard error of each entry of the table, once it has been `arranged`."""
        if self.replicates is None:
            return np.zeros_like(arranged(self.table))
        replicates = arranged(self.replicates)
        doubtful = arranged(np.ones_like(self.table) - self.certain) > 0
        return standard_error(replicates, self.error_scale, doubtful * _patch(replicates))

    def result(self, symmetric: bool) -> Cooccurrence:
        """For a stencil of two pixels."""
        arranged = symmetrised if symmetric else np.asarray
        matrix, error = arranged(self.table), self.error(arranged)
        return Cooccurrence(
            self.stencil[1], matrix, self.kind, error, self.reason, self.positions, symmetric
        )


def _patch(replicates: Array) -> float:
    """The share of a replicate that one independent observation takes up.

    It is the entries' variance over the variance that a single position would give. If nothing
    varies, each replicate may be just one observation.
    """
    if agree(replicates).all():
        return 1
    mean = replicates.mean(axis=0)
    return float(min(1, replicates.var(axis=0, ddof=1).sum() / (mean * (1 - mean)).sum()))


def predict(
    graph: Graph,
    output: Node,
    offsets: Sequence[Vector],
    canvas: Vector,
    seed: int | None = None,
    sampling: Sampling | None = None,
) -> list[Prediction]:
    """With a `seed`, what must be simulated is taken from that seed's image on the canvas."""
    return _Engine(graph, output, canvas, seed, sampling).run([*map(pair_at, offsets)])


def predict_stencil(
    graph: Graph, output: Node, stencil: Stencil, canvas: Vector, seed: int | None = None
) -> Prediction:
    """As `predict`, for any few pixels. Their table must have at most `JOINT_ENTRIES` entries."""
    return _Engine(graph, output, canvas, seed, None).run([stencil])[0]


def exact_matrices(
    graph: Graph,
    output: Node,
    offsets: Sequence[Vector],
    canvas: Vector,
    seed: int | None,
    starts: Window | None = None,
) -> list[Array]:
    """`exact_probabilities` for the pairs of pixels at these offsets."""
    return exact_probabilities(graph, output, [*map(pair_at, offsets)], canvas, seed, starts)


def exact_probabilities(
    graph: Graph,
    output: Node,
    stencils: Sequence[Stencil],
    canvas: Vector,
    seed: int | None,
    starts: Window | None = None,
) -> list[Array]:
    """Raises `NoClosedForm` where `predict` would simulate.

    With `starts`, the mean is over the positions whose first pixel lies in that window.
    """
    engine = _Engine(graph, output, canvas, seed, None, True, starts)
    return [prediction.table for prediction in engine.run(stencils)]


@dataclass(eq=False)
class _Case:
    stencil: Stencil
    given_up: dict[Node, str] = field(default_factory=dict)
    prediction: Prediction | None = None


class _Retry(Exception):
    """More of the graph must be marked for simulation. It holds the arguments of `_give_up`."""


def _tables_text(stencils: Sequence[Stencil]) -> str:
    return "these matrices" if all(len(stencil) == 2 for stencil in stencils) else "this table"


class _Engine:
    def __init__(
        self,
        graph: Graph,
        output: Node,
        canvas: Vector,
        seed: int | None,
        sampling: Sampling | None,
        exact_only: bool = False,
        starts: Window | None = None,
    ) -> None:
        self.graph, self.output, self.canvas, self.starts = graph, output, canvas, starts
        self.seed, self.sampling, self.exact_only = seed, sampling, exact_only
        self.on_canvas, self.thresholds = on_canvas(graph, output), plan_thresholds(graph, output)
        if reason := why_slices_differ(graph, output):
            self.thresholds.refused[output] = reason

    def run(self, stencils: Sequence[Stencil]) -> list[Prediction]:
        cases = {stencil: _Case(stencil) for stencil in stencils}
        limits.require_memory(24 * self._entries(stencils), _tables_text(stencils))
        if self.starts is None and not self.on_canvas:
            self._try_short_cut([case for case in cases.values() if len(case.stencil) == 2])
        while waiting := [case for case in cases.values() if case.prediction is None]:
            try:
                self.solve(waiting)
            except _Retry as retry:
                self._give_up(*retry.args)
        return [prediction for x in stencils if (prediction := cases[x].prediction)]

    def _entries(self, stencils: Sequence[Stencil]) -> int:
        return sum(self.output.levels ** len(stencil) for stencil in stencils)

    def _try_short_cut(self, cases: list[_Case]) -> None:
        graph, canvas, seed = self.graph, self.canvas, self.seed

        def exact(node: Node, offset: Vector) -> Array:
            return exact_matrices(graph, node, [offset], canvas, seed)[0]

        if at := through_blocks(graph, self.output, canvas, seed, self.thresholds, exact):
            for case in cases:
                if (matrix := at(case.stencil[1])) is not None:
                    case.prediction = Prediction(case.stencil, matrix)

    def solve(self, cases: list[_Case]) -> None:
        reasons = {}
        for case in cases:
            positions = self._all_positions(case.stencil)
            needs = self._follow(case, positions or Window.of((2,) * self.output.axes))
            reason = self._what_is_simulated(needs)
            if reason or positions is None:
                reasons[case] = reason or "positions are sampled: there is no period to cover"
            else:
                (table,) = self._tables(
                    {case: needs}, self._fixed_pixels, self.seed, limits.NETWORK_NODES
                )
                case.prediction = Prediction(case.stencil, table)
        if reasons and self.exact_only:
            raise NoClosedForm(next(iter(reasons.values())))
        if reasons:
            self._simulate(reasons)

    def _fixed_pixels(self, wanted: Sequence[Request]) -> list[Array]:
        return Plan(self.graph, wanted, self.canvas).run(0)

    def _all_positions(self, stencil: Stencil) -> Window | None:
        """Positions whose mean is the whole answer, unless they would be too many."""
        if self.starts is not None:
            return self.starts
        if self.on_canvas:
            return canvas_starts(self.canvas, stencil)
        period = self.graph.periods[self.output]
        if period is None or math.prod(period) > limits.PHASES:
            return None
        return Window.of(period)

    def _what_is_simulated(self, needs: Dependencies) -> str:
        reasons = [
            f"{node.name} at {node.span} is simulated: {reason}"
            for node, reason in needs.counted.items()
            if node in self.graph.random
        ]
        return "; ".join(reasons[::-1][:3]) + "; and more" * (len(reasons) > 3)

    def _simulate(self, reasons: dict[_Case, str]) -> None:
        sampling = self.sampling or Sampling.suiting(
            self.graph, self.output, self.canvas, self.seed
        )
        count = sampling.replicates
        stencils = [case.stencil for case in reasons]
        size = 16 * count * self._entries(stencils)
        limits.require_memory(size, f"estimating {_tables_text(stencils)}")

        def tables(starts: list[Window], seed: int) -> list[Array]:
            followed = {
                x: self._follow(x, window) for x, window in zip(reasons, starts, strict=True)
            }
            given = seed if seed == self.seed else None
            render = partial(simulation.render, seed=seed)
            return self._tables(followed, render, given, limits.NETWORK_NODES // count)

        simulation = Simulation(self.graph, self.output, stencils, self.canvas, sampling)
        for case, each in zip(reasons, simulation.estimate(tables, self.seed), strict=True):
            replicates = np.array(each.replicates)
            table = replicates.mean(axis=0) if each.own is None else each.own
            certain = each.fixed or self._certain(case, simulation, replicates)
            case.prediction = Prediction(
                case.stencil,
                table,
                reasons[case],
                replicates,
                each.positions,
                each.error_scale,
                certain,
            )

    def _certain(self, case: _Case, simulation: Simulation, replicates: Array) -> Array | bool:
        """The entries that stay as they are whatever the simulated part does."""
        if simulation.covers_every_phase and agree(replicates).any():
            needs = self._follow(
                case, simulation.starts(0)[simulation.stencils.index(case.stencil)]
            )
            with suppress(Unanswered):
                other = derive(needs, None, self.canvas, None, limits.NETWORK_NODES)
                return agree(np.array([other, replicates[0]]))
        distinct = list(dict.fromkeys(case.stencil))
        possible = np.ones((self.output.levels,) * len(distinct), bool)
        return ~with_repeats(possible, [*map(distinct.index, case.stencil)])

    def _tables(
        self,
        followed: Mapping[_Case, Dependencies],
        render: Callable[[Sequence[Request]], list[Array]],
        distribution_seed: int | None,
        budget: int,
    ) -> list[Array]:
        """One table for each case. What they count is rendered once for all."""
        wanted = list(dict.fromkeys(each for one in followed.values() for each in requests(one)))
        rendered = render(wanted) if wanted else []
        pixels = dict(zip(wanted, rendered, strict=True))
        tables = []
        for case, one in followed.items():
            try:
                tables.append(derive(one, pixels, self.canvas, distribution_seed, budget))
            except Unanswered as failure:
                raise _Retry(case, failure, one) from None
        return tables

    def _follow(self, case: _Case, starts: Window) -> Dependencies:
        limits.require_memory(_BYTES_PER_POSITION * starts.area, "predicting on this canvas")
        try:
            return follow_stencil(
                self.graph, self.output, starts, case.stencil, case.given_up, self.thresholds
            )
        except Unanswered as failure:
            raise _Retry(case, failure, None) from None

    def _give_up(self, case: _Case, failure: Unanswered, needs: Dependencies | None) -> None:
        """Mark for simulation the first node that is sure to help. The output always does."""
        settled = {*case.given_up, *(needs.counted if needs else ())}
        if self.output in case.given_up:
            # Only an event of very many pixels can be too large to count.
            raise failure.cause from None
        nodes = failure.nodes
        if len(case.given_up) >= _RETRIES:
            nodes = [self.output]
        elif isinstance(failure.cause, TooLarge) or settled.issuperset(nodes):
            nodes = [self._bottleneck(nodes, settled)]
        case.given_up.update(dict.fromkeys(nodes, str(failure.cause)))

    def _bottleneck(self, nodes: list[Node], settled: set[Node]) -> Node:
        """The first unsettled node through which all of these reach the output."""
        import networkx as nx

        towards_inputs = self.graph.dag.reverse(copy=False)
        after = nx.immediate_dominators(towards_inputs, self.output)

        def way_out(node: Node) -> list[Node]:
            way = [node]
            while way[-1] is not self.output:
                way.append(after[way[-1]])
            return way

        ways = [way_out(node) for node in nodes if node in after] or [[self.output]]
        shared = set(ways[0]).intersection(*ways) - settled
        return next((node for node in ways[0] if node in shared), self.output)

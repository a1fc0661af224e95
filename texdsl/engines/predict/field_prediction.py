"""The moments that a field's graph implies: derived if they can be, and else simulated."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from texdsl.core.progress import track
from texdsl.core.window import Array, Vector, Window, pair_at
from texdsl.engines.estimation import Simulation, standard_error
from texdsl.engines.predict.exact_moments import ExactMoments
from texdsl.engines.predict.fixed_fields import counted_moments
from texdsl.engines.predict.nonlinear.nonlinear_moments import NonlinearMoments
from texdsl.engines.replicates import Sampling
from texdsl.graph.dag import Graph
from texdsl.graph.distributions import NoClosedForm
from texdsl.graph.linear_forms import NotLinear, linear_form
from texdsl.graph.operator import Node
from texdsl.stats.cooccurrence import symmetrised
from texdsl.stats.moments import Moments, PairMoments, result


@dataclass
class FieldPrediction:
    """The result at one offset. An exact one has a single entry in `replicates`."""

    offset: Vector
    replicates: list[PairMoments]
    reason: str = ""
    # False if only the variogram has a meaning.
    bounded: bool = True
    positions: int = 0
    # One seed's image, which stands in for the replicates' mean.
    own: PairMoments | None = None
    error_scale: float = 0
    fixed: bool = True
    # How far apart the field's values could be, for when the replicates show no sign of it.
    extent: float = 1

    @property
    def exact(self) -> bool:
        return len(self.replicates) == 1

    def result(self, symmetric: bool) -> Moments:
        centre = np.mean([each.mean for each in self.replicates], axis=0)
        columns = list(
            zip(*(each.about(centre).entries() for each in self.replicates), strict=True)
        )
        values = [np.mean(x, axis=0) for x in columns] if self.own is None else self.own.entries()
        samples = [np.array(x) for x in columns]
        if symmetric and len(centre) > 1:
            values[2], samples[2] = symmetrised(values[2]), symmetrised(samples[2])
        errors: list[Any] = self._errors(samples)
        if not self.bounded:
            values[:3] = errors[:3] = None, None, None
        kind = "exact" if self.exact else "estimated"
        return result(self.offset, values, errors, kind, self.reason, self.positions)

    def _errors(self, samples: list[Array]) -> list[Any]:
        if self.fixed:
            return [np.zeros_like(x[0], float)[()] for x in samples]
        means, variances = samples[:2]
        size = np.abs(means).max()
        spread = np.abs(variances).mean(axis=0).max() ** 0.5
        if spread <= 1e-13 * size:
            spread = max(self.extent, size)
        unseen = spread, spread**2, spread**2, 2 * spread**2 * any(self.offset)
        return [
            standard_error(x, self.error_scale, change)[()]
            for x, change in zip(samples, unseen, strict=True)
        ]


def predict_field(
    graph: Graph,
    output: Node,
    offsets: Sequence[Vector],
    canvas: Vector,
    seed: int | None = None,
    sampling: Sampling | None = None,
) -> list[FieldPrediction]:
    """With a `seed`, what must be simulated is taken from that seed's image on the canvas."""
    found, reasons = {}, {}
    lacking, extent = "", 1.0
    with suppress(NoClosedForm):
        form = linear_form(output)
        extent = form.bulk
        if source := form.unbounded():
            lacking = (
                f"{source.name} at {source.span} spreads without bound, "
                "so the field has no mean, variance or covariance"
            )
    try:
        exact = exact_moments(graph, output, canvas, seed)
    except NoClosedForm as error:
        reasons = dict.fromkeys(offsets, str(error))
    else:
        for offset in track(offsets, "Deriving"):
            try:
                found[offset] = FieldPrediction(offset, [exact.at(offset)], lacking, not lacking)
            except NoClosedForm as error:
                reasons[offset] = str(error)
    for offset in list(reasons) if output not in graph.random else ():
        with suppress(NoClosedForm):
            found[offset] = FieldPrediction(
                offset, [counted_moments(graph, output, offset, canvas)]
            )
            del reasons[offset]
    if reasons:
        sampling = sampling or Sampling.suiting(graph, output, canvas, seed)
        simulation = Simulation(graph, output, [*map(pair_at, reasons)], canvas, sampling)
        estimates = simulation.estimate(partial(count_moments, simulation), seed)
        # A canvas has a mean and a variance even if the plane has none.
        bounded = not (lacking and sampling.on_plane(graph, output))
        for (offset, reason), each in zip(reasons.items(), estimates, strict=True):
            why = f"the field is simulated: {reason}" + ("" if bounded else f"; {lacking}")
            found[offset] = FieldPrediction(
                offset, reason=why, bounded=bounded, extent=extent, **vars(each)
            )
    return [found[offset] for offset in offsets]


def exact_moments(
    graph: Graph, field: Node, canvas: Vector, seed: int | None
) -> ExactMoments | NonlinearMoments:
    """Linear forms come first, since they keep more digits and allow wider filters."""
    try:
        return ExactMoments(graph, linear_form(field), canvas, seed)
    except NotLinear:
        if field not in graph.random:
            raise
        return NonlinearMoments(graph, field, canvas, seed)


def count_moments(simulation: Simulation, starts: list[Window], seed: int) -> list[PairMoments]:
    axes = simulation.node.axes
    return [PairMoments.counted(*ends, axes) for ends in simulation.pairs(starts, seed)]

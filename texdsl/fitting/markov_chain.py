"""Fits one Markov chain: its matrix and its scan direction."""

from typing import Any

import numpy as np

from texdsl import loading
from texdsl.core import limits
from texdsl.core.arguments import as_vector
from texdsl.core.errors import ArgumentError, UsageError
from texdsl.core.window import Vector, widened
from texdsl.fitting.result import DIRECTIONS, Fit, FitError, ObservedPicture, rounded
from texdsl.fitting.screening import Screening
from texdsl.graph.parameter_types import Direction
from texdsl.language.editing import written
from texdsl.stats.counting import measure


def fit_chain(
    sample: ObservedPicture, angle: Any = None, direction: Any = None, *, screen: bool = False
) -> Fit:
    """Fit a chain by maximum likelihood.

    A chain looks the same as its time reversal scanned in the opposite direction, so only one of
    each opposite pair of directions is tried.
    """
    fixed = _given_step(angle, direction, sample.axes)
    steps = [fixed] if fixed else [x for x in DIRECTIONS[sample.axes] if x in sample.offsets]
    counted = {step: measure(sample.region, step, sample.levels) for step in steps}
    if not counted:
        raise FitError("too few of the picture's valid pixels are neighbours")
    # The likeliest direction is the one in which a pixel tells most about the next. Of several
    # that differ only by rounding error, the first is taken.
    scores = {step: each.features()["information_correlation_1"] for step, each in counted.items()}
    best = min(scores, key=lambda step: round(scores[step], 12))
    counts = counted[best].matrix * counted[best].pairs
    visits = counts.sum(axis=1, keepdims=True)
    matrix = np.where(visits > 0, counts / np.maximum(visits, 1), sample.histogram)
    # Add one success and one failure, so that an unseen transition has an error above 0.
    smoothed = (counts + 1) / (visits + 2)
    errors = np.sqrt(smoothed * (1 - smoothed) / np.maximum(visits, 1))

    chain = rounded(matrix)
    value: int | Vector
    if sample.axes == 2:
        name, value, call = "angle", 45 * Direction.STEPS.index(best), "markov(M, angle)"
        way = f"{value}deg"
    else:
        name, value, call = "direction", best, "markov(M, direction=direction)"
        way = str(best)
    text = f"M = {written('M', np.array(chain))}\n{name} = {way}\n\n{call}\n"
    try:
        recipe = loading.compile(sample.heading("A Markov chain") + text)
    except ArgumentError:
        raise FitError(
            f"no single chain fits: along {way}, some of the picture's levels never meet",
            "the picture is perfectly regular that way; repeat(...) describes such a pattern",
        ) from None
    test = None
    if screen and (screening := Screening.of(sample, recipe)):
        expected = recipe.predict(sample.offsets).matrix
        noise = screening.scaled(np.array([x.matrix - expected for x in screening.replicates]))
        test = screening.rejection(sample.measured.matrix - expected, noise)
    test = test or sample.monte_carlo(sample.replicates(recipe))
    parameters = {"M": chain, name: value}
    return Fit("markov", recipe, parameters, {"M": errors.tolist(), name: None}, test, sample)


def _given_step(angle: Any, direction: Any, axes: int) -> Vector | None:
    if angle is not None:
        if direction is not None:
            raise UsageError("angle and direction both say which way to scan", "give only one")
        if not (isinstance(angle, int | float) and angle % 45 == 0):
            raise UsageError(f"angle must be a multiple of 45, not {angle!r}")
        return widened(Direction.STEPS[int(angle) // 45 % 8], axes)
    if direction is None:
        return None
    step = as_vector(direction, "direction", limits.DISTANCE)
    if len(step) > axes:
        raise UsageError(f"the direction {step} is for a volume, and this picture is a plane")
    if max(map(abs, step)) != 1:
        raise UsageError(
            f"direction must be the step to a neighbour, not {step}",
            "make each entry -1, 0 or 1, and not all of them 0",
        )
    return widened(step, axes)

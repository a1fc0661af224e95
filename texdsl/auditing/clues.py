"""Looks for a simple pattern in wrong values, which would point to their cause."""

import math
from collections.abc import Callable, Mapping
from functools import partial

from texdsl.auditing.conventions import LOW_LEVEL_EMPHASES, Procedure
from texdsl.auditing.expectations import Expectations, expectations
from texdsl.auditing.precision import Reading
from texdsl.auditing.records.suite import Phantom
from texdsl.auditing.wording import number_text
from texdsl.stats.families.tags import FEATURES

_NEAR = 0.01


def clue(tag: str, standard: Procedure, readings: Mapping[Phantom, Reading]) -> str | None:
    ordinary = {phantom: each for phantom, each in readings.items() if not phantom.awkward}
    if len(ordinary) < 2:
        return None
    if not any(math.isfinite(each.value) for each in ordinary.values()):
        divides = tag in LOW_LEVEL_EMPHASES
        return "If its levels count from 0, this formula divides by 0." if divides else None

    def follows(rule: Callable[[Phantom], float]) -> bool:
        return all(each.fits(rule(phantom)) for phantom, each in ordinary.items())

    def true(phantom: Phantom, feature: str = tag) -> float:
        return expectations(phantom).value(feature, standard)

    if follows(lambda x: Expectations(x.image, x.mask | True).value(tag, standard)):
        return "Its values are those of the whole image, as if the mask were ignored."
    if follows(lambda x: expectations(x).value(tag, standard._replace(first_level=2))):
        return "Its values are those of levels that count from 2; the phantoms' count from 1."
    first = next(iter(ordinary.values())).value
    if follows(lambda _: first):
        return f"It is {number_text(first)} on every ordinary phantom."
    for other in FEATURES:
        if other != tag and follows(partial(true, feature=other)):
            return f"Its values are those of {other}, so it may only have the wrong name."
    largest = max(ordinary, key=lambda phantom: abs(true(phantom)))
    factor = ordinary[largest].value / (true(largest) or math.nan)
    if follows(lambda x: factor * true(x)):
        return f"Its values are {factor:.5g} times the standard's."
    if all(math.isclose(each.value, true(x), rel_tol=_NEAR) for x, each in ordinary.items()):
        return f"It is within {_NEAR:.0%} on every ordinary phantom, as an approximation would be."
    return None

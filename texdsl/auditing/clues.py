"""Looks for a simple pattern in wrong values, which would point to their cause."""

import math
from collections.abc import Callable, Mapping
from functools import partial

from texdsl.auditing.conventions import LOW_LEVEL_EMPHASES, Method
from texdsl.auditing.expectations import Expectations, expectations
from texdsl.auditing.precision import Reading
from texdsl.auditing.records.suite import Phantom
from texdsl.stats.families.tags import FEATURES


def clue(tag: str, standard: Method, readings: Mapping[Phantom, Reading]) -> str | None:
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
    if len({each.value for each in ordinary.values()}) == 1:
        return None
    for other in FEATURES:
        if other != tag and follows(partial(true, feature=other)):
            return f"Its values are those of {other}, so it may only have the wrong name."
    largest = max(ordinary, key=lambda phantom: abs(true(phantom)))
    factor = ordinary[largest].value / (true(largest) or math.nan)
    if follows(lambda x: factor * true(x)):
        return f"Its values are {factor:.5g} times the standard's."
    return None

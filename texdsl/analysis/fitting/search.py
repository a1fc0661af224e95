"""Searches a recipe's free bindings, within bounds, for the least squared residuals."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from texdsl.ground.errors import TexdslError, UsageError
from texdsl.ground.progress import track
from texdsl.ground.window import Array
from texdsl.language.editing import binding_values, trailing_comment
from texdsl.recipe import Recipe

Values = dict[str, float]
Bounds = Mapping[str, tuple[float, float]]

_MOST_FREE = 12
_STARTS_EACH = 16
# Bounds this many times apart are searched on a logarithmic scale.
_WIDE = 50
# Well above a quadrature's roughness, as a share of a binding's bounds.
_STEP = 1e-4


def marked(recipe: Recipe) -> dict[str, str]:
    """The bindings that end in a comment `# fit ...`, and the rest of that comment."""
    comments = {n: trailing_comment(span) for n, span in binding_values(recipe._source).items()}
    return {name: text[4:].strip() for name, text in comments.items() if text.startswith("fit ")}


def free_bindings(recipe: Recipe, free: Any) -> Bounds:
    """The caller's, or else those that the recipe marks `# fit LOW:HIGH`."""
    if not free:
        number = r"\s*([-+]?[\d.]+(?:e[-+]?\d+)?)\s*"
        matches = {
            n: re.fullmatch(f"{number}:{number}", text) for n, text in marked(recipe).items()
        }
        free = {
            n: match.groups()
            for n, match in matches.items()
            if match and n not in recipe._overrides
        }
    if not (isinstance(free, Mapping) and 0 < len(free) <= _MOST_FREE):
        raise UsageError(
            f"name 1 to {_MOST_FREE} free bindings, with their bounds",
            'write --free stay=0.5:0.99, or free={"stay": (0.5, 0.99)} in Python, '
            "or end the binding's line with # fit 0.5:0.99",
        )
    bounds = {}
    for name, given in free.items():
        try:
            low, high = map(float, given)
        except (TypeError, ValueError):
            low = high = math.nan
        if not -1e100 < low < high < 1e100:
            raise UsageError(f"the bounds of {name} must be two numbers, the lower first")
        bounds[name] = low, high
    return bounds


class NotSearchable(UsageError):
    """No choice of values will help, so the search stops at once."""


def exact_prediction(recipe: Recipe, offsets: Any, **options: Any) -> Any:
    key = recipe.predict(offsets, **options)
    if not np.all(key.exact):
        raise NotSearchable(
            f"the recipe's prediction is not exact: {key.reason[int(np.argmin(key.exact))]}",
            "only recipes with an exact prediction can be matched; texdsl ops says which are",
        )
    return key


@dataclass
class Search:
    """It works in the unit cube, which `values` maps onto the bounds."""

    bounds: Bounds
    residuals: Callable[[Values], Array]

    def values(self, point: Array) -> Values:
        values = {}
        for (name, (low, high)), at in zip(self.bounds.items(), point.tolist(), strict=True):
            wide = low > 0 and high / low >= _WIDE
            values[name] = min(high, low * (high / low) ** at if wide else low + (high - low) * at)
        return values

    def best(self, tolerance: float) -> Array:
        """Refining stops at steps of this share of the bounds."""
        from scipy.optimize import least_squares
        from scipy.stats import qmc

        count = len(self.bounds)
        starts = qmc.Halton(count, scramble=False).random(_STARTS_EACH * count**2 + 1)[1:]
        scored, failure = [], None
        for start in track(starts[: 16 * _STARTS_EACH], "Searching"):
            try:
                residuals = self.residuals(self.values(start))
                scored.append((float(residuals @ residuals), start))
            except NotSearchable:
                raise
            except TexdslError as error:
                failure = failure or error
        if not scored:
            assert failure is not None
            failure.hint = failure.hint or "the recipe must work for any number within the bounds"
            raise failure
        scored.sort(key=lambda each: each[0])
        # Values that the recipe refuses count as worse than any that it takes.
        refused = np.full_like(residuals, 10 * (1 + scored[-1][0]) ** 0.5)

        def guarded(point: Array) -> Array:
            try:
                return self.residuals(self.values(point))
            except TexdslError:
                return refused

        def slopes(point: Array) -> Array:
            return _slopes(guarded, point)

        polished = [
            least_squares(
                guarded,
                start,
                slopes,
                (0, 1),
                "dogbox",
                tolerance / 10,
                tolerance,
                1e-14,
                max_nfev=40,
            )
            for _, start in track(scored[: 2 * min(count, 2)], "Refining")
        ]
        return min(polished, key=lambda each: each.cost).x

    def sensitivity(self, point: Array) -> Array | None:
        """How the best values move with the residuals. None if they are not all determined."""
        try:
            slopes = _slopes(lambda at: self.residuals(self.values(at)), point)
        except TexdslError:
            return None
        strengths = np.linalg.svd(slopes, compute_uv=False)
        if len(strengths) < len(point) or strengths[-1] <= 1e-6 * max(strengths[0], 1e-3):
            return None
        scales = _slopes(lambda at: np.array(list(self.values(at).values())), point)
        return -scales @ np.linalg.pinv(slopes)

    def at_bounds(self, point: Array) -> list[str]:
        return [name for name, at in zip(self.bounds, point, strict=True) if min(at, 1 - at) < 1e-6]


def _slopes(function: Callable[[Array], Array], point: Array) -> Array:
    here = function(point)
    steps = np.diag(np.where(point < 0.5, _STEP, -_STEP))
    return np.stack([(function(point + step) - here) / step.sum() for step in steps], axis=1)

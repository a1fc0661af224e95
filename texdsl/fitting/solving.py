"""`texdsl.solve`: finds the bindings at which a recipe has wanted statistics."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from texdsl.core.arguments import Offsets, as_integer, as_offsets
from texdsl.core.errors import UsageError, did_you_mean
from texdsl.core.pickling import picklable, public
from texdsl.core.progress import working
from texdsl.core.window import Array, Vector, widened
from texdsl.fitting.result import rounded
from texdsl.fitting.searching.search import (
    NotSearchable,
    Search,
    Values,
    exact_prediction,
    free_bindings,
    on_canvas_of,
)
from texdsl.recipe import Recipe, compiled_form
from texdsl.stats.cooccurrence import Cooccurrence

DEFAULT_TOLERANCE = 1e-4
# A target nearer to 0 than this is met to the same absolute tolerance as one of this size.
_SMALLEST_SCALE = 0.01

_TARGET = re.compile(r"(\w+(?:\[[\d,]+\])?)(?:@\(?(-?\d{1,9}(?:,-?\d{1,9}){1,2})\)?)?")


@public("texdsl")
@picklable("Solution")
@dataclass(frozen=True, eq=False)
class Solution:
    """The result of `texdsl.solve`, which is true if the targets were met.

    Attributes
    ----------
    recipe : Recipe
        The recipe with the values that were found written into its text. If the targets were not
        met, it is the closest that was found.
    parameters : mapping of str to float
        The value of each free binding.
    targets : mapping of str to float
        The statistics that were asked for, under names such as "contrast@0,1", or "contrast@0,0,1"
        in a volume.
    reached : mapping of str to float
        The values that the recipe gives for them, under the same names.
    met : bool
        Whether every target was reached within the tolerance.
    notes : tuple of str
        A note for each binding that ended at one of its bounds.

    Examples
    --------
    A texture of two levels cannot have a contrast above 1:

    >>> import texdsl
    >>> recipe = texdsl.compile("stay = 0.5; markov(keep(stay, levels=2))")
    >>> solution = texdsl.solve(recipe, {"contrast": 2}, {"stay": (0.2, 0.99)})
    >>> solution.met, round(solution.reached["contrast@0,1"], 3), solution.notes
    (False, 0.8, ('stay lies at one of its bounds',))
    """

    recipe: Recipe
    parameters: Mapping[str, float]
    targets: Mapping[str, float]
    reached: Mapping[str, float]
    met: bool
    notes: tuple[str, ...]

    def __bool__(self) -> bool:
        return self.met


@public("texdsl")
@working("Solving")
def solve(
    recipe: Recipe,
    targets: Mapping[str, float],
    free: Mapping[str, tuple[float, float]] | None = None,
    offset: Offsets = (0, 1),
    *,
    symmetric: bool = False,
    first_level: int = 0,
    tolerance: float = DEFAULT_TOLERANCE,
    shape: Vector | int | None = None,
) -> Solution:
    """Adjust a recipe's bindings until its exact statistics have the values that you choose.

    Parameters
    ----------
    recipe : Recipe
        A recipe whose prediction is exact.
    targets : dict of str to float
        The wanted statistics, such as `{"contrast": 0.5}`. For a texture, a name is a GLCM feature,
        "variogram", "histogram[i]" or "matrix[i,j]". For a field, it is "mean", "variance",
        "covariance" or "variogram". A name may end in an offset of its own, as in "contrast@2,0".
    free : dict of str to (float, float), optional
        The bindings that may change, at most 12, each with its bounds. By default, those that the
        recipe marks with a comment `# fit LOW:HIGH`.
    offset : tuple of int, or a list of them, optional
        The offset `(drow, dcol)` for targets that have none of their own. With a list, each of
        those targets must hold at every offset. An offset `(dslice, drow, dcol)`, here or in a
        target's name, makes the recipe a volume. A pair then stays within the slices.
    symmetric : bool, optional
        If True, compute the statistics from symmetric co-occurrence matrices.
    first_level : int, optional
        The value that level 0 takes in the features' formulas. IBSI uses 1.
    tolerance : float, optional
        The largest relative error at which a target is met. For a target smaller than 0.01 in size,
        the error is taken relative to 0.01.
    shape : int or tuple of int, optional
        The canvas, which is written into the recipe. Three sides make it a volume. By default, the
        recipe's own.

    Returns
    -------
    Solution
        The adjusted recipe. Check its `met`, because an impossible target raises no error.

    Examples
    --------
    >>> import texdsl
    >>> recipe = texdsl.compile("stay = 0.5; markov(keep(stay, levels=2))")
    >>> solution = texdsl.solve(recipe, {"contrast": 0.1}, {"stay": (0, 0.999)})
    >>> solution.met, solution.recipe.text
    (True, 'stay = 0.9; markov(keep(stay, levels=2))')
    """
    if not isinstance(recipe, Recipe):
        raise UsageError(f"solve takes a Recipe, not {type(recipe).__name__}", "compile it first")
    if not (isinstance(tolerance, float) and 0 < tolerance < 1):
        raise UsageError(f"tolerance must lie between 0 and 1, not {tolerance!r}")
    listed, first_level = _parsed(targets, offset), as_integer(first_level, "first_level")
    own = compiled_form(recipe)
    chosen = own.given(shape, offset=[at for _, at, _ in listed])
    if shape is not None or chosen.axes != own.axes:
        recipe = on_canvas_of(recipe, chosen.shape)
    wanted: dict[tuple[str, Vector], float] = {}
    for name, at, goal in listed:
        if wanted.setdefault((name, widened(at, chosen.axes)), goal) != goal:
            raise UsageError(f"{name} has two targets at the offset {at}", "keep one")
    offsets = list(dict.fromkeys(at for _, at in wanted))
    goals = np.array(list(wanted.values()))

    def reached(values: Values) -> Array:
        prediction = exact_prediction(recipe.bind(**values), offsets, symmetric=symmetric)
        return np.array(
            [_statistic(prediction[offsets.index(at)], n, first_level) for n, at in wanted]
        )

    def misses(values: Values) -> Array:
        return (reached(values) - goals) / np.maximum(np.abs(goals), _SMALLEST_SCALE)

    search = Search(free_bindings(recipe, free), misses)
    point = search.best(tolerance=1e-9)
    found = search.values(point)
    # Round to as few digits as the tolerance allows, so that the recipe is easy to read.
    allowed = np.abs(misses(found)).max() + tolerance / 100
    for digits in range(6, 18):
        values = {name: rounded(value, digits) for name, value in found.items()}
        if np.abs(misses(values)).max() <= allowed:
            break
    names = [f"{name}@{','.join(map(str, at))}" for name, at in wanted]
    return Solution(
        recipe.bind(**values).rewritten(),
        values,
        dict(zip(names, goals.tolist(), strict=True)),
        dict(zip(names, reached(values).tolist(), strict=True)),
        bool(np.abs(misses(values)).max() <= tolerance),
        tuple(f"{name} lies at one of its bounds" for name in search.at_bounds(point)),
    )


def _parsed(targets: Any, offset: Any) -> list[tuple[str, Vector, float]]:
    if not (isinstance(targets, Mapping) and targets):
        raise UsageError("give at least one target", "write, say, --target contrast=0.5")
    listed = []
    for name, value in targets.items():
        match = _TARGET.fullmatch(str(name).replace(" ", ""))
        if match is None:
            raise UsageError(
                f"cannot read the target '{name}'",
                "write contrast or contrast@0,2, or in a volume contrast@1,0,2",
            )
        if not (isinstance(value, int | float | np.number) and math.isfinite(value)):
            raise UsageError(f"the target {name} must be a finite number, not {value!r}")
        own = [tuple(map(int, match[2].split(",")))] if match[2] else as_offsets(offset)[0]
        listed += [(match[1], at, float(value)) for at in own]
    return listed


def _statistic(prediction: Any, name: str, first_level: int) -> float:
    known: dict[str, Any] = {"variogram": prediction.variogram}
    if isinstance(prediction, Cooccurrence):
        known |= prediction.features(first_level)
        known |= {"histogram": prediction.histogram, "matrix": prediction.matrix}
    else:
        known |= {
            "mean": prediction.mean,
            "variance": prediction.variance,
            "covariance": prediction.covariance,
        }
    base, _, index = name.rstrip("]").partition("[")
    if known.get(base) is None:
        raise NotSearchable(f"the recipe has no statistic '{base}'{did_you_mean(base, known)}")
    try:
        value = np.asarray(known[base])[tuple(int(each) for each in index.split(",") if each)]
    except IndexError:
        value = None
    if value is None or np.ndim(value):
        shape = np.shape(known[base])
        raise NotSearchable(f"'{name}' is not one number: {base} has the shape {shape}")
    return float(value)

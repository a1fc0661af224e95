"""Fits any recipe with an exact prediction, by matching its matrices to a picture's."""

from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np

from texdsl.analysis.fitting.result import Fit, FitError, Sample, rounded
from texdsl.analysis.fitting.search import Search, exact_prediction, free_bindings, marked
from texdsl.ground.cooccurrence import Cooccurrence
from texdsl.ground.errors import counted
from texdsl.ground.window import Array
from texdsl.recipe import Recipe

# Each replicate costs one more prediction when the recipe takes the histogram.
_REPLICATES_FOR_ERRORS = 40


def _normal_edges(histogram: Array) -> Array:
    shares = np.maximum(histogram, 1e-6)
    return np.array([NormalDist().inv_cdf(each) for each in np.cumsum(shares / shares.sum())[:-1]])


# What a binding marked `# fit histogram` or `# fit normal edges` is set to.
_FROM_HISTOGRAM: dict[str, Callable[[Array], Array]] = {
    "histogram": np.asarray,
    "normal edges": _normal_edges,
}


def match(sample: Sample, recipe: Recipe, model: str, free: Any = None) -> Fit:
    """Least squares, with errors from fitting the model's own replicates to first order."""
    bounds = free_bindings(recipe, free)
    taken = {n: _FROM_HISTOGRAM[how] for n, how in marked(recipe).items() if how in _FROM_HISTOGRAM}

    def given(histogram: Array) -> dict[str, Any]:
        return {name: rounded(make(histogram)) for name, make in taken.items()}

    fixed = given(sample.histogram)
    if (levels := recipe.bind(**fixed).levels) != sample.levels:
        raise FitError(
            f"{model} gives {'a field' if levels is None else counted(levels, 'level')}, "
            f"and the picture has {sample.levels}",
            "end the recipe with quantize" if levels is None else f"use --levels {levels}",
        )
    # Pearson's weights, and less weight for far offsets, whose counts vary more.
    spread = np.sqrt(np.maximum(sample.histogram, 0.1 / sample.levels))
    reach = np.hypot(*np.transpose(sample.offsets))[:, None, None]
    weights = 1 / np.outer(spread, spread) / reach

    def predicted(**values: Any) -> Array:
        return exact_prediction(recipe.bind(**values), sample.offsets, shape=sample.shape).matrix

    def gaps(matrices: Array, measured: Cooccurrence) -> Array:
        return ((matrices - measured.matrix) * weights).ravel()

    search = Search(bounds, lambda values: gaps(predicted(**fixed, **values), sample.measured))
    point = search.best(tolerance=1e-4)
    values = {name: rounded(value) for name, value in search.values(point).items()}
    fitted = recipe.bind(**fixed, **values).rewritten()
    replicates = sample.replicates(fitted)

    errors: dict[str, Any] = dict.fromkeys(values)
    notes = [f"{name} lies at one of its bounds" for name in search.at_bounds(point)]
    if (sensitivity := search.sensitivity(point)) is not None:
        common = None if taken else predicted(**values)
        moves = [
            sensitivity
            @ gaps(
                predicted(**given(each.histogram[0]), **values) if common is None else common, each
            )
            for each in replicates[: _REPLICATES_FOR_ERRORS if taken else None]
        ]
        for name, error in zip(values, np.sqrt(np.mean(np.square(moves), axis=0)), strict=True):
            errors[name] = float(error) if error < bounds[name][1] - bounds[name][0] else None
    if unknown := [name for name in values if errors[name] is None]:
        notes.append(f"the matrices do not determine {' or '.join(unknown)}")
    for name, make in taken.items():
        errors[name] = np.std([make(each.histogram[0]) for each in replicates], 0, ddof=1).tolist()
    test = sample.monte_carlo(replicates)
    return Fit(model, fitted, values | fixed, errors, test, sample, tuple(notes))

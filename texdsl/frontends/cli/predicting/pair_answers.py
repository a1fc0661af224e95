"""A texture's co-occurrence matrices, or a field's moments: what `predict` gives by default."""

from collections.abc import Sequence
from typing import cast

from texdsl.core.progress import working
from texdsl.frontends.cli import options
from texdsl.frontends.cli.predicting.questions import Answer, Subject
from texdsl.frontends.plots.matrix_plots import FieldRow, MatrixRow, plot_matrices
from texdsl.frontends.plots.variogram_plots import ray
from texdsl.frontends.previews import views_of
from texdsl.frontends.reports.statistics_reports import prediction_json, prediction_text
from texdsl.recipe import Recipe, compiled_form, recipe_of
from texdsl.stats.cooccurrence import Cooccurrence
from texdsl.stats.counting import measure
from texdsl.stats.moments import Moments

FLAGS = ["--offset", "--symmetric", "--first-level", "--plot"]


@working("Predicting")
def answer(
    subject: Subject, offset: list[str] | None, symmetric: bool, first_level: int, plot: str | None
) -> list[Answer]:
    offsets = options.parse_offsets(offset, [(0, 1)])
    shape, seed, origin = subject.shape, subject.seed, subject.origin
    keys = {
        name: recipe.predict(offsets, shape, seed, symmetric=symmetric, origin=origin)
        for name, recipe in subject.recipes.items()
    }
    if plot is not None:
        rows: list[MatrixRow | FieldRow] = []
        for name, recipe in subject.recipes.items():
            # An offset of three numbers makes the picture a volume too.
            drawn = recipe_of(compiled_form(recipe).given(shape, seed, origin, offset=offsets))
            rows += _plot_rows(name, drawn, keys[name], seed, symmetric)
        plot_matrices(plot, rows)
    return [
        Answer(
            name,
            prediction_json(key[at], first_level),
            prediction_text(key[at], subject.title(name), first_level),
        )
        for name, key in keys.items()
        for at in range(len(offsets))
    ]


def _plot_rows(
    name: str, recipe: Recipe, key: Cooccurrence | Moments, seed: int | None, symmetric: bool
) -> Sequence[MatrixRow | FieldRow]:
    pixels, offsets = recipe.render(), key.offset
    picture = recipe.picture() if len(recipe.shape) == 2 else views_of(recipe, pixels)
    if isinstance(key, Moments):
        curves = [recipe.predict(ray(x, recipe.shape), seed=seed) for x in offsets]
        return [FieldRow(name, picture, cast(Moments, x), pixels) for x in curves]
    counted = measure(pixels, offsets, recipe.levels, None, symmetric)
    return [MatrixRow(name, picture, key[at], counted[at]) for at in range(len(offsets))]

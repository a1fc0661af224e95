"""The HTML that a notebook shows for a recipe, and for each kind of result."""

from collections.abc import Sequence
from functools import partial
from html import escape
from typing import Any

import numpy as np

from texdsl.auditing.report import Audit
from texdsl.auditing.report_sections import labelled, remarks
from texdsl.core.display import as_html
from texdsl.core.errors import TexdslError, counted
from texdsl.core.window import Vector, size_text
from texdsl.fitting.homogeneity import Homogeneity
from texdsl.fitting.result import Fit
from texdsl.frontends.notebook.html_elements import (
    and_more,
    figure,
    folded,
    html_table,
    image,
    picture,
    plotted,
    png_bytes,
    preformatted,
    shaded_matrix,
    side_by_side,
)
from texdsl.frontends.plots.fit_plots import plot_fit
from texdsl.frontends.plots.homogeneity_plots import plot_homogeneity
from texdsl.frontends.plots.region_plots import plot_size_curves
from texdsl.frontends.plots.run_plots import RunRow, plot_runs
from texdsl.frontends.previews import preview, shown_shape
from texdsl.frontends.reports import fit_reports, region_reports
from texdsl.frontends.reports.homogeneity_reports import homogeneity_text
from texdsl.frontends.reports.joint_reports import pattern_rows
from texdsl.io.volume_views import VolumeViews
from texdsl.recipe import Recipe
from texdsl.regions.region_features import RegionFeatures
from texdsl.regions.size_curves import SizeCurves, as_plotted_tags
from texdsl.stats.cooccurrence import Cooccurrence
from texdsl.stats.families.tags import FAMILIES, TAGS
from texdsl.stats.joint_tables import Joint
from texdsl.stats.moments import Moments
from texdsl.stats.run_matrices import Runs, each_direction

_LARGEST_SIDE = 1024
# All 13 directions of a volume are shown.
_MOST_OUTPUTS, _MOST_OFFSETS = 8, 13
_MOST_PATTERNS = 16


@as_html.register
def _recipe(recipe: Recipe) -> str:
    figures = []
    for name in recipe.outputs[:_MOST_OUTPUTS]:
        try:
            figures.append(_output(recipe[name], name))
        except TexdslError as error:
            figures.append(preformatted(str(error)))
    return side_by_side(figures) + and_more(len(recipe.outputs) - _MOST_OUTPUTS, "outputs")


def _output(recipe: Recipe, name: str) -> str:
    caption = f"{name}: {'a field' if recipe.levels is None else counted(recipe.levels, 'level')}"
    shape = shown_shape(recipe.shape, _LARGEST_SIDE)
    shown = preview(recipe, shape, None)
    if not isinstance(shown, VolumeViews):
        return figure(picture(shown), caption)
    if shape != recipe.shape:
        caption += f", a corner of its {size_text(recipe.shape)}"
    return figure(image(png_bytes(shown.overview()), "max-width:min(100%,960px)"), caption)


@as_html.register
def _cooccurrence(result: Cooccurrence) -> str:
    each = [result] if result.matrix.ndim == 2 else [result[at] for at in range(len(result.offset))]
    shown = each[:_MOST_OFFSETS]
    matrices = [
        figure(
            shaded_matrix(one.matrix),
            "; ".join(filter(None, [f"{one.offset}: {one.kind}", one.reason])),
        )
        for one in shown
    ]
    details = folded("features", _features_table([(x.offset, x.features()) for x in shown]))
    return side_by_side(matrices) + and_more(len(each) - len(shown), "offsets") + details


@as_html.register
def _joint(result: Joint) -> str:
    rows = pattern_rows(result, _MOST_PATTERNS)
    caption = "; ".join(filter(None, [result.kind, result.reason]))
    more = and_more(int(np.count_nonzero(result.table)) - len(rows) + 1, "that are no likelier")
    return figure(html_table(rows[0], rows[1:]) + more, caption)


@as_html.register
def _runs(result: Runs) -> str:
    each = each_direction(result)
    shown = each[:_MOST_OFFSETS]
    table = _features_table([(one.direction, one.features()) for one in shown])
    summary = "features" if shown[0].kind == "measured" else "features of the expected matrix"
    return (
        plotted(plot_runs, [RunRow("", one) for one in shown])
        + "".join(map(preformatted, dict.fromkeys(one.reason for one in shown if one.reason)))
        + and_more(len(each) - len(shown), "directions")
        + folded(summary, table)
    )


def _features_table(columns: Sequence[tuple[Vector, dict[str, float]]]) -> str:
    """A row for each feature, and a column for each offset or direction."""
    rows = [
        [name, *(f"{round(values[name], 12):z.5g}" for _, values in columns)]
        for name in columns[0][1]
    ]
    return html_table(["feature", *(str(step) for step, _ in columns)], rows)


@as_html.register
def _moments(result: Moments) -> str:
    each = (
        [result] if isinstance(result.kind, str) else [result[at] for at in range(len(result.kind))]
    )
    names = "mean", "variance", "covariance", "variogram"

    def shown(value: Any) -> str:
        return "" if value is None else np.array2string(np.asarray(value), precision=5)

    rows = [[str(x.offset), x.kind, *(shown(getattr(x, n)) for n in names), x.reason] for x in each]
    return html_table(["offset", "kind", *names, ""], rows)


@as_html.register
def _region_features(result: RegionFeatures) -> str:
    tables = _by_family(region_reports.region_columns(result), first_open=True)
    return preformatted(region_reports.region_heading(result)) + tables


@as_html.register
def _size_curves(curves: SizeCurves) -> str:
    draw = partial(plot_size_curves, tags=as_plotted_tags(None, curves.mean))
    tables = _by_family(region_reports.curves_columns(curves), first_open=False)
    return plotted(draw, {"": curves}) + preformatted(curves.reason) * bool(curves.reason) + tables


def _by_family(columns: dict[str, dict[str, str]], first_open: bool) -> str:
    """A table for each family of features, which unfolds."""
    tags, parts = next(iter(columns.values())), list[str]()
    for key, family in FAMILIES.items():
        if TAGS[key][0] in tags:
            rows = [[tag, *(each.get(tag, "") for each in columns.values())] for tag in TAGS[key]]
            title = f"{family.name} ({family.abbreviation})"
            table = html_table(["feature", *columns], rows)
            parts.append(folded(title, table, first_open and not parts))
    return "".join(parts)


@as_html.register
def _fit(fit: Fit) -> str:
    text = f"{fit_reports.fit_text(fit)}\n\n{fit.recipe.text}"
    return plotted(plot_fit, fit) + preformatted(text)


@as_html.register
def _homogeneity(result: Homogeneity) -> str:
    return plotted(plot_homogeneity, result) + preformatted(homogeneity_text(result))


@as_html.register
def _audit(report: Audit) -> str:
    def having(verdict: str, is_open: bool) -> str:
        rows = [
            [labelled(x, report.suite.aggregation), " + ".join(x.conventions), x.explanation]
            for x in report.features
            if x.verdict == verdict and x.column is not None
        ]
        table = html_table(["feature", "conventions", "grounds"], rows)
        return folded(f"{verdict}: {len(rows)}", table, is_open) if rows else ""

    failures = (
        html_table(["phantom", "no values"], report.failures.items()) if report.failures else ""
    )
    tables = (having(x, x != "agrees") for x in ("wrong", "missing", "convention", "agrees"))
    notes = (f"<p>{escape(note)}</p>" for note in remarks(report, False))
    return "".join([f"<p><b>{escape(report.summary)}</b></p>", failures, *tables, *notes])

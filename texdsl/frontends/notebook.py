"""Recipes, predictions and fits as HTML for Jupyter."""

import base64
import io
import tempfile
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from texdsl.auditing.report import Audit
from texdsl.auditing.report_sections import labelled, remarks
from texdsl.core.display import as_html
from texdsl.core.errors import TexdslError, counted
from texdsl.core.window import Array, size_text
from texdsl.fitting.homogeneity import Homogeneity
from texdsl.fitting.result import Fit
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

_LARGEST_SIDE, _SMALLEST_SIDE = 1024, 192
# All 13 directions of a volume are shown.
_MOST_OUTPUTS, _MOST_OFFSETS = 8, 13
_MOST_LEVELS_IN_A_TABLE = 16
_MOST_PATTERNS = 16
_ROW = '<div style="display:flex;flex-wrap:wrap;gap:1.5em;align-items:start">{}</div>'


@as_html.register
def _recipe(recipe: Recipe) -> str:
    figures = []
    for name in recipe.outputs[:_MOST_OUTPUTS]:
        try:
            figures.append(_output(recipe[name], name))
        except TexdslError as error:
            figures.append(_text(str(error)))
    return _ROW.format("".join(figures)) + _more(len(recipe.outputs) - _MOST_OUTPUTS, "outputs")


def _output(recipe: Recipe, name: str) -> str:
    caption = f"{name}: {'a field' if recipe.levels is None else counted(recipe.levels, 'level')}"
    shape = shown_shape(recipe.shape, _LARGEST_SIDE)
    shown = preview(recipe, shape, None)
    if not isinstance(shown, VolumeViews):
        return _figure(_picture(shown), caption)
    if shape != recipe.shape:
        caption += f", a corner of its {size_text(recipe.shape)}"
    return _figure(_image(_png(shown.overview()), "max-width:min(100%,960px)"), caption)


@as_html.register
def _cooccurrence(result: Cooccurrence) -> str:
    each = [result] if result.matrix.ndim == 2 else [result[at] for at in range(len(result.offset))]
    shown = each[:_MOST_OFFSETS]
    matrices = [
        _figure(
            _matrix(one.matrix), "; ".join(filter(None, [f"{one.offset}: {one.kind}", one.reason]))
        )
        for one in shown
    ]
    features = [one.features() for one in shown]
    rows = [[name, *(f"{round(x[name], 12):z.5g}" for x in features)] for name in features[0]]
    table = _table(["feature", *(str(one.offset) for one in shown)], rows)
    details = f"<details><summary>features</summary>{table}</details>"
    return _ROW.format("".join(matrices)) + _more(len(each) - len(shown), "offsets") + details


@as_html.register
def _joint(result: Joint) -> str:
    rows = pattern_rows(result, _MOST_PATTERNS)
    caption = "; ".join(filter(None, [result.kind, result.reason]))
    more = _more(int(np.count_nonzero(result.table)) - len(rows) + 1, "that are no likelier")
    return _figure(_table(rows[0], rows[1:]) + more, caption)


@as_html.register
def _runs(result: Runs) -> str:
    each = each_direction(result)
    shown = each[:_MOST_OFFSETS]
    features = [one.features() for one in shown]
    rows = [[tag, *(f"{round(x[tag], 12):z.5g}" for x in features)] for tag in features[0]]
    table = _table(["feature", *(str(one.direction) for one in shown)], rows)
    summary = "features" if shown[0].kind == "measured" else "features of the expected matrix"
    return (
        _plotted(plot_runs, [RunRow("", one) for one in shown])
        + "".join(map(_text, dict.fromkeys(one.reason for one in shown if one.reason)))
        + _more(len(each) - len(shown), "directions")
        + f"<details><summary>{summary}</summary>{table}</details>"
    )


@as_html.register
def _moments(result: Moments) -> str:
    each = (
        [result] if isinstance(result.kind, str) else [result[at] for at in range(len(result.kind))]
    )
    names = "mean", "variance", "covariance", "variogram"

    def shown(value: Any) -> str:
        return "" if value is None else np.array2string(np.asarray(value), precision=5)

    rows = [[str(x.offset), x.kind, *(shown(getattr(x, n)) for n in names), x.reason] for x in each]
    return _table(["offset", "kind", *names, ""], rows)


@as_html.register
def _region_features(result: RegionFeatures) -> str:
    tables = _by_family(region_reports.region_columns(result), first_open=True)
    return _text(region_reports.region_heading(result)) + tables


@as_html.register
def _size_curves(curves: SizeCurves) -> str:
    draw = partial(plot_size_curves, tags=as_plotted_tags(None, curves.mean))
    tables = _by_family(region_reports.curves_columns(curves), first_open=False)
    return _plotted(draw, {"": curves}) + _text(curves.reason) * bool(curves.reason) + tables


def _by_family(columns: dict[str, dict[str, str]], first_open: bool) -> str:
    """A table for each family of features, which unfolds."""
    tags, parts = next(iter(columns.values())), list[str]()
    for key, family in FAMILIES.items():
        if TAGS[key][0] in tags:
            rows = [[tag, *(each.get(tag, "") for each in columns.values())] for tag in TAGS[key]]
            parts.append(
                f"<details{' open' * (first_open and not parts)}><summary>{family.name} "
                f"({family.abbreviation})</summary>{_table(['feature', *columns], rows)}</details>"
            )
    return "".join(parts)


@as_html.register
def _fit(fit: Fit) -> str:
    return _plotted(plot_fit, fit) + _text(f"{fit_reports.fit_text(fit)}\n\n{fit.recipe.text}")


@as_html.register
def _homogeneity(result: Homogeneity) -> str:
    return _plotted(plot_homogeneity, result) + _text(homogeneity_text(result))


@as_html.register
def _audit(report: Audit) -> str:
    def folded(verdict: str, is_open: bool) -> str:
        rows = [
            [labelled(x, report.suite.aggregation), " + ".join(x.conventions), x.explanation]
            for x in report.features
            if x.verdict == verdict and x.column is not None
        ]
        title = f"<summary>{verdict}: {len(rows)}</summary>"
        table = _table(["feature", "conventions", "grounds"], rows)
        return f"<details{' open' * is_open}>{title}{table}</details>" if rows else ""

    failures = _table(["phantom", "no values"], report.failures.items()) if report.failures else ""
    tables = (folded(x, x != "agrees") for x in ("wrong", "missing", "convention", "agrees"))
    notes = (f"<p>{escape(note)}</p>" for note in remarks(report, False))
    return "".join([f"<p><b>{escape(report.summary)}</b></p>", failures, *tables, *notes])


def _plotted(draw: Callable[[Path, Any], None], result: object) -> str:
    with tempfile.TemporaryDirectory() as folder:
        draw(path := Path(folder, "plot.png"), result)
        return _image(path.read_bytes(), "width:760px;max-width:100%")


def _matrix(matrix: Array) -> str:
    shades = matrix / matrix.max()
    if len(matrix) > _MOST_LEVELS_IN_A_TABLE:
        return _picture(np.rint(255 - shades[..., None] * (208, 153, 111)).astype(np.uint8))
    cells = [
        "".join(
            f'<td style="background:rgba(47,102,144,{0.55 * shade:.2f})">{value:.4f}</td>'
            for value, shade in zip(*row, strict=True)
        )
        for row in zip(matrix, shades, strict=True)
    ]
    header = "".join(f"<th>{level}</th>" for level in range(len(matrix)))
    body = "".join(f"<tr><th>{level}</th>{row}</tr>" for level, row in enumerate(cells))
    return f"<table><tr><th></th>{header}</tr>{body}</table>"


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [("th", header), *(("td", row) for row in rows)]
    cells = ("".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) for tag, row in lines)
    return f"<table><tr>{'</tr><tr>'.join(cells)}</tr></table>"


def _picture(pixels: Array) -> str:
    width = pixels.shape[1] * -(-_SMALLEST_SIDE // max(pixels.shape[:2]))
    return _image(_png(pixels), f"width:{width}px;max-width:100%;image-rendering:pixelated")


def _png(pixels: Array) -> bytes:
    from PIL import Image

    Image.fromarray(pixels).save(file := io.BytesIO(), "PNG")
    return file.getvalue()


def _image(png: bytes, style: str) -> str:
    return f'<img style="{style}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'


def _figure(content: str, caption: str) -> str:
    return f'<figure style="margin:0">{content}<figcaption>{escape(caption)}</figcaption></figure>'


def _text(text: str) -> str:
    return f"<pre>{escape(text)}</pre>"


def _more(count: int, noun: str) -> str:
    return f"<p>and {count:,} more {noun}</p>" if count > 0 else ""


def load_ipython_extension(shell: Any) -> None:
    """Add the `%%texdsl` cell magic to IPython or Jupyter.

    Write `%load_ext texdsl` in a notebook, which calls this for you. A cell that begins with
    `%%texdsl NAME` is then compiled as a recipe, drawn, and kept in the variable NAME.

    Parameters
    ----------
    shell : IPython.core.interactiveshell.InteractiveShell
        The running shell.

    Examples
    --------
    >>> from IPython.core.interactiveshell import InteractiveShell
    >>> shell = InteractiveShell()
    >>> shell.run_line_magic("load_ext", "texdsl")
    >>> shell.run_cell_magic("texdsl", "chain --size 64", "markov(MK1)")
    <Recipe result: texture of 3 levels>
    >>> shell.user_ns["chain"].shape
    (64, 64)
    """
    from texdsl.frontends.magic import RecipeMagics

    shell.register_magics(RecipeMagics)

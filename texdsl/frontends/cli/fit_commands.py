"""The commands that write recipes: from a picture, or from wanted numbers."""

import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from texdsl.core.errors import UsageError
from texdsl.fitting import choosing, solving
from texdsl.fitting.homogeneity import homogeneity
from texdsl.fitting.named_models import model_names
from texdsl.fitting.solving import DEFAULT_TOLERANCE
from texdsl.frontends.cli import options, picture_options
from texdsl.frontends.cli.command_table import FAILED
from texdsl.frontends.plots.figure_setup import PLOT_FORMATS_TEXT, require_plot_path
from texdsl.frontends.plots.fit_plots import plot_fit
from texdsl.frontends.plots.homogeneity_plots import plot_homogeneity
from texdsl.frontends.reports import fit_reports
from texdsl.frontends.reports.homogeneity_reports import with_homogeneity
from texdsl.io import masks
from texdsl.io.formats.raster import Selection
from texdsl.io.picture_files import open_picture
from texdsl.recipe import Recipe, compiled_form

Free = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=LOW:HIGH", help="A binding that may change. Repeatable."),
]
RecipeOut = Annotated[str | None, options.destination("Write the recipe here.")]
Output = Annotated[
    str | None, typer.Option("--only", metavar="NAME", help="The output; by default the last.")
]


def fit(
    path: Annotated[str, typer.Argument(metavar="PICTURE", help="The picture or volume to fit.")],
    model: Annotated[
        str | None,
        typer.Option(metavar="NAME", help=f"{', '.join(model_names())}, or a recipe of your own."),
    ] = None,
    levels: picture_options.Levels = None,
    binning: picture_options.Binning = None,
    span: picture_options.BinRange = None,
    bin_width: picture_options.BinWidth = None,
    within: picture_options.Within = None,
    band: picture_options.Band = None,
    page: picture_options.Page = None,
    stored: picture_options.Stored = False,
    volume: picture_options.Volume = False,
    mask: Annotated[
        list[str] | None, typer.Option(metavar="PICTURE", help="Fit only where this is not 0.")
    ] = None,
    label: Annotated[
        int | None, typer.Option(metavar="N", help="Fit the mask's region with this label.")
    ] = None,
    order: Annotated[
        int | None,
        typer.Option(metavar="N", help="For mrf: the order, 1 to 4. By default it is chosen."),
    ] = None,
    isotropic: Annotated[
        str | None,
        typer.Option(metavar="ORDERS", help="For mrf: the orders with one b, as 1,2; all; none."),
    ] = None,
    coding: Annotated[
        int | None, typer.Option(metavar="ORDER", help="For mrf: use a higher order's codings.")
    ] = None,
    subimages: Annotated[
        int | None, typer.Option(metavar="SIDE", help="For mrf: also test squares of this side.")
    ] = None,
    cells: Annotated[
        bool, typer.Option("--cells", help="For mrf: report every chi-square table in full.")
    ] = False,
    angle: Annotated[
        int | None, typer.Option(metavar="DEGREES", help="For markov: the scan's direction.")
    ] = None,
    direction: Annotated[
        str | None,
        typer.Option(metavar="DSLICE,DROW,DCOL", help="For markov: the scan's step, as 1,0,-1."),
    ] = None,
    free: Free = None,
    settings: options.Settings = None,
    only: Output = None,
    plot: Annotated[
        str | None,
        typer.Option(metavar="FILE", help=f"Draw real beside synthetic: {PLOT_FORMATS_TEXT}."),
    ] = None,
    test_blocks: Annotated[
        bool, typer.Option("--homogeneity", help="Also test whether all blocks are alike.")
    ] = False,
    block: Annotated[
        int | None, typer.Option(metavar="SIDE", help="Test homogeneity with blocks of this side.")
    ] = None,
    block_map: Annotated[
        str | None,
        typer.Option("--map", metavar="FILE", help="Test homogeneity, and draw the odd blocks."),
    ] = None,
    seed: options.Seed = None,
    output: RecipeOut = None,
    as_json: options.Json = False,
) -> None:
    """Fit a model to a picture or a volume, test the fit, and write it as a recipe.

    With no --model, all are tried and ranked. With no --levels, a photograph is cut into 8. A
    rejected model is still written, and the report says so. For a picture's look rather than its
    statistics, use `texdsl imitate`.
    """
    _require_recipe_path(output)
    for drawing in plot, block_map:
        if drawing is not None:
            require_plot_path(drawing)
    if plot is not None and plot == block_map:
        raise UsageError(f"--plot and --map would both write '{plot}'", "give each its own file")
    chosen: str | Recipe | None = model
    if model is not None and model not in model_names() and not model.isidentifier():
        own = options.open_recipe_or_text(model, settings)
        chosen = own[only] if only else own
    elif settings or only:
        raise UsageError("--set and --only apply to a recipe given as --model")
    if cells and model not in (None, "mrf"):
        raise UsageError("--cells applies to --model mrf")
    step = None
    if direction is not None:
        step = options.parse_vector(direction, "--direction", "DROW,DCOL")
    given: dict[str, Any] = {
        "order": order,
        "isotropic": _orders(isotropic),
        "coding": coding,
        "subimages": subimages,
        "angle": angle,
        "direction": step,
        "free": _bounds(free),
    }
    (region,) = picture_options.mask_of_each(mask or [], 1)
    ends, bounds = options.parse_range(span, "--range"), picture_options.parse_within(within)
    picture = open_picture(path, Selection(page, band, stored, volume or None))
    prepared: Any = masks.inside(picture, region, label, page)
    reading: dict[str, Any] = {"levels": levels, "binning": binning, "range": ends}
    reading |= {"bin_width": bin_width, "within": bounds}
    blocks = None
    if test_blocks or block is not None or block_map is not None:
        blocks = homogeneity(prepared, block, order=order, seed=seed or 0, **reading)
    result = choosing.fit(
        prepared,
        chosen,
        **reading,
        **{name: value for name, value in given.items() if value is not None},
    )
    report = (fit_reports.fit_json if as_json else fit_reports.fit_text)(result, cells)
    _deliver("fit", with_homogeneity(report, blocks, result), result.recipe, output)
    if blocks is not None and block_map is not None:
        plot_homogeneity(block_map, blocks, prepared.values)
    if plot is not None:
        plot_fit(plot, result, seed or 0)


def solve(
    path: options.RecipePath = None,
    expression: options.Expression = None,
    target: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="As contrast=0.5 or contrast@0,2=0.8. Repeatable."),
    ] = None,
    free: Free = None,
    offset: options.Offsets = None,
    size: options.Size = None,
    settings: options.Settings = None,
    only: Output = None,
    symmetric: options.Symmetric = False,
    first_level: options.FirstLevel = 0,
    tolerance: Annotated[
        float, typer.Option(metavar="SHARE", help="How near to each target is near enough.")
    ] = DEFAULT_TOLERANCE,
    output: RecipeOut = None,
    as_json: options.Json = False,
) -> None:
    """Set a recipe's free bindings so that its statistics meet targets.

    If they are out of reach, the nearest recipe is given and the exit status is 1.
    """
    _require_recipe_path(output)
    recipe = options.open_recipe(path, expression, settings)
    solution = solving.solve(
        recipe[only] if only else recipe,
        _once_each(map(_target, target or ()), "--target"),
        _bounds(free),
        options.parse_offsets(offset, [(0, 1)]),
        symmetric=symmetric,
        first_level=first_level,
        tolerance=tolerance,
        shape=options.parse_size(size),
    )
    report = fit_reports.solution_json(solution) if as_json else fit_reports.solution_text(solution)
    _deliver("solve", report, solution.recipe, output)
    if not solution.met:
        raise typer.Exit(FAILED)


def _require_recipe_path(output: str | None) -> None:
    options.require_text_path(output)
    if options.wants_json(False, output):
        raise UsageError(
            f"'{output}' would hold the recipe, not JSON",
            f"for the report as JSON, write --json > {output}",
        )


def _once_each(pairs: Iterable[tuple[str, Any]], flag: str) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for name, value in pairs:
        if given.setdefault(name, value) is not value:
            raise UsageError(f"{flag} names {name} twice", "keep one")
    return given


def _deliver(
    command: str, report: str | dict[str, Any], recipe: Recipe, output: str | None
) -> None:
    if output is not None and output != "-":
        options.emit(recipe.text.rstrip("\n"), output)
        folder, needed = Path(output).parent, compiled_form(recipe).files.contents
        if lost := [name for name in needed if not os.path.exists(folder / name)]:  # noqa: PTH110
            print(f"warning: '{output}' needs {', '.join(lost)} beside it", file=sys.stderr)
    if (chosen := recipe.outputs[-1]) != list(compiled_form(recipe).written.outputs)[-1]:
        print(f"note: the report is of '{chosen}'; draw it with --only {chosen}", file=sys.stderr)
    if isinstance(report, dict):
        print(options.json_text(command, report))
    elif output == "-":
        print(report, file=sys.stderr)
        print(recipe.text.rstrip("\n"))
    else:
        print(report if output else f"{report}\n\n{recipe.text.rstrip()}")


def _orders(text: str | None) -> bool | list[int] | None:
    if text is None:
        return None
    if text in ("all", "none"):
        return text == "all"
    try:
        return [int(each) for each in text.split(",")]
    except ValueError:
        raise UsageError(
            f"--isotropic takes orders such as 1,2, or all or none; not '{text}'"
        ) from None


def _bounds(texts: list[str] | None) -> dict[str, Any] | None:
    bounds = []
    for text in texts or ():
        name, equals, span = text.partition("=")
        if not equals:
            raise UsageError(f"--free takes NAME=LOW:HIGH, not '{text}'")
        bounds.append((name.strip(), options.parse_range(span, f"--free {name}")))
    return _once_each(bounds, "--free") or None


def _target(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name, float(value.replace("−", "-"))
    except ValueError:
        raise UsageError(f"--target takes NAME=NUMBER, not '{text}'") from None

"""The commands that make pictures."""

import os
from pathlib import Path
from typing import Annotated, Any

import typer

from texdsl.core.errors import UsageError
from texdsl.core.progress import track
from texdsl.frontends.cli import options
from texdsl.frontends.cli.picture_options import SpacingText, parse_spacing
from texdsl.frontends.cli.standard_streams import print_paths
from texdsl.frontends.cli.watching import watch
from texdsl.frontends.plots.figure_setup import PLOT_FORMATS_TEXT, require_plot_path
from texdsl.frontends.plots.trace_plots import plot_traces
from texdsl.frontends.reports.formatting import table
from texdsl.io.saving import split_suffix


def render(
    path: options.RecipePath = None,
    expression: options.Expression = None,
    output: Annotated[
        str | None,
        options.destination(
            "A .png, .tif, .npy, .nii, .nii.gz or .nrrd file, a .zarr store, or a folder. "
            "For sharing, a .jpg or .webp file, which loses the levels."
        ),
    ] = None,
    size: options.Size = None,
    seed: options.Seed = None,
    origin: options.Origin = None,
    wrap: Annotated[
        bool | None, typer.Option("--wrap/--no-wrap", help="Make a tile with no seam.")
    ] = None,
    settings: options.Settings = None,
    only: options.Only = None,
    zoom: Annotated[
        int | None, typer.Option(metavar="N", help="Enlarge each pixel or voxel N times.")
    ] = None,
    raw: Annotated[
        bool | None,
        typer.Option(
            "--raw/--no-raw", help="Keep the levels, rather than use the full grey range."
        ),
    ] = None,
    depth: Annotated[
        int | None,
        typer.Option(metavar="BITS", help="For a field: 8, 16, or 32 for floats."),
    ] = None,
    span: Annotated[
        str | None,
        typer.Option(
            "--range", metavar="LOW:HIGH", help="For a field: the values drawn black and white."
        ),
    ] = None,
    spacing: SpacingText = None,
    trace: Annotated[
        str | None,
        typer.Option(metavar="FILE", help=f"Plot the changes per iteration: {PLOT_FORMATS_TEXT}."),
    ] = None,
    no_files: options.NoFiles = False,
    scheduler: options.Scheduler = None,
    watching: Annotated[
        bool, typer.Option("--watch", help="Draw again whenever the recipe or its files are saved.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """Draw a recipe.

    With several outputs, -o cloth.png writes cloth-NAME.png for each. Every file carries its
    recipe: render the file itself to draw it again, at another size if you like. A volume saved as
    .png, .jpg or .webp is only a view of it; every other format holds its voxels.
    """
    shape = options.parse_size(size)
    corner = options.parse_origin(origin)
    ends = options.parse_range(span, "--range")
    steps = parse_spacing(spacing)
    stem = split_suffix(path)[0] if path and path != "-" else "texture"
    written: set[Path] = set()
    view = shape, seed, corner, wrap

    def draw() -> None:
        recipes = options.chosen_outputs(options.open_recipe(path, expression, settings), only)
        targets = _targets(list(recipes), output, stem)
        for target in targets.values() if output is None else ():
            if target.exists() and target not in written:
                raise UsageError(f"'{target}' exists already", "name the picture with -o")
        fields = [name for name, recipe in recipes.items() if recipe.levels is None]
        if trace is not None:
            require_plot_path(trace)
            plot_traces(trace, {name: each.trace(*view) for name, each in recipes.items()})
        for name, target in track(targets.items(), "Saving"):
            scale: dict[str, Any] = (
                {"depth": depth, "range": ends} if name in fields or not fields else {}
            )
            recipes[name].save(
                target,
                *view,
                raw=raw,
                zoom=zoom,
                scheduler=scheduler,
                spacing=steps,
                files=not no_files,
                **scale,
            )
            written.add(target)
        options.note_examples([] if no_files else recipes.values())
        files = [
            {"output": name, "path": str(target), "levels": recipes[name].levels}
            for name, target in targets.items()
        ]
        if as_json:
            print(options.json_text("render", {"files": files}))
        else:
            print_paths(targets.values())

    if not watching:
        draw()
    elif path is None or not os.path.isfile(path):  # noqa: PTH113
        raise UsageError("--watch needs a recipe file to watch")
    else:
        watch(draw)


def _targets(names: list[str], output: str | None, stem: str) -> dict[str, Path]:
    if output is None or options.is_folder(output):
        base = Path(output or "", f"{stem}.png")
    else:
        base = Path(output)
    if len({name.casefold() for name in names}) < len(names):
        raise UsageError("two outputs' names differ only in case, and could share one file")
    start, ending = split_suffix(base)
    return {
        name: base if len(names) == 1 else base.parent / f"{start}-{name}{ending}" for name in names
    }


def figures(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="NAME...", help="Papers or figures; by default all."),
    ] = None,
    output: Annotated[str, options.destination("The folder to draw into.", "DIR")] = "figures",
    seed: options.Seed = None,
    listing: Annotated[
        bool, typer.Option("--list", help="Name the figures and their recipe files.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """Draw the papers' figures and the gallery as captioned sheets."""
    # Imported here, because `render` has no use for the fitting that the figures need.
    from texdsl.frontends.sheets.figures import figures as draw_figures
    from texdsl.frontends.sheets.figures import shipped_figures

    shipped = shipped_figures(names or ())
    paths = shipped.values() if listing else draw_figures(output, names or (), seed=seed or 0)
    rows = [(name, str(path)) for name, path in zip(shipped, paths, strict=True)]
    if as_json:
        files = [{"figure": name, "path": path} for name, path in rows]
        print(options.json_text("figures", {"files": files}))
    elif listing:
        print(table(rows))
    else:
        print_paths(path for _, path in rows)

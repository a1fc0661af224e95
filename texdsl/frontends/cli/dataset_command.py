"""The command that makes datasets."""

from collections.abc import Sequence
from typing import Annotated

import typer

from texdsl.core.errors import UsageError
from texdsl.core.source import Source
from texdsl.datasets.axes import written
from texdsl.datasets.parameter_sweep import ParameterSweep
from texdsl.datasets.run import dataset as make_dataset
from texdsl.frontends.cli import options, picture_options


def dataset(
    output: Annotated[str, options.destination("A new folder, or one to resume.", "DIR")],
    path: options.RecipePath = None,
    expression: options.Expression = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUES", help="Sweep a top-level binding. Repeatable."),
    ] = None,
    count: Annotated[
        int | None,
        typer.Option(metavar="N", help="How many samples [one for each combination]."),
    ] = None,
    size: options.Size = None,
    seed: options.Seed = None,
    wrap: Annotated[
        bool | None, typer.Option("--wrap/--no-wrap", help="Make tiles with no seam.")
    ] = None,
    settings: options.Settings = None,
    only: options.Only = None,
    offset: options.Offsets = None,
    symmetric: options.Symmetric = False,
    first_level: options.FirstLevel = 0,
    predict: Annotated[
        bool, typer.Option("--predict/--no-predict", help="Give predicted features too.")
    ] = True,
    kind: Annotated[
        str | None,
        typer.Option(
            "--format",
            metavar="ENDING",
            help="png, tif, npy, nii, nii.gz or nrrd [png; tif for a field or a volume].",
        ),
    ] = None,
    raw: Annotated[
        bool | None, typer.Option("--raw/--no-raw", help="Keep the levels in the pictures.")
    ] = None,
    depth: Annotated[
        int | None, typer.Option(metavar="BITS", help="For fields: 8, 16 or 32.")
    ] = None,
    span: Annotated[
        str | None,
        typer.Option("--range", metavar="LOW:HIGH", help="For fields: black and white."),
    ] = None,
    spacing: picture_options.SpacingText = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Write many pictures or volumes, with a CSV manifest.

    The manifest has their seeds, parameters, and predicted and measured features. The same command
    resumes a run that was stopped. Lists and grids are crossed with one another, and the other
    forms are drawn afresh for each sample:

    \b
      --vary M=MK1,MK2,MK4                  each in turn
      --vary 'angle=grid(0, 135, 4)'        4 evenly spaced values, ends included
      --vary stay=0.5:0.95                  a uniform draw
      --vary 'M=choice(MK1, MK2)'           one at random
      --vary 'steps=integer(2, 8)'          a whole number, ends included
      --vary 'density=loguniform(1%, 10%)'  uniform in the logarithm
      --vary 'length=normal(10, 2)'         a mean and a standard deviation
    """
    varied = _varied(vary or (), settings or ())
    sweep = ParameterSweep(varied, count, seed or 0)
    # A recipe may leave the varied names unbound, so it opens with the first sample's values.
    before: list[str] = []
    after: list[str] = []
    for name, value in sweep.values(sweep.places(0)).items():
        (after if isinstance(value, Source) else before).append(f"{name}={written(value)}")
    made = make_dataset(
        options.open_recipe(path, expression, [*before, *(settings or ()), *after]),
        output,
        varied,
        count,
        shape=options.parse_size(size),
        seed=seed or 0,
        wrap=wrap,
        only=only,
        offset=options.parse_offsets(offset, [(0, 1)]),
        symmetric=symmetric,
        first_level=first_level,
        predict=predict,
        format=kind,
        raw=raw,
        depth=depth,
        range=options.parse_range(span, "--range"),
        scheduler=scheduler,
        spacing=picture_options.parse_spacing(spacing),
    )
    summary = {"manifest": str(made.manifest), "count": made.count, "made": made.made}
    print(options.json_text("dataset", summary) if as_json else made.manifest)


def _varied(texts: Sequence[str], settings: Sequence[str]) -> dict[str, str]:
    varied: dict[str, str] = {}
    fixed = {setting.partition("=")[0].strip() for setting in settings}
    for text in texts:
        name, _, values = (part.strip() for part in text.partition("="))
        if not (values and name.isidentifier()):
            raise UsageError(
                f"--vary takes NAME=VALUES, not '{text}'", "write, say, --vary stay=0.5:0.95"
            )
        if name in varied or name in fixed:
            raise UsageError(f"{name} is given twice", "give each name one --vary or one --set")
        varied[name] = values
    return varied

"""The command that counts pictures."""

import sys
from functools import partial
from typing import Annotated, Any

import typer

from texdsl.core.directions import MEASURED_OFFSETS, TESTED_OFFSETS
from texdsl.core.errors import TexdslError, UsageError
from texdsl.core.progress import track, working
from texdsl.frontends.cli import feature_options, options, picture_options
from texdsl.frontends.cli.command_table import BAD_INPUT, FAILED
from texdsl.frontends.cli.measuring_flags import refuse_stray_flags
from texdsl.frontends.cli.measuring_method import Method
from texdsl.frontends.reports import feature_reports, measurement_reports, run_reports
from texdsl.io.formats.raster import Selection
from texdsl.io.masks import as_mask
from texdsl.stats.significance import AGAINST_ALPHA


def measure(
    context: typer.Context,
    paths: Annotated[
        list[str],
        typer.Argument(
            metavar="PICTURE...", help="Pictures, volumes, DICOM folders or Zarr stores."
        ),
    ],
    offset: options.Offsets = None,
    runs: options.RunLengths = False,
    families: feature_options.Families = None,
    aggregation: feature_options.AggregationName = None,
    distance: feature_options.Distance = None,
    coarseness: feature_options.Coarseness = None,
    levels: picture_options.Levels = None,
    binning: picture_options.Binning = None,
    span: picture_options.BinRange = None,
    bin_width: picture_options.BinWidth = None,
    within: picture_options.Within = None,
    moments: Annotated[
        bool, typer.Option("--moments", help="Give the mean, covariance and variogram instead.")
    ] = False,
    band: picture_options.Band = None,
    page: picture_options.Page = None,
    stored: picture_options.Stored = False,
    volume: picture_options.Volume = False,
    mask: Annotated[
        list[str] | None,
        typer.Option(metavar="PICTURE", help="Count only where this is not 0. One, or one each."),
    ] = None,
    label: picture_options.Label = None,
    symmetric: options.Symmetric = False,
    first_level: options.FirstLevel = 0,
    merge: Annotated[
        bool, typer.Option("--merge", help="Pool the offsets' pairs into one matrix.")
    ] = False,
    average: Annotated[
        bool, typer.Option("--average", help="Add each feature's mean over the offsets.")
    ] = False,
    against: Annotated[
        str | None,
        typer.Option(metavar="RECIPE", help="Test whether the pictures could come from this."),
    ] = None,
    settings: options.Settings = None,
    only: Annotated[
        str | None, typer.Option(metavar="NAME", help="The recipe's output; by default the last.")
    ] = None,
    seed: options.Seed = None,
    alpha: Annotated[
        float, typer.Option(metavar="RATE", help="How often a true picture is rejected.")
    ] = AGAINST_ALPHA,
    scheduler: options.Scheduler = None,
    output: Annotated[
        str | None, options.destination("Write the result here: .txt, .json or .csv.")
    ] = None,
    as_json: options.Json = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Give the features as CSV.")] = False,
) -> None:
    """Count co-occurrence matrices (GLCMs) and features in pictures and volumes.

    Values are taken as levels unless --levels or --bin-width is given. A pair counts only if both
    its pixels are valid: in the mask and --within, and not transparent, missing or NaN. With
    --against, the exit status is 1 if a picture is rejected. A picture that cannot be measured is
    reported, and the others still are. With no --offset, a volume is counted in all 13 directions.

    --runs counts the runs of each level and length, and the lineal path, along each offset.

    --features gives the texture features of the Image Biomarker Standardisation Initiative (IBSI)
    instead: co-occurrence (cm), run length (rlm), size zone (szm), distance zone (dzm), grey tone
    difference (ngt) and dependence (ngl). They number level 0 as 1.
    """
    refuse_stray_flags(options.given_flags(context))
    extractor = None
    if families is not None:
        extractor = feature_options.extractor_of(families, aggregation, distance, coarseness)
    options.require_text_path(output, ".csv")
    as_csv = as_csv or (output or "").lower().endswith(".csv")
    as_json = options.wants_json(as_json, output)
    if as_csv and as_json:
        raise UsageError("the result cannot be both JSON and CSV", "ask for one, by flag or ending")
    offsets = options.parse_offsets(offset, MEASURED_OFFSETS if against is None else TESTED_OFFSETS)
    if against is None and (settings or only):
        raise UsageError("--set and --only apply to the recipe of --against")
    recipe = None if against is None else options.open_recipe_or_text(against, settings)
    recipe = recipe[only] if recipe is not None and only else recipe

    ends, bounds = options.parse_range(span, "--range"), picture_options.parse_within(within)
    if moments and any(each is not None for each in (levels, binning, span, bin_width, against)):
        raise UsageError("--moments keeps the values, so it takes no levels, bins or --against")
    method = Method(
        offsets=offsets,
        selection=Selection(page, band, stored, volume or None),
        label=picture_options.parse_label(label, mask or []),
        within=bounds,
        levels=levels,
        binning=binning,
        span=ends,
        bin_width=bin_width,
        moments=moments,
        symmetric=symmetric,
        first_level=first_level,
        merge=merge,
        average=average,
        against=None if recipe is None else partial(recipe.against, seed=seed or 0, alpha=alpha),
        scheduler=scheduler,
        extractor=extractor,
        runs=runs,
    )
    masks = picture_options.mask_of_each(mask or [], len(paths))
    # A mask that all the pictures share is read once, and is wrong only once.
    shared = as_mask(mask[0], page, volume or None) if mask and len(mask) == 1 else None
    done: list[Any] = []
    failed = False
    for path, own in track(list(zip(paths, masks, strict=True)), "Measuring"):
        for outcome in method.outcomes(path, own, shared):
            if not isinstance(outcome, TexdslError):
                done.append(outcome)
            else:
                failed, named = True, "" if path in outcome.message else f"{path}: "
                print(f"texdsl: {named}{outcome}", file=sys.stderr)
    reports: Any = feature_reports if extractor else run_reports if runs else measurement_reports
    if done:
        options.emit(_report(reports, done, as_json, as_csv), output)
    if failed:
        raise typer.Exit(BAD_INPUT)
    if against is not None and not all(each.verdict.passed for each in done):
        raise typer.Exit(FAILED)


@working("Writing the result")
def _report(reports: Any, done: list[Any], as_json: bool, as_csv: bool) -> str:
    if as_json:
        return options.json_text("measure", {"files": [reports.as_json(each) for each in done]})
    return reports.as_csv(done) if as_csv else "\n\n".join(map(reports.as_text, done))

"""The commands that give and test a recipe's statistics."""

from pathlib import Path
from typing import Annotated

import typer

from texdsl.core.directions import TESTED_OFFSETS
from texdsl.engines.replicates import Sampling
from texdsl.frontends.cli import feature_options, options, picture_options
from texdsl.frontends.cli.command_table import FAILED
from texdsl.frontends.cli.predicting import joint_answers, pair_answers, region_answers, run_answers
from texdsl.frontends.cli.predicting.questions import PAIRS, Subject, chosen_question
from texdsl.frontends.plots.figure_setup import PLOT_FORMATS_TEXT, PLOT_SUFFIXES, require_plot_path
from texdsl.frontends.reports import statistics_reports
from texdsl.stats.significance import CHECK_ALPHA

# The flag that asks each question, and the flags that go with it. Each question has a module in
# predicting/, and a line among the answers in `predict`.
_QUESTIONS = {
    PAIRS: pair_answers.FLAGS,
    "--features": region_answers.FLAGS,
    "--runs": run_answers.FLAGS,
    "--sites": [],
}


def predict(
    context: typer.Context,
    path: options.RecipePath = None,
    expression: options.Expression = None,
    offset: options.Offsets = None,
    settings: options.Settings = None,
    only: options.Only = None,
    size: options.Size = None,
    seed: Annotated[
        int | None,
        typer.Option(metavar="N", help="Take what has no closed form from this seed's image."),
    ] = None,
    origin: options.Origin = None,
    symmetric: options.Symmetric = False,
    first_level: options.FirstLevel = 0,
    runs: options.RunLengths = False,
    families: feature_options.Families = None,
    mask: region_answers.Mask = None,
    label: picture_options.Label = None,
    aggregation: feature_options.AggregationName = None,
    distance: feature_options.Distance = None,
    coarseness: feature_options.Coarseness = None,
    replicates: region_answers.Replicates = None,
    region_sizes: region_answers.RegionSizes = None,
    sites: joint_answers.Sites = None,
    plot: Annotated[
        str | None,
        typer.Option(metavar="FILE", help=f"Draw the prediction: {PLOT_FORMATS_TEXT}."),
    ] = None,
    output: Annotated[
        str | None, options.destination("Write the result here. A picture's name means --plot.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Give a recipe's ground truth: its GLCM and Haralick features.

    The GLCM is the grey-level co-occurrence matrix that the recipe's model implies.

    The offset is 0,1 unless given. Row i, column j of the matrix is the probability of level i at
    a pixel and level j at the offset from it. A field gives its mean, covariance and variogram.
    --plot draws these beside what is measured in one picture.

    An offset or a size of three numbers makes the recipe a volume. There, an offset of two numbers
    stays within a slice.

    --runs gives the number of runs of each level and length that the canvas holds on average, and
    the lineal path. Each offset is then the direction of the runs.

    --sites gives the joint distribution of the levels at a few pixels.

    --features gives the mean of each IBSI texture feature in a region, and the interval in which
    it falls in 95% of renders. The region is the --mask, or else the whole canvas. --plot then
    draws them against the size of the region, and --seed chooses the renders.
    """
    question = chosen_question(context, _QUESTIONS)
    if sites:
        joint_answers.refuse_stray_site(path)
    names_a_picture = output is not None and Path(output).suffix.lower() in PLOT_SUFFIXES
    if plot is None and names_a_picture and "--plot" in _QUESTIONS[question]:
        plot, output = output, None
    if plot is not None:
        require_plot_path(plot)
    options.require_text_path(output)
    shape, corner = options.parse_size(size), options.parse_origin(origin)
    recipes = options.chosen_outputs(options.open_recipe(path, expression, settings), only)
    subject = Subject(recipes, shape, seed, corner)
    answers = {
        PAIRS: lambda: pair_answers.answer(subject, offset, symmetric, first_level, plot),
        "--runs": lambda: run_answers.answer(subject, offset, plot),
        "--features": lambda: region_answers.answer(
            subject,
            feature_options.extractor_of(families, aggregation, distance, coarseness),
            *(mask, label, replicates, region_sizes, plot),
        ),
        "--sites": lambda: joint_answers.answer(subject, sites or ()),
    }[question]()
    if options.wants_json(as_json, output):
        entries = [{"output": each.output, **each.json} for each in answers]
        options.emit(options.json_text("predict", {"results": entries}), output)
    else:
        options.emit("\n\n".join(each.text for each in answers), output)


def check(
    path: options.RecipePath = None,
    expression: options.Expression = None,
    offset: options.Offsets = None,
    settings: options.Settings = None,
    only: options.Only = None,
    size: options.Size = None,
    seed: options.Seed = None,
    replicates: Annotated[
        int, typer.Option(metavar="N", help="How many independent images to render.")
    ] = Sampling.replicates,
    alpha: Annotated[
        float, typer.Option(metavar="RATE", help="How often, at most, a sound recipe fails.")
    ] = CHECK_ALPHA,
    no_runs: Annotated[
        bool, typer.Option("--no-runs", help="Test only the pairs, and not the run lengths.")
    ] = False,
    output: Annotated[str | None, options.destination("Write the result here.")] = None,
    as_json: options.Json = False,
) -> None:
    """Test rendered replicates against the prediction.

    The exit status is 1 if they disagree. Several outputs share the false-alarm rate equally.

    Unless offsets are given, a plane is tested in 4 directions and a volume in 13, and each also
    at a distance of 2 along its axes. Run lengths are tested along each offset to a neighbouring
    pixel, if their prediction is exact.
    """
    options.require_text_path(output)
    offsets, shape = options.parse_offsets(offset, TESTED_OFFSETS), options.parse_size(size)
    recipes = options.chosen_outputs(options.open_recipe(path, expression, settings), only)
    share = alpha / len(recipes) if 0 < alpha < 1 else alpha
    checks = {
        name: recipe.check(
            offsets, shape, seed or 0, replicates=replicates, alpha=share, runs=not no_runs
        )
        for name, recipe in recipes.items()
    }
    passed = all(checks.values())
    if options.wants_json(as_json, output):
        entries = [
            {"output": name, **statistics_reports.check_json(each)} for name, each in checks.items()
        ]
        options.emit(options.json_text("check", {"passed": passed, "results": entries}), output)
    else:
        texts = [
            statistics_reports.check_text(each, name * (len(checks) > 1))
            for name, each in checks.items()
        ]
        options.emit("\n\n".join(texts), output)
    if not passed:
        raise typer.Exit(FAILED)

"""The texture features to expect in a region: what `predict --features` gives."""

import itertools
import re
from typing import Annotated, Any

import typer

from texdsl.core.errors import UsageError
from texdsl.core.progress import working
from texdsl.frontends.cli import picture_options
from texdsl.frontends.cli.predicting.questions import Answer, Subject
from texdsl.frontends.plots.region_plots import MOST_CURVES, plot_size_curves
from texdsl.frontends.reports.region_reports import (
    curves_json,
    curves_text,
    region_json,
    region_text,
)
from texdsl.recipe import compiled_form
from texdsl.regions.placing import read_mask
from texdsl.stats.families.extraction import Extractor
from texdsl.stats.significance import DEFAULT_REPLICATES

FLAGS = [
    *("--mask", "--label", "--aggregation", "--distance", "--coarseness"),
    *("--replicates", "--region-sizes", "--plot"),
]

Mask = Annotated[
    str | None, typer.Option(metavar="PICTURE", help="With --features, the region: where not 0.")
]
Replicates = Annotated[
    int | None,
    typer.Option(
        metavar="N", help=f"With --features, the renders to count [{DEFAULT_REPLICATES}]."
    ),
]
RegionSizes = Annotated[
    str | None,
    typer.Option(metavar="N,N,...", help="With --features, also scale the region to these sizes."),
]


@working("Predicting")
def answer(
    subject: Subject,
    extractor: Extractor,
    mask: str | None,
    label: str | None,
    replicates: int | None,
    region_sizes: str | None,
    plot: str | None,
) -> list[Answer]:
    sizes = _parse_sizes(region_sizes)
    chosen = picture_options.parse_label(label, [mask] if mask else [])
    is_volume = any(compiled_form(each).axes == 3 for each in subject.recipes.values())
    is_volume |= str(extractor.aggregation).startswith("3D")
    # A scan's mask is slow to read, so all the outputs and labels share it.
    regions: Any = None if mask is None else read_mask(mask, is_volume)
    labels = regions.labels if chosen == picture_options.EACH else [chosen]
    if plot is not None and (count := len(subject.recipes) * len(labels)) > MOST_CURVES:
        raise UsageError(
            f"a plot takes {MOST_CURVES} curves at most, and these outputs and labels make {count}",
            "choose some with --only or --label",
        )
    answers, plotted = [], {}
    for (name, recipe), own in itertools.product(subject.recipes.items(), labels):
        result = recipe.features(
            regions,
            **extractor._asdict(),
            label=own,
            shape=subject.shape,
            seed=subject.seed or 0,
            origin=subject.origin,
            replicates=DEFAULT_REPLICATES if replicates is None else replicates,
        )
        title = ", ".join(filter(None, [subject.title(name), f"label {own}" * (len(labels) > 1)]))
        entry, curves = {"mask": mask, "label": own, **region_json(result)}, None
        if plot is not None or sizes is not None:
            curves = plotted[title] = result.by_size(sizes)
            entry["by_size"] = curves_json(curves)
        text = region_text(result, title)
        if curves is not None:
            # A plot shows the curves, so their table is wanted only if its sizes were given.
            text = "\n\n".join(
                filter(None, [text, curves_text(curves) if sizes else "", curves.reason])
            )
        answers.append(Answer(name, entry, text))
    if plot is not None:
        plot_size_curves(plot, plotted, list(result.mean))
    return answers


def _parse_sizes(text: str | None) -> list[int] | None:
    if text is None:
        return None
    if not re.fullmatch(r"\s*[1-9][0-9]{0,17}\s*(,\s*[1-9][0-9]{0,17}\s*)*", text):
        raise UsageError(
            f"--region-sizes takes numbers of pixels above 0, not '{text}'",
            "write, say, --region-sizes 100,1000,10000",
        )
    return list(map(int, text.split(",")))

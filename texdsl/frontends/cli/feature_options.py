"""The flags that choose IBSI's families of features, and how they are counted."""

from typing import Annotated

import typer

from texdsl.stats.families.aggregation import AGGREGATIONS
from texdsl.stats.families.extraction import Extractor
from texdsl.stats.families.tags import FAMILIES

# `as_families` and `as_aggregation` read the text of these two.
Families = Annotated[
    str | None,
    typer.Option(
        "--features",
        metavar="FAMILIES",
        help=f"Give IBSI's texture features: all, or some of {','.join(FAMILIES)}.",
    ),
]
AggregationName = Annotated[
    str | None,
    typer.Option(
        "--aggregation",
        metavar="METHOD",
        help=f"With --features: {', '.join(AGGREGATIONS)} [2D_avg; 3D_avg for volumes].",
    ),
]
Distance = Annotated[
    int | None,
    typer.Option(
        "--distance", metavar="N", help="With --features: the reach of cm, ngt and ngl [1]."
    ),
]
Coarseness = Annotated[
    int | None,
    typer.Option(
        "--coarseness",
        metavar="N",
        help="With --features: how far a dependent neighbour's level may differ in ngl [0].",
    ),
]


def extractor_of(
    families: str | None, aggregation: str | None, distance: int | None, coarseness: int | None
) -> Extractor:
    return Extractor.of(families, aggregation, 1 if distance is None else distance, coarseness or 0)

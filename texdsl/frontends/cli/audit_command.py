"""The command that judges another program's features."""

from typing import Annotated

import typer

from texdsl.auditing import entry_points
from texdsl.frontends.cli import options
from texdsl.frontends.cli.command_table import FAILED


def audit(
    folder: Annotated[
        str, typer.Argument(metavar="DIR", help="The folder that `texdsl phantoms` wrote.")
    ],
    results: Annotated[
        str, typer.Argument(metavar="RESULTS", help="The program's features, as CSV or JSON.")
    ],
    names: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="A mapping file: the program's own names, each with its IBSI tag."
        ),
    ] = None,
    aggregation: Annotated[
        str | None,
        typer.Option(metavar="METHOD", help="The one that the program uses, if not the folder's."),
    ] = None,
    skip: Annotated[
        list[str] | None,
        typer.Option(metavar="PHANTOM", help="Leave this phantom out. Repeatable."),
    ] = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Also fail if values have gaps or too few digits.")
    ] = False,
    verbose: Annotated[
        bool, typer.Option("-v", "--verbose", help="Name every feature and every column.")
    ] = False,
    output: Annotated[str | None, options.destination("Write the report here.")] = None,
    as_json: options.Json = False,
) -> None:
    """Judge another program's texture features against the IBSI standard.

    Write the phantoms with `texdsl phantoms -o DIR`, and run the program on them. Each feature
    then agrees, follows another convention, is wrong, or is missing.

    The results may have a row for each phantom, a column for each phantom, or a row for each
    value. IBSI's tags and the names of PyRadiomics, MIRP, nyxus and scikit-image are recognised.

    The exit status is 1 if a feature is wrong, or if there is too little to judge.
    """
    options.require_text_path(output)
    skipped = [name.strip() for each in skip or () for name in each.split(",")]
    report = entry_points.audit(folder, results, aggregation=aggregation, names=names, skip=skipped)
    if options.wants_json(as_json, output):
        options.emit(options.json_text("audit", report.to_dict()), output)
    else:
        options.emit(report.text(verbose), output)
    if not report.passed or (strict and not report.complete):
        raise typer.Exit(FAILED)

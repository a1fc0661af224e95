"""The command that writes the phantoms for an audit."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from texdsl.auditing.phantom_files import as_ending
from texdsl.auditing.phantom_folder import MANIFEST, write_suite
from texdsl.auditing.shipped_suite import shipped_suite
from texdsl.core.progress import working
from texdsl.frontends.cli import options
from texdsl.stats.families.aggregation import AGGREGATIONS


def phantoms(
    output: Annotated[str, options.destination("A new or empty folder.", "DIR")],
    axes: Annotated[
        int | None,
        typer.Option(
            metavar="2|3", help="2 for planes, 3 for volumes [2, unless the aggregation needs 3]."
        ),
    ] = None,
    kind: Annotated[
        str | None,
        typer.Option(
            "--format",
            metavar="ENDING",
            help="png, tif, npy, nii, nii.gz, nrrd or csv [png; nii.gz for volumes].",
        ),
    ] = None,
    aggregation: Annotated[
        str | None,
        typer.Option(
            metavar="METHOD",
            help=f"The one that the program will use: {', '.join(AGGREGATIONS)} "
            "[2D_avg; 3D_avg for volumes].",
        ),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Write small images and masks, with their true features, to test another program.

    Run any texture or radiomics program on them, as the folder's README.txt explains, and give its
    results to `texdsl audit`.
    """
    with working("Making phantoms"):
        suite = shipped_suite(axes, aggregation)
        ending = as_ending(kind, suite.axes)
        write_suite(output, suite, ending)
    if as_json:
        summary = {"manifest": str(Path(output, MANIFEST)), "count": len(suite.phantoms)}
        summary |= {"axes": suite.axes, "aggregation": suite.aggregation, "ending": ending}
        print(options.json_text("phantoms", summary))
        return
    print(
        f"{len(suite.phantoms)} phantoms, {suite.axes}-D, as .{ending} files, "
        f"for the aggregation {suite.aggregation}\n"
        f"Run your program on them as {Path(output, 'README.txt')} explains, and then:\n"
        f"  texdsl audit {shlex.quote(output)} results.csv"
    )

"""The joint distribution of a few pixels: what `predict --sites` gives."""

import re
from collections.abc import Sequence
from typing import Annotated

import typer

from texdsl.core.errors import UsageError
from texdsl.core.progress import working
from texdsl.core.window import Vector
from texdsl.frontends.cli import options
from texdsl.frontends.cli.predicting.questions import Answer, Subject
from texdsl.frontends.reports.joint_reports import joint_json, joint_text

Sites = Annotated[
    list[str] | None,
    typer.Option(
        "--sites",
        metavar="'ROW,COL ...'",
        help="Give the joint distribution of these pixels, as in '0,0 0,1 1,0'. Repeatable.",
    ),
]


def refuse_stray_site(path: str | None) -> None:
    """Without quotes, the shell makes the second site look like the name of a recipe."""
    if path is not None and re.fullmatch(r"-?\d+(,-?\d+){1,2}", path):
        raise UsageError("--sites takes all its pixels in one argument", "write --sites '0,0 0,1'")


@working("Predicting")
def answer(subject: Subject, texts: Sequence[str]) -> list[Answer]:
    asked = [_parse_sites(text) for text in texts]
    results = [
        (name, recipe.joint(sites, subject.shape, subject.seed, origin=subject.origin))
        for name, recipe in subject.recipes.items()
        for sites in asked
    ]
    return [Answer(name, joint_json(x), joint_text(x, subject.title(name))) for name, x in results]


def _parse_sites(text: str) -> list[Vector]:
    """Spaces or semicolons separate the sites, unless each is in brackets, as in Python."""
    bracketed = r"[(\[][^()\[\]]*[)\]]"
    if re.fullmatch(r"[\s,;()\[\]]*", re.sub(bracketed, "", text)):
        parts = re.findall(bracketed, text)
    else:
        parts = re.sub(r"\s*,\s*", ",", text).replace(";", " ").split()
    return [options.parse_vector(part, "--sites", "ROW,COL") for part in parts or [text]]

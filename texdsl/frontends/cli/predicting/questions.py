"""What all the questions of `texdsl predict` share, and which one its flags ask."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import typer

from texdsl.core.errors import UsageError
from texdsl.core.window import Vector
from texdsl.frontends.cli.options import given_flags
from texdsl.recipe import Recipe

# The question that no flag asks for.
PAIRS = ""


@dataclass(frozen=True)
class Subject:
    """What a question is about."""

    # By the name of the output.
    recipes: Mapping[str, Recipe]
    shape: Vector | int | None
    seed: int | None
    origin: Vector | None

    def title(self, output: str) -> str:
        """An output is named in the text only if there are several."""
        return output if len(self.recipes) > 1 else ""


class Answer(NamedTuple):
    """One result, as an entry of the JSON and as text."""

    output: str
    json: dict[str, Any]
    text: str


def chosen_question(context: typer.Context, takes: Mapping[str, Collection[str]]) -> str:
    """The flag of the question that was asked, once those that do not go with it are refused.

    `takes` lists the further flags of each question. A flag that none lists goes with them all.
    """
    given = given_flags(context)
    question, *others = [flag for flag in takes if flag in given] or [PAIRS]
    if others:
        raise UsageError(
            f"{question} and {others[0]} ask for different predictions", "ask for one at a time"
        )
    for flag in given:
        owners = [each for each, flags in takes.items() if flag in flags]
        if owners and question == PAIRS and PAIRS not in owners:
            raise UsageError(f"{flag} applies only with {' or '.join(owners)}")
        if owners and question not in owners:
            raise UsageError(f"{flag} does not apply to {question}", "leave it out")
    return question

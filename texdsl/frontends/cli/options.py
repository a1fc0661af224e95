"""The arguments that commands share, and how their text is read.

The language is imported only when a recipe is opened, so that help and `measure` do without it.
"""

from __future__ import annotations

import json
import os
import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from texdsl.core import limits
from texdsl.core.arguments import as_range
from texdsl.core.errors import UsageError
from texdsl.core.progress import working
from texdsl.core.window import Vector
from texdsl.io import matrix_files, saving
from texdsl.io.files import Text, whole_file
from texdsl.io.formats.zarr_arrays import is_store

if TYPE_CHECKING:
    from texdsl.recipe import Recipe

JSON_VERSION = 1

_NOT_TEXT = {*saving.FORMATS, ".bmp", ".svg", ".pdf", ".csv", ".xlsx", ".zarr"}

RecipePath = Annotated[
    str | None,
    typer.Argument(
        metavar="RECIPE",
        help="A recipe file, a picture saved by texdsl, or - for standard input.",
    ),
]
Expression = Annotated[
    str | None, typer.Option("-e", "--expression", metavar="TEXT", help="The recipe itself.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Replace a top-level binding. Repeatable."),
]
Only = Annotated[
    list[str] | None,
    typer.Option("--only", metavar="NAME", help="Take this output, not all. Repeatable."),
]
Size = Annotated[
    str | None,
    typer.Option(
        "--size",
        metavar="WIDTHxHEIGHT",
        help="The canvas. Add xSLICES for a volume. N is a square or a cube.",
    ),
]
Origin = Annotated[
    str | None,
    typer.Option(
        metavar="ROW,COL", help="The window's first pixel [0,0]. In a volume, SLICE,ROW,COL."
    ),
]
Seed = Annotated[int | None, typer.Option("--seed", metavar="N", help="The random seed [0].")]
Offsets = Annotated[
    list[str] | None,
    typer.Option(
        "--offset",
        metavar="DROW,DCOL",
        help="Rows down, columns right. In a volume, DSLICE,DROW,DCOL. Repeatable.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Give the result as JSON.")]
NoFiles = Annotated[
    bool,
    typer.Option("--no-files", help="Do not store the files that the recipe read in the picture."),
]
RunLengths = Annotated[
    bool, typer.Option("--runs", help="Give the run lengths and lineal path along each offset.")
]
Symmetric = Annotated[bool, typer.Option("--symmetric", help="Count each pair in both orders.")]
FirstLevel = Annotated[
    int, typer.Option(metavar="N", help="Number the levels from N in features; IBSI uses 1.")
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Work on this Dask cluster, not on this machine."),
]


def destination(help: str, metavar: str = "FILE") -> Any:
    return typer.Option("-o", "--output", metavar=metavar, help=help)


def given_flags(context: typer.Context) -> list[str]:
    """The long name of each flag that the user gave, even if with its default value."""
    return [
        max(each.opts, key=len)
        for each in context.command.params
        if getattr(context.get_parameter_source(str(each.name)), "name", "") == "COMMANDLINE"
    ]


def open_recipe(path: str | None, expression: str | None, settings: Sequence[str] | None) -> Recipe:
    from texdsl import loading

    if (path is None) == (expression is None):
        raise UsageError(
            "give one recipe: a file, - for standard input, or -e TEXT",
            'put a recipe given with -e in quotes: -e "markov(MK1) -> invert"',
        )
    overrides = dict(map(parse_setting, settings or ()))
    if path is None:
        return loading.from_text(expression or "", "<recipe>", overrides)
    if path == "-":
        data = sys.stdin.buffer.read(limits.FILE_BYTES)
        return loading.from_bytes(data, "<stdin>", overrides, Path())
    if "(" in path and not os.path.exists(path):  # noqa: PTH110  (Path.exists raises on long text)
        raise UsageError(
            f"there is no file '{path}'", "to give the recipe itself, put -e before it"
        )
    return loading.from_file(Path(path), overrides)


def open_recipe_or_text(given: str, settings: Sequence[str] | None) -> Recipe:
    """For a flag that takes a recipe: a file, or else text with a call in it."""
    is_text = "(" in given and not os.path.exists(given)  # noqa: PTH110
    return open_recipe(None, given, settings) if is_text else open_recipe(given, None, settings)


def chosen_outputs(recipe: Recipe, only: Sequence[str] | None) -> dict[str, Recipe]:
    return {name: recipe[name] for name in only or recipe.outputs}


def parse_setting(text: str) -> tuple[str, Any]:
    from texdsl.language.overrides import override_source

    name, equals, value = (part.strip() for part in text.partition("="))
    if not (equals and value and name.isidentifier()):
        raise UsageError(f"--set takes NAME=VALUE, not '{text}'", "write, say, --set stay=0.9")
    # The shell has eaten any quotes around a path.
    if value.lower().endswith(matrix_files.SUFFIXES):
        return name, Text(value)
    return name, override_source(name, value)


def parse_origin(text: str | None) -> Vector | None:
    return None if text is None else parse_vector(text, "--origin", "ROW,COL")


def parse_size(text: str | None) -> Vector | int | None:
    """One number stays as it is, because it may be for a square or for a cube."""
    if text is None:
        return None
    if not re.fullmatch(r"\s*[0-9]{1,18}\s*([xX×]\s*[0-9]{1,18}\s*){0,2}", text):
        raise UsageError(
            f"--size takes WIDTHxHEIGHT or N, not '{text}'",
            "write, say, --size 640x480, or --size 128x128x64 for a volume of 64 slices",
        )
    sides = tuple(map(int, re.split("[xX×]", text)))
    return sides[0] if len(sides) == 1 else sides[::-1]


def parse_vector(text: str, flag: str, form: str) -> Vector:
    number = r"\s*[-+]?[0-9]{1,18}\s*"
    match = re.fullmatch(
        rf"\s*[(\[]?({number}(,{number}){{1,2}})[)\]]?\s*", re.sub("[−–]", "-", text)
    )
    if match is None:
        raise UsageError(
            f"{flag} takes {form}, two whole numbers, not '{text}'",
            "a volume takes three, with the slices first",
        )
    return tuple(map(int, match[1].split(",")))


def parse_range(text: str | None, flag: str) -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        return as_range(re.split("[:,]", text.strip("()[] ").replace("−", "-")))
    except UsageError:
        raise UsageError(f"{flag} takes LOW:HIGH, the lower first, not '{text}'") from None


def parse_offsets(texts: Sequence[str] | None, default: Sequence[Vector]) -> Sequence[Vector]:
    return [parse_vector(text, "--offset", "DROW,DCOL") for text in texts or ()] or default


@working("Writing the result")
def json_text(command: str, content: dict[str, Any]) -> str:
    document = {"format": f"texdsl-{command}", "version": JSON_VERSION, **content}
    return json.dumps(document, allow_nan=False)


def is_folder(output: str) -> bool:
    """Whether -o names a folder to write into. A Zarr store is a folder, but is the file itself."""
    return (output.endswith(("/", os.sep)) or os.path.isdir(output)) and not is_store(output)  # noqa: PTH112


def note_examples(recipes: Iterable[Recipe]) -> None:
    """Nobody would guess that an imitation holds a copy of the picture that it imitates."""
    from texdsl.operators.exemplars.exemplar import Exemplar
    from texdsl.recipe import compiled_form

    nodes = (node for each in recipes for node in compiled_form(each).written.order)
    arguments = (each for node in nodes for each in vars(node.operator).values())
    if names := dict.fromkeys(each.name for each in arguments if isinstance(each, Exemplar)):
        note = f"note: the saved file holds a copy of {', '.join(names)}; --no-files leaves it out"
        print(note, file=sys.stderr)


def wants_json(flag: bool, path: str | None) -> bool:
    return flag or (path or "").lower().endswith(".json")


def emit(text: str, path: str | None) -> None:
    if path is None or path == "-":
        print(text)
        return
    with whole_file(path) as file:
        file.write(f"{text}\n".encode(errors="backslashreplace"))


def require_text_path(path: str | None, *others: str) -> None:
    """Refuse a name that promises another format than the text that would go into it."""
    if path is not None and Path(path).suffix.lower() in _NOT_TEXT - set(others):
        raise UsageError(f"'{path}' would hold plain text, which its ending belies", "rename it")

"""The flags that choose a picture's plane, region, levels and spacing."""

import math
import re
from typing import Annotated

import typer

from texdsl.core.arguments import Spacing, ValueRange, as_bounds
from texdsl.core.errors import UsageError, counted

EACH = "each"

SpacingText = Annotated[
    str | None,
    typer.Option(
        "--spacing",
        metavar="X,Y,Z",
        help="For the header: millimetres from pixel to pixel, in the order of --size.",
    ),
]
Levels = Annotated[
    int | None, typer.Option("--levels", metavar="N", help="Discretise into N grey levels.")
]
Binning = Annotated[
    str | None,
    typer.Option(metavar="probability|width", help="Levels of equal probability, or equal width."),
]
BinRange = Annotated[
    str | None,
    typer.Option("--range", metavar="LOW:HIGH", help="The values that equal widths span."),
]
BinWidth = Annotated[
    float | None, typer.Option(metavar="WIDTH", help="Discretise into bins of this width.")
]
Within = Annotated[
    str | None, typer.Option(metavar="LOW:HIGH", help="Leave out pixels beyond these values.")
]
Band = Annotated[int | None, typer.Option(metavar="N", help="Take this band alone, from 0.")]
Page = Annotated[int | None, typer.Option(metavar="N", help="Take this page or slice, from 0.")]
Label = Annotated[
    str | None, typer.Option(metavar="N|each", help="Take one region of the mask, or each.")
]
Stored = Annotated[
    bool, typer.Option("--stored", help="Take the file's own numbers, such as palette indices.")
]
Volume = Annotated[
    bool,
    typer.Option(
        "--volume", help="Take three axes as a volume, even if they could be colour or time."
    ),
]


def parse_within(text: str | None) -> ValueRange | None:
    """Either end may be left out."""
    if text is None:
        return None
    try:
        low, high = map(str.strip, re.split("[:,]", text.strip("()[] ").replace("−", "-")))
        return as_bounds((low or -math.inf, high or math.inf))
    except (ValueError, UsageError):
        raise UsageError(f"--within takes LOW:HIGH, the lower first, not '{text}'") from None


def parse_spacing(text: str | None) -> Spacing | float | None:
    """From the order of --size to that of a shape. One number stays as it is, for every axis."""
    if text is None:
        return None
    try:
        steps = [float(each) for each in re.split("[,xX×]", text.strip("()[] "))]
    except ValueError:
        raise UsageError(
            f"--spacing takes X,Y or X,Y,Z, not '{text}'",
            "write, say, --spacing 1,1,3 for slices that are 3 mm apart",
        ) from None
    return steps[0] if len(steps) == 1 else tuple(steps[::-1])


def parse_label(text: str | None, masks: list[str]) -> int | str | None:
    if text is not None and not masks:
        raise UsageError("--label needs a --mask to take the label from")
    if text is None or text == EACH:
        return text
    if not re.fullmatch(r"\s*-?[0-9]{1,18}\s*", text):
        raise UsageError(f"--label takes a whole number or '{EACH}', not '{text}'")
    return int(text)


def mask_of_each(masks: list[str], pictures: int) -> list[str | None]:
    if len(masks) not in (0, 1, pictures):
        raise UsageError(
            f"there are {len(masks)} masks for {counted(pictures, 'picture')}",
            "give one --mask for all the pictures, or one for each, in the same order",
        )
    return [masks[at % len(masks)] if masks else None for at in range(pictures)]

"""Lays captioned pictures out on a sheet, each at a whole number of screen pixels per pixel."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from texdsl.frontends.drawing import INK, MUTED, plot, printable
from texdsl.ground.files import PathLike
from texdsl.ground.window import Array

_PANEL, _GAP, _LINE = 384, 28, 19
_PIXELS_PER_LETTER = 7.6
_NARROWEST = 760


@dataclass(frozen=True)
class Panel:
    picture: Array
    caption: str


def draw_sheet(path: PathLike, title: str, notes: str, panels: Sequence[Panel]) -> None:
    columns = len(panels) if len(panels) <= 3 else 2 if len(panels) == 4 else 3
    pictures = [_enlarged(panel.picture) for panel in panels]
    cell = max(_PANEL // 2, *(picture.shape[1] for picture in pictures))
    width = max(_NARROWEST, columns * (cell + _GAP) + _GAP)
    heading = _wrapped(title, (width - 2 * _GAP) / 1.45)
    note_lines = _wrapped(notes, width - 2 * _GAP)
    captions = [_wrapped(panel.caption, cell) for panel in panels]

    notes_top = _GAP + round(1.4 * _LINE * len(heading)) + 4
    tops, top = [], notes_top + _LINE * len(note_lines) + 14
    for first in range(0, len(panels), columns):
        row = range(first, min(first + columns, len(panels)))
        tops += [top] * len(row)
        top += max(len(pictures[at]) + _LINE * len(captions[at]) for at in row) + _GAP

    with plot(path, width, top) as figure:

        def write(x: int, y: int, lines: list[str], **style: Any) -> None:
            text = "\n".join(lines)
            figure.text(x / width, 1 - y / top, text, va="top", linespacing=1.35, **style)

        write(_GAP, _GAP, heading, size=13, weight="bold")
        write(_GAP, notes_top, note_lines, color=MUTED)
        for at, picture in enumerate(pictures):
            left = _GAP + at % columns * (cell + _GAP)
            figure.figimage(picture, left, top - tops[at] - len(picture), origin="upper")
            write(left, tops[at] + len(picture) + 8, captions[at], color=INK)


def _enlarged(picture: Array) -> Array:
    zoom = max(1, _PANEL // max(picture.shape[:2]))
    large = picture.repeat(zoom, axis=0).repeat(zoom, axis=1)
    return np.pad(large, ((1, 1), (1, 1), (0, 0)), constant_values=150)


def _wrapped(text: str, pixels: float) -> list[str]:
    return textwrap.wrap(printable(text), int(pixels / _PIXELS_PER_LETTER))

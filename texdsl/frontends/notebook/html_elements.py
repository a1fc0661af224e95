"""The pieces from which the views are built. Plain text is escaped here."""

import base64
import io
import tempfile
from collections.abc import Callable, Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from texdsl.core.window import Array

_SMALLEST_SIDE = 192
_MOST_LEVELS_IN_A_TABLE = 16


def plotted(draw: Callable[[Path, Any], None], result: object) -> str:
    with tempfile.TemporaryDirectory() as folder:
        draw(path := Path(folder, "plot.png"), result)
        return image(path.read_bytes(), "width:760px;max-width:100%")


def shaded_matrix(matrix: Array) -> str:
    shades = matrix / matrix.max()
    if len(matrix) > _MOST_LEVELS_IN_A_TABLE:
        return picture(np.rint(255 - shades[..., None] * (208, 153, 111)).astype(np.uint8))
    cells = [
        "".join(
            f'<td style="background:rgba(47,102,144,{0.55 * shade:.2f})">{value:.4f}</td>'
            for value, shade in zip(*row, strict=True)
        )
        for row in zip(matrix, shades, strict=True)
    ]
    header = "".join(f"<th>{level}</th>" for level in range(len(matrix)))
    body = "".join(f"<tr><th>{level}</th>{row}</tr>" for level, row in enumerate(cells))
    return f"<table><tr><th></th>{header}</tr>{body}</table>"


def html_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [("th", header), *(("td", row) for row in rows)]
    cells = ("".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) for tag, row in lines)
    return f"<table><tr>{'</tr><tr>'.join(cells)}</tr></table>"


def picture(pixels: Array) -> str:
    width = pixels.shape[1] * -(-_SMALLEST_SIDE // max(pixels.shape[:2]))
    return image(png_bytes(pixels), f"width:{width}px;max-width:100%;image-rendering:pixelated")


def png_bytes(pixels: Array) -> bytes:
    from PIL import Image

    Image.fromarray(pixels).save(file := io.BytesIO(), "PNG")
    return file.getvalue()


def image(png: bytes, style: str) -> str:
    return f'<img style="{style}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'


def figure(content: str, caption: str) -> str:
    return f'<figure style="margin:0">{content}<figcaption>{escape(caption)}</figcaption></figure>'


def preformatted(text: str) -> str:
    return f"<pre>{escape(text)}</pre>"


def and_more(count: int, noun: str) -> str:
    return f"<p>and {count:,} more {noun}</p>" if count > 0 else ""


def side_by_side(figures: Iterable[str]) -> str:
    style = "display:flex;flex-wrap:wrap;gap:1.5em;align-items:start"
    return f'<div style="{style}">{"".join(figures)}</div>'


def folded(title: str, content: str, is_open: bool = False) -> str:
    return f"<details{' open' * is_open}><summary>{escape(title)}</summary>{content}</details>"

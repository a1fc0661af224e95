"""What a saved picture carries so that it can be rendered again. docs/formats.md describes it."""

import base64
import json
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from texdsl.ground import limits
from texdsl.ground.errors import FileError, TexdslError
from texdsl.ground.field_pictures import Span, as_range
from texdsl.ground.files import WORKING_FOLDER
from texdsl.ground.source import Source
from texdsl.ground.types import Color
from texdsl.ground.values import from_python
from texdsl.ground.version import __version__
from texdsl.ground.window import Pair, as_integer, as_pair, as_shape

FORMAT = "texdsl-picture"
VERSION = 1


@dataclass(frozen=True)
class Metadata:
    recipe: str
    # Each is a constant, or a Source that holds an expression.
    overrides: Mapping[str, Any]
    files: Mapping[str, bytes]
    output: str
    seed: int
    shape: Pair
    origin: Pair
    wrap: bool
    levels: int | None
    palette: tuple[Color, ...] | None
    raw: bool
    zoom: int
    # For a field: the bits in each channel, and the values that are drawn darkest and lightest.
    depth: int | None = None
    range: Span | None = None
    # True if the range was asked for, and so holds for any other rendering of this file.
    fixed_range: bool = False

    def to_json(self) -> str:
        return json.dumps(
            {
                "format": FORMAT,
                "version": VERSION,
                "texdsl": __version__,
                **vars(self),
                "overrides": {name: _override_to_json(v) for name, v in self.overrides.items()},
                "files": {name: _packed(data) for name, data in self.files.items()},
            }
        )

    @classmethod
    def from_json(cls, text: str, name: str) -> "Metadata | None":
        """None if the text is some other program's."""
        try:
            stored = json.loads(text)
            if stored["format"] != FORMAT:
                return None
        except (ValueError, TypeError, KeyError, RecursionError):
            if FORMAT in text[:100]:
                raise FileError(f"the recipe stored in {name} is damaged") from None
            return None
        if isinstance(version := stored.get("version"), int) and version > VERSION:
            raise FileError(
                f"{name} has format version {version}, and this texdsl reads up to {VERSION}",
                "upgrade texdsl",
            )
        try:
            return cls._from_fields(stored)
        except (TexdslError, ValueError, TypeError, KeyError, AttributeError, zlib.error) as error:
            raise FileError(f"the recipe stored in {name} is damaged ({error})") from None

    @classmethod
    def _from_fields(cls, stored: dict[str, Any]) -> "Metadata":
        levels, palette = stored["levels"], stored["palette"]
        return cls(
            recipe=stored["recipe"] + "",
            overrides={n: _override_from_json(n, v) for n, v in stored["overrides"].items()},
            files={name: _unpacked(text) for name, text in stored["files"].items()},
            output=stored["output"] + "",
            seed=as_integer(stored["seed"], "seed"),
            shape=as_shape(stored["shape"]),
            origin=as_pair(stored["origin"], "origin", limits.ORIGIN),
            wrap=bool(stored["wrap"]),
            levels=None if levels is None else as_integer(levels, "levels", 1),
            palette=palette and tuple((int(r), int(g), int(b)) for r, g, b in palette),
            raw=bool(stored["raw"]),
            zoom=as_integer(stored["zoom"], "zoom", 1),
            depth=stored.get("depth") and as_integer(stored["depth"], "depth"),
            range=stored.get("range") and as_range(stored["range"]),
            fixed_range=bool(stored.get("fixed_range")),
        )


def override_source(name: str, expression: str) -> Source:
    return Source(f"--set {name}", expression, WORKING_FOLDER)


def _override_to_json(override: Any) -> dict[str, Any]:
    if isinstance(override, Source):
        return {"expression": override.text}
    return {"value": _plain(override)}


def _override_from_json(name: str, stored: dict[str, Any]) -> Any:
    if "expression" in stored:
        return override_source(name, stored["expression"] + "")
    return from_python(stored["value"], name)


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(entry) for entry in value]
    return value.tolist() if isinstance(value, np.ndarray) else value


def _packed(data: bytes) -> str:
    return base64.b64encode(zlib.compress(data)).decode("ascii")


def _unpacked(text: str) -> bytes:
    inflater = zlib.decompressobj()
    data = inflater.decompress(base64.b64decode(text), limits.FILE_BYTES + 1)
    if not inflater.eof:
        raise ValueError("a stored file is cut short or too large")
    return data

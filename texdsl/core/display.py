"""Helpers for showing results: hooks for notebooks and plots, and text that is safe to print."""

from functools import singledispatch
from typing import Any

from texdsl.core.imports import late_module


@singledispatch
def as_html(thing: object) -> str | None:
    """frontends/notebook/html_views.py registers a function for each type."""
    return None


@singledispatch
def as_figure(thing: object, *choices: Any) -> Any:
    """The same for a Matplotlib figure, whose functions are in frontends/plots."""
    raise NotImplementedError(type(thing))


class Displayed:
    def _repr_html_(self: Any) -> str | None:
        late_module("frontends.notebook")
        return as_html(self)

    def _figure(self, *choices: Any) -> Any:
        late_module("frontends.notebook")  # It imports the plots.
        return as_figure(self, *choices)


def printable(text: str) -> str:
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)

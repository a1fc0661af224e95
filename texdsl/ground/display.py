"""Lets a result show itself in a notebook, though the code that draws it lives floors above."""

from functools import singledispatch
from typing import Any


@singledispatch
def as_html(thing: object) -> str | None:
    """frontends/notebook.py registers a function for each type."""
    return None


class Displayed:
    def _repr_html_(self: Any) -> str | None:
        return as_html(self)

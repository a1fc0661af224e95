"""The jobs of release.py. They use only what the first release has, since both sides run them."""

import zlib
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from workers import serve

import texdsl


@cache
def _noise(side: int, levels: int) -> Any:
    return np.random.default_rng(0).integers(0, levels, (side, side), np.uint8)


def _pixels(array: Any) -> int:
    return zlib.crc32(np.ascontiguousarray(array))


def _error(result: Any) -> float:
    """The root of the summed squares of a matrix's errors, or the error of a field's variogram."""
    return float(np.linalg.norm(result.error))


def _count(side: int, levels: int, offsets: list[list[int]]) -> Any:
    return texdsl.measure(_noise(side, levels), [tuple(each) for each in offsets], levels).matrix


# Each job has a summary of its result, by which the two sides are compared.
_JOBS: dict[str, tuple[Callable[..., Any], Callable[[Any], Any]]] = {
    "render": (
        lambda text, side, wrap=False: texdsl.compile(text).render(side, wrap=wrap),
        _pixels,
    ),
    "picture": (lambda text, side: texdsl.compile(text).picture(side), _pixels),
    "predict": (lambda text: texdsl.compile(text).predict(), _error),
    "count": (_count, _pixels),
}


def run(summarise: bool, job: str, *arguments: Any) -> Any:
    work, summary = _JOBS[job]
    result = work(*arguments)
    return summary(result) if summarise else None


if __name__ == "__main__":
    serve(run)

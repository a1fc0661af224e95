"""Runs a Python function on the phantoms, and takes down what it returns."""

import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from textwrap import shorten
from typing import Any, NamedTuple

import numpy as np

from texdsl.auditing.records.reported import Reported
from texdsl.auditing.records.suite import PhantomSuite
from texdsl.core.progress import track
from texdsl.core.window import Array

Program = Callable[[Array, Array], Mapping[Any, Any]]


class Answers(NamedTuple):
    """What a function returned for each phantom, or how it failed there."""

    values: dict[str, dict[str, Reported]]
    failures: dict[str, str]


def run(function: Program, suite: PhantomSuite) -> Answers:
    answers = Answers({}, {})
    for phantom in track(suite.phantoms, "Running the function"):
        try:
            # The function gets copies, since it may change them, and 64-bit integers, since its
            # arithmetic might overflow in bytes.
            returned = function(phantom.image.astype(np.int64), phantom.mask.copy())
        except (Exception, SystemExit) as error:
            answers.failures[phantom.name] = _described(error)
            continue
        if hasattr(returned, "items"):
            values = {str(key): _reported(x) for key, x in returned.items() if x is not None}
            answers.values[phantom.name] = values
        else:
            kind = "None" if returned is None else f"a {type(returned).__name__}"
            answers.failures[phantom.name] = f"the function returned {kind}, not a dict"
    return answers


def _described(error: BaseException) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    message = shorten(str(error)[:1000], 300, placeholder=" ...")
    place = "" if frame.filename == __file__ else f" at {Path(frame.filename).name}:{frame.lineno}"
    return f"{type(error).__name__}{place}{f': {message}' if message else ''}"


def _reported(value: Any) -> Reported:
    try:
        if isinstance(value, str):
            float(value)
            return Reported(value.strip())
        if np.ma.is_masked(value):
            return Reported("nan")
        if (array := np.asarray(value)).size != 1:
            return Reported.failed(f"it gave {array.size} numbers, not one")
        number = complex(array.item())
    except (TypeError, ValueError, OverflowError, RuntimeError):
        return Reported.failed(f"it gave a {type(value).__name__}, not a number")
    # The shortest text for a number shows whether it was rounded, even in single precision.
    real = array.reshape(())[()] if array.dtype.kind == "f" else number.real
    return Reported("nan" if number.imag else str(real))

"""The prediction beside the picture's own statistics, at a run of distances."""

import math
from typing import Any

import numpy as np

from texdsl.frontends.play.orders import Draft, Order
from texdsl.ground.cooccurrence import Cooccurrence
from texdsl.ground.counting import measure
from texdsl.ground.errors import UsageError
from texdsl.ground.window import Array

_DISTANCES = 16
_LARGEST_MATRIX = 32


def answer_key(order: Order, draft: Draft) -> dict[str, Any]:
    (down, right), (rows, cols) = order.step, draft.shape
    offsets = [
        (down * times, right * times)
        for times in range(1, _DISTANCES + 1)
        if abs(down) * times < rows and abs(right) * times < cols
    ]
    if not offsets:
        raise UsageError("the picture is too small to hold a pair of pixels this far apart")
    predicted = draft.predict(offsets)
    measured = measure(draft.render(), offsets, draft.levels)
    return {
        "points": [
            {
                "offset": offset,
                "kind": predicted[at].kind,
                "reason": predicted[at].reason,
                "error": float(predicted[at].error.max()),
                "predicted": _of_texture(predicted[at]),
                "measured": _of_texture(measured[at]),
            }
            for at, offset in enumerate(offsets)
        ],
        "pooled": math.ceil(predicted.levels / _LARGEST_MATRIX),
    }


def _of_texture(result: Cooccurrence) -> dict[str, Any]:
    return {"matrix": _pooled(result.matrix).round(8).tolist(), "values": _plain(result.features())}


def _pooled(matrix: Array) -> Array:
    """Neighbouring levels summed, until the matrix is small enough to draw."""
    starts = np.arange(0, len(matrix), math.ceil(len(matrix) / _LARGEST_MATRIX))
    return np.add.reduceat(np.add.reduceat(matrix, starts, 0), starts, 1)


def _plain(values: dict[str, Any]) -> dict[str, float | None]:
    return {name: float(x) if math.isfinite(x) else None for name, x in values.items()}

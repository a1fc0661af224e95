"""Standard normal numbers keyed by position, by the ziggurat method (Marsaglia and Tsang 2000)."""

import math
from functools import cache

import numpy as np

from texdsl.core.arrays import as_rows
from texdsl.core.jit import helper, kernel
from texdsl.core.randomness import Stream, draw, unit
from texdsl.core.threads import in_parallel
from texdsl.core.window import Array, Window

_LAYERS = 256
# Where the tail starts, if the normal density is cut into this many layers of equal area.
_TAIL = 3.6541528853610088


def normals(random: Stream, window: Window, dtype: type = np.float64) -> Array:
    out: Array = np.empty(window.shape, dtype)
    keys, rows = random.row_keys(window), as_rows(out)

    def fill(start: int, stop: int) -> None:
        _fill(keys[start:stop], window.left, _widths(), rows[start:stop])

    in_parallel(fill, len(keys), window.area)
    return out


@cache
def _widths() -> Array:
    """Each layer's half-width, from the base up. The base stands for the tail too."""
    height = math.exp(-(_TAIL**2) / 2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    widths = [area / height, _TAIL]
    while len(widths) < _LAYERS:
        height += area / widths[-1]
        widths.append(math.sqrt(-2 * math.log(height)))
    return np.array([*widths, 0.0])


@helper
def _retry(bits: np.uint64, widths: Array) -> float:
    """The rare draw that falls outside the part of its layer that is surely under the density."""
    key, count = bits, 0
    while True:
        layer = np.int64(bits & np.uint64(_LAYERS - 1))
        value = (2 * unit(bits) - 1) * widths[layer]
        if abs(value) < widths[layer + 1]:
            return value
        while layer == 0:
            count += 2
            beyond = -math.log(unit(draw(key, count - 1))) / _TAIL
            if -2 * math.log(unit(draw(key, count))) > beyond**2:
                return math.copysign(_TAIL + beyond, value)
        count += 2
        low, high = math.exp(-(widths[layer] ** 2) / 2), math.exp(-(widths[layer + 1] ** 2) / 2)
        if low + unit(draw(key, count - 1)) * (high - low) < math.exp(-(value**2) / 2):
            return value
        bits = draw(key, count)


@kernel
def _fill(keys: Array, left: int, widths: Array, out: Array) -> None:
    cols = out.shape[1]
    layers, shares, missed = np.empty(cols, np.uint8), np.empty(cols), np.empty(cols + 1, np.int64)
    for row in range(out.shape[0]):
        row_key, values, count = keys[row], out[row], 0
        # With no table to look up, this loop becomes vector instructions.
        for col in range(cols):
            bits = draw(row_key, left + col)
            layers[col], shares[col] = bits & np.uint64(_LAYERS - 1), 2 * unit(bits) - 1
        # The misses wait for a last pass, which keeps this loop free of branches.
        for col in range(cols):
            layer = np.uint64(layers[col])
            values[col] = value = shares[col] * widths[layer]
            missed[np.uint64(count)] = col
            count += abs(value) >= widths[layer + np.uint64(1)]
        for at in range(count):
            values[missed[at]] = _retry(draw(row_key, left + missed[at]), widths)

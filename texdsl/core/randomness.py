"""Random numbers as a pure function of a key and a position.

A key is a hash of the seed and a node's identity. `draw(key, n)` is the n-th output of SplitMix64
(Steele, Lea and Flood 2014) started at the key, and serves in turn as the key of a sub-stream. So a
pixel's number is `draw(draw(key, row), col)`, whichever window it is asked for in. In a volume,
each slice has a key of its own, and slice 0 keeps the plane's.

The helpers work on scalars inside kernels and on int64 arrays outside them.
"""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from texdsl.core.arrays import as_rows
from texdsl.core.jit import helper, kernel
from texdsl.core.threads import in_parallel
from texdsl.core.window import Array, Window

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)
# Any constant would do. It keeps the slices' keys apart from the rows'.
_SLICES = np.uint64(0xD1B54A32D192ED03)


@helper
def draw(key: Any, counter: Any) -> Any:
    """64 random bits."""
    bits = key + np.uint64(counter) * _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return bits ^ (bits >> np.uint64(31))


@helper
def slice_key(key: Any, index: Any) -> Any:
    """The key of one slice of a volume."""
    return key + (draw(key ^ _SLICES, index) - key) * np.uint64(index != 0)


@helper
def unit(bits: Any) -> Any:
    """Random bits as a number strictly between 0 and 1."""
    return (np.int64(bits >> np.uint64(12)) + 0.5) * 2.0**-52


@helper
def choose(cumulative: Array, uniform: float) -> int:
    """The outcome that a uniform random number selects, given cumulative probabilities.

    Because this inverts the cumulative distribution, a small change in the probabilities changes
    only a few pixels. An alias table would not have that property.
    """
    low, high = 0, len(cumulative) - 1
    while low < high:
        middle = (low + high) >> 1
        if uniform < cumulative[middle]:
            high = middle
        else:
            low = middle + 1
    return low


def cumulate(probabilities: Array) -> Array:
    """Running sums along the last axis that end at exactly 1, for `choose`."""
    sums = np.cumsum(probabilities, axis=-1)
    return sums / sums[..., -1:]


def stable_hash(*parts: int | str) -> int:
    """A 64-bit hash that is the same in every process."""
    text = "\0".join(str(part) for part in parts).encode(errors="backslashreplace")
    return int.from_bytes(hashlib.blake2b(text, digest_size=8).digest(), "little")


@dataclass(frozen=True)
class Stream:
    """One node's randomness. Take a `child` for each separate use."""

    key: np.uint64
    # True in a replicate that draws the node in just one window. No other window has to agree with
    # that one, so a sampler may take any quicker way to the same distribution.
    single_use: bool = False

    @classmethod
    def of(cls, *parts: int | str) -> "Stream":
        return cls(np.uint64(stable_hash(*parts)))

    def child(self, label: int | str) -> "Stream":
        return Stream(np.uint64(stable_hash(int(self.key), label)), self.single_use)

    def at(self, *coordinates: Array | int) -> Array:
        """A uniform number for each tuple of coordinates, which broadcast together."""
        bits: Any = self.key
        with np.errstate(over="ignore"):
            for axis in coordinates:
                bits = draw(bits, np.asarray(axis, np.int64))
        return unit(bits)

    def row_keys(self, window: Window) -> Array:
        """The key of each row of the window, through all its slices in turn."""
        keys = np.empty(window.slices * window.rows, np.uint64)
        _row_keys(self.key, window.front, window.top, window.rows, keys)
        return keys

    def uniform(self, window: Window) -> Array:
        """A uniform number for each pixel."""
        out = np.empty(window.shape)
        _uniform(self.row_keys(window), window.left, as_rows(out))
        return out

    def pick(self, window: Window, table: Array, given: Array | None = None) -> Array:
        """For each pixel, an outcome from the row of `table` that `given` names there."""
        cumulative, keys = cumulate(np.atleast_2d(table)), self.row_keys(window)
        out = np.empty(window.shape, np.min_scalar_type(cumulative.shape[1] - 1))
        rows, levels = as_rows(out), as_rows(np.zeros_like(out) if given is None else given)

        def fill(first: int, last: int) -> None:
            part = slice(first, last)
            _pick(keys[part], window.left, cumulative, levels[part], rows[part])

        in_parallel(fill, len(keys), window.area)
        return out


@kernel
def _row_keys(key: Any, front: int, top: int, rows: int, keys: Array) -> None:
    for line in range(len(keys)):
        keys[line] = draw(slice_key(key, front + line // rows), top + line % rows)


@kernel
def _uniform(keys: Array, left: int, out: Array) -> None:
    for row in range(out.shape[0]):
        row_key = keys[row]
        for col in range(out.shape[1]):
            out[row, col] = unit(draw(row_key, left + col))


@kernel
def _pick(keys: Array, left: int, cumulative: Array, given: Array, out: Array) -> None:
    outcomes, flat, cols = cumulative.shape[1], cumulative.ravel(), out.shape[1]
    uniforms, found = np.empty(cols), np.empty(cols, np.uint32)
    for row in range(out.shape[0]):
        row_key, levels, pixels = keys[row], given[row], out[row]
        for col in range(cols):
            uniforms[col] = unit(draw(row_key, left + col))
            found[col] = levels[col] * outcomes
        # The binary search of `choose`, a step at a time for the whole row, to avoid branches.
        remaining = outcomes
        while remaining > 1:
            half = np.uint32(remaining >> 1)
            probes = flat[half - 1 :]
            for col in range(cols):
                found[col] += half & -np.int32(probes[found[col]] <= uniforms[col])
            remaining -= half
        for col in range(cols):
            pixels[col] = found[col] - levels[col] * outcomes

"""Array chores that NumPy does slowly on large pictures of small integers."""

import numpy as np

from texdsl.ground.jit import kernel
from texdsl.ground.threads import in_parallel
from texdsl.ground.window import Array

_BLOCK = 32
# Below this many pixels NumPy is as quick, and nothing needs compiling.
_LARGE = 2**18


def contiguous(picture: Array) -> Array:
    """`np.ascontiguousarray`, quicker for a transposed picture."""
    if picture.ndim != 2 or picture.size < _LARGE or not picture.T.flags.c_contiguous:
        return np.ascontiguousarray(picture)
    out = np.empty(picture.shape, picture.dtype)
    in_parallel(lambda top, bottom: _transpose(picture.T, top, bottom, out), len(out), out.size)
    return out


@kernel
def _transpose(source: Array, top: int, bottom: int, out: Array) -> None:
    # Through a small block: rows a power of two apart would evict each other from the cache.
    block = np.empty((_BLOCK, _BLOCK), out.dtype)
    for first_row in range(top, bottom, _BLOCK):
        rows = min(_BLOCK, bottom - first_row)
        for first_col in range(0, out.shape[1], _BLOCK):
            cols = min(_BLOCK, out.shape[1] - first_col)
            for col in range(cols):
                line = source[first_col + col, first_row:]
                for row in range(rows):
                    block[row, col] = line[row]
            for row in range(rows):
                line = out[first_row + row, first_col:]
                for col in range(cols):
                    line[col] = block[row, col]


def looked_up(table: Array, levels: Array) -> Array:
    """`table[levels]` for a 1-D table, without NumPy's eight bytes of index for each pixel."""
    if levels.ndim != 2 or levels.size < _LARGE:
        return table[levels]
    out, levels = np.empty(levels.shape, table.dtype), np.require(levels, requirements=["C", "W"])
    in_parallel(lambda a, b: _look_up(table, levels[a:b], out[a:b]), len(out), out.size)
    return out


@kernel
def _look_up(table: Array, levels: Array, out: Array) -> None:
    for row in range(out.shape[0]):
        for col in range(out.shape[1]):
            out[row, col] = table[levels[row, col]]

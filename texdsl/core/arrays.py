"""Array chores that NumPy does slowly on large pictures of small integers."""

from collections.abc import Sequence

import numpy as np

from texdsl.core.jit import kernel
from texdsl.core.threads import in_parallel
from texdsl.core.window import Array

# Below this many pixels NumPy is quick enough, and nothing needs compiling.
_LARGE = 2**18


def as_rows(array: Array) -> Array:
    """A plane, or the rows of a volume's slices in turn, in the one form that kernels take."""
    return np.require(array, requirements=["C", "W"]).reshape(-1, array.shape[-1])


def looked_up(table: Array, levels: Array, compiled_from: int = _LARGE) -> Array:
    """`table[levels]` for a 1-D table, without NumPy's eight bytes of index for each pixel."""
    if levels.ndim < 2 or levels.size < compiled_from:
        return table[levels]
    out = np.empty(levels.shape, table.dtype)
    given, rows = as_rows(levels), as_rows(out)
    in_parallel(lambda a, b: _look_up(table, given[a:b], rows[a:b]), len(rows), out.size)
    return out


@kernel
def _look_up(table: Array, levels: Array, out: Array) -> None:
    for row in range(out.shape[0]):
        for col in range(out.shape[1]):
            out[row, col] = table[np.uint32(levels[row, col])]


def with_repeats(table: Array, axes: Sequence[int]) -> Array:
    """A joint table in which some variables appear several times, and so agree with themselves.

    Axis `n` of the result is axis `axes[n]` of `table`. Each of those must be named.
    """
    if len(axes) == table.ndim:
        return table.transpose(axes)
    spread = np.zeros([table.shape[axis] for axis in axes], table.dtype)
    indices = np.indices(table.shape, sparse=True)
    spread[tuple(indices[axis] for axis in axes)] = table
    return spread

"""The offsets that are taken when the caller names none."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import Any

from texdsl.core.arguments import as_offsets
from texdsl.core.errors import UsageError
from texdsl.core.window import Vector, widened

# One of each opposite pair of a voxel's 26 neighbours.
VOLUME_DIRECTIONS = tuple(step for step in product((0, 1, -1), repeat=3) if step > (0, 0, 0))
# The four of those directions that lie within a slice.
PLANE_DIRECTIONS = tuple(step[1:] for step in VOLUME_DIRECTIONS if step[0] == 0)


class DefaultOffsets(tuple[Any, ...]):
    """A plane's default for an `offset` argument, which also knows a volume's."""

    in_volume: Sequence[Vector]


def _default(in_plane: Sequence[Any], in_volume: Sequence[Vector]) -> DefaultOffsets:
    default = DefaultOffsets(in_plane)
    default.in_volume = in_volume
    return default


MEASURED_OFFSETS = _default((0, 1), VOLUME_DIRECTIONS)
TESTED_OFFSETS = _default(
    [(0, 1), (1, 1), (1, 0), (1, -1), (0, 2), (2, 0)],
    [*VOLUME_DIRECTIONS, (0, 0, 2), (0, 2, 0), (2, 0, 0)],
)


def offsets_in(
    value: Any, axes: int, has_pairs: Callable[[Vector], bool] | None = None
) -> tuple[list[Vector], bool]:
    """As `as_offsets`, for a picture with these axes. A pair stays within a volume's slices.

    A volume's default leaves out the offsets without pairs, since a region may be one slice thick.
    """
    if axes == 3 and isinstance(value, DefaultOffsets):
        value = list(filter(has_pairs, value.in_volume)) or value.in_volume
    offsets, single = as_offsets(value)
    for offset in offsets:
        if len(offset) > axes:
            raise UsageError(
                f"the offset {offset} is for a volume, and this picture has only rows and columns",
                "give (drow, dcol); or, if a file's volume was taken for a picture, give --volume",
            )
    return [widened(offset, axes) for offset in offsets], single

"""Boxes of pixels on the endless plane or in endless space, and the tuples that describe them.

Axes run `[row, col]` in a plane and `[slice, row, col]` in a volume.
"""

import math
from collections.abc import Sequence
from operator import add, sub
from typing import Any

import numpy as np
import numpy.typing as npt

from texdsl.core import limits

Array = npt.NDArray[Any]
# A whole number for each axis, as in a shape, an offset or a period.
Vector = tuple[int, ...]
# The coordinates of many pixels: an array for each axis. The arrays broadcast together.
Sites = tuple[Array, ...]
# A few pixels that slide over a picture together: the offset of each from the first.
Stencil = tuple[Vector, ...]

# By the number of axes, the side of a canvas or a replicate whose size is not given.
DEFAULT_SIDES = {2: 256, 3: 64}

_NAMES = {
    4: ("top", "left", "rows", "cols"),
    6: ("front", "top", "left", "slices", "rows", "cols"),
}
_ALONG = {4: ((-1, 1), (1, -1)), 6: ((-1, 1, 1), (1, -1, 1), (1, 1, -1))}


class Window(tuple[int, ...]):
    """The coordinates of its first pixel, and then its shape.

    Users' operators may treat a plane's window as a named tuple, so it keeps those methods.
    """

    __slots__ = ()

    def __new__(cls, *numbers: int, **named: int) -> "Window":
        if named:
            numbers += tuple(named[x] for x in _NAMES[len(numbers) + len(named)][len(numbers) :])
        return tuple.__new__(cls, numbers)

    @classmethod
    def of(cls, shape: Sequence[int]) -> "Window":
        """The window of this shape at the origin."""
        return cls(*(0,) * len(shape), *shape)

    @classmethod
    def between(cls, corner: Sequence[int], stop: Sequence[int]) -> "Window":
        return cls(*corner, *map(sub, stop, corner))

    @classmethod
    def around(cls, sites: Sites) -> "Window":
        return cls.between([int(x.min()) for x in sites], [int(x.max()) + 1 for x in sites])

    @property
    def axes(self) -> int:
        return len(self) >> 1

    @property
    def corner(self) -> Vector:
        return self[: len(self) >> 1]

    @property
    def shape(self) -> Vector:
        return self[len(self) >> 1 :]

    @property
    def stop(self) -> Vector:
        """The coordinates just past its last pixel."""
        return tuple(map(add, self, self[len(self) >> 1 :]))

    @property
    def area(self) -> int:
        """The number of its pixels or voxels."""
        return math.prod(self[len(self) >> 1 :])

    @property
    def front(self) -> int:
        """Its first slice. A plane counts as the slice 0."""
        return self[0] if len(self) == 6 else 0

    @property
    def top(self) -> int:
        return self[(len(self) >> 1) - 2]

    @property
    def left(self) -> int:
        return self[(len(self) >> 1) - 1]

    @property
    def slices(self) -> int:
        return self[3] if len(self) == 6 else 1

    @property
    def rows(self) -> int:
        return self[-2]

    @property
    def cols(self) -> int:
        return self[-1]

    @property
    def back(self) -> int:
        return self.front + self.slices

    @property
    def bottom(self) -> int:
        return self.top + self[-2]

    @property
    def right(self) -> int:
        return self.left + self[-1]

    @property
    def plane(self) -> "Window":
        """The rows and columns that each of its slices covers."""
        return Window(self.top, self.left, self.rows, self.cols)

    def sites(self) -> Sites:
        """Each axis's coordinates, laid along that axis."""
        spans = enumerate(map(np.arange, self.corner, self.stop))
        return tuple(span.reshape(_ALONG[len(self)][axis]) for axis, span in spans)

    def padded(self, margin: int | Sequence[int]) -> "Window":
        if isinstance(margin, int) and margin == 0:  # As most operators ask, in every render.
            return self
        margins = margin if isinstance(margin, Sequence) else (margin,) * self.axes
        return Window.between([*map(sub, self.corner, margins)], [*map(add, self.stop, margins)])

    def moved(self, offset: Sequence[int]) -> "Window":
        return Window(*(a + b for a, b in zip(self.corner, offset, strict=True)), *self.shape)

    def union(self, other: "Window") -> "Window":
        corner = [*map(min, self.corner, other.corner)]
        return Window.between(corner, [*map(max, self.stop, other.stop)])

    def overlap(self, other: "Window") -> "Window":
        """The pixels that lie in both. Its area is 0 if there are none."""
        corner = [*map(max, self.corner, other.corner)]
        return Window.between(corner, [*map(max, corner, map(min, self.stop, other.stop))])

    def contains(self, other: "Window") -> bool:
        return self == other or self.union(other) == self

    def crop(self, array: Array, part: "Window") -> Array:
        """The view of `part` in an array that covers this window."""
        starts = map(sub, part.corner, self.corner)
        return array[tuple(slice(a, a + n) for a, n in zip(starts, part.shape, strict=True))]

    def pick(self, array: Array, sites: Sites) -> Array:
        """The values at `sites` in an array that covers this window."""
        places = tuple(x - first for x, first in zip(sites, self.corner, strict=True))
        if not all(_is_along(x, axis, self.axes) for axis, x in enumerate(places)):
            return array[places]
        # A grid is quicker to take an axis at a time. The axis that grows most goes last.
        for axis in sorted(
            range(self.axes), key=lambda at: (places[at].size / self.shape[at], -at)
        ):
            array = array.take(places[axis].ravel(), axis)
        return array

    def tiled(self, tile: Array) -> Array:
        """What this window shows if `tile` is repeated in every direction from the origin."""
        for axis, places in enumerate(self.sites()):
            tile = tile.take(places.ravel() % tile.shape[axis], axis)
        return tile

    @property
    def _fields(self) -> tuple[str, ...]:
        return _NAMES[len(self)]

    def _asdict(self) -> dict[str, int]:
        return dict(zip(self._fields, self, strict=True))

    def _replace(self, **changes: int) -> "Window":
        return Window(**self._asdict() | changes)

    def __getnewargs__(self) -> Vector:
        return tuple(self)

    def __repr__(self) -> str:
        return f"Window({', '.join(f'{name}={n}' for name, n in self._asdict().items())})"


def _is_along(places: Array, axis: int, axes: int) -> bool:
    return np.ndim(places) == axes and places.shape[axis] == places.size


def widened(vector: Sequence[int], axes: int, fill: int = 0) -> Vector:
    """In a volume, a pair of numbers is for the rows and the columns, and the slices get `fill`."""
    return (fill,) * (axes - len(vector)) + tuple(vector)


def opposite(offset: Vector) -> Vector:
    return tuple(-step for step in offset)


def sides_text(shape: Sequence[int]) -> str:
    """A shape as users write it, with the width first."""
    return " x ".join(map(str, shape[::-1]))


def pixel_noun(axes: int) -> str:
    return "pixel" if axes == 2 else "voxel"


def size_text(shape: Sequence[int]) -> str:
    return f"{sides_text(shape)} {pixel_noun(len(shape))}s"


def bounding_box(marked: Array) -> tuple[slice, ...]:
    """The index of the smallest box that holds every true entry. There must be one."""
    every = set(range(marked.ndim))
    spans = (np.flatnonzero(marked.any(axis=tuple(every - {axis}))) for axis in range(marked.ndim))
    return tuple(slice(span[0], span[-1] + 1) for span in spans)


def pair_starts(shape: Vector, offset: Vector) -> Window:
    """The pixels of a canvas whose partner at `offset` is on the canvas too."""
    return stencil_starts(shape, pair_at(offset))


def pair_at(offset: Vector) -> Stencil:
    return (0,) * len(offset), offset


def stencil_starts(shape: Vector, stencil: Stencil) -> Window:
    """The places of a stencil's first pixel at which all its pixels are on the canvas."""
    along = list(zip(*stencil, strict=True))
    sides = (max(0, side - max(x) + min(x)) for side, x in zip(shape, along, strict=True))
    return Window(*(-min(x) for x in along), *sides)


def common_period(*periods: Vector | None) -> Vector | None:
    """The least period that all share. None stands for no period, or one too long to matter."""
    known = [period for period in periods if period is not None]
    if len(known) < len(periods):
        return None
    common = tuple(math.lcm(*sides) for sides in zip(*known, strict=True))
    return common if max(common) <= limits.ORIGIN else None


def is_stationary(period: Vector | None) -> bool:
    """Whether every position is alike under this period."""
    return period is not None and max(period) == 1

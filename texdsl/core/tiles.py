"""Works through a large window in tiles, which stay in the cache and can go to several threads."""

from collections.abc import Callable, Iterable
from itertools import pairwise, product

from texdsl.core.progress import track
from texdsl.core.threads import in_parallel
from texdsl.core.window import Array, Window

# By the number of axes: the least side of a tile, in pixels and in margins.
_SIDES, _MARGINS = {2: 256, 3: 64}, {2: 16, 3: 8}
# A band of this many pixels fits the cache, yet outweighs the cost of Python's calls.
_BAND, _WIDEST_BAND = 2**16, 2**11


def fill_in_tiles(
    out: Array, window: Window, make: Callable[[Window], Array], margin: int = 0
) -> Array:
    """Fill `out`, which covers `window`. Tiles are much wider than the `margin` that each reads."""
    side = max(_SIDES[window.axes], _MARGINS[window.axes] * margin)
    spans = (_spans(*each, side) for each in zip(window.corner, window.shape, strict=True))
    tiles = _tiles(spans)

    def fill(first: int, last: int) -> None:
        for tile in track(tiles[first:last], "Tiles") if len(tiles) > 1 else tiles:
            window.crop(out, tile)[...] = make(tile)

    in_parallel(fill, len(tiles), window.area)
    return out


def is_worth_bands(window: Window) -> bool:
    return window.area >= 3 * _BAND


def bands_of(window: Window) -> list[Window]:
    """Wide tiles that cover the window. They do not depend on the number of threads."""
    spans, room = [_spans(window.left, window.cols, _WIDEST_BAND)], _BAND
    for start, length in zip(window.corner[-2::-1], window.shape[-2::-1], strict=True):
        first, stop = spans[0][0]
        room = max(1, room // (stop - first))
        spans.insert(0, _spans(start, length, room))
    return _tiles(spans)


def _tiles(spans: Iterable[list[tuple[int, int]]]) -> list[Window]:
    return [Window.between(*zip(*ends, strict=True)) for ends in product(*spans)]


def _spans(start: int, length: int, side: int) -> list[tuple[int, int]]:
    count = max(1, round(length / side))
    edges = [start + length * at // count for at in range(count + 1)]
    return list(pairwise(edges))

"""The Gibbs sampler, on the endless plane, in endless space or on a torus.

It redraws one coding after another; a coding is a set of pixels of which no two are neighbours.

On the plane, a window depends on a region (its cone) that widens with every sweep, but most of that
region has no effect. The sampler therefore first tries a narrow margin, treats the levels beyond it
as unknown, and tracks a lower and an upper bound on every pixel. If the bounds meet throughout the
window, they are the pixels that the whole cone would give.

A sweep's random numbers are keyed by how many sweeps remain. Extra sweeps are thus added at the
start, and change the final picture little.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product
from operator import add, sub

import numpy as np

from texdsl.core import limits
from texdsl.core.errors import LimitError
from texdsl.core.progress import track
from texdsl.core.threads import in_parallel
from texdsl.core.window import Array, Sites, Window, widened
from texdsl.graph.operator import Job
from texdsl.operators.lattices import binary, updates
from texdsl.operators.lattices.conditional import Conditional

BYTES_PER_PIXEL = 12
# Pixel updates outside the window: some minutes' work.
_MOST_MARGIN_WORK = 5e10
_SWEEPS_BETWEEN_LOOKS = 8


@dataclass
class Gibbs:
    model: Conditional
    sweeps: int
    # The first margin to try. It affects the time and never the pixels.
    margin: int

    @cached_property
    def _spread(self) -> list[int]:
        return list((self.model.neighbourhood.spread() * (not self.model.independent)).tolist())

    def cone(self, window: Window, sweeps: int, margin: float = np.inf) -> Window:
        """What the window can depend on, so many sweeps earlier, within a margin."""
        reach, axes = [int(min(sweeps * each, margin)) for each in self._spread], window.axes
        sides = map(add, window[axes:], map(add, reach, reach[axes:]))
        return Window(*map(sub, window[:axes], reach), *sides)

    def sample(self, job: Job, start: Callable[[Window], Array]) -> Array:
        if job.torus is not None:
            return self._on_torus(job, start(job.window))
        margin = self.margin if self.model.ordered else np.inf
        whole = self.cone(job.window, self.sweeps // 2).area
        while True:
            if 1.2 * self.cone(job.window, self.sweeps, margin).area > whole:
                margin = np.inf
            if (pixels := self._on_plane(job, start, margin)) is not None:
                return pixels
            margin *= 3 if job.window.axes == 2 else 2

    def _on_plane(self, job: Job, start: Callable[[Window], Array], margin: float) -> Array | None:
        """The window, or None if this margin leaves some of it in doubt."""
        region = self.cone(job.window, self.sweeps, margin)
        self._require_room(job.window, region, margin)
        grid = _Grid(self.model, region, start(region), self.sweeps)
        cells = grid.window.crop(grid.cells, job.window)
        changes = []
        for remaining in track(range(self.sweeps, 0, -1), "Sweeping"):
            before = None if job.changes is None else cells.copy()
            grid.sweep(self.cone(job.window, remaining, margin), job.random.child(remaining).key)
            if before is not None:
                if grid.in_doubt(cells).any():
                    return None
                changes.append(int(np.count_nonzero(cells != before)))
            elif remaining % _SWEEPS_BETWEEN_LOOKS == 0 and margin < np.inf:
                ends = (
                    cells.swapaxes(0, axis)[end] for axis in range(cells.ndim) for end in (0, -1)
                )
                edges = np.concatenate([end.ravel() for end in ends])
                if grid.in_doubt(edges).mean() > 0.02:
                    return None
        if margin < np.inf and grid.in_doubt(cells).any():
            return None
        if job.changes is not None:
            job.changes += changes
        return grid.levels(job.window)

    def _require_room(self, window: Window, region: Window, margin: float) -> None:
        typical = self.cone(window, self.sweeps // 2, margin)
        if (typical.area - 2 * window.area) * self.sweeps > _MOST_MARGIN_WORK:
            raise LimitError(
                f"after {self.sweeps:,} sweeps this window depends on too much of "
                + ("the plane" if window.axes == 2 else "the space around it"),
                "give fewer sweeps, or render with wrap, which needs no margin",
            )
        limits.require_memory(BYTES_PER_PIXEL * region.area, "the margin that these sweeps need")

    def _on_torus(self, job: Job, start: Array) -> Array:
        grid = _Grid(self.model, job.window, start, self.sweeps)
        cells, flat = grid.window.crop(grid.cells, job.window), grid.cells.reshape(-1)
        sites = _rim(grid.window, job.window)
        rim, twin = grid.places(sites), grid.places(job.wrapped(sites))

        def join_edges() -> None:
            flat[rim] = flat[twin]

        period = len(self.model.neighbourhood.pattern)
        spans = product(*(_spans(side, period) for side in job.window.shape))
        blocks = [Window.between(*zip(*ends, strict=True)) for ends in spans]
        codings = [grid.codings_in(block) for block in blocks]
        join_edges()
        for remaining in track(range(self.sweeps, 0, -1), "Sweeping"):
            before = None if job.changes is None else cells.copy()
            key = job.random.child(remaining).key
            for block, present in zip(blocks, codings, strict=True):
                for coding in present:
                    grid.redraw(block, [coding], key)
                    join_edges()
            if job.changes is not None:
                job.changes.append(int(np.count_nonzero(cells != before)))
        return grid.levels(job.window)


class _Grid:
    """The cells of a region, inside a rim of unknown ones."""

    def __init__(self, model: Conditional, region: Window, start: Array, sweeps: int) -> None:
        self.window = region.padded(model.neighbourhood.radius)
        self._half = binary.HALF if model.binary_first_order else updates.HALF
        self._lower = (1 << self._half) - 1
        cell = np.min_scalar_type(self._lower << self._half)
        self.cells = np.full(self.window.shape, (model.levels - 1) << self._half, cell)
        inside = self.window.crop(self.cells, region)
        inside[:] = start
        inside *= (1 << self._half) + 1
        volume = self.cells.reshape(widened(self.cells.shape, 3, 1))
        self._update = (
            binary.updater(model, volume)
            if model.binary_first_order
            else updates.updater(model, volume, sweeps)
        )
        self._cost = 1 if model.binary_first_order else 16
        self._pattern = pattern = model.neighbourhood.pattern
        # For each coding, and each slice and row of the pattern: its first column there, or -1.
        members = pattern == np.arange(pattern.max() + 1)[:, None, None, None]
        self._phases = list(np.where(members.any(axis=3), members.argmax(axis=3), -1))
        self._corner = widened(self.window.corner, 3)

    def places(self, sites: Sites) -> Array:
        """The sites' indices among the flattened cells."""
        inside = tuple(map(sub, sites, self.window.corner))
        return np.asarray(np.ravel_multi_index(inside, self.window.shape))

    def codings_in(self, part: Window) -> list[int]:
        corner = Window(*part.corner, *map(min, part.shape, self._pattern.shape))
        return sorted(set(corner.tiled(self._pattern).ravel().tolist()))

    def sweep(self, part: Window, key: np.uint64) -> None:
        self.redraw(part, range(len(self._phases)), key)

    def redraw(self, part: Window, codings: Iterable[int], key: np.uint64) -> None:
        layer, row, col = map(sub, widened(part.corner, 3), self._corner)
        slices, rows, cols = widened(part.shape, 3, 1)
        cost = self._cost * slices * rows * cols / len(self._phases)

        def work(phases: Array, start: int, stop: int) -> None:
            first, beyond = (layer, row + start, col), (layer + slices, row + stop, col + cols)
            self._update((self._corner, first, beyond), phases, key)

        for coding in codings:
            in_parallel(partial(work, self._phases[coding]), rows, cost)

    def in_doubt(self, cells: Array) -> Array:
        return cells >> self._half != cells & self._lower

    def levels(self, window: Window) -> Array:
        return self.window.crop(self.cells, window) & self._lower


def _spans(side: int, period: int) -> list[tuple[int, int]]:
    """Whole periods, then each leftover line alone, as it meets its own coding at the seam."""
    whole = side - side % period
    return [(0, whole), *((line, line + 1) for line in range(whole, side))]


def _rim(outer: Window, inner: Window) -> Sites:
    outside = np.ones(outer.shape, bool)
    outer.crop(outside, inner)[:] = False
    return tuple(map(add, np.nonzero(outside), outer.corner))

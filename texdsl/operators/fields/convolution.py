"""Convolves white noise with a kernel, on fixed tiles so that every window gives the same bits.

Each tile is convolved by FFT along its rows and columns. In a volume, the spectra of neighbouring
slices are then summed directly, so that a thin window costs little more than the noise it reads.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache, partial
from itertools import product
from operator import sub

import numpy as np

from texdsl.core import limits
from texdsl.core.jit import kernel
from texdsl.core.progress import track
from texdsl.core.randomness import Stream
from texdsl.core.threads import in_parallel, thread_count
from texdsl.core.window import Array, Vector, Window, opposite, widened
from texdsl.operators.fields.kernel_design import frequencies
from texdsl.operators.fields.normal_variates import normals

_TILES_PER_STEP = {2: 256, 3: 1024}
# The slices in a tile. They are always transformed together, in case that affects the rounding.
_SLAB = 8
# The FFT takes rows in groups, of at most this many. Any left over might be rounded differently.
_GROUP = 16
# The numbers that are summed together, which are few enough for the processor's cache.
_BAND = 512
# Tiles start this far before the origin, so that a small canvas with a margin needs only one.
_LEAD = 16
# For a volume's own grid and each coarser: the lead, and the least that a tile gives along a row.
_VOLUME_TILES = (8, 88), (10, 50), (12, 42), (13, 34)
# By the number of axes, the longest side of a tile that is fitted to its window.
_LONGEST_FITTED = {2: 640, 3: 160}


class Kernel:
    """The value at `s` is the sum of `taps[step] * noise(s + step - centre)`.

    `coarseness` says how many grids lie between the kernel's own and the pixels, along each axis.
    A coarse grid has few cells, and small tiles waste less of them. In a volume the taps must be
    symmetric about their centre. `grid` gives the sides of the FFT, in place of the usual ones.
    """

    def __init__(self, taps: Array, coarseness: Sequence[int] = (0, 0), grid: Vector = ()) -> None:
        self.taps = taps
        self.centre = tuple(side // 2 for side in taps.shape)
        tiling = _plane_tiles if taps.ndim == 2 else _volume_tiles
        leads, usual = zip(*map(tiling, taps.shape[-2:], coarseness[-2:]), strict=True)
        self._leads, self._grid = widened(leads, taps.ndim), grid or usual
        sides = np.subtract(self._grid, taps.shape[-2:]) + 1
        self._tile = widened(sides.tolist(), taps.ndim, _SLAB)
        # How many tiles of noise, one behind another, each tile reads.
        self._slabs = 1 + math.ceil((Window.of(taps.shape).slices - 1) / _SLAB)
        self._scale = float(np.abs(taps).max()) or 1.0

    @cached_property
    def _transfer(self) -> Array:
        """In a volume, the real part for each slice from the middle on, and any imaginary part."""
        from scipy import fft

        if self.taps.ndim == 2:
            return fft.rfft2(self.taps / self._scale, self._grid).conj().astype(np.complex64)
        taps = self.taps[self.centre[0] :] / self._scale
        centred = np.zeros((len(taps), *self._grid))
        centred[Window.of(taps.shape).moved((0, *opposite(self.centre[1:]))).sites()] = taps
        transfer = fft.rfft2(centred).conj().reshape(len(taps), -1)
        # Only a tilted kernel has an imaginary part, but for rounding.
        tilted = np.abs(transfer.imag).max() > 1e-9 * np.abs(transfer.real).max()
        parts = [transfer.real, transfer.imag] if tilted else [transfer.real]
        # Each weight comes twice, to meet the two floats of a complex number.
        return np.array(parts, np.float32).repeat(2, axis=-1)

    @cached_property
    def _covariances(self) -> Array:
        from scipy import fft

        grid = [fft.next_fast_len(2 * side, True) for side in self.taps.shape]
        return fft.irfftn(np.abs(fft.rfftn(self.taps, grid)) ** 2, grid)

    def covariance(self, *lag: Array) -> Array:
        near = np.all([abs(x) < side for x, side in zip(lag, self.taps.shape, strict=True)], 0)
        return np.where(near, self._covariances[tuple(step * near for step in lag)], 0)

    def add_to(self, out: Array, random: Stream, window: Window) -> None:
        from scipy import fft

        if random.single_use:
            # One tile that just covers the window wastes no noise, and changes only the rounding.
            read = np.add(window.shape, self.taps.shape)[-2:] - 1
            grid = tuple(fft.next_fast_len(side + -side % 8, True) for side in read.tolist())
            if max(grid) <= _LONGEST_FITTED[window.axes]:
                leads = widened(opposite(window.corner[-2:]), window.axes)
                _fitted(self, grid)._add_tiles(out, random, window, leads)
                return
        self._add_tiles(out, random, window, self._leads)

    def _add_tiles(self, out: Array, random: Stream, window: Window, leads: Vector) -> None:
        from scipy import fft

        spans = zip(window.corner, window.stop, leads, self._tile, strict=True)
        starts = [
            range(first - (first + lead) % side, stop, side) for first, stop, lead, side in spans
        ]
        # The first axis changes fastest, as tiles that follow each other that way share noise.
        tiles = [Window(x[-1], *x[:-1], *self._tile) for x in product(*starts[1:], starts[0])]
        area = math.prod(self._grid) * tiles[0].slices
        threads = min(thread_count(), len(tiles))
        limits.require_memory(20 * area * self._slabs * threads, "this field's kernel")
        transfer, sums = self._transfer, out.reshape(-1, *out.shape[-2:])
        spectra = self._plane_spectra if window.axes == 2 else self._volume_spectra
        # Where a tile's pixels come out of the FFT.
        top, left = (0, 0) if window.axes == 2 else self.centre[1:]

        def convolve(some: list[Window], start: int, stop: int) -> None:
            own = some[start * self._slabs : stop * self._slabs]
            for tile, spectrum in spectra(random, own, window, transfer):
                spectrum = fft.ifft(spectrum, axis=-2, overwrite_x=True, workers=1)
                rows = min(tile.rows, _in_whole_groups(window.bottom - tile.top))
                values = fft.irfft(spectrum[..., top : top + rows, :], self._grid[1], workers=1)
                values = values.reshape(-1, rows, self._grid[1])
                at = widened([*map(sub, tile.corner, window.corner)], 3)
                _add_tile(values, left, tile.cols, self._scale, at, sums)

        step = _TILES_PER_STEP[window.axes]
        for first in track(range(0, len(tiles), step), "Filtering noise"):
            some = tiles[first : first + step]
            # A thread's first tile needs the noise of several, so it is given at least as many.
            shares = math.ceil(len(some) / self._slabs)
            in_parallel(partial(convolve, some), shares, 4 * area * len(some))

    def _plane_spectra(
        self, random: Stream, tiles: list[Window], window: Window, transfer: Array
    ) -> Iterator[tuple[Window, Array]]:
        """The spectrum of each tile. It takes over the rows of noise that the tile above shares."""
        from scipy import fft

        (height, width), step, below = self._grid, self._tile[0], None
        lines = np.empty(transfer.shape, np.complex64)
        for tile in tiles:
            kept = height - _in_whole_groups(step) if tile == below else 0
            top, left = map(sub, tile.corner, self.centre)
            noise = normals(random, Window(top + kept, left, height - kept, width), np.float32)
            lines[:kept] = lines[step : step + kept]
            lines[kept:] = fft.rfft(noise, workers=1)
            spectrum = fft.fft(lines, axis=0, workers=1)
            spectrum *= transfer
            yield tile, spectrum
            below = tile.moved((step, 0))

    def _volume_spectra(
        self, random: Stream, tiles: list[Window], window: Window, transfer: Array
    ) -> Iterator[tuple[Window, Array]]:
        """The spectrum of each tile's slices, for those in the window. The next overwrites it."""
        from scipy import fft

        def noise(corner: Vector) -> Array:
            read = Window(*map(sub, corner, self.centre), *self._tile[:-2], *self._grid)
            return fft.rfft2(normals(random, read, np.float32), workers=1)

        margin, slabs = len(self.taps) - 1, self._slabs
        shape = _SLAB, self._grid[0], self._grid[1] // 2 + 1
        # The noise of the last few tiles, each in the place that its position gives it.
        ring, held = np.empty((slabs, *shape), np.complex64), dict[int, Vector]()
        parts = np.empty((len(transfer), *shape), np.complex64)
        for tile in tiles:
            front, back = max(tile.front, window.front), min(tile.back, window.back)
            for ahead in range(tile.front, back + margin, _SLAB):
                place, corner = ahead // _SLAB % slabs, (ahead, tile.top, tile.left)
                if held.get(place) != corner:
                    held[place], ring[place] = corner, noise(corner)
            if back - front < _SLAB:
                parts[...] = 0
            for sign, weights, part in zip((1, -1), transfer, parts, strict=False):
                wanted = _floats(part)[front - tile.front : back - tile.front]
                middle = (front + self.centre[0]) % (slabs * _SLAB)
                _sum_slices(_floats(ring), middle, weights, np.float32(sign), wanted)
            yield tile, parts[0] if len(parts) == 1 else parts[0] + 1j * parts[1]

    def power(self, torus: Vector) -> Array:
        """The spectrum of the field when its noise repeats over a torus."""
        from scipy import fft

        folded, sites = np.zeros(torus), Window.of(self.taps.shape).sites()
        np.add.at(folded, tuple(map(np.mod, sites, torus)), self.taps)
        return np.abs(fft.rfftn(folded)) ** 2

    def interpolated_power(self, torus: Vector, spacing: Array) -> Array:
        """The same, for a smooth field on a grid whose cells need not divide the torus."""
        spectrum = self.taps
        for radians, side, step in zip(frequencies(torus), self.taps.shape, spacing, strict=True):
            turns = radians.ravel() * step
            waves = np.exp(1j * np.outer(np.arange(side), turns)) * (np.abs(turns) <= np.pi)
            spectrum = np.tensordot(spectrum, waves, (0, 0))
        return np.abs(spectrum) ** 2 * spacing.prod()

    def sample(self, random: Stream, window: Window, torus: Vector | None = None) -> Array:
        if torus is not None:
            return on_torus(self.power(torus), random, torus)
        out = np.zeros(window.shape)
        self.add_to(out, random, window)
        return out


@lru_cache(maxsize=64)
def _fitted(usual: Kernel, grid: Vector) -> Kernel:
    return Kernel(usual.taps, grid=grid)


def _in_whole_groups(rows: int) -> int:
    return -(-rows // _GROUP) * _GROUP


def _floats(spectra: Array) -> Array:
    """A row for each slice, with real and imaginary parts in turn."""
    return spectra.reshape(-1, math.prod(spectra.shape[-2:])).view(np.float32)


@kernel
def _sum_slices(ring: Array, middle: int, weights: Array, sign: np.float32, out: Array) -> None:
    """The slices before the middle one have `sign` times the weights of those after it."""
    for start in range(0, out.shape[1], _BAND):
        for index in range(len(out)):
            sums = out[index, start : start + _BAND]
            own, line = weights[0, start:], ring[(middle + index) % len(ring), start:]
            for at in range(len(sums)):
                sums[at] = own[at] * line[at]
            for step in range(1, len(weights)):
                own = weights[step, start:]
                after = ring[(middle + index + step) % len(ring), start:]
                before = ring[(middle + index - step) % len(ring), start:]
                for at in range(len(sums)):
                    sums[at] += own[at] * (after[at] + sign * before[at])


@kernel
def _add_tile(values: Array, first: int, cols: int, scale: float, at: Vector, out: Array) -> None:
    """Add `cols` columns of `values`, from `first` on, as far as they fall in `out` from `at`."""
    front, top, left = at
    start, stop = max(left, 0), min(left + cols, out.shape[2])
    for index in range(max(front, 0), min(front + len(values), len(out))):
        for row in range(max(top, 0), min(top + values.shape[1], out.shape[1])):
            sums = out[index, row, start:stop]
            line = values[index - front, row - top, first + start - left :]
            for col in range(len(sums)):
                sums[col] += line[col] * scale


def _plane_tiles(taps: int, coarseness: int) -> tuple[int, int]:
    """The lead, and the side of the FFT."""
    wanted = max(128, 1.7 * taps) if coarseness else max(96, min(4 * taps, 640), 1.5 * taps)
    sides = (factor << power for power in range(40) for factor in (4, 5, 6))
    return _LEAD, min(side for side in sides if side >= wanted)


def _volume_tiles(taps: int, coarseness: int) -> tuple[int, int]:
    lead, least = _VOLUME_TILES[min(coarseness, len(_VOLUME_TILES) - 1)]
    sides = (factor << power for power in range(20) for factor in (16, 18, 20, 24, 27, 30))
    return lead, min(side for side in sides if side >= max(least + taps - 1, 1.7 * taps))


def on_torus(power: Array, random: Stream, torus: Vector) -> Array:
    from scipy import fft

    return fft.irfftn(fft.rfftn(normals(random, Window.of(torus))) * np.sqrt(power), torus)

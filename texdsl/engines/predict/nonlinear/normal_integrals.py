"""The means of functions of one or two standard normal values, by quadrature.

A function may have jumps, kinks and narrow peaks. It gives a row for each step of its calculation,
with its own values last, and the mesh is refined wherever any step bends. So a peak that lies
between two nodes is found from the kink or the jump that makes it.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from texdsl.core.threads import each_in_parallel
from texdsl.core.window import Array
from texdsl.graph.distributions import NoClosedForm

# In standard deviations. The probability beyond it is 1e-33.
_REACH = 12.0
_FEWEST_CELLS, _MOST_CELLS, _MOST_ADDED = 2**15, 2**19, 2**19
_HALVINGS = 26
# The cells are first looked at in blocks, whose values stay in the processor's cache.
_VALUES_TOGETHER, _FEWEST_TOGETHER = 2**16, 2**12
# A cell is halved if its middle value is off the chord by this share of the rise across it, or if
# a fourth value is off the parabola by the second share.
_BEND, _MISFIT = 0.02, 1e-4
_NOISE = 1e-12
_GOLDEN = (math.sqrt(5) - 1) / 2
# Up to this correlation Mehler's series is used, and this many terms give all the digits.
_WEAK, _TERMS = 0.5, 48
# A normal kernel is 0 beyond this many standard deviations, in space and in frequency.
_WIDTHS = 8


class _Table(NamedTuple):
    """`damped` is the mean in each of some equal cells of the function times exp(-z^2 / 4)."""

    damped: Array
    mean: float
    error: float


class _Intervals(NamedTuple):
    """Their left ends, every step's values at both ends, and the table's cells that hold them."""

    left: Array
    low: Array
    high: Array
    owners: Array


class _Looked(NamedTuple):
    """What the finished cells add to the mean and to its error, and the halves of the others."""

    mean: float
    error: float
    halves: _Intervals


class NormalFunction:
    """A function of a standard normal value. Every result comes with an estimate of its error."""

    def __init__(self, steps: Callable[[Array], Array]) -> None:
        self._steps = steps
        self._tables: dict[int, _Table] = {}
        self._spectra: dict[tuple[int, int], Array] = {}

    def mean(self) -> tuple[float, float]:
        return self._table(_FEWEST_CELLS)[1:]

    def times(self, other: "NormalFunction", correlations: Array) -> tuple[Array, Array]:
        """The mean of this function of one value times the other function of a second value."""
        sizes, which = np.unique(correlations, return_inverse=True)
        narrowest = _kernel_width(min(np.abs(sizes).max(), 1))
        if narrowest * _MOST_CELLS < 2 * _REACH * _WIDTHS:
            raise NoClosedForm("it is a function of a field that is too smooth to integrate")
        wanted = 2 ** math.ceil(math.log2(2 * _REACH * 128 / narrowest))
        cells = min(max(wanted, _FEWEST_CELLS), _MOST_CELLS)
        fine, coarse = (
            _paired(self._spectrum(cells, merged), other._spectrum(cells, merged), sizes)
            for merged in (1, 2)
        )
        a, b = self._table(cells), other._table(cells)
        norms = [np.sqrt(np.mean(x.damped**2) * _REACH) for x in (a, b)]
        floor = _NOISE * norms[0] * norms[1] + a.error * norms[1] + b.error * norms[0]
        return fine[which], np.abs(fine - coarse)[which] + floor

    def _spectrum(self, cells: int, merged: int) -> Array:
        """The damped function's Fourier series, from cells that are joined `merged` at a time."""
        if (cells, merged) not in self._spectra:
            means = self._table(cells).damped.reshape(-1, merged).mean(axis=1)
            cycles = np.fft.rfftfreq(len(means))
            # Undo the averaging over each cell, and the half cell from its end to its middle.
            undone = np.exp(-1j * np.pi * cycles) / np.sinc(cycles)
            self._spectra[cells, merged] = np.fft.rfft(means, norm="forward") * undone
        return self._spectra[cells, merged]

    def _table(self, cells: int) -> _Table:
        if cells not in self._tables:
            self._tables[cells] = self._integrated(cells)
        return self._tables[cells]

    def _at(self, z: Array) -> Array:
        with np.errstate(all="ignore"):
            values = self._steps(z)
        if not -1e100 < values.min() <= values.max() < 1e100:
            raise NoClosedForm("it is a function that is not finite for every value of its field")
        return values

    def _integrated(self, cells: int) -> _Table:
        """Simpson's rule, on cells that are halved for as long as they bend."""
        ends, step = np.linspace(-_REACH, _REACH, cells + 1, retstep=True)
        values, width = self._at(ends[:: cells // 256]), float(step)
        usual = np.median(np.abs(values), axis=1, keepdims=True)
        damped, mean, added = np.zeros(cells), 0.0, 0
        # What lies beyond the reach counts as an error, and so do the cells that never straighten.
        error = np.abs(values[-1, [0, -1]]).sum() * math.exp(-(_REACH**2) / 2)

        def first_look(start: int) -> _Looked:
            own = ends[start : start + together + 1]
            at_ends, owners = self._at(own), start + np.arange(len(own) - 1)
            whole = _Intervals(own[:-1], at_ends[:, :-1], at_ends[:, 1:], owners)
            return self._looked_at(whole, width, usual, damped)

        together = max(_VALUES_TOGETHER // len(values), _FEWEST_TOGETHER)
        looked = each_in_parallel(first_look, range(0, cells, together), 30 * cells * len(values))
        for halving in range(1, _HALVINGS + 2):
            mean, error = mean + sum(x.mean for x in looked), error + sum(x.error for x in looked)
            halves = _Intervals(*map(np.hstack, zip(*(x.halves for x in looked), strict=True)))
            if not len(halves.left):
                break
            if (added := added + len(halves.left)) > _MOST_ADDED:
                raise NoClosedForm("it is a function that changes too quickly to integrate")
            width /= 2
            looked = [self._looked_at(halves, width, usual, damped, halving == _HALVINGS)]
        return _Table(damped / step, mean, error)

    def _looked_at(
        self, cells: _Intervals, width: float, usual: Array, damped: Array, last: bool = False
    ) -> _Looked:
        """Adds the straight cells to their owners in `damped`, or all of them if `last`."""
        left, low, high, owners = cells
        # A ripple can keep step with the nodes, but not with an irregular probe as well.
        turns = owners * _GOLDEN
        shares = 0.15 + 0.2 * (turns - np.floor(turns))
        middle, probe = np.hsplit(self._at(np.append(left + width / 2, left + shares * width)), 2)
        rise, bend = high - low, middle - (low + high) / 2
        misfit = np.abs(probe - low - shares * (rise + 4 * (1 - shares) * bend))
        noise, rise = _NOISE * (usual + np.abs(middle)), np.abs(rise)
        bent = ((np.abs(bend) > _BEND * rise + noise) | (misfit > _MISFIT * rise + noise)).any(0)
        damping = np.exp(-((left + width * np.array([[0], [0.5], [1]])) ** 2) / 4)
        parts = np.array([low[-1], 4 * middle[-1], high[-1]]) * damping * (width / 6)
        masses = parts * damping / math.sqrt(2 * math.pi)
        done = ~bent | last
        np.add.at(damped, owners[done], parts.sum(axis=0)[done])
        errors = np.abs(masses).sum(axis=0) * np.where(bent, 1, _NOISE)
        errors += misfit[-1] * damping[1] ** 2 * width
        left, low, middle, high, owners = (
            x[..., np.flatnonzero(~done)] for x in (left, low, middle, high, owners)
        )
        halves = [left, left + width / 2], [low, middle], [middle, high], [owners, owners]
        mean = masses.sum(axis=0)[done].sum()
        return _Looked(mean, errors[done].sum(), _Intervals(*map(np.hstack, halves)))


def _kernel_width(correlation: float) -> float:
    return math.sqrt(2 * (1 - correlation) / (1 + correlation))


def _paired(first: Array, second: Array, correlations: Array) -> Array:
    """The mean product of two functions, given the Fourier series of their damped forms."""
    out, weak = np.zeros(len(correlations)), np.abs(correlations) <= _WEAK
    if weak.any():
        series = _hermite_series(first) * _hermite_series(second)
        out[weak] = np.polynomial.polynomial.polyval(correlations[weak], series)
    for at in np.flatnonzero(~weak):
        size = abs(correlations[at])
        out[at] = _strongly_paired(first, second, size, correlations[at] < 0)
    return out


def _band(spectrum: Array, highest: float) -> tuple[Array, Array, Array]:
    """The terms up to an angular frequency, their frequencies, and a grid that resolves them."""
    count = min(2 ** math.ceil(math.log2(highest * _REACH / math.pi)), len(spectrum) - 1)
    grid = np.linspace(-_REACH, _REACH, 2 * count, endpoint=False)
    return spectrum[:count], np.arange(count) * math.pi / _REACH, grid


def _hermite_series(spectrum: Array) -> Array:
    terms, _, z = _band(spectrum, 2 * math.sqrt(_TERMS) + _WIDTHS)
    weighted = np.fft.irfft(terms, len(z), norm="forward") * (z[1] - z[0]) / math.sqrt(2 * math.pi)
    series, before, hermite = np.zeros(_TERMS), 0 * z, np.exp(-(z**2) / 4)
    for order in range(_TERMS):
        series[order] = weighted @ hermite
        before, hermite = hermite, (z * hermite - math.sqrt(order) * before) / math.sqrt(order + 1)
    return series


def _strongly_paired(first: Array, second: Array, size: float, opposed: bool) -> float:
    """The damped joint density is a mixture over w of two equal normal kernels about w.

    So the mean is a single integral of the product of the two functions, each of them smoothed.
    """
    width, mixing = _kernel_width(size), 4 * size / ((1 - size) * (1 + size))
    smoothed = []
    for spectrum, mirrored in (first, False), (second, opposed):
        terms, frequencies, w = _band(spectrum, _WIDTHS / width)
        terms = (terms.conj() if mirrored else terms) * np.exp(-((width * frequencies) ** 2) / 2)
        smoothed.append(np.fft.irfft(terms, len(w), norm="forward"))
    weights = np.exp(-(w**2) / (2 * mixing))
    # The smoothed form of the function 1, whose mean must be 1.
    one = np.exp(-(w**2) / (2 * (2 + width**2))) / math.sqrt(1 + width**2 / 2)
    return float(weights @ (smoothed[0] * smoothed[1]) / (weights @ one**2))

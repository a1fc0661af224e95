"""The statistics of a field: the result that users see, and the sums that are behind it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from texdsl.core.arguments import Offsets
from texdsl.core.directions import MEASURED_OFFSETS
from texdsl.core.display import Displayed
from texdsl.core.errors import UsageError
from texdsl.core.pickling import picklable, public
from texdsl.core.window import Array, Vector
from texdsl.stats.counting import no_pairs, offsets_for, pair_ends, with_invalid

# The voxels of a volume that are measured at a time.
_SLAB = 2**22


@public("texdsl")
@picklable("Moments")
@dataclass(frozen=True, eq=False, repr=False)
class Moments(Displayed):
    """The mean, variance, covariance and variogram of a field of real values.

    `Recipe.predict` returns one for a field, which has no levels and so no co-occurrence matrix.
    For a list of offsets, every attribute gains a leading axis, and `result[n]` is the result at
    the n-th offset. A field whose values spread without bound, such as `fractal`, has only a
    variogram: its mean, variance and covariance are None.

    Attributes
    ----------
    offset : tuple of int
        The step from the first pixel of a pair to the second: `(drow, dcol)`, or in a volume
        `(dslice, drow, dcol)`.
    mean : float, numpy.ndarray or None
        The mean value. A colour field has three, for red, green and blue.
    variance : float, numpy.ndarray or None
        The variance. For a colour field, the 3 x 3 covariance matrix of one pixel's channels.
    covariance : float, numpy.ndarray or None
        The covariance of the two pixels. For a colour field, `[i, j]` is that between channel `i`
        of the first pixel and channel `j` of the second.
    variogram : float
        The mean squared difference of the two pixels, summed over the channels. It is twice the
        semivariogram.
    kind : {"exact", "estimated", "measured"}
        Whether the values were derived from a model, simulated from one, or counted in a picture.
    error : float
        The standard error of the variogram: 0 if exact, and NaN if measured.
    mean_error, variance_error, covariance_error : float, numpy.ndarray or None
        The standard errors of the other three statistics, in their shapes.
    reason : str
        What had to be simulated and why, or why a value is None.
    pairs : int
        How many pairs of pixels were counted, in a picture or in simulation.

    Examples
    --------
    >>> import texdsl
    >>> truth = texdsl.compile("gaussian(length=10, mean=5, variance=4)").predict((0, 10))
    >>> truth.exact, round(truth.mean, 3), round(truth.variance, 3)
    (True, 5.0, 4.0)
    >>> round(truth.covariance, 3), round(truth.variogram, 3)
    (1.472, 5.057)
    """

    offset: Any
    mean: Any
    variance: Any
    covariance: Any
    variogram: Any
    kind: Any
    error: Any
    mean_error: Any
    variance_error: Any
    covariance_error: Any
    reason: Any = ""
    pairs: Any = 0

    @classmethod
    def stack(cls, results: Sequence["Moments"]) -> "Moments":
        """Combine results at single offsets into one result for a list of offsets.

        Parameters
        ----------
        results : sequence of Moments
            Results with the same number of channels.

        Returns
        -------
        Moments
            A result with a leading axis for the offsets.

        Examples
        --------
        >>> import texdsl
        >>> field = texdsl.compile("gaussian(length=10)")
        >>> both = texdsl.Moments.stack([field.predict((0, 10)), field.predict((0, 20))])
        >>> both.covariance.round(3).tolist()
        [0.368, 0.135]
        """

        def column(name: str) -> Any:
            values = [getattr(result, name) for result in results]
            if name in ("offset", "kind", "reason"):
                return values
            return None if any(value is None for value in values) else np.array(values)

        return cls(*(column(each.name) for each in fields(cls)))

    @classmethod
    def measure(
        cls, image: "ArrayLike", offset: Offsets = MEASURED_OFFSETS, mask: "ArrayLike | None" = None
    ) -> "Moments":
        """Measure the moments of a picture of real values, in its own units.

        Parameters
        ----------
        image : array_like
            A plane or a volume. Pixels that are masked, NaN or infinite are left out.
        offset : tuple of int, or a list of them, optional
            The step `(drow, dcol)` from the first pixel of a pair to the second, or several steps.
            In a volume it is `(dslice, drow, dcol)`, and the default is all 13 directions, less
            any in which the region has no pair.
        mask : array_like, optional
            A region of interest (ROI). A pair counts only if it is not 0 at both pixels.

        Returns
        -------
        Moments
            The mean and variance are taken over both pixels of every pair.

        Examples
        --------
        >>> import texdsl
        >>> texdsl.Moments.measure([[0.0, 0.5, 2.0]]).variogram
        1.25
        """
        array, invalid = with_invalid(image, mask)
        invalid = invalid | np.isinf(array)
        offsets, single = offsets_for(array, offset, lambda: ~invalid)
        values = np.ma.masked_array(array, invalid)
        results = [measure_field(values, each) for each in offsets]
        return results[0] if single else cls.stack(results)

    def __getitem__(self, index: int) -> "Moments":
        if isinstance(self.kind, str):
            raise UsageError("this result is for one offset, and cannot be indexed")
        return Moments(*(None if x is None else _plain(x[index]) for x in vars(self).values()))

    @property
    def exact(self) -> Any:
        """Whether the values were derived exactly. For a list of offsets, an array of booleans."""
        return (
            self.kind == "exact" if isinstance(self.kind, str) else np.array(self.kind) == "exact"
        )

    @property
    def matrix(self) -> Any:
        """A field has no co-occurrence matrix or features, so this raises a `TexdslError`."""
        raise _NoLevels(
            "a field has no levels, so it has no co-occurrence matrix or features",
            "read .mean, .covariance and .variogram, or end the recipe with quantize",
        )

    features = matrix

    def __repr__(self) -> str:
        return f"<Moments at {self.offset}: {self.kind}>"


class _NoLevels(UsageError, AttributeError):
    pass


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


@dataclass(frozen=True)
class PairMoments:
    """Moments about `mean`, which like `variance` is taken over both pixels of the pair."""

    mean: Array
    variance: Array
    covariance: Array
    variogram: float
    # The first pixel's own mean is `mean + lean`, and the second's is `mean - lean`.
    lean: Array | float = 0.0

    @classmethod
    def counted(cls, first: Array, second: Array, axes: int) -> "PairMoments":
        """Any axis after the first `axes` holds the channels."""
        area = math.prod(first.shape[:axes])
        # With a row for each channel, every sum runs along adjacent memory.
        order = *range(axes, first.ndim), *range(axes)
        a, b = (x.transpose(order).astype(float, "C").reshape(-1, area) for x in (first, second))
        ends, gaps = (a.mean(axis=1), b.mean(axis=1)), a - b
        mean, variogram = (ends[0] + ends[1]) / 2, float(np.square(gaps, out=gaps).sum() / area)
        a -= mean[:, None]
        b -= mean[:, None]
        # A matrix product would start BLAS's own threads, which cost more than they save here.
        aa, bb, ab = (np.einsum("in,jn->ij", *x) / area for x in [(a, a), (b, b), (a, b)])
        return cls(mean, (aa + bb) / 2, ab, variogram, ends[0] - mean)

    def about(self, centre: Array) -> "PairMoments":
        """The same, with the second moments taken about another centre."""
        away = self.mean - centre
        square, skew = np.outer(away, away), np.outer(self.lean + 0 * away, away)
        covariance = self.covariance + square + skew - skew.T
        return PairMoments(self.mean, self.variance + square, covariance, self.variogram)

    def entries(self) -> list[Any]:
        """Mean, variance, covariance and variogram; plain numbers if grey."""
        parts = self.mean, self.variance, self.covariance
        return [*(part.item() if part.size == 1 else part for part in parts), self.variogram]


def result(
    offset: Vector, values: list[Any], errors: list[Any], kind: str, reason: str, pairs: int
) -> Moments:
    """`values` and `errors` are in the order of `PairMoments.entries`."""
    mean, variance, covariance, variogram = map(_plain, values)
    of_mean, of_variance, of_covariance, error = map(_plain, errors)
    spreads = error, of_mean, of_variance, of_covariance
    return Moments(offset, mean, variance, covariance, variogram, kind, *spreads, reason, pairs)


def measure_field(values: Array, *offsets: Vector) -> Moments:
    """The moments of the pairs in which neither pixel is masked. Several offsets are pooled."""
    parts = [(len(a), PairMoments.counted(a, b, 1)) for a, b in _pairs(values, offsets) if len(a)]
    named: Any = offsets[0] if len(offsets) == 1 else list(offsets)
    if not parts:
        raise no_pairs(named)
    counts, moments = zip(*parts, strict=True)
    entries = (moments[0] if len(parts) == 1 else _pooled(moments, counts)).entries()
    return result(named, entries, [x * np.nan for x in entries], "measured", "", sum(counts))


def _pairs(values: Array, offsets: Sequence[Vector]) -> Iterator[tuple[Array, Array]]:
    """The values at both ends of the pairs. A volume's come a slab at a time, to spare memory."""
    data = np.ma.getdata(values)
    valid = ~np.ma.getmaskarray(values) if np.ma.is_masked(values) else None
    for offset in offsets:
        ends = pair_ends(data, offset)
        kept = None if valid is None else np.logical_and(*pair_ends(valid, offset))
        step = max(1, _SLAB // max(1, math.prod(data.shape[1:])) if len(offset) == 3 else len(data))
        for front in range(0, len(ends[0]), step):
            slab = slice(front, front + step)
            parts = (x[slab] if kept is None else x[slab][kept[slab]] for x in ends)
            a, b = (
                x.astype(float, copy=False).reshape(-1, *data.shape[len(offset) :]) for x in parts
            )
            yield a, b


def _pooled(parts: Sequence[PairMoments], counts: Sequence[int]) -> PairMoments:
    def averaged(values: list[Any]) -> Any:
        return np.average(values, axis=0, weights=counts)

    mean = averaged([each.mean for each in parts])
    centred = [each.about(mean) for each in parts]
    return PairMoments(
        mean,
        averaged([each.variance for each in centred]),
        averaged([each.covariance for each in centred]),
        float(averaged([each.variogram for each in centred])),
    )

"""Tests whether the blocks of a picture share one set of parameters (Cross 1980, section 7.3)."""

import math
from dataclasses import dataclass
from functools import cached_property
from numbers import Real

import numpy as np

from texdsl.core.arguments import as_integer
from texdsl.core.display import Displayed
from texdsl.core.errors import UsageError, counted
from texdsl.core.pickling import picklable, public
from texdsl.core.progress import working
from texdsl.core.window import Array, pixel_noun
from texdsl.fitting.blocks import FINE_ENOUGH, SMALLEST_SIDE, BlockGrid, LocalScores
from texdsl.fitting.choosing import observe
from texdsl.fitting.result import FitError, ObservedPicture
from texdsl.fitting.shuffling import TileScores
from texdsl.io.picture_files import PictureLike, as_picture
from texdsl.operators.lattices.neighbourhood import HIGHEST_ORDER

_FEWEST_BLOCKS = 8
_FEWEST_SHUFFLES = 199


@public("texdsl")
@picklable("Homogeneity")
@dataclass(frozen=True, eq=False, repr=False)
class Homogeneity(Displayed):
    """Which blocks of a picture differ from the rest. `texdsl.homogeneity` returns one.

    Attributes
    ----------
    p_values : numpy.ndarray
        Each block's p-value, adjusted for the number of blocks, as `[row, col]` or
        `[slice, row, col]`. It is NaN for a block with too few valid pixels to be tested.
    distances : numpy.ndarray
        How far each block lies from the majority, as a Mahalanobis distance. For an ordinary block
        it is about 2.
    alpha : float
        The probability that any block of a homogeneous picture is said to differ.
    block : int
        The blocks' side. The last block along each axis may be larger or smaller.
    edges : tuple of numpy.ndarray
        The blocks' boundaries along each axis, in the picture's pixels.
    reliable : bool
        False if the picture's grain is too coarse for its blocks, or it has long streaks or a
        regular pattern. Neither verdict can then be trusted.
    names : tuple of str
        The parameters that are compared, which label the entries of `estimates` and `common`.
    order : int
        The order of their neighbourhood.
    shuffles : int
        The number of shuffles. No p-value can be less than `1 / (shuffles + 1)`.
    sample : ObservedPicture
        The discretised picture.
    notes : tuple of str
        Cautions to read before you trust the verdict.

    Examples
    --------
    >>> import texdsl
    >>> image = texdsl.compile("mrf(b=1)").render(256, seed=1)
    >>> image[:32, 64:96] = texdsl.compile("mrf(b=-1)").render(32)
    >>> result = texdsl.homogeneity(image)
    >>> result.homogeneous, int(result.differs.sum()), bool(result.differs[0, 2])
    (False, 1, True)
    >>> round(texdsl.fit(image, "mrf", order=1, isotropic=True, mask=result.mask).parameters["b"])
    1
    """

    p_values: Array
    distances: Array
    alpha: float
    block: int
    edges: tuple[Array, ...]
    reliable: bool
    names: tuple[str, ...]
    order: int
    shuffles: int
    sample: ObservedPicture
    notes: tuple[str, ...]

    @property
    def p_value(self) -> float:
        """The p-value of the whole picture. A small value is evidence against homogeneity."""
        return float(np.nanmin(self.p_values))

    @property
    def homogeneous(self) -> bool:
        """Whether no block differs. See also `reliable`."""
        return self.p_value > self.alpha

    @property
    def tested(self) -> Array:
        """True for each block that has enough valid pixels to be tested."""
        return ~np.isnan(self.p_values)

    @property
    def differs(self) -> Array:
        """True for each block that differs from the rest."""
        return self.p_values <= self.alpha

    @property
    def mask(self) -> Array:
        """True for each valid pixel outside the blocks that differ. `fit` takes it as a mask."""
        kept = ~np.ma.getmaskarray(self.sample.pixels)
        for index in np.argwhere(self.differs):
            kept[block_window(self, index)] = False
        return kept

    @cached_property
    def estimates(self) -> Array:
        """Each block's own parameters, by maximum pseudo-likelihood, as `[row, col, parameter]`.

        They are NaN for a block that is not tested, or too flat or regular to have an estimate.
        """
        scores = LocalScores(self.sample, self.order)
        estimates = np.full((*self.p_values.shape, len(self.names)), np.nan)
        for index in np.argwhere(self.tested):
            window = block_window(self, index)
            estimates[*index] = scores.estimate(scores.usable[window], window)
        return estimates

    @cached_property
    def common(self) -> Array:
        """The parameters of the pixels in `mask`, or NaN if they have no estimate."""
        scores = LocalScores(self.sample, self.order)
        return scores.estimate(scores.usable & self.mask)

    def __repr__(self) -> str:
        counts = f"{self.differs.sum()} of {self.tested.sum()} blocks differ"
        return f"<Homogeneity: {counts}{'' if self.reliable else ', unreliable'}>"


def block_window(result: Homogeneity, index: Array) -> tuple[slice, ...]:
    ends = (edges[at : at + 2].tolist() for edges, at in zip(result.edges, index, strict=True))
    return tuple(slice(*each) for each in ends)


@public("texdsl")
@working("Testing homogeneity")
def homogeneity(
    image: PictureLike,
    block: int | None = None,
    *,
    alpha: float = 0.05,
    order: int | None = None,
    levels: int | None = None,
    binning: str | None = None,
    range: tuple[float, float] | None = None,
    mask: PictureLike | None = None,
    volume: bool | None = None,
    bin_width: float | None = None,
    within: tuple[float, float] | None = None,
    seed: int = 0,
) -> Homogeneity:
    """Test whether a picture's blocks share one set of parameters, and find those that differ.

    The parameters are those of a Markov random field, but the picture need not be one, so the test
    serves before fitting any model. (For the GLCM feature of the same name, use `measure`.)

    Parameters
    ----------
    image : array_like, str or path-like
        The picture or the volume `[slice, row, col]`, or its path. Colour is converted to grey.
    block : int, optional
        The side of the blocks, at least 8. By default it is 32, or 16 in a volume, but less for a
        small picture and more for a large one or for a coarse grain.
    alpha : float, optional
        The probability that any block of a homogeneous picture is said to differ.
    order : int, optional
        The order of the neighbourhood, from 1 to 4. By default it is 2. A volume has only order 1.
    levels, binning, range, mask, volume, bin_width, within : optional
        How to read and discretise the picture, as for `texdsl.fit`.
    seed : int, optional
        The seed of the shuffles.

    Returns
    -------
    Homogeneity
        The verdict, and each block's p-value and parameters.

    Raises
    ------
    TexdslError
        If the picture is flat, or holds fewer than 8 blocks.

    Notes
    -----
    Cross [1]_ asks for this test, but does not give one. It is a score test whose variance is
    estimated from the differences between adjacent blocks. Its p-values come from shuffling parts
    of blocks, and from the largest distance in each shuffle, as in Westfall and Young's method.

    References
    ----------
    .. [1] Cross, G. R. (1980). "Markov Random Field Texture Models." PhD thesis, Michigan State
           University. Section 7.3, items ix and x.

    Examples
    --------
    >>> import texdsl
    >>> image = texdsl.compile("bomb(disc(2), cover=40%)").render(256, seed=1)
    >>> texdsl.homogeneity(image)
    <Homogeneity: 0 of 64 blocks differ>
    >>> image[96:128, 32:64] = 0
    >>> texdsl.homogeneity(image)
    <Homogeneity: 1 of 64 blocks differ>
    """
    side = None if block is None else as_integer(block, "a block's side", SMALLEST_SIDE)
    if not (isinstance(alpha, Real) and 1e-4 <= float(alpha) < 1):
        raise UsageError(f"alpha must lie between 0.0001 and 1, not {alpha!r}")
    random = np.random.default_rng(as_integer(seed, "seed") % 2**64)
    picture = as_picture(image, volume=None if volume is None else bool(volume))
    sample, notes = observe(picture, levels, binning, range, mask, bin_width, within)
    order = _order(order, sample.axes)
    scores = LocalScores(sample, order)
    blocks = scores.blocks(side)
    _require_enough(blocks)

    shuffles = max(_FEWEST_SHUFFLES, math.ceil(10 / alpha) - 1)
    squares, largest = TileScores(blocks, *scores.by_tile(blocks)).shuffled(shuffles, random)
    p_values, distances = np.full((2, *blocks.tested.shape), np.nan)
    reached = shuffles - np.searchsorted(np.sort(largest), squares * (1 - 1e-9))
    p_values[blocks.tested], distances[blocks.tested] = (1 + reached) / (1 + shuffles), squares**0.5
    reliable = scores.fineness(blocks.side) >= FINE_ENOUGH
    cautions = _cautions(blocks, reliable, int(np.count_nonzero(p_values <= alpha)))
    return Homogeneity(
        *(p_values, distances, float(alpha), blocks.side, blocks.edges, reliable),
        *(scores.names, order, shuffles, sample, (*cautions, *notes)),
    )


def _order(given: int | None, axes: int) -> int:
    order = (2 if axes == 2 else 1) if given is None else as_integer(given, "order", 1)
    if axes == 3 and order > 1:
        raise UsageError(f"a volume has only the first order of neighbours, not order {order}")
    if order > HIGHEST_ORDER:
        raise UsageError(f"order must be from 1 to {HIGHEST_ORDER}, not {order}")
    return order


def _require_enough(blocks: BlockGrid) -> None:
    noun = pixel_noun(blocks.pixels.ndim)
    if not blocks.pixels.any():
        raise FitError(
            f"no {noun} has a whole valid neighbourhood, so homogeneity cannot be tested",
            "the picture or its mask is too thin; to test one slice of a volume, give --page",
        )
    if (count := int(blocks.tested.sum())) < _FEWEST_BLOCKS:
        raise FitError(
            f"the picture holds {counted(count, 'block')} of side {blocks.side} with enough valid "
            f"{noun}s, and a test of homogeneity needs {_FEWEST_BLOCKS}",
            "give a smaller --block, or block= in Python"
            if blocks.side > SMALLEST_SIDE
            else "use a larger picture or mask",
        )


def _cautions(blocks: BlockGrid, reliable: bool, differing: int) -> list[str]:
    notes, count = [], int(blocks.tested.sum())
    if not reliable:
        notes.append(
            f"the picture has large shapes, long streaks or a regular pattern, for blocks of side "
            f"{blocks.side}; chance alone can then set a block apart, or hide a real difference"
        )
    if 3 * differing > count:
        notes.append("so many blocks differ that the rest may be just one of several textures")
    if not differing and count < 36:
        notes.append(f"with only {count} blocks, none but a large difference can be found")
    return notes

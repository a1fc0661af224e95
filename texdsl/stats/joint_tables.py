"""The joint distribution of a few pixels, as both prediction and counting give it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from operator import sub
from typing import Any

import numpy as np
import numpy.typing as npt

from texdsl.core import limits
from texdsl.core.arguments import as_integer, as_vector
from texdsl.core.display import Displayed
from texdsl.core.errors import LimitError, UsageError, counted
from texdsl.core.pickling import picklable, public
from texdsl.core.progress import track, working
from texdsl.core.window import Array, Stencil, Vector, Window, size_text, stencil_starts, widened
from texdsl.stats.counting import checked_levels, could_be_colors

# The positions that are counted at once, unless the table is larger still.
_BATCH = 2**20


@public("texdsl")
@picklable("Joint")
@dataclass(frozen=True, eq=False, repr=False)
class Joint(Displayed):
    """The joint distribution of the levels of a few pixels, either predicted or counted.

    `Recipe.joint` and `texdsl.joint` return one. For two pixels, its table is the grey-level
    co-occurrence matrix (GLCM).

    Attributes
    ----------
    sites : tuple of tuple of int
        The pixels, each as `(row, col)`, or in a volume `(slice, row, col)`. They slide over the
        picture together, so only the steps between them matter.
    table : numpy.ndarray, shape (levels, levels, ...)
        It has one axis for each site: `table[i, j, k]` is the probability that the first pixel has
        level `i`, the second `j` and the third `k`. The entries sum to 1.
    kind : {"exact", "estimated", "measured"}
        Whether the table was derived from a model, simulated from one, or counted in a picture.
    error : numpy.ndarray, in the table's shape
        The standard error of each entry. It is 0 if exact, and NaN if measured, because one picture
        does not show how much the entries vary.
    reason : str
        What had to be simulated and why, and the canvas if the result depends on it.
    positions : int
        At how many places the sites were counted, in a picture or in simulation.

    Examples
    --------
    >>> import texdsl
    >>> recipe = texdsl.compile("markov([[0.9, 0.1], [0.1, 0.9]])")
    >>> truth = recipe.joint([(0, 0), (0, 1), (0, 2)])
    >>> truth.exact, truth.table.shape, float(truth.table[0, 1, 0].round(3))
    (True, (2, 2, 2), 0.005)
    """

    sites: tuple[Vector, ...]
    table: Array
    kind: str
    error: Array
    reason: str = ""
    positions: int = 0

    @property
    def levels(self) -> int:
        """The number of grey levels, which is the length of each axis of the table."""
        return len(self.table)

    @property
    def exact(self) -> bool:
        """Whether the table was derived exactly."""
        return self.kind == "exact"

    def marginal(self, *axes: int) -> Joint:
        """Give the joint distribution of some of the sites, by summing over the others.

        Parameters
        ----------
        *axes : int
            The numbers of the sites to keep, counted from 0, in the order in which you want them.

        Returns
        -------
        Joint
            The result for those sites. If the table was estimated, its `error` is an upper bound;
            ask the recipe about those sites alone for a closer one.

        Examples
        --------
        >>> import texdsl
        >>> recipe = texdsl.compile("markov([[0.9, 0.1], [0.1, 0.9]])")
        >>> ends = recipe.joint([(0, 0), (0, 1), (0, 2)]).marginal(0, 2)
        >>> ends.sites, ends.table.round(3).tolist()
        (((0, 0), (0, 2)), [[0.41, 0.09], [0.09, 0.41]])
        """
        count = len(self.sites)
        numbers = [as_integer(axis, "the number of a site") for axis in axes]
        if not all(-count <= number < count for number in numbers):
            raise UsageError(f"the sites are numbered from 0 to {count - 1}, not {numbers}")
        kept = [number % count for number in numbers]
        if not kept or len(set(kept)) < len(kept):
            raise UsageError("name one or more sites to keep, each once", "as in marginal(0, 2)")
        # The sum of the errors bounds the error of the sum, however the entries are correlated.
        table, error = (np.einsum(x, range(count), kept).copy() for x in (self.table, self.error))
        sites = tuple(self.sites[number] for number in kept)
        return Joint(sites, table, self.kind, error, self.reason, self.positions)

    def commonest(self, count: int) -> list[Vector]:
        """List the likeliest combinations of levels, which is a way to read a large table.

        Parameters
        ----------
        count : int
            The most to list. Those of probability 0 are left out.

        Returns
        -------
        list of tuple of int
            Indices into `table`, the likeliest first.

        Examples
        --------
        >>> import texdsl
        >>> texdsl.joint([[0, 0, 0, 0, 1]], [(0, 0), (0, 1), (0, 2)]).commonest(5)
        [(0, 0, 0), (0, 0, 1)]
        """
        possible = np.flatnonzero(self.table)
        # In single precision, entries that differ only by rounding keep the table's own order.
        order = np.argsort(-self.table.ravel()[possible].astype(np.float32), kind="stable")
        chosen = possible[order[: as_integer(count, "count", 0)]]
        return list(map(tuple, np.transpose(np.unravel_index(chosen, self.table.shape)).tolist()))

    def __repr__(self) -> str:
        sites, levels = counted(len(self.sites), "site"), counted(self.levels, "level")
        return f"<Joint of {sites} and {levels}: {self.kind}>"


@public("texdsl")
@working("Counting")
def joint(
    image: npt.ArrayLike,
    sites: Sequence[Sequence[int]] | Array,
    levels: int | None = None,
    mask: npt.ArrayLike | None = None,
) -> Joint:
    """Count the joint distribution of the levels of a few pixels in a picture.

    The sites slide over the picture together, and are counted wherever all of them are inside it.

    Parameters
    ----------
    image : array_like, shape (rows, cols) or (slices, rows, cols)
        Whole grey levels that count from 0. Nothing is rescaled; use `texdsl.read` to open and
        discretise a photograph. Pixels that are NaN, or masked in a masked array, are left out.
    sites : list of tuple of int
        The pixels, each as `(row, col)`. Only the steps between them matter. In a volume a site is
        `(slice, row, col)`, and one of two numbers lies in slice 0.
    levels : int, optional
        The length of each axis of the table. By default, one more than the highest level that is
        inside the mask.
    mask : array_like, in the image's shape, optional
        A region of interest (ROI), true or non-zero inside. A position counts only if all the sites
        are inside.

    Returns
    -------
    Joint
        The table, with one axis for each site, normalised to sum to 1.

    See Also
    --------
    Recipe.joint : Derive the same table from a model.

    Examples
    --------
    >>> import texdsl
    >>> image = [[0, 0, 1],
    ...          [0, 1, 1]]
    >>> result = texdsl.joint(image, [(0, 0), (0, 1), (1, 0)])
    >>> result.positions, float(result.table[0, 0, 0]), float(result.table[0, 1, 1])
    (2, 0.5, 0.5)
    """
    pixels, count = checked_levels(image, levels, mask)
    listed = as_sites(sites)
    if len(listed[0]) > pixels.ndim:
        raise UsageError(
            "the sites are for a volume, and this picture has only rows and columns",
            "give each as (row, col)",
        )
    if len(listed[0]) == 2 and could_be_colors(pixels):
        raise UsageError(
            f"the image must have rows and columns, and the shape {pixels.shape} suggests colours",
            "take one channel; or, if it is a volume, give sites such as (1, 0, 0)",
        )
    listed = tuple(widened(site, pixels.ndim) for site in listed)
    require_joint_table(count, len(listed))
    counts = _count(pixels, stencil_of(listed), count)
    if (positions := int(counts.sum())) == 0:
        raise UsageError(
            "there is no position at which all the sites are valid pixels of the image",
            "the mask must hold all of them at once, and masked or NaN pixels do not count",
        )
    table = counts.reshape((count,) * len(listed)) / positions
    return Joint(listed, table, "measured", np.full_like(table, np.nan), positions=positions)


def _count(pixels: Array, stencil: Stencil, levels: int) -> Array:
    """The flat table of counts. A pixel that is to be left out has the value `levels`."""
    whole, starts = Window.of(pixels.shape), stencil_starts(pixels.shape, stencil)
    if starts.area == 0:
        span = tuple(np.ptp(stencil, axis=0) + 1)
        raise UsageError(
            f"the sites span {size_text(span)}, and do not fit in an image of "
            f"{size_text(pixels.shape)}"
        )
    views = [whole.crop(pixels, starts.moved(offset)) for offset in stencil]
    counts = np.zeros(levels ** len(stencil), np.int64)
    step = max(1, max(_BATCH, len(counts)) * starts.shape[0] // starts.area)
    for first in track(range(0, starts.shape[0], step), "Counting"):
        parts = [view[first : first + step] for view in views]
        codes, valid = np.zeros(parts[0].shape, np.int32), np.ones(parts[0].shape, bool)
        for part in parts:
            valid &= part <= levels - 1  # NumPy 2.0 crashes on comparing a view of bytes with 256.
            codes *= levels
            codes += part
        counts += np.bincount(codes[valid], minlength=len(counts))
    return counts


def as_sites(value: Any) -> tuple[Vector, ...]:
    """The sites, which are all given three numbers if any has three."""
    try:
        entries = [] if isinstance(value, str | set | frozenset) else list(value)
    except TypeError:
        entries = []
    if not entries or np.isscalar(entries[0]):
        raise UsageError(
            f"sites must be a list of pixels, such as [(0, 0), (0, 1), (1, 0)], not {value!r}",
            "each is (row, col), or in a volume (slice, row, col)",
        )
    if len(entries) > limits.JOINT_SITES:
        raise LimitError(
            f"{len(entries):,} sites are over the limit of {limits.JOINT_SITES}",
            "the table has an axis for each site; for many pixels in a line, use runs",
        )
    sites = [as_vector(each, "a site", limits.DISTANCE) for each in entries]
    return tuple(widened(site, max(map(len, sites))) for site in sites)


def stencil_of(sites: Sequence[Vector]) -> Stencil:
    return tuple(tuple(map(sub, site, sites[0])) for site in sites)


def require_joint_table(levels: int, sites: int) -> None:
    if levels**sites > limits.JOINT_ENTRIES:
        raise LimitError(
            f"a table for {sites} sites of {levels:,} levels would have {levels}^{sites} entries; "
            f"the limit is {limits.JOINT_ENTRIES:,}",
            "ask about fewer sites, or use fewer levels",
        )
    limits.require_memory(24 * levels**sites, "this table")

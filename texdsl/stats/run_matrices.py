"""The grey-level run-length matrix (GLRLM), as both prediction and counting give it."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np
import numpy.typing as npt

from texdsl.core import limits
from texdsl.core.arguments import Offsets
from texdsl.core.directions import MEASURED_OFFSETS
from texdsl.core.display import Displayed
from texdsl.core.errors import UsageError
from texdsl.core.pickling import picklable, public
from texdsl.core.progress import working
from texdsl.core.window import Array, Vector, widened
from texdsl.stats.counting import offsets_for, with_invalid
from texdsl.stats.families.directional_matrices import run_length_matrices
from texdsl.stats.families.formulas import run_length_features
from texdsl.stats.families.roi import Roi
from texdsl.stats.run_curves import draw_by_level
from texdsl.stats.sparse_matrices import SparseMatrices

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A plot leaves out the runs that are expected less often than this in one picture.
_RAREST_DRAWN = 0.05


@public("texdsl")
@picklable("Runs")
@dataclass(frozen=True, eq=False, repr=False)
class Runs(Displayed):
    """A grey-level run-length matrix (GLRLM), either expected or counted.

    A run is a longest stretch of pixels of one level along a direction. It ends at another level,
    at the edge of the canvas or at the edge of the region. `Recipe.runs` and `texdsl.runs` return
    this result. If they are given a list of directions, every attribute gains a leading axis, and
    `result[n]` is the result in the n-th direction.

    Attributes
    ----------
    direction : tuple of int
        The step from each pixel of a run to the next: `(drow, dcol)`, or in a volume
        `(dslice, drow, dcol)`.
    matrix : numpy.ndarray, shape (levels, lengths)
        `matrix[i, n - 1]` is the number of runs of level `i` and length `n`. From a recipe it is
        the expected number on the canvas. There is a column for every length up to that of the
        longest line across the canvas, in any of the directions.
    kind : {"exact", "estimated", "measured"}
        Whether the matrix was derived from a model, simulated from one, or counted in a picture.
    error : numpy.ndarray, shape (levels, lengths)
        The standard error of each entry. It is 0 if exact, and NaN if measured.
    lineal_path : numpy.ndarray, shape (levels, lengths)
        The lineal-path function: `lineal_path[i, n - 1]` is the probability that `n` consecutive
        pixels all have level `i`, over all the places where they fit. It is NaN if there are none.
    lineal_path_error : numpy.ndarray, shape (levels, lengths)
        The standard error of each entry of `lineal_path`.
    reason : str
        Why the matrix had to be estimated, if it was.

    References
    ----------
    .. [1] Galloway, M. M. (1975). "Texture analysis using gray level run lengths." Computer
           Graphics and Image Processing 4, 172–179.
    .. [2] Lu, B. and Torquato, S. (1992). "Lineal-path function for random heterogeneous
           materials." Physical Review A 45, 922–929.

    Examples
    --------
    >>> import texdsl
    >>> truth = texdsl.compile("noise(2)").runs((0, 1), shape=(8, 3))
    >>> truth.exact, truth.matrix.tolist()
    (True, [[5.0, 2.0, 1.0], [5.0, 2.0, 1.0]])
    >>> truth.lineal_path[0].tolist()
    [0.5, 0.25, 0.125]
    """

    direction: Any
    matrix: Array
    kind: Any
    error: Array
    lineal_path: Array
    lineal_path_error: Array
    reason: Any = ""

    def __getitem__(self, index: int) -> "Runs":
        if self.matrix.ndim == 2:
            raise UsageError("this result is for one direction; index its .matrix instead")
        return Runs(*(getattr(self, each.name)[index] for each in fields(self)))

    @property
    def levels(self) -> int:
        """The number of grey levels, which is the number of rows of the matrix."""
        return self.matrix.shape[-2]

    @property
    def exact(self) -> Any:
        """Whether the matrix was derived exactly. For several directions, an array of booleans."""
        return self.kind == "exact" if self.matrix.ndim == 2 else np.array(self.kind) == "exact"

    def features(self) -> dict[str, Any]:
        """Compute the 16 run-length features that IBSI defines.

        From a recipe, these are the features of the expected matrix. That is not quite the mean of
        each feature over many pictures, because the formulas are not linear. The difference
        shrinks as the canvas grows. `Recipe.features` gives the means themselves.

        Returns
        -------
        dict of str to float
            The features by the tags of the Image Biomarker Standardisation Initiative (IBSI), such
            as "rlm_sre" and "rlm_r_perc". As in IBSI, level 0 counts as 1 and the entropy is in
            bits. For a list of directions, each value is an array with an entry for each.

        References
        ----------
        .. [1] Zwanenburg, A., Leger, S., Vallières, M. and Löck, S. (2016). "Image Biomarker
               Standardisation Initiative." arXiv:1612.07003.

        Examples
        --------
        >>> import texdsl
        >>> features = texdsl.runs([[0, 0, 0, 1]]).features()
        >>> len(features), features["rlm_lre"], features["rlm_r_perc"]
        (16, 5.0, 0.5)
        """
        if self.matrix.ndim == 2:
            return run_length_features(self.matrix)
        each = [run_length_features(matrix) for matrix in self.matrix]
        return {tag: np.array([values[tag] for values in each]) for tag in each[0]}

    def plot(
        self, axes: "Axes | None" = None, *, lineal_path: bool = False, **style: Any
    ) -> "Axes":
        """Plot the number of runs against their length, with a curve for each level.

        A prediction is drawn as lines and a count as dots, so both can share one pair of axes. With
        more than ten levels, one curve shows their sum. Very rare lengths are left out.

        Parameters
        ----------
        axes : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        lineal_path : bool, optional
            If True, plot the lineal-path function instead.
        **style
            Properties for the curves, as `matplotlib.axes.Axes.plot` takes them.

        Returns
        -------
        matplotlib.axes.Axes
            The axes, to which further curves can be added.

        Examples
        --------
        >>> import texdsl
        >>> recipe = texdsl.compile("bomb(disc(3), cover=40%)")
        >>> axes = recipe.runs(shape=64).plot()
        >>> axes = texdsl.runs(recipe.render(64)).plot(axes)
        >>> axes.get_ylabel(), len(axes.lines)
        ('runs', 4)
        """
        if self.matrix.ndim > 2:
            raise UsageError("a plot shows one direction", "choose one, as in result[0].plot()")
        if axes is None:
            from matplotlib import pyplot

            axes = pyplot.subplots(layout="constrained")[1]
        pixels = self.matrix.sum(axis=0) @ np.arange(1, self.matrix.shape[1] + 1)
        table, scale = (self.lineal_path, pixels) if lineal_path else (self.matrix, 1)
        draw_by_level(axes, table, _RAREST_DRAWN / scale, self.kind == "measured", style)
        axes.set_ylabel("probability" if lineal_path else "runs")
        return axes

    def __repr__(self) -> str:
        return f"<Runs of {self.levels} levels along {self.direction}: {self.kind}>"


@public("texdsl")
@working("Counting")
def runs(
    image: npt.ArrayLike,
    direction: Offsets = MEASURED_OFFSETS,
    levels: int | None = None,
    mask: npt.ArrayLike | None = None,
) -> Runs:
    """Count the grey-level run-length matrix (GLRLM) and the lineal path of a picture.

    Parameters
    ----------
    image : array_like, shape (rows, cols) or (slices, rows, cols)
        Whole grey levels that count from 0. Nothing is rescaled; use `texdsl.read` to open and
        discretise a photograph. Pixels that are NaN, or masked in a masked array, are left out.
    direction : tuple of int, or a list of them, optional
        The step `(drow, dcol)` from each pixel of a run to the next, or a list of steps. By
        default, along the rows. In a volume, a step is `(dslice, drow, dcol)`, a pair stays within
        the slices, and the default is the list of all 13 directions, less any in which the region
        has no two neighbours.
    levels : int, optional
        The number of rows of the matrix. By default, one more than the highest level that is
        counted.
    mask : array_like, in the image's shape, optional
        A region of interest (ROI), true or non-zero inside. A run ends where it leaves the region,
        and the lineal path counts only the segments that lie wholly inside.

    Returns
    -------
    Runs
        The counts, by `[level, length - 1]`. Its `features` method gives IBSI's 16 features.

    See Also
    --------
    Recipe.runs : Derive the expected matrix from a model.

    Examples
    --------
    >>> import texdsl
    >>> image = [[0, 0, 1],
    ...          [1, 1, 1]]
    >>> counted = texdsl.runs(image, (0, 1))
    >>> counted.matrix.tolist()
    [[0, 1, 0], [1, 0, 1]]
    >>> counted.lineal_path.round(2).tolist()
    [[0.33, 0.25, 0.0], [0.67, 0.5, 0.5]]
    """
    roi, (array, invalid) = Roi.of(image, mask, levels), with_invalid(image, mask)
    steps, single = offsets_for(array, direction, lambda: ~np.broadcast_to(invalid, array.shape))
    width, results = matrix_width(array.shape, steps, roi.levels), []
    for step in steps:
        matrix = dense_runs(run_length_matrices(roi, [step]), width)
        places = segments(dense_runs(_runs_of_region(roi, step), width)[0])
        path, unknown = lineal_path(matrix, places), np.full(matrix.shape, np.nan)
        results.append(Runs(step, matrix, "measured", unknown, path, unknown.copy()))
    return results[0] if single else stacked_runs(results)


def _runs_of_region(roi: Roi, step: Vector) -> SparseMatrices:
    outside = (roi.pixels == np.uint16(roi.levels)).view(np.uint8)
    return run_length_matrices(Roi(outside, 1, roi.outline, roi.axes), [step])


def picture_runs(pixels: Array, levels: int, step: Vector) -> SparseMatrices:
    """The runs of a whole picture whose levels need no checking."""
    volume = pixels.reshape(widened(pixels.shape, 3, 1))
    roi = Roi(volume, levels, np.broadcast_to(True, volume.shape), pixels.ndim)
    return run_length_matrices(roi, [step])


def dense_runs(counts: SparseMatrices, width: int) -> Array:
    matrix = np.zeros((counts.shape[1], width), np.int64)
    matrix[counts.row, counts.column] = counts.value
    return matrix


def stacked_runs(results: Sequence[Runs]) -> Runs:
    columns = ([getattr(result, each.name) for result in results] for each in fields(Runs))
    parts: list[Any] = [np.stack(x) if isinstance(x[0], np.ndarray) else x for x in columns]
    return Runs(*parts)


def each_direction(result: Runs) -> list[Runs]:
    return [result] if result.matrix.ndim == 2 else [result[at] for at in range(len(result.kind))]


def longest_line(shape: Vector, step: Vector) -> int:
    if not any(step):
        raise UsageError(f"the direction {step} does not move", "give a step such as (0, 1)")
    return min(-(-side // abs(way)) for side, way in zip(shape, step, strict=True) if way)


def matrix_width(shape: Vector, steps: Sequence[Vector], levels: int) -> int:
    """The number of lengths. This refuses directions that do not move, and too large a result."""
    width = max(longest_line(shape, step) for step in steps)
    limits.require_memory(64 * (len(steps) + 1) * levels * width, "these run-length matrices")
    return width


def segments(matrix: Array) -> Array:
    """The number of places for n consecutive pixels: a run of m has m - n + 1 of them."""
    return np.cumsum(np.cumsum(matrix[..., ::-1], axis=-1), axis=-1)[..., ::-1]


def lineal_path(matrix: Array, places: Array) -> Array:
    """`places` are the `segments` of the lines in which the runs were counted."""
    return np.minimum(segments(matrix) / np.where(places > 0, places, np.nan), 1)

"""The grey-level co-occurrence matrix (GLCM), as both prediction and measurement give it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from texdsl.core.arguments import as_integer
from texdsl.core.display import Displayed
from texdsl.core.errors import UsageError
from texdsl.core.pickling import picklable, public
from texdsl.core.window import Array
from texdsl.stats import features


@public("texdsl")
@picklable("Cooccurrence")
@dataclass(frozen=True, eq=False, repr=False)
class Cooccurrence(Displayed):
    """A grey-level co-occurrence matrix (GLCM), either predicted or measured.

    `Recipe.predict` and `texdsl.measure` return one. If they are given a list of offsets, every
    attribute except `levels` and `symmetric` gains a leading axis, and `result[n]` is the result at
    the n-th offset.

    Attributes
    ----------
    offset : tuple of int
        The step from the first pixel of a pair to the second: `(drow, dcol)`, or in a volume
        `(dslice, drow, dcol)`.
    matrix : numpy.ndarray, shape (levels, levels)
        `matrix[i, j]` is the probability that the first pixel has level `i` and the second has
        level `j`. The entries sum to 1.
    kind : {"exact", "estimated", "measured"}
        Whether the matrix was derived from a model, simulated from one, or counted in a picture.
    error : numpy.ndarray, shape (levels, levels)
        The standard error of each entry. It is 0 if exact, and NaN if measured, because one picture
        does not show how much the entries vary.
    reason : str
        What had to be simulated and why, and the canvas if the result depends on it.
    pairs : int
        How many pairs of pixels were counted, in a picture or in simulation.
    symmetric : bool
        Whether the matrix was averaged with its transpose.

    References
    ----------
    .. [1] Haralick, R. M., Shanmugam, K. and Dinstein, I. (1973). "Textural features for image
           classification." IEEE Transactions on Systems, Man, and Cybernetics SMC-3, 610–621.

    Examples
    --------
    >>> import texdsl
    >>> truth = texdsl.compile("markov([[0.9, 0.1], [0.3, 0.7]])").predict([(0, 1), (1, 0)])
    >>> truth.matrix.shape, truth.kind
    ((2, 2, 2), ['exact', 'exact'])
    >>> truth[0].matrix.round(3).tolist()
    [[0.675, 0.075], [0.075, 0.175]]
    >>> truth[0].histogram.round(3).tolist()
    [0.75, 0.25]
    """

    offset: Any
    matrix: Array
    kind: Any
    error: Array
    reason: Any = ""
    pairs: Any = 0
    symmetric: bool = False

    @classmethod
    def stack(cls, results: Sequence["Cooccurrence"]) -> "Cooccurrence":
        """Combine results at single offsets into one result for a list of offsets.

        Parameters
        ----------
        results : sequence of Cooccurrence
            Results with the same number of levels, and either all symmetric or all not.

        Returns
        -------
        Cooccurrence
            A result with a leading axis for the offsets.

        Examples
        --------
        >>> import texdsl
        >>> results = [texdsl.measure([[0, 0], [1, 1]], offset) for offset in [(0, 1), (1, 0)]]
        >>> texdsl.Cooccurrence.stack(results).features()["contrast"].tolist()
        [0.0, 1.0]
        """
        return cls(
            [result.offset for result in results],
            np.stack([result.matrix for result in results]),
            [result.kind for result in results],
            np.stack([result.error for result in results]),
            [result.reason for result in results],
            np.array([result.pairs for result in results]),
            results[0].symmetric,
        )

    def __getitem__(self, index: int) -> "Cooccurrence":
        if self.matrix.ndim == 2:
            raise UsageError("this result is for one offset; index its .matrix instead")
        parts = {each.name: getattr(self, each.name) for each in fields(self)}
        symmetric = parts.pop("symmetric")
        parts["pairs"] = self.pairs.tolist()
        return Cooccurrence(
            **{key: part[index] for key, part in parts.items()}, symmetric=symmetric
        )

    @property
    def levels(self) -> int:
        """The number of grey levels, which is the side of the matrix."""
        return self.matrix.shape[-1]

    @property
    def exact(self) -> Any:
        """Whether the matrix was derived exactly. For a list of offsets, an array of booleans."""
        return self.kind == "exact" if self.matrix.ndim == 2 else np.array(self.kind) == "exact"

    @property
    def histogram(self) -> Array:
        """The probability of each level at the first pixel of a pair: the matrix's row sums."""
        return self.matrix.sum(axis=-1)

    @property
    def difference_histogram(self) -> Array:
        """The probability of each absolute difference between the two levels, from 0 upwards."""
        return self._each(features.difference_histogram)

    @property
    def variogram(self) -> Any:
        """The mean squared difference between the two levels: twice the semivariogram."""
        return self.difference_histogram @ np.arange(self.levels) ** 2

    def features(self, first_level: int = 0) -> dict[str, Any]:
        """Compute the Haralick features: the 25 GLCM features that IBSI defines.

        To reproduce the values of the Image Biomarker Standardisation Initiative (IBSI), use a
        matrix made with `symmetric=True`, and pass `first_level=1`.

        Parameters
        ----------
        first_level : int, optional
            The value that level 0 takes in the formulas. It affects only "joint_average",
            "sum_average" and "autocorrelation".

        Returns
        -------
        dict of str to float
            The features by name, such as "contrast", "correlation" and "joint_entropy". For a list
            of offsets, each value is an array with one entry for each offset.

        Notes
        -----
        Entropies are in bits. If the matrix is not symmetric, its rows and its columns each keep
        their own mean and variance. A picture of one level has a correlation of 1.

        References
        ----------
        .. [1] Haralick, R. M., Shanmugam, K. and Dinstein, I. (1973). "Textural features for image
               classification." IEEE Transactions on Systems, Man, and Cybernetics SMC-3, 610–621.
        .. [2] Zwanenburg, A., Leger, S., Vallières, M. and Löck, S. (2016). "Image Biomarker
               Standardisation Initiative." arXiv:1612.07003.

        Examples
        --------
        >>> import texdsl
        >>> features = texdsl.compile("markov(MK1)").predict((0, 1)).features()
        >>> len(features), round(features["contrast"], 3), round(features["correlation"], 3)
        (25, 0.5, 0.625)
        """
        if abs(first_level := as_integer(first_level, "first_level")) > 10**9:
            raise UsageError("first_level must be within a billion of 0")
        if self.matrix.ndim == 2:
            return features.features(self.matrix, first_level)
        return features.each_features(self.matrix, first_level)

    def merged(self) -> "Cooccurrence":
        """Merge the matrices of all the offsets into one.

        Measured matrices are weighted by their numbers of pairs, which pools their counts as IBSI's
        merging does. Predicted matrices are averaged with equal weights.

        Returns
        -------
        Cooccurrence
            A result with one matrix, whose `offset` is still the list. If the matrices were
            estimated, its `error` is an upper bound. A result for one offset is returned as it is.

        References
        ----------
        .. [1] Zwanenburg, A., Leger, S., Vallières, M. and Löck, S. (2016). "Image Biomarker
               Standardisation Initiative." arXiv:1612.07003.

        Examples
        --------
        >>> import texdsl
        >>> both = texdsl.measure([[0, 0], [1, 1]], [(0, 1), (1, 0)], symmetric=True)
        >>> both.merged().matrix.tolist(), both.merged().pairs
        ([[0.25, 0.25], [0.25, 0.25]], 4)
        """
        if self.matrix.ndim == 2:
            return self
        kind = "exact" if all(self.exact) else next(x for x in self.kind if x != "exact")
        weights = self.pairs if kind == "measured" else None
        # The mean of the errors bounds the error of the mean, however the offsets are correlated.
        matrix, error = (np.average(each, 0, weights) for each in (self.matrix, self.error))
        reason, pairs = next(filter(None, self.reason), ""), int(self.pairs.sum())
        return replace(self, matrix=matrix, kind=kind, error=error, reason=reason, pairs=pairs)

    def _each(self, function: Callable[[Array], Array]) -> Array:
        if self.matrix.ndim == 2:
            return function(self.matrix)
        return np.stack([function(matrix) for matrix in self.matrix])

    def __repr__(self) -> str:
        return f"<Cooccurrence of {self.levels} levels at {self.offset}: {self.kind}>"


def symmetrised(matrices: Array) -> Array:
    return (matrices + np.swapaxes(matrices, -1, -2)) / 2

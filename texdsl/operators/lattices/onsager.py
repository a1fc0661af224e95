"""Exact results for the Ising model: the symmetric binary first-order field, with J = b / 4."""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from texdsl.core.arguments import as_shape
from texdsl.core.errors import UsageError
from texdsl.core.pickling import picklable, public
from texdsl.core.window import Array, Vector
from texdsl.graph.distributions import NoClosedForm

_NEGLIGIBLE = 1e-10
_MOST_WAVES = 2**18
_LONGEST_PATH = 600
# Right, down, left and up.
_HEADINGS = np.array([(0, 1), (1, 0), (0, -1), (-1, 0)])


@dataclass(frozen=True)
class Ising:
    """An Ising model whose couplings `across` and `down` are Cross's b(1,1) and b(1,2).

    All members except `stiffness` and `disordered` assume that it is below the critical point.
    """

    across: float
    down: float

    @property
    def _sinhs(self) -> tuple[float, float]:
        return math.sinh(abs(self.across) / 2), math.sinh(abs(self.down) / 2)

    @property
    def _modulus(self) -> float:
        return math.prod(self._sinhs)

    @property
    def stiffness(self) -> float:
        """About how much rarer a change of level is than in noise."""
        return math.cosh(self.across / 2) * math.cosh(self.down / 2)

    @property
    def disordered(self) -> bool:
        """Whether it is below the critical point."""
        return self._modulus < 1

    @property
    def susceptibility(self) -> float:
        """The sum of the absolute correlations over the plane.

        This is the one-particle term of the exact series, which is accurate to 0.1%.
        """
        # This is 1 / (stiffness - sum(sinhs)), without the cancellation.
        peak = (self.stiffness + sum(self._sinhs)) / (1 - self._modulus) ** 2
        return (1 - self._modulus**2) ** 0.25 * peak

    @property
    def relaxation(self) -> float:
        """About how many updates of each pixel shrink the slowest disturbance by a factor e."""
        return self.susceptibility * self.stiffness / math.sqrt(1 - self._modulus**2)

    @property
    def decay(self) -> tuple[float, float]:
        """Bounds on the factor by which the correlation falls for each row, and each column."""
        across, down = abs(self.across), abs(self.down)
        by_row = math.tanh(down / 4) * math.exp(across / 2)
        return by_row, math.tanh(across / 4) * math.exp(down / 2)

    def correlation(self, offset: Vector) -> float:
        """The correlation at an offset: a Toeplitz determinant on rows, columns and diagonals."""
        rows, cols = abs(offset[0]), abs(offset[1])
        if min(self.decay[0] ** rows, self.decay[1] ** cols) < _NEGLIGIBLE:
            return 0.0
        if rows == cols:
            size = _toeplitz(0, self._modulus, rows)
        elif rows == 0:
            size = _toeplitz(self.decay[1] * math.exp(-abs(self.down)), self.decay[1], cols)
        elif cols == 0:
            size = _toeplitz(self.decay[0] * math.exp(-abs(self.across)), self.decay[0], rows)
        else:
            size = _along_a_path(Ising(abs(self.across), abs(self.down)), rows, cols)
        # Reversing every other row, or column, changes the sign of one b.
        return size * (-1) ** (rows * (self.down < 0) + cols * (self.across < 0))


def _toeplitz(inner: float, outer: float, size: int) -> float:
    """The determinant of Montroll, Potts and Ward (1963), given the two roots of its symbol."""
    points = 2 ** math.ceil(math.log2(2 * size + 40 / max(1 - outer, 1e-5)))
    turn = np.exp(2j * np.pi * np.arange(points) / points)
    symbol = -(1 - inner * turn) * (1 - outer * turn) / turn
    terms = np.fft.fft(symbol / np.abs(symbol)).real / points
    return float(np.linalg.det(terms[np.subtract.outer(np.arange(size), np.arange(size))]))


def _along_a_path(ising: Ising, rows: int, cols: int) -> float:
    """The correlation at any offset, for positive b, from Kac and Ward's (1952) sum over walks.

    The product of two spins equals the product of the joins on a path between them. Including it in
    the partition function inverts those joins' weights, which changes the Kac-Ward matrix by one of
    low rank, so only a small determinant is needed.
    """
    sides = tuple(
        2 ** math.ceil(math.log2(step + 1 + math.log(_NEGLIGIBLE) / math.log(max(decay, 0.1))))
        for step, decay in zip((rows, cols), ising.decay, strict=True)
    )
    if math.prod(sides) > _MOST_WAVES or rows + cols > _LONGEST_PATH:
        raise NoClosedForm(
            "this close to the critical point, its distribution is computed only along rows, "
            "columns and diagonals"
        )
    forwards = np.repeat([0, 1], [cols, rows])
    ends = np.cumsum(_HEADINGS[forwards], axis=0)
    headings = np.concatenate([forwards, forwards + 2])
    starts = np.concatenate([ends - _HEADINGS[forwards], ends])
    apart = starts - starts[:, None]
    walks = _walks(ising, sides)[apart[..., 0], apart[..., 1], headings[:, None], headings]
    weights = _join_weights(ising)[headings]
    return math.sqrt(abs(np.linalg.det(np.diag(weights) - (1 - weights**2)[:, None] * walks)))


def _join_weights(ising: Ising) -> Array:
    return np.tanh(np.array([ising.across, ising.down] * 2) / 4)


@functools.lru_cache(maxsize=2)
def _walks(ising: Ising, sides: tuple[int, ...]) -> Array:
    """`[drow, dcol, i, j]` sums the walks with that displacement, from heading i to heading j."""
    turns = (np.arange(4) - np.arange(4)[:, None] + 1) % 4 - 1
    phases = np.where(turns == 2, 0, np.exp(0.25j * np.pi * turns))
    waves = np.stack(np.meshgrid(*map(np.fft.fftfreq, sides), indexing="ij"), axis=-1)
    step = np.exp(2j * np.pi * waves @ _HEADINGS.T)[..., None] * phases
    walks = np.linalg.solve(np.eye(4) - step * _join_weights(ising), step)
    return np.fft.fft2(walks, axes=(0, 1), norm="forward")


@picklable("JoinCounts")
class JoinCounts(NamedTuple):
    """The result of `join_counts`. A join is a pair of neighbouring pixels in one direction.

    Attributes
    ----------
    black_mean, black_variance : float
        The mean and variance of the number of joins between two pixels of level 1.
    mixed_mean, mixed_variance : float
        The same for the joins between a pixel of level 0 and a pixel of level 1.
    """

    black_mean: float
    black_variance: float
    mixed_mean: float
    mixed_variance: float


@public("texdsl.theory")
def join_counts(b: Any, shape: Vector | int, offset: Vector = (0, 1)) -> JoinCounts:
    """Give the mean and variance of the join counts of the Markov random field `mrf(b=b)`.

    A join is a pair of neighbouring pixels. It is black if both have level 1, and mixed if their
    levels differ. The results are for periodic boundaries, to leading order in the picture's area.

    Parameters
    ----------
    b : float or (float, float)
        The first-order coefficient, or the pair (horizontal, vertical). It must be below the
        critical point, which is at 1.7627 if the two are equal.
    shape : int or (int, int)
        The picture's `(rows, cols)`, or one number for a square.
    offset : (int, int), optional
        `(0, 1)` for horizontal joins, or `(1, 0)` for vertical ones.

    Returns
    -------
    JoinCounts
        A named tuple of `black_mean`, `black_variance`, `mixed_mean` and `mixed_variance`.

    Notes
    -----
    `black_variance` assumes that exactly half the pixels have each level, which the exchange
    sampler ensures. The other three values also hold for the Gibbs sampler.

    References
    ----------
    .. [1] Cross, G. R. (1980). "Markov Random Field Texture Models." PhD thesis, Michigan State
           University. Section 6.3.
    .. [2] Onsager, L. (1944). "Crystal statistics. I. A two-dimensional model with an
           order-disorder transition." Physical Review 65, 117–149.

    Examples
    --------
    >>> from texdsl import theory
    >>> counts = theory.join_counts(0.75, 64)
    >>> round(counts.black_mean, 1), round(counts.mixed_mean, 1)
    (1227.8, 1640.4)
    """
    try:
        across, down = np.broadcast_to(np.asarray(b, float), (1, 2))[0].tolist()
    except (TypeError, ValueError):
        raise UsageError(f"b must be a number or a pair of numbers, not {b!r}") from None
    if not any(np.array_equal(offset, each) for each in ((0, 1), (1, 0))):
        raise UsageError(f"a join's offset is (0, 1) or (1, 0), not {offset!r}")
    model = Ising(down, across) if offset[0] else Ising(across, down)
    if not (abs(across) <= 100 and abs(down) <= 100 and max(model.decay) < 1 - 1e-4):
        raise UsageError(
            f"join counts are known below the critical point, and b = {b!r} is not clear of it",
            "sinh(b1 / 2) * sinh(b2 / 2) must be under 1 in size: b under 1.7627 if they are equal",
        )
    joins, step = math.prod(as_shape(shape)), 1e-6
    less, same, more = (
        replace(model, across=model.across + change).correlation((0, 1))
        for change in (-step, 0, step)
    )
    # The variance of a sum of products of spins is its mean's derivative by J.
    variance = joins * 4 * (more - less) / (2 * step)
    return JoinCounts(joins * (1 + same) / 4, variance / 16, joins * (1 - same) / 2, variance / 4)

"""The distribution of a pixel given its neighbours: all that the samplers know of a model."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from texdsl.core.window import Array
from texdsl.operators.lattices.cubic_ising import CRITICAL_B
from texdsl.operators.lattices.neighbourhood import RING, Neighbourhood

BINOMIAL, POISSON, STRAUSS = range(3)

_FEWEST_SWEEPS, _MOST_SWEEPS = 10, 50
# Beyond the critical point, these give clusters that suit the shorter sides of a volume.
_ORDERED_VOLUME_SWEEPS = 20
# A texture has collapsed when all but this share of it is at one extreme.
_COLLAPSED = 0.03


def _nothing() -> Array:
    return np.zeros(0)


@dataclass(frozen=True, eq=False)
class Conditional:
    """`T = a + sum(b * S) + cliques` is the log odds of a binomial, or a Poisson's log mean.

    For Strauss's colours, the log probability of colour k is `u[k] + v[k] * sum(b * N(k))`.
    """

    family: int
    levels: int
    b: Array
    a: float = 0.0
    # Indexed by the binary pixels of `RING`, the first being the lowest bit.
    cliques: Array = field(default_factory=_nothing)
    u: Array = field(default_factory=_nothing)
    v: Array = field(default_factory=_nothing)

    @cached_property
    def neighbourhood(self) -> Neighbourhood:
        return Neighbourhood(*self.b.shape)

    @cached_property
    def weights(self) -> Array:
        return self.neighbourhood.weights(self.b)

    @property
    def independent(self) -> bool:
        return not (self.b.any() or self.cliques.size) or (
            self.family == STRAUSS and not self.v.any()
        )

    @property
    def binary_first_order(self) -> bool:
        return self.family == BINOMIAL and self.levels == 2 and len(self.b) == 1

    @property
    def ordered(self) -> bool:
        """Whether bounds on a pixel's neighbours give bounds on the pixel."""
        return self.family != STRAUSS and not self.cliques.size

    def extremes(self) -> tuple[float, float]:
        """Bounds on T, whatever the neighbours are."""
        reach = 2 * (self.levels - 1) * self.weights
        least = self.a + reach.clip(max=0).sum() + self.cliques.min(initial=0)
        most = self.a + reach.clip(min=0).sum() + self.cliques.max(initial=0)
        return float(least), float(most)

    def sweeps(self) -> int:
        """Enough sweeps to forget the start under Dobrushin's condition, or else the cap."""
        if self.independent:
            return 1
        influence = 2 * np.abs(self.weights).sum()
        if self.family == POISSON:
            influence *= math.exp(self.a)
        elif self.family == STRAUSS:
            influence *= np.abs(self.v).max() / 2
        else:
            influence = (
                (influence + 4 * np.abs(self.cliques).max(initial=0)) * (self.levels - 1) / 4
            )
        if self.neighbourhood.axes == 3 and influence > 6 * CRITICAL_B / 4:
            return _ORDERED_VOLUME_SWEEPS
        if influence >= 1:
            return _MOST_SWEEPS
        needed = math.ceil(math.log(1e-5) / math.log(max(influence, 1e-9)))
        return min(max(needed, _FEWEST_SWEEPS), _MOST_SWEEPS)

    def mean_field(self, share: Array) -> Array:
        """The mean of T, if neighbours are independent and average `share` of the top level."""
        log_odds = self.a + 2 * self.weights.sum() * (self.levels - 1) * share
        if not self.cliques.size:
            return log_odds
        lit = np.bitwise_count(np.arange(len(self.cliques)))
        probabilities = share[:, None] ** lit * (1 - share[:, None]) ** (len(RING) - lit)
        return log_odds + probabilities @ self.cliques

    def collapses(self) -> bool:
        """Whether, in the mean-field approximation, a free histogram runs to one extreme."""
        if self.family == STRAUSS:
            shares = (1 + 1e-3 * (np.arange(self.levels) == self.v.argmax())) / self.levels
            for _ in range(400):
                logits = self.u + 2 * self.weights.sum() * self.v * shares
                shares += (probabilities(logits) - shares) / 8
            return bool(shares.max() > 1 - _COLLAPSED)
        for end in _COLLAPSED, 1 - _COLLAPSED:
            way = np.linspace(0.5, end, 200)[1:]
            if ((self.mean_field(way) - np.log(way / (1 - way))) * (end - 0.5) > 0).all():
                return True
        return False


def probabilities(logs: Array) -> Array:
    """Probabilities, from their logarithms up to a constant."""
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()


def binomial_probabilities(levels: int, log_odds: float) -> Array:
    ways = [math.log(math.comb(levels - 1, level)) for level in range(levels)]
    return probabilities(ways + log_odds * np.arange(levels))


def clique_table(z: Array, q: float) -> Array:
    """What the triangles and squares of equation 3.9 add to T, for each state of the `RING`.

    `z` weighs the triangles that lack a square's north-west, north-east, south-east and south-west
    corner.
    """
    corners = (0, 0), (0, 1), (1, 1), (1, 0)
    shapes = [[*corners[:at], *corners[at + 1 :]] for at in range(4)] + [list(corners)]
    states = np.arange(2 ** len(RING))
    table = np.zeros(len(states))
    for weight, shape in zip([*z, q], shapes, strict=True):
        for row, col in shape:
            others = sum(
                1 << RING.index((r - row, c - col)) for r, c in shape if (r, c) != (row, col)
            )
            table += weight * (states & others == others)
    return table

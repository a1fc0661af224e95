"""The exact distributions of the lattice samplers, and the reasons when none is known."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from texdsl.core.window import Array, Sites, Vector
from texdsl.graph.distributions import (
    Distribution,
    NoClosedForm,
    Pairwise,
    Query,
    offsets_among,
    only_offset,
    separations,
)
from texdsl.operators.lattices.exchange import shuffled_glcm
from texdsl.operators.lattices.onsager import Ising
from texdsl.stats.trivariate_normal import symmetric_triple

# An exact GLCM is accurate to 1e-4. The remainder allows for the finite number of sweeps.
_TORUS_ERROR = 9e-5


@dataclass
class Unknown(Distribution):
    """Makes the engine estimate the operator by simulation, and tell the user why."""

    reason: str

    def add_factors(self, query: Query) -> None:
        raise NoClosedForm(self.reason)


@dataclass
class OnTorus(Distribution):
    """A global generator known by its histogram, and by its GLCM given an offset and a canvas."""

    shares: Array
    glcm: Callable[[Vector, Vector], Array]

    def signature(self, sites: Sequence[Sites], canvas: Vector) -> Iterable[Array]:
        return separations(sites)

    def add_factors(self, query: Query) -> None:
        if len(query.sites) == 1:
            query.add(self.shares, *query.out)
            return
        rows, cols = (
            (step + side // 2) % side - side // 2
            for step, side in zip(only_offset(query.sites), query.canvas, strict=True)
        )
        same = rows == cols == 0
        query.add(
            np.diag(self.shares) if same else self.glcm((rows, cols), query.canvas), *query.out
        )


def shuffled_distribution(shares: Array) -> Distribution:
    return OnTorus(shares, lambda _, canvas: shuffled_glcm(shares, canvas[0] * canvas[1]))


def ising_glcm(ising: Ising, offset: Vector) -> Array:
    return (1 + ising.correlation(offset) * np.array([[1, -1], [-1, 1]])) / 4


def ising_distribution(ising: Ising) -> Distribution:
    def triple(sites: Sequence[Vector]) -> Array | None:
        """Swapping the two levels changes nothing, so three pixels follow from their pairs."""
        if len(sites) > 3:
            return None
        return symmetric_triple([(1 - ising.correlation(x)) / 2 for x in offsets_among(sites)])

    return Pairwise(partial(ising_glcm, ising), joint=triple)


def torus_error(ising: Ising, offset: Vector, canvas: Vector) -> float:
    """How far an equal histogram on a torus can move the GLCM from that of the endless plane.

    Fixing the histogram lowers a correlation by `c * susceptibility / pixels` (Lebowitz, Percus and
    Verlet 1967), where c runs from 0 for one pixel to 1 for distant ones. The way round the torus
    adds to it.
    """
    attracting = min(ising.across, ising.down) >= 0
    share = 1 - ising.correlation(offset) if attracting else 1
    around = sum(
        2 * decay ** (side - abs(step))
        for decay, side, step in zip(ising.decay, canvas, offset, strict=True)
    )
    # As in drawing without replacement, the pixels that go with the first are not among the rest.
    rest = max(canvas[0] * canvas[1] - ising.susceptibility, 1)
    return (share * ising.susceptibility / rest + around) / 4


def exchanged_ising_distribution(ising: Ising) -> Distribution:
    def glcm(offset: Vector, canvas: Vector) -> Array:
        if (error := torus_error(ising, offset, canvas)) > _TORUS_ERROR:
            raise NoClosedForm(
                f"on a torus of {canvas[1]} x {canvas[0]} with a fixed histogram it may be "
                f"{min(error, 0.25):.1g} from Onsager's solution (a larger canvas or "
                'sampler="gibbs" is exact)'
            )
        return ising_glcm(ising, offset)

    return OnTorus(np.full(2, 0.5), glcm)

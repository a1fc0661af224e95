"""Tilings by squares and hexagons, at a random position and angle."""

import functools
import math
from typing import ClassVar

import numpy as np

from texdsl.core.randomness import Stream
from texdsl.core.window import Array, Vector
from texdsl.graph.distributions import Distribution, NoClosedForm
from texdsl.graph.operator import Job
from texdsl.graph.parameter_types import Number
from texdsl.graph.partitions import PeriodicMosaic
from texdsl.graph.registry import operator, param
from texdsl.operators.bombing.shapes import Shape
from texdsl.operators.cells.depths import in_regular_cells
from texdsl.operators.cells.nuclei import Occupancy
from texdsl.operators.cells.same_cell import same_hexagon
from texdsl.operators.cells.tessellation import (
    ONLY_PAIRS,
    MosaicOfKnownDepths,
    SameCell,
    Tessellation,
)
from texdsl.operators.points.regular_points import SPACING, LatticePattern, lattice_basis, misfit

# A harmonic of the tiling beyond this order moves no probability by 1e-4.
_HARMONICS = 200
# Those of its borders fade more slowly, and most slowly of all across an edge.
_BORDER_HARMONICS, _EDGE_HARMONICS = 1000, 2**16
_IN_STEP = "its cells keep step with the pixels, so their position matters"


class _Regular(MosaicOfKnownDepths):
    """The Voronoi cells of a lattice."""

    triangular: ClassVar[bool]

    side: float = param(SPACING, "The length of a cell's edge.")
    angle: float | None = param(
        Number(), "The direction of one edge; by default each seed has a random one.", None
    )

    def _same_cell(self, offset: Vector, angle: float | None) -> float:
        raise NotImplementedError

    def _basis(self, angle: float) -> Array:
        if self.triangular:
            return lattice_basis(self.side * math.sqrt(3), True, angle % 360 + 90)
        return lattice_basis(self.side, False, angle)

    def _angle_of(self, random: Stream) -> float:
        return 360 * float(random.at(0)) if self.angle is None else self.angle

    def wrap_refusal(self, canvas: Vector) -> str | None:
        if self.angle is None:
            return "at a random angle it never repeats; give it one, such as angle=0deg"
        return misfit(self._basis(self.angle), canvas)

    def sample(self, job: Job) -> Tessellation:
        basis = self._basis(self._angle_of(job.random))
        phase = float(job.random.at(1)), float(job.random.at(2))
        return Occupancy(LatticePattern(basis, phase, job.random, 0, job.torus), 1 / self.side**2)

    def _locks_to_pixels(self, angle: float) -> bool:
        """Whether pixel centres fall on only some places of a cell, so that its position matters.

        Upright squares are exempt: a step of whole pixels leaves one equally often at any position.
        """
        upright = not self.triangular and angle % 90 == 0
        return not upright and _resonates(tuple(self._basis(angle).ravel()), _HARMONICS)

    def _for_seed(self, offset: Vector, random: Stream) -> float:
        if self._locks_to_pixels(angle := self._angle_of(random)):
            raise NoClosedForm(_IN_STEP)
        return self._same_cell(offset, angle)

    def depths(self, offset: Vector, distances: Array, random: Stream | None) -> Array:
        angle = self.angle if random is None else self._angle_of(random)
        spacing = self.side * math.sqrt(3 if self.triangular else 1)
        if random is not None and angle is not None and self._borders_lock(angle, spacing):
            raise NoClosedForm(_IN_STEP)
        turn = None if angle is None else math.atan2(*offset) - math.radians(angle % 360 + 90)
        distance, radii = math.hypot(*offset) / spacing, tuple(distances / spacing)
        return in_regular_cells(self.triangular, distance, turn, radii)

    def _borders_lock(self, angle: float, spacing: float) -> bool:
        """As `_locks_to_pixels`. Upright squares are not exempt: their borders fill whole rows."""
        normals = np.radians(angle % 360 + 90 + np.arange(0, 180, 60 if self.triangular else 90))
        waves = np.array([np.sin(normals), np.cos(normals)]) * (1 + self.triangular) / spacing
        return _fits_pixels(tuple(waves.ravel())) or _resonates(
            tuple(self._basis(angle).ravel()), _BORDER_HARMONICS
        )

    def law(self) -> Distribution:
        mean = functools.partial(self._same_cell, angle=self.angle)
        if self.angle is None:
            return SameCell(mean, for_seed=self._for_seed)
        return _AtOneAngle(mean, for_seed=self._for_seed, isotropic=False)


class _AtOneAngle(SameCell, PeriodicMosaic):
    pass


@functools.lru_cache(maxsize=64)
def _resonates(basis: tuple[float, ...], order: int) -> bool:
    """Whether some harmonic of a lattice has the same value at every pixel."""
    first, second = np.ogrid[: order + 1, -order : order + 1]
    cycles = (a * first + b * second for a, b in np.linalg.inv(np.reshape(basis, (2, 2))))
    return int(_are_whole(*cycles).sum()) > 1


@functools.lru_cache(maxsize=64)
def _fits_pixels(waves: tuple[float, ...]) -> bool:
    """The same for the harmonics of some waves, given their cycles per row and then per column."""
    cycles = np.reshape(waves, (2, -1, 1)) * np.arange(1, _EDGE_HARMONICS)
    return bool(_are_whole(*cycles).any())


def _are_whole(down: Array, across: Array) -> Array:
    return (np.abs(down - np.rint(down)) < 1e-9) & (np.abs(across - np.rint(across)) < 1e-9)


_PREDICTION = (
    "Exact. Without a seed, the prediction is the mean over all seeds; with one, it holds for the "
    "angle of that image. With a seed it is estimated instead if the cells may line up "
    "periodically with the pixel grid or with another pattern, because their position then "
    f"matters. {ONLY_PAIRS}"
)


@operator(
    family="cells",
    prediction=_PREDICTION,
    examples=[
        "checkerboard(10) -> color([1/3, 1/3, 1/3])",
        "checkerboard(8, angle=0deg) -> color(4)",
    ],
)
class Checkerboard(_Regular):
    """Square cells, at a random position and, unless it is given, a random angle."""

    triangular = False

    def _same_cell(self, offset: Vector, angle: float | None) -> float:
        square = Shape("square", False, self.side / 2, self.side / 2, angle)
        return square.overlap(offset) / square.area


@operator(
    family="cells",
    prediction=_PREDICTION,
    aliases={"hex hexgrid": "hexagons(7) -> color(3)"},
    examples=["hexagons(7) -> color([1/3, 1/3, 1/3])", "hexagons(8, angle=0deg) -> borders(2)"],
)
class Hexagons(_Regular):
    """Regular hexagons, at a random position and, unless it is given, a random angle."""

    triangular = True

    def _same_cell(self, offset: Vector, angle: float | None) -> float:
        return same_hexagon(self.side, offset, None if angle is None else angle % 360 + 90)

"""A random convex shape of space, and the volume that it shares with a shifted copy."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from texdsl.core import limits
from texdsl.core.randomness import Stream
from texdsl.core.window import Array, Vector
from texdsl.operators.angles import cos_sin
from texdsl.operators.bombing import overlaps
from texdsl.operators.bombing.grain import Grain, Uniforms, drawn_for
from texdsl.operators.bombing.sizes import PANELS, SizeDistribution
from texdsl.operators.points.point_pattern import Box, Coordinates
from texdsl.stats.quadrature import gauss_legendre

# A cylinder's axis is its first.
ELLIPSOID, CUBOID, CYLINDER = range(3)

_UNIT_VOLUMES = {ELLIPSOID: 4 / 3 * math.pi, CUBOID: 8, CYLINDER: 2 * math.pi}
_BYTES_PER_SOLID = 400
_ANGLE_PANELS, _NODES = 16, 8


class PlacedSolids(NamedTuple):
    """Solids in their places. Vectors run `(z, y, x)`."""

    centers: Array
    half_axes: Array
    # `[solid, axis]` is the direction of one of its own three axes.
    frames: Array


@dataclass(frozen=True)
class Solid(Grain):
    """An ellipsoid, a cuboid or a cylinder with these half-axes, times a random scale."""

    axes: ClassVar[int] = 3

    name: str
    form: int
    half_axes: tuple[float, float, float]
    scale: SizeDistribution
    # In degrees. With no `angle`, it is turned at random about the normal to the slices. With no
    # `tilt` either, all orientations are equally likely.
    angle: float | None = None
    tilt: float | None = None
    roll: float = 0
    # The half-axes that the scale multiplies.
    scaled: tuple[bool, bool, bool] = (True, True, True)

    @property
    def _is_ball(self) -> bool:
        return self.form == ELLIPSOID and len(set(self.half_axes)) == 1

    @property
    def randomly_oriented(self) -> bool:
        upright = self.form == CYLINDER and self.tilt is not None and self.tilt % 180 == 90
        return self.angle is None and not (self._is_ball or upright)

    @property
    def isotropic(self) -> bool:
        return self._is_ball or (self.angle is None and self.tilt is None)

    @property
    def area(self) -> float:
        scales, weights = self.scale.quadrature()
        return _UNIT_VOLUMES[self.form] * float(weights @ self._half_axes(scales).prod(axis=1))

    def overlap(self, offset: Vector) -> float:
        # Offsets with the same overlap are given one form, so that they share a cache entry.
        step: Any = offset
        if self.isotropic:
            step = (math.hypot(*offset),)
        elif self.randomly_oriented:
            step = abs(offset[0]), 0, math.hypot(*offset[1:])
        return super().overlap(step)

    def germs_reaching(self, box: Box) -> Box:
        sizes = self._half_axes(np.array([self.scale.high]))[0]
        radii = {ELLIPSOID: [sizes.max()], CUBOID: sizes, CYLINDER: sizes[:2]}[self.form]
        margins = np.full(3, math.hypot(*radii))
        if not self.isotropic:
            fixed = 1 if self.randomly_oriented else 3
            margins[:fixed] = np.minimum(margins, sizes @ np.abs(self._frame()))[:fixed]
        return box.padded(margins.tolist())

    def placed(self, coordinates: Coordinates, random: Stream) -> PlacedSolids:
        ids = coordinates.ids
        limits.require_memory(_BYTES_PER_SOLID * len(ids), f"placing about {len(ids):.2g} shapes")
        frames = self._turned(len(ids), drawn_for(ids, random))
        sizes = self._half_axes(self._scales(ids, random))
        return PlacedSolids(np.stack(coordinates.places, axis=1), sizes, frames)

    def _turned(self, count: int, uniforms: Uniforms) -> Array:
        """The directions of each copy's axes."""

        def turns(purpose: str) -> tuple[Array, Array]:
            radians = 2 * np.pi * uniforms(purpose)
            return np.cos(radians), np.sin(radians)

        if not self.randomly_oriented:
            return np.tile(self._frame(), (count, 1, 1))
        if self.tilt is not None:
            return _frames(turns("angle"), cos_sin(self.tilt), cos_sin(self.roll))
        # By Archimedes' theorem, a uniform direction has a uniform height.
        rise = 2 * uniforms("tilt") - 1
        return _frames(turns("angle"), (np.sqrt(1 - rise**2), rise), turns("roll"))

    @property
    def unit_form(self) -> int:
        return self.form

    @property
    def _scaled_axes(self) -> int:
        return sum(self.scaled)

    def _unit_frames(self, scales: Array, uniforms: Uniforms) -> Array:
        return self._turned(len(scales), uniforms) / self._half_axes(scales)[..., None]

    def _half_axes(self, scales: Array) -> Array:
        return np.where(self.scaled, scales[:, None], 1.0) * self.half_axes

    def _frame(self) -> Array:
        return _frames(cos_sin(self.angle or 0), cos_sin(self.tilt or 0), cos_sin(self.roll))

    def _size_panels(self) -> int:
        # Each size costs a quadrature over orientations, so a narrow range gets fewer.
        # The mean over all orientations is the smoothest.
        fineness, most = (12, PANELS) if self.isotropic else (48, 3 * PANELS)
        return min(8 + int(fineness * math.log(self.scale.high / self.scale.low)), most)

    def _overlaps(self, scales: Array, offset: Vector) -> Array:
        sizes, distance = self._half_axes(scales), math.hypot(*offset)
        if self._is_ball:
            return self._shared(sizes, distance, 0, 0)
        if not self.randomly_oriented:
            return self._shared(sizes, *self._frame() @ offset)
        if not self.isotropic:
            return self._mean_over_angles(sizes, offset)
        if self.form == CYLINDER:
            return overlaps.mean_cylinder_overlap(sizes[:, 0], sizes[:, 1], distance)
        short, middle, long = np.sort(sizes).T
        mean = overlaps.mean_box_overlap if self.form == CUBOID else overlaps.mean_ellipsoid_overlap
        return mean(long, middle, short, distance)

    def _shared(self, sizes: Array, *steps: Any) -> Array:
        """The volume shared with a copy that is moved by these steps along its own axes."""
        u, v, w = (np.abs(step) / sizes[..., axis] for axis, step in enumerate(steps))
        if self.form == ELLIPSOID:
            shared = overlaps.ball_overlap(np.sqrt(u**2 + v**2 + w**2))
        elif self.form == CYLINDER:
            shared = np.maximum(2 - u, 0) * overlaps.disc_overlap(np.hypot(v, w))
        else:
            shared = np.maximum(2 - u, 0) * np.maximum(2 - v, 0) * np.maximum(2 - w, 0)
        return sizes.prod(axis=-1) * shared

    def _mean_over_angles(self, sizes: Array, offset: Vector) -> Array:
        """As the solid turns by t, the step along each axis is `middle + swing cos(t - phase)`."""
        z, y, x = self._frame().T
        middle, phase = z * offset[0], np.arctan2(y, x)
        swing = np.hypot(y, x) * math.hypot(*offset[1:])
        # The circle is cut wherever a step is 0 or the solid's whole length along that axis.
        lengths = 2 * sizes[:, None] * np.array([[-1], [0], [1]])
        arcs = np.arccos(np.clip((lengths - middle) / np.maximum(swing, 1e-100), -1, 1))
        cuts = np.sort(np.hstack([phase - arcs, phase + arcs]).reshape(len(sizes), -1) % math.tau)
        spans = np.diff(cuts, append=cuts[:, :1] + math.tau)
        size, piece = np.nonzero(spans)
        nodes, weights = gauss_legendre(_NODES)
        nodes = (np.arange(_ANGLE_PANELS)[:, None] + nodes).ravel() / _ANGLE_PANELS
        turns = cuts[size, piece, None] + spans[size, piece, None] * nodes
        cos, sin = np.cos(turns), np.sin(turns)
        steps = (
            m + s * (cos * math.cos(p) + sin * math.sin(p))
            for m, s, p in zip(middle, swing, phase, strict=True)
        )
        shared = self._shared(sizes[size, None], *steps)
        means = shared @ np.tile(weights, _ANGLE_PANELS) / _ANGLE_PANELS
        return np.bincount(size, means * spans[size, piece], len(sizes)) / math.tau


def _frames(angle: tuple[Any, Any], tilt: tuple[Any, Any], roll: tuple[Any, Any]) -> Array:
    """The directions of a solid's axes, given the cosine and the sine of each of its turns."""
    (cos, sin), (level, rise), (kept, rolled) = angle, tilt, roll
    first, side = (rise, level * sin, level * cos), (0, cos, -sin)
    normal = level, -rise * sin, -rise * cos
    second = (kept * a + rolled * b for a, b in zip(side, normal, strict=True))
    third = (kept * b - rolled * a for a, b in zip(side, normal, strict=True))
    entries = np.stack(np.broadcast_arrays(*first, *second, *third), axis=-1)
    return entries.reshape(*entries.shape[:-1], 3, 3)

"""The share of a convex solid that lies in all of several moved copies of it, in closed form.

Each solid has half-axes of 1. A shape of the plane is taken as the cross-section of a prism, whose
axis is the first.
"""

import math

import numpy as np

from texdsl.core.jit import helper, kernel
from texdsl.core.window import Array
from texdsl.operators.bombing.solids import CUBOID, CYLINDER, ELLIPSOID

_TURN = 2 * math.pi


@kernel
def sum_of_shares(form: int, sites: Array, frames: Array) -> float:
    """The sum over `frames`, each of which takes a site to the solid's own three axes.

    The share is that of the solid's places at which it covers all the sites, among those at which
    it covers one. A `form` above those of the solids is a regular polygon's number of sides.
    """
    total, places = 0.0, np.empty((len(sites), 3))
    cuts, limits = np.empty(2 * len(sites) + 1), np.empty((max(len(sites), form), 3))
    for frame in frames:
        places[:] = 0
        for at in range(len(sites)):
            for own in range(3):
                for axis in range(sites.shape[1]):
                    places[at, own] += frame[own, axis] * sites[at, axis]
        if form == ELLIPSOID:
            total += _of_balls(places, cuts, limits)
        elif form == CUBOID:
            total += _of_slabs(places, 0) * _of_slabs(places, 1) * _of_slabs(places, 2)
        elif form == CYLINDER:
            total += _of_slabs(places, 0) * _of_discs(places)
        else:
            total += _of_polygons(places, form, limits)
    return total


@helper
def _of_slabs(places: Array, axis: int) -> float:
    low = high = places[0, axis]
    for at in range(1, len(places)):
        low, high = min(low, places[at, axis]), max(high, places[at, axis])
    return max(1 - (high - low) / 2, 0.0)


@helper
def _of_discs(places: Array) -> float:
    """Green's theorem, along the arc of each circle that lies within all the other discs."""
    area = 0.0
    for i in range(len(places)):
        x, y, low, high, bounded, twin = places[i, 1], places[i, 2], 0.0, _TURN, False, False
        for j in range(len(places)):
            dx, dy = places[j, 1] - x, places[j, 2] - y
            distance = math.sqrt(dx * dx + dy * dy)
            if distance >= 2:
                return 0.0
            if distance < 1e-9:
                twin |= j < i
                continue
            middle, half = math.atan2(dy, dx), math.acos(distance / 2)
            if not bounded:
                low, high, bounded = middle - half, middle + half, True
            elif low < high:
                # Both arcs are less than half a circle, so they meet on one side only.
                middle -= _TURN * math.floor((middle - (low + high) / 2) / _TURN + 0.5)
                low, high = max(low, middle - half), min(high, middle + half)
        if low < high and not twin:
            area += high - low + x * (math.sin(high) - math.sin(low))
            area -= y * (math.cos(high) - math.cos(low))
    return area / _TURN


@helper
def _of_polygons(places: Array, sides: int, limits: Array) -> float:
    """The common part has the same normals as the polygon, with each side moved inwards."""
    for side in range(sides):
        turn = (2 * side + 1) * math.pi / sides
        cos, sin, farthest = math.cos(turn), math.sin(turn), -math.inf
        for place in places:
            farthest = max(farthest, cos * place[1] + sin * place[2])
        limits[side, 0], limits[side, 1] = cos, sin
        limits[side, 2] = math.cos(math.pi / sides) - farthest
    area = 0.0
    for side in range(sides):
        cos, sin, height = limits[side, 0], limits[side, 1], limits[side, 2]
        low, high = -math.inf, math.inf
        for other in range(sides):
            facing = limits[other, 0] * cos + limits[other, 1] * sin
            slope = limits[other, 1] * cos - limits[other, 0] * sin
            room = limits[other, 2] - height * facing
            if slope > 1e-9:
                high = min(high, room / slope)
            elif slope < -1e-9:
                low = max(low, room / slope)
            elif facing < 0 and room <= 0:
                return 0.0
        area += height * max(high - low, 0.0)
    return area / (sides * math.sin(_TURN / sides))


Triple = tuple[float, float, float]


@helper
def _dot(a: Triple, b: Triple) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@helper
def _cross(a: Triple, b: Triple) -> Triple:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@helper
def _between(places: Array, i: int, j: int) -> Triple:
    return places[j, 0] - places[i, 0], places[j, 1] - places[i, 1], places[j, 2] - places[i, 2]


@helper
def _unit(a: Triple) -> Triple:
    length = math.sqrt(_dot(a, a))
    return a[0] / length, a[1] / length, a[2] / length


@helper
def _combined(a: float, u: Triple, b: float, v: Triple, c: float, w: Triple) -> Triple:
    return (
        a * u[0] + b * v[0] + c * w[0],
        a * u[1] + b * v[1] + c * w[1],
        a * u[2] + b * v[2] + c * w[2],
    )


@helper
def _triangle(a: Triple, b: Triple, c: Triple) -> float:
    """The signed area of a triangle on the unit sphere (Van Oosterom and Strackee 1983)."""
    return 2 * math.atan2(_dot(a, _cross(b, c)), 1 + _dot(a, b) + _dot(b, c) + _dot(c, a))


@helper
def _of_balls(places: Array, cuts: Array, limits: Array) -> float:
    """The divergence theorem, over the patch of each sphere that lies within all the other balls.

    A patch is bounded by arcs of the circles in which its sphere meets the others. Each arc adds
    its sector of that circle's cap, and the two triangles that join the sector to a fixed pole.
    """
    count, total = len(places), 0.0
    for i in range(count):
        for j in range(i):
            if _dot(_between(places, i, j), _between(places, i, j)) >= 4:
                return 0.0
    # It lies in no special direction, so that no triangle has two opposite corners.
    pole = _unit((1.0, math.e, math.pi))
    for i in range(count):
        centre, area = _between(places, 0, i), 0.0
        for j in range(count):
            if j == i:
                continue
            step = _between(places, i, j)
            axis, height = _unit(step), math.sqrt(_dot(step, step)) / 2
            radius = math.sqrt(1 - height * height)
            u = _unit(_cross(axis, (1.0, 0.0, 0.0) if abs(axis[0]) < 0.6 else (0.0, 1.0, 0.0)))
            v = _cross(axis, u)
            # At the angle t, the circle is within another ball if a cos t + b sin t is at least c.
            # Each row of `limits` is such an (a, b, c).
            others = 0
            for k in range(count):
                if k != i and k != j:
                    far = _between(places, i, k)
                    limits[others, 0] = radius * _dot(far, u)
                    limits[others, 1] = radius * _dot(far, v)
                    limits[others, 2] = _dot(far, far) / 2 - height * _dot(far, axis)
                    others += 1
            for piece in range(_cut_circle(limits, others, cuts)):
                low, high = cuts[piece], cuts[piece + 1]
                if high - low < 1e-14 or not _meets_all(limits, others, (low + high) / 2):
                    continue
                p = _combined(height, axis, radius * math.cos(low), u, radius * math.sin(low), v)
                q = _combined(height, axis, radius * math.cos(high), u, radius * math.sin(high), v)
                area += (high - low) * (1 - height)
                area += _triangle(pole, p, axis) + _triangle(pole, axis, q)
                swept = _dot(centre, _cross(axis, q)) - _dot(centre, _cross(axis, p))
                total += (height * swept + radius * radius * (high - low) * _dot(centre, axis)) / 2
        # The triangles leave whole spheres undecided, and a patch is less than half of one.
        total += (area + math.pi) % (2 * _TURN) - math.pi
    return total / (2 * _TURN)


@helper
def _cut_circle(limits: Array, count: int, cuts: Array) -> int:
    """List in order the angles at which a limit is just met, from 0 to a turn; give the pieces."""
    for k in range(count):
        if limits[k, 2] > 0 and limits[k, 2] ** 2 >= limits[k, 0] ** 2 + limits[k, 1] ** 2:
            return 0
    cuts[0], pieces = 0.0, 1
    for k in range(count):
        swing = math.sqrt(limits[k, 0] ** 2 + limits[k, 1] ** 2)
        if abs(limits[k, 2]) < swing:
            middle, half = math.atan2(limits[k, 1], limits[k, 0]), math.acos(limits[k, 2] / swing)
            for cut in (middle - half) % _TURN, (middle + half) % _TURN:
                at = pieces
                while cuts[at - 1] > cut:
                    cuts[at] = cuts[at - 1]
                    at -= 1
                cuts[at] = cut
                pieces += 1
    cuts[pieces] = _TURN
    return pieces


@helper
def _meets_all(limits: Array, count: int, angle: float) -> bool:
    cos, sin, met = math.cos(angle), math.sin(angle), True
    for k in range(count):
        met &= limits[k, 0] * cos + limits[k, 1] * sin >= limits[k, 2]
    return met

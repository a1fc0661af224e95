"""How much room there is for a grain that covers several pixels at once.

That room is the mean area or volume common to copies of the grain that are moved to those pixels.
The joint distributions of the Boolean model and of dead leaves follow from it.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, permutations, product
from operator import sub

import numpy as np

from texdsl.core.joint_effort import affords
from texdsl.core.progress import track
from texdsl.core.randomness import Stream
from texdsl.core.window import Array, Stencil, Vector
from texdsl.graph.distributions import NoClosedForm
from texdsl.operators.bombing.grain import Grain
from texdsl.operators.bombing.intersection_kernels import sum_of_shares
from texdsl.operators.bombing.solids import CUBOID, CYLINDER, ELLIPSOID

_MOST_SITES = 16
# The mean over sizes and orientations is taken by several rules, which are refined until their
# probabilities agree this closely. Their mean is then well within the 1e-4 that is promised.
_RULES, _AGREEMENT = 4, 2e-5
# A thin grain may cover the sites at only a few angles, which the first nodes must not miss.
_FIRST_NODES, _FIRST_NODES_IF_TURNED = 2**7, 2**11
# In the units of `_work`, about ten seconds.
_MOST_WORK = 10**9
# By the number of axes, the most subsets among which to look for reflections.
_MOST_SUBSETS = {2: 2**15, 3: 2**12}
_TOO_LONG = "its mean over sizes and orientations would take too long to integrate"


def from_common_areas(
    grain: Grain, sites: Sequence[Vector], probabilities: Callable[[Array], Array]
) -> Array:
    """The `probabilities` that follow from the common area of every subset of the sites.

    The areas have an axis for each site, where 1 means that it is in the subset. That of the empty
    set is given as 0.
    """
    if len(sites) > _MOST_SITES:
        raise NoClosedForm(f"its distribution is worked out for at most {_MOST_SITES} pixels")
    subsets, which = np.unique(_corners(grain, sites), return_inverse=True)
    if _is_symmetric(grain) and len(subsets) > _MOST_SUBSETS[grain.axes]:
        raise NoClosedForm(_TOO_LONG)
    outlines: dict[Stencil, int] = {}
    numbers = [
        outlines.setdefault(_outline(grain, sites, subset), len(outlines))
        for subset in subsets.tolist()
    ]
    places = np.array(numbers)[which].reshape((2,) * len(sites))
    areas = np.array([grain.overlap(x[-1]) if 0 < len(x) <= 2 else 0.0 for x in outlines])
    rest = {at: np.array(x, float) for x, at in outlines.items() if len(x) > 2}
    if not rest:
        return probabilities(areas[places])
    for shares in _refined(grain, list(rest.values())):
        each = np.tile(areas, (len(shares), 1))
        each[:, list(rest)] = grain.area * shares
        if np.ptp([probabilities(one[places]) for one in each], axis=0).max() <= _AGREEMENT:
            return probabilities(each.mean(axis=0)[places])
    raise NoClosedForm(_TOO_LONG)


def _corners(grain: Grain, sites: Sequence[Vector]) -> Array:
    """For each subset, as a bit mask, a part of it that has the same common area.

    A convex grain covers whatever lies between two pixels that it covers. The part is empty if two
    of the sites are too far apart for any grain.
    """
    bits = _bits(len(sites))
    subsets = np.arange(2 ** len(sites))
    corners = subsets.copy()
    for (i, first), (j, last) in combinations(enumerate(sites), 2):
        has_both = subsets & (bits[i] | bits[j]) == bits[i] | bits[j]
        if grain.overlap(tuple(map(sub, last, first))) <= 0:
            corners[has_both] = 0
        for bit, site in zip(bits, sites, strict=True):
            if _is_between(first, site, last):
                corners[has_both] &= ~bit
    return corners


def _bits(count: int) -> list[int]:
    return [1 << place for place in reversed(range(count))]


def _is_between(first: Vector, site: Vector, last: Vector) -> bool:
    steps = list(zip(map(sub, site, first), map(sub, last, site), strict=True))
    in_line = all(a * d == b * c for (a, b), (c, d) in combinations(steps, 2))
    return in_line and sum(a * b for a, b in steps) > 0


def _is_symmetric(grain: Grain) -> bool:
    """Whether reflected subsets are alike, and costly enough for that to be worth using."""
    return grain.isotropic and grain.is_random


def _outline(grain: Grain, sites: Sequence[Vector], subset: int) -> Stencil:
    """A key shared by subsets that differ only by a shift, or a reflection if the grain allows."""
    chosen = [site for site, bit in zip(sites, _bits(len(sites)), strict=True) if subset & bit]
    views = [chosen]
    if _is_symmetric(grain) and len(chosen) > 2:
        views = [
            [
                tuple(sign * site[axis] for axis, sign in zip(order, signs, strict=True))
                for site in chosen
            ]
            for order in permutations(range(grain.axes))
            for signs in product((1, -1), repeat=grain.axes)
        ]
    return min(tuple(tuple(map(sub, site, x[0])) for site in x) for x in map(sorted, views))


def _refined(grain: Grain, outlines: Sequence[Array]) -> Iterator[Array]:
    """Ever closer values of each outline's share of the grain, with a row for each rule."""

    def sums(nodes: Array) -> Array:
        frames = grain.unit_frames(nodes)
        return np.array([sum_of_shares(grain.unit_form, x, frames) for x in outlines])

    if not grain.is_random:
        yield sums(np.zeros((1, 4)))[None]
        return
    rules = [_rule(number, grain.randomly_oriented) for number in range(_RULES)]
    work = _RULES * (30 + sum(_work(grain.unit_form, len(x)) for x in outlines))
    totals, done = np.zeros((_RULES, len(outlines))), 0
    batch = count = _FIRST_NODES_IF_TURNED if grain.randomly_oriented else _FIRST_NODES
    while count * work <= _MOST_WORK and affords((count - done) * work):
        step = min(max(done, batch), 2**15)
        for _ in track(range(done, count, step), "Integrating"):
            totals += [sums(rule(step)) for rule in rules]
        done, count = count, 2 * count
        yield totals / done


def _rule(number: int, turned: bool) -> Callable[[int], Array]:
    """A source of evenly spread nodes in the unit cube, which is the same in every run."""
    from scipy.stats import qmc

    sequence = qmc.Sobol(4, scramble=turned, seed=number)
    if turned:
        return sequence.random
    # For a size alone, equal steps converge sooner. Folding them makes any integrand periodic.
    shift = Stream.of("rules").at(np.array([number]))
    return lambda count: np.abs(2 * ((sequence.random(count) + shift) % 1) - 1)


def _work(form: int, corners: int) -> int:
    """Roughly what one closed form costs, in tens of nanoseconds."""
    costs = {CUBOID: corners, CYLINDER: 4 * corners**2, ELLIPSOID: 7 * corners**3}
    return costs.get(form, form * (form // 2 + corners + 3))

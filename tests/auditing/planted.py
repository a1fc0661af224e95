"""Programs to audit, which share no code with texdsl.

`literal` follows IBSI's manual, unless you replace a step of it. `haralick` is the kind of short
NumPy program that people write, with a switch for each convention.
"""

from collections import Counter
from functools import cache
from itertools import product
from math import nan
from statistics import fmean

import numpy as np

from tests.stats.families import literal_ibsi as ibsi

# The volumes that take the literal program longest.
LARGE = "patches", "hole", "full_mask", "many_levels", "stripes"


def region_of(image, mask):
    image, mask = np.array(image, ndmin=3), np.array(mask, ndmin=3)
    return {at: int(image[at]) for at in map(tuple, np.argwhere(mask).tolist())}


def correct(aggregation):
    """All 95 features. It remembers them, since it is slow."""

    def program(image, mask):
        return _correct(tuple(region_of(image, mask).items()), aggregation)

    return program


@cache
def _correct(voxels, aggregation):
    region = dict(voxels)
    values = ibsi.features(region, set(region), aggregation, max(region.values()))
    return {tag: fmean(each) for tag, each in values.items()}


def directions(axes):
    return [step for step in ibsi.neighbourhood(axes) if step > (0, 0, 0)]


def zone_matrix(region, zones, extent):
    return [Counter((region[zone[0]], extent(zone)) for zone in zones)]


def distance_matrix(region, axes, depth=None, choose=min):
    depth = depth or ibsi.distance_map(set(region), axes)
    return zone_matrix(region, ibsi.zones(region, axes), lambda z: choose(depth[at] for at in z))


COUNTERS = {
    "cm": lambda region, axes: [ibsi.pairs(region, step) for step in directions(axes)],
    "rlm": lambda region, axes: [ibsi.runs(region, step) for step in directions(axes)],
    "szm": lambda region, axes: zone_matrix(region, ibsi.zones(region, axes), len),
    "dzm": distance_matrix,
    "ngt": lambda region, axes: [ibsi.tone_differences(region, ibsi.neighbourhood(axes))],
    "ngl": lambda region, axes: [ibsi.dependences(region, ibsi.neighbourhood(axes), 0)],
}


def literal(family, count=None, read=region_of, finish=lambda values, region: values):
    """One family, averaged over the directions."""

    def program(image, mask):
        region = read(image, mask)
        formulas = {
            "cm": lambda matrix: ibsi.cooccurrence_features(matrix, max(region.values())),
            "ngt": ibsi.tone_difference_features,
        }.get(family, lambda matrix: ibsi.emphasis_features(family, matrix, len(region)))
        each = [formulas(x) for x in (count or COUNTERS[family])(region, image.ndim) if x]
        means = {name: fmean(x[name] for x in each) for name in each[0]} if each else {}
        return {f"{family}_{name}": x for name, x in finish(means, region).items()}

    return program


def haralick(
    log=np.log2,
    first=1,
    symmetric=True,
    steps=None,
    merge=False,
    root=False,
    empty=False,
    n_g=np.max,
    dtype=np.float64,
    epsilon=0,
):
    def features(counts, levels):
        p = counts.astype(dtype) / dtype(max(counts.sum(), 1))
        i, j = np.indices(p.shape, dtype) + first
        mean_i, mean_j = (p * i).sum(), (p * j).sum()
        var_i, var_j = (p * i * i).sum() - mean_i**2, (p * j * j).sum() - mean_j**2

        def entropy(q):
            return -(q[q > 0] * log(q[q > 0] + epsilon)).sum()

        information = entropy(p.sum(0)) + entropy(p.sum(1)) - entropy(p)
        spread = np.sqrt(abs(var_i * var_j))
        return {
            "cm_joint_max": p.max(),
            "cm_joint_avg": mean_i,
            "cm_joint_var": var_i,
            "cm_joint_entr": entropy(p),
            "cm_energy": (p**2).sum() ** (0.5 if root else 1),
            "cm_contrast": (p * (i - j) ** 2).sum(),
            "cm_inv_diff_norm": (p / (1 + abs(i - j) / n_g(levels))).sum(),
            "cm_corr": ((p * i * j).sum() - mean_i * mean_j) / spread if spread > 1e-5 else 1,
            "cm_auto_corr": (p * i * j).sum(),
            "cm_clust_shade": (p * (i + j - mean_i - mean_j) ** 3).sum(),
            "cm_info_corr2": np.sqrt(abs(1 - np.exp(-2 * information))),
        }

    def program(image, mask):
        padded, matrices = np.pad(image * mask, 1), []
        half = [x for x in product((-1, 0, 1), repeat=image.ndim) if x > (0,) * image.ndim]
        for step in steps or half:
            counts = np.zeros((image.max() + 1,) * 2)
            np.add.at(counts, (padded, np.roll(padded, np.negative(step), range(image.ndim))), 1)
            matrices.append((counts + symmetric * counts.T)[1:, 1:])
        matrices = [sum(matrices)] if merge else matrices
        each = [features(x, image[mask]) for x in matrices if empty or x.any()]
        return {tag: np.mean([x[tag] for x in each]) for tag in each[0]} if each else {}

    return program


def printed(program, form):
    return lambda image, mask: {tag: format(x, form) for tag, x in program(image, mask).items()}


def changed(program, tag, change):
    """`change` gets the true value, and the levels in the region."""

    def altered(image, mask):
        values = dict(program(image, mask))
        values[tag] = change(values.get(tag, nan), image[mask])
        return values

    return altered

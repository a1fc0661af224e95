"""IBSI's reference manual, written out as slowly and literally as possible.

It shares no code with texdsl. A region is a dict from `(slice, row, col)` to a grey level that
counts from 1, a matrix is a Counter from `(i, j)`, and a division by 0 gives NaN.
"""

from collections import Counter
from fractions import Fraction
from itertools import product
from math import exp, log2, nan, sqrt

TAGS = {
    "rlm": """sre lre lgre hgre srlge srhge lrlge lrhge glnu glnu_norm rlnu rlnu_norm r_perc gl_var
    rl_var rl_entr""",
    "szm": """sze lze lgze hgze szlge szhge lzlge lzhge glnu glnu_norm zsnu zsnu_norm z_perc gl_var
    zs_var zs_entr""",
    "dzm": """sde lde lgze hgze sdlge sdhge ldlge ldhge glnu glnu_norm zdnu zdnu_norm z_perc gl_var
    zd_var zd_entr""",
    "ngl": """lde hde lgce hgce ldlge ldhge hdlge hdhge glnu glnu_norm dcnu dcnu_norm dc_perc gl_var
    dc_var dc_entr dc_energy""",
}


def moved(voxel, step, times=1):
    return tuple(at + times * move for at, move in zip(voxel, step, strict=True))


def neighbourhood(axes, distance=1):
    span = range(-distance, distance + 1)
    return [step for step in product(span if axes == 3 else [0], span, span) if any(step)]


def pairs(region, step):
    return Counter(
        (level, region[moved(voxel, step, sign)])
        for voxel, level in region.items()
        for sign in (1, -1)
        if moved(voxel, step, sign) in region
    )


def runs(region, step):
    matrix = Counter()
    for voxel, level in region.items():
        if region.get(moved(voxel, step, -1)) != level:
            length = 1
            while region.get(moved(voxel, step, length)) == level:
                length += 1
            matrix[level, length] += 1
    return matrix


def zones(region, axes):
    left = set(region)
    while left:
        zone = [left.pop()]
        for voxel in zone:
            for other in (moved(voxel, step) for step in neighbourhood(axes)):
                if other in left and region[other] == region[voxel]:
                    left.remove(other)
                    zone.append(other)
        yield zone


def distance_map(outline, axes):
    faces = [step for step in neighbourhood(axes) if sum(map(abs, step)) == 1]
    distance = Counter()
    while outline:
        distance.update(outline)
        outline = {at for at in outline if all(moved(at, face) in outline for face in faces)}
    return distance


def neighbours(region, steps):
    for voxel, level in region.items():
        yield level, [region[at] for step in steps if (at := moved(voxel, step)) in region]


def tone_differences(region, steps):
    matrix = Counter()
    for level, others in neighbours(region, steps):
        if others:
            matrix[level, "n"] += 1
            matrix[level, "s"] += abs(level - Fraction(sum(others), len(others)))
    return matrix


def dependences(region, steps, alpha):
    return Counter(
        (level, 1 + sum(abs(level - other) <= alpha for other in others))
        for level, others in neighbours(region, steps)
    )


def marginal(matrix, key):
    sums = Counter()
    for (i, j), value in matrix.items():
        sums[key(i, j)] += value
    return sums


def entropy(distribution):
    return -sum(p * log2(p) for p in distribution.values())


def cooccurrence_features(matrix, n_g):
    p = {cell: count / matrix.total() for cell, count in matrix.items()}
    row, difference = marginal(p, lambda i, j: i), marginal(p, lambda i, j: abs(i - j))

    def mean(function):
        return sum(function(i, j) * value for (i, j), value in p.items())

    mu, mu_difference = mean(lambda i, j: i), mean(lambda i, j: abs(i - j))
    mu_sum, variance = mean(lambda i, j: i + j), mean(lambda i, j: (i - mu) ** 2)
    hxy, hxy1 = entropy(p), -mean(lambda i, j: log2(row[i] * row[j]))
    hxy2 = entropy({(i, j): row[i] * row[j] for i in row for j in row})
    flat = len(row) == 1
    return {
        "joint_max": max(p.values()),
        "joint_avg": mu,
        "joint_var": variance,
        "joint_entr": hxy,
        "diff_avg": mu_difference,
        "diff_var": mean(lambda i, j: (abs(i - j) - mu_difference) ** 2),
        "diff_entr": entropy(difference),
        "sum_avg": mu_sum,
        "sum_var": mean(lambda i, j: (i + j - mu_sum) ** 2),
        "sum_entr": entropy(marginal(p, lambda i, j: i + j)),
        "energy": sum(value**2 for value in p.values()),
        "contrast": mean(lambda i, j: (i - j) ** 2),
        "dissimilarity": mean(lambda i, j: abs(i - j)),
        "inv_diff": mean(lambda i, j: 1 / (1 + abs(i - j))),
        "inv_diff_norm": mean(lambda i, j: 1 / (1 + abs(i - j) / n_g)),
        "inv_diff_mom": mean(lambda i, j: 1 / (1 + (i - j) ** 2)),
        "inv_diff_mom_norm": mean(lambda i, j: 1 / (1 + (i - j) ** 2 / n_g**2)),
        "inv_var": 2 * mean(lambda i, j: 1 / (i - j) ** 2 if j > i else 0),
        "corr": nan if flat else mean(lambda i, j: (i - mu) * (j - mu)) / variance,
        "auto_corr": mean(lambda i, j: i * j),
        "clust_tend": mean(lambda i, j: (i + j - 2 * mu) ** 2),
        "clust_shade": mean(lambda i, j: (i + j - 2 * mu) ** 3),
        "clust_prom": mean(lambda i, j: (i + j - 2 * mu) ** 4),
        "info_corr1": nan if flat else (hxy - hxy1) / entropy(row),
        # Rounded, since the root would turn an error of 1e-16 into one of 1e-8.
        "info_corr2": sqrt(1 - exp(-2 * round(hxy2 - hxy, 13))),
    }


def emphasis_features(family, matrix, n_v):
    n_s = matrix.total()

    def mean(function):
        return sum(function(i, j) * count for (i, j), count in matrix.items()) / n_s

    by_level = sum(count**2 for count in marginal(matrix, lambda i, j: i).values())
    by_column = sum(count**2 for count in marginal(matrix, lambda i, j: j).values())
    mu_i, mu_j = mean(lambda i, j: i), mean(lambda i, j: j)
    values = [
        mean(lambda i, j: 1 / j**2),
        mean(lambda i, j: j**2),
        mean(lambda i, j: 1 / i**2),
        mean(lambda i, j: i**2),
        mean(lambda i, j: 1 / (i**2 * j**2)),
        mean(lambda i, j: i**2 / j**2),
        mean(lambda i, j: j**2 / i**2),
        mean(lambda i, j: i**2 * j**2),
        by_level / n_s,
        by_level / n_s**2,
        by_column / n_s,
        by_column / n_s**2,
        n_s / n_v,
        mean(lambda i, j: (i - mu_i) ** 2),
        mean(lambda i, j: (j - mu_j) ** 2),
        entropy({cell: count / n_s for cell, count in matrix.items()}),
        sum((count / n_s) ** 2 for count in matrix.values()),
    ]
    return dict(zip(TAGS[family].split(), values, strict=False))


def tone_difference_features(matrix):
    n = {i: count for (i, column), count in matrix.items() if column == "n"}
    n_vc, n_gp = sum(n.values()), len(n)
    p, s = {i: Fraction(n[i], n_vc) for i in n}, {i: float(matrix[i, "s"]) for i in n}
    both, ps, total = list(product(n, n)), sum(p[i] * s[i] for i in n), sum(s.values())
    spread = sum(p[i] * p[j] * (i - j) ** 2 for i, j in both)
    imbalance = sum(abs(i * p[i] - j * p[j]) for i, j in both)
    changes = sum(abs(i - j) * (p[i] * s[i] + p[j] * s[j]) / (p[i] + p[j]) for i, j in both)
    return {
        "coarseness": min(1 / ps, 1e6) if ps else 1e6,
        "contrast": 0 if n_gp == 1 else spread / (n_gp * (n_gp - 1)) * total / n_vc,
        "busyness": 0 if n_gp == 1 else ps / imbalance if imbalance else nan,
        "complexity": changes / n_vc,
        "strength": sum((p[i] + p[j]) * (i - j) ** 2 for i, j in both) / total if total else 0,
    }


def merged(counted):
    """The sum of some matrices, and of their numbers of voxels."""
    return sum((matrix for matrix, _ in counted), Counter()), sum(n_v for _, n_v in counted)


def features(region, outline, aggregation, n_g, distance=1, alpha=0):
    """By tag, the list of a feature's values in each matrix that is not empty."""
    axes = 3 if aggregation.startswith("3D") else 2
    directions = [step for step in neighbourhood(axes) if step > (0, 0, 0)]
    near, depth = neighbourhood(axes, distance), distance_map(outline, axes)
    slices = sorted({voxel[0] for voxel in region})
    parts = [{at: region[at] for at in region if at[0] == index} for index in slices]
    counters = {
        "cm": lambda part: [pairs(part, moved((0, 0, 0), step, distance)) for step in directions],
        "rlm": lambda part: [runs(part, step) for step in directions],
        "szm": lambda part: [Counter((part[z[0]], len(z)) for z in zones(part, axes))],
        "dzm": lambda part: [
            Counter((part[z[0]], min(depth[at] for at in z)) for z in zones(part, axes))
        ],
        "ngt": lambda part: [tone_differences(part, near)],
        "ngl": lambda part: [dependences(part, near, alpha)],
    }
    values = {}
    for family, count in counters.items():
        # A row for each slice, and a column for each direction.
        table = [
            [(matrix, len(part)) for matrix in count(part)]
            for part in ([region] if axes == 3 else parts)
        ]
        if aggregation.startswith("2_5D"):
            table = [[merged(column) for column in zip(*table, strict=True)]]
        if aggregation.endswith("comb"):
            table = [[merged(row)] for row in table]
        for matrix, n_v in (each for row in table for each in row if each[0]):
            if family == "cm":
                own = cooccurrence_features(matrix, n_g)
            elif family == "ngt":
                own = tone_difference_features(matrix)
            else:
                own = emphasis_features(family, matrix, n_v)
            for name, value in own.items():
                values.setdefault(f"{family}_{name}", []).append(float(value))
    return values

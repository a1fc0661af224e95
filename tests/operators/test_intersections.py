"""Several pixels of a Boolean model or a mosaic, against plain geometry and rendered pixels."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, spatial

import texdsl
from tests.support import assert_close, assert_joint_agrees, exact_joint

TRIANGLE = [(0, 0), (1, 2), (-1, 1)]
FOUR = [(0, 0), (0, 3), (2, 1), (1, 1)]
IN_SPACE = [(0, 0, 0), (1, 1, 2), (0, -1, 1), (1, 0, 0)]
DENSITY = 0.02


def common_area(grain, sites):
    """By inclusion and exclusion, from the probabilities that sets of pixels are all uncovered."""
    table = exact_joint(f"poisson({DENSITY}) -> bomb({grain})", sites)
    total = 0
    for subset in np.ndindex(table.shape):
        uncovered = table[tuple(0 if x else slice(None) for x in subset)].sum()
        total += (-1) ** sum(subset) * math.log(uncovered) / DENSITY
    return total


def test_balls_on_a_tetrahedron_share_a_reuleaux_tetrahedron():
    sites = [(0, 0, 0), (0, 1, 1), (1, 0, 1), (1, 1, 0)]
    unit = (3 * math.sqrt(2) - 49 * math.pi + 162 * math.atan(math.sqrt(2))) / 12
    assert_close(common_area("ball(sqrt(2))", sites), unit * 2**1.5, 1e-10)


def test_discs_on_a_square_share_a_curved_square():
    expected = 9 * (1 - math.sqrt(3) + math.pi / 3)
    assert_close(common_area("disc(3)", [(0, 0), (0, 3), (3, 0), (3, 3)]), expected, 1e-10)


def along(angle, row, col):
    turn = math.radians(angle)
    return col * math.cos(turn) + row * math.sin(turn), row * math.cos(turn) - col * math.sin(turn)


def in_pentagon(row, col):
    sides = [along(10 + 36 + 72 * side, row, col)[0] for side in range(5)]
    return np.max(sides, axis=0) < 3 * math.cos(math.pi / 5)


INSIDE = {
    "ellipse(3, 1.5, 70deg)": lambda *at: np.hypot(along(70, *at)[0], 2 * along(70, *at)[1]) < 3,
    "polygon(5, 3, 10deg)": in_pentagon,
    "ball(2.2)": lambda z, y, x: z**2 + y**2 + x**2 < 2.2**2,
    "cylinder(2, 1.7, 0deg)": lambda z, y, x: (abs(x) < 1.7) & (np.hypot(z, y) < 2),
}


@pytest.mark.parametrize("grain", INSIDE)
def test_the_whole_table_against_a_count_of_the_germs_places(grain):
    """Germs fall independently in the regions that cover just these or those sites."""
    cube = [(0, 0, 0), (0, 0, 1), (0, 1, 0), (0, 1, 1), (1, 0, 0)]
    sites = [*FOUR, (1, 0)] if grain.startswith(("ell", "poly")) else cube
    axes, count = len(sites[0]), 2**18
    from scipy.stats import qmc

    low, high = np.min(sites, axis=0) - 3, np.max(sites, axis=0) + 3
    germs = low + (high - low) * qmc.Sobol(axes, scramble=False).random(count)
    covers = [INSIDE[grain](*(site - germs).T) for site in np.array(sites)]
    areas = np.bincount(np.ravel_multi_index(covers, (2,) * 5), minlength=32) / count
    expected = np.eye(1, 32)[0]
    for region, missed in enumerate(np.exp(-DENSITY * areas * (high - low).prod())):
        hit = np.bincount(np.arange(32) | region, expected, 32)
        expected = missed * expected + (1 - missed) * hit
    assert_close(exact_joint(f"poisson({DENSITY}) -> bomb({grain})", sites).ravel(), expected, 5e-4)


def test_the_mean_over_lengths_and_angles_against_quadrature():
    def at_angle(angle):
        spans = np.ptp([along(angle, *site) for site in TRIANGLE], axis=0)
        lengths = np.maximum(np.array([2, 9]) - spans[0], 0)
        return np.diff(lengths**2)[0] / 2 / 7 * max(2 - spans[1], 0)

    expected = integrate.trapezoid([at_angle(x) for x in np.linspace(0, 180, 2001)]) / 2000
    assert_close(common_area("segment(uniform(2, 9), width=2)", TRIANGLE), expected, 2e-4)


def test_the_mean_over_orientations_against_rotations_from_scipy():
    turns = spatial.transform.Rotation.random(200_000, 0).as_matrix()
    spans = np.ptp(turns @ np.transpose(IN_SPACE), axis=2)
    volumes = np.maximum([6, 4, 2] - spans, 0).prod(axis=1)
    error = volumes.std() / len(volumes) ** 0.5
    assert_close(common_area("box(3, 2, 1)", IN_SPACE), volumes.mean(), 4 * error)


def test_an_empty_run_has_the_probability_of_the_swept_area():
    recipe, area = texdsl.compile("bomb(disc(3), cover=40%)"), 9 * math.pi
    lens = 18 * math.acos(1 / 6) - math.sqrt(35) / 2
    table = recipe.joint([(0, at) for at in range(12)]).table
    assert_close(table.flat[0], 0.6 ** ((12 * area - 11 * lens) / area))
    assert_close(np.einsum(table, range(12), [2, 6]), recipe.predict((0, 4)).matrix)


def test_rare_patterns_keep_their_digits_and_impossible_ones_are_zero():
    table = exact_joint("poisson(1e-14) -> bomb(square(2, 0deg))", [(0, 0), (0, 1), (1, 0)])
    assert table[1, 1, 1] == pytest.approx(9e-14, rel=1e-9, abs=0)
    assert exact_joint("bomb(square(2, 0deg), cover=30%)", [(0, 0), (0, 1), (0, 2)])[0, 1, 0] == 0


def test_coloured_lines_are_a_chain_along_a_straight_path():
    shares, sites = np.array([0.2, 0.3, 0.5]), [(0, 0), (3, 4), (9, 12), (12, 16)]
    kept = np.exp(-0.2 / math.pi * np.array([5, 10, 5]))
    steps = [x * np.eye(3) + (1 - x) * shares for x in kept]
    expected = np.einsum("a,ab,bc,cd->abcd", shares, *steps)
    assert_close(exact_joint(f"lines(0.1) -> color({shares.tolist()})", sites), expected)


def in_one_cell(cells, sites):
    """A colour of probability p covers all the sites with that probability times p, for small p."""
    return exact_joint(f"{cells} -> color([1e-10, 1 - 1e-10])", sites).flat[0] / 1e-10


def test_pixels_share_a_cell_if_no_line_or_plane_meets_their_hull():
    around = 3 + 4 + 5
    assert_close(
        in_one_cell("lines(0.2)", [(0, 0), (0, 4), (3, 0), (1, 1)]),
        math.exp(-0.2 * around / math.pi),
        1e-8,
    )
    directions = np.random.default_rng(0).normal(size=(200_000, 3))
    widths = np.ptp(directions @ np.transpose(IN_SPACE), axis=1) / np.hypot.reduce(directions, 1)
    error = widths.std() / len(widths) ** 0.5
    assert_close(-math.log(in_one_cell("planes(0.5)", IN_SPACE)), widths.mean(), 4 * error)


def test_pixels_share_a_leaf_if_the_first_to_cover_any_covers_all():
    """Squares of side 4 about these sites have 6 pixels in common, and cover 28."""
    assert_close(
        in_one_cell("dead_leaves(square(2, 0deg))", [(0, 0), (0, 2), (1, 0)]), 6 / 28, 1e-8
    )


@pytest.mark.parametrize(
    "text", ["bomb(polygon(3, uniform(2, 4)), cover=40%)", "dead_leaves(disc(3)) -> color(3)"]
)
def test_every_pair_of_the_sites_has_the_predicted_matrix(text):
    recipe = texdsl.compile(text)
    truth = recipe.joint(FOUR)
    for i, j in itertools.combinations(range(4), 2):
        matrix = recipe.predict(np.subtract(FOUR[j], FOUR[i])).matrix
        assert_close(truth.marginal(i, j).table, matrix, 1e-10)


@pytest.mark.parametrize(
    "text",
    [
        "bomb(disc(pareto(1, 6)), cover=40%)",
        "poisson(0.04) -> bomb(polygon(3, 3, 10deg))",
        "bomb(ellipse(3, 1, scale=uniform(1, 2)), cover=40%)",
        "a = bomb(rectangle(3, 1, 20deg), cover=30%); compound(a, a -> shift((1, 1)))",
        "dead_leaves(polygon(3, uniform(2, 5), 0deg)) -> color([0.3, 0.7])",
        "c = lines(0.8); compound(color(c, 2), color(c, [0.2, 0.8]) -> shift((0, 0)))",
        "bomb(ellipsoid(3, 2, 1), cover=40%)",
        "bomb(cylinder(1.5, uniform(1, 4), tilt=30deg), cover=40%)",
        "bomb(box(3, 2, 1, 30deg, tilt=20deg, roll=50deg), cover=40%)",
        "dead_leaves(ball(2)) -> color(2)",
        "planes(0.5) -> color(2)",
    ],
    ids=range(11),
)
def test_rendered_pixels_agree(text):
    recipe = texdsl.compile(text)
    sites, shape = (FOUR, (96, 96)) if len(recipe.shape) == 2 else (IN_SPACE, (20, 20, 20))
    assert_joint_agrees(recipe, sites, shape)


@pytest.mark.parametrize(
    ("text", "count", "words"),
    [("bomb(disc(3), cover=40%)", 17, "at most 16"), ("lines(0.1) -> color(2)", 7, "at most 6")],
)
def test_too_many_pixels_are_estimated(text, count, words):
    truth = texdsl.compile(text).joint([divmod(at, 4) for at in range(count)], 12, 0)
    assert not truth.exact and words in truth.reason

"""Exact run-length matrices against enumeration, published formulas and counted renders."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import texdsl
from tests.engines.test_random_graphs import recipes
from tests.support import CYCLE, MK1, assert_close, stationary
from texdsl.core.window import Window, stencil_starts
from texdsl.engines.predict.engine import exact_probabilities
from texdsl.engines.run_lengths import exact_runs, runs_per_pixel
from texdsl.graph.distributions import NoClosedForm

STICKY = np.array([[0.9, 0.1], [0.3, 0.7]])
DIRECTIONS = [(0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, 2)]


def exact(text, direction=(0, 1), shape=64, origin=None, **bindings):
    result = texdsl.compile(text, **bindings).runs(direction, shape, origin=origin)
    assert np.all(result.exact), result.reason
    assert result.matrix.min() >= 0 and not result.error.any()
    return result


def lines(shape, step):
    pixels = set(np.ndindex(*shape))
    for first in sorted(pixels):
        if tuple(np.subtract(first, step)) not in pixels:
            ray = (tuple(np.add(first, np.multiply(at, step))) for at in itertools.count())
            yield list(itertools.takewhile(pixels.__contains__, ray))


def mean_runs(pictures, weights, step, levels, width):
    """Count literally, in pictures that come with their probabilities."""
    matrix = np.zeros((levels, width))
    for line in lines(pictures.shape[1:], step):
        seen, which = np.unique(pictures[:, *np.transpose(line)], axis=0, return_inverse=True)
        for row, weight in zip(seen.tolist(), np.bincount(which.ravel(), weights), strict=True):
            for level, run in itertools.groupby(row):
                matrix[level, len(list(run)) - 1] += weight
    return matrix


def every_picture(shape, *chains):
    """All pictures, if each chain is a matrix and the pixels that it visits in turn."""
    states = len(chains[0][0])
    pictures = np.array([*np.ndindex((states,) * math.prod(shape))]).reshape(-1, *shape)
    weights = np.ones(len(pictures))
    for matrix, pixels in chains:
        path = pictures[:, *np.transpose(pixels)]
        weights *= stationary(matrix)[path[:, 0]] * matrix[path[:, :-1], path[:, 1:]].prod(axis=1)
    return pictures, weights


def scanned(matrix, shape, step):
    return every_picture(shape, *((matrix, line) for line in lines(shape, step)))


def woven():
    rows = list(lines((3, 4), (0, 1)))
    columns = list(lines((3, 4), (-1, 0)))
    even = [(STICKY, [x for x in line if sum(x) % 2 == 0]) for line in rows]
    odd = [(STICKY[::-1], [x for x in line if sum(x) % 2]) for line in columns]
    return every_picture((3, 4), *even, *odd)


def changed(enumerated, change):
    return change(enumerated[0]), enumerated[1]


def noisy():
    pictures, weights = scanned(STICKY, (1, 6), (0, 1))
    chances = STICKY[::-1][pictures[:, None], pictures].prod(axis=(2, 3))
    return (pictures[:, None] + pictures).reshape(-1, 1, 6), (weights[:, None] * chances).ravel()


ENUMERATED = {
    "markov(CYCLE, 180deg)": lambda: scanned(CYCLE, (2, 4), (0, -1)),
    "markov(M, 135deg)": lambda: scanned(STICKY, (3, 4), (1, -1)),
    "markov(M, carry=true)": lambda: every_picture((3, 4), (STICKY, [*np.ndindex(3, 4)])),
    "markov(M, direction=(1, 0, 1))": lambda: scanned(STICKY, (3, 2, 2), (1, 0, 1)),
    "weave(M, N, angle=[0deg, 270deg])": woven,
    "a = markov(M); compound(a, a -> transform(N))": noisy,
    "a = markov(M); compound(a, a -> shift((0, -2)))": lambda: changed(
        scanned(STICKY, (2, 6), (0, 1)), lambda x: x[..., :4] + x[..., 2:]
    ),
    "a = markov(M); maximum(a, a -> zoom((1, 2)))": lambda: changed(
        scanned(STICKY, (2, 6), (0, 1)), lambda x: np.maximum(x, x.repeat(2, 2)[..., :6])
    ),
    'a = markov(CYCLE); minimum(a, a -> flip("cols"))': lambda: changed(
        scanned(CYCLE, (1, 8), (0, 1)), lambda x: np.minimum(x[..., 4:], x[..., 3::-1])
    ),
    "markov(M) -> zoom(3) -> shift((-1, -2))": lambda: changed(
        scanned(STICKY, (3, 4), (0, 1)), lambda x: x.repeat(3, 1).repeat(3, 2)[:, 1:8, 2:]
    ),
    "markov(M) -> repeat((2, 3))": lambda: changed(
        scanned(STICKY, (2, 3), (0, 1)), lambda x: np.tile(x, (3, 4))[:, :5, :11]
    ),
    "maximum(markov(M), threshold(cols() - rows(), 2.5))": lambda: changed(
        scanned(STICKY, (2, 6), (0, 1)), lambda x: x | (np.arange(6) - np.c_[:2] > 2.5)
    ),
}


@pytest.mark.parametrize("text", ENUMERATED)
def test_against_every_picture_of_a_tiny_canvas(text):
    pictures, weights = ENUMERATED[text]()
    shape = pictures.shape[1:]
    steps = DIRECTIONS if len(shape) == 2 else [(1, 0, 1), (1, 1, -1), (0, 1, 0), (-1, 0, -1)]
    matrices = f"M = {STICKY.tolist()}; N = {STICKY[::-1].tolist()}; CYCLE = {CYCLE.tolist()}"
    result = exact(f"{matrices}; {text}", steps, shape)
    for step, matrix in zip(steps, result.matrix, strict=True):
        assert_close(matrix, mean_runs(pictures, weights, step, *matrix.shape), 1e-10)


def assert_agrees_with_joint(text, step, shape):
    """The predictor finds each length apart, and knows shapes and lines by other formulas."""
    compiled = texdsl.compile(text)._compiled.given(shape)
    graph, node = compiled.graph, compiled.node
    matrix = exact_runs(graph, node, step, Window.of(shape))
    for length in range(1, matrix.shape[1] + 1):
        stencil = tuple(tuple(at * way for way in step) for at in range(length))
        # With a third site, the predictor is not confined to its formulas for pairs.
        stencil += stencil[:1] * (length == 2)
        if node.levels ** len(stencil) > 2**20:
            break
        starts = stencil_starts(shape, stencil)
        (table,) = exact_probabilities(graph, node, [stencil], shape, None, starts)
        joint = table[(np.arange(node.levels),) * len(stencil)]
        segments = matrix[:, length - 1 :] @ np.arange(1, matrix.shape[1] - length + 2)
        assert_close(segments / starts.area, joint, 1e-10)


@pytest.mark.parametrize("axes", [2, 3])
@settings(max_examples=12, deadline=None)
@given(data=st.data())
def test_a_random_graph_agrees_with_its_joint_distribution(axes, data):
    step = data.draw(st.tuples(*[st.integers(-1, 1)] * axes).filter(any))
    try:
        assert_agrees_with_joint(data.draw(recipes(axes)), step, (3, 4, 5)[-axes:])
    except NoClosedForm:
        assume(False)


@pytest.mark.parametrize(
    ("text", "step"),
    [
        ("a = lines(0.4) -> color([0.3, 0.7]); compound(a, a -> shift((0, 1)))", (0, -1)),
        ("c = lines(0.4); select(c -> color(2), c -> color(3), markov(MK1))", (1, 1)),
        ("lines(0.4) -> color(2) -> scale(0.6)", (0, 1)),
        ("stack(lines(0.4) -> color(2))", (1, 0, 1)),
        ("extrude(lines(0.4) -> color(2))", (1, 0, 1)),
        ("a = bomb(disc(2), cover=30%); compound(a, a -> shift((0, 1)))", (0, 1)),
        ("poisson(0.05) -> bomb(square(2, 10deg)) -> zoom(2) -> transform(keep(0.9))", (1, 0)),
        ("maximum(bomb(disc(2), cover=20%), poisson(0.1) -> dots)", (1, -1)),
        ("a = markov(MK1); compound(a, a -> paint([0, 1, 2], 0.3) -> threshold(1))", (0, 1)),
        ("w = white(); compound(threshold(w, 0), threshold(w, 1) -> shift((0, 1)))", (0, 1)),
        ("markov([[0.9, 0.1], [0.3, 0.7]]) -> dilate(1)", (0, 1)),
        ("markov(MK1, carry=true) -> shift((3, 2))", (1, 1)),
    ],
)
def test_other_models_agree_with_their_joint_distribution(text, step):
    assert_agrees_with_joint(text, step, (3, 4, 4)[-len(step) :])


def stationary_runs(path, width):
    """The runs on one line, from the lineal path at the lengths 1 to `width + 2`."""
    n, falls = np.arange(1, width + 1), -np.diff(path)
    runs = (width - n - 1) * -np.diff(falls) + 2 * falls[:-1]
    return np.append(runs[:-1], path[width - 1])


def test_a_chain_keeps_its_digits_at_every_length():
    result, n = exact("markov(MK1)", shape=1024), np.arange(1026)
    path = MK1[0, 0] ** n / 3
    np.testing.assert_allclose(result.matrix[0], 1024 * stationary_runs(path, 1024), rtol=1e-10)
    np.testing.assert_allclose(result.lineal_path[0], path[:1024], rtol=1e-10)
    assert_close(exact("markov(MK1)").matrix[0, :4], [93.3333, 69, 51, 37.6875], 5e-5)


def test_rare_short_runs_are_not_lost_in_second_differences():
    leave = 1e-9
    matrix = exact("markov(M)", shape=(1, 50), M=[[1 - leave, leave], [leave, 1 - leave]]).matrix
    n = np.arange(1, 50)
    expected = (1 - leave) ** (n - 1) * (2 * leave + (49 - n) * leave**2) / 2
    np.testing.assert_allclose(matrix[0, :-1], expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("cells", "step", "rate"),
    [("lines(0.2)", (1, -1), 0.4 / math.pi), ("planes(0.15)", (1, 1, 1), 0.15)],
)
def test_coloured_hyperplanes_are_a_chain_along_a_diagonal(cells, step, rate):
    shares, shape = np.array([0.2, 0.8]), (7, 9, 8)[: len(step)]
    same = math.exp(-rate * math.hypot(*step))
    expected = np.zeros((2, 7))
    for level, line in itertools.product(range(2), lines(shape, step)):
        path = shares[level] * (same + (1 - same) * shares[level]) ** np.arange(len(line) + 2)
        expected[level, : len(line)] += stationary_runs(path, len(line))
    assert_close(exact(f"{cells} -> color([0.2, 0.8])", step, shape).matrix, expected, 1e-11)


def test_two_colourings_of_one_mosaic_are_one_colouring_by_pairs():
    both = exact("c = lines(0.2); compound(c -> color(2), c -> color([0.7, 0.3]) -> map([0, 2]))")
    assert_close(both.matrix, exact("lines(0.2) -> color([0.35, 0.35, 0.15, 0.15])").matrix, 1e-10)


def test_discs_have_the_published_runs():
    matrix = exact("bomb(disc(3), cover=40%)").matrix
    assert_close(matrix[0, :3], [32.761, 29.049, 25.755], 6e-4)
    assert_close(matrix[1, :3], [13.77, 18.71, 23.67], 6e-3)


@pytest.mark.parametrize("grain", ["ellipse(9, 2)", "square(uniform(1, 30), 20deg)", "disc(40)"])
def test_covered_runs_follow_from_the_renewal_of_uncovered_pixels(grain):
    recipe, width = texdsl.compile(f"bomb({grain}, cover=60%)"), 24
    pairs = recipe.predict([(0, lag) for lag in range(width + 2)]).matrix[:, 0, 0]
    returns, first = pairs / pairs[0], np.zeros(width + 2)
    for lag in range(1, width + 2):
        first[lag] = returns[lag] - first[1:lag] @ returns[lag - 1 : 0 : -1]
    covered = 1 - pairs[0] * np.cumsum(1 - np.cumsum(first))
    paths = pairs[0] * first[1] ** np.arange(width + 2), covered
    expected = [stationary_runs(path, width) for path in paths]
    assert_close(recipe.runs((0, 1), (1, width)).matrix, expected, 1e-9)


@pytest.mark.parametrize(
    "grain",
    [
        *("ellipse(9, 0.4)", "rectangle(9, 0.3)", "segment(18)", "polygon(3, 6)", "polygon(6, 5)"),
        *("ellipsoid(7, 3, 0.5)", "box(6, 3, 0.4)", "cylinder(0.7, 8)", "cylinder(6, 0.4)"),
    ],
)
def test_a_drawn_grain_meets_every_line_in_one_run(grain):
    """The chain of a grain's remaining pixels rests on this."""
    recipe = texdsl.compile(f"lattice(40) -> bomb({grain})")
    axes = len(recipe.shape)
    for seed in range(6):
        picture = recipe.render(80, seed)
        centre = np.argwhere(
            texdsl.compile("lattice(40)").render((60,) * axes)[(np.s_[20:],) * axes]
        )
        alone = picture[tuple(slice(at + 5, at + 36) for at in centre[0])]
        inside = np.argwhere(alone)
        for step in [x for x in itertools.product((0, 1, -1), repeat=axes) if x > (0,) * axes]:
            lead = np.flatnonzero(step)[0]
            met = np.unique(inside - inside[:, [lead]] * step, axis=0)
            assert texdsl.runs(alone, step, 2).matrix[1].sum() == len(met) > 0


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("poisson(0.01) -> voronoi -> color(2)", "voronoi"),
        ("gaussian(length=3) -> threshold(0)", "gaussian"),
        ("w = white(); threshold(w + shift(w, (0, 1)), 0)", "whole line"),
        ("markov(MK1) -> paint([0, 1, 2], 1, length=3) -> threshold(1)", "whole line"),
        ("lines(0.1) -> borders", "borders"),
        ("a = bomb(disc(3), cover=40%); maximum(a, a -> shift((1, 0)))", "straight path"),
        ("a = lines(0.1) -> color(2); maximum(a, a -> shift((1, 0)))", "straight path"),
        ("c = lines(0.1); maximum(c -> color(2), c -> color(2) -> shift((0, 2)))", "coloured"),
        ("p = poisson(0.01); maximum(p -> bomb(disc(3)), p -> bomb(disc(2)))", "points"),
        ("p = poisson(0.1); maximum(p -> dots, p -> count)", "points"),
        ("cluster(0.002, 8, 5) -> bomb(disc(2))", "bomb"),
        ("a = markov(MK1); compound(a, a -> shift((0, 20)))", "too many"),
        ("a = markov(MK1); compound(stack(a), extrude(a))", "two different ways"),
    ],
)
def test_what_has_no_closed_form_says_why(text, reason):
    compiled = texdsl.compile(text)._compiled.given(48)
    step = (0, 0, 1)[-compiled.axes :]
    with pytest.raises(NoClosedForm, match=reason):
        exact_runs(compiled.graph, compiled.node, step, Window.of(compiled.shape))


def test_the_origin_sets_the_phase_of_the_edges():
    text = "noise(2) -> zoom(4)"
    assert_close(exact(text, shape=(1, 4)).matrix[0], [0, 0, 0, 0.5])
    assert_close(exact(text, shape=(1, 4), origin=(0, 1)).matrix[0], [0.25, 0, 0.25, 0.25])


def test_a_pattern_too_large_to_draw_is_still_counted():
    matrix = exact("repeat([[0, 0, 1]])", shape=(9000, 9001)).matrix
    assert_close(matrix[:, :3] / 9000, [[1, 3000, 0], [3000, 0, 0]])


@pytest.mark.parametrize("step", [(0, 1), (1, -1)])
@pytest.mark.parametrize(
    "text",
    ["markov(keep(0.95, levels=2))", "weave(MK1, MK4) -> zoom((2, 3))", "repeat([[0, 0, 1, 2]])"],
)
def test_the_runs_per_pixel_are_those_of_the_middle_of_a_large_canvas(text, step):
    compiled = texdsl.compile(text)._compiled
    limit = runs_per_pixel(compiled.graph, compiled.node, step)
    # Adding rows and columns in turn cancels the edges, which leaves 12 x 12 pixels of the middle.
    sizes = itertools.product([120, 132], repeat=2)
    a, b, c, d = (exact(text, step, shape).matrix[:, :50] for shape in sizes)
    assert_close(limit[:, :50], (a - b - c + d) / 144, 1e-11)


def test_endless_runs_have_no_number_per_pixel():
    compiled = texdsl.compile("repeat([[0, 0], [0, 1]])")._compiled
    with pytest.raises(NoClosedForm, match="endless"):
        runs_per_pixel(compiled.graph, compiled.node, (0, 1))


def test_an_estimate_has_honest_errors():
    # A warp that moves nothing hides a chain whose runs are known.
    hidden = texdsl.compile("markov(MK1) -> warp(0 * white(), 0 * white(), limit=1)")
    estimate, truth = hidden.runs((0, 1), 48), exact("markov(MK1)", shape=48)
    assert estimate.kind == "estimated" and "warp" in estimate.reason
    for name, error in ("matrix", estimate.error), ("lineal_path", estimate.lineal_path_error):
        scores = (getattr(estimate, name) - getattr(truth, name)) / error
        assert (error > 0).all() and np.abs(scores).max() < 4.5
    assert 0.6 < ((estimate.matrix - truth.matrix) / estimate.error)[:, :20].std() < 1.4


def test_with_a_seed_an_estimate_is_that_pictures_count():
    recipe = texdsl.compile("gaussian(length=3) -> threshold(0)")
    result = recipe.runs([(0, 1), (1, 1)], (96, 128), 5, origin=(3, 4))
    counted = texdsl.runs(recipe.render((96, 128), 5, (3, 4)), [(0, 1), (1, 1)])
    assert_close(result.matrix, counted.matrix)
    np.testing.assert_array_equal(result.lineal_path, counted.lineal_path)
    assert result.kind == ["estimated"] * 2 and result.error[0, 0, 0] > 5


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        ("white()", {}, "field"),
        ("noise(2)", {"direction": (0, 0)}, "does not move"),
        ("noise(2)", {"direction": (0, 0, 1), "shape": (8, 8)}, "volume"),
        ("markov(MK1, carry=true)", {"origin": (0, 1)}, "origin"),
        ("noise(4096)", {"shape": 10**9}, "memory"),
    ],
)
def test_bad_requests(text, arguments, message):
    with pytest.raises(texdsl.TexdslError, match=message):
        texdsl.compile(text).runs(**arguments)

"""The joint distribution of a few pixels, against enumeration, formulas and rendered pixels."""

import itertools
import json
import math
from functools import reduce
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats

import texdsl
from tests.support import (
    CYCLE,
    MK1,
    assert_close,
    assert_joint_agrees,
    chain_matrix,
    exact_joint,
    stationary,
    write_example_files,
)
from texdsl import kit
from texdsl.core import joint_effort
from texdsl.operators.bombing import intersections

CORNER = [(0, 0), (0, 1), (1, 0)]
SQUARE = [(0, 0), (0, 1), (1, 0), (1, 1)]
SCATTERED = [(0, 3), (0, 0), (0, 1), (2, -1)]
TETRAHEDRON = [(0, 0, 0), (0, 0, 1), (0, 2, 0), (1, 0, 0)]
TWINS = Path(__file__).parents[2] / "recipes" / "gallery" / "twins.texdsl"
CHAIN = f"markov({CYCLE.tolist()})"
NOISY = np.array([[0.8, 0.2], [0.5, 0.5], [0.1, 0.9]])


def paths(matrix, length):
    """Every path of a stationary chain, with its probability."""
    for path in itertools.product(range(len(matrix)), repeat=length):
        yield path, stationary(matrix)[path[0]] * matrix[path[:-1], path[1:]].prod()


def test_a_chain_is_a_product_along_each_line_in_the_order_of_the_sites():
    steps = chain_matrix(CYCLE, 1), CYCLE @ CYCLE, stationary(CYCLE)
    assert_close(exact_joint(CHAIN, SCATTERED), np.einsum("bc,ca,d->abcd", *steps))
    upwards = f"markov({CYCLE.tolist()}, direction=(-1, 0, 1))"
    sites = [(-3, 0, 3), (0, 0, 0), (-1, 0, 1), (0, 0, 1)]
    assert_close(exact_joint(upwards, sites), np.einsum("bc,ca,d->abcd", *steps))


def test_a_shared_and_shifted_ancestor_against_enumeration():
    expected = np.zeros((4, 4, 4))
    for path, probability in paths(CYCLE, 5):
        for noise in itertools.product((0, 1), repeat=3):
            levels = tuple(path[at + 1] + x for at, x in zip((0, 1, 3), noise, strict=True))
            expected[levels] += probability * NOISY[[path[at] for at in (0, 1, 3)], noise].prod()
    text = f"a = {CHAIN}; compound(a, a -> transform({NOISY.tolist()}) -> shift((0, 1)))"
    assert_close(exact_joint(text, [(0, 0), (0, 1), (0, 3)]), expected)


def test_a_zoom_is_the_mean_over_its_phases():
    expected = np.zeros((3,) * 4)
    for (path, probability), phase in itertools.product(paths(CYCLE, 3), range(3)):
        expected[tuple(path[(phase + at) // 3] for at in (0, 1, 2, 5))] += probability / 3
    sites = [(0, 0), (0, 1), (0, 2), (0, 5)]
    assert_close(exact_joint(f"{CHAIN} -> zoom(3)", sites), expected)


@pytest.mark.parametrize("name", ["compound", "maximum", "minimum"])
@pytest.mark.parametrize("count", [3, 5])
def test_independent_textures_are_combined_as_enumeration_combines_them(name, count):
    function = {"compound": np.add, "maximum": np.maximum, "minimum": np.minimum}[name]
    other = np.array([[0.9, 0.1], [0.4, 0.6]])
    table = exact_joint(
        f"{name}({CHAIN}, markov({other.tolist()}))", [(0, at) for at in range(count)]
    )
    expected = np.zeros_like(table)
    for (a, p), (b, q) in itertools.product(paths(CYCLE, count), paths(other, count)):
        expected[tuple(function(a, b))] += p * q
    assert_close(table, expected)


def test_a_fixed_pattern_is_counted_over_its_period_however_many_the_sites():
    tile = np.random.default_rng(0).integers(0, 4, (5, 7))
    sites = [(row, col) for row in range(3) for col in range(3)]
    expected = texdsl.joint(np.tile(tile % 2, (2, 2))[:7, :9], sites).table
    assert_close(exact_joint("repeat(tile) -> map([0, 1, 0, 1])", sites, tile=tile), expected)


def test_many_sites_of_a_zoomed_weave_have_the_marginals_of_a_few():
    text = "weave(keep(0.9, levels=2), keep(0.7, levels=2)) -> zoom((1, 2))"
    text = f"a = {text}; maximum(a, a -> shift((3, 0)))"
    many = exact_joint(text, [(0, at) for at in range(14)])
    assert_close(
        np.einsum(many, range(14), [0, 5, 13]), exact_joint(text, [(0, 0), (0, 5), (0, 13)])
    )


@pytest.mark.parametrize(
    ("text", "arguments"),
    [
        ("a = weave(MK1, MK4); compound(a, a -> shift((1, 2))) -> zoom(2)", {}),
        ("bomb(ellipse(4, 2), cover=30%)", {}),
        ("hexagons(5) -> color(3)", {"seed": 3}),
        ("a = markov(MK1); compound(a, zoom(a, 2))", {"shape": (9, 14), "origin": (3, -5)}),
        ("welberry(0.9, 0.5, 0.5, 0.2) -> transform(keep(0.8))", {"shape": 24, "seed": 1}),
    ],
    ids=range(5),
)
def test_two_sites_are_what_predict_gives(text, arguments):
    recipe = texdsl.compile(text)
    pair, key = recipe.joint([(5, 5), (6, 3)], **arguments), recipe.predict((1, -2), **arguments)
    assert (pair.kind, pair.reason, pair.positions) == (key.kind, key.reason, key.pairs)
    assert (pair.table == key.matrix).all() and (pair.error == key.error).all()
    alone, key = recipe.joint([(5, 5)], **arguments), recipe.predict((0, 0), **arguments)
    assert (alone.table == key.histogram).all()


def test_a_repeated_site_agrees_with_itself():
    table = exact_joint("poisson(0.05) -> voronoi -> color([0.3, 0.7])", [(0, 0), (1, 2), (0, 0)])
    matrix = texdsl.compile("poisson(0.05) -> voronoi -> color([0.3, 0.7])").predict((1, 2)).matrix
    assert_close(table, np.einsum("ab,ac->abc", matrix, np.eye(2)))
    assert_close(exact_joint("markov(MK1)", [(2, 2)] * 2), np.diag(stationary(MK1)))


def test_four_pixels_tell_the_twins_apart_and_three_do_not():
    twins = texdsl.load(TWINS)
    plaid, coins = twins["plaid"], twins["coins"]
    # The plaid's blocks change rarely along one row or column, so a rectangle's corners are even.
    rectangle = [(0, 0), (0, 4), (4, 0), (4, 4)]
    odd = np.indices((2,) * 4).sum(axis=0) % 2 == 1
    assert plaid.joint(rectangle).exact and coins.joint(rectangle).exact
    assert_close(coins.joint(rectangle).table[odd].sum(), 0.5)
    assert_close(plaid.joint(rectangle).table[odd].sum(), (1 - 0.996**4) / 2)
    for sites in [*np.random.default_rng(0).integers(0, 10, (8, 3, 2)), rectangle[:3]]:
        assert_close(plaid.joint(sites).table, coins.joint(sites).table)


def correlations_among(text, sites):
    offsets = [np.subtract(b, a) for a, b in itertools.combinations(sites, 2)]
    moments = texdsl.compile(text).predict(offsets)
    return moments.covariance / moments.variance


@pytest.mark.parametrize(
    ("field", "sites"),
    [
        ("gaussian(length=(6, 2), angle=30deg)", [(0, 0), (1, 3), (-2, 1)]),
        ("white() -> filter([[1, -2, 1]])", [(0, 0), (0, 1), (0, 3)]),
        ('gaussian("gaussian", length=3)', TETRAHEDRON[1:]),
    ],
    ids=range(3),
)
def test_three_pixels_of_a_gaussian_field_cut_at_its_mean(field, sites):
    table, rho = exact_joint(f"{field} -> threshold", sites), correlations_among(field, sites)
    for levels in np.ndindex(2, 2, 2):
        signs = [(-1) ** (a + b) for a, b in itertools.combinations(levels, 2)]
        assert_close(table[levels], 1 / 8 + np.arcsin(signs * rho).sum() / (4 * math.pi), 1e-10)


def test_three_pixels_of_a_gaussian_field_cut_anywhere():
    """With an exponential covariance, the middle of three pixels in a line parts the other two."""
    edges, sites = [-np.inf, -1, 0.2, 1.5, np.inf], [(0, 0), (0, 1), (0, 3)]
    table = exact_joint("gaussian(length=5) -> quantize(edges=[-1, 0.2, 1.5])", sites)

    def given(middle):
        first, last = (
            np.diff(stats.norm.cdf(edges, rho * middle, math.sqrt(1 - rho**2)))
            for rho in np.exp([-1 / 5, -2 / 5])
        )
        return np.outer(first, last) * stats.norm.pdf(middle)

    for level, ends in enumerate(itertools.pairwise(np.clip(edges, -9, 9))):
        assert_close(table[:, level], integrate.quad_vec(given, *ends)[0], 1e-8)


def test_groups_of_uncorrelated_pixels_are_independent():
    text = "white() -> filter([[1, 1, 1]]) -> threshold(0.5)"
    three, two = exact_joint(text, [(0, 0), (0, 1), (0, 2)]), exact_joint(text, [(0, 0), (0, 2)])
    table = exact_joint(text, [(0, 0), (1, 0), (0, 1), (1, 2), (0, 2), (5, 5)])
    assert_close(table, np.einsum("ace,bd,f->abcdef", three, two, two.sum(axis=1)))


@pytest.mark.parametrize("name", ["dilate", "erode"])
def test_a_dilation_of_noise_against_one_that_the_factor_graph_works_out(name):
    """A chain whose rows are alike is noise, though the engine does not know it."""
    shares = [0.7, 0.1, 0.2]
    assert_close(
        exact_joint(f"noise({shares}) -> {name}(1)", SCATTERED),
        exact_joint(f"markov({[shares] * 3}) -> {name}(1)", SCATTERED),
    )


@pytest.mark.parametrize(
    ("text", "sites"),
    [
        ("weave(MK1, MK4, angle=[45deg, 90deg]) -> zoom((1, 2))", SCATTERED),
        ("markov(MK4, carry=true) -> transform(Q_b)", SCATTERED),
        ("a = markov(MK1, 90deg); select(noise(2) -> zoom(3), a, a -> rotate(90deg))", CORNER),
        ("noise(2) -> substitute([[[0, 1], [1, 1]], [[2, 0], [0, 0]]])", SQUARE),
        ("poisson(0.8) -> count(levels=3)", SQUARE),
        ("poisson(0.2) -> seed(levels 2)", SQUARE),
        ("noise([0.95, 0.03, 0.02]) -> dilate(2.5)", SCATTERED),
        ('mrf(a=-1.4, b=0.7, sampler="gibbs")', CORNER),
        ("g = gaussian(length=3); compound(threshold(g, 1), abs(g) -> threshold(0.5))", CORNER),
        ("markov(MK1) -> paint([0, 1, 2], [1, 1, 1]) -> threshold(1)", SQUARE),
        ('image("photo.png", levels=3) -> random_phase', CORNER),
        # The mosaic is needed at four pixels, and each of its readers at two.
        (
            "c = lines(0.6); a = color(c, 2) -> shift((0, 1))\n"
            "compound(a, shade(c) -> threshold) -> zoom((1, 3)) -> shift((1, 1))",
            [(0, 0), (0, 1), (0, 3)],
        ),
        ("compound(stack(markov(MK1)), extrude(noise(2)))", TETRAHEDRON),
    ],
    ids=range(13),
)
def test_rendered_pixels_agree(text, sites, folder):
    write_example_files()
    assert_joint_agrees(texdsl.compile(text), sites, (64, 64) if len(sites[0]) == 2 else (16,) * 3)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("poisson(0.05) -> voronoi -> color(2)", "known for two pixels, and 4 are needed"),
        ("hexagons(3) -> color(2)", "known for two pixels"),
        ("lines(0.3) -> borders", "known for two pixels"),
        ("c = lines(0.3); maximum(color(c, 2), borders(c))", "known for two pixels"),
        ("lines(0.3) -> shade -> threshold", "two correlated pixels"),
        ("gaussian(length=3) -> threshold", "three correlated pixels"),
        ("noise(2) -> paint([0, 1], [1, 1], length=2) -> threshold", "two correlated pixels"),
        ("p = poisson(0.05); maximum(bomb(p, disc(2)), dots(p))", "simulated"),
        ('mrf(a=-1.4, b=0.7, sampler="gibbs")', "known for two pixels"),
        ("mrf(b=0)", "known for two pixels"),
    ],
    ids=range(10),
)
def test_what_is_known_only_for_fewer_pixels_is_estimated(text, words):
    truth = texdsl.compile(text).joint(SQUARE, shape=12, seed=0)
    assert truth.kind == "estimated" and words in truth.reason
    assert truth.error.min() > 0 and abs(truth.table.sum() - 1) < 1e-12


def test_two_sites_are_exact_wherever_three_are():
    grains = "bomb(square(2, 0deg), cover=40%)"
    text = f"a = {grains}; maximum(a, shift(a, (0, 1)))"
    # Two squares of side 4 that are one pixel apart make a rectangle of 4 by 5.
    assert_close(exact_joint(text, [(0, 0), (1, 0)])[0, 0], 0.6 ** (25 / 16))
    cells = "a = lines(0.2) -> color(2); compound(a, shift(a, (0, 1)), shift(a, (0, 2)))"
    kept = math.exp(-0.2 * 2 / math.pi)
    assert_close(exact_joint(cells, [(0, 0)])[0], (kept + (1 - kept) / 2) ** 2 / 2)


def test_levels_that_are_cut_from_white_noise_are_as_exact_as_noise():
    text = "a = {}; maximum(a -> rotate(90deg), a -> zoom(2))"
    cut, tossed = text.format("white() -> threshold(0)"), text.format("noise(2)")
    assert_close(exact_joint(cut, CORNER, 128), exact_joint(tossed, CORNER, 128))


def test_a_grain_is_integrated_once_for_all_the_replicates(monkeypatch):
    calls, refined = [], intersections._refined
    monkeypatch.setattr(intersections, "_refined", lambda *x: calls.append(x) or refined(*x))
    text = "maximum(bomb(disc(3), cover=40%), welberry(0.8, 0.2, 0.2, 0.8))"
    assert "welberry" in texdsl.compile(text).joint(CORNER, shape=12, seed=0).reason
    assert len(calls) == 1


def test_the_integrals_of_all_positions_share_one_limit(monkeypatch):
    monkeypatch.setattr(joint_effort, "_MOST_WORK", 2 * 10**6)
    grains = "bomb(disc(uniform(2, 4)), cover=40%)"
    exact_joint(grains, CORNER)
    truth = texdsl.compile(f"a = {grains}; maximum(a, zoom(a, 2))").joint(CORNER, 16, 0)
    assert "too long to integrate" in truth.reason


def test_an_estimate_has_an_honest_error():
    """Each pixel of this field is a noisy sum of two others, which gives a known parity."""
    recipe = texdsl.compile("welberry(0.8, 0.2, 0.2, 0.8) -> transform(keep(0.9))")
    truth = recipe.joint([(0, 0), (0, -1), (1, 0)])
    parity = (-1) ** np.indices((2, 2, 2)).sum(axis=0)
    scores = (truth.table - (1 + parity * 0.6 * 0.8**3) / 8) / truth.error
    assert not truth.exact and "welberry" in truth.reason and truth.positions == 32 * 256**2
    assert 0.2 < np.abs(scores).max() < 4


def test_with_a_seed_the_simulated_part_is_counted_in_that_picture():
    recipe = texdsl.compile(
        "poisson(0.05) -> voronoi -> color(64) -> map(table)", table=[0, 1] * 32
    )
    truth = recipe.joint(SCATTERED, (20, 30), 5)
    assert_close(truth.table, texdsl.joint(recipe.render((20, 30), 5), SCATTERED).table)


def test_a_users_pair_formula_is_not_stretched_to_three_pixels(registry):
    def define(name, **extra):
        @texdsl.operator(name=name, examples=f"{name}()")
        class Columns(kit.Operator):
            """Toss one coin for each column."""

            def result(self):
                return kit.Texture(2)

            def sample(self, job):
                row = job.random.uniform(job.window._replace(top=0, rows=1)) < 0.5
                return row.repeat(job.window.rows, axis=0)

            def law(self):
                same, apart = np.eye(2) / 2, np.full((2, 2), 1 / 4)
                return kit.Pairwise(lambda offset: apart if offset[1] else same, **extra)

        return texdsl.compile(f"{name}()")

    def in_different_columns(sites):
        apart = len({col for _, col in sites}) == len(sites)
        return reduce(np.multiply.outer, [[0.5, 0.5]] * len(sites)) if apart else None

    row = [(0, 0), (0, 1), (0, 2)]
    pairs_only, more = define("pairs_only"), define("more", joint=in_different_columns)
    assert "known for two pixels" in pairs_only.joint(row, 16, 0).reason
    assert more.joint(row).exact and not more.joint(CORNER, 16, 0).exact
    # Behind a zoom, three neighbours in a row show only two of its pixels.
    assert texdsl.compile("pairs_only() -> zoom(2)").joint(row).exact


@pytest.mark.parametrize(
    ("text", "sites", "words"),
    [
        ("white()", CORNER, "gives a field(.|\n)*threshold"),
        ("noise(256)", SQUARE, r"256\^4 entries"),
        ("noise(2)", [(0, -(10**9)), (0, 10**9)], "2,000,000,000 pixels apart"),
        ("markov(MK1, carry=true)", [(0, 0), (0, 1), (0, 300)], "has no room for these sites"),
        ("lines(0.1) -> color(2)", TETRAHEDRON, "volume"),
        ("poisson(0.1) -> voronoi -> color(64)", SQUARE, "estimating this table would take"),
    ],
    ids=range(6),
)
def test_refusals(text, sites, words):
    with pytest.raises(texdsl.TexdslError, match=words):
        texdsl.compile(text).joint(sites)


@pytest.mark.parametrize(
    "spelling", ["0,0 0,1 -1,0", "0, 0; 0, 1; -1, 0", "[(0, 0), (0, 1), (-1, 0)]"]
)
def test_the_command_gives_the_same_table(cli, spelling):
    (entry,) = json.loads(cli("predict", "-e", CHAIN, "--sites", spelling, "--json").out)["results"]
    assert entry["exact"] and entry["sites"] == [[0, 0], [0, 1], [-1, 0]]
    assert_close(entry["table"], exact_joint(CHAIN, entry["sites"]))


def test_the_command_and_a_notebook_list_the_likeliest_patterns(cli):
    text = "markov([[0.9, 0.1], [0.3, 0.7]])"
    lines = cli("predict", "-e", text, "--sites", "0,0 0,1 0,2").out.splitlines()
    assert lines[0] == "3 sites, 2 levels: exact"
    assert lines[3].split() == ["0", "0", "0", f"{0.75 * 0.9**2:.6f}"]
    page = texdsl.compile(text).joint([(0, at) for at in range(5)])._repr_html_()
    assert f"{0.75 * 0.9**4:.6f}" in page and "and 16 more" in page
    for flags in ["0,0 1"], [""], ["0,0", "--symmetric"], ["0,0", "0,1"]:
        run = cli("predict", "-e", text, "--sites", *flags)
        assert run.status == 2 and "--sites" in run.err

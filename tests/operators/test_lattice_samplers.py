"""The samplers against distributions enumerated on tiny tori, and against their own promises."""

import itertools

import numpy as np
import pytest
from scipy import special, stats

import texdsl
from tests.support import (
    ALPHA,
    assert_agrees,
    assert_close,
    assert_seamless,
    exact,
    refusal,
    render,
)
from texdsl.core.errors import TexdslWarning
from texdsl.core.randomness import Stream
from texdsl.core.window import Window
from texdsl.operators.lattices import binary_exchange, exchange_pools, updates
from texdsl.operators.lattices.gibbs import Gibbs
from texdsl.operators.lattices.neighbourhood import Neighbourhood, as_argument

pytestmark = pytest.mark.filterwarnings("ignore::texdsl.core.errors.TexdslWarning")

DRAWS = 1200
FOUR_ORDERS = {
    (0, 1): 0.6, (1, 0): -0.3, (1, 1): 0.4, (1, -1): 0, (0, 2): -0.4, (2, 0): 0.2,
    (1, 2): 0.3, (2, 1): 0.3, (1, -2): -0.2, (2, -1): -0.2,
}  # fmt: skip
FOUR_ORDERS_TEXT = "[[0.6, -0.3], [0.4, 0], [-0.4, 0.2], [0.3, -0.2]]"


def at(x, offset):
    return np.roll(x, np.negative(offset), range(1, x.ndim))


def binomial(levels, a, b):
    """A model is a list of weights and of the local terms that they multiply."""
    terms = [(1, lambda x: np.log(special.comb(levels - 1, x))), (a, lambda x: x)]
    return terms + [(w, lambda x, offset=offset: x * at(x, offset)) for offset, w in b.items()]


def clique(weight, *offsets):
    return weight, lambda x: np.prod([at(x, offset) for offset in offsets], axis=0)


def colours(u, v, weights):
    terms = [(each, lambda x, k=k: x == k) for k, each in enumerate(u)]
    for (k, pull), (offset, w) in itertools.product(enumerate(v), weights.items()):
        terms.append((pull * w, lambda x, k=k, offset=offset: (x == k) & (at(x, offset) == k)))
    return terms


def agreement(tiles, levels, terms, fixed_histogram):
    """The least p-value over the distribution and each term's mean, allowing for their number."""
    shape, count, axes = tiles.shape[1:], len(tiles), tuple(range(1, tiles.ndim))
    states = np.indices([levels] * tiles[0].size, np.int8).reshape(tiles[0].size, -1).T
    seen = np.bincount(
        np.ravel_multi_index(tiles.reshape(count, -1).T, [levels] * tiles[0].size),
        minlength=len(states),
    )
    if fixed_histogram:
        kept = (np.sort(states) == np.sort(tiles[0].ravel())).all(axis=1)
        states, seen = states[kept], seen[kept]
        assert seen.sum() == count
    sums = np.array([term(states.reshape(-1, *shape)).sum(axis=axes) for _, term in terms], float)
    distribution = special.softmax(np.array([weight for weight, _ in terms]) @ sums)
    means = sums @ distribution
    spreads = np.sqrt((sums - means[:, None]) ** 2 @ distribution / count) + 1e-9
    p_values = list(2 * stats.norm.sf(np.abs(sums @ seen / count - means) / spreads))
    order = np.argsort(distribution)
    _, bins = np.unique(
        (np.cumsum(distribution[order]) * 30 - 1e-6).astype(int), return_inverse=True
    )
    observed, expected = (np.bincount(bins, each[order]) for each in (seen, distribution * count))
    p_values.append(stats.chisquare(observed, expected).pvalue)
    return min(p_values) * len(p_values)


def tiles_of(text, shape):
    recipe = texdsl.compile(text)
    return np.array([recipe.render(shape, seed, wrap=True) for seed in range(DRAWS)])


NW, NE, SE, SW = (0, 0), (0, 1), (1, 1), (1, 0)
CLIQUES = [clique(1, NE, SE, SW), clique(-0.8, NW, SE, SW), clique(0.3, NW, NE, SW)]
CLIQUES += [clique(-0.4, NW, NE, SE), clique(0.7, NW, NE, SE, SW)]
MODELS = {
    "unequal directions": (
        "mrf(2, -0.2, [[1.1, -0.6]]", (3, 4), binomial(2, -0.2, {(0, 1): 1.1, (1, 0): -0.6}),
    ),
    "three levels, second order": (
        "mrf(3, -0.5, [[0.4, 0.1], [-0.3, 0.15]]",
        (3, 3),
        binomial(3, -0.5, {(0, 1): 0.4, (1, 0): 0.1, (1, 1): -0.3, (1, -1): 0.15}),
    ),
    "double joins": (
        "mrf(3, -1, [[0.1, 0.4]]", (2, 3), binomial(3, -1, {(0, 1): 0.1, (1, 0): 0.4}),
    ),
    "fourth order": (f"mrf(2, -1, {FOUR_ORDERS_TEXT}", (3, 4), binomial(2, -1, FOUR_ORDERS)),
    "triangles and squares": (
        "mrf(2, -0.6, 0.2, z=[1, -0.8, 0.3, -0.4], q=0.7",
        (3, 4),
        binomial(2, -0.6, {(0, 1): 0.2, (1, 0): 0.2}) + CLIQUES,
    ),
    "colours": (
        "strauss(3, [0, -0.4, 0.5], [0.3, 1, -0.7], weights=[[1, 0.4]]",
        (3, 3),
        colours([0, -0.4, 0.5], [0.3, 1, -0.7], {(0, 1): 1, (1, 0): 0.4}),
    ),
}  # fmt: skip


@pytest.mark.parametrize("sampler", ["exchange", "gibbs"])
@pytest.mark.parametrize("name", MODELS)
def test_a_sampler_reaches_the_enumerated_distribution(name, sampler):
    call, shape, terms = MODELS[name]
    tiles = tiles_of(f'{call}, sampler="{sampler}", sweeps=8)', shape)
    levels, fixed = int(tiles.max()) + 1, sampler == "exchange"
    assert agreement(tiles, levels, terms, fixed) > ALPHA
    weaker = [(weight * 0.6, term) for weight, term in terms]
    assert agreement(tiles, levels, weaker, fixed) < ALPHA


@pytest.mark.parametrize(
    ("levels", "shape", "b"),
    [
        (2, (3, 2, 2), [0.5, -0.3, 0.9]),
        (2, (2, 2, 3), [-0.4] * 3),
        (3, (2, 2, 2), [0.3, -0.15, 0.05]),
    ],
)
def test_a_volume_reaches_the_enumerated_distribution(levels, shape, b):
    tiles = tiles_of(f"mrf({levels}, -0.6, [{b}], sweeps=8)", shape)
    steps = (0, 0, 1), (0, 1, 0), (1, 0, 0)
    terms = binomial(levels, -0.6, dict(zip(steps, b, strict=True)))
    assert agreement(tiles, levels, terms, False) > ALPHA
    assert agreement(tiles, levels, [(weight * 0.6, term) for weight, term in terms], False) < ALPHA


@pytest.mark.parametrize("b", [0.4, 0.7, -0.7])
def test_a_volume_follows_the_high_temperature_series(b):
    # The simple cubic lattice has ln Z / N = ln 2 + 3 ln cosh J + 3 v^4 + 22 v^6 + ..., where
    # v = tanh J. A third of its derivative is the correlation of neighbours.
    v = np.tanh(b / 4)
    series = np.polynomial.Polynomial([0, 0, 0, 0, 3, 0, 22, 0, 187.5, 0, 1980, 0, 24044])
    expected = v + (1 - v**2) * series.deriv()(v) / 3
    spins = 2.0 * render(f"mrf(b={b})", (96, 128, 128), origin=(-40, 7, 10**9)) - 1
    for axis in range(3):
        along = spins.swapaxes(0, axis)
        assert (along[1:] * along[:-1]).mean() == pytest.approx(expected, abs=0.004)
    assert abs(spins.mean()) < 0.015


def test_uncoupled_slices_follow_onsager():
    counted = texdsl.measure(
        render("mrf(b=[[1.2, 0.5, 0]])", 96), [(0, 0, 1), (0, 2, 1), (1, 0, 0)]
    )
    plane = texdsl.compile("mrf(b=[[1.2, 0.5]], sampler='gibbs')").predict([(0, 1), (2, 1)])
    assert_close(counted.matrix, [*plane.matrix, np.full((2, 2), 0.25)], 0.004)


def test_a_volume_is_exact_only_if_its_voxels_are_independent():
    key = texdsl.compile("mrf(b=0.2)").predict((0, 0, 1))
    assert not key.exact and "no known solution in a volume" in key.reason
    p = special.expit(0.5)
    assert_close(exact("mrf(a=0.5)", (1, 0, 0)), np.outer([1 - p, p], [1 - p, p]))


def test_a_volume_is_balanced_and_drawn_by_the_gibbs_sampler():
    volume = render("mrf(5, b=0.08)", (32, 32, 32))
    assert (volume == render("mrf(5, -0.96, [[0.08, 0.08, 0.08]], 'gibbs')", 32)).all()
    assert volume.mean() == pytest.approx(2, abs=0.04)


def test_a_volume_slows_down_and_then_collapses_at_its_own_critical_point(recwarn):
    def sweeps(b):
        return len(texdsl.compile(f"mrf(b={b})").trace((2, 2, 2), wrap=True).changes)

    assert [sweeps(b) for b in (0.5, 0.7, 0.8, 0.85, 0.886)] == [11, 18, 37, 98, 500]
    assert not recwarn
    with pytest.warns(TexdslWarning, match="collapses.*in a volume"):
        assert sweeps(0.887) == 20


@pytest.mark.parametrize("arguments", ["b=0.8", "b=[[-1, 2, 0.7]]", "4, b=[[0.1, -0.2, 0.15]]"])
def test_a_narrow_margin_gives_the_voxels_and_the_trace_of_the_whole_cone(arguments):
    results = []
    for margin in 10**6, 1:
        recipe = texdsl.compile(f"canvas 9x8x7; mrf({arguments}, sweeps=16)")
        recipe._compiled.node.operator.gibbs.margin = margin
        results.append((recipe.render(origin=(-(10**11), 5, 10**9)), recipe.trace().changes))
    for whole, narrow in zip(*results, strict=True):
        np.testing.assert_array_equal(whole, narrow)


def test_a_volume_starts_from_a_texture():
    text = "markov(MK1, direction=(1, 0, 0)) -> mrf(b=0.4, sampler='gibbs', sweeps=2)"
    large = render(text, 20, origin=(-9, -9, -9))
    for corner in itertools.product(range(2), repeat=3):
        assert (
            render(text, 3, origin=corner) == large[np.ix_(*np.add.outer(corner, [9, 10, 11]))]
        ).all()


def test_a_block_is_seamless():
    assert_seamless("mrf(b=0.8, sweeps=8)", (9, 12, 11))


@pytest.mark.parametrize(
    ("arguments", "message", "remedy"),
    [
        ("b=[0.3, 0.1]", "mrf of order 2 works only in two dimensions", "stack(x)"),
        ("b=[[0.3, 0.3, 0.1], 0.1]", "three directions, as in a volume, and 2 orders", "first"),
        ("b=0.3, q=1", "triangles or squares", "extrude(x)"),
        ("b=0.3, sampler='exchange'", "the exchange sampler of mrf works only", 'sampler="gibbs"'),
        ("histogram=[1, 2]", "histogram is for the exchange sampler", "stack(x)"),
        ("until_stable=true", "until_stable is for the exchange sampler", "give sweeps"),
        ("noise([0.9, 0.1]), b=0.3", "keeps the histogram of its start", 'sampler="gibbs"'),
        ("b=[[0.3, 0.3]]", "b has two directions", "b=[[0.3, 0.3, 0.2]]"),
        ("b=[[0.3, 0.3, 200]]", "must be a number from -100 to 100", "column 3"),
    ],
)
def test_refusals_in_a_volume(arguments, message, remedy):
    text = refusal(f"canvas 8x8x8; mrf({arguments})")
    assert message in text and remedy in text


def test_exchanges_within_pools_reach_the_enumerated_distribution(monkeypatch):
    for name, size in ("LARGEST_WHOLE", 0), ("_POOL", 6), ("_TILE", (2, 2)):
        monkeypatch.setattr(exchange_pools, name, size)
    call, shape, terms = MODELS["unequal directions"]
    recipe = texdsl.compile(f"{call}, sweeps=8)")
    tiles = np.array([recipe.render(shape, seed) for seed in range(400)])
    assert agreement(tiles, 2, terms, True) > ALPHA
    assert agreement(tiles, 2, [(weight * 0.6, term) for weight, term in terms], True) < ALPHA


@pytest.mark.parametrize("shape", [(300, 301), (1, 70000), (70000, 3)])
def test_pools_hold_each_pixel_once(shape):
    image = render("noise([0.5, 0, 0.2, 0.3])", shape)
    listed = map(
        exchange_pools.Places(image, 4, np.eye(2, dtype=int), 2).of,
        exchange_pools.dealt(shape, Stream.of(0)),
    )
    lists = [(places >> exchange_pools.EDGE_BITS, bounds) for places, bounds in listed]
    assert len(lists) > 2
    assert (np.sort(np.concatenate([places for places, _ in lists])) == range(image.size)).all()
    for places, bounds in lists:
        assert (image.flat[places] == np.repeat(range(4), np.diff(bounds).astype(int))).all()


def test_pools_change_neither_the_pace_nor_the_pixels_along_their_tiles(monkeypatch):
    def agreements():
        image = render("mrf(b=3, sweeps=1)", 1024)
        return (image == np.roll(image, 1, 0)).reshape(-1, 16, 1024).mean(axis=(0, 2))

    pooled = agreements()
    monkeypatch.setattr(exchange_pools, "LARGEST_WHOLE", 2**20)
    whole, error = agreements(), 0.5 / 256
    assert abs(pooled.mean() - whole.mean()) < 4.5 * error / 8**0.5
    assert_close(pooled, [pooled.mean()] * 16, 4.5 * error)


def test_the_wide_places_of_a_huge_canvas_give_the_same_pixels(monkeypatch):
    narrow = render("mrf(b=1, sweeps=4)", 260)
    monkeypatch.setattr(exchange_pools, "_MOST_IN_32_BITS", 0)
    np.testing.assert_array_equal(render("mrf(b=1, sweeps=4)", 260), narrow)


@pytest.mark.parametrize(
    "call",
    [
        "mrf(8, b=0.2, sampler='gibbs'",
        f"mrf(3, -1, {FOUR_ORDERS_TEXT}, sampler='gibbs'",
        "mrf(256, 3, [[0.01, -0.004]], sampler='gibbs'",
        "mrf(5, b=[100, -100], sampler='gibbs'",
        "mrf(4, 9, 0.001, sampler='gibbs'",
        "mrf(b=[0.3, 0.1], z=[1, -2, 0, 0.5], q=1, sampler='gibbs'",
        "auto_poisson(5, -0.001",
        "strauss(3, [0, 1, 0.5], [0.2, 1, -1], weights=[[1, 0.3]]",
    ],
)
def test_tables_give_the_draws_that_calculating_each_would(monkeypatch, call):
    monkeypatch.setattr(updates, "_UPDATES_PER_ENTRY_BITS", 0)
    from_tables = render(f"{call}, sweeps=4)", 120)
    monkeypatch.setattr(updates, "_tabulate", lambda *given: given[-1].fill(updates._UNDECIDED))
    monkeypatch.setattr(updates, "_MOST_REMEMBERED", 0)
    np.testing.assert_array_equal(render(f"{call}, sweeps=4)", 120), from_tables)


@pytest.mark.parametrize("b", ["1.1", "[[100, -100]]", "[[0.6, -0.3], [0.4, 0.9], [-0.4, 0.2]]"])
def test_the_table_for_two_levels_makes_the_swaps_of_the_general_sampler(monkeypatch, b):
    def pictures():
        shapes = (1, 9), (2, 2), (3, 40), (5, 5), (260, 300)
        small = [render(f"mrf(b={b}, histogram=[3, 2], sweeps=3)", shape) for shape in shapes]
        return [*small, render(f"noise([0.2, 0.8]) -> mrf(b={b}, sweeps=1)", 370)]

    from_table = pictures()
    monkeypatch.setattr(binary_exchange, "suits", lambda model: False)
    for one, other in zip(pictures(), from_table, strict=True):
        np.testing.assert_array_equal(one, other)


def test_auto_poisson_reaches_the_enumerated_distribution():
    terms = [(-1, lambda x: special.gammaln(x + 1.0)), (0.3, lambda x: x)]
    terms += [(-0.3, lambda x: x * at(x, (0, 1))), (-0.05, lambda x: x * at(x, (1, 0)))]
    tiles = tiles_of("auto_poisson(0.3, [[-0.3, -0.05]], 10, levels=11)", (2, 2))
    assert agreement(tiles, 11, terms, False) > ALPHA


def test_the_exchange_sampler_keeps_its_histogram():
    def counts(text, shape=(30, 40)):
        return np.bincount(render(text, shape).ravel()).tolist()

    assert counts("mrf(5, b=[1, -0.4])") == [240] * 5
    assert counts("mrf(3, b=1, sweeps=3)", 300) == [30000] * 3
    assert counts("mrf(b=1, histogram=[1, 89999], sweeps=3)", 300) == [1, 89999]
    assert counts("mrf(b=1, histogram=[1, 0, 1199])") == [1, 0, 1199]
    assert counts("strauss(v=2, histogram=[0.1, 0.9], sampler='exchange')") == [120, 1080]
    assert counts("markov(MK1) -> mrf(b=1)") == counts("markov(MK1) -> mrf(b=1, sweeps=0)")
    assert counts("repeat([0, 2, 2, 1]) -> mrf(b=1)") == [300, 300, 600]
    assert set(counts("mrf(256, b=0.01)")) == {4, 5}
    assert counts("mrf(b=1, histogram=[0, 1])") == [0, 1200]
    for shape in (1, 1), (1, 2), (2, 1), (1, 7), (2, 2):
        assert render("mrf(b=[1, 1, 1, 1])", shape).shape == shape


def test_the_exchange_sampler_ignores_a():
    assert (render("mrf(a=3, b=1)") == render("mrf(b=1)")).all()


@pytest.mark.parametrize(
    "text",
    [
        "mrf(b=[[1.4, -1.2]], sampler='gibbs', sweeps=40)",
        "mrf(b=3, sampler='gibbs', sweeps=40)",
        "mrf(5, b=[0.2, [-0.1, 0.1]], sampler='gibbs', sweeps=12)",
        f"mrf(b={FOUR_ORDERS_TEXT}, sampler='gibbs', sweeps=6)",
        "markov(MK1) -> mrf(b=0.3, sampler='gibbs', sweeps=20)",
        "auto_poisson(2, -0.2, 20)",
    ],
)
def test_a_narrow_margin_gives_the_pixels_and_the_trace_of_the_whole_cone(text, monkeypatch):
    results, tried, on_plane = [], [], Gibbs._on_plane

    def spy(self, job, start, margin):
        tried.append(margin)
        return on_plane(self, job, start, margin)

    monkeypatch.setattr(Gibbs, "_on_plane", spy)
    for margin in 10**6, 1:
        recipe = texdsl.compile(text)
        recipe._compiled.node.operator.gibbs.margin = margin
        results.append((recipe.render((20, 27), 1, (-(10**11), 10**9)), recipe.trace(20).changes))
    assert tried[:3] == [np.inf, np.inf, 1]
    for whole, narrow in zip(*results, strict=True):
        np.testing.assert_array_equal(whole, narrow)


@pytest.mark.parametrize("b", ["3", "[2, -2]", "[2, -1, -2, 1]"])
def test_the_cone_holds_all_that_a_window_depends_on(b):
    text = f"mrf(3, b={b}, sampler='gibbs', sweeps=1)"
    large = render(text, (70, 70), origin=(-30, -30))
    for top, left in itertools.product(range(6), repeat=2):
        small = render(text, (3, 3), origin=(top, left))
        assert (small == large[30 + top : 33 + top, 30 + left : 33 + left]).all()


def test_a_small_change_of_b_changes_few_gibbs_pixels():
    one, other = (render("mrf(b=b, sampler='gibbs')", b=b) for b in (1.2, 1.21))
    assert 0 < (one != other).mean() < 0.05


@pytest.mark.parametrize("text", ["mrf(b=1.5, sweeps=8)", "mrf(b=1.5, sampler='gibbs', sweeps=8)"])
def test_a_tile_is_seamless(text):
    assert_seamless(text, (23, 31))


def test_an_exchange_trace_counts_the_pixels_that_a_sweep_changes():
    changes = texdsl.compile("mrf(b=2, sweeps=5)").trace((48, 64)).changes
    images = [render("mrf(b=2, sweeps=n)", n=n) for n in range(6)]
    assert changes.tolist() == [(x != y).sum() for x, y in itertools.pairwise(images)]


@pytest.mark.parametrize("wrap", [False, True])
def test_many_levels_are_binomial(wrap):
    image = texdsl.compile("mrf(256, 0.8, sampler='gibbs')").render(200, wrap=wrap)
    p = special.expit(0.8)
    assert abs(image.mean() - 255 * p) < 4.5 * (255 * p * (1 - p)) ** 0.5 / 200
    assert image.var() == pytest.approx(255 * p * (1 - p), rel=4.5 * 2**0.5 / 200)


def test_a_gibbs_trace_of_noise_changes_half_the_pixels():
    trace = texdsl.compile("mrf(sampler='gibbs', sweeps=4)").trace(100)
    assert_close(trace.share, [0.5] * 4, 4.5 * 0.005)


def test_the_stopping_rule():
    def sweeps(arguments):
        return len(texdsl.compile(f"mrf({arguments}, until_stable=true)").trace(128).changes)

    assert 1 < sweeps("b=1") < 10, "the measured b comes within 5%"
    assert sweeps("b=8") == 10
    assert 10 < sweeps("b=20, sweeps=5000") < 5000, "exchanges become rare"


@pytest.mark.parametrize(
    "text",
    ["mrf(b=1.8", "mrf(2, 0, 1.2", "mrf(4, -2, 1", "mrf(16, b=0.2", "mrf(2, -9, 1", "strauss(v=2"],
)
def test_a_collapse_earns_a_warning_from_gibbs_alone(text, recwarn):
    texdsl.compile(f"{text}, sampler='exchange')")
    assert not recwarn
    with pytest.warns(TexdslWarning, match="collapses"):
        texdsl.compile(f"{text}, sampler='gibbs')")


@pytest.mark.parametrize(
    "text", ["mrf(b=1.7", "mrf(b=-3", "mrf(b=[[9, 0]]", "mrf(16, b=0.03", "strauss(v=0.8"]
)
def test_a_balanced_field_earns_no_warning(text, recwarn):
    texdsl.compile(f"{text}, sampler='gibbs')")
    assert not recwarn


def test_the_default_a_balances_dark_and_light():
    image = render("mrf(6, b=[[0.1, -0.05], 0.03, 0, 0.01], sampler='gibbs')", (128, 128))
    assert image.mean() == pytest.approx(2.5, abs=0.06)
    assert_agrees("mrf(b=1.4, sampler='gibbs', sweeps=1)", shape=48)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_a_neighbourhood(order):
    neighbourhood, image = Neighbourhood(order), np.arange(144).reshape(12, 12) ** 2 % 17
    codings = neighbourhood.codings(Window(-5, 7, 12, 12))[None]
    assert len(np.unique(codings)) == [2, 4, 9, 9][order - 1]
    assert all((codings != at(codings, pair)).all() for pair in neighbourhood.pairs)
    b = np.array([[0.6, -0.3], [0.4, 0], [-0.4, 0.2], [0.3, -0.2]])[:order]
    weights = dict(list(FOUR_ORDERS.items())[: len(neighbourhood.pairs)])
    x = image[None]
    expected = sum(w * (at(x, (r, c)) + at(x, (-r, -c))) for (r, c), w in weights.items())[0]
    assert_close(np.tensordot(b, neighbourhood.sums(image, wrap=True), 2), expected)
    inner = Window(0, 0, 12, 12).crop(expected, neighbourhood.interior(image.shape))
    assert_close(np.tensordot(b, neighbourhood.sums(image), 2), inner)
    for each in b, b[:, [0, 0]]:
        assert_close(
            texdsl.compile("mrf(b=b)", b=as_argument(each))._compiled.node.operator.model.b, each
        )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mrf(257)", "levels must be a whole number from 2 to 256"),
        ("mrf(b=[1, 1, 1, 1, 1])", "for each order up to 4"),
        ("mrf(b=[1, [1, 2, 3]])", "order 2 of b must be a number or a pair"),
        ("mrf(b=[1, [1, 200]])", "order 2 of b must be a number from -100 to 100"),
        ("mrf(3, q=1)", "need 2 levels"),
        ("mrf(z=[1, 2])", "one number or four"),
        ("mrf(4, histogram=[1, 2, 3])", "levels is 4, but the histogram has 3 levels"),
        ("markov(MK1) -> mrf(2)", "levels is 2, but the start has 3 levels"),
        ("mrf(histogram=[0, 0])", "the histogram is empty"),
        ("mrf(histogram=[1, 2], sampler='gibbs')", "cannot keep a histogram"),
        ("markov(MK1) -> mrf(histogram=[1, 2, 3])", "has its own histogram"),
        ("noise([1]) -> mrf", "has 1 level"),
        ("mrf(sampler='gibbs', until_stable=true)", "the exchange sampler's rule"),
        ("strauss(3, v=[1, 2])", "there are 3 colours, but v has 2 numbers"),
        ("auto_poisson(1, [-1, 0.01])", "no joint distribution"),
    ],
)
def test_refusals(text, message):
    assert message in refusal(text)


def test_absurd_margins_and_tiles_are_refused():
    with pytest.raises(texdsl.TexdslError, match="depends on too much of the plane"):
        render("strauss(v=1, sweeps=100000)")
    with pytest.raises(texdsl.TexdslError, match="its own neighbour"):
        texdsl.compile("strauss(v=1)").render((1, 9), wrap=True)

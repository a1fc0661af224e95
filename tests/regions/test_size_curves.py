import numpy as np
import pytest
from matplotlib import pyplot

import texdsl
from tests.geometry import ball_mask
from texdsl.regions.exact_limits import LINEAR
from texdsl.regions.region import Region
from texdsl.stats.families.tags import TAGS

ONE_HISTOGRAM = "markov(keep(0.9, levels=2)), noise(2)"


def curves(text, shape, aggregation=None, sizes=(), **settings):
    settings = {"families": "cm,rlm", "replicates": 39} | settings
    result = texdsl.compile(text).features(aggregation=aggregation, shape=shape, **settings)
    return result.by_size(sizes)


@pytest.mark.parametrize("size", [500, 30_000])
def test_a_resized_ball_is_a_ball_with_the_same_centre(size):
    region = Region.of(np.pad(ball_mask(9, 3), [(40, 3), (20, 9), (0, 0)]), 1).resized(size, False)
    # Its sides are whole numbers.
    assert abs(region.size ** (1 / 3) - size ** (1 / 3)) < 0.5
    points = np.transpose(
        [x[at] for x, at in zip(region.places, region.inside.nonzero(), strict=True)]
    )
    np.testing.assert_allclose(points.mean(axis=0), (49, 29, 9), atol=0.6)
    radius = (3 * size / 4 / np.pi) ** (1 / 3)
    np.testing.assert_allclose(points.std(axis=0), radius / 5**0.5, rtol=0.06)


def test_a_small_ball_does_not_shrink_to_a_cube_nor_a_thin_ring_to_nothing():
    ball = Region.of(ball_mask(4, 3), 1).resized(64, False).inside
    assert ball[2, 2, 2] > ball[0, 0, 0]
    ring = ball_mask(40, 2) & ~np.pad(ball_mask(39, 2), 1)
    assert Region.of(ring, 1).resized(ring.sum() // 16, False).size > 0


def test_resizing_keeps_a_slice_thin_and_islands_apart():
    mask = np.zeros((5, 4, 100), bool)
    mask[2, :, :4] = mask[2, :, -4:] = True
    region = Region.of(mask, 1).resized(9 * mask.sum(), False)
    assert (region.box.shape, region.size) == ((1, 12, 300), 9 * mask.sum())
    assert (region.inside.shape, region.places[0].tolist()) == ((1, 12, 25), [2])


@pytest.mark.parametrize("text", ["quantize(rows() * cols(), 5)", "markov(MK4)"])
def test_a_whole_canvas_is_resized_to_another(text):
    found = curves(text, (4, 6), sizes=[96, 6.2])
    assert (found.shapes, found.own_size) == ([(2, 3), (4, 6), (8, 12)], 24)
    for at, shape in enumerate(found.shapes):
        alone = texdsl.compile(text).features(shape=shape, families="cm,rlm", replicates=39)
        for part in "mean", "low", "high", "error", "undefined":
            assert {t: x[at] for t, x in getattr(found, part).items()} == getattr(alone, part)


def test_the_default_sizes_lie_on_both_sides():
    sizes = curves("repeat([[0, 1]])", 32, sizes=None).sizes
    assert sizes.tolist() == [16, 64, 256, 1024, 4096, 16384]


@pytest.mark.parametrize(
    ("text", "shape", "aggregation", "settings"),
    [
        ("weave(MK1, MK4)", (1000, 1000), "2D_avg", {}),
        ("markov([[0.7, 0.3, 0], [0, 0.6, 0.4], [0.5, 0, 0.5]])", (1000, 1000), "2D_comb", {}),
        ("markov(MK1)", (1000, 1000), "2D_avg", {"distance": 2}),
        ("bomb(disc(2), cover=40%)", (1000, 1000), "2D_avg", {}),
        ("markov(MK1)", (1, 10**6), "2D_comb", {}),
        ("repeat([[0, 1, 1, 2], [1, 0, 2, 2], [2, 2, 0, 1]])", (999, 1000), "2D_avg", {}),
        ("markov(MK1, direction=(1, 0, 1))", (100, 100, 100), "3D_avg", {}),
        ("markov(MK1, direction=(1, 0, 1))", (100, 100, 100), "3D_comb", {}),
        ("markov(MK1)", (1, 1000, 1000), "3D_avg", {}),
        ("markov(MK1)", (6, 400, 400), "2D_comb", {}),
        ("markov(MK1)", (6, 400, 400), "2_5D_avg", {}),
    ],
    ids=str,
)
def test_the_limits_are_the_features_of_one_huge_region(text, shape, aggregation, settings):
    small = curves(text, tuple(min(side, 6) for side in shape), aggregation, **settings)
    pixels = texdsl.compile(text).render(shape)
    corner = pixels[tuple(slice(side // 2 if side > 6 else side) for side in shape)]
    whole, half = (
        texdsl.features(each, None, aggregation, families="cm,rlm", **settings)
        for each in (pixels, corner)
    )
    assert {*small.limit, *small.asymptote} == {*TAGS["cm"], *TAGS["rlm"]}
    # The edges cut runs short in inverse proportion to the side, so two sides show the limit.
    beyond = whole | {tag: 2 * whole[tag] - half[tag] for tag in TAGS["rlm"]}
    assert small.limit == pytest.approx({x: beyond[x] for x in small.limit}, rel=0.03, abs=0.01)
    for tag, (value,) in small.asymptote.items():
        slope = 2 * whole[tag] / pixels.size - half[tag] / corner.size
        assert value / small.own_size == pytest.approx(slope, rel=0.03)


@pytest.mark.parametrize(
    ("text", "shape", "aggregation", "tags", "why"),
    [
        ("voronoi(lattice(4, jitter=1)) -> color(3)", 6, None, (), "simulated"),
        ("threshold(rows() + white(), 3)", 6, None, (), "depends on the canvas"),
        ("markov(MK1, carry=true)", 6, None, (), "depends on the canvas"),
        ("weave(MK1, MK4)", (1, 6), None, (), "only part of the recipe's period"),
        ("noise([0.5, 0.5]) -> repeat((3, 3))", 6, None, LINEAR, "distant pixels"),
        (f"select(noise(2) -> repeat(1), {ONE_HISTOGRAM})", 6, None, LINEAR, "randomness of noise"),
        (f"select(extrude(noise(2)), {ONE_HISTOGRAM})", (6, 1, 1), None, LINEAR, "distant pixels"),
        ("stack(checkerboard(3) -> color(3))", 6, "2D_avg", LINEAR, "each seed's picture"),
        ("extrude(markov(MK1))", (6, 6, 6), None, TAGS["cm"], "endless"),
        ("gaussian(length=2) -> quantize(3)", 6, None, TAGS["cm"], "GLRLM features have no"),
        ("checkerboard(3) -> color(3)", 6, None, LINEAR, "each seed's picture"),
        ("repeat([[[0, 1]], [[1, 1]]])", 6, "2D_avg", LINEAR, "slices may differ"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_no_limit_is_given_that_is_estimated_or_never_approached(
    text, shape, aggregation, tags, why
):
    found = curves(text, shape, aggregation)
    assert (set(found.limit), found.asymptote) == (set(tags), {})
    assert why in found.reason


def test_the_plot_draws_the_numbers():
    result = texdsl.compile("markov(MK1)").features(shape=6, replicates=39)
    figure, found = result.plot("szm_lze, cm_joint_entr", [9, 100]), result.by_size([9, 100])
    zones, entropy = figure.axes
    for axes in zones, entropy:
        tag, (mean, own, *_) = axes.get_title(), axes.lines
        np.testing.assert_equal(mean.get_data(), ([9, 36, 100], found.mean[tag]))
        band = axes.collections[0].get_paths()[0].vertices[:, 1]
        assert (set(band), own.get_xdata()[0]) == ({*found.low[tag], *found.high[tag]}, 36)
    assert (len(zones.lines), entropy.lines[2].get_ydata()[0]) == (2, found.limit["cm_joint_entr"])
    assert len({axes.get_title()[:3] for axes in found.plot().axes}) == 5
    assert [axes.get_title() for axes in found.plot("ngtdm").axes] == list(TAGS["ngt"])
    pyplot.close("all")


@pytest.mark.parametrize(
    ("features", "sizes", "message"),
    [
        ("cm_contrst", None, "cm_contrast"),
        ("rlm", None, "rlm was not counted"),
        ([], None, "no feature is named"),
        (None, 100, "must be a list"),
        (None, [0], "at least 1"),
        (None, [float("nan")], "whole number"),
        (None, [10**15], "memory"),
        (None, [10**400], "memory"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_choices_are_refused(features, sizes, message):
    with pytest.raises(texdsl.TexdslError, match=message):
        texdsl.compile("repeat([[0, 1]])").features(shape=4, families="cm").plot(features, sizes)

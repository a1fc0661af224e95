import pickle

import numpy as np
import pytest
from scipy import stats

import texdsl
from tests.geometry import ball_mask
from texdsl.core.directions import PLANE_DIRECTIONS, VOLUME_DIRECTIONS
from texdsl.core.window import Window
from texdsl.engines.render import Plan
from texdsl.regions.exact_limits import LINEAR
from texdsl.stats.families.aggregation import AGGREGATIONS
from texdsl.stats.families.tags import COOCCURRENCE_NAMES, FEATURES

NOISE = texdsl.compile("noise([0.5, 0.3, 0.2])")
# Nothing in it is random, and no two of its small windows are alike.
PATTERN = "quantize(sin(7 * rows() * cols() + 31 * {}), 4, range=(-1, 1))"
PLANE, VOLUME = (texdsl.compile(PATTERN.format(x)) for x in ("cols()", "slices() * rows()"))


def islands(shape, corners, side=4):
    mask, random = np.zeros(shape, bool), np.random.default_rng(0)
    for corner in corners:
        mask[tuple(slice(x, x + side) for x in corner)] = random.random((side,) * len(shape)) < 0.8
    return mask


def assert_counted(result, recipe, mask, origin=None, **settings):
    pixels = recipe.render(mask.shape, origin=origin)
    assert result.exact
    assert result.mean == pytest.approx(
        texdsl.features(pixels, mask, levels=recipe.levels, **settings), rel=1e-12, nan_ok=True
    )


@pytest.mark.parametrize("aggregation", AGGREGATIONS)
def test_a_recipe_with_no_randomness_gives_the_features_of_its_picture(aggregation):
    mask = islands((40, 50, 60), [(1, 2, 3), (30, 4, 50), (32, 44, 5), (5, 5, 8)])
    result = VOLUME.features(mask, aggregation)
    assert_counted(result, VOLUME, mask, aggregation=aggregation)
    assert result.low == result.mean == result.high
    assert (set(result.error.values()), result.replicates) == ({0}, 1)
    assert (list(result.mean), result.size) == (list(FEATURES), mask.sum())


@pytest.mark.parametrize("distance", [1, 3, 22, 30, 10**30])
def test_no_neighbourhood_reaches_across_a_gap_that_was_closed(distance):
    mask = islands((6, 200), [(1, x) for x in (0, 24, 60, 90, 130, 190)])
    settings = {"distance": distance, "coarseness": 1}
    assert_counted(PLANE.features(mask, **settings), PLANE, mask, **settings)


def test_the_region_lies_where_the_mask_and_the_origin_put_it():
    mask = islands((20, 30), [(9, 17)], side=7)
    result = PLANE.features(mask, origin=(-40, 3))
    assert_counted(result, PLANE, mask, origin=(-40, 3))
    assert result.mean != PLANE.features(mask).mean
    assert "depends on the position" in result.reason
    assert "position" not in NOISE.features(mask, families="ngt", replicates=39).reason


def test_a_global_operator_sees_the_whole_canvas_of_the_mask():
    recipe, mask = texdsl.compile("quantize(rows() * cols(), 6)"), islands((20, 30), [(9, 17)], 7)
    assert_counted(result := recipe.features(mask), recipe, mask)
    assert "canvas of 30 x 20 pixels, all of which quantize depends on" in result.reason


def test_a_global_operator_on_a_large_canvas_is_warned_of(monkeypatch):
    monkeypatch.setattr("texdsl.regions.region_study._LARGE_CANVAS", 500)
    recipe = texdsl.compile("markov(MK1, carry=true)")
    with pytest.warns(texdsl.TexdslWarning, match="markov is global") as caught:
        recipe.features(islands((20, 30), [(9, 17)]), families="ngt", replicates=39)
    assert caught[0].filename == __file__


def test_without_a_mask_the_region_is_the_canvas():
    assert_counted(PLANE.features(shape=(9, 14)), PLANE, np.ones((9, 14)))
    assert_counted(PLANE.features(shape=(3, 9, 14)), PLANE, np.ones((3, 9, 14)))
    assert texdsl.compile("canvas 7x5; repeat([[0, 1]])").features().shape == (5, 7)


def test_only_the_surroundings_of_the_region_are_rendered(monkeypatch):
    windows = []

    def plan(graph, requests, canvas, **options):
        windows.extend(window for _, window in requests)
        return Plan(graph, requests, canvas, **options)

    monkeypatch.setattr("texdsl.regions.region_study.Plan", plan)
    VOLUME.features(islands((60, 200, 200), [(0, 190, 10), (50, 20, 180)]), families="ngt")
    assert sorted(windows) == [Window(0, 190, 10, 5, 4, 5), Window(50, 20, 180, 4, 5, 4)]


@pytest.mark.parametrize(
    ("text", "axes", "aggregation"),
    [
        ("markov(MK4)", 2, "2D_avg"),
        ("bomb(disc(2), cover=40%)", 2, "2D_avg"),
        ("planes(0.4) -> color(4)", 3, "3D_avg"),
        ("planes(0.4) -> color(4)", 3, "2_5D_avg"),
    ],
)
def test_linear_features_have_the_means_that_predict_derives(text, axes, aggregation):
    recipe = texdsl.compile(text)
    result = recipe.features(ball_mask(4, axes), aggregation, families="cm")
    steps = VOLUME_DIRECTIONS if aggregation == "3D_avg" else PLANE_DIRECTIONS
    truth = recipe.predict(steps, symmetric=True).features(first_level=1)
    for tag in LINEAR:
        assert abs(result.mean[tag] - truth[COOCCURRENCE_NAMES[tag]].mean()) < 4 * result.error[tag]
    # An entropy is not linear, and so small a region falls clearly short of it.
    shortfall = truth["joint_entropy"].mean() - result.mean["cm_joint_entr"]
    assert shortfall > 4 * result.error["cm_joint_entr"]


def test_the_interval_and_the_error_are_those_of_a_known_distribution():
    """In a row of fair coins, the number of changes is binomial."""
    pairs, replicates = 400, 399
    recipe, changes = texdsl.compile("noise([0.5, 0.5])"), stats.binom(pairs, 0.5)
    result = recipe.features(shape=(1, pairs + 1), families="cm", replicates=replicates)
    spread = result.error["cm_contrast"] * replicates**0.5 * pairs
    assert abs(spread / changes.std() - 1) < 4 / (2 * replicates) ** 0.5
    # The probability beyond the 10th of 399 values has a beta distribution.
    least, most = stats.beta(10, 390).interval(1 - 1e-4)
    low, high = (round(end["cm_contrast"] * pairs) for end in (result.low, result.high))
    assert least < changes.cdf(low) > changes.cdf(low - 1) < most
    assert least < changes.sf(high - 1) > changes.sf(high) < most


def test_95_percent_of_fresh_renders_fall_in_the_interval_even_with_few_replicates():
    """NumPy's default quantiles of 39 values would hold only 90%."""
    recipe, mask, runs = texdsl.compile("noise([0.4, 0.3, 0.2, 0.1])"), ball_mask(7, 2), 30
    tags = "ngt_coarseness", "ngt_contrast", "ngt_strength"
    fresh = [texdsl.features(recipe.render(15, seed), mask, families="ngt") for seed in range(600)]
    shares = []
    for seed in range(runs):
        result = recipe.features(mask, families="ngt", replicates=39, seed=seed)
        shares += [result.low[t] <= x[t] <= result.high[t] for x in fresh for t in tags]
    error = (0.95 * 0.05 * (1 / (41 * runs) + 1 / len(fresh))) ** 0.5
    assert abs(np.mean(shares) - 0.95) < 3 * error


def test_an_undefined_feature_is_counted_and_strict_leaves_it_out():
    """Two pixels are equal, and have no correlation, with probability 0.38."""
    lenient, strict = (NOISE.features(shape=(1, 2), families="cm", strict=x) for x in (False, True))
    share = lenient.undefined["cm_corr"]
    assert abs(share - 0.38) < 4 * (0.38 * 0.62 / lenient.replicates) ** 0.5
    assert lenient.mean["cm_corr"] == pytest.approx(share - (1 - share))
    assert np.isnan(strict.values["cm_corr"]).mean() == share == strict.undefined["cm_corr"]
    assert (strict.mean["cm_corr"], strict.high["cm_corr"]) == pytest.approx((-1, -1))
    assert lenient.undefined["cm_contrast"] == 0
    few = NOISE.features(shape=(1, 2), families="cm", strict=True, replicates=39)
    assert np.isnan(few.low["cm_corr"])


def test_a_region_with_no_pairs_has_no_cooccurrence_features():
    result = NOISE.features([[1, 0, 1]], families="cm,szm", replicates=39)
    assert np.isnan([x["cm_contrast"] for x in (result.mean, result.low, result.error)]).all()
    assert (result.undefined["cm_contrast"], result.mean["szm_sze"]) == (1, 1)


def test_the_seed_chooses_the_renders_and_a_pickle_can_go_on():
    first, same, other = (
        NOISE.features(shape=5, families="ngt", replicates=39, seed=x) for x in (1, 1, 2)
    )
    assert first.mean == same.mean != other.mean
    stored = pickle.dumps(first)
    assert b"texdsl." not in stored
    curves = pickle.loads(pickle.dumps(pickle.loads(stored).by_size([9])))
    np.testing.assert_equal(curves.mean, first.by_size([9]).mean)


def test_a_mask_may_be_a_file_with_labels(folder):
    labels = islands((12, 14, 16), [(0, 0, 0)]) * 2 + islands((12, 14, 16), [(6, 7, 8)], 5) * 7
    np.save("labels.npy", labels)
    assert_counted(VOLUME.features("labels.npy", label=7), VOLUME, labels == 7)
    assert_counted(pooled := VOLUME.features(folder / "labels.npy"), VOLUME, labels)
    assert "2 labels pooled" in pooled.note


def test_the_axes_of_the_mask_decide_between_a_plane_and_a_volume():
    thin = np.ones((8, 8, 3), bool)
    assert_counted(result := PLANE.features(thin), PLANE, thin)
    assert result.aggregation == "3D_avg"
    section = VOLUME.features(disc := ball_mask(4, 2))
    assert_counted(section, VOLUME, disc[None], aggregation="2D_avg")
    assert "one slice" in section.note


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"mask": np.zeros((4, 4))}, "the mask is empty"),
        ({"mask": np.ones((8, 8, 3), np.uint8)}, "or of a colour picture"),
        ({"mask": np.ones((4, 4)), "shape": 5}, "the mask gives the canvas"),
        ({"mask": np.ones((4, 4)), "label": 2}, "has no label 2"),
        ({"mask": np.ones((4, 4)), "aggregation": "3D"}, "the mask has only rows and columns"),
        ({"label": 1}, "needs a mask"),
        ({"replicates": 38}, "at least 39"),
        ({"replicates": 10**12}, "memory"),
        ({"shape": 10**6}, "memory"),
        ({"families": "glcn"}, "no family"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(texdsl.TexdslError, match=message):
        NOISE.features(**arguments)


def test_a_field_is_refused_with_a_hint():
    with pytest.raises(texdsl.TexdslError, match=r"(?s)gives a field.*quantize"):
        texdsl.compile("gaussian()").features(shape=8)


def test_the_tumour_mask_of_ibsi(ibsi):
    result = VOLUME.features(ibsi / "ct_mask.nii.gz", families="rlm")
    assert_counted(result, VOLUME, texdsl.read(ibsi / "ct_mask.nii.gz"), families="rlm")
    assert "spacing is unequal" in result.note

import numpy as np
import pytest

import texdsl
from tests.support import assert_seamless, refusal, render

NETWORKS = ["[1.4, 1.2, 1.4, 1.2], chain=CK4", "[5, 4, 5, 4]", "[5, 0, 0, 0], chain=CK4"]
PATCH = np.s_[96:160, 96:160]


def grown(network, arguments="64"):
    text = f"output given = hopfield({network})\noutput grown = given -> propagate({arguments})"
    return texdsl.compile(text)


def seam_gap(images):
    """The largest gap between the agreement across a line near the seam and that far from it."""
    gaps = []
    for each in images, images.transpose(0, 2, 1):
        lines = (each[:, 96:160, 1:] == each[:, 96:160, :-1]).mean(axis=(0, 1))
        gaps.append(np.abs(lines[np.r_[88:104, 151:167]] - lines[np.r_[:64, 191:255]].mean()).max())
    return max(gaps)


@pytest.mark.parametrize("network", NETWORKS)
def test_the_interior_is_kept_and_no_seam_shows_where_abutting_leaves_one(network):
    recipe, seeds = grown(network), range(150)
    patches = np.array([recipe["given"].render(64, seed) for seed in seeds])
    images = np.array([recipe.render(256, seed) for seed in seeds])
    np.testing.assert_array_equal(images[:, 100:156, 100:156], patches[:, 4:-4, 4:-4])
    abutted = np.array([recipe["given"].render(256, -1 - seed) for seed in seeds[:30]])
    abutted[:, *PATCH] = patches[:30]
    # The join is good to about 0.02, and each line's agreement is measured to about 0.005.
    assert seam_gap(images) < 0.04 < seam_gap(abutted) / 10


def test_the_papers_straight_rim_starts_from_the_patch_and_comes_out_smoother():
    still = grown(NETWORKS[0], "64, ragged=false, iterations=0")
    np.testing.assert_array_equal(still.render(256)[PATCH], still["given"].render(64))
    recipe = grown(NETWORKS[0], "64, ragged=false")
    images = np.array([recipe.render(256, seed) for seed in range(40)])
    np.testing.assert_array_equal(images[0, 100:156, 100:156], still["given"].render(60)[4:, 4:])
    rim = (images[:, 100:156, 97] == images[:, 100:156, 98]).mean()
    assert rim > (images[:, :64, 1:] == images[:, :64, :-1]).mean() + 0.05


@pytest.mark.parametrize("overlap", [0, 1, 7])
def test_only_the_overlap_changes_and_it_does_on_every_side(overlap):
    recipe = grown(NETWORKS[0], f"(100, 120), overlap={overlap}, at=(9, 20)")
    changed = recipe.render(160)[9:109, 20:140] != recipe["given"].render((100, 120))
    assert not changed[overlap : 100 - overlap, overlap : 120 - overlap].any()
    sides = [np.rot90(changed, turns)[0, 10:-10].any() for turns in range(4)]
    assert sides == [overlap > 0] * 4


@pytest.mark.parametrize(
    ("turns", "at", "shape"),
    [(2, (0, 32), (64, 96)), (3, (32, 0), (96, 64)), (0, (0, 0), (64, 96)), (1, (0, 0), (96, 64))],
)
def test_a_side_at_the_edge_of_the_canvas_is_left_alone(turns, at, shape):
    recipe = grown(NETWORKS[0], f"64, at={at}")
    changed = recipe.render(shape)[at[0] :, at[1] :][:64, :64] != recipe["given"].render(64)
    changed = np.rot90(changed, turns)  # The one seam is now on the right.
    assert changed[:, 60:].any()
    assert not changed[:, :60].any()


def test_a_placed_patch_grows_alike_on_any_canvas():
    recipe = grown(NETWORKS[0], "32, at=(5, 8)")
    np.testing.assert_array_equal(recipe.render(51), recipe.render(128)[:51, :51])


def test_a_matrix_or_a_fixed_pattern_is_a_patch_of_its_own_size():
    patch = np.random.default_rng(0).integers(3, size=(10, 14))
    for given in "patch", "repeat(patch)":
        image = render(f"{given} -> propagate(weights=[1,1,1,1], overlap=0)", 30, patch=patch)
        np.testing.assert_array_equal(image[10:20, 8:22], patch)


def test_the_prediction_is_the_mean_over_the_canvas_with_its_patch():
    recipe = texdsl.compile("noise([1, 0]) -> propagate(32, [1, 1, 1, 1], iterations=0, overlap=0)")
    for side in 40, 64:
        key = recipe.predict((0, 0), side)
        assert not key.exact
        assert abs(key.matrix[1, 1] - (1 - 32**2 / side**2) / 2) < 4.5 * key.error[1, 1] < 0.01


def test_it_tiles_even_with_the_patch_across_the_edge():
    assert_seamless("hopfield([1, 1, 1, 1], 3) -> propagate(8)")
    patch = np.random.default_rng(0).integers(3, size=(16, 16))
    text = "propagate(patch, weights=[1, 1, 1, 1], overlap=2, at=(-5, 25))"
    image = np.roll(texdsl.compile(text, patch=patch).render(32, wrap=True), (5, -25), (0, 1))
    np.testing.assert_array_equal(image[2:14, 2:14], patch[2:14, 2:14])


def test_the_trace_counts_the_canvas_and_never_the_held_patch():
    trace = texdsl.compile("noise([1, 0]) -> propagate(8, [0,0,0,0], overlap=1)").trace((20, 30))
    assert (trace.operator, trace.changes.tolist()) == ("propagate", [20 * 30 - 6 * 6] * 10)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("markov(MK1) -> propagate(16)", "needs weights"),
        ("hopfield([1, 1, 1, 1]) -> propagate", "needs the size of the patch"),
        ("hopfield([1, 1, 1, 1]) -> propagate(16, overlap=8)", "at most 7"),
        ("hopfield([1, 1, 1, 1]) -> propagate(16, chain=CK4)", "has 2 levels, but the chain"),
        ("propagate([[0, 5]], weights=[1, 1, 1, 1], chain=CK4)", "holds level 5"),
        ("propagate([[0, 1]], 4, [1, 1, 1, 1])", "leave size out"),
    ],
)
def test_bad_arguments_are_refused(text, message):
    assert message in refusal(text)


def test_a_patch_that_misses_the_canvas_or_overfills_a_tile_is_refused():
    with pytest.raises(texdsl.TexdslError, match="off the canvas"):
        grown(NETWORKS[1], "16, at=(40, 0)").render(40)
    with pytest.raises(texdsl.TexdslError, match="does not fit a tile"):
        grown(NETWORKS[1]).render(40, wrap=True)

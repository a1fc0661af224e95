import numpy as np
import pytest
from skimage.feature import graycomatrix, graycoprops

import texdsl
from tests.support import assert_close
from texdsl.stats.dense_matrices import DenseMatrices
from texdsl.stats.features import WHEN_FLAT, stacked_features
from texdsl.stats.sparse_matrices import SparseMatrices

IMAGE = np.random.default_rng(0).integers(0, 3, (23, 31)).cumsum(axis=1).astype(np.uint8) % 7


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("offset", [(0, 1), (1, 1), (3, 0), (2, -2), (-1, 2), (0, -5), (0, 0)])
def test_counts_equal_scikit_images(offset, symmetric):
    theirs = graycomatrix(IMAGE, [np.hypot(*offset)], [np.arctan2(*offset)], 7, symmetric)[
        ..., 0, 0
    ]
    ours = texdsl.measure(IMAGE, offset, symmetric=symmetric)
    assert_close(ours.matrix * ours.pairs * (1 + symmetric), theirs, 1e-9)


@pytest.mark.parametrize("symmetric", [False, True])
def test_features_equal_scikit_images(symmetric):
    matrix = graycomatrix(IMAGE, [1], [0], 7, symmetric, normed=True)
    ours = texdsl.measure(IMAGE, (0, 1), symmetric=symmetric).features()
    names = {
        "contrast": "contrast",
        "dissimilarity": "dissimilarity",
        "correlation": "correlation",
        "homogeneity": "inverse_difference_moment",
        "ASM": "angular_second_moment",
        "mean": "joint_average",
        "variance": "joint_variance",
    }
    for theirs, name in names.items():
        assert ours[name] == pytest.approx(graycoprops(matrix, theirs).item())
    assert ours["joint_entropy"] == pytest.approx(graycoprops(matrix, "entropy").item() / np.log(2))


def test_all_25_features_of_a_matrix_worked_by_hand():
    result = texdsl.measure([[0, 0], [0, 0], [0, 2], [2, 0]], (0, 1), levels=4)
    marginal = 2 - 0.75 * np.log2(3)
    information = 2 * marginal - 1.5
    assert result.features(first_level=1) == pytest.approx(
        {
            "joint_maximum": 0.5,
            "joint_average": 1.5,
            "joint_variance": 0.75,
            "joint_entropy": 1.5,
            "difference_average": 1,
            "difference_variance": 1,
            "difference_entropy": 1,
            "sum_average": 3,
            "sum_variance": 1,
            "sum_entropy": 1,
            "angular_second_moment": 0.375,
            "contrast": 2,
            "dissimilarity": 1,
            "inverse_difference": 2 / 3,
            "inverse_difference_normalised": 5 / 6,
            "inverse_difference_moment": 0.6,
            "inverse_difference_moment_normalised": 0.9,
            "inverse_variance": 0.125,
            "correlation": -1 / 3,
            "autocorrelation": 2,
            "cluster_tendency": 1,
            "cluster_shade": 0,
            "cluster_prominence": 1,
            "information_correlation_1": -information / marginal,
            "information_correlation_2": np.sqrt(1 - np.exp(-2 * information)),
        }
    )


@pytest.mark.parametrize("levels", [2, 8, 256])
def test_many_offsets_on_a_large_image_equal_scikit_images(levels):
    image = np.random.default_rng(levels).integers(0, levels, (500, 601)).astype(np.uint8)
    offsets = [(row, col) for row in (-2, 0, 1, 499) for col in (-600, -1, 0, 3)]
    ours = texdsl.measure(image, offsets)
    for at, offset in enumerate(offsets):
        theirs = graycomatrix(image, [np.hypot(*offset)], [np.arctan2(*offset)], levels)[..., 0, 0]
        assert_close(ours.matrix[at] * ours.pairs[at], theirs, 1e-6)


@pytest.mark.parametrize("levels", [1, 2, 7, 150])
def test_dense_and_sparse_matrices_give_the_same_features(levels):
    image = np.random.default_rng(1).integers(0, levels, (70, 60)).cumsum(axis=1) // 9 % levels
    counted = texdsl.measure(image, [(0, 1), (2, -3), (0, 0)], levels)
    dense, sparse = (
        stacked_features(kind(counted.matrix), 1, when_flat=WHEN_FLAT)
        for kind in (DenseMatrices, SparseMatrices.of)
    )
    together, alone = counted.features(1), counted[1].features(1)
    for name in sparse:
        assert dense[name] == pytest.approx(sparse[name], rel=1e-9, abs=1e-9)
        assert together[name] == pytest.approx(sparse[name], rel=1e-9, abs=1e-9)
        assert together[name][1] == alone[name]


def test_a_flat_image_has_finite_features():
    features = texdsl.measure(np.full((3, 3), 2)).features()
    assert np.isfinite(list(features.values())).all()
    assert (features["correlation"], features["information_correlation_1"]) == (1, 0)


def test_a_pair_counts_only_if_both_pixels_are_valid():
    expected = [[0, 0.5], [0.5, 0]]
    assert texdsl.measure([[0, 1, -9, 1, 0]], mask=[[1, 1, 0, 1, 1]]).matrix.tolist() == expected
    assert texdsl.measure([[0, 1, np.nan, 1, 0]]).matrix.tolist() == expected
    assert texdsl.measure(np.ma.masked_equal([[0, 1, 9, 1, 0]], 9)).matrix.tolist() == expected


def test_the_level_255_is_counted():
    assert (
        texdsl.measure(np.array([[255, 255, 0]], np.uint8), mask=[[1, 1, 0]]).matrix[255, 255] == 1
    )


@pytest.mark.parametrize(
    ("image", "arguments", "message"),
    [
        ([[0.5, 1]], {}, "not whole"),
        ([[-1, 1]], {}, "levels count from 0"),
        ([[0, 3]], {"levels": 3}, "too high for levels=3"),
        ([[0, 60_000]], {}, "discretise"),
        (np.zeros((2, 2, 3)), {}, "rows and columns"),
        ([[0, 1]], {"offset": (1, 0)}, "no pair"),
        ([[0, 1]], {"offset": (0, -7)}, "no pair"),
        ([[0, 1]], {"mask": [[1]]}, "the mask has the shape"),
        ("image.png", {}, "array of numbers"),
    ],
)
def test_bad_input(image, arguments, message):
    with pytest.raises(texdsl.TexdslError, match=message):
        texdsl.measure(image, **arguments)

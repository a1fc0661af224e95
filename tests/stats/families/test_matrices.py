"""The counters on regions too large for the literal reading, beside SciPy and `measure`."""

from collections import Counter

import numpy as np
import pytest
from scipy import ndimage

import texdsl
from tests.stats.families import literal_ibsi
from texdsl.core.directions import VOLUME_DIRECTIONS
from texdsl.stats.families.directional_matrices import cooccurrence_matrices, run_length_matrices
from texdsl.stats.families.formulas import family_features
from texdsl.stats.families.neighbourhood_matrices import (
    dependence_matrices,
    tone_difference_matrices,
)
from texdsl.stats.families.roi import Roi
from texdsl.stats.families.zone_matrices import Zones
from texdsl.stats.sparse_matrices import SparseMatrices

SHAPE = 21, 34, 45
BALL = ((np.indices(SHAPE).T / SHAPE - 0.45) ** 2).sum(axis=-1).T < 0.25


def texture(levels, blur):
    field = ndimage.gaussian_filter(np.random.default_rng(levels).random(SHAPE), blur)
    return np.digitize(field, np.quantile(field, np.arange(1, levels) / levels))


# With 9 levels of noise, zones in a volume are near to percolating, and so merge in every way.
TEXTURES = pytest.mark.parametrize(("levels", "blur"), [(9, 0), (3, 0), (5, 1.5)])


def cells(stack):
    where = zip(stack.row.tolist(), stack.column.tolist(), strict=True)
    return dict(zip(where, stack.value.tolist(), strict=True))


@TEXTURES
@pytest.mark.parametrize("axes", [2, 3])
def test_zones_are_those_of_scipy(levels, blur, axes):
    image, touching = texture(levels, blur), np.ones((3, 3, 3), bool)
    touching[[0, 2]] = axes == 3
    faces = touching & ndimage.generate_binary_structure(3, 1)
    depth = ndimage.distance_transform_cdt(np.pad(BALL, 1), faces)[1:-1, 1:-1, 1:-1]
    sizes, distances = Counter(), Counter()
    for level in range(levels):
        labels, count = ndimage.label(BALL & (image == level), touching)
        sizes.update((level, size - 1) for size in np.bincount(labels.ravel())[1:])
        least = ndimage.minimum(depth, labels, np.arange(count) + 1)
        distances.update((level, each - 1) for each in least)
    zones = Zones(Roi.of(image, BALL), axes)
    assert cells(zones.size_matrices()) == sizes
    assert cells(zones.distance_matrices()) == distances


def test_a_zone_may_be_deeper_than_a_byte_counts():
    image = np.zeros((601, 601), int)
    image[300, 300] = image[254, 254] = 1
    assert cells(Zones(Roi.of(image), 2).distance_matrices()) == {
        (0, 0): 1,
        (1, 254): 1,
        (1, 300): 1,
    }


@TEXTURES
def test_neighbourhoods_are_those_of_scipy(levels, blur):
    image, around = texture(levels, blur), np.ones((3, 3, 3), int)
    around[1, 1, 1] = 0
    roi = Roi.of(image, BALL)

    def near(values):
        return ndimage.convolve(np.where(BALL, values, 0), around, mode="constant")

    difference = np.abs(image - near(image) / np.maximum(near(1), 1))
    tones, dependences = tone_difference_matrices(roi, 3), dependence_matrices(roi, 3)
    for level in range(levels):
        own = BALL & (image == level)
        assert tones.dense()[0, level] == pytest.approx([own.sum(), difference[own].sum()])
        expected = np.bincount(near(image == level)[own], minlength=27)
        assert dependences.dense()[0, level].tolist() == expected.tolist()


@TEXTURES
def test_pairs_are_those_of_measure(levels, blur):
    image = texture(levels, blur)
    ours = cooccurrence_matrices(Roi.of(image, BALL), VOLUME_DIRECTIONS, symmetric=False)
    counted = texdsl.measure(image, mask=BALL)
    assert ours.dense() == pytest.approx(counted.matrix * counted.pairs[:, None, None])


@pytest.mark.parametrize(
    "step",
    [(0, 0, -1), (0, 0, 2), (0, -2, 3), (2, 1, -1), (-1, 0, 0), (0, 1, -7), (1, 99, 0)],
    ids=str,
)
def test_runs_follow_any_step(step):
    image, mask = np.random.default_rng(0).random((2, 5, 6, 7)) < 0.8
    region = {at: int(image[at]) for at in map(tuple, np.argwhere(mask).tolist())}
    expected = {(i, j - 1): count for (i, j), count in literal_ibsi.runs(region, step).items()}
    assert cells(run_length_matrices(Roi.of(image, mask), [step])) == expected


def test_formulas_take_expected_counts_and_leave_an_empty_matrix_undefined():
    matrix = np.array([[0.5, 0, 0.125], [0, 0, 0], [2.25, 1e-3, 0]])
    literal = Counter({(i + 1, j + 1): x for (i, j), x in np.ndenumerate(matrix) if x})
    expected = literal_ibsi.emphasis_features("rlm", literal, 7)
    ours = family_features("rlm", SparseMatrices.of(np.array([matrix * 0, matrix])), 7)
    assert [each[1] for each in ours.values()] == pytest.approx(list(expected.values()))
    assert np.isnan([each[0] for each in ours.values()]).all()

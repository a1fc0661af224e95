import itertools
import pickle

import numpy as np
import pytest

import texdsl
from tests.engines.test_run_lengths import lines


@pytest.mark.parametrize("step", [(0, 1), (1, -1), (-2, 1), (1, 0, 0), (1, -1, 1), (0, 0, 9)])
def test_runs_and_the_lineal_path_match_a_literal_count_under_a_mask(step):
    random, shape = np.random.default_rng(0), (5, 9, 8)[-len(step) :]
    image, mask = (random.random(shape) < 0.25) * 2, random.random(shape) < 0.85
    mask[..., 0] = False
    paths = [[image[x] if mask[x] else -1 for x in line] for line in lines(shape, step)]
    width = max(map(len, paths))
    matrix, same, places = np.zeros((4, width)), np.zeros((4, width)), np.zeros(width)
    for path in paths:
        for level, run in itertools.groupby(path):
            matrix[level, len(list(run)) - 1] += level >= 0
        for start, stop in itertools.combinations(range(len(path) + 1), 2):
            if -1 not in (segment := path[start:stop]):
                places[len(segment) - 1] += 1
                same[segment[0], len(segment) - 1] += len(set(segment)) == 1
    result = texdsl.runs(image, step, 4, mask)
    np.testing.assert_array_equal(result.matrix, matrix)
    np.testing.assert_allclose(result.lineal_path, same / np.where(places, places, np.nan))
    assert result.kind == "measured" and not result.exact and np.isnan(result.error).all()
    np.testing.assert_array_equal(
        texdsl.runs(np.where(mask, image, np.nan), step, 4).matrix, matrix
    )


def test_the_features_of_a_volume_average_to_ibsis():
    volume = texdsl.compile("markov(MK1, direction=(1, 0, 1))").render((6, 7, 8))
    result, averaged = texdsl.runs(volume), texdsl.features(volume)
    assert result.matrix.shape == (13, 3, 8) and len(result.features()) == 16
    for tag, values in result.features().items():
        assert values.mean() == pytest.approx(averaged[tag])


def test_a_list_of_directions_is_indexed_and_pickled():
    result = texdsl.compile("noise(2)").runs([(0, 1), (1, 0)], (2, 5))
    second = pickle.loads(pickle.dumps(result))[1]
    assert (second.direction, second.exact, result.exact.tolist()) == ((1, 0), True, [True, True])
    np.testing.assert_array_equal(second.matrix[0], [2.5, 1.25, 0, 0, 0])
    np.testing.assert_array_equal(second.lineal_path[0], [0.5, 0.25, np.nan, np.nan, np.nan])
    for wrong in lambda: second[0], result.plot:
        with pytest.raises(texdsl.TexdslError, match="one direction"):
            wrong()


@pytest.mark.parametrize(
    ("image", "arguments", "message"),
    [
        ([[0, 1]], {"direction": (0, 0)}, "does not move"),
        ([[0, 1]], {"direction": (0, 0, 1)}, "volume"),
        ([[0, 1]], {"mask": [[0, 0]]}, "no valid pixel"),
        ([[0, 5]], {"levels": 3}, "too high"),
        ([[0, 0.5]], {}, "not whole"),
        (np.zeros((8, 8, 3)), {}, "colours"),
    ],
)
def test_bad_input(image, arguments, message):
    with pytest.raises(texdsl.TexdslError, match=message):
        texdsl.runs(image, **arguments)

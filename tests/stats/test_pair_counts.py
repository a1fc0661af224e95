import numpy as np
import pytest

import texdsl
from texdsl.stats import pair_counts
from texdsl.stats.pair_counts import count_offsets


def counted_one_by_one(first, second, levels, offset):
    starts = np.argwhere(first < levels)
    ends = starts + offset
    kept = ((ends >= 0) & (ends < second.shape)).all(axis=1)
    counts = np.zeros((levels + 1, levels + 1), int)
    np.add.at(counts, (first[tuple(starts[kept].T)], second[tuple(ends[kept].T)]), 1)
    return counts[:levels, :levels]


@pytest.mark.parametrize("levels", [2, 3])
@pytest.mark.parametrize("count", [1, 40])
def test_any_shapes_and_offsets_agree_with_counting_one_by_one(monkeypatch, levels, count):
    monkeypatch.setattr(pair_counts, "_WORTH_PACKING", 0)
    random = np.random.default_rng(0)
    for trial in range(120):
        longest = np.array([6, 9, 140][trial % 2 :])
        first, second = (
            random.integers(0, levels + 1, random.integers(1, longest), np.uint8) for _ in range(2)
        )
        second = second if trial % 3 else first
        reach = np.maximum(first.shape, second.shape) // (1 + trial % 5) + 1
        offsets = [tuple(random.integers(-reach, reach + 1).tolist()) for _ in range(count)]
        expected = [counted_one_by_one(first, second, levels, offset) for offset in offsets]
        assert np.array_equal(count_offsets(first, second, levels, offsets), expected)


@pytest.mark.parametrize("shape", [(700, 640), (70, 61, 128), (90, 90, 67)])
@pytest.mark.parametrize("masked", [False, True])
def test_two_levels_as_bits_agree_with_the_general_count(shape, masked):
    random, axes = np.random.default_rng(1), np.eye(len(shape), dtype=int)
    image, mask = random.random(shape) < 0.3, random.random(shape) < 0.8 if masked else None
    offsets = [step * axis for axis in axes for step in (0, 1, -1, 8, -33, 60)]
    offsets += [64 * axes[-1], -64 * axes[-1], axes[0] - 65 * axes[-1], 1 - np.array(shape) // 2]
    bits, general = (texdsl.measure(image, offsets, levels, mask) for levels in (2, 3))
    assert np.array_equal(bits.pairs, general.pairs)
    assert np.array_equal(bits.matrix, general.matrix[:, :2, :2])


@pytest.mark.parametrize(("levels", "count"), [(8, 6), (8, 7), (255, 2), (256, 2)])
def test_threads_share_either_the_offsets_or_the_rows(monkeypatch, levels, count):
    monkeypatch.setenv("TEXDSL_THREADS", "2")
    image = np.random.default_rng(2).integers(0, levels, (500, 450), np.uint8)
    offsets = [(at % 3, 2 - at) for at in range(count)]
    expected = [counted_one_by_one(image, image, levels, offset) for offset in offsets]
    assert np.array_equal(count_offsets(image, image, levels, offsets), expected)


def test_an_offset_far_beyond_a_binary_image_takes_no_memory():
    with pytest.raises(texdsl.TexdslError, match="no pair"):
        texdsl.measure(np.eye(300), [(0, 1), (10**9, -(10**9))])

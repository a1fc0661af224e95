"""Counting the joint distribution of a few pixels, and the result that holds it."""

import pickle

import numpy as np
import pytest

import texdsl
from tests.support import assert_close
from texdsl.stats import joint_tables

CORNER = [(0, 0), (0, 1), (1, 0)]


def counted_one_by_one(image, sites, levels, mask):
    counts = np.zeros((levels,) * len(sites))
    for place in np.ndindex(image.shape):
        pixels = [tuple(np.add(place, site) - sites[0]) for site in sites]
        inside = all(
            0 <= x < side for at in pixels for x, side in zip(at, image.shape, strict=True)
        )
        if inside and all(mask[at] for at in pixels):
            counts[tuple(image[at] for at in pixels)] += 1
    return counts


@pytest.mark.parametrize(
    ("shape", "sites"),
    [
        ((9, 11), [(4, 4)]),
        ((9, 11), [(0, 0), (2, -1), (-1, 3)]),
        ((9, 11), [(100, 7), (101, 7), (100, 7), (100, 9)]),
        ((5, 6, 7), [(1, 0, 0), (0, 1, 0), (0, 0, -1), (1, 1, 1)]),
    ],
)
def test_counts_are_those_of_a_plain_loop(shape, sites, monkeypatch):
    monkeypatch.setattr(joint_tables, "_BATCH", 20)
    random = np.random.default_rng(0)
    image, mask = random.integers(0, 3, shape), random.random(shape) < 0.85
    counts = counted_one_by_one(image, sites, 4, mask)
    result = texdsl.joint(image, sites, levels=4, mask=mask)
    assert (result.positions, result.sites) == (counts.sum(), tuple(sites))
    assert_close(result.table, counts / counts.sum())
    assert result.kind == "measured" and not result.exact and np.isnan(result.error).all()
    for hidden in np.ma.masked_array(image, ~mask), np.where(mask, image, np.nan):
        assert_close(texdsl.joint(hidden, sites, levels=4).table, result.table)


@pytest.mark.parametrize("levels", [2, 256, 300])
def test_two_sites_are_the_cooccurrence_matrix(levels):
    random = np.random.default_rng(1)
    image, mask = random.integers(0, levels, (40, 50)), random.random((40, 50)) < 0.9
    for region in None, mask:
        matrix = texdsl.measure(image, (2, -3), mask=region).matrix
        assert_close(texdsl.joint(image, [(1, 5), (3, 2)], mask=region).table, matrix)


def test_in_a_volume_a_site_of_two_numbers_lies_in_slice_0():
    volume = np.random.default_rng(2).integers(0, 2, (5, 6, 7))
    assert texdsl.joint(volume, [(0, 0), (0, 1)]).sites == ((0, 0, 0), (0, 0, 1))
    assert texdsl.joint(volume, [(0, 0), (1, 0, 1)]).sites == ((0, 0, 0), (1, 0, 1))


def test_marginals_come_in_the_order_asked():
    result = texdsl.joint(np.random.default_rng(3).integers(0, 3, (8, 8)), np.array(CORNER))
    ends = result.marginal(2, 0)
    assert ends.sites == ((1, 0), (0, 0))
    assert_close(ends.table, result.table.sum(axis=1).T)
    assert_close(result.marginal(-1).table, result.table.sum(axis=(0, 1)))
    for axes, words in ((), "one or more"), ((0, -3), "each once"), ((3,), "from 0 to 2"):
        with pytest.raises(texdsl.TexdslError, match=words):
            result.marginal(*axes)


def test_a_result_survives_pickling():
    result = texdsl.compile("markov(MK1)").joint(CORNER)
    again = pickle.loads(pickle.dumps(result))
    assert again.exact and again.sites == result.sites and (again.table == result.table).all()
    assert repr(again) == "<Joint of 3 sites and 3 levels: exact>"


@pytest.mark.parametrize(
    ("sites", "arguments", "words"),
    [
        ([], {}, "must be a list of pixels"),
        ((0, 1), {}, "must be a list of pixels"),
        ({(0, 1)}, {}, "must be a list of pixels"),
        ([(0, 0), (0.5, 1)], {}, "a site must be two whole numbers"),
        ([(0, 0, 0), (1, 0, 0)], {}, "for a volume"),
        ([(0, 0), (0, 6)], {}, "span 7 x 1 pixels, and do not fit in an image of 6 x 5"),
        (CORNER, {"mask": np.eye(5, 6)}, "no position at which all the sites"),
        (CORNER, {"levels": 300}, r"would have 300\^3 entries"),
        (CORNER, {"levels": 1}, "too high"),
        ([(0, 0)] * 25, {}, "25 sites are over the limit"),
    ],
    ids=range(10),
)
def test_refusals(sites, arguments, words):
    with pytest.raises(texdsl.TexdslError, match=words):
        texdsl.joint(np.eye(5, 6, dtype=int), sites, **arguments)


def test_a_colour_picture_is_not_taken_for_a_volume():
    with pytest.raises(texdsl.TexdslError, match="suggests colours"):
        texdsl.joint(np.zeros((8, 8, 3), int), CORNER)

"""What many tests share."""

import contextlib
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import texdsl

# Typed from Yokoyama and Haralick (1979), apart from the standard library.
MK1 = np.array([[6, 1, 1], [1, 6, 1], [1, 1, 6]]) / 8
MK2 = np.array([[2, 1, 1], [1, 2, 1], [1, 1, 2]]) / 4
MK4 = np.array([[2, 1, 1], [2, 0, 2], [1, 1, 2]]) / 4
# Not reversible, so that a transposed or mirrored law shows.
CYCLE = np.array([[0.5, 0.4, 0.1], [0.1, 0.6, 0.3], [0.5, 0.1, 0.4]])

# Hundreds of checks run, so each is allowed few false alarms.
ALPHA = 1e-5
OFFSETS = [(0, 0), (0, 1), (1, 0), (1, 1), (1, -1), (-2, 1), (0, -3), (4, 4)]
VOLUME_OFFSETS = [(0, 0, 0), (0, 0, 1), (0, 1, 0), (1, 0, 0), (1, 1, 1), (2, -1, 0), (-3, 0, 2)]


def axes_of(recipe):
    """The numbers of axes with which a recipe can be drawn."""
    found = []
    for axes in 2, 3:
        with contextlib.suppress(texdsl.TexdslError):
            found.append(recipe._compiled.given((8,) * axes).node.axes)
    return found


def stationary(matrix):
    values, vectors = np.linalg.eig(matrix.T)
    vector = vectors[:, np.argmin(np.abs(values - 1))].real
    return vector / vector.sum()


def chain_matrix(matrix, steps):
    distribution = np.diag(stationary(matrix)) @ np.linalg.matrix_power(matrix, abs(steps))
    return distribution if steps >= 0 else distribution.T


def exact(text, offset=(0, 1), shape=None, **bindings):
    key = texdsl.compile(text, **bindings).predict(offset, shape)
    assert np.all(key.exact), key.reason
    return key.matrix


def render(text, shape=(48, 64), seed=0, origin=(0, 0), **bindings):
    return texdsl.compile(text, **bindings).render(shape, seed, origin)


def assert_agrees(text, offsets=OFFSETS, shape=96, **bindings):
    """Rendered pixels agree with the prediction."""
    check = texdsl.compile(text, **bindings).check(offsets, shape, alpha=ALPHA)
    assert check.passed, min(
        check.findings + check.run_findings, key=lambda finding: finding.p_value
    )


def exact_joint(text, sites, shape=None, **bindings):
    truth = texdsl.compile(text, **bindings).joint(sites, shape)
    assert truth.exact, truth.reason
    return truth.table


def assert_joint_agrees(recipe, sites, shape, replicates=24):
    """Rendered pixels agree with the joint distribution, which is exact."""
    from scipy import stats

    truth = recipe.joint(sites, shape)
    assert truth.exact, truth.reason
    assert abs(truth.table.sum() - 1) < 1e-5 and truth.table.min() >= 0
    origins = np.random.default_rng(0).integers(0, 720, (replicates, len(shape)))
    images = [
        recipe.render(shape, seed, None if "canvas" in truth.reason else origin)
        for seed, origin in enumerate(origins)
    ]
    counted = np.array([texdsl.joint(each, sites, recipe.levels).table for each in images])
    assert not counted[:, truth.table == 0].any()
    # Single entries can be too rare for a t-test, so sums over random halves of them are tested.
    halves = np.random.default_rng(1).integers(0, 2, (truth.table.size, 12))
    gaps = (counted - truth.table).reshape(replicates, -1) @ halves
    errors = np.maximum(gaps.std(axis=0, ddof=1) / replicates**0.5, 0.5 / images[0].size)
    assert (np.abs(gaps.mean(axis=0)) < stats.t.isf(ALPHA / 24, replicates - 1) * errors).all()


def assert_close(actual, expected, tolerance=1e-12):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)


def assert_recovered(fit, truth):
    """A fit lies within four standard errors of the truth, and those errors are small."""
    for name, value in truth.items():
        gaps = np.abs(np.subtract(fit.parameters[name], value))
        assert (gaps < 4 * np.array(fit.errors[name])).all(), (name, fit.parameters, fit.errors)
        assert np.max(fit.errors[name]) < 0.25 * np.max(np.abs(value))


def refusal(text, **bindings):
    """The whole message with which a recipe is refused at compile time."""
    with pytest.raises(texdsl.TexdslError) as caught:
        texdsl.compile(text, **bindings)
    return str(caught.value)


def assert_seamless(text, shape=(24, 32), replicates=120, wrap=True):
    """Neighbours across the tile's edges differ as much as neighbours across its middle."""
    recipe = texdsl.compile(text)
    tiles = np.array([recipe.render(shape, seed, wrap=wrap) for seed in range(replicates)], float)
    steps = [(0, 1), (1, 0), (1, 1), (1, -1)]
    for step in steps if len(shape) == 2 else [(0, 0, 1), (0, 1, 0), (1, 0, 0), (1, -1, 1)]:
        squares = (np.roll(tiles, step, tuple(range(1, len(shape) + 1))) - tiles) ** 2
        for axis in np.flatnonzero(step):
            edge = 0 if step[axis] > 0 else -1
            seam, middle = (squares.take(at, axis + 1) for at in (edge, edge + shape[axis] // 2))
            gaps = (seam - middle).reshape(replicates, -1).mean(axis=1)
            assert abs(gaps.mean()) <= 4.5 * gaps.std() / replicates**0.5, (step, axis)


def write_example_files():
    """The files that operators' examples read, in the working folder."""
    Path("chain.csv").write_text("0.9,0.1\n0.3,0.7\n")
    rows, cols = np.indices((24, 48))
    Image.fromarray(((rows**2 * 7 + cols**3 + rows * cols) % 256).astype(np.uint8)).save(
        "photo.png"
    )
    slices, rows, cols = np.indices((6, 8, 12))
    np.save("scan.npy", (slices**2 * 11 + rows**2 * 7 + cols**3 + slices * rows * cols) % 256)

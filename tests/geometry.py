"""What the tests of points, cells and bombing share."""

import numpy as np

import texdsl
from texdsl.core.window import Window
from texdsl.engines.render import stream_of
from texdsl.graph.operator import Job
from texdsl.operators.points.point_pattern import Box


def realise(text, seed=0, torus=None, axes=2):
    """The scatter or the tessellation behind a recipe that ends in points or cells."""

    def sample(node):
        inputs = {each: sample(each) for each in node.inputs}
        job = Job(node, Window.of((1,) * axes), stream_of(node, seed), inputs, None, torus)
        return node.operator.sample(job)

    return sample(texdsl.compile(text)._compiled.given((1,) * axes).node.inputs[0])


def places(scatter, top, left, bottom, right):
    coordinates = scatter.within(Box(*map(float, (top, left, bottom, right))))
    return np.stack([coordinates.y, coordinates.x], axis=1), coordinates.ids


def centers(window):
    return np.stack(np.broadcast_arrays(*window.sites()), axis=-1) + 0.5


def cell_ids(tessellation, window):
    numbers, ids = tessellation.labels(window)
    return ids[numbers]


def assert_mean(values, expected):
    """Independent replicates agree with a mean, and are precise enough to say so."""
    values = np.asarray(values, float)
    error = values.std(ddof=1) / len(values) ** 0.5
    assert abs(values.mean() - expected) <= 4.5 * error, (values.mean(), expected, error)
    assert error < 0.03 * abs(expected), (error, expected)


def same_cell(text, offset, seed=None):
    key = texdsl.compile(f"{text} -> color(2)").predict(offset, seed=seed)
    assert key.exact, key.reason
    return 2 * np.trace(key.matrix) - 1


def ball_mask(radius, axes):
    return sum(x**2 for x in np.ogrid[(slice(-radius, radius + 1),) * axes]) <= radius**2

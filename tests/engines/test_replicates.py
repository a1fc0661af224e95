"""The short cuts that replicates take, and their sharing between threads."""

import threading
from functools import partial

import numpy as np
import pytest

import texdsl
from tests.support import render
from texdsl import kit
from texdsl.core.window import Window, pair_at
from texdsl.engines.estimation import Simulation
from texdsl.engines.predict.field_prediction import count_moments
from texdsl.engines.render import Plan
from texdsl.engines.replicates import Sampling
from texdsl.recipe import compiled_form

IN_CELLS = "c = poisson({}) -> voronoi; x = paint(color(c, 2), [0, 0], 1, cells=c, {})"
SMALL_CELLS = IN_CELLS.format(0.05, "length=3")


def replicate(text, *windows):
    recipe = compiled_form(texdsl.compile(text))
    requests = [(recipe.node, window) for window in windows]
    return Plan(recipe.graph, requests, windows[0].shape, is_replicate=True).run(0)


@pytest.mark.parametrize(
    ("text", "window"),
    [
        ("gaussian(length=(12, 3), angle=30)", Window(-7, 170, 61, 90)),
        ("fractal(0.7)", Window(5, -20, 40, 33)),
        ('gaussian("gaussian", (3, 2), tilt=20)', Window(-3, 70, -11, 10, 21, 17)),
    ],
)
def test_a_tile_that_is_fitted_to_a_replicate_changes_only_the_rounding(text, window):
    usual = render(text, window.shape, origin=window.corner)
    assert 0 < np.abs(replicate(text, window)[0] - usual).max() < 1e-5 * usual.std()


@pytest.mark.parametrize(
    ("text", "shape", "offsets"),
    [
        # About half of these cells are small enough to be drawn from their covariance matrix.
        (IN_CELLS.format(0.008, "length=(9, 2), angle=45"), (64, 64), [(2, 2), (2, -2), (0, 1)]),
        (IN_CELLS.format(0.05, 'length=40, covariance="gaussian"'), (64, 64), [(0, 1), (3, 0)]),
        (IN_CELLS.format(0.02, "length=(1, 3, 9)"), (16, 20, 24), [(1, 0, 0), (0, 0, 1)]),
    ],
    ids=["mixed", "smooth", "volume"],
)
def test_replicates_of_paint_in_cells_have_the_exact_moments(text, shape, offsets):
    recipe = texdsl.compile(text + "; x")
    own, sampling = compiled_form(recipe), Sampling("test", 32, shape)
    simulation = Simulation(own.graph, own.node, [*map(pair_at, offsets)], shape, sampling)
    counted = simulation.replicates(partial(count_moments, simulation))
    for offset, moments in zip(offsets, counted, strict=True):
        key, variograms = recipe.predict(offset), np.array([x.variogram for x in moments])
        error = variograms.std(ddof=1) / len(variograms) ** 0.5
        assert (
            key.exact and abs(variograms.mean() - key.variogram) < 4.5 * error < key.variogram / 6
        )


def test_cells_too_many_for_a_field_each_can_still_be_simulated():
    (pixels,) = replicate(IN_CELLS.format(2, "length=3") + "; x", Window.of((400, 400)))
    assert abs(pixels.var() - 1) < 0.03


def test_a_node_that_is_drawn_twice_in_a_replicate_agrees_with_itself():
    across, down = replicate(SMALL_CELLS + "; x", Window(0, 0, 2, 100), Window(0, 0, 100, 2))
    np.testing.assert_array_equal(across[:, :2], down[:2])
    (gaps,) = replicate(SMALL_CELLS + "; stack(x) - extrude(x)", Window.of((2, 12, 12)))
    assert not gaps[0].any() and gaps[1].all()


def test_estimates_are_the_same_on_any_number_of_threads(monkeypatch):
    field = texdsl.compile("gaussian(length=2) -> relief")
    texture = texdsl.compile("gaussian(length=2) -> relief -> threshold(0.7)")
    image, results = texture.render(192), []
    for threads in "13":
        monkeypatch.setenv("TEXDSL_THREADS", threads)
        moments, features = (
            field.predict(),
            texture.features(image >= 0, families="cm", replicates=39),
        )
        results.append(
            [
                (moments.variogram, moments.error, features.mean["cm_contrast"]),
                texture.predict().matrix.tolist(),
                texture.runs((0, 1), shape=192).error.tolist(),
                texture.against(image).p_value,
            ]
        )
    assert results[0] == results[1]


def test_a_users_operator_is_never_run_on_several_threads(monkeypatch, registry):
    monkeypatch.setenv("TEXDSL_THREADS", "3")
    threads = set()

    @texdsl.operator(examples="unsafe_noise()")
    class UnsafeNoise(kit.Operator):
        """Notes its thread."""

        def result(self):
            return kit.Texture(2)

        def sample(self, job):
            threads.add(threading.get_ident())
            return 1 * (job.random.uniform(job.window) < 0.5)

    assert not texdsl.compile("unsafe_noise()").predict().exact
    assert threads == {threading.get_ident()}

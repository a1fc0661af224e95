"""Builds random well-typed graphs, and holds each exact prediction against rendered pixels."""

import numpy as np
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import texdsl
from tests.support import ALPHA

FLAGS = st.sampled_from(["false", "true"])
SMALL = st.integers(-3, 3)
ANGLES = st.sampled_from(range(0, 360, 45))


def rows(draw, count, width, lowest=0):
    weights = np.array(
        draw(st.lists(st.integers(lowest, 4), min_size=count * width, max_size=count * width))
    )
    weights = weights.reshape(count, width) ** 2.0 + np.eye(count, width)[:, ::-1]
    weights[weights.sum(axis=1) == 0] = 1
    return (weights / weights.sum(axis=1, keepdims=True)).tolist()


def generator(draw):
    def chain():
        states = draw(st.integers(2, 3))
        return rows(draw, states, states, lowest=1)

    forms = [
        lambda: f"markov({chain()}, {draw(ANGLES)})",
        lambda: f"markov({chain()}, {draw(ANGLES)}, carry={draw(FLAGS)})",
        lambda: f"weave({chain()}, {chain()}, angle=[{draw(ANGLES)}, {draw(ANGLES)}])",
        lambda: (
            f"weave({chain()}, {chain()}, pattern=[[0, 1, 1], [0, 0, 1]], angle={draw(ANGLES)})"
        ),
        lambda: f"noise({rows(draw, 1, 3)[0]})",
        lambda: "seed(periodic=(2, 3), levels 2)",
        lambda: "seed(random [[0.1, 0.7]], levels 3)",
    ]
    return draw(st.sampled_from(forms))()


def stage(draw, levels):
    def name():
        return draw(st.sampled_from(list(levels)))

    x = draw(st.sampled_from([list(levels)[-1], name()]))
    sizes = st.tuples(st.integers(1, 3), st.integers(1, 3))
    forms = [
        lambda: f"compound({x}, {name()})",
        lambda: f"{draw(st.sampled_from(['maximum', 'minimum']))}({x}, {name()}, {name()})",
        lambda: f"select({x}, {', '.join(name() for _ in range(levels[x]))})",
        lambda: f"transform({x}, {rows(draw, levels[x], draw(st.integers(2, 3)))})",
        lambda: f"map({x}, {[draw(st.integers(0, 2)) for _ in range(levels[x])]})",
        lambda: f"invert({x})",
        lambda: f"shift({x}, {draw(st.tuples(SMALL, SMALL))})",
        lambda: f"rotate({x}, {draw(st.sampled_from([90, 180, 270]))})",
        lambda: f"zoom({x}, {draw(sizes)})",
        lambda: f"repeat({x}, {draw(st.sampled_from([(6, 6), (4, 12)]))})",
        lambda: f"seed({x}, random 20%, symbol 1)",
    ]
    return draw(st.sampled_from(forms))()


@st.composite
def recipes(draw):
    lines, levels = [], {}
    generators, stages = draw(st.integers(1, 3)), draw(st.integers(2, 5))
    for at in range(generators + stages):
        lines.append(f"n{at} = {generator(draw) if at < generators else stage(draw, levels)}")
        levels[f"n{at}"] = texdsl.compile("\n".join(lines)).levels
    # Joining the last node to another makes most graphs share an ancestor.
    return "\n".join([*lines, f"compound(n{at}, {draw(st.sampled_from(list(levels)))})"])


@settings(max_examples=120)
@given(recipes(), st.tuples(SMALL, SMALL))
def test_exact_predictions_agree_with_pixels(text, offset):
    recipe = texdsl.compile(text)
    key = recipe.predict(offset, shape=24)
    assume(key.exact)
    assert abs(key.matrix.sum() - 1) < 1e-12
    assert key.matrix.min() >= 0
    check = recipe.check(offset, 24, alpha=ALPHA)
    assert check.passed, check

import numpy as np
import pytest
from PIL import Image

import texdsl

NETWORK = "hopfield([1, 1, 1, 1], 3, iterations=n)"


def test_a_trace_counts_the_differences_between_successive_pictures():
    pictures = [texdsl.compile(NETWORK, n=n).render((21, 33), 5) for n in range(5)]
    trace = texdsl.compile(NETWORK, n=4).trace((21, 33), 5)
    assert trace.changes.tolist() == np.count_nonzero(np.diff(pictures, axis=0), (1, 2)).tolist()
    assert trace.iterations.tolist() == [1, 2, 3, 4]
    np.testing.assert_array_equal(trace.share, trace.changes / (21 * 33))


def test_a_trace_is_of_the_last_iterating_operator_on_its_own_canvas():
    trace = texdsl.compile(f"hopfield([1, 0, 0, 0], 3) -> {NETWORK} -> zoom(4)", n=2).trace(64)
    assert (len(trace.changes), trace.pixels) == (2, 16 * 16)


@pytest.mark.parametrize("iterations", [0, 1, 70])
def test_the_command_line_plots_a_trace_beside_the_picture(cli, folder, iterations):
    text = f"n = {iterations}; {NETWORK}"
    run = cli("render", "-e", text, "--size", 16, "-o", "a.png", "--trace", "t.png")
    assert run.status == 0, run.err
    assert (folder / "a.png").exists()
    with Image.open("t.png") as plot:
        curve = (np.array(plot.convert("RGB")) == (31, 119, 180)).all(axis=-1)
    assert curve.any() == (iterations > 0)


def test_several_outputs_share_a_plot_with_a_legend(cli, folder):
    text = f"n = 3; output calm = {NETWORK}; output wild = hopfield([0, 0, 0, 1])"
    assert cli("render", "-e", text, "--size", 16, "--trace", "t.svg").status == 0
    plot = (folder / "t.svg").read_text()
    assert all(words in plot for words in (">calm<", ">wild<", "iteration of hopfield"))


def test_a_recipe_that_does_not_iterate_is_told_what_does(cli, folder):
    run = cli("render", "-e", "markov(MK1)", "--trace", "t.png")
    assert run.status == 2
    assert "hopfield" in run.err
    assert not list(folder.iterdir())

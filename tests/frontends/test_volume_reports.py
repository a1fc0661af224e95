"""`predict`, `check` and `graph` on volumes."""

import json

import numpy as np
import pytest

import texdsl
from texdsl.frontends.cli.predicting import pair_answers

CHAIN = "markov([[0.9, 0.1], [0.1, 0.9]], direction=(1, 0, 0))"


def test_predict_takes_offsets_of_two_and_three_numbers(cli):
    flags = "-e", CHAIN, "--offset", "1,0,0", "--offset", "0,1"
    across, within = json.loads(cli("predict", *flags, "--json").out)["results"]
    assert (across["offset"], within["offset"]) == ([1, 0, 0], [0, 0, 1])
    np.testing.assert_allclose(across["matrix"], [[0.45, 0.05], [0.05, 0.45]])
    assert cli("predict", *flags).out.startswith("offset (1, 0, 0), 2 levels: exact")


def test_an_offset_makes_the_plotted_picture_a_volume(cli, monkeypatch):
    rows = []
    monkeypatch.setattr(pair_answers, "plot_matrices", lambda path, given: rows.extend(given))
    cli(
        "predict", "-e", "markov(MK1)", "--offset", "2,0,1", "--size", 9, "--seed", 3, "-o", "a.png"
    )
    voxels = texdsl.compile("markov(MK1)").render((9, 9, 9), 3)
    np.testing.assert_array_equal(rows[0].picture.voxels, voxels)
    assert (rows[0].measured.offset, rows[0].measured.pairs) == ((2, 0, 1), 7 * 9 * 8)


@pytest.mark.parametrize(
    ("text", "words", "is_rgb"),
    [
        (CHAIN, "predicted at (1, 1, 0): exact", False),
        ("white()", "distance towards (3, 3, 0)", False),
        ("white() * [1, 2, 3]", "distance towards (3, 3, 0)", True),
    ],
)
def test_every_kind_of_volume_is_plotted(cli, folder, text, words, is_rgb):
    run = cli("predict", "-e", text, "--offset", "1,1,0", "--size", "3x12x8", "--plot", "a.svg")
    plot = (folder / "a.svg").read_text("utf-8")
    # Only a colour field's histogram has a green curve.
    assert (run.status, words in plot, "#27864a" in plot) == (0, True, is_rgb)


@pytest.mark.parametrize("text", [CHAIN, "white() -> blur(3)"])
def test_check_tests_all_thirteen_directions(cli, text):
    run = cli("check", "-e", text, "--size", "12x10x8", "--json")
    offsets = [each["offset"] for each in json.loads(run.out)["results"][0]["findings"]]
    assert run.status == 0
    assert sum(max(map(abs, offset)) == 1 for offset in offsets) == 13


def test_the_graph_tells_a_volume_from_a_plane(cli):
    text = "canvas 8x8x8; a = white(); a + extrude(a)"
    nodes = json.loads(cli("graph", "-e", text, "--json").out)["nodes"]
    assert [node["axes"] for node in nodes] == [3, 2, 3, 3]
    lines = cli("graph", "-e", text).out.splitlines()
    assert ["field in 3-D" in line for line in lines] == [True, False, True, True]
    assert "field in 3-D" in cli("graph", "-e", "canvas 8x8x8; white()").out

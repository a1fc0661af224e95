import json
from pathlib import Path

import numpy as np
import pytest

import texdsl

CHAIN = "predict", "-e", "markov(MK1)"


@pytest.fixture
def labels(folder):
    mask = np.zeros((12, 14), np.uint8)
    mask[1:6, 1:7], mask[8, 8] = 1, 4
    np.save("mask.npy", mask)
    return mask


def test_the_json_has_what_python_gives(cli, labels):
    flags = "--features cm,ngt --mask mask.npy --label each --aggregation 2D_comb --distance 2"
    run = cli(
        *CHAIN, *flags.split(), "--replicates", 39, "--seed", 3, "--region-sizes", 120, "--json"
    )
    block, pixel = json.loads(run.out)["results"]
    result = texdsl.compile("markov(MK1)").features(
        labels == 1, "2D_comb", families="cm,ngt", distance=2, replicates=39, seed=3
    )
    for name in "mean", "low", "high", "error", "undefined", "exact", "reason", "size":
        assert block[name] == getattr(result, name)
    curves = result.by_size([120])
    assert block["by_size"]["high"] == {tag: x.tolist() for tag, x in curves.high.items()}
    assert block["by_size"]["limit"] == curves.limit
    assert (pixel["label"], pixel["mean"]["cm_corr"]) == (4, None)


def test_the_text_is_a_table(cli):
    run = cli(*CHAIN, "--features", "cm", "--size", "2x1", "--replicates", 39)
    assert run.out.startswith("2 pixels in a box of 2 x 1, 2D_avg: estimated")
    assert all(text in run.out for text in ("97.5%", "undefined in", "cm_joint_max"))
    flags = "--features", "cm", "--size", "4x1", "--region-sizes", "10"
    exact = cli("predict", "-e", "repeat([[0, 2]])", *flags).out
    rows = [line.split()[1:-1] for line in exact.splitlines() if "cm_contrast" in line]
    assert rows == [["4"], ["4", "4", "4"]]


def test_one_plot_shows_all_the_outputs(cli):
    text = "output _a = repeat([[0, 1]]); output b = noise([0.5, 0.5])"
    flags = "--features ngt --size 4 --replicates 39 --region-sizes 900 -o sizes.svg"
    assert cli("predict", "-e", text, *flags.split()).status == 0
    drawn = Path("sizes.svg").read_text("utf-8")
    assert all(f">{x}<" in drawn for x in ("_a", "b", "ngt_strength", "this region: 16"))
    assert "exact limit" not in drawn
    assert "$" not in drawn


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--mask mask.npy", "--mask applies only with --features"),
        ("--aggregation 2D", "--aggregation applies only with --features"),
        ("--features cm --offset 0,1", "--offset does not apply to --features"),
        ("--features cm --first-level 0", "--first-level does not apply to --features"),
        ("--features cm --label 1", "--label needs a --mask"),
        ("--features cm --mask mask.npy --size 5", "the mask gives the canvas"),
        ("--features cm --region-sizes 1e3", "--region-sizes takes numbers"),
        ("--features cm --plot sizes.txt", "cannot tell how to save"),
        ("--features cm --mask mask.npy -o mask.npy", "mask.npy"),
    ],
)
def test_flags_that_do_not_apply_are_refused(cli, labels, flags, message):
    run = cli(*CHAIN, *flags.split())
    assert (run.status, run.out) == (2, "")
    assert message in run.err

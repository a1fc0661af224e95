import csv
import json

import numpy as np
import pytest

import texdsl


def test_predict_gives_the_runs_of_the_canvas_at_its_origin(cli, folder):
    text, flags = "noise(2) -> zoom(4)", ["--size", "9x6", "--origin", "1,2", "--runs"]
    run = cli("predict", "-e", text, *flags, "--offset", "0,1", "--offset", "1,0", "--json")
    expected = texdsl.compile(text).runs((1, 0), (6, 9), origin=(1, 2))
    _, second = json.loads(run.out)["results"]
    assert (second["direction"], second["shape"], second["origin"]) == ([1, 0], [6, 9], [1, 2])
    assert np.array(second["matrix"])[:, :6].tolist() == expected.matrix.tolist()
    assert second["lineal_path"][0][6:] == [None] * 3 and second["exact"]
    assert second["features"] == pytest.approx(expected.features())
    run = cli("predict", "-e", text, *flags, "-o", "runs.svg")
    assert "features of the expected matrix" in run.out
    picture = (folder / "runs.svg").read_text("utf-8")
    assert "one picture" in picture and "mathdefault" not in picture


def test_measure_counts_each_region(cli, folder):
    image, mask = texdsl.compile("markov(MK1)").render((8, 12)), np.repeat([[1, 2]] * 8, 6, axis=1)
    np.save("=image.npy", image)
    np.save("mask.npy", mask)
    flags = "=image.npy", "--runs", "--mask", "mask.npy", "--label", "each"
    expected = texdsl.runs(image, mask=mask == 2)
    (result,) = json.loads(cli("measure", *flags, "--json").out)["files"][1]["results"]
    assert result["matrix"] == expected.matrix.tolist() and result["error"] is None
    rows = [*csv.DictReader(cli("measure", *flags, "--csv").out.splitlines())]
    assert not rows[0]["file"].startswith("=")
    matrix = np.zeros_like(expected.matrix)
    for row in filter(lambda row: row["label"] == "2", rows):
        matrix[int(row["level"]), int(row["length"]) - 1] = row["runs"]
    np.testing.assert_array_equal(matrix, expected.matrix)
    assert cli("measure", *flags).out.count("lineal path by length") == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["predict", "-e", "white()"], "field"),
        (["predict", "-e", "noise(2)", "--symmetric"], "--symmetric does not apply"),
        (["predict", "-e", "noise(2)", "--offset", "0,0"], "does not move"),
        (["measure", "a.npy", "--merge"], "--merge does not apply"),
        (["measure", "a.npy", "--features", "rlm"], "one at a time"),
    ],
)
def test_bad_requests(cli, arguments, message):
    run = cli(*arguments, "--runs")
    assert run.status == 2 and message in run.err


def test_a_notebook_shows_the_curves_the_reason_and_the_features():
    html = texdsl.compile("noise(2) -> dilate(9)").runs(shape=256)._repr_html_()
    assert "<img" in html and "dilate at &lt;recipe&gt;" in html and "rlm_sre" in html

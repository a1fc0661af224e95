import csv
import json
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

import texdsl
from tests.support import assert_close, render

PHOTO = render("gaussian(length=2) -> quantize(256)", (40, 50))


@pytest.fixture(autouse=True)
def pictures(folder):
    texdsl.compile("markov(MK1) -> map([0, 1, 2], levels 4)").save("chain.png", 64)
    Image.fromarray(PHOTO).save("photo.png")


def test_a_table_says_what_was_counted_and_how(cli):
    out = cli("measure", "photo.png", "--levels", 4, "--offset", "1,-1", "--average").out
    assert "photo.png: 4 levels of equal probability" in out
    assert "offset (1, -1), 4 levels: measured, from 1,911 pairs" in out
    assert "mean over the offsets" in out
    assert (
        "of equal width from 0 to 256"
        in cli("measure", "photo.png", "--levels", 4, "--range", "0:256").out
    )


def test_json_of_many_files_with_a_mask(cli):
    mask = np.indices(PHOTO.shape).sum(axis=0) < 50
    Image.fromarray(mask).save("mask.png")
    np.save("holes.npy", np.where(mask, PHOTO, np.nan))
    masked = json.loads(
        cli("measure", "photo.png", "--mask", "mask.png", "--levels", 256, "--json").out
    )
    both = json.loads(cli("measure", "holes.npy", "chain.png", "--json").out)
    expected = texdsl.measure(PHOTO, mask=mask)
    for entry in masked["files"][0], both["files"][0]:
        assert entry["results"][0]["pairs"] == expected.pairs
        assert entry["results"][0]["features"]["contrast"] == pytest.approx(expected.variogram)
    assert both["files"][1]["results"][0]["levels"] == 4


def test_csv_keeps_a_files_name_as_text(cli, folder):
    (folder / "chain.png").rename("=1+1.png")
    cli("measure", "=1+1.png", "--offset", "0,1", "--offset", "1,0", "--average", "-o", "out.csv")
    first, second, mean = csv.DictReader((folder / "out.csv").read_text().splitlines())
    assert (first["file"], first["dcol"], first["pairs"]) == ("'=1+1.png", "1", "4032")
    assert mean["note"].endswith("offsets (0, 1) (1, 0)")
    assert "both JSON and CSV" in cli("measure", "=1+1.png", "--json", "-o", "out.csv").err
    assert_close(
        float(mean["contrast"]), (float(first["contrast"]) + float(second["contrast"])) / 2
    )


def test_merging_pools_the_pairs(cli):
    run = cli("measure", "photo.png", "--offset", "0,1", "--offset", "30,0", "--merge", "--json")
    (merged,) = json.loads(run.out)["files"][0]["results"]
    squares = [np.diff(PHOTO.astype(int)) ** 2, (PHOTO[30:].astype(int) - PHOTO[:-30]) ** 2]
    assert merged["variogram"] == pytest.approx(np.concatenate(squares, axis=None).mean())


def test_one_bad_file_does_not_lose_the_others(cli):
    Image.fromarray(PHOTO.astype(np.uint16) * 235).save("deep.png")
    run = cli("measure", "deep.png", "missing.png", "chain.png", "--csv")
    assert (run.status, len(run.out.splitlines())) == (2, 2)
    assert "deep.png: the picture holds values up to 59,925" in run.err
    assert "--levels 8" in run.err
    assert "cannot read 'missing.png'" in run.err


def test_against(cli):
    assert cli("measure", "chain.png", "--against", "chain.png").status == 0
    run = cli("measure", "chain.png", "--against", "markov(MK2)")
    assert (run.status, "UNLIKELY to have come from the recipe" in run.out) == (1, True)


def test_a_store_is_measured_as_its_picture_is(cli):
    pytest.importorskip("zarr").create_array("a.zarr", data=PHOTO // 64, chunks=(16, 16))
    (entry,) = json.loads(cli("measure", "a.zarr", "--json").out)["files"]
    assert_close(entry["results"][0]["matrix"], texdsl.measure(PHOTO // 64).matrix)


def test_fit_writes_a_recipe_that_renders_and_a_report_picture(cli):
    run = cli(
        "fit",
        "photo.png",
        "--model",
        "gaussian",
        "--levels",
        3,
        "-o",
        "f.texdsl",
        "--plot",
        "f.svg",
    )
    assert "3 levels of equal probability" in run.out
    assert "gaussian: accepted" in run.out
    assert texdsl.load("f.texdsl").render().shape == PHOTO.shape
    assert {"real", "synthetic", "histogram"} <= set(
        ElementTree.parse("f.svg").getroot().itertext()
    )


def test_fit_with_a_recipe_file(cli, folder):
    (folder / "r.texdsl").write_text(
        "stay = 0.5\nmarkov(keep(stay, levels=3)) -> map([0, 1, 2], levels 4)"
    )
    report = json.loads(
        cli("fit", "chain.png", "--model", "r.texdsl", "--free", "stay=0:1", "--json").out
    )
    assert abs(report["parameters"]["stay"] - 0.75) < 4 * report["errors"]["stay"]

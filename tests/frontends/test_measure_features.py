"""`texdsl measure --features`."""

import csv
import io
import json

import numpy as np
import pytest

import texdsl
from texdsl.stats.families.tags import FEATURES, TAGS

VOLUME = np.random.default_rng(0).integers(0, 60, (7, 9, 12))
LABELS = np.zeros(VOLUME.shape, int)
LABELS[1:, 1:8, :7], LABELS[0, 0, 11], LABELS[2:5, 2:6, 8:] = 1, 2, 3


@pytest.fixture
def files(folder):
    for name, array in {"volume": VOLUME, "labels": LABELS, "plane": VOLUME[0] // 12}.items():
        np.save(f"{name}.npy", array)


def entries(run):
    assert run.status == 0, run.err
    return json.loads(run.out)["files"]


@pytest.mark.parametrize("masked", [False, True])
def test_within_takes_voxels_out_but_leaves_the_outline(cli, files, masked):
    flags = ["--mask", "labels.npy", "--label", 1] * masked
    flags += ["--within", "10:49", "--bin-width", 5, "--features", "all", "--json"]
    (entry,) = entries(cli("measure", "volume.npy", *flags))
    levels = np.where((VOLUME >= 10) & (VOLUME < 50), (VOLUME - 10) // 5, np.nan)
    outline = (LABELS == 1) | (not masked)
    assert entry["features"] == texdsl.features(levels, outline)
    assert entry["features"] != texdsl.features(np.where(outline, levels, np.nan))
    assert (entry["aggregation"], entry["levels"], entry["undefined"]) == ("3D_avg", 8, [])
    assert entry["pixels"] == np.count_nonzero(outline & ~np.isnan(levels))


def test_the_settings_reach_the_counters(cli, files):
    flags = "--features", "glcm,NGL", "--aggregation", "2.5d_comb", "--distance", 2
    (entry,) = entries(cli("measure", "volume.npy", *flags, "--coarseness", 3, "--json"))
    settings = {"families": "cm,ngl", "distance": 2, "coarseness": 3}
    assert entry["features"] == texdsl.features(VOLUME, None, "2_5D_comb", **settings)
    assert (entry["aggregation"], entry["distance"], entry["coarseness"]) == ("2_5D_comb", 2, 3)


def test_each_label_has_a_row_and_what_is_undefined_is_empty(cli, files):
    flags = "volume.npy", "--mask", "labels.npy", "--label", "each", "--features", "all"
    rows = list(csv.DictReader(io.StringIO(cli("measure", *flags, "--csv").out)))
    assert [row["label"] for row in rows] == ["1", "2", "3"]
    for row in rows:
        ours = {tag: float(row[tag] or "nan") for tag in FEATURES}
        expected = texdsl.features(VOLUME, int(row["label"]) == LABELS)
        assert ours == pytest.approx(expected, nan_ok=True)
    assert rows[1]["cm_contrast"] == ""
    assert "cm and ngt features are undefined" in rows[1]["note"]
    lone = entries(cli("measure", *flags, "--json"))[1]
    assert lone["undefined"] == [*TAGS["cm"], *TAGS["ngt"]]
    assert [tag for tag, value in lone["features"].items() if value is None] == lone["undefined"]


def test_the_text_has_a_line_for_each_feature(cli, files):
    out = cli("measure", "plane.npy", "--features", "all").out
    printed = {line.split()[0]: line.split()[1] for line in out.split("\n") if line[:2] == "  "}
    expected = texdsl.features(VOLUME[0] // 12)
    assert {tag: float(text) for tag, text in printed.items()} == pytest.approx(expected, rel=1e-5)
    assert "2D_avg, 108 pixels" in out
    assert "count from 1 already" not in out


def test_customary_values_and_levels_from_1_are_pointed_out(cli, folder):
    np.save("flat.npy", np.full((5, 5), 3))
    out = cli("measure", "flat.npy", "--features", "cm").out
    assert "division by 0 in cm_corr, cm_info_corr1" in out
    advice = out.partition("count from 1 already, give ")[2].partition(")")[0].split()
    (entry,) = entries(cli("measure", "flat.npy", "--features", "cm", "--json", *advice))
    assert entry["features"]["cm_joint_avg"] == 3


def test_a_zarr_store_is_read_whole(cli, folder):
    cli("render", "-e", "markov(MK1)", "--size", 16, "-o", "chain.zarr")
    (entry,) = entries(cli("measure", "chain.zarr", "--features", "all", "--json"))
    assert entry["features"] == texdsl.features(texdsl.compile("markov(MK1)").render(16))


def test_a_plane_that_cannot_be_aggregated_in_3d_stops_no_other_file(cli, files):
    run = cli("measure", "plane.npy", "volume.npy", "--features", "ngt", "--aggregation", "3D")
    assert run.status == 2
    assert "plane.npy: the aggregation 3D_avg is for a volume" in run.err
    assert run.out.startswith("volume.npy")


@pytest.mark.parametrize(
    "flags",
    [
        "--offset 0,1",
        "--symmetric",
        "--first-level 0",
        "--merge",
        "--average",
        "--moments",
        "--against markov(MK1)",
        "--seed 1",
    ],
)
def test_flags_that_do_not_apply_are_refused(cli, files, flags):
    run = cli("measure", "plane.npy", "--features", "all", *flags.split())
    assert (run.status, run.out) == (2, "")
    assert f"{flags.split()[0]} does not apply to --features" in run.err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--aggregation 2D", "--aggregation applies only with --features"),
        ("--distance 1", "--distance applies only with --features"),
        ("--features shape", "no family of features 'shape'"),
        ("--features all --aggregation mean", "no aggregation 'mean'"),
        ("--features all --distance 0", "at least 1"),
        ("--features all --within 90:99", "no valid pixel"),
    ],
)
def test_bad_settings_are_refused(cli, files, flags, message):
    run = cli("measure", "plane.npy", *flags.split())
    assert (run.status, run.out) == (2, "")
    assert run.err.count(message) == 1

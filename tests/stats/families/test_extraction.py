"""`texdsl.features` beside a literal reading of IBSI's manual, and beside IBSI's own tables."""

import csv
import math
import re
import tracemalloc

import numpy as np
import pytest

import texdsl
from tests.stats.families import literal_ibsi
from texdsl.core import threads
from texdsl.stats.families import family_counts
from texdsl.stats.families.tags import COOCCURRENCE_NAMES, FEATURES, TAGS

AGGREGATIONS = "2D_avg", "2D_comb", "2_5D_avg", "2_5D_comb", "3D_avg", "3D_comb"
CUSTOMARY = {"cm_corr": 1, "cm_info_corr1": 0, "ngt_busyness": 0}
SHAPE = 4, 5, 6
SLICE, ROW, COL = np.indices(SHAPE)
NOISE = np.random.default_rng(0).integers(0, 4, SHAPE)
FULL = np.ones(SHAPE, bool)
AWKWARD = {
    "full mask": (NOISE, FULL),
    "missing levels": (np.array([1, 2, 5, 8])[NOISE], ROW + COL > 1),
    "flat": (np.full(SHAPE, 2), ROW + COL > 1),
    "one flat slice": (np.where(SLICE == 1, 3, NOISE), FULL),
    "stripes": (COL // 2, FULL),
    "one slice": (NOISE, SLICE == 2),
    "one column of slices": (NOISE, COL == 0),
    "islands": (NOISE, (ROW != 2) & (COL != 3) & (SLICE != 1)),
    "flat islands": (COL // 4, COL != 3),
    "lone voxels": (NOISE, (SLICE % 2 + ROW % 2 + COL % 2) == 0),
    "a lone voxel with a level of its own": (
        np.where(COL == 5, 6, NOISE),
        (COL < 4) | (SLICE + ROW == 0) & (COL == 5),
    ),
    "hole": (NOISE, (abs(SLICE - 1) + abs(ROW - 2) + abs(COL - 2)) > 0),
    "single voxel": (NOISE, (SLICE == 1) & (ROW == 2) & (COL == 3)),
    "line in a slice": (NOISE, (SLICE == 1) & (ROW == 2)),
    "line across slices": (NOISE, (ROW == 1) & (COL == 2)),
    "diagonal line": (NOISE // 2, (SLICE == ROW) & (ROW == 4 - COL)),
    "slices without region or pair": (NOISE, (SLICE == 0) | (SLICE == 3) & (ROW + COL == 0)),
    "busyness over 0": (COL // 4, FULL),
    "left out within the mask": (np.where(NOISE == 0, np.nan, NOISE), FULL),
    "a slice left out within the mask": (np.where(SLICE == 0, np.nan, NOISE), FULL),
    "256 levels": (NOISE * 85, ROW + COL > 1),
    "4096 levels": (NOISE * 1365, ROW + COL > 1),
}


def assert_literal(image, mask, aggregation, distance=1, coarseness=0):
    volume, inside = (np.reshape(each, (-1, *image.shape[-2:])) for each in (image, mask))
    outline = set(map(tuple, np.argwhere(inside).tolist()))
    region = {at: int(volume[at]) + 1 for at in outline if not np.isnan(volume[at])}
    each = literal_ibsi.features(
        region, outline, aggregation, max(region.values()), distance, coarseness
    )
    assert each.keys() <= FEATURES.keys()
    for strict in False, True:
        ours = texdsl.features(
            image, mask, aggregation, distance=distance, coarseness=coarseness, strict=strict
        )
        assert list(ours) == list(FEATURES)
        # Cluster shade can be a sum of huge terms that cancel.
        noise = {"cm_clust_shade": 1e-13 * max(region.values()) ** 3}
        for tag, value in ours.items():
            fill = math.nan if strict else CUSTOMARY.get(tag, math.nan)
            theirs = np.mean([fill if math.isnan(x) else x for x in each.get(tag, [])] or math.nan)
            close = pytest.approx(theirs, rel=1e-9, abs=noise.get(tag, 1e-12), nan_ok=True)
            assert value == close, (tag, aggregation, strict)


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_regions_give_the_literal_values(name):
    for aggregation in AGGREGATIONS:
        assert_literal(*AWKWARD[name], aggregation)


@pytest.mark.parametrize("seed", range(48))
def test_random_regions_give_the_literal_values(seed):
    random = np.random.default_rng(seed)
    aggregation = AGGREGATIONS[seed % 6]
    is_plane = seed % 6 < 4 and seed % 5 < 2
    shape = random.integers(1, 16, 2) if is_plane else random.integers(1, 8, 3)
    image = random.integers(0, random.choice([2, 3, 9]), shape).astype(float)
    mask = random.random(shape) < random.choice([0.3, 0.8, 0.98, 1])
    image[random.random(shape) < random.choice([0, 0.1])] = np.nan
    image.flat[0], mask.flat[0] = 1, True
    assert_literal(image, mask, aggregation, random.choice([1, 1, 2, 3]), random.choice([0, 1, 20]))


@pytest.mark.parametrize("aggregation", ["2D_avg", "3D_comb"])
def test_zones_deep_in_a_ball_give_the_literal_values(aggregation):
    ball = ((np.indices((9, 11, 11)).T - (4, 5, 5)) ** 2).sum(axis=-1).T < 26
    assert_literal(np.random.default_rng(1).integers(0, 9, ball.shape), ball, aggregation)


def test_counts_beyond_a_byte_give_the_literal_values():
    """Runs of over 255 pixels, and neighbourhoods of over 255 whose levels sum to over 65,535."""
    image = np.zeros((2, 300), int)
    image[1, 280:] = 1
    assert_literal(image, image >= 0, "2D_avg")
    image = np.full((17, 17), 254)
    image[3, 4:7] = 0, 100, 253
    assert_literal(image, image >= 0, "2D_avg", distance=9, coarseness=1)


def texture_rows(path):
    with path.open(encoding="utf-8-sig") as file:
        for row in csv.DictReader(file, delimiter=";"):
            if row["tag"].partition("_")[0] in TAGS:
                tag, aggregation = re.fullmatch(r"(.*?)_((?:2|2_5|3)D.*)", row["tag"]).groups()
                yield tag, aggregation, float(row["reference value"])


def assert_table(path, rows, image, mask):
    """To every printed digit, which is stricter than IBSI's tolerances."""
    table = list(texture_rows(path))
    ours = {name: texdsl.features(image, mask, name) for name in {row[1] for row in table}}
    assert [(tag, name, float(f"{ours[name][tag]:.3g}")) for tag, name, _ in table] == table
    assert len(table) == rows
    assert list(dict.fromkeys(tag for tag, _, _ in table)) == list(FEATURES)


def test_every_texture_row_of_the_digital_phantom(ibsi):
    image, mask = np.load(ibsi / "phantom.npy"), np.load(ibsi / "mask.npy")
    assert_table(ibsi / "phantom_all_families.csv", 408, image - 1, mask)


def test_every_texture_row_of_the_chest_ct(ibsi):
    scan, tumour = ibsi / "ct.nii.gz", ibsi / "ct_mask.nii.gz"
    image = texdsl.read(scan, mask=tumour, within=(-500, 400), bin_width=25)
    assert_table(ibsi / "ct_configuration_a.csv", 272, image, texdsl.read(tumour))


@pytest.mark.parametrize("image", [NOISE[0], np.ones((3, 3), int)], ids=["noise", "flat"])
def test_the_cooccurrence_family_agrees_with_measure(image):
    counted = texdsl.measure(image, [(0, 1), (1, 1), (1, 0), (1, -1)], 7, symmetric=True)
    named = counted.features(first_level=1)
    expected = {tag: named[name].mean() for tag, name in COOCCURRENCE_NAMES.items()}
    assert texdsl.features(image, families="glcm", levels=7) == pytest.approx(expected)


def test_levels_change_only_the_two_normalised_features():
    usual, more = texdsl.features(NOISE), texdsl.features(NOISE, levels=40)
    changed = [tag for tag in usual if usual[tag] != pytest.approx(more[tag])]
    assert changed == ["cm_inv_diff_norm", "cm_inv_diff_mom_norm"]


def test_without_a_mask_the_valid_pixels_are_the_outline():
    image, hole = AWKWARD["hole"]
    masked = np.ma.masked_array(image, ~hole)
    assert texdsl.features(masked) == texdsl.features(image, hole)
    assert texdsl.features(masked, FULL) == texdsl.features(np.where(hole, image, np.nan), FULL)


def test_values_outside_the_mask_do_not_matter():
    image, hole = AWKWARD["hole"]
    assert texdsl.features(np.where(hole, image, -1e9 - 0.5), hole) == texdsl.features(image, hole)


@pytest.mark.parametrize(
    ("image", "spelling", "name"),
    [
        (NOISE, None, "3D_avg"),
        (NOISE[0], None, "2D_avg"),
        (NOISE, "2d", "2D_avg"),
        (NOISE, "2.5D", "2_5D_avg"),
        (NOISE, "2.5D_comb", "2_5D_comb"),
        (NOISE, "3D", "3D_avg"),
    ],
)
def test_spellings_of_aggregations(image, spelling, name):
    assert texdsl.features(image, None, spelling) == texdsl.features(image, None, name)


@pytest.mark.parametrize("families", ["ngl, CM", ["NGLDM", "glcm", "cm"], ("gldm", "cm")])
def test_families_come_in_ibsis_order(families):
    everything = texdsl.features(NOISE, families="all")
    expected = [(tag, everything[tag]) for tag in TAGS["cm"] + TAGS["ngl"]]
    assert list(texdsl.features(NOISE, families=families).items()) == expected


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"mask": ~FULL}, "the mask is empty"),
        ({"image": NOISE * np.nan}, "every pixel is NaN"),
        ({"mask": FULL[0]}, "the mask has the shape"),
        ({"image": NOISE / 3}, "not whole"),
        ({"image": NOISE + 0j}, "not an array of complex128"),
        ({"image": NOISE - 1}, "the level -1"),
        ({"image": NOISE[..., :3]}, "suggests colours"),
        ({"image": NOISE[0], "aggregation": "3D"}, "is for a volume"),
        ({"aggregation": "4D"}, "no aggregation '4D'"),
        ({"families": "cm,shape"}, "no family of features 'shape'"),
        ({"families": []}, "no family is named"),
        ({"families": 3}, "no family of features 3"),
        ({"levels": 3}, "too high for levels=3"),
        ({"distance": 0}, "distance must be at least 1"),
        ({"coarseness": 0.5}, "coarseness must be a whole number"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(texdsl.TexdslError, match=message):
        texdsl.features(**{"image": NOISE} | arguments)


def test_a_distance_beyond_the_region_leaves_no_pair_and_makes_all_voxels_neighbours():
    far = texdsl.features(NOISE, distance=10**30, coarseness=10**30)
    assert math.isnan(far["cm_contrast"])
    assert far["ngl_hde"] == pytest.approx(NOISE.size**2)


@pytest.mark.parametrize("aggregation", ["2D_comb", "3D_avg"])
def test_threads_change_nothing(aggregation, monkeypatch):
    random = np.random.default_rng(2)
    image, mask = random.integers(0, 6, (11, 12, 13)), random.random((11, 12, 13)) < 0.9
    monkeypatch.setattr(threads, "_chosen", 1)
    alone = texdsl.features(image, mask, aggregation)
    monkeypatch.setattr(threads, "_WORTH_A_THREAD", 1)
    for count in 2, 5, 40:
        monkeypatch.setattr(threads, "_chosen", count)
        assert texdsl.features(image, mask, aggregation) == alone


@pytest.mark.parametrize("aggregation", AGGREGATIONS)
def test_batches_change_nothing(aggregation, monkeypatch):
    image = np.where(SLICE == 1, np.nan, NOISE)
    at_once = texdsl.features(image, FULL, aggregation)
    for cells in 1, 300:
        monkeypatch.setattr(family_counts, "_BATCH_CELLS", cells)
        assert texdsl.features(image, FULL, aggregation) == pytest.approx(at_once, rel=1e-12)


@pytest.mark.parametrize("aggregation", ["2D_avg", "3D_comb"])
def test_many_levels_and_a_huge_zone_take_little_memory(aggregation):
    """Dense, one co-occurrence matrix would take 134 MB, and the size-zone matrix 800 MB."""
    image = np.full((8, 60, 60), 4095)
    image[:, :8] = np.random.default_rng(3).integers(0, 4095, (8, 8, 60))
    texdsl.features(image[:2, :3], None, aggregation)  # Compiling takes memory too.
    tracemalloc.start()
    try:
        values = texdsl.features(image, None, aggregation)
        assert tracemalloc.get_traced_memory()[1] < 40e6
    finally:
        tracemalloc.stop()
    assert np.isfinite(list(values.values())).all()

"""Planted faults are found, and a correct program gets no false alarm."""

import math
from collections import Counter

import numpy as np
import pytest

import texdsl
from tests.auditing.planted import (
    COUNTERS,
    LARGE,
    changed,
    correct,
    directions,
    distance_matrix,
    haralick,
    literal,
    printed,
    region_of,
    zone_matrix,
)
from tests.stats.families import literal_ibsi as ibsi
from texdsl.stats.families.aggregation import AGGREGATIONS

CORRECT = correct("2D_avg")
FACES = [(0, 0, 1), (0, 0, -1), (0, 1, 0), (0, -1, 0)]


def having(report, verdict):
    return {tag for tag, each in report.verdicts.items() if each == verdict}


def only(program, *tags):
    return lambda image, mask: {tag: x for tag, x in program(image, mask).items() if tag in tags}


def converted(program, convert):
    return lambda image, mask: {tag: convert(x) for tag, x in program(image, mask).items()}


@pytest.mark.parametrize(
    ("axes", "aggregation"), [(2, "2D_avg"), (2, "2D_comb"), *((3, each) for each in AGGREGATIONS)]
)
def test_a_correct_program_agrees_however_it_is_rounded(axes, aggregation):
    program, is_default = correct(aggregation), aggregation == f"{axes}D_avg"
    forms = [*(f".{digits}g" for digits in range(3, 9)), ".2e", ".3f"] if is_default else [".3g"]
    variants = [program, converted(program, np.float32), *(printed(program, x) for x in forms)]
    if is_default:
        variants.append(converted(program, lambda x: float(np.float32(x))))
        variants.append(converted(program, lambda x: float(f"{x:.3g}")))
    skip = LARGE if axes == 3 and not is_default else ()
    for each in variants:
        report = texdsl.audit(each, axes=axes, aggregation=aggregation, skip=skip)
        assert report.passed and len(having(report, "agrees")) == 95, str(report)


@pytest.mark.parametrize("axes", [2, 3])
@pytest.mark.parametrize("switches", [{"dtype": np.float32}, {"epsilon": 1e-7}], ids=["f32", "eps"])
def test_single_precision_and_epsilons_are_no_faults(switches, axes):
    report = texdsl.audit(haralick(**switches), axes=axes)
    assert report.passed and len(having(report, "agrees")) == 11, str(report)


def by_rank(image, mask):
    return region_of(np.searchsorted(np.unique(image[mask]), image) + 1, mask)


def first_island(image, mask):
    region = region_of(image, mask)
    largest = max(ibsi.zones(dict.fromkeys(region, 1), image.ndim), key=len)
    return {at: region[at] for at in largest} if len(largest) > 1 else region


def without_the_border(image, mask):
    return region_of(image, mask & np.pad(np.ones(np.subtract(mask.shape, 2), bool), 1))


def runs_across_gaps(region, axes):
    """It drops the pixels outside the mask from each line, and then looks for runs."""
    matrices = []
    for step in directions(axes):
        axis = np.flatnonzero(step)[0]
        starts, packed = Counter(), {}
        for at in sorted(region, key=lambda at: at[axis]):
            line = ibsi.moved(at, step, -at[axis])
            packed[ibsi.moved(line, step, starts[line])] = region[at]
            starts[line] += 1
        matrices.append(ibsi.runs(packed, step))
    return matrices


def zones_by_faces(region, axes):
    from scipy import ndimage

    image = np.zeros(np.max(list(region), axis=0) + 1, int)
    image[tuple(np.transpose(list(region)))] = list(region.values())
    sizes = {x: np.bincount(ndimage.label(image == x)[0].ravel())[1:] for x in set(region.values())}
    return [Counter((level, int(size)) for level in sizes for size in sizes[level])]


def distances_with_holes_filled(region, axes):
    holes = {
        at
        for at in (ibsi.moved(voxel, (0, 0, 1), n) for voxel in region for n in (1, 2))
        if all(ibsi.moved(at, step, 2) in region for step in FACES)
    }
    return distance_matrix(region, axes, ibsi.distance_map(set(region) | holes, axes))


def isolated_voxels_counted(region, axes):
    (matrix,) = COUNTERS["ngt"](region, axes)
    near = ibsi.neighbours(region, ibsi.neighbourhood(axes))
    return [matrix + Counter((level, "n") for level, others in near if not others)]


def isolated_voxels_dropped(region, axes):
    near = zip(region, ibsi.neighbours(region, ibsi.neighbourhood(axes)), strict=True)
    return COUNTERS["ngl"]({at: level for at, (level, others) in near if others} or region, axes)


def overflowing(region, axes):
    (matrix,) = COUNTERS["szm"](region, axes)
    return [Counter({(math.sqrt(i * i % 256 or 1), j): n for (i, j), n in matrix.items()})]


def sample_variance(values, region):
    return values | {"gl_var": values["gl_var"] * len(region) / (len(region) - 1)}


def from_steps(count, steps):
    return lambda region, axes: [count(region, step) for step in steps]


# The program, a feature that it gets wrong, the phantom that shows it, and one that it gets right.
FAULTS = {
    "a direction forgotten": (
        literal("cm", from_steps(ibsi.pairs, directions(2)[:3])),
        "cm_contrast",
        "tiny",
        None,
    ),
    "a distance of 2": (
        literal("cm", from_steps(ibsi.pairs, [(0, 0, 2), (0, 2, 2), (0, 2, 0), (0, 2, -2)])),
        "cm_contrast",
        "tiny",
        None,
    ),
    "levels by rank": (literal("cm", read=by_rank), "cm_contrast", "missing_level", "cm_energy"),
    "a thousandth too much": (
        changed(CORRECT, "cm_info_corr2", lambda x, _: x * 1.001),
        "cm_info_corr2",
        "tiny",
        "cm_corr",
    ),
    "a sign": (
        changed(CORRECT, "cm_info_corr1", lambda x, _: -x),
        "cm_info_corr1",
        "tiny",
        "cm_corr",
    ),
    "a square": (changed(CORRECT, "cm_energy", lambda x, _: x * x), "cm_energy", "tiny", "cm_corr"),
    "a constant": (
        changed(CORRECT, "cm_joint_max", lambda *_: 0.0),
        "cm_joint_max",
        "tiny",
        "cm_corr",
    ),
    "runs across gaps": (literal("rlm", runs_across_gaps), "rlm_lre", "scattered", None),
    "no diagonal runs": (literal("rlm", from_steps(ibsi.runs, FACES)), "rlm_sre", "tiny", None),
    "the border dropped": (literal("rlm", read=without_the_border), "rlm_sre", "full_mask", None),
    "zones joined by faces": (literal("szm", zones_by_faces), "szm_sze", "notched", None),
    "one island only": (literal("szm", read=first_island), "szm_glnu", "islands", None),
    "squares in a byte": (literal("szm", overflowing), "szm_hgze", "many_levels", None),
    "the furthest distance": (
        literal("dzm", lambda *x: distance_matrix(*x, choose=max)),
        "dzm_lde",
        "notched",
        "dzm_glnu",
    ),
    "holes filled": (literal("dzm", distances_with_holes_filled), "dzm_lde", "hole", "dzm_glnu"),
    "isolated voxels counted": (
        literal("ngt", isolated_voxels_counted),
        "ngt_coarseness",
        "islands",
        None,
    ),
    "four neighbours": (
        literal("ngt", lambda region, _: [ibsi.tone_differences(region, FACES)]),
        "ngt_strength",
        "tiny",
        None,
    ),
    "infinite when flat": (
        changed(CORRECT, "ngt_coarseness", lambda x, _: math.inf if x == 1e6 else x),
        "ngt_coarseness",
        "flat",
        "ngt_contrast",
    ),
    "NaN when flat": (
        changed(CORRECT, "cm_joint_entr", lambda x, _: x or math.nan),
        "cm_joint_entr",
        "flat",
        "cm_sum_entr",
    ),
    "isolated voxels dropped": (
        literal("ngl", isolated_voxels_dropped),
        "ngl_lde",
        "islands",
        None,
    ),
    "a coarseness of 1": (
        literal(
            "ngl", lambda region, axes: [ibsi.dependences(region, ibsi.neighbourhood(axes), 1)]
        ),
        "ngl_hde",
        "tiny",
        "ngl_glnu",
    ),
    "a sample variance": (
        literal("ngl", finish=sample_variance),
        "ngl_gl_var",
        "tiny",
        "ngl_dc_var",
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_shown_on_its_smallest_phantom_with_both_values(fault):
    program, tag, name, innocent = FAULTS[fault]
    report = texdsl.audit(only(program, tag, innocent))
    found = report.details[tag]
    assert (report.passed, found.verdict, found.phantom) == (False, "wrong", name), str(report)
    assert innocent is None or report.verdicts[innocent] == "agrees"
    (phantom,) = (each for each in report.suite.phantoms if each.name == name)
    image = phantom.image.astype(int)
    assert found.expected == pytest.approx(CORRECT(image, phantom.mask)[tag])
    assert found.reported == pytest.approx(program(image, phantom.mask)[tag], nan_ok=True)
    assert f"On {name} it gives" in str(report)


@pytest.mark.parametrize(
    ("program", "tag", "name"),
    [
        (literal("szm", zones_by_faces), "szm_sze", "tiny"),
        (literal("cm", from_steps(ibsi.pairs, directions(3)[1:])), "cm_contrast", "tiny"),
        (
            literal(
                "szm",
                lambda r, axes: zone_matrix(r, ibsi.zones(r, axes), lambda z: len(z) % 64 or 64),
            ),
            "szm_lze",
            "patches",
        ),
    ],
    ids=["faces", "twelve directions", "a cap on sizes"],
)
def test_faults_show_in_volumes_at_three_digits(program, tag, name):
    found = texdsl.audit(printed(only(program, tag), ".3g"), axes=3).details[tag]
    assert found.verdict == "wrong" and name in found.wrong_on


def test_a_convention_does_not_excuse_a_fault_on_an_awkward_phantom():
    program = changed(
        haralick(np.log), "cm_joint_entr", lambda x, levels: x + (6 not in levels and 7 in levels)
    )
    found = texdsl.audit(program).details["cm_joint_entr"]
    assert (found.verdict, found.conventions) == ("wrong", ("natural logarithms",))
    assert found.wrong_on == (found.phantom,) == ("missing_level",)
    assert f"natural logarithms, which gives {found.reported - 1:.6g} here" in found.explanation


@pytest.mark.parametrize("anything", [math.nan, math.inf, -7.0, None, "n/a"])
def test_an_undefined_value_is_never_wrong(anything):
    def program(image, mask):
        values = CORRECT(image, mask)
        tags = "cm_corr", "cm_info_corr1", "cm_contrast", "ngt_busyness", "ngt_strength"
        return {
            tag: anything if math.isnan(values.get(tag, math.nan)) else values[tag] for tag in tags
        }

    report = texdsl.audit(program)
    assert report.passed and len(having(report, "agrees")) == 5


@pytest.mark.parametrize("form", [".1g", ".2g", ".2f", ".1f", ".0f"])
def test_a_correct_program_with_few_digits_passes_with_a_warning(form):
    report = texdsl.audit(printed(CORRECT, form))
    assert report.passed and not report.complete and not having(report, "convention")
    assert report.summary.startswith("Passed, but") and "print more for" in str(report)
    assert report.verdicts["cm_energy"] == ("missing" if form == ".0f" else "agrees")
    assert form in (".1f", ".0f") or len(having(report, "agrees")) == 95


def test_one_digit_is_too_little_to_excuse_a_difference():
    merged = only(correct("2D_comb"), "cm_energy")
    assert texdsl.audit(printed(merged, ".2g")).verdicts["cm_energy"] == "convention"
    report = texdsl.audit(printed(merged, ".1g"))
    assert not report.passed and "differs from the standard, but" in str(report)


def test_few_digits_can_still_show_a_fault():
    program = printed(changed(CORRECT, "cm_contrast", lambda x, _: 2 * x), ".2g")
    assert having(texdsl.audit(program), "wrong") == {"cm_contrast"}


def test_a_short_number_among_long_ones_is_taken_as_exact():
    program = changed(
        CORRECT, "rlm_r_perc", lambda x, levels: round(x, 2) if len(levels) == 6 else x
    )
    assert texdsl.audit(program).details["rlm_r_perc"].wrong_on == ("tiny",)


def test_a_feature_with_a_gap_is_missing_and_incomplete():
    report = texdsl.audit(
        changed(CORRECT, "szm_sze", lambda x, levels: x if np.ptp(levels) else None)
    )
    assert report.passed and not report.complete and having(report, "missing") == {"szm_sze"}
    assert "no value for flat" in report.details["szm_sze"].explanation


@pytest.mark.parametrize(
    ("program", "words"),
    [
        (
            literal("szm", read=lambda image, mask: region_of(image, mask | True)),
            "mask were ignored",
        ),
        (literal("szm", read=lambda image, mask: region_of(image + 1, mask)), "count from 2"),
        (lambda *x: {"szm_hgze": CORRECT(*x)["szm_lgze"]}, "those of szm_lgze"),
        (changed(CORRECT, "szm_hgze", lambda x, _: 100 * x), "100 times the standard's"),
    ],
    ids=["mask", "levels", "name", "factor"],
)
def test_a_simple_cause_is_pointed_out(program, words):
    found = texdsl.audit(program).details["szm_hgze"]
    assert found.verdict == "wrong" and words in found.explanation

"""Each planted convention is found and named, and the suite tells all of them apart."""

from collections import Counter
from itertools import takewhile
from statistics import fmean

import numpy as np
import pytest

import texdsl
from tests.auditing.planted import (
    COUNTERS,
    LARGE,
    correct,
    directions,
    haralick,
    literal,
    printed,
    region_of,
)
from tests.stats.families import literal_ibsi as ibsi
from texdsl.auditing.conventions import Procedure, candidates
from texdsl.auditing.expectations import Expectations, expectations
from texdsl.auditing.shipped_suite import shipped_suite
from texdsl.stats.families.aggregation import AGGREGATIONS
from texdsl.stats.families.tags import FEATURES

MATLAB = [(0, 1), (-1, 1), (-1, 0), (-1, -1)]
SKEWED = "joint_max joint_avg joint_var joint_entr energy corr info_corr2"
ALL = f"{SKEWED} contrast inv_diff_norm auto_corr clust_shade"


def named(report):
    assert report.passed, report
    return {tag: x.conventions for tag, x in report.details.items() if x.verdict == "convention"}


@pytest.mark.parametrize("axes", [2, 3])
@pytest.mark.parametrize(
    ("switches", "name", "affected"),
    [
        ({"log": np.log}, "natural logarithms", "joint_entr info_corr2"),
        ({"log": np.log10}, "base-10 logarithms", "joint_entr info_corr2"),
        ({"first": 0}, "levels from 0", "joint_avg auto_corr"),
        ({"symmetric": False}, "no symmetry", SKEWED),
        ({"merge": True}, "merged directions", ALL),
        ({"root": True}, "a square root", "energy"),
        ({"empty": True}, "empty directions averaged in", ALL),
        ({"n_g": lambda x: len(set(x))}, "N_g from the levels present", "inv_diff_norm"),
        ({"n_g": lambda x: x.max() + 1}, "N_g counts level 0", "inv_diff_norm"),
    ],
    ids=lambda x: x[:20] if isinstance(x, str) else "",
)
def test_a_convention_is_named_on_just_the_features_that_it_changes(switches, name, affected, axes):
    for program in haralick(**switches), printed(haralick(**switches), ".3g"):
        report = texdsl.audit(program, axes=axes)
        assert named(report) == {f"cm_{each}": (name,) for each in affected.split()}


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        (None, "downwards, or else rightwards"),
        ([(0, -1), (-1, 1), (-1, 0), (-1, -1)], "upwards, or else leftwards"),
        (MATLAB, "upwards, or else rightwards"),
        ([(1, 0), (1, 1), (0, 1), (-1, 1)], "rightwards, or else downwards"),
    ],
)
def test_the_orientation_without_symmetry_is_told(steps, words):
    found = texdsl.audit(haralick(symmetric=False, steps=steps)).details["cm_joint_avg"]
    assert found.conventions == ("no symmetry",) and words in found.explanation


def test_no_symmetry_is_named_whichever_way_a_volume_was_transposed():
    def program(image, mask):
        turned = haralick(symmetric=False)(image.swapaxes(0, 1), mask.swapaxes(0, 1))
        return {"cm_joint_avg": turned.get("cm_joint_avg")}

    assert named(texdsl.audit(program, axes=3)) == {"cm_joint_avg": ("no symmetry",)}


def test_formulas_that_assume_symmetry_may_be_taken_to_the_letter_without_it():
    def program(image, mask):
        region, variances, correlations = region_of(image, mask), [], []
        for step in directions(2):
            ends = ((region[at], region.get(ibsi.moved(at, step))) for at in region)
            if matrix := Counter(pair for pair in ends if pair[1]):
                p = {cell: count / matrix.total() for cell, count in matrix.items()}
                hx, hy = (
                    ibsi.entropy(ibsi.marginal(p, key)) for key in (lambda i, j: i, lambda i, j: j)
                )
                variances.append(2 * sum(x / (i - j) ** 2 for (i, j), x in p.items() if j > i))
                correlations.append((ibsi.entropy(p) - hx - hy) / (hx or 1))
        return {"cm_inv_var": fmean(variances), "cm_info_corr1": fmean(correlations)}

    assert named(texdsl.audit(program)) == dict.fromkeys(
        ["cm_inv_var", "cm_info_corr1"], ("no symmetry",)
    )


@pytest.mark.parametrize("step", [(0, 1), (-1, 1), (1, 0, 0), (0, 0, 1), (1, -1, 1)], ids=str)
def test_a_single_direction_is_told(step):
    report = texdsl.audit(haralick(steps=[step], empty=True), axes=len(step))
    assert set(named(report).values()) == {("a single direction",)}
    assert str(max(step, tuple(-x for x in step))) in report.details["cm_contrast"].explanation


@pytest.mark.parametrize("axes", [2, 3])
def test_a_combination_is_explained_by_the_fewest_conventions(axes):
    program = haralick(np.log, first=0, symmetric=False, root=True, empty=True)
    found = {tag: set(x) for tag, x in named(texdsl.audit(program, axes=axes)).items()}
    empty = {"empty directions averaged in"}
    assert found["cm_contrast"] == empty
    assert found["cm_auto_corr"] == empty | {"levels from 0"}
    assert found["cm_joint_entr"] == empty | {"natural logarithms", "no symmetry"}
    assert found["cm_energy"] == empty | {"no symmetry", "a square root"}
    found = named(texdsl.audit(haralick(first=0, symmetric=False, merge=True), axes=axes))
    assert found["cm_joint_avg"] == ("levels from 0", "no symmetry", "merged directions")


@pytest.mark.parametrize(
    ("asked", "used", "for_runs", "for_zones"),
    [
        ("3D_avg", "3D_comb", ("merged directions",), ()),
        ("3D_comb", "3D_avg", ("averaged directions",), ()),
        ("3D_avg", "2D_avg", ("slice by slice",), ("slice by slice",)),
        ("3D_avg", "2_5D_comb", ("merged directions", "merged slices"), ("merged slices",)),
        ("2D_avg", "3D_avg", ("across slices",), ("across slices",)),
    ],
)
def test_another_aggregation_is_named(asked, used, for_runs, for_zones):
    report = texdsl.audit(correct(used), axes=3, aggregation=asked, skip=LARGE)
    assert set(named(report).values()) == {for_runs, for_zones} - {()} | {
        report.details["rlm_r_perc"].conventions
    } - {()}
    assert report.details["rlm_sre"].conventions == for_runs
    assert report.details["dzm_lde"].conventions == for_zones


def test_the_conventions_of_the_other_families_are_named():
    def rebinned(image, mask):
        return region_of(image - image[mask].min() + 1, mask)

    def from_zero(region, axes):
        (matrix,) = COUNTERS["ngl"](region, axes)
        return [Counter({(i - 1 + 1e-9, j): count for (i, j), count in matrix.items()})]

    def paired_runs(region, axes):
        return [ibsi.runs(region, x) for x in directions(axes) if ibsi.pairs(region, x)] or [
            ibsi.runs(region, (0, 0, 1))
        ]

    def rescaled(values, region):
        return values | {
            "zs_entr": values["zs_entr"] * np.log(2),
            "zs_var": values["zs_var"] ** 0.5,
        }

    assert named(texdsl.audit(literal("szm", finish=rescaled))) == {
        "szm_zs_entr": ("natural logarithms",),
        "szm_zs_var": ("a square root",),
    }
    assert named(texdsl.audit(literal("ngt", read=rebinned))) == {
        "ngt_busyness": ("levels from the region's lowest",)
    }
    found = named(texdsl.audit(literal("rlm", paired_runs)))
    assert set(found.values()) == {("directions without pairs left out",)}
    report = texdsl.audit(literal("ngl", from_zero))
    assert report.details["ngl_hgce"].conventions == ("levels from 0",)
    assert report.passed and report.details["ngl_lgce"].conventions == ("levels from 0",)
    as_volume = literal("dzm", lambda region, axes: COUNTERS["dzm"](region, 3))
    assert named(texdsl.audit(as_volume))["dzm_zd_entr"] == ("a plane as a volume",)


@pytest.mark.parametrize("axes", [2, 3])
@pytest.mark.parametrize("at_zero", [np.inf, np.nan, 0, 1e12, None])
def test_levels_from_0_may_give_anything_where_they_divide_by_0(at_zero, axes):
    def program(power):
        def low_emphasis(image, mask):
            levels = image[mask] - 1.0
            if at_zero is None and not levels.all():
                return {"ngl_lgce": None, "ngl_dc_perc": 1}
            terms = [x**power if x else at_zero for x in levels]
            return {"ngl_lgce": np.mean(terms), "ngl_dc_perc": 1}

        return low_emphasis

    report = texdsl.audit(program(-2), axes=axes)
    assert named(report) == {"ngl_lgce": ("levels from 0",)} and report.complete
    assert texdsl.audit(program(-3), axes=axes).verdicts["ngl_lgce"] == "wrong"


def test_empty_slices_in_the_mean_are_named():
    def program(image, mask):
        each = map(literal("szm"), image, mask)
        return {"szm_sze": np.mean([values.get("szm_sze", 0) for values in each])}

    report = texdsl.audit(program, axes=3, aggregation="2D_avg")
    assert named(report) == {"szm_sze": ("empty slices averaged in",)}


@pytest.mark.parametrize(("axes", "aggregation"), [(2, "2D_avg"), (3, "3D_avg"), (3, "2_5D_comb")])
def test_the_suite_separates_the_conventions_even_at_three_digits(axes, aggregation):
    """Two that it cannot tell apart must be equal on other images too, and so be the same."""
    standard, random = Procedure.standard(AGGREGATIONS[aggregation]), np.random.default_rng(0)
    phantoms = [expectations(each) for each in shipped_suite(axes).phantoms]
    images = [random.choice([2, 3, 5, 9], x[:axes]) for x in [(7, 6, 5), (1, 6, 5), (4, 1, 9)]]
    others = [Expectations(image, random.random(image.shape) < 0.8) for image in images]

    def apart(tag, single, sources, digits):
        table = np.array([[each.value(tag, x.procedure) for each in sources] for x in single])
        size = np.maximum(abs(table[:, None]), abs(table)) + 1e-3
        step = 10 ** (np.floor(np.log10(size)) + 1 - digits)
        return (abs(table[:, None] - table) > 1.5 * step).any(axis=2)

    for tag in FEATURES:
        every = candidates(tag, standard, axes)
        single = list(takewhile(lambda each: len(each.conventions) <= 1, every))
        names = np.array([x.conventions[0].name if x.conventions else "" for x in single])
        confused = apart(tag, single, others, 7) & ~apart(tag, single, phantoms, 3)
        assert [
            (tag, names[a], names[b]) for a, b in np.argwhere(confused) if names[a] < names[b]
        ] == []

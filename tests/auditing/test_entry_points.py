import json
import math
import pickle

import numpy as np
import pytest

import texdsl
from tests.auditing.planted import changed, haralick

PROGRAM = haralick()


def agreeing(report):
    return [tag for tag, verdict in report.verdicts.items() if verdict == "agrees"]


def test_the_function_gets_wide_integers_from_1_and_a_boolean_mask():
    seen = []
    texdsl.audit(lambda *given: seen.append(given) or {}, axes=3)
    assert {(image.dtype.name, mask.dtype.name, image.ndim) for image, mask in seen} == {
        ("int64", "bool", 3)
    }
    assert min(image.min() for image, _ in seen) == 1


def test_a_function_that_changes_its_input_spoils_nothing():
    def careless(image, mask):
        values = PROGRAM(image, mask)
        image[:], mask[:] = 0, False
        return values

    assert texdsl.audit(careless).passed and texdsl.audit(PROGRAM).passed


def test_a_crash_fails_the_report_and_leaves_the_other_phantoms_judged():
    def fragile(image, mask):
        return {"unused": 1 / int(np.ptp(image[mask])), **PROGRAM(image, mask)}

    report = texdsl.audit(changed(fragile, "cm_contrast", lambda x, _: x + 1))
    assert list(report.failures) == ["flat"] and len(agreeing(report)) == 10
    assert report.verdicts["cm_contrast"] == "wrong"
    report = texdsl.audit(fragile)
    assert not report.passed and "flat: ZeroDivisionError at test_entry_points.py:" in str(report)
    report = texdsl.audit(fragile, skip="flat")
    assert report.passed and report.skipped == ("flat",) and "request: flat" in str(report)


def test_a_crash_where_nothing_is_defined_is_no_fault():
    assert texdsl.audit(lambda *given: {"cm_energy": PROGRAM(*given)["cm_energy"]}).passed


def test_a_function_for_volumes_alone_gets_them():
    def program(image, mask):
        _, _, _ = image.shape
        return PROGRAM(image, mask)

    report = texdsl.audit(program)
    assert report.passed and report.suite.axes == 3 and "failed on every plane" in str(report)
    assert not texdsl.audit(program, axes=2).passed


@pytest.mark.parametrize(
    ("returned", "words"),
    [
        ({}, "no feature was recognised"),
        ({"area": 1}, "Not recognised as texture features: area"),
        (None, "returned None, not a dict"),
        ([1.0], "returned a list, not a dict"),
        ({"cm_contrast": np.ones(4)}, "4 numbers, not one"),
        ({"cm_contrast": object()}, "not a number"),
    ],
    ids=["empty", "unknown", "none", "list", "array", "object"],
)
def test_a_function_that_gives_nothing_to_judge_does_not_pass(returned, words):
    report = texdsl.audit(lambda image, mask: returned)
    assert not report.passed and not report and words in str(report)
    assert set(report.verdicts.values()) == {"missing"} and len(report.verdicts) == 95


def test_two_phantoms_are_too_few():
    names = [each.name for each in texdsl.audit(PROGRAM).suite.phantoms]
    report = texdsl.audit(PROGRAM, skip=names[2:])
    assert not report.passed and not agreeing(report)
    assert not texdsl.audit(PROGRAM, skip=names).passed


def test_names_are_mapped_and_may_state_their_aggregation():
    def program(image, mask):
        merged = haralick(merge=True)(image, mask)
        return {
            "K": np.array([PROGRAM(image, mask).get("cm_contrast", 0)]),
            "cm_energy_2D_comb": merged.get("cm_energy"),
            "cm_energy_2D_avg": merged.get("cm_energy"),
        }

    report = texdsl.audit(program, names={"K": "cm_contrast"})
    given = {each.column: each.verdict for each in report.features if each.column}
    assert given == {"K": "agrees", "cm_energy_2D_comb": "agrees", "cm_energy_2D_avg": "convention"}
    assert report.verdicts["cm_energy"] == "convention"


def test_a_report_keeps_its_findings_in_every_form():
    def program(image, mask):
        return {
            "<b>": 1,
            **changed(haralick(np.log), "cm_energy", lambda *_: math.inf)(image, mask),
        }

    report = texdsl.audit(program)
    data = json.loads(json.dumps(report.to_dict(), allow_nan=False))
    assert (data["format"], data["version"], data["passed"]) == ("texdsl-audit", 1, False)
    assert data["counts"] == {"agrees": 8, "convention": 2, "wrong": 1, "missing": 84}
    (energy,) = (each for each in data["features"] if each["tag"] == "cm_energy")
    assert (energy["phantom"], energy["reported"]) == ("tiny", "inf")
    copy = pickle.loads(pickle.dumps(report))
    assert copy.to_dict() == report.to_dict() and str(copy) == str(report)
    page = report._repr_html_()
    assert "natural logarithms" in page and "features: &lt;b&gt;" in page
    assert "1 1 3\n" in str(report)


def test_what_pytest_shows_of_a_report_is_whole_and_names_a_fault():
    report = texdsl.audit(lambda image, mask: PROGRAM(image, mask | True))
    assert len(repr(report)) <= 240 and "cm_joint_max: On tiny it gives" in repr(report)


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        ([PROGRAM], {"axes": 4}, "axes must be 2 for planes or 3"),
        ([PROGRAM], {"axes": 2, "aggregation": "3D_avg"}, "is for a volume"),
        ([PROGRAM], {"aggregation": "mean"}, "no aggregation 'mean'"),
        ([PROGRAM], {"skip": ["flatt"]}, "did you mean 'flat'"),
        ([PROGRAM, "results.csv"], {}, "takes no file"),
        (["suite"], {}, "and a file of results"),
        (["suite", "results.csv"], {}, "'suite' does not exist"),
        ([".", "results.csv"], {}, "has no manifest.json"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_bad_arguments_are_refused(arguments, options, words, folder):
    with pytest.raises(texdsl.TexdslError, match=words):
        texdsl.audit(*arguments, **options)

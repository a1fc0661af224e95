import pytest

from texdsl.auditing.records.reported import Reported
from texdsl.auditing.results.gathering import gather_results


@pytest.fixture
def gather(suite):
    def run(columns, names=None):
        values = {"tiny": dict.fromkeys(columns.split(), Reported("7.7"))}
        return gather_results(values, suite, names)

    return run


def tags(results):
    return {each.column: each.tag for each in results.features}


def test_the_names_of_scikit_image_are_read_and_the_doubtful_ones_listed(gather):
    results = gather("contrast homogeneity ASM energy mean variance std entropy correlation")
    expected = "contrast inv_diff_mom energy energy joint_avg joint_var joint_var joint_entr corr"
    assert list(tags(results).values()) == [f"cm_{each}" for each in expected.split()]
    assert "contrast as cm_contrast" in results.notes[0]
    assert "mean as cm_joint_avg" in results.notes[0]
    assert "ASM" not in results.notes[0]


@pytest.mark.parametrize(
    ("columns", "tag"),
    [
        ("contrast", "cm_contrast"),
        ("busyness coarseness contrast", "ngt_contrast"),
        ("cm_contrast contrast", "ngt_contrast"),
        ("ASM contrast correlation busyness", "cm_contrast"),
        ("ASM coarseness contrast busyness", "ngt_contrast"),
        ("cm_corr coarseness complexity contrast correlation", None),
    ],
)
def test_contrast_takes_the_family_of_its_neighbours(gather, columns, tag):
    results = gather(columns)
    assert tags(results).get("contrast") == tag
    assert "contrast" in results.notes[0]


def test_first_order_statistics_are_told_by_their_values(suite):
    given = {"mean": "2.25", "variance": "1.583", "entropy": "1.5", "std": "0.9", "ASM": "0.3"}
    results = gather_results({"tiny": {k: Reported(v) for k, v in given.items()}}, suite)
    assert list(tags(results)) == ["std", "ASM"]
    assert "first-order statistics: mean, variance, entropy." in results.notes[1]


def test_a_bare_word_among_names_with_families_is_not_the_glcms(gather):
    assert list(tags(gather("mean energy glcm_energy"))) == ["glcm_energy"]
    assert list(tags(gather("coarseness ngt_coarseness"))) == ["ngt_coarseness"]


def test_the_plainest_of_two_columns_is_taken(gather):
    columns = "ASM ASM_mean cm_corr_3d_avg_fbn_n8 cm_corr_3d_avg blur_glcm_id glcm_id"
    assert list(tags(gather(columns))) == ["ASM_mean", "cm_corr_3d_avg", "glcm_id"]


def test_a_second_discretisation_and_a_prefix_are_pointed_out(gather):
    notes = gather("mine_cm_corr_3d_avg_fbn_n8").notes
    assert "mine" in notes[0] and "fbn_n8" in notes[1]


def test_a_mapping_wins(gather):
    names = {"Homogeneity": "cm_inv_diff", "f1": "GLRLM SRE", "energy": None, "f9": "cm_corr"}
    results = gather("Homogeneity f1 energy area", names)
    assert tags(results) == {"Homogeneity": "cm_inv_diff", "f1": "rlm_sre"}
    assert results.unrecognised == ["area"]
    assert [note.split(": ")[1] for note in results.notes] == ["energy.", "f9."]


def test_a_function_with_no_feature_is_left_for_the_report_to_fail(gather):
    assert (gather("area").features, gather("area").unrecognised) == ([], ["area"])


def test_single_directions_are_judged_only_for_want_of_their_mean(gather):
    results = gather("GLCM_ASM_0 GLCM_ASM_AVE 3GLCM_HOM2 3GLCM_IDM_AVE contrast_0 contrast_90")
    assert list(tags(results)) == ["GLCM_ASM_AVE", "3GLCM_IDM_AVE", "contrast_0", "contrast_90"]
    assert "one direction only: GLCM_ASM_0, 3GLCM_HOM2." in results.notes[1]

import pytest

from texdsl.core.errors import FileError

RESULTS = "phantom,my inertia,Energy,7\ntiny,1,2,3\nflat,4,5,6\n"


@pytest.mark.parametrize(
    "text",
    [
        "my inertia,cm_contrast\nEnergy,\n7,rlm_sre\n",
        "\ufeffcolumn;IBSI tag\r\nmy inertia;cm_contrast\r\nEnergy;ignore\r\n;\r\n7;rlm_sre\r\n",
        "tag\tname\ncm_contrast\tmy inertia\nrlm_sre\t7\nignore\tEnergy\n",
        "# mine\nmy inertia = cm_contrast\nEnergy = -\n7 = short runs emphasis\n",
        ",name,tag,remark\n0,my inertia,cm_contrast,sure\n1,Energy,,\n2,7,rlm_sre,\n",
        '{"my inertia": "cm_contrast", "Energy": null, "7": "rlm_sre"}',
    ],
    ids=["plain", "spreadsheet", "tags first", "equals", "pandas", "JSON"],
)
def test_forms(read, folder, text):
    (folder / "names.csv").write_bytes(text.encode())
    features = read(RESULTS, "names.csv").features
    assert [(x.tag, x.values["flat"].text) for x in features] == [
        ("cm_contrast", "4"),
        ("rlm_sre", "6"),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,cm_corr\nb,cm_contrst\n", "line 2: 'cm_contrst' is not .* did you mean 'cm_contrast'"),
        ("a,cm_contrst\n", "line 1: 'cm_contrst' is not"),
        ("a,contrast\n", "line 1: 'contrast' may mean cm_contrast or ngt_contrast"),
        ("a,cm_corr\na,cm_energy\n", "line 2: 'a' is given two meanings"),
        ("a,cm_corr\nb cm_energy\n", "line 2: 'b cm_energy' has no tag"),
        ("\n", "maps no names"),
        ('{"a": \n cm}', "line 2: expecting value"),
    ],
)
def test_errors(read, folder, text, message):
    (folder / "names.csv").write_text(text)
    with pytest.raises(FileError, match=message):
        read(RESULTS, "names.csv")

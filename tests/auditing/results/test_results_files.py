import pytest

from texdsl.core.errors import FileError

EXPECTED = {
    "cm_contrast": {"tiny": "1234.50", "flat": "0"},
    "ngt_contrast": {"tiny": "1.2e-05", "flat": "nan"},
}
WIDE = "phantom,cm_contrast,ngt_contrast\ntiny,1234.50,1.2e-05\nflat,0,nan\n"
FORMS = {
    "wide": WIDE,
    "UTF-16": WIDE.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "German spreadsheet": "\ufeffsep=;\nErgebnisse, Mai;;;\n;;;\n;Bild;cm_contrast;ngt_contrast\n"
    ";Tiny;1.234,50;1,2E-05\n;;;\n;Flat;0;#DIV/0!\n;Mittel;617,25;#NV\n",
    "English spreadsheet": 'x,cm_contrast,ngt_contrast,\ntiny,"1,234.50",1.2E-05,\nflat,0,#N/A,\n',
    "French": "x\tcm_contrast\tngt_contrast\ntiny\t1\u202f234,50\t1,2E-05\nflat\t0\tNA",
    "pandas": ",id,cm_contrast,ngt_contrast\n0,tiny,1234.50,1.2e-05\n0,flat,0,NaN\n",
    "R": '"cm_contrast" "my note" "ngt_contrast"\n"tiny" 1234.50 "a b" 1.2e-05\n"flat" 0 "" NA\n',
    "R with numbered rows": '"name" "cm_contrast" "ngt_contrast"\n"1" "tiny" 1234.50 1.2e-05\n'
    '"2" "flat" 0 NA\n',
    "R transposed": '"tiny","flat"\n"cm_contrast",1234.50,0\n"ngt_contrast",1.2e-05,NA\n',
    "trailing commas": "x,cm_contrast,ngt_contrast\ntiny,1234.50,1.2D-05,\nflat,0,-nan(ind),\n",
    "NumPy": "# run\n# file cm_contrast ngt_contrast\ntiny.npy  1234.50  1.2e-05\nflat.npy 0 nan",
    "Python": "x,cm_contrast,ngt_contrast\ntiny,np.float64(1234.50),[[1.2e-05]]\nflat,[0],None\n",
    "paths": "Image,Mask,diagnostics_Size,original_glcm_Contrast,original_ngtdm_Contrast\n"
    'C:\\flat\\tiny.nii.gz,C:\\flat\\tiny_mask.nii.gz,"(2, 2)",1234.50,1.2e-05\n'
    '/a b/flat/image.nrrd,/a b/flat/mask.nrrd,"(2, 2)",0,nan\n',
    "appended": "x,cm_contrast,ngt_contrast\ntiny,1234.50,1.2e-05\n"
    "x,ngt_contrast,cm_contrast\nflat,nan,0\n",
    "two headers": ",GLCM,,NGTDM\n,contrast,other,contrast\ntiny,1234.50,1,1.2e-05\nflat,0,1,NA",
    "transposed": "feature,tiny,flat\ncm_contrast,1234.50,0\nngt_contrast,1.2e-05,nan\n",
    "transposed, names last": "tiny,flat,\n1234.50,0,cm_contrast\n1.2e-05,nan,ngt_contrast\n",
    "transposed by pandas": ",0,1\nImage,tiny.png,flat.png\nMask,tiny_mask.png,flat_mask.png\n"
    "cm_contrast,1234.50,0\nngt_contrast,1.2e-05,nan\n",
    "transposed with families": "family,name,tiny,flat\nGLCM,contrast,1234.50,0\n"
    "NGTDM,contrast,1.2e-05,nan\n",
    "long": "phantom,feature,value\ntiny,cm_contrast,1234.50\ntiny,ngt_contrast,1.2e-05\n"
    "tiny,version,v3\nflat,cm_contrast,0\nflat,ngt_contrast,nan\n",
    "long without a header": "cm_contrast;tiny;1234,50\nngt_contrast;tiny;1,2e-05\n"
    "cm_contrast;flat;0\nngt_contrast;flat;nan\n",
    "long from a pivot table": ",image,family,name,result,seconds\n"
    "0,tiny,GLCM,contrast,1234.50,3\n1,,NGTDM,contrast,1.2e-05,3\n"
    "2,flat,GLCM,contrast,0,3\n3,,NGTDM,contrast,nan,3\n",
    "PyRadiomics's text": "Case-1_Image: C:\\tiny.nrrd\nCase-1_original_glcm_Contrast: 1234.50\n"
    "Case-1_original_ngtdm_Contrast: 1.2e-05\nCase-2_Image: flat.nrrd\n"
    "Case-2_original_glcm_Contrast: 0\nCase-2_original_ngtdm_Contrast: nan\n",
    "JSON list": '[{"Image": "tiny.png", "cm_contrast": 1234.50, "ngt_contrast": 1.2e-05},'
    '{"Image": "flat.png", "cm_contrast": 0, "ngt_contrast": NaN, "size": [2, 2]}]',
    "JSON by feature": '{"cm_contrast": {"tiny": 1234.50, "flat": 0},'
    '"ngt_contrast": {"tiny": 1.2e-05, "flat": null}}',
}


def texts(results):
    return {x.tag: {name: v.text for name, v in x.values.items()} for x in results.features}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_digits(read, form):
    assert texts(read(FORMS[form])) == EXPECTED


@pytest.mark.parametrize(
    "text",
    ["x,cm_corr\nOne Slice,0.5", "x,one_slice\ncm_corr,0.5", "one-slice.tif,cm_corr,0.5"],
    ids=["wide", "transposed", "long"],
)
def test_one_value_is_enough(read, text):
    assert texts(read(text)) == {"cm_corr": {"one_slice": "0.5"}}


@pytest.mark.parametrize(
    ("cell", "text"),
    [("12.50%", "12.50e-2"), ("(0.5)", "-0.5"), ("−.5", "-0.5"), ("-Inf", "-inf"), ("", None)],
)
def test_a_cell(read, cell, text):
    assert texts(read(f"x,cm_corr\ntiny,{cell}\nflat,1"))["cm_corr"].get("tiny") == text


def test_the_other_numbers_tell_thousands_from_decimals(read):
    for other, value in [("0.5", "1234"), ("0,5", "1.234"), ("5", "1.234")]:
        results = read(f"x\tcm_corr\ntiny\t1,234\nflat\t{other}")
        assert texts(results)["cm_corr"]["tiny"] == value
        assert bool(results.notes) == (other == "5")


def test_a_repeated_heading_takes_the_family_of_its_neighbours(read):
    for second in ("contrast", "contrast.1"):
        results = read(f"x,ASM,contrast,IDM,coarseness,{second},busyness\ntiny,1,2,3,4,5,6")
        assert texts(results)["cm_contrast"] == {"tiny": "2"}
        assert texts(results)["ngt_contrast"] == {"tiny": "5"}


def test_a_column_may_give_the_aggregation(read):
    text = "phantom,feature,aggregation,value\ntiny,cm_corr,2D_avg,1\ntiny,cm_corr,2D_comb,2"
    assert [each.aggregation for each in read(text).features] == ["2D_avg", "2D_comb"]
    text = "phantom,aggregation,cm_corr\ntiny,2D_avg,1\ntiny,2D_comb,2"
    assert [each.aggregation for each in read(text).features] == ["2D_avg", "2D_comb"]


def test_what_is_passed_over_is_noted(read):
    notes = read("x,cm_corr,,cm_energy\ntiny,1,8,2\nflta,1,8,2\nflat,1\n").notes
    assert "Line 4 has 2 of the 4 cells" in notes[0]
    assert "8 in line 2" in notes[1]
    assert "'flta' in line 3" in notes[2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        (b"PK\x03\x04....", "is a workbook"),
        ("x,cm_corr\n", "a header but no results"),
        ("x,cm_corr\ntinny,1\n", "names none of the phantoms .*did you mean 'tiny'"),
        ("tiny,1,2\nflat,3,4\n", "no header"),
        ("x,f1,f2\ntiny,1,2\n", "no texture feature that can be audited among f1, f2"),
        ("x,feature,value\ntiny,f1,2\n", "no texture feature that can be audited among f1"),
        ("x,cm_corr_d2\ntiny,1\n", "distance other than 1: cm_corr_d2"),
        ("x,cm_corr\ntiny,\nflat,\n", "all their cells are empty"),
        ("x,cm_corr\ntiny,1\nflat,O.5\n", "line 3: the value of cm_corr is 'O.5', not a number"),
        ("x,tiny,flat\ncm_corr,1,1\ncm_energy,1,x\n", "line 3: the value of cm_energy is 'x'"),
        ("x,cm_corr\ntiny,####\n", "too narrow"),
        ("x;cm_corr\ntiny;01. Mai\n", "into a date"),
        ("x,cm_corr\ntiny,[0.1 0.2 0.3 0.4]\n", "mean over the directions"),
        ("x;cm_corr\ntiny;0.25\nflat;1.234.567\n", "line 3: '1.234.567' needs a decimal comma"),
        ("x,cm_corr,cm_energy\ntiny,0,5,1\nflat,0,5,1\n", "line 2: 4 cells, where the header"),
        ("x,feature,value\ntiny,cm_corr,1\nflat,cm_corr,0,5\n", "line 3: 4 cells"),
        ("x,feature,value\ntiny,cm_corr,0,5\nflat,cm_corr,0,5\n", "line 2: 4 cells"),
        ("x,cm_corr\ntiny,1\ntiny,2\n", "line 3: cm_corr is 2 for the phantom tiny, but line 2"),
        ("a,b,cm_corr\ntiny,flat_mask,1\n", "line 2: one result names the phantoms flat and tiny"),
        ("x,feature,old,new\ntiny,cm_corr,1,2\n", "may be in the columns 'old' and 'new'"),
        ('x,cm_corr\n"tiny,1\nflat,2\n', "line 2: a quotation mark is not closed"),
        ('[{"x": "tiny",\n"cm_corr": "a"}]', "line 2: the value of cm_corr is 'a'"),
        ('{"cm_corr": 1}', "does not hold one object for each phantom"),
    ],
)
def test_errors_name_the_cause(read, text, message):
    with pytest.raises(FileError, match=message):
        read(text)

import csv
import json
from pathlib import Path

import nibabel
import nrrd
import numpy as np
import pytest
import tifffile
from PIL import Image

import texdsl
from tests.auditing.planted import correct
from texdsl.auditing.phantom_folder import open_suite
from texdsl.auditing.shipped_suite import shipped_suite

READERS = {
    "png": lambda path: np.array(Image.open(path)),
    "tif": tifffile.imread,
    "npy": np.load,
    "nii": lambda path: np.asarray(nibabel.load(path, mmap=False).dataobj).T,
    "nii.gz": lambda path: np.asarray(nibabel.load(path).dataobj).T,
    "nrrd": lambda path: nrrd.read(str(path), index_order="C")[0],
    "csv": lambda path: np.loadtxt(path, int, delimiter=","),
}


def rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def contents(root):
    return {path: path.is_file() and path.read_bytes() for path in Path(root).rglob("*")}


@pytest.mark.parametrize(
    ("axes", "ending"),
    [*((2, each) for each in READERS), *((3, x) for x in READERS if x not in ("png", "csv"))],
)
def test_other_libraries_read_the_voxels_that_the_manifest_has(axes, ending, folder):
    root = texdsl.phantoms("suite", axes=axes, format=ending)
    listed = rows(root / "phantoms.csv")
    for row, phantom in zip(listed, open_suite(root).phantoms, strict=True):
        assert row["phantom"] == phantom.name
        np.testing.assert_array_equal(READERS[ending](root / row["Image"]), phantom.image)
        np.testing.assert_array_equal(READERS[ending](root / row["Mask"]), phantom.mask)


def test_the_expected_values_are_those_of_the_literal_program(folder):
    root = texdsl.phantoms("suite", aggregation="2D_comb", format="npy")
    for files, row in zip(rows(root / "phantoms.csv"), rows(root / "expected.csv"), strict=True):
        true = correct("2D_comb")(np.load(root / files["Image"]), np.load(root / files["Mask"]))
        defined = {tag: value for tag, value in true.items() if not np.isnan(value)}
        stored = {tag: float(cell) for tag, cell in row.items() if cell and tag != "phantom"}
        assert stored == pytest.approx(defined, rel=1e-10, abs=1e-10)
    assert set(texdsl.audit(root, root / "expected.csv").verdicts.values()) == {"agrees"}
    assert "Use the aggregation 2D_comb" in (root / "README.txt").read_text()


@pytest.mark.parametrize("axes", [2, 3])
def test_the_phantoms_are_what_they_say(axes):
    from scipy import ndimage

    suite = {each.name: each for each in shipped_suite(axes).phantoms}
    levels = {name: set(each.image[each.mask].tolist()) for name, each in suite.items()}
    assert next(iter(suite)) == "tiny"
    assert not [(a, b) for a in suite for b in suite if a != b and a in b]
    for name, each in suite.items():
        # Then it does not matter whether a program takes N_g from the region or from the image.
        assert each.image.max() == max(levels[name])
        assert name == "full_mask" or len(set(each.image[~each.mask].tolist())) > 1
        assert len(set(each.image.shape)) == axes
        assert each.awkward or levels[name] == set(range(1, max(levels[name]) + 1))
    assert (levels["flat"], levels["missing_level"]) == ({3}, {1, 2, 4, 7})
    assert (min(levels["no_level_one"]), max(levels["many_levels"])) == (3, 32)
    assert suite["full_mask"].mask.all()
    assert (ndimage.binary_fill_holes(hole := suite["hole"].mask) != hole).any()
    assert len(np.unique(np.nonzero(suite[("one_row", "one_slice")[axes - 2]].mask)[0])) == 1

    def sizes(name):
        return set(np.bincount(ndimage.label(suite[name].mask, np.ones((3,) * axes))[0].flat)[1:])

    assert sizes("scattered") == {1} and sizes("islands") > {1}


def test_a_folder_of_version_1_is_audited_on_its_own_phantoms(folder):
    """This text is as the first release of the format wrote it, and must never change."""
    Path("manifest.json").write_text(
        """{"format": "texdsl-phantoms", "version": 1, "texdsl": "0.1.0", "axes": 2,
        "aggregation": "2D_comb", "phantoms": [
        {"name":"a","purpose":"A.","awkward":false,"image":[[1,1,3]],"mask":[[1,1,1]],
         "image_file":"images/a.png","mask_file":"masks/a_mask.png"},
        {"name":"b","purpose":"B.","awkward":false,"image":[[1,4,2]],"mask":[[1,1,0]],
         "image_file":"images/b.png","mask_file":"masks/b_mask.png"},
        {"name":"c","purpose":"C.","awkward":true,"image":[[2,2],[2,1]],"mask":[[1,1],[1,1]],
         "image_file":"images/c.png","mask_file":"masks/c_mask.png"}]}"""
    )
    Path("results.csv").write_text("phantom,cm_contrast,szm_lze\na,2,2.5\nb,9,1\nc,0.5,5.25\n")
    report = texdsl.audit(".", "results.csv")
    assert report.verdicts["cm_contrast"] == "agrees"
    assert (report.details["szm_lze"].phantom, report.details["szm_lze"].expected) == ("c", 5)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda x: x.update(version=2), "later texdsl"),
        (lambda x: x.update(format="other"), "not a manifest"),
        (lambda x: x.pop("axes"), "it lacks 'axes'"),
        (lambda x: x.update(aggregation="3D_avg"), "damaged"),
        (lambda x: x.update(phantoms=[]), "damaged"),
        (lambda x: x["phantoms"][0]["mask"].pop(), "mask of 'tiny' is not valid"),
        (lambda x: x["phantoms"][0]["image"][0].pop(), "damaged"),
    ],
    ids=["later", "other", "key", "aggregation", "empty", "mask", "ragged"],
)
def test_a_damaged_manifest_is_refused(change, words, folder):
    path = texdsl.phantoms("suite", format="npy") / "manifest.json"
    change(stored := json.loads(path.read_text()))
    path.write_text(json.dumps(stored))
    with pytest.raises(texdsl.TexdslError, match=words):
        open_suite("suite")


def test_no_file_of_the_users_is_touched(cli):
    assert cli("phantoms", "-o", "suite").status == 0
    Path("suite/results.csv").write_text("mine")
    Path("file").write_text("mine")
    before = contents(".")
    assert cli("phantoms", "-o", "suite").status == 0
    for arguments, words in (
        (["suite", "--format", "tif"], "holds other phantoms"),
        (["."], "holds other files, such as 'file'"),
        (["file"], "is not a folder"),
        (["file/suite"], "cannot write"),
        (["new", "--axes", 3, "--format", "png"], "cannot hold a volume"),
        (["new", "--format", "jpg"], "cannot be written as 'jpg'"),
    ):
        run = cli("phantoms", "-o", *arguments)
        assert run.status == 2 and words in run.err
    assert contents(".") == before


@pytest.mark.parametrize(
    ("exists", "step"), [(False, "write_bytes"), (True, "write_bytes"), (True, "rename")]
)
def test_a_failure_leaves_nothing_behind(exists, step, folder, monkeypatch):
    def failing(path, argument, real=getattr(Path, step)):  # noqa: B008
        if path.name == "README.txt":
            raise OSError(28, "No space left on device")
        return real(path, argument)

    if exists:
        Path("suite").mkdir()
    before = contents(".")
    monkeypatch.setattr(Path, step, failing)
    with pytest.raises(texdsl.TexdslError, match="no space left"):
        texdsl.phantoms("suite")
    assert contents(".") == before


def test_the_command_fills_the_working_folder_and_gives_json(cli):
    run = cli("phantoms", "-o", ".", "--aggregation", "2.5D", "--json")
    summary = json.loads(run.out)
    assert (summary["axes"], summary["aggregation"], summary["ending"]) == (3, "2_5D_avg", "nii.gz")
    assert summary["count"] == len(list(Path("images").iterdir()))
    assert Path(summary["manifest"]).exists() and not list(Path().glob(".*"))

import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy import ndimage

import texdsl
from texdsl.io import formats

_NOISE = ndimage.gaussian_filter(
    np.random.default_rng(0).normal(size=(64, 80, 3)), (2, 2, 0), mode="wrap"
)
MOSS = (_NOISE / _NOISE.std() * 15 + [70, 140, 50]).astype(np.uint8)


@pytest.fixture(autouse=True)
def moss(folder):
    Image.fromarray(MOSS).save("moss.png")


def opened(path):
    with Image.open(path) as image:
        return np.asarray(image)


@pytest.mark.parametrize("method", ["quilt", "random_phase"])
def test_the_picture_keeps_the_colours(cli, method):
    run = cli(
        "imitate", "moss.png", "--size", "300x200", "--wrap", "--method", method, "-o", "a.png"
    )
    made = opened("a.png")
    assert (run.status, run.out, made.shape) == (0, "a.png\n", (200, 300, 3))
    assert made.mean(axis=(0, 1)) == pytest.approx(MOSS.mean(axis=(0, 1)), abs=3)
    assert made.std(axis=(0, 1)) == pytest.approx(MOSS.std(axis=(0, 1)), rel=0.15)


def test_it_needs_no_flag_and_overwrites_nothing_unasked(cli):
    assert cli("imitate", "moss.png").out == "moss-imitation.png\n"
    assert opened("moss-imitation.png").shape == (256, 256, 3)
    assert "exists already" in cli("imitate", "moss.png").err
    assert "would overwrite an input" in cli("imitate", "moss.png", "-o", "moss.png").err
    assert np.array_equal(opened("moss.png"), MOSS)


def test_the_recipe_finds_its_files_from_any_folder_and_gives_the_same_picture(cli, monkeypatch):
    np.save("roi.npy", np.indices((64, 80))[1] // 20)
    flags = "--size", 96, "--mask", "roi.npy", "--label", 2
    cli("imitate", "moss.png", *flags, "-o", "direct.png")
    cli("imitate", "moss.png", *flags, "-o", "deep/er/moss.texdsl")
    monkeypatch.chdir("deep")
    recipe = texdsl.load("er/moss.texdsl")
    assert np.array_equal(recipe.render(), opened("../direct.png"))
    assert (
        texdsl.compile(
            recipe.text.replace("../", "", 1).replace('"../../', '"../') + "-> grey -> quantize(4)"
        ).levels
        == 4
    )


def test_the_recipe_can_be_printed(cli):
    text = 'canvas 256x256\nquilt(image("moss.png", color=true), patch=12)\n'
    assert cli("imitate", "moss.png", "--patch", 12, "-o", "-").out == text
    report = json.loads(cli("imitate", "moss.png", "--patch", 12, "-o", "-", "--json").out)
    assert (report["recipe"], report["method"], report["path"]) == (text, "quilt", None)


def test_deep_pictures_keep_their_tones(cli):
    Image.fromarray(MOSS[..., 1].astype(np.uint16) * 100).save("grey.png")
    tifffile.imwrite("colour.tif", MOSS.astype(np.uint16) * 257, photometric="rgb")
    np.save("shares.npy", MOSS / 255)
    cli("imitate", "grey.png", "-o", "a.png")
    assert opened("a.png").mean() == pytest.approx(100 * MOSS[..., 1].mean(), rel=0.02)
    for name in "colour.tif", "shares.npy":
        cli("imitate", name, "-o", "b.png")
        assert opened("b.png").mean(axis=(0, 1)) == pytest.approx(MOSS.mean(axis=(0, 1)), abs=3)


@pytest.mark.parametrize(("scale", "dtype"), [(1 / 100, "f4"), (16, "u2"), (16, "i2"), (1e3, "f8")])
def test_colours_on_a_scale_of_their_own_are_neither_black_nor_white(cli, scale, dtype):
    tifffile.imwrite("own.tif", (MOSS * float(scale)).astype(dtype), photometric="rgb")
    cli("imitate", "own.tif", "-o", "a.png")
    wanted = MOSS.mean(axis=(0, 1)) * 255 / np.percentile(MOSS, 99.9)
    assert opened("a.png").mean(axis=(0, 1)) == pytest.approx(wanted, rel=0.03)


def test_a_saved_texture_keeps_its_levels_and_palette():
    saved = texdsl.compile('markov(MK1) -> palette(["red", "gold", "navy"])')
    saved.save("chain.png", 64)
    recipe = texdsl.imitate("chain.png")
    assert (recipe.levels, recipe.palette) == (3, saved.palette)


def test_an_array_is_imitated_as_its_file_is_and_in_its_own_units():
    assert np.array_equal(texdsl.imitate(MOSS).render(64), texdsl.imitate("moss.png").render(64))
    assert texdsl.imitate(MOSS / 255).render(64).max() <= 1
    assert set(texdsl.imitate([[0, 3, 3, 0]] * 4).render(16).ravel()) == {0, 3}
    assert list(Path().iterdir()) == [Path("moss.png")]


def test_a_masked_array_and_a_mask_array_leave_pixels_out():
    grey = MOSS[..., 1].copy()
    grey[:, :20] = 0
    for recipe in (
        texdsl.imitate(np.ma.masked_equal(grey, 0)),
        texdsl.imitate(grey, mask=grey > 0),
        texdsl.imitate(grey, within=(1, np.inf)),
    ):
        assert recipe.render(96).min() >= grey[:, 20:].min()


def test_a_volume_is_imitated_by_random_phase(cli):
    texdsl.compile("gaussian(length=2) -> quantize(3)").save("scan.nii.gz", (16, 16, 16))
    assert cli("imitate", "scan.nii.gz").out == "scan-imitation.nii.gz\n"
    assert texdsl.read("scan-imitation.nii.gz").shape == (32, 32, 32)
    with pytest.raises(texdsl.TexdslError, match="quilt is made only of a 2-D picture"):
        texdsl.imitate("scan.nii.gz")
    assert texdsl.imitate("scan.nii.gz", page=3).render(20).shape == (20, 20)


@pytest.mark.parametrize("name", ['say "a".png', "it's.png", "möss #1.png", "'\".png", "a\nb.png"])
def test_a_files_name_stays_a_name(cli, name):
    Path("moss.png").rename(name)
    assert cli("imitate", name, "--size", 32, "-o", "a.png").status == 0
    run = cli("imitate", name, "--size", 32, "-o", "a.texdsl")
    if name in ("'\".png", "a\nb.png"):
        assert "awkward name" in run.err
    else:
        assert np.array_equal(texdsl.load("a.texdsl").render(), opened("a.png"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["gone.png"], "cannot read 'gone.png'"),
        (["moss.png", "--method", "quilts"], "did you mean 'quilt'"),
        (["moss.png", "--patch", 70], "no patch of 70 x 70"),
        (["moss.png", "--patch", 9, "--method", "random-phase"], "only a quilt has patches"),
        (["moss.png", "--label", 1], "a label needs a mask"),
        (["moss.png", "--wrap", "-o", "a.texdsl"], "holds no seed and no wrap"),
        (["moss.png", "-o", "a.txt"], "cannot tell how to save"),
        (["moss.png", "--size", "8x8x8"], "volume"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(cli, arguments, message):
    run = cli("imitate", *arguments)
    assert run.status == 2
    assert message in run.err
    assert "<imitation>" not in run.err
    assert list(Path().iterdir()) == [Path("moss.png")]


def test_the_example_is_decoded_once(cli, monkeypatch):
    Image.fromarray(np.random.default_rng(5).integers(0, 256, (40, 40), np.uint8)).save("once.png")
    reader, decoded = formats.read_raster, []
    monkeypatch.setattr(formats, "read_raster", lambda *given: decoded.append(1) or reader(*given))
    assert cli("imitate", "once.png", "-o", "once.texdsl").status == 0
    assert len(decoded) == 1

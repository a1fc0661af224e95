"""Notices any change to what users have written against, or have stored."""

import csv
import json

import numpy as np
import pytest

import texdsl
from tests.pins import views
from tests.pins.current import FOLDER, added, extends, fingerprint, released, surface
from tests.support import assert_close, write_example_files
from texdsl.graph.registry import REGISTRY

RENDERS = json.loads((FOLDER / "renders.json").read_text("utf-8"))
# Written by the release that introduced each version of a format, and never again.
STORED = FOLDER / "version-1"
# Volumes and their datasets have version 2.
VOLUMES = FOLDER / "version-2"


def test_the_public_surface(folder):
    lines = surface()
    assert [old for old in released() if not any(extends(new, old) for new in lines)] == []
    assert added(lines) == (FOLDER / "surface-added.txt").read_text("utf-8").splitlines()


@pytest.mark.parametrize("new", ["f(a)", "f(b=1, a)", "f(a, b=12)", "f(a, c, b=1)", "g(a, b=1)"])
def test_a_changed_signature_is_not_taken_for_a_longer_one(new):
    assert extends("f(a, b=1, *, c=2)", "f(a, b=1)") and not extends(new, "f(a, b=1)")


def test_every_operator_has_a_pinned_render():
    assert {pin["operator"] for pin in RENDERS} == set(REGISTRY)


@pytest.mark.parametrize("pin", RENDERS, ids=lambda pin: pin["operator"])
def test_an_operator_gives_the_pixels_that_it_always_gave(folder, pin):
    write_example_files()
    for place in pin.keys() & {"plane", "torus"}:
        actual, pinned = fingerprint(pin["recipe"], wrap=place == "torus"), pin[place]
        if isinstance(pinned, int):
            assert actual == pinned
        else:
            assert_close(actual, pinned, 1e-4 * np.abs(pinned).max())


@pytest.mark.parametrize(
    "name", ["texture.png", "texture.tif", "texture.npy", "field.png", "field.tif"]
)
def test_a_stored_picture_opens_and_renders_again(name):
    recipe = texdsl.load(STORED / name)
    assert recipe.shape == (6, 10)
    assert_close(recipe.render(), texdsl.read(STORED / name), 0 if recipe.levels else 1e-3)


@pytest.mark.parametrize(
    "name",
    ["texture.npy", *(f"{x}.{y}" for x in ("texture", "field") for y in ("tif", "nii.gz", "nrrd"))],
)
def test_a_stored_volume_opens_and_renders_again(name):
    recipe = texdsl.load(VOLUMES / name)
    assert recipe.shape == (3, 6, 10)
    assert_close(recipe.render(), texdsl.read(VOLUMES / name), 0 if recipe.levels else 1e-3)


def test_a_stored_folder_of_phantoms_is_audited_against_the_same_values():
    report = texdsl.audit(FOLDER / "phantoms-1", FOLDER / "phantoms-1/expected.csv")
    assert report.complete and set(report.verdicts.values()) == {"agrees"}


def test_a_stored_view_renders_its_volume_again():
    voxels = texdsl.read(VOLUMES / "texture.npy")
    np.testing.assert_array_equal(texdsl.load(VOLUMES / "texture.png").render(), voxels)


@pytest.mark.parametrize("version", [STORED, VOLUMES], ids=lambda path: path.name)
def test_a_stored_store_opens_and_renders_again(version):
    stored = pytest.importorskip("zarr").open_array(version / "texture.zarr", mode="r")
    np.testing.assert_array_equal(texdsl.load(version / "texture.zarr").render(), stored[...])


@pytest.mark.parametrize(
    ("version", "direction", "shape"),
    [(STORED, "", (6, 10)), (VOLUMES, ", direction=(1, 0, 0)", (3, 6, 10))],
    ids=["version-1", "version-2"],
)
def test_a_stored_manifest_is_what_would_be_written_today(folder, version, direction, shape):
    recipe = texdsl.compile(f"stay = 0.5\nmarkov(keep(stay, levels=2){direction})")
    made = texdsl.dataset(recipe, "set", {"stay": "0.5:0.95"}, 2, shape=shape, seed=3)
    tables = (
        csv.DictReader(path.read_text("utf-8").splitlines())
        for path in (version / "dataset/manifest.csv", made.manifest)
    )
    for stored, fresh in zip(*tables, strict=True):
        assert (
            texdsl.read(version / "dataset" / stored["file"])
            == texdsl.read(made.folder / fresh["file"])
        ).all()
        for column in stored.keys() - {"sha256"}:
            if column.startswith(("predicted_", "measured_")):
                assert float(fresh[column]) == pytest.approx(float(stored[column]), abs=1e-9)
            else:
                assert fresh[column] == stored[column]


@pytest.fixture
def three_threads():
    texdsl.set_threads(3)
    yield
    texdsl.set_threads(None)


@pytest.mark.parametrize(("subject", "view", "pin"), views.pinned(), ids=lambda x: str(x)[:40])
def test_a_view_gives_the_pixels_that_it_always_gave(folder, three_threads, subject, view, pin):
    write_example_files()
    drawn = views.render(subject, view)
    if isinstance(pin, int):
        assert views.fingerprint(*drawn) == pin
    else:
        assert_close(views.fingerprint(*drawn), pin, views.tolerance(*drawn))


def test_every_operator_and_gallery_picture_has_a_pinned_view(folder):
    write_example_files()
    pinned = {(subject, view) for subject, view, _ in views.pinned()}
    assert {each for each in views.wanted() if each[1] in ("large", "volume", "gallery")} <= pinned


@pytest.mark.parametrize("text", ["gaussian(length=3)", "gaussian(length=3) -> quantize(4)"])
def test_a_view_s_sums_notice_one_wrong_row(text):
    recipe, image = views.render(text, "large")
    spoilt = image.copy()
    spoilt[256] = image[255]
    moved = np.subtract(views.fingerprint(recipe, spoilt), views.fingerprint(recipe, image))
    assert np.abs(moved).max() > views.tolerance(recipe, image)

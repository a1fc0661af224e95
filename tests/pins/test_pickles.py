"""Pickles from every release load, and hold what the same call gives today."""

import copy
import dataclasses
import io
import pickle
import subprocess
import sys
from collections.abc import Mapping

import numpy as np
import pytest

import texdsl
from tests.pins.current import FOLDER
from tests.pins.pickles import MAKERS
from tests.support import write_example_files
from texdsl.core import pickling
from texdsl.language.compiled_recipe import CompiledRecipe
from texdsl.recipe import recipe_of

PUBLIC = "texdsl", "texdsl.kit", "texdsl.theory"
STORED = sorted(FOLDER.glob("pickles-*/*.pickle"))


def assert_same(loaded, fresh):
    assert type(loaded) is type(fresh)
    if isinstance(fresh, type):
        assert loaded is fresh
    elif isinstance(fresh, texdsl.Recipe):
        for name in "text", "outputs", "shape", "levels", "palette":
            assert getattr(loaded, name) == getattr(fresh, name)
        assert_same(loaded.render(), fresh.render())
        assert np.abs(loaded.picture() - fresh.picture().astype(int)).max() <= 1
    elif isinstance(fresh, CompiledRecipe):
        assert_same(recipe_of(loaded), recipe_of(fresh))
    elif isinstance(fresh, Exception):
        assert loaded.span.text == fresh.span.text
        assert "sums to 1.1" in loaded.message and "add up to 1" in loaded.hint
        assert [each.text for each in loaded.callers] == [each.text for each in fresh.callers]
    elif dataclasses.is_dataclass(fresh):
        for each in dataclasses.fields(fresh):
            # A field that was added after the pickle was made has its default.
            is_new = each.name not in vars(loaded)
            assert_same(
                getattr(loaded, each.name), each.default if is_new else getattr(fresh, each.name)
            )
    elif isinstance(fresh, Mapping):
        assert_same(list(loaded.items()), list(fresh.items()))
    elif isinstance(fresh, list | tuple):
        for pair in zip(loaded, fresh, strict=True):
            assert_same(*pair)
    elif isinstance(fresh, np.ndarray | float):
        np.testing.assert_allclose(loaded, fresh, rtol=1e-6, atol=1e-9)
    else:
        assert loaded == fresh


@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_stored_pickle_loads_whole(folder, path):
    loaded = pickle.loads(path.read_bytes())
    write_example_files()
    assert_same(loaded, MAKERS[path.stem]())


class PublicOnly(pickle.Unpickler):
    def find_class(self, module, name):
        if module.startswith("texdsl"):
            assert module in PUBLIC and name in sys.modules[module].__all__
        return super().find_class(module, name)


@pytest.mark.parametrize("name", MAKERS)
def test_a_new_pickle_holds_only_public_names_and_plain_data(folder, name):
    write_example_files()
    made = MAKERS[name]()
    assert_same(PublicOnly(io.BytesIO(pickle.dumps(made))).load(), made)


@pytest.mark.parametrize("function", [texdsl.measure, texdsl.read, texdsl.theory.cover])
def test_a_function_is_pickled_by_its_public_name(function):
    assert PublicOnly(io.BytesIO(pickle.dumps(function))).load() is function


def test_a_function_pickled_by_the_first_release_is_found():
    assert pickle.loads(b"ctexdsl.ground.counting\nmeasure\n.") is texdsl.measure


@pytest.mark.parametrize("name", ["cooccurrence", "fit-mrf"])
def test_a_released_pickle_loads_before_texdsl_is_imported(name):
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer))"
    stored = (FOLDER / f"pickles-0/{name}.pickle").read_bytes()
    printed = subprocess.check_output([sys.executable, "-c", code], input=stored)
    assert printed.decode().strip() == repr(pickle.loads(stored))


def test_a_pickle_from_a_later_release_says_so(monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(pickling, "VERSION", pickling.VERSION + 1)
        stored = pickle.dumps(texdsl.compile("white()"))
    with pytest.raises(pickle.UnpicklingError, match="upgrade texdsl"):
        pickle.loads(stored)


def test_a_copy_or_an_output_keeps_what_its_user_attached():
    recipe = texdsl.compile("white()")
    recipe.title = "mine"
    assert copy.copy(recipe).title == recipe["result"].title == "mine"

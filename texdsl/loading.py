"""Makes a `Recipe` from text, a recipe file or a saved picture."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from texdsl.core import limits
from texdsl.core.errors import FileError, UsageError
from texdsl.core.pickling import public
from texdsl.core.source import Source
from texdsl.io import formats, saving
from texdsl.io.defaults import Defaults
from texdsl.io.files import Files, PathLike, as_path, read_bytes
from texdsl.io.formats import zarr_arrays
from texdsl.io.metadata import Metadata
from texdsl.io.picture_files import stored_metadata
from texdsl.io.text_encoding import decode, tidy
from texdsl.language.overrides import constants, from_stored
from texdsl.recipe import Recipe


@public("texdsl")
def compile(text: str, /, **bindings: Any) -> Recipe:
    """Compile the text of a recipe.

    Parameters
    ----------
    text : str
        The recipe. Any paths in it are relative to the working folder.
    **bindings : float, array_like, str or bool
        Values that replace the recipe's top-level bindings (its lines `name = value`), or that
        supply names which it uses without defining.

    Returns
    -------
    Recipe
        The compiled recipe.

    Raises
    ------
    TexdslError
        If the recipe is wrong. The error points to the place in the text.

    Examples
    --------
    >>> import texdsl
    >>> texdsl.compile("poisson(0.01) -> voronoi -> color([0.2, 0.5, 0.3])")
    <Recipe result: texture of 3 levels>
    >>> chain = texdsl.compile("markov(M)", M=[[0.9, 0.1], [0.3, 0.7]])
    >>> chain.predict().histogram.round(3).tolist()
    [0.75, 0.25]
    """
    if not isinstance(text, str):
        raise UsageError(
            f"a recipe is text, not {type(text).__name__}", "texdsl.load(path) reads a file"
        )
    return from_text(text, "<recipe>", constants(bindings))


@public("texdsl")
def load(path: PathLike, /, **bindings: Any) -> Recipe:
    """Compile a recipe file, or the recipe that a saved picture carries.

    Parameters
    ----------
    path : str or path-like
        A recipe file, or a picture or Zarr store that texdsl saved. Paths in a recipe file are
        relative to its folder.
    **bindings : float, array_like, str or bool
        Values that replace the recipe's top-level bindings, as for `compile`.

    Returns
    -------
    Recipe
        The compiled recipe. If it came from a picture, its defaults are that picture's shape, seed
        and other settings, so `render()` draws the picture again.

    Examples
    --------
    >>> import texdsl
    >>> texdsl.compile("markov(MK1)").save("chain.png", (32, 48), seed=7)
    >>> recipe = texdsl.load("chain.png")
    >>> recipe.text, recipe.shape
    ('markov(MK1)', (32, 48))
    >>> bool((recipe.render() == texdsl.read("chain.png")).all())
    True
    """
    return from_file(as_path(path), constants(bindings))


def from_text(text: str, name: str, overrides: Mapping[str, Any]) -> Recipe:
    return Recipe(Source(name, tidy(text)), overrides, Files(), Defaults())


def from_file(path: Path, overrides: Mapping[str, Any]) -> Recipe:
    if zarr_arrays.is_store(path):
        return _from_metadata(zarr_arrays.stored_metadata(path), str(path), overrides)
    is_picture = saving.split_suffix(path)[1].lower() in saving.FORMATS
    data = read_bytes(path, limits.PICTURE_BYTES) if is_picture else read_bytes(path)
    return from_bytes(data, str(path), overrides, path.parent)


def from_bytes(data: bytes, name: str, overrides: Mapping[str, Any], folder: Path) -> Recipe:
    if not formats.is_picture(data):
        return Recipe(Source(name, decode(data, name)), overrides, Files(folder), Defaults())
    return _from_metadata(stored_metadata(data, name), name, overrides)


def _from_metadata(stored: Metadata | None, name: str, overrides: Mapping[str, Any]) -> Recipe:
    if stored is None:
        raise FileError(
            f"{name} is a picture that carries no recipe",
            "only pictures saved by texdsl do, and editing one may drop it",
        )
    defaults = Defaults.of(stored)
    files = Files(stored=stored.files)
    overrides = {**from_stored(stored.overrides, name), **overrides}
    return Recipe(Source(name, stored.recipe), overrides, files, defaults)

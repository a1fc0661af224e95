"""Texture recipes that come with their answer key.

>>> import texdsl
>>> recipe = texdsl.compile("compound(markov(MK1, 0deg), markov(MK4, 90deg))")
>>> recipe.render((4, 6)).shape, recipe.predict((0, 1)).exact
((4, 6), True)
"""

from texdsl import kit, theory
from texdsl.analysis.dataset import dataset
from texdsl.analysis.fitting import fit, solve
from texdsl.frontends.notebook import load_ipython_extension
from texdsl.frontends.sheets.figures import figures
from texdsl.ground.cooccurrence import Cooccurrence
from texdsl.ground.counting import measure
from texdsl.ground.errors import TexdslError, TexdslWarning
from texdsl.ground.moments import Moments
from texdsl.ground.reading import read
from texdsl.ground.registry import operator
from texdsl.ground.threads import set_threads
from texdsl.ground.version import __version__
from texdsl.loading import compile, load
from texdsl.recipe import Recipe

__all__ = [
    "Cooccurrence",
    "Moments",
    "Recipe",
    "TexdslError",
    "TexdslWarning",
    "__version__",
    "compile",
    "dataset",
    "figures",
    "fit",
    "kit",
    "load",
    "load_ipython_extension",
    "measure",
    "operator",
    "read",
    "set_threads",
    "solve",
    "theory",
]

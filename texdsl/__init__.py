"""Texture recipes that come with their ground truth.

A recipe is a few lines of text that describe a random texture. From it, texdsl renders pictures and
predicts the statistics that the model implies: the grey-level co-occurrence matrix (GLCM) and its
Haralick features. Start with `compile` or `load`, which give a `Recipe`. `measure` counts the GLCM
of a picture, `fit` finds a model for one, and `imitate` makes more texture that looks like it.

A recipe also predicts joint distributions, run lengths and the texture features of a region, and
`joint`, `runs` and `features` count those in a picture. `audit` tests another program's features.

Examples
--------
>>> import texdsl
>>> recipe = texdsl.compile("markov(MK1)")
>>> truth = recipe.predict((0, 1))
>>> truth.exact, round(truth.features()["contrast"], 2)
(True, 0.5)
>>> counted = texdsl.measure(recipe.render(512, seed=1), (0, 1))
>>> round(counted.features()["contrast"], 2)
0.5
"""

# Two imports cannot wait. This one is refused once the main thread has ended.
import concurrent.futures.thread  # noqa: F401
from typing import TYPE_CHECKING

from texdsl import moved_names
from texdsl.core import jit as _jit  # noqa: F401  (its hook must be in place before any fork)
from texdsl.core.imports import late_module
from texdsl.core.version import __version__

if TYPE_CHECKING:
    from texdsl import kit, theory
    from texdsl.auditing.entry_points import audit, phantoms
    from texdsl.auditing.records.audited_feature import AuditedFeature
    from texdsl.auditing.report import Audit
    from texdsl.core.errors import TexdslError, TexdslWarning
    from texdsl.core.pickling import unpickle
    from texdsl.core.threads import set_threads
    from texdsl.datasets.run import Dataset, dataset
    from texdsl.engines.convergence import Trace
    from texdsl.fitting.choosing import fit
    from texdsl.fitting.homogeneity import Homogeneity, homogeneity
    from texdsl.fitting.imitation import imitate
    from texdsl.fitting.result import Fit
    from texdsl.fitting.solving import Solution, solve
    from texdsl.frontends.notebook import load_ipython_extension
    from texdsl.frontends.sheets.figures import figures
    from texdsl.graph.registry import operator
    from texdsl.io.reading import read
    from texdsl.loading import compile, load
    from texdsl.recipe import Recipe
    from texdsl.regions.region_features import RegionFeatures
    from texdsl.regions.size_curves import SizeCurves
    from texdsl.stats.cooccurrence import Cooccurrence
    from texdsl.stats.counting import measure
    from texdsl.stats.families.extraction import features
    from texdsl.stats.joint_tables import Joint, joint
    from texdsl.stats.moments import Moments
    from texdsl.stats.run_matrices import Runs, runs
    from texdsl.validation.against import Verdict
    from texdsl.validation.check import Check, Finding

__all__ = [
    "Audit",
    "AuditedFeature",
    "Check",
    "Cooccurrence",
    "Dataset",
    "Finding",
    "Fit",
    "Homogeneity",
    "Joint",
    "Moments",
    "Recipe",
    "RegionFeatures",
    "Runs",
    "SizeCurves",
    "Solution",
    "TexdslError",
    "TexdslWarning",
    "Trace",
    "Verdict",
    "__version__",
    "audit",
    "compile",
    "dataset",
    "features",
    "figures",
    "fit",
    "homogeneity",
    "imitate",
    "joint",
    "kit",
    "load",
    "load_ipython_extension",
    "measure",
    "operator",
    "phantoms",
    "read",
    "runs",
    "set_threads",
    "solve",
    "theory",
    "unpickle",
]

# A name is imported when it is first used. These are the modules that type checkers see above.
_NAMES = {
    "auditing.entry_points": "audit phantoms",
    "auditing.records.audited_feature": "AuditedFeature",
    "auditing.report": "Audit",
    "core.errors": "TexdslError TexdslWarning",
    "core.pickling": "unpickle",
    "core.threads": "set_threads",
    "datasets.run": "Dataset dataset",
    "engines.convergence": "Trace",
    "fitting.choosing": "fit",
    "fitting.homogeneity": "Homogeneity homogeneity",
    "fitting.imitation": "imitate",
    "fitting.result": "Fit",
    "fitting.solving": "solve Solution",
    "frontends.notebook": "load_ipython_extension",
    "frontends.sheets.figures": "figures",
    "graph.registry": "operator",
    "io.reading": "read",
    "loading": "compile load",
    "recipe": "Recipe",
    "regions.region_features": "RegionFeatures",
    "regions.size_curves": "SizeCurves",
    "stats.cooccurrence": "Cooccurrence",
    "stats.counting": "measure",
    "stats.families.extraction": "features",
    "stats.joint_tables": "Joint joint",
    "stats.moments": "Moments",
    "stats.run_matrices": "Runs runs",
    "validation.against": "Verdict",
    "validation.check": "Check Finding",
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names.split()}

if not TYPE_CHECKING:  # Or a type checker would accept any name.

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'texdsl' has no attribute '{name}'")
        value = getattr(late_module(_HOMES[name]), name) if name in _HOMES else late_module(name)
        globals()[name] = value
        return value


def __dir__() -> list[str]:
    return [*__all__, *(name for name in globals() if name not in __all__ and name[:2] == "__")]


moved_names.install()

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

from texdsl import kit, moved_names, theory
from texdsl.auditing.entry_points import audit, phantoms
from texdsl.auditing.records.audited_feature import AuditedFeature
from texdsl.auditing.report import Audit
from texdsl.core.errors import TexdslError, TexdslWarning
from texdsl.core.pickling import name_publicly, unpickle
from texdsl.core.threads import set_threads
from texdsl.core.version import __version__
from texdsl.datasets import Dataset, dataset
from texdsl.engines.convergence import Trace
from texdsl.fitting import fit, solve
from texdsl.fitting.homogeneity import Homogeneity, homogeneity
from texdsl.fitting.imitation import imitate
from texdsl.fitting.result import Fit
from texdsl.fitting.solving import Solution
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

for _module in __name__, kit.__name__, theory.__name__:
    name_publicly(_module)
moved_names.install()

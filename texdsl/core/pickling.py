"""Pickles that outlive the code's layout. docs/formats.md describes them.

An ordinary pickle names the module of each class in it, and so breaks when a file moves. Ours name
only `texdsl.unpickle`, with a version and a tag that stands for the class.
"""

import pickle
from collections.abc import Callable
from typing import Any, TypeVar

from texdsl.core.imports import late_module

VERSION = 1

C = TypeVar("C", bound=type[Any])
F = TypeVar("F", bound=Callable[..., Any])

# The tags of each module, which may not have been imported when a pickle asks for one.
_TAGS = {
    "auditing.records.audited_feature": "AuditedFeature",
    "auditing.records.reported": "Reported",
    "auditing.records.suite": "Phantom PhantomSuite",
    "auditing.report": "Audit",
    "core.errors": "TexdslError RecipeError ArgumentError FileError LimitError UsageError",
    "core.source": "Source Span",
    "datasets.run": "Dataset",
    "engines.convergence": "Trace",
    "fitting.chi_square": "ChiSquareTable",
    "fitting.coding": "Coding",
    "fitting.configurations": "Scheme Configurations",
    "fitting.homogeneity": "Homogeneity",
    "fitting.mrf": "MrfDetails LazyErrors",
    "fitting.result": "FitError ObservedPicture GoodnessOfFit Fit",
    "fitting.schemes": "SubimageTally SchemeChoice",
    "fitting.searching.search": "NotSearchable",
    "fitting.solving": "Solution",
    "language.compiled_recipe": "CompiledRecipe",
    "operators.bombing.polygons": "RegularPolygon",
    "operators.bombing.shapes": "Shape",
    "operators.bombing.sizes": "SizeDistribution",
    "operators.lattices.onsager": "JoinCounts",
    "parallel.workers": "WorkerError",
    "recipe": "Recipe",
    "regions.region": "Region",
    "regions.region_features": "RegionFeatures",
    "regions.region_study": "RegionStudy",
    "regions.size_curves": "SizeCurves",
    "stats.cooccurrence": "Cooccurrence",
    "stats.joint_tables": "Joint",
    "stats.moments": "Moments",
    "stats.run_matrices": "Runs",
    "validation.against": "Verdict",
    "validation.check": "Finding Check",
}
_HOMES = {tag: module for module, tags in _TAGS.items() for tag in tags.split()}

_classes: dict[str, Any] = {}


def picklable(tag: str) -> Callable[[C], C]:
    """Give a class a stable name in pickles. Its tag and attribute names must never change.

    List the tag in `_TAGS` too.
    """

    def mark(marked: C) -> C:
        ordinary: Any = marked.__reduce__

        def reduce(self: Any) -> Any:
            if type(self) is not marked:  # A subclass is not ours to name.
                return ordinary(self)
            contents = self if isinstance(self, tuple) else getattr(self, "args", ())
            return unpickle, (VERSION, tag, *contents), self.__getstate__()

        marked.__reduce__ = reduce  # type: ignore[assignment]
        _classes[tag] = marked
        return marked

    return mark


def public(module: str) -> Callable[[F], F]:
    """Have a function or a class shown and pickled under the module from which users import it."""

    def rename(member: F) -> F:
        member.__module__ = module
        return member

    return rename


@public("texdsl")
def unpickle(version: int, tag: str, *contents: Any) -> Any:
    """Begin an object that is being read from a pickle. `pickle.load` calls this for you.

    Parameters
    ----------
    version : int
        The version of the format in which the object was stored.
    tag : str
        What the object is, such as "Recipe".
    *contents
        The entries of a tuple, or the arguments of an error.

    Returns
    -------
    object
        An object whose attributes `pickle` then fills in.

    Examples
    --------
    >>> import pickle, texdsl
    >>> pickle.loads(pickle.dumps(texdsl.compile("markov(MK1)")))
    <Recipe result: texture of 3 levels>
    """
    if tag in _HOMES:
        late_module(_HOMES[tag])
    if version > VERSION or tag not in _classes:
        raise pickle.UnpicklingError(f"this {tag} was pickled by a later texdsl; upgrade texdsl")
    return _classes[tag].__new__(_classes[tag], *contents)

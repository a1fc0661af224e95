"""Where version 0.1.0 kept what users could pickle. Its pickles name those modules."""

import sys
from types import ModuleType

from texdsl.core.imports import late_module

# Each old module, its successor, and the names that moved. "old:new" was also renamed.
_MOVED = [
    ("analysis.against", "validation.against", "Verdict"),
    ("analysis.check", "validation.check", "Check Finding"),
    ("analysis.dataset.run", "datasets.run", "Dataset dataset"),
    ("analysis.fitting.chi_square", "fitting.chi_square", "Table:ChiSquareTable"),
    ("analysis.fitting.choosing", "fitting.choosing", "fit"),
    ("analysis.fitting.coding", "fitting.coding", "Coding"),
    ("analysis.fitting.configurations", "fitting.configurations", "Configurations Scheme"),
    ("analysis.fitting.mrf", "fitting.mrf", "MrfDetails _Errors:_LazyErrors"),
    ("analysis.fitting.result", "fitting.result", "Fit FitError"),
    ("analysis.fitting.result", "fitting.result", "Sample:ObservedPicture Test:GoodnessOfFit"),
    ("analysis.fitting.schemes", "fitting.schemes", "Choice:SchemeChoice Tally:SubimageTally"),
    ("analysis.fitting.search", "fitting.searching.search", "NotSearchable"),
    ("analysis.fitting.solving", "fitting.solving", "Solution solve"),
    ("analysis.trace", "engines.convergence", "Trace"),
    ("analysis.workers", "parallel.workers", "WorkerError"),
    ("defaults", "io.defaults", "Defaults"),
    ("ground.cooccurrence", "stats.cooccurrence", "Cooccurrence"),
    ("ground.counting", "stats.counting", "measure"),
    ("ground.errors", "core.errors", "ArgumentError FileError LimitError RecipeError UsageError"),
    ("ground.errors", "core.errors", "TexdslError TexdslWarning"),
    ("ground.field_laws", "graph.field_distributions", "Linear Part SecondOrder"),
    ("ground.files", "io.files", "Files Text"),
    ("ground.kinds", "graph.parameter_types", "Choice Flag Input Integer Number Numbers"),
    ("ground.kinds", "graph.parameter_types", "Probabilities"),
    ("ground.laws", "graph.distributions", "Pairwise Pointwise"),
    ("ground.moments", "stats.moments", "Moments"),
    ("ground.operator", "graph.operator", "Job Node Operator"),
    ("ground.reading", "io.reading", "read"),
    ("ground.registry", "graph.registry", "Parameter operator param"),
    ("ground.source", "core.source", "Source Span"),
    ("ground.threads", "core.threads", "set_threads"),
    ("ground.types", "core.node_types", "Field Texture"),
    ("ground.values", "graph.constants", "Ragged"),
]


class _OldModule(ModuleType):
    """Imports a name's successor when it is asked for the name."""

    def __getattr__(self, name: str) -> object:
        for old, new, names in _MOVED:
            for before, _, after in (each.partition(":") for each in names.split()):
                if (f"texdsl.{old}", before) == (self.__name__, name):
                    return getattr(late_module(new), after or before)
        raise AttributeError(f"module '{self.__name__}' has no attribute '{name}'")


def install() -> None:
    """Put a stand-in for each old module where `pickle` will look for it."""
    for old, _, _ in _MOVED:
        # Python looks for each parent too, if texdsl is not yet imported.
        while old:
            sys.modules.setdefault(f"texdsl.{old}", _OldModule(f"texdsl.{old}"))
            old = old.rpartition(".")[0]

"""The values that a program gave, as it printed them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from texdsl.core.pickling import picklable


@picklable("Reported")
@dataclass(frozen=True)
class Reported:
    """One feature of one phantom.

    `text` is the number as `float` reads it, with exactly the digits that were printed, such as
    "0.50", "1.2E-05", "nan" or "inf". If the program failed, `failure` says how.
    """

    text: str
    failure: str = ""

    @classmethod
    def failed(cls, failure: str) -> "Reported":
        return cls("nan", failure)

    @property
    def value(self) -> float:
        return math.nan if self.failure else float(self.text)


@dataclass(frozen=True)
class ReportedFeature:
    """One column of results: a feature's values by phantom. An empty cell has no entry."""

    # The program's own name for it, and IBSI's tag without an aggregation, such as "cm_contrast".
    column: str
    tag: str
    values: Mapping[str, Reported]
    # The aggregation, if the name states one.
    aggregation: str | None = None
    # What other programs mean by the same name, to be tried if the values do not fit `tag`.
    other_tag: str | None = None


@dataclass(frozen=True)
class ProgramResults:
    """All that a program gave. Several columns may have the same tag."""

    features: Sequence[ReportedFeature]
    # The columns that were not recognised.
    unrecognised: Sequence[str] = ()
    # Sentences for the report, such as which way an ambiguous file was read.
    notes: Sequence[str] = ()

"""What one joint prediction may spend on its formulas, and the tables that it has so far.

The engine asks a node for its table once for each group of positions, and again for each replicate
if some other part is simulated. One table may take seconds to integrate.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from operator import sub

from texdsl.core import limits
from texdsl.core.window import Array, Vector

# In tens of nanoseconds, so about half a minute.
_MOST_WORK = 3 * 10**9


@dataclass
class _Effort:
    work: float = 0
    entries: int = 0
    tables: dict[Hashable, Array | None] = field(default_factory=dict)


_effort: ContextVar[_Effort | None] = ContextVar("effort", default=None)


@contextmanager
def one_prediction() -> Iterator[None]:
    token = _effort.set(_Effort())
    try:
        yield
    finally:
        _effort.reset(token)


def affords(work: float) -> bool:
    """Count this work as spent, and say whether the prediction could afford it."""
    effort = _effort.get() or _Effort()
    effort.work += work
    return effort.work <= _MOST_WORK


def remembered(
    node: Hashable, formula: Callable[[Sequence[Vector]], Array | None], sites: Sequence[Vector]
) -> Array | None:
    """The table of a stationary node at these sites."""
    effort = _effort.get() or _Effort()
    key = node, tuple(tuple(map(sub, site, sites[0])) for site in sites)
    if key in effort.tables:
        return effort.tables[key]
    table = formula(sites)
    effort.entries += getattr(table, "size", 0)
    if effort.entries <= limits.JOINT_ENTRIES:
        effort.tables[key] = table
    return table

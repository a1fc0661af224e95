"""Every limit on the size of the work. docs/language.md lists them for users."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from texdsl.core.errors import LimitError, UsageError

RECIPE_CHARACTERS = 1_000_000
FILE_BYTES = 256 * 2**20
PICTURE_BYTES = 2**32
LIBRARIES = 100
NESTING = 200
NODES = 10_000
EVALUATION_STEPS = 500_000
LIST_ENTRIES = 2**24
# Summed over a recipe, so that a short text cannot compute gigabytes of constants.
COMPUTED_ENTRIES = 2**27
LEVELS = 4096
CHAIN_STATES = 512
GROWTH_STEPS = 1000
DISTANCE = 10**9
ORIGIN = 10**12
WINDOWS_PER_NODE = 256
JOINT_SITES = 24
JOINT_ENTRIES = LEVELS**2
# A field's values fit a float TIFF, and their squares can be summed.
LARGEST_VALUE = 1e30

# Beyond these limits, a prediction that could be exact is estimated by simulation instead.
TABLE_ENTRIES = 2**25
# The pixels of one node that a prediction may follow, for every two that it is asked about.
SITES_PER_NODE = 24
PHASES = 2**22
NETWORK_NODES = 32_000

_MEMORY_VARIABLE = "TEXDSL_MEMORY_GB"
_DEFAULT_MEMORY_GB = 8

_shares: ContextVar[list[float] | None] = ContextVar("shares of the memory limit", default=None)


def require_memory(size: float, what: str) -> None:
    """Refuse work that would take `size` bytes, before any are taken."""
    setting = os.environ.get(_MEMORY_VARIABLE, _DEFAULT_MEMORY_GB)
    try:
        allowed = float(setting)
    except ValueError:
        raise UsageError(f"{_MEMORY_VARIABLE} must be a number, not {setting!r}") from None
    if not size <= allowed * 1e9:
        raise LimitError(
            f"{what} would take about {size / 1e9:,.1f} GB of memory; the limit is {allowed:g} GB",
            f"ask for less, or set {_MEMORY_VARIABLE} if this machine has more",
        )
    if size and (shares := _shares.get()) is not None:
        shares.append(size / (allowed * 1e9))


@contextmanager
def noting_memory() -> Iterator[list[float]]:
    """Gives a list that gets each size that is required meanwhile, as a share of the limit."""
    outer, shares = _shares.get(), list[float]()
    token = _shares.set(shares)
    try:
        yield shares
    finally:
        _shares.reset(token)
        if outer is not None:
            outer += shares

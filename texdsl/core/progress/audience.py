"""Decides whether progress is shown, and how. docs/command-line.md gives the rules."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from texdsl.core.progress.watcher import LineWatcher, Watcher

_chosen: Watcher | None = None
_line, _log = LineWatcher(), Watcher()
_is_forked = False


def current_watcher() -> Watcher | None:
    setting = os.environ.get("TEXDSL_PROGRESS")
    if setting == "0" or _is_forked:
        return None
    if _chosen is not None:
        return _chosen
    if _is_child():
        return None
    if _is_on_screen():
        return _line
    return _log if setting == "1" else None


@contextmanager
def choosing_watcher(watcher: Watcher) -> Iterator[None]:
    global _chosen
    before, _chosen = _chosen, watcher
    try:
        yield
    finally:
        _chosen = before
        watcher.close()


def _is_on_screen() -> bool:
    with suppress(AttributeError, ValueError):  # Standard error may be missing or closed.
        return sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel")
    return False


def _is_child() -> bool:
    """The workers of a pool would write over each other."""
    multiprocessing = sys.modules.get("multiprocessing")
    parent_process = getattr(multiprocessing, "parent_process", None)
    return parent_process is not None and parent_process() is not None


def _fall_silent() -> None:
    global _is_forked
    _is_forked = True


if hasattr(os, "register_at_fork"):
    # A child has no thread to draw with, and may have inherited a watcher's lock.
    os.register_at_fork(after_in_child=_fall_silent)

"""Lets long loops report how far they are, to whichever front end is listening."""

import threading
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from texdsl.core.progress.audience import current_watcher

T = TypeVar("T")

# Called with a loop's description, the items done and their total. Loops nest, and each ends with
# a call in which all are done.
Listener = Callable[[str, int, int], None]

_listener: ContextVar[Listener | None] = ContextVar("progress listener", default=None)
_has_mentioned_compiling = False


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def working(description: str) -> Iterator[None]:
    """Marks a step that may be long, as a block or as a decorator.

    Each public function that may take long is one. A caller in Python sees the loops within it.
    """
    listener = _listener.get()
    if listener is None and threading.current_thread() is threading.main_thread():
        listener = watcher.hear if (watcher := current_watcher()) else None
    if listener is None:
        yield
        return
    with listening(listener):
        try:
            listener(description, 0, 1)
            yield
        finally:
            listener(description, 1, 1)


def track(items: Collection[T], description: str) -> Iterator[T]:
    listener = _listener.get()
    if listener is None:
        yield from items
        return
    try:
        for done, item in enumerate(items):
            listener(description, done, len(items))
            yield item
    finally:
        listener(description, len(items), len(items))


def mention_compiling() -> None:
    """Tell the user, once, why this run is slow. Any thread may call this."""
    global _has_mentioned_compiling
    if not _has_mentioned_compiling and (watcher := current_watcher()):
        _has_mentioned_compiling = True
        watcher.say("note: compiling kernels for their first use, which can take some seconds")

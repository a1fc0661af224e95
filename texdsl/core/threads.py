"""Shares a kernel's work between threads.

Kernels release the GIL, so plain Python threads serve. Numba's own thread pools would not: none of
those that it ships with is safe both after a fork and from several threads at once.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import pairwise
from typing import TypeVar

from texdsl.core.arguments import as_integer
from texdsl.core.errors import UsageError
from texdsl.core.pickling import public

T = TypeVar("T")
R = TypeVar("R")

_VARIABLE = "TEXDSL_THREADS"
_MOST_THREADS = 256
# Handing work to a thread costs about as much as this many simple pixels.
_WORTH_A_THREAD = 100_000

_chosen: int | None = None
_inside = threading.local()


@public("texdsl")
def set_threads(count: int | None) -> None:
    """Set the number of threads that texdsl uses in this process.

    The number affects only the speed, and never the results.

    Parameters
    ----------
    count : int or None
        The number of threads, at least 1. None restores the default, which is the environment
        variable TEXDSL_THREADS if it is set, and otherwise one thread for each core.

    Examples
    --------
    >>> import texdsl
    >>> recipe = texdsl.compile("markov(MK1)")
    >>> texdsl.set_threads(1)
    >>> on_one_thread = recipe.render(512)
    >>> texdsl.set_threads(None)
    >>> bool((recipe.render(512) == on_one_thread).all())
    True
    """
    global _chosen
    _chosen = None if count is None else as_integer(count, "the thread count", 1)


def thread_count() -> int:
    if _chosen is not None:
        return min(_chosen, _MOST_THREADS)
    if setting := os.environ.get(_VARIABLE):
        if not setting.isdecimal() or int(setting) < 1:
            raise UsageError(f"{_VARIABLE} must be a whole number above 0, not {setting!r}")
        return min(int(setting), _MOST_THREADS)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_THREADS)


def in_parallel(work: Callable[[int, int], object], count: int, cost: float) -> None:
    """Call `work(start, stop)` on ranges that cover `range(count)`, and wait for them all.

    `cost` is roughly the number of simple pixel operations in the whole job. The ranges vary with
    the thread count, so the result must not depend on them.
    """
    shares = min(thread_count(), count, int(cost // _WORTH_A_THREAD))
    if shares < 2 or getattr(_inside, "working", False):
        work(0, count)
        return
    first, *others = pairwise(count * at // shares for at in range(shares + 1))
    futures, own = [], [first]
    try:
        for part in others:
            try:
                futures.append(_pool.submit(_run, work, *part))
            except RuntimeError as error:
                # The pool shuts down when the main thread ends, though other threads run on.
                if "shutdown" not in str(error):
                    raise
                own.append(part)
        for part in own:
            _run(work, *part)
    finally:
        for future in futures:
            future.result()


def each_in_parallel(work: Callable[[T], R], items: Sequence[T], cost: float) -> list[R]:
    """`work` of each item. A free thread takes the next item, so their costs may vary."""
    waiting, results = deque(enumerate(items)), {}

    def take_turns(_start: int, _stop: int) -> None:
        while True:
            try:
                at, item = waiting.popleft()
            except IndexError:
                return
            results[at] = work(item)

    in_parallel(take_turns, len(items), cost)
    return [results[at] for at in range(len(items))]


@contextmanager
def on_one_thread() -> Iterator[None]:
    """Keep kernels on the calling thread, because the other cores have work of their own."""
    before, _inside.working = getattr(_inside, "working", False), True
    try:
        yield
    finally:
        _inside.working = before


def _run(work: Callable[[int, int], object], start: int, stop: int) -> None:
    with on_one_thread():
        work(start, stop)


def _start_pool() -> None:
    global _pool
    _pool = ThreadPoolExecutor(_MOST_THREADS, "texdsl")


_pool: ThreadPoolExecutor
_start_pool()
if hasattr(os, "register_at_fork"):
    # A child has none of its parent's threads.
    os.register_at_fork(after_in_child=_start_pool)

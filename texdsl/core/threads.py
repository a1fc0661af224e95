"""Shares a kernel's work between threads.

Kernels release the GIL, so plain Python threads serve. Numba's own thread pools would not: none of
those that it ships with is safe both after a fork and from several threads at once.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager, nullcontext
from itertools import pairwise
from typing import TypeVar

from texdsl.core import limits
from texdsl.core.arguments import as_integer
from texdsl.core.errors import UsageError
from texdsl.core.pickling import public
from texdsl.core.progress import track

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
            if future := _submitted(_pool, _run, work, *part):
                futures.append(future)
            else:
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


def each_in_order(work: Callable[[T], R], items: Sequence[T], doing: str) -> Iterator[R]:
    """`work` of each item in turn, while other threads work a few items ahead. It shows progress.

    The first item is done alone. That fills the caches, and shows how many items fit in memory
    together, so it should be the largest. An error is raised when its item's turn comes.
    """
    with closing(_worked_ahead(work, items)) as results:
        for _ in track(items, doing):
            yield next(results)


def _worked_ahead(work: Callable[[T], R], items: Sequence[T]) -> Generator[R, None, None]:
    with limits.noting_memory() as shares:
        first = work(items[0])
    yield first
    # An operator's own needs come on top of its plan's.
    workers = min(thread_count(), len(items) - 1, int(0.5 / max(shares, default=1e-9)))
    if workers < 2 or getattr(_inside, "working", False):
        yield from map(work, items[1:])
        return

    # Kernels keep their own threads unless the items are enough to keep every core busy.
    fills_cores = 2 * workers > thread_count() and len(items) > 4 * workers

    def run(item: T) -> R:
        with on_one_thread() if fills_cores else nullcontext():
            return work(item)

    pool, ahead = ThreadPoolExecutor(workers, "texdsl"), deque[Future[R]]()
    try:
        for at in range(1, len(items)):
            for item in items[at + len(ahead) : at + 2 * workers]:
                if future := _submitted(pool, run, item):
                    ahead.append(future)
            yield ahead.popleft().result() if ahead else work(items[at])
    finally:
        pool.shutdown(cancel_futures=True)


def _submitted(
    pool: ThreadPoolExecutor, work: Callable[..., R], *arguments: object
) -> Future[R] | None:
    """None once the main thread has ended, when pools shut down though other threads run on."""
    try:
        return pool.submit(work, *arguments)
    except RuntimeError as error:
        if "shutdown" not in str(error):
            raise
        return None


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

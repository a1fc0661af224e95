"""Numba kernels that are compiled on first use, so that importing texdsl does not import Numba."""

import functools
import logging  # noqa: F401  (see the end of the file)
import os
import sys
import threading
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import Any, ParamSpec, TypeVar

from texdsl.core.progress import mention_compiling

P = ParamSpec("P")
R = TypeVar("R")

_waiting_helpers: list[Callable[..., Any]] = []
_kernels: set[Callable[..., Any]] = set()
_lock = threading.Lock()
# How many times each thread has entered the compiler and not yet left it.
_compiling: Counter[int] = Counter()
_compiler_changed = threading.Condition()
_observers: list[Callable[[bool], None]] = []


def helper(function: Callable[P, R]) -> Callable[P, R]:
    """Let kernels call `function`. From Python it stays the plain function.

    Numba's cache notices changes only to a kernel's own file: after editing a helper that lives
    in another, delete the `__pycache__` folders.
    """
    _waiting_helpers.append(function)
    return function


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile `function` when it is first called, and cache the result on disk."""
    compiled: Callable[P, R] | None = None
    failures = 0
    _kernels.add(function)

    @functools.wraps(function)
    def run(*args: P.args, **kwargs: P.kwargs) -> R:
        nonlocal compiled, failures
        if compiled is None:
            with _lock:
                compiled = compiled or _compile(function, cache=True)
        while True:
            tried = compiled
            try:
                return tried(*args, **kwargs)
            except Exception as error:
                if _was_interrupted(error):
                    raise KeyboardInterrupt from None
                if not _may_be_from_cache(error):
                    raise
                with _lock:
                    if compiled is not tried:  # Another thread has seen to it.
                        continue
                    if failures == 2:
                        raise
                    # A damaged cache is written afresh. One that still fails, as on a full disk,
                    # is done without.
                    failures += 1
                    _empty_cache(function)
                    compiled = _compile(function, cache=failures == 1)

    return run


def _was_interrupted(error: BaseException | None) -> bool:
    """Numba wraps a Ctrl+C in `SystemError` if it comes while a kernel is returning arrays."""
    while isinstance(error, SystemError):
        error = error.__cause__
    return isinstance(error, KeyboardInterrupt)


def _may_be_from_cache(error: Exception) -> bool:
    """Unpickling a damaged file can raise anything, so this goes by where the error arose.

    A kernel that has begun may have changed its arguments, and must not be run again. Its errors
    pass through none of Numba's Python code.
    """
    from numba.core.errors import NumbaError

    callee = error.__traceback__ and error.__traceback__.tb_next
    module = callee.tb_frame.f_globals.get("__name__", "") if callee else ""
    return module.startswith("numba.") and not isinstance(error, NumbaError)


def _empty_cache(function: Callable[..., Any]) -> None:
    unused: Any = _compile(function, cache=True)
    with suppress(OSError):
        unused.recompile()  # With nothing to compile, it only discards what is on disk.


def _compile(function: Callable[P, R], cache: bool) -> Callable[P, R]:
    import numba
    import numpy as np
    from numba.extending import register_jitable

    _listen_to_compiler()
    # Typing its first array makes Numba import more. That is done here, where a fork waits for it.
    numba.typeof(np.empty(0))
    while _waiting_helpers:
        register_jitable(_waiting_helpers.pop())
    try:
        return numba.njit(function, cache=cache, nogil=True, error_model="numpy")
    except RuntimeError:  # There is no writable folder for the cache.
        return numba.njit(function, nogil=True, error_model="numpy")


def observe_compiler(observer: Callable[[bool], None]) -> None:
    """Call `observer(True)` whenever Numba starts to compile or load, and `False` when it ends."""
    _observers.append(observer)


@functools.cache
def _listen_to_compiler() -> None:
    from numba.core import event

    class CompilerListener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: Any) -> None:
            _count_compiling(1)

        def on_end(self, _: Any) -> None:
            _count_compiling(-1)

    class CacheMissListener(event.Listener):  # type: ignore[misc]
        def on_start(self, compilation: Any) -> None:
            if compilation.data["dispatcher"].py_func in _kernels:  # Not the caller's own function.
                mention_compiling()

        def on_end(self, _: Any) -> None:
            pass

    event.register("numba:compile", CacheMissListener())
    # The lock is held until the kernel is in the disk cache, which "numba:compile" is not.
    event.register("numba:compiler_lock", CompilerListener())


def _count_compiling(step: int) -> None:
    global _compiling
    with _compiler_changed:
        was_busy = bool(_compiling)
        # Adding drops counts below 1, as from a thread that began before we listened.
        _compiling += Counter({threading.get_ident(): step})
        if bool(_compiling) != was_busy:
            for observer in _observers:
                observer(not was_busy)
        _compiler_changed.notify_all()


def _finish_compiling() -> None:
    """Wait before a fork, or the child could inherit a lock that no thread will release."""
    _lock.acquire()
    unheard = not _listen_to_compiler.cache_info().currsize
    if unheard and "numba" in sys.modules and threading.active_count() > 1:
        # The caller's own function may be compiling. Ours then has to wait for its turn.
        _compile(lambda: None, cache=False)()
    _compiler_changed.acquire()
    _compiler_changed.wait_for(lambda: _compiling.keys() <= {threading.get_ident()})


def _resume_compiling() -> None:
    _compiler_changed.release()
    _lock.release()


if hasattr(os, "register_at_fork"):
    # The last hook to be registered runs first. Ours must run before that of `logging`, which
    # takes a lock that the compiler needs in order to finish.
    os.register_at_fork(
        before=_finish_compiling,
        after_in_parent=_resume_compiling,
        after_in_child=_resume_compiling,
    )

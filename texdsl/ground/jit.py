"""Numba kernels that are compiled on first use, so that importing texdsl does not import Numba."""

import functools
import threading
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")

_waiting_helpers: list[Callable[..., Any]] = []
_lock = threading.Lock()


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

    @functools.wraps(function)
    def run(*args: P.args, **kwargs: P.kwargs) -> R:
        nonlocal compiled
        if compiled is None:
            with _lock:
                compiled = compiled or _compile(function)
        return compiled(*args, **kwargs)

    return run


def _compile(function: Callable[P, R]) -> Callable[P, R]:
    import numba
    from numba.extending import register_jitable

    while _waiting_helpers:
        register_jitable(_waiting_helpers.pop())
    try:
        return numba.njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:  # There is no writable folder for the cache.
        return numba.njit(function, nogil=True, error_model="numpy")

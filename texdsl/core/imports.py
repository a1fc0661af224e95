"""Imports texdsl's own modules when they are first needed, so that it starts quickly."""

import importlib
import logging  # noqa: F401  (see the end of the file)
import os
import threading
from types import ModuleType

# Hold this around an import of ours in a function that threads may call. Python may fail if two
# threads enter a package at once by different modules.
importing = threading.RLock()


def late_module(name: str) -> ModuleType:
    """The module `texdsl.NAME`."""
    with importing:
        return importlib.import_module(f"texdsl.{name}")


if hasattr(os, "register_at_fork"):
    # A child could never finish another thread's import. The last hook to be registered runs first,
    # and ours must run before that of `logging`, which takes a lock that imports need.
    os.register_at_fork(
        before=importing.acquire,
        after_in_parent=importing.release,
        after_in_child=importing.release,
    )

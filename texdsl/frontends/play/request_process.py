"""A process that performs the page's requests in turn. `warm_pool` starts it, and may kill it.

It sends `READY` once, `COMPILING` and `RUNNING` around Numba's work, and an answer to each request.
"""

import os
import sys
import threading
import traceback
from contextlib import suppress

from texdsl.core.jit import observe_compiler
from texdsl.core.progress import listening
from texdsl.frontends.play.page_requests import PageRequest
from texdsl.frontends.play.tasks import Answer, perform
from texdsl.loading import from_text
from texdsl.parallel.pipes import ParentPipe
from texdsl.stats.counting import measure

READY, COMPILING, RUNNING = "ready", "compiling", "running"


class _Stopped(BaseException):
    """Nobody is waiting for the answer any more."""


def serve() -> None:
    server = ParentPipe()
    _cap_memory()
    _warm_up()
    observe_compiler(lambda busy: server.send(COMPILING if busy else RUNNING))
    server.send(READY)
    for request, stop in server:
        server.send(_answer(request, stop))


def _answer(request: PageRequest, stop: threading.Event) -> Answer:
    def on_progress(description: str, done: int, total: int) -> None:
        if stop.is_set() and done < total:
            raise _Stopped

    try:
        with listening(on_progress):
            return perform(request)
    except _Stopped:
        return {}
    except Exception as error:
        traceback.print_exc()
        message = f"texdsl has a bug: {type(error).__name__}: {error}"
        return {"error": {"message": message, "hint": "the terminal has the details to report"}}


def _cap_memory() -> None:
    """Work is refused on an estimate of its memory. This is for when the estimate is wrong."""
    gigabytes = os.environ.setdefault("TEXDSL_MEMORY_GB", "2")
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError, OverflowError):
            cap = int((float(gigabytes) + 2) * 1e9)
            resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))


def _warm_up() -> None:
    """Load the language, the predictor and Numba before anyone is waiting."""
    from_text("markov(MK1)", "<recipe>", {}).predict()
    measure([[0, 1]])

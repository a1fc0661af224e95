"""How a worker process is started and spoken to, by datasets and by the playground alike.

A message is a pickle, after its length. The parent sends jobs, and may send `STOP` to give up the
one in hand. A worker imports only texdsl, and ends as soon as its pipe closes.

The workers of `multiprocessing` would run a caller's unguarded script again. Those and loky's also
outlive a parent that is killed, and their pools cannot end one worker and keep the rest.
"""

import os
import pickle
import queue
import signal
import struct
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import IO, Any

LENGTH = struct.Struct("<Q")
STOP = "stop"

# There is a process for each core already.
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def launch_arguments(serve: Callable[[], None]) -> tuple[list[str], dict[str, Any]]:
    """The command that runs `serve` in a new process, and the keywords for starting it."""
    code = f"from {serve.__module__} import {serve.__name__} as serve; serve()"
    # It imports from where its parent does, and with -P not from the user's folder besides.
    environment = os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    environment["TEXDSL_PROGRESS"] = "0"  # That is for the parent to show.
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    # Ctrl+C is for the parent, which then ends its workers.
    return [sys.executable, "-P", "-c", code], pipes | {
        "env": environment,
        "start_new_session": True,
    }


def packed(message: Any) -> bytes:
    data = pickle.dumps(message)
    return LENGTH.pack(len(data)) + data


def receive(pipe: IO[bytes]) -> Any:
    """The next message. It raises EOFError if the other process has ended."""

    def exactly(count: int) -> bytes:
        if len(data := pipe.read(count)) < count:
            raise EOFError
        return data

    return pickle.loads(exactly(*LENGTH.unpack(exactly(LENGTH.size))))


class ParentPipe:
    """A worker's end. Iterating gives each job, with an event that is set if it is given up."""

    def __init__(self) -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        # No library may read the messages, or print among them.
        self._incoming, self._outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        self._jobs: queue.SimpleQueue[tuple[Any, threading.Event]] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def __iter__(self) -> Iterator[tuple[Any, threading.Event]]:
        while True:
            yield self._jobs.get()

    def send(self, message: Any) -> None:
        try:
            self._outgoing.write(packed(message))
            self._outgoing.flush()
        except OSError:
            os._exit(0)

    def _listen(self) -> None:
        stop = threading.Event()
        try:
            with suppress(EOFError):
                while True:
                    if (message := receive(self._incoming)) == STOP:
                        stop.set()
                    else:
                        self._jobs.put((message, stop := threading.Event()))
        finally:
            # The parent is gone, and the main thread may be deep in a kernel.
            os._exit(0)

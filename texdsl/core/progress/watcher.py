"""Shows long work on standard error. Quick work shows nothing."""

import shutil
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field

_PATIENCE_SECONDS = 1.0
_TICK_SECONDS = 0.15
_LOG_SECONDS = 4.0


@dataclass
class Loop:
    description: str
    total: int
    done: int = 0
    started: float = field(default_factory=time.monotonic)

    @property
    def count(self) -> str:
        return f"{self.done}/{self.total}" if self.total > 1 else ""

    @property
    def elapsed(self) -> str:
        return f"{time.monotonic() - self.started:.0f} s"


def _summary(loops: list[Loop]) -> str:
    steps = (f"{loop.description} {loop.count}".rstrip() for loop in loops)
    return f"{', '.join(steps)} ({loops[0].elapsed})"


class Watcher:
    """Writes a line every few seconds, as suits a log.

    It does so from its own thread, so that the display stays alive during one long step.
    """

    def __init__(self) -> None:
        self._loops: list[Loop] = []
        self._lock = threading.RLock()
        self._is_running = False
        self._logged = time.monotonic()

    def hear(self, description: str, done: int, total: int) -> None:
        if total == 0:
            return
        with self._lock:
            if done == 0:
                self._begin(Loop(description, total))
                return
            for at, loop in reversed(list(enumerate(self._loops))):
                if (loop.description, loop.total) == (description, total):
                    loop.done = done
                    if done == total:
                        del self._loops[at:]  # With any inner loops that an error has cut short.
                    break
            if not self._loops:
                self.erase()  # Results may be printed next.

    def say(self, message: str) -> None:
        """Write a line that stays."""
        with self._lock, suppress(OSError, ValueError):
            self.erase()
            print(message, file=sys.stderr, flush=True)

    def close(self) -> None:
        with self._lock:
            self._loops.clear()
            self.erase()

    def draw(self, loops: list[Loop]) -> None:
        if time.monotonic() >= self._logged + _LOG_SECONDS:
            self._logged = time.monotonic()
            print(_summary(loops), file=sys.stderr, flush=True)

    def erase(self) -> None:
        pass

    def _begin(self, loop: Loop) -> None:
        self._loops.append(loop)
        if not self._is_running:
            with suppress(RuntimeError):  # No thread can start while Python exits.
                threading.Thread(target=self._run, name="texdsl-progress", daemon=True).start()
                self._is_running = True

    def _run(self) -> None:
        while True:
            time.sleep(_TICK_SECONDS)
            with self._lock, suppress(OSError, ValueError):  # Standard error may be closed.
                if not self._loops:
                    self._is_running = False
                    return
                since = time.monotonic() - _PATIENCE_SECONDS
                slow = [loop for loop in self._loops if loop.started <= since]
                # A step that has no count matters only if nothing within it has one.
                if shown := [loop for loop in slow if loop.total > 1 or loop is slow[-1]]:
                    self.draw(shown)


class LineWatcher(Watcher):
    """Rewrites one line, which works in a notebook as well as in a terminal."""

    _width = 0

    def draw(self, loops: list[Loop]) -> None:
        text = _summary(loops)[: shutil.get_terminal_size().columns - 1]
        print(f"\r{text:<{self._width}}", end="", file=sys.stderr, flush=True)
        self._width = len(text)

    def erase(self) -> None:
        if width := self._width:
            self._width = 0
            with suppress(OSError, ValueError):
                print(f"\r{' ' * width}\r", end="", file=sys.stderr, flush=True)

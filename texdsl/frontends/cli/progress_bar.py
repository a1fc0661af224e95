"""The command line's progress bars."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING

from texdsl.core.progress import listening
from texdsl.core.progress.audience import choosing_watcher, current_watcher
from texdsl.core.progress.watcher import Loop, Watcher

if TYPE_CHECKING:
    from rich.live import Live


class _BarWatcher(Watcher):
    _live: "Live | None" = None

    def draw(self, loops: list[Loop]) -> None:
        from rich.console import Console
        from rich.live import Live
        from rich.progress_bar import ProgressBar
        from rich.table import Table

        if self._live is None:
            console = Console(stderr=True)
            if not console.is_interactive:  # As with TERM=dumb.
                return super().draw(loops)
            self._live = Live(
                console=console, transient=True, auto_refresh=False, redirect_stdout=False
            )
            self._live.start()
        grid = Table.grid(padding=(0, 1))
        for loop in loops:
            bar = ProgressBar(loop.total, loop.done, width=30, pulse=loop.total == 1)
            grid.add_row(loop.description, bar, loop.count, loop.elapsed)
        self._live.update(grid, refresh=True)

    def erase(self) -> None:
        if self._live is not None:
            self._live.stop()
            self._live = None


@contextmanager
def showing_progress() -> Iterator[None]:
    with choosing_watcher(_BarWatcher() if sys.stderr.isatty() else Watcher()):
        watcher = current_watcher()
        with listening(watcher.hear) if watcher else nullcontext():
            yield

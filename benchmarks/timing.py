"""How the benchmarks keep time, and print."""

import time
from collections.abc import Callable, Iterable, Sequence

Row = Sequence[str]


def best_times(*works: Callable[[], object], rounds: int = 25, patience: float = 6) -> list[float]:
    """Each work's shortest wall time in seconds, warm.

    They take turns, so that a busy spell on the machine falls on all alike.
    """
    for work in works:
        work()
    best, began = [float("inf")] * len(works), time.perf_counter()
    for done in range(rounds):
        if done >= 2 and time.perf_counter() - began > patience:
            break
        for at, work in enumerate(works):
            start = time.perf_counter()
            work()
            best[at] = min(best[at], time.perf_counter() - start)
    return best


def milliseconds(seconds: float) -> str:
    return f"{seconds * 1e3:,.{1 if seconds < 0.1 else 0}f}"


def print_table(header: Row, rows: Iterable[Row]) -> None:
    print(f"| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
    print()

"""Where users wait, beside the first release. Each row also compares the two sides' results.

Check the release out beside this clone, and name its folder in `TEXDSL_RELEASE`:

    git worktree add ../texdsl-release 05fbbd5
    TEXDSL_RELEASE=../texdsl-release python benchmarks/run.py release
"""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

from timing import Row, best_times, milliseconds, print_table
from workers import Ask, importing_from, released_checkout, worker

import texdsl

_OURS = Path(texdsl.__file__).parents[1]
_PAINT = "p = poisson(0.05); paint(dots(p), [0, 1], 1, length=3, cells=voronoi(p))"
_RENDERS = {
    "`mrf(b=1.1)`, by exchange, 1024²": ("mrf(b=1.1)", 1024),
    "Gibbs sampler at 8 levels, 1024²": ('mrf(8, b=0.2, sampler="gibbs", sweeps=20)', 1024),
    "`paint` in 3,300 cells, 256²": (_PAINT, 256),
    "`markov(MK1)`, 64²": ("markov(MK1)", 64),
}
# Our side of the rows in peers.py.
_PEER_RENDERS = {
    "`markov(MK1)` at 0 degrees": ("markov(MK1)", 2048),
    "`markov(MK1)` at 90 degrees": ("markov(MK1, 90)", 2048),
    "100 binary Gibbs sweeps": ('mrf(b=1.26, sampler="gibbs", sweeps=100)', 1024, True),
    "Voronoi mosaic": ("poisson(10000 / 2048^2) -> voronoi -> color(8)", 2048),
    "discs": ("bomb(disc(8), cover=50%)", 2048),
    "Gaussian field": ("gaussian(length=10)", 2048),
}
_OFFSETS = [(d * a, d * b) for d in (1, 3, 6) for a, b in ((0, 1), (1, 1), (1, 0), (1, -1))]


@dataclass
class Sides:
    ours: Ask
    theirs: Ask
    release: Path

    def summaries(self, *job: Any) -> list[Any]:
        return [self.ours(True, *job), self.theirs(True, *job)]

    def times(self, *job: Any, patience: float = 6) -> list[float]:
        works = partial(self.ours, False, *job), partial(self.theirs, False, *job)
        return best_times(*works, patience=patience)

    def row(self, name: str, *job: Any) -> Row:
        ours, theirs = self.summaries(*job)
        return _row(name, *self.times(*job), "the same" if ours == theirs else "DIFFERENT")

    def gallery(self) -> dict[str, str]:
        paths = sorted((self.release / "recipes" / "gallery").glob("*.texdsl"))
        return {path.stem: path.read_text("utf-8") for path in paths}


def _row(name: str, ours: float, theirs: float, remark: str = "") -> Row:
    return name, milliseconds(ours), milliseconds(theirs), f"{theirs / ours:.2f}", remark


def _overall(name: str, times: dict[str, list[float]], remark: str) -> Iterator[Row]:
    ours, theirs = zip(*times.values(), strict=True)
    ratios = {recipe: then / now for recipe, (now, then) in times.items()}
    yield _row(f"{name}, median of {len(times)}", median(ours), median(theirs), remark)
    remark = f"the median ratio is {median(ratios.values()):.2f}"
    yield _row(f"{name}, total", sum(ours), sum(theirs), remark)
    slowest, least = max(times, key=lambda x: times[x][1]), min(ratios, key=ratios.__getitem__)
    yield _row(f"{name}, the release's slowest", *times[slowest], slowest)
    yield _row(f"{name}, the least gain", *times[least], least)


def renders(sides: Sides) -> Iterator[Row]:
    for name, arguments in _RENDERS.items():
        yield sides.row(name, "render", *arguments)


def peer_jobs(sides: Sides) -> Iterator[Row]:
    for name, arguments in _PEER_RENDERS.items():
        yield sides.row(name, "render", *arguments)
    for levels in 8, 256:
        yield sides.row(f"`measure`, {levels} levels", "count", 2048, levels, _OFFSETS)


def pictures(sides: Sides) -> Iterator[Row]:
    times, changed = {}, []
    for name, text in sides.gallery().items():
        if len(set(sides.summaries("picture", text, 1024))) > 1:
            changed.append(name)
        times[name] = sides.times("picture", text, 1024, patience=1.5)
    remark = f"DIFFERENT: {', '.join(changed)}" if changed else "the same"
    yield from _overall("gallery at 1024²", times, remark)


def keys(sides: Sides) -> Iterator[Row]:
    times, errors = {}, []
    for name, text in sides.gallery().items():
        ours, theirs = sides.summaries("predict", text)
        if theirs:
            errors.append(ours / theirs)
            times[name] = sides.times("predict", text, patience=0)
    remark = f"errors are {median(errors):.2f} times as large, and at most {max(errors):.2f}"
    yield from _overall("the release's estimated keys", times, remark)


def commands(sides: Sides) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:

        def python(checkout: Path, *arguments: str) -> Any:
            command = sys.executable, *arguments
            options = {"capture_output": True, "cwd": folder, "env": importing_from(checkout)}
            return partial(subprocess.run, command, check=True, **options)

        for line, libraries in (
            ("--help", "typer, rich"),
            ("render -e markov(MK1) -o a.png", "numba, networkx, lark, PIL.Image"),
        ):
            both = (python(each, "-m", "texdsl", *line.split()) for each in (_OURS, sides.release))
            bare = python(_OURS, "-c", f"import {libraries}")
            ours, theirs, imports = best_times(*both, bare, patience=15)
            remark = f"{ours / imports:.2f} times `import {libraries}`"
            yield _row(f"`texdsl {line}`", ours, theirs, remark)


def report(only: str = "") -> None:
    if (release := released_checkout()) is None:
        print("The comparison with the first release is left out: TEXDSL_RELEASE is not set.\n")
        return
    start = partial(worker, sys.executable, "release_jobs.py")
    with (
        start(environment=importing_from(_OURS)) as ours,
        start(environment=importing_from(release)) as theirs,
    ):
        parts = commands, renders, peer_jobs, pictures, keys
        sides = Sides(ours, theirs, release)
        rows = (row for part in parts if only in part.__name__ for row in part(sides))
        print_table(("Job", "texdsl, ms", "First release, ms", "Ratio", "Results"), rows)

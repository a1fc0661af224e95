"""What a long pipeline costs in memory, a far window in time, and the command in starting up."""

import os
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Iterator
from functools import partial

from timing import Row, best_times, milliseconds, print_table

import texdsl

_PIPELINES = {
    "texture": "markov(MK1)" + " -> transform(Q_a) -> invert" * 25,
    "field": "white()" + " -> blur(3) -> invert" * 25,
}


def rows() -> Iterator[Row]:
    for name, text in _PIPELINES.items():
        recipe = texdsl.compile(text)
        recipe.render(2048)
        tracemalloc.start()
        image = recipe.render(2048)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield f"peak memory of a 50-stage {name} pipeline", f"{peak / image.nbytes:.1f} images"

    for text in "markov(MK1)", "poisson(0.0024) -> voronoi", "gaussian(length=10)":
        draw = partial(texdsl.compile(text).render, 1024, 0)
        near, far = best_times(draw, partial(draw, (10**11, -(10**11))))
        yield f"`{text}`, 10^11 pixels from the origin", f"{far / near:.1f} times the time"

    with tempfile.TemporaryDirectory() as folder:
        # Warm includes Python's own bytecode, which an installed package has.
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
        run = partial(subprocess.run, check=True, capture_output=True, env=environment)
        command = "-m", "texdsl", "render", "-e", "markov(MK1)", "-o", f"{folder}/a.png"
        ours, imports = best_times(
            partial(run, [sys.executable, *command]),
            partial(run, [sys.executable, "-c", "import numba, networkx, lark, PIL.Image"]),
            patience=15,
        )
    yield (
        "a warm `texdsl render` of `markov(MK1)`",
        f"{milliseconds(ours)} ms, {ours / imports:.2f} times the {milliseconds(imports)} ms "
        "of importing numba, networkx, lark and Pillow",
    )


def report(only: str = "") -> None:
    print_table(("What", "Measured"), rows())

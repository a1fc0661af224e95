"""`texdsl fit` with no model, beside an earlier release.

release.py says how to name the release in `TEXDSL_RELEASE`.

The times are CPU seconds, summed over all threads, since a release takes too long to run often.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from PIL import Image
from timing import Row, print_table
from workers import importing_from, released_checkout

import texdsl

_MOSAIC = "poisson(0.01) -> voronoi -> color(4)"
# Each picture is 512 x 512.
_CASES = ("gravel", 8), ("brick", 8), ("grass", 8), ("gravel", 2), ("grass", 2), ("voronoi", 4)


def _fit(checkout: Path, picture: Path, levels: int) -> tuple[float, Any]:
    """The CPU time of the whole command, and its report."""
    command = sys.executable, "-m", "texdsl", "fit", picture.name, "--levels", str(levels), "--json"
    before = os.times()
    run = subprocess.run(
        command, check=True, capture_output=True, cwd=picture.parent, env=importing_from(checkout)
    )
    after = os.times()
    user = after.children_user - before.children_user
    return user + after.children_system - before.children_system, json.loads(run.stdout)


def _save(name: str, path: Path) -> None:
    from skimage import data

    if name == "voronoi":
        Image.fromarray(texdsl.compile(_MOSAIC).render(512)).save(path)
    else:
        Image.fromarray(getattr(data, name)()).save(path)


def rows(only: str, release: Path | None) -> Iterator[Row]:
    ours = Path(texdsl.__file__).parents[1]
    with tempfile.TemporaryDirectory() as folder:
        for name, levels in _CASES:
            if only not in (label := f"{name}, {levels} levels"):
                continue
            _save(name, picture := Path(folder, f"{name}.png"))
            seconds, now = min((_fit(ours, picture, levels) for _ in range(2)), key=lambda x: x[0])
            if release is None:
                yield label, f"{seconds:.1f}", "", "", now["model"], ""
                continue
            # A small part of the picture has the release compile its kernels first.
            Image.open(picture).crop((0, 0, 64, 64)).save(part := Path(folder, "part.png"))
            _fit(release, part, levels)
            earlier, then = _fit(release, picture, levels)
            verdicts = {each["model"]: each["accepted"] for each in now["ranking"]}
            kept = sum(verdicts.get(x["model"]) == x["accepted"] for x in then["ranking"])
            times = f"{seconds:.1f}", f"{earlier:.1f}", f"**{earlier / seconds:.1f}**"
            yield label, *times, now["model"], f"{kept} of {len(then['ranking'])}"


def report(only: str = "") -> None:
    header = "Picture", "CPU s", "Release's", "Ratio", "Best model", "Verdicts as the release's"
    print_table(header, rows(only, released_checkout()))

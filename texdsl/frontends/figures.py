"""Draws the shipped recipes as captioned sheets.

A recipe's opening comment is its sheet's title (the first line) and notes. The comment just above
an `output` is that panel's caption.
"""

import re
from collections.abc import Iterable
from pathlib import Path

from texdsl.frontends.sheets import Panel, draw_sheet
from texdsl.ground.errors import UsageError, did_you_mean
from texdsl.ground.files import PathLike
from texdsl.ground.progress import track
from texdsl.ground.resources import data_folder
from texdsl.loading import load

_COMMENT = r"((?:^#.*\n)*)"


def figures(folder: PathLike, only: Iterable[str] | str = (), *, seed: int = 0) -> list[Path]:
    """Draw the papers' figures into `folder`, and return the files written.

    `only` picks papers or figures by name, such as "yokoyama-haralick-1979/figure-4".
    """
    written = []
    for name, source in track(shipped_figures(only).items(), "Drawing figures"):
        written.append(Path(folder, f"{name}.png"))
        _draw(source, written[-1], seed)
    return written


def shipped_figures(only: Iterable[str] | str = ()) -> dict[str, Path]:
    root = data_folder("recipes") / "papers"
    found = {
        path.relative_to(root).with_suffix("").as_posix(): path for path in root.glob("*/*.texdsl")
    }
    names = sorted(found, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(6), name))
    wanted = [each.strip("/") for each in ([only] if isinstance(only, str) else only)]
    known = {*names, *(name.partition("/")[0] for name in names)}
    for each in wanted:
        if each not in known:
            raise UsageError(
                f"there is no paper or figure '{each}'{did_you_mean(each, known)}",
                "texdsl figures --list names them",
            )
    return {n: found[n] for n in names if not wanted or {n, n.partition("/")[0]} & {*wanted}}


def _draw(source: Path, target: Path, seed: int) -> None:
    recipe = load(source)
    title, *notes = _comment_lines(re.findall(_COMMENT, recipe.text, re.MULTILINE)[0])
    captions = {
        name: " ".join(_comment_lines(comment))
        for comment, name in re.findall(_COMMENT + r"^output +(\w+)", recipe.text, re.MULTILINE)
    }
    panels = [Panel(recipe[name].picture(seed=seed), captions.get(name, "")) for name in recipe]
    draw_sheet(target, title, " ".join(notes), panels)


def _comment_lines(comment: str) -> list[str]:
    return [line.lstrip("# ") for line in comment.splitlines()]

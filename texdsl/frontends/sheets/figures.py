"""Draws the shipped recipes as captioned sheets.

A recipe's opening comment is its sheet's title (the first line) and notes. The comment just above
an `output` is that panel's caption. A volume gets four panels: its cube, and the three sections
through its middle. A caption may begin with tags:

- `[size 64]`, `[size 96x64]` or `[size 96x64x32]` gives the panel its own canvas, width first.
- `[trace]` plots the output's changes per iteration in place of its picture.
- `[agreement]`, then `[+agreement]`, plots predicted against counted joins, output by output.
- `[estimate]` plots a first-order `mrf`'s estimated `b` as its binding `sweeps` rises from 0.
- `[photo grass]` sets a photograph before the panel, and its tests of fit after it.
- `[response]` plots the output function of a `hopfield`'s neurons.
- `[+trace]` and `[+response]` add a curve to the plot before. The captions become its legend.
"""

import re
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from texdsl.core.errors import TexdslWarning, UsageError, did_you_mean
from texdsl.core.pickling import public
from texdsl.core.progress import track, working
from texdsl.core.resources import data_folder
from texdsl.core.window import Vector
from texdsl.frontends.plots.trace_plots import draw_traces
from texdsl.frontends.previews import preview
from texdsl.frontends.sheets import photographs
from texdsl.frontends.sheets.agreement import agreement_of, draw_agreements
from texdsl.frontends.sheets.estimates import draw_estimates, estimates_of
from texdsl.frontends.sheets.gallery import CONTACT_SHEET, draw_contact_sheet, gallery_sheets
from texdsl.frontends.sheets.layout import Panel, draw_sheet
from texdsl.frontends.sheets.responses import draw_responses, neuron_of
from texdsl.io.files import PathLike
from texdsl.io.volume_views import AXIS_NAMES, VolumeViews
from texdsl.loading import load
from texdsl.recipe import Recipe

_COMMENT = r"((?:^#.*\n)*)"
_TAG = re.compile(r"\[(\+?[a-z][^]]*)\] *")
_SIZE = re.compile(r"size (\d+(?:x\d+){0,2})")
_PHOTO = re.compile(r"^#.*\[photo ", re.MULTILINE)

# For each kind of plot: how to get an output's curve, and how to draw several, by their labels.
_PLOTS: dict[str, tuple[Callable[[Recipe, Vector | None, int], Any], Callable[..., None]]] = {
    "agreement": (agreement_of, draw_agreements),
    "estimate": (estimates_of, draw_estimates),
    "trace": (Recipe.trace, draw_traces),
    "response": (lambda recipe, shape, seed: neuron_of(recipe), draw_responses),
}


@public("texdsl")
@working("Drawing figures")
def figures(folder: PathLike, only: Iterable[str] | str = (), *, seed: int = 0) -> list[Path]:
    """Draw the figures of the papers that texdsl implements, and its gallery, as PNG files.

    Figures that show photographs need the `photos` extra. Without it, they are skipped with a
    warning.

    Parameters
    ----------
    folder : str or path-like
        Where to write the files. Each paper gets a folder of its own inside it.
    only : str or iterable of str, optional
        The papers or figures to draw, such as "cross-1980", "cross-1980/figure-13", "gallery" or
        "gallery/tweed". By default, all of them. `texdsl figures --list` prints the names.
    seed : int, optional
        The random seed for the pictures.

    Returns
    -------
    list of pathlib.Path
        The files that were written.

    Examples
    --------
    >>> import texdsl
    >>> written = texdsl.figures("figures", "yokoyama-haralick-1979/figure-4")
    >>> [path.as_posix() for path in written]
    ['figures/yokoyama-haralick-1979/figure-4.png']
    """
    written = []
    for name, source in track(shipped_figures(only).items(), "Drawing figures"):
        written.append(Path(folder, f"{name}.png"))
        draw = draw_contact_sheet if name == CONTACT_SHEET else draw_figure
        draw(source, written[-1], seed)
    return written


def paper_figures() -> dict[str, Path]:
    """Each figure's recipe, by the figure's name."""
    root = data_folder("recipes") / "papers"
    found = {
        path.relative_to(root).with_suffix("").as_posix(): path for path in root.glob("*/*.texdsl")
    }
    names = sorted(found, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(6), name))
    return {name: found[name] for name in names}


def shipped_figures(only: Iterable[str] | str = ()) -> dict[str, Path]:
    """The sources of the sheets that `figures` draws for `only`."""
    found = paper_figures() | gallery_sheets()
    wanted = [each.strip("/") for each in ([only] if isinstance(only, str) else only)]
    known = {*found, *(name.partition("/")[0] for name in found)}
    for each in wanted:
        if each not in known:
            raise UsageError(
                f"there is no paper or figure '{each}'{did_you_mean(each, known)}",
                "texdsl figures --list names them",
            )
    chosen = {n: found[n] for n in found if not wanted or {n, n.partition("/")[0]} & {*wanted}}
    return chosen if photographs.available() else _without_photographs(chosen)


def _without_photographs(sources: dict[str, Path]) -> dict[str, Path]:
    skipped = [n for n, x in sources.items() if x.is_file() and _PHOTO.search(x.read_text("utf-8"))]
    if skipped:
        message = f"skipping {', '.join(skipped)}, for lack of scikit-image's photographs"
        warnings.warn(f"{message}; {photographs.REMEDY}", TexdslWarning, stacklevel=1)
    return {name: source for name, source in sources.items() if name not in skipped}


def draw_figure(source: Path, target: Path, seed: int) -> None:
    recipe = load(source)
    title, *notes = _comment_lines(re.findall(_COMMENT, recipe.text, re.MULTILINE)[0])
    comments = {
        name: " ".join(_comment_lines(comment))
        for comment, name in re.findall(_COMMENT + r"^output +(\w+)", recipe.text, re.MULTILINE)
    }
    groups: list[dict[str, _Caption]] = []
    for name in recipe:
        caption = _Caption.of(comments.get(name, ""))
        if not caption.joins:
            groups.append({})
        elif not groups or {each.plot for each in groups[-1].values()} != {caption.plot}:
            raise UsageError(f"the [+{caption.plot}] of '{name}' must follow a [{caption.plot}]")
        groups[-1][name] = caption
    panels = [panel for group in groups for panel in _panels(recipe, group, seed)]
    draw_sheet(target, title, " ".join(notes), panels)


@dataclass
class _Caption:
    text: str
    # The sides that a [size] tag gives: one, two or three.
    sides: Vector = ()
    plot: str | None = None
    joins: bool = False
    photo: str | None = None

    @classmethod
    def of(cls, comment: str) -> "_Caption":
        caption = cls(comment)
        while found := _TAG.match(caption.text):
            tag, caption.text = found[1], caption.text[found.end() :]
            if size := _SIZE.fullmatch(tag):
                caption.sides = tuple(map(int, size[1].split("x")))[::-1]
            elif tag.startswith("photo "):
                caption.photo = tag.removeprefix("photo ")
            elif tag.removeprefix("+") in _PLOTS:
                caption.plot, caption.joins = tag.removeprefix("+"), tag.startswith("+")
            else:
                known = ", ".join(f"[{name}]" for name in ["size N", "photo NAME", *_PLOTS])
                raise UsageError(f"a caption has the unknown tag [{tag}]", f"the tags are {known}")
        return caption

    def shape(self, recipe: Recipe) -> Vector | None:
        return self.sides * len(recipe.shape) if len(self.sides) == 1 else self.sides or None


def _panels(recipe: Recipe, captions: dict[str, _Caption], seed: int) -> list[Panel]:
    name, first = next(iter(captions.items()))
    if first.plot is None:
        shape = first.shape(recipe[name])
        panel = Panel(preview(recipe[name], shape, seed), first.text)
        if isinstance(views := panel.content, VolumeViews):
            places = enumerate(views.middle)
            return [
                panel,
                *(Panel(views.section(x, at), f"{AXIS_NAMES[x]} {at}") for x, at in places),
            ]
        if first.photo is None:
            return [panel]
        real, tests = photographs.panels(first.photo, recipe[name].levels, shape or recipe.shape)
        return [real, panel, tests]
    curve, draw = _PLOTS[first.plot]
    curves = {
        each.text or name: curve(recipe[name], each.shape(recipe[name]), seed)
        for name, each in captions.items()
    }
    return [Panel(lambda axes: draw(axes, curves), first.text if len(curves) == 1 else "")]


def _comment_lines(comment: str) -> list[str]:
    return [line.lstrip("# ") for line in comment.splitlines()]

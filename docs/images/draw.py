"""Redraws the manual's pictures, and the table in docs/gallery.md: python docs/images/draw.py"""

import contextlib
import io
import re
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

import texdsl
from texdsl.graph.registry import REGISTRY
from texdsl.io.volume_views import VolumeViews

IMAGES = Path(__file__).resolve().parent
GALLERY = IMAGES.parents[1] / "recipes/gallery"

# The README's first block holds one recipe on each line.
STRIP = (IMAGES.parents[1] / "README.md").read_text("utf-8").split("```")[1].splitlines()[1:]
STRIP_SIDE, STRIP_GAP = 160, 6
THUMBNAIL_SIDE, COLUMNS = 200, 4
OPERATOR_SIDE, OPERATOR_ZOOM = 96, 2


def save_indexed(picture: Image.Image, path: Path, colors: int) -> None:
    if (used := picture.getcolors(colors)) is not None:
        colors = len(used)
    picture.quantize(colors, dither=Image.Dither.NONE).save(path, optimize=True)


def emptied(folder: Path, suffix: str) -> Path:
    folder.mkdir(exist_ok=True)
    for old in folder.glob(f"*{suffix}"):
        old.unlink()
    return folder


def cube(voxels: np.ndarray, side: int) -> Image.Image:
    paper = Image.new("RGBA", (side, side), "white")
    return Image.alpha_composite(
        paper, Image.fromarray(np.asarray(VolumeViews(voxels).icon(side)))
    ).convert("RGB")


def draw_volume() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        texdsl.load(GALLERY / "sandstone.texdsl")["phases"].save(Path(scratch, "view.png"))
        with Image.open(Path(scratch, "view.png")) as view:
            save_indexed(
                Image.fromarray(np.asarray(view.convert("RGB"))), IMAGES / "volume.png", 32
            )


def draw_strip() -> None:
    step = STRIP_SIDE + STRIP_GAP
    strip = Image.new("RGB", (step * len(STRIP) - STRIP_GAP, STRIP_SIDE), "white")
    for at, line in enumerate(STRIP):
        strip.paste(Image.fromarray(texdsl.compile(line).picture(STRIP_SIDE)), (at * step, 0))
    save_indexed(strip, IMAGES / "strip.png", 256)


def draw_operators() -> None:
    folder = emptied(IMAGES / "operators", ".png")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        # The files that examples read.
        Path("chain.csv").write_text("0.9,0.1\n0.3,0.7\n")
        photo = texdsl.load(GALLERY / "pebbles.texdsl").picture()
        Image.fromarray(photo).convert("L").save("photo.png")
        for name, definition in REGISTRY.items():
            recipe = texdsl.compile(definition.examples[0])
            if len(recipe.shape) == 3:
                picture = cube(recipe.picture(OPERATOR_SIDE // 2), OPERATOR_SIDE * OPERATOR_ZOOM)
            else:
                pixels = recipe.picture(OPERATOR_SIDE)
                picture = Image.fromarray(pixels.repeat(OPERATOR_ZOOM, 0).repeat(OPERATOR_ZOOM, 1))
            save_indexed(picture, folder / f"{name}.png", 32)


def draw_gallery() -> None:
    folder = emptied(IMAGES / "gallery", ".webp")
    cells = []
    for path in sorted(GALLERY.glob("*.texdsl")):
        recipe = texdsl.load(path)
        pictures = [recipe[name].picture() for name in recipe]
        if len(recipe.shape) == 3:
            thumbnail = cube(pictures[0], THUMBNAIL_SIDE)
        else:
            thumbnail = Image.fromarray(side_by_side(pictures))
            thumbnail = thumbnail.resize((THUMBNAIL_SIDE,) * 2, Image.Resampling.LANCZOS)
        thumbnail.save(folder / f"{path.stem}.webp", quality=80, method=6)
        title = recipe.text.partition("\n")[0].removeprefix("# ")
        link = f"(../recipes/gallery/{path.name})"
        cells.append(f"[![{title}](images/gallery/{path.stem}.webp)]{link}<br>[{path.stem}]{link}")
    rows = [cells[first : first + COLUMNS] for first in range(0, len(cells), COLUMNS)]
    table = "".join(
        f"| {' | '.join(row)} |\n" for row in [[""] * COLUMNS, [":-:"] * COLUMNS, *rows]
    )
    page = IMAGES.parent / "gallery.md"
    text = re.sub(r"(?m)(^\|.*\n)+", table, page.read_text("utf-8"), count=1)
    page.write_text(text, "utf-8")


def draw_imitations() -> None:
    """Each photograph's middle above its imitation, at the same scale."""
    from skimage import data

    sheets = {
        "quilts.webp": ("quilt", "gravel grass brick immunohistochemistry hubble_deep_field moon"),
        "quilt-failures.webp": ("quilt", "coins page chelsea"),
        "random-phase.webp": ("random_phase", "gravel brick immunohistochemistry"),
    }
    for file, (method, names) in sheets.items():
        sheet = Image.new("RGB", (3 * 394, len(names.split()) // 3 * 596), "white")
        for at, name in enumerate(names.split()):
            whole = getattr(data, name)()
            top, left = (max(0, side - 384) // 2 for side in whole.shape[:2])
            example = whole[top : top + 384, left : left + 384]
            grown = texdsl.imitate(example, method).picture(768)
            for picture, below in (example, 0), (grown, 196):
                corner = at % 3 * 394, at // 3 * 596 + below
                sheet.paste(Image.fromarray(picture).reduce(2), corner)
        sheet.save(IMAGES / file, quality=70, method=6)


def draw_region_sizes() -> None:
    ball = sum(x**2 for x in np.ogrid[-4:5, -4:5, -4:5]) <= 4**2
    figure = texdsl.compile("planes(0.5) -> color(8)").features(mask=ball).plot()
    figure.savefig(file := io.BytesIO(), format="png")
    save_indexed(Image.open(file).convert("RGB"), IMAGES / "region-sizes.png", 48)


def side_by_side(pictures: list[np.ndarray]) -> np.ndarray:
    """The left part of the first picture, the next part of the second, and so on."""
    count = len(pictures)
    return np.hstack([np.array_split(each, count, 1)[at] for at, each in enumerate(pictures)])


if __name__ == "__main__":
    draw_strip()
    draw_volume()
    draw_operators()
    draw_gallery()
    draw_imitations()
    draw_region_sizes()

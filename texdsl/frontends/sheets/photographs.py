"""The study in chapter 5 of Cross (1980), on the free photographs that scikit-image ships."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

from texdsl.core.errors import UsageError
from texdsl.core.node_types import Texture
from texdsl.core.window import Array, Vector
from texdsl.fitting import schemes
from texdsl.fitting.schemes import CANDIDATES, SubimageTally
from texdsl.frontends.plots.figure_setup import INK
from texdsl.frontends.reports.coding_reports import tally_rows
from texdsl.frontends.reports.formatting import table
from texdsl.frontends.sheets.layout import Panel
from texdsl.io import drawing
from texdsl.stats.discretisation import binned

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NAMES = "brick", "grass", "gravel"
REMEDY = 'install the photos extra: in a clone, pip install ".[photos]"'


def available() -> bool:
    return find_spec("skimage") is not None


def plate(name: str) -> Array:
    """The whole photograph at 256 x 256, as the thesis digitised its plates."""
    if name not in NAMES:
        raise UsageError(f"there is no photograph '{name}'", f"there are {', '.join(NAMES)}")
    if not available():
        raise UsageError("the photographs come with scikit-image, which is not installed", REMEDY)
    return getattr(import_module("skimage.data"), name)().reshape(256, 2, 256, 2).mean(axis=(1, 3))


def corner(name: str, levels: int | None, shape: Vector) -> Array:
    return binned(plate(name)[: shape[0], : shape[1]], levels).pixels


def tallies(name: str, levels: int, coding: int) -> list[SubimageTally]:
    """As in the thesis, each sub-image is cut into levels on its own."""
    parts = [binned(x, levels).pixels for x in schemes.subimages_of(plate(name), schemes.SUBIMAGE)]
    return [schemes.tally(parts, levels, x, coding) for x in CANDIDATES if x.order <= coding]


def panels(name: str, levels: int | None, shape: Vector) -> tuple[Panel, Panel]:
    """The photograph's top left corner, and its tables."""
    if levels is None:
        raise UsageError("only a texture can stand beside a photograph")
    real = drawing.picture(corner(name, levels, shape), Texture(levels), None)
    first, second = (tallies(name, levels, coding) for coding in (1, 2))
    best = schemes.most_accepted(second)
    verdict = "adequate" if best.adequate else "not adequate"
    blocks = [
        f"On first-order codings\n{table(tally_rows(first))}",
        f"On second-order codings\n{table(tally_rows(second))}",
        f"Most accepted: {best.scheme.label}, {best.accepted} of {best.subimages}; {verdict}"
        if best.accepted
        else "No model is accepted on any sub-image",
    ]

    def write(axes: "Axes") -> None:
        axes.set_axis_off()
        axes.text(-0.1, 1, "\n\n".join(blocks), va="top", family="monospace", size=10, color=INK)

    return Panel(real, f"Real {name}"), Panel(write, f"Tests of {name}'s sub-images")

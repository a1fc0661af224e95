"""What every plot shares. Matplotlib is imported on first use, and needs no display."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from texdsl.core.errors import UsageError
from texdsl.core.progress import working
from texdsl.io.files import PathLike, whole_file
from texdsl.io.formats.for_sharing import LOSSY_FORMATS, require_small_enough

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PLOT_SUFFIXES = ".png", ".svg", ".pdf", *LOSSY_FORMATS
PLOT_FORMATS_TEXT = ".png, .svg, .pdf, .jpg or .webp"
DPI = 100
INK, MUTED, ACCENT = "#1f2430", "#667085", "#2f6690"

_STYLE: Any = {
    # Users' text stays text, dollar signs and all.
    "text.parse_math": False,
    "text.color": INK,
    "font.size": 10,
    "axes.titlesize": 10.5,
    "axes.edgecolor": MUTED,
    "svg.fonttype": "none",
}


def require_plot_path(path: PathLike) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in PLOT_SUFFIXES:
        raise UsageError(
            f"cannot tell how to save '{path}'", f"end its name with {PLOT_FORMATS_TEXT}"
        )
    return suffix


@contextmanager
def styled() -> Iterator[None]:
    import matplotlib.style

    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


@contextmanager
def plot(path: PathLike, width: float, height: float, **options: Any) -> Iterator["Figure"]:
    """A figure of this many pixels, saved to `path` when the block ends."""
    suffix = require_plot_path(path)

    with working("Plotting"), styled():
        from matplotlib.figure import Figure

        figure = Figure(figsize=(width / DPI, height / DPI), dpi=DPI, **options)
        yield figure
        require_small_enough(
            LOSSY_FORMATS.get(suffix, ""), (figure.get_size_inches() * DPI).tolist()
        )
        with whole_file(path) as file:
            figure.savefig(file, format=suffix[1:], dpi=DPI)

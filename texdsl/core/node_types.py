"""The types that a node of the graph can have, such as a texture or a field."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from texdsl.core import limits
from texdsl.core.errors import LimitError, UsageError
from texdsl.core.limits import LARGEST_VALUE
from texdsl.core.pickling import public
from texdsl.core.window import Array, Window

Rgb = tuple[int, int, int]


@dataclass(frozen=True)
class NodeType:
    """A node's type, known at compile time. It also knows how to handle the node's samples."""

    noun: ClassVar[str] = "node"
    # The hint to give when this type is passed where a texture is needed.
    to_texture: ClassVar[str | None] = None

    @property
    def bytes_per_pixel(self) -> float:
        """The memory that a sample takes for each pixel, for checking the memory limit."""
        return 8

    def accept(self, sample: Any, window: Window, operator: str) -> Any:
        """Check what an operator has sampled, because later compiled loops trust it.

        Parameters
        ----------
        sample : object
            What the operator's `sample` method returned.
        window : Window
            The window that it was asked for.
        operator : str
            The operator's name, for the error message.

        Returns
        -------
        object
            The sample, converted to this type's own form.
        """
        return sample

    def crop(self, sample: Any, window: Window, part: Window) -> Any:
        """Take the part of a sample that lies in a smaller window.

        Parameters
        ----------
        sample : object
            A sample that covers `window`.
        window, part : Window
            The sample's window, and a window inside it.

        Returns
        -------
        object
            The sample for `part`.
        """
        return window.crop(sample, part)

    def tiled(self, sample: Any, canvas: Window, part: Window) -> Any:
        """Repeat a sample in every direction, and take a window of the result.

        Parameters
        ----------
        sample : object
            A sample that covers `canvas`.
        canvas, part : Window
            The sample's window, which starts at the origin, and any other window.

        Returns
        -------
        object
            The sample for `part`.
        """
        return part.tiled(sample)

    def pixels(self, sample: Any, window: Window) -> Array:
        """Convert a sample to the array that users see.

        Parameters
        ----------
        sample : object
            A sample in this type's own form.
        window : Window
            The window that it covers.

        Returns
        -------
        numpy.ndarray
            Its pixels.
        """
        return sample

    def __str__(self) -> str:
        return self.noun


@public("texdsl.kit")
@dataclass(frozen=True)
class Texture(NodeType):
    """The type of a picture whose pixels are whole grey levels.

    Return one from `Operator.result`, or pass the class to `Input` to accept textures.

    Parameters
    ----------
    levels : int
        The number of levels, at most 4096. Pixels run from 0 to `levels - 1`.
    palette : tuple of (int, int, int), optional
        The red, green and blue of each level, from 0 to 255. It affects only how they are drawn.

    Examples
    --------
    >>> from texdsl import kit
    >>> print(kit.Texture(3), "as", kit.Texture(3).dtype)
    texture of 3 levels as uint8
    """

    noun: ClassVar[str] = "texture"

    levels: int
    palette: tuple[Rgb, ...] | None = None

    def __post_init__(self) -> None:
        if self.levels > limits.LEVELS:
            raise LimitError(
                f"this texture would have {self.levels:,} levels; the limit is {limits.LEVELS:,}",
                "merge levels with map() at an earlier stage",
            )

    @property
    def dtype(self) -> np.dtype[Any]:
        """The smallest unsigned NumPy type that holds every level."""
        return np.min_scalar_type(self.levels - 1)

    @property
    def bytes_per_pixel(self) -> float:
        return self.dtype.itemsize

    def accept(self, sample: Any, window: Window, operator: str) -> Array:
        array = np.asarray(sample)
        if array.dtype.kind not in "biu" or self.pixels(array, window).shape != window.shape:
            raise UsageError(
                f"{operator} must sample whole levels in the shape {window.shape}, "
                f"but gave {array.dtype} in the shape {array.shape}"
            )
        levels = self.pixels(array, window)
        if levels.max() >= self.levels or (array.dtype.kind == "i" and levels.min() < 0):
            raise UsageError(f"{operator} sampled a level outside 0 to {self.levels - 1}")
        return array.astype(self.dtype, copy=False)

    def relevelled(self, levels: int) -> "Texture":
        """Give the type of a texture that is made from this one, with any number of levels.

        Parameters
        ----------
        levels : int
            The new number of levels.

        Returns
        -------
        Texture
            The new type. It keeps the palette only if the number of levels is unchanged.

        Examples
        --------
        >>> from texdsl import kit
        >>> flag = kit.Texture(2, ((255, 0, 0), (0, 0, 255)))
        >>> flag.relevelled(2).palette, flag.relevelled(3).palette
        (((255, 0, 0), (0, 0, 255)), None)
        """
        return Texture(levels, self.palette if levels == self.levels else None)

    def __str__(self) -> str:
        return f"texture of {self.levels} level{'s' * (self.levels != 1)}"


@public("texdsl.kit")
@dataclass(frozen=True)
class Field(NodeType):
    """The type of a picture whose pixels are real values.

    Return one from `Operator.result`, or pass the class to `Input` to accept fields.

    Parameters
    ----------
    channels : {1, 3}, optional
        1 for a grey field, or 3 for red, green and blue along a last axis.
    palette : tuple of (int, int, int), optional
        The colours of the ramp with which a grey field is drawn.
    range : (float, float), optional
        The values at the two ends of that ramp. By default, the picture's lowest and highest.

    Examples
    --------
    >>> from texdsl import kit
    >>> print(kit.Field(), "and", kit.Field(channels=3))
    field and RGB field
    """

    noun: ClassVar[str] = "field"
    to_texture: ClassVar[str] = "discretise it into levels first: -> quantize(8), or -> threshold"

    channels: int = 1
    palette: tuple[Rgb, ...] | None = None
    range: tuple[float, float] | None = None

    @property
    def bytes_per_pixel(self) -> float:
        return 8 * self.channels

    def accept(self, sample: Any, window: Window, operator: str) -> Array:
        array = np.asarray(sample)
        shape = window.shape if self.channels == 1 else (*window.shape, self.channels)
        if array.dtype.kind not in "biuf" or array.shape != shape:
            raise UsageError(
                f"{operator} must sample real values in the shape {shape}, "
                f"but gave {array.dtype} in the shape {array.shape}"
            )
        if not -LARGEST_VALUE <= float(array.min()) <= float(array.max()) <= LARGEST_VALUE:
            raise UsageError(
                f"{operator} gave a value that is not a number, or is beyond {LARGEST_VALUE:g}",
                "look for a division by zero, a root of a negative value or a huge factor",
            )
        return array.astype(np.float64, copy=False)

    def __str__(self) -> str:
        return "field" if self.channels == 1 else "RGB field"


def channels_of(node_type: NodeType) -> int:
    return node_type.channels if isinstance(node_type, Field) else 1

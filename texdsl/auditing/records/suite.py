"""The phantoms on which a program is audited."""

from dataclasses import dataclass

from texdsl.core.pickling import picklable
from texdsl.core.window import Array


@picklable("Phantom")
@dataclass(frozen=True, eq=False)
class Phantom:
    """A small image with its mask. The image's levels count from 1, as in the IBSI standard."""

    name: str
    purpose: str
    # Whether it is a special case, which a program may get wrong while all others are right.
    awkward: bool
    image: Array
    mask: Array
    # Its files, relative to the suite's folder, if it has one.
    image_file: str = ""
    mask_file: str = ""


@picklable("PhantomSuite")
@dataclass(frozen=True, eq=False)
class PhantomSuite:
    """Phantoms with the same number of axes, the smallest first, and the aggregation asked for."""

    axes: int
    aggregation: str
    phantoms: tuple[Phantom, ...]

"""Renders the phantoms from their recipes in recipes/phantoms/."""

from functools import cache

import numpy as np

from texdsl.auditing.records.suite import Phantom, PhantomSuite
from texdsl.core.arguments import as_integer
from texdsl.core.errors import UsageError
from texdsl.core.resources import data_folder
from texdsl.loading import load
from texdsl.stats.families.aggregation import Aggregation, as_aggregation

# All the others are awkward.
_ORDINARY = "tiny", "notched", "narrow", "stripes", "speckle", "patches"


def shipped_suite(axes: int | None = None, aggregation: str | None = None) -> PhantomSuite:
    """By default, planes, unless the aggregation is for volumes."""
    if axes is None:
        axes = 2 if aggregation is None or as_aggregation(aggregation, 3).by_slice else 3
    if as_integer(axes, "axes") not in (2, 3):
        raise UsageError(f"axes must be 2 for planes or 3 for volumes, not {axes}")
    return PhantomSuite(int(axes), aggregation_for(aggregation, axes).name, _phantoms(int(axes)))


def aggregation_for(name: str | None, axes: int, stated: bool = False) -> Aggregation:
    """A plane is one slice, so it has only two aggregations, whatever a program `stated`."""
    found = as_aggregation(name, 3 if stated else axes)
    if axes == 2:
        return as_aggregation("2D_comb" if found.merges_directions else "2D_avg", 2)
    return found


@cache
def _phantoms(axes: int) -> tuple[Phantom, ...]:
    found = []
    for path in (data_folder("recipes") / "phantoms" / ("planes", "volumes")[axes - 2]).glob(
        "*.texdsl"
    ):
        recipe = load(path)
        image, mask = recipe["image"].render().astype(np.uint8) + 1, recipe["mask"].render() > 0
        image.flags.writeable = mask.flags.writeable = False
        purpose = recipe.text.splitlines()[0].removeprefix("# ")
        found.append(Phantom(path.stem, purpose, path.stem not in _ORDINARY, image, mask))
    return tuple(sorted(found, key=lambda each: (each.mask.sum(), each.awkward, each.name)))

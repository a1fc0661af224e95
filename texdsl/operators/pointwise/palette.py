"""Colours for drawing."""

from dataclasses import replace
from typing import Any

import numpy as np

from texdsl.core.errors import ArgumentError
from texdsl.core.node_types import Field, Rgb, Texture
from texdsl.core.window import Array
from texdsl.graph.colors import NamedMap, color_rows, is_name, named_map, spread
from texdsl.graph.distributions import Distribution, Moved
from texdsl.graph.field_distributions import Linear, Part
from texdsl.graph.field_parameter_types import Range
from texdsl.graph.operator import Banding, Job, Node, Operator
from texdsl.graph.parameter_types import Argument, Input, Integer, Number, Numbers, ParameterType
from texdsl.graph.registry import operator, param


class ColorList(ParameterType):
    """A list of colours, as an array of red, green and blue, or the name of a colour map."""

    def convert(self, argument: Argument) -> Array | NamedMap:
        entries = argument.value
        if is_name(entries):
            return named_map(entries)
        if not isinstance(entries, tuple | np.ndarray) or len(entries) == 0:
            self.refuse(argument)
        rows = color_rows(entries)
        rows = np.where(Integer().allows(rows), np.rint(rows), rows)
        for at, row in enumerate(rows, 1):
            Numbers(Number(0, 255)).convert(replace(argument, value=row, label=f"colour {at}"))
        if rows.max() <= 1 and np.abs(rows - np.rint(rows)).max() > 1e-9:
            raise ArgumentError(
                "these colours are all black, since red, green and blue run from 0 to 255",
                "multiply the list by 255",
            )
        return np.rint(rows)

    def __str__(self) -> str:
        return (
            'a list of colours: CSS names, "#rrggbb", [red, green, blue] or greys from 0 to 255, '
            "or the name of a Matplotlib colour map"
        )


@operator(
    family="pointwise",
    axes=(2, 3),
    prediction="The same as for its input.",
    aliases={
        "colormap colourmap cmap color_ramp ramp colorize lut": 'gaussian() -> palette("viridis")'
    },
    examples=[
        'markov(MK1) -> palette(["navy", "#d9a441", "ivory"])',
        'gaussian(length=(40, 3)) -> palette(["#4a2a12", "#b07a42", "#e6c08a"], range=(-3, 3))',
        'gaussian(length=10) -> palette("viridis")',
        'poisson(0.005) -> voronoi -> color(10) -> palette("tab10")',
    ],
)
class Palette(Operator):
    """Choose the colours in which the levels are drawn. The levels and statistics do not change.

    Later operators keep the palette if they have one input and do not change the number of levels.
    On a grey field the palette is a colour ramp, which is kept by blurs and by operators that move
    pixels, but not by arithmetic.

    A name on its own, such as "viridis" or its reverse "viridis_r", is one of Matplotlib's colour
    maps. A qualitative map, such as "tab10", gives the levels its colours in turn, and draws a
    field in bands.
    """

    scratch = 0
    wraps = True

    x: Node = param(Input(Texture, Field), "A texture or a grey field.")
    colors: Array | NamedMap = param(
        ColorList(),
        "One colour for each level. Any other number of colours is spread over the levels as a "
        "gradient.",
    )
    range: tuple[float, float] | None = param(
        Range(), "A field's values at the ramp's ends; by default its extremes.", None, named=True
    )

    def result(self) -> Texture | Field:
        if isinstance(self.x.type, Field):
            if self.x.type.channels > 1:
                raise ArgumentError("an RGB field has its own colours", "grey(x) drops them", "x")
            stops = self.colors.ramp() if isinstance(self.colors, NamedMap) else self.colors
            return Field(1, _as_palette(stops), self.range)
        if self.range is not None:
            raise ArgumentError("only a field has a range", parameter="range")
        if isinstance(self.colors, NamedMap):
            colors = self.colors.for_levels(self.x.levels)
        else:
            colors = spread(self.colors, self.x.levels)
        return replace(self.x.texture, palette=_as_palette(colors))

    def is_random(self) -> bool:
        return False

    def _banding(self) -> Banding:
        return Banding.PASSES_ON

    def sample(self, job: Job) -> Any:
        return job.samples[self.x]

    def law(self) -> Distribution:
        return Linear([Part(self.x)]) if isinstance(self.x.type, Field) else Moved()


def _as_palette(colors: Array) -> tuple[Rgb, ...]:
    return tuple(map(tuple, np.rint(colors).astype(int).tolist()))

"""Colours for drawing."""

from dataclasses import replace
from typing import Any

import numpy as np

from texdsl.ground.errors import ArgumentError, did_you_mean
from texdsl.ground.kinds import Argument, Input, Integer, Kind, Numbers
from texdsl.ground.laws import Law, Moved
from texdsl.ground.operator import Job, Node, Operator
from texdsl.ground.registry import operator, param
from texdsl.ground.types import Texture
from texdsl.ground.window import Array


class Colors(Kind):
    """A list of colours, as an array of red, green and blue."""

    def convert(self, argument: Argument) -> Array:
        entries = argument.value
        if not isinstance(entries, tuple | np.ndarray) or len(entries) == 0:
            self.refuse(argument)
        return np.array(
            [
                self._color(replace(argument, value=entry, label=f"colour {at}"))
                for at, entry in enumerate(entries, 1)
            ]
        )

    @staticmethod
    def _color(argument: Argument) -> Any:
        from PIL import ImageColor

        if isinstance(argument.value, str):
            name = str(argument.value)
            try:
                return np.clip(ImageColor.getrgb(name)[:3], 0, 255)
            except ValueError:
                raise ArgumentError(
                    f"unknown colour '{name[:40]}'{did_you_mean(name, ImageColor.colormap)}",
                    'give a CSS name, "#rrggbb", [red, green, blue] or a grey from 0 to 255',
                ) from None
        parts = Numbers(Integer(0, 255), (0, 1)).convert(argument)
        if parts.shape not in ((), (3,)):
            raise ArgumentError(f"{argument.label} must be one grey or [red, green, blue]")
        return np.broadcast_to(parts, 3)

    def __str__(self) -> str:
        return 'a list of colours: CSS names, "#rrggbb", [red, green, blue] or greys from 0 to 255'


@operator(
    family="pointwise",
    prediction="That of its input.",
    examples='markov(MK1) -> palette(["navy", "#d9a441", "ivory"])',
)
class Palette(Operator):
    """Choose the colours in which the levels are drawn. The levels and statistics stay.

    The palette lasts through later stages that have one input and keep the level count.
    """

    scratch = 0
    wraps = True

    x: Node = param(Input(), "The texture.")
    colors: Array = param(
        Colors(), "One for each level; any other number of them is spread as a gradient."
    )

    def result(self) -> Texture:
        stops = np.arange(len(self.colors))
        places = np.linspace(0, stops[-1], self.x.levels)
        channels = [np.interp(places, stops, channel) for channel in self.colors.T]
        colors = np.rint(channels).astype(int).T.tolist()
        return replace(self.x.texture, palette=tuple(map(tuple, colors)))

    def is_random(self) -> bool:
        return False

    def sample(self, job: Job) -> Any:
        return job.samples[self.x]

    def law(self) -> Law:
        return Moved()

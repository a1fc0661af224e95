"""Operators that make a volume of two-dimensional pictures."""

from collections.abc import Sequence

import numpy as np

from texdsl.core.node_types import Field, NodeType, Texture
from texdsl.core.window import Array, Sites, Vector, Window
from texdsl.graph.distributions import Distribution, Moved
from texdsl.graph.operator import Job, Node, Operator
from texdsl.graph.parameter_types import PlaneInput
from texdsl.graph.registry import operator, param

_FOLLOWS = (
    "Exact if its input is exact. A field that is changed further and then quantised is estimated."
)


class Slicing(Operator):
    scratch = 0
    wraps = True

    x: Node = param(PlaneInput(Texture, Field), "The texture or field, made by any operators.")

    def result(self) -> NodeType:
        kind = self.x.type
        # A plain texture, without any state that the plane's operators pass to one another.
        return Texture(kind.levels, kind.palette) if isinstance(kind, Texture) else kind

    def is_random(self) -> bool:
        return False

    def period(self, inputs: Sequence[Vector | None]) -> Vector | None:
        return inputs[0] and (1, *inputs[0])

    def input_torus(self, canvas: Vector) -> Vector:
        return canvas[1:]


@operator(
    family="spatial",
    axes=(3,),
    prediction=_FOLLOWS,
    examples=["weave(MK1, MK4) -> stack", "stack(linear([[0, 1, 2]]))"],
)
class Stack(Slicing):
    """A volume whose slices are independent 2-D pictures. Slice 0 is the seed's own picture.

    Nothing links one slice to the next, so this is not a phantom of a three-dimensional material.
    Two stacks of the same named picture get the same slices, so a mask and its image stay aligned.
    """

    _renders_inputs = True

    def stretch(self) -> Array:
        return np.eye(3)

    def needs(self, window: Window, node: Node) -> Window:
        # Each slice is rendered apart, with a seed of its own.
        return Window(window.top, window.left, 1, 1)

    def sample(self, job: Job) -> Array:
        return job.render(self.x, job.window)

    def law(self) -> Distribution:
        return Moved()


@operator(
    family="spatial",
    axes=(3,),
    prediction=_FOLLOWS,
    examples=["hexagons(6) -> color(4) -> extrude", "extrude(gaussian(length=6)) + white(0, 0.1)"],
)
class Extrude(Slicing):
    """A volume that shows one 2-D picture on every slice, so that its shapes become prisms."""

    def stretch(self) -> Array:
        return np.diag([0.0, 1.0, 1.0])

    def needs(self, window: Window, node: Node) -> Window:
        return window.plane

    def sample(self, job: Job) -> Array:
        return job.pixels(self.x)[None].repeat(job.window.slices, axis=0)

    def law(self) -> Distribution:
        return Moved(_on_first_slice)


def _on_first_slice(sites: Sites) -> Sites:
    return np.zeros_like(sites[0]), *sites[1:]

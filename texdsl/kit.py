"""What a new operator is built from. docs/extending.md has a worked example."""

from texdsl.ground.errors import ArgumentError
from texdsl.ground.field_laws import Linear, Part, SecondOrder
from texdsl.ground.kinds import Choice, Flag, Input, Integer, Number, Numbers, Probabilities
from texdsl.ground.laws import Pairwise, Pointwise
from texdsl.ground.operator import Job, Node, Operator
from texdsl.ground.registry import param
from texdsl.ground.types import Field, Texture

__all__ = [
    "ArgumentError",
    "Choice",
    "Field",
    "Flag",
    "Input",
    "Integer",
    "Job",
    "Linear",
    "Node",
    "Number",
    "Numbers",
    "Operator",
    "Pairwise",
    "Part",
    "Pointwise",
    "Probabilities",
    "SecondOrder",
    "Texture",
    "param",
]

"""What an operator is, and the node that one call of it makes."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property
from typing import Any, ClassVar

from texdsl.core.node_types import NodeType, Texture
from texdsl.core.pickling import public
from texdsl.core.randomness import Stream
from texdsl.core.source import Span
from texdsl.core.window import Array, Sites, Vector, Window, common_period, sides_text, size_text
from texdsl.graph.distributions import Distribution


class Callee:
    """Something a recipe can call. Its `param` attributes become the checked arguments."""

    # If it works only in two dimensions, the call that does the same job in a volume. The name is
    # private so that it cannot clash with a parameter of a user's operator.
    _counterpart: ClassVar[str] = ""
    # True if its argument is an angle, which users of other languages may give in radians.
    _takes_degrees: ClassVar[bool] = False
    # True if its values grow with the distance from the origin, as a pixel's coordinates do. The
    # plane then has no statistics, and no tile.
    _is_anchored: ClassVar[bool] = False
    # True if it combines the values of fields, and so cannot keep their colour ramps.
    _is_arithmetic: ClassVar[bool] = False
    # Whether a built-in operator calls `Job.render`. A user's operator always may.
    _renders_inputs: ClassVar[bool] = False

    def __init__(self, **arguments: Any) -> None:
        vars(self).update(arguments)


class Function(Callee):
    """The definition of a function that gives a constant at compile time, such as `keep(p)`."""

    def value(self) -> Any:
        raise NotImplementedError


class Banding(Enum):
    """Whether a large window is best sampled in bands, and what each band then reads."""

    # The operator shares out its own work, or would repeat too much of it.
    NEVER = auto()
    SAME_PIXELS = auto()
    OTHER_PIXELS = auto()
    # It hands on its one input unchanged, so bands are of use only if that comes in bands.
    PASSES_ON = auto()


@public("texdsl.kit")
class Operator(Callee):
    """The base class of operators, which are the functions that make pictures in a recipe.

    Subclass it, declare the parameters with `param`, and register the class with `texdsl.operator`.
    Only `result` and `sample` must be written. Add `law` to make the predictions exact, and use
    `Recipe.check` to test that `law` and `sample` agree.

    An operator works in two dimensions unless it is registered with `axes`. In a volume, every
    window, offset and period that its methods take or give has the slices as a first axis.

    Parameters
    ----------
    **arguments
        The checked arguments, which become attributes. texdsl passes them when it compiles a call.

    Attributes
    ----------
    scratch : int
        The bytes of working memory that `sample` needs for each pixel that it makes or reads.
    wraps : bool
        Set it to True if `sample` gives a seamless tile when `job.torus` is set. Otherwise, the
        operator refuses periodic boundaries.
    iterates : bool
        Set it to True if `sample` fills in `job.changes`, for `Recipe.trace`.

    Examples
    --------
    >>> import numpy as np
    >>> import texdsl
    >>> from texdsl import kit
    >>> @texdsl.operator(examples="markov(MK1) -> knock_out(30%)")
    ... class KnockOut(kit.Operator):
    ...     "Set pixels to level 0 at random."
    ...     wraps = True
    ...     x = kit.param(kit.Input(), "The texture.")
    ...     share = kit.param(kit.Number(0, 1), "The probability for each pixel.", 0.1)
    ...     def result(self):
    ...         return kit.Texture(self.x.levels)
    ...     def sample(self, job):
    ...         hit = job.random.uniform(job.window) < self.share
    ...         return np.where(hit, 0, job.pixels(self.x))
    ...     def law(self):
    ...         same = np.eye(self.x.levels)
    ...         table = (1 - self.share) * same + self.share * same[0]
    ...         return kit.Pointwise(lambda: table, [self.x])
    >>> recipe = texdsl.compile("markov(MK1) -> knock_out(40%)")
    >>> recipe.predict().exact, recipe.predict().histogram.round(3).tolist()
    (True, [0.6, 0.2, 0.2])
    >>> recipe.check(shape=64).passed
    True
    """

    scratch: int = 16
    wraps: ClassVar[bool] = False
    iterates: ClassVar[bool] = False

    # A plane's operator may have a parameter called `axes`, which then hides the property.
    _axes = 2

    @cached_property
    def axes(self) -> int:
        """2 in a plane and 3 in a volume."""
        return self._axes

    def _banding(self) -> Banding:
        """Any answer but `NEVER` promises that `sample` ignores `job.torus`, and is thread-safe."""
        return Banding.NEVER

    def needs_volume(self) -> bool:
        """Say whether the arguments make sense only in three dimensions.

        This is asked only of an operator that is registered with `axes=(2, 3)`, before `result`.

        Returns
        -------
        bool
            If True, the call always gives a volume. By default it is False, and the call gives
            whatever is asked of it.

        Examples
        --------
        >>> from texdsl import kit
        >>> class Ramp(kit.Operator):
        ...     slopes = kit.param(kit.Numbers(kit.Number()), "The slope along each axis.")
        ...     def needs_volume(self):
        ...         return len(self.slopes) == 3
        >>> Ramp(slopes=[1, 0, 2]).needs_volume()
        True
        """
        return False

    def result(self) -> NodeType:
        """Give the type of the picture that the operator makes.

        This is called once, before any other method. It is the place to raise `ArgumentError` if
        the arguments do not fit together.

        Returns
        -------
        Texture or Field
            The type.

        Examples
        --------
        >>> from texdsl import kit
        >>> class Dice(kit.Operator):
        ...     sides = kit.param(kit.Integer(2, 256), "The number of levels.")
        ...     def result(self):
        ...         return kit.Texture(self.sides)
        >>> print(Dice(sides=6).result())
        texture of 6 levels
        """
        raise NotImplementedError

    def sample(self, job: Job) -> Any:
        """Compute the pixels of one window.

        A pixel must depend only on its position, the inputs and `job.random`, so that overlapping
        windows agree. Do not use any other source of random numbers, or write into an input.

        Parameters
        ----------
        job : Job
            The window, the inputs' pixels and the random numbers.

        Returns
        -------
        numpy.ndarray
            Whole levels for a texture or real values for a field, in the shape `job.window.shape`.
            A colour field has a third axis.

        Examples
        --------
        >>> import texdsl
        >>> from texdsl import kit
        >>> @texdsl.operator(examples="coin()")
        ... class Coin(kit.Operator):
        ...     "Toss a coin for each pixel."
        ...     def result(self):
        ...         return kit.Texture(2)
        ...     def sample(self, job):
        ...         return job.random.uniform(job.window) < 0.5
        >>> texdsl.compile("coin()").render((1, 8), seed=1).tolist()
        [[0, 0, 1, 1, 1, 1, 1, 1]]
        """
        raise NotImplementedError

    def law(self) -> Distribution | None:
        """State the probability distribution of the pixels, so that prediction can be exact.

        Returns
        -------
        Pointwise, Pairwise, SecondOrder, Linear or None
            One of the first two for a texture, or of the next two for a field. With None, the
            default, the statistics are estimated by simulation. `Pointwise` holds for any number of
            pixels, and `Pairwise` for two unless it is given more.

        Examples
        --------
        >>> import numpy as np
        >>> import texdsl
        >>> from texdsl import kit
        >>> @texdsl.operator(examples="coin()")
        ... class Coin(kit.Operator):
        ...     "Toss a coin for each pixel."
        ...     def result(self):
        ...         return kit.Texture(2)
        ...     def law(self):
        ...         return kit.Pointwise(lambda: np.array([0.5, 0.5]))
        >>> texdsl.compile("coin()").predict().matrix.tolist()
        [[0.25, 0.25], [0.25, 0.25]]
        """
        return None

    def reach(self) -> int:
        """Say how far beyond a window the operator reads its inputs.

        Returns
        -------
        int
            The margin in pixels, 0 by default. `job.pixels` includes it on all four sides.

        Examples
        --------
        >>> from texdsl import kit
        >>> class Median(kit.Operator):
        ...     size = kit.param(kit.Integer(1, 99), "The side of the neighbourhood.")
        ...     def reach(self):
        ...         return self.size // 2
        >>> Median(size=5).reach()
        2
        """
        return 0

    def needs(self, window: Window, node: Node) -> Window:
        """Say which part of an input is needed to compute a window.

        Override this in place of `reach` if the part is not the window with an even margin.

        Parameters
        ----------
        window : Window
            The window to be computed.
        node : Node
            One of the inputs.

        Returns
        -------
        Window
            The part of that input. By default, `window` with a margin of `reach()` pixels.

        Examples
        --------
        >>> import texdsl
        >>> from texdsl import kit
        >>> @texdsl.operator(examples="markov(MK1) -> next_pixel")
        ... class NextPixel(kit.Operator):
        ...     "Show each pixel's right-hand neighbour."
        ...     x = kit.param(kit.Input(), "The texture.")
        ...     def result(self):
        ...         return kit.Texture(self.x.levels)
        ...     def needs(self, window, node):
        ...         return window.moved((0, 1))
        ...     def sample(self, job):
        ...         return job.pixels(self.x)
        >>> texdsl.compile("repeat([[0, 1, 2]]) -> next_pixel").render((1, 4)).tolist()
        [[1, 2, 0, 1]]
        """
        return window.padded(self.reach())

    def is_random(self) -> bool:
        """Say whether the operator may draw random numbers of its own.

        Returns
        -------
        bool
            True by default, which is always safe. False promises that it never uses `job.random`,
            and that its pixels repeat exactly as `period` says whenever its inputs do.

        Examples
        --------
        >>> from texdsl import kit
        >>> class Dither(kit.Operator):
        ...     amount = kit.param(kit.Number(0, 1), "The strength of the noise.")
        ...     def is_random(self):
        ...         return self.amount > 0
        >>> Dither(amount=0).is_random()
        False
        """
        return True

    def own_period(self) -> Vector | None:
        """Give the smallest shift that leaves the operator's own distribution unchanged.

        Override this if the operator treats positions differently, as a pattern of stripes does.
        Prediction then averages over all the positions in one period.

        Returns
        -------
        tuple of int or None
            The period along each axis, or None if the pattern never repeats. The default is 1 along
            each, which says that all positions are alike.

        Examples
        --------
        >>> from texdsl import kit
        >>> class Stripes(kit.Operator):
        ...     width = kit.param(kit.Integer(1, 100), "The width of each upright stripe.")
        ...     def own_period(self):
        ...         return 1, 2 * self.width
        >>> Stripes(width=4).own_period()
        (1, 8)
        """
        return (1,) * self._axes

    def period(self, inputs: Sequence[Vector | None]) -> Vector | None:
        """Give the period of the operator's result, taking its inputs into account.

        Override this only if the operator moves its inputs' pixels, as a zoom or a rotation does.

        Parameters
        ----------
        inputs : sequence of (tuple of int or None)
            The period of each input.

        Returns
        -------
        tuple of int or None
            By default, the least common multiple of `own_period()` and the inputs' periods, or None
            if any of them is None.

        Examples
        --------
        >>> from texdsl import kit
        >>> kit.Operator().period([(2, 4), (3, 6)])
        (6, 12)
        """
        return common_period(self.own_period(), *inputs)

    def stretch(self) -> Array | None:
        """Say whether the operator reads its input on a scaled or rotated grid.

        Returns
        -------
        numpy.ndarray of shape (axes, axes), or None
            The matrix that turns an offset in the result into the offset in the input.
            None, the default, means that the two share a grid.

        Examples
        --------
        >>> import numpy as np
        >>> from texdsl import kit
        >>> class DoubleSize(kit.Operator):
        ...     def stretch(self):
        ...         return np.diag([0.5, 0.5])
        >>> (DoubleSize().stretch() @ (0, 4)).tolist()
        [0.0, 2.0]
        """
        return None

    def global_reason(self) -> str | None:
        """Say whether the operator is global, meaning that each pixel depends on the whole canvas.

        A global operator is sampled once, on the canvas, which is repeated if a later operator
        needs more. It cannot be drawn in chunks, or at another origin.

        Returns
        -------
        str or None
            Why it is global and what to use in its place, as a hint for error messages. None, the
            default, means that it is not global.

        Examples
        --------
        >>> import texdsl
        >>> from texdsl import kit
        >>> @texdsl.operator(examples="shuffled()")
        ... class Shuffled(kit.Operator):
        ...     "Arrange equal numbers of two levels at random."
        ...     def result(self):
        ...         return kit.Texture(2)
        ...     def global_reason(self):
        ...         return "it shuffles the whole canvas; use noise instead"
        >>> try:
        ...     texdsl.compile("shuffled()").render(origin=(0, 100))
        ... except texdsl.TexdslError as error:
        ...     print(error.hint)
        it shuffles the whole canvas; use noise instead
        """
        return None

    def wrap_refusal(self, canvas: Vector) -> str | None:
        """Say why the operator cannot be drawn with periodic boundaries, if it cannot.

        Parameters
        ----------
        canvas : tuple of int
            The shape of the tile that it would have to make.

        Returns
        -------
        str or None
            The reason, or None if it can. By default, it can if `wraps` is True and `own_period()`
            divides the canvas.

        Examples
        --------
        >>> from texdsl import kit
        >>> class Stripes(kit.Operator):
        ...     wraps = True
        ...     def own_period(self):
        ...         return 1, 8
        >>> Stripes().wrap_refusal((64, 64)) is None
        True
        >>> Stripes().wrap_refusal((64, 60))
        'it repeats every 8 x 1 pixels, which does not divide its canvas of 60 x 64'
        """
        period = self.own_period()
        if not self.wraps or period is None:
            return "its model does not fit on a torus"
        if any(side % step for side, step in zip(canvas, period, strict=True)):
            return (
                f"it repeats every {size_text(period)}, "
                f"which does not divide its canvas of {sides_text(canvas)}"
            )
        return None

    def input_torus(self, canvas: Vector) -> Vector:
        """Give the size of the tile that the inputs must make, under periodic boundaries.

        Parameters
        ----------
        canvas : tuple of int
            The shape of the operator's own tile.

        Returns
        -------
        tuple of int
            The shape of its inputs' tile. By default, the same.

        Examples
        --------
        >>> from texdsl import kit
        >>> class Transpose(kit.Operator):
        ...     def input_torus(self, canvas):
        ...         return canvas[1], canvas[0]
        >>> Transpose().input_torus((32, 48))
        (48, 32)
        """
        return canvas


@dataclass(eq=False, repr=False)
class DefCall:
    """One call of a `def`. It has no part in the pixels, but its nodes are shown as one."""

    identity: str
    name: str
    span: Span
    # The arguments, as in a `Node`.
    inputs: tuple[Node, ...]
    written: Mapping[str, str]
    # The call whose body made this one.
    within: DefCall | None
    # The axes of its result as it was first made.
    axes: int = 2


@public("texdsl.kit")
@dataclass(eq=False, repr=False)
class Node:
    """One call of an operator in a compiled recipe.

    An operator receives each of its `Input` arguments as a node. Read its `levels` or `type`, and
    pass it to `Job.pixels`. texdsl makes the nodes itself.

    Attributes
    ----------
    identity : str
        A name that is unique in the recipe. With the seed, it determines the node's random numbers.
    name : str
        The operator's name.
    operator : Operator
        The operator, with its arguments as attributes.
    type : Texture, Field or another node type
        What the operator makes.
    inputs : tuple of Node
        The nodes that it reads.
    span : Span
        The place of the call in the recipe's text. For a call in a library, it is the recipe's
        own call or `use` that led there.
    written : mapping of str to str
        The arguments other than inputs, as text.
    axes : int
        2 if it gives a plane, and 3 if it gives a volume.
    within : DefCall or None
        The call of the `def` in whose body it is written, which has a `name` and a `span`.

    Examples
    --------
    >>> import texdsl
    >>> from texdsl import kit
    >>> @texdsl.operator(examples="markov(MK1) -> report")
    ... class Report(kit.Operator):
    ...     "Describe the input while the recipe is compiled."
    ...     x = kit.param(kit.Input(), "The texture.")
    ...     def result(self):
    ...         print(self.x.name, "gives", self.x.levels, "levels")
    ...         return kit.Texture(self.x.levels)
    >>> recipe = texdsl.compile("markov(MK1) -> report")
    markov gives 3 levels
    """

    identity: str
    name: str
    operator: Operator
    type: NodeType
    inputs: tuple[Node, ...]
    span: Span
    written: Mapping[str, str] = field(default_factory=dict)
    axes: int = 2
    within: DefCall | None = None

    @property
    def texture(self) -> Texture:
        """The node's `type`, for a node that is known to be a texture."""
        assert isinstance(self.type, Texture)
        return self.type

    @property
    def levels(self) -> int:
        """The number of grey levels, for a node that is known to be a texture."""
        return self.texture.levels

    def __repr__(self) -> str:
        return f"<{self.identity}: {self.type}>"


@public("texdsl.kit")
@dataclass
class Job:
    """What `Operator.sample` is given in order to compute one window. texdsl makes the jobs itself.

    Attributes
    ----------
    node : Node
        The node that is being sampled.
    window : Window
        The rectangle to compute. It has a `top`, a `left` and a `shape`, and `window.sites()` gives
        its row numbers and column numbers as two arrays that broadcast together. In a volume it is
        a box, which also has a `front`, and the slice numbers come first.
    random : Stream
        The node's random numbers, which depend only on the seed and the position. `uniform(window)`
        gives one between 0 and 1 for each pixel, `at(rows, cols)` gives them at any positions, and
        `child(label)` gives an independent stream.
    samples : mapping of Node to object
        The inputs, each in its type's own form. `pixels` gives them as arrays.
    render : callable
        `render(node, window)` gives an input's pixels on any other window. A plane that is asked
        for a volume's window gives an independent picture on each slice.
    torus : tuple of int or None
        Under periodic boundaries, the tile's shape. The window is then the whole tile, and
        the inputs repeat around it.
    changes : list of int or None
        If it is a list, append the number of pixels in the window that each iteration changes.

    Examples
    --------
    >>> import texdsl
    >>> from texdsl import kit
    >>> @texdsl.operator(examples="diagonals()")
    ... class Diagonals(kit.Operator):
    ...     "Draw diagonal stripes."
    ...     def result(self):
    ...         return kit.Texture(3)
    ...     def own_period(self):
    ...         return 3, 3
    ...     def sample(self, job):
    ...         rows, cols = job.window.sites()
    ...         return (rows + cols) % 3
    >>> texdsl.compile("diagonals()").render((2, 4), origin=(0, 1)).tolist()
    [[1, 2, 0, 1], [2, 0, 1, 2]]
    """

    node: Node
    window: Window
    random: Stream
    samples: Mapping[Node, Any]
    render: Callable[[Node, Window], Array]
    torus: Vector | None = None
    changes: list[int] | None = None

    def part(self, window: Window) -> Job:
        """Give the job for a part of the window, so that a large window can be done in pieces.

        Parameters
        ----------
        window : Window
            A window inside this job's own.

        Returns
        -------
        Job
            A job with that window, and with the inputs cropped to what it needs.

        Examples
        --------
        >>> import numpy as np
        >>> import texdsl
        >>> from texdsl import kit
        >>> @texdsl.operator(examples="markov(MK1) -> by_rows")
        ... class ByRows(kit.Operator):
        ...     "Copy a texture one row at a time."
        ...     x = kit.param(kit.Input(), "The texture.")
        ...     def result(self):
        ...         return kit.Texture(self.x.levels)
        ...     def sample(self, job):
        ...         tops = range(job.window.top, job.window.bottom)
        ...         parts = [job.part(job.window._replace(top=top, rows=1)) for top in tops]
        ...         return np.vstack([part.pixels(self.x) for part in parts])
        >>> texdsl.compile("repeat([[0, 1], [2, 3]]) -> by_rows").render(2).tolist()
        [[0, 1], [2, 3]]
        """
        needs = self.node.operator.needs
        samples = {
            node: node.type.crop(sample, self.window_of(node), needs(window, node))
            for node, sample in self.samples.items()
        }
        return replace(self, window=window, samples=samples)

    def wrapped(self, sites: Sites) -> Sites:
        """Wrap positions around the tile, so that random numbers repeat under periodic boundaries.

        Parameters
        ----------
        sites : tuple of numpy.ndarray
            An array of coordinates for each axis. They may lie outside the window.

        Returns
        -------
        tuple of numpy.ndarray
            The positions modulo `torus`, or the same positions if `torus` is None.

        Examples
        --------
        >>> import texdsl
        >>> from texdsl import kit
        >>> @texdsl.operator(examples="slopes()")
        ... class Slopes(kit.Operator):
        ...     "Subtract each random number from its right-hand neighbour."
        ...     wraps = True
        ...     def result(self):
        ...         return kit.Field()
        ...     def sample(self, job):
        ...         rows, cols = job.window.sites()
        ...         right = job.random.at(*job.wrapped((rows, cols + 1)))
        ...         return right - job.random.at(rows, cols)
        >>> bool(abs(texdsl.compile("slopes()").render((1, 8), wrap=True).sum()) < 1e-9)
        True
        """
        if self.torus is None:
            return sites
        return tuple(axis % side for axis, side in zip(sites, self.torus, strict=True))

    def window_of(self, node: Node) -> Window:
        """Give the window that an input's pixels cover.

        Parameters
        ----------
        node : Node
            One of the operator's inputs.

        Returns
        -------
        Window
            The part of the input that `Operator.needs` asks for.

        Examples
        --------
        >>> import texdsl
        >>> from texdsl import kit
        >>> @texdsl.operator(examples="markov(MK1) -> margin")
        ... class Margin(kit.Operator):
        ...     "Read a margin of one pixel, and then drop it."
        ...     x = kit.param(kit.Input(), "The texture.")
        ...     def result(self):
        ...         return kit.Texture(self.x.levels)
        ...     def reach(self):
        ...         return 1
        ...     def sample(self, job):
        ...         print(job.window_of(self.x))
        ...         return job.pixels(self.x)[1:-1, 1:-1]
        >>> image = texdsl.compile("markov(MK1) -> margin").render(8)
        Window(top=-1, left=-1, rows=10, cols=10)
        """
        return self.node.operator.needs(self.window, node)

    def pixels(self, node: Node) -> Array:
        """Give the pixels of an input.

        Parameters
        ----------
        node : Node
            One of the operator's inputs.

        Returns
        -------
        numpy.ndarray
            Its pixels on `window_of(node)`. Other operators may share them, so do not change them.

        Examples
        --------
        >>> import texdsl
        >>> from texdsl import kit
        >>> @texdsl.operator(examples="markov(MK1) -> parity")
        ... class Parity(kit.Operator):
        ...     "Mark the odd levels."
        ...     x = kit.param(kit.Input(), "The texture.")
        ...     def result(self):
        ...         return kit.Texture(2)
        ...     def sample(self, job):
        ...         return job.pixels(self.x) % 2
        >>> texdsl.compile("repeat([[0, 1, 2, 3]]) -> parity").render((1, 4)).tolist()
        [[0, 1, 0, 1]]
        """
        return node.type.pixels(self.samples[node], self.window_of(node))

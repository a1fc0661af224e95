"""The table of everything that a recipe can call."""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from texdsl.core.errors import UsageError
from texdsl.core.imports import late_module
from texdsl.core.pickling import public
from texdsl.graph.constants import show
from texdsl.graph.operator import Callee, Function, Operator
from texdsl.graph.parameter_types import ParameterType

REQUIRED: Any = object()

# Members of `Operator` that mean nothing to a plane's operators, which may use these names freely.
_FOR_VOLUMES = "axes", "needs_volume"

R = TypeVar("R", bound=type[Callee])


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: ParameterType
    help: str
    default: Any
    # It takes all further positional arguments, and at least this many.
    at_least: int | None
    named: bool
    piped: bool = False
    # The default is only shown. The operator receives None for it.
    implied: bool = False

    def __str__(self) -> str:
        if self.at_least is not None:
            return f"{self.name}..."
        if self.default is REQUIRED:
            return self.name
        return f"{self.name}={'' if self.default is None else show(self.default)}"


@public("texdsl.kit")
def param(
    kind: ParameterType,
    help: str,
    default: Any = REQUIRED,
    *,
    at_least: int | None = None,
    named: bool = False,
    piped: bool = False,
) -> Any:
    """Declare a parameter of an operator, as an attribute of its class.

    When a recipe calls the operator, the attribute holds the checked argument. Parameters take
    positional arguments in the order in which they are declared.

    Parameters
    ----------
    kind : ParameterType
        The parameter's type, such as `Input()`, `Number(0, 1)` or `Choice("low", "high")`.
    help : str
        A sentence that describes it, for the operator's help.
    default : object, optional
        Its value if the recipe gives none. Without a default, the argument is required.
    at_least : int, optional
        If given, the parameter collects all further positional arguments, and needs at least this
        many.
    named : bool, optional
        If True, the argument must be given by name.
    piped : bool, optional
        If True, the argument is given by name or through a pipe. For a parameter `start`,
        `x -> f(a)` then means `f(a, start=x)`.

    Returns
    -------
    Parameter
        The declaration, which `texdsl.operator` reads.

    Examples
    --------
    >>> import texdsl
    >>> from texdsl import kit
    >>> @texdsl.operator(examples="speckle(0.2)")
    ... class Speckle(kit.Operator):
    ...     "Scatter pixels of level 1."
    ...     share = kit.param(kit.Number(0, 1), "The probability of level 1.", 0.1)
    ...     def result(self):
    ...         return kit.Texture(2)
    >>> try:
    ...     texdsl.compile("speckle(2)")
    ... except texdsl.TexdslError as error:
    ...     print(error.message)
    share must be a number from 0 to 1, not 2
    """
    return Parameter("", kind, help, default, at_least, named or piped, piped)


def implied(parameter: Parameter) -> Any:
    """For an operator that must tell a missing argument from one that equals the default."""
    return replace(parameter, implied=True)


@dataclass(frozen=True)
class Definition:
    name: str
    implementation: type[Callee]
    family: str
    parameters: tuple[Parameter, ...]
    examples: tuple[str, ...]
    prediction: str
    # The numbers of axes that its result can have.
    axes: tuple[int, ...] = (2,)
    # Other tools' words for it, each with a recipe that shows how to do that here.
    aliases: Mapping[str, str] = field(default_factory=dict, compare=False)

    @property
    def description(self) -> str:
        return inspect.cleandoc(self.implementation.__doc__ or "")

    @property
    def summary(self) -> str:
        return " ".join(self.description.partition("\n\n")[0].split())

    @property
    def signature(self) -> str:
        return f"{self.name}({', '.join(map(str, self.parameters))})"


REGISTRY: dict[str, Definition] = {}
# The operators that arithmetic signs stand for when an operand is a node.
SIGNS: dict[str, Definition] = {}
# texdsl's own, by name and by sign, whichever of them a user has since replaced.
BUILT_IN: dict[str, Definition] = {}


def _alias_table(aliases: Any, example: str) -> dict[str, str]:
    if isinstance(aliases, str):
        aliases = [aliases]
    if isinstance(aliases, Sequence) and all(isinstance(words, str) for words in aliases):
        aliases = dict.fromkeys(aliases, example)
    if not isinstance(aliases, Mapping) or not all(
        isinstance(text, str) for text in (*aliases, *aliases.values())
    ):
        raise UsageError("aliases must be words, or a dict from words to recipes")
    return {
        word: recipe
        for words, recipe in aliases.items()
        for word in words.replace(",", " ").split()
    }


@public("texdsl")
def operator(
    *,
    examples: Sequence[str] | str,
    name: str | None = None,
    family: str = "user",
    prediction: str = "",
    sign: str | None = None,
    axes: Sequence[int] = (2,),
    aliases: Mapping[str, str] | Sequence[str] | str = (),
) -> Callable[[R], R]:
    """Make a decorator that registers an operator of your own, so that recipes can call it.

    Apply it to a subclass of `texdsl.kit.Operator`. The class needs a docstring, which becomes the
    operator's help. It replaces any earlier operator of the same name.

    Parameters
    ----------
    examples : str or sequence of str
        One or more complete recipes that use the operator, for its help.
    name : str, optional
        The name by which recipes call it. By default, the class's name in snake case.
    family : str, optional
        The group under which it is listed.
    prediction : str, optional
        A sentence for its help that says when its statistics are exact.
    sign : str, optional
        An arithmetic sign, such as "+". `a + b` then calls this operator if an operand is a
        picture.
    axes : sequence of int, optional
        The numbers of axes that the operator works with: `(2,)` for planes, `(3,)` for volumes, or
        `(2, 3)` for both. By default, a volume refuses it unless it goes through `stack` or
        `extrude`.
    aliases : str, sequence of str or dict, optional
        Other tools' words for it, separated by spaces. They cannot be called, but a recipe that
        tries one is shown the first example, and `texdsl ops WORD` finds them. A dict maps words to
        a recipe to show in place of that example.

    Returns
    -------
    callable
        The decorator, which returns the class unchanged.

    See Also
    --------
    texdsl.kit.Operator : The methods that an operator can define.

    Examples
    --------
    >>> import texdsl
    >>> from texdsl import kit
    >>> @texdsl.operator(examples="markov(MK1) -> is_zero")
    ... class IsZero(kit.Operator):
    ...     "Mark the pixels of level 0."
    ...     x = kit.param(kit.Input(), "The texture.")
    ...     def result(self):
    ...         return kit.Texture(2)
    ...     def sample(self, job):
    ...         return job.pixels(self.x) == 0
    >>> texdsl.compile("repeat([[0, 1, 2]]) -> is_zero").render((1, 6)).tolist()
    [[1, 0, 0, 1, 0, 0]]
    """

    def register(implementation: R) -> R:
        if not (
            isinstance(implementation, type) and issubclass(implementation, Operator | Function)
        ):
            raise UsageError("@texdsl.operator goes on a subclass of texdsl.kit.Operator")
        called = name or re.sub(r"(?<=[a-z])(?=[A-Z])", "_", implementation.__name__).lower()
        if not examples or not implementation.__doc__:
            raise UsageError(f"the operator '{called}' needs a docstring and an example")
        if not called.isidentifier():
            raise UsageError(f"a recipe could not call an operator named '{called}'")
        declared = {
            key: replace(value, name=key)
            for base in reversed(implementation.__mro__)
            for key, value in vars(base).items()
            if isinstance(value, Parameter)
        }
        if not isinstance(axes, Sequence) or tuple(axes) not in [(2,), (3,), (2, 3)]:
            raise UsageError(f"axes must be (2,), (3,) or (2, 3), not {axes!r}")
        free = () if 3 in axes else _FOR_VOLUMES
        if clash := [key for key in declared if hasattr(Operator, key) and key not in free]:
            raise UsageError(f"the parameter '{clash[0]}' would hide Operator.{clash[0]}")
        listed = (examples,) if isinstance(examples, str) else tuple(examples)
        if not is_built_in(implementation):
            # A later definition wins, so that a new built-in never breaks a user's operator.
            late_module("operators")
        REGISTRY[called] = definition = Definition(
            called,
            implementation,
            family,
            tuple(declared.values()),
            listed,
            prediction,
            tuple(axes),
            _alias_table(aliases, listed[0]),
        )
        if sign is not None:
            SIGNS[sign] = definition
        if is_built_in(implementation):
            for key in filter(None, (called, sign)):
                BUILT_IN.setdefault(key, definition)
        return implementation

    return register


def is_built_in(implementation: type) -> bool:
    return implementation.__module__.startswith("texdsl.operators.")

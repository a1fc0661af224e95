"""The exceptions that bad input raises, and help in wording them."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from texdsl.core.pickling import picklable, public
from texdsl.core.source import Span

_place: ContextVar[Span | None] = ContextVar("place in a recipe", default=None)


@public("texdsl")
@picklable("TexdslError")
class TexdslError(Exception):
    """The error that texdsl raises for any bad input: a recipe, a file or an argument.

    Printing it shows the cause, the place in the recipe and the hint together.

    Parameters
    ----------
    message : str
        What is wrong.
    hint : str, optional
        How to put it right.
    span : Span, optional
        The place in a recipe, which has a `line`, a `column` and the `text` that is there. If
        the error arose in a library, this is the recipe's own call or `use` that led there, and
        its `inner` is the place in the library.

    Attributes
    ----------
    message, hint, span
        The parameters above. The last two may be None.
    callers : list of Span
        If the error lies inside a function that the recipe defines, the calls that led there.

    Examples
    --------
    >>> import texdsl
    >>> try:
    ...     texdsl.compile("markof(MK1)")
    ... except texdsl.TexdslError as error:
    ...     print(error.message)
    ...     print(error.span.line, error.span.text)
    unknown name 'markof'; did you mean 'markov'?
    1 markof
    """

    def __init__(self, message: str, hint: str | None = None, span: Span | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.hint = hint
        self.span = span
        self.callers: list[Span] = []

    def __str__(self) -> str:
        lines = [self.message]
        if self.span is not None:
            lines = [f"{self.span.position}: {self.message}", self.span.excerpt()]
            if inner := self.span.inner:
                lines += [f"inside {self.span.entered}, at {inner}", inner.excerpt()]
        lines += [f"called from {caller}" for caller in self.callers]
        if self.hint:
            lines.append(f"hint: {self.hint}")
        return "\n".join(lines)


@picklable("RecipeError")
class RecipeError(TexdslError):
    """A recipe's text is wrong."""


@public("texdsl.kit")
@picklable("ArgumentError")
class ArgumentError(RecipeError):
    """The error that an operator raises when its arguments do not fit together.

    Parameters
    ----------
    message : str
        What is wrong.
    hint : str, optional
        How to put it right.
    parameter : str, optional
        The name of the parameter at fault. The error then points to that argument in the recipe.

    Examples
    --------
    >>> import texdsl
    >>> from texdsl import kit
    >>> @texdsl.operator(examples="binary_only(noise([0.5, 0.5]))")
    ... class BinaryOnly(kit.Operator):
    ...     "Accept only a texture of two levels."
    ...     x = kit.param(kit.Input(), "The texture.")
    ...     def result(self):
    ...         if self.x.levels != 2:
    ...             raise kit.ArgumentError("x must have two levels", parameter="x")
    ...         return kit.Texture(2)
    >>> try:
    ...     texdsl.compile("binary_only(markov(MK1))")
    ... except texdsl.TexdslError as error:
    ...     print(error.span.text, "-", error.message)
    markov(MK1) - x must have two levels
    """

    def __init__(self, message: str, hint: str | None = None, parameter: str | None = None) -> None:
        super().__init__(message, hint)
        self.parameter = parameter


@picklable("FileError")
class FileError(TexdslError):
    """A file cannot be read, understood or written."""


@picklable("LimitError")
class LimitError(TexdslError):
    """The work asked for is beyond a stated limit."""


@picklable("UsageError")
class UsageError(TexdslError):
    """A Python call or a command has a bad argument."""


@public("texdsl")
class TexdslWarning(UserWarning):
    """The warning that texdsl gives when it can go on, but probably not as you intend.

    If it arises in a library, its text begins with the place in the recipe that led there.

    Parameters
    ----------
    *arguments
        The message, as for any warning.

    Examples
    --------
    >>> import warnings
    >>> import texdsl
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", texdsl.TexdslWarning)
    ...     recipe = texdsl.compile("mrf(b=4, sampler='gibbs')")
    >>> str(caught[0].message).partition(",")[0]
    'with these parameters the Gibbs sampler collapses towards one level'
    """

    def __init__(self, *arguments: object) -> None:
        super().__init__(*arguments)
        # Taken here, so that a plain `warnings.warn` in any operator is placed too.
        span = _place.get()
        self._lead = f"{span}: " if span and span.inner else ""

    def __str__(self) -> str:
        return self._lead + super().__str__()


@contextmanager
def located(span: Span) -> Iterator[None]:
    """Give a place to warnings, and to errors that have none."""
    token = _place.set(span)
    try:
        yield
    except TexdslError as error:
        error.span = error.span or span
        raise
    finally:
        _place.reset(token)


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A clause to append to a message, or nothing if no known name is near."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    near = difflib.get_close_matches(name.casefold()[:80], by_folded, n=1, cutoff=0.65)
    return f"; did you mean '{by_folded[near[0]]}'?" if near else ""


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"

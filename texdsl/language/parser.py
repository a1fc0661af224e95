"""Text to syntax tree, by the grammar in grammar/."""

import math
import re
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from dataclasses import replace
from functools import cache, lru_cache
from importlib.util import cache_from_source
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedInput, v_args
from lark.lark import PostLex

from texdsl.core import limits
from texdsl.core.errors import LimitError, RecipeError
from texdsl.core.resources import data_folder
from texdsl.core.source import Source, Span
from texdsl.io.files import Text
from texdsl.language import syntax
from texdsl.language.syntax_errors import explain

_SIGNS = {"PLUS": "+", "MINUS": "-", "TIMES": "*", "DIVIDE": "/", "POWER": "^"}
_CONTINUING = {*_SIGNS, "_ARROW", "_EQUALS"}
# A line that starts with a minus sign may be a statement of its own.
_JOINING = _CONTINUING - {"MINUS", "_EQUALS"}

# One parser serves every thread, so the text in hand cannot live on it.
_source: ContextVar[Source] = ContextVar("source being parsed")


def parse(source: Source) -> list[syntax.Statement]:
    return list(_statements(source))


# A search or a sweep binds one text again and again.
@lru_cache(maxsize=4)
def _statements(source: Source) -> Sequence[syntax.Statement]:
    return tuple(_parse(source, "start"))


def parse_expression(source: Source) -> syntax.Expression:
    return _parse(source, "lone_expression")


def _parse(source: Source, start: str) -> Any:
    if len(source.text) > limits.RECIPE_CHARACTERS:
        raise LimitError(
            f"{source.name} is longer than the limit of {limits.RECIPE_CHARACTERS:,} characters",
            "keep large matrices in .csv or .npy files",
        )
    token = _source.set(source)
    try:
        return _parser().parse(source.text, start=start)
    except UnexpectedInput as error:
        raise explain(error, source) from None
    finally:
        _source.reset(token)


@cache
def _parser() -> Lark:
    return Lark(
        (data_folder("grammar") / "texdsl.lark").read_text(encoding="utf-8"),
        parser="lalr",
        lexer="basic",
        start=["start", "lone_expression"],
        postlex=_LineJoiner(),
        transformer=_Builder(),
        # Its tables are slow to build. They are a pickle, so they are kept beside the bytecode, and
        # not in the shared temporary folder. Lark rebuilds them if they are stale or damaged.
        cache=f"{cache_from_source(__file__)}.lark",
    )


def _span(token: Token) -> Span:
    return Span(_source.get(), token.start_pos or 0, token.end_pos or 0)


class _LineJoiner(PostLex):
    """Drops the line breaks that end no statement, and minds the brackets on the way."""

    def process(self, stream: Iterator[Token]) -> Iterator[Token]:
        opened: list[Token] = []
        held: Token | None = None
        previous = ""
        for token in stream:
            if token == "\n":
                if not opened and previous not in _CONTINUING:
                    held = held or token
                continue
            if held is not None and token.type not in _JOINING:
                yield held
            held, previous = None, token.type
            if token.type in ("LPAR", "LSQB"):
                opened.append(token)
                if len(opened) > limits.NESTING:
                    raise LimitError(
                        f"brackets are nested more than {limits.NESTING} deep",
                        "name the inner parts, or chain the stages with ->",
                        _span(token),
                    )
            elif token.type in ("RPAR", "RSQB") and opened:
                opened.pop()
            yield token
        if opened:
            closing = ")" if opened[-1] == "(" else "]"
            raise RecipeError(
                f"this '{opened[-1]}' is never closed", f"add '{closing}'", _span(opened[-1])
            )


@v_args(inline=True)
class _Builder(Transformer[Token, Any]):
    """Has one method for each rule of the grammar."""

    def start(self, *statements: syntax.Statement) -> Any:
        return [*statements]

    def lone_expression(self, value: syntax.Expression) -> syntax.Expression:
        return value

    def binding(self, name: Token, value: syntax.Expression) -> syntax.Binding:
        return syntax.Binding(self.name(name), value)

    def output(self, name: Token, value: syntax.Expression | None) -> syntax.Binding:
        return syntax.Binding(self.name(name), value, is_output=True)

    def definition(self, name: Token, *parts: Any) -> syntax.FunctionStatement:
        return syntax.FunctionStatement(self.name(name), parts[1:-2], parts[-1])

    def parameter(self, name: Token, default: syntax.Expression | None) -> Any:
        return self.name(name), default

    def use(self, path: Token) -> syntax.Use:
        return syntax.Use(self.string(path))

    def canvas(self, keyword: Token, size: Token) -> syntax.Canvas:
        sides = [float(side) for side in re.split("[xX×]", _ascii_minus(size))]
        if not all(side.is_integer() and 1 <= side <= limits.DISTANCE for side in sides):
            raise RecipeError(
                f"a canvas's sides are whole numbers from 1 to {limits.DISTANCE:,}",
                "write, say, canvas 512, canvas 640x480 or canvas 128x128x64",
                _span(size),
            )
        return syntax.Canvas(_span(keyword).to(_span(size)), tuple(map(int, sides[::-1])))

    def result(self, value: syntax.Expression) -> syntax.Result:
        return syntax.Result(value)

    def pipeline(self, first: syntax.Expression, *stages: syntax.Call) -> syntax.Pipeline:
        return syntax.Pipeline(first.span.to(stages[-1].span), first, stages)

    def stage(self, stage: syntax.Call | Token) -> syntax.Call:
        return (
            syntax.Call(_span(stage), self.name(stage), ()) if isinstance(stage, Token) else stage
        )

    def sum(self, first: syntax.Expression, *rest: Any) -> syntax.Arithmetic:
        steps = zip((_SIGNS[sign.type] for sign in rest[::2]), rest[1::2], strict=True)
        return syntax.Arithmetic(first.span.to(rest[-1].span), first, tuple(steps))

    product = power = sum

    def signed(self, sign: Token, operand: syntax.Expression) -> syntax.Signed:
        return syntax.Signed(_span(sign).to(operand.span), _SIGNS[sign.type], operand)

    def number(self, digits: Token, unit: Token | None) -> syntax.Literal:
        span = _span(digits).to(_span(unit or digits))
        value = float(_ascii_minus(digits))
        if not math.isfinite(value):
            raise RecipeError("this number is too large", span=span)
        return syntax.Literal(span, value / 100 if unit == "%" else value)

    def string(self, quoted: Token) -> syntax.Literal:
        return syntax.Literal(_span(quoted), Text(quoted[1:-1], _source.get().folder))

    def boolean(self, word: Token) -> syntax.Literal:
        return syntax.Literal(_span(word), word == "true")

    def name(self, word: Token) -> syntax.Name:
        return syntax.Name(_span(word), str(word))

    def list(self, opening: Token, *parts: Any) -> syntax.List:
        return syntax.List(_span(opening).to(_span(parts[-1])), parts[:-1])

    def group(self, opening: Token, inner: syntax.Expression, closing: Token) -> syntax.Expression:
        return replace(inner, span=_span(opening).to(_span(closing)))

    def call(self, name: Token, *parts: Any) -> syntax.Call:
        return syntax.Call(_span(name).to(_span(parts[-1])), self.name(name), parts[1:-1])

    def positional(self, value: syntax.Expression) -> syntax.Passed:
        return syntax.Passed(None, value)

    def keyword(self, name: Token, value: syntax.Expression) -> syntax.Passed:
        return syntax.Passed(self.name(name), value)


def _ascii_minus(digits: str) -> str:
    return re.sub("[−–]", "-", digits)

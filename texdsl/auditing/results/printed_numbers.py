"""Reads numbers as programs and spreadsheets print them, and keeps every digit as it is."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from texdsl.auditing.records.reported import Reported
from texdsl.core.errors import FileError

_WRAPPED = re.compile(
    r"(?:(?:np|numpy)\.)?(?:float\d*|u?int\d*|array|tensor)\((.*?)(?:, *dtype=.*)?\)"
    r"|\[(.*)\]|\((.*)[-+]0j\)|=\"?(.*)"
)
_NOT_A_NUMBER = re.compile(
    r"[-+]?nan(\(\w*\))?|<?n/?a>?|null|none|missing|undefined|--|-?1[.,]#(qnan|ind)\d*"
    r"|#[^#]+|err:\d+",
    re.I,
)
_INFINITE = re.compile(r"([-+]?)(inf|infinity|∞|1[.,]#inf\d*)", re.I)
_NOTHING = re.compile(r"[-.?—]?")
_FAILURE = re.compile(r"\w*(error|exception)\b.*|fail(ed)?", re.I)
_NUMBER = re.compile(r"([-+]?)([\d.,' ’]*\d[.,]?)(?:[ed]([-+]?\d{1,4}))? ?(%?)", re.I | re.ASCII)
_MARK_NAMES = {".": "point", ",": "comma"}


class Cell(NamedTuple):
    text: str
    line: int


def is_number(text: str) -> bool:
    return any(_with_mark(text, mark) for mark in ".,")


def is_value(text: str) -> bool:
    """A number, or a mark that stands in for one."""
    plain = _unwrapped(text)
    return is_number(text) or bool(_NOT_A_NUMBER.fullmatch(plain) or _INFINITE.fullmatch(plain))


def decimal_mark(cells: Iterable[Cell], name: str) -> tuple[str, list[str]]:
    """The mark that these cells have in common, and a note if it had to be assumed."""
    only: dict[str, Cell] = {}
    either = None
    for cell in cells:
        point, comma = (_with_mark(cell.text, mark) for mark in ".,")
        if point and comma and point != comma:
            either = either or cell
        elif point != comma:
            only.setdefault("." if point else ",", cell)
    if len(only) == 2:
        (_, first), (mark, second) = only.items()
        raise FileError(
            f"{name}, line {second.line}: '{second.text}' needs a decimal {_MARK_NAMES[mark]}, "
            f"and '{first.text}' in line {first.line} does not allow one",
            "a spreadsheet that expects the other mark spoils numbers; audit the original file",
        )
    if only or either is None:
        return next(iter(only), "."), []
    mark = "," if "," in either.text else "."
    return mark, [f"In numbers such as {either.text}, the {_MARK_NAMES[mark]} marks decimals."]


def reported(cell: Cell, mark: str, feature: str, name: str) -> Reported | None:
    """None for a cell with nothing in it."""
    text = _unwrapped(cell.text)
    if _NOTHING.fullmatch(text):
        return None
    if number := _with_mark(text, mark):
        return Reported(number)
    if infinite := _INFINITE.fullmatch(text):
        return Reported("-inf" if infinite[1] == "-" else "inf")
    if _NOT_A_NUMBER.fullmatch(text):
        return Reported("nan")
    if _FAILURE.fullmatch(text):
        return Reported.failed(text)
    hint = None
    if set(text) == {"#"}:
        hint = "the spreadsheet's column was too narrow; widen it and save the file again"
    elif len(parts := re.split(r"[\s,;\[\]]+", text)) > 1 and all(map(is_number, parts)):
        hint = "give one value for each feature: the mean over the directions"
    elif re.fullmatch(r"\d+[-./ ]+[^\W\d]{3,}.*|[^\W\d]{3,}[-. ]\d+|\d+([-./])\d+\1\d+", text):
        hint = "a spreadsheet may have turned the number into a date; audit the original file"
    raise FileError(
        f"{name}, line {cell.line}: the value of {feature} is '{cell.text[:60]}', not a number",
        hint,
    )


def _unwrapped(text: str) -> str:
    """Without what Python prints around a number."""
    while len(text) < 100 and (match := _WRAPPED.fullmatch(text)):
        text = match[match.lastindex or 0].strip()
    return text


def _with_mark(text: str, mark: str) -> str | None:
    """The number as `float` reads it, if it is well formed with this decimal mark."""
    # Accountants put a negative number in brackets.
    match = _NUMBER.fullmatch(re.sub(r"^\((.*)\)$", r"-\1", _unwrapped(text)))
    if match is None:
        return None
    sign, digits, exponent, percent = match.groups()
    whole, point, fraction = digits.partition(mark)
    grouped = not exponent and re.fullmatch(r"[1-9]\d{0,2}(\D)(\d{2,3}\1)*\d{3}", whole)
    if re.search(r"\D", fraction) or (re.search(r"\D", whole) and not grouped):
        return None
    number = sign.strip("+") + (re.sub(r"\D", "", whole) or "0") + "." * bool(point) + fraction
    if percent:
        return f"{number}e{int(exponent or 0) - 2}"
    return number if exponent is None else f"{number}e{exponent}"

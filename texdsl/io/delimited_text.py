"""Splits text into cells and numbers, whichever delimiter and decimal mark it was saved with."""

import csv
import re
import unicodedata
from typing import NamedTuple

import numpy as np

from texdsl.core.errors import FileError

_DECIMAL = r"(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
_NUMBER = re.compile(rf"([-+]?{_DECIMAL})\s*(?:/\s*({_DECIMAL})|(%))?")
_PLAIN = str.maketrans({"−": "-", "–": "-", "⁄": "/", "\u200b": None, "\ufeff": None})


class Row(NamedTuple):
    line: int
    cells: list[str]


def plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).translate(_PLAIN)


def lines_of(text: str) -> list[str]:
    """In plain characters, and with comments blanked."""
    lines = plain(text).split("\n")
    return ["" if re.match(r'\s*"?(#\s|sep=)', line) else line for line in lines]


def delimiter_of(lines: list[str], name: str) -> str:
    """The one that yields the most numbers."""
    # One column of decimal commas, as in "0,25" over "0,75", would also split into two.
    numbers = [line.strip() for line in lines if re.match(r"\s*\d", line)]
    shares = all(re.fullmatch(r"0|0,\d+", line) for line in numbers)
    if shares and abs(sum(float(line.replace(",", ".")) for line in numbers) - 1) < 0.005:
        return ";"
    return max(";\t| ,", key=lambda x: _numbers_in_clean_rows(trimmed(split(lines, x, name))))


def split(lines: list[str], delimiter: str, name: str) -> list[Row]:
    """The cells of each line that is not blank."""
    if delimiter == " ":
        # A comma before a space is a delimiter, not the end of a number.
        return [
            Row(at, [line] if re.search(r",\s|\s,", line) else _words(line))
            for at, line in enumerate(lines, 1)
            if line.strip()
        ]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for raw in reader:
            cells = [cell.strip().strip("'\"“”‘’") for cell in raw]
            if len(cells) > 1 or any(cells):
                rows.append(Row(reader.line_num, cells))
    except csv.Error as error:
        if delimiter == ",":
            raise FileError(f"{name}, line {reader.line_num}: {error}") from None
    return rows


def _words(line: str) -> list[str]:
    """R puts each text in quotation marks."""
    if '"' not in line:
        return line.split()
    return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"(?!\S)|(\S+)', line)]


def trimmed(rows: list[Row]) -> list[Row]:
    """Without empty rows, or empty cells at their ends."""
    return [Row(row.line, row.cells[: filled(row)]) for row in rows if any(row.cells)]


def filled(row: Row) -> int:
    """The number of cells up to the last that is not empty."""
    return next((at for at in range(len(row.cells), 0, -1) if row.cells[at - 1]), 0)


def _numbers_in_clean_rows(rows: list[Row]) -> tuple[int, int]:
    """A row is clean if all after its label is numbers. Any number at all breaks a tie."""
    clean = total = 0
    for row in rows:
        numeric = [number(cell) is not None for cell in row.cells]
        total += sum(numeric)
        # Split at its comma, "1;0,5" would pass for a label and a number.
        if all(numeric[1:]) and not re.search(r"^[-\d.]+\s*[;|\s]", row.cells[0]):
            clean += sum(numeric)
    return clean, total


def counts_up(cells: list[str]) -> bool:
    return any(cells == [str(first + at) for at in range(len(cells))] for first in (0, 1))


def number(cell: str) -> float | None:
    match = _NUMBER.fullmatch(cell)
    if match is None:
        return None
    top, bottom, percent = match.groups()
    divisor = float(bottom.replace(",", ".")) if bottom else 100 if percent else 1
    value = float(top.replace(",", ".")) / divisor if divisor else np.inf
    return value if np.isfinite(value) else None

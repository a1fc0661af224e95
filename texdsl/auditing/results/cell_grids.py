"""Splits a file of results into rows of cells, whichever program or spreadsheet saved it."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

from texdsl.auditing.results.phantom_names import PhantomNames
from texdsl.auditing.results.printed_numbers import Cell, is_number, is_value
from texdsl.core.errors import FileError
from texdsl.io import delimited_text
from texdsl.io.delimited_text import Row
from texdsl.io.text_encoding import decode

Grid = list[list[Cell]]

_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# What PyRadiomics writes unless it is asked for CSV.
_CASE_LINE = re.compile(r"(Case-\d+)_([^:]+): ?(.*)")
_LINES_SAMPLED = 300


def grid_of(data: bytes, phantoms: PhantomNames, name: str) -> Grid:
    if data.startswith(_WORKBOOK_STARTS):
        raise FileError(f"{name} is a workbook or an archive, not text", "save the sheet as CSV")
    text = decode(data, name)
    if not text.strip():
        raise FileError(f"{name} is empty")
    if re.match(r"\s*(\{|\[\s*[{\]])", text):
        return _from_json(text, name)
    if _CASE_LINE.match(text.lstrip()):
        return _from_cases(text)
    # NumPy writes the header as a comment.
    text = re.sub(r"\A(?:[^\S\n]*(?:[#%].*)?\n)+", lambda x: re.sub("(?m)^[#%] *", "", x[0]), text)
    lines = delimited_text.lines_of(text)
    sample = lines[:_LINES_SAMPLED]
    delimiter = max(",;\t| ", key=lambda x: _fit(delimited_text.split(sample, x, name), phantoms))
    rows = [row for row in delimited_text.split(lines, delimiter, name) if any(row.cells)]
    return [[Cell(cell, line) for cell in cells] for line, cells in _with_corner(rows)]


def _fit(rows: list[Row], phantoms: PhantomNames) -> tuple[int, int, int]:
    """The right delimiter sets free the most names of phantoms, and then the most numbers."""
    cells = {cell for row in rows for cell in row.cells}
    named = {phantoms.find(cell) for row in rows if len(row.cells) > 1 for cell in row.cells}
    return len(named - {None}), sum(map(is_number, cells)), len(cells)


def _with_corner(rows: list[Row]) -> list[Row]:
    """R gives its row names no cell in the header, which so stands one place too far left."""
    first = next((at for at, row in enumerate(rows) if any(map(is_value, row.cells))), 0)
    if not first:
        return rows
    header, body = rows[first - 1], rows[first:]
    width = len(header.cells) + 1
    if Counter(len(row.cells) for row in body).most_common(1)[0][0] != width:
        return rows
    body = [row for row in body if len(row.cells) == width]
    # A title for the labels over a column of values shows that the header is not R's.
    titled = re.search("phantom|image|file|case|name|feature|^id$|^$", header.cells[0], re.I)
    if not any(row.cells[-1] for row in body) or (titled and is_value(body[0].cells[1])):
        return rows
    return [*rows[: first - 1], Row(header.line, ["", *header.cells]), *rows[first:]]


def _from_cases(text: str) -> Grid:
    cases: dict[str, dict[str, Cell]] = defaultdict(dict)
    for line, content in enumerate(text.split("\n"), 1):
        if match := _CASE_LINE.fullmatch(content.strip()):
            cases[match[1]][match[2]] = Cell(match[3], line)
    return _from_records(list(cases.values()))


def _from_json(text: str, name: str) -> Grid:
    """A list of objects, or an object of objects. Either may be read down or across later."""
    try:
        document = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
    except json.JSONDecodeError as error:
        raise FileError(f"{name}, line {error.lineno}: {error.msg.lower()}") from None
    except RecursionError:
        document = [None]
    labelled: Any = document.items() if isinstance(document, dict) else enumerate(document)
    records, place, line = [], 0, 1
    for label, record in labelled:
        if not isinstance(record, dict):
            raise FileError(f"{name} is JSON, but does not hold one object for each phantom")
        cells = {"": Cell(str(label), line)}
        for key, value in record.items():
            # The parser keeps no positions, so follow the keys through the text.
            found = max(place, text.find(json.dumps(key), place))
            line, place = line + text.count("\n", place, found), found + 1
            cells[key] = Cell(str(value).replace("'", ""), line)
        records.append(cells)
    return _from_records(records)


def _from_records(records: list[dict[str, Cell]]) -> Grid:
    keys = list(dict.fromkeys(key for record in records for key in record))

    def row(record: Mapping[str, Cell]) -> list[Cell]:
        blank = Cell("", next(iter(record.values())).line)
        return [record.get(key, blank) for key in keys]

    return [[Cell(key, 1) for key in keys], *map(row, records)]

"""Splits a file of results into rows of cells, whichever program or spreadsheet saved it."""

import json
import re
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from texdsl.auditing.results.mapping_files import NameMapping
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


def grid_of(data: bytes, phantoms: PhantomNames, mapping: NameMapping, name: str) -> Grid:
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
    delimiter = max(",;\t| ", key=lambda each: _fit(sample, each, phantoms, name))
    _require_closed_quotes(lines, delimiter, name)
    rows = [row for row in delimited_text.split(lines, delimiter, name) if any(row.cells)]
    if (at := _short_header(rows)) is not None:
        line, (first, *_) = rows[at]
        # Otherwise a stray decimal comma in each row is the likelier cause.
        if lines[line - 1].startswith('"') or mapping.knows(first) or phantoms.find(first):
            rows[at] = Row(line, ["", *rows[at].cells])
    return [[Cell(cell, line) for cell in cells] for line, cells in rows]


def _fit(lines: list[str], delimiter: str, phantoms: PhantomNames, name: str) -> tuple[int, ...]:
    """A delimiter's score: the phantoms' names that it isolates, and then the numbers."""
    rows = delimited_text.split(lines, delimiter, name)
    cells = {cell for row in rows if len(row.cells) > 1 for cell in row.cells}
    named = len(set(map(phantoms.find, cells)) - {None})
    # A space loses a tie, because it can also stand within a name, or mark thousands.
    return named, named and delimiter != " ", sum(map(is_number, cells)), len(cells)


def _require_closed_quotes(lines: list[str], delimiter: str, name: str) -> None:
    odd = [at for at, line in enumerate(lines) if line.count('"') % 2]
    if len(odd) % 2 and f'{delimiter}"' in delimiter + lines[odd[-1]]:
        raise FileError(f"{name}, line {odd[-1] + 1}: a quotation mark is not closed")


def _short_header(rows: list[Row]) -> int | None:
    """The place of a header with no cell over the rows' names, as R writes one."""
    first = next((at for at, row in enumerate(rows) if any(map(is_value, row.cells))), 0)
    if not first:
        return None
    body, width = rows[first:], len(rows[first - 1].cells) + 1
    labels = [row.cells[0] for row in body]
    is_short = (
        all(len(row.cells) == width for row in body)
        and any(row.cells[-1] for row in body)
        and (delimited_text.counts_up(labels) or not any(map(is_value, labels)))
    )
    return first - 1 if is_short else None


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

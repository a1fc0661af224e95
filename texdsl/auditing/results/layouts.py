"""Finds the phantoms and the features in a grid: wide, transposed or long."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import NamedTuple

from texdsl.auditing.results.cell_grids import Grid
from texdsl.auditing.results.column_names import is_family
from texdsl.auditing.results.mapping_files import NameMapping
from texdsl.auditing.results.phantom_names import PhantomNames
from texdsl.auditing.results.printed_numbers import Cell, is_number, is_value
from texdsl.core.errors import FileError, counted, did_you_mean

_BLANK = Cell("", 0)
_VALUE_TITLE = re.compile(r"(feature|your|my|measured|computed)?[\W_]*(values?|val|results?)", re.I)
_FEATURE_TITLE = re.compile(r"(feature|variable|tag|property|prop)s?([\W_]*name)?", re.I)
_QUALIFIER_TITLES = {
    re.compile("aggregation.*", re.I): "{name} {cell}",
    re.compile("angle|direction", re.I): "{name} {cell}",
    re.compile("distance", re.I): "{name} d{cell}",
    re.compile(r"image[\W_]*type|filter", re.I): "{cell} {name}",
}


class Entry(NamedTuple):
    phantom: str
    name: str
    # How many earlier columns have the same name.
    repeat: int
    cell: Cell


@dataclass
class LayoutReader:
    """Reads one file. What it skips or assumes goes into `skipped` and `notes`."""

    file: str
    phantoms: PhantomNames
    mapping: NameMapping
    # The labels of rows of numbers that are for no phantom.
    skipped: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def entries(self, grid: Grid) -> list[Entry]:
        across = max((len(self._named(row)) for row in grid), default=0)
        down = max((len(self._named(column)) for column in _transposed(grid)), default=0)
        if not down:
            raise self._no_phantoms(grid)
        first = next(row for row in grid if self._named(row))
        # With one phantom, its name heads a column if no number stands beside it.
        heads = across > down or (down == 1 and not any(is_number(x.text) for x in first))
        if heads and not any(self._known(row[1:]) for row in grid[: grid.index(first)]):
            self._require_width(grid[grid.index(first) :], first)
            return list(self._wide(_transposed(grid), transposed=True))
        name_at = self._column_of_names(grid)
        return list(self._wide(grid) if name_at is None else self._long(grid, name_at))

    def _named(self, cells: list[Cell]) -> set[str]:
        return {name for cell in cells if (name := self.phantoms.find(cell.text))}

    def _no_phantoms(self, grid: Grid) -> FileError:
        labels = [x.text for row in grid[1:4] for x in row[:2] if x.text and not is_value(x.text)]
        near = did_you_mean(labels[0], self.phantoms.names) if labels else ""
        found = f" (it has '{labels[0][:60]}'{near})" if labels else ""
        return FileError(
            f"{self.file} has a header but no results"
            if len(grid) == 1 and not any(is_number(x.text) for x in grid[0])
            else f"{self.file} names none of the phantoms{found}",
            "give each row the name or the file of its phantom: " + ", ".join(self.phantoms.names),
        )

    def _phantom_columns(self, grid: Grid) -> list[int]:
        counts = [len(self._named(column)) for column in _transposed(grid)]
        return [at for at, count in enumerate(counts) if count > max(counts) / 2]

    def _phantom_of(self, row: list[Cell], columns: list[int]) -> str | None:
        cells = [row[at] for at in columns if at < len(row)]
        named = self._named(cells)
        if len(named) > 1:
            raise FileError(
                f"{self.file}, line {cells[-1].line}: one result names the phantoms "
                + " and ".join(sorted(named)),
                "measure each image with its own mask",
            )
        return next(iter(named), None)

    def _skip(self, row: list[Cell], columns: list[int]) -> None:
        if any(is_number(cell.text) for cell in row):
            label = _cell(row, columns[0])
            self.skipped.append(f"'{label.text[:60]}' in line {label.line or row[0].line}")

    def _require_width(self, rows: Grid, header: list[Cell]) -> None:
        """A cell too many or too few would put every later value under the wrong name."""
        width = max(at for at, cell in enumerate(header, 1) if cell.text)
        for row in rows:
            if not any(is_number(cell.text) for cell in row):
                continue
            if len(row) > len(header) and any(is_value(cell.text) for cell in row[width:]):
                raise FileError(
                    f"{self.file}, line {row[0].line}: {len(row)} cells, where the header in line "
                    f"{header[0].line} has {len(header)}",
                    "a number with a comma in it needs quotation marks, or semicolons around it",
                )
            if len(row) < width:
                self.notes.append(
                    f"Line {row[0].line} has {len(row)} of the {width} cells; "
                    f"the last {counted(width - len(row), 'cell')} counted as empty."
                )

    def _wide(self, grid: Grid, transposed: bool = False) -> Iterator[Entry]:
        """One row for each phantom. A new header may come before any of them."""
        columns = self._phantom_columns(grid)
        # The names may also stand to the right of the values, which here is below them.
        if transposed:
            grid = sorted(grid, key=lambda row: not self._known(row))
        above: Grid = []
        header: list[Cell] = []
        unnamed: dict[int, Cell] = {}
        for row in grid:
            phantom = self._phantom_of(row, columns)
            if phantom is None:
                if self._known(row) or not header:
                    above.append(row)
                else:
                    self._skip(row, columns)
                continue
            if above:
                header, above = self._header(above, columns), []
            if not header:
                raise FileError(
                    f"{self.file} has no header with the names of the features",
                    "put one above the first row of numbers",
                )
            if not transposed:
                self._require_width([row], header)
            seen: Counter[str] = Counter()
            # A setting that is the same in every row tells no results apart.
            qualifiers = {
                at: form
                for at, form in _qualifiers(header).items()
                if len({_cell(x, at).text for x in grid if self._phantom_of(x, columns)}) > 1
            }
            for at, (title, cell) in enumerate(zip(header, row, strict=False)):
                if title.text and at not in columns:
                    name = self._qualified(title.text, qualifiers, row)
                    yield Entry(phantom, name, seen[title.text], cell)
                    seen[title.text] += 1
                elif at > max(columns) and is_number(cell.text):
                    unnamed.setdefault(at, cell)
        for cell in unnamed.values():
            self.notes.append(
                f"No name stands over {cell.text} in line {cell.line}; it is ignored."
            )

    def _known(self, row: list[Cell]) -> int:
        """How many more of the cells are the names of features than are other numbers."""
        known = [self.mapping.knows(cell.text) for cell in row if cell.text]
        numbers = sum(is_number(x.text) and x.text not in self.mapping for x in row)
        return max(0, sum(known) - numbers)

    def _header(self, rows: Grid, columns: list[int]) -> list[Cell]:
        """The row that names most features, with the families from any other row that has them."""
        header = max(
            reversed(rows),
            key=lambda row: (self._known(row), sum(bool(x.text) - is_number(x.text) for x in row)),
        )
        for row in rows[rows.index(header) + 1 :]:
            self._skip(row, columns)
        families = next((r for r in rows if r != header and any(is_family(x.text) for x in r)), [])
        if not families:
            return header
        named, family = [], ""
        for at, title in enumerate(header):
            # A merged cell holds its text in its first column only.
            family = _cell(families, at).text or family
            named.append(title._replace(text=self._in_family(title.text, family)))
        return named

    def _in_family(self, name: str, family: str) -> str:
        if not (name and family) or name in self.mapping or self.mapping.meaning(name).has_family:
            return name
        return f"{re.sub(r' *[(].*', '', family)} {name}"

    def _column_of_names(self, grid: Grid) -> int | None:
        """In a long table, the column that names the features."""
        columns = self._phantom_columns(grid)
        first = next(at for at, row in enumerate(grid) if self._phantom_of(row, columns))
        scores = [
            sum(
                1 + self.mapping.meaning(text).has_family
                for text in {cell.text for cell in column}
                if not is_number(text) and self.mapping.knows(text)
            )
            * (at not in columns)
            for at, column in enumerate(_transposed(grid[first:]))
        ]
        if max(scores) and not any(self._known(row) > 1 for row in grid[:first]):
            return scores.index(max(scores))
        titles = grid[first - 1] if first and not self._known(grid[first - 1]) else []
        return next((at for at, x in enumerate(titles) if _FEATURE_TITLE.fullmatch(x.text)), None)

    def _long(self, grid: Grid, name_at: int) -> Iterator[Entry]:
        """One row for each value."""
        columns = self._phantom_columns(grid)
        first = next(at for at, row in enumerate(grid) if self._phantom_of(row, columns))
        wordy = [row for row in grid[:first] if not any(is_number(x.text) for x in row)]
        header = max(reversed(wordy), key=lambda row: bool(_cell(row, name_at).text), default=[])
        header = header if _cell(header, name_at).text else []
        body = grid[grid.index(header) + 1 if header else 0 :]
        value_at = self._column_of_values(header, body, name_at)
        widest = header or body[0]
        self._require_width([row for row in body if len(row) > len(widest)], widest)
        families = [
            at for at, x in enumerate(_transposed(body)) if any(is_family(c.text) for c in x)
        ]
        phantom, qualifiers = None, _qualifiers(header)
        for row in body:
            # A pivot table names a phantom only in its first row.
            if any(_cell(row, at).text for at in columns):
                phantom = self._phantom_of(row, columns)
            name = _cell(row, name_at).text
            if phantom is None or not name:
                self._skip(row, columns)
                continue
            name = self._in_family(name, _cell(row, families[0]).text if families else "")
            yield Entry(phantom, self._qualified(name, qualifiers, row), 0, _cell(row, value_at))

    def _qualified(self, name: str, qualifiers: dict[int, str], row: list[Cell]) -> str:
        """The name with the settings that other columns of its row give."""
        if name not in self.mapping:
            for at, form in qualifiers.items():
                name = form.format(name=name, cell=text) if (text := _cell(row, at).text) else name
        return name

    def _column_of_values(self, header: list[Cell], body: Grid, name_at: int) -> int:
        titled = [at for at, cell in enumerate(header) if _VALUE_TITLE.fullmatch(cell.text)]
        numeric = [
            at
            for at, column in enumerate(_transposed(body))
            if any(is_number(cell.text) for cell in column) and at != name_at
        ]
        # Row numbers come before the names, and values after them.
        found = titled or [at for at in numeric if at > name_at] or numeric
        if len(found) == 1:
            return found[0]
        if not found:
            raise FileError(
                f"{self.file} names phantoms and features, but has no column of numbers"
            )
        titles = " and ".join(f"'{_cell(header, at).text or at + 1}'" for at in found[:4])
        raise FileError(
            f"{self.file}, line {body[0][0].line}: the value may be in the columns {titles}",
            "give the title 'value' to the one column that is to be audited",
        )


def _qualifiers(header: list[Cell]) -> dict[int, str]:
    return {
        at: form
        for at, title in enumerate(header)
        for pattern, form in _QUALIFIER_TITLES.items()
        if pattern.fullmatch(title.text)
    }


def _cell(row: list[Cell], at: int) -> Cell:
    return row[at] if at < len(row) else _BLANK


def _transposed(grid: Grid) -> Grid:
    return [list(column) for column in zip_longest(*grid, fillvalue=_BLANK)]

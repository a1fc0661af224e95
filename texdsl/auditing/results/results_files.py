"""Reads the file in which a program gave its features for the phantoms."""

from collections import defaultdict
from dataclasses import replace

from texdsl.auditing.records.reported import ProgramResults, Reported
from texdsl.auditing.records.suite import PhantomSuite
from texdsl.auditing.results import printed_numbers
from texdsl.auditing.results.cell_grids import grid_of
from texdsl.auditing.results.gathering import (
    NAMES_HINT,
    NamedValues,
    as_first_written,
    no_features,
    recognise,
    some,
)
from texdsl.auditing.results.layouts import Entry, LayoutReader
from texdsl.auditing.results.mapping_files import NameMapping, Names
from texdsl.auditing.results.phantom_names import PhantomNames
from texdsl.core.errors import FileError
from texdsl.io.files import PathLike, as_path, read_bytes


def read_results(path: PathLike, suite: PhantomSuite, names: Names = None) -> ProgramResults:
    file, mapping, phantoms = str(as_path(path)), NameMapping(names), PhantomNames(suite)
    reader = LayoutReader(file, phantoms, mapping)
    entries = reader.entries(grid_of(read_bytes(path), phantoms, mapping, file))
    columns, notes = _columns(entries, mapping, file)
    results = recognise(columns, suite, mapping)
    if not results.features:
        raise FileError(f"{file} has {no_features(results)}", NAMES_HINT)
    if not any(each.values for each in results.features):
        raise FileError(f"{file} names features, but all their cells are empty")
    notes += reader.notes
    if reader.skipped:
        notes.append(f"Skipped, as naming no phantom of this suite: {some(reader.skipped)}.")
    return replace(results, notes=[*notes, *results.notes])


def _columns(
    entries: list[Entry], mapping: NameMapping, file: str
) -> tuple[list[NamedValues], list[str]]:
    """Only the cells of features must hold numbers."""
    names = list(dict.fromkeys(entry.name for entry in entries))
    meanings = {name: mapping.meaning(as_first_written(name, names, mapping)) for name in names}
    used = [x for x in entries if meanings[x.name].tags and not meanings[x.name].unusable]
    mark, notes = printed_numbers.decimal_mark((entry.cell for entry in used), file)
    values: dict[tuple[str, int], dict[str, Reported]] = defaultdict(dict)
    lines: dict[tuple[str, str, int], int] = {}
    for phantom, name, repeat, cell in used:
        value = printed_numbers.reported(cell, mark, name, file)
        if value is None:
            continue
        line = lines.setdefault((phantom, name, repeat), cell.line)
        if values[name, repeat].setdefault(phantom, value) != value:
            raise FileError(
                f"{file}, line {cell.line}: {name} is {cell.text} for the phantom {phantom}, "
                f"but line {line} gave {values[name, repeat][phantom].text}",
                "keep one result for each phantom and feature. If the rows are for different "
                "directions, average them; if for different families, add a column 'family'",
            )
    keys = dict.fromkeys((entry.name, entry.repeat) for entry in entries)
    return [NamedValues(key[0], values[key]) for key in keys], notes

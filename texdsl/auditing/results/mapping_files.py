"""Reads the user's own list of which name means which feature."""

import json
import re
from collections.abc import Mapping

from texdsl.auditing.results.column_names import Meaning, meaning_of
from texdsl.core.errors import FileError, TexdslError, UsageError, did_you_mean
from texdsl.io import delimited_text
from texdsl.io.files import PathLike, as_path, read_bytes
from texdsl.io.text_encoding import decode
from texdsl.stats.families.tags import FEATURES

Names = Mapping[str, str | None] | PathLike | None

_IGNORED = Meaning(unusable="left out by the mapping")
_FORM = "each line gives a name in the results and then its IBSI tag, as in: Inertia,cm_contrast"


class NameMapping:
    """The user's names for features, which win over every name that we know."""

    def __init__(self, names: Names = None) -> None:
        # By key, the name as it was written and its meaning.
        self._entries: dict[str, tuple[str, Meaning]] = {}
        if isinstance(names, Mapping):
            for name, target in names.items():
                self._add(str(name), target, "names", UsageError)
        elif names is not None:
            for place, name, cell in _pairs_in(str(as_path(names))):
                self._add(name, cell, place, FileError)

    def __contains__(self, name: str) -> bool:
        return _key(name) in self._entries

    def meaning(self, name: str) -> Meaning:
        return self._entries[_key(name)][1] if name in self else meaning_of(name)

    def knows(self, name: str) -> bool:
        """Whether the name is that of a texture feature, usable or not."""
        return self.meaning(name) != Meaning()

    def unused(self, names: list[str]) -> list[str]:
        keys = set(map(_key, names))
        return [name for key, (name, _) in self._entries.items() if key not in keys]

    def _add(self, name: str, target: object, place: str, error: type[TexdslError]) -> None:
        meaning = _target(target)
        if meaning is None:
            text = str(target)[:80]
            if options := meaning_of(text).tags:
                raise error(f"{place}: '{text}' may mean {' or '.join(options)}", "give the tag")
            near = did_you_mean(text, FEATURES)
            raise error(f"{place}: '{text}' is not the IBSI tag of a texture feature{near}", _FORM)
        if self._entries.setdefault(_key(name), (name, meaning))[1] != meaning:
            raise error(f"{place}: '{name}' is given two meanings")


def _key(name: str) -> str:
    # As the results' own cells are cleaned. Case is kept, since "Energy" and "energy" may differ.
    return " ".join(delimited_text.plain(name).strip("'\"“”‘’ ").split())


def _target(target: object) -> Meaning | None:
    if target is None or str(target).lower() in ("", "-", "ignore", "none"):
        return _IGNORED
    found = meaning_of(str(target))
    if len(found.tags) != 1 or found.unusable or found.prefix:
        return None
    return Meaning(found.tags, has_family=True, aggregation=found.aggregation)


def _pairs_in(path: str) -> list[tuple[str, str, object]]:
    """Each pair's place in the file, the program's name and the feature."""
    text = decode(read_bytes(path), path)
    if text.lstrip().startswith("{"):
        try:
            return [(path, name, target) for name, target in json.loads(text).items()]
        except json.JSONDecodeError as error:
            raise FileError(f"{path}, line {error.lineno}: {error.msg.lower()}") from None
    lines = delimited_text.lines_of(text)
    splits = [delimited_text.split(lines, each, path) for each in ",;\t|=: "]
    best = max(splits, key=lambda rows: max(_tags_by_column(rows)))
    rows = [row for row in best if any(row.cells)]
    while rows and not any(row.cells[0] for row in rows):
        rows = [delimited_text.Row(row.line, row.cells[1:]) for row in rows]
    if not rows:
        raise FileError(f"{path} maps no names", _FORM)
    tagged = _tags_by_column(rows)
    tag_at = max(range(len(tagged)), key=lambda at: (tagged[at], at == 1))
    # The names stand just before the tags, unless the tags come first.
    name_at = tag_at - 1 if tag_at else 1
    pairs: list[tuple[str, str, object]] = []
    for line, cells in rows:
        if pairs and len(cells) == 1 and re.search(r"\w", cells[0]):
            raise FileError(f"{path}, line {line}: '{cells[0][:80]}' has no tag", _FORM)
        cells = cells + [""] * (len(tagged) - len(cells))
        name, target = cells[name_at], cells[tag_at]
        is_heading = (
            not pairs
            and not _is_tag(target)
            and (
                not (name and target) or re.search("tag|ibsi|feature|name|texdsl|to$", target, re.I)
            )
        )
        if name and not is_heading:
            pairs.append((f"{path}, line {line}", name, target))
    if not pairs:
        raise FileError(f"{path} maps no names", _FORM)
    return pairs


def _is_tag(cell: str) -> bool:
    return bool(re.fullmatch(r"(cm|rlm|szm|dzm|ngt|ngl)_\w+", cell, re.I))


def _tags_by_column(rows: list[delimited_text.Row]) -> list[int]:
    """A score for each column: a tag counts for more than another name of a feature."""
    scores = [0] * max([2, *(len(row.cells) for row in rows)])
    for row in rows:
        for at, cell in enumerate(row.cells if len(row.cells) > 1 else []):
            if _is_tag(cell):
                scores[at] += len(rows)
            elif at and meaning_of(cell).tags:
                scores[at] += 1
    return scores

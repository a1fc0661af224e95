"""The parts of an audit's report, as text."""

from __future__ import annotations

import re
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from texdsl.auditing.precision import FEWEST_DIGITS
from texdsl.auditing.records.audited_feature import AuditedFeature
from texdsl.auditing.records.suite import Phantom
from texdsl.auditing.results.gathering import NAMES_HINT
from texdsl.auditing.wording import both_values, listed, number_text
from texdsl.core.errors import counted
from texdsl.core.window import bounding_box, widened
from texdsl.stats.families.tags import FEATURES, TAGS

if TYPE_CHECKING:
    from texdsl.auditing.report import Audit

T = TypeVar("T")

_WIDTH = 100
# A phantom is printed if its region's bounding box has at most this many voxels.
_MOST_PRINTED = 64
# A program that fails on more has a fault which no one phantom explains.
_MOST_FAILURES_SHOWN = 4


def sections(audit: Audit, verbose: bool) -> list[str]:
    def having(verdict: str) -> list[AuditedFeature]:
        return [x for x in audit.features if x.verdict == verdict and x.column is not None]

    def label(found: AuditedFeature) -> str:
        return labelled(found, audit.suite.aggregation)

    wrong, agreeing = having("wrong"), having("agrees")
    named = {each.phantom for each in wrong}
    if len(audit.failures) <= _MOST_FAILURES_SHOWN:
        named |= set(audit.failures)
    lacking = [each.tag for each in audit.features if each.column is None]
    failed = _grouped((why, name) for name, why in audit.failures.items())
    if audit.unanswered:
        failed["the results have nothing"] = list(audit.unanswered)
    doubts = _grouped((each.explanation, label(each)) for each in having("missing"))
    parts = {
        "No values for these phantoms": [
            _entry(f"{', '.join(names)}: {why}") for why, names in failed.items()
        ],
        "Wrong": list(_faults(wrong, audit)),
        "Missing, as they could not be judged": [
            _entry(why, ", ".join(names)) for why, names in doubts.items()
        ],
        "Another convention": list(_conventions(having("convention"), audit, verbose)),
        "Agrees": [_entry(label(x)) for x in agreeing] if verbose else _briefly(agreeing, audit),
        "Missing": _names(lacking if verbose else _by_family(lacking)),
        "The phantoms named above": [
            _phantom(each) for each in audit.suite.phantoms if each.name in named
        ],
        "Notes": [_entry(note) for note in remarks(audit, verbose)],
    }
    return ["\n".join([f"{title}:", *lines]) for title, lines in parts.items() if lines]


def labelled(found: AuditedFeature, aggregation: str) -> str:
    """The tag, with whatever else is needed to find the feature in the program's own output."""
    details = [found.column] if found.column not in (None, found.tag) else []
    details += [f"as {found.aggregation}"] if found.aggregation != aggregation else []
    return f"{found.tag} ({', '.join(map(str, details))})" if details else found.tag


def remarks(audit: Audit, verbose: bool) -> Iterator[str]:
    suite = audit.suite
    count = counted(len(suite.phantoms) - len(audit.skipped), f"{suite.axes}-D phantom")
    yield f"The audit had {count}, and the aggregation {suite.aggregation}."
    if audit.skipped:
        yield f"Left out at your request: {', '.join(audit.skipped)}."
    if rough := [each.tag for each in audit.features if each.rough]:
        yield (
            f"Fewer than {FEWEST_DIGITS} significant digits could hide a convention or a small "
            f"fault, so print more for {listed(rough, len(rough) if verbose else 6)}."
        )
    renamed = [x for x in audit.features if x.column not in (None, x.tag)]
    if renamed and not verbose:
        yield (
            f"{counted(len(renamed), 'name was', 'names were')} translated, such as "
            f"{renamed[0].column} to {renamed[0].tag}; the verbose report shows every one."
        )
    yield from audit.notes
    if names := [name[:80] for name in audit.unrecognised]:
        yield f"Not recognised as texture features: {listed(names, len(names) if verbose else 6)}."
        if all(each.column is None for each in audit.features):
            yield f"To have them audited, {NAMES_HINT}."


def _faults(wrong: Sequence[AuditedFeature], audit: Audit) -> Iterator[str]:
    """A table for each phantom, in which the features with the same pattern stand together."""
    labels = {each: labelled(each, audit.suite.aggregation) for each in wrong}
    width = max([32, *map(len, labels.values())])
    by_phantom = _grouped((each.phantom or "", each) for each in wrong)
    for name in (each.name for each in audit.suite.phantoms if each.name in by_phantom):
        if len(by_phantom[name]) == 1:
            yield from (_entry(labels[each], each.explanation) for each in by_phantom[name])
            continue
        yield f"  {f'On {name}':{width + 2}} {'it gives':>12} {'standard':>12}  wrong on"
        patterns = _grouped((_pattern(each), each) for each in by_phantom[name])
        # Those with no remark come last, so that none is taken to be about them.
        for pattern, members in sorted(patterns.items(), key=lambda item: not item[0]):
            for each in members:
                values = " ".join(f"{number_text(x):>12}" for x in (each.reported, each.expected))
                extent = counted(len(each.wrong_on), "phantom")
                yield f"    {labels[each]:{width}} {values}  {extent}"
            if pattern:
                which = f"For each of the {len(members)} above: " if members[1:] else ""
                yield _filled(which + pattern, 8)


def _pattern(found: AuditedFeature) -> str:
    """What the explanation adds to the table."""
    rest = found.explanation.removeprefix(both_values(found))
    return re.sub(r"It is wrong on \d+ of \d+ phantoms\.|, which gives \S+ here", "", rest).strip()


def _conventions(found: Sequence[AuditedFeature], audit: Audit, verbose: bool) -> Iterator[str]:
    headings = (f"{' + '.join(each.conventions)}. {each.explanation}" for each in found)
    for heading, members in _grouped(zip(headings, found, strict=True)).items():
        if verbose:
            lines = [f"{labelled(x, audit.suite.aggregation)}: {both_values(x)}" for x in members]
        else:
            lines = [", ".join(_short_label(each, audit) for each in members)]
        yield _entry(heading, *lines)


def _short_label(found: AuditedFeature, audit: Audit) -> str:
    """The tag alone, unless the program has several columns for it."""
    is_alone = sum(each.tag == found.tag for each in audit.features) == 1
    return found.tag if is_alone else labelled(found, audit.suite.aggregation)


def _briefly(agreeing: Sequence[AuditedFeature], audit: Audit) -> list[str]:
    """Counts by family, and then each column whose twin has another verdict."""
    verdicts = audit.verdicts
    whole = _by_family(each.tag for each in agreeing if verdicts[each.tag] == "agrees")
    partly = [_short_label(x, audit) for x in agreeing if verdicts[x.tag] != "agrees"]
    return _names([*whole, listed(partly)] if partly else whole)


def _grouped(pairs: Iterable[tuple[str, T]]) -> dict[str, list[T]]:
    groups = defaultdict(list)
    for key, member in pairs:
        groups[key].append(member)
    return groups


def _by_family(tags: Iterable[str]) -> Iterator[str]:
    for family, members in _grouped((FEATURES[x].family, x) for x in dict.fromkeys(tags)).items():
        if len(members) == len(TAGS[family]):
            yield f"all {len(members)} {family} features"
        elif len(members) > 3:
            yield f"{len(members)} of the {len(TAGS[family])} {family} features"
        else:
            yield from members


def _names(names: Iterable[str]) -> list[str]:
    text = ", ".join(names)
    return [_entry(text)] if text else []


def _entry(heading: str, *details: str) -> str:
    return "\n".join([_filled(heading, 2), *(_filled(each, 6) for each in details)])


def _filled(text: str, depth: int) -> str:
    indent = " " * depth
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=indent,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _phantom(phantom: Phantom) -> str:
    """Its purpose, and if it is small its region, with the slices side by side."""
    heading, box = _entry(f"{phantom.name}: {phantom.purpose}"), bounding_box(phantom.mask)
    cells = np.where(phantom.mask[box], phantom.image[box].astype(str), ".")
    if cells.size > _MOST_PRINTED:
        return heading
    width = max(map(len, cells.flat))
    rows = cells.reshape(widened(cells.shape, 3, 1)).swapaxes(0, 1)
    lines = ("  |  ".join(" ".join(x.rjust(width) for x in part) for part in row) for row in rows)
    return "\n".join([heading, *(f"      {line}" for line in lines)])

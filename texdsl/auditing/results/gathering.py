"""Turns a program's named values into features, and says how each doubtful name was read."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from texdsl.auditing.records.reported import ProgramResults, Reported, ReportedFeature
from texdsl.auditing.records.suite import PhantomSuite
from texdsl.auditing.results import shared_words
from texdsl.auditing.results.column_names import Meaning
from texdsl.auditing.results.mapping_files import NameMapping, Names
from texdsl.core.errors import counted

NAMES_HINT = (
    "use IBSI's tags, such as cm_contrast, or say which feature each name means with --names "
    "(in Python, names=)"
)


class NamedValues(NamedTuple):
    name: str
    # By phantom.
    values: Mapping[str, Reported]


def gather_results(
    values: Mapping[str, Mapping[str, Reported]], suite: PhantomSuite, names: Names = None
) -> ProgramResults:
    """The features among the values that a function returned for each phantom."""
    columns: dict[str, dict[str, Reported]] = defaultdict(dict)
    for phantom, returned in values.items():
        for name, value in returned.items():
            columns[str(name)][phantom] = value
    return recognise([NamedValues(*each) for each in columns.items()], suite, NameMapping(names))


def recognise(
    columns: Sequence[NamedValues], suite: PhantomSuite, mapping: NameMapping
) -> ProgramResults:
    names = [column.name for column in columns]
    given = [mapping.meaning(as_first_written(name, names, mapping)) for name in names]
    meanings = [_in_context(given, at, each.values, suite) for at, each in enumerate(columns)]
    meanings = _without_lesser_copies(_without_single_directions(meanings))
    seen: Counter[str] = Counter()
    features, unrecognised, ignored, guessed = [], [], defaultdict(list), []
    for (name, values), alone, meaning in zip(columns, given, meanings, strict=True):
        seen[name] += 1
        label = name if seen[name] == 1 else f"{name} ({seen[name]})"
        if meaning.unusable:
            ignored[meaning.unusable].append(label)
        elif meaning.tags:
            tag, other = meaning.tags[0], shared_words.OTHER_TAGS.get(meaning.word)
            features.append(ReportedFeature(label, tag, values, meaning.aggregation, other))
            if shared_words.is_doubtful(alone):
                guessed.append(f"{label} as {tag}")
        else:
            unrecognised.append(label)
    notes = []
    if guessed:
        notes.append(f"Names that can mean several features were read thus: {', '.join(guessed)}.")
    notes += [f"Ignored, as {why}: {some(labels)}." for why, labels in ignored.items()]
    notes += _notes_on_settings([each for each in meanings if each.tags and not each.unusable])
    if unused := mapping.unused(names):
        notes.append(f"The mapping has names that the results lack: {some(unused)}.")
    return ProgramResults(features, unrecognised, notes)


def no_features(results: ProgramResults) -> str:
    """A phrase for results in which nothing can be audited."""
    among = f" among {some(results.unrecognised, 6)}" if results.unrecognised else ""
    return "\n".join([f"no texture feature that can be audited{among}", *results.notes])


def some(names: Sequence[str], most: int = 3) -> str:
    shown = ", ".join(name[:80] for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {counted(len(names) - most, 'other')}"


def as_first_written(name: str, names: Sequence[str], mapping: NameMapping) -> str:
    """pandas and R tell a repeated heading apart by adding ".1" to it."""
    stem = re.sub(r"\.\d$", "", name)
    return stem if stem in names and not mapping.knows(name) else name


def _in_context(
    meanings: Sequence[Meaning], at: int, values: Mapping[str, Reported], suite: PhantomSuite
) -> Meaning:
    meaning = meanings[at]
    if meaning.unusable or meaning.has_family:
        return meaning
    if shared_words.may_be_of_histogram(meaning):
        if shared_words.is_of_histogram(meaning.word, values, suite):
            return Meaning(unusable="the values are those of first-order statistics")
        others = [x for x in meanings if x.tags and not shared_words.may_be_of_histogram(x)]
        if others and all(each.has_family and each.word for each in others):
            return Meaning(unusable="naming no family, while the other features name theirs")
    if len(meaning.tags) < 2:
        # Beside ngt_coarseness, a plain "coarseness" is more likely a setting.
        if any(
            x.has_family and x.tags == meaning.tags and x.word == meaning.word for x in meanings
        ):
            return Meaning(unusable="another column has the same name with its family")
        return meaning
    if tag := shared_words.settled(meanings, at):
        return replace(meaning, tags=(tag,))
    return Meaning(unusable="several families have such a feature, and only a mapping can tell")


def _without_single_directions(meanings: Sequence[Meaning]) -> list[Meaning]:
    """They are judged only if the feature has no column for all the directions."""
    whole = {each.tags for each in meanings if not (each.one_direction or each.unusable)}
    return [
        Meaning(unusable="for one direction only") if x.one_direction and x.tags in whole else x
        for x in meanings
    ]


def _without_lesser_copies(meanings: Sequence[Meaning]) -> list[Meaning]:
    """Of several columns for one feature, keep those whose names raise the fewest doubts."""

    def doubts(meaning: Meaning) -> tuple[bool, bool, bool]:
        return bool(meaning.prefix), bool(meaning.bins), not meaning.averaged

    least: dict[object, tuple[bool, bool, bool]] = {}
    for each in meanings:
        if each.tags and not each.unusable:
            key = each.tags, each.aggregation, each.word
            least[key] = min(doubts(each), least.get(key, doubts(each)))
    return [
        Meaning(unusable="another column gives the same feature with the usual settings")
        if not each.unusable
        and doubts(each) > least.get((each.tags, each.aggregation, each.word), doubts(each))
        else each
        for each in meanings
    ]


def _notes_on_settings(meanings: Sequence[Meaning]) -> list[str]:
    notes = []
    if prefixes := sorted({each.prefix for each in meanings} - {""}):
        notes.append(f"The start of the names was disregarded: {some(prefixes)}.")
    if bins := sorted({each.bins for each in meanings} - {""}):
        notes.append(
            f"The names say that the program discretised the images ({some(bins)}). The phantoms "
            "hold grey levels already, and other levels give other values: turn that off."
        )
    return notes

"""Tells what one name may mean, from the name alone."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

from texdsl.auditing.results.feature_names import FAMILY_OF, TAG_OF, TAG_OF_IDENTIFIER, folded

_LONGEST_NAME = 200
# Without a family, two letters are more likely an "ID" than an inverse difference.
_SHORTEST_BARE_NAME = 3
_FILTER = re.compile(
    "wavelet|log|square|exponential|gradient|lbp|gauss|laws|gabor|mean|riesz|simoncelli|laplac"
)
# Settings that follow or precede a feature's name, as IBSI's tags, MIRP and nyxus spell them.
_SETTING = re.compile(
    r"(?P<space>2_?5d|2d|3d)(?:_(?P<joining>avg|ave|average|averaged|d_mrg|[sv]_mrg|comb|merged?))?"
    r"|(?P<averaged>ave|avg|average|averaged|mean)"
    r"|d(?P<distance>\d+)"
    r"|a(?P<tolerance>\d+_\d+)"
    r"|(?P<bins>fbn_n\d+|fbsp?_w\d+(?:_\d+)?)"
    r"|(?P<direction>0|45|90|135)(?:_?deg)?"
    r"|ibsi|original"
)


@dataclass(frozen=True)
class Meaning:
    """The features that a name may stand for, and what else it says."""

    tags: tuple[str, ...] = ()
    # The feature's own part of the name, folded, and whether a family came with it.
    word: str = ""
    has_family: bool = False
    aggregation: str | None = None
    # Words before the family that mean nothing to us, and a discretisation that changes levels.
    prefix: str = ""
    bins: str = ""
    averaged: bool = False
    one_direction: bool = False
    # If it is a texture feature that cannot be audited, a phrase that says why.
    unusable: str = ""


@lru_cache(maxsize=8192)
def meaning_of(name: str) -> Meaning:
    # nyxus marks a volume's features with a 3, to which R and MATLAB prefix an X.
    text = re.sub(r"^x?3(?=gl|ng)", "3d_", name.lower())
    # Without the ending AVE, its directional features are those of the first direction.
    text += "_0" * bool(re.fullmatch("x?3gl(cm|rlm)_[a-z0-9]+", name.lower()))
    words = re.findall(r"[^\W_]+", text) if len(name) <= _LONGEST_NAME else []
    for before, found, after in _features_in(words):
        meaning, rest = _with_settings(found, after)
        meaning, prefix = _with_settings(meaning, before)
        if any(map(_FILTER.match, before)) and found.has_family:
            return Meaning(unusable="measured on a filtered image")
        if not rest and (found.has_family or not prefix):
            return replace(meaning, prefix=prefix)
    return Meaning()


def is_family(name: str) -> bool:
    return folded(re.sub(r"\(.*", "", name)) in FAMILY_OF


def _features_in(words: list[str]) -> Iterator[tuple[list[str], Meaning, list[str]]]:
    """Each run of words that names a feature, the surest first, with the words around it."""
    for at, word in enumerate(words):
        if word in TAG_OF_IDENTIFIER:
            # The words just before an identifier spell the same feature out.
            before = [each for each in words[: min(at, 1)] if _FILTER.match(each)]
            yield before, Meaning((TAG_OF_IDENTIFIER[word],), word, True), words[at + 1 :]
    count = len(words)
    spans = [(a, b) for a in range(count) for b in range(min(count, a + 9), a, -1)]
    texts = {span: folded("".join(words[slice(*span)])) for span in spans}
    families = {span: FAMILY_OF[text] for span, text in texts.items() if text in FAMILY_OF}
    for (start, end), family in families.items():
        for (first, last), text in texts.items():
            if text in TAG_OF[family] and (first >= end or last <= start):
                (a, b), (c, d) = sorted([(start, end), (first, last)])
                yield (
                    words[:a],
                    Meaning((TAG_OF[family][text],), text, True),
                    words[b:c] + words[d:],
                )
    for (first, last), text in texts.items():
        if first:
            break
        tags = tuple(dict.fromkeys(each[text] for each in TAG_OF.values() if text in each))
        if tags and len(text) >= _SHORTEST_BARE_NAME:
            yield [], Meaning(tags, text), words[last:]
        # As in "glcmContrast".
        for lead, family in FAMILY_OF.items():
            if text.startswith(lead) and (word := folded(text[len(lead) :])) in TAG_OF[family]:
                yield [], Meaning((TAG_OF[family][word],), word, True), words[last:]


def _with_settings(meaning: Meaning, words: list[str]) -> tuple[Meaning, str]:
    """The meaning with what these words add to it, and those of them that are not settings."""
    at, rest = 0, []
    while at < len(words):
        for end in range(min(len(words), at + 4), at, -1):
            if setting := _SETTING.fullmatch("_".join(words[at:end])):
                meaning, at = _with_setting(meaning, setting), end
                break
        else:
            rest.append(words[at])
            at += 1
    return meaning, "_".join(rest)


def _with_setting(meaning: Meaning, setting: re.Match[str]) -> Meaning:
    if space := setting["space"]:
        merged = re.match("[sv]_|comb|merge", setting["joining"] or "")
        name = "2_5D" if "5" in space else space.upper()
        return replace(meaning, aggregation=f"{name}_{'comb' if merged else 'avg'}")
    if setting["averaged"]:
        return replace(meaning, averaged=True)
    if setting["direction"]:
        return replace(meaning, one_direction=True)
    if setting["distance"] not in (None, "1"):
        return replace(meaning, unusable="at a distance other than 1")
    if setting["tolerance"] not in (None, "0_0"):
        return replace(meaning, unusable="with a dependence tolerance other than 0")
    if setting["bins"] and not re.fullmatch("fbsp?_w1(_0)?", setting["bins"]):
        return replace(meaning, bins=setting["bins"])
    return meaning

"""Settles the names that several features share, from the other columns and from the values."""

from collections.abc import Mapping, Sequence

import numpy as np

from texdsl.auditing.records.reported import Reported
from texdsl.auditing.records.suite import PhantomSuite
from texdsl.auditing.results.column_names import Meaning
from texdsl.core.window import Array

# scikit-image gives these names to features of the GLCM, and most others to those of the histogram.
_HISTOGRAM_WORDS = ("mean", "variance", "std", "entropy", "energy")
# What MATLAB means by the name, where scikit-image means the inverse difference moment.
OTHER_TAGS = {"homogeneity": "cm_inv_diff"}


def may_be_of_histogram(meaning: Meaning) -> bool:
    return meaning.word in _HISTOGRAM_WORDS and not meaning.has_family


def is_doubtful(meaning: Meaning) -> bool:
    return len(meaning.tags) > 1 or may_be_of_histogram(meaning)


def settled(meanings: Sequence[Meaning], at: int) -> str | None:
    """The tag of a name such as "contrast", if the names around it leave no doubt."""
    by_family = {_family(tag): tag for tag in meanings[at].tags}
    named = {each.tags[0] for each in meanings if len(each.tags) == 1}
    sure = {
        place: _family(each.tags[0])
        for place, each in enumerate(meanings)
        if len(each.tags) == 1 and not each.has_family
    }
    present = [family for family in by_family if family in sure.values()]
    if len(present) == 1 and sum(each.word == meanings[at].word for each in meanings) == 1:
        return by_family[present[0]]
    before = [family for place, family in sure.items() if place < at][-1:]
    after = [family for place, family in sure.items() if place > at][:1]
    if len(set(before + after)) == 1 and (before == after or len(present) == 1):
        return by_family.get((before + after)[0])
    # Alone, "contrast" is Haralick's.
    if not present and "cm" in by_family and by_family["cm"] not in named:
        return by_family["cm"]
    left = [tag for tag in by_family.values() if tag not in named]
    return left[0] if len(left) == 1 else None


def is_of_histogram(word: str, values: Mapping[str, Reported], suite: PhantomSuite) -> bool:
    """Whether the values are those of the first-order statistic of this name."""
    matches = [
        np.isclose(
            values[each.name].value,
            _first_order(word, each.image[each.mask > 0].astype(float)),
            rtol=1e-3,
            atol=_last_digit(values[each.name].text) / 2,
        )
        for each in suite.phantoms
        if each.name in values and np.isfinite(values[each.name].value)
    ]
    return bool(matches) and bool(np.all(matches, axis=0).any())


def _family(tag: str) -> str:
    return tag.partition("_")[0]


def _last_digit(text: str) -> float:
    digits, _, exponent = text.lower().partition("e")
    return 10.0 ** min(-2, int(exponent or 0) - len(digits.partition(".")[2]))


def _first_order(word: str, levels: Array) -> list[float]:
    """The statistic under each of its usual definitions."""
    shares = np.unique(levels, return_counts=True)[1] / levels.size
    variances = [levels.var(), levels.var() * levels.size / max(1, levels.size - 1)]
    return {
        "mean": [levels.mean(), levels.mean() - 1],
        "variance": variances,
        "std": [variance**0.5 for variance in variances],
        "entropy": [-shares @ np.log2(shares), -shares @ np.log(shares)],
        "energy": [levels @ levels, shares @ shares],
    }[word]

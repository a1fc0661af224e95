"""How far a reported value may lie from the true one, given the digits that were printed."""

import math
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from texdsl.auditing.records.reported import Reported

# Allows for single precision, and for the small constants that programs add to avoid log(0).
RELATIVE_TOLERANCE = 2e-5
# Fewer significant digits than this may hide a convention or a small fault.
FEWEST_DIGITS = 3
# Half a step, and a little more for a number that was rounded twice.
_ROUNDING = 0.55


class _Digits(NamedTuple):
    """A number's significant digits without any final zeros, and the last one's power of ten."""

    figures: int
    place: int

    @classmethod
    def of(cls, text: str) -> "_Digits":
        _, digits, exponent = Decimal(text).as_tuple()
        count = len("".join(map(str, digits)).rstrip("0"))
        return cls(count, int(exponent) + len(digits) - count)


class PrintedPrecision:
    """The precision that a set of numbers shows between them.

    One number says little: "0.5" may be exact, and a spreadsheet drops final zeros. They may have
    been rounded to a number of decimals or of significant digits, so we allow for the coarser.
    """

    def __init__(self, values: Iterable[Reported]) -> None:
        finite = [each for each in values if math.isfinite(each.value)]
        shown = {each.text.lower(): _Digits.of(each.text) for each in finite if each.value}
        self._digits = max((each.figures for each in shown.values()), default=1)
        plain = [each.place for text, each in shown.items() if "e" not in text]
        zeros = [-len(x.text.partition(".")[2]) for x in finite if not (x.value or shown)]
        self._place = min(plain + zeros, default=-math.inf)

    def step(self, reported: Reported) -> float:
        """The gap between neighbouring numbers that could have been printed."""
        if not math.isfinite(reported.value):
            return 0.0
        if not reported.value:
            return 10.0 ** min(self._place, 0)
        count, place = _Digits.of(reported.text)
        if count >= FEWEST_DIGITS:
            return 10.0**place
        return 10.0 ** min(place, max(self._place, place + count - self._digits))


class Reading(NamedTuple):
    """A reported value, with what is needed to compare it."""

    value: float
    step: float
    # The feature's usual size. Rounding errors do not vanish where its terms cancel.
    scale: float

    def fits(self, expected: float, is_root: bool = False) -> bool:
        """A square root magnifies an error near 0, so for a root the squares are compared too."""
        gap = abs(self.value - expected) - _ROUNDING * self.step
        size = max(abs(expected), self.scale)
        if is_root and gap * (abs(self.value) + expected) <= 2 * RELATIVE_TOLERANCE * size**2:
            return True
        return gap <= RELATIVE_TOLERANCE * size

    def has_digits(self, count: int, expected: float) -> bool:
        """Whether the printing would show so many of the expected value's significant digits."""
        return self.step * 10 ** (count - 1) <= abs(expected) * 1.000001

"""Gives each feature that a program reported its verdict."""

import math
import statistics
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

from texdsl.auditing.clues import clue
from texdsl.auditing.conventions import LOW_LEVEL_EMPHASES, Candidate, Procedure, candidates
from texdsl.auditing.expectations import expectations
from texdsl.auditing.precision import FEWEST_DIGITS, PrintedPrecision, Reading
from texdsl.auditing.records.audited_feature import AuditedFeature
from texdsl.auditing.records.reported import ProgramResults, ReportedFeature
from texdsl.auditing.records.suite import Phantom, PhantomSuite
from texdsl.auditing.report import Audit
from texdsl.auditing.shipped_suite import aggregation_for
from texdsl.auditing.wording import both_values, listed, number_text
from texdsl.core.errors import UsageError, counted, did_you_mean
from texdsl.core.progress import track
from texdsl.stats.families.aggregation import Aggregation
from texdsl.stats.families.tags import FEATURES

# A fit on fewer phantoms could be chance.
FEWEST_PHANTOMS = 3
# At least this many of a feature's values must be printed with enough digits. Not all need be,
# because a program that prints a fixed number of decimals gives small values fewer digits.
_FEWEST_TELLING = 2
# A true value below this is rounding error.
_ZERO = 1e-12
# The significant digits that each verdict needs. A convention needs more, because there are so
# many that one of them may match a single digit by chance.
_DIGITS_TO_AGREE, _DIGITS_FOR_A_CONVENTION = 1, 2


def judge(
    suite: PhantomSuite,
    results: ProgramResults,
    aggregation: str | None = None,
    skip: Collection[str] = (),
    failures: Mapping[str, str] | None = None,
) -> Audit:
    """`failures` says how the program failed, for each phantom on which it did."""
    asked = aggregation_for(aggregation or suite.aggregation, suite.axes)
    phantoms = without(suite, skip).phantoms
    reasons = {each.name: _silence(each, results, failures or {}) for each in phantoms}
    silent = {name: why for name, why in reasons.items() if why is not None}
    answered = [each for each in phantoms if each.name not in silent]
    overall = PrintedPrecision({x for each in results.features for x in each.values.values()})

    judged, needed, notes = [], set(), list(results.notes)
    for column in track(results.features, "Judging"):
        own = aggregation_for(column.aggregation, suite.axes, True) if column.aggregation else asked
        verdicts = [
            _Hearing(replace(column, tag=tag), own, suite.axes, answered, overall).verdict()
            for tag in filter(None, [column.tag, column.other_tag])
        ]
        judged.append(min(verdicts, key=lambda each: each.verdict == "wrong"))
        if column.other_tag:
            notes.append(
                f"{column.column} can mean {column.tag} or {column.other_tag}. It was tried as "
                f"both, and is shown as {judged[-1].tag}."
            )
        asked_for = (each for each in phantoms if each.name in silent)
        needed |= {x.name for x in asked_for if _is_defined(x, column.tag, Procedure.standard(own))}
    given = {each.tag for each in judged}
    judged += [
        AuditedFeature(tag, None, asked.name, "missing", "The program does not give it.")
        for tag in FEATURES
        if tag not in given
    ]
    order = list(FEATURES)
    silent = {name: why for name, why in silent.items() if name in needed or not given}
    return Audit(
        suite=replace(suite, aggregation=asked.name),
        features=tuple(sorted(judged, key=lambda each: order.index(each.tag))),
        failures={name: why for name, why in silent.items() if why},
        unanswered=tuple(name for name, why in silent.items() if not why),
        skipped=tuple(each.name for each in suite.phantoms if each not in phantoms),
        unrecognised=tuple(results.unrecognised),
        notes=tuple(notes),
    )


def without(suite: PhantomSuite, skip: Collection[str]) -> PhantomSuite:
    names = [each.name for each in suite.phantoms]
    for name in skip:
        if name not in names:
            raise UsageError(
                f"there is no phantom {name!r} to skip{did_you_mean(str(name), names)}",
                f"the phantoms are {listed(names, len(names))}",
            )
    return replace(suite, phantoms=tuple(x for x in suite.phantoms if x.name not in skip))


def _silence(phantom: Phantom, results: ProgramResults, failures: Mapping[str, str]) -> str | None:
    """Why the program gave no value at all for this phantom, or None if it gave some."""
    cells = [x.values[phantom.name] for x in results.features if phantom.name in x.values]
    if phantom.name in failures:
        return failures[phantom.name]
    if not results.features or any(not each.failure for each in cells):
        return None
    return cells[0].failure if cells else ""


def _is_defined(phantom: Phantom, tag: str, procedure: Procedure) -> bool:
    return not math.isnan(expectations(phantom).value(tag, procedure))


class _Explanation(NamedTuple):
    candidate: Candidate
    # The phantoms that it leaves unexplained, the smallest first.
    misfits: list[Phantom]


class _Hearing:
    """Weighs one column's values on the phantoms where the standard defines its feature."""

    def __init__(
        self,
        column: ReportedFeature,
        aggregation: Aggregation,
        axes: int,
        phantoms: list[Phantom],
        overall: PrintedPrecision,
    ) -> None:
        self._column, self._tag, self._standard = (
            column,
            column.tag,
            Procedure.standard(aggregation),
        )
        self._axes = axes
        self._blank = AuditedFeature(column.tag, column.column, aggregation.name, "missing", "")
        defined = [each for each in phantoms if _is_defined(each, self._tag, self._standard)]
        cells = {name: each for name, each in column.values.items() if not each.failure}
        self._gaps = [each for each in defined if each.name not in cells]
        # A column that never varies shows nothing of how it was rounded.
        varies = len({each.value for each in cells.values() if math.isfinite(each.value)}) > 1
        precision = PrintedPrecision(cells.values()) if varies else overall
        sizes = [abs(self._expected(each, self._standard)) for each in defined]
        scale = statistics.median_low([each for each in sizes if each > _ZERO] or [1])
        self._readings = {
            each: Reading(cell.value, precision.step(cell), scale)
            for each in defined
            if (cell := cells.get(each.name)) is not None
        }

    def verdict(self) -> AuditedFeature:
        best = self._best_explanation()
        if best is None or best.misfits:
            return self._wrong(best)
        conventions, procedure = best.candidate
        names = tuple(each.name for each in conventions)
        if doubt := self._doubt(procedure, names):
            return replace(self._blank, explanation=doubt)
        rough = not self._has_digits(FEWEST_DIGITS, procedure)
        if not conventions:
            explanation = f"It agrees on {counted(len(self._readings), 'phantom')}."
            return replace(self._blank, verdict="agrees", explanation=explanation, rough=rough)
        meanings = "; ".join(each.meaning for each in conventions)
        return replace(
            self._shown_on(self._misfits(self._standard)[0]),
            verdict="convention",
            conventions=names,
            explanation=f"{meanings[0].upper()}{meanings[1:]}.",
            rough=rough,
        )

    def _expected(self, phantom: Phantom, procedure: Procedure) -> float:
        return expectations(phantom).value(self._tag, procedure)

    def _fits(self, phantom: Phantom, procedure: Procedure) -> bool:
        reading, expected = self._readings[phantom], self._expected(phantom, procedure)
        if procedure.root:
            reading = reading._replace(scale=math.sqrt(reading.scale))
        is_root = bool(procedure.root) or self._tag == "cm_info_corr2"
        # A convention too can leave a value undefined.
        return math.isnan(expected) or reading.fits(expected, is_root)

    def _misfits(self, procedure: Procedure) -> list[Phantom]:
        return [each for each in self._readings if not self._fits(each, procedure)]

    def _best_explanation(self) -> _Explanation | None:
        """Of the candidates that fit every ordinary phantom, the first that misfits the fewest."""
        if not self._misfits(self._standard):
            return _Explanation(Candidate((), self._standard), [])
        ordinary, best = [each for each in self._readings if not each.awkward], None
        for candidate in candidates(self._tag, self._standard, self._axes):
            if all(self._fits(each, candidate.procedure) for each in ordinary):
                misfits = self._misfits(candidate.procedure)
                is_better = best is None or len(misfits) < len(best.misfits)
                if is_better and self._has_support(candidate.procedure, misfits):
                    best = _Explanation(candidate, misfits)
                    if not misfits:
                        break
        return best

    def _has_support(self, procedure: Procedure, misfits: list[Phantom]) -> bool:
        """A procedure must not fit merely because it leaves most of the values undefined."""
        fitted = [
            x for x in self._readings if x not in misfits and _is_defined(x, self._tag, procedure)
        ]
        if self._divides_by_0(procedure):
            # Few phantoms lack level 1. They, and most of the others, must rule out the standard.
            against = set(self._misfits(self._standard))
            is_other = against >= set(fitted) and 2 * len(against) > len(self._readings)
            return bool(fitted) and is_other and not misfits
        return 2 * len(fitted) > len(self._readings)

    def _divides_by_0(self, procedure: Procedure) -> bool:
        return procedure.first_level == 0 and self._tag in LOW_LEVEL_EMPHASES

    def _doubt(self, procedure: Procedure, names: tuple[str, ...]) -> str | None:
        """Why values that all fit are still too little to give a verdict on."""
        so_far = f"follow {listed(names)}" if names else "agree"
        if gaps := [x.name for x in self._gaps if _is_defined(x, self._tag, procedure)]:
            cells = self._column.values
            why = next((f" ({cells[x].failure})" for x in gaps if x in cells), "")
            others = f" Its other values {so_far}." if self._readings else ""
            return f"It has no value for {listed(gaps)}{why}, where it is defined.{others}"
        if len(self._readings) + len(self._gaps) < FEWEST_PHANTOMS:
            return f"It has values for fewer than {FEWEST_PHANTOMS} phantoms, too few to judge by."
        if not self._has_digits(_DIGITS_FOR_A_CONVENTION if names else _DIGITS_TO_AGREE, procedure):
            differs = "differs from the standard, but " if names else ""
            return (
                f"It {differs}is printed with too few digits to judge by. Print at least "
                f"{FEWEST_DIGITS} significant digits, and better all."
            )
        return None

    def _has_digits(self, count: int, procedure: Procedure) -> bool:
        expected = ((x, self._expected(each, procedure)) for each, x in self._readings.items())
        pairs = [(x, value) for x, value in expected if not math.isnan(value)]
        if all(x._replace(step=0).fits(value) for x, value in pairs):
            return True
        telling = [x.has_digits(count, value) for x, value in pairs if abs(value) > _ZERO]
        return sum(telling) >= min(_FEWEST_TELLING, len(telling) or 1)

    def _shown_on(self, phantom: Phantom) -> AuditedFeature:
        return replace(
            self._blank,
            phantom=phantom.name,
            expected=self._expected(phantom, self._standard),
            reported=self._readings[phantom].value,
        )

    def _wrong(self, best: _Explanation | None) -> AuditedFeature:
        conventions, procedure = best.candidate if best else ((), self._standard)
        misfits = self._misfits(procedure)
        # Under a convention, even the standard's own value can be a misfit.
        differing = self._misfits(self._standard)
        shown = next((each for each in misfits if each in differing), misfits[0])
        names = tuple(each.name for each in conventions)
        found = replace(self._shown_on(shown), verdict="wrong", conventions=names)
        sentences = [both_values(found)]
        others = [each.name for each in misfits if each is not shown]
        if conventions:
            instead = number_text(self._expected(shown, procedure))
            here = "" if instead == number_text(found.expected) else f", which gives {instead} here"
            also = f"It is also wrong on {listed(others)}. " if others else ""
            sentences.append(f"{also}On all the other phantoms it follows {listed(names)}{here}.")
        elif best:
            also = f"It is also wrong on {listed(others)}, but" if others else "It"
            sentences.append(f"{also} agrees on all the other phantoms.")
        else:
            sentences.append(f"It is wrong on {len(misfits)} of {len(self._readings)} phantoms.")
            sentences.append(clue(self._tag, self._standard, self._readings) or "")
        explanation = " ".join(filter(None, sentences))
        return replace(found, wrong_on=tuple(x.name for x in misfits), explanation=explanation)

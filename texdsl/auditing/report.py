"""The result of an audit."""

import math
from collections import Counter
from dataclasses import asdict, dataclass
from textwrap import shorten
from typing import Any

from texdsl.auditing.records.audited_feature import AuditedFeature
from texdsl.auditing.records.suite import PhantomSuite
from texdsl.auditing.report_sections import sections
from texdsl.auditing.wording import both_values, listed
from texdsl.core.display import Displayed, printable
from texdsl.core.errors import counted
from texdsl.core.pickling import picklable, public

FORMAT, VERSION = "texdsl-audit", 1
VERDICTS = "agrees", "convention", "wrong", "missing"


@public("texdsl")
@picklable("Audit")
@dataclass(frozen=True, repr=False, eq=False)
class Audit(Displayed):
    """The outcome of `texdsl.audit`, which is true if the program passed. Print it to read it.

    Attributes
    ----------
    suite : PhantomSuite
        The `axes`, the `aggregation` and the `phantoms` of the audit. Each phantom has a `name`, a
        `purpose`, an `image` whose levels count from 1, and a `mask`.
    features : tuple of AuditedFeature
        An entry for each column that was recognised, and for each feature that the program lacks.
    failures : dict of str to str
        The phantoms on which the program failed, each with its error.
    skipped : tuple of str
        The phantoms that you chose to leave out.
    unrecognised : tuple of str
        The program's names that were not taken for any feature.
    notes : tuple of str
        Remarks on how the results were read.
    unanswered : tuple of str
        The phantoms for which the program gave neither a value nor an error.

    Examples
    --------
    >>> import texdsl
    >>> report = texdsl.audit(lambda image, mask: texdsl.features(image - 1, mask, "2D_comb"))
    >>> report.passed, report.verdicts["szm_sze"], report.verdicts["cm_contrast"]
    (True, 'agrees', 'convention')
    >>> report.details["cm_contrast"].conventions
    ('merged directions',)
    """

    suite: PhantomSuite
    features: tuple[AuditedFeature, ...]
    failures: dict[str, str]
    skipped: tuple[str, ...] = ()
    unrecognised: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    unanswered: tuple[str, ...] = ()

    @property
    def details(self) -> dict[str, AuditedFeature]:
        """The findings for all 95 features, by tag. Of several columns for one, the worst."""
        worst: dict[str, AuditedFeature] = {}
        for each in self.features:
            worst[each.tag] = max(worst.get(each.tag, each), each, key=_gravity)
        return worst

    @property
    def verdicts(self) -> dict[str, str]:
        """For each of the 95 tags: "agrees", "convention", "wrong" or "missing"."""
        return {tag: each.verdict for tag, each in self.details.items()}

    @property
    def passed(self) -> bool:
        """Whether no feature is wrong, the program never failed, and there was enough to judge."""
        return not self._objections()

    @property
    def complete(self) -> bool:
        """Whether the features that the program gives have no gaps, and three digits or more."""
        return not (self.failures or self._reservations())

    @property
    def summary(self) -> str:
        """One line that says whether the program passed, and if not, why."""
        counts = self._counts()
        tally = ", ".join(f"{verdict} {count}" for verdict, count in counts.items())
        if objections := self._objections():
            return f"Failed: {listed(objections)} ({tally})."
        reservations = listed(self._reservations())
        return f"Passed{f', but {reservations}' if reservations else ''} ({tally})."

    def text(self, verbose: bool = False) -> str:
        """Give the report as text, which is also what `str` gives.

        Parameters
        ----------
        verbose : bool, optional
            If True, name every feature, also those that agree or that the program lacks.

        Returns
        -------
        str
            The summary, and then the features by their verdicts, the wrong ones first.

        Examples
        --------
        >>> import texdsl
        >>> report = texdsl.audit(lambda image, mask: texdsl.features(image - 1, mask))
        >>> report.text().splitlines()[0]
        'Passed (agrees 95, convention 0, wrong 0, missing 0).'
        """
        return printable("\n\n".join([self.summary, *sections(self, verbose)]))

    def to_dict(self) -> dict[str, Any]:
        """Give the report as plain data for `json.dump`.

        Returns
        -------
        dict
            What `texdsl audit --json` prints. A reported value that is not finite is given as
            the text "nan", "inf" or "-inf".

        Examples
        --------
        >>> import texdsl
        >>> report = texdsl.audit(lambda image, mask: texdsl.features(image - 1, mask))
        >>> report.to_dict()["counts"]
        {'agrees': 95, 'convention': 0, 'wrong': 0, 'missing': 0}
        """
        return {
            "format": FORMAT,
            "version": VERSION,
            "passed": self.passed,
            "complete": self.complete,
            "summary": self.summary,
            "axes": self.suite.axes,
            "aggregation": self.suite.aggregation,
            "counts": self._counts(),
            "verdicts": self.verdicts,
            "features": [{key: _plain(x) for key, x in asdict(f).items()} for f in self.features],
            "phantoms": [each.name for each in self.suite.phantoms],
            "failures": [{"phantom": name, "reason": x} for name, x in self.failures.items()],
            "unanswered": list(self.unanswered),
            **{key: list(getattr(self, key)) for key in ("skipped", "unrecognised", "notes")},
        }

    def _counts(self) -> dict[str, int]:
        counts = Counter(self.verdicts.values())
        return {verdict: counts[verdict] for verdict in VERDICTS}

    def _objections(self) -> list[str]:
        counts, found = self._counts(), []
        if counts["wrong"]:
            found.append(f"{counted(counts['wrong'], 'feature is', 'features are')} wrong")
        if self.failures:
            found.append(f"the program failed on {counted(len(self.failures), 'phantom')}")
        if not found and all(each.column is None for each in self.features):
            found.append("no feature was recognised")
        if not found and all(each.verdict == "missing" for each in self.features):
            found.append("no feature could be judged")
        if 2 * len(self.unanswered) > len(self.suite.phantoms) - len(self.skipped):
            found.append("most of the phantoms have no results")
        return found

    def _reservations(self) -> list[str]:
        found = []
        if unjudged := {each.tag for each in self.features if _is_unjudged(each)}:
            found.append(f"{counted(len(unjudged), 'feature')} could not be judged")
        if rough := {each.tag for each in self.features if each.rough}:
            found.append(f"{counted(len(rough), 'feature has', 'features have')} few digits")
        if absent := len(self.unanswered):
            found.append(f"{counted(absent, 'phantom has', 'phantoms have')} no results")
        return found

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        return self.text()

    def __repr__(self) -> str:
        # Of `assert report.passed, report`, pytest shows this, and only 240 characters of it.
        faults = [f"{name}: {why}" for name, why in self.failures.items()]
        for each in sorted(self.features, key=_gravity, reverse=True):
            if not each.passed or (_is_unjudged(each) and not self.passed):
                faults.append(
                    f"{each.tag}: {both_values(each) if each.phantom else each.explanation}"
                )
        if not faults:
            return f"<Audit {self.summary}>"
        text = f"Failed: {listed(self._objections())}. {' '.join(faults[:4])}"
        return f"<Audit {shorten(printable(text), 205, placeholder=' ...')} Print it to see all.>"


def _is_unjudged(found: AuditedFeature) -> bool:
    return found.verdict == "missing" and found.column is not None


def _gravity(found: AuditedFeature) -> int:
    return ("agrees", "convention", "missing", "wrong").index(found.verdict)


def _plain(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return list(value) if isinstance(value, tuple) else value

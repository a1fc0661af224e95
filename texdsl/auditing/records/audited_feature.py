"""What an audit found for one feature."""

from dataclasses import dataclass

from texdsl.core.pickling import picklable, public


@public("texdsl")
@picklable("AuditedFeature")
@dataclass(frozen=True)
class AuditedFeature:
    """The verdict on one feature of an audited program, with its grounds.

    Attributes
    ----------
    tag : str
        IBSI's tag for the feature, such as "cm_contrast".
    column : str or None
        The program's own name for it, or None if the program does not give it.
    aggregation : str
        The aggregation against which it was judged, such as "3D_avg".
    verdict : {"agrees", "convention", "wrong", "missing"}
        A feature is also "missing" if it has gaps, or if rounding left nothing to judge by.
    explanation : str
        The grounds, in a few sentences.
    conventions : tuple of str
        The names of the fewest conventions that explain its values. For a wrong feature, those
        that explain all but the phantoms in `wrong_on`, if any do.
    phantom : str or None
        The smallest phantom that shows the fault or the convention.
    expected, reported : float or None
        The standard's value and the program's on that phantom.
    wrong_on : tuple of str
        All the phantoms on which it is wrong, the smallest first.
    rough : bool
        Whether it fits at fewer than three significant digits, which could hide a small fault.

    Examples
    --------
    >>> import texdsl
    >>> def program(image, mask):
    ...     return {"szm_z_perc": 100 * texdsl.features(image - 1, mask)["szm_z_perc"]}
    >>> found = texdsl.audit(program).details["szm_z_perc"]
    >>> found.verdict, found.phantom, found.expected, found.reported
    ('wrong', 'tiny', 0.5, 50.0)
    """

    tag: str
    column: str | None
    aggregation: str
    verdict: str
    explanation: str
    conventions: tuple[str, ...] = ()
    phantom: str | None = None
    expected: float | None = None
    reported: float | None = None
    wrong_on: tuple[str, ...] = ()
    rough: bool = False

    @property
    def passed(self) -> bool:
        """False if the feature is wrong."""
        return self.verdict != "wrong"

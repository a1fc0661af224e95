"""The ways in which a program may depart from the standard, and yet not be called wrong."""

import itertools
import math
from collections.abc import Iterator
from functools import cache
from typing import Any, Literal, NamedTuple

from texdsl.core.window import Vector, widened
from texdsl.stats.families.aggregation import AGGREGATIONS, Aggregation
from texdsl.stats.families.tags import FAMILIES, FEATURES

# More of them at once would slow the search, and no known program needs more for one feature.
MOST_CONVENTIONS = 4

Scope = Literal["2D", "2_5D", "3D"]


class Asymmetry(NamedTuple):
    # Weights for a step's moves. Of two opposite steps, the one with a positive sum is counted.
    forwards: Vector
    # Whether IBSI's formulas are taken to the letter where they read only one side of the matrix.
    one_sided: bool


class Procedure(NamedTuple):
    """One way to compute the features. The defaults are the standard's."""

    scope: Scope
    merged: bool
    base: float = 2
    first_level: int = 1
    # Whether the levels are shifted so that the region's lowest is the first.
    from_lowest: bool = False
    # What stands for IBSI's N_g.
    grey_levels: Literal["highest", "present", "one more"] = "highest"
    asymmetry: Asymmetry | None = None
    only_direction: Vector | None = None
    # Which empty matrices enter the mean, and with what value.
    empty: tuple[Literal["directions", "slices"], float] | None = None
    # Whether the runs are left out in a direction that has no pair of neighbours.
    paired_only: bool = False
    root: Literal["each", "mean"] | None = None

    @classmethod
    def standard(cls, aggregation: Aggregation) -> "Procedure":
        scope: Scope = "3D" if aggregation.axes == 3 else "2D" if aggregation.by_slice else "2_5D"
        return cls(scope, aggregation.merges_directions)

    @property
    def aggregation(self) -> Aggregation:
        return AGGREGATIONS[f"{self.scope}_{'comb' if self.merged else 'avg'}"]


class Convention(NamedTuple):
    name: str
    # Says what the program does, and which variant it is if several share the name.
    meaning: str
    # The part of a procedure that it changes.
    field: str
    value: Any


class Candidate(NamedTuple):
    conventions: tuple[Convention, ...]
    procedure: Procedure


def _with_words(*words: str) -> frozenset[str]:
    return frozenset(tag for tag, each in FEATURES.items() if any(x in each.name for x in words))


# With levels from 0 these divide by 0, and so are undefined, wherever level 1 occurs.
LOW_LEVEL_EMPHASES = _with_words("low grey level")
_WITH_LEVELS = _with_words("high grey level", "joint average", "sum average", "autoc", "busyness")
_WITH_LOGARITHMS = _with_words("entropy", "information correlation 2")
_WITH_GREY_LEVELS = _with_words("normalised inverse")
_ONE_SIDED = {
    "cm_inv_var": "the formula takes twice the upper triangle",
    "cm_info_corr1": "the formula divides by the entropy of the first level",
}
_SIGNED = "cm_corr", "cm_clust_shade", "cm_info_corr1"


def candidates(tag: str, standard: Procedure, axes: int) -> Iterator[Candidate]:
    """Every combination that could bear on a feature: the standard first, then the fewest."""
    kinds = tuple(tuple(each) for each in _kinds(tag, standard, axes))
    for count in range(MOST_CONVENTIONS + 1):
        yield from _combined(kinds, standard, count)


@cache
def _combined(
    kinds: tuple[tuple[Convention, ...], ...], standard: Procedure, count: int
) -> list[Candidate]:
    found = []
    for chosen in itertools.combinations(kinds, count):
        for conventions in itertools.product(*chosen):
            procedure = standard._replace(**{each.field: each.value for each in conventions})
            if _is_coherent(procedure):
                found.append(Candidate(conventions, procedure))
    return found


def _is_coherent(procedure: Procedure) -> bool:
    if procedure.only_direction and procedure.only_direction[0] and procedure.scope != "3D":
        return False
    return not (procedure.empty and procedure.empty[0] == "slices" and procedure.scope != "2D")


def _kinds(tag: str, standard: Procedure, axes: int) -> list[Iterator[Convention]]:
    """The conventions of one kind exclude each other. Of two that fit, the earlier is named."""
    return [
        _logarithms(tag),
        _numberings(tag),
        _orders(tag, axes),
        _directions(tag, standard, axes),
        _roots(tag),
        _empty_matrices(tag, axes),
        _scopes(standard, axes),
    ]


def _logarithms(tag: str) -> Iterator[Convention]:
    if tag in _WITH_LOGARITHMS:
        yield Convention("natural logarithms", "logarithms have base e, not 2", "base", math.e)
        yield Convention("base-10 logarithms", "logarithms have base 10, not 2", "base", 10)


def _numberings(tag: str) -> Iterator[Convention]:
    if tag in _WITH_LEVELS:
        yield Convention("levels from 0", "level 1 enters the formula as 0", "first_level", 0)
    if tag in LOW_LEVEL_EMPHASES:
        meaning = "level 1 enters the formula as 0, which leaves it undefined wherever that occurs"
        yield Convention("levels from 0", meaning, "first_level", 0)
    if tag in _WITH_LEVELS | LOW_LEVEL_EMPHASES | _WITH_GREY_LEVELS:
        meaning = "the levels are shifted so that the lowest in the region is 1"
        yield Convention("levels from the region's lowest", meaning, "from_lowest", True)
    if tag in _WITH_GREY_LEVELS:
        meaning = "N_g is the number of levels that occur, not the highest level"
        yield Convention("N_g from the levels present", meaning, "grey_levels", "present")
        meaning = "N_g is one more than the highest level, as if there were a level 0"
        yield Convention("N_g counts level 0", meaning, "grey_levels", "one more")


def _orders(tag: str, axes: int) -> Iterator[Convention]:
    """Of two opposite steps, programs choose by the sign of the first move, in any axis order."""
    if FEATURES[tag].family != "cm":
        return
    ways = [
        ("to later slices", "to earlier slices"),
        ("downwards", "upwards"),
        ("rightwards", "leftwards"),
    ]
    for order in itertools.permutations(range(3 - axes, 3)):
        for signs in itertools.product((1, -1), repeat=axes):
            weights = {axis: signs[at] * (4, 2, 1)[at] for at, axis in enumerate(order)}
            words = (ways[axis][weight < 0] for axis, weight in weights.items())
            meaning = f"a pair is counted in one order only: {', or else '.join(words)}"
            forwards = tuple(weights.get(axis, 0) for axis in range(3))
            yield Convention("no symmetry", meaning, "asymmetry", Asymmetry(forwards, False))
            if tag in _ONE_SIDED:
                meaning += f", and {_ONE_SIDED[tag]}"
                yield Convention("no symmetry", meaning, "asymmetry", Asymmetry(forwards, True))


def _directions(tag: str, standard: Procedure, axes: int) -> Iterator[Convention]:
    if not FAMILIES[FEATURES[tag].family].directional:
        return
    if standard.merged:
        meaning = "each direction has its own matrix, and their features are averaged"
        yield Convention("averaged directions", meaning, "merged", False)
    else:
        meaning = "the matrices of all directions are added up before the feature is computed"
        yield Convention("merged directions", meaning, "merged", True)
    moves = ", ".join(("slices", "rows", "columns")[-axes:])
    for step in AGGREGATIONS[f"{axes}D_avg"].directions:
        meaning = f"only the direction ({moves}) = {step} is counted"
        yield Convention("a single direction", meaning, "only_direction", widened(step, 3))


def _roots(tag: str) -> Iterator[Convention]:
    if tag not in _SIGNED:
        yield Convention("a square root", "it is the square root of the feature", "root", "each")
        meaning = "it is the square root of the feature, taken after averaging"
        yield Convention("a square root", meaning, "root", "mean")


def _empty_matrices(tag: str, axes: int) -> Iterator[Convention]:
    family = FEATURES[tag].family
    for value in (0, 1) if tag == "cm_corr" else (0,):
        if family == "cm":
            meaning = f"a direction with no pair of neighbours enters the mean as {value}"
            yield Convention(
                "empty directions averaged in", meaning, "empty", ("directions", value)
            )
        if axes == 3:
            meaning = f"a slice or direction with nothing to count enters the mean as {value}"
            yield Convention("empty slices averaged in", meaning, "empty", ("slices", value))
    if family == "rlm":
        meaning = "a direction with no pair of neighbours is left out, though it has runs of 1"
        yield Convention("directions without pairs left out", meaning, "paired_only", True)


def _scopes(standard: Procedure, axes: int) -> Iterator[Convention]:
    if axes == 2:
        meaning = "the picture is taken for a volume of one slice, as in IBSI's 3D aggregations"
        yield Convention("a plane as a volume", meaning, "scope", "3D")
        return
    for scope, name, meaning in (
        ("3D", "across slices", "neighbours lie in other slices too"),
        ("2D", "slice by slice", "each slice is counted alone, and the features are averaged"),
        ("2_5D", "merged slices", "each slice is counted alone, and the matrices are added up"),
    ):
        if scope != standard.scope:
            yield Convention(name, f"{meaning} (IBSI's {scope} aggregations)", "scope", scope)

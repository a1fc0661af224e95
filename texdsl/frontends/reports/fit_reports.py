"""Fits and solutions as text and JSON."""

import math
import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np

from texdsl.core.errors import LimitError
from texdsl.core.window import pixel_noun, size_text
from texdsl.fitting.mrf import MrfDetails
from texdsl.fitting.result import Fit, FitError
from texdsl.fitting.solving import Solution
from texdsl.frontends.reports import coding_reports
from texdsl.frontends.reports.formatting import table

_MOST_PARAMETERS_PRINTED = 40
# The least `Fit.explained` that earns each word.
_MATCHES = (0.9, "close"), (0.7, "fair"), (0.4, "rough"), (0, "poor")


def verdict(fit: Fit) -> str:
    outcome = "accepted" if fit.accepted else "REJECTED"
    return f"{outcome} at the {fit.test.alpha:.0%} level (p = {fit.p_value:.2g}; {fit.test.name})"


def fit_text(fit: Fit, cells: bool = False) -> str:
    noun = "picture" if fit.sample.axes == 2 else "volume"
    blocks = [_summary(fit, noun), f"{noun}: {size_text(fit.sample.shape)}; {fit.sample.note}"]
    if fit.ranking:
        ranked = [
            (each.model, f"{each.distance:.4f}", "accepted" if each.accepted else "rejected")
            for each in fit.ranking
        ]
        ranked += [(name, "", f"not fitted: {why}") for name, why in fit.skipped.items()]
        blocks.append(_indented([("model", "distance", "test of fit"), *ranked]))
    blocks.append(f"{fit.model}: {verdict(fit)}")
    parameters = list(parameter_rows(fit))
    if len(parameters) > _MOST_PARAMETERS_PRINTED:
        parameters[_MOST_PARAMETERS_PRINTED:] = [("...", "", "--json gives them all")]
    blocks.append(_indented([("parameter", "value", "standard error"), *parameters]))
    if isinstance(fit.details, MrfDetails):
        for heading, lines in coding_reports.sections(fit.details, cells):
            blocks += [heading, _indented(lines)] if lines else [heading]
    return "\n\n".join([*blocks, *(f"note: {note}" for note in fit.notes)])


def _summary(fit: Fit, noun: str) -> str:
    """What a newcomer needs, in a few plain lines."""
    title, is_titled, _ = fit.recipe.text.partition("\n")[0].partition(", fitted to a ")
    what = f" ({title[2:3].lower()}{title[3:]})" if is_titled else ""
    lines = [f"The {'best ' * bool(fit.ranking)}model is {fit.model}{what}."]
    if fit.accepted:
        lines.append(f"It fits: a statistical test cannot tell this {noun} from the model's own.")
    else:
        if (share := _nearness(fit)["explained"]) is not None:
            word = next(word for least, word in _MATCHES if share >= least)
            lines.append(
                f"It is a {word} match, which explains {math.floor(100 * share)}% of the way in "
                f"which nearby {pixel_noun(fit.sample.axes)}s are related."
            )
        lines.append(
            f"No model fits this {noun} exactly: a statistical test can tell each of them from it."
            if fit.ranking
            else f"It does not fit exactly: a statistical test can tell it from this {noun}."
        )
    lines.append("A fit copies statistics, not shapes. For the same look, use `texdsl imitate`.")
    return "\n".join(lines)


def _nearness(fit: Fit) -> dict[str, float | None]:
    try:
        return {"distance": fit.distance, "explained": fit.explained}
    except (FitError, LimitError):  # A Markov random field is fitted without these matrices.
        return {"distance": None, "explained": None}


def parameter_rows(fit: Fit) -> Iterator[tuple[str, str, str]]:
    def rows(name: str, value: Any, error: Any) -> Iterator[tuple[str, str, str]]:
        if not isinstance(value, list):
            shown = str(value) if isinstance(value, tuple) else f"{value:.6g}"
            yield name, shown, "" if error is None else f"{error:.2g}"
            return
        for at, each in enumerate(value):
            yield from rows(f"{name}[{at}]", each, None if error is None else error[at])

    for name, value in fit.parameters.items():
        yield from rows(name, value, fit.errors.get(name))


def fit_json(fit: Fit, cells: bool = False) -> dict[str, Any]:
    ranking = [
        {"model": x.model, "distance": x.distance, "accepted": x.accepted, "recipe": x.recipe.text}
        for x in fit.ranking
    ]
    details = fit.details
    return {
        "model": fit.model,
        "recipe": fit.recipe.text,
        "levels": fit.sample.levels,
        "note": fit.sample.note,
        "parameters": fit.parameters,
        "errors": dict(fit.errors),
        "accepted": fit.accepted,
        "p_value": fit.p_value,
        "alpha": fit.test.alpha,
        "test": fit.test.name,
        "notes": fit.notes,
        "details": coding_reports.as_json(details, cells)
        if isinstance(details, MrfDetails)
        else None,
        "ranking": ranking,
        "skipped": fit.skipped,
        "tones": fit.sample.tones,
        **_nearness(fit),
    }


def solution_text(solution: Solution) -> str:
    outcome = (
        "The targets are met." if solution.met else "The targets are OUT OF REACH; nearest found:"
    )
    targets = [
        (name, f"{wanted:.6g}", f"{np.round(solution.reached[name], 12):z.6g}")
        for name, wanted in solution.targets.items()
    ]
    values = [(name, f"{value:.10g}") for name, value in solution.parameters.items()]
    blocks = [
        _indented([("statistic", "target", "reached"), *targets]),
        _indented([("binding", "value"), *values]),
    ]
    return "\n\n".join([outcome, *blocks, *(f"note: {note}" for note in solution.notes)])


def solution_json(solution: Solution) -> dict[str, Any]:
    return {**vars(solution), "recipe": solution.recipe.text}


def _indented(rows: list[Any]) -> str:
    return textwrap.indent(table(rows), "  ")

"""How the coding estimate of a field's `b` nears the intended value, sweep by sweep."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from texdsl.core.display import printable
from texdsl.core.errors import UsageError
from texdsl.core.window import Vector
from texdsl.fitting.choosing import fit
from texdsl.frontends.plots.figure_setup import MUTED
from texdsl.operators.lattices.mrf_definitions import Mrf
from texdsl.recipe import Recipe, compiled_form

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BAND = 0.05


@dataclass(frozen=True)
class CodingEstimates:
    intended: float
    values: list[float]
    errors: list[float]


def estimates_of(recipe: Recipe, shape: Vector | None, seed: int) -> CodingEstimates:
    field = compiled_form(recipe).node.operator
    if not isinstance(field, Mrf) or len({*field.b.ravel()}) > 1 or len(field.b) > 1:
        raise UsageError("only an isotropic first-order mrf has one estimate to plot")
    pictures = (recipe.bind(sweeps=n).render(shape, seed) for n in range(field.sweep_count + 1))
    fits = [fit(each, "mrf", levels=recipe.levels, order=1, isotropic=True) for each in pictures]
    values, errors = [x.parameters["b"] for x in fits], [x.errors["b"] for x in fits]
    return CodingEstimates(float(field.b[0, 0]), values, errors)


def draw_estimates(axes: "Axes", series: Mapping[str, CodingEstimates]) -> None:
    for label, each in series.items():
        axes.axhspan(each.intended - _BAND, each.intended + _BAND, color=MUTED, alpha=0.2, lw=0)
        sweeps = range(len(each.values))
        axes.errorbar(sweeps, each.values, each.errors, fmt=".-", label=printable(label))
    axes.set(xlabel="iteration", ylabel="estimated b(1,.)")
    axes.grid(alpha=0.3)
    if len(series) > 1:
        axes.legend()

"""The picture that is being fitted, and the result of a fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from texdsl.core import limits
from texdsl.core.directions import VOLUME_DIRECTIONS
from texdsl.core.display import Displayed
from texdsl.core.errors import TexdslError
from texdsl.core.node_types import Rgb
from texdsl.core.pickling import picklable, public
from texdsl.core.progress import working
from texdsl.core.window import Array, Vector, Window, bounding_box, pair_starts
from texdsl.engines.predict import predict
from texdsl.engines.replicates import Sampling, on_canvas
from texdsl.graph.parameter_types import Direction
from texdsl.language.editing import canvas_statement
from texdsl.recipe import Recipe, compiled_form
from texdsl.stats.cooccurrence import Cooccurrence
from texdsl.stats.counting import measure
from texdsl.stats.significance import AGAINST_ALPHA
from texdsl.validation.against import FEWEST_REPLICATES, rank_test, replicates_like

_VOLUME_AXES = (0, 0, 1), (0, 1, 0), (1, 0, 0)
_VOLUME_DIAGONALS = tuple(step for step in VOLUME_DIRECTIONS if step not in _VOLUME_AXES)
# By the number of axes, one of each opposite pair of steps to a neighbour.
DIRECTIONS = {2: Direction.STEPS[:4], 3: _VOLUME_AXES + _VOLUME_DIAGONALS}
# Without these offsets, a rotated square grid could not be told from its mirror image.
_KNIGHTS_MOVES = (1, 2), (2, -1), (3, 6), (6, -3)


def _multiples(steps: Sequence[Vector], *distances: int) -> list[Vector]:
    return [tuple(distance * x for x in step) for distance in distances for step in steps]


# The joint test takes only the first offsets, so they must include every distance.
_OFFSETS = {
    2: [*_multiples(DIRECTIONS[2], 1, 2, 4, 8, 16), *_KNIGHTS_MOVES],
    3: [
        *DIRECTIONS[3],
        *_multiples(_VOLUME_AXES, 2, 4, 8, 16),
        *_multiples(_VOLUME_DIAGONALS, 2, 4),
    ],
}


@picklable("FitError")
class FitError(TexdslError):
    """This model cannot be fitted to this picture."""


@picklable("ObservedPicture")
@dataclass(frozen=True, eq=False)
class ObservedPicture:
    """The discretised picture or volume to which a model is fitted.

    Attributes
    ----------
    pixels : numpy.ndarray
        Its grey levels, masked where a pixel is invalid or outside the region of interest.
    levels : int
        The number of levels.
    note : str
        How the picture was discretised.
    tones : tuple of (int, int, int), or None
        Each level's mean red, green and blue, from 0 to 255. It is None if the picture held bare
        levels.
    """

    pixels: Array
    levels: int
    note: str
    tones: tuple[Rgb, ...] | None = None

    @property
    def shape(self) -> Vector:
        return self.pixels.shape

    @property
    def axes(self) -> int:
        return self.pixels.ndim

    @cached_property
    def region(self) -> Array:
        """The pixels that matter. In a volume, a mask often leaves only a small box of them."""
        if self.axes == 2 or not np.ma.is_masked(self.pixels):
            return self.pixels
        return self.pixels[bounding_box(~np.ma.getmaskarray(self.pixels))].copy()

    @cached_property
    def histogram(self) -> Array:
        return measure(self.region, (0,) * self.axes, self.levels).histogram

    @cached_property
    def offsets(self) -> list[Vector]:
        """The offsets to compare: near and far, in several directions, given enough pairs."""
        valid = ~np.ma.getmaskarray(self.region)
        whole, count = Window.of(valid.shape), np.count_nonzero(valid)

        def enough(offset: Vector) -> bool:
            if any(4 * abs(x) > max(side, 4) for x, side in zip(offset, valid.shape, strict=True)):
                return False
            starts = pair_starts(valid.shape, offset)
            pairs = whole.crop(valid, starts) & whole.crop(valid, starts.moved(offset))
            return bool(4 * np.count_nonzero(pairs) > count)

        if not (offsets := [*filter(enough, _OFFSETS[self.axes])]):
            raise FitError("too few of the picture's valid pixels are neighbours")
        return offsets

    @cached_property
    def measured(self) -> Cooccurrence:
        return measure(self.region, self.offsets, self.levels)

    def distance_from(self, matrices: Array) -> float:
        """The total variation distance of its matrices from these, averaged over the offsets."""
        return float(np.abs(matrices - self.measured.matrix).sum(axis=(1, 2)).mean() / 2)

    @working("Testing the fit")
    def replicates(self, recipe: Recipe) -> list[Cooccurrence]:
        limits.require_memory(
            16 * FEWEST_REPLICATES * self.measured.matrix.size, "testing this fit"
        )
        own = compiled_form(recipe)
        pixels = self.pixels if on_canvas(own.graph, own.node) else self.region
        return list(replicates_like(own.graph, own.node, pixels, self.offsets, FEWEST_REPLICATES))

    def monte_carlo(self, replicates: list[Cooccurrence]) -> "GoodnessOfFit":
        verdict = rank_test(self.measured, replicates, AGAINST_ALPHA)
        name = f"Monte Carlo test against {verdict.replicates} renders"
        return GoodnessOfFit(name, verdict.p_value, verdict.alpha)

    def heading(self, model: str) -> str:
        """The first lines of a recipe that is fitted to it."""
        fitted = f"fitted to a {'picture' if self.axes == 2 else 'volume'} ({self.note})"
        return f"# {model}, {fitted}.\n{canvas_statement(self.shape)}\n\n"


@picklable("GoodnessOfFit")
@dataclass(frozen=True)
class GoodnessOfFit:
    """A goodness-of-fit test, which accepts the model if `p_value` is above `alpha`.

    Attributes
    ----------
    name : str
        A description of the test.
    p_value, alpha : float
        Its p-value and its significance level.
    """

    name: str
    p_value: float
    alpha: float


@public("texdsl")
@picklable("Fit")
@dataclass(frozen=True, eq=False, repr=False)
class Fit(Displayed):
    """A model fitted to a picture. `texdsl.fit` returns one.

    Attributes
    ----------
    model : str
        The model's name, or "the recipe" for a recipe of your own.
    recipe : Recipe
        The fitted model. You can render it at any size, or read and edit its `text`.
    parameters : mapping
        The fitted values, by name.
    errors : mapping
        Their standard errors. An error is None if the picture does not determine it.
    test : GoodnessOfFit
        The goodness-of-fit test, with its `name`, `p_value` and `alpha`.
    sample : ObservedPicture
        The discretised picture, with its `pixels`, its `levels` and its `measured` matrices.
    notes : tuple of str
        Cautions to read before you trust the fit.
    details : MrfDetails or None
        For a Markov random field, each coding's estimate and test, and how the order was chosen.
    ranking : tuple of Fit
        If no model was named, the fits of all the models, in order of increasing `distance`.
    skipped : mapping of str to str
        If no model was named, the models that could not be fitted, each with the reason.

    Examples
    --------
    >>> import texdsl
    >>> image = texdsl.compile("markov([[0.9, 0.1], [0.3, 0.7]], 90deg)").render(128, seed=1)
    >>> fit = texdsl.fit(image, "markov")
    >>> fit.accepted, fit.parameters["angle"], round(fit.parameters["M"][0][0], 2)
    (True, 90, 0.9)
    >>> fit.recipe.render(512).shape
    (512, 512)
    """

    model: str
    recipe: Recipe
    parameters: Mapping[str, Any]
    errors: Mapping[str, Any]
    test: GoodnessOfFit
    sample: ObservedPicture
    notes: tuple[str, ...] = ()
    details: Any = None
    ranking: tuple["Fit", ...] = ()
    skipped: Mapping[str, str] = field(default_factory=dict)
    # Where the recipe's matrices must be simulated, a canvas smaller than the picture may do.
    _canvas: Vector | None = None
    # And a few renders may do, if they serve only to rank a rejected model.
    _renders: int | None = None

    @property
    def p_value(self) -> float:
        """The p-value of the goodness-of-fit test. A small value is evidence against the model."""
        return self.test.p_value

    @property
    def accepted(self) -> bool:
        """Whether the model passes its test: at the 5% level for "mrf", and otherwise at 1%."""
        return self.test.p_value > self.test.alpha

    @cached_property
    def predicted(self) -> Cooccurrence:
        """The fitted recipe's co-occurrence matrices, at the offsets of `sample.measured`."""
        offsets, canvas = self.sample.offsets, self._canvas or self.sample.shape
        if self._renders is not None:
            own, few = compiled_form(self.recipe), Sampling("predict", self._renders, canvas)
            estimates = predict(own.graph, own.node, offsets, canvas, sampling=few)
            return Cooccurrence.stack([each.result(symmetric=False) for each in estimates])
        result = self.recipe.predict(offsets, canvas)
        assert isinstance(result, Cooccurrence)
        return result

    @property
    def distance(self) -> float:
        """How far the predicted matrices lie from the picture's, from 0 to 1.

        It is their total variation distance, averaged over the offsets, so it can be compared
        between models.
        """
        return self.sample.distance_from(self.predicted.matrix)

    @property
    def explained(self) -> float:
        """The share of the picture's structure that the model accounts for, from 0 to 1.

        It is 1 if `distance` is 0, and 0 if the model is no nearer than the picture's own pixels
        would be after shuffling.
        """
        shares = self.sample.histogram
        shuffled = self.sample.distance_from(np.outer(shares, shares))
        return 1 - self.distance / shuffled if self.distance < shuffled else 0.0

    def __repr__(self) -> str:
        return f"<Fit of {self.model}: {'accepted' if self.accepted else 'rejected'}>"


def rounded(values: Any, digits: int = 6) -> Any:
    """Numbers, or nested lists of them, to so many significant digits."""
    if isinstance(values, list | tuple) or np.ndim(values):
        return [rounded(each, digits) for each in values]
    return float(f"{values:.{digits}g}")

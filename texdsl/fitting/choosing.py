"""`texdsl.fit`: prepares the picture, and then fits the named model or ranks all the models."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from copy import copy
from functools import wraps
from typing import Any, ParamSpec

import numpy as np

from texdsl.core.errors import LimitError, UsageError, did_you_mean
from texdsl.core.pickling import public
from texdsl.core.progress import track, working
from texdsl.fitting.matching import match
from texdsl.fitting.named_models import IN_VOLUME, Fitter, models, named_fitter, require_axes
from texdsl.fitting.result import Fit, FitError, ObservedPicture
from texdsl.fitting.tones import are_few_levels, in_tones, mean_tones
from texdsl.io import masks
from texdsl.io.picture import Picture
from texdsl.io.picture_files import PictureLike, as_picture
from texdsl.recipe import Recipe
from texdsl.stats.discretisation import Binned

_PHOTOGRAPH_LEVELS = 8
_MOST_LEVELS = 256

P = ParamSpec("P")


def _refusing_unknown_options(function: Callable[P, Fit]) -> Callable[P, Fit]:
    """Answer a misspelt option with a `TexdslError` and a suggestion, not Python's `TypeError`."""
    parameters = inspect.signature(function).parameters

    @wraps(function)
    def checked(*args: P.args, **kwargs: P.kwargs) -> Fit:
        if unknown := [name for name in kwargs if name not in parameters]:
            model = args[1] if len(args) > 1 else kwargs.get("model")
            _check_options(None if model is None else _fitter(model), unknown)
        return function(*args, **kwargs)

    return checked


@public("texdsl")
@_refusing_unknown_options
@working("Fitting")
def fit(
    image: PictureLike,
    model: str | Recipe | None = None,
    *,
    levels: int | None = None,
    binning: str | None = None,
    range: tuple[float, float] | None = None,
    mask: PictureLike | None = None,
    order: int | None = None,
    isotropic: bool | int | Collection[int] | None = None,
    coding: int | None = None,
    subimages: int | None = None,
    angle: float | None = None,
    free: Mapping[str, tuple[float, float]] | None = None,
    direction: Sequence[int] | None = None,
    volume: bool | None = None,
    bin_width: float | None = None,
    within: tuple[float, float] | None = None,
) -> Fit:
    """Fit a texture model to a picture or a volume, test the fit, and give the model as a recipe.

    The options from `order` to `direction` each belong to particular models, so `model` must be
    given with them.

    Parameters
    ----------
    image : array_like, str or path-like
        The picture or the volume `[slice, row, col]`, or its path. Colour is fitted as grey, and
        comes back in the recipe's palette.
    model : str or Recipe, optional
        "mrf" for a Markov random field, "markov" for a Markov chain, a `Recipe` whose prediction is
        exact, or the name of a template: "checkerboard", "dark_discs", "dead_leaves", "discs",
        "gaussian", "hexagons", "johnson_mehl", "lines", "matern" or "voronoi". By default, all the
        named models are tried. The result is then the closest one that passes its test, or the
        closest of all if none passes; "matern" yields to any simpler model that passes. In a
        volume, "balls", "dark_balls" and "planes" take the place of the discs and lines, and "mrf",
        "checkerboard" and "hexagons" cannot be fitted.
    levels : int, optional
        Discretise the picture into this many grey levels, at most 256. By default, whole values
        below 32 and textures that texdsl saved are taken as they are, and any other picture is cut
        into 8 levels, with a note.
    binning : {"probability", "width"}, optional
        Whether the levels hold equal numbers of pixels (the default) or equal ranges of values.
    range : (float, float), optional
        The values that levels of equal width span, as for `texdsl.read`.
    mask : array_like, str or path-like, optional
        A region of interest (ROI) of the picture's shape. Only its non-zero pixels are fitted.
    order : int, optional
        For "mrf": the order of the neighbourhood, from 1 to 4. By default, the best model of order
        1 or 2 is chosen.
    isotropic : bool, int or collection of int, optional
        For "mrf": the orders at which both directions share one coefficient, or True for all and
        False for none. By default there are none if `order` is given, and otherwise they are
        chosen.
    coding : int, optional
        For "mrf": use the codings of this order, which may be higher than the model's, so that
        models of different orders are compared on the same pixels.
    subimages : int, optional
        For "mrf": also test the model on every square sub-image with this side, at least 16.
        Choosing an order does so anyway, with a side of 64 by default.
    angle : float, optional
        For "markov": the scan direction in degrees, a multiple of 45. By default, the likeliest of
        0, 45, 90 and 135, or of the 13 directions of a volume.
    free : dict of str to (float, float), optional
        For a template or a recipe: the bindings to fit, each with its bounds. By default, those
        marked with a comment `# fit LOW:HIGH`. A template's marked bindings are always fitted.
    direction : tuple of int, optional
        For "markov", in place of `angle`: the scan's step, `(drow, dcol)` or
        `(dslice, drow, dcol)`, with entries of -1, 0 or 1.
    volume : bool, optional
        If True, three axes are a volume even if the last is short enough to hold colours.
    bin_width : float, optional
        In place of `levels`: give each level this range of values, as for `texdsl.read`.
    within : (float, float), optional
        Leave out the pixels whose values lie beyond these bounds, as for `texdsl.read`.

    Returns
    -------
    Fit
        The fitted recipe, its parameters with their standard errors, and the goodness-of-fit test.
        It is returned even if the test rejects the model.

    Raises
    ------
    TexdslError
        If an option does not suit the model, or if the model cannot be fitted to this picture.

    Notes
    -----
    A Markov random field is fitted by Besag's coding method [1]_ and tested by chi-square,
    following Cross [2]_. A coding is a set of pixels of which no two are neighbours. A Markov chain
    is fitted by maximum likelihood, and a template or recipe by matching its co-occurrence matrices
    to the picture's. These are all tested as in `Recipe.against`.

    References
    ----------
    .. [1] Besag, J. (1974). "Spatial interaction and the statistical analysis of lattice systems."
           Journal of the Royal Statistical Society, Series B 36, 192–236.
    .. [2] Cross, G. R. (1980). "Markov Random Field Texture Models." PhD thesis, Michigan State
           University. Chapter 5.

    Examples
    --------
    >>> import texdsl
    >>> image = texdsl.compile("mrf(b=1)").render(128, seed=1)
    >>> fit = texdsl.fit(image, "mrf", order=1, isotropic=True)
    >>> fit.accepted, round(fit.parameters["b"], 2), round(fit.errors["b"], 2)
    (True, 0.98, 0.02)

    You can also fit the bindings of a recipe of your own:

    >>> recipe = texdsl.compile("stay = 0.5; markov(keep(stay, levels=2))")
    >>> image = recipe.bind(stay=0.9).render(128, seed=1)
    >>> round(texdsl.fit(image, recipe, free={"stay": (0.1, 0.99)}).parameters["stay"], 2)
    0.9
    """
    given = {
        "order": order,
        "isotropic": isotropic,
        "coding": coding,
        "subimages": subimages,
        "angle": angle,
        "free": free,
        "direction": direction,
    }
    options = {name: value for name, value in given.items() if value is not None}
    fitter = None if model is None else _fitter(model)
    _check_options(fitter, options)
    picture = as_picture(image, volume=None if volume is None else bool(volume))
    if isinstance(model, str):
        require_axes(model, picture.axes)
    sample, notes = observe(picture, levels, binning, range, mask, bin_width, within)
    result = _fit_all(sample) if fitter is None else fitter(sample, **options)
    return _amended(result, notes=(*result.notes, *_spacing_notes(picture), *notes))


def observe(
    picture: Picture,
    levels: int | None,
    binning: str | None,
    span: tuple[float, float] | None,
    mask: PictureLike | None,
    bin_width: float | None,
    within: tuple[float, float] | None,
) -> tuple[ObservedPicture, list[str]]:
    """The picture in levels, and a note if their number was chosen for the caller."""
    grey, notes = masks.inside(picture.grey(), mask), []
    if levels is None and bin_width is None:
        levels = _levels_unasked(grey.valid(within), binning is not None or span is not None)
        if levels is not None:
            notes.append(
                f"no number of levels was given, so the picture was cut into {levels}; "
                "choose another with --levels, or levels= in Python"
            )
    return _sample(picture, grey.binned(levels, binning, span, bin_width, within)), notes


def _levels_unasked(grey: Picture, is_binned: bool) -> int | None:
    """How many levels to cut a picture into, or None if its values are levels already."""
    if is_binned:
        return _PHOTOGRAPH_LEVELS
    values = np.ma.compressed(grey.values)
    if grey.levels is not None or are_few_levels(values):
        return None
    return min(len(np.unique(values)), _PHOTOGRAPH_LEVELS)


def _spacing_notes(picture: Picture) -> list[str]:
    geometry = picture.geometry
    if picture.axes == 2 or geometry is None or geometry.is_isotropic:
        return []
    return [
        f"the spacing is unequal ({geometry.spacing_text}), and a fit counts voxels; "
        "resample to equal spacing before fitting a model that is alike in all directions"
    ]


def _check_options(fitter: Fitter | None, names: Iterable[str]) -> None:
    parameters = [] if fitter is None else [*inspect.signature(fitter).parameters.values()][1:]
    known = [each.name for each in parameters if each.kind != each.KEYWORD_ONLY]
    for name in names:
        if name not in known:
            hint = (
                "a model must be named for it" if fitter is None else f"it has {', '.join(known)}"
            )
            raise UsageError(f"this fit has no option '{name}'{did_you_mean(name, known)}", hint)


def _fitter(model: object) -> Fitter:
    if isinstance(model, Recipe):
        return lambda sample, free=None: match(sample, model, "the recipe", free)
    fitter = named_fitter(model)
    return wraps(fitter)(lambda sample, **options: in_tones(fitter(sample, **options)))


def _sample(picture: Picture, binned: Binned) -> ObservedPicture:
    if np.ptp(np.ma.compressed(binned.pixels)) == 0:
        raise FitError("the picture is flat, so there is no texture to fit")
    if binned.levels > _MOST_LEVELS:
        raise LimitError(
            f"a fit has at most {_MOST_LEVELS} levels", "use fewer, such as --levels 8"
        )
    return ObservedPicture(*binned, mean_tones(picture, binned))


def _fit_all(sample: ObservedPicture) -> Fit:
    fits, skipped = [], {}
    for name, fitter in track(models().items(), "Fitting models"):
        if sample.axes == 3:
            name = IN_VOLUME.get(name, name)
        try:
            require_axes(name, sample.axes)
            each = in_tones(fitter(sample, screen=True))
            fits.append((each.distance, name, each))
        except (FitError, LimitError) as error:
            skipped[name] = error.message
    if not fits:
        raise FitError("no model can be fitted: " + "; ".join(dict.fromkeys(skipped.values())))
    ranking = tuple(each for _, _, each in sorted(fits))
    # With five unknowns, the Matérn model often comes a little nearer than the true one.
    simple_first = sorted(ranking, key=lambda each: each.model == "matern")
    chosen = next((each for each in simple_first if each.accepted), ranking[0])
    if chosen.model == "mrf":  # Its report has the tables that screening left out.
        chosen = _amended(chosen, details=named_fitter("mrf")(sample).details)
    return _amended(chosen, ranking=ranking, skipped=skipped)


def _amended(fit: Fit, **changes: Any) -> Fit:
    """A copy for the same recipe, which need not simulate its `predicted` matrices again."""
    other = copy(fit)
    vars(other).update(changes)
    return other

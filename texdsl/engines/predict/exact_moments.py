"""The exact moments of a field that is linear in its generators.

All its terms are averaged over the same pairs of pixels. Those are the pairs that begin in a window
`starts` if any part of the field depends on the canvas, and otherwise (None) those of the plane.
"""

from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np

from texdsl.core.window import Array, Vector, Window, is_stationary, pair_at
from texdsl.engines.predict.joint_textures import JointTextures
from texdsl.engines.predict.pair_positions import as_on_plane, before_move
from texdsl.engines.render import stream_of
from texdsl.engines.replicates import canvas_starts, on_canvas, why_slices_differ
from texdsl.graph.dag import Graph, input_strides, is_stack
from texdsl.graph.distributions import Moved, NoClosedForm, TooLarge, require_table
from texdsl.graph.field_distributions import BlockValues, Interpolated, Painted, Regridded, Shaded
from texdsl.graph.linear_forms import (
    ROUNDING,
    LinearForm,
    Term,
    gains,
    lags,
    linear_form,
    own_covariance,
)
from texdsl.graph.operator import Node
from texdsl.graph.partitions import PeriodicMosaic
from texdsl.graph.rounding import ACCURACY, EPSILON, Covariance, Rounded, semivariogram
from texdsl.graph.substitutions import Substituted
from texdsl.stats.moments import PairMoments

# By the number of axes. Each lag of a filtered texture is one derivation.
_MOST_LAGS = {2: 2**13, 3: 2**17}
_MOST_REGRIDS = 16
# Levels can cancel exactly, as when a blur spans a period. An error this small is then let pass.
_NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class _Derived:
    moments: PairMoments
    # The rounding error of the variance and the covariance.
    error: float
    # The variance less the covariance.
    fall: Rounded


@dataclass(frozen=True)
class _Lagged:
    """The covariance between two generators' channels at some steps. See `Covariance`."""

    peak: Rounded
    values: Array
    falls: Array
    fall_errors: Array


@dataclass(frozen=True)
class _Pairs:
    """Which pairs are averaged over, and what those that are not the plane's give."""

    starts: Window | None
    # Each texture's distribution, at the first pixel and the second alike.
    histograms: dict[Node, Array]
    # The moments of the zoomed fields whose mean over these pairs is not that over the plane.
    windowed: dict[Node, _Derived]


class ExactMoments:
    """Raises `NoClosedForm` wherever it cannot answer."""

    def __init__(self, graph: Graph, form: LinearForm, canvas: Vector, seed: int | None) -> None:
        if seed is not None:
            form = replace(form, terms=tuple(_in_image(term, seed) for term in form.terms))
        if reason := why_slices_differ(graph, form.field):
            raise NoClosedForm(reason)
        self.graph, self.form, self.canvas, self.seed = graph, form, canvas, seed
        self._no_step = (0,) * form.field.axes
        self.paints = {
            x: distribution
            for x, distribution in form.sources.items()
            if isinstance(distribution, Painted)
        }
        self._joints = JointTextures(graph, canvas, seed)
        self._known: dict[tuple[Vector, Window | None], _Derived] = {}
        self._at_one_pixel: Covariance | None = None
        self._ancestors = {x: self._random_ancestors(x) for x in form.sources}
        for first, second in combinations(form.sources, 2):
            self._require_untangled(first, second)
        self._on_canvas = on_canvas(graph, form.field)
        self._inner = {
            x: self._before(x, distribution)
            for x, distribution in form.sources.items()
            if isinstance(distribution, Regridded)
        }
        # Means that repeat are tied by their phase, as only a joint distribution can show.
        self._even = set(filter(self._is_even, form.sources))
        uneven = [x for x in form.sources if x not in self._even]
        if len(uneven) > 1 and (tied := [x for x in uneven if x in self._inner]):
            raise NoClosedForm(f"{tied[0].name} at {tied[0].span} keeps step with another pattern")

    def _before(self, node: Node, distribution: Regridded) -> "ExactMoments":
        upstream = self.graph.upstream([node])
        if sum(x.operator.stretch() is not None for x in upstream) > _MOST_REGRIDS:
            raise TooLarge
        if on_canvas(self.graph, node) and not distribution.is_mirror:
            raise NoClosedForm(f"{node.name} at {node.span} depends on the canvas")
        if isinstance(distribution, BlockValues):
            return _BlockMoments(self.graph, distribution.blocks, self.canvas, self.seed)
        if max(strides := input_strides(node)) > 1:
            # Its phases must meet all of its input's equally often.
            period = self.graph.periods[distribution.field]
            stated = (x.operator.law() for x in upstream if self.seed is not None)
            tied = period is None or np.gcd(period, strides).max() > 1
            if tied or any(isinstance(each, PeriodicMosaic) for each in stated):
                raise NoClosedForm(f"{node.name} at {node.span} keeps step with its input's period")
        # The slices of a stack take the place of the seeds.
        field, seed = distribution.field, None if is_stack(node) else self.seed
        return ExactMoments(self.graph, linear_form(field), self.canvas[-field.axes :], seed)

    def _is_even(self, source: Node) -> bool:
        """Whether a generator's mean is the same at every pixel."""
        if (inner := self._inner.get(source)) is not None:
            return inner._even == set(inner.form.sources)
        if source not in self.paints:
            return True
        texture = self.paints[source].texture
        # On a canvas, how two branches of one image are tied can change from place to place.
        branches = any(len(set(x.inputs)) > 1 for x in self.graph.upstream([texture]))
        stationary = not (branches and on_canvas(self.graph, texture))
        return stationary and is_stationary(self.graph.periods[texture])

    def _has_noise(self) -> bool:
        """Whether any part of the values is continuous, rather than chosen by a texture's level."""
        return any(
            self._inner[x]._has_noise()
            if x in self._inner
            else x not in self.paints or self.paints[x].factors.any()
            for x in self.form.sources
        )

    def _random_ancestors(self, node: Node) -> set[Node]:
        return {each for each in self.graph.upstream([node]) if each.operator.is_random()}

    def _require_untangled(self, first: Node, second: Node) -> None:
        """What two generators share must lie behind textures with a known joint distribution."""
        shared = self._ancestors[first] & self._ancestors[second]
        if any(isinstance(self.form.sources[x], Shaded) for x in (first, second)):
            # Whatever the cells, a shade is uncorrelated with all that does not read it.
            shared &= {first, second}
        elif first in self.paints and second in self.paints:
            textures = self.paints[first].texture, self.paints[second].texture
            shared -= self._random_ancestors(textures[0]) & self._random_ancestors(textures[1])
        if shared:
            raise NoClosedForm(f"{first.name} and {second.name} share their random numbers")

    def at(self, offset: Vector) -> PairMoments:
        starts = canvas_starts(self.canvas, pair_at(offset)) if self._on_canvas else None
        return self._over(offset, starts).moments

    def _over(self, offset: Vector, starts: Window | None) -> _Derived:
        if as_on_plane(self.graph, self.form.field, starts):
            starts = None
        if (offset, starts) not in self._known:
            self._known[offset, starts] = self._derived(offset, starts)
        return self._known[offset, starts]

    def _derived(self, offset: Vector, starts: Window | None) -> _Derived:
        pairs, mean, lean = self._pairs(offset, starts)
        if starts is None:
            here = self._at_one_pixel = self._at_one_pixel or self._covariance(self._no_step, pairs)
        else:
            here = self._covariance(self._no_step, pairs)
        differs = self._can_differ(offset)
        there = self._covariance(offset, pairs) if differs else here
        variance, covariance = here.best, there.best
        fall = here.less(there) if differs else Rounded(0 * variance.value)
        bulk = max(self.form.bulk, np.abs(mean).max())
        if 0 < variance.size**0.5 < ROUNDING * bulk and bulk > 1e6:
            raise NoClosedForm("its spread is lost in rounding beside its mean")
        variogram = max(0.0, 2 * float(np.trace(fall.value)))
        let_pass = 0 if self._has_noise() else _NEGLIGIBLE
        for name, error, size in (
            ("variance", variance.error, variance.size),
            ("covariance", covariance.error, max(variance.size, covariance.size)),
            ("variogram", 2 * fall.error, variogram),
        ):
            if error > max(ACCURACY * size, let_pass):
                raise NoClosedForm(f"its {name} is lost in rounding")
        moments = PairMoments(mean, variance.value, covariance.value, variogram, lean)
        return _Derived(moments, max(variance.error, covariance.error), fall)

    def _can_differ(self, offset: Vector) -> bool:
        """Whether a pair's values can differ. Along an extrusion's prisms they cannot."""
        return any(offset) and any(
            not isinstance(each, Regridded) or (each.stretch @ offset).any()
            for each in self.form.sources.values()
        )

    def _pairs(self, offset: Vector, starts: Window | None) -> tuple[_Pairs, Array, Array]:
        """The pairs, their mean, and how far the first pixel's own mean lies above that."""
        pairs = _Pairs(starts, {}, {})
        for term in self.form.terms:
            if not term.is_pointwise and not as_on_plane(self.graph, term.source, starts):
                raise NoClosedForm(
                    f"{term.source.name} at {term.source.span} is shifted or filtered, "
                    "and the result depends on the canvas"
                )
        mean, lean = self.form.constant, 0 * self.form.constant
        for source, gain in gains(self.form.terms).items():
            if (paint := self.paints.get(source)) is not None:
                # In a window, even one pixel's distribution depends on which pixels have a partner.
                own = self._no_step if as_on_plane(self.graph, paint.texture, starts) else offset
                (matrix,) = self._joints.at(paint.texture, paint.texture, [own], starts)
                first, second = matrix.sum(axis=1), matrix.sum(axis=0)
                pairs.histograms[paint.texture] = (first + second) / 2
                mean = mean + gain @ (pairs.histograms[paint.texture] @ paint.means)
                lean = lean + gain @ ((first - second) / 2 @ paint.means)
            elif (inner := self._inner.get(source)) is not None:
                if starts is None or as_on_plane(self.graph, source, starts):
                    moments = inner._over(inner._no_step, None).moments
                else:
                    pairs.windowed[source] = self._in_window(source, offset, starts)
                    moments = pairs.windowed[source].moments
                mean, lean = mean + gain @ moments.mean, lean + gain @ moments.lean
        return pairs, mean, lean

    def _in_window(self, source: Node, offset: Vector, starts: Window) -> _Derived:
        """A zoomed field's moments, as a mixture of its input's over the windows that it shows."""
        move = source.operator.law()
        if not isinstance(move, Moved) or source.axes > source.inputs[0].axes:
            raise NoClosedForm(f"the canvas holds part of a period of {source.name}")
        pieces = list(before_move(move, starts, offset))
        parts = [self._inner[source]._over(step, window) for _, step, window in pieces]

        def mixed(values: list[Array] | list[float]) -> Array:
            return np.tensordot([share for share, _, _ in pieces], values, 1)

        mean = mixed([x.moments.mean for x in parts])
        centred = [x.moments.about(mean) for x in parts]
        variance, covariance = (
            mixed([x.variance for x in centred]),
            mixed([x.covariance for x in centred]),
        )
        # A shift of the centre changes only the antisymmetric part of the fall.
        fall = mixed([x.fall.value for x in parts])
        fall = (fall + fall.T + covariance.T - covariance) / 2
        lean = mixed([np.asarray(x.moments.lean) for x in parts])
        return _Derived(
            PairMoments(mean, variance, covariance, 2 * float(np.trace(fall)), lean),
            max(x.error for x in parts) + EPSILON * np.abs(variance).max(),
            Rounded(fall, float(mixed([x.fall.error for x in parts]))),
        )

    def _covariance(self, offset: Vector, pairs: _Pairs) -> Covariance:
        zero = Rounded(np.zeros((len(self.form.constant),) * 2))
        direct, fall, peaks = zero, zero, {}
        for first, second in product(self.form.terms, repeat=2):
            sources = first.source, second.source
            if painted := first.source in self.paints and second.source in self.paints:
                if self._independent(*sources):
                    continue
            elif first.source is not second.source or first.source not in self._inner:
                continue
            if np.prod(np.add(first.box.shape, second.box.shape) - 1) > _MOST_LAGS[len(offset)]:
                raise NoClosedForm(f"its filter spans too many pixels of {first.source.name}")
            lag, weights = lags(first, second, offset)
            steps: list[Vector] = list(zip(*(x.ravel().tolist() for x in lag), strict=True))
            if painted:
                between = self._of_paints(*sources, steps, pairs)
            else:
                between = self._regridded(first.source, steps, pairs)
            weights = weights.reshape(*weights.shape[:4], -1)
            sizes, peaks[sources] = np.abs(weights).sum(axis=(1, 3)).max(axis=(0, 1)), between.peak
            direct += Rounded(
                np.einsum("oapbn,nab->op", weights, between.values),
                sizes.sum() * between.peak.error,
            )
            fall += Rounded(
                np.einsum("oapbn,nab->op", weights, between.falls), sizes @ between.fall_errors
            )
        peak, sums = zero, gains(self.form.terms)
        for (a, b), each in peaks.items():
            size = np.abs(sums[a]).sum() * np.abs(sums[b]).sum()
            peak += Rounded(sums[a] @ each.value @ sums[b].T, size * each.error)
        return Covariance(direct, peak, fall) + own_covariance(self.form.terms, offset)

    def _of_paints(self, first: Node, second: Node, steps: list[Vector], pairs: _Pairs) -> _Lagged:
        a, b = self.paints[first], self.paints[second]
        require_table(len(steps), a.texture.levels, b.texture.levels)
        histogram = pairs.histograms[a.texture]
        if a.texture is b.texture and steps == [self._no_step]:
            joint = np.diag(histogram)[None]
        else:
            joint = self._joints.at(a.texture, b.texture, steps, pairs.starts)
        left, right = (x.means - pairs.histograms[x.texture] @ x.means for x in (a, b))
        values = left.T @ joint @ right
        # By the Cauchy-Schwarz inequality, no sum of products is larger than this.
        error = EPSILON * np.sqrt(
            (histogram @ left**2).max() * (pairs.histograms[b.texture] @ right**2).max()
        )
        if a.texture is not b.texture:
            return _Lagged(
                Rounded(0 * values[0], error), values, -values, np.full(len(steps), error)
            )
        lost = _diagonal_less(joint)
        peak, falls = left.T * histogram @ right, left.T @ lost @ right
        errors = EPSILON * (np.abs(left).T @ np.abs(lost) @ np.abs(right)).max(axis=(1, 2))
        if first is not second or not a.factors.any():
            return _Lagged(Rounded(peak, error), values, falls, errors)

        def noise(weights: Array) -> Array:
            return np.einsum("nij,iak,jbk->nab", weights, a.factors, a.factors, optimize=True)

        lag, (own,) = list(np.array(steps).T), noise(np.diag(histogram)[None])
        ties, size = 1 if a.continuous else np.eye(a.texture.levels), np.abs(own).max()
        lost = lost * ties
        errors += EPSILON * np.abs(lost).sum(axis=(1, 2)) * np.abs(a.factors).max() ** 2
        if a.cells is not None and steps != [self._no_step]:
            joint = self._joints.in_one_cell(a.texture, a.cells, steps, pairs.starts)
            lost = np.diag(histogram) - joint * ties
            errors += EPSILON * size
        shared, correlations = noise(joint * ties), a.correlation(*lag)
        fading, fading_errors = semivariogram(a.correlation, lag, correlations)
        return _Lagged(
            Rounded(peak + own, error + EPSILON * size),
            values + correlations[:, None, None] * shared,
            falls + noise(lost) + fading[:, None, None] * shared,
            errors + size * fading_errors,
        )

    def _regridded(self, source: Node, steps: list[Vector], pairs: _Pairs) -> _Lagged:
        """A step of a fraction of a pixel reaches the next one from that fraction of the places."""
        if (own := pairs.windowed.get(source)) is not None:
            peak = Rounded(own.moments.variance, own.error)
            if steps == [self._no_step]:
                return _Lagged(peak, peak.value[None], 0 * peak.value[None], np.zeros(1))
            values, errors = own.moments.covariance[None], np.array([own.fall.error])
            return _Lagged(peak, values, own.fall.value[None], errors)
        inner, distribution = self._inner[source], self.form.sources[source]
        assert isinstance(distribution, Regridded)
        if isinstance(distribution, Interpolated):
            return inner._mixed(*distribution.weights(steps), source)
        # The share of the places is small on one side of a whole step, and must keep its digits.
        reached = np.array(steps) @ distribution.stretch.T
        whole, parts, signs = np.trunc(reached), np.abs(np.modf(reached)[0]), np.sign(reached)
        own = inner._over(inner._no_step, None)
        values, falls = np.zeros((2, len(steps), *own.moments.variance.shape))
        error, errors = own.error, np.zeros(len(steps))
        for further in product((0, 1), repeat=len(self._no_step)):
            shares = np.where(further, parts, 1 - parts).prod(axis=1)
            if not len(at := np.flatnonzero(shares)):
                continue
            # Many steps reach the same pixel of the input.
            ends = (whole[at] + signs[at] * further).astype(int)
            ends, which = np.unique(ends, axis=0, return_inverse=True)
            found, which = [inner._across_slices(tuple(x)) for x in ends.tolist()], which.ravel()
            share = shares[at, None, None]
            values[at] += share * np.array([x.moments.covariance for x in found])[which]
            falls[at] += share * np.array([x.fall.value for x in found])[which]
            errors[at] += shares[at] * np.array([x.fall.error for x in found])[which]
            error = max(error, *(x.error for x in found))
        return _Lagged(Rounded(own.moments.variance, error), values, falls, errors)

    def _mixed(self, steps: list[Vector], weights: Array, reader: Node) -> _Lagged:
        """Weighted means of this field's covariances, one for each row of the weights."""
        if len(steps) > _MOST_LAGS[2]:
            raise NoClosedForm(f"{reader.name} at {reader.span} averages too many pixels")
        own, found = self._over(self._no_step, None), [self._over(x, None) for x in steps]
        return _Lagged(
            Rounded(own.moments.variance, max(x.error for x in found)),
            np.tensordot(weights, [x.moments.covariance for x in found], 1),
            np.tensordot(weights, [x.fall.value for x in found], 1),
            weights @ [x.fall.error for x in found],
        )

    def _across_slices(self, step: Vector) -> _Derived:
        """The moments at a step that may lead to another of this plane's independent pictures."""
        if len(step) == len(self._no_step) or step[0] == 0:
            return self._over(step[-len(self._no_step) :], None)
        if self._even != set(self.form.sources):
            raise NoClosedForm("its slices share a pattern of means")
        own = self._over(self._no_step, None)
        variance = own.moments.variance
        moments = PairMoments(own.moments.mean, variance, 0 * variance, 2 * np.trace(variance))
        return _Derived(moments, own.error, Rounded(variance, own.error))

    def _independent(self, first: Node, second: Node) -> bool:
        """Whether two paints are uncorrelated. Uneven means are tied by their phase alone."""
        textures = self.paints[first].texture, self.paints[second].texture
        return (
            textures[0] is not textures[1]
            and (first in self._even or second in self._even)
            and not self._random_ancestors(textures[0]) & self._random_ancestors(textures[1])
        )


class _BlockMoments(ExactMoments):
    """The moments on the plane of the blocks of values that replace a texture's levels."""

    def __init__(self, graph: Graph, blocks: Substituted, canvas: Vector, seed: int | None) -> None:
        super().__init__(graph, linear_form(blocks.texture), canvas, seed)
        self.blocks, self._even = blocks, set()

    def _derived(self, offset: Vector, starts: Window | None) -> _Derived:
        texture, values = self.blocks.texture, self.blocks.blocks

        def joint(step: Vector) -> Array:
            return self._joints.at(texture, texture, [step], None)[0]

        means = values.reshape(len(values), -1, values.shape[-1]).mean(axis=1)
        mean = joint(self._no_step).diagonal() @ means
        variance, covariance = (
            self.blocks.products(x, mean, joint) for x in (self._no_step, offset)
        )
        error, fall = EPSILON * np.abs(variance).max(), variance - covariance
        moments = PairMoments(mean, variance, covariance, 2 * float(np.trace(fall)), 0 * mean)
        return _Derived(moments, error, Rounded(fall, error))


def _diagonal_less(joint: Array) -> Array:
    """The histogram on a diagonal, less each joint distribution, with no subtraction."""
    eye = np.eye(joint.shape[1])
    changes = joint * (1 - eye)
    return eye * (changes.sum(axis=1) + changes.sum(axis=2))[:, None] / 2 - changes


def _in_image(term: Term, seed: int) -> Term:
    if not isinstance(distribution := term.distribution, Shaded):
        return term
    return replace(
        term,
        distribution=replace(
            distribution, covariance=distribution.for_seed(stream_of(distribution.cells, seed))
        ),
    )

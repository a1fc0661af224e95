"""The Markov random fields that are sampled by sweeps: binomial, Strauss and auto-Poisson."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from texdsl.core.errors import ArgumentError, counted
from texdsl.core.node_types import Texture
from texdsl.core.window import Array
from texdsl.graph.distributions import Distribution
from texdsl.graph.node_making import PLANE_REMEDY
from texdsl.graph.operator import Job, Node
from texdsl.graph.parameter_types import Flag, Integer, Number, Numbers
from texdsl.graph.registry import implied, operator, param
from texdsl.operators.lattices import conditional, mrf_distributions, sampling
from texdsl.operators.lattices.conditional import Conditional
from texdsl.operators.lattices.cubic_ising import CubicIsing
from texdsl.operators.lattices.exchange import STABLE_SWEEPS
from texdsl.operators.lattices.neighbourhood import B_HELP, Coefficients, VolumeCoefficients
from texdsl.operators.lattices.onsager import Ising

# By the number of axes.
_MOST_DEFAULT_SWEEPS = {2: 2000, 3: 500}
# No count comes near this: the largest mean is exp(5) = 148.
_POISSON_COUNTS = 512


@operator(
    family="lattices",
    axes=(2, 3),
    prediction="Two cases are exact. One is `b=0`. The other is the Ising model (two levels, first "
    "order, dark and light in balance) below its critical point, provided that it runs enough "
    "sweeps to reach equilibrium and, with the exchange sampler, that the canvas is large enough. "
    "Everything else is estimated, and so is the Ising model in a volume. A `joint` of more "
    "than two pixels needs the Gibbs sampler to be exact, and in the Ising model at most three.",
    aliases={"ising gibbs autobinomial autologistic": "mrf(b=1.1)"},
    examples=[
        "mrf(b=1.1)",
        'mrf(b=[[1.6, 0.4]], sampler="gibbs")',
        "mrf(8, b=[0.4, 0.3, -0.15, -0.15], sweeps=10)",
        "noise([0.7, 0.3]) -> mrf(b=[1, 1], q=-1, sweeps=5)",
        "mrf(b=[[0.3, 0.3, 1]])",
    ],
)
class Mrf(sampling.Exchangeable):
    """Draw a binary or binomial Markov random field.

    Given its neighbours, a pixel is binomial with `levels - 1` trials and the log odds
    `T = a + sum(b * S)`, where each `S` sums the neighbours of one order and direction (Cross 1980,
    equations 3.10 to 3.13). A positive `b` makes neighbours alike, and a negative one makes them
    differ.

    In a volume, the model is of the first order, with six neighbours, and is drawn by the Gibbs
    sampler. With two levels, it orders beyond `b=0.8866`, as it does beyond 1.7627 in a plane.
    """

    levels: int | None = param(
        sampling.LEVELS,
        "The number of levels. By default that of `histogram` or `start`, or else 2.",
        None,
    )
    a: float | None = param(
        Number(-1e6, 1e6),
        "The bias towards high levels, which the exchange sampler ignores. By default, dark and "
        "light are in balance.",
        None,
    )
    b: Array = param(
        VolumeCoefficients(),
        f"{B_HELP} A volume takes one number, or `[[horizontal, vertical, through the slices]]`.",
        0.0,
    )
    sampler: str | None = implied(
        param(
            sampling.SAMPLER,
            f'{sampling.SAMPLER_HELP} A volume has only "gibbs", which is its default.',
            "exchange",
        )
    )
    sweeps: int | None = sampling.SWEEPS
    start: Node | None = sampling.START
    histogram: Array | None = sampling.HISTOGRAM
    until_stable: bool = param(
        Flag(),
        "Stop the exchange sampler by the rule of Cross (1980): when at most 1% of a sweep's "
        "attempts succeed, when the `b` estimated from the picture is within 5% of the given one, "
        "or after `sweeps`, which is then 10 by default.",
        False,
        named=True,
    )
    z: Array = param(
        Numbers(Coefficients.entry, (0, 1)),
        "For two levels, the weight of a triangle: three pixels of a 2 x 2 square that are all at "
        "level 1. Give one number, or four for the triangles that lack the north-west, "
        "north-east, south-east and south-west corner.",
        0.0,
        named=True,
    )
    q: float = param(
        Coefficients.entry,
        "For two levels, the weight of a 2 x 2 square whose pixels are all at level 1.",
        0.0,
        named=True,
    )

    @property
    def exchanges(self) -> bool:
        return self.axes == 2 and self.sampler != "gibbs"

    def needs_volume(self) -> bool:
        return bool(self.b.shape[1] == 3)

    def result(self) -> Texture:
        if self.axes == 3:
            self._check_volume()
        return super().result()

    def _check_volume(self) -> None:
        flat, gibbs = "works only in two dimensions", 'use sampler="gibbs"'
        if len(self.b) > 1:
            name, fault = "b", f"mrf of order {len(self.b)} {flat}"
            remedy = "give one number, or [[horizontal, vertical, through the slices]]"
        elif self.z.any() or self.q:
            name, fault = "z" if self.z.any() else "q", f"mrf with triangles or squares {flat}"
            remedy = "leave z and q out"
        elif self.sampler == "exchange":
            name, fault, remedy = "sampler", f"the exchange sampler of mrf {flat}", gibbs
        elif self.histogram is not None or self.until_stable:
            name = "until_stable" if self.until_stable else "histogram"
            fault = f"{name} is for the exchange sampler of mrf, which {flat}"
            remedy = f"give {'sweeps' if self.until_stable else 'a'} in its place"
        elif self.start is not None and self.sampler is None:
            name = "start"
            fault = f"mrf keeps the histogram of its start by the exchange sampler, which {flat}"
            remedy = f"{gibbs}, which leaves the histogram free"
        elif self.b.shape[1] == 2 and self.b.any():
            name, fault = "b", "b has two directions, and mrf needs three in a volume"
            across, down = self.b[0]
            remedy = f"add one for the slices, as in b=[[{across:g}, {down:g}, 0.2]]"
        else:
            return
        raise ArgumentError(fault, f"{remedy}; or {PLANE_REMEDY}", name)

    @cached_property
    def model(self) -> Conditional:
        if self.until_stable and not self.exchanges:
            raise ArgumentError(
                "until_stable is the exchange sampler's rule", "give sweeps instead", "until_stable"
            )
        if self.z.shape not in ((), (4,)):
            raise ArgumentError(f"z must be one number or four, not {len(self.z)}", parameter="z")
        b = self.b if self.b.shape[1] == self.axes else self.b[:, :1].repeat(self.axes, axis=1)
        model = Conditional(conditional.BINOMIAL, self.level_count, b)
        if self.z.any() or self.q:
            if model.levels != 2:
                raise ArgumentError(
                    f"triangles and squares need 2 levels, not {model.levels}",
                    "leave z and q out",
                    "z" if self.z.any() else "q",
                )
            cliques = conditional.clique_table(np.broadcast_to(self.z, 4), self.q)
            b = np.pad(b, ((0, max(0, 2 - len(b))), (0, 0)))
            model = replace(model, b=b, cliques=cliques)
        balanced = -float(model.mean_field(np.array([0.5]))[0])
        return replace(model, a=balanced if self.a is None else self.a)

    @cached_property
    def ising(self) -> Ising | CubicIsing | None:
        """The equivalent Ising model with no external field, if there is one."""
        if not self.model.binary_first_order or self.model.independent:
            return None
        b = self.model.b[0]
        if abs(np.ptp(self.shares) if self.exchanges else self.model.a + b.sum()) >= 1e-9:
            return None
        return Ising(*b.tolist()) if self.axes == 2 else CubicIsing(tuple(b.tolist()))

    @cached_property
    def equilibrium_sweeps(self) -> float:
        """How many sweeps from noise reach equilibrium, where that is known."""
        if self.ising is None or not self.ising.disordered:
            return math.inf
        if isinstance(self.ising, CubicIsing):
            return math.ceil(6 + 2 * self.ising.relaxation)
        # An exchange needs two pixels that are both ready to change.
        pace = 2 * self.ising.stiffness if self.exchanges else 3
        return math.ceil(6 + pace * self.ising.relaxation)

    def default_sweeps(self) -> int:
        if self.until_stable:
            return STABLE_SWEEPS
        if self.equilibrium_sweeps == math.inf:
            return super().default_sweeps()
        return int(min(self.equilibrium_sweeps, _MOST_DEFAULT_SWEEPS[self.axes]))

    def likely_margin(self) -> int:
        if isinstance(self.ising, CubicIsing):
            # Doubt diffuses inwards until the sweeps end, or until it is forgotten.
            time = self.ising.relaxation if self.ising.disordered else math.inf
            return 4 + math.ceil(3.6 * math.sqrt(min(time, self.sweep_count)))
        if self.ising is None or not self.ising.disordered:
            return super().likely_margin()
        return 4 + math.ceil(-10 / math.log(np.clip(max(self.ising.decay), 0.1, 0.9)))

    def independent_probabilities(self) -> Array:
        return conditional.binomial_probabilities(self.model.levels, self.model.a)

    def collapses(self) -> bool:
        if self.ising is not None:
            return not self.ising.disordered and self.b.min() > 0
        return super().collapses()

    def stops_when_stable(self) -> bool:
        return self.until_stable

    def stationary(self) -> bool:
        at_equilibrium = self.start is None and self.sweep_count >= self.equilibrium_sweeps
        # In a volume, the time to equilibrium is only approximate.
        return (at_equilibrium and self.axes == 2) or super().stationary()

    def law(self) -> Distribution | None:
        ising = self.ising
        if (distribution := super().law()) is not None or ising is None:
            return distribution
        if isinstance(ising, CubicIsing):
            return mrf_distributions.Unknown("the Ising model has no known solution in a volume")
        if not ising.disordered:
            return mrf_distributions.Unknown(
                "beyond the critical point it does not reach equilibrium"
            )
        if self.until_stable:
            return mrf_distributions.Unknown("the stopping rule ends it short of equilibrium")
        if self.sweep_count < self.equilibrium_sweeps:
            return mrf_distributions.Unknown(
                f"it runs {counted(self.sweep_count, 'sweep')}, "
                f"and equilibrium takes {self.equilibrium_sweeps:,.6g}"
            )
        if self.exchanges:
            return mrf_distributions.exchanged_ising_distribution(ising)
        return mrf_distributions.ising_distribution(ising)


@operator(
    family="lattices",
    prediction="Estimated, unless `v` is 0.",
    aliases={"potts": "strauss(4, v=0.9, sweeps=12)"},
    examples=[
        "strauss(4, v=0.9, sweeps=12)",
        'strauss(3, v=[0, 1.2, 2], weights=[[1, 0.3]], sampler="exchange", sweeps=10)',
    ],
)
class Strauss(sampling.Exchangeable):
    """Draw a Markov random field of unordered colours, each of which attracts or repels itself.

    Given its neighbours, a pixel has colour `k` with a probability proportional to
    `exp(u[k] + v[k] * N[k])`, where `N[k]` counts its neighbours of that colour (Cross 1980,
    equation 3.14). Cross fixes `u[0] = v[0] = 0`. With the same `v` for all colours, this is the
    Potts model.
    """

    default_levels = 3

    levels: int | None = param(
        sampling.LEVELS,
        "The number of colours. By default that of `histogram` or `start`, or else 3.",
        None,
    )
    u: Array = param(
        Numbers(Number(-1e6, 1e6), (0, 1)),
        "The bias towards each colour, which the exchange sampler ignores. A single number "
        "applies to every colour except 0.",
        0.0,
    )
    v: Array = param(
        Numbers(Coefficients.entry, (0, 1)),
        "The attraction between neighbours of the same colour: one number, or one for each colour.",
        0.0,
    )
    sampler: str = param(sampling.SAMPLER, sampling.SAMPLER_HELP, "gibbs")
    sweeps: int | None = sampling.SWEEPS
    weights: Array = param(
        Coefficients(),
        "The weight of each neighbour in `N[k]`, written like the `b` of `mrf`.",
        1.0,
        named=True,
    )
    start: Node | None = sampling.START
    histogram: Array | None = sampling.HISTOGRAM

    @cached_property
    def model(self) -> Conditional:
        count = self.level_count
        for name, given in ("u", self.u), ("v", self.v):
            if given.ndim and len(given) != count:
                raise ArgumentError(
                    f"there are {count} colours, but {name} has {counted(len(given), 'number')}",
                    "give one number, or one for each colour",
                    name,
                )
        u = self.u * np.ones(count) if self.u.ndim else self.u * (np.arange(count) > 0)
        return Conditional(conditional.STRAUSS, count, self.weights, u=u, v=self.v * np.ones(count))

    def independent_probabilities(self) -> Array:
        return conditional.probabilities(self.model.u)


@operator(
    family="lattices",
    prediction="Estimated, unless `b` is 0.",
    examples=["auto_poisson(1.5, [[-0.4, 0]], sweeps=10, levels=7)"],
)
class AutoPoisson(sampling.Swept):
    """Draw a Markov random field of counts that inhibit their neighbours (the auto-Poisson model).

    Given its neighbours, a pixel is Poisson with the mean `exp(a + sum(b * S))`, where each `S`
    sums the neighbours of one order and direction (Cross 1980, section 3.5.3). The field exists
    only if no `b` is positive. It is drawn by the Gibbs sampler.
    """

    a: float = param(
        Number(-100, 5),
        "The logarithm of the mean count at a pixel whose neighbours are all 0.",
        1.0,
    )
    b: Array = param(Coefficients(), B_HELP, 0.0)
    sweeps: int | None = sampling.SWEEPS
    levels: int | None = param(
        Integer(2, _POISSON_COUNTS),
        "The number of levels. Larger counts are shown as the top level; by default, fewer than 1 "
        "pixel in 10,000 has such a count.",
        None,
        named=True,
    )

    @cached_property
    def model(self) -> Conditional:
        return Conditional(conditional.POISSON, _POISSON_COUNTS, self.b, self.a)

    def start_probabilities(self) -> Array:
        counts = np.arange(_POISSON_COUNTS)
        return conditional.probabilities(self.a * counts - np.cumsum(np.log(np.maximum(counts, 1))))

    @cached_property
    def level_count(self) -> int:
        return self.levels or max(
            2, 1 + int(np.argmax(np.cumsum(self.start_probabilities()) > 1 - 1e-4))
        )

    def result(self) -> Texture:
        if self.b.max() > 0:
            raise ArgumentError(
                "an auto-Poisson field with a positive b has no joint distribution: neighbouring "
                "counts would drive each other up without bound",
                "make every b zero or negative; for attraction, use mrf with many levels",
                "b",
            )
        return Texture(self.level_count)

    def independent_probabilities(self) -> Array:
        return np.add.reduceat(self.start_probabilities(), np.arange(self.level_count))

    def sample(self, job: Job) -> Array:
        return np.minimum(super().sample(job), self.level_count - 1)

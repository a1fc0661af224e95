"""The seed distribution operation."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from texdsl.core import limits
from texdsl.core.errors import ArgumentError
from texdsl.core.node_types import Texture
from texdsl.core.tiles import fill_in_tiles
from texdsl.core.window import Array, Sites, Vector
from texdsl.graph.distributions import Distribution, Query, require_table
from texdsl.graph.operator import Job, Node, Operator
from texdsl.graph.parameter_types import Input, Integer, Number, Numbers, PerAxis
from texdsl.graph.registry import operator, param
from texdsl.operators.growth import state
from texdsl.operators.growth.state import Growth
from texdsl.operators.points.point_pattern import Points
from texdsl.operators.points.poisson_definitions import poisson_density, require_sole_reader
from texdsl.operators.pointwise.transforms import require_one_per_level

_COORDINATE = Integer(-limits.DISTANCE, limits.DISTANCE)


@operator(
    family="growth",
    prediction="Exact if its inputs are exact. If the seeds come from points, these must be "
    "Poisson points that no other operator uses.",
    examples=[
        "seed(periodic 10)",
        "seed(random 1%)",
        "seed(periodic=(12, 20), motif=[(0, 0), (0, 1), (1, 0)]) -> seed(random 2%, symbol 3)",
        "seed(random [1%, 20%], by=repeat([0, 1]) -> zoom(32))",
        "hardcore(0.004, 8) -> seed -> muscle(P1, 4)",
        "seed(periodic 10) -> seed(points=poisson(0.02), symbol 3)",
    ],
)
class Seed(Operator):
    """Place one species of seeds for growth: periodically, at random or at given points.

    The seeds go on an empty picture, or over `x`. Each call adds a species, and species count from
    0. The levels of a growth picture are called symbols. By default there are eight, of which 0 is
    the background and 7 marks the seeds (Yokoyama and Haralick 1978, section 2.1).
    """

    scratch = 32
    wraps = True

    x: Node | None = param(
        Input(Texture, Points),
        "A picture to place the seeds over, or the points that become seeds.",
        None,
    )
    periodic: Vector | None = param(
        PerAxis(Integer(1, limits.DISTANCE), or_one=True),
        "The spacing of periodic seeds.",
        None,
        named=True,
    )
    origin: Vector | None = param(
        PerAxis(_COORDINATE, or_one=True),
        "The position of one periodic seed; by default, the middle of the first period.",
        None,
        named=True,
    )
    motif: Array | None = param(
        Numbers(_COORDINATE, (2,)),
        "The pixels of one periodic seed, as offsets `(drow, dcol)` from its position.",
        None,
        named=True,
    )
    random: Array | None = param(
        Numbers(Number(0, 1), (0, 1, 2)),
        "The probability that a pixel is a seed. Give one number, a matrix with a probability for "
        "each pixel (a density map, repeated over the plane), or a list with a probability for "
        "each level of `by`.",
        None,
        named=True,
    )
    by: Node | None = param(Input(), "A texture that serves as the density map.", None, named=True)
    points: Node | None = param(
        Input(Points), "Points whose pixels become seeds.", None, named=True
    )
    symbol: int | None = param(
        Integer(1, limits.LEVELS - 1),
        "The seeds' symbol; by default the highest.",
        None,
        named=True,
    )
    species: int | None = param(
        Integer(0), "Add to this earlier species, rather than start a new one.", None, named=True
    )
    levels: int | None = param(
        Integer(2, limits.LEVELS), "The picture's number of symbols.", None, named=True
    )

    def result(self) -> Growth:
        if self.x is not None and isinstance(self.x.type, Points):
            if self.points is not None:
                raise ArgumentError("seed is given points twice", "chain two calls", "points")
            self.x, self.points = None, self.x
        self._check_mode()
        return self.growth

    def _check_mode(self) -> None:
        if sum(mode is not None for mode in (self.periodic, self.random, self.points)) != 1:
            raise ArgumentError(
                "seed needs either periodic or random, or else points",
                "write seed(periodic 10), seed(random 1%) or poisson(0.01) -> seed; "
                "for several, chain the calls",
            )
        for name, mode in ("by", "random"), ("origin", "periodic"), ("motif", "periodic"):
            if getattr(self, name) is not None and getattr(self, mode) is None:
                raise ArgumentError(f"{name} applies only to {mode} seeds", parameter=name)
        if self.motif is not None and self.motif.shape[1] != 2:
            raise ArgumentError(
                "each row of motif must be one offset (drow, dcol)",
                "a bar of three pixels is [(0, 0), (0, 1), (0, 2)]",
                "motif",
            )
        if self.random is not None and (self.random.ndim == 1) != (self.by is not None):
            raise ArgumentError(
                "a list of probabilities and by go together",
                "write, say, seed(random [0, 5%], by=a_texture_of_two_levels)",
                "random",
            )
        if self.random is not None and self.by is not None:
            require_one_per_level(self.random, self.by, "random")

    @cached_property
    def growth(self) -> Growth:
        if self.x is None:
            before = Growth(self.levels or state.DEFAULT_SYMBOLS)
        else:
            before = state.growth_type(self.x, self.levels)
        before.require_symbols(self.symbol or 0, "symbol")
        count = len(before.symbols)
        if self.species is None or self.species == count:
            if count == state.MOST_SPECIES:
                raise ArgumentError(
                    f"a picture holds at most {count} species", "add to one with species="
                )
            return replace(before, symbols=(*before.symbols, self.symbol or before.levels - 1))
        if self.species > count:
            raise ArgumentError(
                f"there is no species {self.species}; the next new one is {count}",
                parameter="species",
            )
        return before

    def symbol_and_species(self) -> tuple[int, int]:
        species = len(self.growth.symbols) - 1 if self.species is None else self.species
        return self.symbol or self.growth.symbols[species], species

    def probabilities(self, sites: Sites) -> Array:
        """The probability of a seed at each site, when no texture decides it."""
        if self.points is not None:
            return np.array([[-math.expm1(-(poisson_density(self.points) or 0))]])
        if self.periodic is None:
            assert self.random is not None
            tile = np.atleast_2d(self.random)
            return tile if tile.size == 1 else tile[sites[0] % len(tile), sites[1] % tile.shape[1]]
        height, width = self.periodic
        top, left = self.origin or ((height - 1) // 2, (width - 1) // 2)
        motif = np.zeros((1, 2), int) if self.motif is None else self.motif
        places = (motif[:, 0] + top) % height * width + (motif[:, 1] + left) % width
        return np.isin(sites[0] % height * width + sites[1] % width, places)

    def is_random(self) -> bool:
        return self.random is not None

    def own_period(self) -> Vector:
        if self.random is not None and self.random.ndim == 2:
            return self.random.shape
        return self.periodic or (1, 1)

    def sample(self, job: Job) -> Array:
        if self.points is not None:
            return self._seeded(job)
        out = np.empty((*job.window.shape, 3), self.growth.dtype)
        return fill_in_tiles(out, job.window, lambda tile: self._seeded(job.part(tile)))

    def _seeded(self, job: Job) -> Array:
        if self.x is None:
            cells = np.zeros((*job.window.shape, 3), self.growth.dtype)
        else:
            cells = state.growth_state(job, self.x, self.growth)
        if self.points is not None:
            probabilities = job.samples[self.points].occupied(job.window)
        elif self.random is not None and self.by is not None:
            probabilities = self.random[job.pixels(self.by)]
        else:
            probabilities = self.probabilities(job.window.sites())
        seeded = (
            job.random.uniform(job.window) < probabilities if self.is_random() else probabilities
        )
        cells[seeded] = *self.symbol_and_species(), state.SEED | state.TIP
        return cells

    def law(self) -> Distribution | None:
        if self.points is not None:
            return None if poisson_density(self.points) is None else _SeedDistribution(self)
        # With nothing random here or upstream, counting one period is quicker.
        return None if self.x is None and not self.is_random() else _SeedDistribution(self)


@dataclass
class _SeedDistribution(Distribution):
    sitewise = True

    seed: Seed

    def signature(self, sites: Sequence[Sites], canvas: Vector) -> Iterable[Array]:
        if self.seed.by is None:
            for each in sites:
                yield self.seed.probabilities(each).astype(float).view(np.int64)

    def add_factors(self, query: Query) -> None:
        seed = self.seed
        if seed.points is not None:
            require_sole_reader(query, seed.points)
        before = (
            np.zeros(1, int) if seed.x is None else state.symbols_of_levels(seed.x, seed.growth)
        )
        require_table(len(before), 2, seed.growth.levels)
        outcome = np.stack([before, np.full_like(before, seed.symbol_and_species()[0])], axis=1)
        table = outcome[..., None] == np.arange(seed.growth.levels)
        for at, (row, col) in enumerate(query.sites):
            seeded = query.hidden(2)
            if seed.random is not None and seed.by is not None:
                query.add(
                    np.stack([1 - seed.random, seed.random], 1), query.input(seed.by)[at], seeded
                )
            else:
                probability = float(
                    seed.probabilities((np.array([[row]]), np.array([[col]]))).item()
                )
                query.add(np.array([1 - probability, probability]), seeded)
            if seed.x is None:
                query.add(table[0], seeded, query.out[at])
            else:
                query.add(table, query.input(seed.x)[at], seeded, query.out[at])

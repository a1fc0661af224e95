"""Pixels per second for every generator, and how its time grows with the canvas."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from timing import Row, best_times, print_table

import texdsl

# The larger has ten times the pixels of the smaller.
SMALL, LARGE = 648, 2048

RECIPES = """
noise([0.2, 0.3, 0.5])
markov(MK1)
markov(MK1, 45deg)
weave(MK1, MK4)
seed(random 1%)
seed(periodic 10) -> skeleton(P2, 5) -> muscle(P1, 8)
poisson(0.01)
cluster(0.001, 8, 5)
gaussian(length=20) -> threshold -> cox(0.02)
hardcore(0.006, 6)
forest(0.05, 8)
contagious(0.01, 6)
lattice(10, jitter=2)
lines(0.1)
poisson(0.0024) -> voronoi
poisson(0.0024) -> delaunay
johnson_mehl(0.0001)
checkerboard(16)
hexagons(10)
dead_leaves(disc(8))
bomb(ellipse(8, 3), cover=50%)
white()
gaussian(length=10)
fractal()
linear([[1, 2, 1], [2, 4, 2], [1, 2, 1]])
arima([0.9])
mrf(b=1.1, sweeps=10)
mrf(b=1.1, sampler="gibbs", sweeps=10)
mrf(8, b=0.2, sampler="gibbs", sweeps=10)
strauss(4, 0.8, sweeps=10)
auto_poisson(1, -0.1, sweeps=10)
auto_normal(0.2)
welberry(0.1, 0.5, 0.5, 0.9)
hopfield([1, 1, 0, 0])
hopfield([1, 1, 0, 0]) -> propagate(size=64)
"""


def rows(only: str) -> Iterator[Row]:
    random = np.random.default_rng(0)
    works = {"NumPy: one float for each pixel": lambda side: random.random((side, side))}
    for text in RECIPES.strip().splitlines():
        if only in text:
            works[f"`{text}`"] = texdsl.compile(text).render
    for name, work in works.items():
        small, large = best_times(partial(work, SMALL), partial(work, LARGE), patience=1.5)
        yield name, f"{LARGE**2 / large / 1e6:,.1f}", f"{large / small:.1f}"


def report(only: str = "") -> None:
    print_table(("Recipe", "Million pixels a second", "Time for 10 times the pixels"), rows(only))

"""The quadrature rules that the formulas of several families of models share."""

import functools

import numpy as np

from texdsl.core.window import Array


@functools.cache
def gauss_legendre(count: int) -> tuple[Array, Array]:
    """Nodes and weights for integrating from 0 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


@functools.cache
def tanh_sinh(step: float, count: int) -> tuple[Array, Array]:
    """As `gauss_legendre`, with `count` nodes on each side, which crowd at the ends."""
    steps = step * np.arange(-count, count + 1)
    nodes = 1 / (1 + np.exp(-np.pi * np.sinh(steps)))
    return nodes, step * np.pi * np.cosh(steps) * nodes * nodes[::-1]

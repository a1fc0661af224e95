"""Markov chains along scan lines (Yokoyama and Haralick 1979)."""

from texdsl.operators.chains import records

__all__ = ["records"]

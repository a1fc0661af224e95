"""Markov random fields and the other lattice models of Cross (1980)."""

from texdsl.operators.lattices import records

__all__ = ["records"]

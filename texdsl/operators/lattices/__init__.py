"""Markov random fields and the other lattice models of Cross (1980)."""

from texdsl.operators.lattices import auto_normal, records, welberry

__all__ = ["auto_normal", "records", "welberry"]

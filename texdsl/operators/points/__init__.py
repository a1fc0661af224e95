"""Point processes (Schachter and Ahuja 1977, section 2)."""

from texdsl.operators.points import clustering, counting, inhibition, lattices, poisson

__all__ = ["clustering", "counting", "inhibition", "lattices", "poisson"]

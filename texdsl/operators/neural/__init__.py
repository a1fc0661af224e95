"""A Hopfield-like network with one neuron at each pixel (Chaudhuri and Kundu)."""

from texdsl.operators.neural import hopfield, propagate

__all__ = ["hopfield", "propagate"]

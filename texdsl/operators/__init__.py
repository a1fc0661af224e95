"""The model families. Importing this package registers their operators."""

from texdsl.operators import chains, constants, growth, pointwise, spatial

__all__ = ["chains", "constants", "growth", "pointwise", "spatial"]

"""From a picture, or from wanted numbers, to a recipe."""

from texdsl.analysis.fitting.choosing import fit
from texdsl.analysis.fitting.solving import solve

__all__ = ["fit", "solve"]

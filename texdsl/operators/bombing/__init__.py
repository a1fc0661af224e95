"""Shapes, and the bombing of the plane with them (Schachter and Ahuja 1977, section 4)."""

from texdsl.operators.bombing import bomb, records

__all__ = ["bomb", "records"]

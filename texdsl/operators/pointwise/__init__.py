"""Operators whose pixel depends only on the same pixel of their inputs."""

from texdsl.operators.pointwise import combining, palette, transforms

__all__ = ["combining", "palette", "transforms"]

"""The papers' results that are not co-occurrence matrices.

>>> from texdsl import theory
>>> round(theory.cover(0.003, theory.disc(8)), 6)
0.452934
"""

from texdsl.operators.lattices.onsager import join_counts
from texdsl.theory.geometry import (
    cell_width,
    cover,
    density_for_cover,
    disc,
    ellipse,
    isolation,
    mean_hits,
    patch_width,
    rectangle,
    segment,
    square,
)

__all__ = [
    "cell_width",
    "cover",
    "density_for_cover",
    "disc",
    "ellipse",
    "isolation",
    "join_counts",
    "mean_hits",
    "patch_width",
    "rectangle",
    "segment",
    "square",
]

"""Seeds, skeletons and muscles (Yokoyama and Haralick 1978)."""

from texdsl.operators.growth import growing, seeding

__all__ = ["growing", "seeding"]

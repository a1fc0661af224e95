"""Many pictures of one recipe, with a manifest of their parameters and statistics."""

from texdsl.analysis.dataset.run import Dataset, dataset

__all__ = ["Dataset", "dataset"]

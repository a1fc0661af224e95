"""Audits scikit-image's co-occurrence features. Run it with texdsl and scikit-image installed."""

import sys
from importlib.metadata import version

import numpy as np
from numpy.typing import NDArray
from skimage.feature import graycomatrix, graycoprops

import texdsl

ANGLES = [0, np.pi / 4, np.pi / 2, 3 * np.pi / 4]
NAMES = "contrast dissimilarity homogeneity ASM energy correlation mean variance std entropy"


def features(image: NDArray[np.int64], mask: NDArray[np.bool_]) -> dict[str, float]:
    # scikit-image takes no mask. So give the outside level 0, and then clear its pairs.
    counts = graycomatrix(image * mask, [1], ANGLES, int(image.max()) + 1, symmetric=True)
    counts[0], counts[:, 0] = 0, 0
    # A direction with no pair has no features to average.
    counts = counts[..., counts.any(axis=(0, 1, 2))]
    if not counts.size:
        return {}
    return {name: graycoprops(counts, name).mean() for name in NAMES.split()}


if __name__ == "__main__":
    report = texdsl.audit(features)
    print(f"scikit-image {version('scikit-image')}\n{report}")
    sys.exit(not report.passed)

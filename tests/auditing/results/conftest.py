import numpy as np
import pytest

from texdsl.auditing.records.suite import Phantom, PhantomSuite
from texdsl.auditing.results.results_files import read_results


@pytest.fixture
def suite():
    images = {"tiny": [[1, 2], [2, 4]], "flat": [[1, 1], [1, 1]], "one_slice": [[1, 3], [3, 3]]}
    phantoms = (
        Phantom(name, "", False, np.array(image), np.ones((2, 2), bool))
        for name, image in images.items()
    )
    return PhantomSuite(2, "2D_avg", tuple(phantoms))


@pytest.fixture
def read(folder, suite):
    """Reads a file of results with this text or these bytes."""

    def run(content, names=None):
        data = content if isinstance(content, bytes) else content.encode()
        (folder / "results.csv").write_bytes(data)
        return read_results("results.csv", suite, names)

    return run

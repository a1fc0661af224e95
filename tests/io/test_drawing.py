"""Drawing values as colours."""

import numpy as np
import pytest

from texdsl.io import drawing


@pytest.mark.parametrize("depth", [8, 16])
@pytest.mark.parametrize("count", [1, 2, 7, 256])
def test_a_ramp_is_interpolated_as_by_numpy(count, depth):
    random = np.random.default_rng(count)
    palette, stops = random.integers(0, 256, (count, 3)), np.linspace(0, 1, count)
    values = np.concatenate([random.uniform(-0.1, 1.1, 2**17), stops, np.nextafter(stops, -1)])
    wanted = [np.interp(values, stops, x / 255) * (2**depth - 1) for x in palette.T]
    got = drawing.drawn(values, (0, 1), tuple(map(tuple, palette.tolist())), depth)
    assert (got == np.rint(wanted).T).all()

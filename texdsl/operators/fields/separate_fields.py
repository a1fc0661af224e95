"""Gives each piece of a window an independent Gaussian field."""

from collections.abc import Callable

import numpy as np

from texdsl.core.errors import LimitError
from texdsl.core.progress import track
from texdsl.core.randomness import Stream
from texdsl.core.window import Array, Window
from texdsl.graph.operator import Job
from texdsl.operators.fields.convolution import on_torus
from texdsl.operators.fields.covariances import Correlation
from texdsl.operators.fields.normal_variates import normals

# So many levels can each have a field, however large the canvas.
MOST_LEVELS = 64
# By the number of axes, a piece's own field costs about this many pixels, or else a whole torus.
_PIXELS_PER_PIECE = {2: 2**14, 3: 2**16}
_MOST_PIXELS = 2**30
# By the number of axes, up to this many pixels are quicker to draw from their covariance matrix.
_SMALL = {2: 128, 3: 512}
# The entries of covariance matrices that are factorised together.
_ENTRIES_TOGETHER = 2**17
# Rounding can leave the covariance matrix of a smooth field singular, unless this is added.
_NUGGET = 1e-9


def separate_fields(
    job: Job, model: Correlation, pieces: Array, random: Stream, name: Callable[[int], int | str]
) -> Array:
    """`pieces` numbers the pixels from 1, or is 0 where no value is needed.

    `name` gives, for a piece's number, a label that is the same in every window.
    """
    from scipy.ndimage import find_objects

    window, out = job.window, np.zeros(job.window.shape)
    if random.single_use and job.torus is None:
        sizes = np.bincount(pieces.ravel())[pieces] * (pieces > 0)
        small = (sizes > 0) & (sizes <= _SMALL[window.axes])
        if small.any():
            white = normals(random.child("small pieces"), window)
            out[small] = _by_cholesky(model, white[small], pieces[small], small)
            pieces = np.where(small, 0, pieces)
    found = [(at, box) for at, box in enumerate(find_objects(pieces), 1) if box is not None]
    _require_few(len(found), job)
    power = model.power(window.shape) if job.torus else None
    for number, box in track(found, "Painting"):
        here, stream = pieces[box] == number, random.child(name(number))
        if power is None:
            part = Window(*window.corner, *here.shape).moved([x.start for x in box])
            own = model.sample(stream, part, None)
        else:
            own = on_torus(power, stream, window.shape)[box]
        np.copyto(out[box], own, where=here)
    return out


def _require_few(count: int, job: Job) -> None:
    cost = max(_PIXELS_PER_PIECE[job.window.axes], job.window.area if job.torus else 0)
    if count > (most := max(_MOST_PIXELS // cost, MOST_LEVELS)):
        raise LimitError(
            f"{count:,} cells would each need a field; the limit here is {most:,}",
            "use larger cells or a smaller canvas, or leave cells out",
        )


def _by_cholesky(model: Correlation, white: Array, pieces: Array, where: Array) -> Array:
    """Correlates the white noise of the pixels in `where` with that of the same piece."""
    # A table has room for every lag, so the difference of two pixels' places in it gives theirs.
    farthest = np.subtract(where.shape, 1)
    lags = tuple(2 * farthest + 1)
    table, places = np.full(np.prod(lags), np.nan), np.ravel_multi_index(np.nonzero(where), lags)

    def correlations(pixels: Array) -> Array:
        at = places[pixels][:, :, None] - places[pixels][:, None] + len(table) // 2
        if len(new := np.unique(at[np.isnan(table[at])])):
            table[new] = model(*(np.array(np.unravel_index(new, lags)) - farthest[:, None]))
        return table[at]

    sizes, out = np.bincount(pieces)[pieces], np.empty_like(white)
    order = np.lexsort((pieces, sizes))
    for group in np.split(order, np.flatnonzero(np.diff(sizes[order])) + 1):
        size = sizes[group[0]]
        rows, step = group.reshape(-1, size), max(1, _ENTRIES_TOGETHER // size**2)
        for pixels in np.split(rows, range(step, len(rows), step)):
            roots = np.linalg.cholesky(correlations(pixels) + _NUGGET * np.eye(size))
            out[pixels] = np.einsum("nij,nj->ni", roots, white[pixels])
    return out

"""One step of random growth, for skeletons and muscles alike."""

import numpy as np

from texdsl.ground.jit import helper, kernel
from texdsl.ground.kinds import Direction
from texdsl.ground.operator import Job
from texdsl.ground.progress import track
from texdsl.ground.randomness import choose, cumulate, draw, unit
from texdsl.ground.window import Array, Window
from texdsl.operators.growth.state import ROLE, SPECIES, SYMBOL, TIP

_STEPS = np.array(Direction.STEPS)
_HALT = 8


def grow(
    cells: Array,
    window: Window,
    buds: Array,
    vectors: Array,
    symbols: Array,
    job: Job,
    *,
    buds_last: bool,
) -> None:
    """Grow `cells` in place from the mask `buds`, and mark the last step's cells as tips.

    `vectors` and `symbols` are indexed by step and species. If `buds_last`, as in a muscle, a cell
    buds at every later step, and otherwise only once. Each step is wrong within one more pixel of
    the window's edge.
    """
    flat = cells.reshape(-1, 3)
    active = np.flatnonzero(buds)
    claims = np.full(len(flat), -1, np.int64)
    grown = active
    rows, cols = (axis.ravel() for axis in job.wrapped(window.sites()))
    for step in track(range(len(vectors)), "Growing"):
        cumulative, layer = cumulate(vectors[step]), np.array(symbols[step], cells.dtype)
        key = job.random.child(step).key
        grown, waiting = _step(flat, rows, cols, active, claims, cumulative, layer, key)
        active = np.concatenate([waiting, grown]) if buds_last else grown
    if len(vectors):
        cells[buds, ROLE] &= ~cells.dtype.type(TIP)
        flat[grown, ROLE] |= TIP


@kernel
def _step(
    cells: Array,
    row_numbers: Array,
    col_numbers: Array,
    buds: Array,
    claims: Array,
    cumulative: Array,
    symbols: Array,
    key: np.uint64,
) -> tuple[Array, Array]:
    """Returns the cells that grew, and the buds that had room to grow."""
    rows, cols = len(row_numbers), len(col_numbers)
    priorities = np.empty(len(buds), np.uint64)
    grown, waiting = np.empty(len(buds), np.int64), np.empty(len(buds), np.int64)
    grown_count = waiting_count = 0
    for index in range(len(buds)):
        row, col = buds[index] // cols, buds[index] % cols
        room = False
        for way in range(8):
            room = room or _free_neighbour(cells, rows, cols, row, col, way) >= 0
        if not room:
            continue
        waiting[waiting_count] = buds[index]
        waiting_count += 1
        bits = draw(draw(key, row_numbers[row]), col_numbers[col])
        way = choose(cumulative[cells[buds[index], SPECIES]], unit(bits))
        target = -1 if way == _HALT else _free_neighbour(cells, rows, cols, row, col, way)
        if target < 0:
            continue
        # Rival claims go by lot, so that neither a direction nor the scan order is favoured.
        priorities[index] = draw(bits, 1)
        if claims[target] < 0:
            grown[grown_count] = target
            grown_count += 1
            claims[target] = index
        elif priorities[index] > priorities[claims[target]]:
            claims[target] = index
    for target in grown[:grown_count]:
        species = cells[buds[claims[target]], SPECIES]
        cells[target, SYMBOL] = symbols[species]
        cells[target, SPECIES] = species
    return grown[:grown_count], waiting[:waiting_count]


@helper
def _free_neighbour(cells: Array, rows: int, cols: int, row: int, col: int, way: int) -> int:
    """The index of the neighbour in a direction if it is empty, else -1."""
    row, col = row + _STEPS[way, 0], col + _STEPS[way, 1]
    if 0 <= row < rows and 0 <= col < cols and cells[row * cols + col, SYMBOL] == 0:
        return row * cols + col
    return -1

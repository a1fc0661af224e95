"""Random growth, for skeletons and muscles alike."""

import numpy as np

from texdsl.ground.jit import kernel
from texdsl.ground.kinds import Direction
from texdsl.ground.progress import track
from texdsl.ground.randomness import Stream, cumulate, draw, unit
from texdsl.ground.window import Array, Sites
from texdsl.operators.growth.state import ROLE, SPECIES, SYMBOL, TIP

_HALT = 8
_GROWN = 1


def grow(
    cells: Array,
    sites: Sites,
    buds: Array,
    vectors: Array,
    symbols: Array,
    random: Stream,
    *,
    buds_last: bool,
) -> None:
    """Grow `cells` in place from the mask `buds`, and mark the last step's cells as tips.

    `vectors` and `symbols` are indexed by step and species. If `buds_last`, as in a muscle, a cell
    buds at every later step, and otherwise only once. Each step is wrong within one more pixel of
    the window's edge.
    """
    if len(vectors) == 0:
        return
    # A border of grown cells spares the kernel every test for the edge.
    taken = np.pad(cells[..., SYMBOL] > 0, 1, constant_values=True).view(np.uint8).ravel()
    rows, cols = (np.pad(axis.ravel(), 1) for axis in sites)
    moves = np.array(Direction.STEPS) @ (len(cols), 1)
    active = np.flatnonzero(np.pad(buds, 1))
    lots = np.zeros(len(taken), np.uint64)
    cells[..., ROLE] &= ~(buds * cells.dtype.type(TIP))
    cumulative, layers = cumulate(vectors), np.array(symbols, cells.dtype, order="C")
    for step in track(range(len(vectors)), "Growing"):
        law = random.child(step).key, np.array(cumulative[step]), layers[step]
        role = TIP if step == len(vectors) - 1 else 0
        active = _step(cells, taken, lots, rows, cols, moves, active, *law, role, buds_last)


@kernel
def _step(
    cells: Array,
    taken: Array,
    lots: Array,
    rows: Array,
    cols: Array,
    moves: Array,
    buds: Array,
    key: np.uint64,
    cumulative: Array,
    symbols: Array,
    role: int,
    buds_last: bool,
) -> Array:
    """Returns the next step's buds, leaving out those with no room to grow."""
    following, claimed = np.empty(2 * len(buds), np.int64), np.empty(len(buds), np.int64)
    count = claims = 0
    width, per_row = len(cols), 1 / len(cols)
    for bud in buds:
        neighbours = 0
        for way in range(8):
            neighbours += taken[np.uint64(bud + moves[way])]
        if neighbours == 8:
            continue
        following[count] = bud
        count += buds_last
        row = int((bud + 0.5) * per_row)
        col = bud - row * width
        species = cells[row - 1, col - 1, SPECIES]
        bits = draw(draw(key, rows[row]), cols[col])
        chance, way = unit(bits), 0
        for before in range(8):
            way += cumulative[species, before] <= chance
        target = bud + moves[way & 7]
        if way == _HALT or taken[target] == _GROWN:
            continue
        # Rival claims go by lot, so that neither a direction nor the scan order is favoured.
        # A lot's lowest byte holds the species, and the bit above it keeps the lot above 0.
        lot = draw(bits, 1) & ~np.uint64(0xFF) | np.uint64(0x100) | np.uint64(species)
        claimed[claims] = target
        claims += lots[target] == 0
        lots[target] = max(lots[target], lot)
    for target in claimed[:claims]:
        row, species = int((target + 0.5) * per_row), lots[target] & np.uint64(0xFF)
        col = target - row * width
        cells[row - 1, col - 1, SYMBOL] = symbols[species]
        cells[row - 1, col - 1, SPECIES] = species
        cells[row - 1, col - 1, ROLE] = role
        taken[target] = _GROWN
        following[count] = target
        count += 1
    return following[:count]

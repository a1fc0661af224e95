"""Gives each pixel to the nucleus that reaches it first: the least distance plus delay.

The window is halved again and again, and each part keeps only the nuclei that could win somewhere
in it. Most parts soon have two or three. The pruning is safe, and a tie goes to the earlier
nucleus, so a pixel's answer does not depend on the window.
"""

import math

import numpy as np

from texdsl.ground.jit import helper, kernel
from texdsl.ground.threads import in_parallel
from texdsl.ground.window import Array, Window

_LEAF_ROWS, _LEAF_COLS, _LEAF_NUCLEI = 8, 16, 12


def nearest(
    window: Window, ys: Array, xs: Array, delays: Array | None, reach: float, edge: float = 0
) -> Array | None:
    """Each pixel's nucleus, or None if some pixel is not reached by the time `reach`.

    With an `edge`, the picture is instead 1 where a pixel is that close to its cell's outline.
    All nuclei that arrive by `reach + 2 * edge` must be given.
    """
    out = np.empty(window.shape, np.int32)
    nuclei = ys, xs, np.zeros_like(ys) if delays is None else delays, delays is not None
    reached: list[bool] = []

    def band(start: int, stop: int) -> None:
        place = window.top + start, window.left
        reached.append(_divide(*nuclei, float(reach), float(edge), *place, out[start:stop]))

    in_parallel(band, window.rows, window.area + 50 * len(ys))
    return out if all(reached) else None


@helper
def _prune(
    nuclei: tuple[Array, Array, Array],
    delayed: bool,
    pool: Array,
    first: int,
    last: int,
    block: tuple[float, float, float, float],
    reach: float,
    slack: float,
) -> int:
    """Copy those of `pool[first:last]` that matter in a block to after `last`; return their end.

    A nucleus is dropped if it loses, all over the block, to the winner at the block's centre.
    """
    ys, xs, delays = nuclei
    y, x, half_y, half_x = block
    best, winner, end = np.inf, 0, last
    for at in range(first, last):
        each = pool[at]
        dy, dx = ys[each] - y, xs[each] - x
        if abs(dy) <= half_y + reach and abs(dx) <= half_x + reach:
            cost = dy * dy + dx * dx
            if delayed:
                cost = math.sqrt(cost) + delays[each]
            if cost < best:
                best, winner = cost, each
            pool[end] = each
            end += 1
    if end == last:
        return end
    wy, wx = ys[winner] - y, xs[winner] - x
    half_y, half_x = half_y + slack, half_x + slack
    radius, own = math.sqrt(half_y**2 + half_x**2), math.sqrt(wy * wy + wx * wx) + 1e-300
    kept = last
    for at in range(last, end):
        each = pool[at]
        dy, dx = ys[each] - y, xs[each] - x
        cost = dy * dy + dx * dx
        if delayed:
            distance = math.sqrt(cost) + 1e-300
            cost = distance + delays[each]
            tilt = abs(dy / distance - wy / own) * half_y + abs(dx / distance - wx / own) * half_x
            gain = min(2 * radius, tilt + radius * radius / (2 * own))
        else:
            gain = 2 * (abs(dy - wy) * half_y + abs(dx - wx) * half_x)
        pool[kept] = each
        kept += cost - best <= gain + 1e-12 * (cost + gain)
    return kept


@helper
def _is_near_front(ay: float, ax: float, by: float, bx: float, lead: float, edge: float) -> bool:
    """Whether the origin is within `edge` of where nucleus a meets b, which starts `lead` later."""
    ey, ex = by - ay, bx - ax
    focus, vertex = math.sqrt(ey * ey + ex * ex) / 2, lead / 2
    if abs(vertex) >= focus:
        return False
    u = -((ay + by) * ey + (ax + bx) * ex) / (4 * focus)
    if lead == 0:
        return abs(u) < edge
    lag = math.sqrt(by * by + bx * bx) + lead - math.sqrt(ay * ay + ax * ax)
    if lag >= 2 * edge:
        return False
    # The front is the hyperbola (vertex cosh s, minor sinh s). Bisect on sinh s for the normal.
    v, minor = abs(ay * ex - ax * ey) / (2 * focus), math.sqrt(focus**2 - vertex**2)
    low, high = 0.0, (abs(vertex * u) + minor * v) / focus**2
    for _ in range(36):
        sinh = (low + high) / 2
        if focus**2 * sinh - vertex * u * sinh / math.sqrt(1 + sinh * sinh) < minor * v:
            low = sinh
        else:
            high = sinh
    return (vertex * math.sqrt(1 + low * low) - u) ** 2 + (minor * low - v) ** 2 < edge * edge


@kernel
def _divide(
    ys: Array,
    xs: Array,
    delays: Array,
    delayed: bool,
    reach: float,
    edge: float,
    top: int,
    left: int,
    out: Array,
) -> bool:
    pool = np.empty(4 * len(ys) + 64, np.int32)
    for at in range(len(ys)):
        pool[at] = at
    # Each entry is a block's row, column, height and width, and its parent's part of the pool.
    stack = [(0, 0, out.shape[0], out.shape[1], 0, len(ys))]
    costs = np.empty(_LEAF_ROWS * _LEAF_COLS)
    winners = np.empty(_LEAF_ROWS * _LEAF_COLS, np.int64)
    while stack:
        row, col, rows, cols, parent, first = stack.pop()
        if 2 * first - parent >= len(pool):
            larger = np.empty(2 * len(pool), np.int32)
            for at in range(first):
                larger[at] = pool[at]
            pool = larger
        y, x = top + row + 0.5, left + col + 0.5
        block = y + (rows - 1) / 2, x + (cols - 1) / 2, (rows - 1) / 2, (cols - 1) / 2
        nuclei = ys, xs, delays
        last = _prune(nuclei, delayed, pool, parent, first, block, reach + 2 * edge, edge)
        if last == first:
            return False
        if last == first + 1:
            only = pool[first]
            dy, dx = abs(ys[only] - block[0]) + block[2], abs(xs[only] - block[1]) + block[3]
            if math.sqrt(dy * dy + dx * dx) + delays[only] > reach:
                return False
            for r in range(row, row + rows):
                line = out[r, col : col + cols]
                for c in range(cols):
                    line[c] = 0 if edge else only
            continue
        small = rows <= _LEAF_ROWS and cols <= _LEAF_COLS
        if not small or (last - first > _LEAF_NUCLEI and rows * cols > 4):
            if cols > rows * _LEAF_COLS // _LEAF_ROWS or rows == 1:
                cut = (
                    cols // 2 if small else (cols // _LEAF_COLS + 1) // 2 * _LEAF_COLS or cols // 2
                )
                stack.append((row, col + cut, rows, cols - cut, first, last))
                stack.append((row, col, rows, cut, first, last))
            else:
                cut = (
                    rows // 2 if rows <= _LEAF_ROWS else (rows // _LEAF_ROWS + 1) // 2 * _LEAF_ROWS
                )
                stack.append((row + cut, col, rows - cut, cols, first, last))
                stack.append((row, col, cut, cols, first, last))
            continue
        # Whole rows of the leaf are worked out, even if it is narrower, so that the loops unroll.
        for at in range(rows * _LEAF_COLS):
            costs[at] = np.inf
        for at in range(first, last):
            each = np.int64(pool[at])
            own_y, own_x, delay = ys[each], xs[each], delays[each]
            for pixel in range(rows * _LEAF_COLS):
                dy, dx = y + pixel // _LEAF_COLS - own_y, x + pixel % _LEAF_COLS - own_x
                cost = math.sqrt(dy * dy + dx * dx) + delay if delayed else dy * dy + dx * dx
                better = cost < costs[pixel]
                winners[pixel] = each if better else winners[pixel]
                costs[pixel] = cost if better else costs[pixel]
        limit = reach if delayed else reach * reach
        late = False
        for r in range(rows):
            line, own, won = out[row + r, col:], costs[r * _LEAF_COLS :], winners[r * _LEAF_COLS :]
            for c in range(cols):
                line[c] = won[c]
                late |= own[c] > limit
        if late:
            return False
        for r in range(rows if edge else 0):
            for c in range(cols):
                a, near = out[row + r, col + c], False
                ay, ax = ys[a] - (y + r), xs[a] - (x + c)
                for at in range(first, last):
                    b = pool[at]
                    by, bx = ys[b] - (y + r), xs[b] - (x + c)
                    if b != a and _is_near_front(ay, ax, by, bx, delays[b] - delays[a], edge):
                        near = True
                        break
                out[row + r, col + c] = near
    return True

"""Samples any stretch of an endless stationary chain, without running it from a start.

States far enough apart to be independent are drawn first. Each midpoint is then drawn given the
two states around it, halving the gap down to single steps:

    P(m | a, b) = M^k[a, m] M^k[m, b] / M^2k[a, b]

Every state uses the random number of its own position, so overlapping stretches agree. Unlike
coupling from the past, this needs no coalescence: periodic and very sticky chains just take more
halvings.
"""

import numpy as np

from texdsl.ground.jit import helper, kernel
from texdsl.ground.randomness import Stream, choose, cumulate, draw, unit
from texdsl.ground.window import Array
from texdsl.operators.chains.chain import DEPTH, Chain


def sample_lines(chain: Chain, random: Stream, lines: Array, starts: Array, length: int) -> Array:
    """Row `n` holds the chain on the line `lines[n]`, from the time `starts[n]` on."""
    out = np.empty((len(lines), length), np.min_scalar_type(chain.states - 1))
    _sample_lines(
        random.key,
        np.array(lines, np.int64),
        np.array(starts, np.int64) + 2 ** (DEPTH - 1),
        cumulate(chain.stationary),
        cumulate(chain.doublings[-1]),
        chain.doublings,
        np.ascontiguousarray(chain.doublings.transpose(0, 2, 1)),
        out,
    )
    return out


@kernel
def _sample_lines(
    key: np.uint64,
    lines: Array,
    starts: Array,
    stationary: Array,
    widest: Array,
    forward: Array,
    backward: Array,
    out: Array,
) -> None:
    length, top = out.shape[1], len(forward) - 1
    coarse, fine = np.empty(length + 4, np.int32), np.empty(length + 4, np.int32)
    for index in range(len(lines)):
        line_key = draw(key, lines[index])
        first, last = starts[index], starts[index] + length - 1
        # At each depth, the buffer holds the states at the times low << depth to high << depth.
        low, high = first >> top, -(-last >> top)
        coarse[0] = choose(stationary, unit(draw(line_key, low << top)))
        for at in range(1, high - low + 1):
            coarse[at] = choose(widest[coarse[at - 1]], unit(draw(line_key, (low + at) << top)))
        for depth in range(top - 1, -1, -1):
            above = low
            low, high = first >> depth, -(-last >> depth)
            for step in range(low + (low & 1), high + 1, 2):
                fine[step - low] = coarse[(step >> 1) - above]
            for step in range(low | 1, high + 1, 2):
                before, after = coarse[(step >> 1) - above], coarse[(step >> 1) - above + 1]
                chance = unit(draw(line_key, step << depth))
                fine[step - low] = _between(forward, backward, depth, before, after, chance)
            coarse, fine = fine, coarse
        for at in range(length):
            out[index, at] = coarse[at]


@helper
def _between(
    forward: Array, backward: Array, depth: int, before: int, after: int, chance: float
) -> int:
    states = forward.shape[1]
    total = 0.0
    for state in range(states):
        total += forward[depth, before, state] * backward[depth, after, state]
    target, running, chosen = chance * total, 0.0, 0
    for state in range(states - 1):
        running += forward[depth, before, state] * backward[depth, after, state]
        chosen += running <= target
    return chosen

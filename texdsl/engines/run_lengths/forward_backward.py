"""Sums the probabilities of all the runs on a line, given its transfer matrices.

A run is a pixel of another level or an edge, then pixels of one level, then again another level or
an edge. Its probability is found as a sum of products. The usual formula takes second differences
of the lineal-path function instead, and so loses the digits of rare runs.
"""

from collections.abc import Sequence

import numpy as np

from texdsl.core import limits
from texdsl.core.jit import helper, kernel
from texdsl.core.window import Array
from texdsl.engines.run_lengths.transfers import Budget, Transfer, Transfers
from texdsl.graph.distributions import NoClosedForm

# Smaller probabilities are taken as 0, since arithmetic is slow where they underflow.
_TINY = 1e-280


def add_runs(
    matrix: Array,
    transfers: Transfers,
    lines: Sequence[tuple[Array, Array]],
    period: int,
    budget: Budget,
) -> None:
    """Each of `lines` is a sequence of transfers, and its `Line.endings`."""
    entries = Transfer(*map(np.concatenate, zip(*transfers.matrices, strict=True)))
    counts = np.array([len(each.weights) for each in transfers.matrices])
    bounds, levels, states = np.append(0, np.cumsum(counts)), len(matrix), transfers.states
    # Only an entry that starts where one of its own level ends can lengthen a run.
    reached = np.unique(entries.levels * states + entries.targets)
    follows = np.isin(entries.levels * states + entries.sources, reached)
    lengthening = np.add.reduceat(follows, bounds[:-1], dtype=float)
    for sequence, _ in lines:
        starts = np.minimum(np.arange(len(sequence)), period) + 1
        if states * max(len(sequence), levels * int(starts[-1])) > 2 * limits.TABLE_ENTRIES:
            raise NoClosedForm("deriving the runs on this canvas needs too large a table")
        each_step = 8.0 * counts[sequence] + 12 * levels * states
        budget.spend(each_step.sum() + (lengthening[sequence] + 2.0 * len(reached)) @ starts / 2)
    for sequence, endings in lines:
        width = len(sequence)
        longest_first = np.zeros((levels, width))
        _sweep(sequence, bounds, *entries, states, endings, min(period + 1, width), longest_first)
        matrix[:, :width] += longest_first[:, ::-1]


@helper
def _sum_of_others(table: Array, out: Array) -> None:
    """For each row, the sum of all the other rows."""
    total = np.zeros(table.shape[1])
    for level in range(len(table)):
        for state in range(len(total)):
            out[level, state] = total[state]
            total[state] += table[level, state]
    total[:] = 0
    for level in range(len(table) - 1, -1, -1):
        for state in range(len(total)):
            out[level, state] += total[state]
            total[state] += table[level, state]


@helper
def _add_multiple(target: Array, source: Array, factor: float) -> None:
    for at in range(len(target)):
        target[at] += factor * source[at]


@kernel
def _sweep(
    sequence: Array,
    bounds: Array,
    sources: Array,
    targets: Array,
    shown: Array,
    weights: Array,
    states: int,
    endings: Array,
    starts: int,
    out: Array,
) -> None:
    """Follow the runs that begin at the first `starts` pixels. `out` has the longest first."""
    width, shape = len(sequence), (len(out), states)
    ahead = np.zeros((width + 1, states))
    ahead[width, 0] = 1
    for step in range(width - 1, -1, -1):
        for at in range(bounds[sequence[step]], bounds[sequence[step] + 1]):
            ahead[step, sources[at]] += weights[at] * ahead[step + 1, targets[at]]
    ahead /= ahead[0, 0]
    # By the last pixel's level and the state: all the probability, and that of each start.
    behind, coming, others = np.zeros(shape), np.zeros(shape), np.zeros(shape)
    runs, longer = np.zeros((*shape, starts)), np.zeros((*shape, starts))
    live, lives_on, oldest = np.zeros(shape, np.bool_), np.zeros(shape, np.bool_), 0
    for step in range(width + 1):
        begun, first, last = min(step, starts), 0, 0
        if step < width:
            first, last = bounds[sequence[step]], bounds[sequence[step] + 1]
        coming[:] = 0
        for at in range(first, last):
            coming[shown[at], sources[at]] += weights[at] * ahead[step + 1, targets[at]]
        _sum_of_others(coming, others)
        survivor = begun
        for level in range(shape[0]):
            for state in range(states):
                if not live[level, state]:
                    continue
                row, edge, change = runs[level, state], ahead[step, state], others[level, state]
                held = row[oldest:begun]
                for at in range(len(held)):
                    held[at] = held[at] if held[at] > _TINY else 0.0
                for start in range(oldest, survivor):
                    if row[start]:
                        survivor = start
                        break
                to, low = out[level, width - step :], max(oldest, 1)
                to[0] += row[0] * (edge * endings[0, step - 1] + change * endings[1, step - 1])
                ending = edge * endings[2, step - 1] + change * endings[3, step - 1]
                _add_multiple(to[low:begun], row[low:begun], ending)
        if survivor == starts:
            return
        _sum_of_others(behind, others)
        behind, coming = coming, behind
        behind[:] = 0
        for at in range(first, last):
            level, source, target, weight = shown[at], sources[at], targets[at], weights[at]
            if live[level, source]:
                held = runs[level, source, survivor:begun]
                _add_multiple(longer[level, target, survivor:begun], held, weight)
                lives_on[level, target] = True
            if step < starts:
                fresh = weight * (others[level, source] if step else 1.0)
                longer[level, target, step] += fresh
                behind[level, target] += fresh + weight * coming[level, source]
                lives_on[level, target] |= fresh > 0
        for level in range(shape[0]):
            for state in range(states):
                if live[level, state]:
                    runs[level, state, oldest:begun] = 0
                    live[level, state] = False
        runs, longer, live, lives_on, oldest = longer, runs, lives_on, live, survivor

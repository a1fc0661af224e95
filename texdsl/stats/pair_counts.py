"""The fast ways to count pairs of levels at many offsets. A plane is a volume of one slice."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from texdsl.core.jit import helper, kernel
from texdsl.core.threads import each_in_parallel, in_parallel, thread_count
from texdsl.core.window import Array, Vector, widened

# A joint histogram of this many cells stays in a processor's nearest cache.
_JOINT_CELLS = 8000
# So does a block of this many words, while it meets its partners at every offset.
_BLOCK_WORDS = 1024
# Fewer pairs than this are counted in less time than it takes to pack their bits.
_WORTH_PACKING = 2**16


def count_offsets(
    first: Array, second: Array, levels: int, offsets: Sequence[Vector]
) -> list[Array]:
    """For each offset, how often the levels `first[p]` and `second[p + offset]` meet.

    A pixel with the level `levels`, one past the last, is invalid and belongs to no pair.
    """
    own = first.reshape(widened(first.shape, 3, 1))
    partners = own if second is first else second.reshape(widened(second.shape, 3, 1))
    steps = np.array([widened(offset, 3) for offset in offsets], np.int64)
    if levels == 2 and first.size * len(steps) >= _WORTH_PACKING:
        return list(_count_as_bits(own, partners, steps))
    # With few levels, one joint histogram of a pixel and its partners serves several offsets.
    together = max(1, min(int(math.log(_JOINT_CELLS, levels + 1)) - 1, 8))
    groups = [steps[at : at + together] for at in range(0, len(steps), together)]

    def count(group: Array) -> list[Array]:
        joint = _joint_histogram(own, partners, levels + 1, group)
        axes = range(1, joint.ndim)
        return [joint.sum(axis=tuple(set(axes) - {axis}))[:levels, :levels] for axis in axes]

    # If the groups divide evenly, each thread takes whole ones. If not, they share each one's rows.
    cost = first.size * len(groups) if len(groups) % thread_count() == 0 else 0
    return [counts for group in each_in_parallel(count, groups, cost) for counts in group]


def _joint_histogram(first: Array, second: Array, base: int, offsets: Array) -> Array:
    shape, parts = (base,) * (len(offsets) + 1), []
    # Narrow counters keep the table in the cache; a band of rows cannot overflow them.
    band = max(1, (2**32 - 1) // first.shape[2])

    def count(top: int, bottom: int) -> None:
        codes = np.empty(first.shape[2], np.uint16 if math.prod(shape) <= 2**16 else np.uint32)
        for start in range(top, bottom, band):
            parts.append(cells := np.zeros(math.prod(shape), np.uint32))
            _count_joint(
                first, second, start, min(start + band, bottom), offsets, base, codes, cells
            )

    in_parallel(count, math.prod(first.shape[:2]), first.size - math.prod(shape))
    return np.array(parts, np.int64).sum(axis=0).reshape(shape)


@kernel
def _count_joint(
    first: Array,
    second: Array,
    top: int,
    bottom: int,
    offsets: Array,
    base: int,
    codes: Array,
    cells: Array,
) -> None:
    """Rows count on through the slices. A partner beyond the edge gets the level `base - 1`.

    `codes` has room for a row's indices into `cells`. The narrower they are, the faster.
    """
    (slices, rows, width), cols = second.shape, first.shape[2]
    scale, invalid = np.uint32(base), np.uint32(base - 1)
    for line in range(top, bottom):
        index, row = divmod(line, first.shape[1])
        own = first[index, row]
        for col in range(cols):
            codes[col] = own[col]
        for at in range(len(offsets)):
            behind, other, shift = index + offsets[at, 0], row + offsets[at, 1], offsets[at, 2]
            start = stop = 0
            if 0 <= behind < slices and 0 <= other < rows and -cols < shift < width:
                start, stop = max(0, -shift), min(cols, width - shift)
                inside, partners = codes[start:stop], second[behind, other, start + shift :]
                for col in range(stop - start):
                    inside[col] = inside[col] * scale + partners[col]
            for col in range(start):
                codes[col] = codes[col] * scale + invalid
            for col in range(stop, cols):
                codes[col] = codes[col] * scale + invalid
        for col in range(cols):
            cells[codes[col]] += 1


def _count_as_bits(first: Array, second: Array, offsets: Array) -> Array:
    """Two levels are counted 64 pairs at a time, with a string of bits for each level.

    Rows and slices are padded so that a partner beyond an edge falls on a bit that neither level
    has set. An offset is then a single shift of the whole string.
    """
    meet = ((-offsets < first.shape) & (offsets < second.shape)).all(axis=1)
    steps = offsets[meet]
    ahead, behind = steps.max(axis=0, initial=0), steps.min(axis=0, initial=0)
    _, rows, cols = np.maximum(first.shape + ahead, second.shape - behind).tolist()
    row_bytes = -(-cols // 8)
    own = _bit_strings(first, rows, row_bytes)
    partners = own if second is first else _bit_strings(second, rows, row_bytes)
    shifts, parts = steps @ (8 * row_bytes * rows, 8 * row_bytes, 1), []

    def count(start: int, stop: int) -> None:
        parts.append(part := np.zeros((len(shifts), 2, 2), np.int64))
        _count_bits(own, partners, start, stop, shifts, part)

    in_parallel(count, own.shape[1], own.shape[1] * len(shifts) // 4)
    counts = np.zeros((len(offsets), 2, 2), np.int64)
    counts[meet] = sum(parts)
    return counts


def _bit_strings(pixels: Array, rows: int, row_bytes: int) -> Array:
    """Where the levels 0 and 1 are. Each string starts and ends with an empty word."""
    size = len(pixels) * rows * row_bytes
    strings = np.zeros((2, -(-size // 8) + 2), "<u8")
    for level, string in enumerate(strings):
        bits = np.packbits(pixels == level, axis=-1, bitorder="little")
        padded = string[1:].view(np.uint8)[:size].reshape(-1, rows, row_bytes)
        padded[:, : bits.shape[1], : bits.shape[2]] = bits
    return strings


@kernel
def _count_bits(
    first: Array, second: Array, start: int, stop: int, shifts: Array, counts: Array
) -> None:
    for block in range(start, stop, _BLOCK_WORDS):
        for at in range(len(shifts)):
            skip, down = shifts[at] >> 6, np.uint64(shifts[at] & 63)
            low = max(block, -skip)
            high = min(block + _BLOCK_WORDS, stop, second.shape[1] - 1 - skip)
            zeros, ones = first[0, low:], first[1, low:]
            their_zeros, their_ones = second[0, low + skip :], second[1, low + skip :]
            n00 = n01 = n10 = n11 = 0
            for word in range(high - low):
                zero = _shifted(their_zeros[word], their_zeros[word + 1], down)
                one = _shifted(their_ones[word], their_ones[word + 1], down)
                n00 += _population(zeros[word] & zero)
                n01 += _population(zeros[word] & one)
                n10 += _population(ones[word] & zero)
                n11 += _population(ones[word] & one)
            counts[at, 0, 0] += n00
            counts[at, 0, 1] += n01
            counts[at, 1, 0] += n10
            counts[at, 1, 1] += n11


@helper
def _shifted(word: Any, following: Any, down: Any) -> Any:
    # In two steps, because a shift by all 64 bits is undefined.
    return (word >> down) | ((following << np.uint64(1)) << (np.uint64(63) - down))


@helper
def _population(word: Any) -> Any:
    """The number of set bits. LLVM knows this form, and uses the processor's own instruction."""
    pairs, nibbles = np.uint64(0x5555555555555555), np.uint64(0x3333333333333333)
    word -= (word >> np.uint64(1)) & pairs
    word = (word & nibbles) + ((word >> np.uint64(2)) & nibbles)
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int64((word * np.uint64(0x0101010101010101)) >> np.uint64(56))

"""Does a run of plain arithmetic on fields in one pass over a band of pixels.

The run is translated into instructions on registers, each of which holds one channel of a few
hundred pixels. The operations are those that IEEE 754 rounds exactly, so the results are NumPy's.
"""

from collections.abc import Callable, Collection, Sequence
from itertools import count

import numpy as np

from texdsl.core.jit import kernel
from texdsl.core.limits import LARGEST_VALUE
from texdsl.core.node_types import Field, channels_of
from texdsl.core.window import Array
from texdsl.graph.elementwise import Elementwise
from texdsl.graph.operator import Banding, Node

_FUNCTIONS = np.add, np.subtract, np.multiply, np.divide, np.maximum, np.minimum
_ADD, _SUBTRACT, _MULTIPLY, _DIVIDE, _MAXIMUM, _MINIMUM = range(6)
_LOAD_GREY, _LOAD_RGB, _STORE_GREY, _STORE_RGB = range(6, 10)
_REGISTER = 512
# Numba compiles a kernel anew for each length of tuple, so the tuples are filled up to this one.
_ARRAYS = 32


def can_fuse(node: Node) -> bool:
    if not isinstance(node.type, Field):
        return False
    operator = node.operator
    return operator._banding() is Banding.PASSES_ON or (
        isinstance(operator, Elementwise) and operator.function in _FUNCTIONS
    )


def fits(nodes: Sequence[Node]) -> bool:
    """Whether one `FusedArithmetic` can take all the arrays that these nodes may read and write."""
    return len(_inputs(nodes)) + len(nodes) <= _ARRAYS


def _inputs(nodes: Sequence[Node]) -> list[Node]:
    return list(dict.fromkeys(x for node in nodes for x in node.inputs if x not in nodes))


class FusedArithmetic:
    """Calculates `nodes`, and stores those of them that are `needed` afterwards."""

    def __init__(self, nodes: Sequence[Node], needed: Collection[Node]) -> None:
        self.inputs, self.outputs = _inputs(nodes), [node for node in nodes if node in needed]
        # An instruction is its operation, three registers, and the array to load or store.
        code: list[tuple[int, ...]] = []
        self._constants: dict[int, float] = {}
        places: dict[Node, list[int]] = {}
        free = count()

        def registers(x: Node | Array) -> list[int]:
            """One for each of red, green and blue. A grey has the same for all three."""
            if not isinstance(x, Node):
                own = {next(free): value for value in x.tolist()}
                self._constants |= own
                return ([*own] * 3)[:3]
            return (places[x] * 3)[:3]

        for at, x in enumerate(self.inputs):
            places[x] = [next(free) for _ in range(channels_of(x.type))]
            code.append((_LOAD_GREY if len(places[x]) == 1 else _LOAD_RGB, *registers(x), at))
        for node in nodes:
            if node.operator._banding() is Banding.PASSES_ON:
                places[node] = places[node.inputs[0]]
                continue
            operator = node.operator
            assert isinstance(operator, Elementwise)
            running, *others = map(registers, operator.operands())
            for other in others:
                results = [next(free) for _ in range(channels_of(node.type))]
                triples = zip(results, running, other, strict=False)
                code += [(_FUNCTIONS.index(operator.function), *each, 0) for each in triples]
                running = results
            places[node] = running
        for at, x in enumerate(self.outputs, len(self.inputs)):
            code.append((_STORE_GREY if len(places[x]) == 1 else _STORE_RGB, *registers(x), at))
        self._code, self._count = np.array(code, np.uint32), next(free)

    def run(self, read: Callable[[Node], Array], outputs: Sequence[Array]) -> bool:
        """Fill the contiguous `outputs`. False means that some value is out of bounds."""
        registers = np.empty((self._count, _REGISTER))
        for at, value in self._constants.items():
            registers[at] = value
        given = [np.require(read(x), float, ["C", "W"]) for x in self.inputs]
        arrays = [each.reshape(-1) for each in (*given, *outputs)]
        pixels = arrays[0].size // channels_of(self.inputs[0].type)
        arrays += arrays[:1] * (_ARRAYS - len(arrays))
        return _execute(self._code, registers, tuple(arrays), pixels)


@kernel
def _execute(code: Array, file: Array, arrays: tuple[Array, ...], pixels: int) -> bool:
    """Each operation has a loop of its own over the register `file`, for vector instructions."""
    outside = False
    for start in range(0, pixels, _REGISTER):
        size = min(_REGISTER, pixels - start)
        for line in range(len(code)):
            operation, x, y, z = code[line, 0], code[line, 1], code[line, 2], code[line, 3]
            if operation == _ADD:
                for at in range(size):
                    file[x, at] = value = file[y, at] + file[z, at]
                    outside |= not abs(value) <= LARGEST_VALUE
            elif operation == _SUBTRACT:
                for at in range(size):
                    file[x, at] = value = file[y, at] - file[z, at]
                    outside |= not abs(value) <= LARGEST_VALUE
            elif operation == _MULTIPLY:
                for at in range(size):
                    file[x, at] = value = file[y, at] * file[z, at]
                    outside |= not abs(value) <= LARGEST_VALUE
            elif operation == _DIVIDE:
                for at in range(size):
                    file[x, at] = value = file[y, at] / file[z, at]
                    outside |= not abs(value) <= LARGEST_VALUE
            elif operation == _MAXIMUM:
                for at in range(size):
                    file[x, at] = file[y, at] if file[y, at] > file[z, at] else file[z, at]
            elif operation == _MINIMUM:
                for at in range(size):
                    file[x, at] = file[y, at] if file[y, at] < file[z, at] else file[z, at]
            elif operation == _LOAD_GREY:
                grey = arrays[code[line, 4]][start:]
                for at in range(size):
                    file[x, at] = grey[at]
            elif operation == _STORE_GREY:
                grey = arrays[code[line, 4]][start:]
                for at in range(size):
                    grey[at] = file[x, at]
            elif operation == _LOAD_RGB:
                rgb = arrays[code[line, 4]][3 * start :]
                for at in range(size):
                    file[x, at] = rgb[3 * at]
                    file[y, at] = rgb[3 * at + 1]
                    file[z, at] = rgb[3 * at + 2]
            else:
                rgb = arrays[code[line, 4]][3 * start :]
                for at in range(size):
                    rgb[3 * at] = file[x, at]
                    rgb[3 * at + 1] = file[y, at]
                    rgb[3 * at + 2] = file[z, at]
    return not outside

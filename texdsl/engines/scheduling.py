"""Groups a plan's nodes into stages, so that a large picture's arithmetic stays in the cache.

All the nodes of a stage are sampled on one band of their window before the next band is begun.
Only those that are read from outside the stage are ever stored whole.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from texdsl.core.node_types import Field, Texture
from texdsl.core.tiles import is_worth_bands
from texdsl.core.window import Window
from texdsl.graph.operator import Banding, Node

Stage = Sequence[Node]
Windows = Mapping[Node, Sequence[Window]]


def is_banded(stage: Stage, windows: Windows) -> bool:
    """Whether the stage's last node is large, and is best put together from bands."""
    node = stage[-1]
    return (
        is_worth_bands(windows[node][0])
        and len(windows[node]) == 1
        and type(node.type) in (Field, Texture)
        and (banding := node.operator._banding()) is not Banding.NEVER
        and (banding is not Banding.PASSES_ON or node.inputs[0] in stage)
    )


def in_stages(order: Stage, wanted: Stage, windows: Windows) -> list[Stage]:
    """The nodes of `order` in stages, which hold no more memory than one node at a time would."""
    singly: list[Stage] = [[node] for node in order]
    if not any(is_banded(stage, windows) for stage in singly):
        return singly

    def held(nodes: Iterable[Node]) -> float:
        return sum(x.type.bytes_per_pixel * part.area for x in nodes for part in windows[x])

    def peak(stages: list[Stage]) -> float:
        alive = most = 0.0
        for stage, spent in zip(stages, last_uses(stages, wanted), strict=True):
            alive += held(x for x in stage if x not in spent)
            most = max(most, alive)
            alive -= held(spent.difference(stage))
        return most

    return min(list(_grouped(order, wanted, windows, held)), singly, key=peak)


def last_uses(stages: Sequence[Stage], wanted: Stage) -> list[set[Node]]:
    """For each stage, the samples that can be let go once it is done."""
    needed, spent = set(wanted), []
    for stage in reversed(stages):
        spent.append({each for node in stage for each in node.inputs} - needed)
        needed |= spent[-1]
    return spent[::-1]


def _grouped(
    order: Stage, wanted: Stage, windows: Windows, held: Callable[[Iterable[Node]], float]
) -> Iterator[Stage]:
    """A banded node waits, with the others that have its window, until it is needed whole."""
    waiting: dict[Window, list[Node]] = {}
    readers = Counter([*wanted, *(each for node in order for each in set(node.inputs))])

    def saves_memory(stage: Stage) -> bool:
        """To wait keeps the stage's inputs in memory, in place of its results."""
        inputs = {each for node in stage for each in node.inputs}.difference(stage)
        return held(x for x in inputs if not readers[x]) <= held(x for x in stage if readers[x])

    for node in order:
        own, banding = windows[node][0], node.operator._banding()
        banded = is_banded([*waiting.get(own, ()), node], windows)
        for window, stage in list(waiting.items()):
            joins = banded and window == own
            read = [each for each in node.inputs if each in stage]
            if joins and not (read and banding is Banding.OTHER_PIXELS):
                continue
            if read or not saves_memory(stage):
                yield waiting.pop(window)
        if banded:
            waiting.setdefault(own, []).append(node)
        else:
            yield [node]
        readers.subtract(set(node.inputs))
    yield from waiting.values()

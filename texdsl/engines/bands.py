"""Samples the nodes of a stage, a band at a time, on all threads."""

from collections.abc import Callable, Collection, Iterator
from itertools import groupby
from typing import Any

import numpy as np

from texdsl.core.errors import TexdslError
from texdsl.core.node_types import Texture, channels_of
from texdsl.core.threads import each_in_parallel
from texdsl.core.tiles import bands_of
from texdsl.core.window import Array, Window
from texdsl.engines.fusion import FusedArithmetic, can_fuse, fits
from texdsl.engines.scheduling import Stage, last_uses
from texdsl.graph.operator import Node

Reader = Callable[[Node, Window], Any]


def sample_in_bands(
    stage: Stage,
    spent: Collection[Node],
    window: Window,
    sample: Callable[[Node, Window, Reader], Array],
    fetch: Reader,
) -> dict[Node, Array]:
    """The whole samples of the stage's nodes, but for the `spent`. `fetch` reads earlier ones."""
    whole = {node: _empty(node, window) for node in stage if node not in spent}
    runs = list(_runs(stage))
    steps: list[tuple[Stage, FusedArithmetic | None, set[Node]]] = []
    needed = set(whole)
    for run, done in zip(runs[::-1], last_uses(runs, ())[::-1], strict=True):
        fused = FusedArithmetic(run, needed) if can_fuse(run[0]) and fits(run) else None
        steps.insert(0, (run, fused, done))
        needed |= done

    def fill(band: Window) -> TexdslError | None:
        known: dict[Node, Array] = {}
        parts = {node: window.crop(array, band) for node, array in whole.items()}

        def read(node: Node, part: Window = band) -> Any:
            return known[node] if node in known else fetch(node, part)

        def room(node: Node) -> Array:
            is_direct = node in parts and parts[node].flags.c_contiguous
            known[node] = parts[node] if is_direct else _empty(node, band)
            return known[node]

        for run, fused, done in steps:
            # Where the fused arithmetic fails, the operators themselves say what is wrong.
            if fused is None or not fused.run(read, list(map(room, fused.outputs))):
                try:
                    for node in run:
                        known[node] = sample(node, band, read)
                except TexdslError as error:
                    return error.with_traceback(None)
            for node in run:
                if node in parts and known[node] is not parts[node]:
                    parts[node][...] = known[node]
            for node in done:
                known.pop(node, None)
        return None

    # The error to report is the first band's, whichever thread came upon one first.
    for error in each_in_parallel(fill, bands_of(window), window.area * len(stage)):
        if error is not None:
            raise error
    return whole


def _runs(stage: Stage) -> Iterator[Stage]:
    """Runs of nodes that can be fused, and the others one by one."""
    for fusing, nodes in groupby(stage, can_fuse):
        run: list[Node] = []
        for node in nodes:
            if run and not (fusing and fits([*run, node])):
                yield run
                run = []
            run.append(node)
        yield run


def _empty(node: Node, window: Window) -> Array:
    if isinstance(node.type, Texture):
        return np.empty(window.shape, node.type.dtype)
    return np.empty(window.shape if channels_of(node.type) == 1 else (*window.shape, 3))

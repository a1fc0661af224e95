"""Renders windows of nodes: plan backwards what each node must cover, then sample forwards."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from texdsl.core import limits
from texdsl.core.errors import LimitError, UsageError, located
from texdsl.core.progress import track
from texdsl.core.randomness import Stream, stable_hash
from texdsl.core.window import Array, Vector, Window, opposite, size_text
from texdsl.engines.bands import Reader, sample_in_bands
from texdsl.engines.recentring import has_pixels, recentring
from texdsl.engines.scheduling import in_stages, is_banded, last_uses
from texdsl.graph.dag import Graph
from texdsl.graph.operator import Job, Node
from texdsl.graph.registry import is_built_in

Request = tuple[Node, Window]


def render(
    graph: Graph,
    node: Node,
    shape: Vector,
    seed: int,
    origin: Vector | None = None,
    wrap: bool = False,
) -> Array:
    origin = origin or (0,) * len(shape)
    if not wrap:
        require_movable(graph, node, origin)
    (pixels,) = Plan(graph, [(node, Window(*origin, *shape))], shape, wrap).run(seed)
    return pixels if pixels.flags.owndata and pixels.flags.c_contiguous else pixels.copy()


def require_movable(graph: Graph, node: Node, origin: Vector) -> None:
    if any(origin) and (culprit := graph.first_global(node)):
        message = f"{culprit.name} cannot be drawn at another origin"
        raise UsageError(message, culprit.operator.global_reason(), culprit.span)


class Plan:
    """The windows to sample for some requests. It refuses work beyond the limits when made.

    With `recentre`, the pixels have the right distribution but are not the seed's own image.
    The same holds with `is_replicate`, which lets samplers take short cuts.
    With `is_part`, it draws an input for an operator of another plan.
    """

    def __init__(
        self,
        graph: Graph,
        requests: Sequence[Request],
        canvas: Vector,
        wrap: bool = False,
        recentre: bool = False,
        is_part: bool = False,
        is_replicate: bool = False,
    ) -> None:
        self._graph, self._requests, self._canvas, self._wrap = graph, requests, canvas, wrap
        self._order = graph.upstream(node for node, _ in requests)
        self._windows: dict[Node, list[Window]] = {}
        tori = graph.tori([node for node, _ in requests], canvas) if wrap else {}
        # A pattern of coordinates is drawn as in the plane, since to wrap them would change it.
        fixed = filter(has_pixels, graph.anchors.keys() - graph.random) if wrap else ()
        self._tori, self._on_torus = tori, tori.keys() - set(fixed)
        wanted = defaultdict(list)
        for node, window in requests:
            if wrap and not is_part:
                _require_no_coordinates(graph, node, canvas)
            wanted[node].append(window)
        for node in reversed(self._order):
            if node in self._on_torus:
                _require_tile(node, tori)
            if node in self._on_torus or node.operator.global_reason():
                self._windows[node] = [Window.of(tori.get(node, canvas[-node.axes :]))]
            else:
                self._windows[node] = _merged(wanted[node], node)
            for each in set(node.inputs):
                wanted[each] += [node.operator.needs(part, each) for part in self._windows[node]]
        self._centres = recentring(self._windows) if recentre else {}
        self._single_use = self._drawn_once() if is_replicate else set()
        self._wanted = [node for node, _ in requests]
        self._stages = in_stages(self._order, self._wanted, self._windows)
        self._spent = last_uses(self._stages, self._wanted)
        self._peak = self._peak_memory()
        self._require_memory()

    def _drawn_once(self) -> set[Node]:
        """The nodes that have one window here, and that no operator can ask for elsewhere."""
        asking = (
            node
            for node in self._order
            if node.operator._renders_inputs or not is_built_in(type(node.operator))
        )
        asked = self._graph.upstream(each for node in asking for each in node.inputs)
        return {node for node in self._order if len(self._windows[node]) == 1}.difference(asked)

    def _peak_memory(self) -> float:
        """It allows for one whole node at a time. Stages take no more than that."""

        def held(node: Node) -> float:
            return node.type.bytes_per_pixel * sum(part.area for part in self._windows[node])

        alive = peak = 0.0
        uses = last_uses([[node] for node in self._order], self._wanted)
        for node, spent in zip(self._order, uses, strict=True):
            parts = self._windows[node]
            read = [node.operator.needs(part, each) for part in parts for each in node.inputs]
            alive += held(node)
            peak = max(peak, alive + node.operator.scratch * max(w.area for w in parts + read))
            alive -= sum(map(held, spent))
        return peak

    def _require_memory(self) -> None:
        limits.require_memory(self._peak, f"rendering this recipe at {size_text(self._canvas)}")

    def run(self, seed: int, traces: Mapping[Node, list[int]] | None = None) -> list[Array]:
        """The pixels of each request. They may be views of one another."""
        self._require_memory()  # Again, for whoever decides how many runs may go on at once.
        samples: dict[Node, list[Any]] = {}
        streams = {
            node: replace(stream_of(node, seed), single_use=node in self._single_use)
            for node in self._order
        }

        def fetch(node: Node, part: Window) -> Any:
            for window, sample in zip(self._windows[node], samples[node], strict=True):
                if window.contains(part):
                    return sample if window == part else node.type.crop(sample, window, part)
            # Only what is sampled on its canvas falls short.
            return node.type.tiled(samples[node][0], self._windows[node][0], part)

        def further(centre: Vector, node: Node, window: Window) -> Array:
            """`Job.render`, for a reader that takes `centre` for its origin."""
            assert node not in self._single_use
            canvas = self._tori.get(node, self._canvas)
            window = window.moved(centre) if any(centre) else window
            part = window if window.axes == node.axes else window.plane
            plan = Plan(self._graph, [(node, part)], canvas, self._wrap, is_part=True)
            plan._centres = self._centres
            return plan.run(seed)[0] if part is window else plan._slices(window, seed)

        def sample(node: Node, window: Window, read: Reader = fetch) -> Any:
            inputs = {each: read(each, node.operator.needs(window, each)) for each in node.inputs}
            torus = self._tori[node] if node in self._on_torus else None
            changes = (traces or {}).get(node)
            centre = self._centres.get(node, ())
            window = window.moved(opposite(centre)) if any(centre) else window
            more = partial(further, centre)
            job = Job(node, window, streams[node], inputs, more, torus, changes)
            with located(node.span):
                return node.type.accept(node.operator.sample(job), window, node.name)

        for stage, spent in zip(track(self._stages, "Rendering"), self._spent, strict=True):
            windows = self._windows[node := stage[0]]
            if is_banded(stage, self._windows):
                whole = sample_in_bands(stage, spent, windows[0], sample, fetch)
                samples |= {each: [whole.pop(each)] for each in list(whole)}
            else:
                samples[node] = [sample(node, window) for window in windows]
            for each in spent.difference(stage):
                del samples[each]
        return [node.type.pixels(fetch(node, window), window) for node, window in self._requests]

    def _slices(self, window: Window, seed: int) -> Array:
        """The plan's one request, a plane, drawn with another seed on each slice of a window."""
        out = np.empty(0)
        for at in track(range(window.slices), "Stacking"):
            index = window.front + at
            (pixels,) = self.run(stable_hash("slice", seed, index) if index else seed)
            if at == 0:
                out = np.empty((window.slices, *pixels.shape), pixels.dtype)
            out[at] = pixels
        return out


def stream_of(node: Node, seed: int) -> Stream:
    return Stream.of(seed, node.identity)


def _require_no_coordinates(graph: Graph, node: Node, canvas: Vector) -> None:
    if culprit := graph.anchors.get(node):
        raise UsageError(
            f"{culprit.name} cannot be wrapped: a coordinate never returns to where it began",
            "if the pattern that you make from it does repeat, say so by passing that pattern to "
            f"repeat, with its period or the size of the canvas: -> repeat({canvas})",
            culprit.span,
        )


def _require_tile(node: Node, tori: Mapping[Node, Vector]) -> None:
    reason = node.operator.wrap_refusal(tori[node])
    wanted = node.operator.input_torus(tori[node])
    for each in node.inputs:
        if reason is None and tori[each] != wanted:
            reason = (
                f"the {each.name} that it reads is also needed as a tile of another size; "
                "draw it once for each size, as a def does"
            )
    if reason is not None:
        raise UsageError(f"{node.name} cannot be wrapped: {reason}", span=node.span)


def _merged(windows: list[Window], node: Node) -> list[Window]:
    """Windows that cover the given ones, joined wherever that wastes little."""
    merged: list[Window] = []
    for window in sorted(set(windows)):
        for at, other in enumerate(merged):
            if (union := other.union(window)).area <= other.area + window.area + 4096:
                merged[at] = union
                break
        else:
            merged.append(window)
            if len(merged) > limits.WINDOWS_PER_NODE:
                raise LimitError(
                    f"this {node.name} is needed at over {limits.WINDOWS_PER_NODE} distant places",
                    "combine fewer shifted or rotated copies of it",
                    node.span,
                )
    return merged

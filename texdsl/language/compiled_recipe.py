"""A recipe's graph, with all that it was compiled from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from texdsl.core import limits
from texdsl.core.arguments import (
    Spacing,
    ValueRange,
    as_offsets,
    as_shape,
    as_spacing,
    as_vector,
    is_one_side,
)
from texdsl.core.errors import RecipeError, UsageError, did_you_mean
from texdsl.core.pickling import picklable
from texdsl.core.source import Source
from texdsl.core.window import DEFAULT_SIDES, Vector, widened
from texdsl.graph.dag import Graph
from texdsl.graph.node_making import first_volume, in_volume
from texdsl.graph.operator import Node
from texdsl.io.defaults import Defaults
from texdsl.io.files import Files
from texdsl.io.metadata import Metadata
from texdsl.language.compiler import compile_source
from texdsl.language.overrides import from_stored, to_stored


@picklable("CompiledRecipe")
@dataclass(frozen=True, eq=False)
class CompiledRecipe:
    """What a `Recipe` holds. The rest of the package works on this, and users on the `Recipe`."""

    source: Source
    overrides: Mapping[str, Any]
    files: Files
    defaults: Defaults
    # The nodes as the text gives them: planes, unless they can only be volumes.
    written: Graph
    # The sides that the text itself asks for: one, two or three.
    canvas: Vector | None
    _volumes: dict[str, Graph] = field(default_factory=dict)

    @classmethod
    def of(
        cls, source: Source, overrides: Mapping[str, Any], files: Files, defaults: Defaults
    ) -> "CompiledRecipe":
        whole = cls(source, overrides, files, defaults, *compile_source(source, overrides, files))
        if len(whole.canvas or ()) == 3:
            for node in whole.written.outputs.values():
                in_volume(node)
        return whole if defaults.output is None else whole.with_output(defaults.output)

    @property
    def outputs(self) -> tuple[str, ...]:
        chosen = self.defaults.output
        return tuple(self.written.outputs) if chosen is None else (chosen,)

    @property
    def graph(self) -> Graph:
        """The graph to draw. A volume's holds only the output that is drawn."""
        if self.axes == 2:
            return self.written
        if (name := self.outputs[-1]) not in self._volumes:
            self._volumes[name] = Graph({name: self._as_volume(name)})
        return self._volumes[name]

    def _as_volume(self, output: str) -> Node:
        try:
            return in_volume(self.written.outputs[output])
        except RecipeError as error:
            if any(each.axes == 3 for each in self.written.outputs.values()):
                apart = f"the output {output!r} is a plane, so choose the others with --only"
                error.hint = f"{apart}; or {error.hint}" if error.hint else apart
            raise

    @property
    def node(self) -> Node:
        """The output that is drawn."""
        return self.graph.outputs[self.outputs[-1]]

    @cached_property
    def axes(self) -> int:
        stated = self.defaults.shape or self.canvas or ()
        return max(len(stated), self.written_node.axes)

    @property
    def written_node(self) -> Node:
        """The output that is drawn, with the fewest axes that it can have."""
        return self.written.outputs[self.outputs[-1]]

    @property
    def shape(self) -> Vector:
        return self._shape_with(self.axes)

    def _shape_with(self, axes: int) -> Vector:
        sides = self.defaults.shape or self.canvas or (DEFAULT_SIDES[axes],)
        return sides * axes if len(sides) == 1 else widened(sides, axes, DEFAULT_SIDES[3])

    def with_output(self, name: str) -> "CompiledRecipe":
        names = self.written.outputs
        if not isinstance(name, str) or name not in names:
            raise UsageError(
                f"the recipe has no output {name!r}{did_you_mean(str(name), names)}",
                f"its outputs are {', '.join(names)}",
            )
        return replace(self, defaults=replace(self.defaults, output=name))

    def given(
        self,
        shape: Any = None,
        seed: Any = None,
        origin: Any = None,
        *arguments: Any,
        offset: Any = None,
        **named: Any,
    ) -> "CompiledRecipe":
        """With a caller's arguments for its defaults, as `Defaults.given` takes them.

        A shape, an origin or an `offset` of three numbers makes it a volume.
        """
        origin = None if origin is None else as_vector(origin, "origin", limits.ORIGIN)
        offsets = [] if offset is None else as_offsets(offset)[0]
        axes = max(map(len, [origin or (0, 0), *offsets]))
        if shape is None:
            shape = self._shape_with(axes) if axes > self.axes else None
        elif is_one_side(shape):
            shape = as_shape(shape, max(axes, self.axes))
        elif len(shape := as_shape(shape)) < max(axes, self.written_node.axes):
            cause = "the offset or origin is for a volume"
            raise UsageError(
                f"{cause if axes == 3 else self._why_a_volume()}, but the size has only two sides",
                "give three sides: (slices, rows, cols), or --size WIDTHxHEIGHTxSLICES",
            )
        return replace(self, defaults=self.defaults.given(shape, seed, origin, *arguments, **named))

    def for_picture(self, shape: Vector) -> "CompiledRecipe":
        """On the canvas of a picture with which it is to be compared."""
        if len(shape) < self.written_node.axes:
            raise UsageError(
                f"{self._why_a_volume()}, but the picture has only rows and columns",
                "to take it for one slice of a volume, give --volume, or picture[None] in Python",
            )
        return self.given(shape)

    def _why_a_volume(self) -> str:
        first = first_volume(self.written.upstream([self.written_node]))
        return f"{first.name} at {first.span} gives a volume"

    @property
    def origin(self) -> Vector:
        return widened(self.defaults.origin, self.axes)[-self.axes :]

    @property
    def spacing(self) -> Spacing | None:
        """That of the file which the recipe came from, unless the axes have changed since."""
        return self.defaults.spacing if len(self.defaults.spacing or ()) == self.axes else None

    @property
    def view(self) -> tuple[Vector, int, Vector, bool]:
        """The shape, seed, origin and wrap, in the order in which the engines take them."""
        return self.shape, self.defaults.seed, self.origin, self.defaults.wrap

    def metadata(
        self, file_format: str, depth: int | None, span: ValueRange | None, spacing: Any = None
    ) -> Metadata:
        """What its picture carries in a file of this format."""
        chosen, drawn = self.defaults, self.node.type
        depth, span, fixed = chosen.scale(drawn, file_format, depth, span)
        return Metadata(
            recipe=self.source.text,
            overrides=to_stored(self.overrides),
            files=self.files.contents,
            output=self.outputs[-1],
            seed=chosen.seed,
            shape=self.shape,
            origin=self.origin,
            wrap=chosen.wrap,
            levels=getattr(drawn, "levels", None),
            palette=getattr(drawn, "palette", None),
            raw=chosen.raw,
            zoom=chosen.zoom,
            depth=depth,
            range=span,
            fixed_range=fixed,
            spacing=self.spacing if spacing is None else as_spacing(spacing, self.axes),
        )

    def __getstate__(self) -> dict[str, Any]:
        defaults = vars(self.defaults).copy()
        if self.defaults.spacing is None:  # Releases that know no spacing can then load it too.
            del defaults["spacing"]
        # The text is smaller than the graph, and a long pipeline is too deep for pickle.
        return {
            "source": {name: getattr(self.source, name) for name in ("name", "text", "folder")},
            "overrides": to_stored(self.overrides),
            "files": self.files.contents,
            "defaults": defaults,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        source, defaults = Source(**state["source"]), Defaults(**state["defaults"])
        overrides = from_stored(state["overrides"], "a pickle")
        vars(self).update(vars(self.of(source, overrides, Files(stored=state["files"]), defaults)))

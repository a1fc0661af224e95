"""The public object: a compiled recipe."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import networkx as nx

from texdsl.analysis import stores
from texdsl.analysis.against import AGAINST_ALPHA, Verdict, against
from texdsl.analysis.check import DEFAULT_ALPHA, DEFAULT_OFFSETS, FEWEST_REPLICATES, Check, check
from texdsl.analysis.chunked import Plane, to_dask
from texdsl.analysis.trace import Trace, trace
from texdsl.defaults import Defaults
from texdsl.engines.predict import predict, predict_field
from texdsl.engines.render import render
from texdsl.engines.replicates import Sampling, on_canvas
from texdsl.ground import pictures
from texdsl.ground.cooccurrence import Cooccurrence
from texdsl.ground.display import Displayed
from texdsl.ground.errors import UsageError, did_you_mean
from texdsl.ground.field_pictures import Span
from texdsl.ground.files import Files, PathLike, as_path
from texdsl.ground.metadata import Metadata
from texdsl.ground.moments import Moments
from texdsl.ground.operator import Node
from texdsl.ground.reading import as_picture
from texdsl.ground.source import Source
from texdsl.ground.types import Color, Field, Texture
from texdsl.ground.values import constants
from texdsl.ground.window import Array, Pair, as_integer, as_offsets
from texdsl.language.compiler import compile_source
from texdsl.language.editing import with_values


class Recipe(Displayed):
    """A compiled recipe. Make one with `texdsl.compile` or `texdsl.load`.

    With several outputs, `recipe["name"]` picks one, and the recipe itself stands for the last.
    """

    def __init__(
        self, source: Source, overrides: Mapping[str, Any], files: Files, defaults: Defaults
    ) -> None:
        self._source, self._overrides, self._files = source, overrides, files
        self._defaults = defaults
        self._graph, self._canvas = compile_source(source, overrides, files)
        if defaults.output is not None:
            self._require_output(defaults.output)

    @property
    def text(self) -> str:
        return self._source.text

    @property
    def outputs(self) -> tuple[str, ...]:
        """The outputs' names. An unnamed result is called "result"."""
        chosen = self._defaults.output
        return tuple(self._graph.outputs) if chosen is None else (chosen,)

    def __getitem__(self, name: str) -> "Recipe":
        self._require_output(name)
        chosen = copy.copy(self)
        chosen._defaults = replace(self._defaults, output=name)
        return chosen

    def __iter__(self) -> Iterator[str]:
        return iter(self.outputs)

    def _require_output(self, name: str) -> None:
        if not isinstance(name, str) or name not in self._graph.outputs:
            raise UsageError(
                f"the recipe has no output {name!r}{did_you_mean(str(name), self._graph.outputs)}",
                f"its outputs are {', '.join(self._graph.outputs)}",
            )

    @property
    def _node(self) -> Node:
        return self._graph.outputs[self.outputs[-1]]

    @property
    def graph(self) -> "nx.DiGraph[str]":
        """The DAG, with edges from each input to the node that reads it."""
        return self._graph.public({name: self._graph.outputs[name] for name in self.outputs})

    @property
    def levels(self) -> int | None:
        """The number of levels of a texture."""
        return self._node.type.levels if isinstance(self._node.type, Texture) else None

    @property
    def palette(self) -> tuple[Color, ...] | None:
        """Each level's red, green and blue, or a field's ramp, if the recipe chooses them."""
        return self._node.type.palette if isinstance(self._node.type, Texture | Field) else None

    @property
    def shape(self) -> Pair:
        """The default canvas, as `(rows, cols)`."""
        return self._defaults.shape or self._canvas

    def _view(self, shape: Any, seed: Any, origin: Any) -> tuple[Pair, int, Pair]:
        chosen = self._defaults.given(shape, seed, origin)
        return chosen.shape or self._canvas, chosen.seed, chosen.origin

    def render(
        self,
        shape: Pair | int | None = None,
        seed: int | None = None,
        origin: Pair | None = None,
        wrap: bool | None = None,
    ) -> Array:
        """The levels in a window of the endless plane, in the smallest unsigned type.

        A field gives float64 values, with red, green and blue along a last axis if it has them.

        Parameters
        ----------
        shape
            `(rows, cols)`, or one number for a square. By default, the recipe's canvas.
        seed
            Any whole number; 0 by default. The same seed always gives the same pixels.
        origin
            The window's top left pixel; `(0, 0)` by default.
        wrap
            Render on a torus, so that the picture tiles without a seam.
        """
        wrap = self._defaults.given(wrap=wrap).wrap
        return render(self._graph, self._node, *self._view(shape, seed, origin), wrap)

    def to_dask(
        self,
        shape: Pair | int | None = None,
        chunks: Any = None,
        seed: int | None = None,
        origin: Pair | None = None,
        wrap: bool | None = None,
    ) -> Any:
        """What `render` gives, as a lazy Dask array. It needs the `scale` extra.

        `chunks` is as in Dask, and 1024 by default. A global operator is refused, as is `wrap`.
        """
        shape, seed, origin = self._view(shape, seed, origin)
        wrap = self._defaults.given(wrap=wrap).wrap
        return to_dask(Plane(self, seed, origin, wrap), shape, chunks)

    def picture(
        self,
        shape: Pair | int | None = None,
        seed: int | None = None,
        origin: Pair | None = None,
        wrap: bool | None = None,
    ) -> Array:
        """What `render` gives, as it is drawn: `(rows, cols, 3)` bytes of red, green and blue."""
        pixels = self.render(shape, seed, origin, wrap)
        return pictures.picture(pixels, self._node.type, self._defaults.range)

    def save(
        self,
        path: PathLike,
        shape: Pair | int | None = None,
        seed: int | None = None,
        origin: Pair | None = None,
        wrap: bool | None = None,
        *,
        raw: bool | None = None,
        zoom: int | None = None,
        depth: int | None = None,
        range: Span | None = None,
        scheduler: Any = None,
    ) -> None:
        """Render to a .png, .tif or .npy file that carries the recipe, for `texdsl.load`.

        A picture uses the full grey range, or the palette, unless `raw` keeps the levels; a .npy
        file always keeps them. `zoom` draws each pixel as a square of that side.

        A field is drawn with a `depth` of 8 or 16 bits, over the `range` of values `(low, high)`:
        by default its own extremes, or 0 to 255 for RGB. At depth 32, the default for a .tif with
        no palette or range, and in a .npy file, it keeps its values.

        A .zarr store keeps what a .npy file does, and is drawn in chunks: here, or on the Dask
        cluster whose `scheduler` is given, as an address or a `distributed.Client`.
        """
        in_chunks = stores.is_store(as_path(path))
        if in_chunks and depth is not None:
            raise UsageError("a .zarr store keeps the values themselves, so it takes no depth")
        if scheduler is not None and not in_chunks:
            raise UsageError("only a .zarr store is drawn on a cluster", "end the name with .zarr")
        kind = "NPY" if in_chunks else pictures.picture_format(path)
        chosen = self._defaults.given(shape, seed, origin, wrap, raw, zoom)
        metadata = self._metadata(kind, chosen, depth, range)
        if in_chunks:
            plane = Plane(self, metadata.seed, metadata.origin, metadata.wrap)
            stores.save_store(path, plane, metadata, scheduler)
        else:
            pictures.save(path, self.render(shape, seed, origin, wrap), metadata)

    def _metadata(
        self, kind: str, chosen: Defaults, depth: int | None, span: Span | None
    ) -> Metadata:
        depth, span, fixed = chosen.scale(self._node.type, kind, depth, span)
        return Metadata(
            recipe=self.text,
            overrides=self._overrides,
            files=self._files.contents,
            output=self.outputs[-1],
            seed=chosen.seed,
            shape=chosen.shape or self._canvas,
            origin=chosen.origin,
            wrap=chosen.wrap,
            levels=self.levels,
            palette=self.palette,
            raw=chosen.raw,
            zoom=chosen.zoom,
            depth=depth,
            range=span,
            fixed_range=fixed,
        )

    def predict(
        self,
        offset: Any = (0, 1),
        shape: Pair | int | None = None,
        seed: int | None = None,
        *,
        symmetric: bool = False,
    ) -> Any:
        """The `Cooccurrence` that the model implies, or for a field its `Moments`.

        Parameters
        ----------
        offset
            `(drow, dcol)`, or a list of such pairs.
        shape
            The canvas, for a model that depends on it.
        seed
            Take what has no closed form from this seed's image, not from fresh simulations.
        symmetric
            Average the matrix with its transpose.

        Examples
        --------
        >>> import texdsl
        >>> key = texdsl.compile("markov(MK1)").predict((0, 1))
        >>> key.exact, round(key.features()["contrast"], 6)
        (True, 0.5)
        """
        offsets, single = as_offsets(offset)
        canvas, chosen, _ = self._view(shape, seed, None)
        asked = self._graph, self._node, offsets, canvas, None if seed is None else chosen
        is_field = isinstance(self._node.type, Field)
        predictions: Sequence[Any] = (predict_field if is_field else predict)(*asked)
        if on_canvas(self._graph, self._node):
            note = f"it holds for a canvas of {canvas[1]} x {canvas[0]} pixels"
            predictions = [
                replace(x, reason=f"{x.reason}; {note}".lstrip("; ")) for x in predictions
            ]
        results: list[Any] = [prediction.result(bool(symmetric)) for prediction in predictions]
        return results[0] if single else (Moments if is_field else Cooccurrence).stack(results)

    def check(
        self,
        offset: Any = DEFAULT_OFFSETS,
        shape: Pair | int | None = None,
        seed: int = 0,
        *,
        replicates: int = Sampling.replicates,
        alpha: float = DEFAULT_ALPHA,
    ) -> Check:
        """Render independent replicates and test them against the prediction.

        Parameters
        ----------
        offset
            `(drow, dcol)`, or a list of such pairs.
        shape
            Each replicate's size. By default, the recipe's canvas.
        seed
            Chooses the replicates.
        replicates
            How many to render. More of them detect smaller faults.
        alpha
            The chance, at most, that a sound recipe fails.
        """
        canvas, seed, _ = self._view(shape, seed, None)
        if not (isinstance(alpha, float) and 0 < alpha < 1):
            raise UsageError(f"alpha must lie between 0 and 1, not {alpha!r}")
        count = as_integer(replicates, "replicates", FEWEST_REPLICATES)
        sampling = Sampling(f"check {seed}", count, canvas)
        return check(self._graph, self._node, as_offsets(offset)[0], canvas, sampling, alpha)

    def against(
        self,
        image: Any,
        offset: Any = DEFAULT_OFFSETS,
        seed: int = 0,
        *,
        mask: Any = None,
        alpha: float = AGAINST_ALPHA,
    ) -> Verdict:
        """Test whether a picture in levels, an array or a path, could have come from the recipe.

        A picture that did is rejected with the chance `alpha`. `seed` chooses the renders that it
        is ranked among.
        """
        pixels = as_picture(image).grey().within(mask).values
        offsets, seed = as_offsets(offset)[0], as_integer(seed, "seed")
        return against(self._graph, self._node, pixels, offsets, alpha, seed)

    def bind(self, /, **bindings: Any) -> "Recipe":
        """This recipe with more of its top-level bindings replaced."""
        overrides = {**self._overrides, **constants(bindings)}
        return Recipe(self._source, overrides, self._files, self._defaults)

    def rewritten(self) -> "Recipe":
        """This recipe with the values of its replaced bindings written into its `text`."""
        text = with_values(self._source, self._overrides)
        return Recipe(replace(self._source, text=text), {}, self._files, self._defaults)

    def trace(
        self,
        shape: Pair | int | None = None,
        seed: int | None = None,
        origin: Pair | None = None,
        wrap: bool | None = None,
    ) -> Trace:
        """The number of pixels changed in each iteration of the last operator that iterates.

        The arguments are those of `render`. The result has `changes`, `share` and `plot()`.
        """
        wrap = self._defaults.given(wrap=wrap).wrap
        return trace(self._graph, self._node, *self._view(shape, seed, origin), wrap)

    def __copy__(self) -> "Recipe":
        twin = object.__new__(Recipe)
        vars(twin).update(vars(self))
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        # The text is smaller than the graph, and a long pipeline is too deep for pickle.
        files = Files(stored=self._files.contents)
        return Recipe, (self._source, self._overrides, files, self._defaults)

    def __repr__(self) -> str:
        kinds = (f"{name}: {self._graph.outputs[name].type}" for name in self.outputs)
        return f"<Recipe {', '.join(kinds)}>"

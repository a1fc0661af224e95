"""The public object: a compiled recipe. What rendering does not need is imported on first use."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from texdsl.core.arguments import Offsets, ValueRange, as_integer
from texdsl.core.directions import TESTED_OFFSETS, offsets_in
from texdsl.core.display import Displayed
from texdsl.core.errors import UsageError
from texdsl.core.imports import importing
from texdsl.core.node_types import Field, Rgb
from texdsl.core.pickling import picklable, public
from texdsl.core.progress import working
from texdsl.core.source import Source
from texdsl.core.window import Array, Vector, Window, pair_starts, size_text
from texdsl.engines.convergence import Trace, trace
from texdsl.engines.origins import seen_from
from texdsl.engines.render import render, require_movable
from texdsl.engines.replicates import Sampling, on_canvas
from texdsl.graph.dag import Graph
from texdsl.graph.operator import Node
from texdsl.graph.public_graph import public_graph
from texdsl.io import drawing, masks, saving
from texdsl.io.defaults import Defaults
from texdsl.io.files import Files, PathLike, as_path
from texdsl.io.formats.zarr_arrays import is_store
from texdsl.io.picture_files import PictureLike, as_picture
from texdsl.language.compiled_recipe import CompiledRecipe
from texdsl.language.editing import with_values
from texdsl.language.lost_palettes import warn_of_lost_palettes
from texdsl.language.overrides import constants
from texdsl.stats.cooccurrence import Cooccurrence
from texdsl.stats.counting import has_pairs
from texdsl.stats.joint_tables import Joint, as_sites
from texdsl.stats.moments import Moments
from texdsl.stats.significance import AGAINST_ALPHA, CHECK_ALPHA, DEFAULT_REPLICATES

if TYPE_CHECKING:
    import networkx as nx

    from texdsl.regions.region_features import RegionFeatures
    from texdsl.stats.run_matrices import Runs
    from texdsl.validation.against import Verdict
    from texdsl.validation.check import Check

T = TypeVar("T")


@public("texdsl")
@picklable("Recipe")
class Recipe(Displayed):
    """A compiled recipe, which renders pictures and predicts their statistics.

    Make one with `texdsl.compile` or `texdsl.load`. A recipe gives either a texture, whose pixels
    are whole grey levels counted from 0, or a field, whose pixels are real values.

    A shape, an origin or an offset of three numbers asks for a volume, whose axes run
    `[slice, row, col]`. Some recipes are always volumes, such as those that draw balls or state a
    canvas with three sides. In a volume, one side stands for a cube, and an offset or an origin of
    two numbers stays within a slice.

    If the recipe has several outputs, `recipe["name"]` picks one, iterating gives their names, and
    the recipe itself stands for the last. A recipe that was loaded from a saved picture takes that
    picture's shape, seed and other settings in place of the defaults that the methods state.

    Attributes
    ----------
    text : str
        The recipe's source text.
    outputs : tuple of str
        The names of its outputs.
    levels : int or None
        The number of grey levels, or None for a field.
    shape : tuple of int
        The default canvas, as `(rows, cols)` or `(slices, rows, cols)`.
    palette : tuple of (int, int, int) or None
        The colours in which it is drawn, if it chooses any.
    graph : networkx.DiGraph
        Its operators, and how they are connected.

    Examples
    --------
    >>> import texdsl
    >>> recipe = texdsl.compile('''
    ...     output clean = markov(MK1)
    ...     output noisy = clean -> transform(keep(0.9))
    ... ''')
    >>> recipe.outputs, recipe.levels, recipe.shape
    (('clean', 'noisy'), 3, (256, 256))
    >>> [round(recipe[name].predict().features()["contrast"], 3) for name in recipe]
    [0.5, 0.731]
    """

    @working("Preparing the recipe")
    def __init__(
        self, source: Source, overrides: Mapping[str, Any], files: Files, defaults: Defaults
    ) -> None:
        # Pickles from version 0.1.0 call this, so its arguments cannot change.
        self._compiled = CompiledRecipe.of(source, overrides, files, defaults)
        warn_of_lost_palettes(self._compiled.written)

    @property
    def text(self) -> str:
        """The source text. It shows replaced bindings only after `rewritten`."""
        return self._compiled.source.text

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names of the outputs. An unnamed result is called "result"."""
        return self._compiled.outputs

    def __getitem__(self, name: str) -> Recipe:
        chosen = self.__copy__()
        chosen._compiled = self._compiled.with_output(name)
        return chosen

    def __iter__(self) -> Iterator[str]:
        return iter(self.outputs)

    @property
    def graph(self) -> nx.DiGraph[str]:
        """The recipe as a directed acyclic graph, with one node for each call of an operator.

        Edges run from each input to the node that reads it. A node's attributes include its
        `operator`, its `arguments` and the `line` on which it is written. Its `call` is the id
        of the call of a `def` that made it, or None. `graph.graph["calls"]` describes those calls,
        by id, with the same attributes and the id of the node that is their `result`.
        """
        outputs = {name: self._compiled.with_output(name).node for name in self.outputs}
        return public_graph(Graph(outputs))

    @property
    def levels(self) -> int | None:
        """The number of grey levels of a texture, or None for a field."""
        return getattr(self._compiled.node.type, "levels", None)

    @property
    def palette(self) -> tuple[Rgb, ...] | None:
        """The (red, green, blue) of each level or of a field's ramp, or None if it sets none."""
        return getattr(self._compiled.node.type, "palette", None)

    @property
    def shape(self) -> Vector:
        """The default canvas, as `(rows, cols)` or `(slices, rows, cols)`."""
        return self._compiled.shape

    @working("Rendering")
    def render(
        self,
        shape: Vector | int | None = None,
        seed: int | None = None,
        origin: Vector | None = None,
        wrap: bool | None = None,
    ) -> Array:
        """Render a picture as an array of grey levels, or of a field's values.

        A seed defines one endless picture or volume, and this gives a window of it. Windows with
        the same seed therefore agree where they overlap. The exception is a recipe with a global
        operator, which depends on the whole canvas and cannot be drawn at another origin.

        Parameters
        ----------
        shape : int or tuple of int, optional
            The size as `(rows, cols)` or `(slices, rows, cols)`, or one number for every side. By
            default, the recipe's canvas.
        seed : int, optional
            The random seed, 0 by default. The same seed gives the same pixels, except that
            another processor can change a few per million in a quantised field.
        origin : tuple of int, optional
            The coordinates of the first pixel, all 0 by default.
        wrap : bool, optional
            If True, use periodic boundaries, so that the picture tiles without a seam.

        Returns
        -------
        numpy.ndarray
            A texture's levels, in the smallest unsigned type that holds them, or a field's values
            as float64. A colour field has red, green and blue along a last axis.

        Examples
        --------
        >>> import texdsl
        >>> recipe = texdsl.compile("markov(MK1)")
        >>> recipe.render((3, 8), seed=1)
        array([[2, 0, 0, 0, 2, 0, 0, 0],
               [0, 1, 1, 1, 1, 1, 1, 1],
               [1, 1, 1, 1, 1, 1, 1, 2]], dtype=uint8)
        >>> recipe.render((2, 4), seed=1, origin=(1, 4))
        array([[1, 1, 1, 1],
               [1, 1, 1, 2]], dtype=uint8)
        """
        chosen = self._compiled.given(shape, seed, origin, wrap)
        return render(chosen.graph, chosen.node, *chosen.view)

    def to_dask(
        self,
        shape: Vector | int | None = None,
        chunks: Any = None,
        seed: int | None = None,
        origin: Vector | None = None,
        wrap: bool | None = None,
    ) -> Any:
        """Give the picture or volume as a lazy Dask array, which may be larger than memory.

        The pixels are those that `render` gives. This needs the `scale` extra. A recipe with a
        global operator is refused, because it can only be drawn whole.

        Parameters
        ----------
        shape : int or tuple of int, optional
            The size as `(rows, cols)` or `(slices, rows, cols)`, or one number for every side. By
            default, the recipe's canvas.
        chunks : int or tuple, optional
            The size of the chunks, as Dask takes it. By default, a square of 1024 pixels a side,
            or a cube of 128.
        seed : int, optional
            The random seed, 0 by default.
        origin : tuple of int, optional
            The coordinates of the first pixel, all 0 by default.
        wrap : bool, optional
            Periodic boundaries cannot be drawn in chunks, so True is refused. False turns them off
            for a recipe that was loaded from a wrapped picture.

        Returns
        -------
        dask.array.Array
            The picture. A chunk is rendered only when it is computed.

        Examples
        --------
        >>> import texdsl
        >>> recipe = texdsl.compile("markov(MK1)")
        >>> large = recipe.to_dask(4096, chunks=512)
        >>> large.numblocks
        (8, 8)
        >>> bool((large[:16, :16].compute() == recipe.render(16)).all())
        True
        >>> recipe.to_dask((1024, 1024, 1024)).chunksize
        (128, 128, 128)
        """
        with importing:
            from texdsl.parallel.chunks import ChunkSource, to_dask

        return to_dask(ChunkSource(self._compiled.given(shape, seed, origin, wrap)), chunks)

    def picture(
        self,
        shape: Vector | int | None = None,
        seed: int | None = None,
        origin: Vector | None = None,
        wrap: bool | None = None,
    ) -> Array:
        """Render a picture in colours that are ready to display.

        The recipe's palette is used if it has one. Otherwise, a texture's levels are spread evenly
        from black to white.

        Parameters
        ----------
        shape : int or tuple of int, optional
            The size as `(rows, cols)` or `(slices, rows, cols)`, or one number for every side. By
            default, the recipe's canvas.
        seed : int, optional
            The random seed, 0 by default.
        origin : tuple of int, optional
            The coordinates of the first pixel, all 0 by default.
        wrap : bool, optional
            If True, use periodic boundaries, so that the picture tiles without a seam.

        Returns
        -------
        numpy.ndarray of uint8, shape (rows, cols, 3) or (slices, rows, cols, 3)
            The red, green and blue of each pixel.

        Examples
        --------
        >>> import texdsl
        >>> texdsl.compile("repeat([[0, 1, 2]])").picture((1, 3)).tolist()
        [[[0, 0, 0], [128, 128, 128], [255, 255, 255]]]
        """
        pixels = self.render(shape, seed, origin, wrap)
        return drawing.picture(pixels, self._compiled.node.type, self._compiled.defaults.range)

    def save(
        self,
        path: PathLike,
        shape: Vector | int | None = None,
        seed: int | None = None,
        origin: Vector | None = None,
        wrap: bool | None = None,
        *,
        raw: bool | None = None,
        zoom: int | None = None,
        depth: int | None = None,
        range: ValueRange | None = None,
        scheduler: Any = None,
        spacing: Sequence[float] | float | None = None,
        files: bool = True,
    ) -> None:
        """Render a picture to a file that also carries the recipe.

        `texdsl.read` gives the levels or values back, and `texdsl.load` gives the recipe.

        Parameters
        ----------
        path : str or path-like
            A name that ends in .png, .tif, .npy, .nii, .nii.gz, .nrrd or .zarr. All but PNG and
            TIFF hold exactly what `render` gives. A volume's PNG is only a view of it. A store
            is drawn in chunks, and needs the `scale` extra. A .jpg, .jpeg or .webp file is for
            sharing: it carries the recipe but loses the levels, as a `TexdslWarning` says.
        shape : int or tuple of int, optional
            The size as `(rows, cols)` or `(slices, rows, cols)`, or one number for every side. By
            default, the recipe's canvas.
        seed : int, optional
            The random seed, 0 by default.
        origin : tuple of int, optional
            The coordinates of the first pixel, all 0 by default.
        wrap : bool, optional
            If True, use periodic boundaries, so that the picture tiles without a seam.
        raw : bool, optional
            If True, store the levels 0, 1, 2... themselves. By default, a PNG or TIFF spreads them
            over the full range of greys, or uses the recipe's palette.
        zoom : int, optional
            Draw each pixel as a square with this side, and each voxel as a cube.
        depth : {8, 16, 32}, optional
            The bits for each value of a field. At 32, the values are stored as floating-point
            numbers, which is the default for a TIFF with no palette or range. NIfTI and NRRD take
            only 32, and by default keep double precision.
        range : (float, float), optional
            The values of a field that become black and white at a depth of 8 or 16. By default, its
            lowest and highest values, or 0 and 255 for a colour field.
        scheduler : str or distributed.Client, optional
            The Dask cluster on which to draw a .zarr store. By default, this machine draws it.
        spacing : float or tuple of float, optional
            The distances between pixels in millimetres, in the order of `shape`, or one number for
            all axes. It fills in the file's header, and changes no pixel.
        files : bool, optional
            If False, leave out the files that the recipe read, such as a photograph or a scan that
            may not be shared. The picture can then be read, but not drawn again from itself.

        Examples
        --------
        >>> import texdsl
        >>> recipe = texdsl.compile("markov(MK1)")
        >>> recipe.save("chain.png", 64, seed=3)
        >>> bool((texdsl.read("chain.png") == recipe.render(64, seed=3)).all())
        True
        >>> texdsl.load("chain.png").text
        'markov(MK1)'
        """
        in_chunks = is_store(as_path(path))
        if in_chunks and depth is not None:
            raise UsageError("a .zarr store keeps the values themselves, so it takes no depth")
        if scheduler is not None and not in_chunks:
            raise UsageError("only a .zarr store is drawn on a cluster", "end the name with .zarr")
        file_format = "NPY" if in_chunks else saving.picture_format(path)
        if saving.is_lossy(file_format):
            if raw:
                raise UsageError(
                    f"a {file_format} file loses the exact levels and values, so it cannot be raw",
                    "save as .tif or .npy",
                )
            raw = False  # Even if the recipe came from a raw picture.
        chosen = self._compiled.given(shape, seed, origin, wrap, raw, zoom)
        if saving.is_view(file_format, chosen.axes) and (raw or depth not in (None, 8)):
            raise UsageError(
                f"a {file_format} shows only a view of a volume, so it can be neither raw nor "
                "deeper",
                "save the voxels as .nii.gz, .nrrd, .tif or .npy",
            )
        metadata = chosen.metadata(file_format, depth, range, spacing)
        metadata = metadata if files else replace(metadata, files={})
        saving.require_savable(file_format, metadata)
        if in_chunks:
            with importing:
                from texdsl.parallel import zarr_stores
                from texdsl.parallel.chunks import ChunkSource

            with working("Saving"):
                zarr_stores.save_store(path, ChunkSource(chosen), metadata, scheduler)
        else:
            saving.save(path, self.render(shape, seed, origin, wrap), metadata)

    @working("Predicting")
    def predict(
        self,
        offset: Offsets = (0, 1),
        shape: Vector | int | None = None,
        seed: int | None = None,
        *,
        symmetric: bool = False,
        origin: Vector | None = None,
    ) -> Cooccurrence | Moments:
        """Give the ground truth: the statistics that the model implies for pairs of pixels.

        The result is derived exactly wherever texdsl knows how. Otherwise it is estimated by
        simulation, and it then gives its standard `error` and the `reason`.

        Parameters
        ----------
        offset : tuple of int, or a list of them, optional
            The step `(drow, dcol)` from the first pixel of a pair to the second, or a list of
            steps. By default, one pixel to the right. In a volume it is `(dslice, drow, dcol)`.
        shape : int or tuple of int, optional
            The canvas, which matters only if the model depends on it or if `seed` is given. By
            default, the recipe's canvas.
        seed : int, optional
            If given, the prediction is for the picture that `render(shape, seed)` draws: any part
            that cannot be derived is counted in it, and a regular mosaic keeps that seed's angle.
            By default, the prediction is the mean over all seeds.
        symmetric : bool, optional
            If True, average the matrix with its transpose, as Haralick et al. and IBSI do.
        origin : tuple of int, optional
            The canvas's first pixel, as in `render`. It matters only if the model depends on the
            canvas, as one that uses coordinates does.

        Returns
        -------
        Cooccurrence or Moments
            For a texture, its grey-level co-occurrence matrix (GLCM), from which the Haralick
            features follow. For a field, its mean, variance, covariance and variogram.

        See Also
        --------
        texdsl.measure : Count the same matrix in a picture.

        References
        ----------
        .. [1] Haralick, R. M., Shanmugam, K. and Dinstein, I. (1973). "Textural features for image
               classification." IEEE Transactions on Systems, Man, and Cybernetics SMC-3, 610–621.
        .. [2] Yokoyama, R. and Haralick, R. M. (1979). "Texture pattern image generation by regular
               Markov chain." Pattern Recognition 11, 225–234.

        Examples
        --------
        >>> import texdsl
        >>> recipe = texdsl.compile("markov([[0.9, 0.1], [0.1, 0.9]])")
        >>> truth = recipe.predict((0, 1))
        >>> truth.exact, truth.matrix.round(3).tolist()
        (True, [[0.45, 0.05], [0.05, 0.45]])
        >>> recipe.predict([(0, 1), (0, 2), (1, 0)]).features()["contrast"].round(3).tolist()
        [0.1, 0.18, 0.5]

        A field has moments in place of a matrix:

        >>> round(texdsl.compile("gaussian(length=10)").predict((0, 10)).covariance, 3)
        0.368
        """
        with importing:
            from texdsl.engines.predict import predict, predict_field

        chosen = self._compiled.given(shape, seed, origin, offset=offset)
        offsets, single = offsets_in(offset, chosen.axes)
        graph, node = _placed(chosen, origin)
        asked = graph, node, offsets, chosen.shape, _own_seed(chosen, seed)
        is_field = isinstance(node.type, Field)
        predictions: Sequence[Any] = (predict_field if is_field else predict)(*asked)
        predictions = _with_canvas(predictions, chosen, graph, node)
        results: list[Any] = [prediction.result(bool(symmetric)) for prediction in predictions]
        return results[0] if single else (Moments if is_field else Cooccurrence).stack(results)

    @working("Predicting")
    def joint(
        self,
        sites: Sequence[Sequence[int]] | Array,
        shape: Vector | int | None = None,
        seed: int | None = None,
        *,
        origin: Vector | None = None,
    ) -> Joint:
        """Give the joint distribution of the levels of a few pixels, as the model implies it.

        The sites slide over the picture together, and the result is the mean over their positions,
        as it is in `predict`. It is derived exactly wherever texdsl knows how. Otherwise it is
        estimated by simulation. The recipe must give a texture, not a field.

        Parameters
        ----------
        sites : list of tuple of int
            The pixels, each as `(row, col)`, or in a volume `(slice, row, col)`. Only the steps
            between them matter. A pixel may be listed more than once.
        shape : int or tuple of int, optional
            The canvas, which matters only if the model depends on it or if `seed` is given.
        seed : int, optional
            If given, any part that cannot be derived is counted in the picture that
            `render(shape, seed)` draws. By default, the result is the mean over all seeds.
        origin : tuple of int, optional
            The canvas's first pixel, which matters only if the model depends on the canvas.

        Returns
        -------
        Joint
            The table of probabilities, with one axis for each site in the order given.

        See Also
        --------
        texdsl.joint : Count the same table in a picture.

        Examples
        --------
        >>> import texdsl
        >>> truth = texdsl.compile("bomb(disc(3), cover=40%)").joint([(0, 0), (0, 2), (2, 0)])
        >>> truth.exact, truth.table.shape, float(truth.table[1, 1, 1].round(3))
        (True, (2, 2, 2), 0.213)
        """
        with importing:
            from texdsl.engines.predict.joint_prediction import predict_joint

        listed = as_sites(sites)
        chosen = self._compiled.given(shape, seed, origin, offset=listed)
        graph, node = _placed(chosen, origin)
        result = predict_joint(graph, node, listed, chosen.shape, _own_seed(chosen, seed))
        return _with_canvas([result], chosen, graph, node)[0]

    @working("Predicting")
    def runs(
        self,
        direction: Offsets = (0, 1),
        shape: Vector | int | None = None,
        seed: int | None = None,
        *,
        origin: Vector | None = None,
    ) -> Runs:
        """Give the expected grey-level run-length matrix (GLRLM) and lineal path of a canvas.

        The matrix is the mean, over all seeds, of what `texdsl.runs` counts in a picture of this
        shape, whose edges cut the runs. It is exact at every length for Markov chains, weaves,
        noise, coloured Poisson lines and planes, convex grains on Poisson centres, pointwise
        combinations of those, and anything with no randomness. Otherwise it is estimated by
        simulation, and it then gives its standard `error` and the `reason`.

        Parameters
        ----------
        direction : tuple of int, or a list of them, optional
            The step `(drow, dcol)` from each pixel of a run to the next, or a list of steps. By
            default, along the rows. In a volume it is `(dslice, drow, dcol)`.
        shape : int or tuple of int, optional
            The canvas. By default, the recipe's.
        seed : int, optional
            If given, a matrix that cannot be derived is counted in the picture that
            `render(shape, seed)` draws, and its `error` is how much that varies between seeds. An
            exact matrix does not depend on the seed.
        origin : tuple of int, optional
            The canvas's first pixel, as in `render`. It matters if the distribution depends on the
            position, as it does after `zoom`, `weave` or `repeat`.

        Returns
        -------
        Runs
            The expected number of runs by `[level, length - 1]`, from which IBSI's 16 run-length
            features follow.

        See Also
        --------
        texdsl.runs : Count the same matrix in a picture.

        Examples
        --------
        >>> import texdsl
        >>> truth = texdsl.compile("markov(MK1)").runs((0, 1), shape=64)
        >>> truth.exact, truth.matrix[0, :4].round(4).tolist()
        (True, [93.3333, 69.0, 51.0, 37.6875])
        >>> truth.lineal_path[0, :3].round(4).tolist()
        [0.3333, 0.25, 0.1875]
        """
        with importing:
            from texdsl.engines.run_lengths import predict_runs
            from texdsl.stats.run_matrices import stacked_runs

        chosen = self._compiled.given(shape, seed, origin, offset=direction)
        steps, single = offsets_in(direction, chosen.axes)
        require_movable(chosen.graph, chosen.node, chosen.origin)
        window = Window(*chosen.origin, *chosen.shape)
        results = predict_runs(chosen.graph, chosen.node, steps, window, _own_seed(chosen, seed))
        return results[0] if single else stacked_runs(results)

    @working("Checking")
    def check(
        self,
        offset: Offsets = TESTED_OFFSETS,
        shape: Vector | int | None = None,
        seed: int = 0,
        *,
        replicates: int = Sampling.replicates,
        alpha: float = CHECK_ALPHA,
        runs: bool = True,
    ) -> Check:
        """Test whether the recipe's own pictures agree with its prediction.

        This renders independent replicates, and compares their statistics with those of `predict`
        and `runs`. It is most useful for testing an operator of your own.

        Parameters
        ----------
        offset : tuple of int, or a list of them, optional
            The offsets `(drow, dcol)` to test. By default, the four directions at one pixel, and
            two pixels along each axis. In a volume there are 13 directions, and an offset is
            `(dslice, drow, dcol)`.
        shape : int or tuple of int, optional
            The size of each replicate. By default, the recipe's canvas.
        seed : int, optional
            The random seed that chooses the replicates.
        replicates : int, optional
            How many pictures to render, at least 16. More of them detect smaller faults.
        alpha : float, optional
            The significance level: a correct recipe fails with at most this probability.
        runs : bool, optional
            If False, test only the pairs. By default, the run lengths are tested too, along each
            offset that leads to a neighbouring pixel, if their prediction is exact.

        Returns
        -------
        Check
            The outcome, which is true if the recipe passed.

        Examples
        --------
        >>> import texdsl
        >>> check = texdsl.compile("markov(MK1)").check(shape=64)
        >>> check.passed, check.replicates
        (True, 32)
        """
        with importing:
            from texdsl.validation.check import FEWEST_REPLICATES, check

        chosen = self._compiled.given(shape, seed, offset=offset)
        if not (isinstance(alpha, float) and 0 < alpha < 1):
            raise UsageError(f"alpha must lie between 0 and 1, not {alpha!r}")
        count = as_integer(replicates, "replicates", FEWEST_REPLICATES)
        sampling = Sampling(f"check {chosen.defaults.seed}", count, chosen.shape)
        offsets, _ = offsets_in(
            offset, chosen.axes, lambda x: pair_starts(chosen.shape, x).area > 0
        )
        graph, node = seen_from(chosen.graph, chosen.node, chosen.origin)
        return check(graph, node, offsets, chosen.shape, sampling, alpha, bool(runs))

    @working("Testing")
    def against(
        self,
        image: PictureLike,
        offset: Offsets = TESTED_OFFSETS,
        seed: int = 0,
        *,
        mask: PictureLike | None = None,
        alpha: float = AGAINST_ALPHA,
    ) -> Verdict:
        """Test whether a picture could have come from this recipe.

        This is a Monte Carlo test. It renders at least 99 pictures of the same size, and ranks the
        picture among them by how unusual its co-occurrence matrices are. The recipe must give a
        texture, not a field.

        Parameters
        ----------
        image : array_like, str or path-like
            A picture or volume of grey levels from 0, or its path. It is not discretised.
        offset : tuple of int, or a list of them, optional
            The offsets `(drow, dcol)` to test. By default, the four directions at one pixel, and
            two pixels along each axis. In a volume there are 13 directions, and an offset is
            `(dslice, drow, dcol)`.
        seed : int, optional
            The random seed that chooses the renders.
        mask : array_like, str or path-like, optional
            A region of interest (ROI) of the picture's shape. Only its non-zero pixels count.
        alpha : float, optional
            The significance level: a picture that did come from the recipe is rejected with at most
            this probability. A value below 0.01 takes about `1 / alpha` renders.

        Returns
        -------
        Verdict
            The outcome, which is true unless the picture is rejected.

        Examples
        --------
        >>> import texdsl
        >>> image = texdsl.compile("markov(MK1)").render(64, seed=1)
        >>> texdsl.compile("markov(MK1)").against(image).passed
        True
        >>> texdsl.compile("markov(MK4)").against(image).passed
        False
        """
        with importing:
            from texdsl.validation.against import against

        is_volume = self._compiled.given(offset=offset).axes == 3
        pixels = masks.inside(as_picture(image, volume=is_volume or None).grey(), mask).values
        valid = ~np.ma.getmaskarray(pixels)
        offsets = offsets_in(offset, pixels.ndim, partial(has_pairs, valid))[0]
        chosen = self._compiled.for_picture(pixels.shape)
        graph, node = seen_from(chosen.graph, chosen.node, chosen.origin)
        return against(graph, node, pixels, offsets, alpha, as_integer(seed, "seed"))

    def features(
        self,
        mask: PictureLike | None = None,
        aggregation: str | None = None,
        *,
        families: str | Iterable[str] | None = None,
        label: int | None = None,
        shape: Vector | int | None = None,
        seed: int = 0,
        origin: Vector | None = None,
        replicates: int = DEFAULT_REPLICATES,
        distance: int = 1,
        coarseness: int = 0,
        strict: bool = False,
    ) -> RegionFeatures:
        """Give each IBSI texture feature's mean and 95% interval in a region of a given shape.

        Many features depend on the size of the region, even if the texture is the same everywhere.
        This renders the region with many seeds, and counts each as `texdsl.features` does with
        `levels=recipe.levels`. A recipe with no randomness needs one render, and is exact.

        Parameters
        ----------
        mask : array_like, str or path-like, optional
            The region of interest (ROI), non-zero inside. It lies on a canvas of its own shape,
            and three axes make a volume. By default, the whole canvas.
        aggregation : str, optional
            How slices and directions are combined, as in `texdsl.features`.
        families : str or list of str, optional
            Any of "cm", "rlm", "szm", "dzm", "ngt" and "ngl". By default, all six.
        label : int, optional
            Take only the pixels at which the mask has this value.
        shape : int or tuple of int, optional
            The canvas, if there is no mask. By default, the recipe's canvas.
        seed : int, optional
            The random seed that chooses the renders.
        origin : tuple of int, optional
            The canvas's first pixel, as in `render`.
        replicates : int, optional
            How many renders to count, at least 39. More of them fix the interval's ends better.
        distance, coarseness : int, optional
            The reach of a neighbourhood and the tolerance of "ngl", as in `texdsl.features`.
        strict : bool, optional
            If True, leave out a replicate in which a feature is undefined, rather than give the
            feature its customary value there.

        Returns
        -------
        RegionFeatures
            Its `mean`, `low` and `high` are dicts by IBSI's tags. Its `plot` shows them against the
            size of the region.

        See Also
        --------
        texdsl.features : Count the same features in a picture.

        Examples
        --------
        >>> import numpy as np, texdsl
        >>> disc = np.hypot(*np.ogrid[-8:9, -8:9]) <= 8
        >>> expected = texdsl.compile("markov(MK1)").features(mask=disc, families="rlm")
        >>> [round(each["rlm_lre"], 1) for each in (expected.low, expected.mean, expected.high)]
        [4.7, 6.2, 8.5]
        """
        with importing:
            from texdsl.regions.placing import place_mask
            from texdsl.regions.region_features import region_features
            from texdsl.regions.region_study import RegionStudy
            from texdsl.stats.families.extraction import Extractor

        extractor = Extractor.of(families, aggregation, distance, coarseness)
        with working("Predicting"):
            placed = place_mask(self._compiled, extractor, mask, label, shape, seed, origin)
            return region_features(RegionStudy.of(placed, strict, replicates))

    def bind(self, /, **bindings: Any) -> Recipe:
        """Give a copy of the recipe in which some named values are replaced.

        Parameters
        ----------
        **bindings : float, array_like, str or bool
            New values for the recipe's top-level bindings, which are its lines `name = value`.

        Returns
        -------
        Recipe
            The new recipe. Its `text` is unchanged; see `rewritten`.

        Examples
        --------
        >>> import texdsl
        >>> recipe = texdsl.compile("stay = 0.5; markov(keep(stay, levels=2))")
        >>> round(recipe.bind(stay=0.9).predict().features()["contrast"], 3)
        0.1
        """
        own = self._compiled
        return Recipe(own.source, {**own.overrides, **constants(bindings)}, own.files, own.defaults)

    def rewritten(self) -> Recipe:
        """Give a copy of the recipe whose text states the values of its replaced bindings.

        Returns
        -------
        Recipe
            The same model, with a `text` that includes the values from `bind` or `compile`.

        Examples
        --------
        >>> import texdsl
        >>> recipe = texdsl.compile("stay = 0.5; markov(keep(stay, levels=2))")
        >>> recipe.bind(stay=0.9).rewritten().text
        'stay = 0.9; markov(keep(stay, levels=2))'
        """
        own = self._compiled
        text = with_values(own.source, own.overrides)
        return Recipe(replace(own.source, text=text), {}, own.files, own.defaults)

    @working("Rendering")
    def trace(
        self,
        shape: Vector | int | None = None,
        seed: int | None = None,
        origin: Vector | None = None,
        wrap: bool | None = None,
    ) -> Trace:
        """Count the pixels that change in each iteration of a sampler, to see if it converges.

        If several of the recipe's operators iterate, such as `mrf` and `hopfield`, the last is
        traced. A recipe with none is refused.

        Parameters
        ----------
        shape : int or tuple of int, optional
            The size as `(rows, cols)` or `(slices, rows, cols)`, or one number for every side. By
            default, the recipe's canvas.
        seed : int, optional
            The random seed, 0 by default.
        origin : tuple of int, optional
            The coordinates of the first pixel, all 0 by default.
        wrap : bool, optional
            If True, use periodic boundaries.

        Returns
        -------
        Trace
            The counts, which `Trace.plot` draws.

        Examples
        --------
        >>> import texdsl
        >>> trace = texdsl.compile("mrf(b=2, sweeps=5)").trace(32)
        >>> trace.operator, trace.changes.tolist()
        ('mrf', [396, 236, 190, 180, 164])
        """
        chosen = self._compiled.given(shape, seed, origin, wrap)
        return trace(chosen.graph, chosen.node, *chosen.view)

    def __copy__(self) -> Recipe:
        twin = recipe_of(self._compiled)
        vars(twin).update(vars(self))
        return twin

    def __getstate__(self) -> dict[str, Any]:
        return self._compiled.__getstate__()

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._compiled = object.__new__(CompiledRecipe)
        self._compiled.__setstate__(state)

    def __repr__(self) -> str:
        nodes = self._compiled.written.outputs
        return f"<Recipe {', '.join(f'{name}: {nodes[name].type}' for name in self.outputs)}>"


def _placed(chosen: CompiledRecipe, origin: Vector | None) -> tuple[Graph, Node]:
    """What to predict from. `origin` is the caller's own, if one was given."""
    if origin is not None:
        require_movable(chosen.graph, chosen.node, chosen.origin)
    return seen_from(chosen.graph, chosen.node, chosen.origin)


def _own_seed(chosen: CompiledRecipe, seed: int | None) -> int | None:
    """A prediction is for one picture only if the caller gave a seed, not if a file stored one."""
    return None if seed is None else chosen.defaults.seed


def _with_canvas(results: Sequence[T], chosen: CompiledRecipe, graph: Graph, node: Node) -> list[T]:
    """The results, whose reasons name the canvas if they depend on it."""
    if not on_canvas(graph, node):
        return list(results)
    note = f"it holds for a canvas of {size_text(chosen.shape)}"
    note += "" if node is chosen.node else f" at the origin {chosen.origin}"
    each: Sequence[Any] = results
    return [replace(x, reason=f"{x.reason}; {note}".lstrip("; ")) for x in each]


def compiled_form(recipe: Recipe) -> CompiledRecipe:
    """Give the package's own code a recipe's contents, without adding to the public class."""
    return recipe._compiled


def recipe_of(compiled: CompiledRecipe) -> Recipe:
    recipe = object.__new__(Recipe)
    recipe._compiled = compiled
    return recipe

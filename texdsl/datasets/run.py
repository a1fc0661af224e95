"""`texdsl.dataset`: makes the samples that a dataset's folder still lacks."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from texdsl.core.arguments import Offsets, as_integer, as_range, as_spacing
from texdsl.core.directions import offsets_in
from texdsl.core.errors import UsageError
from texdsl.core.pickling import picklable, public
from texdsl.core.progress import track, working
from texdsl.core.threads import thread_count
from texdsl.core.window import Vector
from texdsl.datasets.folder import MANIFEST, claimed
from texdsl.datasets.parameter_sweep import ParameterSweep
from texdsl.datasets.samples import Maker, Sample, Settings
from texdsl.io.files import PathLike
from texdsl.io.formats.for_sharing import LOSSY_FORMATS
from texdsl.parallel import workers
from texdsl.parallel.local_processes import processes
from texdsl.recipe import Recipe, compiled_form

_FORMATS = "png", "tif", "npy", "nii", "nii.gz", "nrrd"
# Starting a process and loading its kernels costs more than a few dozen small samples.
_SAMPLES_WORTH_A_PROCESS = 100
_BATCH_PIXELS = 2**20
_BATCH_SAMPLES = 16


@public("texdsl")
@picklable("Dataset")
@dataclass(frozen=True)
class Dataset:
    """A finished dataset on disk. `texdsl.dataset` returns one.

    Attributes
    ----------
    folder : pathlib.Path
        The dataset's folder.
    manifest : pathlib.Path
        Its CSV manifest, which has one row for each sample, output and offset.
    count : int
        The number of samples in the dataset.
    made : int
        How many of them this call had to make. The others were already in the folder.

    Examples
    --------
    >>> import texdsl
    >>> recipe = texdsl.compile("markov(MK1)")
    >>> first = texdsl.dataset(recipe, "chains", count=3, shape=16)
    >>> first.manifest.as_posix(), first.count, first.made
    ('chains/manifest.csv', 3, 3)
    >>> texdsl.dataset(recipe, "chains", count=3, shape=16).made
    0
    """

    folder: Path
    manifest: Path
    count: int
    made: int


@public("texdsl")
@working("Making the dataset")
def dataset(
    recipe: Recipe,
    folder: PathLike,
    vary: Mapping[str, Any] | None = None,
    count: int | None = None,
    *,
    shape: Vector | int | None = None,
    seed: int = 0,
    wrap: bool | None = None,
    only: Sequence[str] | str | None = None,
    offset: Offsets = (0, 1),
    symmetric: bool = False,
    first_level: int = 0,
    predict: bool = True,
    format: str | None = None,
    raw: bool | None = None,
    depth: int | None = None,
    range: tuple[float, float] | None = None,
    scheduler: Any = None,
    spacing: Sequence[float] | float | None = None,
) -> Dataset:
    """Write many pictures or volumes of a recipe, with a CSV manifest of their ground truth.

    The manifest gives each picture's seed and parameters, and its predicted and measured features.
    If a run is interrupted, the same call resumes it.

    Parameters
    ----------
    recipe : Recipe
        The recipe to draw.
    folder : str or path-like
        A new or empty folder, or one that holds this same dataset. Any other is refused.
    vary : dict, optional
        How each named binding varies between samples. A list, or the text "a, b, c" or "grid(first,
        last, points)", gives values that are used in every combination. The texts "low:high"
        (uniform), "loguniform(low, high)", "integer(low, high)", "normal(mean, deviation)" and
        "choice(a, b, c)" draw a random value for each sample.
    count : int, optional
        The number of samples. By default, one for each combination of listed values, so it is
        required if none are listed.
    shape : int or tuple of int, optional
        Each sample's `(rows, cols)` or `(slices, rows, cols)`, or one number for every side. By
        default, the recipe's canvas. If one of the outputs is a volume, they all are.
    seed : int, optional
        The seed for the random values. Sample `i` is rendered with the seed `seed * 1_000_000 + i`.
    wrap : bool, optional
        If True, use periodic boundaries, so that each picture tiles without a seam.
    only : str or sequence of str, optional
        The outputs to draw for each sample. By default, all of them.
    offset : tuple of int, or a list of them, optional
        The offsets `(drow, dcol)` or `(dslice, drow, dcol)` at which features are predicted and
        measured. By default, one pixel to the right.
    symmetric : bool, optional
        If True, compute the features from symmetric co-occurrence matrices.
    first_level : int, optional
        The value that level 0 takes in the features' formulas. IBSI uses 1.
    predict : bool, optional
        If False, leave out the predictions, which are slow for a model that must be simulated.
    format : {"png", "tif", "npy", "nii", "nii.gz", "nrrd"}, optional
        The file format. By default, "png" for a flat texture, and "tif" for a field or a volume.
        A volume cannot be a PNG.
    raw : bool, optional
        If True, store the levels 0, 1, 2... themselves, as in `Recipe.save`.
    depth : {8, 16, 32}, optional
        The bits for each value of a field, as in `Recipe.save`.
    range : (float, float), optional
        The values of a field that become black and white, as in `Recipe.save`.
    scheduler : str or distributed.Client, optional
        The Dask cluster on which to make the samples. By default, this machine's cores make them.
    spacing : float or tuple of float, optional
        The distances between pixels or voxels, for the files' headers, as in `Recipe.save`.

    Returns
    -------
    Dataset
        Where the dataset is, and how many samples it has.

    Examples
    --------
    >>> import csv
    >>> import texdsl
    >>> recipe = texdsl.compile("stay = 0.5; markov(keep(stay, levels=2))")
    >>> made = texdsl.dataset(recipe, "chains", {"stay": [0.6, 0.9]}, shape=32)
    >>> for row in csv.DictReader(made.manifest.read_text().splitlines()):
    ...     print(row["file"], row["param_stay"], round(float(row["predicted_contrast"]), 3))
    result/000000.png 0.6 0.4
    result/000001.png 0.9 0.1
    """
    if not isinstance(recipe, Recipe):
        raise UsageError(
            f"dataset takes a Recipe, not {type(recipe).__name__}",
            "make one with texdsl.compile(text) or texdsl.load(path)",
        )
    if not isinstance(folder, str | os.PathLike) or not str(folder) or "\0" in str(folder):
        raise UsageError(f"a dataset needs a folder's path, not {folder!r}")
    if f".{format}".lower() in LOSSY_FORMATS:
        raise UsageError(
            f"a .{format} file loses the levels, so it would not match the manifest's ground truth",
            f"choose one of {', '.join(_FORMATS)}",
        )
    if format not in (None, *_FORMATS):
        raise UsageError(f"the format must be one of {', '.join(_FORMATS)}, not {format!r}")
    outputs = _outputs(recipe, only)
    # All the outputs lie on one grid, so one that is a volume makes volumes of the others.
    leading = max((compiled_form(recipe[name]) for name in outputs), key=lambda each: each.axes)
    chosen = leading.given(shape, wrap=wrap, raw=raw, offset=offset)
    if format == "png" and chosen.axes == 3:
        raise UsageError(
            "a PNG can show a volume, but cannot hold its voxels",
            f"choose one of the formats {', '.join(_FORMATS[1:])}",
        )
    if spacing is None and len(chosen.defaults.spacing or ()) == chosen.axes:
        spacing = chosen.defaults.spacing
    settings = Settings(
        outputs=outputs,
        shape=chosen.shape,
        origin=chosen.origin,
        wrap=chosen.defaults.wrap,
        offsets=tuple(dict.fromkeys(offsets_in(offset, chosen.axes)[0])),
        symmetric=bool(symmetric),
        first_level=as_integer(first_level, "first_level"),
        predict=bool(predict),
        format=format,
        raw=chosen.defaults.raw,
        depth=None if depth is None else as_integer(depth, "depth"),
        range=None if range is None else as_range(range),
        spacing=None if spacing is None else as_spacing(spacing, chosen.axes),
    )
    sweep = ParameterSweep({} if vary is None else vary, count, as_integer(seed, "seed"))
    root = Path(folder)
    made = _complete(root, Maker(compiled_form(recipe), sweep, settings), scheduler)
    return Dataset(root, root / MANIFEST, sweep.count, made)


def _outputs(recipe: Recipe, chosen: Sequence[str] | str | None) -> tuple[str, ...]:
    asked = [chosen] if isinstance(chosen, str) else chosen or recipe.outputs
    names = tuple(dict.fromkeys(recipe[name].outputs[0] for name in asked))
    if len({name.casefold() for name in names}) < len(names):
        raise UsageError("two outputs' names differ only in case, and could share one folder")
    return names


def _complete(root: Path, maker: Maker, scheduler: Any) -> int:
    count = maker.sweep.count
    with ExitStack() as stack:
        team = None if scheduler is None else stack.enter_context(workers.cluster(scheduler))
        # Make one sample first, so that bad settings fail before the folder is claimed, and so
        # that local processes find their kernels already compiled.
        (first,) = maker([0])
        folder = stack.enter_context(claimed(root, maker.description()))
        missing = [
            index
            for index in track(range(count), "Looking for finished samples")
            if not folder.has(index, maker.paths(index).values())
        ]
        team = team or stack.enter_context(_local_workers(len(missing)))
        samples = _samples(team, maker, missing, first)
        for done in track(range(count), "Making samples"):
            if done >= count - len(missing):
                folder.add(next(samples))
        folder.finish(maker.columns)
    return len(missing)


def _local_workers(samples: int) -> AbstractContextManager[workers.Workers]:
    count = min(thread_count(), samples // _SAMPLES_WORTH_A_PROCESS)
    # A new process would not know the operators that the caller has defined.
    if count < 2 or workers.operator_modules():
        return workers.threads(thread_count())
    return processes(count)


def _samples(
    team: workers.Workers, maker: Maker, missing: list[int], first: Sample
) -> Iterator[Sample]:
    if missing[0] == first.index:
        yield first
        missing = missing[1:]
    share = len(missing) // (8 * max(1, team.capacity()))
    size = max(1, min(_BATCH_SAMPLES, _BATCH_PIXELS // math.prod(maker.settings.shape), share))
    batches = (missing[at : at + size] for at in range(0, len(missing), size))
    for batch in team.results(maker, batches):
        yield from batch

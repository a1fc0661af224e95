"""Writes a suite of phantoms to a folder, and opens it again. docs/formats.md describes it.

The manifest holds the voxels themselves, so a folder does not depend on the suite that we ship.
"""

import csv
import io
import json
import math
import os
import shutil
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from texdsl.auditing.conventions import Procedure
from texdsl.auditing.expectations import expectations
from texdsl.auditing.instructions import readme
from texdsl.auditing.phantom_files import encoded
from texdsl.auditing.records.suite import Phantom, PhantomSuite
from texdsl.auditing.shipped_suite import aggregation_for
from texdsl.core import limits
from texdsl.core.errors import FileError, UsageError
from texdsl.core.version import __version__
from texdsl.io.files import PathLike, as_path, read_bytes, read_start, writing
from texdsl.io.staging import STAGING, entries_of, staging_folder
from texdsl.io.text_encoding import decode
from texdsl.stats.families.aggregation import AGGREGATIONS
from texdsl.stats.families.tags import FEATURES

FORMAT, VERSION = "texdsl-phantoms", 1
MANIFEST = "manifest.json"
_NEEDS = "the phantoms need a new or empty folder"


def write_suite(folder: PathLike, suite: PhantomSuite, ending: str) -> PhantomSuite:
    """Gives the suite with the names of its files."""
    phantoms = tuple(
        replace(
            x, image_file=f"images/{x.name}.{ending}", mask_file=f"masks/{x.name}_mask.{ending}"
        )
        for x in suite.phantoms
    )
    placed = replace(suite, phantoms=phantoms)
    listing = [(x.name, x.image_file, x.mask_file) for x in phantoms]
    files = {
        **{x.image_file: encoded(x.image, ending) for x in phantoms},
        **{x.mask_file: encoded(x.mask, ending) for x in phantoms},
        "phantoms.csv": _table([("phantom", "Image", "Mask"), *listing]),
        "expected.csv": _expected_table(suite),
        "README.txt": readme(suite).encode(),
        MANIFEST: _manifest(placed),
    }
    _write_whole(as_path(folder), files)
    return placed


def _table(rows: Iterable[Sequence[object]]) -> bytes:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def _expected_table(suite: PhantomSuite) -> bytes:
    standard = Procedure.standard(AGGREGATIONS[suite.aggregation])

    def cell(phantom: Phantom, tag: str) -> str:
        value = expectations(phantom).value(tag, standard)
        # The last few digits are rounding error, which varies with the processor.
        return "" if math.isnan(value) else f"{round(value, 13):z.12g}"

    rows = [[each.name, *(cell(each, tag) for tag in FEATURES)] for each in suite.phantoms]
    return _table([["phantom", *FEATURES], *rows])


def _manifest(suite: PhantomSuite) -> bytes:
    head = {"format": FORMAT, "version": VERSION, "texdsl": __version__}
    head |= {"axes": suite.axes, "aggregation": suite.aggregation}
    entries = [
        vars(each) | {"image": each.image.tolist(), "mask": each.mask.astype(int).tolist()}
        for each in suite.phantoms
    ]
    # A line for each phantom.
    lines = ",\n".join(json.dumps(each, separators=(",", ":")) for each in entries)
    return f'{json.dumps(head)[:-1]}, "phantoms": [\n{lines}\n]}}\n'.encode()


def _write_whole(folder: Path, files: Mapping[str, bytes]) -> None:
    """A new folder appears at once. An empty one is kept, since a shell may be standing in it."""
    target = Path(os.path.realpath(folder))
    with writing(folder):
        if _is_written(folder, files):
            return
        place = target / STAGING if target.exists() else target.with_name(f".{target.name}.texdsl")
        with staging_folder(place, str(folder)) as room:
            draft = room / "new"
            shutil.rmtree(draft, ignore_errors=True)  # After a run that was killed.
            try:
                for name, data in files.items():
                    (draft / name).parent.mkdir(parents=True, exist_ok=True)
                    (draft / name).write_bytes(data)
                if _is_written(folder, files):  # By the run that we waited for.
                    return
                if target.exists():
                    _move_all(dict.fromkeys(name.split("/")[0] for name in files), draft, target)
                else:
                    draft.rename(target)
            finally:
                shutil.rmtree(draft, ignore_errors=True)


def _move_all(names: Iterable[str], draft: Path, target: Path) -> None:
    with ExitStack() as undoing:
        for name in names:
            undoing.callback((draft / name).rename(target / name).rename, draft / name)
        undoing.pop_all()


def _is_written(folder: Path, files: Mapping[str, bytes]) -> bool:
    """True if it holds these files already, and false if it is new or empty."""
    if not (others := entries_of(folder, _NEEDS)):
        return False
    if all(
        (path := folder / name).is_file()
        and path.stat().st_size == len(data)
        and path.read_bytes() == data
        for name, data in files.items()
    ):
        return True
    if MANIFEST in others and read_start(folder / MANIFEST, 40).count(FORMAT.encode()):
        raise FileError(f"'{folder}' holds other phantoms, or ones that were changed", _NEEDS)
    raise FileError(f"'{folder}' holds other files, such as '{min(others)}'", _NEEDS)


def open_suite(folder: PathLike) -> PhantomSuite:
    path = as_path(folder)
    if path.name != MANIFEST:
        hint = "give the folder that `texdsl phantoms -o DIR` wrote, and then the results"
        if not os.path.isdir(path):  # noqa: PTH112  (Path.is_dir raises on a long name)
            problem = "is not a folder" if os.path.lexists(path) else "does not exist"
            raise FileError(f"'{path}' {problem}", hint)
        if not os.path.lexists(path := path / MANIFEST):
            raise FileError(f"'{path.parent}' holds no phantoms: it has no {MANIFEST}", hint)
    hint = "write the phantoms again with `texdsl phantoms`"
    try:
        stored = json.loads(decode(read_bytes(path), f"'{path}'"))
        if not isinstance(stored, dict) or stored.get("format") != FORMAT:
            raise FileError(f"'{path}' is not a manifest of texdsl's phantoms", hint)
        if stored["version"] > VERSION:
            raise FileError(f"'{path}' was written by a later texdsl", "upgrade texdsl")
        return _suite(stored)
    except (ValueError, TypeError, KeyError, RecursionError, UsageError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).splitlines()[0]
        raise FileError(f"'{path}' is damaged ({cause})", hint) from None


def _suite(stored: Mapping[str, Any]) -> PhantomSuite:
    axes, phantoms = stored["axes"], []
    for entry in stored["phantoms"]:
        name, image, mask = str(entry["name"]), np.array(entry["image"]), np.array(entry["mask"])
        if not (
            axes in (2, 3)
            and image.ndim == axes
            and image.shape == mask.shape
            and image.dtype.kind == mask.dtype.kind == "i"
            and 1 <= image.min() <= image.max() <= limits.LEVELS
            and mask.any()
        ):
            raise ValueError(f"the image or the mask of {name!r} is not valid")
        files = str(entry["image_file"]), str(entry["mask_file"])
        awkward = bool(entry["awkward"])
        phantoms.append(Phantom(name, str(entry["purpose"]), awkward, image, mask != 0, *files))
    if not phantoms or len({each.name for each in phantoms}) < len(phantoms):
        raise ValueError("it must have phantoms, each with a name of its own")
    return PhantomSuite(
        int(axes), aggregation_for(stored["aggregation"], axes).name, tuple(phantoms)
    )

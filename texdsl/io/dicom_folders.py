"""Reads a folder of DICOM slices as one volume."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from texdsl.core import limits
from texdsl.core.errors import FileError, counted
from texdsl.core.progress import track
from texdsl.io.files import PathLike, read_bytes, read_start
from texdsl.io.formats import DICOM, dicom, explained, read_raster
from texdsl.io.formats.dicom_slices import ordered
from texdsl.io.formats.raster import Raster, Selection, choose_page, require_room, stacked

_SERIES_LISTED = 6


def read_folder(folder: PathLike, selection: Selection) -> Raster:
    name = os.fspath(folder)
    headers, skipped = _headers(folder)
    _require_one_series(headers, name)
    paths, notes = list(headers), [f"{counted(skipped, 'other file')} skipped"] * bool(skipped)
    if len(paths) == 1:
        raster = _read(paths[0], selection)
        return replace(raster, notes=(f"its one picture, {paths[0].name}", *notes, *raster.notes))
    places = []
    for path, tags in headers.items():
        with explained(DICOM, str(path)):
            if dicom.frame_count(tags) > 1:
                raise FileError(
                    f"{name} is no folder of single slices: {path.name} has several frames",
                    "name one of its files",
                )
            places.append(dicom.place(tags, 0, path.name))
    order = ordered(places, name)
    page = choose_page({"Z": len(paths)}, selection, name)
    require_room(order.geometry.shape[not page.slices :], 0, name)
    one = Selection(stored=selection.stored)
    wanted = track(page.slices or [page.index], "Reading slices")
    slices = [_read(paths[order.indices[at]], one) for at in wanted]
    raster = stacked(slices, name) if page.slices else slices[0]
    notes = [counted(len(paths), "DICOM file"), *notes, *order.notes, *raster.notes]
    return replace(raster, page=page, geometry=order.geometry, notes=tuple(notes))


def _read(path: Path, selection: Selection) -> Raster:
    return read_raster(read_bytes(path, limits.PICTURE_BYTES), selection, str(path))


def _headers(folder: PathLike) -> tuple[dict[Path, Any], int]:
    """The tags of each DICOM picture, and how many other files there are."""
    try:
        entries = sorted(x for x in Path(folder).iterdir() if not x.name.startswith("."))
    except OSError as error:
        raise FileError(f"cannot read '{folder}': {str(error.strerror).lower()}") from None
    files, headers = [x for x in entries if x.is_file()], {}
    for path in track(files, "Reading headers"):
        start = read_start(path, dicom.SIGNATURE_BYTES)
        if dicom.is_dicom(start):
            with explained(DICOM, str(path)):
                tags = dicom.read_tags(read_bytes(path, limits.PICTURE_BYTES), header_only=True)
                if dicom.is_image(tags):
                    headers[path] = tags
        elif path.suffix.lower() in (".dcm", ".ima"):
            # If it were the first slice or the last, nothing else would show that it is lost.
            raise FileError(f"{path} is not DICOM, or is damaged", "replace it, or remove it")
    if not headers:
        inner = any(x.is_dir() for x in entries)
        raise FileError(
            f"{os.fspath(folder)} is a folder, and no Zarr store or series of DICOM slices",
            "name the pictures in it" + ", or the folder that holds the slices themselves" * inner,
        )
    return headers, len(files) - len(headers)


def _require_one_series(headers: dict[Path, Any], name: str) -> None:
    series: dict[str, list[Path]] = {}
    for path, tags in headers.items():
        with explained(DICOM, str(path)):
            series.setdefault(str(tags.get("SeriesInstanceUID")), []).append(path)
    if len(series) == 1:
        return
    listed = []
    for paths in sorted(series.values(), key=len, reverse=True)[:_SERIES_LISTED]:
        tags = headers[paths[0]]
        with explained(DICOM, str(paths[0])):
            title = " ".join(str(x) for x in map(tags.get, ("Modality", "SeriesDescription")) if x)
        listed.append(f"{title[:60]!r} in {counted(len(paths), 'file')}, such as {paths[0].name}")
    listed += ["and others"] * (len(series) > _SERIES_LISTED)
    raise FileError(
        f"{name} holds {len(series):,} DICOM series: {'; '.join(listed)}",
        "put the series that you want in a folder of its own",
    )

"""Takes one file through the steps that the flags of `measure` ask for."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from texdsl.core.arguments import ValueRange
from texdsl.core.directions import DefaultOffsets, offsets_in
from texdsl.core.errors import TexdslError, UsageError
from texdsl.core.window import Array, Vector, bounding_box
from texdsl.frontends.cli.picture_options import EACH
from texdsl.frontends.reports.feature_reports import FeatureMeasurement
from texdsl.frontends.reports.measurement_reports import MeasuredRegion, Measurement
from texdsl.frontends.reports.run_reports import RunMeasurement
from texdsl.io.formats.raster import Selection
from texdsl.io.formats.voxel_geometry import Geometry
from texdsl.io.formats.zarr_arrays import is_zarr_folder, open_store, stored_metadata
from texdsl.io.masks import Mask, as_mask
from texdsl.io.picture import Picture, volume_notes
from texdsl.io.picture_files import open_picture
from texdsl.stats import counting
from texdsl.stats.cooccurrence import Cooccurrence
from texdsl.stats.discretisation import AS_THEY_ARE
from texdsl.stats.families.extraction import Extractor
from texdsl.stats.families.roi import Roi
from texdsl.stats.moments import Moments, measure_field
from texdsl.stats.run_matrices import each_direction, runs

if TYPE_CHECKING:
    from texdsl.validation.against import Verdict


@dataclass(frozen=True, kw_only=True)
class Method:
    # As they were given, or a default that knows both a plane's and a volume's.
    offsets: Sequence[Any]
    selection: Selection
    label: int | str | None
    within: ValueRange | None
    levels: int | None
    binning: str | None
    span: ValueRange | None
    bin_width: float | None
    moments: bool
    symmetric: bool
    first_level: int
    merge: bool
    average: bool
    against: Callable[[Array, list[Vector]], "Verdict"] | None
    scheduler: str | None
    extractor: Extractor | None
    runs: bool

    def outcomes(
        self, path: str, mask_path: str | None, mask: Mask | None
    ) -> Iterator[MeasuredRegion | TexdslError]:
        """One for each region, so that a bad file or a tiny region stops no other."""
        try:
            if is_zarr_folder(path) and self._counts_chunks(path, mask_path):
                yield self._of_store(path)
                return
            picture = open_picture(path, self.selection).grey()
            if mask_path is None:
                yield self._of_region(path, picture, lambda: ~picture.valid().masked)
                return
            mask = mask or as_mask(mask_path, self.selection.page, picture.axes == 3 or None)
            regions = mask.laid_on(picture)
        except TexdslError as error:
            yield error
            return
        labels: Sequence[Any] = regions.labels if self.label == EACH else [self.label]
        for label in labels:
            try:
                kept = regions.applied(picture, label)
                measured = self._of_region(path, kept, partial(regions.inside, label))
                yield replace(measured, mask=mask_path, label=label)
            except TexdslError as error:
                error.message += f" (label {label})" * (self.label == EACH)
                yield error

    def _counts_chunks(self, path: str, mask_path: str | None) -> bool:
        """Whether a store can be counted as it is. For anything more, it is read into memory."""
        flags = mask_path, self.binning, self.span, self.bin_width, self.within, self.against
        if self.extractor is not None or self.runs:
            return False
        is_whole = replace(self.selection, volume=None) == Selection()
        is_plain = is_whole and not self.moments and all(x is None for x in flags)
        if not is_plain and self.scheduler is not None:
            raise UsageError(
                "on a cluster, a store takes no --mask, --binning, --range or --against, "
                "nor --bin-width, --within, --moments, --band, --page or --stored",
                "leave out --scheduler, and the store is read into this machine's memory",
            )
        stored = stored_metadata(path) if self.levels is not None else None
        return is_plain and (stored is None or stored.levels is not None or bool(self.scheduler))

    def _of_store(self, path: str) -> Measurement:
        from texdsl.parallel.zarr_stores import measure_store

        array = open_store(path, self.selection.volume)
        offsets = offsets_in(self.offsets, len(array.shape))[0]
        counts = measure_store(
            path,
            offsets,
            self.levels,
            self.symmetric,
            self.scheduler,
            self._skips_empty(len(array.shape)),
            self.selection.volume,
        )
        note = "; ".join([*array.notes, f"{counts.levels} levels, {AS_THEY_ARE}"])
        if array.metadata is not None and array.metadata.zoom > 1:
            note += f"; counted with its zoom of {array.metadata.zoom}"
        results = self._arranged(counts)
        return self._measurement(path, array.shape, array.geometry, note, counts.offset, results)

    def _of_region(
        self, path: str, picture: Picture, outline: Callable[[], Array]
    ) -> MeasuredRegion:
        """`outline` gives IBSI's morphological mask, which --within does not change."""
        if self.runs:
            return self._runs_of(path, picture)
        if self.extractor is None:
            return self._of_picture(path, picture)
        inside = outline()
        box = bounding_box(inside)
        pixels, count, note = replace(picture, values=picture.values[box]).binned(
            self.levels, self.binning, self.span, self.bin_width, self.within
        )
        result = self.extractor.applied(Roi.of(pixels, inside[box], count))
        notes = [*volume_notes(picture.shape, picture.geometry), note, "level 0 is numbered 1"]
        if picture.levels is None and note.endswith(AS_THEY_ARE) and pixels.min() > 0:
            notes[-1] += " (if the values count from 1 already, give --within 1: --bin-width 1)"
        return FeatureMeasurement(path, picture.shape, picture.geometry, "; ".join(notes), result)

    def _runs_of(self, path: str, picture: Picture) -> RunMeasurement:
        pixels, count, note = (picture.cropped() if picture.axes == 3 else picture).binned(
            self.levels, self.binning, self.span, self.bin_width, self.within
        )
        results = each_direction(runs(pixels, self._usable(pixels), count))
        note = "; ".join([*volume_notes(picture.shape, picture.geometry), note])
        return RunMeasurement(path, picture.shape, picture.geometry, note, results)

    def _of_picture(self, path: str, picture: Picture) -> Measurement:
        opening = path, picture.shape, picture.geometry
        if picture.axes == 3 and self.against is None:
            # An organ is a small part of a scan.
            picture = picture.cropped()
        if self.moments:
            kept = picture.valid(self.within)
            offsets, note = self._usable(kept.values), "; ".join([*kept.notes, "in its own units"])
            groups = [offsets] if self.merge else [[offset] for offset in offsets]
            moments = [measure_field(kept.values, *group) for group in groups]
            return self._measurement(*opening, note, offsets, moments)
        pixels, count, note = picture.binned(
            self.levels, self.binning, self.span, self.bin_width, self.within
        )
        offsets = self._usable(pixels)
        counts = counting.measure(pixels, offsets, count, symmetric=self.symmetric)
        verdict = None if self.against is None else self.against(pixels, offsets)
        return self._measurement(*opening, note, offsets, self._arranged(counts), verdict)

    def _skips_empty(self, axes: int) -> bool:
        """Offsets that are combined need not all have pairs, and nor need a volume's default."""
        return (
            self.merge or self.average or (axes == 3 and isinstance(self.offsets, DefaultOffsets))
        )

    def _usable(self, pixels: Array) -> list[Vector]:
        """If no offset has pairs, measuring says so."""
        offsets = offsets_in(self.offsets, pixels.ndim)[0]
        if not self._skips_empty(pixels.ndim):
            return offsets
        valid = ~np.ma.getmaskarray(pixels)
        return [x for x in offsets if counting.has_pairs(valid, x)] or offsets

    def _arranged(self, counts: Cooccurrence) -> list[Cooccurrence]:
        return [counts.merged()] if self.merge else [counts[at] for at in range(len(counts.offset))]

    def _measurement(
        self,
        path: str,
        shape: Vector,
        geometry: Geometry | None,
        note: str,
        used: list[Vector],
        results: Sequence[Cooccurrence | Moments],
        verdict: "Verdict | None" = None,
    ) -> Measurement:
        note = "; ".join([*volume_notes(shape, geometry), note])
        if empty := [str(x) for x in offsets_in(self.offsets, len(shape))[0] if x not in used]:
            note += f"; no pairs at {' or '.join(empty)}, which is left out"
        return Measurement(
            path, shape, geometry, note, results, self.first_level, self.average, verdict
        )

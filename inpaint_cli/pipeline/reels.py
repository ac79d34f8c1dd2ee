"""The second stage of ``clean`` for a sequence: the neighbouring frames show what is dirt."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from inpaint_cli.arrays import Array
from inpaint_cli.detection.shapes import sift
from inpaint_cli.masks.regions import Regions, SeeThrough
from inpaint_cli.pipeline.detect import ScanFinder
from inpaint_cli.pipeline.find import Finder, Found
from inpaint_cli.pipeline.infrared_band import infrared_band
from inpaint_cli.pipeline.load import Frame
from inpaint_cli.pipeline.sequences import form_of
from inpaint_cli.sequences.cleaning import Flaws, ReelCleaner
from inpaint_cli.sequences.fields import Field, by_field, woven
from inpaint_cli.sequences.frames import alongside

#: With fewer frames, there is no telling which of them has the flaw.
LEAST_FRAMES = 3


@dataclass(frozen=True)
class ReelFinder:
    """Gives each flaw as an amount to subtract, which leaves what the neighbours show."""

    scans: ScanFinder
    cleaner: ReelCleaner
    field_axis: int | None

    nothing_found = "no damage was found, so the frames are unchanged"

    @classmethod
    def instead_of(cls, scans: Finder, first: Frame, grain: float) -> "ReelFinder | None":
        """None if there is nothing to search, or an infrared picture tells more than neighbours."""
        assert isinstance(scans, ScanFinder) and first.footage
        detect, sensitivity = scans.settings_for(first.edits)
        has_infrared = first.infrared or infrared_band(first.picture) is not None
        has_infrared = has_infrared or any(p.role == "infrared" for p in first.companions.values())
        if not detect or first.count < LEAST_FRAMES or (has_infrared and scans.infrared != "off"):
            return None
        grow = 1 if scans.grow == "auto" else scans.grow
        polarity, scratches = scans.options["polarity"], scans.options["scratches"]
        cleaner = ReelCleaner(sensitivity, polarity, scratches, grow, min(grain, 1))
        # Growing it again would add a rim that the neighbours have not mended.
        return cls(
            scans if first.mask else replace(scans, grow=0), cleaner, first.footage.field_axis
        )

    def find(self, frames: Iterable[Frame]) -> Iterator[Found]:
        for _, alike in groupby(frames, form_of):
            for frame, flaws, seconds in alongside(alike, self._flaws):
                yield replace(
                    self.scans.accept(frame, self._regions(frame, flaws)), seconds=seconds
                )

    def _flaws(self, frames: Iterator[Frame]) -> Iterator[Flaws]:
        def search(frames: Iterator[Frame], field: Field) -> Iterator[Flaws]:
            return self.cleaner.flaws(field(frame.picture.pixels) for frame in frames)

        if (axis := self.field_axis) is None:
            return search(frames, lambda array: array)
        return (_woven(*both, axis) for both in by_field(frames, axis, search))

    def _regions(self, frame: Frame, flaws: Flaws) -> Regions:
        page, options = frame.picture, self.scans.options
        marks = sift(Regions(flaws.marks), options["max_size"], options["scratches"]).marked
        if page.alpha is not None:
            marks = marks & (page.pixels[..., page.alpha] != 0)
        places = np.flatnonzero(flaws.marks)
        # A NaN is left to be filled.
        kept = marks.take(places) & np.isfinite(flaws.amounts).all(axis=1)
        if not kept.any():
            return Regions(marks)
        return Regions(marks, see_through=SeeThrough(places[kept], flaws.amounts[kept]))


def _woven(even: Flaws, odd: Flaws, axis: int) -> Flaws:
    def numbered(flaws: Flaws, first: int) -> Array:
        numbers = np.zeros(flaws.marks.shape, np.int32)
        numbers[flaws.marks] = first + np.arange(len(flaws.amounts))
        return numbers

    marks = woven(even.marks, odd.marks, axis)
    order = woven(numbered(even, 0), numbered(odd, len(even.amounts)), axis)[marks]
    return Flaws(marks, np.vstack([even.amounts, odd.amounts])[order])

"""The pictures on the page of ``inpaint clean``: each scan small, and its largest repairs."""

import os
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from PIL import Image

from inpaint_cli import files
from inpaint_cli.arrays import Array, Mask, bands
from inpaint_cli.batch.plan.pairs import Pair
from inpaint_cli.batch.results.rows import Row
from inpaint_cli.batch.tasks.clean import Clean
from inpaint_cli.errors import InpaintError
from inpaint_cli.files.display import MARK, Tones, to_rgb
from inpaint_cli.files.picture import Picture, pages_proper
from inpaint_cli.numerics.regions import dilate, label
from inpaint_cli.report.previews import data_url, pooled
from inpaint_cli.report.shelf import Shelf

#: What the page needs of one page of a scan. It travels as JSON.
Sheet = dict[str, Any]
ZOOM = 192
#: Of a file with more pages, only the first are shown.
MOST_PAGES = 8


@dataclass(frozen=True)
class Roll:
    """The sheets of a batch of scans."""

    shelf: Shelf
    #: Longest side of a preview, and the number of repairs shown at full size.
    side: int
    repairs: int

    @classmethod
    def beside(cls, page: str, scans: int) -> "Roll":
        """The more scans there are, the less each gets, so that the page stays light."""
        side, repairs = (1024, 6) if scans <= 40 else (640, 3) if scans <= 200 else (320, 1)
        return cls(Shelf.inside(os.path.dirname(page)), side, repairs)

    def get(self, row: Row, max_pixels: int) -> list[Sheet]:
        """For a scan that was already done, the marks are where input and output differ."""
        if row.status == "ok":
            sheets: list[Sheet] = self.shelf.get(row.fingerprint)
            return sheets
        if row.status == "failed":
            return []
        try:
            before, after = (files.read(path, max_pixels).pages for path in (row.image, row.output))
        except InpaintError:
            return []
        pairs = list(zip(pages_proper(before), pages_proper(after), strict=False))[:MOST_PAGES]
        return [self.sheet(old, _differing(old, new), new) for old, new in pairs]

    def sheet(self, before: Picture, marks: Mask, after: Picture) -> Sheet:
        tones, step = Tones.of(before), -(max(marks.shape) // -self.side)

        def shown(page: Picture, box: tuple[slice, ...]) -> Image.Image:
            return Image.fromarray(to_rgb(replace(page, pixels=page.pixels[box]), tones))

        def small(page: Picture) -> str:
            # Every other pixel of each square is enough for a smooth preview.
            stride = max(step // 2, 1)
            image = shown(page, np.s_[::stride, ::stride])
            image.thumbnail((self.side,) * 2, Image.Resampling.BOX)
            return data_url(image, lossless=False)

        def painted(mask: Mask) -> str:
            colours = mask[..., None] * np.array([*MARK, 255], np.uint8)
            return data_url(Image.fromarray(colours), lossless=True)

        count, boxes = _largest(marks, self.repairs)
        return {
            "width": marks.shape[1],
            "height": marks.shape[0],
            "count": count,
            "share": np.count_nonzero(marks) / marks.size,
            "before": small(before),
            "after": small(after) if count else "",
            "marks": painted(pooled(marks, step, np.logical_or)),
            "repairs": [
                {
                    "box": [box[1].start, box[0].start, *marks[box].shape[::-1]],
                    "before": data_url(shown(before, box), lossless=False, quality=92),
                    "after": data_url(shown(after, box), lossless=False, quality=92),
                    "marks": painted(dilate(marks[box], 1) & ~marks[box]),
                }
                for box in boxes
            ],
        }


@dataclass
class ShownClean(Clean):
    roll: Roll

    def perform(self, pair: Pair, output: str, row: Row) -> None:
        pages = [entry for entry in self.clean_pair(pair, output, row) if entry[0].role == "page"]
        sheets = [
            self.roll.sheet(old, damage.holes, new) for old, damage, new in pages[:MOST_PAGES]
        ]
        self.roll.shelf.put(row.fingerprint, sheets)


def _differing(before: Picture, after: Picture) -> Mask:
    differing = np.zeros(before.pixels.shape[:2], bool)
    channels = min(before.pixels.shape[2], after.pixels.shape[2])
    for rows in bands(before.pixels):
        old, new = (page.pixels[rows, :, :channels] for page in (before, after))
        differing[rows] = (old != new).any(axis=2)
    return differing


def _largest(marks: Mask, most: int) -> tuple[int, list[tuple[slice, ...]]]:
    """The number of regions, and squares around the largest that no earlier square shows."""
    if not marks.any():
        return 0, []
    labels, places = label(marks), np.argwhere(marks)
    areas = np.bincount(labels)
    # A pixel from the middle of each region's own list lies on it, even on a curled hair.
    centres: Array = places[np.argsort(labels, kind="stable")[areas.cumsum() - areas // 2 - 1]]
    centres, boxes = centres[np.argsort(-areas, kind="stable")], list[tuple[slice, ...]]()
    while len(centres) and len(boxes) < most:
        corner = (centres[0] - ZOOM // 2).clip(0, np.maximum(np.subtract(marks.shape, ZOOM), 0))
        boxes.append(tuple(slice(start, start + ZOOM) for start in corner.tolist()))
        centres = centres[((centres < corner) | (centres >= corner + ZOOM)).any(axis=1)]
    return len(areas), boxes

"""The page of ``inpaint clean``: each scan small, and its largest repairs."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Any

import numpy as np
from PIL import Image

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.errors import OptionError
from inpaint_cli.files.display import MARK, Tones, to_rgb
from inpaint_cli.files.formats import extension_of
from inpaint_cli.files.picture import Picture
from inpaint_cli.numerics.regions import dilate, label
from inpaint_cli.pipeline.repair import Repaired
from inpaint_cli.report.cache import PreviewCache
from inpaint_cli.report.comparison import data_url, pooled

#: Side of the square in which a repair is shown at full size, in pixels.
ZOOM = 192
#: The comment before each scan's previews in ``scans.html``, with its fingerprint.
_PREVIEWS = re.compile(r"<!-- previews of (\S+) -->")
_END = "<!-- end of previews -->"


def checked_page(path: str | None) -> str | None:
    if path is not None and extension_of(path) not in ("html", "htm"):
        raise OptionError("report", f"{path} must be a file name that ends in .html")
    return path


class ScanReport(PreviewCache):
    """Takes the rows of a batch, and writes the page on leaving.

    If the batch breaks off or achieves nothing, the last page stays.
    """

    def __init__(self, path: str, count: int) -> None:
        super().__init__(count)
        self._path = path

    def take_over(self) -> None:
        """Store the previews of the last page, as HTML, for the pictures that will be skipped."""
        with suppress(OSError), open(self._path, encoding="utf-8", errors="replace") as page:
            for line in page:
                if found := _PREVIEWS.match(line):
                    lines = takewhile(lambda line: not line.startswith(_END), page)
                    self.put(found[1], "".join(lines).removesuffix("\n"))

    def __exit__(self, *fault: object) -> None:
        from inpaint_cli.report.page import write_scans

        try:
            if fault[0] is None and any(row.status != "failed" for row in self.rows):
                write_scans(self._path, self)
        finally:
            super().__exit__(*fault)


@dataclass(frozen=True)
class ScanPreviewer:
    #: Longest side of a preview, in pixels.
    side: int
    #: The number of repairs that are shown at full size.
    repairs: int

    most_frames = 8

    @classmethod
    def sized_for(cls, scans: int) -> "ScanPreviewer":
        """The more scans there are, the less each gets, so that the page stays light."""
        return cls(*(1024, 6) if scans <= 40 else (640, 3) if scans <= 200 else (320, 1))

    def draw(self, result: Repaired) -> dict[str, Any]:
        before, marks, after = (
            result.found.frame.picture,
            result.found.regions.marked,
            result.picture,
        )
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
            "frame": result.found.frame.footage and result.found.frame.index + 1,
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

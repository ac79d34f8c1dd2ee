"""How a page's samples are cut into strips or tiles, which are both called segments."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from inpaint_cli.arrays import Mask
from inpaint_cli.errors import InpaintError
from inpaint_cli.files import ifd
from inpaint_cli.files.formats.jpeg.blocks import touched
from inpaint_cli.files.formats.tiff import tags

SEPARATE_PLANES = 2
#: By the tag for the sample format. Undefined samples are read as unsigned.
_KINDS = {1: "u", 2: "i", 3: "f", 4: "u"}


class Window(NamedTuple):
    """The part of an H×W×C page that one segment holds."""

    rows: slice
    columns: slice
    channels: slice

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.stop - axis.start for axis in self)


@dataclass(frozen=True)
class Grid:
    #: The height, width and channels of the page, and of a whole segment.
    shape: tuple[int, int, int]
    cell: tuple[int, int, int]
    is_tiled: bool
    bits: int
    dtype: np.dtype[Any]

    @classmethod
    def of(cls, directory: ifd.Directory) -> "Grid":
        def number(tag: int, default: int = 0) -> int:
            return ifd.number(directory, tag, default)

        height, width, channels = number(ifd.HEIGHT), number(ifd.WIDTH), number(tags.CHANNELS, 1)
        bits, kind = number(tags.BITS, 1), _KINDS.get(number(tags.SAMPLE_FORMAT, 1))
        if kind is None or number(tags.DEPTH, 1) > 1:
            raise InpaintError(
                "it holds complex numbers or a volume; save it as pages of real numbers"
            )
        if (ifd.values(directory, tags.BITS)[:channels] != bits).any():
            raise InpaintError("its channels differ in depth; save it with 8 bits in each")
        together = 1 if number(tags.PLANAR) == SEPARATE_PLANES else channels
        if is_tiled := tags.TILE_WIDTH in directory:
            cell = number(tags.TILE_LENGTH), number(tags.TILE_WIDTH), together
        else:
            cell = min(number(tags.ROWS_PER_STRIP) or height, height), width, together
        if min(height, width, channels, *cell) < 1 or not 0 < bits <= 64:
            raise ValueError("its size or depth is impossible")
        size = next(size for size in (1, 2, 4, 8) if bits <= 8 * size)
        return cls((height, width, channels), cell, is_tiled, bits, np.dtype(f"{kind}{size}"))

    @property
    def counts(self) -> list[int]:
        """The number of segments down, across, and through the channels."""
        return [-(-whole // part) for whole, part in zip(self.shape, self.cell, strict=True)]

    @property
    def is_whole_bytes(self) -> bool:
        return self.bits == 8 * self.dtype.itemsize

    def row_bytes(self, width: int | None = None) -> int:
        return -(-(width or self.cell[1]) * self.cell[2] * self.bits // 8)

    def windows(self) -> Iterator[Window]:
        """In the order in which a directory lists the segments."""
        rows, columns, planes = (
            [slice(start, min(start + step, size)) for start in range(0, size, step)]
            for size, step in zip(self.shape, self.cell, strict=True)
        )
        return (Window(y, x, plane) for plane in planes for y in rows for x in columns)

    def touched(self, changed: Mask) -> list[bool]:
        """For each segment, whether it holds a changed pixel."""
        flags: list[bool] = touched(changed, *self.cell[:2]).ravel().tolist()
        return flags * self.counts[2]

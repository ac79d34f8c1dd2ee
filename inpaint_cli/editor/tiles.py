"""A page as tiles for the screen. A tile of level n is reduced by 2ⁿ."""

import threading
import zlib
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from PIL import Image

from inpaint_cli.arrays import Array
from inpaint_cli.edits.areas import Rect
from inpaint_cli.files.display import Tones, as_seen
from inpaint_cli.files.picture import Picture
from inpaint_cli.files.plain_png import plain_png
from inpaint_cli.numerics.boxes import box_mean

#: The side of a tile, as in static/tiles.js.
SIDE = 512
#: A layer keeps one copy, reduced by this factor. Closer views are made as they are asked for.
KEPT_FACTOR = 4
#: The dust view compares each pixel with a square of this side, on the screen's scale.
DUST_SQUARE = 17
#: The difference, in levels of 255, that takes the dust view half way to white or black.
DUST_CONTRAST = 14


def mean_reduced(samples: Array, factor: int) -> Array:
    return np.asarray(Image.fromarray(samples).reduce(factor))


def max_reduced(codes: Array, factor: int) -> Array:
    """A mark of one pixel still shows in the whole picture."""
    for _ in range(factor.bit_length() - 1):
        codes = np.pad(codes, [(0, side % 2) for side in codes.shape])
        codes = np.maximum(codes[::2], codes[1::2])
        codes = np.maximum(codes[:, ::2], codes[:, 1::2])
    return codes


class Layer:
    """Any part of a layer at any level, from a function that draws a rectangle at full size."""

    def __init__(
        self,
        shape: tuple[int, ...],
        draw: Callable[[Rect], Array],
        reduce: Callable[[Array, int], Array],
    ) -> None:
        self._shape, self._draw, self._reduce = shape, draw, reduce
        self._kept = np.zeros((*Rect.whole(shape).reduced(KEPT_FACTOR).shape, *shape[2:]), np.uint8)
        self._is_stale = np.ones(Rect.whole(shape).reduced(SIDE).shape, bool)
        self._lock = threading.Lock()

    def outdate(self, rect: Rect) -> None:
        self._is_stale[rect.reduced(SIDE).slices] = True

    def part(self, rect: Rect, factor: int) -> Array:
        """The rectangle starts at a multiple of ``factor``."""
        if factor < KEPT_FACTOR:
            samples = self._draw(rect)
        else:
            with self._lock:
                self._refresh(rect)
                samples = self._kept[rect.reduced(KEPT_FACTOR).slices].copy()
            factor //= KEPT_FACTOR
        return self._reduce(samples, factor) if factor > 1 else samples

    def _refresh(self, rect: Rect) -> None:
        for cell in rect.cells(SIDE, self._shape):
            if self._is_stale[at := (cell.top // SIDE, cell.left // SIDE)]:
                self._is_stale[at] = False
                reduced = self._reduce(self._draw(cell), KEPT_FACTOR)
                self._kept[cell.reduced(KEPT_FACTOR).slices] = reduced

    def tile(self, level: int, x: int, y: int, shows_dust: bool = False) -> Array | None:
        """None where the page has no such tile."""
        if level > (max(self._shape) // SIDE).bit_length():
            return None
        factor, span = 1 << level, SIDE << level
        rect = Rect(x * span, y * span, (x + 1) * span, (y + 1) * span).widened(0, self._shape)
        if not all(rect.shape):
            return None
        if not shows_dust:
            return self.part(rect, factor)
        wide = rect.widened(DUST_SQUARE * factor, self._shape)
        inner = rect.reduced(factor).inside(wide.reduced(factor))
        return dust_view(self.part(wide, factor))[inner]


def dust_view(shown: Array) -> Array:
    """Grey, with only the fine detail left, and that made far stronger."""
    brightness = shown.astype(np.float32) @ np.full(3, 1 / 3, np.float32)
    detail = brightness - box_mean(brightness, DUST_SQUARE)
    grey = 118 + 118 * detail / (np.abs(detail) + DUST_CONTRAST)
    return np.asarray(grey, np.uint8)[..., None].repeat(3, axis=2)


class Display:
    """How one page's samples look on screen."""

    def __init__(self, page: Picture) -> None:
        self._page, self._tones = page, Tones.of(page, _without_value(page))
        # A photograph in 16 bits is not stretched, as that would clip the dust in its highlights.
        self._is_photograph = page.pixels.dtype == np.uint16 and self._tones.high > page.white / 2
        icc = page.metadata.icc
        is_rgb = icc and icc[16:20] == b"RGB " and page.colour == "RGB"
        self._profile = [(b"iCCP", b"icc\0\0" + zlib.compress(icc))] if icc and is_rgb else []

    def of(self, pixels: Array) -> Array:
        """Some of the page's pixels as H×W×3 bytes."""
        if self._is_photograph:
            return as_seen(replace(self._page, pixels=(pixels >> 8).astype(np.uint8)), Tones())
        return as_seen(replace(self._page, pixels=pixels), self._tones)

    def png(self, shown: Array) -> bytes:
        """With the page's colour profile, which the browser applies."""
        return b"".join(plain_png(shown, shown.shape[1], self._profile))


def _without_value(page: Picture) -> Array | None:
    return np.asarray(page.voids_in(page.pixels).any(axis=2)) if page.has_nodata else None

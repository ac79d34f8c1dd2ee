"""One frame of a video, in the file's own planes.

Pixels are turned into RGB only where they are asked for, and only changed ones are turned back.
"""

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.files.picture import Picture
from inpaint_cli.numerics.regions import bounds

Box = tuple[slice, slice]
WHOLE: Box = (slice(None), slice(None))


@dataclass(frozen=True)
class Layout:
    """What the planes mean. They are grey, RGB or YUV, and then perhaps alpha."""

    bits: int = 8
    #: The shares of red and of blue in luma, or None if the planes are not YUV.
    weights: tuple[float, float] | None = None
    #: How many rows and columns share a sample of U and V.
    subsampling: tuple[int, int] = (1, 1)
    #: Whether black and white are at 16 and 235 of 255.
    limited: bool = False
    #: How the stored picture is turned for display, as in EXIF.
    orientation: int = 1
    #: Whether the even and the odd rows are fields of different times, each with its own U and V.
    interlaced: bool = False

    @property
    def dtype(self) -> type[np.unsignedinteger[Any]]:
        return np.uint8 if self.bits <= 8 else np.uint16

    def to_pixels(self, count: int) -> tuple[Array, Array]:
        """For so many planes, the matrix and the zeros: pixels = matrix @ (samples - zeros)."""
        unit, colours = 2.0 ** (self.bits - 8), 3 if count >= 3 else 1
        matrix, zeros, spans = np.eye(count), np.zeros(count), np.full(count, 2.0**self.bits - 1)
        if self.limited:
            zeros[:colours], spans[:colours] = 16 * unit, 219 * unit
        if self.weights:
            red, blue = self.weights
            luma = np.array([red, 1 - red - blue, blue])
            u, v = (np.eye(3)[2] - luma) / (2 - 2 * blue), (np.eye(3)[0] - luma) / (2 - 2 * red)
            matrix[:3, :3] = np.linalg.inv([luma, u, v])
            zeros[1:3] = 128 * unit
            if self.limited:
                spans[1:3] = 224 * unit
        matrix *= np.iinfo(self.dtype).max / spans
        return matrix.astype(np.float32), zeros.astype(np.float32)


@dataclass(frozen=True)
class VideoFrame:
    """The planes lie as they are stored. Pixels, masks and boxes are as the frame displays."""

    planes: tuple[Array, ...]
    layout: Layout
    #: PyAV's frame, which has the time and the tags.
    native: Any = None
    is_changed: bool = False

    def picture(self, box: Box = WHOLE) -> Picture:
        """Grey or RGB, perhaps with alpha, and of 16 bits if the file has more than 8."""
        rows, columns = stored = self._stored(box)
        samples = np.empty((len(self.planes), *self.planes[0][stored].shape), np.float32)
        shared = self._colour_places(*(np.arange(side.start, side.stop) for side in stored))
        matrix, zeros = self.layout.to_pixels(len(samples))
        for index, plane in enumerate(self.planes):
            own = plane[shared[0]].take(shared[1], axis=1) if index in (1, 2) else plane[stored]
            np.subtract(own, zeros[index], out=samples[index])
        pixels = _rounded(samples.reshape(len(samples), -1).T @ matrix.T, self.layout.dtype)
        pixels = pixels.reshape(rows.stop - rows.start, columns.stop - columns.start, -1)
        return Picture.of(pixels, orientation=self.layout.orientation).upright()

    def with_pixels(self, pixels: Array, changed: Mask, box: Box = WHOLE) -> "VideoFrame":
        """This frame with the ``changed`` ones of ``pixels``, which are like those of `picture`.

        A sample of U or V becomes the mean of the changed pixels that share it.
        """
        if not changed.any():
            return self
        turned = Picture.of(pixels, orientation=self.layout.orientation)
        changed = turned.turned_back(changed)
        rows, columns = np.divmod(np.flatnonzero(changed), changed.shape[1])
        matrix, zeros = self.layout.to_pixels(len(self.planes))
        samples = np.linalg.inv(matrix) @ turned.turned_back(turned.pixels)[rows, columns].T
        stored = self._stored(box)
        rows, columns = rows + stored[0].start, columns + stored[1].start
        planes = tuple(plane.copy() for plane in self.planes)
        if len(planes) >= 3:
            shared = np.ravel_multi_index(self._colour_places(rows, columns), planes[1].shape)
            places, owners, counts = np.unique(shared, return_inverse=True, return_counts=True)
        for index, (plane, new) in enumerate(zip(planes, samples + zeros[:, None], strict=True)):
            if index in (1, 2):
                new = np.bincount(owners, new) / counts
            at = places if index in (1, 2) else rows * plane.shape[1] + columns
            plane.ravel()[at] = _rounded(new, self.layout.dtype, 2**self.layout.bits - 1)
        return replace(self, planes=planes, is_changed=True)

    def unstretched(self) -> "VideoFrame":
        """The same planes, read so that nothing above white or below black is cut off."""
        return replace(self, layout=replace(self.layout, limited=False))

    def _colour_places(self, rows: Array, columns: Array) -> tuple[Array, Array]:
        """Where these rows and columns have their samples of U and V."""
        down, right = self.layout.subsampling
        rows = rows // (2 * down) * 2 + rows % 2 if self.layout.interlaced else rows // down
        return np.minimum(rows, len(self.planes[:2][-1]) - 1), columns // right

    def _stored(self, box: Box) -> Box:
        limits = tuple((side.start, side.stop) for side in box)
        return _turned_back(limits, self.planes[0].shape, self.layout.orientation)


@functools.lru_cache(maxsize=8)
def _turned_back(
    limits: tuple[tuple[int, int], ...], shape: tuple[int, ...], orientation: int
) -> Box:
    marks = Picture.of(np.zeros(shape, bool), orientation=orientation).upright()
    marks.pixels[*(slice(*side) for side in limits)] = True
    return bounds(marks.turned_back(marks.pixels)[..., 0])


def _rounded(values: Array, dtype: type[np.unsignedinteger[Any]], top: int | None = None) -> Array:
    values += 0.5
    return np.clip(values, 0, top or np.iinfo(dtype).max, out=values).astype(dtype)

"""One frame of a video, in the file's own planes.

Pixels are turned into RGB only where they are asked for, and only changed ones are turned back.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.files.picture import Picture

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
    """`picture` and `with_pixels` see it as it displays. All else is in the stored orientation."""

    planes: tuple[Array, ...]
    layout: Layout
    #: PyAV's frame, which has the time and the tags.
    native: Any = None
    is_changed: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return self.planes[0].shape[0], self.planes[0].shape[1]

    def picture(self) -> Picture:
        """Grey or RGB, perhaps with alpha, and of 16 bits if the file has more than 8."""
        return Picture.of(self.read(), orientation=self.layout.orientation).upright()

    def with_pixels(self, pixels: Array, changed: Mask) -> "VideoFrame":
        """This frame with the ``changed`` ones of ``pixels``, which are like those of `picture`."""
        turned = Picture.of(pixels, orientation=self.layout.orientation)
        return self.painted(turned.turned_back(turned.pixels), turned.turned_back(changed))

    def unstretched(self) -> "VideoFrame":
        """The same planes, read so that nothing above white or below black is cut off."""
        return replace(self, layout=replace(self.layout, limited=False))

    def fields(self) -> tuple["VideoFrame", "VideoFrame"]:
        """The even rows and the odd rows, each as a frame."""
        first, second = (
            replace(self, planes=tuple(plane[start::2] for plane in self.planes))
            for start in (0, 1)
        )
        return first, second

    def with_fields(self, *fields: "VideoFrame") -> "VideoFrame":
        if not any(field.is_changed for field in fields):
            return self
        planes = tuple(np.empty_like(plane) for plane in self.planes)
        for start, field in enumerate(fields):
            for plane, own in zip(planes, field.planes, strict=True):
                plane[start::2] = own
        return replace(self, planes=planes, is_changed=True)

    def sharing_colour(self, mask: Mask) -> Mask:
        """The mask, and the pixels that share a sample of U and V with it."""
        steps = self.layout.subsampling
        if steps == (1, 1):
            return mask
        return _spread(_block_means(mask, steps) > 0, steps, mask.shape)

    def read(self, box: Box = WHOLE) -> Array:
        """The H×W×C pixels in a box."""
        outer, inner = self._aligned(box)
        shape = self.planes[0][outer].shape
        samples = np.empty((len(self.planes), *shape), np.float32)
        for index, plane in enumerate(self.planes):
            steps = self._steps(index)
            samples[index] = _spread(plane[_coarse(outer, steps)], steps, shape)
        matrix, zeros = self.layout.to_pixels(len(samples))
        samples -= zeros[:, None, None]
        pixels = samples.reshape(len(samples), -1).T @ matrix.T
        dtype = self.layout.dtype
        return _rounded(pixels, np.iinfo(dtype).max, dtype).reshape(*shape, -1)[inner]

    def painted(self, pixels: Array, changed: Mask, box: Box = WHOLE) -> "VideoFrame":
        """This frame with new pixels in a box. Only the samples of the changed ones move."""
        if not changed.any():
            return self
        outer, inner = self._aligned(box)
        if changed.shape != self.planes[0][outer].shape:
            around = self.read(outer)
            marks = np.zeros(around.shape[:2], bool)
            around[inner], marks[inner] = pixels, changed
            pixels, changed = around, marks
        matrix, zeros = self.layout.to_pixels(len(self.planes))
        samples = np.linalg.inv(matrix) @ pixels.reshape(-1, len(zeros)).T.astype(np.float32)
        samples += zeros[:, None]
        planes = tuple(plane.copy() for plane in self.planes)
        for index, (plane, new) in enumerate(zip(planes, samples, strict=True)):
            steps = self._steps(index)
            part = plane[_coarse(outer, steps)]
            # A field may have one row of colour less than its luma asks for.
            fitting = np.s_[: part.shape[0], : part.shape[1]]
            where = _block_means(changed, steps)[fitting] > 0
            new = _block_means(new.reshape(changed.shape), steps)[fitting]
            part[where] = _rounded(new[where], 2**self.layout.bits - 1, self.layout.dtype)
        return replace(self, planes=planes, is_changed=True)

    def _steps(self, index: int) -> tuple[int, int]:
        return self.layout.subsampling if index in (1, 2) else (1, 1)

    def _aligned(self, box: Box) -> tuple[Box, Box]:
        """The box widened to whole samples of colour, and where it lies in that."""
        outer, inner = [], []
        for part, side, step in zip(box, self.shape, self.layout.subsampling, strict=True):
            start, stop, _ = part.indices(side)
            first = start - start % step
            outer.append(slice(first, min(stop + -stop % step, side)))
            inner.append(slice(start - first, stop - first))
        return (outer[0], outer[1]), (inner[0], inner[1])


def _coarse(box: Box, steps: tuple[int, int]) -> Box:
    rows, columns = (
        slice(part.start // step, -(-part.stop // step))
        for part, step in zip(box, steps, strict=True)
    )
    return rows, columns


def _spread(plane: Array, steps: tuple[int, int], shape: tuple[int, ...]) -> Array:
    if steps == (1, 1):
        return plane
    spread = plane.repeat(steps[1], axis=1).repeat(steps[0], axis=0)[: shape[0], : shape[1]]
    lacking = shape[0] - len(spread)
    return np.pad(spread, ((0, lacking), (0, 0)), "edge") if lacking else spread


def _block_means(plane: Array, steps: tuple[int, int]) -> Array:
    if steps == (1, 1):
        return plane
    down, right = steps
    padded = np.pad(plane, ((0, -plane.shape[0] % down), (0, -plane.shape[1] % right)), "edge")
    total = np.zeros_like(padded[::down, ::right], np.float32)
    for row, column in np.ndindex(down, right):
        total += padded[row::down, column::right]
    return total / (down * right)


def _rounded(values: Array, top: int, dtype: type[np.unsignedinteger[Any]]) -> Array:
    values += 0.5
    return np.clip(values, 0, top, out=values).astype(dtype)

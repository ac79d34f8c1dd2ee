"""Square patches of a picture: choose them, cut them out, and average estimates back in."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from inpaint_cli.arrays import Array, Mask, chunks
from inpaint_cli.runtime import each

#: From N×C×P values and their N×P confidence: new values, and a weight for each patch or pixel.
Estimator = Callable[[Array, Array], tuple[Array, Array]]

#: Samples in one batch of patches: enough for quick matrix products, and few enough for the cache.
BATCH_SAMPLES = 1 << 16


def positions(side: int, size: int, stride: int, shift: int = 0) -> Array:
    """Where patches start along one axis. The first and the last are flush with the edges."""
    return np.unique(np.clip(np.arange(shift % stride - stride, side, stride), 0, side - size))


def touched(mask: Mask, size: int) -> Mask:
    """For every position of a patch: whether it covers a pixel of the mask."""
    for _ in range(2):
        covered = 1
        while covered < size:
            step = min(covered, size - covered)
            mask, covered = mask[:-step] | mask[step:], covered + step
        mask = mask.T
    return mask


def grid(wanted: Mask, size: int, stride: int, shift: int = 0) -> tuple[Array, Array]:
    """Top left corners of the patches on a regular grid that cover some wanted pixel."""
    rows, columns = (positions(side, size, stride, shift) for side in wanted.shape)
    down, across = np.nonzero(touched(wanted, size)[rows][:, columns])
    return rows[down], columns[across]


def box_offsets(rows: int, columns: int, width: int) -> Array:
    """The flat offsets of a box's pixels from its corner, in a picture of this width."""
    offsets: Array = np.add.outer(np.arange(rows) * width, np.arange(columns))
    return offsets


def cut(array: Array, size: int, rows: Array, columns: Array) -> Array:
    """Patches of an H×W array as N×P, or of a C×H×W array as N×C×P."""
    windows = sliding_window_view(array, (size, size), axis=(-2, -1))
    patches: Array = np.moveaxis(windows, (-4, -3), (0, 1))[rows, columns]
    return patches.reshape(*patches.shape[:-2], size * size)


def at_least(size: int, image: Array, missing: Mask) -> tuple[Array, Mask]:
    """In single precision, and padded with missing pixels if it is smaller than a patch."""
    extra = [(0, max(size - side, 0)) for side in missing.shape]
    padded = np.pad(image.astype(np.float32, copy=False), [(0, 0), *extra])
    return padded, np.pad(missing, extra, constant_values=True)


def taper(size: int, floor: float = 0.0) -> Array:
    """A soft window over a patch's pixels, so that no patch's outline shows in an average."""
    bump = floor + np.sin(np.pi * (np.arange(size) + 0.5) / size)
    return np.outer(bump, bump).ravel().astype(np.float32)


def patch_means(plane: Array, size: int) -> Array:
    """The mean of every patch, by the flat position of its corner."""
    sums = plane.astype(np.float32).ravel()
    for stride in (plane.shape[1], 1):
        total = sums.copy()
        for step in range(stride, stride * size, stride):
            total[:-step] += sums[step:]
        sums = total
    return sums / size**2


def centred(values: Array, confidence: Array) -> tuple[Array, Array]:
    """N×C×P values less the weighted mean of each patch and channel, and those means."""
    share = confidence / np.maximum(confidence.sum(axis=1, keepdims=True), 1e-12)
    mean = values @ share[..., None]
    return values - mean, mean


class Patches:
    """All the patches of a picture, each named by the flat position of its top left corner.

    Channels are interleaved, so that each row of a patch is fetched by one copy. That is several
    times as quick as `cut`, for the methods that fetch each patch many times over.
    """

    def __init__(self, planes: Array, size: int) -> None:
        channels, height, width = planes.shape
        pixels = np.ascontiguousarray(np.moveaxis(planes, 0, -1), np.float32)
        pixel, count = pixels.itemsize * channels, height * width - size + 1
        self._runs = np.ndarray((count,), f"V{pixel * size}", pixels, strides=(pixel,))
        self._lines = width * np.arange(size)
        self.channels, self.length = channels, size * size * channels

    def __getitem__(self, corners: Array) -> Array:
        """The patches as flat runs of pixels, in the shape of ``corners`` plus one axis."""
        patches: Array = self._runs[np.add.outer(corners, self._lines).ravel()].view(np.float32)
        return patches.reshape(*corners.shape, self.length)

    def planar(self, patches: Array) -> Array:
        """A view of N such runs as N×C×P."""
        return patches.reshape(len(patches), -1, self.channels).swapaxes(1, 2)


class Average:
    """A weighted average of overlapping patches."""

    def __init__(self, image: Array, size: int) -> None:
        self._sums = np.zeros((len(image) + 1, image[0].size), np.float32)
        self._offsets = box_offsets(size, size, image.shape[-1]).ravel()

    def add(self, corners: Array, values: Array, weights: Array) -> None:
        """Add N×C×P values at flat corners. The weights broadcast to N×P."""
        index = np.add.outer(corners, self._offsets)
        weights = np.broadcast_to(weights.astype(np.float32, copy=False), index.shape)
        for total, plane in zip(self._sums, values.swapaxes(0, 1), strict=False):
            np.add.at(total, index.ravel(), (plane * weights).ravel())
        np.add.at(self._sums[-1], index.ravel(), weights.ravel())

    def write(self, image: Array, wanted: Mask) -> Mask:
        """Set the wanted pixels that some patch has reached, and return which those are."""
        reached: Mask = wanted & (self._sums[-1].reshape(wanted.shape) > 0)
        index = np.flatnonzero(reached)
        sums = self._sums.take(index, axis=1)
        for plane, total in zip(image, sums, strict=False):
            plane.put(index, total / sums[-1])
        return reached


def estimate_patches(
    image: Array, confidence: Array, wanted: Mask, size: int, stride: int, estimate: Estimator
) -> Mask:
    """Set the wanted pixels to the average of their patches' estimates. Returns those reached."""
    rows, columns = grid(wanted, size, stride)
    informed = touched(confidence > 0, size)[rows, columns]
    rows, columns = rows[informed], columns[informed]

    def batch(part: slice) -> tuple[Array, Array, Array]:
        y, x = rows[part], columns[part]
        estimates = estimate(cut(image, size, y, x), cut(confidence, size, y, x))
        return y * wanted.shape[1] + x, *estimates

    average = Average(image, size)
    for result in each(batch, chunks(len(rows), BATCH_SAMPLES // size**2)):
        average.add(*result)
    return average.write(image, wanted)

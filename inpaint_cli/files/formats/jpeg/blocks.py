"""Paint new pixels into a JPEG stream, and keep the coefficients of every block that has none."""

from collections.abc import Callable, Iterator

import numpy as np

from inpaint_cli.arrays import Array, Mask, chunks
from inpaint_cli.files import markers
from inpaint_cli.files.formats.jpeg import coefficients
from inpaint_cli.numerics.regions import dilate

SIDE = 8
#: From R, G and B to luma and two colour differences, which JPEG centres on `MIDDLE`.
YCBCR = np.array([[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]])
MIDDLE = 128
BLOCKS_AT_ONCE = 2048

_COSINES = np.cos(np.outer(np.arange(SIDE), np.arange(SIDE) + 0.5) * np.pi / SIDE) / 2
_COSINES[0] /= np.sqrt(2)

#: From pixels as they display, in the last axis, to the components that the stream holds.
ToComponents = Callable[[Array], Array]


def to_ycbcr(pixels: Array) -> Array:
    converted: Array = pixels @ YCBCR.T + (0, MIDDLE, MIDDLE)
    return converted


def sampling(frame: bytes) -> list[tuple[int, int]]:
    """For each component, how many pixels one of its samples covers, down and across."""
    factors = [(byte & 15, byte >> 4) for byte in frame[7::3]]
    down, across = (max(axis) for axis in zip(*factors, strict=True))
    return [(down // rows, across // columns) for rows, columns in factors]


def touched(changed: Mask, height: int, width: int) -> Mask:
    """Which cells of a grid, each of this size, hold a changed pixel."""
    rows = np.array([changed[part].any(axis=0) for part in chunks(len(changed), height)])
    return np.logical_or.reduceat(rows, np.arange(0, rows.shape[1], width), axis=1)


def reach(changed: Mask, frame: bytes) -> Mask:
    """The blocks that `repaint` changes, and their rims, into which decoders blend the chroma."""
    height, width = SIDE * np.max(sampling(frame), axis=0)
    near = touched(changed, height, width).repeat(height, axis=0).repeat(width, axis=1)
    return dilate(near[: len(changed), : changed.shape[1]], 2)


def repaint(
    stream: bytes, pixels: Array, changed: Mask, convert: ToComponents, optimise: bool = True
) -> bytes:
    """A stream without metadata. For ``optimise`` and for the errors, see `coefficients.edited`."""
    cells = sampling(markers.frame_of(markers.split(stream)[0])[1])

    def paint(planes: list[Array], steps: Array) -> None:
        for cell in set(cells):  # The two components of chroma mostly share one.
            for at, is_new, new in _new_samples(cell, pixels, changed, convert):
                for index in (index for index, own in enumerate(cells) if own == cell):
                    blocks, step = planes[index], steps[index].astype(float)
                    samples = _COSINES.T @ (blocks[at] * step) @ _COSINES
                    samples[is_new] = new[:, index] - MIDDLE
                    blocks[at] = np.rint(_COSINES @ samples @ _COSINES.T / np.maximum(step, 1))

    return coefficients.edited(stream, paint, optimise)


def _new_samples(
    cell: tuple[int, int], pixels: Array, changed: Mask, convert: ToComponents
) -> Iterator[tuple[tuple[Array, Array], Mask, Array]]:
    """Some blocks at a time: where they lie, which samples cover a changed pixel, and their values.

    The other samples stay the file's very own.
    """
    found = np.argwhere(touched(changed, SIDE * cell[0], SIDE * cell[1]))
    for part in chunks(len(found), BLOCKS_AT_ONCE):
        down, across = found[part].T
        y, x = _places(down, cell[0], len(pixels)), _places(across, cell[1], pixels.shape[1])
        is_new = np.asarray(changed[y[:, None, :, :, None], x[None, :, :, None]].any(axis=(0, 1)))
        block, row, column = np.nonzero(is_new)
        covered = pixels[y[:, None, block, row], x[None, :, block, column]]
        yield (down, across), is_new, convert(covered).mean(axis=(0, 1))


def _places(blocks: Array, cell: int, size: int) -> Array:
    """Along one axis, the pixels of each sample in these blocks, as cell×blocks×`SIDE`.

    Beyond the picture's edge, a block repeats the last pixels.
    """
    samples = blocks[:, None] * SIDE + np.arange(SIDE)
    places: Array = samples * cell + np.arange(cell)[:, None, None]
    return np.minimum(places, size - 1, out=places)

"""Paint new pixels into a JPEG stream, and keep the coefficients of every block that has none.

jpeglib undoes and redoes the entropy coding, which loses nothing.
"""

import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from inpaint_cli.arrays import Array, Mask, chunks
from inpaint_cli.files import markers
from inpaint_cli.files.atomic import cannot_write
from inpaint_cli.numerics.regions import dilate

SIDE = 8
#: From R, G and B to luma and two colour differences, which JPEG centres on `MIDDLE`.
YCBCR = np.array([[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]])
MIDDLE = 128
#: The range of a block's coefficients, and the blocks that may be coded as a unit. Beyond these,
#: which a corrupt stream can be, libjpeg would end the whole process.
LOWEST, HIGHEST = np.full((SIDE, SIDE), -1023, np.int16), 1023
LOWEST[0, 0] = -1024
MOST_BLOCKS = 10
BLOCKS_AT_ONCE = 2048
#: Of jpeglib's builds of libjpeg, the first is the fastest, and only the second one writes
#: coefficients in progressive order.
SEQUENTIAL_BUILD, PROGRESSIVE_BUILD = "turbo210", "mozjpeg403"
_NAMES = ("Y", "Cb", "Cr", "K")

_COSINES = np.cos(np.outer(np.arange(SIDE), np.arange(SIDE) + 0.5) * np.pi / SIDE) / 2
_COSINES[0] /= np.sqrt(2)
#: The choice of a build holds for the whole process.
_LIBRARY = threading.Lock()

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
    """A stream without metadata. ``optimise`` chooses its own Huffman tables over the usual.

    Raises `NotImplementedError` for the few streams that jpeglib cannot take.
    """
    factors = markers.frame_of(markers.split(stream)[0])[1][7::3]
    if len(factors) > 1 and sum((byte & 15) * (byte >> 4) for byte in factors) > MOST_BLOCKS:
        raise NotImplementedError
    try:
        return _repaint(stream, pixels, changed, convert, optimise)
    except (OSError, RuntimeError) as error:
        if not isinstance(error, OSError) or error.errno is None:
            raise NotImplementedError from None
        raise cannot_write("to the temporary folder", error) from None


def _repaint(
    stream: bytes, pixels: Array, changed: Mask, convert: ToComponents, optimise: bool
) -> bytes:
    import jpeglib  # type: ignore[import-untyped, unused-ignore]

    segments, _ = markers.split(stream)
    process, frame = markers.frame_of(segments)
    with _LIBRARY, tempfile.TemporaryDirectory() as folder, jpeglib.version(SEQUENTIAL_BUILD):
        path = Path(folder, "stream.jpg")
        path.write_bytes(markers.bare(stream))  # jpeglib has room for little metadata.
        jpeg = jpeglib.read_dct(str(path))
        for index, cell in enumerate(sampling(frame)):
            blocks, steps = getattr(jpeg, _NAMES[index]), jpeg.get_component_qt(index)
            _paint(blocks, steps, cell, pixels, changed, convert, index)
        if jpeg.has_black:
            jpeg.content = _only_black(jpeg, segments, path)
        jpeg.qt = -1  # Given the tables, jpeglib would also rename the components.
        is_progressive = markers.is_progressive(process)
        with jpeglib.version(PROGRESSIVE_BUILD if is_progressive else SEQUENTIAL_BUILD):
            jpeg.write_dct(str(path), flags=["+OPTIMIZE_CODING"] * optimise)
        return markers.bare(path.read_bytes())


def _paint(
    blocks: Array,
    steps: Array,
    cell: tuple[int, int],
    pixels: Array,
    changed: Mask,
    convert: ToComponents,
    component: int,
) -> None:
    """Renew one component's samples where pixels changed. The others are the file's very own."""
    height, width = (SIDE * side for side in cell)
    cells = (-1, SIDE, cell[0], SIDE, cell[1])
    found = np.argwhere(touched(changed, height, width))
    for part in chunks(len(found), BLOCKS_AT_ONCE):
        down, across = found[part].T
        # Beyond the picture's edge, a block repeats the last pixels.
        y = np.minimum(down[:, None] * height + np.arange(height), len(pixels) - 1)[:, :, None]
        x = np.minimum(across[:, None] * width + np.arange(width), pixels.shape[1] - 1)[:, None]
        new = convert(pixels[y, x])[..., component].reshape(cells).mean(axis=(2, 4)) - MIDDLE
        old = _COSINES.T @ (blocks[down, across] * steps.astype(float)) @ _COSINES
        samples = np.where(changed[y, x].reshape(cells).any(axis=(2, 4)), new, old)
        coefficients = np.rint(_COSINES @ samples @ _COSINES.T / np.maximum(steps, 1))
        blocks[down, across] = coefficients
    blocks.clip(LOWEST, HIGHEST, out=blocks)


def _only_black(jpeg: Any, segments: list[markers.Segment], path: Path) -> bytes:
    """A stream with the picture's frame, and one scan that holds its fourth component.

    jpeglib writes three components, and takes the fourth from the stream that it has read.
    """
    import jpeglib

    jpeglib.from_dct(Y=jpeg.K, qt=np.ones((1, SIDE, SIDE), np.uint16)).write_dct(str(path))
    grey = path.read_bytes()
    (own, scan), (_, frame) = markers.split(grey), markers.frame_of(segments)
    head = [segment for segment in segments if segment[0] == markers.QUANTISATION]
    head += [(markers.EXTENDED, frame), *(s for s in own if s[0] == markers.HUFFMAN)]
    # A scan's header names its component in its sixth byte.
    renamed = grey[scan : scan + 5] + frame[-3:-2] + grey[scan + 6 :]
    return markers.START + markers.packed(head) + renamed

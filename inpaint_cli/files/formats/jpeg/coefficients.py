"""Edit the coefficients of a JPEG stream. jpeglib undoes and redoes the coding, without loss.

Its binding to libjpeg is called directly. The classes above that copy each stream to the disk
twice, which takes a small picture longer than all its coding.
"""

import ctypes
import struct
import threading
from collections.abc import Callable, Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from inpaint_cli.arrays import Array
from inpaint_cli.files import markers
from inpaint_cli.files.atomic import cannot_write
from inpaint_cli.files.formats.jpeg.faults import note_complaints
from inpaint_cli.files.scratch import captured_stderr, scratch_file

#: The largest coefficient that can be coded. A corrupt stream can hold larger ones, on which
#: libjpeg would end the whole process.
HIGHEST = 1023
#: The smallest one at each place of a block. The block's mean may go one lower.
LOWEST = np.full((8, 8), -HIGHEST, np.int16)
LOWEST[0, 0] -= 1
#: The standard's limit on the blocks that are coded as a unit. libjpeg exits beyond it, too.
MOST_BLOCKS = 10
#: The fastest of jpeglib's builds of libjpeg.
SEQUENTIAL_BUILD = "turbo210"
#: The only build that writes coefficients in progressive order.
PROGRESSIVE_BUILD = "mozjpeg403"
#: libjpeg's number for the colour space, by the number of components.
_SPACES = {1: 1, 3: 3, 4: 4}
#: Its number for RGB, which it tells from YCbCr by the components' names.
_RGB_SPACE = 2
#: The choice of a build holds for the whole process.
_LIBRARY = threading.Lock()

#: Changes, in place, each component's rows×columns×8×8 blocks, given each one's 8×8 steps of
#: quantisation.
Edit = Callable[[list[Array], Array], None]


@cache
def is_installed() -> bool:
    """jpeglib has no wheel for Linux or Windows on ARM, and is left out there."""
    return find_spec("jpeglib") is not None


def edited(stream: bytes, edit: Edit, optimise: bool) -> bytes:
    """A stream without metadata. ``optimise`` chooses its own Huffman tables over the usual.

    Raises `NotImplementedError`, with the reason, if jpeglib is absent or cannot take the stream.
    """
    if not is_installed():
        raise NotImplementedError("jpeglib is not installed")
    try:
        with _LIBRARY, scratch_file() as old, scratch_file() as new, captured_stderr() as lines:
            result = _edited(markers.bare(stream), edit, optimise, old, new)
    except OSError as error:
        if error.errno is None:
            raise NotImplementedError("jpeglib cannot read it") from None
        raise cannot_write("to the temporary folder", error) from None
    note_complaints(lines)
    return result


def _edited(stream: bytes, edit: Edit, optimise: bool, old: Path, new: Path) -> bytes:
    segments, _ = markers.split(stream)
    process, frame = markers.frame_of(segments)
    old.write_bytes(stream)
    planes = _empty_planes(frame)
    tables, table_of = np.zeros((4, 8, 8), np.uint16), np.zeros(4, np.int16)
    _binding(SEQUENTIAL_BUILD).read_jpeg_dct(
        str(old), *_pointers(planes), tables.ctypes, table_of.ctypes
    )
    edit(planes, tables[table_of])
    for blocks in planes:
        if blocks.min() < -HIGHEST or blocks.max() > HIGHEST:
            blocks.clip(LOWEST, HIGHEST, out=blocks)
    if len(planes) == 4:
        old.write_bytes(_only_black(planes[3], segments, new))
    build = PROGRESSIVE_BUILD if markers.is_progressive(process) else SEQUENTIAL_BUILD
    space = _RGB_SPACE if frame[6::3] == b"RGB" else _SPACES[len(planes)]
    size = struct.unpack_from(">xHH", frame)
    return markers.bare(_written(planes, size, space, old, new, build, optimise))


def _empty_planes(frame: bytes) -> list[Array]:
    """Room for each component's blocks, of just the sizes that libjpeg fills."""
    height, width, count = struct.unpack_from(">xHHB", frame)
    factors = [(byte & 15, byte >> 4) for byte in frame[7::3]]
    units = [down * across for down, across in factors]
    if count not in _SPACES or count != len(units) or 0 in units:
        raise NotImplementedError("jpeglib cannot read it")
    if count > 1 and sum(units) > MOST_BLOCKS:
        raise NotImplementedError("its subsampling is beyond the standard")
    rows, columns = (8 * max(axis) for axis in zip(*factors, strict=True))
    return [
        np.zeros((-(height * down // -rows), -(width * across // -columns), 8, 8), np.int16)
        for down, across in factors
    ]


def _written(
    planes: list[Array],
    size: Sequence[int],
    space: int,
    model: Path | None,
    path: Path,
    build: str = SEQUENTIAL_BUILD,
    optimise: bool = False,
) -> bytes:
    """A stream of these blocks, with the frame and the tables of the ``model``."""
    counts = [count for blocks in planes for count in blocks.shape[:2]]
    _binding(build).write_jpeg_dct(
        model and str(model),
        str(path),
        *_pointers(planes),
        image_dims=(ctypes.c_int * 2)(*size),
        block_dims=(ctypes.c_int * len(counts))(*counts),
        in_color_space=space,
        in_components=len(planes),
        quality=-1,
        num_markers=0,
        flags=["+OPTIMIZE_CODING"] * optimise,
        **dict.fromkeys(("samp_factor", "qt", "quant_tbl_no")),
        **dict.fromkeys(("marker_types", "marker_lengths", "markers")),
    )
    return path.read_bytes()


def _only_black(black: Array, segments: list[markers.Segment], path: Path) -> bytes:
    """A stream with the picture's frame, and one scan that holds its fourth component.

    jpeglib writes three components, and takes the fourth from the model.
    """
    grey = _written([black], [8 * count for count in black.shape[:2]], _SPACES[1], None, path)
    (own, scan), (_, frame) = markers.split(grey), markers.frame_of(segments)
    head = [segment for segment in segments if segment[0] == markers.QUANTISATION]
    head += [(markers.EXTENDED, frame), *(s for s in own if s[0] == markers.HUFFMAN)]
    # A scan's header names its component in its sixth byte.
    renamed = grey[scan : scan + 5] + frame[-3:-2] + grey[scan + 6 :]
    return markers.START + markers.packed(head) + renamed


def _pointers(planes: list[Array]) -> list[Any]:
    return [blocks.ctypes for blocks in planes] + [None] * (4 - len(planes))


def _binding(build: str) -> Any:
    from jpeglib._bind import CJpegLib

    if CJpegLib.get_version() != build:  # Changing it takes longer than a small picture.
        CJpegLib.set_version(build)
    return CJpegLib

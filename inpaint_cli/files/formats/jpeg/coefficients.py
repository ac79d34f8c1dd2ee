"""Edit the coefficients of a JPEG stream. jpeglib undoes and redoes the coding, without loss."""

import contextlib
import threading
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from inpaint_cli.arrays import Array
from inpaint_cli.files import markers
from inpaint_cli.files.atomic import cannot_write
from inpaint_cli.files.formats.jpeg.faults import note_complaints
from inpaint_cli.files.scratch import ascii_temporary_folder, captured_stderr, scratch_file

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
_COMPONENTS = ("Y", "Cb", "Cr", "K")
#: The choice of a build holds for the whole process.
_LIBRARY = threading.Lock()

#: Changes, in place, the rows×columns×8×8 blocks of the component with this index, given the steps
#: in which they are quantised.
Edit = Callable[[int, Array, Array], None]


def is_installed() -> bool:
    """jpeglib has no wheel for Linux or Windows on ARM, and is left out there."""
    return find_spec("jpeglib") is not None


def edited(stream: bytes, edit: Edit, optimise: bool) -> bytes:
    """A stream without metadata. ``optimise`` chooses its own Huffman tables over the usual.

    Raises `NotImplementedError`, with the reason, if jpeglib is absent or cannot take the stream.
    """
    if not is_installed():
        raise NotImplementedError("jpeglib is not installed")
    factors = markers.frame_of(markers.split(stream)[0])[1][7::3]
    if len(factors) > 1 and sum((byte & 15) * (byte >> 4) for byte in factors) > MOST_BLOCKS:
        raise NotImplementedError("its subsampling is beyond the standard")
    try:
        with (
            _LIBRARY,
            ascii_temporary_folder(),  # jpeglib makes files of its own there.
            scratch_file() as path,
            captured_stderr() as complaints,
        ):
            result = _edited(stream, edit, optimise, path)
    except NotImplementedError:
        raise
    except (OSError, RuntimeError) as error:
        if not isinstance(error, OSError) or error.errno is None:
            raise NotImplementedError("jpeglib cannot read it") from None
        raise cannot_write("to the temporary folder", error) from None
    note_complaints(complaints)
    return result


def _edited(stream: bytes, edit: Edit, optimise: bool, path: Path) -> bytes:
    import jpeglib

    if jpeglib.version.get() != SEQUENTIAL_BUILD:  # Changing it takes longer than a small picture.
        jpeglib.version.set(SEQUENTIAL_BUILD)
    segments, _ = markers.split(stream)
    path.write_bytes(markers.bare(stream))  # jpeglib has room for little metadata.
    jpeg = jpeglib.read_dct(str(path))
    for index, name in enumerate(_COMPONENTS[: jpeg.num_components]):
        blocks = getattr(jpeg, name)
        edit(index, blocks, jpeg.get_component_qt(index))
        blocks.clip(LOWEST, HIGHEST, out=blocks)
    if jpeg.has_black:
        jpeg.content = _only_black(jpeg, segments, path)
    jpeg.qt = -1  # Given the tables, jpeglib would also rename the components.
    is_progressive = markers.is_progressive(markers.frame_of(segments)[0])
    with jpeglib.version(PROGRESSIVE_BUILD) if is_progressive else contextlib.nullcontext():
        jpeg.write_dct(str(path), flags=["+OPTIMIZE_CODING"] * optimise)
    return markers.bare(path.read_bytes())


def _only_black(jpeg: Any, segments: list[markers.Segment], path: Path) -> bytes:
    """A stream with the picture's frame, and one scan that holds its fourth component.

    jpeglib writes three components, and takes the fourth from the stream that it has read.
    """
    import jpeglib

    jpeglib.from_dct(Y=jpeg.K, qt=np.ones((1, 8, 8), np.uint16)).write_dct(str(path))
    grey = path.read_bytes()
    (own, scan), (_, frame) = markers.split(grey), markers.frame_of(segments)
    head = [segment for segment in segments if segment[0] == markers.QUANTISATION]
    head += [(markers.EXTENDED, frame), *(s for s in own if s[0] == markers.HUFFMAN)]
    # A scan's header names its component in its sixth byte.
    renamed = grey[scan : scan + 5] + frame[-3:-2] + grey[scan + 6 :]
    return markers.START + markers.packed(head) + renamed

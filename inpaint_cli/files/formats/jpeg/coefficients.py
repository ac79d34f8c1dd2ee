"""Edit the coefficients of a JPEG stream. jpeglib undoes and redoes the coding, without loss."""

import contextlib
import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from inpaint_cli.arrays import Array
from inpaint_cli.files import markers
from inpaint_cli.files.atomic import cannot_write
from inpaint_cli.runtime import note

#: The range of a block's coefficients, and the blocks that may be coded as a unit. Beyond these,
#: which a corrupt stream can be, libjpeg would end the whole process.
LOWEST, HIGHEST = np.full((8, 8), -1023, np.int16), 1023
LOWEST[0, 0] = -1024
MOST_BLOCKS = 10
#: Of jpeglib's builds of libjpeg, the first is the fastest, and only the second one writes
#: coefficients in progressive order.
SEQUENTIAL_BUILD, PROGRESSIVE_BUILD = "turbo210", "mozjpeg403"
STANDARD_ERROR = 2
#: Where Linux gives a name to each open file, even to one in memory.
OWN_FILES = "/proc/self/fd"
_COMPONENTS = ("Y", "Cb", "Cr", "K")
#: The choice of a build holds for the whole process.
_LIBRARY = threading.Lock()

#: Changes, in place, the rows×columns×8×8 blocks of the component with this index, given the steps
#: in which they are quantised.
Edit = Callable[[int, Array, Array], None]


def edited(stream: bytes, edit: Edit, optimise: bool) -> bytes:
    """A stream without metadata. ``optimise`` chooses its own Huffman tables over the usual.

    Raises `NotImplementedError` for the few streams that jpeglib cannot take.
    """
    factors = markers.frame_of(markers.split(stream)[0])[1][7::3]
    if len(factors) > 1 and sum((byte & 15) * (byte >> 4) for byte in factors) > MOST_BLOCKS:
        raise NotImplementedError
    try:
        with _LIBRARY, _scratch() as path, _complaints_noted():
            return _edited(stream, edit, optimise, path)
    except (OSError, RuntimeError) as error:
        if not isinstance(error, OSError) or error.errno is None:
            raise NotImplementedError from None
        raise cannot_write("to the temporary folder", error) from None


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


@contextlib.contextmanager
def _scratch() -> Iterator[Path]:
    """jpeglib takes only paths. On a disk, they cost a small picture more than all its coding."""
    if hasattr(os, "memfd_create") and os.path.isdir(OWN_FILES):
        with open(os.memfd_create("jpeg"), "rb", buffering=0) as file:
            yield Path(OWN_FILES, str(file.fileno()))
    else:
        with tempfile.TemporaryDirectory() as folder:
            yield Path(folder, "stream.jpg")


@contextlib.contextmanager
def _complaints_noted() -> Iterator[None]:
    """libjpeg prints what it finds odd, without the file's name and across the progress bar."""
    with _scratch() as path, open(path, "w+b", buffering=0) as log:
        saved = os.dup(STANDARD_ERROR)
        os.dup2(log.fileno(), STANDARD_ERROR)
        try:
            yield
        finally:
            os.dup2(saved, STANDARD_ERROR)
            os.close(saved)
        log.seek(0)
        if complaint := log.readline().decode(errors="replace").strip():
            note(f"libjpeg read past a fault in it ({complaint})")

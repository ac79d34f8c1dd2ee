"""Between PyAV's frames and ours. Packed samples are moved into planes, which loses nothing."""

import functools
import struct
from typing import Any

import av
import numpy as np
from av.video.reformatter import ColorRange

from inpaint_cli.arrays import Array
from inpaint_cli.files.video.frame import Layout, VideoFrame

BT601, BT709, BT2020 = (0.299, 0.114), (0.2126, 0.0722), (0.2627, 0.0593)
#: The shares of red and of blue in luma, by the code of the matrix in ITU-T H.273.
WEIGHTS = {1: BT709, 4: (0.3, 0.11), 5: BT601, 6: BT601, 7: (0.212, 0.087), 9: BT2020, 10: BT2020}
#: Players take a video without a tag for BT.709 if it has more rows than this.
STANDARD_ROWS = 576
#: The EXIF orientation for the signs of the display matrix's first two rows and columns.
ORIENTATIONS = {
    (-1, 0, 0, 1): 2,
    (-1, 0, 0, -1): 3,
    (1, 0, 0, -1): 4,
    (0, 1, 1, 0): 5,
    (0, 1, -1, 0): 6,
    (0, -1, -1, 0): 7,
    (0, -1, 1, 0): 8,
}
#: FFmpeg's name for each subsampling, in rows and columns.
SUBSAMPLINGS = {(1, 1): 444, (1, 2): 422, (2, 2): 420, (1, 4): 411, (2, 1): 440, (4, 4): 410}


def display_matrix(frame: av.VideoFrame) -> tuple[int, ...] | None:
    data = frame.side_data.get("DISPLAYMATRIX")
    return struct.unpack("9i", bytes(data)) if data else None


def layout_of(frame: av.VideoFrame, interlaced: bool) -> Layout:
    planar = av.VideoFormat(planar_format(frame.format.name))
    is_yuv = planar.name.startswith("yuv")
    guess = BT709 if frame.height > STANDARD_ROWS else BT601
    is_full = frame.color_range == ColorRange.JPEG or planar.name.startswith("yuvj")
    matrix = display_matrix(frame) or (1, 0, 0, 0, 1)
    a, b, c, d = (int(np.sign(matrix[at])) for at in (0, 1, 3, 4))
    return Layout(
        planar.components[0].bits,
        WEIGHTS.get(frame.colorspace, guess) if is_yuv else None,
        _subsampling(planar),
        is_yuv and not is_full,
        ORIENTATIONS.get((a, b, c, d), 1),
        interlaced,
    )


@functools.cache
def planar_format(name: str) -> str:
    """The format that holds the same samples with a plane for each component."""
    given = av.VideoFormat(name)
    if name.startswith("yuvj"):
        return name
    has_alpha = given.has_palette or any(part.is_alpha for part in given.components)
    bits = min(max(8, *(part.bits for part in given.components)), 16)
    depth = "" if bits == 8 else f"{bits}le"
    if len(given.components) == 1 and not given.has_palette:
        wanted = f"gray{depth}"
    elif given.is_rgb or given.has_palette or len(given.components) < 3:
        wanted = f"gbr{'a' * has_alpha}p{depth}"
    else:
        wanted = f"yuv{'a' * has_alpha}{SUBSAMPLINGS[_subsampling(given)]}p{depth}"
    return wanted if wanted in av.video.format.names else "gbrap16le"


def from_native(frame: av.VideoFrame, layout: Layout) -> VideoFrame:
    planes = _planes(converted(frame, planar_format(frame.format.name)), layout)
    for plane in planes:
        plane.flags.writeable = False  # The decoder predicts later frames from them.
    return VideoFrame(planes, layout, frame)


def to_native(frame: VideoFrame) -> av.VideoFrame:
    native: av.VideoFrame = frame.native
    if not frame.is_changed:
        return native
    native = converted(native, planar_format(native.format.name))
    native.make_writable()
    for plane, new in zip(_planes(native, frame.layout), frame.planes, strict=True):
        plane[:] = new
    return native


def converted(frame: av.VideoFrame, name: str, **changes: Any) -> av.VideoFrame:
    if frame.format.name == name and not changes:
        return frame
    return frame.reformat(format=name, threads=1, **changes)


def _subsampling(given: av.VideoFormat) -> tuple[int, int]:
    return 16 // given.chroma_height(16), 16 // given.chroma_width(16)


def _planes(frame: av.VideoFrame, layout: Layout) -> tuple[Array, ...]:
    """Views in the order of the components, which for RGB is not that of the planes."""
    views = []
    for component in frame.format.components:
        plane = frame.planes[component.plane]
        rows = np.frombuffer(plane, layout.dtype).reshape(plane.height, -1)  # type: ignore[call-overload]
        views.append((rows if plane.line_size > 0 else rows[::-1])[:, : plane.width])
    return tuple(views)

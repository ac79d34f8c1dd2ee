"""Video files, which are read and written frame by frame, through PyAV.

::

    video = open_video("in.mp4")
    video.write("out.mp4", (frame.with_pixels(*change(frame.picture())) for frame in video))

This module needs no PyAV, so that a video can be recognised, and refused by name, without it.
"""

import importlib.util
import os
import re
from typing import TYPE_CHECKING

from inpaint_cli.errors import InpaintError

if TYPE_CHECKING:
    from inpaint_cli.files.video.reading import Video

#: FFmpeg's name for the container that each extension stands for.
CONTAINERS = {
    **dict.fromkeys(("mp4", "m4v"), "mp4"),
    **dict.fromkeys(("mov", "qt"), "mov"),
    **dict.fromkeys(("mpg", "mpeg"), "mpeg"),
    **dict.fromkeys(("ts", "mts", "m2ts"), "mpegts"),
    **dict.fromkeys(("wmv", "asf"), "asf"),
    **{name: name for name in ("avi", "webm", "mxf", "flv", "dv", "ogv", "nut", "vob", "3gp")},
    "mkv": "matroska",
    "y4m": "yuv4mpegpipe",
}
#: How those containers start. HEIC, AVIF and Canon's raw pictures share the boxes of MP4.
MAGIC = re.compile(
    rb"....(ftyp(?!avi[fs]|he[iv][cxms]|m[is]f1|crx |M4[ABP] )|moov|mdat|wide)"
    rb"|\x1aE\xdf\xa3|RIFF....AVI |\0\0\x01\xba|(....)?G.{187}(....)?G.{187}(....)?G"
    rb"|0&\xb2u\x8ef\xcf\x11|\x06\x0e\+4\x02\x05|FLV\x01|\x1f\x07\0|YUV4MPEG2|nut/multimedia"
    rb"|OggS.*\x80theora",
    re.DOTALL,
)
#: Enough for three packets of a transport stream, whose only mark is a byte in each.
HEAD_BYTES = 512


def has_video_extension(path: str) -> bool:
    return os.path.splitext(path)[1][1:].lower() in CONTAINERS


def is_video(path: str) -> bool:
    """Whether a file starts as a video does. A pipe is not looked into."""
    try:
        if not os.path.isfile(path):
            return False
        with open(path, "rb") as stream:
            head = stream.read(HEAD_BYTES)
    except OSError:
        return False
    from inpaint_cli.files.formats import sniff

    kind = sniff(head)
    return bool(MAGIC.match(head)) and (
        kind is None or (kind.weak_magic and has_video_extension(path))
    )


def open_video(path: str) -> "Video":
    if not importlib.util.find_spec("av"):
        raise InpaintError(
            "video needs a library that is not installed; "
            "run `pip install av`, or `pip install '.[video]'` in inpaint's source folder"
        )
    from inpaint_cli.files.video.reading import Video

    return Video(path)

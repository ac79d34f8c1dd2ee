"""State the shape of the pixels in a Matroska file, for which PyAV has no setting.

FFmpeg writes "display unit: unknown" into the track's header. That is replaced by the display
width, which is one byte longer. The byte comes from the leading zeros of the track's identifier,
so nothing after it moves.
"""

import re
from typing import BinaryIO

#: The container's options that leave the header free of checksums, which a change would break.
OPTIONS = {"write_crc32": "0"}
#: The headers of the tracks lie within so many bytes of the start.
HEAD_BYTES = 1 << 16
#: The identifier's first zero, then the size of the picture's settings, and the unit among those.
TRACK = re.compile(
    rb"\x73\xc5\x88\0(?P<between>(?:(?!\x73\xc5\x88).){7,300}?\xe0)(?P<size>[\x80-\xfd])"
    rb"(?P<settings>\xb0.{5,30}?)\x54\xb2\x81\x04",
    re.DOTALL,
)


def set_display_width(file: BinaryIO, width: int) -> bool:
    """Whether the header was as expected."""
    file.seek(0)
    if not (track := TRACK.search(file.read(HEAD_BYTES))):
        return False
    file.seek(track.start())
    file.write(b"\x73\xc5\x87" + track["between"] + bytes([track["size"][0] + 1]))
    file.write(track["settings"] + b"\x54\xb0\x82" + width.to_bytes(2, "big"))
    return True

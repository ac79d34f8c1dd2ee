"""What an EXIF block says about the picture.

Pillow's reader would cost every run its import, and its writer moves the makers' notes.
"""

import struct

from inpaint_cli.files.ifd import LONG, ORIENTATION, SHORT, Layout, differing, dpi, read

#: Stands before the EXIF block in JPEG, and by mistake in some other files.
EXIF_PREFIX = b"Exif\0\0"
_BROKEN = (KeyError, IndexError, ValueError, OverflowError, struct.error)


def _orientation_offset(exif: bytes) -> int | None:
    """Where the orientation's one significant byte lies. The other tags may well be broken."""
    try:
        layout = Layout.of(exif)
        (start,) = layout.pointer.unpack_from(exif, 4)
        for index in range(layout.count.unpack_from(exif, start)[0]):
            position = start + 2 + 12 * index
            tag, kind, _, _ = layout.entry.unpack_from(exif, position)
            if tag == ORIENTATION and kind in (SHORT, LONG):
                last = 1 if kind == SHORT else 3
                return int(position + 8 + (last if layout.order == ">" else 0))
    except (KeyError, struct.error):
        pass
    return None


def exif_orientation(exif: bytes | None) -> int:
    offset = _orientation_offset(exif or b"")
    return exif[offset] if exif and offset else 1


def exif_dpi(exif: bytes | None) -> tuple[float, float] | None:
    try:
        return dpi(read(exif, first_only=True)[0]) if exif else None
    except _BROKEN:
        return None


def upright_exif(exif: bytes) -> bytes:
    offset = _orientation_offset(exif)
    return exif[:offset] + b"\1" + exif[offset + 1 :] if offset else exif


def is_same_exif(one: bytes, other: bytes) -> bool:
    """Whether the other block has all the tags. A container may lay them out anew, or pad them."""
    if other.startswith(one):
        return True
    try:
        ours, theirs = (read(block, first_only=True)[0] for block in (one, other))
    except _BROKEN:
        return False
    # HEIF keeps the orientation outside EXIF. A wrong one shows in the pixels.
    return differing(ours, theirs) <= {ORIENTATION}

"""The second JPEG that follows an HDR photo, and says how much brighter each part of it may be."""

import re
import struct

from inpaint_cli.files import ifd, markers, xmp
from inpaint_cli.files.formats.jpeg import segments
from inpaint_cli.files.markers import Segment

#: How the metadata of Adobe's and Google's, of Apple's and of ISO's gain maps names them.
_SIGNS = re.compile(rb"hdr-gain-map|hdrgainmap|iso:ts:21496", re.IGNORECASE)
_VERSION_TAG, _COUNT_TAG, _ENTRIES_TAG = 0xB000, 0xB001, 0xB002
#: An entry of the multi-picture index: a kind, a length, a place, and two links that we leave out.
_ENTRY = struct.Struct(">III4x")
_MAIN_PICTURE, _UNDEFINED = 0x030000, 0


def find(trailer: bytes, most_pixels: int) -> slice | None:
    """Where the gain map lies in what follows the photo. Writers often get its index wrong."""
    for place, (height, width) in markers.embedded(trailer):
        is_named = any(_SIGNS.search(body) for _, body in markers.split(trailer[place])[0])
        if is_named and height * width <= most_pixels:
            return place
    return None


def announced(metadata: list[Segment], rest: int, length: int) -> list[Segment]:
    """The photo's metadata, telling of a gain map of ``length`` bytes after ``rest`` of its own."""
    told = [
        (marker, xmp.with_gain_map_length(body, length))
        if segments.kind_of((marker, body)) == segments.XMP
        else (marker, body)
        for marker, body in metadata
    ]
    before = len(markers.START + markers.packed(told))
    photo = before + len(markers.packed([_index(0, 0, 0)])) + rest
    # Places count from the start of the index's own tags.
    origin = before + len(markers.packed([segments.INDEX]))
    return [*told, _index(photo, length, photo - origin)]


def _index(photo: int, length: int, place: int) -> Segment:
    entries = _ENTRY.pack(_MAIN_PICTURE, photo, 0) + _ENTRY.pack(_UNDEFINED, length, place)
    directory: ifd.Directory = {
        _VERSION_TAG: ifd.Field.of(ifd.UNDEFINED, b"0100"),
        _COUNT_TAG: ifd.Field.of(ifd.LONG, [2]),
        _ENTRIES_TAG: ifd.Field.of(ifd.UNDEFINED, entries),
    }
    marker, name = segments.INDEX
    return marker, name + ifd.block(directory, ">")

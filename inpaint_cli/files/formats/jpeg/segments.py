"""A JPEG's segments of metadata, and how they change with the picture."""

import hashlib
import re
import struct

from inpaint_cli.arrays import chunks
from inpaint_cli.files import markers, previews, xmp
from inpaint_cli.files.exif import EXIF_PREFIX
from inpaint_cli.files.markers import APP0, APP1, APP2, APP13, APP14, LONGEST_SEGMENT, Segment
from inpaint_cli.files.picture import Metadata, Picture
from inpaint_cli.runtime import note

# Each kind of segment is known by its marker and by how it starts.
JFIF, JFIF_THUMBNAIL = (APP0, b"JFIF\0"), (APP0, b"JFXX\0")
EXIF, XMP = (APP1, EXIF_PREFIX), (APP1, b"http://ns.adobe.com/xap/1.0/\0")
MORE_XMP = (APP1, b"http://ns.adobe.com/xmp/extension/\0")
ICC, INDEX = (APP2, b"ICC_PROFILE\0"), (APP2, b"MPF\0")
ISO_GAIN_MAP = (APP2, b"urn:iso:std:iso:ts:21496:-1\0")
PHOTOSHOP, ADOBE = (APP13, b"Photoshop 3.0\0"), (APP14, b"Adobe")
#: What any format can take over, or whose loss has a note of its own.
PORTABLE = (JFIF, JFIF_THUMBNAIL, EXIF, XMP, ICC, INDEX, ISO_GAIN_MAP, ADOBE)
_KINDS = (*PORTABLE, MORE_XMP, PHOTOSHOP)
#: A JPEG, a PNG, a thermal camera's raw picture, or a FlashPix preview.
HOLDS_PICTURE = re.compile(rb"\xff\xd8\xff[\xc0-\xfe]|\x89PNG\r\n|^FLIR\0|^FPXR\0")
#: Before each piece of further XMP: the digest of the whole, its length, and the piece's place.
_PIECE = struct.Struct(">32sII")
_JFIF_FIELDS = 12


def of(stream: bytes) -> list[Segment]:
    """All the metadata, even that between the scans."""
    found = ((marker, start + 4, stop) for marker, start, stop in markers.walk(stream))
    return [(marker, stream[a:b]) for marker, a, b in found if markers.is_metadata(marker)]


def kind_of(segment: Segment) -> Segment:
    marker, body = segment
    return next((k for k in _KINDS if k[0] == marker and body.startswith(k[1])), (marker, b""))


def bodies(segments: list[Segment], kind: Segment) -> list[bytes]:
    return [segment[1][len(kind[1]) :] for segment in segments if kind_of(segment) == kind]


def to_metadata(segments: list[Segment]) -> Metadata:
    unit, *dots = struct.unpack_from(">2xBHH", b"".join(bodies(segments, JFIF)).ljust(7, b"\0"))
    per_inch = {1: 1.0, 2: 2.54}.get(unit)
    return Metadata(
        icc=b"".join(piece[2:] for piece in sorted(bodies(segments, ICC))) or None,
        exif=b"".join(bodies(segments, EXIF)) or None,
        xmp=next(iter(bodies(segments, XMP)), None),
        dpi=(dots[0] * per_inch, dots[1] * per_inch) if per_inch else None,
    )


def renewed(segments: list[Segment], page: Picture, gain_map: bool) -> list[Segment]:
    """The segments in their old order, with no picture in them but of the page as it now is."""
    packets = [xmp.without_pictures(packet, gain_map) for packet in bodies(segments, XMP)]
    packets[:1] = [page.metadata.xmp] if page.metadata.xmp else []
    more, packets = _more_xmp(bodies(segments, MORE_XMP), packets)
    resources = previews.in_photoshop(b"".join(bodies(segments, PHOTOSHOP)), page)
    new = {
        JFIF: [_jfif(body, page) for body in bodies(segments, JFIF)],
        JFIF_THUMBNAIL: [],
        EXIF: _cut(page.metadata.exif or b"", bodies(segments, EXIF)),
        XMP: packets,
        MORE_XMP: more,
        PHOTOSHOP: _cut(resources, bodies(segments, PHOTOSHOP)),
        INDEX: [],
        ISO_GAIN_MAP: bodies(segments, ISO_GAIN_MAP) * gain_map,
    }
    for kind in dict.fromkeys(map(kind_of, segments)):
        if kind not in _KINDS and any(map(HOLDS_PICTURE.search, bodies(segments, kind))):
            name = "comments" if kind[0] == markers.COMMENT else f"APP{kind[0] - APP0} segments"
            note(f"the {name} held a picture that would still show the damage, and were dropped")
            new[kind] = []

    kept = []
    for segment in segments:
        kind = kind_of(segment)
        if kind not in new:
            kept.append(segment)
        else:
            kept += [(kind[0], kind[1] + body) for body in new[kind]]
            new[kind] = []
    return kept


def _cut(data: bytes, old: list[bytes]) -> list[bytes]:
    """Data that is no longer than it was, in pieces as long as they were."""
    pieces = []
    for body in old:
        pieces.append(data[: len(body)])
        data = data[len(body) :]
    return [piece for piece in pieces if piece]


def _jfif(body: bytes, page: Picture) -> bytes:
    """The segment may end in the size and the RGB samples of a thumbnail."""
    fields = body[: _JFIF_FIELDS - len(JFIF[1])]
    width, height = body[len(fields) : len(fields) + 2].ljust(2, b"\0")
    if not 0 < 3 * width * height < len(body):
        return fields + bytes(2)
    return fields + bytes([width, height]) + previews.thumbnail(page, (height, width)).tobytes()


def _more_xmp(pieces: list[bytes], packets: list[bytes]) -> tuple[list[bytes], list[bytes]]:
    """XMP beyond one segment, where phones keep depth maps and unblurred originals."""
    in_order = sorted(pieces, key=lambda piece: piece[: _PIECE.size])
    old = b"".join(piece[_PIECE.size :] for piece in in_order)
    if not old or (new := xmp.without_pictures(old)) == old:
        return pieces, packets
    note("the pictures in the XMP data would still show the damage, and were dropped")
    digest = hashlib.md5(new, usedforsecurity=False).hexdigest().upper().encode()
    parts = chunks(len(new), LONGEST_SEGMENT - len(MORE_XMP[1]) - _PIECE.size)
    return (
        [_PIECE.pack(digest, len(new), part.start) + new[part] for part in parts],
        [packet.replace(pieces[0][: len(digest)], digest) for packet in packets],
    )

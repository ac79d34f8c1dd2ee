"""A HEIF picture's profile, colour space, EXIF and XMP."""

import struct
from dataclasses import replace

from inpaint_cli.files.exif import EXIF_PREFIX, upright_exif
from inpaint_cli.files.formats.heif.codecs import SRGB, UNSTATED, Space
from inpaint_cli.files.formats.heif.items import DESCRIBES, Container, Item, Property
from inpaint_cli.files.picture import Metadata

PROFILES, NUMBERED = (b"prof", b"rICC"), b"nclx"
XMP_TYPE = b"application/rdf+xml\0"


def _colour(file: Container, number: int, kinds: bytes | tuple[bytes, ...]) -> bytes | None:
    """Some cameras state the colours only on a picture's tiles."""
    parts = (file.items[part] for part in file.parts_of(number))
    stated = (item.find(b"colr", kinds) for item in parts if not item.is_alpha)
    return next((body[4:] for body in stated if body), None)


def space_of(file: Container, number: int) -> Space:
    if numbers := _colour(file, number, NUMBERED):
        return Space(*struct.unpack_from(">HH", numbers))
    return UNSTATED if _colour(file, number, PROFILES) else SRGB


def _blocks(file: Container, number: int) -> tuple[int | None, int | None]:
    """The items that hold a picture's EXIF and its XMP."""
    about = {other: file.items[other] for other in file.referring(DESCRIBES, number)}
    exifs = (other for other, item in about.items() if item.kind == b"Exif")
    xmps = (
        other for other, item in about.items() if item.label.rstrip(b"\0").endswith(XMP_TYPE[:-1])
    )
    return next(exifs, None), next(xmps, None)


def _exif_start(data: bytes) -> int:
    """The block says how much stands before its TIFF header, but not always truly."""
    starts = (4 + int.from_bytes(data[:4]), 4, 4 + len(EXIF_PREFIX), len(EXIF_PREFIX), 0)
    return next((at for at in starts if data[at : at + 2] in (b"II", b"MM")), len(data))


def read(file: Container, number: int) -> Metadata:
    exif, xmp = (file.items[block].data if block else b"" for block in _blocks(file, number))
    exif = exif[_exif_start(exif) :]
    if file.items[number].orientation == 1:
        exif = upright_exif(exif)  # Another format would obey what means nothing here.
    return Metadata(_colour(file, number, PROFILES), exif or None, xmp or None)


def write(file: Container, number: int, metadata: Metadata) -> None:
    """Change the items so that the picture has this metadata."""
    item, old = file.items[number], read(file, number)
    if metadata.icc and not item.find(b"colr", PROFILES):
        profile = Property(b"colr", PROFILES[0] + metadata.icc)
        file.items[number] = replace(item, properties=(profile, *item.properties))
    exif, xmp = _blocks(file, number)
    about = {DESCRIBES: [number]}
    if metadata.exif and metadata.exif != old.exif:
        prefix = len(EXIF_PREFIX).to_bytes(4) + EXIF_PREFIX
        block = file.items[exif] if exif else Item(b"Exif", references=about)
        file.items[exif or file.free_number()] = replace(block, data=prefix + metadata.exif)
    if metadata.xmp and metadata.xmp != old.xmp:
        block = file.items[xmp] if xmp else Item(b"mime", label=b"\0" + XMP_TYPE, references=about)
        file.items[xmp or file.free_number()] = replace(block, data=metadata.xmp)

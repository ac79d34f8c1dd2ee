"""What a PNG's chunks say about the picture."""

import contextlib
import struct
import zlib
from collections.abc import Iterator

from inpaint_cli.files import previews, xmp
from inpaint_cli.files.exif import EXIF_PREFIX
from inpaint_cli.files.formats.png.chunks import Chunk
from inpaint_cli.files.picture import Metadata, Picture

XMP_KEY = "XML:com.adobe.xmp"
#: ImageMagick and GIMP keep EXIF and the like as hexadecimal text, under keys that start so.
PROFILE_KEY = "Raw profile type "
HEX_BYTES_PER_LINE = 36
TEXTS = (b"tEXt", b"zTXt", b"iTXt")
#: The second is the name that EXIF had before it was standardised.
EXIFS = (b"eXIf", b"exIf")
INCH = 0.0254
#: Compressed text or a profile that inflates beyond this is a trap, and is not looked into.
LONGEST_TEXT = 1 << 26


def _inflate(data: bytes) -> bytes:
    return zlib.decompressobj().decompress(data, LONGEST_TEXT)


def _text(name: bytes, body: bytes) -> tuple[str, str]:
    key, _, value = body.partition(b"\0")
    if name == b"iTXt":
        words = value[2:].split(b"\0", 2)[2]
        return key.decode("latin-1"), (_inflate(words) if value[0] else words).decode(
            errors="replace"
        )
    words = value if name == b"tEXt" else _inflate(value[1:])
    return key.decode("latin-1"), words.decode("latin-1")


def read(extras: list[Chunk]) -> Metadata:
    icc = exif = dpi = None
    text = {}
    for name, body in extras:
        try:
            if name == b"iCCP":
                icc = _inflate(body.partition(b"\0")[2][1:])
            elif name == b"eXIf":
                exif = body.removeprefix(EXIF_PREFIX)
            elif name == b"pHYs" and body[8:] == b"\1":
                across, down = struct.unpack(">II", body[:8])
                dpi = (across * INCH, down * INCH)
            elif name in TEXTS:
                key, words = _text(name, body)
                text[key] = words
        except (zlib.error, IndexError):
            continue  # The chunk itself is still written back to a PNG.
    packet = text.pop(XMP_KEY, "").encode() or None
    return Metadata(icc, exif, packet, dpi, text)


def fresh(metadata: Metadata) -> Iterator[Chunk]:
    """The chunks for a picture that was not a PNG."""
    if metadata.icc:
        yield b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.icc)
    if metadata.exif:
        yield b"eXIf", metadata.exif
    if metadata.dpi:
        per_metre = (min(round(dots / INCH), 2**31 - 1) for dots in metadata.dpi)
        yield b"pHYs", struct.pack(">IIB", *per_metre, 1)
    if metadata.xmp:
        yield _xmp_chunk(metadata.xmp)
    for key, words in metadata.text.items():
        yield b"tEXt", f"{key}\0{words}".encode("latin-1", "replace")


def _xmp_chunk(packet: bytes) -> Chunk:
    return b"iTXt", XMP_KEY.encode() + bytes(5) + packet


def renewed(chunk: Chunk, page: Picture) -> Chunk:
    """The chunk, with any preview in it made anew or taken out."""
    name, body = chunk
    if name in EXIFS:
        return name, _renewed_exif(body, page)
    if name[1:2].islower():  # A private chunk.
        return name, previews.in_place(body, page)
    if name in TEXTS and body.startswith((XMP_KEY.encode(), PROFILE_KEY.encode())):
        with contextlib.suppress(zlib.error, IndexError, ValueError):
            key, words = _text(name, body)
            if key != XMP_KEY:
                return _renewed_profile(key, words, page) or chunk
            if (packet := xmp.without_pictures(words.encode())) != words.encode():
                return _xmp_chunk(packet)
    return chunk


def _renewed_exif(block: bytes, page: Picture) -> bytes:
    exif = block.removeprefix(EXIF_PREFIX)
    return block[: len(block) - len(exif)] + previews.in_exif(exif, page)


def _renewed_profile(key: str, words: str, page: Picture) -> Chunk | None:
    _, title, _, digits = words.split("\n", 3)
    old = bytes.fromhex(digits)
    if old.startswith((EXIF_PREFIX, b"II*", b"MM\0")):
        new = _renewed_exif(old, page)
    elif b"<rdf:" in old and not old.startswith(b"8BIM"):
        new = xmp.without_pictures(old)
    else:
        new = previews.in_photoshop(old, page)
    if new == old:
        return None
    lines = new.hex("\n", -HEX_BYTES_PER_LINE)
    text = f"\n{title}\n{len(new):8}\n{lines}\n".encode("latin-1")
    return b"zTXt", key.encode("latin-1") + bytes(2) + zlib.compress(text)

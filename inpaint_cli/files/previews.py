"""Make the small pictures in a file's metadata anew, so that none shows what was removed."""

import contextlib
import struct
from dataclasses import replace

import numpy as np

from inpaint_cli.arrays import Array, sample_grid
from inpaint_cli.files import ifd, markers, xmp
from inpaint_cli.files.picture import Picture

#: A thumbnail takes the best of these JPEG qualities that fits where the old one was.
QUALITIES = (90, 75, 50, 25, 5)
#: A thumbnail is averaged from at least this many of the picture's pixels along each of its own.
OVERSAMPLING = 4
#: A thumbnail whose proportions are further off than this has black bars around the picture.
SAME_SHAPE = 0.03
THUMBNAIL_OFFSET, THUMBNAIL_LENGTH = 513, 514
_PHOTOSHOP_THUMBNAILS = (1033, 1036)
_PHOTOSHOP_EXIF = (1058, 1059)
_PHOTOSHOP_XMP = 1060
#: The bytes before the pixels of Photoshop's thumbnail.
_THUMBNAIL_HEADER = 28


def renewed(page: Picture, gain_map: bool = False) -> Picture:
    """The page with metadata that shows nothing but its present pixels."""
    exif, packet = page.metadata.exif, page.metadata.xmp
    if not exif and not packet:
        return page
    packet = packet and xmp.without_pictures(packet, gain_map)
    metadata = replace(page.metadata, exif=exif and in_exif(exif, page), xmp=packet)
    return replace(page, metadata=metadata)


def in_exif(exif: bytes, page: Picture) -> bytes:
    """Nothing in the block moves, because makers' notes hold offsets that only they understand."""
    block = bytearray(in_place(exif, page))
    with contextlib.suppress(KeyError, ValueError, OverflowError, struct.error):
        for directory in ifd.read(exif)[1:]:
            _redraw_strips(block, directory, page)
            start, length = (ifd.number(directory, t) for t in (THUMBNAIL_OFFSET, THUMBNAIL_LENGTH))
            if start and block[start : start + length] == exif[start : start + length]:
                _blank(block, start, length)  # It is no JPEG that we could make sense of.
    return bytes(block)


def in_place(data: bytes, page: Picture) -> bytes:
    """Any block of data, with each JPEG in it replaced by one of the page that is just as long."""
    block = bytearray(data)
    for place, shape in markers.embedded(data):
        block[place] = _fitted(page, shape, place.stop - place.start)
    return bytes(block)


def in_photoshop(resources: bytes, page: Picture) -> bytes:
    """Photoshop's image resources, as JPEG, TIFF and PNG carry them."""
    parts, position = [], 0
    while resources[position : position + 4] == b"8BIM" and position + 12 <= len(resources):
        kind = int.from_bytes(resources[position + 4 : position + 6])
        sized = position + 6 + (resources[position + 6] + 2) // 2 * 2
        length = int.from_bytes(resources[sized : sized + 4])
        body = resources[sized + 4 : sized + 4 + length]
        if kind in _PHOTOSHOP_THUMBNAILS:
            fresh = in_place(body, page)
            body = fresh if fresh != body else body[:_THUMBNAIL_HEADER].ljust(len(body), b"\0")
        elif kind in _PHOTOSHOP_EXIF:
            body = in_exif(body, page)
        elif kind == _PHOTOSHOP_XMP:
            body = xmp.without_pictures(body)
        parts += [resources[position:sized], len(body).to_bytes(4), body, bytes(len(body) % 2)]
        position = sized + 4 + length + length % 2
    fresh = b"".join(parts) + in_place(resources[position:], page)
    return resources if fresh == resources + b"\0" else fresh  # The last one was not padded.


def thumbnail(page: Picture, shape: tuple[int, int]) -> Array:
    """The page as 8-bit RGB of this height and width, turned as the file stores it."""
    from inpaint_cli.files.display import Tones, as_seen
    from inpaint_cli.files.pillow import to_image

    pixels = page.turned_back(page.pixels)
    height, width = shape
    scales = (height / pixels.shape[0], width / pixels.shape[1])
    if min(scales) < (1 - SAME_SHAPE) * max(scales):
        height, width = (max(round(side * min(scales)), 1) for side in pixels.shape[:2])
    sample = replace(page, pixels=pixels[sample_grid(pixels.shape, 2 * OVERSAMPLING * max(shape))])
    shown = to_image(as_seen(sample, Tones.of(sample))).resize((width, height))
    canvas = np.zeros((*shape, 3), np.uint8)
    top, left = (shape[0] - height) // 2, (shape[1] - width) // 2
    canvas[top : top + height, left : left + width] = np.asarray(shown)
    return canvas


def _fitted(page: Picture, shape: tuple[int, int], length: int) -> bytes:
    """A JPEG of exactly this length, or zeros if none is so short."""
    from inpaint_cli.files.pillow import save, to_image

    # A corrupt header may claim any size, but no JPEG holds more than a few blocks in a byte.
    if shape[0] * shape[1] <= 256 * length:
        image = to_image(thumbnail(page, shape))
        for quality in QUALITIES:
            data = bytes(save(image, "JPEG", quality=quality, optimize=True))
            if len(data) <= length:
                # The standard lets any number of 0xFF bytes stand before a marker.
                return data[:-2].ljust(length - 2, b"\xff") + markers.END
    return bytes(length)


def _redraw_strips(block: bytearray, directory: ifd.Directory, page: Picture) -> None:
    """An uncompressed thumbnail. Any but one in RGB is blanked."""
    starts, lengths = (
        ifd.values(directory, tag).tolist() for tag in (ifd.STRIP_OFFSETS, ifd.STRIP_SIZES)
    )
    shape = ifd.number(directory, ifd.HEIGHT), ifd.number(directory, ifd.WIDTH)
    is_rgb = 0 < sum(lengths) == 3 * shape[0] * shape[1] <= len(block)
    samples = thumbnail(page, shape).tobytes() if is_rgb else b""
    for start, length in zip(starts, lengths, strict=False):
        room = len(block[start : start + length])
        block[start : start + room] = samples[:room].ljust(room, b"\0")
        samples = samples[length:]


def _blank(block: bytearray, start: int, length: int) -> None:
    block[start : start + length] = bytes(len(block[start : start + length]))

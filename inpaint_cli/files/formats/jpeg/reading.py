"""Decode a JPEG, and the gain map that may follow it."""

import contextlib
import struct
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import BinaryIO

import numpy as np

from inpaint_cli.arrays import Array
from inpaint_cli.files import markers
from inpaint_cli.files.coding import Levels
from inpaint_cli.files.exif import exif_orientation
from inpaint_cli.files.formats.jpeg import faults, gain_map, segments
from inpaint_cli.files.markers import Segment
from inpaint_cli.files.picture import Colour, Picture
from inpaint_cli.files.pillow import open_image

#: Bytes of unknown meaning after the picture are kept up to this length, which no preview fits.
LONGEST_TRAILER = 256
#: Samsung's phones append tags, such as the time. With a picture or a depth map they are longer.
LONGEST_SAMSUNG_TRAILER = 4096
#: The frame's header is nearly always within this many bytes of the start.
HEAD = 1 << 17
#: From so many pixels on, it pays to load imagecodecs. It decodes straight into an array, and
#: Pillow's copies take three times as long as the decoding.
LARGE = 6_000_000
_COLOURS: dict[int, Colour] = {1: "grey", 3: "RGB", 4: "CMYK"}


@dataclass(frozen=True)
class Native:
    stream: bytes
    metadata: list[Segment]
    #: The marker and the body of the frame's header.
    process: int
    frame: bytes
    #: What followed the picture and its gain map, and is to follow them again.
    trailer: bytes = b""

    @property
    def is_lossless(self) -> bool:
        return self.process == markers.LOSSLESS

    @property
    def bits(self) -> int:
        return self.frame[0]

    @cached_property
    def is_ycbcr(self) -> bool:
        """Whether the first three components are luma and chroma, by libjpeg's rules."""
        names, adobe = self.frame[6::3], segments.bodies(self.metadata, segments.ADOBE)
        if len(names) == 3 and segments.bodies(self.metadata, segments.JFIF):
            return True
        if adobe and len(names) > 1:
            return adobe[-1][6:7] != b"\0"
        return len(names) == 3 and names != b"RGB"


def measure(stream: BinaryIO) -> tuple[int, int]:
    head = stream.read(HEAD)
    try:
        found, _ = markers.split(head)
    except ValueError:
        found, _ = markers.split(head + stream.read())
    bits, height, width, channels = struct.unpack_from(">BHHB", markers.frame_of(found)[1])
    return height * width, channels * -(-bits // 8)


def decode(data: bytes) -> list[Picture]:
    end = markers.end_of(data)
    photo, trailer, further = _picture(data[:end]), data[end:], []
    if place := gain_map.find(trailer, photo.pixels[..., 0].size):
        with contextlib.suppress(OSError, ValueError):  # Then it is lost like any other trailer.
            turned = replace(_picture(trailer[place]), orientation=photo.orientation)
            further = [replace(turned, role="gain map")]
            trailer = trailer[: place.start] + trailer[place.stop :]
    return [_with_trailer(photo, trailer), *further]


def _with_trailer(photo: Picture, trailer: bytes) -> Picture:
    """Tags after the picture are kept. What may show the damage is not, and neither is padding."""
    if not (length := len(trailer.strip(b"\0\xff"))):
        return photo
    if b"ftyp" in trailer:
        return replace(photo, lost=("the motion photo's film, which shows the damage too,",))
    longest = LONGEST_SAMSUNG_TRAILER if trailer.endswith(b"SEFT") else LONGEST_TRAILER
    if length > longest or segments.HOLDS_PICTURE.search(trailer):
        return replace(photo, lost=("what follows the main picture (a preview or another view)",))
    native_only = (*photo.native_only, "the tags after the picture's end")
    return replace(photo, native=replace(photo.native, trailer=trailer), native_only=native_only)


def _picture(stream: bytes) -> Picture:
    native = Native(stream, segments.of(stream), *markers.frame_of(markers.split(stream)[0]))
    samples = _samples(native, stream)
    faults.warn_if_cut(stream, samples, partial(_samples, native))
    coding = None if native.bits == 8 * samples.itemsize else Levels((1 << native.bits) - 1)
    metadata = segments.to_metadata(native.metadata)
    others = any(segments.kind_of(segment) not in segments.PORTABLE for segment in native.metadata)
    return Picture(
        coding.decode(samples) if coding else samples,
        _COLOURS[samples.shape[2]],
        coding=coding,
        orientation=exif_orientation(metadata.exif),
        metadata=metadata,
        native=native,
        native_only=("JPEG comments and application segments",) * others,
    )


def _samples(native: Native, stream: bytes) -> Array:
    if native.bits == 8 and not native.is_lossless:
        image = open_image(stream, "JPEG")
        is_plain = image.mode == "RGB" and native.is_ycbcr and stream.endswith(markers.END)
        if is_plain and image.width * image.height >= LARGE:
            import imagecodecs

            with contextlib.suppress(imagecodecs.Jpeg8Error):  # Pillow has the last word.
                return np.atleast_3d(imagecodecs.jpeg8_decode(stream))
        return np.atleast_3d(np.asarray(image))
    import imagecodecs

    # Unlike Pillow, imagecodecs makes up the rest of a stream that was cut short.
    if not stream.endswith(markers.END):
        raise ValueError("it ends early")
    return np.atleast_3d(imagecodecs.jpeg_decode(stream))

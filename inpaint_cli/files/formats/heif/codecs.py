"""The pixels of a file with one picture in it: HEVC by pillow-heif, and AV1 by libavif."""

import io
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import imagecodecs
import numpy as np

from inpaint_cli.files.coding import Levels
from inpaint_cli.files.picture import Picture
from inpaint_cli.files.pillow import open_image

#: H.273's number for storing RGB with no matrix at all, which alone loses nothing.
IDENTITY = 0
#: H.273's number for JPEG's matrix from RGB to YCbCr.
BT601 = 6
#: For a still picture, slower presets take three to seven times as long to save a few percent.
X265_PRESET = "ultrafast"
#: The fastest of libaom's speeds but one, for the same reason.
AV1_SPEED = 9
# Flags in the third byte of an AV1 picture's configuration.
HIGH_DEPTH, TWELVE_BITS, MONOCHROME = 0x40, 0x20, 0x10
#: The byte of an HEVC picture's configuration whose last two bits are 0 for grey.
CHROMA_FORMAT = 16


class Space(NamedTuple):
    """A colour space, by the numbers that ITU-T H.273 gives to primaries and transfer curves."""

    primaries: int
    transfer: int


SRGB, UNSTATED = Space(1, 13), Space(2, 2)


class Codec(NamedTuple):
    #: From the file, the picture's orientation and its codec's configuration, to its stored pixels.
    decode: Callable[[bytes, int, bytes], Picture]
    encode: Callable[[Picture, Space, int | None], bytes]
    #: The properties that tell how the old pixels were coded.
    outdated: tuple[bytes, ...]
    #: Whether grey of a limited range is decoded as it is stored, and not stretched to the full.
    keeps_grey_range: bool


def _levels(bits: int) -> Levels | None:
    return Levels((1 << bits) - 1) if bits > 8 else None


def _bits(page: Picture) -> int:
    return page.coding.top.bit_length() if isinstance(page.coding, Levels) else 8


def _decode_hevc(data: bytes, orientation: int, configuration: bytes) -> Picture:
    import pillow_heif

    image = pillow_heif.open_heif(data, convert_hdr_to_8bit=False, hdr_to_16bit=False)
    samples = np.array(image)
    if image.has_alpha and not configuration[CHROMA_FORMAT] & 3 and samples.shape[2] == 4:
        samples = samples[..., 2:]  # Grey with alpha is given as RGBA.
    page = Picture.decoded(
        samples,
        _levels(image.info["bit_depth"]),
        premultiplied=image.premultiplied_alpha,
        orientation=orientation,
    )
    return replace(page, pixels=page.turned_back(page.pixels))  # libheif has turned it already.


def _encode_hevc(page: Picture, space: Space, quality: int | None) -> bytes:
    import pillow_heif

    samples, bits = page.stored(), _bits(page)
    height, width, channels = samples.shape
    mode = ("L", "LA", "RGB", "RGBA")[channels - 1] + f";{bits}" * (bits > 8)
    is_exact_colour = quality is None and channels > 2
    pillow_heif.encode(
        mode.replace("A", "a") if page.premultiplied else mode,
        (width, height),
        samples.astype(samples.dtype.newbyteorder("<"), copy=False).tobytes(),
        file := io.BytesIO(),
        quality=quality or -1,
        bit_depth=bits,
        chroma=444 if is_exact_colour else 420,
        matrix_coefficients=IDENTITY if is_exact_colour else BT601,
        color_primaries=space.primaries,
        transfer_characteristics=space.transfer,
        full_range_flag=1,
        enc_params={"preset": X265_PRESET},
    )
    return file.getvalue()


def _decode_av1(data: bytes, orientation: int, configuration: bytes) -> Picture:
    flags = configuration[2]
    bits = (12 if flags & TWELVE_BITS else 10) if flags & HIGH_DEPTH else 8
    # Pillow's colours are the ones that most tools see, but it has only 8 bits, and may give grey
    # as RGB.
    if bits == 8 and not flags & MONOCHROME:
        samples = np.asarray(open_image(data, "AVIF"))
    else:
        samples = imagecodecs.avif_decode(data)
    return Picture.decoded(samples, _levels(bits), orientation=orientation)


def _encode_av1(page: Picture, space: Space, quality: int | None) -> bytes:
    samples = page.stored()
    options: dict[str, Any] = {"primaries": space.primaries, "transfer": space.transfer}
    if quality and page.colour != "grey":
        options |= {"pixelformat": "yuv420", "matrix": BT601}
    elif quality and quality < 100:
        # Given grey, imagecodecs ignores the quality. Given RGB, it can still store luma alone.
        samples = samples[..., [0, 0, *range(samples.shape[2])]].copy()
        options |= {"pixelformat": "yuv400", "matrix": BT601}
    return bytes(
        imagecodecs.avif_encode(
            samples if samples.shape[2] > 1 else samples[..., 0],
            quality or 100,
            speed=AV1_SPEED,
            bitspersample=_bits(page),
            numthreads=0,  # As many as suit the machine.
            **options,
        )
    )


_CODING = (b"ispe", b"pixi", b"lsel")
CODECS = {
    # libheif crops what it decodes, and libavif leaves that to the viewer.
    "HEIC": Codec(_decode_hevc, _encode_hevc, (*_CODING, b"hvcC", b"clap", b"oinf", b"tols"), True),
    "AVIF": Codec(_decode_av1, _encode_av1, (*_CODING, b"av1C", b"a1op", b"a1lx"), False),
}

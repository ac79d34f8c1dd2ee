"""The formats that imageio reads and writes, and that need no module of their own.

It may write a picture in a poorer form than it read, without a word. So depth is checked in the
header first, and every file is read back before it is given out.
"""

import re
import struct
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, BinaryIO, NamedTuple

import imageio.v3 as imageio
import numpy as np
from PIL import Image

from inpaint_cli.arrays import Array
from inpaint_cli.errors import InpaintError
from inpaint_cli.files.animation import with_alpha
from inpaint_cli.files.atomic import Buffer
from inpaint_cli.files.coding import Levels, Palette
from inpaint_cli.files.formats import BY_NAME
from inpaint_cli.files.picture import Metadata, Picture
from inpaint_cli.files.pillow import open_image, save, to_image
from inpaint_cli.runtime import note

MODES = ("1", "L", "LA", "P", "RGB", "RGBA", "I", "I;16", "I;16L", "I;16B", "F")
TOO_DEEP = "it has more than 8 bits a sample, of which imageio would keep 8"
#: DirectX's numbers for BC6H, which holds HDR colours.
DXGI_HALF_FLOATS = (94, 95, 96)
#: The header of a PNG with 16 bits a sample. An icon's sizes may be PNGs.
DEEP_PNG = re.compile(rb"\x89PNG.{8}IHDR.{8}\x10", re.DOTALL)


class HeaderFacts(NamedTuple):
    """What a file's header says that the library would not carry over by itself."""

    options: dict[str, Any] | None = None
    lost: tuple[str, ...] = ()
    #: Bytes of the header to copy into the new file.
    copied: slice = slice(0)
    #: Why it cannot be restored, if it cannot.
    refusal: str = ""


def _tga(data: bytes, info: dict[Any, Any]) -> HeaderFacts:
    has_extension = data.endswith(b"TRUEVISION-XFILE.\0") and any(data[-26:-18])
    lost = ("the TGA's author, comments and thumbnail",) * has_extension
    lost += ("the 16-bit packing (the picture became 32-bit)",) * (
        data[16] == 16 and data[2] & 7 == 2
    )
    options = {
        key: info[key] for key in ("compression", "orientation", "id_section") if key in info
    }
    return HeaderFacts(options, lost, copied=slice(8, 12))  # Its place on the screen.


def _sgi(data: bytes, info: dict[Any, Any]) -> HeaderFacts:
    refusal = TOO_DEEP * (data[3] > 1)
    return HeaderFacts(lost=("its compression",) * data[2], copied=slice(24, 104), refusal=refusal)


def _pcx(data: bytes, info: dict[Any, Any]) -> HeaderFacts:
    lost = ("the packing in planes (the picture became 8-bit)",) * (data[3] == 1 < data[65])
    return HeaderFacts(lost=lost, copied=slice(12, 16))  # Its resolution.


def _qoi(data: bytes, info: dict[Any, Any]) -> HeaderFacts:
    return HeaderFacts(copied=slice(13, 14))  # Its colour space.


def _dds(data: bytes, info: dict[Any, Any]) -> HeaderFacts:
    levels, coded, faces = struct.unpack_from("<28xI52xI24xI", data)
    is_array = data[84:88] == b"DX10" and int.from_bytes(data[140:144], "little") > 1
    lost = ("the smaller levels of the texture",) * (levels > 1)
    lost += ("its compression or DXGI format",) * bool(coded)
    widest = max(mask.bit_count() for mask in struct.unpack_from("<92x4I", data))
    lost += ("its packing (the picture got 8 bits a sample)",) * (not coded and 0 < widest < 8)
    refusal = ""
    if faces or is_array:
        refusal = "it holds several textures"
    elif (data[84:88] == b"DX10" and data[128] in DXGI_HALF_FLOATS) or (not coded and widest > 8):
        refusal = TOO_DEEP
    return HeaderFacts(lost=lost, refusal=refusal)


def _ico(data: bytes, info: dict[Any, Any]) -> HeaderFacts:
    refusal = TOO_DEEP * bool(DEEP_PNG.search(data))
    # The smaller sizes are made from the largest.
    return HeaderFacts({"sizes": sorted(info["sizes"])}, refusal=refusal)


def _xbm(data: bytes, info: dict[Any, Any]) -> HeaderFacts:
    return HeaderFacts({"hotspot": info.get("hotspot")})


HEADER_READERS: dict[str, Callable[[bytes, dict[Any, Any]], HeaderFacts]] = {
    "TGA": _tga,
    "SGI": _sgi,
    "PCX": _pcx,
    "QOI": _qoi,
    "DDS": _dds,
    "ICO": _ico,
    "XBM": _xbm,
}


class Native(NamedTuple):
    facts: HeaderFacts
    copied: bytes


@dataclass(frozen=True)
class ImageioFormat:
    #: The format's name, here and in the library.
    name: str

    def measure(self, stream: BinaryIO) -> tuple[int, int]:
        image = open_image(stream, self.name)
        return image.width * image.height, 4

    def decode(self, data: bytes) -> list[Picture]:
        image = open_image(data, self.name)
        facts = (
            HEADER_READERS[self.name](data, image.info)
            if self.name in HEADER_READERS
            else HeaderFacts()
        )
        refusal = facts.refusal or "it has several frames" * (getattr(image, "n_frames", 1) > 1)
        if refusal or image.mode not in MODES:
            refusal = refusal or f"imageio cannot write its {image.mode} pixels back"
            raise InpaintError(f"{refusal}; convert it to TIFF with another tool")
        dpi = image.info.get("dpi")
        return [
            replace(
                self._picture(data, image),
                metadata=Metadata(dpi=dpi if dpi and all(dpi) else None),
                native=Native(facts, data[facts.copied]),
                native_only=("its comment",) * ("id_section" in image.info),
                lost=facts.lost,
            )
        ]

    def _picture(self, data: bytes, image: Image.Image) -> Picture:
        if image.mode == "P":  # imageio looks a palette up, and cannot write it back.
            indices = np.asarray(image)
            listed = np.reshape(image.getpalette("RGBA") or [], (-1, 4)).astype(np.uint8)
            table = listed[:, :3] if (listed[:, 3] == 255).all() else listed
            return Picture.decoded(indices, Palette(table, indices))
        samples = imageio.imread(data, plugin="pillow", index=0)
        if samples.dtype == bool:
            return Picture.decoded(samples.astype(np.uint8), Levels(1))
        return Picture.of(samples.astype(samples.dtype.newbyteorder("="), copy=False))

    def encode(self, pages: list[Picture], quality: int | None) -> list[Buffer]:
        (page,) = pages
        facts, copied = page.native or Native(HeaderFacts(), b"")
        options = facts.options or {"sizes": [page.pixels.shape[1::-1]]}
        try:
            data = bytearray(self._written(page, options))
            data[facts.copied] = copied
            back = self.decode(bytes(data))[0].pixels
        except (OSError, ValueError, KeyError, TypeError):
            back = None
        if back is None or not _shows_the_same(page.pixels, back):
            raise InpaintError(
                f"imageio cannot write this picture as {self.name} without loss; write PNG or TIFF"
            )
        return [data]

    def _written(self, page: Picture, options: dict[str, Any]) -> Buffer:
        samples, kind = page.stored(), BY_NAME[self.name]
        if isinstance(page.coding, Palette):
            image, table = to_image(samples, "P"), page.coding.table
            image.putpalette(table.tobytes(), "RGBA"[: table.shape[1]])
            return save(image, self.name, **options)
        if self.name in ("XBM", "MSP") or page.coding:
            samples = samples > 0
        elif (self.name, samples.shape[2]) in (("QOI", 1), ("QOI", 2), ("SGI", 2)):
            note(f"{self.name} has no such grey mode, so the picture became RGB")
            samples = with_alpha(samples)[..., : samples.shape[2] + 2]
        array = samples if samples.shape[2] > 1 else samples[..., 0]
        extension = f".{kind.extensions[0]}"
        written: bytes = imageio.imwrite(
            "<bytes>", array, plugin="pillow", extension=extension, is_batch=False, **options
        )
        return written


def _shows_the_same(meant: Array, found: Array) -> bool:
    if meant.dtype == found.dtype == np.uint8 and meant.shape != found.shape:
        meant, found = with_alpha(meant), with_alpha(found)
    return meant.dtype == found.dtype and np.array_equal(meant, found, equal_nan=True)


def codec_for(name: str) -> ImageioFormat:
    return ImageioFormat(name)

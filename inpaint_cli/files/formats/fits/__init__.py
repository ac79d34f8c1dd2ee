"""FITS, by astropy. Rows are taken in the file's order, as NumPy shows them."""

import gzip
import math
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, BinaryIO

import numpy as np
from astropy.io import fits

from inpaint_cli.arrays import Array
from inpaint_cli.files.atomic import Buffer
from inpaint_cli.files.formats import GZIP
from inpaint_cli.files.formats.fits import roles, units
from inpaint_cli.files.formats.fits.scaling import Scaling
from inpaint_cli.files.picture import Picture
from inpaint_cli.runtime import Level, note

BAYER_CARDS = ("BAYERPAT", "COLORTYP")
#: The pixels of a 2×2 cell.
BAYER_CELL = 4


@dataclass(frozen=True)
class Native:
    #: Empty for a picture that was no FITS.
    data: bytes = b""
    index: int = 0
    is_gzipped: bool = False


def measure(stream: BinaryIO) -> tuple[int, int]:
    is_gzipped = stream.read(len(GZIP)) == GZIP
    stream.seek(0)
    file = units.opened(gzip.GzipFile(fileobj=stream, mode="rb") if is_gzipped else stream)
    images = [file[index] for index in roles.of(file)]
    channels = [3 if _is_colour(unit) else 1 for unit in images]
    pixels = sum(math.prod(unit.shape) // n for unit, n in zip(images, channels, strict=True))
    return pixels, channels[0] * max(abs(images[0].header["BITPIX"]) // 8, 4)


def _is_colour(unit: Any) -> bool:
    """Cameras write colour as a cube of three planes, whose third axis has no physical type."""
    axis = str(unit.header.get("CTYPE3", "")).strip().upper()
    return unit.shape[:-2] == (3,) and axis in ("", "RGB")


def _planes(unit: Any, cube: Array) -> list[Array]:
    """Views of a unit's array, each H×W×C."""
    if _is_colour(unit):
        return [np.moveaxis(cube, 0, -1)]
    return list(cube.reshape(-1, *cube.shape[-2:], 1))


def decode(data: bytes) -> list[Picture]:
    is_gzipped = data.startswith(GZIP)
    data = gzip.decompress(data) if is_gzipped else data
    # Some writers leave out the padding of the last block.
    last = units.opened(data, as_stored=True)[-1]
    if units.place(last)[1] + last.size > len(data):
        raise ValueError("it ends early")
    file = units.opened(data := data + bytes(-len(data) % units.BLOCK))
    pages, restored = [], roles.of(file)
    for index, role in restored.items():
        unit, native = file[index], Native(data, index, is_gzipped)
        scaling = Scaling.of(unit.header)
        values = scaling.values(unit.data)
        nodata = math.nan if values.dtype.kind == "f" else None
        parent = None if role == "page" else 0
        mosaic = role == "page" and not _is_colour(unit) and _has_bayer_pattern(unit, file[0])
        fields = {"nodata": nodata, "role": role, "parent": parent, "mosaic": mosaic}
        pages += [Picture.of(pixels, native=native, **fields) for pixels in _planes(unit, values)]
    if roles.note_those_left(file, restored) and pages[0].has_nodata:
        # An observatory's product marks its own damage, if it has any outside its maps.
        pages[0] = replace(pages[0], needs_mask=False)
    has_others = any(unit.size for index, unit in enumerate(file) if index not in restored)
    others = ("its tables and other extensions",) * has_others
    return [replace(pages[0], native_only=("the FITS headers", *others)), *pages[1:]]


def _has_bayer_pattern(unit: Any, primary: Any) -> bool:
    """A camera's program names the colours of the sensor's filters, in the order of one cell."""
    cards = (owner.header.get(key) for owner in (unit, primary) for key in BAYER_CARDS)
    patterns = (str(card).strip().upper() for card in cards if card)
    colours = next((pattern for pattern in patterns if set(pattern) == set("RGB")), "")
    if len(colours) > BAYER_CELL:
        note(
            "its colour filters repeat in a larger cell than Bayer's, so the fill mixes their "
            "colours; debayer it first",
            Level.WARNING,
        )
    return len(colours) == BAYER_CELL


def for_extension(pages: list[Picture], extension: str) -> list[Picture]:
    is_gzipped, natives = extension.endswith(".gz"), [page.native or Native() for page in pages]
    if natives[0].is_gzipped == is_gzipped:
        return pages
    return [
        replace(page, native=replace(native, is_gzipped=is_gzipped))
        for page, native in zip(pages, natives, strict=True)
    ]


def encode(pages: list[Picture], quality: int | None) -> list[Buffer]:
    native = pages[0].native or Native()
    data = _with_fills(native.data, pages) if native.data else _fresh(pages)
    return [gzip.compress(data, 6, mtime=0) if native.is_gzipped else data]


def _with_fills(data: bytes, pages: list[Picture]) -> bytes:
    file = units.opened(data)
    for index, group in groupby(pages, lambda page: page.native.index):
        unit, filled = file[index], []
        scaling = Scaling.of(unit.header)
        numbers = unit.data.astype(unit.data.dtype.newbyteorder("="))
        for plane, page in zip(_planes(unit, numbers), group, strict=True):
            old = scaling.values(plane)
            changed = (old != page.pixels) & ~(np.isnan(old) & np.isnan(page.pixels))
            plane[changed] = scaling.stored(page.pixels[changed], plane.dtype)
            filled.append(scaling.values(plane[changed]))
        if (new := np.concatenate(filled)).size:
            data = units.with_numbers(data, index, numbers, (new.min().item(), new.max().item()))
    return data


def _fresh(pages: list[Picture]) -> bytes:
    first, *others = (
        np.moveaxis(page.pixels, -1, 0) if page.pixels.shape[2] > 1 else page.pixels[..., 0]
        for page in pages
    )
    primary = fits.PrimaryHDU(first)
    primary.header["ROWORDER"] = "TOP-DOWN"
    return units.written(primary, *map(fits.ImageHDU, others))

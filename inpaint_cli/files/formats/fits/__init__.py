"""FITS, by astropy. Rows are taken in the file's order, as NumPy shows them."""

import gzip
import math
import re
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, BinaryIO

import numpy as np
from astropy.io import fits

from inpaint_cli.arrays import Array
from inpaint_cli.errors import InpaintError
from inpaint_cli.files.atomic import Buffer
from inpaint_cli.files.formats import GZIP
from inpaint_cli.files.formats.fits import units
from inpaint_cli.files.formats.fits.scaling import Scaling
from inpaint_cli.files.picture import Picture, Role
from inpaint_cli.runtime import note

#: The names of images that record how good the measurements are. A fill would falsify them.
RECORDS = re.compile(
    r"(?:^|[_. -])(?:\w*DQ|\w*MASK|BPM|FLAGS?|QUAL\w*|ERR\w*|UNCERT\w*|SIGMA|RMS|STAT|I?VAR"
    r"|VARIANCE|INVVAR|WHT|WEIGHTS?|CON|CTX|SAMP|TIME|EXPOSURE|AREA|PSF)(?:$|[_. \d-])"
)
PREVIEWS = ("THUMBNAIL", "PREVIEW")


@dataclass(frozen=True)
class Native:
    #: Empty for a picture that was no FITS.
    data: bytes = b""
    index: int = 0
    is_gzipped: bool = False


def _images(file: Any) -> dict[int, Role]:
    """The units to restore, by index: the first picture, and others of its size or name."""
    kinds = (fits.PrimaryHDU, fits.ImageHDU, fits.CompImageHDU)
    found = {
        index: unit
        for index, unit in enumerate(file)
        if isinstance(unit, kinds) and not isinstance(unit, fits.GroupsHDU)
        if len(unit.shape) > 1 and all(unit.shape)
    }
    if not found:
        raise InpaintError("it holds only tables or spectra; give a FITS file with an image")
    names = {index: unit.name.upper() for index, unit in found.items()}
    previews = [index for index in found if names[index] in PREVIEWS]
    first, *others = [
        i for i in found if i not in previews and not RECORDS.search(names[i])
    ] or found
    pages = [
        index
        for index in others
        if found[index].shape[-2:] == found[first].shape[-2:] or names[index] == names[first] != ""
    ]
    roles: dict[int, Role] = dict.fromkeys([first, *pages], "page")
    return roles | {index: "overview" for index in previews if index not in roles}


def measure(stream: BinaryIO) -> tuple[int, int]:
    is_gzipped = stream.read(len(GZIP)) == GZIP
    stream.seek(0)
    file = units.opened(gzip.GzipFile(fileobj=stream, mode="rb") if is_gzipped else stream)
    images = [file[index] for index in _images(file)]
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
    pages = []
    for index, role in _images(file).items():
        unit, native = file[index], Native(data, index, is_gzipped)
        scaling = Scaling.of(unit.header)
        values = scaling.values(unit.data)
        nodata = math.nan if values.dtype.kind == "f" else None
        parent = None if role == "page" else 0
        for pixels in _planes(unit, values):
            pages.append(Picture.of(pixels, nodata=nodata, role=role, parent=parent, native=native))
    others = ("its tables and other extensions",) * (len(file) > 1 + pages[-1].native.index)
    return [replace(pages[0], native_only=("the FITS headers", *others)), *pages[1:]]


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
    restored = {page.native.index for page in pages}
    if left := [
        u.name or f"number {i}" for i, u in enumerate(file) if i not in restored and _shows(u)
    ]:
        note(f"these further images were left as they are: {', '.join(left)}")
    return data


def _shows(unit: Any) -> bool:
    return bool(unit.is_image and len(unit.shape) > 1)


def _fresh(pages: list[Picture]) -> bytes:
    first, *others = (
        np.moveaxis(page.pixels, -1, 0) if page.pixels.shape[2] > 1 else page.pixels[..., 0]
        for page in pages
    )
    primary = fits.PrimaryHDU(first)
    primary.header["ROWORDER"] = "TOP-DOWN"
    return units.written(primary, *map(fits.ImageHDU, others))

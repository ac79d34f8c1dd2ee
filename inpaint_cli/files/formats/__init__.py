"""The table of picture formats. Each has a module, loaded when first needed, that offers:

``measure(stream)``
    The number of pixels in all pages, and of bytes in each, from the headers alone.
``decode(data)``
    The pages, in the file's own row order.
``encode(pages, quality)``
    The parts of a new file.
``for_extension(pages, extension)``, if its extensions promise different things
    The pages as that extension needs them, or a refusal.
``takes_quality(pages)``, if a quality makes only some of its files lossy
    Whether these are among them.
``layout(pages, data)``, if it knows how its pages make up volumes
    See `inpaint_cli.files.volumes`.

A module that serves several formats offers ``codec_for(name)``, which returns all that for one.
"""

import importlib
import importlib.util
import os
import re
import zlib
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from inpaint_cli.errors import InpaintError
from inpaint_cli.files.picture import Colour, Picture


class Extra(NamedTuple):
    """A library that is not installed by default."""

    name: str
    package: str
    module: str


@dataclass(frozen=True)
class Format:
    name: str
    extensions: tuple[str, ...]
    magic: bytes
    #: The sample types and colour models that it can hold; empty for all.
    dtypes: tuple[str, ...] = ("uint8",)
    colours: tuple[Colour, ...] = ("grey", "RGB")
    alpha: bool = True
    pages: bool = False
    animates: bool = False
    #: Whether a quality makes it lossy.
    lossy: bool = False
    #: The fields of `Metadata` that it can hold.
    keeps: tuple[str, ...] = ()
    longest_side: int = 2**31 - 1
    #: The name of its module, if that is not its own name.
    module_name: str = ""
    extra: Extra | None = None
    #: Whether other files may start with its magic by chance, so that folders go by the name.
    weak_magic: bool = False

    @property
    def module(self) -> Any:
        if self.extra and not importlib.util.find_spec(self.extra.module):
            raise InpaintError(
                f"{self.name} needs a library that is not installed; "
                f"run `pip install {self.extra.package}`, "
                f"or `pip install '.[{self.extra.name}]'` in inpaint's source folder"
            )
        module = importlib.import_module(f"{__name__}.{self.module_name or self.name.lower()}")
        return module.codec_for(self.name) if hasattr(module, "codec_for") else module

    def takes_quality(self, pages: list[Picture]) -> bool:
        return bool(getattr(self.module, "takes_quality", lambda _: self.lossy)(pages))


_ALL = ("icc", "exif", "xmp", "dpi", "text")
_heif = partial(Format, dtypes=("uint8", "uint16"), lossy=True, keeps=_ALL[:3], module_name="heif")
_by_imageio = partial(Format, longest_side=65535, module_name="others", weak_magic=True)

FORMATS = (
    Format(
        "PNG",
        ("png", "apng"),
        rb"\x89PNG\r\n\x1a\n",
        ("uint8", "uint16"),
        animates=True,
        keeps=_ALL,
    ),
    Format(
        "JPEG",
        ("jpg", "jpeg", "jpe", "jfif", "mpo"),
        rb"\xff\xd8\xff",
        colours=("grey", "RGB", "CMYK"),
        alpha=False,
        lossy=True,
        keeps=_ALL[:4],
        longest_side=65500,
    ),
    Format(
        "TIFF",
        ("tif", "tiff", "btf", "tf8", "dng", "stk", "svs", "lsm"),
        rb"II[*+]\0|MM\0[*+]",
        (),
        (),
        pages=True,
        lossy=True,
        keeps=_ALL[:4],
    ),
    Format(
        "WebP",
        ("webp",),
        rb"RIFF....WEBP",
        animates=True,
        lossy=True,
        keeps=_ALL[:3],
        longest_side=16383,
    ),
    Format("BMP", ("bmp", "dib"), rb"BM.{12}[\x0c-\x7c]\0\0\0", keeps=("icc", "dpi")),
    Format("GIF", ("gif",), rb"GIF8[79]a", animates=True, longest_side=65535),
    Format(
        "PNM",
        ("pnm", "pbm", "pgm", "ppm", "pfm"),
        rb"P[1-6Ff]\s+[\d#]",
        ("uint8", "uint16", "float32"),
        alpha=False,
    ),
    Format("NPY", ("npy",), rb"\x93NUMPY", (), ()),
    _heif("AVIF", ("avif",), rb"....ftyp(avi[fs]|m[is]f1.{4}(\w{4})*avi[fs])"),
    _heif(
        "HEIC",
        ("heic", "heif", "hif"),
        rb"....ftyp(he[iv][cxms]|m[is]f1)",
        extra=Extra("heic", "pillow-heif", "pillow_heif"),
    ),
    Format(
        "FITS",
        ("fits", "fit", "fts", "fz", "fits.gz", "fit.gz", "fts.gz"),
        rb"SIMPLE  =",
        ("uint8", "int8", "uint16", "int16", "uint32", "int32", "int64", "float32", "float64"),
        alpha=False,
        pages=True,
        extra=Extra("fits", "astropy", "astropy"),
    ),
    Format(
        "NIfTI",
        ("nii", "nii.gz"),
        rb".{344}n\+1\0|.{4}n\+2\0",
        ("uint8", "int8", "uint16", "int16", "uint32", "int32", "int64", "float32", "float64"),
        colours=("grey",),
        alpha=False,
        pages=True,
        extra=Extra("nifti", "nibabel", "nibabel"),
    ),
    Format(
        "EXR",
        ("exr",),
        rb"v/1\x01",
        ("float16", "float32", "uint32"),
        extra=Extra("exr", "OpenEXR", "OpenEXR"),
    ),
    Format(
        "JPEG 2000",
        ("jp2", "j2k", "j2c", "jpc", "jpx", "jpf"),
        rb"\0\0\0\x0cjP  \r\n|\xff\x4f\xff\x51",
        ("uint8", "uint16"),
        lossy=True,
        keeps=_ALL[:3],
        module_name="jpeg2000",
    ),
    _by_imageio("QOI", ("qoi",), rb"qoif"),
    _by_imageio("DDS", ("dds",), rb"DDS \|\0\0\0"),
    _by_imageio("SGI", ("sgi", "rgb", "rgba", "bw"), rb"\x01\xda[\0\x01][\x01\x02]\0[\x01-\x03]"),
    _by_imageio("PCX", ("pcx",), rb"\n[\0\x02-\x05]\x01[\x01\x02\x04\x08]", alpha=False),
    _by_imageio("ICO", ("ico",), rb"\0\0\x01\0[^\0]\0", longest_side=256),
    _by_imageio("IM", ("im",), rb"Image type: ", dtypes=("uint8", "uint16", "int32", "float32")),
    _by_imageio("MSP", ("msp",), rb"DanM|LinS", colours=("grey",), alpha=False),
    _by_imageio("XBM", ("xbm",), rb"\s*#define\s+\S*_width", colours=("grey",), alpha=False),
    # TGA has no magic at all, only fields with few valid values, so it comes last.
    _by_imageio("TGA", ("tga",), rb".[\0\x01][\x01-\x03\t-\x0b].{13}[\x01\x08\x0f\x10\x18 ]"),
)

BY_NAME = {kind.name: kind for kind in FORMATS}
BY_EXTENSION = {extension: kind for kind in FORMATS for extension in kind.extensions}
NAMES = ", ".join(kind.name for kind in FORMATS if not kind.weak_magic)
#: Enough for gzip to give up the first bytes of what it holds.
HEAD_BYTES = 512
GZIP = b"\x1f\x8b"


def split_extension(path: str) -> tuple[str, str]:
    """Like `os.path.splitext`, but ``.fits.gz`` is one extension."""
    stem, last = os.path.splitext(path)
    shorter, before = os.path.splitext(stem)
    return (shorter, before + last) if (before + last)[1:].lower() in BY_EXTENSION else (stem, last)


def extension_of(path: str) -> str:
    return split_extension(path)[1][1:].lower()


def sniff(head: bytes) -> Format | None:
    """The format that a file's first bytes announce."""
    if head.startswith(GZIP):  # Archives of astronomy and of medicine serve their files so.
        try:
            start = zlib.decompressobj(16 + zlib.MAX_WBITS).decompress(head, HEAD_BYTES)
        except zlib.error:
            return None
        kinds = (BY_NAME["FITS"], BY_NAME["NIfTI"])
        return next((kind for kind in kinds if re.match(kind.magic, start, re.DOTALL)), None)
    return next((kind for kind in FORMATS if re.match(kind.magic, head, re.DOTALL)), None)

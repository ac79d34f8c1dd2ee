"""The table of picture formats. Each has a module of the same name, loaded when first needed:

``measure(stream)``
    The number of pixels, and of bytes in each, from the header alone.
``decode(data)``
    The pages, in the file's own row order.
``encode(pages, quality)``
    The parts of a new file.
"""

import importlib
import os
import re
from dataclasses import dataclass
from types import ModuleType

from inpaint_cli.files.picture import Colour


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
    #: The fields of `Metadata` that it can hold.
    keeps: tuple[str, ...] = ()
    longest_side: int = 2**31 - 1

    @property
    def module(self) -> ModuleType:
        return importlib.import_module(f"{__name__}.{self.name.lower()}")


_ALL = ("icc", "exif", "xmp", "dpi", "text")

FORMATS = (
    Format("PNG", ("png",), rb"\x89PNG\r\n\x1a\n", ("uint8", "uint16"), keeps=_ALL),
    Format(
        "JPEG",
        ("jpg", "jpeg", "jpe", "jfif"),
        rb"\xff\xd8\xff",
        colours=("grey", "RGB", "CMYK"),
        alpha=False,
        keeps=_ALL[:4],
        longest_side=65500,
    ),
    Format("TIFF", ("tif", "tiff"), rb"II[*+]\0|MM\0[*+]", (), (), pages=True, keeps=_ALL[:4]),
    Format("WebP", ("webp",), rb"RIFF....WEBP", keeps=_ALL[:3], longest_side=16383),
    Format("BMP", ("bmp", "dib"), rb"BM.{12}[\x0c-\x7c]\0\0\0", keeps=("icc", "dpi")),
    Format("GIF", ("gif",), rb"GIF8[79]a", longest_side=65535),
    Format(
        "PNM",
        ("pnm", "pbm", "pgm", "ppm", "pfm"),
        rb"P[1-6Ff]\s+[\d#]",
        ("uint8", "uint16", "float32"),
        alpha=False,
    ),
    Format("NPY", ("npy",), rb"\x93NUMPY", (), ()),
)

BY_EXTENSION = {extension: kind for kind in FORMATS for extension in kind.extensions}
NAMES = ", ".join(kind.name for kind in FORMATS)
HEAD_BYTES = 64


def extension_of(path: str) -> str:
    return os.path.splitext(path)[1][1:].lower()


def sniff(head: bytes) -> Format | None:
    """The format that a file's first bytes announce."""
    return next((kind for kind in FORMATS if re.match(kind.magic, head, re.DOTALL)), None)

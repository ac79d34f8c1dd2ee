"""Netpbm's PBM, PGM and PPM, raw or plain, and their float cousin PFM.

Pillow would cut colour to 8 bits, rescale to its own maximum, and drop the header's comments.
"""

import re
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from inpaint_cli.arrays import Array
from inpaint_cli.errors import InpaintError
from inpaint_cli.files.atomic import Buffer
from inpaint_cli.files.coding import Levels, pack_rows
from inpaint_cli.files.picture import Picture

_FIELD = re.compile(rb"(?:\s|#[^\r\n]*+)++([^\s#]+)")
_COMMENT = re.compile(rb"#[^\r\n]*")
LONGEST_HEADER = 1 << 16
#: Numbers on one line of a plain file, which should not pass 70 characters.
PER_LINE = 11


@dataclass(frozen=True)
class Header:
    #: The character after the P.
    kind: str
    width: int
    height: int
    #: The largest sample, or for floats the scale, whose sign gives the byte order.
    top: float
    text: bytes

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.height, self.width, 3 if self.kind in "36F" else 1

    @property
    def dtype(self) -> str:
        if self.kind in "Ff":
            return "<f4" if self.top < 0 else ">f4"
        return "u1" if self.top < 256 else ">u2"


def _header(data: bytes) -> Header:
    kind, position, fields = chr(data[1]), 2, []
    for _ in range(2 if kind in "14" else 3):
        if not (match := _FIELD.match(data, position)):
            raise ValueError("its header is incomplete")
        fields.append(match[1])
        position = match.end()
    width, height, top = int(fields[0]), int(fields[1]), float((*fields, 1)[2])
    if min(width, height) < 1 or not (kind in "Ff" or 0 < top < 65536):
        raise ValueError("its header has impossible numbers")
    return Header(kind, width, height, top, data[: position + 1])


def measure(stream: BinaryIO) -> tuple[int, int]:
    header = _header(stream.read(LONGEST_HEADER))
    return header.width * header.height, header.shape[2] * np.dtype(header.dtype).itemsize


def decode(data: bytes) -> list[Picture]:
    header = _header(data)
    samples, trailer = _samples(header, data[len(header.text) :])
    top = int(header.top)
    is_plain = header.kind in "Ff" or top in (255, 65535)
    return [
        Picture.decoded(
            samples,
            None if is_plain else Levels(top, inverted=header.kind in "14"),
            native=header,
            native_only=("the header's comments",) * (b"#" in header.text),
            lost=("what follows the first picture",) * bool(trailer.strip()),
        )
    ]


def _samples(header: Header, body: bytes) -> tuple[Array, bytes]:
    """The raster, and whatever follows it."""
    height, width, channels = header.shape
    count, dtype = height * width * channels, np.dtype(header.dtype)
    if header.kind == "4":
        rows = np.frombuffer(body, np.uint8, height * ((width + 7) // 8)).reshape(height, -1)
        return np.unpackbits(rows, axis=1, count=width), body[rows.size :]
    if header.kind in "123":
        text = _COMMENT.sub(b"", body)
        words = re.findall(rb"\S", text) if header.kind == "1" else text.split()
        samples = np.array(list(map(int, words[:count])), dtype)
        trailer = b"".join(words[count:])
    else:
        samples, trailer = np.frombuffer(body, dtype, count), body[count * dtype.itemsize :]
    samples = samples.astype(dtype.newbyteorder("="), copy=False).reshape(header.shape)
    return samples[::-1] if header.kind in "Ff" else samples, trailer


def for_extension(pages: list[Picture], extension: str) -> list[Picture]:
    """The extensions of the family promise different things."""
    page, unfit = pages[0], ""
    if (page.pixels.dtype.kind == "f") != (extension == "pfm") and extension != "pnm":
        unfit = f"{page.pixels.dtype.name} samples"
    elif extension in ("pbm", "pgm") and page.colour != "grey":
        unfit = "colour"
    elif extension == "pbm" and getattr(page.coding, "top", None) != 1:
        unfit = "shades of grey"
    if unfit:
        raise InpaintError(
            f"{extension.upper()} cannot hold {unfit}; keep the input's format, or write TIFF"
        )
    return pages


def encode(pages: list[Picture], quality: int | None) -> list[Buffer]:
    (page,) = pages
    header: Header = page.native or _fresh(page)
    samples = page.stored()
    if header.kind in "123":
        words = [str(sample) for sample in samples.ravel().tolist()]
        lines = (" ".join(words[at : at + PER_LINE]) for at in range(0, len(words), PER_LINE))
        return [header.text, "\n".join(lines).encode(), b"\n"]
    if header.kind == "4":
        return [header.text, pack_rows(samples if page.native else 1 - samples, 1).tobytes()]
    rows = samples[::-1] if header.kind in "Ff" else samples
    return [header.text, rows.astype(header.dtype).tobytes()]


def _fresh(page: Picture) -> Header:
    height, width, channels = page.pixels.shape
    if page.coding:
        return _header(f"P4\n{width} {height}\n".encode())
    kinds, top = ("fF", -1.0) if page.pixels.dtype.kind == "f" else ("56", page.white)
    return _header(f"P{kinds[channels > 1]}\n{width} {height}\n{top}\n".encode())
